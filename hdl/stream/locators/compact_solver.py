"""The key equation in fewer LUTs, for a longer latency."""

from functools import reduce
from itertools import pairwise
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from xorweave.design.cores import UnsuitedError

from ...core.estimate import counter_luts
from ...logic.cells import IN_FLIP_FLOPS
from ...logic.pipeline import delayed
from ...parts.counters import Counter
from ...parts.lanes import chosen, lanes_of
from ...parts.part import Part, named, registered
from .. import links
from .key_equation import KeyEquation, SolverBase
from .syndromes import PowerSums

_LEAST_ROWS = 3  # one at the multipliers, one that is loaded, and one that follows it
_CLOCKS_TO_LOAD = 3  # to choose a row, and to reach the second and the first
_ROWS_IN_A_CHOICE = 4


class StaggeredSums(Part):
    """Evaluates each word at the roots of g(x), in rows that each finish a clock after the last.

    `o.valid` goes with the first row.
    """

    title = "syndromes"
    i: Any
    o: Any

    def __init__(self, equation: KeyEquation, elements: int) -> None:
        spec, field, exponents = equation.spec, equation.roots.field, equation.exponents
        starts = range(0, len(exponents), elements)
        self._rows = [PowerSums(spec, field, exponents[at : at + elements]) for at in starts]
        self._include(self._rows)
        sums = links.syndromes(spec, len(exponents) * field.bits)
        super().__init__({"i": In(links.beats(spec)), "o": Out(sums)})

    def elaborate(self, platform: Any) -> Module:
        m, i, first = Module(), self.i, self._rows[0]
        for index, row in enumerate(self._rows):
            m.submodules[f"row{index}"] = row
        m.d.comb += [first.i.data.eq(i.data), first.i.valid.eq(i.valid), first.i.ends.eq(i.ends)]
        for index, (before, row) in enumerate(pairwise(self._rows), 1):
            # They need no reset, as `ends` follows one down the rows and clears each.
            flags = registered(m, Cat(before.i.valid, before.i.ends), f"flags{index}")
            m.d.comb += Cat(row.i.valid, row.i.ends).eq(flags)
            m.d.comb += row.i.data.eq(registered(m, before.i.data, f"data{index}"))
        m.d.comb += self.o.valid.eq(i.completes)
        m.d.comb += self.o.value.eq(Cat(row.o.value for row in self._rows))
        return m


class CompactSolver(SolverBase):
    """Solves the key equation for the error locator, by Berlekamp-Massey.

    It iterates as `Solver` does, with a row of `elements` cells on each clock, but saves in three
    ways. The syndromes enter a row at a time, so only one row has a multiplexer. The discrepancy is
    taken a row early, so no clock is spent to prepare it. And the top cell is not kept, as it is
    always gamma or zero. The last two leave time for narrower rows.
    """

    title = "key equation"
    i: Any

    def __init__(self, equation: KeyEquation) -> None:
        spec, bits, count = equation.spec, equation.roots.field.bits, equation.iterations
        shape, beats, cells = spec.format.shape, spec.format.word_beats, equation.cells - 1
        most_rows = (beats - _CLOCKS_TO_LOAD) // count
        if most_rows < _LEAST_ROWS:
            raise UnsuitedError(
                f"--compact needs words of {_CLOCKS_TO_LOAD + _LEAST_ROWS * count} beats or more "
                f"to solve this key equation, and at this width they have {beats}"
            )
        self.elements = -(-cells // most_rows)
        self._rows = max(_LEAST_ROWS, -(-cells // self.elements))
        self.latency = _CLOCKS_TO_LOAD + count * self._rows
        self._plan_products(equation, self.elements, stages=0)
        sources = -(-count // self.elements) + 1
        per_bit = 2 + -(-sources * (1 if shape.fan_in == 6 else 2) // 3)
        counters = counter_luts(self._rows, shape) + counter_luts(count, shape)
        tracking = 5 * count.bit_length() + 16
        self._allow(counters + tracking + (per_bit * self.elements + 1) * bits, self.levels + 1)
        sums = links.syndromes(spec, count * bits)
        super().__init__({"i": In(sums), "o": Out(equation.solution())})

    def elaborate(self, platform: Any) -> Module:
        m, equation, start = Module(), self._equation, self.i.valid
        bits, row = equation.roots.field.bits, self.elements * equation.roots.field.bits
        turn = Counter(self._rows, "row")
        choosing, preparing, last_row = self._sequence(m, turn)
        delta = Signal(self._rows * row, reset_less=True, attrs=IN_FLIP_FLOPS)
        theta = Signal(self._rows * row, reset_less=True, attrs=IN_FLIP_FLOPS)
        gamma = Signal(len(self._multiples.outputs["forms"]), reset_less=True)
        factor = Signal(len(gamma), reset_less=True)
        grows = Signal(reset_less=True)
        may_grow = self._track_degree(m, delayed(m, preparing, 1, "first_row"), grows, Const(0))

        second_row = delta[row : 2 * row]
        prepared = self._multiples.build(m, factor=second_row[:bits])["forms"]
        with m.If(preparing):
            m.d.sync += [factor.eq(prepared), grows.eq(second_row[:bits].any() & may_grow)]

        # The top cell starts as 1, and gets the first discrepancy that is not zero for one turn.
        top_is_gamma = Signal(reset_less=True)
        has_grown = Signal(reset_less=True)
        with m.If(start):
            m.d.sync += [gamma.eq(self._one), top_is_gamma.eq(1), has_grown.eq(0)]
        with m.Elif(last_row):
            m.d.sync += [top_is_gamma.eq(grows & ~has_grown), has_grown.eq(grows | has_grown)]
            with m.If(grows):
                m.d.sync += gamma.eq(factor)
        neighbour = Mux(last_row, Mux(top_is_gamma, gamma[:bits], 0), second_row[:bits])
        above = named(m, Cat(delta[bits:row], neighbour), "above")
        update = self._update.build(m, above=above, theta=theta[:row], gamma=gamma, factor=factor)

        loading = registered(m, choosing, "loading")
        entering = Mux(loading, self._syndrome_row(m, turn.value), delta[2 * row : 3 * row])
        m.d.sync += delta.eq(Cat(second_row, entering, Cat(delta, update["delta"])[3 * row :]))
        copying = registered(m, loading, "copying")
        first_theta = Mux(copying, second_row, theta[row : 2 * row])
        m.d.sync += theta.eq(Cat(first_theta, theta[2 * row :], Mux(grows, above, theta[:row])))

        # The top cell comes down a place in each iteration, and ends as the locator's first term.
        locator, degree = self._rows * self.elements - equation.iterations, equation.degree
        taps = [*range(locator, locator + degree + 1), *range(degree)]
        m.d.comb += self.o.terms.eq(Cat(delta.word_select(at, bits) for at in taps))
        return m

    def _syndrome_row(self, m: Module, index: Value) -> Value:
        """This row of the first cells, a clock later. They are the syndromes and then zeros."""
        row = self.elements * self._equation.roots.field.bits
        rows, choices = lanes_of(self.i.value, row), []
        for group, at in enumerate(range(0, len(rows), _ROWS_IN_A_CHOICE)):
            among = rows[at : at + _ROWS_IN_A_CHOICE]
            is_among = (index[2:] == group) & (index[:2] < len(among))
            choice = Mux(is_among, chosen(index, among), Const(0, row))
            choices.append(registered(m, choice, f"choice{group}"))
        return reduce(or_, choices)

    def _sequence(self, m: Module, rows: Counter) -> tuple[Value, Value, Value]:
        """Counts the rows as they would be chosen, and drives `o.valid` after the last.

        It gives whether syndromes are being chosen, whether an iteration starts on the next clock,
        and whether the multipliers have a last row.
        """
        iterations = Counter(self._equation.iterations, "iteration")
        busy = Signal()
        choosing = Signal(init=1)
        is_final = named(m, rows.last & iterations.last, "is_final")
        rows.count(m, self.i.valid | busy)
        iterations.count(m, rows.last)
        finishing = delayed(m, is_final, _CLOCKS_TO_LOAD, "finishing")
        again = delayed(m, rows.last & ~iterations.last, 1, "again")
        m.d.sync += [
            busy.eq((self.i.valid | busy) & ~is_final),
            choosing.eq(finishing | (choosing & ~rows.last)),
        ]
        m.d.comb += self.o.valid.eq(delayed(m, finishing, 1, "solved"))
        preparing = delayed(m, self.i.valid | again, _CLOCKS_TO_LOAD - 1, "preparing")
        return choosing, preparing, delayed(m, rows.last, _CLOCKS_TO_LOAD, "last_row")
