"""Conjugates, minimal polynomials, and the factors of x^n - 1."""

import random
from math import gcd

import numpy as np

from ..common.errors import InputError, require_range
from .field import GF2, Field, as_field
from .polynomial import Polynomial

MAX_FACTORED_LENGTH = 4096


def conjugacy_class(exponent: int, length: int, order: int) -> list[int]:
    """The list e, e * q, e * q^2, ... modulo `length`, for e = `exponent` and q = `order`."""
    members = [exponent % length]
    while (following := members[-1] * order % length) != members[0]:
        members.append(following)
    return members


def conjugacy_classes(length: int, order: int = 2) -> list[list[int]]:
    """The cyclotomic cosets of q modulo n: each holds the roots of one factor of x^n - 1."""
    if length < 1 or gcd(length, order) != 1:
        raise InputError(f"conjugacy classes need a length coprime to {order}, not {length}")
    classes: list[list[int]] = []
    seen: set[int] = set()
    for exponent in range(length):
        if exponent not in seen:
            classes.append(conjugacy_class(exponent, length, order))
            seen.update(classes[-1])
    return classes


def minimal_polynomial(element: int, field: Field) -> Polynomial:
    """The least polynomial over GF(p) that has this element of GF(p^m) as a root."""
    prime_field = Field(field.characteristic)
    if not field.array(element, "the element"):
        return Polynomial.monomial(1, prime_field)
    exponents = conjugacy_class(int(field.log(element)), field.order - 1, field.characteristic)
    return Polynomial(Polynomial.from_roots(field.exp(exponents), field).coefficients, prime_field)


def factor_unity(length: int, field: Field | int = GF2) -> list[tuple[Polynomial, int]]:
    """The monic irreducible factors of x^n - 1, each with its multiplicity."""
    field = as_field(field)
    require_range("the length to factor", length, 1, MAX_FACTORED_LENGTH)
    multiplicity = 1
    while length % field.characteristic == 0:
        length //= field.characteristic
        multiplicity *= field.characteristic
    cyclotomic: dict[int, Polynomial] = {}
    factors = []
    divisors = [d for d in range(1, length + 1) if length % d == 0]
    for order in divisors:
        part = Polynomial.unity(order, field)
        for lower, known in cyclotomic.items():
            if order % lower == 0:
                part //= known
        cyclotomic[order] = part
        factors += _split(part, order)
    factors.sort(key=lambda factor: (factor.degree, factor.coefficients))
    return [(factor, multiplicity) for factor in factors]


def _split(cyclotomic: Polynomial, order: int) -> list[Polynomial]:
    """The irreducible factors of the cyclotomic polynomial of this order.

    Berlekamp's method needs no splitting field, which may be far too large to build.

    A polynomial whose coefficients are constant on each conjugacy class is a constant modulo
    each irreducible factor, so a test on that constant tells the factors apart.
    """
    field = cyclotomic.field
    classes = conjugacy_classes(order, field.order)
    degree = len(conjugacy_class(1, order, field.order))
    chance = random.Random(0)

    def separator(part: Polynomial) -> Polynomial:
        """A random polynomial that about half of the factors of `part` divide."""
        coefficients = np.zeros(order, field.dtype)
        for members in classes:
            coefficients[members] = chance.randrange(field.order)
        constant = Polynomial(coefficients[::-1], field) % part
        if field.characteristic > 2:
            return pow(constant, field.order // 2, part) - Polynomial([1], field)
        trace = constant
        for _ in range(field.degree - 1):
            trace = trace * trace % part + constant
        return trace

    done, waiting = [], [cyclotomic]
    while waiting:
        part = waiting.pop()
        if part.degree == degree:
            done.append(part)
        else:
            common = part.gcd(separator(part))
            waiting += [piece for piece in (common, part // common) if piece.degree > 0]
    return done
