"""The blocks at a chain's ports, and those between two stages."""

from collections.abc import Sequence
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out, connect, flipped

from xorweave.design.pace import Timing

from ..core.estimate import counter_luts
from ..logic.dataflow import Shape
from ..parts.code_gate import tid_of
from ..parts.counters import Counter, index_bits
from ..parts.gearbox import Gearbox
from ..parts.lanes import chosen
from ..parts.part import held, named
from ..parts.per_code import by_code
from ..parts.queue import Queue
from ..parts.ram import ram, ram_luts
from ..parts.skid_buffer import SkidBuffer
from .block import Block, Format

_QUEUED_BEATS = 4


class Intake(Block):
    """Counts the beats of each frame. One that a tlast cuts short is filled up with zeros."""

    framing_error: Signal

    def __init__(self, frames: Format, shape: Shape, *, tells: bool) -> None:
        self._allow(counter_luts(frames.beats, shape) + frames.width * frames.bits + 6, 2)
        self._declare(frames, frames, tells=tells, framing_error=Out(1))

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        filling = Signal()
        if self.takes.lengths:
            filled = Signal(len(i.payload.id), reset_less=True, name="filled_id")
            m.d.comb += o.payload.id.eq(Mux(filling, filled, i.payload.id))
            m.d.sync += filled.eq(o.payload.id)
        beat = Counter([each.beats for each in self.takes.members], "beat", tid_of(o))
        may_go = self._pass_frames(m, i.valid | filling, beat.last, bad=filling)
        goes = named(m, (i.valid | filling) & may_go, "goes")
        beat.count(m, goes)
        m.d.comb += [
            i.ready.eq(may_go & ~filling),
            o.payload.data.eq(Mux(filling, 0, i.payload.data)),
            o.payload.last.eq(beat.last),
        ]
        with m.If(goes):
            m.d.sync += filling.eq((filling | i.payload.last) & ~beat.last)
        m.d.sync += self.framing_error.eq(goes & ~filling & (i.payload.last != beat.last))
        return m


class Outlet(Block):
    """Registers the output, and marks the end of each frame.

    On an endless line, the frames have these `lengths` in turn. `bad` goes with a last beat.
    """

    latency = 1
    bad: Signal

    def __init__(self, beats: Format, *, told: bool, lengths: Sequence[int] = ()) -> None:
        self._lengths = lengths
        self._buffer = SkidBuffer(beats.signature)
        self._include([self._buffer])
        self._allow(2 * max(lengths, default=0).bit_length() + 3, 3)
        self._declare(beats, beats, told=told, bad=Out(1))

    def elaborate(self, platform: Any) -> Module:
        m, o, width = Module(), self.o, self.takes.width
        m.submodules.buffer = buffer = self._buffer
        connect(m, flipped(self.i), buffer.i)
        beat = buffer.o.payload
        m.d.comb += buffer.o.ready.eq(self._pass_frames(m, buffer.o.valid, beat.last))
        unused = [width - each.last_lanes for each in self.takes.members]
        m.d.comb += [o.payload.eq(beat), self.bad.eq(beat.last & self._flag("bad"))]
        if most := max(unused):
            kept = [(1 << most) - (1 << lanes) for lanes in unused]
            used = named(m, by_code(tid_of(buffer.o), kept), "last_lanes")
            end = beat.data[:most]
            m.d.comb += o.payload.data[:most].eq(
                Mux(beat.last, end & used if any(kept) else 0, end)
            )
        if self._lengths:
            self._count_line(m)
        return m

    def _count_line(self, m: Module) -> None:
        o, width, lengths = self.o, self.takes.width, self._lengths
        left = Signal(range(max(lengths) + 1), init=lengths[0])  # of the frame, from this beat on
        turn = Counter(len(lengths), "turn")
        gives = named(m, o.valid & o.ready, "gives")
        turn.count(m, gives & o.payload.last)
        following = chosen(turn.value, [Const(each - width) for each in [*lengths[1:], lengths[0]]])
        m.d.comb += o.payload.last.eq(left <= width)
        with m.If(gives):
            m.d.sync += left.eq(left + Mux(o.payload.last, following, -width))


class Converter(Block):
    """Cuts the stream into the beats and words that the next block takes.

    If it is `queued`, a few beats can wait behind it, so that uneven beats cost no clock. For a
    list of chains it holds one word at a time, whose last beat tells the gearbox of its length.
    """

    def __init__(self, takes: Format, gives: Format, shape: Shape, *, queued: bool) -> None:
        self._gearbox = Gearbox(
            takes.width,
            gives.width,
            shape,
            bits=takes.bits,
            sizes=sorted({each.last_lanes for each in takes.members}),
            length=None if takes.lengths else gives.length,
            flushes=bool(takes.lengths),
            reserve=takes.last_lanes != takes.width and not takes.lengths,
        )
        self._queue = Queue(gives.signature, _QUEUED_BEATS) if queued else None
        parts = [self._gearbox] if self._queue is None else [self._gearbox, self._queue]
        self._include(parts)
        self.latency = sum(part.latency for part in parts)
        self.frames_held = 1 + -(-self.latency * gives.width // (gives.length or 1 << 30))
        self._declare(takes, gives)

    def timing(self, tid: int) -> Timing:
        return Timing(self.latency, self.gives.members[tid].beats + self.latency + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.gearbox = gearbox = self._gearbox
        target = self.o
        if self._queue is not None:
            m.submodules.queue = self._queue
            connect(m, self._queue.o, flipped(self.o))
            target = self._queue.i
        for source, sink in ((self.i, gearbox.i), (gearbox.o, target)):
            m.d.comb += [
                sink.valid.eq(source.valid),
                sink.payload.data.eq(source.payload.data),
                sink.payload.last.eq(source.payload.last),
                source.ready.eq(sink.ready),
            ]
        if self.takes.lengths:
            sizes = [each.last_lanes for each in self.takes.members]
            size = named(m, by_code(self.i.payload.id, sizes), "size")
            m.d.comb += gearbox.i.payload.size.eq(size)
            taken = self.i.valid & self.i.ready
            m.d.comb += target.payload.id.eq(held(m, self.i.payload.id, taken, "held_id"))
        return m


class Reservoir(Block):
    """Holds the beats that come while the next block pauses."""

    latency = 2

    def __init__(self, beats: Format, depth: int, shape: Shape) -> None:
        self._size = index_bits(depth)
        self._allow(ram_luts(beats.width * beats.bits + 1, 1 << self._size, shape))
        self._allow(3 * self._size + 4, 3)
        self.frames_held = 1 + (1 << self._size) // beats.beats
        self._declare(beats, beats)

    def elaborate(self, platform: Any) -> Module:
        m, i, o, size = Module(), self.i, self.o, self._size
        writer, reader = ram(m, "beats", len(Value.cast(i.payload)), 1 << size)
        # Each place has a bit more than an address, which tells a full RAM from an empty one.
        written, read = Signal(size + 1), Signal(size + 1)
        m.d.comb += [
            i.ready.eq(written != read ^ (1 << size)),
            writer.en.eq(i.valid & i.ready),
            writer.addr.eq(written),
            writer.data.eq(i.payload),
            reader.en.eq((written != read) & (~o.valid | o.ready)),
            reader.addr.eq(read),
            o.payload.eq(reader.data),
        ]
        m.d.sync += [written.eq(written + writer.en), read.eq(read + reader.en)]
        with m.If(~o.valid | o.ready):
            m.d.sync += o.valid.eq(reader.en)
        return m


def is_uneven(takes: Format, gives: Format) -> bool:
    """Whether a converter between these would give its beats at no steady pace."""
    wide, narrow = max(takes.width, gives.width), min(takes.width, gives.width)
    formats = *takes.members, *gives.members
    return wide % narrow > 0 or any(each.last_lanes != each.width for each in formats)
