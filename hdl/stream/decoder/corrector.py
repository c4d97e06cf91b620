"""Taking the errors off a message: after its verdict, or as they are found."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Member, Out

from xorweave.algebra.field import Symbols
from xorweave.algebra.lfsr import band_matrix
from xorweave.algebra.matrix import inverse
from xorweave.algebra.polynomial import Polynomial

from ...core.estimate import counter_luts
from ...core.wire import rebased
from ...logic.dataflow import Dataflow, Word, flatten, split
from ...logic.gates import only_if
from ...logic.linear import subtract
from ...logic.pipeline import delayed
from ...parts.code_switch import CodeSwitch
from ...parts.counters import Counter, Limit, Sweep
from ...parts.lanes import gated
from ...parts.part import Part, held, registered
from ...parts.per_code import by_code
from ...parts.word_buffers import read_latency, read_port
from ...parts.word_format import WordFormat
from .. import links


def _fetch_clocks(spec: links.DecoderSpec) -> int:
    """A memory's output is slow, so a register follows it."""
    return read_latency(spec.ram_ranks) + 1


class Corrector(Part):
    """The base of the parts that take errors off the stored words.

    Its latency is from the longest word's first beat of errors to its first beat on `o`.

    It starts to read `words` after `first_read` of those clocks, and sends as many beats as
    `sent_beats` has for the code: the message, or the whole word if the checks do not come last.
    `o.ready` is not read: it is the clock enable that all the parts share.
    """

    title = "corrector"
    verdict: Any
    words: Any
    o: stream.Interface

    def __init__(self, spec: links.DecoderSpec, latency: int, source: dict[str, Member]) -> None:
        self._format = words = spec.format
        self.latency = latency
        self._fetch = _fetch_clocks(spec)
        self.first_read = latency - self._fetch
        whole = words.code.checks_moved
        self.sent_beats = words.beats_by_code if whole else words.message_beats_by_code
        self._unsent_beats = [
            a - b for a, b in zip(words.beats_by_code, self.sent_beats, strict=True)
        ]
        flow, field = Dataflow(words.shape), words.field
        lanes = flow.input("message", words.beat_bits)
        errors = flow.input("errors", words.beat_bits)
        errors = only_if(flow, flow.input("apply", 1)[0], errors, "applied")
        word = split(flatten(subtract(flow, field, [lanes], [errors], "fixed")), field.bits)
        outputs = {}
        if not words.code.systematic:
            word, carry = _divided(flow, words, word)
            outputs["carry"] = flatten(carry)
        symbols = words.word_beats * words.width if whole else [x.dimension for x in words.codes]
        self._sent = Limit(flow, symbols, words.width, self.sent_beats, "in_message")
        word = rebased(flow, words.code, word, "sent", to_wire=True)
        word = gated(flow, self._sent.lanes, word, "sent")
        self._logic = self._plan(flow, {**outputs, "beat": words.beat_of(word)})
        last_beat_waits = spec.single_pass and any(self._unsent_beats)
        waiting_beat = words.beat_bits if last_beat_waits else 0
        self._allow(counter_luts(words.word_beats, words.shape) + waiting_beat + 4, 3)
        members = {
            "verdict": In(links.verdict(spec)),
            "words": Out(read_port(words.beat_bits, words.word_beats)),
            "o": Out(links.corrected(spec)),
        }
        super().__init__(source | members)

    def _fixed_beat(self, m: Module, valid: Value, last: Value, **inputs: Value) -> Value:
        in_message = self._sent.flags_by_last(last, inputs["code"])
        carry = Signal(len(self._logic.outputs.get("carry", [])), name="quotient_carry")
        result = self._logic.build(m, in_message=in_message, carry=carry, **inputs)
        if len(carry):
            with m.If(valid):
                m.d.sync += carry.eq(Mux(last, 0, result["carry"]))
        return result["beat"]


class TwoPassCorrector(Corrector):
    """Waits for a word's verdict, then takes its errors off if they can be corrected."""

    patterns: Any

    def __init__(self, spec: links.DecoderSpec, verdict_latency: int) -> None:
        words = spec.format
        last_error = words.word_beats - 1
        patterns = Out(read_port(words.beat_bits, words.word_beats))
        super().__init__(
            spec, last_error + verdict_latency + _fetch_clocks(spec), {"patterns": patterns}
        )

    def elaborate(self, platform: Any) -> Module:
        m, o, verdict = Module(), self.o, self.verdict
        sweep = Sweep(m, self.sent_beats, verdict.imminent, "send", verdict.code)
        ends = sweep.active & sweep.last
        message = _fetched(m, self.words, sweep.active, sweep.value, ends, "message")
        pattern = _fetched(m, self.patterns, sweep.active, sweep.value, ends, "pattern")
        valid = delayed(m, sweep.active, self._fetch, "sending")
        last = registered(m, sweep.last, "sending_last", self._fetch)
        # A verdict holds for a word's time, of which the beats that are not sent are spare.
        lag = max(0, self._fetch - min(self._unsent_beats))
        status = registered(m, Cat(verdict.failed, verdict.count), "status", lag)
        code = registered(m, verdict.code, "sending_code", self._fetch)
        beat = self._fixed_beat(
            m, valid, last, message=message, errors=pattern, apply=~status[0], code=code
        )
        if not self._format.variable:  # there any beat may turn out to be the last
            status = Mux(last, status, 0)
        m.d.comb += [o.valid.eq(valid), o.payload.eq(Cat(beat, status, code, last))]
        return m


class SinglePassCorrector(Corrector):
    """Takes errors off as they are found. Only a message's last beat waits for the verdict."""

    errors: Any

    def __init__(self, spec: links.DecoderSpec, verdict_latency: int) -> None:
        # Every beat takes as long as the verdict, so that a word's last beat would meet it.
        super().__init__(spec, verdict_latency, {"errors": In(links.errors(spec))})

    def elaborate(self, platform: Any) -> Module:
        m, o, verdict = Module(), self.o, self.verdict
        reading = delayed(m, self.errors.valid, self.first_read, "reading")
        read_code = registered(m, self.errors.code, "read_code", self.first_read)
        place = Counter(self._format.beats_by_code, "send_beat", read_code)
        place.count(m, reading)
        message = _fetched(m, self.words, reading, place.value, reading & place.last, "message")
        pattern = registered(m, self.errors.pattern, "pattern", self.latency)
        valid = delayed(m, reading & place.below(self.sent_beats), self._fetch, "sending")
        last_place = by_code(read_code, [beats - 1 for beats in self.sent_beats])
        last = registered(m, place.value == last_place, "sending_last", self._fetch)
        code = registered(m, read_code, "sending_code", self._fetch)
        beat = self._fixed_beat(
            m, valid, last, message=message, errors=pattern, apply=Const(1), code=code
        )
        if any(self._unsent_beats):
            has_waited = verdict.ready if all(self._unsent_beats) else verdict.ready & ~valid
            beat = Mux(has_waited, held(m, beat, valid, "last_beat"), beat)
        status = Mux(verdict.ready, Cat(verdict.failed, verdict.count), 0)
        m.d.comb += [
            o.valid.eq((valid & ~last) | verdict.ready),
            o.payload.eq(Cat(beat, status, code, verdict.ready)),
        ]
        return m


def _fetched(m: Module, port: Any, en: Value, beat: Value, word_done: Value, name: str) -> Value:
    """Read a beat through a buffer's port. It comes `_fetch_clocks` later."""
    m.d.comb += [port.en.eq(en), port.beat.eq(beat), port.word_done.eq(word_done)]
    return registered(m, port.data, name)


def _divided(flow: Dataflow, words: WordFormat, beat: Word) -> tuple[Word, Word]:
    """A beat of long division by g: the quotient, and what it adds to the symbols to come."""
    field, width = words.field, words.width
    carry = split(flow.input("carry", words.base.redundancy * field.bits), field.bits)
    matrices = [_division_step(g, width) for g in words.generators]
    both = CodeSwitch(flow, len(matrices)).product(field, matrices, carry + beat, "quotient")
    return both[:width], both[width:]


def _division_step(g: Polynomial, width: int) -> Symbols:
    """The matrix that takes [carry, beat] to [quotient, carry]."""
    field, checks, band = g.field, g.degree, band_matrix(g, width)
    shift = np.eye(checks + width, dtype=field.dtype)[:checks]
    given = np.vstack([shift[:, :width], np.eye(width, dtype=field.dtype)])
    quotient = field.matmul(given, inverse(field, band[:, :width]))
    carried = field.matmul(quotient, band[:, width:])
    carried[:checks] ^= shift[:, width:]
    return np.hstack([quotient, carried])
