"""The stream syndrome calculator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import stream

from xorweave.algebra.lfsr import step_matrix

from ..core import describe
from ..logic.dataflow import Dataflow, flatten, split
from ..logic.linear import linear_map
from ..parts.lanes import empty_count, moved_later
from ..parts.part import DiagramBox, section
from ..parts.variable_length import deframer_for, describe_words
from .base import WordStreamCore
from .division import SymbolRecurrence


class PolynomialSyndrome(WordStreamCore):
    """Words in; for each, one beat with r(x) mod g(x), a clock after its last beat."""

    kind = "stream_syndrome"

    def _design(self, options: Mapping[str, Any]) -> None:
        code = self.code
        words = self._begin()
        flow, field, checks = Dataflow(self.shape), words.field, words.base.redundancy
        self._deframer = deframer = deframer_for(flow, words, fills=False)
        bits = code.syndrome_length * field.bits
        state = split(flow.input("remainder", bits), field.bits)
        # The zeros that fill the last beat multiply the word by a power of x, which is undone.
        filling = 0 if words.variable else self.word_beats * self.width - words.base.length
        matrix = step_matrix(words.base.polynomial, self.width, -filling)
        empty = empty_count(flow, deframer.present) if words.variable else []
        loop = SymbolRecurrence(self.shape, field, matrix)
        if empty:
            summed = loop.state(flow, state[:checks]) + deframer.lanes
            dividend = moved_later(flow, summed, empty, "dividend")
            if loop.has_own_loop:
                result = loop.of_state(flow, dividend, "last")
                following = loop.step(flow, state[:checks], deframer.lanes)
            else:
                following = result = loop.of_state(flow, dividend, "next")
        else:
            following = loop.step(flow, state[:checks], deframer.lanes)
            result = loop.state(flow, following)
        if words.extended:
            ones = np.ones((self.width + 1, 1), np.uint8)
            total = linear_map(flow, field, ones, state[checks:] + deframer.whole, "sum")
            following, result = following + total, result + total
        outputs = {"next": flatten(following), "port": words.beat_of(result)}
        self._step = self._plan(flow, outputs)
        self._allow(deframer.luts + 2, 2)
        inputs = words.fields("the word")
        self._declare(inputs, {"data": (bits, "zero for a codeword")}, framed=True)

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        receiver = section(m, "receiver", "Counts each word's beats.")
        beat = self._deframer.build(receiver, i, ~o.valid | o.ready, self.framing_error)

        divider = section(m, "divider", "Divides the word by g(x), a beat at a time.")
        remainder = Signal(len(o.payload.data))
        step = self._step.build(divider, remainder=remainder, **beat.inputs)
        with divider.If(beat.ends):
            divider.d.sync += remainder.eq(0)
        with divider.Elif(beat.taken):
            divider.d.sync += remainder.eq(step["next"])

        out = section(m, "out", "Holds each whole word's remainder until it is taken.")
        syndrome = Signal(len(remainder), reset_less=True)
        with out.If(i.ready):
            out.d.sync += o.valid.eq(beat.completes)
        with out.If(beat.completes):
            out.d.sync += syndrome.eq(step["port"])
        out.d.comb += [o.payload.data.eq(syndrome), o.payload.last.eq(1)]

    def _blocks(self) -> list[DiagramBox]:
        return [
            DiagramBox("receiver", 0),
            DiagramBox("divider", 0),
            DiagramBox("output register", 1),
        ]

    def datasheet(self) -> list[str]:
        total = ", and then the sum of all its bits" if self.format.extended else ""
        return self._sheet(
            "stream syndrome calculator",
            f"Output: one beat for each word: r(x) mod g(x), highest degree first{total}.",
            f"Latency: {describe.count(self.latency, 'clock')} from a word's last beat. "
            "Words may follow with no idle clock.",
            describe_words(self.format),
        )
