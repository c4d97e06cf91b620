"""The LFSR encoder."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import stream

from xorweave.algebra.field import Symbols
from xorweave.algebra.lfsr import band_matrix, step_matrix
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..core.estimate import counter_luts
from ..core.wire import zeros
from ..logic.dataflow import ONE, ZERO, Bit, Bus, Dataflow, Word, flatten, split
from ..logic.gates import all_of, any_of, merge_buses, select
from ..logic.linear import on_bits, subtract
from ..logic.recurrence import Recurrence
from ..parts.code_switch import CodeSwitch
from ..parts.framing import with_mask
from ..parts.lanes import empty_count, gated, moved_earlier, moved_later
from ..parts.part import DiagramBox, section
from ..parts.variable_length import describe_frames
from .base import WordStreamCore
from .division import SymbolRecurrence
from .encoder_control import count_beats, follow_tlast, message_lengths

_FRAMING = (
    "Framing: a message ends after its count of beats or at s_axis_tlast, whichever is first. "
    "If the two differ, framing_error pulses a clock later. "
    "A message that is cut short still gets its parity beats, and the next beat starts a new one."
)


class PolynomialEncoder(WordStreamCore):
    """Message beats in, codeword beats out a clock later. The input waits while parity is sent.

    Several codes share the register of the one with the most checks, and each uses its top.
    """

    kind = "stream_encoder"

    def _design(self, options: Mapping[str, Any]) -> None:
        code = self.code
        words = self._begin()
        if code.checks_moved:
            raise UnsuitedError(
                "its checks do not all come last, so they would have to be sent before the message "
                "has arrived; use the encoder core"
            )
        self.field, self.base = words.field, words.base
        flow, bits = Dataflow(self.shape), self.field.bits
        self._self_clearing = True
        # The lanes that each code's message leaves in its last beat.
        self._spares = [0 if words.variable else -x.dimension % self.width for x in words.codes]
        self._spare = max(self._spares)
        self._switch = CodeSwitch(flow, len(words.codes))
        self._ahead: dict[str, Bus] = {}
        self._carried: Bus = []
        lanes = words.lanes_of(flow, "data")
        state = split(flow.input("state", words.code.redundancy * bits), bits)
        (in_parity,) = flow.input("in_parity", 1)
        plan = self._any_length if words.variable else self._one_length
        sent, following = plan(flow, state, lanes, in_parity)
        outputs = {
            "sent": words.beat_of(sent),
            "next": flatten(following),
            "carried": self._carried,
        }
        self._step = self._plan(flow, outputs | self._ahead)
        self._allow(counter_luts(self.word_beats, self.shape) + 11, 3)
        if words.several:
            self._allow(2 * self.word_beats.bit_length() + words.id_bits)
        fields = words.fields("the message"), words.fields("the codeword")
        last_bits = words.last_bits([each.wire_length for each in words.codes])
        self._declare(*fields, framed=True, last_bits=last_bits)

    def _one_length(
        self, flow: Dataflow, state: Word, lanes: Word, in_parity: Bit
    ) -> tuple[Word, Word]:
        """The beat to send and the next state, for messages whose length is set by their code."""
        (last_of_message,) = flow.input("last_of_message", 1)
        if not self.code.systematic:
            lanes = self._used(flow, lanes, last_of_message)
            sent, following = self._multiply(flow, state, lanes, in_parity)
        elif self.format.several and self._spare:
            sent, following = self._divide_aligned(flow, state, lanes, in_parity, last_of_message)
        elif self.format.several or (self._is_narrow() and not self._works_ahead()):
            sent, following = self._divide_narrow(flow, state, lanes, in_parity, [])
        else:
            lanes = self._used(flow, lanes, last_of_message)
            sent, following = self._divide_wide(flow, state, lanes, in_parity, last_of_message)
        return with_mask(flow, self.format, sent, "masked"), following

    def _used(self, flow: Dataflow, lanes: Word, last_of_message: Bit) -> Word:
        """The beat, with zeros in the lanes that the message leaves."""
        conditions = []
        for later_lanes in reversed(range(self.width)):
            is_spare = self._switch.flag([later_lanes < spare for spare in self._spares])
            conditions.append(~all_of(flow, [last_of_message, is_spare], "unused"))
        return gated(flow, conditions, lanes, "used")

    def _is_narrow(self) -> bool:
        whole_beats = not self._spare and not self.format.extended
        return whole_beats and 2 * self.width <= self.code.redundancy

    def _works_ahead(self, *, around: bool = False) -> bool:
        """Whether one loop would be too deep for the division and the logic at its ends.

        With shifters `around` it, it always would.
        """
        if not self.shape.levels or self.field.characteristic > 2 or self.format.several:
            return False
        matrix = on_bits(self.field, self._wide_step(), self._basis)
        return around or not Recurrence(self.shape, matrix, taken=1).is_whole

    def _divide_ahead(self, flow: Dataflow, lanes: Word, *, after: bool) -> Word:
        """The parity before this beat or `after` it, from a loop of its own.

        The state then only shifts the parity out.
        """
        matrix, bits = self._wide_step(), self.field.bits
        held = split(flow.input("remainder", matrix.shape[1] * bits), bits)
        loop = SymbolRecurrence(self.shape, self.field, matrix, self._basis)
        following = loop.step(flow, held, lanes)
        self._ahead = {"remainder": flatten(following)}
        return loop.state(flow, following if after else held)

    def _any_length(
        self, flow: Dataflow, state: Word, lanes: Word, in_parity: Bit
    ) -> tuple[Word, Word]:
        """The beat to send and the next state, for messages that end at tlast."""
        width = self.width
        self._allow(3 * (self.base.redundancy + width).bit_length() + 2 * width)
        live = [ONE, *flow.input("live", width)[1:]]
        lanes = gated(flow, live, lanes, "used")
        if not self.code.systematic:
            return self._multiply(flow, state, lanes, in_parity)
        empty = empty_count(flow, live)
        if not self._works_ahead(around=bool(empty)):
            return self._closed_up(flow, state, lanes, in_parity, empty)
        if empty:
            so_far = self._divide_ahead(flow, lanes, after=False)
            sent, parity = self._closed_up(flow, so_far, lanes, ZERO, empty)
        else:
            sent, parity = lanes, self._divide_ahead(flow, lanes, after=True)
        sent = self._choose(flow, in_parity, state, sent, "sent")
        return sent, self._choose(flow, in_parity, state[width:], parity, "next_state")

    def _closed_up(
        self, flow: Dataflow, state: Word, lanes: Word, in_parity: Bit, empty: Bus
    ) -> tuple[Word, Word]:
        """A step of division whose parity follows a short last beat with no gap."""
        width = self.width
        sent, parity = self._divide_narrow(flow, state, lanes, in_parity, empty)
        if not empty:
            return sent, parity
        # The parity moves up into the lanes that the message left empty.
        closed = moved_earlier(flow, zeros(self.field, width) + parity, empty, "closed_up")
        merged = merge_buses(flow, [flatten(sent), flatten(closed[:width])], "with_parity")
        return split(merged, self.field.bits), closed[width:]

    @property
    def _basis(self) -> Symbols | None:
        """The state stays in the wire's basis, so that symbols need no conversion."""
        return self.code.wire.basis_matrix(self.field) if self.code.wire.basis else None

    def _network(self, matrices: list[Symbols], word: Word) -> Word:
        """The word times its code's matrix."""
        return self._switch.product(
            self.field, matrices, word, "next", basis=self._basis, main=True
        )

    def _choose(
        self, flow: Dataflow, condition: Bit, chosen: Word, otherwise: Word, name: str
    ) -> Word:
        """A multiplexer of words. `chosen` is cut, or filled with zeros, to match `otherwise`."""
        chosen = (chosen + zeros(self.field, len(otherwise)))[: len(otherwise)]
        bits = select(flow, condition, flatten(chosen), flatten(otherwise), name)
        return split(bits, self.field.bits)

    def _multiply(
        self, flow: Dataflow, state: Word, lanes: Word, in_parity: Bit
    ) -> tuple[Word, Word]:
        """A step of multiplication by g(x), for a code that is not systematic.

        The state is what earlier beats add to the symbols still to come.
        """
        shift = np.eye(len(state), self.width + len(state), dtype=self.field.dtype)
        matrices = [np.vstack([shift, band_matrix(g, self.width)]) for g in self.format.generators]
        message = gated(flow, [~in_parity] * self.width, lanes, "message")
        product = self._network(matrices, state + message)
        return product[: self.width], product[self.width :]

    def _divide_narrow(
        self, flow: Dataflow, state: Word, lanes: Word, in_parity: Bit, empty: Bus
    ) -> tuple[Word, Word]:
        """A step of division by g(x), for a beat that is short beside the parity.

        The state is the parity so far. With the feedback cut, the same step shifts it out.

        The step is shorter by the number of `empty` lanes.
        """
        shifted = state + zeros(self.field, self.width)
        top, rest = shifted[: self.width], shifted[self.width :]
        folded = subtract(flow, self.field, top, lanes, "folded")
        feedback = gated(flow, [~in_parity] * self.width, folded, "feedback")
        dividend = moved_later(flow, feedback + rest, empty, "dividend")
        sent = self._choose(flow, in_parity, top, lanes, "sent")
        matrices = [step_matrix(g, self.width, 0) for g in self.format.generators]
        return sent, self._network(matrices, dividend)

    def _divide_aligned(
        self, flow: Dataflow, state: Word, lanes: Word, in_parity: Bit, last_of_message: Bit
    ) -> tuple[Word, Word]:
        """A step of division, for codes whose messages end at different places in a beat.

        Zeros before a message change nothing, so it is moved later until it fills its last beat.
        What follows is moved back. That shifts two beats, and not the whole register.
        """
        width, bits, spare = self.width, self.field.bits, self._switch.number(self._spares)
        self._carried, self._self_clearing = flatten(lanes[-self._spare :]), False
        earlier = split(flow.input("carried", len(self._carried)), bits)
        aligned = moved_later(flow, earlier + lanes, spare, "aligned")[-width:]
        divided, following = self._divide_narrow(flow, state, aligned, in_parity, [])
        window = (divided + following + zeros(self.field, width))[: width + self._spare]
        with_parity = moved_earlier(flow, window, spare, "moved_back")
        has_parity = any_of(flow, [in_parity, last_of_message], "has_parity")
        return self._choose(flow, has_parity, with_parity, lanes, "beat_sent"), following

    def _divide_wide(
        self, flow: Dataflow, state: Word, lanes: Word, in_parity: Bit, last_of_message: Bit
    ) -> tuple[Word, Word]:
        """A step of division by g(x), for a wide beat.

        Here a multiplexer on the state is cheaper than a gate on each lane. Every beat is weighted
        as if the message filled its last beat, so one network serves all.
        """
        spare = self._spare
        if self._works_ahead():
            stepped = self._divide_ahead(flow, lanes, after=True)
        else:
            stepped = self._network([self._wide_step()], state + lanes)
        if spare:
            filled = self._choose(flow, last_of_message, stepped, lanes[-spare:], "first_parity")
            lanes = lanes[:-spare] + filled
        self._self_clearing = bool(self._ahead)
        if self.word_beats == self.message_beats:
            return lanes, stepped
        sent = self._choose(flow, in_parity, state[spare:], lanes, "sent")
        return sent, self._choose(flow, in_parity, state[self.width :], stepped, "next_state")

    def _wide_step(self) -> Symbols:
        """The matrix that takes [parity so far, beat] to the next parity."""
        checks = self.base.redundancy
        matrix = step_matrix(self.base.polynomial, self.width, checks - self._spare)
        matrix[checks:] = self.field.negate(matrix[checks:])
        if self.format.extended:
            # The extension bit is the sum of the message and of the parity so far.
            total = (matrix.sum(1) + 1) % 2
            matrix = np.column_stack([matrix, total])
            matrix = np.insert(matrix, checks, np.arange(checks + 1) == checks, 0)
        return matrix.astype(self.field.dtype)

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        control = section(m, "control", "Counts the beats of the message, then those of parity.")
        advance = Signal()
        control.d.comb += advance.eq(~o.valid | o.ready)
        make_control = follow_tlast if self.variable_length else count_beats
        out_code = Signal(self.id_bits, reset_less=True)
        now = make_control(control, self.format, i, advance, out_code, self._misframed)
        self._end_words_at(control, now.fills)

        verb = "Divides" if self.code.systematic else "Multiplies"
        lfsr = section(m, "lfsr", f"{verb} the message by g(x), and chooses the beat to send.")
        state = Signal(len(self._step.outputs["next"]), reset_less=bool(self._ahead))
        remainder = Signal(len(state))
        carried = Signal(len(self._carried))
        held = {"state": state, "remainder": remainder, "carried": carried}
        logic = self._step.build(lfsr, data=i.payload.data, **held, **now.inputs)
        if self._ahead:
            with lfsr.If(now.step & now.word_ends):
                lfsr.d.sync += remainder.eq(0)
            with lfsr.Elif(now.step):
                lfsr.d.sync += remainder.eq(logic["remainder"])
        with lfsr.If(now.step):
            lfsr.d.sync += [state.eq(logic["next"]), carried.eq(logic["carried"])]
            if not self._self_clearing:
                with lfsr.If(now.word_ends):
                    lfsr.d.sync += [state.eq(0), carried.eq(0)]

        out = section(m, "out", "Holds each beat until it is taken.")
        out_data = Signal(len(o.payload.data), reset_less=True)
        out_last = Signal(reset_less=True)
        with out.If(advance):
            out.d.sync += o.valid.eq(now.in_parity | i.valid)
        with out.If(now.step):
            out.d.sync += [out_data.eq(logic["sent"]), out_last.eq(now.word_ends)]
        out.d.comb += [o.payload.data.eq(out_data), o.payload.last.eq(out_last)]
        if self.format.several:
            with out.If(now.step):
                out.d.sync += out_code.eq(now.inputs["code"])
            out.d.comb += o.payload.id.eq(out_code)
        if now.keep is not None:
            out_keep = Signal(self.width, reset_less=True)
            with out.If(now.step):
                out.d.sync += out_keep.eq(now.keep)
            out.d.comb += o.payload.keep.eq(out_keep)

    def _blocks(self) -> list[DiagramBox]:
        return [DiagramBox("control", 0), DiagramBox("LFSR", 0), DiagramBox("output register", 1)]

    def datasheet(self) -> list[str]:
        framing = _FRAMING
        if self.variable_length:
            fate = "That frame is still sent, with parity, but should not be used."
            lengths = message_lengths(self.format)
            framing = describe_frames(self.format, "a message", lengths, "1 to k", fate)
        return self._sheet(
            "stream encoder",
            f"Latency: {describe.count(self.latency, 'clock')}. "
            "Codewords follow with no idle clock. The input waits for each beat of parity alone.",
            framing,
        )
