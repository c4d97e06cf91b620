"""The folded decoder's two ends: beats into its memory, and its decisions into beats.

How long either takes would depend on the gaps in the stream. So each waits out its longest time,
and the decoder's latency is the same for every word.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from xorweave.algebra.bits import pack_rows
from xorweave.codes.linear import LinearCode
from xorweave.design.min_sum import MinSumRule

from ..logic.dataflow import Shape
from ..parts.counters import Counter, index_bits
from ..parts.double_buffer import read_side
from ..parts.framing import count_frame
from ..parts.lanes import chosen, joined, lanes_of
from ..parts.part import Part, beat_stream, named, registered
from ..parts.per_code import by_code
from ..parts.ram import DEEPEST_LUT_RAM, ram, ram_luts
from ..parts.splicer import Constant, Source, Splice, Splicer
from ..parts.table import Table
from ..parts.transposer import Transposer
from ..parts.width_converter import WidthConverter
from .stripes import Stripes, in_common_lanes, walk

_REGISTERS = 6  # on the way through either end, at the most
_SPARE_REGISTERS = 4  # of those, which the loader's last beat does not need


class Times(NamedTuple):
    """An end's `latency` for one code, and the most `clocks` that a whole word takes."""

    latency: int
    clocks: int


class FoldedLoader(Part):
    """Holds a received word for the first iteration, with its unsent and filled positions.

    It undoes the code's mask, and scales each value. Its latency is from a word's last beat until
    that is `waiting`, with its code as the note. Its clocks count from when the last was `done`.
    `word_ends` is high on a word's last beat by count.
    """

    title = "loader"
    i: stream.Interface
    words: Any
    framing_error: Signal
    word_ends: Signal

    def __init__(
        self, codes: Sequence[LinearCode], width: int, rules: Sequence[MinSumRule], shape: Shape
    ) -> None:
        self._rules, self._width, soft = rules, width, rules[0].soft
        pairs, bits = list(zip(codes, rules, strict=True)), soft.llr_bits
        whole = [Stripes.of(code.circulants, x.parallel, code.length - 1) for code, x in pairs]
        self._stripes = stripes = in_common_lanes(whole, width, bits)
        lanes, lengths = stripes[0].lanes, [code.wire_length for code in codes]
        # The classic rule does not clip, and the lowest value negated needs a bit more.
        widens = any(x.classic and (code.wire.mask or soft.positive_one) for code, x in pairs)
        self.value_bits = bits + widens
        self._beats = [-(-length // width) for length in lengths]
        self._converter = WidthConverter(
            width * bits, lanes * bits, [length * bits for length in lengths], shape
        )
        splices = list(map(self._splice, codes, stripes))
        self._splicer = Splicer(splices, lanes, self.value_bits, shape)
        self._transposer = _transposer(stripes, self.value_bits, shape, inverse=False)
        self._masks = _Masks(codes, lanes, soft.positive_one)
        self.times = [self._times(tid) for tid in range(len(codes))]
        self.latency = max(each.latency for each in self.times)

        self._include(filter(None, [self._converter, self._splicer, self._transposer]))
        words, slices = max(x.words for x in stripes), max(x.slices for x in stripes)
        word_bits = max(rule.parallel for rule in rules) * self.value_bits
        scaling = lanes * bits * (2 if len({rule.eighths for rule in rules}) == 1 else 5)
        memory = ram_luts(word_bits, words, shape)
        self._allow(memory + scaling + self._masks.table.luts(shape) + slices + 60)
        code_bits = (len(codes) - 1).bit_length()
        super().__init__(
            {
                "i": In(beat_stream(data=width * bits, id=code_bits)),
                "words": In(read_side(word_bits, words, code_bits)),
                "framing_error": Out(1),
                "word_ends": Out(1),
            }
        )

    def _splice(self, code: LinearCode, stripes: Stripes) -> Splice:
        """For each item of the stripes, its place on the wire, or the value that it stands for."""
        known: dict[int, Source] = dict.fromkeys(code.wire.unsent, Constant(0))
        known |= dict.fromkeys(code.wire.fill, Constant(self._rules[0].soft.values[-1]))
        known |= {at: place for place, at in enumerate(code.wire.positions(code.length).tolist())}
        return Splice([known.get(at) for at in stripes.positions().tolist()], code.wire_length)

    def _times(self, tid: int) -> Times:
        steps, width, lanes = self._splicer.steps[tid], self._width, self._stripes[tid].lanes
        taking = [clock for clock, step in enumerate(steps) if step.takes]
        registers = 2 if len(self._rules) > 1 else 1  # that hold a beat of the port
        in_converter = registers * -(-width // lanes) + 2
        held_up = _held_up(self._splicer, self._transposer, tid) + registers - 1
        # A short word may be in before the splicer has sent even its leading constants.
        reached = taking[-1 - in_converter] if len(taking) > in_converter else 0
        # The gearbox fills up its last beat no faster than the port would.
        filling = -(-len(taking) * lanes // width) - self._beats[tid]
        still_to_do = len(steps) - min(reached, taking[-1] - filling + _SPARE_REGISTERS)
        latency = still_to_do + held_up
        passing = max(self._beats[tid], len(taking)) + len(steps) - len(taking)
        return Times(latency, passing + held_up + latency)

    def elaborate(self, platform: Any) -> Module:
        m, i, words = Module(), self.i, self.words
        code = Signal(len(words.note), name="loaded_code")
        # That register lags on a word's first beat, which only the shortest words need to know.
        counted_code = code if min(self._beats) > 2 else i.payload.id
        beat, taken = count_frame(m, i, self._beats, self.framing_error, counted_code)
        m.d.comb += [self.word_ends.eq(beat.last), words.note.eq(code)]
        ended = Signal()
        clear = Signal()
        with m.If(taken):
            m.d.sync += code.eq(i.payload.id)
        with m.If(words.done):
            m.d.sync += ended.eq(0)
        with m.Elif(taken & beat.last):
            m.d.sync += ended.eq(1)
        waited = _held_for(m, ended, [each.latency - 1 for each in self.times], code)
        m.d.comb += words.waiting.eq(waited & ended)
        m.d.sync += clear.eq((taken & i.payload.last & ~beat.last) | (words.waiting & ~words.done))

        path = Module()
        path.purpose = "Brings the values into the order of the memory."
        m.submodules.path = ResetInserter(clear)(path)
        path.submodules.gearbox = converter = self._converter
        _tell(path, code, converter, self._splicer, self._transposer)
        is_open = named(m, ~ended & ~clear, "is_open")
        # With several codes, a beat waits for a clock, so that the path knows its code in time.
        entry = _delaying(path, converter.i) if len(code) else converter.i
        m.d.comb += [
            entry.valid.eq(i.valid & is_open),
            entry.payload.data.eq(i.payload.data),
            entry.payload.last.eq(beat.last),
            i.ready.eq(entry.ready & is_open),
        ]
        self._store(path, self._striped(path, code), code)
        return m

    def _striped(self, m: Module, code: Value) -> stream.Interface:
        """Add the way from the gearbox to a stream of the stripes' columns."""
        given, rules = self._converter.o, self._rules
        m.submodules.splicer = splicer = self._splicer
        inverted = Signal(self._stripes[0].lanes, name="negated")
        m.d.comb += inverted.eq(self._masks.read(m, code, self._converter.index))
        clips = named(m, by_code(code, [not rule.classic for rule in rules]), "clips")
        eighths = named(m, by_code(code, [rule.eighths for rule in rules]), "eighths")
        values = [
            _scaled(m, self._unmasked(m, value.as_signed(), clips, negated), eighths)
            for value, negated in zip(
                lanes_of(given.payload.data, rules[0].soft.llr_bits), inverted, strict=True
            )
        ]
        scaled = Signal(len(splicer.i.payload.data), reset_less=True)
        m.d.comb += [
            given.ready.eq(~splicer.i.valid | splicer.i.ready),
            splicer.i.payload.eq(scaled),
        ]
        with m.If(given.ready):
            m.d.sync += [splicer.i.valid.eq(given.valid), scaled.eq(joined(values))]
        if self._transposer is None:
            return splicer.o
        m.submodules.transposer = self._transposer
        _join(m, splicer.o, self._transposer.i)
        return self._transposer.o

    def _unmasked(self, m: Module, value: Value, clips: Value, negated: Value) -> Value:
        """A value in `value_bits`. If the rule `clips`, the lowest is first raised by one."""
        lowest = clips & (value == self._rules[0].soft.values[0])
        value = named(m, (value | lowest)[: len(value)].as_signed(), "clipped")
        return named(m, Mux(negated, -value, value)[: self.value_bits].as_signed(), "unmasked")

    def _store(self, m: Module, columns: stream.Interface, code: Value) -> None:
        """Add the memory, a RAM for each slice."""
        words, depth = self.words, max(each.words for each in self._stripes)
        place = walk(m, self._stripes, code, columns.valid)
        column = registered(m, columns.payload.data, "column")
        address = registered(m, place.word, "address")
        m.d.comb += columns.ready.eq(1)
        style = "block" if depth > DEEPEST_LUT_RAM else None
        for index, piece in enumerate(lanes_of(words.data, len(column))):
            write, read = ram(m, f"slice{index}", len(piece), depth, style=style)
            enable = Signal(name=f"writes_slice{index}")
            m.d.sync += enable.eq(columns.valid & (place.slice == index))
            m.d.comb += [write.en.eq(enable), write.addr.eq(address)]
            m.d.comb += [write.data.eq(column[: len(piece)]), read.addr.eq(words.column)]
            m.d.comb += piece.eq(read.data)


class _Masks:
    """Which values of each code's word are to be negated, in beats of `lanes`."""

    def __init__(self, codes: Sequence[LinearCode], lanes: int, positive_one: bool) -> None:
        masks = list(dict.fromkeys(code.wire.mask for code in codes))
        self._numbers = [masks.index(code.wire.mask) for code in codes]
        beats = max(-(-code.wire_length // lanes) for code in codes)
        if len(masks) > 1:
            beats = 1 << index_bits(beats)
        rows = []
        for mask in masks:
            negated = np.array(mask or [0], np.uint8) ^ positive_one
            negated = np.pad(negated, (0, beats * lanes - len(negated)), mode="edge")
            rows += pack_rows(negated.reshape(-1, lanes))
        self.table = Table("mask", {"inverted": rows})

    def read(self, m: Module, code: Value, beat: Value) -> Value:
        if any(self._numbers):
            beat = Cat(beat, named(m, by_code(code, self._numbers), "mask_number"))
        return self.table.read(m, beat)["inverted"]


def _scaled(m: Module, value: Value, eighths: Value) -> Value:
    """A value times a gain of so many `eighths`. Halves round outwards."""
    terms = [value.shift_left(place) for place in range(min(3, len(eighths)))]
    if not isinstance(eighths, Const):
        terms = [Mux(eighths[place], term, 0) for place, term in enumerate(terms)]
    elif eighths.value == 8:
        return value
    else:
        terms = [term for place, term in enumerate(terms) if eighths.value >> place & 1]
    product = Signal(len(value) + 3)  # wider than the sum, if the gain is small
    m.d.comb += product.eq(sum(terms, Mux(value[-1], 3, 4)))
    return Mux(eighths[3], value.as_unsigned(), product[3:]) if len(eighths) > 3 else product[3:]


class FoldedSender(Part):
    """Takes the message out of the decided words, whose note is {code, iterations, failed}.

    Its latency is from a result's `waiting` to its first beat. Each code needs so many `words`.
    """

    title = "sender"
    columns: Any
    o: stream.Interface

    def __init__(
        self, codes: Sequence[LinearCode], width: int, rules: Sequence[MinSumRule], shape: Shape
    ) -> None:
        messages = [code.unfilled_positions for code in codes]
        needed = [
            Stripes.of(code.circulants, rule.parallel, max(message))
            for code, rule, message in zip(codes, rules, messages, strict=True)
        ]
        self._stripes = stripes = in_common_lanes(needed, width, rules[0].soft.llr_bits)
        self.words, lanes = [each.words for each in stripes], stripes[0].lanes
        splices = [
            Splice(np.flatnonzero(np.isin(items, message)).tolist(), len(items))
            for items, message in zip(map(Stripes.positions, stripes), messages, strict=True)
        ]
        self._transposer = _transposer(stripes, 1, shape, inverse=True)
        self._splicer = Splicer(splices, lanes, 1, shape)
        self._converter = WidthConverter(lanes, width, list(map(len, messages)), shape)
        self._code_latency = int(len(codes) > 1)  # a register takes the code out of the note
        self.times = [self._times(tid, len(x), width) for tid, x in enumerate(messages)]
        self.latency = max(each.latency for each in self.times)

        self._include(filter(None, [self._converter, self._splicer, self._transposer]))
        parallel, status_bits = max(rule.parallel for rule in rules), rules[0].status_bits
        self._allow(parallel // 3 + lanes + 50)
        code_bits = (len(codes) - 1).bit_length()
        columns = Out(read_side(parallel, max(self.words), status_bits + code_bits))
        beats = Out(beat_stream(data=width, user=status_bits, id=code_bits))
        super().__init__({"columns": columns, "o": beats})

    def _times(self, tid: int, length: int, width: int) -> Times:
        emitted = list(accumulate(int(step.emits) for step in self._splicer.steps[tid]))
        for_a_beat = -(-width // self._stripes[tid].lanes)
        held_up = _held_up(self._splicer, self._transposer, tid) + self._code_latency
        latency = emitted.index(min(for_a_beat, emitted[-1])) + for_a_beat + held_up
        idle_steps = emitted.index(emitted[-1]) + 1 - emitted[-1]
        passing = max(-(-length // width), emitted[-1]) + idle_steps
        return Times(latency, passing + held_up + latency)

    def elaborate(self, platform: Any) -> Module:
        m, columns, o = Module(), self.columns, self.o
        path = Module()
        path.purpose = "Brings the decisions into the order of the message."
        m.submodules.path = ResetInserter(columns.done)(path)
        status_bits, waiting = len(o.payload.user), columns.waiting
        code = Signal(len(o.payload.id), name="sent_code")
        if self._code_latency:
            waiting = Signal(name="code_is_known")
            path.d.sync += waiting.eq(columns.waiting)
            with m.If(columns.waiting):
                m.d.sync += code.eq(columns.note[status_bits:])
        _tell(path, code, self._converter, self._splicer, self._transposer)
        pieces = self._pieces(path, waiting, code)
        if self._transposer:
            path.submodules.transposer = self._transposer
            _join(path, pieces, self._transposer.i)
            pieces = self._transposer.o
        path.submodules.splicer = splicer = self._splicer
        path.submodules.gearbox = converter = self._converter
        _join(path, pieces, splicer.i)
        _join(path, splicer.o, converter.i)
        path.d.comb += converter.i.payload.last.eq(splicer.o.payload.last)

        clocks = [each.latency - self._code_latency for each in self.times]
        is_open = named(m, _held_for(path, waiting, clocks, code) & ~columns.done, "is_open")
        last = converter.o.payload.last
        m.d.sync += columns.done.eq(o.valid & o.ready & last)
        m.d.comb += [
            o.valid.eq(converter.o.valid & is_open),
            converter.o.ready.eq(o.ready & is_open),
            o.payload.data.eq(converter.o.payload.data),
            o.payload.last.eq(last),
            o.payload.user.eq(Mux(last, columns.note[:status_bits], 0)),
            o.payload.id.eq(code),
        ]
        return m

    def _pieces(self, m: Module, waiting: Value, code: Value) -> stream.Interface:
        """Add the reads of the decided words, and return a stream of the stripes' columns."""
        columns, lanes = self.columns, self._stripes[0].lanes
        pieces = self._splicer.i.signature.flip().create(path=("pieces",))
        advance = named(m, ~pieces.valid | pieces.ready, "advance")
        place = walk(m, self._stripes, code, columns.en)
        all_read = Signal()
        found = Signal()
        found_slice = Signal(len(place.slice), reset_less=True)
        piece = Signal(lanes, reset_less=True)
        with m.If(advance):
            m.d.sync += [found.eq(columns.en), found_slice.eq(place.slice), pieces.valid.eq(found)]
            m.d.sync += piece.eq(chosen(found_slice, lanes_of(columns.data, lanes)))
        m.d.sync += all_read.eq(all_read | (columns.en & place.last))
        m.d.comb += [
            columns.en.eq(advance & waiting & ~all_read),
            columns.column.eq(place.word),
            pieces.payload.data.eq(piece),
        ]
        return pieces


def _transposer(
    stripes: Sequence[Stripes], bits: int, shape: Shape, *, inverse: bool
) -> Transposer | None:
    if not any(each.transposes for each in stripes):
        return None
    tiles = [each.tiles for each in stripes]
    return Transposer(tiles, stripes[0].lanes, bits, shape, inverse=inverse)


def _held_up(splicer: Splicer, transposer: Transposer | None, tid: int) -> int:
    """The most clocks that a word spends in an end, beyond its splicer's steps."""
    return _REGISTERS + splicer.change_clocks + (transposer.latencies[tid] if transposer else 0)


def _tell(m: Module, code: Value, *parts: WidthConverter | Splicer | Transposer | None) -> None:
    m.d.comb += [part.code.eq(code) for part in parts if part]


def _delaying(m: Module, sink: stream.Interface) -> stream.Interface:
    """Add a register before a stream, and return the way into that."""
    entry: stream.Interface = sink.signature.create(path=("entry",))
    beat = Signal(len(Value.cast(sink.payload)), reset_less=True, name="held_beat")
    m.d.comb += [entry.ready.eq(~sink.valid | sink.ready), sink.payload.eq(beat)]
    with m.If(entry.ready):
        m.d.sync += [sink.valid.eq(entry.valid), beat.eq(entry.payload)]
    return entry


def _join(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
    """Connect the data of two streams, of which only one may have `last`."""
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
    m.d.comb += sink.payload.data.eq(source.payload.data)


def _held_for(m: Module, level: Value, clocks: Sequence[int], code: Value) -> Value:
    """Whether `level` has been high for the last `clocks[code]` clocks."""
    timer = Counter([each + 1 for each in clocks], "timer", code)
    timer.count(m, ~timer.last, ~level)
    return timer.last
