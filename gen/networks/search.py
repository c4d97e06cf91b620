"""Which searches a matrix gets, and how much work each may do."""

import operator
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

from .annealer import Annealer, Problem, Recipe
from .balancing import Balancer, delay_of
from .kernel import KernelJob, run_jobs
from .network import Network
from .request import Request
from .rewiring import Rewirer
from .tiling import Tiling, tilings
from .transposing import Transposer

_MOST_WORK = 800_000_000  # at effort 1, for one matrix and depth
_MOST_REWIRING = 400_000_000
_MOST_TRANSPOSING = 100_000_000
_MOST_BALANCING = 300_000_000  # for each run
_BALANCING_RUNS = 4  # a run may lose the few gates that it began with, and never regain them
_TRIAL_SHARE = 16  # a rival tiling first gets one part in this many
_DEEPER_SHARE = 0.5  # of the work at the least depth, for each greater one
_SMALL_ONES = 600
_LARGE_ONES = 5000

_USUAL = Recipe(
    hottest=76,
    coldest=12,
    rounding_stages=29,
    slack=50,
    width_price=48,
    subsidy=20,
    load_price=1280,
)
# Some matrices have a far better network that only cancellation reaches.
_LOOSE = _USUAL._replace(hottest=96, coldest=14, subsidy=70, load_price=256)
# Where an output takes few LUTs, their rounding matters from the start.
_ROUNDED = _LOOSE._replace(hottest=110, coldest=24, rounding_stages=64, slack=120, width_price=0)
# A large matrix gets few moves for each term, and has none to spend on great heat.
_BRIEF = _USUAL._replace(hottest=50)
_BRIEFER = _USUAL._replace(hottest=38)
_GATES = _USUAL._replace(hottest=20, coldest=6, slack=20, width_price=0, subsidy=0, load_price=128)
_LOOSE_GATES = _GATES._replace(hottest=28, slack=40)


class _Rewiring(NamedTuple):
    """A network to rewire. At first, one in `rarity` of the moves that add a gate is taken."""

    network: Network
    rarity: int


def search(request: Request, start: Network | None) -> Network:
    """The smallest network found. Among equals, `start` is first, then the shallowest."""
    distinct = _distinct(request)
    if start:
        distinct = replace(distinct, effort=request.effort * _DEEPER_SHARE)

    found = _smallest(distinct.unshared(), *_anneal_best_tiling(distinct))
    if request.fan_in == 2:
        # With no level to spare, most moves are barred, and it takes more heat to get anywhere.
        starts = [_Rewiring(found, rarity=40), _Rewiring(found, rarity=10)]
        if start:
            shallower = start.with_rows(distinct.rows)
            starts = [_Rewiring(found, rarity=120), _Rewiring(shallower, rarity=200)]
        found = _smallest(found, *_rewire(distinct, starts))
        found = _smallest(found, *_rewire_transposed(distinct, found))
    if start and start.lut_count <= found.lut_count:
        return start
    return found.with_rows(request.rows)


def balance(request: Request, start: Network) -> Network:
    """The fastest network of two-input gates found, with no more gates than `start`."""
    distinct = _distinct(request)
    start = start.with_rows(distinct.rows)
    work = int(request.effort * min(35 * start.lut_count**3, _MOST_BALANCING))
    jobs = [
        KernelJob(partial(Balancer, start, distinct.limits, seed), work)
        for seed in range(_BALANCING_RUNS)
    ]
    found = run_jobs("Balancing loads", jobs)
    return min(found, key=partial(delay_of, limits=distinct.limits)).with_rows(request.rows)


def _distinct(request: Request) -> Request:
    """The request for each of its sums once, and none that is zero."""
    limits: dict[int, int] = {}
    for row, limit in zip(request.rows, request.limits, strict=True):
        if row:
            limits[row] = min(limit, limits.get(row, limit))
    return replace(request, rows=tuple(limits), limits=tuple(limits.values()))


def _smallest(*networks: Network) -> Network:
    return min(networks, key=lambda network: (network.lut_count, network.depth))


def _anneal_best_tiling(request: Request) -> list[Network]:
    """The networks from the tiling that does best in a short trial."""
    ones = sum(row.bit_count() for row in request.rows)
    work = request.effort * min(2000 * ones**2, 500_000 * ones, 200_000 * (ones + 1500), _MOST_WORK)
    if request.fan_in == 2:
        work /= 2
    rivals = tilings(request)
    if len(rivals) > 1:
        rivals.sort(key=lambda tiling: _anneal(tiling, work / _TRIAL_SHARE)[0].lut_count)
    return _anneal(rivals[0], work)


def _anneal(tiling: Tiling, work: float) -> list[Network]:
    """A network for each recipe. The tiles share the work in proportion to their ones."""
    problems = tiling.problems
    chosen = _recipes(problems)
    ones = sum(problem.ones for problem in problems) * len(chosen)
    jobs = [
        KernelJob(partial(Annealer, problem, recipe, seed), int(work * problem.ones / max(1, ones)))
        for seed, recipe in enumerate(chosen)
        for problem in problems
    ]
    found = iter(run_jobs("Sharing terms", jobs))
    return [tiling.network([next(found) for _ in problems]) for _ in chosen]


def _recipes(problems: list[Problem]) -> list[Recipe]:
    """The recipes to run. A lone tile gets several, which also gives each core a job."""
    if problems[0].fan_in == 2:
        recipes = [_GATES, _LOOSE_GATES]
    elif len(problems) > 1 or problems[0].ones > _LARGE_ONES:
        recipes = [_BRIEF, _BRIEFER]
    elif problems[0].ones < _SMALL_ONES:
        recipes = [_USUAL, _LOOSE, _ROUNDED, _ROUNDED]
    else:
        recipes = [_USUAL, _LOOSE]
    return recipes if len(problems) == 1 else recipes[:1]


def _rewire(request: Request, starts: list[_Rewiring]) -> list[Network]:
    """The network that each start leads to. They share the work equally."""
    work = request.effort * min(400 * starts[0].network.lut_count ** 3, _MOST_REWIRING)
    budget = int(work / len(starts))
    jobs = [
        KernelJob(partial(Rewirer, start.network, request.limits, start.rarity, seed), budget)
        for seed, start in enumerate(starts)
    ]
    return run_jobs("Rewiring gates", jobs)


def _rewire_transposed(request: Request, start: Network) -> list[Network]:
    """More networks for a wide matrix. Any other gains little by being transposed."""
    read = reduce(operator.or_, request.rows).bit_count()
    if read <= 2 * len(request.rows):
        return []
    gates = start.lut_count - read + len(request.rows)  # of the transposed network
    budget = int(request.effort * min(200 * gates**3, _MOST_TRANSPOSING) / 2)
    jobs = [
        KernelJob(partial(Transposer, start, request.limits, rarity, seed), budget)
        for seed, rarity in enumerate((10, 40))
    ]
    return run_jobs("Rewiring the transpose", jobs)
