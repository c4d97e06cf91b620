"""The Viterbi decoder."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from amaranth import Module
from amaranth.lib import stream
from amaranth.lib.wiring import connect

from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.design.kinds.convolutional import ambiguity_of
from xorweave.design.sharing import clash_error
from xorweave.design.soft_decoding import ViterbiDecoding

from ..core.component import require_port
from ..parts.code_gate import tid_passed
from ..parts.part import DiagramBox, Part
from .base import ConvolutionalCore, Lengths
from .circler import Circler
from .depuncturer import Depuncturer
from .sender import Sender
from .sequencer import Sequencer
from .traceback import Traceback
from .trellis import Trellis

_STEPS_IN_PIPELINES = 24  # beside the three blocks that a step waits, with the sender's margin


class ViterbiDecoder(ConvolutionalCore):
    """A Viterbi decoder with all its states in parallel, which takes a step on every clock."""

    kind = "soft_decoder"
    _own_ready_is_registered = True

    def _design(self, options: Mapping[str, Any]) -> None:
        self._begin(options)
        code, codes, width, shape = self.code, self.codes, self.width, self.shape
        self.rule = rule = ViterbiDecoding.of(
            code, options["llr_bits"], options["traceback"], options["positive_one"]
        )
        self.llr_bits, self.traceback = rule.llr_bits, rule.traceback
        self.count_bits: int = options["count_bits"]
        require_port("tdata", width * rule.llr_bits)
        depth = 1 << (3 * rule.block + _STEPS_IN_PIPELINES - 1).bit_length()
        self._depuncturer = Depuncturer(codes, width, rule.llr_bits, shape)
        self._trellis = Trellis(codes, rule, shape)
        self._sequencer = Sequencer(codes, rule)
        self._sender = Sender(codes, width, self.count_bits, depth, shape)
        self._parts: dict[str, Part] = {"depuncturer": self._depuncturer}
        if self.max_bits:
            steps, most = self._depuncturer.o.signature, self._most_steps(self.max_bits)
            self._parts["circler"] = Circler(steps, most, rule.block, shape)
        self._parts |= {
            "sequencer": self._sequencer,
            "trellis": self._trellis,
            "traceback": Traceback(code, rule.block, depth, shape),
            "sender": self._sender,
        }
        self._include(self._parts.values())
        self._allow(width + 8)
        status = self.count_bits + 1, "on the last beat: {wrong signs, failed}"
        outputs = {**self._fields(1, "the message"), "user": status}
        self._declare(self._fields(rule.llr_bits, self._values_text()), outputs, framed=True)

    def _most_steps(self, max_bits: int) -> int:
        """The steps of the longest tail-biting frame, after which its store must take no more."""
        most = [code.steps_for(code.frame_length(max_bits)) for code in self.codes]
        for tid, steps in enumerate(most):
            if steps != most[0]:
                why = f"one sends nothing for bit {max_bits:,}; choose another --max-bits"
                raise clash_error(self.codes, 0, tid, why)
        return most[0]

    def _lengths(self, code: ConvolutionalCode) -> Lengths:
        period = code.sent_in(len(code.pattern))
        ends = {code.sent_in(steps) % period for steps in range(len(code.pattern))}
        longest = code.frame_length(self.max_bits) if self.max_bits else None
        return Lengths(code.frame_length(1), longest, period, ends)

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        beats, sender = self._depuncturer.i, self._sender
        for name, part in self._parts.items():
            m.submodules[name] = part
        *in_line, _ = self._parts.values()
        for earlier, later in pairwise(in_line):
            connect(m, earlier.o, later.i)
        connect(m, in_line[-1].o, sender.traced)
        connect(m, self._sequencer.notes, sender.notes)
        live = self._live(m, i)
        misfit = self._misfit(m, i, live, [self._lengths(code) for code in self.codes])
        m.d.comb += [
            beats.valid.eq(i.valid),
            beats.payload.data.eq(self._in_order(i.payload.data, self.llr_bits)),
            beats.payload.keep.eq(live),
            beats.payload.last.eq(i.payload.last),
            beats.payload.misfit.eq(misfit),
            i.ready.eq(beats.ready),
            o.valid.eq(sender.o.valid),
            o.payload.data.eq(self._in_order(sender.o.payload.data)),
            o.payload.user.eq(sender.o.payload.user),
            o.payload.last.eq(sender.o.payload.last),
            sender.o.ready.eq(o.ready),
            *tid_passed(i, beats),
            *tid_passed(sender.o, o),
        ]
        if self.width > 1:
            m.d.comb += o.payload.keep.eq(self._in_order(sender.o.payload.keep))

    def _blocks(self) -> list[DiagramBox]:
        return [box for part in self._parts.values() for box in part.blocks()]

    def _values_text(self) -> str:
        if self.rule.is_hard:
            return "the received bits"
        return f"soft values, positive for a {int(self.rule.positive_one)} bit"

    def datasheet(self) -> list[str]:
        rule = self.rule
        form = "hard bits, as they were received."
        if not rule.is_hard:
            form = (
                f"{self._values_text()}, of {rule.llr_bits} bits in two's complement. Scale a "
                f"noiseless symbol to about +-{rule.unit}."
            )
        if any(code.is_punctured for code in self.codes):
            form += " Give nothing for the bits that were not sent."
        return self._sheet(
            "Viterbi decoder",
            "bit" if rule.is_hard else "soft value",
            f"Input: {form}",
            f"Decoding: {1 << self.code.memory} states, whose metrics of "
            f"{self._trellis.metric_bits} bits wrap round and cannot overflow. With a traceback of "
            f"{rule.traceback:,}, it decides {rule.block:,} bits at a time, from the "
            f"{rule.block:,} steps after them. The end of a frame needs no more input.",
            "Status: m_axis_tuser is zero before the last beat. There it counts the received signs "
            "that differ from the message encoded again, and stops at all ones; a value of 0 has "
            "no sign. The flag failed, in bit 0, tells only of a faulty frame: a low flag does not "
            "show that the message is right.",
            self._framing_text(),
            self._timing_text(),
        )

    def _framing_text(self) -> str:
        lengths = "any length from 1 bit. With no tlast it is an endless stream"
        fate = "Values that it lacks are taken as unknown"
        if self.max_bits:
            lengths = f"1 to {self.max_bits:,} bits"
            fate += ", and those past the longest frame are ignored"
        faulty = "whose length fits no message"
        if self.width > 1:
            faulty += ", or whose last beat is empty"
        text = (
            f"Framing: a frame ends at s_axis_tlast, and its message may have {lengths}. After a "
            f"frame {faulty}, framing_error pulses a clock later, and that frame comes out as "
            f"failed. {fate}."
        )
        if any(code.has_silent_steps for code in self.codes):
            text += f" {ambiguity_of(self.code)}"
        return text

    def _timing_text(self) -> str:
        code, block = self.code, self.rule.block
        pace = "A step takes a clock"
        if self.width < max(each.pattern.sum(1).max() for each in self.codes):
            pace += ", or at most one for each new beat that it needs"
        if self.max_bits:
            return (
                f"Latency: {self.latency:,} clocks from the last step of a frame of {block:,} bits "
                "or more to its first bit, if no frame is in its way. The frame is read as a "
                f"circle, which takes a clock for each bit, and about {2 * block + code.memory:,} "
                f"more; for a shorter frame up to {3 * block + code.memory:,}. The next frame "
                f"comes in meanwhile. {pace}."
            )
        return (
            f"Latency: {self.latency:,} clocks from a step to its bit, in a long frame that comes "
            f"at a step a clock; the end of a frame can add one. {pace}. A frame takes "
            f"{code.memory} steps more than its message has bits, rounded up to an even number."
        )
