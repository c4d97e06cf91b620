"""The stages that are codes: one of our cores, or a scrambler for soft values."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from xorweave.algebra.bits import reflect, set_bits
from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.codes.sequence import Lfsr
from xorweave.design.instance import Instance
from xorweave.design.pace import Timing

from ..crc.append import CrcAppend
from ..crc.check import CrcCheck
from ..parts.code_gate import tid_of
from ..parts.counters import Counter, index_bits
from ..parts.lanes import joined, lanes_of, xor_of
from ..parts.part import named
from ..parts.per_code import by_code
from ..parts.queue import Queue
from ..parts.stream_core import StreamCore
from ..sequence.base import units, unrolled
from ..sequence.scrambler import Descrambler, Scrambler
from ..stream.decoder.core import StreamDecoder
from ..word_streams import SoftDecoder, StreamEncoder
from .block import Block, Format, inverted

_IDS_HELD = 4  # frames that may be inside a core which has no tid of its own
_CORES: dict[str, type[StreamCore]] = {
    core.kind: core
    for core in (
        StreamEncoder,
        StreamDecoder,
        SoftDecoder,
        CrcAppend,
        CrcCheck,
        Scrambler,
        Descrambler,
    )
}


class CoreBlock(Block):
    """It holds the same core that xorweave makes outside a chain.

    A frame is so many `words`. If it `tells`, a word that the core flags makes the frame bad.
    """

    def __init__(
        self,
        instance: Instance,
        takes: Format,
        gives: Format,
        *,
        words: int,
        told: bool,
        tells: bool,
    ) -> None:
        self.core = _CORES[instance.kind.name].of(instance)
        self.words, self.latency = words, self.core.latency
        self._include([self.core])
        if tells:
            self._allow(index_bits(words) + 4, 2)
        self._declare(takes, gives, told=told and tells, tells=tells)
        self._ids = None
        if takes.lengths and not instance.several:
            self._ids = Queue(stream.Signature(len(self.i.payload.id)), _IDS_HELD)
            self._include([self._ids])

    @property
    def holds_words(self) -> bool:
        """Whether its core takes a whole word before it sends any of it."""
        code = self.core.code
        return bool(self.core.period) or (
            isinstance(code, ConvolutionalCode) and code.end == "bite"
        )

    def timing(self, tid: int) -> Timing:
        own = self.core.timings[tid if self.core.instance.several else 0]
        clocks = own.period or self.gives.members[tid].beats
        if isinstance(self.core.code, ConvolutionalCode):  # whose encoder rests between words
            clocks += own.latency + self.holds_words * self.takes.members[tid].beats
        return own._replace(period=clocks)

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        m.submodules.core = core = self.core
        last = Const(0) if self.takes.length is None else i.payload.last
        m.d.comb += [
            core.i.valid.eq(i.valid),
            core.i.payload.data.eq(self._widened(i.payload.data)),
            core.i.payload.last.eq(last),
            i.ready.eq(core.i.ready),
            o.payload.data.eq(core.o.payload.data),
            o.payload.last.eq(core.o.payload.last),
        ]
        if "keep" in core.i.payload.shape().members:
            lanes = len(core.i.payload.keep)
            unused = [lanes - lanes * x.last_lanes // x.width for x in self.takes.members]
            every, kept = (1 << lanes) - 1, [(1 << lanes) - (1 << each) for each in unused]
            keep = Mux(last, named(m, by_code(tid_of(i), kept), "last_keep"), every)
            m.d.comb += core.i.payload.keep.eq(keep)
        if self.takes.lengths:
            self._pass_ids(m)
        ends, bad = core.o.payload.last, Const(0)
        if self.tells:
            bad = core.o.payload.user[0]
        if self.tells and self.words > 1:
            word, failed = Counter(self.words, "word"), Signal()
            word_ends = named(m, core.o.valid & core.o.ready & ends, "word_ends")
            word.count(m, word_ends)
            ends, bad = ends & word.last, bad | failed
            with m.If(word_ends):
                m.d.sync += failed.eq(bad & ~word.last)
        may_go = self._pass_frames(
            m, core.o.valid, ends, bad=bad | self._flag("bad"), broken=self._flag("broken")
        )
        m.d.comb += core.o.ready.eq(may_go)
        return m

    def _pass_ids(self, m: Module) -> None:
        """Each frame's chain goes through the core, or beside it if all have the same code here."""
        i, o, core, ids = self.i, self.o, self.core, self._ids
        if ids is None:
            m.d.comb += [core.i.payload.id.eq(i.payload.id), o.payload.id.eq(core.o.payload.id)]
            return
        m.submodules.ids = ids
        in_frame = Signal()
        has_room = named(m, in_frame | ids.i.ready, "has_room")
        taken = named(m, i.valid & i.ready, "taken")
        with m.If(taken):
            m.d.sync += in_frame.eq(~i.payload.last)
        m.d.comb += [
            core.i.valid.eq(i.valid & has_room),
            i.ready.eq(core.i.ready & has_room),
            ids.i.valid.eq(taken & ~in_frame),
            ids.i.payload.eq(i.payload.id),
            ids.o.ready.eq(o.valid & o.ready & o.payload.last),
            o.payload.id.eq(ids.o.payload),
        ]

    def _widened(self, beat: Value) -> Value:
        """The values at the size that the core takes. A hard bit becomes a noiseless symbol."""
        bits, wanted = self.takes.bits, len(self.core.i.payload.data) // self.takes.width
        if bits == wanted:
            return beat
        below = Const(1 << wanted - 2 if bits == 1 else 0, wanted - bits)
        return joined(Cat(below, lane) for lane in lanes_of(beat, bits))


def next_key(m: Module, lfsr: Lfsr, past: Value, width: int) -> tuple[Value, Value]:
    """A beat of the sequence, and the `past` that follows it. The oldest bit of that is lowest."""
    before = units(lfsr.degree)
    sums = unrolled(lfsr.taps, before, [0] * width)
    key = named(m, joined(xor_of([past[at] for at in set_bits(each)]) for each in sums), "key")
    return key[::-1], Cat(past, key)[width:]


class SoftDescrambler(Block):
    """Inverts each soft value for which the sequence has a 1. That restarts with each frame."""

    latency = 1

    def __init__(self, lfsr: Lfsr, frames: Format) -> None:
        self._lfsr = lfsr
        self._allow(frames.width * (frames.bits + 2) + 4, 3)
        self._declare(frames, frames)

    def elaborate(self, platform: Any) -> Module:
        m, i, o, lfsr = Module(), self.i, self.o, self._lfsr
        past = Signal(lfsr.degree, init=reflect(lfsr.init, lfsr.degree))
        key, following = next_key(m, lfsr, past, self.takes.width)
        picks = named(m, ~key if lfsr.inverted else key, "picks")
        m.d.comb += i.ready.eq(~o.valid | o.ready)
        with m.If(i.ready):
            m.d.sync += o.valid.eq(i.valid)
        with m.If(i.ready & i.valid):
            m.d.sync += [
                o.payload.data.eq(inverted(i.payload.data, self.takes.bits, picks)),
                o.payload.last.eq(i.payload.last),
                past.eq(Mux(i.payload.last, past.init, following)),
            ]
        return m
