"""The stream encoder of a matrix code."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream

from xorweave.algebra.bits import pack_rows
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..core.component import require_port
from ..parts.counters import Counter
from ..parts.framing import count_frame
from ..parts.part import DiagramBox, named, section
from ..parts.table import Table
from .base import MatrixCore
from .product import product
from .substitution import solved, substitution

_PLACE = data.StructLayout({"in_parity": 1, "message_ends": 1, "word_ends": 1})


class _Stage(NamedTuple):
    """A beat on its way beside the sums, with its place in the word."""

    valid: Value
    place: data.View
    message: Value


class MatrixEncoder(MatrixCore):
    """Message beats in, codeword beats out. The input waits while parity is sent."""

    kind = "stream_encoder"

    def _design(self, options: Mapping[str, Any]) -> None:
        code = self.code
        self._begin()
        if code.wire.left_out or code.wire.pad:
            raise UnsuitedError("it takes no padded, filled or unsent positions")
        if not code.systematic or code.message_positions != tuple(range(code.dimension)):
            raise UnsuitedError(
                "its message does not stand first in the word, so checks would have to be sent "
                "before it has arrived; use the encoder core, or move the checks with --checks"
            )
        require_port("parity", code.redundancy)
        blocks = code.circulants
        self._steps = substitution(blocks, code.dimension)
        matrix = code.parity_check.T[: code.dimension] if self._steps else code.parity_part
        self._product = product(matrix, blocks.size, self.width, self.shape)
        self._include([self._product])
        self._mask = None
        if code.wire.mask:
            mask = np.pad(code.wire.mask, (0, -code.length % self.width))
            self._mask = Table("mask", {"inverted": pack_rows(mask.reshape(-1, self.width))})
            self._allow(self._mask.luts(self.shape))
        solving = code.redundancy // 4 if self._steps else 0
        self._allow(code.redundancy + solving + 2 * self.width + 30, 3)
        inputs = {"data": (self.width, "the message")}
        outputs = {"data": (self.width, "the codeword")}
        self._declare(inputs, outputs, framed=True, last_bits=self._last_bits(code.length))

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        control = section(m, "control", "Counts the beats of the message, then those of parity.")
        advance = named(control, ~o.valid | o.ready, "advance")
        beat, place = self._sequence(control, i, advance)
        message = named(control, self._in_order(i.payload.data), "message")

        m.submodules.product = sums = self._product
        m.d.comb += [
            sums.advance.eq(advance),
            sums.adds.eq(i.valid & ~place.in_parity),
            sums.first.eq(beat.value == 0),
            sums.beat.eq(beat.value),
            sums.data.eq(message),
        ]

        delay = section(m, "delay", "Keeps each beat in step with the sums.")
        stages = [_Stage(i.valid | place.in_parity, place, message)]
        for stage in range(1, sums.latency + 2):
            valid = Signal(name=f"valid_{stage}")
            later = Signal(_PLACE, reset_less=True, name=f"place_{stage}")
            bits = Signal(self.width, reset_less=True, name=f"message_{stage}")
            with delay.If(advance):
                delay.d.sync += Cat(valid, later, bits).eq(Cat(stages[-1]))
            stages.append(_Stage(valid, later, bits))
        summed = stages[-2].place
        valid, leaving, message = stages[-1]

        solver = section(m, "parity", "Takes the parity from the sums, and shifts it out.")
        parity = Signal(self.code.redundancy, reset_less=True, name="bits")
        size = self.code.circulants.size
        whole = solved(solver, self._steps, sums.sums, size) if self._steps else sums.sums
        # Beats of parity follow a message with no gap, so every other clock may load.
        with solver.If(advance):
            shifts = summed.in_parity & leaving.in_parity
            solver.d.sync += parity.eq(Mux(shifts, parity[self.width :], whole))

        out = section(m, "out", "Holds each beat until it is taken.")
        sent = self._beat(out, leaving, message, parity)
        if self._mask is not None:
            index = Counter(self.word_beats, "sent_beat")
            index.count(out, advance & valid, advance & valid & leaving.word_ends)
            sent ^= self._mask.read(out, index.value)["inverted"]
        out_data = Signal(self.width, reset_less=True)
        out_last = Signal(reset_less=True)
        with out.If(advance):
            out.d.sync += [o.valid.eq(valid), out_data.eq(sent), out_last.eq(leaving.word_ends)]
        out.d.comb += [o.payload.data.eq(self._in_order(out_data)), o.payload.last.eq(out_last)]

    def _sequence(
        self, m: Module, i: stream.Interface, advance: Value
    ) -> tuple[Counter, data.View]:
        """Add the control, and return the count of message beats and the beat's place."""
        place = Signal(_PLACE)
        m.d.comb += i.ready.eq(advance & ~place.in_parity)
        beat, taken = count_frame(m, i, self.message_beats, self.framing_error)
        m.d.comb += place.message_ends.eq(beat.last | i.payload.last)
        if self.word_beats == self.message_beats:
            m.d.comb += place.word_ends.eq(place.message_ends)
            return beat, place
        in_parity = Signal()
        parity_beat = Counter(self.word_beats - self.message_beats, "parity_beat")
        parity_beat.count(m, advance & in_parity)
        with m.If(advance):
            m.d.sync += in_parity.eq(Mux(in_parity, ~parity_beat.last, taken & place.message_ends))
        m.d.comb += [
            place.in_parity.eq(in_parity),
            place.word_ends.eq(in_parity & parity_beat.last),
        ]
        return beat, place

    def _beat(self, m: Module, place: data.View, message: Value, parity: Value) -> Value:
        """The beat to send. The first bits of parity fill the message's last beat."""
        spare = -self.code.dimension % self.width
        padded = Cat(parity, Const(0, 2 * self.width))
        if spare:
            filled = Mux(place.message_ends, padded[:spare], message[-spare:])
            message = Cat(message[:-spare], filled)
        return named(m, Mux(place.in_parity, padded[spare : spare + self.width], message), "sent")

    def _blocks(self) -> list[DiagramBox]:
        parity = "back-substitution" if self._steps else "parity register"
        stages = [DiagramBox(parity, 1), DiagramBox("output register", 1)]
        return [DiagramBox("control", 0), *self._product.blocks(), *stages]

    def datasheet(self) -> list[str]:
        method = f"the parity is summed with {self._product.method}"
        if self._steps:
            method = (
                f"the message's share of each check is summed with {self._product.method}, "
                "and the parity follows by back-substitution"
            )
        return self._sheet(
            "stream encoder",
            "bit",
            f"Method: {method}.",
            f"Latency: {describe.count(self.latency, 'clock')}. Codewords follow with no idle "
            "clock. The input waits for each beat of parity alone.",
            "Framing: a message ends after its count of beats or at s_axis_tlast, whichever is "
            "first; if they differ, framing_error pulses a clock later. A short message is still "
            "followed by the beats of parity, but what goes out for it is no codeword.",
        )
