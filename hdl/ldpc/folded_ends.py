"""The folded decoder's two ends: beats into its memory, and its decisions into beats.

How long either takes would depend on the gaps in the stream. So each waits out its longest time,
and the decoder's latency is the same for every word.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from amaranth import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from xorweave.algebra.bits import pack_rows
from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError
from xorweave.design.min_sum import MinSumRule

from ..logic.dataflow import Shape
from ..parts.counters import Counter
from ..parts.double_buffer import read_side
from ..parts.framing import count_frame
from ..parts.lanes import chosen, joined, lanes_of
from ..parts.part import Part, beat_stream, named, registered
from ..parts.ram import DEEPEST_LUT_RAM, ram, ram_luts
from ..parts.splicer import Constant, Source, Splice, Splicer
from ..parts.table import Table
from ..parts.transposer import Transposer
from ..parts.width_converter import WidthConverter
from .stripes import Stripes

_REGISTERS = 6  # on the way through either end, at the most


class FoldedLoader(Part):
    """Holds a received word for the first iteration, with its unsent and filled positions.

    It undoes the code's mask, and scales each value. Its latency is from a word's last beat until
    that is `waiting`. The whole of it takes `clocks` at the most, from when the last was `done`.
    """

    title = "loader"
    i: stream.Interface
    words: Any
    framing_error: Signal

    def __init__(self, code: LinearCode, width: int, rule: MinSumRule, shape: Shape) -> None:
        self._rule, bits = rule, rule.soft.llr_bits
        self._stripes = stripes = Stripes(
            code.circulants, rule.parallel, highest=code.length - 1, width=width, bits=bits
        )
        lanes, length = stripes.lanes, code.wire_length
        self._beats = -(-length // width)
        self._converter = WidthConverter(width * bits, lanes * bits, length * bits, shape)
        self._splicer = Splicer([Splice(self._sources(code), length)], lanes, bits, shape)
        self._transposer = _transposer(stripes, bits, shape, inverse=False)
        negated = np.array(code.wire.mask or [0] * length, np.uint8) ^ rule.soft.positive_one
        negated = np.pad(negated, (0, -length % lanes), mode="edge")
        self._mask = Table("mask", {"inverted": pack_rows(negated.reshape(-1, lanes))})

        steps, in_converter = self._splicer.steps[0], -(-width // lanes) + 2
        taking = [clock for clock, step in enumerate(steps) if step.takes]
        held_up = _REGISTERS + (self._transposer.latency if self._transposer else 0)
        # A short word may be in before the splicer has sent even its leading constants.
        reached = taking[-1 - in_converter] if len(taking) > in_converter else 0
        still_to_do = len(steps) - reached
        self.latency = still_to_do + held_up
        self.clocks = max(self._beats, len(taking)) + len(steps) - len(taking)
        self.clocks += held_up + self.latency

        self._include(filter(None, [self._converter, self._splicer, self._transposer]))
        memory = ram_luts(rule.parallel * bits, stripes.words, shape)
        self._allow(memory + 2 * lanes * bits + self._mask.luts(shape) + stripes.slices + 60)
        words = In(read_side(rule.parallel * bits, stripes.words))
        beats = In(beat_stream(data=width * bits))
        super().__init__({"i": beats, "words": words, "framing_error": Out(1)})

    def _sources(self, code: LinearCode) -> list[Source]:
        """For each item of the stripes, its place on the wire, or the value that it stands for."""
        known: dict[int, Source] = dict.fromkeys(code.wire.unsent, Constant(0))
        known |= dict.fromkeys(code.wire.fill, Constant(self._rule.soft.values[-1]))
        known |= {at: place for place, at in enumerate(code.wire.positions(code.length).tolist())}
        return [known.get(at) for at in self._stripes.positions().tolist()]

    def elaborate(self, platform: Any) -> Module:
        m, i, words = Module(), self.i, self.words
        beat, taken = count_frame(m, i, self._beats, self.framing_error)
        ended = Signal()
        clear = Signal()
        with m.If(words.done):
            m.d.sync += ended.eq(0)
        with m.Elif(taken & beat.last):
            m.d.sync += ended.eq(1)
        m.d.comb += words.waiting.eq(_held_for(m, ended, self.latency - 1) & ended)
        m.d.sync += clear.eq((taken & i.payload.last & ~beat.last) | (words.waiting & ~words.done))

        path = Module()
        path.purpose = "Brings the values into the order of the memory."
        m.submodules.path = ResetInserter(clear)(path)
        path.submodules.gearbox = converter = self._converter
        is_open = named(m, ~ended & ~clear, "is_open")
        m.d.comb += [
            converter.i.valid.eq(i.valid & is_open),
            converter.i.payload.data.eq(i.payload.data),
            converter.i.payload.last.eq(beat.last),
            i.ready.eq(converter.i.ready & is_open),
        ]
        self._store(path, self._striped(path))
        return m

    def _striped(self, m: Module) -> stream.Interface:
        """Add the way from the gearbox to a stream of the stripes' columns."""
        given, bits = self._converter.o, self._rule.soft.llr_bits
        m.submodules.splicer = splicer = self._splicer
        inverted = Signal(self._stripes.lanes, name="negated")
        m.d.comb += inverted.eq(self._mask.read(m, self._converter.index)["inverted"])
        values = [value.as_signed() for value in lanes_of(given.payload.data, bits)]
        scaled = Signal(len(given.payload.data), reset_less=True)
        m.d.comb += [
            given.ready.eq(~splicer.i.valid | splicer.i.ready),
            splicer.i.payload.eq(scaled),
        ]
        with m.If(given.ready):
            m.d.sync += splicer.i.valid.eq(given.valid)
            m.d.sync += scaled.eq(
                joined(self._scaled(m, *each) for each in zip(values, inverted, strict=True))
            )
        if self._transposer is None:
            return splicer.o
        m.submodules.transposer = self._transposer
        _join(m, splicer.o, self._transposer.i)
        return self._transposer.o

    def _scaled(self, m: Module, value: Value, negated: Value) -> Value:
        """A value, clipped so that it negates, times the rule's gain. Halves round outwards."""
        bits, eighths = len(value), self._rule.eighths
        lowest = value == self._rule.soft.values[0]
        value = named(m, (value | lowest)[:bits].as_signed(), "clipped")
        value = named(m, Mux(negated, -value, value)[:bits].as_signed(), "unmasked")
        if eighths == 8:
            return value
        terms = (value.shift_left(place) for place in range(3) if eighths >> place & 1)
        product = Signal(bits + 3)  # wider than the sum, if the gain is small
        m.d.comb += product.eq(sum(terms, Mux(value[-1], 3, 4)))
        return product[3:]

    def _store(self, m: Module, columns: stream.Interface) -> None:
        """Add the memory, a RAM for each slice."""
        stripes, words = self._stripes, self.words
        place = stripes.walk(m, columns.valid)
        column = registered(m, columns.payload.data, "column")
        address = registered(m, place.word, "address")
        m.d.comb += columns.ready.eq(1)
        style = "block" if stripes.words > DEEPEST_LUT_RAM else None
        for index, piece in enumerate(lanes_of(words.data, len(column))):
            write, read = ram(m, f"slice{index}", len(piece), stripes.words, style=style)
            enable = Signal(name=f"writes_slice{index}")
            m.d.sync += enable.eq(columns.valid & (place.slice == index))
            m.d.comb += [write.en.eq(enable), write.addr.eq(address)]
            m.d.comb += [write.data.eq(column[: len(piece)]), read.addr.eq(words.column)]
            m.d.comb += piece.eq(read.data)


class FoldedSender(Part):
    """Takes the message out of the decided words.

    Its latency is from a result's `waiting` to its first beat. It takes `clocks` at the most.
    """

    title = "sender"
    columns: Any
    o: stream.Interface

    def __init__(
        self, code: LinearCode, stripes: Stripes, width: int, rule: MinSumRule, shape: Shape
    ) -> None:
        positions, lanes = code.unfilled_positions, stripes.lanes
        if any(first > second for first, second in pairwise(positions)):
            raise UnsuitedError("the message's bits are not in order in the word; see --checks")
        self._stripes = stripes
        items = stripes.positions()
        sources: Sequence[int] = np.flatnonzero(np.isin(items, positions)).tolist()
        self._transposer = _transposer(stripes, 1, shape, inverse=True)
        self._splicer = Splicer([Splice(sources, len(items))], lanes, 1, shape)
        self._converter = WidthConverter(lanes, width, len(positions), shape)

        emitted = list(accumulate(int(step.emits) for step in self._splicer.steps[0]))
        for_a_beat = -(-width // lanes)
        held_up = _REGISTERS + (self._transposer.latency if self._transposer else 0)
        self.latency = emitted.index(min(for_a_beat, emitted[-1])) + for_a_beat + held_up
        idle_steps = emitted.index(emitted[-1]) + 1 - emitted[-1]
        self.clocks = max(-(-len(positions) // width), emitted[-1]) + idle_steps
        self.clocks += held_up + self.latency

        self._include(filter(None, [self._converter, self._splicer, self._transposer]))
        self._allow(rule.parallel // 3 + lanes + 50)
        columns = Out(read_side(rule.parallel, stripes.words, rule.status_bits))
        beats = Out(beat_stream(data=width, user=rule.status_bits))
        super().__init__({"columns": columns, "o": beats})

    def elaborate(self, platform: Any) -> Module:
        m, columns, o = Module(), self.columns, self.o
        path = Module()
        path.purpose = "Brings the decisions into the order of the message."
        m.submodules.path = ResetInserter(columns.done)(path)
        pieces = self._pieces(path)
        if self._transposer:
            path.submodules.transposer = self._transposer
            _join(path, pieces, self._transposer.i)
            pieces = self._transposer.o
        path.submodules.splicer = splicer = self._splicer
        path.submodules.gearbox = converter = self._converter
        _join(path, pieces, splicer.i)
        _join(path, splicer.o, converter.i)
        path.d.comb += converter.i.payload.last.eq(splicer.o.payload.last)

        is_open = named(
            m, _held_for(path, columns.waiting, self.latency) & ~columns.done, "is_open"
        )
        last = converter.o.payload.last
        m.d.sync += columns.done.eq(o.valid & o.ready & last)
        m.d.comb += [
            o.valid.eq(converter.o.valid & is_open),
            converter.o.ready.eq(o.ready & is_open),
            o.payload.data.eq(converter.o.payload.data),
            o.payload.last.eq(last),
            o.payload.user.eq(Mux(last, columns.note, 0)),
        ]
        return m

    def _pieces(self, m: Module) -> stream.Interface:
        """Add the reads of the decided words, and return a stream of the stripes' columns."""
        columns, lanes = self.columns, self._stripes.lanes
        pieces = self._splicer.i.signature.flip().create(path=("pieces",))
        advance = named(m, ~pieces.valid | pieces.ready, "advance")
        place = self._stripes.walk(m, columns.en)
        all_read = Signal()
        found = Signal()
        found_slice = Signal(len(place.slice), reset_less=True)
        piece = Signal(lanes, reset_less=True)
        with m.If(advance):
            m.d.sync += [found.eq(columns.en), found_slice.eq(place.slice), pieces.valid.eq(found)]
            m.d.sync += piece.eq(chosen(found_slice, lanes_of(columns.data, lanes)))
        m.d.sync += all_read.eq(all_read | (columns.en & place.last))
        m.d.comb += [
            columns.en.eq(advance & columns.waiting & ~all_read),
            columns.column.eq(place.word),
            pieces.payload.data.eq(piece),
        ]
        return pieces


def _transposer(stripes: Stripes, bits: int, shape: Shape, *, inverse: bool) -> Transposer | None:
    if not stripes.transposes:
        return None
    return Transposer([stripes.tiles], stripes.lanes, bits, shape, inverse=inverse)


def _join(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
    """Connect the data of two streams, of which only one may have `last`."""
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
    m.d.comb += sink.payload.data.eq(source.payload.data)


def _held_for(m: Module, level: Value, clocks: int) -> Value:
    """Whether `level` has been high for the last so many clocks."""
    timer = Counter(clocks + 1, "timer")
    timer.count(m, ~timer.last, ~level)
    return timer.last
