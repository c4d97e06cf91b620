"""The Viterbi decoder's output."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from xorweave.codes.convolutional import ConvolutionalCode

from ..core.estimate import memory_luts
from ..logic.dataflow import Shape
from ..logic.pipeline import delayed
from ..parts.code_gate import id_field, tid_of
from ..parts.counters import index_bits
from ..parts.part import Part, beat_stream, named, registered
from ..parts.ram import ram
from .sequencer import step_notes
from .traceback import traced_bits

_DEEPEST_LUT_RAM = 256


class Sender(Part):
    """Reads the decided bits in order, encodes them again to count wrong signs, and packs them.

    A bit is sent as it leaves the register, so a frame's tail is never sent, and the count is whole
    with the last bit. The ring of `depth` steps has `room` until its last eight are reached.
    """

    title = "sender"
    notes: Any
    traced: Any
    o: stream.Interface

    def __init__(
        self,
        codes: Sequence[ConvolutionalCode],
        width: int,
        count_bits: int,
        depth: int,
        shape: Shape,
    ) -> None:
        self._code = code = codes[0]
        self._depth = depth
        self.latency = 4 + code.memory
        inputs = {"notes": In(step_notes(codes)), "traced": In(traced_bits(depth))}
        beats = beat_stream(data=width, keep=width, user=count_bits + 1, **id_field(len(codes)))
        super().__init__(inputs | {"o": Out(beats)})
        style = "block" if depth > _DEEPEST_LUT_RAM else None
        rings = memory_luts(len(Value.cast(self.notes.note)), depth, shape, style=style)
        rings += memory_luts(2, depth // 2, shape, style=style)
        counting = 2 * count_bits + 3 * len(code.generators) + (24 if code.end == "bite" else 0)
        self._allow(rings + counting + 2 * width + 3 * index_bits(depth), 3)

    def elaborate(self, platform: Any) -> Module:
        m, notes, traced, o = Module(), self.notes, self.traced, self.o
        running = named(m, ~o.valid | o.ready, "running")
        noted = Signal(index_bits(self._depth))
        sent = Signal(index_bits(self._depth))
        reads = named(m, running & (sent[1:] != traced.decided), "reads")
        with m.If(notes.valid):
            m.d.sync += noted.eq(noted + 1)
        with m.If(reads):
            m.d.sync += sent.eq(sent + 1)
        waiting = named(m, (noted - sent)[: len(sent)], "waiting")
        m.d.sync += notes.room.eq(~waiting[3:].all())
        note_writer, note_reader = ram(m, "notes", len(Value.cast(notes.note)), self._depth)
        bit_writer, bit_reader = ram(m, "pairs", 2, self._depth // 2)
        m.d.comb += [
            note_writer.en.eq(notes.valid),
            note_writer.addr.eq(noted),
            note_writer.data.eq(notes.note),
            note_reader.en.eq(reads),
            note_reader.addr.eq(sent),
            bit_writer.en.eq(traced.valid),
            bit_writer.addr.eq(traced.address),
            bit_writer.data.eq(traced.bits),
            bit_reader.en.eq(reads),
            bit_reader.addr.eq(sent[1:]),
        ]

        inner = Module()
        valid = delayed(inner, reads, 2, "step")
        is_odd = registered(inner, sent[0], "is_odd")
        bit = registered(inner, Mux(is_odd, bit_reader.data[1], bit_reader.data[0]), "traced_bit")
        note = data.View(notes.note.shape(), registered(inner, note_reader.data, "step_note"))
        wrong, leaving = self._encode_again(inner, valid, bit, note)
        self._pack(inner, valid, note, wrong, leaving)
        m.submodules += EnableInserter(running)(inner)
        return m

    def _encode_again(self, m: Module, valid: Value, bit: Value, note: Any) -> tuple[Value, Value]:
        """A clock later: which signs of the step were wrong, and the bit that left the register."""
        code = self._code
        past = Signal(code.memory)
        if code.end == "bite":
            bit = self._repeating_head(m, valid, bit, note)
        register = named(m, Cat(past, bit), "register")
        sums = [(register & generator).xor() for generator in code.generators]
        wrong = Signal(len(sums))
        m.d.sync += wrong.eq(0)
        with m.If(valid):
            signs = (
                Mux(x, note.signs[2 * at + 1], note.signs[2 * at]) for at, x in enumerate(sums)
            )
            m.d.sync += [past.eq(register[1:]), wrong.eq(Cat(signs))]
        return wrong, registered(m, past[0], "leaving")

    def _repeating_head(self, m: Module, valid: Value, bit: Value, note: Any) -> Value:
        """The bit, or after a tail-biting message's end the one from its start."""
        memory = self._code.memory
        head = Signal(memory)
        # Each has a single 1, at the place in the head.
        write_at = Signal(memory, init=1)
        read_at = Signal(memory, init=1)
        bit = named(m, Mux(note.repeats, (head & read_at).any(), bit), "circled_bit")
        with m.If(valid):
            with m.If(note.head):
                m.d.sync += head.eq((head & ~write_at) | Mux(bit, write_at, 0))
            m.d.sync += write_at.eq(Mux(note.head, write_at.shift_left(1), 1))
            m.d.sync += read_at.eq(Mux(note.repeats, read_at.shift_left(1), 1))
        return bit

    def _pack(self, m: Module, valid: Value, note: Any, wrong: Value, bit: Value) -> None:
        """Fills the output beat, and keeps the frame's count, which stops at all ones."""
        o, width = self.o, len(self.o.payload.data)
        leaves = delayed(m, valid & (note.last | note.flag), 1, "leaves")
        ends = delayed(m, valid & note.last, 1, "ends")
        failed = registered(m, note.flag, "failed", 2)
        beat = Signal(width)
        used = Signal(width)
        last = Signal()
        before = named(m, Mux(o.valid, 0, used), "used_before")
        after = named(m, Mux(leaves, Cat(1, before)[:width], before), "used_after")
        m.d.sync += [
            beat.eq(Mux(o.valid, 0, beat) | Mux(leaves & bit, after & ~before, 0)),
            used.eq(after),
            last.eq(ends),
            o.valid.eq(ends | after[-1]),
        ]
        bits = len(o.payload.user) - 1
        count = Signal(bits)
        overflowed = Signal()
        total = named(m, Mux(last, 0, count) + sum(wrong[1:], wrong[0]), "total")
        m.d.sync += [count.eq(total), overflowed.eq((overflowed & ~last) | total[bits:].any())]
        status = Cat(failed, Mux(overflowed, Const((1 << bits) - 1), count))
        m.d.comb += [
            o.payload.data.eq(beat),
            o.payload.keep.eq(used),
            o.payload.last.eq(last),
            o.payload.user.eq(Mux(last, status, 0)),
        ]
        if len(tid_of(o)):
            m.d.comb += o.payload.id.eq(registered(m, note.id, "tid", 2))
