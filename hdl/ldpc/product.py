"""A frame times a binary matrix, summed as its beats arrive."""

from typing import Any, NamedTuple

import numpy as np
from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from xorweave.algebra import quasi_cyclic
from xorweave.algebra.bits import pack_rows
from xorweave.algebra.field import Symbols
from xorweave.algebra.sparse_matrix import Indices
from xorweave.codes.linear import LinearCode
from xorweave.common.errors import TooLargeError

from ..logic.dataflow import Shape, require_room
from ..parts.counters import index_bits
from ..parts.lanes import joined, lanes_of, rotated, rotated_blocks, shifter_levels, xor_of
from ..parts.part import Part, named
from ..parts.table import MAX_TABLE_BITS, Table

_SPARSE_BLOCK = 4  # circulants in a block, beyond which rotators are not even tried
_MOST_ROM_BITS = 4 * MAX_TABLE_BITS


class Circulants(NamedTuple):
    """A matrix with a row for each position, as the first row of each block of `size` rows."""

    first_rows: Symbols
    size: int


class _Segment(NamedTuple):
    """The part of each beat that lies in its first block, or in its second, and so on.

    A block here is a run of the frame in which each row is the one before, rotated by one place.
    For each beat, `blocks` has that block's number and `masks` says which of the `lanes` it covers.
    """

    lanes: list[int]
    blocks: list[int]
    masks: list[int]


class Product(Part):
    """Adds each beat's share to the sums.

    The frame carries the matrix's `positions`, in order. Any past its end come last, and add
    nothing. Nothing moves unless `advance`. `sums` is whole two such clocks after a frame's last
    beat.
    """

    latency = 2
    method: str
    advance: Signal
    adds: Signal
    first: Signal
    beat: Signal
    data: Signal
    sums: Signal

    def __init__(self, matrix: Circulants, positions: Indices, width: int, shape: Shape) -> None:
        first_rows, size = matrix
        self._size, self._width = size, width
        self._beats = -(-len(positions) // width)
        positions = positions[positions < len(first_rows) * size]
        # Where positions are left out, the rows behind them stand rotated against the frame.
        blocks, turns = positions // size, (positions - np.arange(len(positions))) % size
        starts = np.diff(blocks * size + turns, prepend=-1) != 0
        runs = zip(blocks[starts], turns[starts], strict=True)
        self._first_rows = np.array(
            [quasi_cyclic.rotated_blocks(first_rows[block], size, turn) for block, turn in runs]
        )
        self._segments = _segments(np.cumsum(starts) - 1, self._beats, width)
        flags = {name: In(1) for name in ("advance", "adds", "first")}
        beats = {"beat": In(index_bits(self._beats)), "data": In(width)}
        super().__init__(flags | beats | {"sums": Out(first_rows.shape[1])})
        columns = {f"lanes{index}": x.masks for index, x in enumerate(self._segments)}
        self._table = Table("beats", columns | self._plan_terms(shape))
        self._allow(self._table.luts(shape))
        self.gates = self.luts

    def _plan_terms(self, shape: Shape) -> dict[str, list[int]]:
        """What `_terms` needs to look up for each beat."""
        raise NotImplementedError

    def _terms(
        self, m: Module, earlier: Value, bits: list[list[Value]], looked_up: dict[str, Value]
    ) -> Value:
        """The next state. `bits` has the lanes of each segment, zero where they are not in it."""
        raise NotImplementedError

    def _sums_from(self, state: Value) -> Value:
        return state

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        data = Signal(self._width, reset_less=True, name="held_data")
        adds = Signal(reset_less=True, name="held_adds")
        first = Signal(reset_less=True, name="held_first")
        with m.If(self.advance):
            m.d.sync += [data.eq(self.data), adds.eq(self.adds), first.eq(self.first)]
        looked_up = self._table.read(m, self.beat, self.advance)
        bits = []
        for index, segment in enumerate(self._segments):
            own = joined(data[lane] for lane in segment.lanes) & looked_up[f"lanes{index}"]
            bits.append(list(named(m, own, f"segment{index}")))
        state = Signal(len(self.sums), reset_less=True)
        following = self._terms(m, named(m, Mux(first, 0, state), "earlier"), bits, looked_up)
        with m.If(self.advance & adds):
            m.d.sync += state.eq(following)
        m.d.comb += self.sums.eq(self._sums_from(state))
        return m


class ByRows(Product):
    """Adds the matrix's row for each 1 bit.

    Only a block's first row is stored. The sums rotate instead, by a beat's width each clock.
    """

    title = "sum of rows"

    def _plan_terms(self, shape: Shape) -> dict[str, list[int]]:
        self.method = "the first row of each circulant" if self._size > 1 else "a ROM of rows"
        self.purpose = f"Adds a row for each 1 bit, from {self.method}."
        self._rows, columns, terms = [], {}, 0
        for index, segment in enumerate(self._segments):
            blocks, columns[f"block{index}"] = np.unique(segment.blocks, return_inverse=True)
            rows = self._first_rows[blocks]
            self._rows.append(Table(f"rows{index}", {f"row{index}": pack_rows(rows)}))
            used = int(rows.any(0).sum())
            terms += used * len(segment.lanes)
            self._allow(self._rows[-1].luts(shape) * used // max(1, self._rows[-1].width))
        self._allow(len(self.sums) + 2 * terms // (shape.fan_in - 1), 3)
        return {name: places.tolist() for name, places in columns.items()}

    def _terms(
        self, m: Module, earlier: Value, bits: list[list[Value]], looked_up: dict[str, Value]
    ) -> Value:
        terms = [rotated_blocks(earlier, self._size, -self._width)]
        for index, (segment, table) in enumerate(zip(self._segments, self._rows, strict=True)):
            row = Signal(len(earlier), name=f"first_row{index}")
            m.d.comb += row.eq(table.read(m, looked_up[f"block{index}"])[f"row{index}"])
            for lane, bit in zip(segment.lanes, bits[index], strict=True):
                term = Mux(bit, rotated_blocks(row, self._size, lane), 0)
                terms.append(named(m, term, f"term{index}_{lane}"))
        return xor_of(terms)

    def _sums_from(self, state: Value) -> Value:
        return rotated_blocks(state, self._size, (self._beats - 1) * self._width)


class ByRotation(Product):
    """Adds the beat itself to each block of sums, rotated as that block's circulant says."""

    title = "sum of rotations"
    method = "a rotator for each block row"

    def _plan_terms(self, shape: Shape) -> dict[str, list[int]]:
        size, columns = self._size, {}
        self._rotators: list[tuple[int, int, str]] = []
        for layer in range(len(self.sums) // size):
            rows = self._first_rows[:, layer * size : (layer + 1) * size]
            ones = [np.flatnonzero(row).tolist() for row in rows]
            for index, segment in enumerate(self._segments):
                met = [ones[block] for block in segment.blocks]
                for rank in range(max(map(len, met))):
                    name = f"{layer}_{index}_{rank}"
                    self._rotators.append((layer, index, name))
                    columns[f"uses{name}"] = [int(rank < len(each)) for each in met]
                    columns[f"shift{name}"] = [
                        (each[rank] + beat * self._width) % size if rank < len(each) else 0
                        for beat, each in enumerate(met)
                    ]
        levels = shifter_levels(2 * size, shape)
        self._allow(len(self._rotators) * size * levels + len(self.sums) // 2, levels + 1)
        return columns

    def _terms(
        self, m: Module, earlier: Value, bits: list[list[Value]], looked_up: dict[str, Value]
    ) -> Value:
        folded = []
        for index, segment in enumerate(self._segments):
            places: list[list[Value]] = [[] for _ in range(self._size)]
            for lane, bit in zip(segment.lanes, bits[index], strict=True):
                places[lane % self._size].append(bit)
            block = joined(xor_of(each) if each else Const(0) for each in places)
            folded.append(named(m, block, f"folded{index}"))
        terms = [[block] for block in lanes_of(earlier, self._size)]
        for layer, index, name in self._rotators:
            turned = rotated(m, folded[index], looked_up[f"shift{name}"], -1, f"turned{name}")
            terms[layer].append(Mux(looked_up[f"uses{name}"], turned, 0))
        return joined(map(xor_of, terms))


def product(matrix: Circulants, positions: Indices, width: int, shape: Shape) -> Product:
    """The smaller of the two kinds of product."""
    made: Product = ByRows(matrix, positions, width, shape)
    first_rows, size = matrix
    if size > 1 and first_rows.reshape(-1, size).sum(1).max() <= _SPARSE_BLOCK:
        made = min(made, ByRotation(matrix, positions, width, shape), key=lambda each: each.luts)
    require_room(made.luts)
    return made


def check_matrix(code: LinearCode) -> Circulants:
    """What each position adds to the syndrome."""
    size = code.circulants.size if code.circulants.is_plain else 1
    _require_rom(code.length // size, code.syndrome_length)
    return Circulants(code.checks.transposed(range(0, code.length, size)).dense(), size)


def parity_matrix(code: LinearCode) -> Circulants:
    """What each position of the message adds to the parity."""
    if code.first_parity_rows is not None:
        return Circulants(code.first_parity_rows, code.circulants.size)
    _require_rom(code.dimension, code.redundancy)
    return Circulants(code.parity_part, 1)


def _require_rom(rows: int, columns: int) -> None:
    """Refuse a matrix before it is written out. A wide core splits it among a few full tables."""
    if rows * columns > _MOST_ROM_BITS:
        raise TooLargeError(
            f"its ROM would have {rows:,} x {columns:,} bits, and the limit is {_MOST_ROM_BITS:,}"
        )


def _segments(blocks: Indices, beats: int, width: int) -> list[_Segment]:
    """`blocks` has the block of each bit of the frame, up to those that add nothing."""
    by_beat = np.pad(blocks, (0, beats * width - len(blocks)), "edge").reshape(beats, width)
    counts = (np.arange(beats * width) < len(blocks)).reshape(beats, width)
    ranks = np.where(counts, by_beat - by_beat[:, :1], -1)
    segments = []
    for rank in range(ranks.max() + 1):
        inside = ranks == rank
        lanes = np.flatnonzero(inside.any(0))
        met = np.minimum(by_beat[:, 0] + rank, blocks[-1])
        segments.append(_Segment(lanes.tolist(), met.tolist(), pack_rows(inside[:, lanes])))
    return segments
