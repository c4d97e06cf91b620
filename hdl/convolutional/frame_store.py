"""Room for two whole frames, which a tail-biting code needs as its start depends on its end."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..core.component import Planned
from ..logic.dataflow import Shape
from ..parts.counters import index_bits
from ..parts.part import beat_stream, named
from ..parts.ram import ram, ram_luts


class FrameStore(Planned):
    """Holds two frames: one is read, in any order, while the next comes in.

    Beats past the first `beats` are lost. The last beat brings the frame's `note`, or with `drop`
    has it forgotten. While `frame.valid`, `frame.final` is the address of the last beat, and a
    `read` gives `data` a clock later. `done` frees the frame, and may come with the last read.
    """

    i: stream.Interface
    frame: Any

    def __init__(self, width: int, beats: int, note_bits: int, shape: Shape) -> None:
        self._beats, address = beats, index_bits(beats)
        self._allow(ram_luts(width, 2 * beats, shape) + 2 * address + note_bits + 12, 2)
        about = {"valid": Out(1), "final": Out(address), "note": Out(note_bits)}
        reading = {"read": In(1), "address": In(address), "data": Out(width), "done": In(1)}
        given = beat_stream(data=width, note=note_bits, drop=1)
        super().__init__({"i": In(given), "frame": Out(wiring.Signature(about | reading))})

    def elaborate(self, platform: Any) -> Module:
        m, i, frame = Module(), self.i, self.frame
        writer, reader = ram(m, "frames", len(frame.data), 2 * max(2, self._beats))
        write_slot = Signal()
        read_slot = Signal()
        overran = Signal()
        beat = Signal(len(frame.address))
        full = [Signal(name=f"full{slot}") for slot in (0, 1)]
        about = Cat(beat, i.payload.note)
        held = [Signal(len(about), name=f"about{slot}") for slot in (0, 1)]
        taken = named(m, i.valid & i.ready, "taken")
        closes = named(m, taken & i.payload.last & ~i.payload.drop, "closes")
        with m.If(taken & i.payload.last):
            m.d.sync += [beat.eq(0), overran.eq(0)]
        with m.Elif(taken & (beat == self._beats - 1)):
            m.d.sync += overran.eq(1)
        with m.Elif(taken):
            m.d.sync += beat.eq(beat + 1)
        m.d.sync += [write_slot.eq(write_slot ^ closes), read_slot.eq(read_slot ^ frame.done)]
        for slot in (0, 1):
            with m.If(closes & (write_slot == slot)):
                m.d.sync += [full[slot].eq(1), held[slot].eq(about)]
            with m.Elif(frame.done & (read_slot == slot)):
                m.d.sync += full[slot].eq(0)
        m.d.comb += [
            i.ready.eq(~(full[0] & full[1])),
            writer.en.eq(taken & ~overran),
            writer.addr.eq(Cat(write_slot, beat)),
            writer.data.eq(i.payload.data),
            frame.valid.eq(full[0] | full[1]),
            Cat(frame.final, frame.note).eq(Mux(read_slot, held[1], held[0])),
            reader.en.eq(frame.read),
            reader.addr.eq(Cat(read_slot, frame.address)),
            frame.data.eq(reader.data),
        ]
        return m
