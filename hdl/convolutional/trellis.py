"""The metrics of the Viterbi decoder."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.design.soft_decoding import ViterbiDecoding

from ..logic.dataflow import Shape
from ..logic.pipeline import delayed
from ..parts.lanes import joined, lanes_of
from ..parts.part import DiagramBox, Part, named
from .sequencer import costed_steps, largest_costs

Label = tuple[int, ...]  # the sums of some generators on a branch


def decided_steps(code: ConvolutionalCode) -> wiring.Signature:
    """Steps with a decision for each state: the oldest bit of the branch that survives."""
    return wiring.Signature({"valid": Out(1), "closes": Out(1), "decisions": Out(1 << code.memory)})


def metric_bits(code: ConvolutionalCode, rule: ViterbiDecoding) -> int:
    """The bits with which metrics may wrap round for ever, and still compare rightly.

    Flipping the oldest bit of one path into a state gives a rival for the other. So the two differ
    by no more than the bits that one message bit changes, each at its largest cost.
    """
    ages, period = np.arange(code.constraint_length), len(code.pattern)
    phases = (np.arange(period)[:, None] + ages) % period
    weights = code.weights[phases, 1 << code.memory - ages]
    # The mask starts again wherever a circle closes, so there each step may be in its worst phase.
    changed = int(weights.max(0).sum() if code.end == "bite" else weights.sum(1).max())
    return (changed * max(largest_costs([code], rule)[0])).bit_length() + 1


class AddCompareSelect(wiring.Component):
    """One state: it adds a branch's cost to each of two metrics, and keeps the lesser sum.

    The sums wrap round, so the sign of their difference tells the lesser. `blank` makes the
    decision 0. If it `starts_at_zero`, that holds for the metric too.
    """

    repeated_as = "state"
    step: Signal
    blank: Signal
    metric0: Signal
    metric1: Signal
    cost0: Signal
    cost1: Signal
    metric: Signal
    decision: Signal

    def __init__(self, bits: int, cost_bits: int, *, starts_at_zero: bool) -> None:
        self._starts_at_zero = starts_at_zero
        branches = {"metric0": bits, "cost0": cost_bits, "metric1": bits, "cost1": cost_bits}
        inputs = {name: In(size) for name, size in {"step": 1, "blank": 1, **branches}.items()}
        super().__init__(inputs | {"metric": Out(bits), "decision": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, bits = Module(), len(self.metric)
        sum0 = named(m, (self.metric0 + self.cost0)[:bits], "sum0")
        sum1 = named(m, (self.metric1 + self.cost1)[:bits], "sum1")
        less = named(m, (sum1 - sum0)[:bits], "difference")[-1]
        with m.If(self.step):
            with m.If(less & ~self.blank if self._starts_at_zero else less):
                m.d.sync += self.metric.eq(sum1)
            with m.Else():
                m.d.sync += self.metric.eq(sum0)
        with m.If(self.blank):
            m.d.sync += self.decision.eq(0)
        with m.Else():
            m.d.sync += self.decision.eq(less)
        return m


class Trellis(Part):
    """The cost of the best path into each state, a step a clock.

    A frame's opening decisions are 0, so that every path comes out of state zero, and a traceback
    may run on into the frame before. A tail-biting frame's metrics still start equal, as the
    unknown steps that closed the last frame left them.
    """

    title = "add, compare, select"
    i: Any
    o: Any

    def __init__(
        self, codes: Sequence[ConvolutionalCode], rule: ViterbiDecoding, shape: Shape
    ) -> None:
        self._code = code = codes[0]
        self._rule, self._largest = rule, largest_costs(codes, rule)
        self._labels = [tuple(row) for row in code.outputs.tolist()]
        self._sum_clocks = (len(code.generators) - 1).bit_length()
        self.latency = self._sum_clocks + 1
        self.metric_bits = bits = max(metric_bits(each, rule) for each in codes)
        cost_bits = [min(bits, self._most(label).bit_length()) for label in self._labels]
        adders = bits * len(cost_bits) if shape.fan_in == 4 else sum(cost_bits)
        selecting = (3 if shape.fan_in == 4 else 2) * bits << code.memory
        self._allow(adders + selecting + len(set(self._labels)) * (rule.llr_bits + 1), 3)
        self.gates = 6 << code.memory
        super().__init__({"i": In(costed_steps(code, rule)), "o": Out(decided_steps(code))})

    def blocks(self) -> list[DiagramBox]:
        states = DiagramBox(self.title, 1, copies=1 << self._code.memory)
        return [DiagramBox("branch sums", self._sum_clocks), states]

    def elaborate(self, platform: Any) -> Module:
        m, i, o, code = Module(), self.i, self.o, self._code
        costs = self._branch_costs(m)
        step = delayed(m, i.valid, self._sum_clocks, "step")
        blank = delayed(m, i.opening, self._sum_clocks, "blank")
        cost_bits = min(self.metric_bits, max(map(len, costs.values())))
        states = [
            AddCompareSelect(self.metric_bits, cost_bits, starts_at_zero=code.end != "bite")
            for _ in range(1 << code.memory)
        ]
        for number, state in enumerate(states):
            m.submodules[f"state{number}"] = state
            m.d.comb += [state.step.eq(step), state.blank.eq(blank)]
            branches = (state.metric0, state.cost0), (state.metric1, state.cost1)
            for register, (metric, cost) in enumerate(branches, 2 * number):
                m.d.comb += metric.eq(states[register % len(states)].metric)
                m.d.comb += cost.eq(costs[self._labels[register]])
        m.d.comb += [
            o.valid.eq(delayed(m, i.stored, self.latency, "stored")),
            o.closes.eq(delayed(m, i.closes, self.latency, "closes")),
            o.decisions.eq(joined(state.decision for state in states)),
        ]
        return m

    def _most(self, label: Label, first: int = 0) -> int:
        """The most that these sums can cost, of the generators from `first` on."""
        return sum(self._largest[index][bit] for index, bit in enumerate(label, first))

    def _branch_costs(self, m: Module) -> dict[Label, Value]:
        """The cost of each label, summed in pairs, with a clock for each rank of adders."""
        costs = lanes_of(self.i.costs, self._rule.llr_bits)
        count = len(self._code.generators)
        groups: list[dict[Label, Value]]
        groups = [{(bit,): costs[2 * index + bit] for bit in (0, 1)} for index in range(count)]
        for rank in range(self._sum_clocks):
            half, merged = 1 << rank, []
            for first in range(0, count, 2 * half):
                parts, sums = groups[first // half :][:2], {}
                for label in sorted({each[first : first + 2 * half] for each in self._labels}):
                    name = f"g{first}_as_{''.join(map(str, label))}_rank{rank}"
                    most = self._most(label, first)
                    sums[label] = total = Signal(range(most + 1), reset_less=True, name=name)
                    low = parts[0][label[:half]]
                    m.d.sync += total.eq(low + parts[1][label[half:]] if parts[1:] else low)
                merged.append(sums)
            groups = merged
        return groups[0]
