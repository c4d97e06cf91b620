"""What the buffered encoder must do for each code, and the data path that does it for all."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xorweave.codes.linear import LinearCode
from xorweave.common.errors import TooLargeError

from ...logic.dataflow import Shape
from ...parts.splicer import Constant, Source, Splice, Step
from .engine import Program
from .stores import banks_for
from .sums import parity_of, simplified

# Beyond these, speed is given up for size.
_MOST_LANES = 1024
_MOST_DENSE_LANES = 128
_MOST_BANKED_LANES = 4096
_MOST_TERMS = 100_000
_SLOWER = 1.05  # than the fastest data path, which a smaller one may be


class Layout:
    """A code as blocks of `size` bits. Those that are all fill, or all unsent, are left out.

    The blocks of the `message` come in, by way of the splice `filling`. Of those that go out, the
    `plain` ones hold bits of the word, and the `stairs` hold the checks of a staircase.
    """

    def __init__(self, code: LinearCode) -> None:
        parity = parity_of(code)
        self.size = size = parity.size
        given = np.array(code.unfilled_positions)
        self.message: list[int] = np.unique(given // size).tolist()
        loaded = (np.array(self.message)[:, None] * size + np.arange(size)).ravel()
        self.filling = splice_between(given.tolist(), loaded.tolist())

        self.on_wire = code.wire.positions(code.length)
        self.sent = self.on_wire[self.on_wire < code.length]
        first, end = code.dimension // size, code.length // size
        self.plain: list[int] = np.unique(self.sent // size).tolist()
        self.stairs: list[int] = []
        if parity.staircase and self.plain[-1] >= first:
            self.plain = [block for block in self.plain if block < first]
            self.stairs = list(range(first, end))
        # The engine copies the message first, so that it can leave while the parity is summed.
        # The copies have numbers of their own, below zero.
        self._copies = {block: -1 - block for block in self.plain if block < first}
        copies = {name: {block: 1} for block, name in self._copies.items()}
        zeros = set(range(first)) - set(self.message)
        self.sums = copies | simplified(parity, {*self.plain, *self.stairs}, zeros)
        self._weights = [x.bit_count() for terms in self.sums.values() for x in terms.values()]

    def sum_for(self, block: int) -> int:
        """The number of the sum that gives a block of the word."""
        return self._copies.get(block, block)

    def terms(self, lanes: int, *, dense: bool) -> int:
        """At most how many terms a data path takes for all the sums."""
        if not dense:
            return sum(self._weights)
        return sum(min(weight, self.size // lanes) for weight in self._weights)


def splice_between(given: list[int], wanted: list[int]) -> Splice:
    """A splice from one list of positions to another. Those that are not `given` are zero."""
    index: dict[int, Source] = {position: at for at, position in enumerate(given)}
    zero = Constant(0)
    return Splice([index.get(position, zero) for position in wanted], len(given))


class Loading(NamedTuple):
    """How a message goes in, at `width` bits a beat, through a filler that has these `steps`."""

    steps: Sequence[Step]
    width: int

    @property
    def lead(self) -> int:
        """The clocks of fill before the first beat is taken."""
        return [step.takes for step in self.steps].index(True)

    def clocks(self, program: Program) -> int:
        """Enough clocks for a whole message."""
        return max(len(self.steps), len(program.message) * program.slices) + 4

    def flush(self, program: Program) -> int:
        """Enough clocks for a message's last beat, and the fill behind it, to reach the RAM."""
        behind = [step.takes for step in reversed(self.steps)].index(True)
        return 1 + -(-(behind + 2) * self.width // min(program.lanes, self.width))

    def least_period(self, program: Program) -> int:
        """The clocks in which a message can be loaded, and those in which one can be summed."""
        return max(self.clocks(program), self.flush(program) + program.clocks + 1)


def best_programs(
    layouts: Sequence[Layout], loadings: Sequence[Loading], shape: Shape
) -> list[Program]:
    """A program for each code, on the smallest data path that is nearly as fast as any.

    A code's slice is the greatest divisor of its blocks that the data path holds. A data path is
    judged by the code that it slows the most.
    """
    width = loadings[0].width
    banks = max(banks_for(len(each.stairs), width) if each.stairs else 1 for each in layouts)
    most = min(_MOST_LANES, _MOST_BANKED_LANES // banks)
    timed: dict[tuple[int, int, bool], tuple[Program, int]] = {}

    def on_path(code: int, lanes: int, dense: bool) -> tuple[Program, int]:
        layout = layouts[code]
        if (code, lanes, dense) not in timed:
            program = Program(
                layout.sums,
                layout.message,
                layout.size,
                lanes,
                dense=dense,
                shared=len(layouts) > 1,
            )
            plain = len(layout.plain) * layout.size // min(lanes, width)
            sending = plain + layout.size * -(-len(layout.stairs) // banks)
            timed[code, lanes, dense] = program, max(loadings[code].least_period(program), sending)
        return timed[code, lanes, dense]

    choices = []
    for lanes, dense in sorted({path for each in layouts for path in _paths_for(each, most)}):
        slices = [_divisors(each.size, lanes)[-1] for each in layouts]
        terms = (x.terms(own, dense=dense) for x, own in zip(layouts, slices, strict=True))
        if max(terms) <= _MOST_TERMS:
            choices.append([on_path(code, own, dense) for code, own in enumerate(slices)])
    if not choices:
        raise TooLargeError(f"its parity would be a sum of over {_MOST_TERMS:,} terms")
    periods = np.array([[period for _, period in each] for each in choices])
    slowing = (periods / periods.min(0)).max(1)
    fast = [
        [program for program, _ in each]
        for each, by in zip(choices, slowing, strict=True)
        if by <= _SLOWER * slowing.min()
    ]
    return min(fast, key=lambda programs: max(each.luts(shape) for each in programs))


def _paths_for(layout: Layout, most: int) -> Iterator[tuple[int, bool]]:
    """The lanes of each data path that may suit a code, and whether it is dense."""
    for lanes in _divisors(layout.size, most):
        yield lanes, False
        saves = layout.terms(lanes, dense=True) <= layout.terms(lanes, dense=False) // 2
        if lanes <= _MOST_DENSE_LANES and saves:
            yield lanes, True


def _divisors(size: int, most: int) -> list[int]:
    return [each for each in range(1, min(size, most) + 1) if size % each == 0]
