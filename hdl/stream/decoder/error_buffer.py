"""The memory in which a word's errors wait for its verdict."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, connect, flipped

from ...logic.pipeline import delayed
from ...parts.counters import index_bits
from ...parts.part import Part, named
from ...parts.per_code import by_code
from ...parts.word_buffers import WordBuffer, read_port, spare_clocks
from .. import links


class ErrorBuffer(Part):
    """Holds each word's errors until its verdict, and gives them back first beat first.

    They come last beat first if `backward`. Reading starts `wait` clocks after the first of the
    longest word's is written, and takes as many beats as `reads` has for its code. Words are at
    least `period` clocks apart.
    """

    title = "error buffer"
    i: Any
    read: Any

    def __init__(
        self,
        spec: links.DecoderSpec,
        *,
        backward: bool,
        wait: int,
        reads: Sequence[int],
        period: int,
    ) -> None:
        bits, beats = spec.format.beat_bits, spec.format.word_beats
        lengths = spec.format.beats_by_code
        self._backward = backward
        self._first_places = [length - 1 if backward else 0 for length in lengths]
        # A slot is free again once the beats that are wanted have been read. Going backward, the
        # last of those is written first and read last. Two slots last as long as their two words.
        overlap = max(
            (2 * min(read, later) - 1 if backward else length) - length - later
            for read, length in set(zip(reads, lengths, strict=True))
            for later in set(lengths)
        )
        overlap += wait - beats + spare_clocks(spec.format.shape)
        slots = 2 + max(0, overlap // period + 1)
        self._buffer = WordBuffer(
            bits, beats, slots, spec.format.shape, lags=True, ranks=spec.ram_ranks
        )
        self.latency = self._buffer.latency
        self._include([self._buffer])
        self._allow(index_bits(beats) + 2)
        super().__init__({"i": In(links.errors(spec)), "read": In(read_port(bits, beats))})

    def elaborate(self, platform: Any) -> Module:
        m, i, write = Module(), self.i, self._buffer.write
        m.submodules += self._buffer
        first = self._first_places[0]
        error_beat = next_beat = Signal(len(write.beat), init=first, name="error_beat")
        starts_differ = len(set(self._first_places)) > 1
        if starts_differ:
            in_word = delayed(m, i.valid & ~i.last, 1, "in_word")
            own_first = by_code(i.code, self._first_places)
            error_beat = named(m, Mux(in_word, next_beat, own_first), "own_beat")
        following = error_beat - 1 if self._backward else error_beat + 1
        with m.If(i.valid):
            m.d.sync += next_beat.eq(following if starts_differ else Mux(i.last, first, following))
        m.d.comb += [
            write.en.eq(i.valid),
            write.beat.eq(error_beat),
            write.data.eq(i.pattern),
            write.word_done.eq(i.valid & i.last),
        ]
        connect(m, flipped(self.read), self._buffer.read)
        return m
