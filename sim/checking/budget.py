"""Which simulator runs a module, and for how long.

Times are guessed from the file's size, not measured, so a machine always makes the same choice.
"""

from collections.abc import Collection
from typing import NamedTuple

from ..bench.common.spec import Spec
from ..bench.plan import clocks_for, clocks_for_whole_words, least_clocks


class Depth(NamedTuple):
    """How hard to check: `words` words, or as many as about `seconds` allow."""

    words: int
    seconds: float


BEFORE_WRITING = Depth(2_500, 4)
THOROUGH = Depth(25_000, 30)
LEAST_WORDS = 24


class Speed(NamedTuple):
    """Seconds to build, and for a clock. Each is a fixed part, and a part for each megabyte."""

    build: tuple[float, float]
    clock: tuple[float, float]


_SPEEDS = {
    "verilator": Speed((2.2, 25), (0.6e-6, 6e-6)),
    "icarus": Speed((0.05, 1), (20e-6, 6e-3)),
    "ghdl": Speed((0.1, 3), (20e-6, 3e-3)),
    "cocotb": Speed((1, 2), (300e-6, 6e-3)),
    "amaranth": Speed((0.1, 20), (300e-6, 20e-3)),
}
_GLITCHES = 8  # how often an event-driven simulator evaluates a block core's deep logic
_LEAST_WORDS_SECONDS = 30  # that a tool other than Verilator may take over them
_MOST_BITS = 1 << 27  # of stimulus, which is all held at once
_LONG_BUILD = 8  # times the seconds that the run may take
_MUCH_SOONER = 4  # times; a smaller saving is not worth a check of far fewer words


class Run(NamedTuple):
    """The plan of one simulation, which should take about `seconds`.

    A `quick` run leaves out essentials rather than overrun its clocks.
    """

    simulator: str
    clocks: int
    quick: bool = False
    seconds: float = 0


def plan_run(
    spec: Spec, size: int, simulators: Collection[str], depth: Depth, clocks: int | None = None
) -> Run:
    """Chooses one of the simulators, and its clocks, for a file of `size` bytes.

    Icarus spares a small job the wait for Verilator's build.
    """
    runs = {each: _run(spec, size, each, depth, clocks) for each in simulators}
    if runs.keys() != {"icarus", "verilator"}:
        return next(iter(runs.values()))
    compiled, interpreted = runs["verilator"], runs["icarus"]
    same_work = _run(spec, size, "icarus", depth, compiled.clocks)
    build = _seconds(_SPEEDS["verilator"].build, size)
    if build > _LONG_BUILD * depth.seconds and _MUCH_SOONER * interpreted.seconds < build:
        return interpreted
    return min(same_work, compiled, key=lambda run: run.seconds)


def _run(spec: Spec, size: int, simulator: str, depth: Depth, clocks: int | None) -> Run:
    build, clock = (_seconds(each, size) for each in _SPEEDS[simulator])
    if simulator in ("icarus", "ghdl", "cocotb") and not spec.streams:
        clock *= _GLITCHES
    quick = False
    if clocks is None:
        words = min(depth.words, max(LEAST_WORDS, _MOST_BITS // spec.word_bits))
        allowed = int(depth.seconds / clock)
        least = clocks_for_least_words(spec)
        too_slow = simulator != "verilator" and clock * least > _LEAST_WORDS_SECONDS
        if too_slow or simulator == "amaranth":
            least = 1
        clocks = max(least, min(clocks_for(spec, words), allowed))
        quick = least_clocks(spec, quick=False) > 2 * max(least, allowed)
    seconds = build + clock * max(clocks, least_clocks(spec, quick=quick))
    return Run(simulator, clocks, quick=quick, seconds=seconds)


def clocks_for_least_words(spec: Spec) -> int:
    return clocks_for_whole_words(spec, LEAST_WORDS)


def model_clocks(size: int, seconds: float) -> int:
    """The clocks that Amaranth's simulator runs in this time, for a file of `size` bytes."""
    return int(seconds / _seconds(_SPEEDS["amaranth"].clock, size))


def _seconds(parts: tuple[float, float], size: int) -> float:
    fixed, per_megabyte = parts
    return fixed + per_megabyte * size / 1e6
