"""Polynomial codes: cyclic, shortened, or longer than their generator's period."""

from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from itertools import product
from math import prod
from typing import Self

import numpy as np

from ..algebra import lfsr
from ..algebra.factoring import factor_unity
from ..algebra.field import GF2, Field, Symbols, as_field
from ..algebra.polynomial import Polynomial
from ..algebra.sparse_matrix import require_dense_fits
from ..common.errors import InputError, TooLargeError, require_range
from .linear import MAX_LENGTH, LinearCode, frozen
from .roots import Roots, find_roots

MAX_DEGREE = 4096
MAX_LISTED_CODES = 1 << 14
PERIOD_LIMIT = 1 << 22


class CyclicCode(LinearCode):
    """The multiples of g(x) with fewer than `length` terms, sent highest degree first.

    `polynomial` may be a number whose base-q digits are the coefficients, top term included.
    The message comes first and then the parity; without `systematic` the codeword is m(x)·g(x).
    The syndrome is r(x) mod g(x). A code that states its `roots` or its `burst` is decoded up to
    those by default.
    """

    polynomial: Polynomial
    stated_roots: Roots | None
    burst: int | None

    def __init__(
        self,
        length: int,
        polynomial: Polynomial | int,
        *,
        field: Field | int | None = None,
        systematic: bool = True,
        roots: Roots | None = None,
        burst: int | None = None,
        title: str = "polynomial code",
    ) -> None:
        g = as_polynomial(polynomial, field)
        require_range("the length n", length, 1, MAX_LENGTH)
        if not g or not g.coefficients[-1]:
            raise InputError(
                f"g = {g} needs a constant term, or the last symbol of every word would be zero"
            )
        if g.coefficients[0] != 1:
            raise InputError(f"g = {g} must be monic; {g.monic()} generates the same code")
        if length <= g.degree:
            raise InputError(f"n = {length} must be above the degree of g, which is {g.degree}")
        require_range("the degree of g", g.degree, 0, MAX_DEGREE)
        if roots is not None:
            roots.check(g, length)
        if burst is not None:
            require_range("the burst length", burst, 1, g.degree // 2)
        self._define(
            g.field,
            length,
            length - g.degree,
            title,
            polynomial=g,
            systematic=bool(systematic),
            stated_roots=roots,
            burst=burst,
        )

    @classmethod
    def from_parity_polynomial(
        cls, length: int, h: Polynomial, *, systematic: bool = True
    ) -> "CyclicCode":
        """The cyclic code with g = (x^n - 1) / h."""
        require_range("the length n", length, 1, MAX_LENGTH)
        require_range("n less the degree of h", length - h.degree, 0, min(MAX_DEGREE, length))
        g, left = divmod(Polynomial.unity(length, h.field), h)
        if left:
            raise InputError(f"h = {h} does not divide x^{length} - 1")
        return cls(length, g.monic(), systematic=systematic)

    def _definition(self) -> Hashable:
        return self.polynomial, self.systematic, self.stated_roots, self.burst

    @cached_property
    def period(self) -> int | None:
        """The least e for which g divides x^e - 1. None if it is above PERIOD_LIMIT."""
        return lfsr.period(self.polynomial, PERIOD_LIMIT)

    @cached_property
    def is_cyclic(self) -> bool:
        """Whether g divides x^n - 1, so that every rotation of a codeword is one too."""
        x = Polynomial.monomial(1, self.field)
        return pow(x, self.length, self.polynomial) == pow(x, 0, self.polynomial)

    @cached_property
    def parity_polynomial(self) -> Polynomial:
        """The polynomial h = (x^n - 1) / g."""
        if not self.is_cyclic:
            raise InputError(f"g does not divide x^{self.length} - 1, so there is no h")
        return Polynomial.unity(self.length, self.field) // self.polynomial

    @cached_property
    def roots(self) -> Roots | None:
        """The consecutive roots of g: those stated, or else the longest run that is found."""
        return self.stated_roots or find_roots(self.polynomial, self.length)

    def with_checks(self, positions: Iterable[int]) -> Self:
        if not self.systematic:
            raise InputError("a code sent as m(x)g(x) has no check positions to choose")
        return super().with_checks(positions)

    def _usual_generator(self) -> Symbols:
        if not self.systematic:
            return self.generator_band
        require_dense_fits(self.dimension, self.length, "the generator matrix")
        parity = self.field.negate(self.parity_check[:, : self.dimension].T)
        return frozen(np.hstack([np.eye(self.dimension, dtype=self.field.dtype), parity]))

    @cached_property
    def parity_check(self) -> Symbols:
        require_dense_fits(self.redundancy, self.length, "the parity-check matrix")
        return frozen(lfsr.powers_of_x(self.polynomial, 0, self.length).T)

    @cached_property
    def message_positions(self) -> tuple[int, ...]:
        return tuple(range(self.dimension))

    @property
    def generator_band(self) -> Symbols:
        """The generator matrix whose rows are the shifts of g."""
        require_dense_fits(self.dimension, self.length, "the generator matrix")
        return frozen(lfsr.band_matrix(self.polynomial, self.dimension))

    @property
    def parity_band(self) -> Symbols:
        """The parity-check matrix whose rows are the shifts of h, reversed."""
        require_dense_fits(self.redundancy, self.length, "the parity-check matrix")
        return lfsr.band_matrix(self.parity_polynomial.reciprocal(), self.redundancy)


def as_polynomial(polynomial: Polynomial | int, field: Field | int | None) -> Polynomial:
    """The generator polynomial that a caller gave, either as such or as a number."""
    if isinstance(polynomial, Polynomial):
        if field is not None and as_field(field) != polynomial.field:
            raise InputError(f"g is over {polynomial.field}, but field= says {as_field(field)}")
        return polynomial
    if not hasattr(polynomial, "__index__"):
        raise InputError(
            f"g must be a Polynomial or a number, not {polynomial!r}; load_code reads text"
        )
    return Polynomial.from_number(int(polynomial), as_field(field or GF2))


def cyclic_codes(length: int, field: Field | int = 2) -> Iterator[CyclicCode]:
    """Every cyclic code of a length but the zero code, largest first."""
    factors = factor_unity(length, field)
    if (count := prod(times + 1 for _, times in factors) - 1) > MAX_LISTED_CODES:
        raise TooLargeError(
            f"length {length} has over 2^{count.bit_length() - 1} cyclic codes, and the limit "
            f"for a list is {MAX_LISTED_CODES:,}"
        )
    powers = [[factor**power for power in range(times + 1)] for factor, times in factors]
    one = Polynomial([1], as_field(field))
    divisors = [prod(choice, start=one) for choice in product(*powers)]
    divisors.sort(key=lambda g: (g.degree, g.coefficients))
    return (CyclicCode(length, g) for g in divisors[:-1])


def cyclic_dimensions(length: int, field: Field | int = 2) -> list[int]:
    """The dimensions that a cyclic code of this length can have."""
    reachable = {0}
    for factor, times in factor_unity(length, field):
        reachable = {k + power * factor.degree for k in reachable for power in range(times + 1)}
    return sorted(reachable - {0})
