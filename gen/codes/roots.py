"""Consecutive roots of a generator polynomial: what makes a code BCH or Reed-Solomon."""

from dataclasses import dataclass
from math import gcd

import numpy as np

from ..algebra.factoring import conjugacy_class
from ..algebra.field import MAX_ORDER, Field, Symbols
from ..algebra.polynomial import Polynomial
from ..common.errors import InputError, require_range

_MAX_SEARCHED_DEGREE = 512


@dataclass(frozen=True)
class Roots:
    """A run of `count` roots: alpha^start, alpha^(start + step), and so on.

    The distance of a code that has them is above `count`.
    """

    field: Field
    start: int
    step: int
    count: int

    @property
    def exponents(self) -> Symbols:
        return self.start + self.step * np.arange(self.count)

    @property
    def reach(self) -> int:
        """The longest word in which every position has a locator of its own."""
        return (self.field.order - 1) // gcd(self.step, self.field.order - 1)

    def with_conjugates(self, symbols: Field) -> set[int]:
        """The exponents of all the roots that a polynomial over `symbols` must then have."""
        return {exponent for members in self._classes(symbols) for exponent in members}

    def polynomial(self, symbols: Field) -> Polynomial:
        """The least polynomial over `symbols` that has these roots."""
        product = Polynomial([1], symbols)
        for members in self._classes(symbols):
            factor = Polynomial.from_roots(self.field.exp(sorted(members)), self.field)
            product *= Polynomial(factor.coefficients, symbols)
        return product

    def _classes(self, symbols: Field) -> set[frozenset[int]]:
        """The conjugacy classes, over `symbols`, of the roots' exponents."""
        units, exponents = self.field.order - 1, self.exponents.tolist()
        return {frozenset(conjugacy_class(each, units, symbols.order)) for each in exponents}

    def check(self, g: Polynomial, length: int) -> None:
        """Refuses these roots unless g has them and they hold for words of this length."""
        require_range("the number of roots", self.count, 1, max(1, g.degree))
        if g.field not in (self.field, Field(self.field.characteristic)):
            raise InputError(f"roots in {self.field} do not suit a code over {g.field}")
        if length > self.reach:
            raise InputError(
                f"n = {length} is too long: these roots of {self.field} tell only "
                f"{self.reach} positions apart"
            )
        if Polynomial(g.coefficients, self.field).evaluate(self.field.exp(self.exponents)).any():
            raise InputError("the stated roots are not roots of the generator polynomial")


def find_roots(g: Polynomial, length: int) -> Roots | None:
    """The longest run of roots that holds for words of this length, narrow-sense if possible."""
    field = _splitting_field(g) if 0 < g.degree <= _MAX_SEARCHED_DEGREE else None
    if field is None:
        return None
    units = field.order - 1
    values = Polynomial(g.coefficients, field).evaluate(field.exp(np.arange(units)))
    exponents = np.flatnonzero(values == 0).tolist()
    present = set(exponents)
    best, best_score = None, (0, False, 0, 0)
    for start in exponents:
        for step in {1, *((other - start) % units for other in exponents)} - {0}:
            if units // gcd(step, units) < length or (start - step) % units in present:
                continue
            count = 1
            while (start + count * step) % units in present:
                count += 1
            narrow_sense = start == step
            score = (count, narrow_sense, -step, -start)
            if score > best_score:
                best, best_score = Roots(field, start, step, count), score
    return best


def _splitting_field(g: Polynomial) -> Field | None:
    """The least field in which g has deg g distinct roots, if it is one that we can build."""
    if g.field.degree > 1:
        return g.field
    x = Polynomial.monomial(1, g.field) % g
    power, order = x, g.field.order
    while order <= MAX_ORDER:
        power = pow(power, g.field.order, g)
        if power == x:
            return Field(order)
        order *= g.field.order
    return None
