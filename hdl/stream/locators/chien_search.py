"""Chien's search for the locator's roots, and Forney's formula for the error values."""

from functools import cache, partial
from typing import Any

import numpy as np
from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from xorweave.algebra.field import Field, Symbols
from xorweave.algebra.matrix import over_prime_field

from ...core.estimate import choice_luts, counter_luts
from ...logic.dataflow import Bit, Bus, Dataflow, Word, flatten, split
from ...logic.gates import (
    all_of,
    any_of,
    count_ones,
    equal,
    none_of,
    only_if,
    table,
    table_in_cells,
)
from ...logic.linear import linear_map
from ...logic.pipeline import delayed
from ...logic.products import multiply
from ...logic.released import released_pipeline
from ...parts.code_switch import CodeSwitch
from ...parts.counters import Limit, Sweep
from ...parts.part import Part, held, registered
from .. import links
from .key_equation import KeyEquation

_OWN_REGISTERS = 2  # the terms, and the errors
_MOST_BITS_IN_CELLS = 8  # synthesis puts a larger table of inverses in block RAM


class ChienSearch(Part):
    """Tries the locator at each position, a beat a clock, and gives the errors at its roots.

    Each term of the locator and of the evaluator has a register, stepped by a constant each beat.
    Going `backward` from the last beat, whose locators are the first powers, needs no start-up
    multipliers.
    """

    title = "Chien search"
    i: Any
    o: Any

    def __init__(self, equation: KeyEquation) -> None:
        spec, roots, degree = equation.spec, equation.roots, equation.degree
        self._equation = equation
        self._field = field = roots.field
        self.backward = backward = not spec.single_pass
        width, beats = spec.format.width, spec.format.word_beats
        rates, _ = step_rates(equation)
        stride = width if backward else -width
        size = len(rates) * field.bits

        flow = Dataflow(spec.format.shape)
        switch = CodeSwitch(flow, len(spec.decodings))
        first = split(flow.input("solved", size), field.bits)
        terms = split(flow.input("terms", size), field.bits)
        if not backward:
            starts = [rates * width * (count - 1) for count in spec.format.beats_by_code]
            first = _scaled(switch, field, starts, first, "first_term")
        following = _scaled(switch, field, [rates * stride], terms, "next_term")
        self._step = self._plan(flow, {"first": flatten(first), "next": flatten(following)})

        self._lanes = released_pipeline(spec.format.shape, partial(self._describe, rates))
        self._count(self._lanes, spec.format.shape)
        self.latency = self._lanes.stages + _OWN_REGISTERS
        control = counter_luts(beats, spec.format.shape) + 3 * degree.bit_length() + 4
        self._allow(choice_luts(flatten(following)) - field.bits + control)
        super().__init__({"i": In(equation.solution()), "o": Out(links.errors(spec))})

    def _describe(self, rates: Symbols, flow: Dataflow) -> dict[str, Bus]:
        """The graph that tries one beat's positions."""
        words, field = self._equation.spec.format, self._field
        count_bits = self._equation.degree.bit_length()
        terms = split(flow.input("terms", len(rates) * field.bits), field.bits)
        extent = [base.length for base in words.bases], words.width, words.beats_by_code
        self._inside = Limit(flow, *extent, "in_word", backward=self.backward)
        at_lanes = field.exp(np.outer(rates, np.arange(words.width)[::-1]))
        is_root, errors = self._evaluate(flow, at_lanes, terms)
        return {
            "errors": flatten(errors),
            "roots": count_ones(flow, is_root, "root_count", count_bits),
            "last": flow.input("search_last", 1),
            "wanted": flow.input("wanted", count_bits),
            "solvable": flow.input("solvable", 1),
            "code": flow.input("code", words.id_bits),
        }

    def _evaluate(self, flow: Dataflow, at_lanes: Symbols, terms: Word) -> tuple[Bus, Word]:
        """For each lane: whether it is a root, and its error."""
        inside, end = self._inside.lanes, self._equation.degree + 1

        def total(rows: slice, name: str) -> Word:
            return linear_map(flow, self._field, at_lanes[rows], terms[rows], name)

        if self._equation.binary:
            values = enumerate(total(slice(None), "locator"))
            roots = [none_of(flow, [*value, ~inside[at]], f"root_{at}") for at, value in values]
            return roots, split(roots, 1)
        even, odd = total(slice(0, end, 2), "even"), total(slice(1, end, 2), "odd")
        roots, errors = [], []
        for lane, value in enumerate(total(slice(end, None), "evaluator")):
            is_zero = equal(flow, even[lane], odd[lane], f"zero_{lane}")
            root = all_of(flow, [is_zero, inside[lane]], f"root_{lane}")
            root, error = self._forney(flow, root, value, odd[lane], lane)
            roots.append(root)
            errors.append(error)
        return roots, errors

    def _forney(self, flow: Dataflow, root: Bit, value: Bus, odd: Bus, at: int) -> tuple[Bit, Bus]:
        """One lane's root flag and error value, by Forney's formula.

        At a root the error is `value` over `odd`. The root counts only if that is a symbol.
        """
        field = self._field
        if self._equation.spec.format.field.order == 2:
            # It must be 0 or 1, which needs no division to tell.
            one = equal(flow, value, odd, f"one_{at}")
            zero = none_of(flow, value, f"nothing_{at}")
            error = all_of(flow, [root, one], f"error_{at}")
            is_bit = any_of(flow, [one, zero], f"is_bit_{at}")
            return all_of(flow, [root, is_bit], f"good_root_{at}"), [error]
        inverses = field.inverse(np.arange(field.order)).tolist()
        if (
            self._equation.spec.compact
            and flow.shape.lut == 6
            and field.bits <= _MOST_BITS_IN_CELLS
        ):
            inverse = table_in_cells(flow, inverses, field.bits, odd, f"inverse_{at}")
        else:
            inverse = table(flow, inverses.__getitem__, field.bits, odd, f"inverse_{at}")
        quotient = multiply(flow, field, value, inverse, f"value{at}")
        return root, only_if(flow, root, quotient, f"error_{at}")

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        terms = Signal(len(i.terms), reset_less=True)
        wanted = Signal(len(i.degree), reset_less=True)
        solvable = Signal(reset_less=True)
        step = self._step.build(m, solved=i.terms, terms=terms, code=i.code)
        with m.If(i.valid):
            m.d.sync += [terms.eq(step["first"]), wanted.eq(i.degree), solvable.eq(i.solvable)]
        with m.Else():
            m.d.sync += terms.eq(step["next"])
        code = held(m, i.code, i.valid, "searched_code")
        sweep = Sweep(m, self._inside.beats, i.valid, "search", code)
        place = {"in_word": self._inside.flags(sweep), "search_last": sweep.last, "code": code}
        lanes = self._lanes.build(m, terms=terms, wanted=wanted, solvable=solvable, **place)

        missing = Signal(len(wanted), reset_less=True)  # roots still to be found
        m.d.sync += missing.eq(Mux(o.valid & ~o.last, missing, lanes["wanted"]) - lanes["roots"])
        # Out of reach, the locator may be all zeros and have any number of roots.
        within_reach = registered(m, lanes["solvable"], "within_reach")
        m.d.comb += [
            o.valid.eq(delayed(m, sweep.active, self._lanes.stages + 1, "searching")),
            o.last.eq(registered(m, lanes["last"], "error_last")),
            o.pattern.eq(registered(m, lanes["errors"], "errors")),
            o.correctable.eq(within_reach & (missing == 0)),
            o.code.eq(registered(m, lanes["code"], "error_code")),
        ]
        return m


def step_rates(equation: KeyEquation) -> tuple[Symbols, int]:
    """Each term's rate, and about how many LUTs it takes to step them all.

    Term j contributes its value times alpha^(rates[j] * the position's degree). A factor common to
    all the terms changes neither the roots nor the error values, so the cheapest is taken out.
    """
    words, roots, degree = equation.spec.format, equation.roots, equation.degree
    evaluator = roots.count + np.arange(len(equation.taps) - degree - 1)
    rates = -np.append(roots.step * np.arange(degree + 1), roots.step * evaluator + roots.start)
    if words.width > 1:  # other rates would change the lanes' sums, and so a released latency
        return rates, 0
    stride = -1 if equation.spec.single_pass else 1

    @cache
    def luts(rate: int) -> int:
        step = roots.field.exp([[rate * stride]])
        inputs = over_prime_field(roots.field, step).sum(0).astype(int)
        # Each bit's multiplexer takes two inputs more. A term that stays the same needs none.
        return int(np.ceil((inputs + 1) / (words.shape.fan_in - 1)).sum()) if rate else 0

    choices = ((rates - x, sum(map(luts, (rates - x).tolist()))) for x in rates.tolist())
    return min(choices, key=lambda choice: choice[1])


def _scaled(
    switch: CodeSwitch, field: Field, exponents: list[Symbols], word: Word, name: str
) -> Word:
    """Each symbol times its own power of alpha. Each code has a row of them, or all share one."""
    factors = field.exp(np.array(exponents))[:, :, None, None]
    return [
        switch.product(field, list(factors[:, at]), [symbol], f"{name}{at}", open_ends=True)[0]
        for at, symbol in enumerate(word)
    ]
