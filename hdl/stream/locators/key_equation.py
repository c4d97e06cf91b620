"""The key equation, by Sarwate and Shanbhag's reformulated inversion-free Berlekamp-Massey."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Member, Out, Signature, connect, flipped

from xorweave.codes.roots import Roots

from ...core.estimate import counter_luts
from ...logic.dataflow import Bus, Dataflow, Shape, Word, constant, flatten, require_room, split
from ...logic.pipeline import Pipeline
from ...logic.products import multiples, square, sum_of_products
from ...parts.counters import Counter
from ...parts.part import DiagramBox, Part, held, registered
from ...parts.per_code import by_code
from .. import links
from .erasure_list import ErasureStack, erasure_entries


class KeyEquation:
    """The size of a decoder's key equation, and where its terms stand among a solver's cells.

    It is `binary` if the syndromes at odd powers fix the others, and every error's value is 1.
    `degree` is the locator's highest. `taps` are the cells that end up with the locator's terms,
    and then with the evaluator's.

    Several codes share the equation of the one with the most `roots`. Each of the others leaves
    some iterations `idle`, which only shift the cells. In a binary equation those are the last. In
    any other they would shift out the evaluator, so the roots are taken in reverse, and they are
    the first: they shift out the syndromes that the code lacks.
    `reverse` asks for that order anyway.
    """

    def __init__(
        self, spec: links.DecoderSpec, each_roots: Sequence[Roots], *, reverse: bool = False
    ) -> None:
        counts = [each.count for each in each_roots]
        count, erasures = max(counts), spec.decoding.erasures
        roots = each_roots[counts.index(count)]
        narrow_sense = roots.start == roots.step and not any(each % 2 for each in counts)
        self.binary = spec.format.field.order == 2 and narrow_sense and not erasures
        self.idle = [(count - each) // (2 if self.binary else 1) for each in counts]
        if (reverse or any(self.idle)) and not self.binary:
            roots = Roots(roots.field, int(roots.exponents[-1]), -roots.step, count)
        self.spec, self.roots = spec, roots
        self.degree = degree = count if erasures else count // 2
        self.iterations = degree if self.binary else count
        self.exponents = roots.exponents[::2] if self.binary else roots.exponents
        self.cells = len(self.exponents) + degree + 1
        if self.binary:
            odd_start = degree + 1
            self.taps = [
                (odd_start if j % 2 else self._even_start) + j // 2 for j in range(degree + 1)
            ]
        else:
            self.taps = [*range(degree, 2 * degree + 1), *range(degree)]

    @property
    def _even_start(self) -> int:
        return (self.degree + 1) // 2

    def first_cells(self, flow: Dataflow, syndromes: Word) -> tuple[Word, Word]:
        """What delta and theta start from."""
        bits = self.roots.field.bits
        zero, one = constant(0, bits), constant(1, bits)
        if not self.binary:
            cells = [*syndromes, *[zero] * self.degree, one]
            return cells, cells
        # Two chains in a row, for the even and the odd terms. Each starts with a 1 far enough up
        # that it ends as the locator, clear of the syndromes.
        delta = [*syndromes, *[zero] * self._even_start, one]
        theta = [*self._even_syndromes(flow, syndromes), *[zero] * self.degree, one]
        return delta + [zero] * (self.cells - len(delta)), theta

    def _even_syndromes(self, flow: Dataflow, odd: Word) -> Word:
        """Over GF(2), S(2j) is the square of S(j)."""
        known: dict[int, Bus] = {2 * index + 1: value for index, value in enumerate(odd)}
        evens = range(2, 2 * len(odd) + 1, 2)
        for j in evens:
            twos = (j & -j).bit_length() - 1
            known[j] = square(flow, self.roots.field, known[j >> twos], f"syndrome{j}", twos)
        return [known[j] for j in evens]

    def solution(self) -> Signature:
        """The link that carries a solved equation's terms.

        `degree` counts errors and erasures; `solvable` says that they are within reach.
        """
        terms, degree = len(self.taps) * self.roots.field.bits, self.degree.bit_length()
        members = {"terms": Out(terms), "degree": Out(degree), "solvable": Out(1)}
        return links.with_code(self.spec, {"valid": Out(1), **members})

    def solver_ports(self, start: Signature) -> dict[str, Member]:
        members = {"i": In(start), "o": Out(self.solution())}
        if self.spec.decoding.erasures:
            members["erasures"] = In(erasure_entries(self.spec, self.roots))
        return members


@dataclass(frozen=True)
class Folding:
    """How the work of the key equation is shared among solvers and clocks.

    `copies` solvers take words in turn. Each has multipliers for a row of `elements` cells.

    The multipliers have `stages` ranks of registers.
    """

    copies: int
    elements: int
    rows: int
    stages: int

    @classmethod
    def for_rate(cls, cells: int, iterations: int, beats: int, stages: int) -> "Folding":
        """The fewest multipliers that keep up with words of so many beats."""
        copies = -(-_solving_time(iterations, 1 + stages) // beats)
        most_rows = (copies * beats - 1) // iterations - 1 - stages
        elements = -(-cells // most_rows)
        return cls(copies, elements, -(-cells // elements), stages)


def _solving_time(iterations: int, turn: int) -> int:
    """The clocks for one word: one to load, and for each iteration one to prepare and a `turn`."""
    return 1 + iterations * (1 + turn)


def _multiplier_stages(bits: int, shape: Shape) -> int:
    """The ranks of registers that keep two products and their sum within `levels`.

    There is a multiplexer before them, and one behind.
    """
    if not shape.levels:
        return 0
    terms, levels = -(-2 * bits // (shape.fan_in // 2)), 3
    while terms > 1:
        terms, levels = -(-terms // shape.fan_in), levels + 1
    return (levels - 1) // max(2, shape.levels)


class SolverBank(Part):
    """Solves the key equation for the error locator, by Berlekamp-Massey.

    It has as many solvers as it takes to accept syndromes at the rate of the words. Of several
    codes, it keeps up with those that have the most roots. It takes syndromes each `period` clocks.
    """

    title = "key equation"
    i: Any
    erasures: Any
    o: Any

    def __init__(self, equation: KeyEquation) -> None:
        words, bits = equation.spec.format, equation.roots.field.bits
        flow = Dataflow(words.shape)
        syndromes = flow.input("syndromes", len(equation.exponents) * bits)
        delta, theta = equation.first_cells(flow, split(syndromes, bits))
        self._first = self._plan(flow, {"delta": flatten(delta), "theta": flatten(theta)})
        stages = _multiplier_stages(bits, words.shape)
        _, beats = min(zip(equation.idle, words.beats_by_code, strict=True))
        folding = Folding.for_rate(equation.cells, equation.iterations, beats, stages)
        first = Solver(equation, folding)
        require_room(folding.copies * first.gates)
        self._solvers = [first, *(Solver(equation, folding) for _ in range(1, folding.copies))]
        self._include(self._solvers)
        # A cell that starts from a constant needs no multiplexer, only its flip-flops' reset.
        theta = theta[: first.loaded_theta]
        loaded = sum(bit.node is not None for bit in flatten(delta + theta))
        merged = len(first.o.terms) * -(-2 * (folding.copies - 1) // (words.shape.fan_in - 1))
        self._allow(folding.copies * loaded + merged + counter_luts(folding.copies, words.shape))
        self.latency = first.latency
        self.period = -(-self.latency // folding.copies)
        super().__init__(equation.solver_ports(links.syndromes(equation.spec, len(syndromes))))

    def elaborate(self, platform: Any) -> Module:
        m, solvers = Module(), self._solvers
        first = self._first.build(m, syndromes=self.i.value)
        turn = Counter(len(solvers), "turn")
        turn.count(m, self.i.valid)
        for index, solver in enumerate(solvers):
            if len(solvers) == 1:
                m.submodules += solver
                m.d.comb += solver.i.valid.eq(self.i.valid)
            else:
                m.submodules[f"unit{index}"] = solver
                m.d.comb += solver.i.valid.eq(self.i.valid & (turn.value == index))
            m.d.comb += [solver.i.delta.eq(first["delta"]), solver.i.theta.eq(first["theta"])]
            m.d.comb += solver.i.code.eq(self.i.code)
            if "erasures" in self.signature.members:
                connect(m, flipped(self.erasures), solver.erasures)
        for name in self.o.signature.members:
            m.d.comb += getattr(self.o, name).eq(self._finished(name))
        return m

    def _finished(self, name: str) -> Value:
        """This member of the solution, from whichever solver is done."""
        values: list[Value] = [getattr(solver.o, name) for solver in self._solvers]
        if len(values) > 1:
            pairs = zip(self._solvers, values, strict=True)
            values = [Mux(solver.o.valid, value, 0) for solver, value in pairs]
        while len(values) > 1:
            values = [*values[2:], values[0] | values[1]]
        return values[0]

    def blocks(self) -> list[DiagramBox]:
        return [DiagramBox(self.title, self.latency, copies=len(self._solvers))]


class SolverBase(Part):
    """What each solver has: multipliers for a row of cells, and the locator's degree."""

    i: Any
    o: Any
    _stack: ErasureStack | None = None

    def _plan_products(self, equation: KeyEquation, elements: int, stages: int) -> None:
        self._equation, spec, field = equation, equation.spec, equation.roots.field
        bits = field.bits
        # The registers hold each factor's multiples, so that only ANDs and XORs are left to do.
        flow = Dataflow(spec.format.shape)
        entries = flatten(multiples(flow, field, flow.input("factor", bits), "factor_multiple"))
        forms = list(dict.fromkeys(entries))
        self._multiples = self._plan(flow, {"forms": forms})
        places = [divmod(entries.index(form), bits) for form in forms]
        self._one = sum((row == column) << index for index, (row, column) in enumerate(places))

        flow = Dataflow(spec.format.shape)

        def factor(name: str) -> Word:
            held = flow.input(name, len(forms))
            return split([held[forms.index(form)] for form in entries], bits)

        def row(name: str) -> Word:
            return split(flow.input(name, elements * bits), bits)

        gamma, discrepancy = factor("gamma"), factor("factor")
        aboves = row("above")
        if stages:  # the gate on the last row's neighbour must count in the pipeline
            aboves[-1] = flow.logic("neighbour", bits, Value.cast, aboves[-1])
        updated = [
            sum_of_products(flow, [(above, gamma), (theta, discrepancy)], f"cell{index}")
            for index, (above, theta) in enumerate(zip(aboves, row("theta"), strict=True))
        ]
        self._update = Pipeline(flow, {"delta": flatten(updated)}, stages, tail=1)
        self._count(self._update, flow.shape)

    def _track_degree(self, m: Module, step: Value, grows: Value, erasing: Value) -> Value:
        """Drives `o.degree` and `o.solvable`, and gives whether the locator may grow."""
        equation, stack = self._equation, self._stack
        # How far the locator's degree may grow before the syndromes stop fixing it.
        slack = Signal(signed(equation.iterations.bit_length() + 1), reset_less=True)
        errors = Signal(range(2 * equation.iterations + 1), reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += [slack.eq(0), errors.eq(0)]
        with m.Elif(step & grows):
            growth = Cat(1, slack[:-1]) if equation.binary else slack[:-1] + 1
            m.d.sync += errors.eq(errors + growth)
            m.d.sync += slack.eq(-slack if equation.binary else ~slack)
        with m.Elif(step & ~erasing):
            m.d.sync += slack.eq(slack + 1)
        degree: Value = errors
        solvable = errors <= by_code(self.o.code, [x.correct for x in equation.spec.decodings])
        if stack is not None:
            degree += stack.taken
            solvable &= ~slack[-1] & ~stack.any
        m.d.comb += [self.o.degree.eq(degree), self.o.solvable.eq(solvable)]
        return ~slack[-1]


class Solver(SolverBase):
    """Iterates on one word's equation.

    It has two lists of cells, delta and theta. Each iteration sets

        delta[i] = gamma * delta[i + 1] + delta[0] * theta[i]

    and, if the locator grows, theta[i] = delta[i + 1] and gamma = delta[0]. An erasure is an
    iteration with its locator in place of delta[0], after which theta is the new delta. In a
    binary equation an iteration stands for two, since every other discrepancy is zero. An idle
    iteration is an erasure whose locator is zero.
    """

    repeated_as = "solver"
    erasures: Any

    def __init__(self, equation: KeyEquation, folding: Folding) -> None:
        spec, self._folding = equation.spec, folding
        self._bits = bits = equation.roots.field.bits
        self.latency = _solving_time(equation.iterations, folding.rows + folding.stages)
        # Where theta starts as delta, only its first row need be loaded: the first iteration can
        # take the others from delta. That saves a multiplexer on each.
        self._copies_delta = not equation.binary and folding.rows > 3 and not folding.stages
        self.loaded_theta = folding.elements if self._copies_delta else equation.cells

        self._plan_products(equation, folding.elements, folding.stages)
        self._stack = ErasureStack(spec, equation.roots) if spec.decoding.erasures else None
        if self._stack is not None:
            self._include([self._stack])
        shape, row_bits = spec.format.shape, folding.elements * bits
        counters = counter_luts(folding.rows, shape) + counter_luts(equation.iterations, shape)
        tracking = 5 * equation.iterations.bit_length() + 12
        if any(equation.idle):
            tracking += 2 * equation.iterations.bit_length()
        choices = row_bits + bits
        if shape.fan_in == 4:  # a further input to a multiplexer needs a LUT of its own
            if spec.decoding.erasures:
                choices *= 2
            if self._copies_delta:
                choices += row_bits
        self._allow(counters + tracking + choices, self._update.depth + 2)
        cells = dict.fromkeys(["delta", "theta"], Out(equation.cells * bits))
        super().__init__(equation.solver_ports(links.with_code(spec, {"valid": Out(1), **cells})))

    def elaborate(self, platform: Any) -> Module:
        m, stack, bits = Module(), self._stack, self._bits
        start, rows, stages = self.i.valid, self._folding.rows, self._folding.stages
        turn = Counter(rows + stages, "row")
        iterations = Counter(self._equation.iterations, "iteration")
        preparing, working, iteration_ends = self._sequence(m, turn, iterations)
        m.d.comb += self.o.code.eq(held(m, self.i.code, start, "word_code"))
        idle = self._idle(m, iterations, iteration_ends)
        last_row = turn.last
        if stages and rows > 1:
            last_row = registered(m, working & (turn.value == rows - 2), "last_row")
        row = self._folding.elements * bits
        delta = Signal(rows * row, reset_less=True)
        theta = Signal(rows * row, reset_less=True)
        gamma = Signal(len(self._multiples.outputs["forms"]), reset_less=True)
        factor = Signal(len(gamma), reset_less=True)
        grows = Signal(reset_less=True)
        erasing: Value = Const(0) if stack is None else Signal(reset_less=True, name="erasing")
        may_grow = self._track_degree(m, iteration_ends, grows, _either(erasing, idle))
        may_grow = _unless(may_grow, idle)

        discrepancy = delta[:bits]
        chosen = Signal(bits)
        if stack is None:
            m.d.comb += chosen.eq(discrepancy)
        else:
            m.submodules += stack
            connect(m, flipped(self.erasures), stack.i)
            pops = _unless(preparing, idle)
            m.d.comb += [stack.load.eq(start), stack.pop.eq(pops), stack.done.eq(self.o.valid)]
            m.d.comb += chosen.eq(Mux(stack.any, stack.locator, discrepancy))
            may_grow &= ~stack.any
            with m.If(preparing):
                m.d.sync += erasing.eq(_either(stack.any, idle))
        prepared = self._multiples.build(m, factor=chosen)["forms"]
        with m.If(preparing):
            m.d.sync += [factor.eq(prepared), grows.eq(discrepancy.any() & may_grow)]
        if idle is not None:
            with m.If(preparing & idle):
                m.d.sync += factor.eq(0)
        takes_above = grows
        if idle is not None and stack is None and not self._equation.binary:
            takes_above = Signal(reset_less=True)
            with m.If(preparing):
                m.d.sync += takes_above.eq(discrepancy.any() & may_grow | idle)

        # The cells rotate by a row each clock. The last row's neighbour is zero, not the new first
        # cell. With stages, the first results of a turn mean nothing, and are shifted out again.
        above = Signal(row)
        neighbour = Mux(last_row, 0, delta[row : row + bits]) if rows > 1 else 0
        m.d.comb += above.eq(Cat(delta[bits:row], neighbour))
        update = self._update.build(m, above=above, theta=theta[:row], gamma=gamma, factor=factor)
        new_theta = registered(m, Mux(takes_above, above, theta[:row]), "new_theta", stages)
        if stack is not None:
            new_theta = Mux(erasing, update["delta"], new_theta)
        later_rows: Value = theta[row:]
        if self._copies_delta:
            first_iteration = Signal(reset_less=True)
            with m.If(start | iteration_ends):
                m.d.sync += first_iteration.eq(start)
            second = Mux(first_iteration & ~last_row, delta[row : 2 * row], later_rows[:row])
            later_rows = Cat(second, later_rows[row:])
        with m.If(start):
            m.d.sync += [delta.eq(self.i.delta), theta.eq(self.i.theta[: self.loaded_theta * bits])]
        with m.Elif(working):
            m.d.sync += delta.eq(Cat(delta[row:], update["delta"]))
            m.d.sync += theta.eq(Cat(later_rows, new_theta))
        with m.If(start):
            m.d.sync += gamma.eq(self._one)
        with m.Elif(iteration_ends & grows):
            m.d.sync += gamma.eq(factor)
        m.d.comb += self.o.terms.eq(Cat(delta.word_select(at, bits) for at in self._equation.taps))
        return m

    def _sequence(
        self, m: Module, rows: Counter, iterations: Counter
    ) -> tuple[Value, Value, Value]:
        """Steps through the iterations, and drives `o.valid` after the last."""
        preparing = Signal()
        working = Signal()
        iteration_ends = Signal()
        solved = Signal()
        m.d.comb += [iteration_ends.eq(working & rows.last), self.o.valid.eq(solved)]
        rows.count(m, working)
        iterations.count(m, iteration_ends)
        m.d.sync += [
            preparing.eq(self.i.valid | (iteration_ends & ~iterations.last)),
            working.eq(preparing | (working & ~rows.last)),
            solved.eq(iteration_ends & iterations.last),
        ]
        return preparing, working, iteration_ends

    def _idle(self, m: Module, iterations: Counter, iteration_ends: Value) -> Value | None:
        """Whether the word's code leaves this iteration idle. None if no code leaves any."""
        counts, come_last = self._equation.idle, self._equation.binary
        if not any(counts):
            return None
        turns_after = [
            (-count - 1 if come_last else count - 1) % iterations.length for count in counts
        ]
        at_first = [count > 0 and not come_last for count in counts]
        idle = Signal(reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += idle.eq(by_code(self.i.code, at_first))
        with m.Elif(iteration_ends & (iterations.value == by_code(self.o.code, turns_after))):
            m.d.sync += idle.eq(come_last)
        return idle


def _either(flag: Value, other: Value | None) -> Value:
    return flag if other is None else flag | other


def _unless(flag: Value, other: Value | None) -> Value:
    return flag if other is None else flag & ~other
