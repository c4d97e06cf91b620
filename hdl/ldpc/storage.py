"""Tables and memories, in the forms that synthesis infers."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from xorweave.common.errors import TooLargeError

from ..core.estimate import memory_luts
from ..logic.dataflow import Shape, rom_cost
from ..logic.memory import WideMemory
from ..stream.framing import index_bits
from ..stream.part import Part

MAX_TABLE_BITS = 1 << 22
_WIDEST_ROM = 4096  # Python refuses to print much longer numbers


class Table:
    """Named columns of numbers, side by side in a ROM. Equal columns are stored once."""

    def __init__(self, name: str, columns: Mapping[str, Sequence[int]]) -> None:
        self._name = name
        self._columns = {title: tuple(map(int, values)) for title, values in columns.items()}
        self._depth = max(map(len, columns.values()))
        self._counting = tuple(range(self._depth))
        varied = (x for x in self._columns.values() if len(set(x)) > 1 and x != self._counting)
        self._widths = {values: max(values).bit_length() for values in varied}
        self.width = sum(self._widths.values())
        if self.width * self._depth > MAX_TABLE_BITS:
            raise TooLargeError(
                f"its table of {name} would have {self.width * self._depth:,} bits, "
                f"and the limit is {MAX_TABLE_BITS:,}"
            )

    def luts(self, shape: Shape) -> int:
        """A deep one goes into block RAM."""
        if self._depth > 1 << shape.fan_in + 2:
            return 0
        return rom_cost(index_bits(self._depth), self.width, shape.fan_in)[1]

    def read(self, m: Module, address: Value, enable: Value | None = None) -> dict[str, Value]:
        """With an `enable`, the values come a clock later."""
        stored = self._stored(m, address, enable)
        found: dict[tuple[int, ...], Value] = {}
        start = 0
        for values, width in self._widths.items():
            found[values] = stored[start : start + width]
            start += width
        result = {}
        for title, values in self._columns.items():
            if len(set(values)) == 1:
                result[title] = Const(values[0], max(1, values[0].bit_length()))
                continue
            if values not in found:
                found[values] = self._address_again(m, address, enable)
            result[title] = Signal(len(found[values]), name=title)
            m.d.comb += result[title].eq(found[values])
        return result

    def _address_again(self, m: Module, address: Value, enable: Value | None) -> Value:
        if enable is None:
            return address
        held = Signal(len(address), reset_less=True, name=f"{self._name}_address")
        with m.If(enable):
            m.d.sync += held.eq(address)
        return held

    def _stored(self, m: Module, address: Value, enable: Value | None) -> Value:
        rows = [0] * self._depth
        for values, width in reversed(self._widths.items()):
            rows = [row << width | value for row, value in zip(rows, values, strict=True)]
        parts = []
        for start in range(0, self.width, _WIDEST_ROM):
            width = min(_WIDEST_ROM, self.width - start)
            init = [row >> start & (1 << width) - 1 for row in rows]
            rom = Memory(shape=width, depth=1 << len(address), init=init)
            m.submodules[self._name + (f"_{start}" if start else "")] = rom
            port = rom.read_port(domain="comb" if enable is None else "sync")
            port.data.name = "entry"
            m.d.comb += port.addr.eq(address)
            if enable is not None:
                m.d.comb += port.en.eq(enable)
            parts.append(port.data)
        return Cat(parts)


def ram(m: Module, name: str, width: int, depth: int) -> tuple[Any, Any]:
    """Its write port and its read port. A read takes a clock, and must not meet a write."""
    attrs = {"no_rw_check": 1, "uninitialised": 1}
    memory = WideMemory(shape=width, depth=max(2, depth), init=[], attrs=attrs)
    m.submodules[name] = memory
    writer, reader = memory.write_port(), memory.read_port()
    reader.data.name = f"{name}_out"
    return writer, reader


def ram_luts(width: int, depth: int, shape: Shape) -> int:
    return memory_luts(width, depth, shape, style="block" if depth > 64 else None)


def write_side(width: int, columns: int, note_bits: int = 0) -> wiring.Signature:
    """While there is `room`, a word is written in any order. `done` hands it on, with a `note`."""
    members = {"en": 1, "column": index_bits(columns), "data": width, "done": 1, "note": note_bits}
    return wiring.Signature({name: Out(bits) for name, bits in members.items()} | {"room": In(1)})


def read_side(width: int, columns: int, note_bits: int = 0) -> wiring.Signature:
    """While a word is `waiting`, `data` comes a clock after `en`. `done` frees its place."""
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
