"""Looks for values of the variables that make a form true."""

import random
from collections.abc import Callable, Sequence
from functools import cache, reduce
from itertools import count
from operator import xor

from xorweave.algebra.bits import set_bits
from xorweave.hdl.synthesis.yowasp import require_package

from .forms import FALSE, Algebra, Form

_RANDOM_POINTS = 4096
_CONFLICTS = 300_000
_TRUE_LITERAL = 1


class UndecidedError(Exception):
    """Neither a proof nor a counterexample was found. The message says why."""


class TooHardError(UndecidedError):
    """The job is past what the method can do, which casts no doubt on the module."""


class RefutedError(Exception):
    """The module is wrong. The message is a counterexample."""


def sums_of(values: Sequence[int]) -> Callable[[int], int]:
    """A function that gives, for a mask, the XOR of the values that it selects."""
    return cache(lambda mask: reduce(xor, (values[index] for index in set_bits(mask)), 0))


def find_true(algebra: Algebra, forms: Sequence[Form]) -> int | None:
    """A mask of the variables to set so that some form is 1. None proves that there is none."""
    forms = [form for form in forms if form != FALSE]
    if not forms:
        return None
    for form in forms:
        if not form.products:
            return 0 if form.constant else _lowest_bit(form.linear)
    chance = random.Random(0)
    points = [chance.getrandbits(_RANDOM_POINTS) for _ in range(algebra.variable_count)]
    for hits in algebra.evaluate(forms, sums_of(points), ones=(1 << _RANDOM_POINTS) - 1):
        if hits:
            point = hits.bit_length() - 1
            return sum((values >> point & 1) << index for index, values in enumerate(points))
    return _Formula(algebra, forms).solve()


def _lowest_bit(mask: int) -> int:
    return mask & -mask


class _Formula:
    """The claim that some form is 1, as clauses for a SAT solver.

    The solver's variables are independent sums of ours, so a wide XOR is mostly a single one.
    """

    def __init__(self, algebra: Algebra, forms: Sequence[Form]) -> None:
        self.numbers = count(_TRUE_LITERAL + 1)
        self.clauses: list[list[int]] = [[_TRUE_LITERAL]]
        # Each mask of our variables, and the solver's that have the same sum, by its lowest bit.
        self.basis: dict[int, tuple[int, frozenset[int]]] = {}
        self.products: dict[int, int] = {}
        self.xors: dict[tuple[int, int], int] = {}
        for product in algebra.cone(forms):
            a, b = map(self._literal, algebra.factors[product])
            both = self.products[product] = next(self.numbers)
            self.clauses += [[-both, a], [-both, b], [both, -a, -b]]
        self.clauses.append(list(map(self._literal, forms)))

    def _literal(self, form: Form) -> int:
        products = [self.products[each] for each in form.products]
        terms = sorted([*self._in_basis(form.linear), *products])
        total = reduce(self._xor, terms) if terms else -_TRUE_LITERAL
        return -total if form.constant else total

    def _in_basis(self, mask: int) -> frozenset[int]:
        """The solver's variables whose sum is that of ours in this mask. It may add a new one."""
        terms = frozenset[int]()
        while mask:
            lowest = _lowest_bit(mask)
            if lowest not in self.basis:
                fresh = frozenset([next(self.numbers)])
                self.basis[lowest] = mask, terms ^ fresh
                return fresh
            known_mask, known_terms = self.basis[lowest]
            mask ^= known_mask
            terms ^= known_terms
        return terms

    def _xor(self, a: int, b: int) -> int:
        if (a, b) not in self.xors:
            c = self.xors[a, b] = next(self.numbers)
            self.clauses += [[-a, -b, -c], [a, b, -c], [a, -b, c], [-a, b, c]]
        return self.xors[a, b]

    def solve(self) -> int | None:
        """A mask of our variables that satisfies the clauses, or None if there is none."""
        require_package("pysat", "the SAT solver")
        from pysat.solvers import Cadical153

        with Cadical153(bootstrap_with=self.clauses) as solver:
            solver.conf_budget(_CONFLICTS)
            satisfiable = solver.solve_limited()
            if satisfiable is None:
                raise UndecidedError(f"the SAT solver gave up after {_CONFLICTS:,} conflicts")
            if not satisfiable:
                return None
            true = {literal for literal in solver.get_model() if literal > 0}
        assignment = 0
        for lowest, (mask, terms) in sorted(self.basis.items(), reverse=True):
            # The higher variables of the mask are settled, so the lowest must make up the sum.
            if len(terms & true) % 2 != (mask & assignment).bit_count() % 2:
                assignment |= lowest
        return assignment
