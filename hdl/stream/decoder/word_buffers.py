"""Memories in which words, and their errors, wait."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, connect, flipped

from ...core.estimate import memory_luts
from ...levels.memories import SPARE_CLOCKS
from ...logic.dataflow import Shape
from ..framing import index_bits
from ..part import Part
from .locators import links

_BLOCK_RAM_BITS = 2048
_LEVELS_TO_SPARE = 48


def spare_clocks(shape: Shape) -> int:
    """How far a buffer's reads may fall behind its writes before its data needs delaying."""
    return _LEVELS_TO_SPARE // shape.levels if shape.levels else 0


class WordBuffer(Part):
    """Holds a few words, each in a slot.

    Its latency is that of a read. A place must not be read on the clock that it is written.
    If it `lags`, its slots allow for `spare_clocks` more.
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
        self._in_block_ram = beats > 32 and self._depth * width >= _BLOCK_RAM_BITS
        memory = memory_luts(width, self._depth, shape, in_block_ram=self._in_block_ram)
        self._allow(memory + 2 * self._slot_bits + 3)
        write, read = links.write_port(width, beats), links.read_port(width, beats)
        super().__init__({"write": In(write), "read": In(read)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        attrs: dict[str, int | str] = {"no_rw_check": 1, "uninitialised": 1}
        if self._in_block_ram:
            attrs["ram_style"] = "block"
        if self._spare:
            attrs[SPARE_CLOCKS] = self._spare
        memory = Memory(shape=len(self.write.data), depth=self._depth, init=[], attrs=attrs)
        m.submodules.memory = memory
        writer, reader = memory.write_port(), memory.read_port()
        reader.data.name = "out"
        m.d.comb += [
            writer.en.eq(self.write.en),
            writer.addr.eq(self._address(m, self.write, "write")),
            writer.data.eq(self.write.data),
            reader.en.eq(self.read.en),
            reader.addr.eq(self._address(m, self.read, "read")),
            self.read.data.eq(reader.data),
        ]
        return m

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
