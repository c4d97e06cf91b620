"""Memories in which words, and their errors, wait."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, connect, flipped

from ...core.estimate import memory_luts
from ...levels.memories import SPARE_CLOCKS
from ...logic.dataflow import Shape
from ...logic.memory import WideMemory
from ..framing import index_bits
from ..part import Part
from . import links

_BLOCK_RAM_BITS = 2048
_LEVELS_TO_SPARE = 48
_LUT_RAM_ADDRESS_BITS = {4: 4, 6: 6}


def spare_clocks(shape: Shape) -> int:
    """How far a buffer's reads may fall behind its writes before its data needs delaying."""
    return _LEVELS_TO_SPARE // shape.levels if shape.levels else 0


class WordBuffer(Part):
    """Holds a few words, each in a slot.

    Its latency is that of a read. A place must not be read on the clock that it is written.
    If it `lags`, its slots allow for `spare_clocks` more. With `lut_ram` in its shape it is in
    banks of one LUT RAM's depth, and the choice among them comes after their registers.
    """

    title = "word buffer"
    latency = 1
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
    ) -> None:
        self._spare = spare_clocks(shape) * lags
        self.purpose = purpose
        self._slot_bits = index_bits(slots)
        self._depth = max(2, beats) << self._slot_bits
        self._bank_bits = index_bits(self._depth)
        self._style = "block" if beats > 32 and self._depth * width >= _BLOCK_RAM_BITS else None
        if shape.lut_ram:
            self._bank_bits = min(self._bank_bits, _LUT_RAM_ADDRESS_BITS[shape.fan_in])
            self._style = "distributed"
        self._banks = banks = -(-self._depth >> self._bank_bits)
        self._depth = min(self._depth, 1 << self._bank_bits)
        memories = banks * memory_luts(width, self._depth, shape, style=self._style)
        choices = (banks - 1) * (1 + width * 2 // (shape.fan_in - 1))
        self._allow(memories + choices + 2 * self._slot_bits + 3)
        write, read = links.write_port(width, beats), links.read_port(width, beats)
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
            words = [Mux(flag, x[1], x[0]) if x[1:] else x[0] for x in pairs]
        m.d.comb += self.read.data.eq(words[0])
        return m

    def _bank(self, m: Module, suffix: str, writes: Value, written: Value, read: Value) -> Value:
        attrs: dict[str, int | str] = {"no_rw_check": 1, "uninitialised": 1}
        if self._style:
            attrs["ram_style"] = self._style
        if self._spare:
            attrs[SPARE_CLOCKS] = self._spare
        memory = WideMemory(shape=len(self.write.data), depth=self._depth, init=[], attrs=attrs)
        m.submodules[f"memory{suffix}"] = memory
        writer, reader = memory.write_port(), memory.read_port()
        reader.data.name = f"out{suffix}"
        m.d.comb += [
            writer.en.eq(writes),
            writer.addr.eq(written),
            writer.data.eq(self.write.data),
            reader.en.eq(self.read.en),
            reader.addr.eq(read),
        ]
        return Value.cast(reader.data)

    def _address(self, m: Module, port: Any, side: str) -> Value:
        slot = Signal(self._slot_bits, name=f"{side}_slot")
        with m.If(port.word_done):
            m.d.sync += slot.eq(slot + 1)
        return Cat(slot, port.beat)


class ErrorBuffer(Part):
    """Holds each word's errors until its verdict, and gives them back first beat first.

    They come last beat first if `backward`. Reading starts `wait` clocks after the first of them
    is written, and takes `reads` beats.
    """

    title = "error buffer"
    latency = WordBuffer.latency
    i: Any
    read: Any

    def __init__(self, job: links.Job, *, backward: bool, wait: int, reads: int) -> None:
        bits, beats = job.format.beat_bits, job.format.word_beats
        self._backward = backward
        self._first_place = beats - 1 if backward else 0
        # A slot is free again once the beats that are wanted have been read. Going backward, the
        # last of those is written first and read last.
        longest = wait + (2 * reads - 1 - beats if backward else 0)
        slots = max(2, (longest + spare_clocks(job.format.shape)) // beats + 1)
        self._buffer = WordBuffer(bits, beats, slots, job.format.shape, lags=True)
        self._include([self._buffer])
        self._allow(index_bits(beats) + 2)
        super().__init__({"i": In(links.errors(job)), "read": In(links.read_port(bits, beats))})

    def elaborate(self, platform: Any) -> Module:
        m, i, write = Module(), self.i, self._buffer.write
        m.submodules += self._buffer
        error_beat = Signal(len(write.beat), init=self._first_place)
        following = error_beat - 1 if self._backward else error_beat + 1
        with m.If(i.valid):
            m.d.sync += error_beat.eq(Mux(i.last, self._first_place, following))
        m.d.comb += [
            write.en.eq(i.valid),
            write.beat.eq(error_beat),
            write.data.eq(i.pattern),
            write.word_done.eq(i.valid & i.last),
        ]
        connect(m, flipped(self.read), self._buffer.read)
        return m
