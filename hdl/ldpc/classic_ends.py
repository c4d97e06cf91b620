"""The classic soft decoder's two ends: beats into columns, and columns into beats."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from xorweave.algebra.bits import pack_rows
from xorweave.algebra.field import GF2
from xorweave.codes.linear import LinearCode
from xorweave.design.soft_decoding import SoftDecoding

from ..logic.dataflow import Shape
from ..parts.counters import Counter
from ..parts.double_buffer import read_side, write_side
from ..parts.framing import count_frame
from ..parts.lanes import joined, lanes_of
from ..parts.part import Part, beat_stream, named
from ..parts.table import Table
from ..parts.width_converter import WidthConverter

_HANDSHAKE = 2  # clocks that a word may lose at a buffer


class Loader(Part):
    """Gathers soft values into columns, and undoes the code's mask.

    It negates the values under the code's mask, or with `positive_one` all the others. Negating the
    lowest value overflows, so `value_bits` is then one more than the rule's `llr_bits`.
    A word takes `clocks` at the most.
    """

    title = "loader"
    i: stream.Interface
    columns: Any
    framing_error: Signal

    def __init__(self, code: LinearCode, width: int, rule: SoftDecoding, shape: Shape) -> None:
        size, count, bits = code.circulants.size, code.circulants.columns, rule.llr_bits
        self._positive_one = rule.positive_one
        self._bits, self._beats = bits, -(-code.length // width)
        self._converter = WidthConverter(width * bits, size * bits, code.length * bits, shape)
        self._mask = None
        self.value_bits = bits
        if code.wire.mask:
            mask = GF2.array(code.wire.mask, "the mask").reshape(count, size)
            self._mask = Table("mask", {"inverted": pack_rows(mask ^ rule.positive_one)})
            self.value_bits += 1
            self._allow(size * self.value_bits + self._mask.luts(shape))
        elif rule.positive_one:
            self.value_bits += 1
            self._allow(size * self.value_bits)
        self.latency = self._converter.lag
        self.clocks = max(self._beats, count) + self.latency + _HANDSHAKE
        self._include([self._converter])
        self._allow(self._beats.bit_length() + 6)
        columns = Out(write_side(size * self.value_bits, count))
        beats = In(beat_stream(data=width * bits))
        super().__init__({"i": beats, "columns": columns, "framing_error": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, i, columns = Module(), self.i, self.columns
        m.submodules.gearbox = converter = self._converter
        beat, taken = count_frame(m, i, self._beats, self.framing_error)
        m.d.comb += [
            converter.i.valid.eq(i.valid),
            converter.i.payload.data.eq(i.payload.data),
            converter.i.payload.last.eq(beat.last),
            converter.drop.eq(taken & i.payload.last & ~beat.last),
            i.ready.eq(converter.i.ready),
            converter.o.ready.eq(columns.room),
            columns.en.eq(converter.o.valid & columns.room),
            columns.column.eq(converter.index),
            columns.data.eq(self._unmasked(m, converter.o.payload.data, converter.index)),
            columns.done.eq(columns.en & converter.o.payload.last),
        ]
        return m

    def _unmasked(self, m: Module, column: Value, index: Value) -> Value:
        if self._mask is None and not self._positive_one:
            return column
        values = [value.as_signed() for value in lanes_of(column, self._bits)]
        if self._mask is None:
            return joined(-x for x in values)
        inverted = Signal(len(values), name="negated")
        m.d.comb += inverted.eq(self._mask.read(m, index)["inverted"])
        return joined(Mux(flag, -x, x) for flag, x in zip(inverted, values, strict=True))


class Sender(Part):
    """Takes the message out of the decided columns.

    A message that comes first goes a column a clock. Any other is picked out a bit a clock.
    It takes `clocks` at the most.
    """

    title = "sender"
    columns: Any
    o: stream.Interface

    def __init__(self, code: LinearCode, width: int, status_bits: int, shape: Shape) -> None:
        size, positions = code.circulants.size, code.message_positions
        self._length = code.dimension
        self._places = None
        self.piece = size
        if positions != tuple(range(code.dimension)):
            places = {
                "column": [x // size for x in positions],
                "lane": [x % size for x in positions],
            }
            self._places = Table("places", places)
            self.piece = 1
            self._allow(self._places.luts(shape) + size // 3)
        self._converter = WidthConverter(self.piece, width, code.dimension, shape)
        self.latency = 1 + self._converter.latency
        beats = -(-code.dimension // min(self.piece, width))
        self.clocks = beats + self.latency + _HANDSHAKE
        self._include([self._converter])
        self._allow(code.dimension.bit_length() + status_bits + 4)
        columns = Out(read_side(size, kept_columns(code), status_bits))
        super().__init__({"columns": columns, "o": Out(beat_stream(data=width, user=status_bits))})

    def elaborate(self, platform: Any) -> Module:
        m, columns, o = Module(), self.columns, self.o
        m.submodules.gearbox = converter = self._converter
        pieces = converter.i
        piece = Counter(-(-self._length // self.piece), "piece")
        advance = named(m, ~pieces.valid | pieces.ready, "advance")
        piece.count(m, columns.en)
        m.d.comb += [
            columns.en.eq(advance & columns.waiting),
            columns.done.eq(columns.en & piece.last),
        ]
        last = Signal(reset_less=True)
        status = Signal(len(columns.note), reset_less=True)
        with m.If(advance):
            m.d.sync += pieces.valid.eq(columns.waiting)
        with m.If(columns.en):
            m.d.sync += [last.eq(piece.last), status.eq(columns.note)]
        m.d.comb += [
            pieces.payload.data.eq(self._read(m, piece, last)),
            pieces.payload.last.eq(last),
        ]

        if self._converter.latency:  # the next word's first piece is read while this one leaves
            earlier = status
            status = Signal(len(earlier), reset_less=True, name="leaving_status")
            with m.If(pieces.valid & pieces.ready):
                m.d.sync += status.eq(earlier)
        m.d.comb += [
            o.valid.eq(converter.o.valid),
            converter.o.ready.eq(o.ready),
            o.payload.data.eq(converter.o.payload.data),
            o.payload.last.eq(converter.o.payload.last),
            o.payload.user.eq(Mux(converter.o.payload.last, status, 0)),
        ]
        return m

    def _read(self, m: Module, piece: Counter, last: Value) -> Value:
        """Address the column that holds a piece of the message, and return that piece."""
        columns = self.columns
        if self._places is None:
            m.d.comb += columns.column.eq(piece.value)
            used = (self._length - 1) % self.piece + 1
            if used == self.piece:
                return columns.data
            return Cat(columns.data[:used], Mux(last, 0, columns.data[used:]))
        place = self._places.read(m, piece.value)
        m.d.comb += columns.column.eq(place["column"])
        lane = Signal(len(place["lane"]), reset_less=True, name="picked_lane")
        with m.If(columns.en):
            m.d.sync += lane.eq(place["lane"])
        return columns.data.bit_select(lane, 1)


def kept_columns(code: LinearCode) -> int:
    """The columns up to the last that holds some of the message."""
    return max(code.message_positions) // code.circulants.size + 1
