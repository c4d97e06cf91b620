"""The parts that decode words, and how they are joined."""

from itertools import pairwise
from typing import Any

from amaranth import Const, EnableInserter, Module, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out, connect, flipped

from ...parts.part import DiagramBox, Part
from ...parts.skid_buffer import SkidBuffer
from ...parts.word_buffers import WordBuffer, spare_clocks
from ..links import DecoderSpec, decoded, received
from ..locators.choice import choose_locator
from .corrector import SinglePassCorrector, TwoPassCorrector
from .error_buffer import ErrorBuffer
from .judge import Judge
from .message_picker import MessagePicker
from .pacer import Pacer, Spacing
from .receiver import Receiver
from .shortening import BoundsCheck, Trimmer


class DecoderBody(Part):
    """What stands behind the stream decoder's ports. `method` is for the header.

    `message_span` is the clocks from a message's first beat to its last, if nothing stalls.
    With several codes it has their `spacing`, and says whether the beat on `i` `fills` its word.
    """

    method: str
    message_span: int
    i: stream.Interface
    o: stream.Interface
    framing_error: Signal
    fills: Signal
    spacing: Spacing

    def _declare(self, spec: DecoderSpec) -> None:
        members = {"i": In(received(spec)), "o": Out(decoded(spec)), "framing_error": Out(1)}
        super().__init__(members | ({"fills": Out(1)} if spec.format.several else {}))


class WordDecoder(DecoderBody):
    """One pipeline with one clock enable. Its buffers are sized from the parts' latencies.

    With `levels` in its shape it never stops, as the core around it then stops everything.
    Unless it is `buffered`, `o.ready` is its clock enable, and should come from a register.
    """

    repeated_as = "word_decoder"
    purpose = "Decodes one of the interleaved words."

    def __init__(self, spec: DecoderSpec, *, buffered: bool = True) -> None:
        self.spec = spec
        words = spec.format
        self._locator = locator = choose_locator(spec)
        self.method = locator.method
        self.spacing = spacing = Spacing(spec, locator.period)
        self._receiver = Receiver(spec, paced=spacing.varies)
        self._pacer = Pacer(spec, spacing) if spacing.varies else None
        self._front: list[Any] = [self._receiver, *([self._pacer] if self._pacer else [])]
        self._front += locator.chain.values()
        period = min(spacing.periods)

        def slots_until(later: int) -> int:
            """The slots for words that are read `later` clocks after the front parts so far."""
            wait = sum(part.latency for part in self._front) + later + spare_clocks(words.shape)
            return -(-wait // period) + 1

        self._bounds = None
        if words.variable:
            self._bounds = BoundsCheck(spec, slots_until(0), backward=locator.backward)
            self._front.append(self._bounds)
        self._judge = Judge(spec)
        make_corrector = SinglePassCorrector if spec.single_pass else TwoPassCorrector
        self._corrector = corrector = make_corrector(spec, self._judge.latency)
        # Most words are on their way at once if they are the shortest, and those are read sooner.
        sooner = 0 if spec.single_pass else words.word_beats - period
        self._trimmer = None
        if words.variable:
            self._trimmer = Trimmer(spec, slots_until(corrector.latency - sooner))
        self._picker = MessagePicker(spec) if words.code.checks_moved else None
        self._output = SkidBuffer(decoded(spec)) if buffered and not words.shape.levels else None
        back = corrector, self._trimmer, self._picker, self._output
        self._back = [part for part in back if part is not None]
        self.latency = sum(part.latency for part in self._front + self._back)
        last_beat_waits = spec.single_pass and self._picker is None
        self.message_span = (words.word_beats if last_beat_waits else words.message_beats) - 1

        slots = slots_until(corrector.first_read - sooner)
        purpose = "Holds each word while its errors are sought."
        self._words = WordBuffer(
            words.beat_bits,
            words.word_beats,
            slots,
            words.shape,
            purpose,
            lags=True,
            ranks=spec.ram_ranks,
        )
        self._parities = None
        if words.extended:
            purpose = "Holds the sum of each word's bits."
            self._parities = WordBuffer(
                width=1, beats=1, slots=slots + 1, shape=words.shape, purpose=purpose, lags=True
            )
        self._errors = None
        if not spec.single_pass:
            wait, reads = corrector.first_read, corrector.sent_beats
            self._errors = ErrorBuffer(
                spec, backward=locator.backward, wait=wait, reads=reads, period=period
            )
        self._include(self._parts().values())
        self._declare(spec)

    def _parts(self) -> dict[str, Part]:
        """The parts by name, in the order that data flows."""
        locator = self._locator
        parts = {
            "receiver": self._receiver,
            "pacer": self._pacer,
            "words": self._words,
            "parities": self._parities,
            "erasures": locator.erasures,
            **locator.chain,
            "bounds": self._bounds,
            "judge": self._judge,
            "errors": self._errors,
            "corrector": self._corrector,
            "trimmer": self._trimmer,
            "picker": self._picker,
            "out": self._output,
        }
        return {name: part for name, part in parts.items() if part is not None}

    def elaborate(self, platform: Any) -> Module:
        m, receiver, corrector = Module(), self._receiver, self._corrector
        locator, judge = self._locator, self._judge
        if self.spec.format.shape.levels:
            running = Const(1)
        elif self._output is None:
            running = self.o.ready
        else:
            running = self._output.i.ready
        enable = receiver.running  # by this name, a part that repeats gets it as a port
        for name, part in self._parts().items():
            shares_enable = part not in (receiver, self._output)
            m.submodules[name] = EnableInserter(enable)(part) if shares_enable else part
        m.d.comb += [receiver.running.eq(running), self.framing_error.eq(receiver.framing_error)]

        connect(m, flipped(self.i), receiver.i)
        if self.spec.format.several:
            m.d.comb += self.fills.eq(receiver.fills)
        if self._pacer is not None:
            m.d.comb += [
                receiver.refuse.eq(self._pacer.refuses),
                receiver.hold.eq(self._pacer.holds),
            ]
        for earlier, later in pairwise([*self._front, judge]):
            connect(m, earlier.o, later.i)
        connect(m, judge.o, corrector.verdict)
        for earlier, later in pairwise(self._back):
            connect(m, earlier.o, later.i)
        connect(m, self._back[-1].o, flipped(self.o))

        connect(m, receiver.store, self._words.write)
        connect(m, corrector.words, self._words.read)
        if self._errors is None:
            connect(m, self._front[-1].o, corrector.errors)
        else:
            connect(m, self._front[-1].o, self._errors.i)
            connect(m, corrector.patterns, self._errors.read)
        if locator.erasures is not None:
            connect(m, (self._pacer or receiver).o, locator.erasures.i)
            connect(m, locator.erasures.o, locator.chain["solver"].erasures)
        if self._bounds is not None and self._trimmer is not None:
            connect(m, receiver.word_end, self._bounds.end)
            connect(m, receiver.message_end, self._trimmer.end)
        if self._parities is not None:
            connect(m, receiver.parity, self._parities.write)
            connect(m, judge.parity, self._parities.read)
        return m

    def blocks(self) -> list[DiagramBox]:
        chain, receiver, corrector = self._locator.chain, self._receiver, self._corrector
        beside = [
            (self._judge, self._front[-1], corrector),
            (self._errors, self._front[-1], corrector),
            (self._locator.erasures, receiver, chain.get("solver", corrector)),
            (self._words, receiver, corrector),
        ]
        return [block for part in self._front + self._back for block in part.blocks()] + [
            DiagramBox(part.title, part.latency, (source.title, sink.title))
            for part, source, sink in beside
            if part is not None
        ]
