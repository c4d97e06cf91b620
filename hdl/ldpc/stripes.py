"""The order in which a word's positions pass between a stream and the folded decoder's memory.

The memory has words of P lanes, and neighbours on the wire belong in different words. So it is cut
into *slices* of a few lanes. A *stripe* is the part of a slice that holds a stretch of the wire: a
tile, which a transposer turns into writes of one slice each.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import gcd, lcm
from typing import NamedTuple, Self

import numpy as np
from amaranth import Const, Module, Signal, Value

from xorweave.algebra.quasi_cyclic import QuasiCyclic
from xorweave.algebra.sparse_matrix import Indices

from ..parts.counters import Counter, index_bits
from ..parts.part import named
from ..parts.per_code import by_code
from ..parts.ram import WIDEST_BLOCK_RAM
from ..parts.transposer import Tiles

_USUAL_SLICES = 6  # a word then loads in the time of two iterations or less


class Place(NamedTuple):
    """Where a beat belongs in the memory, and whether it is the word's `last`."""

    word: Value
    slice: Value
    last: Value


@dataclass(frozen=True)
class Stripes:
    """The stripes of blocks of `size` positions, for `parallel` checks at a time.

    The first `plain` blocks stand in order. The positions after them go `round` so many blocks, one
    to each, as DVB's parity does. A beat has `lanes` values.
    """

    size: int
    parallel: int
    plain: int
    round: int
    lanes: int = 1

    @classmethod
    def of(cls, blocks: QuasiCyclic, parallel: int, highest: int) -> Self:
        """The stripes of a code's positions up to `highest`, with one lane."""
        plain = plain_blocks(blocks)
        assert plain is not None
        going_round = blocks.columns - plain if highest >= plain * blocks.size else 0
        return cls(blocks.size, parallel, min(plain, highest // blocks.size + 1), going_round)

    @property
    def fold(self) -> int:
        return self.size // self.parallel

    @property
    def words(self) -> int:
        return (self.plain + self.round) * self.fold

    @property
    def slices(self) -> int:
        return -(-self.parallel // self.lanes)

    @property
    def tiles(self) -> list[Tiles]:
        plain = Tiles(self.fold, self.plain * self.slices)
        others = Tiles(self.round * self.fold, self.slices)
        return [each for each in (plain, others) if each.beats and each.number]

    @property
    def transposes(self) -> bool:
        return self.lanes > 1 and any(each.beats > 1 for each in self.tiles)

    def positions(self) -> Indices:
        """The position of each item that the stripes hold, row by row. Spare lanes have -1."""
        spare = self.slices * self.lanes - self.parallel
        end = self.plain * self.size
        plain = np.arange(end).reshape(self.plain, self.size)
        plain = np.pad(plain, ((0, 0), (0, spare * self.fold)), constant_values=-1)
        others = np.arange(end, end + self.round * self.size)
        others = np.pad(others, (0, spare * self.fold * self.round), constant_values=-1)
        return np.concatenate([plain.ravel(), others])


def in_common_lanes(stripes: Sequence[Stripes], width: int, bits: int) -> list[Stripes]:
    """The stripes of several codes, for ports of `width` values of `bits` each.

    They get enough lanes to keep the checks fed, in slices that fill a block RAM's width.
    """
    parallel, in_a_ram = max(each.parallel for each in stripes), WIDEST_BLOCK_RAM // bits
    most = 2 * in_a_ram if width > 2 * in_a_ram else in_a_ram
    wanted = min(most, -(-parallel // _USUAL_SLICES))
    strides = lcm(*(each.fold * max(1, each.round) for each in stripes))
    usable = [each for each in range(1, parallel + 1) if gcd(each, strides) == 1]
    if len(set(stripes)) > 1:  # spare lanes would cost each code a long program in the splicer
        common = gcd(*(each.parallel for each in stripes))
        usable = [x for x in usable if common % x == 0 and wanted / 2 < x <= most] or usable
    if width in usable and wanted / 2 < width <= wanted:
        lanes = width  # which needs no gearbox
    else:
        lanes = min(usable, key=lambda each: (each > most, max(each / wanted, wanted / each)))
    return [replace(each, lanes=lanes) for each in stripes]


def walk(m: Module, stripes: Sequence[Stripes], code: Value, step: Value) -> Place:
    """Add the counters that give each column of `stripes[code]` its place, one for each `step`."""
    part = Counter([x.fold for x in stripes], "part", code)
    slice_ = Counter([x.slices for x in stripes], "slice", code)
    group = Counter([x.plain + bool(x.round) for x in stripes], "group", code)
    block = Counter([max(1, x.round) for x in stripes], "block", code)
    goes_round: Value = Const(0)
    if any(x.round for x in stripes):
        has_round = named(m, by_code(code, [x.round > 0 for x in stripes]), "has_round")
        goes_round = group.last & has_round
    block.count(m, step & goes_round)
    part_ends = named(m, step & (~goes_round | block.last), "part_ends")
    part.count(m, part_ends)
    slice_.count(m, part_ends & part.last)
    group.count(m, part_ends & part.last & slice_.last)

    word = Signal(index_bits(max(x.words for x in stripes)))
    # From the last block of a round to its first.
    back = named(m, by_code(code, [max(0, x.round - 1) * x.fold for x in stripes]), "round_back")
    round_start = named(m, by_code(code, [x.plain * x.fold for x in stripes]), "round_start")
    fold = named(m, by_code(code, [x.fold for x in stripes]), "fold")
    last_part = named(m, by_code(code, [x.fold - 1 for x in stripes]), "last_part")
    with m.If(part_ends & goes_round):
        m.d.sync += word.eq(word - back + 1)
        with m.If(part.last):
            m.d.sync += word.eq(round_start)
    with m.Elif(step & goes_round):
        m.d.sync += word.eq(word + fold)
    with m.Elif(step & part.last & ~slice_.last):
        m.d.sync += word.eq(word - last_part)
    with m.Elif(step):
        m.d.sync += word.eq(word + 1)
    last = group.last & slice_.last & part.last & block.last
    return Place(word, slice_.value, named(m, last, "last_place"))


def plain_blocks(blocks: QuasiCyclic) -> int | None:
    """The block columns before those that the positions go round, or None for any other order."""
    if blocks.column_order is None:
        return blocks.columns
    order = np.array(blocks.column_order)
    plain = int(np.argmax(order != np.arange(len(order)))) // blocks.size
    start = plain * blocks.size
    going_round = np.arange(start, len(order)).reshape(blocks.size, -1).T.ravel()
    return plain if np.array_equal(order[start:], going_round) else None
