"""What a word's own length changes, once the receiver has filled it up with zeros."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Member, Out, connect, flipped

from ...core.component import in_port_order
from ...core.estimate import counter_luts
from ...logic.pipeline import delayed
from ...parts.code_gate import tid_of
from ...parts.counters import index_bits
from ...parts.part import Part, registered
from ...parts.per_code import by_code
from ...parts.word_buffers import WordBuffer
from .. import links


class _Place(NamedTuple):
    """Where a beat stands in its word.

    It is `at` the end, or the end has `passed`. `live` flags the lanes in use in the end's beat.
    """

    at: Value
    passed: Value
    live: Value


class _UpToAnEnd(Part):
    """Keeps an end for each of `slots` words, which is written to `end` as the word arrives."""

    end: Any

    def __init__(self, spec: links.DecoderSpec, slots: int, streams: dict[str, Member]) -> None:
        self._format = words = spec.format
        port = links.end_port(spec)
        bits = port.members["data"].shape
        assert isinstance(bits, int)
        self._ends = WordBuffer(bits, beats=1, slots=slots, shape=words.shape, lags=True)
        self._include([self._ends])
        self._allow(counter_luts(words.word_beats, words.shape) + bits // 2 + 4, 3)
        super().__init__({"end": In(port), **streams})

    def _place(
        self, m: Module, valid: Value, last: Value, code: Value, *, backward: bool = False
    ) -> _Place:
        """The place of the beat that was on the input a clock ago.

        A word's beats must come with no gap.
        """
        beats, read = self._format.word_beats, self._ends.read
        starts = [count - 1 if backward else 0 for count in self._format.beats_by_code]
        m.submodules += self._ends
        connect(m, flipped(self.end), self._ends.write)
        in_word = delayed(m, valid & ~last, 1, "in_word")
        first = valid & ~in_word
        m.d.comb += [read.en.eq(first), read.word_done.eq(first)]
        beat = Signal(index_bits(beats), reset_less=True)
        at_end = Signal()
        passed = Signal(reset_less=True)
        m.d.comb += at_end.eq(beat == read.data[: len(beat)])
        with m.If(in_word):
            m.d.sync += [beat.eq(beat - 1 if backward else beat + 1), passed.eq(passed | at_end)]
        with m.Else():
            m.d.sync += [beat.eq(by_code(code, starts)), passed.eq(0)]
        return _Place(at_end, passed, Cat(1, read.data[len(beat) :]))


class BoundsCheck(_UpToAnEnd):
    """Fails a word if an error was found past its end, among the zeros that were added."""

    title = "bounds check"
    latency = WordBuffer.latency + 1
    i: Any
    o: Any

    def __init__(self, spec: links.DecoderSpec, slots: int, *, backward: bool) -> None:
        self._backward = backward
        super().__init__(spec, slots, {"i": In(links.errors(spec)), "o": Out(links.errors(spec))})
        self._allow(spec.format.beat_bits // 3 + spec.format.width)

    def elaborate(self, platform: Any) -> Module:
        m, i, o, words = Module(), self.i, self.o, self._format
        place = self._place(m, i.valid, i.last, i.code, backward=self._backward)
        pattern = registered(m, i.pattern, "found")
        lanes = range(words.width)
        wrong = Cat(pattern.word_select(lane, words.field.bits).any() for lane in lanes)
        beyond = ~place.passed if self._backward else place.passed
        strays = Mux(place.at, (wrong & ~place.live).any(), beyond & wrong.any())
        strayed = Signal(reset_less=True)
        m.d.sync += strayed.eq(strays | (strayed & o.valid & ~o.last))
        m.d.comb += [
            o.valid.eq(delayed(m, i.valid, self.latency, "valid")),
            o.last.eq(registered(m, i.last, "last", self.latency)),
            o.pattern.eq(registered(m, pattern, "pattern")),
            o.correctable.eq(registered(m, i.correctable, "correctable", self.latency) & ~strayed),
            o.code.eq(registered(m, i.code, "code", self.latency)),
        ]
        return m


class Trimmer(_UpToAnEnd):
    """Cuts each message down to its own length. Its input has the status on every beat."""

    title = "trimmer"
    latency = WordBuffer.latency
    i: stream.Interface
    o: stream.Interface

    def __init__(self, spec: links.DecoderSpec, slots: int) -> None:
        super().__init__(
            spec, slots, {"i": In(links.corrected(spec)), "o": Out(links.decoded(spec))}
        )
        self._allow(spec.format.width)

    def elaborate(self, platform: Any) -> Module:
        m, i, o, words = Module(), self.i, self.o, self._format
        place = self._place(m, i.valid, i.payload.last, tid_of(i))
        data = registered(m, i.payload.data, "data")
        if words.several:
            m.d.comb += o.payload.id.eq(registered(m, i.payload.id, "code"))
        if words.has_keep:
            keep = in_port_order([flag | ~place.at for flag in place.live], words.msb_first)
            m.d.comb += o.payload.keep.eq(Cat(keep))
            data &= Cat(flag.replicate(words.field.bits) for flag in o.payload.keep)
        m.d.comb += [
            o.valid.eq(delayed(m, i.valid, 1, "valid") & ~place.passed),
            o.payload.data.eq(data),
            o.payload.user.eq(Mux(place.at, registered(m, i.payload.user, "status"), 0)),
            o.payload.last.eq(place.at),
        ]
        return m
