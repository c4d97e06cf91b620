"""The convolutional and block interleavers, each of which also undoes itself."""

from itertools import accumulate
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from xorweave.codes.stages import Forney

from ..core.estimate import counter_luts
from ..logic.dataflow import Shape
from ..parts.counters import Counter, index_bits
from ..parts.lanes import chosen, joined, lanes_of, rotated
from ..parts.part import named
from ..parts.ram import ram, ram_luts
from .block import Block, Format


def _cells(beat: Value, count: int) -> list[Value]:
    """A beat's cells, first to last."""
    return lanes_of(beat, len(beat) // count)[::-1]


def _pick(m: Module, index: Value, numbers: list[int], name: str) -> Value:
    bits = max(1, max(numbers).bit_length())
    return named(m, chosen(index, [Const(each, bits) for each in numbers]), name)


class ForneyInterleaver(Block):
    """Each branch is a stretch of a circular RAM, and all move on by one address in each turn.

    Each cell of a beat has a RAM of its own. If it `undoes`, every branch is made longer so that
    the whole delay is a number of frames, and those first frames are dropped. With `spreads_bad`, a
    bad frame makes all those bad that have a part in it.
    """

    latency = 1

    def __init__(
        self,
        stage: Forney,
        frames: Format,
        shape: Shape,
        *,
        undoes: bool = False,
        told: bool = False,
        spreads_bad: bool = False,
    ) -> None:
        assert frames.length
        self._undoes, self._spreads_bad = undoes, spreads_bad
        self._held = stage.frames_held(frames.length)
        delays = [branch * stage.step for branch in range(stage.branches)]
        if undoes:
            whole = self._held * frames.length // (stage.branches * stage.bits)
            delays = [whole - delay for delay in delays]
        lanes = frames.width // stage.bits
        self._delays = [delays[lane::lanes] for lane in range(lanes)]
        self._address_bits = [index_bits(sum(each) + len(each)) for each in self._delays]
        for size in self._address_bits:
            cell = stage.bits * frames.bits
            self._allow(ram_luts(cell, 1 << size, shape) + 4 * size + cell + 4, 3)
        self._allow(max(self._address_bits) + 2 * index_bits(max(delays)) + 16)
        self._declare(frames, frames, told=told, tells=told)

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        longest = max(map(max, self._delays))
        branch = Counter(len(self._delays[0]), "branch")
        start = Signal(max(self._address_bits))
        turns = Signal(range(longest + 1))  # since the reset, until every branch is full
        takes = named(m, i.valid & i.ready, "takes")
        branch.count(m, takes)
        with m.If(takes & branch.last):
            m.d.sync += [start.eq(start + 1), turns.eq(turns + (turns != longest))]

        cells = []
        for lane, cell in enumerate(_cells(i.payload.data, len(self._delays))):
            delays, size = self._delays[lane], self._address_bits[lane]
            tails = list(accumulate((each + 1 for each in delays[:-1]), initial=0))
            heads = [tail + delay for tail, delay in zip(tails, delays, strict=True)]
            writer, reader = ram(m, f"branches{lane}", len(cell), 1 << size)
            is_direct = _pick(m, branch.value, [int(not each) for each in delays], f"direct{lane}")
            m.d.comb += [
                writer.en.eq(takes),
                writer.addr.eq(start + _pick(m, branch.value, heads, f"head{lane}")),
                writer.data.eq(cell),
                reader.en.eq(takes & ~is_direct),
                reader.addr.eq(start + _pick(m, branch.value, tails, f"tail{lane}")),
            ]
            skips_ram = is_direct
            if not self._undoes:
                skips_ram |= turns < _pick(m, branch.value, delays, f"delay{lane}")
            other = Signal(len(cell), reset_less=True, name=f"other{lane}")
            uses_other = Signal(reset_less=True, name=f"uses_other{lane}")
            with m.If(takes):
                m.d.sync += [other.eq(Mux(is_direct, cell, 0)), uses_other.eq(skips_ram)]
            cells.append(Mux(uses_other, other, reader.data))

        valid, last, is_early = Signal(), Signal(), Signal()
        spoilt = Signal()
        may_go = self._pass_frames(m, valid, last, bad=spoilt, broken=spoilt, drops=is_early)
        m.d.comb += [i.ready.eq(~valid | may_go), o.payload.last.eq(last)]
        m.d.comb += o.payload.data.eq(joined(reversed(cells)))
        with m.If(i.ready):
            m.d.sync += valid.eq(i.valid)
        with m.If(takes):
            m.d.sync += last.eq(i.payload.last)
            if self._undoes:
                m.d.sync += is_early.eq(turns != longest)
        if self.told:
            self._spread_flags(m, valid & last & may_go, spoilt)
        return m

    def _spread_flags(self, m: Module, closes: Value, spoilt: Signal) -> None:
        """A break spoils each frame that has cells on both sides of it."""
        more = Signal(range(self._held + 1), name="more_spoilt")
        bad = self._flag("bad") if self._spreads_bad else Const(0)
        m.d.comb += spoilt.eq(bad | self._flag("broken") | more.any())
        with m.If(closes & bad):
            m.d.sync += more.eq(self._held)
        with m.Elif(closes & spoilt):
            m.d.sync += more.eq(Mux(self._flag("broken"), self._held, more) - 1)


class Transposer(Block):
    """Writes a block row by row, while it reads the last one column by column.

    A beat has `lanes` cells. The cell in row r and column c is in RAM (r + c) modulo that number,
    so each RAM has one cell of every beat, in a row or in a column.
    """

    latency = 2

    def __init__(self, rows: int, columns: int, lanes: int, blocks: Format, shape: Shape) -> None:
        self._rows, self._columns, self._lanes = rows, columns, lanes
        cell, size = blocks.width * blocks.bits // lanes, index_bits(blocks.beats)
        rotators = 2 * cell * (lanes.bit_length() // 2)
        self._allow(lanes * (ram_luts(cell, 2 * blocks.beats, shape) + rotators + size), 3)
        self._allow(2 * counter_luts(blocks.beats, shape) + 2 * size + 12)
        self.frames_held = 3
        self._declare(blocks, blocks)

    def elaborate(self, platform: Any) -> Module:
        m, i, o, lanes = Module(), self.i, self.o, self._lanes
        cell, beats, stride = len(i.payload.data) // lanes, self.takes.beats, self._columns // lanes
        rams = [ram(m, f"cells{lane}", cell, 2 * beats) for lane in range(lanes)]
        stored, write_half, read_half = Signal(2), Signal(), Signal()

        takes = named(m, i.valid & i.ready, "takes")
        place, row_turn = Counter(beats, "place"), Counter(lanes, "row_turn")
        place.count(m, takes)
        if lanes > 1:
            in_row = Counter(stride, "in_row")
            in_row.count(m, takes)
            row_turn.count(m, takes & in_row.last)
        beat = named(m, joined(_cells(i.payload.data, lanes)), "beat")
        turned = rotated(m, beat, row_turn.value, -cell, "to_rams") if lanes > 1 else beat
        for (writer, _), each in zip(rams, lanes_of(turned, cell), strict=True):
            m.d.comb += [writer.en.eq(takes), writer.data.eq(each)]
            m.d.comb += writer.addr.eq(Cat(write_half, place.value))

        reads = named(m, stored.any() & (~o.valid | o.ready), "reads")
        in_column = Counter(self._rows // lanes, "in_column")
        turn, group = Counter(lanes, "column_turn"), Counter(stride, "column_group")
        group_ends = named(m, in_column.last & turn.last, "group_ends")
        block_ends = named(m, group_ends & group.last, "block_ends")
        in_column.count(m, reads)
        turn.count(m, reads & in_column.last)
        group.count(m, reads & group_ends)
        address = Signal(index_bits(beats))  # of the beat's first cell
        turn_read, last = Signal.like(turn.value, name="turn_read"), Signal()
        for lane, (_, reader) in enumerate(rams):
            below = [(lane - each) % lanes * stride for each in range(lanes)]
            own = address + _pick(m, turn.value, below, f"below{lane}")
            m.d.comb += [reader.en.eq(reads), reader.addr.eq(Cat(read_half, own))]
        with m.If(reads):
            top = Mux(block_ends, 0, group.value + group_ends)
            m.d.sync += address.eq(Mux(in_column.last, top, address + self._columns))
            m.d.sync += [turn_read.eq(turn.value), last.eq(block_ends)]
        with m.If(~o.valid | o.ready):
            m.d.sync += o.valid.eq(reads)
        column = named(m, joined(reader.data for _, reader in rams), "column")
        if lanes > 1:
            column = rotated(m, column, turn_read, cell, "from_rams")
        m.d.comb += [o.payload.data.eq(joined(_cells(column, lanes))), o.payload.last.eq(last)]

        filled, emptied = takes & place.last, reads & block_ends
        m.d.comb += i.ready.eq(~stored[1])
        m.d.sync += [
            stored.eq(stored + filled - emptied),
            write_half.eq(write_half ^ filled),
            read_half.eq(read_half ^ emptied),
        ]
        return m
