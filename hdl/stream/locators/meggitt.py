"""Random errors by Meggitt's method."""

from itertools import combinations
from math import comb
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from xorweave.algebra.field import GF2
from xorweave.algebra.lfsr import powers_of_x, step_matrix

from ...block.table import as_numbers, patterns_on, require_patterns
from ...core.estimate import choice_luts, counter_luts
from ...logic.dataflow import Dataflow, flatten, split
from ...logic.linear import xor_network
from ...logic.lookup import Lookup
from ...logic.pipeline import delayed
from ...parts.counters import Limit, Sweep
from ...parts.lanes import gated
from ...parts.part import Part, registered
from .. import links


def meggitt_patterns(spec: links.DecoderSpec) -> int:
    """The number of correctable patterns that have an error in the first beat."""
    length = spec.format.base.length
    later = max(0, length - spec.format.width)
    return sum(comb(length, w) - comb(later, w) for w in range(spec.decoding.correct + 1))


class MeggittSearch(Part):
    """Looks up the errors in the next beat from the remainder, and shifts it past that beat.

    Corrected errors are taken out of the remainder, so what is left always lies in the next n
    positions. That keeps the method exact for shortened codes too.
    """

    title = "Meggitt search"
    latency = 2  # the remainder's register, and the errors'
    i: Any
    o: Any

    def __init__(self, spec: links.DecoderSpec) -> None:
        code, width = spec.format.base, spec.format.width
        flow = Dataflow(spec.format.shape)
        state = flow.input("state", code.redundancy)
        self._inside = Limit(flow, code.length, width, spec.format.word_beats, "in_word")
        errors = Lookup(flow, state, _errors_by_remainder(spec), width, "error").bits()
        errors = flatten(gated(flow, self._inside.lanes, split(errors, 1), "error_in_word"))
        matrix = step_matrix(code.polynomial, width, code.redundancy)
        following = xor_network(flow, matrix, state + errors, "next_search")
        self._search = self._plan(flow, {"errors": errors, "next": following})
        control = counter_luts(spec.format.word_beats, spec.format.shape) + code.redundancy // 3 + 3
        self._allow(choice_luts(following) + control, self._search.depth + 1)
        remainder = links.syndromes(spec, code.redundancy)
        super().__init__({"i": In(remainder), "o": Out(links.errors(spec))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        sweep = Sweep(m, self._inside.beats, i.valid, "search")
        shifted = Signal(len(i.value), reset_less=True)
        search = self._search.build(m, state=shifted, in_word=self._inside.flags(sweep))
        m.d.sync += shifted.eq(Mux(i.valid, i.value, search["next"]))
        m.d.comb += [
            o.valid.eq(delayed(m, sweep.active, 1, "error_valid")),
            o.last.eq(registered(m, sweep.last, "error_last")),
            o.pattern.eq(registered(m, search["errors"], "errors")),
            o.correctable.eq(~registered(m, search["next"], "left").any()),
        ]
        return m


def _errors_by_remainder(spec: links.DecoderSpec) -> dict[int, int]:
    """The first beat of each correctable pattern that has an error there."""
    code, width = spec.format.base, spec.format.width
    length = code.length
    require_patterns(meggitt_patterns(spec), length)
    supports = (
        (first, *rest)
        for first in range(min(width, length))
        for others in range(spec.decoding.correct)
        for rest in combinations(range(first + 1, length), others)
    )
    patterns = patterns_on(GF2, length, supports)
    powers = powers_of_x(code.polynomial, code.redundancy - length, length)
    remainders = as_numbers(GF2, GF2.matmul(patterns, powers))
    return dict(zip(remainders, as_numbers(GF2, patterns[:, :width]), strict=True))
