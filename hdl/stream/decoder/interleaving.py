"""Decoding interleaved words: in turn through one decoder, or side by side in several."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out, connect, flipped

from xorweave.codes.composite import InterleavedCode
from xorweave.design.cores import UnsuitedError

from ...core.component import in_port_order
from ...core.estimate import counter_luts
from ...logic.dataflow import Shape
from ...parts.counters import Counter, index_bits
from ...parts.framing import check_tlast
from ...parts.lanes import lanes_of
from ...parts.part import DiagramBox, Part
from ...parts.skid_buffer import SkidBuffer
from ...parts.word_buffers import WordBuffer
from ...parts.word_format import WordFormat
from ..links import DecoderSpec, decoded, received
from .regrouping import Narrower, Widener
from .word_decoder import DecoderBody, WordDecoder


def decoder_for(spec: DecoderSpec) -> DecoderBody:
    if spec.depth == 1:
        return WordDecoder(spec)
    if spec.format.width == 1:
        return InTurn(spec)
    return Regrouped(spec) if spec.format.width % spec.depth else SideBySide(spec)


def _each_word(spec: DecoderSpec) -> DecoderSpec:
    """The specification for one of the interleaved words."""
    code, width = spec.format.code, spec.format.width
    assert isinstance(code, InterleavedCode)
    if code.wire.mask or code.wire.pad:
        raise UnsuitedError("interleaved words are decoded only without a mask or padding")
    word = code.base.with_wire(basis=code.wire.basis)
    if code.checks_moved:
        checks = sorted({at // code.depth for at in code.check_positions})
        if len(checks) != word.redundancy:
            raise UnsuitedError("the checks must be at the same places in each interleaved word")
        word = word.with_checks(checks)
    lanes = max(1, width // code.depth)
    return replace(spec, format=WordFormat(word, lanes, msb_first=False, shape=spec.format.shape))


class Transposer(Part):
    """Frames of `rows` x `columns` beats go in row by row, and come out column by column.

    One frame is written while the last is read. Its latency is from a frame's last beat in to its
    first beat out.
    """

    latency = 1 + WordBuffer.latency
    i: stream.Interface
    o: stream.Interface

    def _plan_frames(self, bits: int, rows: int, columns: int, shape: Shape) -> None:
        self._rows = rows
        self._columns = columns
        self._buffer = WordBuffer(bits, beats=rows * columns, slots=2, shape=shape)
        self._include([self._buffer])
        counters = sum(counter_luts(length, shape) for length in (rows, columns, rows * columns))
        self._allow(counters + 2 * index_bits(rows * columns) + 8, 3)

    def _write(self, m: Module, data: Value, cut: Value | None = None) -> Counter:
        """Store the input, and return the count of a frame's beats, which `cut` restarts."""
        m.submodules += self._buffer
        write = self._buffer.write
        place = Counter(self._rows * self._columns, "in_beat")
        place.count(m, write.en, None if cut is None else write.en & cut)
        m.d.comb += [
            write.en.eq(self.i.valid & self.i.ready),
            write.beat.eq(place.value),
            write.data.eq(data),
            write.word_done.eq(write.en & place.last),
        ]
        return place

    def _read(self, m: Module, *, by_column: bool) -> None:
        """Drive the output. Its `last` ends each column if `by_column`, and else each frame."""
        o, read = self.o, self._buffer.read
        row = Counter(self._rows, "row")
        column = Counter(self._columns, "column")
        frames = Signal(2)
        address = Signal(index_bits(self._rows * self._columns))
        ends = Signal()
        m.d.comb += [
            self.i.ready.eq(~frames[1]),
            read.en.eq(frames.any() & (~o.valid | o.ready)),
            read.beat.eq(address),
            read.word_done.eq(read.en & row.last & column.last),
            o.payload.last.eq(ends),
        ]
        row.count(m, read.en)
        column.count(m, read.en & row.last)
        next_column = Mux(column.last, 0, column.value + 1)
        with m.If(read.en):
            m.d.sync += address.eq(Mux(row.last, next_column, address + self._columns))
            m.d.sync += ends.eq(row.last if by_column else row.last & column.last)
        with m.If(~o.valid | o.ready):
            m.d.sync += o.valid.eq(read.en)
        m.d.sync += frames.eq(frames + self._buffer.write.word_done - read.word_done)


class Deinterleaver(Transposer):
    """Takes a frame, and gives its words one after another. Drops a frame that is cut short."""

    title = "frame to words"
    framing_error: Signal

    def __init__(self, spec: DecoderSpec, depth: int) -> None:
        beats = received(spec)
        super().__init__({"i": In(beats), "o": Out(beats), "framing_error": Out(1)})
        rows = spec.format.word_beats // depth
        self._plan_frames(len(_without_last(self.i)), rows, depth, spec.format.shape)

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        place = self._write(m, _without_last(i), cut=i.payload.last)
        check_tlast(m, i, i.valid & i.ready, place.last, self.framing_error)
        self._read(m, by_column=True)
        m.d.comb += _without_last(self.o).eq(self._buffer.read.data)
        return m


class Interleaver(Transposer):
    """Takes a frame's messages one after another, and gives them as one, with one status."""

    title = "words to frame"

    def __init__(self, spec: DecoderSpec, word: DecoderSpec, depth: int) -> None:
        super().__init__({"i": In(decoded(word)), "o": Out(decoded(spec))})
        frames, status_bits = spec.format, len(self.o.payload.user)
        columns = frames.message_beats // depth
        self._plan_frames(frames.beat_bits, depth, columns, frames.shape)
        self._statuses = WordBuffer(
            status_bits, beats=1, slots=2, shape=frames.shape, purpose="Holds each frame's status."
        )
        self._allow(2 * status_bits)
        self._include([self._statuses])

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        frames, statuses = self._buffer, self._statuses
        place = self._write(m, i.payload.data)
        m.submodules.status = statuses
        so_far = Signal(len(o.payload.user))
        with m.If(frames.write.en):
            m.d.sync += so_far.eq(Mux(place.last, 0, statuses.write.data))
        self._read(m, by_column=False)
        m.d.comb += [
            statuses.write.en.eq(frames.write.word_done),
            statuses.write.data.eq(_combined([so_far, i.payload.user])),
            statuses.write.word_done.eq(frames.write.word_done),
            statuses.read.en.eq(frames.read.en),
            statuses.read.word_done.eq(frames.read.word_done),
            o.payload.data.eq(frames.read.data),
            o.payload.user.eq(Mux(o.payload.last, statuses.read.data, 0)),
        ]
        return m


class InTurn(DecoderBody):
    """A frame's words go through one decoder, one after another."""

    def __init__(self, spec: DecoderSpec) -> None:
        word = _each_word(spec)
        self._front = Deinterleaver(spec, spec.depth)
        self._decoder = decoder_for(word)
        self._back = Interleaver(spec, word, spec.depth)
        # Each transposer's output goes on until the next part has the last beat that it needs.
        self._to_last_word = self._front.latency + spec.format.word_beats - 1
        self._from_last_word = self._decoder.message_span + self._back.latency
        self.latency = self._to_last_word + self._decoder.latency + self._from_last_word
        self.message_span = spec.format.message_beats - 1
        self.method = self._decoder.method
        self._include([self._front, self._decoder, self._back])
        self._declare(spec)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.to_words = self._front
        m.submodules += self._decoder
        m.submodules.to_frame = self._back
        connect(m, flipped(self.i), self._front.i)
        connect(m, self._front.o, self._decoder.i)
        connect(m, self._decoder.o, self._back.i)
        connect(m, self._back.o, flipped(self.o))
        m.d.comb += self.framing_error.eq(self._front.framing_error)
        return m

    def blocks(self) -> list[DiagramBox]:
        return [
            DiagramBox(self._front.title, self._to_last_word),
            *self._decoder.blocks(),
            DiagramBox(self._back.title, self._from_last_word),
        ]


class SideBySide(DecoderBody):
    """Each of a frame's words has a decoder of its own.

    They get the same handshakes, so they stay in step and the first speaks for all. They
    share one output buffer, so a beat holds until it is taken whatever state they started in.
    """

    def __init__(self, spec: DecoderSpec) -> None:
        self._frames = spec.format
        word = _each_word(spec)
        self._output = None
        self._decoders: list[DecoderBody]
        if word.depth > 1 or spec.format.shape.levels:  # its output has a buffer already
            self._decoders = [decoder_for(word) for _ in range(spec.depth)]
        else:
            self._decoders = [WordDecoder(word, buffered=False) for _ in range(spec.depth)]
            self._output = SkidBuffer(decoded(spec))
            self._include([self._output])
        self.latency = sum(block.latency for block in self.blocks() if not block.between)
        self.message_span = self._decoders[0].message_span
        self.method = self._decoders[0].method
        self._include(self._decoders)
        self._allow((spec.depth - 1) * spec.count_bits)
        self._declare(spec)

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        o = self.o if self._output is None else self._output.i
        fields = [name for name, _ in i.payload.shape() if name != "last"]
        for index, decoder in enumerate(self._decoders):
            m.submodules[f"word{index}"] = decoder
            for name in fields:
                m.d.comb += decoder.i.payload[name].eq(self._share(i.payload[name], index))
            m.d.comb += [
                decoder.i.valid.eq(i.valid),
                decoder.i.payload.last.eq(i.payload.last),
                decoder.o.ready.eq(o.ready),
                self._share(o.payload.data, index).eq(decoder.o.payload.data),
            ]
        first = self._decoders[0]
        m.d.comb += [
            i.ready.eq(first.i.ready),
            o.valid.eq(first.o.valid),
            o.payload.last.eq(first.o.payload.last),
            o.payload.user.eq(_combined([decoder.o.payload.user for decoder in self._decoders])),
            self.framing_error.eq(first.framing_error),
        ]
        if self._output is not None:
            m.submodules.out = self._output
            connect(m, self._output.o, flipped(self.o))
        return m

    def _share(self, port: Value, index: int) -> Value:
        """The lanes of a port that belong to one word."""
        lanes = lanes_of(port, len(port) // self._frames.width)
        return Cat(in_port_order(lanes, self._frames.msb_first)[index :: len(self._decoders)])

    def blocks(self) -> list[DiagramBox]:
        blocks, depth = self._decoders[0].blocks(), len(self._decoders)
        copies = [block._replace(copies=block.copies * depth) for block in blocks]
        return copies if self._output is None else copies + self._output.blocks()


class FrameStore(Deinterleaver):
    """Holds each frame until it is whole. Drops one that is cut short."""

    title = "frame store"


class MessageStore(Interleaver):
    """Holds each frame's message while it leaves in narrower beats."""

    title = "message store"


class Regrouped(DecoderBody):
    """Decodes side by side at the next width that is a multiple of the depth.

    The stores let those decoders meet only whole frames, and never wait for the narrower output.
    """

    def __init__(self, spec: DecoderSpec) -> None:
        frames = spec.format
        width = frames.width + -frames.width % spec.depth
        wide = replace(spec, format=WordFormat(frames.code, width, False, frames.shape))
        self._front, decoder = FrameStore(spec, 1), SideBySide(wide)
        back = MessageStore(wide, wide, 1)
        self._parts: dict[str, Any] = {
            "frames": self._front,
            "widener": Widener(spec, wide),
            "wide_beat": SkidBuffer(received(wide)),
            "words": decoder,
            "messages": back,
            "narrower": Narrower(spec, wide),
            "out": SkidBuffer(decoded(spec)),
        }
        to_last_beat = self._front.latency + frames.word_beats - 1
        self._blocks = [
            DiagramBox(FrameStore.title, to_last_beat),
            DiagramBox(Widener.title, self._parts["widener"].latency + SkidBuffer.latency),
            *decoder.blocks(),
            DiagramBox(MessageStore.title, decoder.message_span + back.latency),
            DiagramBox(Narrower.title, SkidBuffer.latency),
        ]
        self.latency = sum(block.latency for block in self._blocks if not block.between)
        self.message_span = frames.message_beats - 1
        self.method = decoder.method
        self._include(self._parts.values())
        self._declare(spec)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, part in self._parts.items():
            m.submodules[name] = part
        connect(m, flipped(self.i), self._front.i)
        for earlier, later in pairwise(self._parts.values()):
            connect(m, earlier.o, later.i)
        connect(m, self._parts["out"].o, flipped(self.o))
        m.d.comb += self.framing_error.eq(self._front.framing_error)
        return m

    def blocks(self) -> list[DiagramBox]:
        return self._blocks


def _without_last(end: stream.Interface) -> Value:
    return Value.cast(end.payload)[:-1]


def _combined(statuses: Sequence[Value]) -> Value:
    """One status for a frame from those of its words: counts add, and one failure fails it."""
    counts = [status[1:] for status in statuses]
    while len(counts) > 1:
        counts = [*counts[2:], counts[0] + counts[1]]
    return Cat(Cat(status[0] for status in statuses).any(), counts[0])
