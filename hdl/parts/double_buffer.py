"""A buffer for two words, with a handshake on each side."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic.dataflow import Shape
from .counters import index_bits
from .part import Part
from .ram import ram, ram_luts


def write_side(width: int, columns: int, note_bits: int = 0) -> wiring.Signature:
    """The port through which a `DoubleBuffer` is written.

    While there is `room`, a word is written in any order. `done` hands it on, with a `note`.
    """
    members = {"en": 1, "column": index_bits(columns), "data": width, "done": 1, "note": note_bits}
    return wiring.Signature({name: Out(bits) for name, bits in members.items()} | {"room": In(1)})


def read_side(width: int, columns: int, note_bits: int = 0) -> wiring.Signature:
    """The port through which a `DoubleBuffer` is read.

    While a word is `waiting`, `data` comes a clock after `en`. `done` frees its place.
    """
    asks = {"en": Out(1), "column": Out(index_bits(columns)), "done": Out(1)}
    return wiring.Signature(asks | {"data": In(width), "note": In(note_bits), "waiting": In(1)})


class DoubleBuffer(Part):
    """Room for two words, so that one is written while the other is read."""

    title = "buffer"
    latency = 1
    write: Any
    read: Any

    def __init__(
        self, purpose: str, width: int, columns: int, shape: Shape, note_bits: int = 0
    ) -> None:
        self.purpose = purpose
        self._depth = 2 * max(2, columns)
        self._allow(ram_luts(width, self._depth, shape) + note_bits + 6)
        sizes = width, columns, note_bits
        super().__init__({"write": In(write_side(*sizes)), "read": In(read_side(*sizes))})

    def elaborate(self, platform: Any) -> Module:
        m, write, read = Module(), self.write, self.read
        writer, reader = ram(m, "memory", len(write.data), self._depth)
        write_slot = Signal()
        read_slot = Signal()
        full = Signal()
        m.d.comb += [
            writer.en.eq(write.en),
            writer.addr.eq(Cat(write_slot, write.column)),
            writer.data.eq(write.data),
            reader.en.eq(read.en),
            reader.addr.eq(Cat(read_slot, read.column)),
            read.data.eq(reader.data),
            write.room.eq(~full),
        ]
        m.d.sync += [write_slot.eq(write_slot ^ write.done), read_slot.eq(read_slot ^ read.done)]
        with m.If(write.done & ~read.done):
            m.d.sync += [read.waiting.eq(1), full.eq(read.waiting)]
        with m.Elif(read.done & ~write.done):
            m.d.sync += [read.waiting.eq(full), full.eq(0)]
        if len(write.note):
            notes = [Signal(len(write.note), reset_less=True, name=f"note{x}") for x in (0, 1)]
            for slot, note in enumerate(notes):
                with m.If(write.done & (write_slot == slot)):
                    m.d.sync += note.eq(write.note)
            m.d.comb += read.note.eq(Mux(read_slot, notes[1], notes[0]))
        return m
