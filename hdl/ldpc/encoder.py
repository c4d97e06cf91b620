"""The stream encoder of a matrix code."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream

from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..core.component import require_port
from ..parts.counters import Counter
from ..parts.framing import count_frame
from ..parts.lanes import joined
from ..parts.part import DiagramBox, named, section
from .base import EncoderCore
from .product import check_matrix, parity_matrix, product
from .substitution import solved, substitution

_PLACE = data.StructLayout({"in_parity": 1, "message_ends": 1, "word_ends": 1})


class _Stage(NamedTuple):
    """A beat on its way beside the sums, with its place in the word."""

    valid: Value
    place: data.View
    message: Value


def sends_enough(code: LinearCode) -> bool:
    """Whether the word on the wire is the whole message, and then some parity."""
    unsent = code.wire.unsent
    return not unsent or (unsent[0] >= code.dimension and len(unsent) < code.redundancy)


class MatrixEncoder(EncoderCore):
    """Message beats in, codeword beats out. The input waits while parity is sent.

    It sums the parity in registers as the message passes.
    """

    def _design(self, options: Mapping[str, Any]) -> None:
        code = self.code
        self._begin()
        if not sends_enough(code):
            raise UnsuitedError("it needs all of the message to be sent, and some of the parity")
        require_port("parity", code.redundancy)
        blocks, given = code.circulants, np.array(code.unfilled_positions)
        self._steps = substitution(blocks, code.dimension) if blocks.is_plain else None
        matrix = check_matrix(code) if self._steps else parity_matrix(code)
        self._product = product(matrix, given, self.width, self.shape)
        self._include([self._product])
        solving = code.redundancy // 4 if self._steps else 0
        self._allow(code.redundancy + solving + 2 * self.width + 30, 3)
        self._declare_words()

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
        code = self.code
        size = code.circulants.size
        whole = solved(solver, self._steps, sums.sums, size) if self._steps else sums.sums
        if code.wire.unsent:
            checks = enumerate(named(solver, whole, "whole"), code.dimension)
            whole = joined(bit for position, bit in checks if code.wire.sends(position))
        parity = Signal(len(whole), reset_less=True, name="bits")
        # Beats of parity follow a message with no gap, so every other clock may load.
        with solver.If(advance):
            shifts = summed.in_parity & leaving.in_parity
            solver.d.sync += parity.eq(Mux(shifts, parity[self.width :], whole))

        out = section(m, "out", "Holds each beat until it is taken.")
        sent = self._beat(out, leaving, message, parity)
        sent = self._masked(out, sent, advance & valid, leaving.word_ends)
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
        spare = -self.code.message_length % self.width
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
        return self._encoder_sheet(
            f"Method: {method}.",
            f"Latency: {describe.count(self.latency, 'clock')}. Codewords follow with no idle "
            "clock. The input waits for each beat of parity alone.",
        )
