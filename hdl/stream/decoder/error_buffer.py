"""The memory in which a word's errors wait for its verdict."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, connect, flipped

from ...parts.counters import index_bits
from ...parts.part import Part
from ...parts.word_buffers import WordBuffer, read_port, spare_clocks
from .. import links


class ErrorBuffer(Part):
    """Holds each word's errors until its verdict, and gives them back first beat first.

    They come last beat first if `backward`. Reading starts `wait` clocks after the first of them
    is written, and takes `reads` beats.
    """

    title = "error buffer"
    latency = WordBuffer.latency
    i: Any
    read: Any

    def __init__(self, spec: links.DecoderSpec, *, backward: bool, wait: int, reads: int) -> None:
        bits, beats = spec.format.beat_bits, spec.format.word_beats
        self._backward = backward
        self._first_place = beats - 1 if backward else 0
        # A slot is free again once the beats that are wanted have been read. Going backward, the
        # last of those is written first and read last.
        longest = wait + (2 * reads - 1 - beats if backward else 0)
        slots = max(2, (longest + spare_clocks(spec.format.shape)) // beats + 1)
        self._buffer = WordBuffer(bits, beats, slots, spec.format.shape, lags=True)
        self._include([self._buffer])
        self._allow(index_bits(beats) + 2)
        super().__init__({"i": In(links.errors(spec)), "read": In(read_port(bits, beats))})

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
