"""The stream syndrome calculator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import stream

from xorweave.algebra.lfsr import powers_of_x, step_matrix

from ..core import describe
from ..core.wire import zeros
from ..logic.dataflow import ZERO, Bus, Dataflow, Word, flatten, split
from ..logic.linear import linear_map
from ..parts.code_switch import CodeSwitch
from ..parts.lanes import empty_count, moved_later
from ..parts.part import DiagramBox, held, section
from ..parts.variable_length import deframer_for, describe_words
from .base import WordStreamCore
from .division import SymbolRecurrence


class PolynomialSyndrome(WordStreamCore):
    """Words in; for each, one beat with r(x) mod g(x), a clock after its last beat."""

    kind = "stream_syndrome"

    def _design(self, options: Mapping[str, Any]) -> None:
        words = self._begin()
        flow = Dataflow(self.shape)
        self._deframer = deframer = deframer_for(flow, words, fills=False)
        bits = words.code.syndrome_length * words.field.bits
        state = split(flow.input("remainder", bits), words.field.bits)
        # The zeros that fill the last beat multiply the word by a power of x, which is undone.
        self._fillings = [
            0 if words.variable else beats * self.width - base.length
            for beats, base in zip(words.beats_by_code, words.bases, strict=True)
        ]
        empty = empty_count(flow, deframer.present) if words.variable else []
        divide = self._divide_by_own if words.several else self._divide
        following, port = divide(flow, state, empty)
        self._step = self._plan(flow, {"next": flatten(following), "port": port})
        self._allow(deframer.luts + 2, 2)
        for pipeline in deframer.pipelines:
            self._count(pipeline, self.shape)
        inputs = words.fields("the word")
        self._declare(inputs, {"data": (bits, "zero for a codeword")}, framed=True)

    def _divide(self, flow: Dataflow, state: Word, empty: Bus) -> tuple[Word, Bus]:
        """What the register is to hold next, and the syndrome if the word ends here."""
        words, deframer = self.format, self._deframer
        field, checks = words.field, words.base.redundancy
        matrix = step_matrix(words.base.polynomial, self.width, -self._fillings[0])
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
        return following, words.beat_of(result)

    def _divide_by_own(self, flow: Dataflow, state: Word, empty: Bus) -> tuple[Word, Bus]:
        """The same for several codes. Each keeps its remainder at the top of the register."""
        words, switch = self.format, CodeSwitch(flow, len(self.codes))
        matrices = []
        for g, base, filling in zip(words.generators, words.bases, self._fillings, strict=True):
            weights = powers_of_x(base.polynomial, -filling, self.width)
            weights = np.pad(weights, ((0, 0), (0, g.degree - base.redundancy)))
            matrices.append(np.vstack([step_matrix(g, self.width, 0), weights]))
        shifted = moved_later(flow, state + zeros(words.field, self.width), empty, "shifted")
        beat = moved_later(flow, self._deframer.lanes, empty, "closed_up")
        following = switch.product(words.field, matrices, shifted + beat, "next", main=True)
        if not self.msb_first:
            return following, flatten(following)
        ports = [words.beat_of(following[:checks]) for checks in words.checks_by_code]
        bits = max(map(len, ports))
        return following, switch.choose([x + [ZERO] * (bits - len(x)) for x in ports], "own")

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        receiver = section(m, "receiver", "Counts each word's beats.")
        beat = self._deframer.build(receiver, i, ~o.valid | o.ready, self._misframed)
        self._end_words_at(receiver, beat.fills)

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
        if self.format.several:
            out.d.comb += o.payload.id.eq(held(out, i.payload.id, beat.completes, "out_code"))

    def _blocks(self) -> list[DiagramBox]:
        return [
            DiagramBox("receiver", 0),
            DiagramBox("divider", 0),
            DiagramBox("output register", 1),
        ]

    def datasheet(self) -> list[str]:
        total = ", and then the sum of all its bits" if self.format.extended else ""
        if self.format.several:
            total = ", in as many of the low bits as its code needs, with zeros above"
        return self._sheet(
            "stream syndrome calculator",
            f"Output: one beat for each word: r(x) mod g(x), highest degree first{total}.",
            f"Latency: {describe.count(self.latency, 'clock')} from a word's last beat. "
            "Words may follow with no idle clock.",
            describe_words(self.format),
        )
