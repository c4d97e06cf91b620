"""Signals as plain integers, for proofs that take many clocks of nearly linear logic.

A term is a sum over GF(2): bit 0 is the constant, and each higher bit is a variable. A product
gets a variable of its own. Forgetting what that variable stands for only adds behaviours.
"""

import random
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import xor

from xorweave.algebra.bits import set_bits

from .forms import FALSE, TRUE, Algebra, Form
from .search import find_true

Bits = tuple[int, ...]  # a term for each bit of a port or of a state

_RANDOM_POINTS = 64


def constant(value: int, width: int) -> Bits:
    """The bits of a number, as terms."""
    return tuple(value >> place & 1 for place in range(width))


class TermAlgebra:
    """A maker of variables and products as terms. The first `count` variables are taken already."""

    def __init__(self, count: int = 0) -> None:
        self.count = count
        self.factors: dict[int, tuple[int, int]] = {}  # by the place of the product's variable
        self._products = 0  # the mask of the variables that stand for products
        self._known: dict[tuple[int, int], int] = {}

    def unknown(self) -> int:
        """Makes a new variable."""
        self.count += 1
        return 1 << self.count

    def bits(self, value: int | None, width: int) -> Bits:
        """The value, or any value if it is None."""
        if value is None:
            return tuple(self.unknown() for _ in range(width))
        return constant(value, width)

    def product(self, a: int, b: int) -> int:
        """The AND of two terms. A term below 2 is a constant."""
        if a > b:
            a, b = b, a
        if a < 2:
            return b if a else 0
        if a ^ b < 2:
            return a if a == b else 0
        known = self._known.get((a, b))
        if known is None:
            known = self._known[a, b] = self.unknown()
            self.factors[self.count] = a, b
            self._products |= known
        return known

    def linear_cause(self, term: int) -> int:
        """A sum of plain variables on which a term that is not constant depends."""
        while products := term & self._products:
            term = self.factors[products.bit_length() - 1][0]
        return term

    def evaluate(self, terms: Iterable[int], value_of: Callable[[int], int]) -> list[int]:
        """The values of the terms at many points at once, one point in each bit.

        `value_of` gives a variable by its place. `value_of(0)` has the bit of every point set.
        """
        values: list[int] = []

        def total(term: int) -> int:
            return reduce(xor, (values[place] for place in set_bits(term)), 0)

        for place in range(self.count + 1):
            if place in self.factors:
                a, b = self.factors[place]
                values.append(total(a) & total(b))
            else:
                values.append(value_of(place))
        return list(map(total, terms))

    def witness(self, terms: Sequence[int]) -> int | None:
        """A mask of the variables to set so that some term is 1. None proves that there is none."""
        needed = 0
        for term in terms:
            needed |= term
        for place, (a, b) in reversed(self.factors.items()):
            if needed >> place & 1:
                needed |= a | b
        algebra, forms = Algebra(), {0: TRUE}
        places = list(set_bits(needed & ~self._products & ~1))
        forms |= zip(places, algebra.variables(len(places)), strict=True)

        def form_of(term: int) -> Form:
            return reduce(xor, (forms[place] for place in set_bits(term)), FALSE)

        for place in set_bits(needed & self._products):
            forms[place] = algebra.product(*map(form_of, self.factors[place]))
        point = find_true(algebra, list(map(form_of, terms)))
        return None if point is None else sum(1 << places[index] for index in set_bits(point))

    def straightened(self, terms: Sequence[int]) -> list[int]:
        """The same signals, with the products gone from those that are proved to be linear.

        This sees through a table of remainders, or an XOR written with AND and OR.
        """
        if not any(term & self._products for term in terms):
            return list(terms)
        # Point 0 has no variable set, point i has only variable i, and the rest are random.
        size, chance = self.count + 1, random.Random(0)
        points = [1 << place | chance.getrandbits(_RANDOM_POINTS) << size for place in range(size)]
        everywhere = points[0] = (1 << (size + _RANDOM_POINTS)) - 1
        tables = self.evaluate(terms, points.__getitem__)
        guesses = []
        for table in tables:
            # A linear term has its constant at point 0, and that plus variable i's share at i.
            if table & 1:
                table ^= everywhere - 1
            guesses.append(table % (1 << size))
        guessed = self.evaluate(guesses, points.__getitem__)
        likely = [
            guess if table == other else term
            for term, guess, table, other in zip(terms, guesses, tables, guessed, strict=True)
        ]
        return likely if self.witness(list(map(xor, terms, likely))) is None else list(terms)


def assuming(term: int, value: int) -> Callable[[Sequence[int]], Bits]:
    """A function that rewrites terms for the case that this sum of variables has this value."""
    variable = 1 << (term.bit_length() - 1)
    return lambda terms: tuple(each ^ term ^ value if each & variable else each for each in terms)


class Space:
    """An affine space: all the values of `terms`, which are sums of `dimension` variables."""

    def __init__(self, terms: Sequence[int]) -> None:
        # Above `low` a row is a sum of the old variables, and below it the same sum in the new.
        low = len(terms) + 1
        rows: dict[int, int] = {}
        reduced = []
        for term in terms:
            row = ((term >> 1) << low) | (term & 1)
            while (top := row.bit_length()) in rows:
                row ^= rows[top]
            if top > low:
                variable = 2 << len(rows)
                rows[top] = row ^ variable
                row = variable
            reduced.append(row)
        self.terms: Bits = tuple(reduced)
        self.dimension = len(rows)

    def joined(self, terms: Bits) -> "Space":
        """The least space that also holds every value of these terms."""
        if terms == self.terms:
            return self
        # Their constant becomes a variable that leads from our origin to theirs.
        shift = self.dimension + 1
        return Space(
            [
                ours ^ ((theirs ^ (ours & 1)) << shift)
                for ours, theirs in zip(self.terms, terms, strict=True)
            ]
        )
