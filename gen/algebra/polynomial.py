"""Polynomials over a finite field."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError
from .bits import set_bits, unpack_rows
from .field import GF2, Field, Symbols


@dataclass(frozen=True, init=False)
class Polynomial:
    """An immutable polynomial over a finite field.

    Its coefficients run from the highest degree down, as words are sent. Zero has none.
    """

    coefficients: tuple[int, ...]
    field: Field

    def __init__(self, coefficients: ArrayLike, field: Field = GF2) -> None:
        symbols = field.array(coefficients, "a polynomial")
        if symbols.ndim != 1:
            raise InputError("a polynomial needs a flat list of coefficients")
        start = int((symbols > 0).argmax()) if symbols.any() else len(symbols)
        object.__setattr__(self, "coefficients", tuple(symbols[start:].tolist()))
        object.__setattr__(self, "field", field)

    @classmethod
    def from_number(cls, number: int, field: Field = GF2) -> "Polynomial":
        """The polynomial whose coefficients are the base-q digits of `number`."""
        if number < 0:
            raise InputError(f"a polynomial's number cannot be negative, as {number} is")
        if field.order == 2:
            return cls(unpack_rows([number], number.bit_length())[0, ::-1])
        digits = []
        while number:
            number, digit = divmod(number, field.order)
            digits.append(digit)
        return cls(digits[::-1], field)

    @classmethod
    def monomial(cls, degree: int, field: Field = GF2) -> "Polynomial":
        return cls(np.eye(1, degree + 1, dtype=field.dtype)[0], field)

    @classmethod
    def from_roots(cls, roots: ArrayLike, field: Field) -> "Polynomial":
        product = np.ones(1, field.dtype)
        for root in np.asarray(roots):
            product = field.subtract(
                np.append(product, 0), np.append(0, field.multiply(product, root))
            )
        return cls(product, field)

    @classmethod
    def unity(cls, length: int, field: Field = GF2) -> "Polynomial":
        """The polynomial x^length - 1."""
        return cls.monomial(length, field) - cls([1], field)

    @property
    def degree(self) -> int:
        """The highest power of x, or -1 for the zero polynomial."""
        return len(self.coefficients) - 1

    @cached_property
    def number(self) -> int:
        """The integer whose base-q digits are the coefficients."""
        if self.field.order == 2:
            return int.from_bytes(
                np.packbits(self.array()[::-1], bitorder="little").tobytes(), "little"
            )
        number = 0
        for coefficient in self.coefficients:
            number = number * self.field.order + coefficient
        return number

    def array(self, length: int = 0) -> Symbols:
        """The coefficients, with zeros in front to make up `length`."""
        padding = (0,) * (length - len(self.coefficients))
        return np.array(padding + self.coefficients, self.field.dtype)

    def __bool__(self) -> bool:
        return bool(self.coefficients)

    def __str__(self) -> str:
        def term(degree: int, coefficient: int) -> str:
            power = {0: "", 1: "x"}.get(degree, f"x^{degree}")
            return power if coefficient == 1 and degree else f"{coefficient}{power}"

        degrees = range(self.degree, -1, -1)
        pairs = zip(degrees, self.coefficients, strict=True)
        terms = [term(degree, coefficient) for degree, coefficient in pairs if coefficient]
        return " + ".join(terms) or "0"

    def __add__(self, other: "Polynomial") -> "Polynomial":
        self._require_same_field(other)
        length = max(self.degree, other.degree) + 1
        return Polynomial(self.field.add(self.array(length), other.array(length)), self.field)

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        return self + Polynomial(other.field.negate(other.array()), other.field)

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        self._require_same_field(other)
        short, long = sorted([self, other], key=lambda each: each.degree)
        if self.field.order == 2:
            number = 0
            for shift in set_bits(short.number):
                number ^= long.number << shift
            return Polynomial.from_number(number)
        field, factor = self.field, long.array()
        product = np.zeros(len(factor) + len(short.coefficients), field.dtype)
        for start, coefficient in enumerate(short.coefficients, 1):
            if coefficient:
                window = slice(start, start + len(factor))
                product[window] = field.add(product[window], field.multiply(factor, coefficient))
        return Polynomial(product, field)

    def __divmod__(self, divisor: "Polynomial") -> tuple["Polynomial", "Polynomial"]:
        self._require_same_field(divisor)
        if not divisor:
            raise ZeroDivisionError("division by the zero polynomial")
        if self.field.order == 2:
            bits, left = 0, self.number
            while (shift := left.bit_length() - 1 - divisor.degree) >= 0:
                bits |= 1 << shift
                left ^= divisor.number << shift
            return Polynomial.from_number(bits), Polynomial.from_number(left)
        field, work, tail = self.field, self.array(), divisor.monic().array()[1:]
        steps = max(0, self.degree - divisor.degree + 1)
        for start in range(steps):
            if work[start]:
                window = slice(start + 1, start + 1 + len(tail))
                work[window] = field.subtract(work[window], field.multiply(tail, work[start]))
        quotient = field.multiply(work[:steps], field.inverse(divisor.coefficients[0]))
        return Polynomial(quotient, field), Polynomial(work[steps:], field)

    def __floordiv__(self, divisor: "Polynomial") -> "Polynomial":
        return divmod(self, divisor)[0]

    def __mod__(self, divisor: "Polynomial") -> "Polynomial":
        return divmod(self, divisor)[1]

    def __pow__(self, exponent: int, modulus: "Polynomial | None" = None) -> "Polynomial":
        if exponent < 0:
            raise InputError(f"a polynomial has no negative powers, such as {exponent}")
        result = Polynomial([1], self.field)
        for bit in f"{exponent:b}":
            result *= result
            if bit == "1":
                result *= self
            if modulus is not None:
                result %= modulus
        return result

    def monic(self) -> "Polynomial":
        if not self or self.coefficients[0] == 1:
            return self
        scale = self.field.inverse(self.coefficients[0])
        return Polynomial(self.field.multiply(self.array(), scale), self.field)

    def reciprocal(self) -> "Polynomial":
        return Polynomial(self.coefficients[::-1], self.field)

    def gcd(self, other: "Polynomial") -> "Polynomial":
        first, second = self, other
        while second:
            first, second = second, first % second
        return first.monic()

    def evaluate(self, points: ArrayLike) -> Symbols:
        values = np.zeros(np.shape(points), self.field.dtype)
        for coefficient in self.coefficients:
            values = self.field.add(self.field.multiply(values, points), coefficient)
        return values

    def _require_same_field(self, other: "Polynomial") -> None:
        if other.field != self.field:
            raise InputError(f"cannot combine polynomials over {self.field!r} and {other.field!r}")


def field_polynomial(field: Field) -> Polynomial:
    """The polynomial over GF(p) that defines the field."""
    return Polynomial.from_number(field.modulus, Field(field.characteristic))
