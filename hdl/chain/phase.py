"""Finds the phase of a convolutional code that runs on."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal

from xorweave.design.chain.locking import PhaseSearch

from ..logic.dataflow import Shape
from ..parts.lanes import chosen, joined, xor_of
from ..parts.part import named
from ..parts.ram import ram_luts
from .block import Block, Format, delay_line, inverted, signs, window


class PhaseFinder(Block):
    """Tries one parity check of the code in all its phases at once, and passes on the best phase.

    A beat is one period of the puncturing. Each phase has a credit, which falls when its check
    holds and that of the phase in use fails, and rises in the opposite case. At zero it takes over.
    The values wait in a RAM meanwhile, so that the new phase is in time for those that showed it.
    """

    def __init__(self, rule: PhaseSearch, bits: int, shape: Shape) -> None:
        self._rule, period = rule, rule.period
        checks = period * (1 + sum(rule.check) // 5)
        shifter = period * bits * (period.bit_length() // 2 + rule.polarities - 1)
        self._allow(checks + shifter + rule.phases * (rule.most_credit.bit_length() + 4) + 6, 4)
        self._allow(ram_luts(period * bits, rule.delay, shape) + rule.delay.bit_length() + 4)
        self.latency = rule.delay + 2
        line = Format(period, None, bits)
        self._declare(line, line)

    def elaborate(self, platform: Any) -> Module:
        m, i, o, rule = Module(), self.i, self.o, self._rule
        period, bits = rule.period, self.takes.bits
        latest = Signal((2 * period - 1) * bits)
        earlier_signs = Signal(len(rule.check) - 1)
        fails, taken = Signal(period, reset_less=True), Signal()
        recent = named(m, Cat(signs(i.payload.data, bits), earlier_signs), "recent")
        taps = [age for age, is_tapped in enumerate(reversed(rule.check)) if is_tapped]
        sums = joined(xor_of([recent[age + tap] for tap in taps]) for age in range(period))
        m.d.comb += i.ready.eq(~o.valid | o.ready)
        takes, has_beat = named(m, i.ready & i.valid, "takes"), Signal()
        older, is_filled = delay_line(m, takes, i.payload.data, rule.delay, "waiting")
        with m.If(i.ready):
            m.d.sync += [taken.eq(i.valid), has_beat.eq(i.valid & is_filled), o.valid.eq(has_beat)]
        with m.If(takes & is_filled):
            m.d.sync += latest.eq(Cat(older, latest))
        with m.If(takes):
            m.d.sync += [
                earlier_signs.eq(recent),
                fails.eq(~sums if rule.parity else sums),
            ]

        age, is_inverted = Signal(range(period)), Signal()
        own_fails = named(m, chosen(age, list(fails)) ^ is_inverted, "own_fails")
        beat = window(m, latest, bits, age, period - 1, period, "beat")
        if rule.polarities > 1:
            beat = inverted(beat, bits, is_inverted)
        all_fails = [*fails, *(~each for each in fails)][: rule.phases]
        credits = [
            Signal(range(rule.most_credit + 1), init=rule.first_credit, name=f"credit{phase}")
            for phase in range(rule.phases)
        ]
        pairs = list(zip(credits, all_fails, strict=True))
        gone = named(m, joined(own_fails & ~fail & (credit == 1) for credit, fail in pairs), "gone")
        with m.If(i.ready & taken):
            m.d.sync += o.payload.data.eq(beat)
            for credit, fail in pairs:
                with m.If(gone.any()):
                    m.d.sync += credit.eq(rule.first_credit)
                with m.Elif(Mux(own_fails, ~fail, fail & (credit != rule.most_credit))):
                    m.d.sync += credit.eq(credit + Mux(own_fails, -1, 1))
            for phase in reversed(range(rule.phases)):
                with m.If(gone[phase]):
                    m.d.sync += [age.eq(phase % period), is_inverted.eq(phase >= period)]
        return m
