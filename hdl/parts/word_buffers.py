"""A buffer in which a few words wait for a fixed time, so that it needs no handshake."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, Signature

from ..core.estimate import memory_luts
from ..logic.dataflow import Shape
from ..logic.pipeline import delayed
from .counters import index_bits
from .part import Part
from .ram import ram

MOST_BEATS_OUTSIDE_BLOCK_RAM = 32
_BLOCK_RAM_BITS = 2048
_LEVELS_TO_SPARE = 48
_LUT_RAM_ADDRESS_BITS = {4: 4, 6: 6}


def spare_clocks(shape: Shape) -> int:
    """How far a buffer's reads may fall behind its writes before its data needs delaying."""
    return _LEVELS_TO_SPARE // shape.levels if shape.levels else 0


def read_latency(ranks: int) -> int:
    """The clocks that a read takes, with so many `ranks` of registers on each side of the RAM."""
    return 1 + 2 * ranks


class WordBuffer(Part):
    """Holds a few words, each in a slot.

    Its latency is that of a read. A place must not be read on the clock that it is written.
    If it `lags`, its slots allow for `spare_clocks` more. With `lut_ram` in its shape it is in
    banks of one LUT RAM's depth, and the choice among them comes after their registers. Else it
    may have `ranks` of spare registers on each side of its RAM.
    """

    title = "word buffer"
    latency = read_latency(ranks=0)
    write: Any
    read: Any

    def __init__(
        self,
        width: int,
        beats: int,
        slots: int,
        shape: Shape,
        purpose: str = "",
        *,
        lags: bool = False,
        ranks: int = 0,
    ) -> None:
        assert not (ranks and shape.lut_ram)
        self._ranks = ranks
        self.latency = read_latency(ranks)
        self._spare = spare_clocks(shape) if lags else 0
        self.purpose = purpose
        self._slot_bits = index_bits(slots)
        self._depth = max(2, beats) << self._slot_bits
        self._bank_bits = index_bits(self._depth)
        is_large = beats > MOST_BEATS_OUTSIDE_BLOCK_RAM and self._depth * width >= _BLOCK_RAM_BITS
        self._style = "block" if is_large else None
        if shape.lut_ram:
            self._bank_bits = min(self._bank_bits, _LUT_RAM_ADDRESS_BITS[shape.fan_in])
            self._style = "distributed"
        self._banks = banks = -(-self._depth >> self._bank_bits)
        self._depth = min(self._depth, 1 << self._bank_bits)
        memories = banks * memory_luts(width, self._depth, shape, style=self._style)
        choices = (banks - 1) * (1 + width * 2 // (shape.fan_in - 1))
        self._allow(memories + choices + 2 * self._slot_bits + 3)
        write, read = write_port(width, beats), read_port(width, beats)
        super().__init__({"write": In(write), "read": In(read)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        written, read = self._address(m, self.write, "write"), self._address(m, self.read, "read")
        if self._banks == 1:
            m.d.comb += self.read.data.eq(self._bank(m, "", self.write.en, written, read))
            return m
        bits, words = self._bank_bits, []
        for bank in range(self._banks):
            writes = self.write.en & (written[bits:] == bank)
            words.append(self._bank(m, str(bank), writes, written[:bits], read[:bits]))
        bank_read = Signal(len(read) - bits, reset_less=True)
        with m.If(self.read.en):
            m.d.sync += bank_read.eq(read[bits:])
        for flag in bank_read:
            pairs = [words[at : at + 2] for at in range(0, len(words), 2)]
            words = [Mux(flag, pair[1], pair[0]) if len(pair) == 2 else pair[0] for pair in pairs]
        m.d.comb += self.read.data.eq(words[0])
        return m

    def _bank(self, m: Module, suffix: str, writes: Value, written: Value, read: Value) -> Value:
        writer, reader = ram(
            m,
            f"memory{suffix}",
            len(self.write.data),
            self._depth,
            style=self._style,
            spare_clocks=self._spare,
            data_name=f"out{suffix}",
        )
        inputs = {
            "writes": (writer.en, writes),
            "write_address": (writer.addr, written),
            "write_data": (writer.data, self.write.data),
            "reads": (reader.en, self.read.en),
            "read_address": (reader.addr, read),
        }
        for name, (pin, value) in inputs.items():
            m.d.comb += pin.eq(delayed(m, value, self._ranks, name, spare=True))
        return delayed(m, Value.cast(reader.data), self._ranks, "out", spare=True)

    def _address(self, m: Module, port: Any, side: str) -> Value:
        slot = Signal(self._slot_bits, name=f"{side}_slot")
        with m.If(port.word_done):
            m.d.sync += slot.eq(slot + 1)
        return Cat(slot, port.beat)


def write_port(width: int, length: int) -> Signature:
    """The port that writes words of `length` beats. `word_done` moves on to the next word."""
    place = {"en": Out(1), "beat": Out(index_bits(length)), "word_done": Out(1)}
    return Signature({**place, "data": Out(width)})


def read_port(width: int, length: int) -> Signature:
    """The port that reads words of `length` beats. Its data stays until the next read."""
    return Signature({**write_port(width, length).members, "data": In(width)})
