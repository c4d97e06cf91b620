"""The order in which a word's positions pass between a stream and the folded decoder's memory.

The memory has words of P lanes, and neighbours on the wire belong in different words. So it is cut
into *slices* of a few lanes. A *stripe* is the part of a slice that holds a stretch of the wire: a
tile, which a transposer turns into writes of one slice each.
"""

from math import gcd
from typing import NamedTuple

import numpy as np
from amaranth import Const, Module, Signal, Value

from xorweave.algebra.quasi_cyclic import QuasiCyclic
from xorweave.algebra.sparse_matrix import Indices
from xorweave.design.cores import UnsuitedError

from ..parts.counters import Counter, index_bits
from ..parts.part import named
from ..parts.ram import WIDEST_BLOCK_RAM
from ..parts.transposer import Tiles

_USUAL_SLICES = 6  # a word then loads in the time of two iterations or less


class Place(NamedTuple):
    """Where a beat belongs in the memory, and whether it is the word's `last`."""

    word: Value
    slice: Value
    last: Value


class Stripes:
    """The stripes of a code's positions up to `highest`, for `parallel` checks at a time.

    The first `plain` blocks stand in order. The positions after them go round the other blocks, one
    to each, as DVB's parity does. A beat has `lanes` values of `bits`, and the ports have `width`.
    """

    def __init__(
        self, blocks: QuasiCyclic, parallel: int, *, highest: int, width: int, bits: int
    ) -> None:
        self._size, self._parallel, self._fold = blocks.size, parallel, blocks.size // parallel
        plain = _plain_blocks(blocks)
        self._plain = min(plain, highest // blocks.size + 1)
        self._round = blocks.columns - plain if highest >= plain * blocks.size else 0
        self.words = (self._plain + self._round) * self._fold
        self.lanes = self._lanes_for(width, bits)
        self.slices = -(-parallel // self.lanes)
        tiles = (
            Tiles(self._fold, self._plain * self.slices),
            Tiles(self._round * self._fold, self.slices),
        )
        self.tiles = [each for each in tiles if each.beats and each.number]
        self.beats = self.words * self.slices
        self.transposes = self.lanes > 1 and any(each.beats > 1 for each in self.tiles)

    def _lanes_for(self, width: int, bits: int) -> int:
        """Enough lanes to keep the checks fed, in slices that fill a block RAM's width."""
        in_a_ram = WIDEST_BLOCK_RAM // bits
        most = 2 * in_a_ram if width > 2 * in_a_ram else in_a_ram
        wanted = min(most, -(-self._parallel // _USUAL_SLICES))
        strides = self._fold * max(1, self._round)
        usable = [each for each in range(1, self._parallel + 1) if gcd(each, strides) == 1]
        if width in usable and wanted / 2 < width <= wanted:
            return width  # which needs no gearbox
        return min(usable, key=lambda each: (each > most, max(each / wanted, wanted / each)))

    def positions(self) -> Indices:
        """The position of each item that the stripes hold, row by row. Spare lanes have -1."""
        spare = self.slices * self.lanes - self._parallel
        end = self._plain * self._size
        plain = np.arange(end).reshape(self._plain, self._size)
        plain = np.pad(plain, ((0, 0), (0, spare * self._fold)), constant_values=-1)
        others = np.arange(end, end + self._round * self._size)
        others = np.pad(others, (0, spare * self._fold * self._round), constant_values=-1)
        return np.concatenate([plain.ravel(), others])

    def walk(self, m: Module, step: Value) -> Place:
        """Add the counters that give each column of each stripe its place, one for each `step`."""
        part, slice_ = Counter(self._fold, "part"), Counter(self.slices, "slice")
        group = Counter(self._plain + bool(self._round), "group")
        block = Counter(max(1, self._round), "block")
        goes_round = group.last if self._round else Const(0)
        block.count(m, step & goes_round)
        part_ends = named(m, step & (~goes_round | block.last), "part_ends")
        part.count(m, part_ends)
        slice_.count(m, part_ends & part.last)
        group.count(m, part_ends & part.last & slice_.last)

        word = Signal(index_bits(self.words))
        back = (self._round - 1) * self._fold  # from the last block of a round to its first
        with m.If(part_ends & goes_round):
            m.d.sync += word.eq(word - back + 1)
            with m.If(part.last):
                m.d.sync += word.eq(self._plain * self._fold)
        with m.Elif(step & goes_round):
            m.d.sync += word.eq(word + self._fold)
        with m.Elif(step & part.last & ~slice_.last):
            m.d.sync += word.eq(word - (self._fold - 1))
        with m.Elif(step):
            m.d.sync += word.eq(word + 1)
        last = group.last & slice_.last & part.last & block.last
        return Place(word, slice_.value, named(m, last, "last_place"))


def _plain_blocks(blocks: QuasiCyclic) -> int:
    """The block columns before those that the positions go round."""
    if blocks.column_order is None:
        return blocks.columns
    order = np.array(blocks.column_order)
    plain = int(np.argmax(order != np.arange(len(order)))) // blocks.size
    start = plain * blocks.size
    going_round = np.arange(start, len(order)).reshape(blocks.size, -1).T.ravel()
    if not np.array_equal(order[start:], going_round):
        raise UnsuitedError(
            "it can undo only DVB's order of columns, in which the last positions go round their "
            "blocks one to each; reorder the columns of H instead"
        )
    return plain
