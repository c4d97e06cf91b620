"""The search of the first release, frozen. Change nothing here that could change a result.

Some stream decoders have a latency that depends on the level at which this search happened to
leave each sum, and users' designs count those clocks. It runs only to find that latency again.
It is an earlier form of `annealer` and `tiling`, in numpy, whose floats hold only exact values.
"""

from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from ..algebra.bits import unpack_rows
from ..common import progress
from .annealer import Sharing
from .network import Network, NetworkBuilder
from .request import Request
from .stored import stored_network
from .tiling import group_sources

Bits = NDArray[np.uint8]
Floats = NDArray[np.float32]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Tile = tuple[slice, slice]

_EXACT_LOAD = 1 << 22
_TRIAL_SHARE = 8
_TILE_ONES = 12_000
_TILE_CELLS = 1 << 20
_WORK = 20_000
_BATCH = 96
_HOTTEST, _COLDEST = 1.6, 0.22  # in pins
_RESEED_RATE = 0.08
_OVERLOAD_COST = 32
_NEVER = -1e6


def released_network(request: Request) -> Network:
    """The network that the first release found for this request."""
    return stored_network(request, "released", partial(_released, request))


def _released(request: Request) -> Network:
    distinct = tuple(row for row in dict.fromkeys(request.rows) if row)
    bits = unpack_rows(distinct, len(request.arrival))
    job = _Job(bits, request.arrival, request.fan_in, max(request.limits, default=0))
    # The products are so small that threads only get in each other's way, many times over.
    with threadpool_limits(1):
        return job.solve(request.effort).with_rows(request.rows)


@dataclass(frozen=True)
class _Problem:
    """One tile of a matrix. Its fields mean what those of `annealer.Problem` do."""

    reads: NDArray[np.uint8]
    pins: Indices
    levels: Indices
    load_limit: NDArray[np.int64]
    fan_in: int


@dataclass(frozen=True)
class _Job:
    """The whole matrix, with the LUT size and the depth that its network must keep to."""

    bits: Bits
    arrival: tuple[int, ...]
    lut: int
    depth: int

    def solve(self, effort: float) -> Network:
        """The smaller of the unshared network and the one from the most promising tiling."""
        builder = NetworkBuilder(self.arrival, self.lut)
        plain = builder.finish([builder.xor(np.flatnonzero(row).tolist()) for row in self.bits])
        if not effort or len(self.bits) < 2 or plain.lut_count < 2:
            return plain
        rivals = _tilings(self.bits, self.lut)
        if len(rivals) > 1:
            rivals.sort(key=lambda tiles: self._search(tiles, effort / _TRIAL_SHARE).lut_count)
        shared = self._search(rivals[0], effort)
        return min(plain, shared, key=lambda network: network.lut_count)

    def _search(self, tiles: list[Tile], effort: float) -> Network:
        """Anneals each tile, and joins their sums into one network."""
        builder = NetworkBuilder(self.arrival, self.lut)
        exact_levels = next(level for level in range(23) if self.lut**level >= _EXACT_LOAD)
        floor = max(min(self.arrival), self.depth - exact_levels + 1)
        loads = float(self.lut) ** (np.array(self.arrival) - floor)
        stretch = self.lut ** (self.depth - floor) / np.array([row @ loads for row in self.bits])
        problems = []
        for rows, columns in tiles:
            tile = self.bits[rows, columns]
            sources, reads = group_sources(builder, tile, columns.start)
            levels = np.array([builder.levels[source[0]] - floor for source in sources], np.intp)
            limit = np.floor(tile @ loads[columns] * stretch[rows] + 1e-9).astype(np.int64)
            pins = np.array([len(source) for source in sources], np.intp)
            problem = _Problem(reads, pins, levels.clip(0), limit, self.lut)
            steps = int(effort * _search_steps(problem, len(tiles)))
            problems.append((rows.start, sources, problem, steps))

        sums: list[list[int]] = [[] for _ in self.bits]
        with progress.task("Sharing terms", sum(each[-1] for each in problems)) as advance:
            for first_row, sources, problem, steps in problems:
                sharing = _anneal(problem, steps, advance)
                for row, signals in enumerate(_add_terms(builder, sources, sharing), first_row):
                    sums[row] += signals
        return builder.finish([builder.xor(signals) for signals in sums])


def _add_terms(
    builder: NetworkBuilder, sources: list[list[int]], sharing: Sharing
) -> list[list[int]]:
    """Builds a tile's terms, and gives the signals that each of its outputs sums."""
    signals = dict(enumerate(sources))
    for term, members in sharing.terms.items():
        signals[term] = [builder.gate(pin for member in members for pin in signals[member])]
    return [[pin for each in read for pin in signals[each]] for read in sharing.reads]


def _tilings(bits: Bits, lut: int) -> list[list[Tile]]:
    """The ways of cutting the matrix that are worth a trial."""
    height, width = bits.shape
    ones = int(np.count_nonzero(bits))
    cells = min(_TILE_CELLS, _TILE_ONES * bits.size // ones)
    tile_height = min(height, max(64, cells // width, int((cells // 8) ** 0.5)))
    found = [_grid(bits, tile_height, max(1, cells // tile_height))]
    band_height = (width // lut).bit_length()
    least = 5 if height <= 16 else 6
    if least <= band_height < height and ones > bits.size // 5:
        found.append(_grid(bits, band_height, width))
    return found


def _grid(bits: Bits, most_rows: int, most_columns: int) -> list[Tile]:
    def even_slices(total: int, most: int) -> list[slice]:
        count = -(-total // most)
        return [slice(*ends) for ends in pairwise(i * total // count for i in range(count + 1))]

    return list(
        product(even_slices(bits.shape[0], most_rows), even_slices(bits.shape[1], most_columns))
    )


def _search_steps(problem: _Problem, tile_count: int) -> int:
    """The number of steps that a tile gets at effort 1."""
    sources, outputs = problem.reads.shape
    if not sources or problem.fan_in ** (problem.levels.min() + 1) > problem.load_limit.max():
        return 0  # no room for a term
    reads = problem.reads.astype(np.float32)
    if outputs <= 2048 and np.triu((reads.T * problem.pins) @ reads, 1).max() < 2:
        return 0  # no two outputs have two inputs in common
    ones = int(problem.pins @ problem.reads.sum(1, np.intp))
    slots = _slot_count(ones, problem.fan_in)
    work_per_step = 1 + outputs / 96 + (outputs + 32) * (sources + slots) / 60_000
    wanted = max(3 * ones - 1900, min(ones * ones // 24 + 50, 2400))
    return max(min(wanted, int(_WORK / tile_count / work_per_step)), slots // 3)


class _Moves(NamedTuple):
    """A batch of proposed changes to terms. Each array has a row for each move."""

    slots: Indices
    members: Indices
    levels: Indices
    usage: Floats
    alive: Mask
    added_load: Floats

    def where(self, keep: Mask | np.bool_) -> "_Moves":
        kept = keep.ravel().nonzero()[0]
        if len(kept) == keep.size:
            return self
        return _Moves._make([part.take(kept, 0) for part in self])


def _slot_count(ones: int, fan_in: int) -> int:
    return ones // (4 * (fan_in - 1)) + 8


def _anneal(problem: _Problem, steps: int, advance: progress.Advance) -> Sharing:
    """The best sharing that so many steps of the search meet."""
    if not steps:
        return Sharing({}, [np.flatnonzero(column).tolist() for column in problem.reads.T])
    search = _Search(problem)
    best, best_count = search.snapshot(), search.lut_count()
    for step in range(steps):
        if step % 16 == 0:
            search.cool(step / steps)
        search.step()
        if search.fits() and (count := search.lut_count()) < best_count:
            best, best_count = search.snapshot(), count
        advance(1)
    members, levels, reads = best
    absent = len(reads) - 1
    return Sharing(
        {
            int(term): [member for member in members[term].tolist() if member != absent]
            for term in np.argsort(levels, kind="stable")
            if (members[term] != absent).any()
        },
        [np.flatnonzero(column).tolist() for column in reads.T],
    )


def _row_sums(array: Floats) -> Floats:
    return array @ _ones(array.shape[-1])


@cache
def _ones(count: int) -> Floats:
    return np.ones(count, np.float32)


class _Search:
    """The state of one tile's annealing, which changes a batch of terms in each step."""

    def __init__(self, problem: _Problem) -> None:
        self.fan_in = fan_in = problem.fan_in
        self.sources, outputs = problem.reads.shape
        slots = _slot_count(int(problem.pins @ problem.reads.sum(1, np.intp)), fan_in)
        signals = self.sources + slots + 1
        self.absent = signals - 1
        self.slots = np.arange(self.sources, self.absent)
        self.two_absent = np.full(2, self.absent)
        self.from_here_on = np.tri(fan_in, dtype=np.float32)

        self.reads = np.zeros((signals, outputs), np.float32)
        self.reads[: self.sources] = problem.reads
        self.usage = np.zeros_like(self.reads)  # the outputs that take each term's identity
        self.members = np.full((signals, fan_in), self.absent)
        self.alive = np.arange(signals) < self.sources
        self.pins = np.concatenate([problem.pins, np.ones(slots), [0]]).astype(np.float32)
        self.levels = np.concatenate([problem.levels, np.zeros(slots + 1, np.intp)])
        self.load_limit = problem.load_limit.astype(np.float32)
        self.least_limit = self.load_limit.min()
        self.level_load = (fan_in ** np.arange(16)).astype(np.float32)
        self.top_level = int((self.level_load <= self.load_limit.max()).sum()) - 1
        self._recount()

        self.random = np.random.RandomState(0)
        size = 2 * _BATCH * max(signals, outputs)
        self.gumbel: Floats = (np.round(self.random.gumbel(size=size) * 16) / 16).astype(np.float32)
        self.cool(0.0)

    def cool(self, done: float) -> None:
        heat = (_HOTTEST - _COLDEST) * (1 - done) * (1 - 0.9 * done)
        self.temperature = round(64 * (_COLDEST + heat)) / 64
        self.rounding = round(24 * max(0.0, done - 0.6)) / 16

    def fits(self) -> bool:
        return bool((self.load <= self.load_limit).all())

    def lut_count(self) -> int:
        output_luts = np.ceil((self.width - 1) / (self.fan_in - 1)).sum()
        return int(output_luts) + int(np.count_nonzero(self.alive[self.sources :]))

    def snapshot(self) -> tuple[Indices, Indices, Mask]:
        members = np.where(self.alive[:, None], self.members, self.absent)
        return members, self.levels.copy(), self.reads > 0

    def step(self) -> None:
        nested = np.zeros(len(self.alive), bool)
        nested[self.members[self.alive]] = True
        candidates = self._pick_candidates()
        free = ~nested[self.slots] | (self.levels[self.slots] > self.levels[candidates[0]])
        slots = self.random.permutation(self.slots[free])[:_BATCH]
        if len(slots):
            self._apply(self._compatible(self._propose(slots, nested[slots], candidates)))

    def _pick_candidates(self) -> Indices:
        """The signals that may join a term in this step: all of one level and width."""
        usable = self.alive & (self.levels < self.top_level)
        models = usable.nonzero()[0]
        model = models[self.random.randint(len(models))]
        alike = usable & (self.levels == self.levels[model]) & (self.pins == self.pins[model])
        return np.flatnonzero(alike)

    def _propose(self, slots: Indices, nested: Mask, candidates: Indices) -> _Moves:
        """Chooses a change to the term in each slot, as if no other term changed."""
        each = np.arange(len(slots))
        alive, usage = self.alive[slots], self.usage.take(slots, 0)
        members = self.members.take(slots, 0)
        members[~self.alive[members]] = self.absent
        members[~alive & (self.random.rand(len(slots)) < _RESEED_RATE)] = self.absent
        kept, gap = self._make_room(members, self.pins[candidates[0]])

        kept_level = self.levels.take(kept.T).max(0)
        levels = 1 + np.array(
            [
                self.levels.take(members.T).max(0),
                kept_level,
                np.maximum(kept_level, self.levels[candidates[0]]),
            ]
        )
        levels[:, nested] = self.levels[slots[nested]]
        gains, loads = self._gains(slots, members, kept, levels, candidates[0])
        paying = np.maximum(gains, 0)
        totals = _row_sums(paying)

        choices = np.concatenate([candidates, self.two_absent])
        scores = (paying[3] - paying[2]) @ self.reads.take(choices, 0).T + totals[2, :, None]
        column = np.full(len(self.alive), -1)
        column[candidates] = np.arange(len(candidates))
        scores[each[:, None], column[members]] = scores[each, column[slots]] = _NEVER
        kept_pins = _row_sums(self.pins[kept])
        scores[:, -2] = np.where(kept_pins > 1, totals[1], _NEVER)
        scores[:, -1] = np.where(alive | (totals[0] > 0), totals[0], _NEVER)
        heat = np.where(kept_pins > 0, self.temperature, 4).astype(np.float32)
        picked = (scores + self._noise(scores.shape) * heat[:, None]).argmax(1)
        choice, score = choices[picked], scores[each, picked]

        stays = picked == len(choices) - 1
        option = np.where(stays, 0, np.where(choice == self.absent, 1, 2))
        kept[each, gap] = choice
        members = np.where(stays[:, None], members, kept)
        self.members[slots[~alive]] = members[~alive]

        case = option[:, None] + self.reads.take(choice, 0).astype(np.intp)
        cells = case * usage.size + np.arange(usage.size).reshape(usage.shape)
        wanted = gains.take(cells) + self._noise(usage.shape) / 256 > 0.35 / 256
        new_usage = wanted.astype(np.float32)
        luck = (self._noise(slots.shape) - self._noise(slots.shape)) * self.temperature
        price = self.fan_in - 1 + luck + np.where(alive, 0, self.temperature)
        lives = nested | ((score > price) & (_row_sums(new_usage) > 1))
        new_usage *= lives[:, None]
        moves = _Moves(
            slots,
            members,
            levels[option, each],
            new_usage,
            lives,
            loads[0] - self.load + new_usage * (loads[1:].take(cells) - loads[0]),
        )
        changed = (lives != alive) | (lives & ~stays) | (new_usage != usage).any(1)
        return moves.where(changed & (_row_sums(self.pins[members]) > 1) & (score >= 0))

    def _make_room(self, members: Indices, pins: float) -> tuple[Indices, Indices]:
        """Drops members at random to free so many pins. Gives the rest, and a free place."""
        each = np.arange(len(members))[:, None]
        sizes = self.pins[members]
        grows = self.random.rand(len(members), 1) < 0.7
        order = (self.random.rand(*members.shape) - (sizes == 0) * grows).argsort(1)
        cells = order + each * self.fan_in
        dropped = sizes.take(cells) @ self.from_here_on > self.fan_in - pins
        dropped[:, 0] = True
        kept = members.copy()
        kept.put(cells[dropped], self.absent)
        return kept, order[:, 0]

    def _gains(
        self, slots: Indices, members: Indices, kept: Indices, levels: Indices, candidate: int
    ) -> tuple[Floats, Floats]:
        """What each output would save under each way of changing a term, and the loads."""
        usage = self.usage.take(slots, 0)
        taken = 1 - 2 * usage
        own_sign = self.unread.take(slots, 0) * taken
        sizes = self.sizes.take([members, kept], 1).reshape(4, *members.shape).swapaxes(0, 1)
        sums = (sizes @ self.unread.take(members, 0)).swapaxes(0, 1)
        pins_now, pins_kept, load_now, load_kept = np.multiply(sums, taken, order="C")

        widths = np.empty((5, *usage.shape), np.float32)
        pins_now += own_sign
        widths[0] = self.width - usage * pins_now
        widths[1] = widths[0] + pins_now
        widths[2] = widths[0] + own_sign + pins_kept
        widths[3] = widths[2] + self.pins[candidate]
        widths[4] = widths[2] - self.pins[candidate]

        loads = np.empty_like(widths)
        own_load = own_sign * self.level_load[levels][:, :, None]
        loads[0] = self.load - usage * (load_now + own_sign * self.signal_load[slots, None])
        loads[1] = loads[0] + own_load[0] + load_now
        loads[2] = loads[0] + own_load[1] + load_kept
        filled = loads[0] + own_load[2] + load_kept
        loads[3] = filled + self.signal_load[candidate]
        loads[4] = filled - self.signal_load[candidate]

        costs = widths
        if loads.max() > self.least_limit:
            costs = widths + _OVERLOAD_COST * (loads - self.load_limit).clip(0, 64)
        if self.rounding:
            per_lut = self.fan_in - 1
            costs = costs + self.rounding * (np.ceil((widths - 1) / per_lut) * per_lut - widths)
        return costs[0] - costs[1:], loads

    def _compatible(self, moves: _Moves) -> _Moves:
        """The moves that neither clash with an earlier one nor overload an output."""
        each = np.arange(len(moves.slots))[:, None]
        signals = np.zeros((len(moves.slots), len(self.alive)), np.float32)
        touched = [moves.members, self.members.take(moves.slots, 0), moves.slots[:, None]]
        signals.put(np.concatenate(touched, 1) + each * len(self.alive), 1)
        signals[:, self.absent] = 0
        outputs = np.maximum(moves.usage, self.usage.take(moves.slots, 0))
        clash = (signals @ signals.T > 0) & (outputs @ outputs.T > 0)
        unsteady = ~moves.alive | (moves.levels != self.levels[moves.slots])
        clash |= (signals.take(moves.slots, 1) > 0) & unsteady
        moves = moves.where(~((clash | clash.T) & (each > each.T)).any(1))

        loads = self.load + np.maximum(moves.added_load, 0).cumsum(0)
        return moves.where(~((loads > self.load_limit) & (moves.added_load > 0)).any(1))

    def _apply(self, moves: _Moves) -> None:
        slots = moves.slots
        both = np.concatenate([slots, slots])
        each = np.arange(len(both))
        members = np.concatenate([self.members.take(slots, 0), moves.members])
        touches = np.zeros((len(self.alive), len(both)), np.float32)
        touches[members.T, each] = touches[both, each] = 1
        touches[self.absent] = 0
        flips = touches @ np.concatenate([self.usage.take(slots, 0), moves.usage])
        self.reads = ((self.reads + flips).astype(np.uint8) & 1).astype(np.float32)
        self.members[slots] = moves.members
        self.levels[slots] = moves.levels
        self.usage[slots] = moves.usage
        self.alive[slots] = moves.alive
        self._recount()

    def _recount(self) -> None:
        self.signal_load = self.pins * self.level_load[self.levels]
        self.unread = 1 - 2 * self.reads
        self.sizes = np.array([self.pins, self.signal_load])
        self.width, self.load = self.sizes @ self.reads

    def _noise(self, shape: tuple[int, ...]) -> Floats:
        size = shape[0] * shape[-1] if len(shape) > 1 else shape[0]
        start = self.random.randint(len(self.gumbel) - size)
        return self.gumbel[start : start + size].reshape(shape)
