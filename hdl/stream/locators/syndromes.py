"""A word's syndromes, summed as its beats arrive."""

from typing import Any

import numpy as np
from amaranth import Cat, Module, Signal
from amaranth.lib.wiring import In, Out

from xorweave.algebra.field import Field, Symbols
from xorweave.algebra.lfsr import step_matrix
from xorweave.algebra.matrix import inverse

from ...core.wire import as_number
from ...logic.dataflow import ZERO, Dataflow, flatten, split
from ...logic.pipeline import delayed
from ...parts.part import Part, registered
from .. import links
from ..division import SymbolRecurrence


class Syndromes(Part):
    """Each beat sets the state to [state, beat] times a matrix over `field`.

    Its latency is from a word's last beat. It needs none, but can wait for a part beside it.
    """

    title = "syndromes"
    i: Any
    o: Any

    def __init__(
        self, spec: links.DecoderSpec, field: Field, matrix: Symbols, latency: int
    ) -> None:
        words, bits = spec.format, matrix.shape[1] * field.bits
        self.latency = latency
        self._first = _cancelling_mask(spec, field, matrix) if spec.keeps_mask else 0
        flow = Dataflow(words.shape)
        state = split(flow.input("state", bits), field.bits)
        lanes = split(flow.input("data", words.beat_bits), words.field.bits)
        lanes = [lane + [ZERO] * (field.bits - len(lane)) for lane in lanes]
        loop = SymbolRecurrence(words.shape, field, matrix)
        following = loop.step(flow, state, lanes)
        sums = loop.state(flow, following)
        self._step = self._plan(flow, {"next": flatten(following), "sums": flatten(sums)})
        self._allow(2, self._step.depth + 1)
        super().__init__({"i": In(links.beats(spec)), "o": Out(links.syndromes(spec, bits))})

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        data = registered(m, i.data, "late_data", self.latency)
        flags = delayed(m, Cat(i.valid, i.ends, i.completes), self.latency, "late_flags")
        valid, ends, completes = flags[0], flags[1], flags[2]
        # With a reset as well, synthesis would spend a LUT on each bit to clear it.
        syndromes = Signal(len(self.o.value), reset_less=True)
        step = self._step.build(m, state=syndromes, data=data)
        with m.If(ends):
            m.d.sync += syndromes.eq(self._first)
        with m.Elif(valid):
            m.d.sync += syndromes.eq(step["next"])
        m.d.comb += [self.o.valid.eq(completes), self.o.value.eq(step["sums"])]
        m.d.comb += self.o.code.eq(registered(m, i.code, "late_code", self.latency))
        return m


def _cancelling_mask(spec: links.DecoderSpec, field: Field, matrix: Symbols) -> int:
    """The first state from which the code's mask, taken as a word, leaves zero."""
    words, size = spec.format, matrix.shape[1]
    beats = np.zeros((words.word_beats, 1, words.width), field.dtype)
    beats.flat[: words.base.length] = (words.code.wire.mask or ())[: words.base.length]
    step_back, state = inverse(field, matrix[:size]), np.zeros((1, size), field.dtype)
    for beat in beats[::-1]:
        state = field.matmul(state ^ field.matmul(beat, matrix[size:]), step_back)
    return as_number(state[0].tolist(), field.bits)


class Remainder(Syndromes):
    """Divides each word by g(x), shifted so that an error at position p leaves x^(r - 1 - p)."""

    def __init__(self, spec: links.DecoderSpec) -> None:
        words = spec.format
        shift = words.base.redundancy - words.word_beats * words.width
        matrix = step_matrix(words.base.polynomial, words.width, shift)
        super().__init__(spec, words.field, matrix, latency=0)


class PowerSums(Syndromes):
    """Evaluates each word at the roots of g(x), by Horner's rule.

    The zeros that fill its last beat count as part of the word.
    """

    def __init__(
        self, spec: links.DecoderSpec, field: Field, exponents: Symbols, latency: int = 0
    ) -> None:
        width = spec.format.width
        weights = field.exp(np.outer(np.arange(width)[::-1], exponents))
        matrix = np.vstack([np.diag(field.exp(exponents * width)), weights])
        super().__init__(spec, field, matrix, latency)
