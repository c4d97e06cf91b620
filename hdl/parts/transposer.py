"""Turns the rows of a stream's tiles into columns, or back."""

from collections.abc import Sequence
from math import gcd, lcm
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ..logic.dataflow import Shape
from .counters import Counter, index_bits
from .lanes import chosen, joined, lanes_of, rotated, shifter_levels
from .part import Part, named
from .per_code import by_code
from .ram import ram, ram_luts


class Tiles(NamedTuple):
    """`number` tiles in a row, each of which takes `beats` beats."""

    beats: int
    number: int


class Transposer(Part):
    """Reorders each tile of a stream, so that a beat has one item from each of its rows.

    A tile of S beats has as many rows as a beat has `lanes`, and S items in each. It comes in row
    by row, and beat w goes out with item w of every row. If it is `inverse`, columns come in and
    rows go out. The `tiles[code]` follow each other in this order, again and again. `code` must be
    steady while anything is inside, and from a clock before.

    Item j of a tile is in bank j mod `lanes`. No S may share a factor with `lanes`, so the items of
    a column are in different banks too. One tile is written while the one before it is read.
    """

    title = "transposer"
    i: stream.Interface
    o: stream.Interface
    code: Signal

    def __init__(
        self,
        tiles: Sequence[Sequence[Tiles]],
        lanes: int,
        bits: int,
        shape: Shape,
        *,
        inverse: bool = False,
    ) -> None:
        sizes = [each.beats for row in tiles for each in row]
        assert all(gcd(beats, lanes) == 1 for beats in sizes)
        self._lanes, self._bits, self._inverse = lanes, bits, inverse
        # By size, then by code. A code with fewer sizes goes through them more often.
        count = lcm(*map(len, tiles))
        self._tiles = [[row[size % len(row)] for row in tiles] for size in range(count)]
        self._varies = any(len({each.beats for each in size}) > 1 for size in self._tiles)
        self._strides = list(dict.fromkeys(beats % lanes for beats in sizes))
        self._longest = max(sizes)
        self._depth = 2 * max(2, self._longest)
        # The most that it holds a stream up: a tile to fill, and one at each change of size.
        self.latencies = [len(row) * max(each.beats for each in row) + 1 for row in tiles]
        self.latency = max(self.latencies)
        permuting = max(count - 1, -(-(len(self._strides) - 1) // (shape.fan_in // 2)))
        choosing = bits * (shifter_levels(lanes, shape) + permuting)
        each_bank = choosing + index_bits(self._longest) + ram_luts(bits, self._depth, shape)
        self._allow(lanes * each_bank + 40, 3)
        beats = stream.Signature(data.StructLayout({"data": lanes * bits}))
        code = In((len(tiles) - 1).bit_length())
        super().__init__({"i": In(beats), "o": Out(beats), "code": code})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, bits = Module(), self.i, self.o, self._bits
        full = Signal(2)
        advance = named(m, ~o.valid | o.ready, "advance")
        writes = named(m, i.valid & i.ready, "writes")
        reads = Signal()
        writer = _Side(m, self._tiles, self.code, writes, "write")
        reader = _Side(m, self._tiles, self.code, reads, "read")
        waiting = named(m, Mux(reader.half, full[1], full[0]), "waiting")
        m.d.comb += [i.ready.eq(~Mux(writer.half, full[1], full[0])), reads.eq(advance & waiting)]
        m.d.sync += full.eq(full ^ writer.finished_half ^ reader.finished_half)
        with m.If(advance):
            m.d.sync += o.valid.eq(waiting)

        by_columns = writer if self._inverse else reader
        turn = Counter(self._lanes, "turn")
        turn.count(m, by_columns.moves, by_columns.finishes)
        strided = self._column_addresses(m, by_columns)
        written: Value = i.payload.data
        if self._inverse:
            in_banks = self._permuted(m, written, writer.size, to_banks=True)
            written = rotated(m, named(m, in_banks, "placed"), turn.value, -bits, "banks")
        found = []
        for bank, item in enumerate(lanes_of(written, bits)):
            write, read = ram(m, f"bank{bank}", bits, self._depth)
            put, got = (
                (strided[bank], reader.beat) if self._inverse else (writer.beat, strided[bank])
            )
            m.d.comb += [write.en.eq(writes), write.addr.eq(Cat(writer.half, put))]
            m.d.comb += [write.data.eq(item), read.en.eq(reads)]
            m.d.comb += read.addr.eq(Cat(reader.half, got))
            found.append(read.data)
        result = joined(found)
        if not self._inverse:
            read_turn = Signal(len(turn.value), reset_less=True)
            read_size = Signal(len(reader.size), reset_less=True, name="size_found")
            with m.If(reads):
                m.d.sync += [read_turn.eq(turn.value), read_size.eq(reader.size)]
            result = rotated(m, result, read_turn, bits, "column")
            result = self._permuted(m, result, read_size, to_banks=False)
        m.d.comb += o.payload.data.eq(result)
        return m

    def _first_rows(self, beats: int) -> list[int]:
        """For each bank, the row whose first item it holds."""
        return [bank * pow(beats, -1, self._lanes) % self._lanes for bank in range(self._lanes)]

    def _permuted(self, m: Module, value: Value, size: Value, *, to_banks: bool) -> Value:
        """A tile's first column, taken from the order of rows to that of banks, or back."""
        items, choices = lanes_of(value, self._bits), []
        for beats in self._strides:
            banks = [row * beats % self._lanes for row in range(self._lanes)]
            choices.append(
                joined(items[at] for at in (self._first_rows(beats) if to_banks else banks))
            )
        index = self._strides.index
        strides = [[index(each.beats % self._lanes) for each in row] for row in self._tiles]
        return chosen(_looked_up(m, size, self.code, strides, "stride"), choices)

    def _column_addresses(self, m: Module, side: "_Side") -> list[Signal]:
        """Where each bank holds its item of the present column.

        A row's next item is in the next bank, so the addresses go round a ring. The one that
        comes back to bank 0 grows by one.
        """
        lanes = self._lanes
        firsts = {
            beats: [row * beats // lanes for row in self._first_rows(beats)]
            for size in self._tiles
            for beats, _ in size
        }
        width, initial = index_bits(self._longest), firsts[self._tiles[0][0].beats]
        ring = [Signal(width, init=at, name=f"place{bank}") for bank, at in enumerate(initial)]
        loads, size = side.finishes, side.next_size
        if self._varies:  # no reset can know the code's first tile
            loads = named(m, side.finishes | ((side.beat == 0) & ~side.moves), "ring_loads")
            size = named(m, Mux(side.finishes, side.next_size, side.size), "ring_size")
        for bank, address in enumerate(ring):
            starts = [[firsts[each.beats][bank] for each in row] for row in self._tiles]
            start = _looked_up(m, size, self.code, starts, f"first_place{bank}")
            with m.If(loads):
                m.d.sync += address.eq(start)
            with m.Elif(side.moves):
                m.d.sync += address.eq(ring[bank - 1] if bank else ring[-1] + 1)
        return ring


class _Side:
    """The place of the writer or the reader, which `moves` on by a beat.

    `size` is an index into the tiles, and `next_size` is that of the tile that follows.
    """

    def __init__(
        self, m: Module, tiles: Sequence[Sequence[Tiles]], code: Value, moves: Value, name: str
    ) -> None:
        last_beats = [[each.beats - 1 for each in row] for row in tiles]
        last_tiles = [[each.number - 1 for each in row] for row in tiles]
        self.moves = moves
        self.half = Signal(name=f"{name}_half")
        self.beat = Signal(index_bits(max(map(max, last_beats)) + 1), name=f"{name}_beat")
        self.size: Value = Const(0)
        self.next_size: Value = Const(0)
        if len(tiles) > 1:
            self.size = Signal(index_bits(len(tiles)), name=f"{name}_size")
        last_beat = _looked_up(m, self.size, code, last_beats, f"{name}_last_beat")
        self.finishes = named(m, moves & (self.beat == last_beat), f"{name}_finishes")
        self.finished_half = Cat(self.finishes & ~self.half, self.finishes & self.half)
        with m.If(self.finishes):
            m.d.sync += [self.beat.eq(0), self.half.eq(~self.half)]
        with m.Elif(moves):
            m.d.sync += self.beat.eq(self.beat + 1)
        if len(tiles) > 1:
            tile = Signal(index_bits(max(map(max, last_tiles)) + 1), name=f"{name}_tile")
            last_tile = _looked_up(m, self.size, code, last_tiles, f"{name}_last_tile")
            changes = named(m, tile == last_tile, f"{name}_size_changes")
            after = Mux(self.size == len(tiles) - 1, 0, self.size + 1)[: len(self.size)]
            self.next_size = named(m, Mux(changes, after, self.size), f"{name}_next_size")
            with m.If(self.finishes):
                m.d.sync += [tile.eq(Mux(changes, 0, tile + 1)), self.size.eq(self.next_size)]


def _looked_up(
    m: Module, size: Value, code: Value, values: Sequence[Sequence[int]], name: str
) -> Value:
    """`values[size][code]`."""
    by_size = [named(m, by_code(code, row), f"{name}{at}") for at, row in enumerate(values)]
    return chosen(size, by_size)
