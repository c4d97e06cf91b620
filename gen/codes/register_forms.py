"""The three ways in which standards draw a shift register, and how each becomes the others.

All three give a sequence that obeys a recurrence. They differ in which end of the polynomial
stands for the latest bit, and in what the seed holds. A run of bits is a number here, with the
earliest bit lowest.
"""

from typing import NamedTuple

from ..algebra.bits import reflect
from ..algebra.polynomial import Polynomial

DELAYS, GALOIS, FIBONACCI = FORMS = ("delays", "galois", "fibonacci")


class Register(NamedTuple):
    """A shift register as a standard gives it. Bit i of `g` is the term x^i.

    delays: y[n] is the sum of y[n - t] for each term x^t but 1. Bit i of `init` is y[-1 - i].
    galois: each step sends the top bit, and multiplies the register by x modulo g.
    fibonacci: y[n + L] is the sum of y[n + i] for each term x^i but x^L. Bit i of `init` is y[i].
    """

    form: str
    g: int
    init: int

    @classmethod
    def beginning(cls, form: str, g: int, first: int) -> "Register":
        """The register of this form and polynomial whose first bits, L of them, are `first`."""
        degree = g.bit_length() - 1
        if form == FIBONACCI:
            return cls(form, g, first)
        if form == GALOIS:
            # The output is the quotient of init and g, so init is the whole part of the product.
            product = 0
            for place in range(degree):
                if first >> place & 1:
                    product ^= g >> place + 1
            return cls(form, g, product)
        # Backwards in time, the delays are the taps of a Fibonacci register.
        backwards = cls(FIBONACCI, g, reflect(first, degree))
        return cls(form, g, backwards.output(2 * degree) >> degree)

    @property
    def degree(self) -> int:
        return self.g.bit_length() - 1

    @property
    def polynomial(self) -> Polynomial:
        return Polynomial.from_number(self.g)

    def __str__(self) -> str:
        return f"g={self.polynomial},init={self.init:#x},form={self.form}".replace(" ", "")

    def output(self, count: int) -> int:
        """The first `count` bits that it sends."""
        degree, state, sent = self.degree, self.init, 0
        for place in range(count):
            if self.form == GALOIS:
                bit = state >> degree - 1
                state = state << 1 ^ (self.g if bit else 0)
            elif self.form == FIBONACCI:
                bit = state & 1
                state = (state | (state & self.g).bit_count() % 2 << degree) >> 1
            else:
                bit = (state & self.g >> 1).bit_count() % 2
                state = (state << 1 | bit) % (1 << degree)
            sent |= bit << place
        return sent

    def in_form(self, form: str) -> "Register":
        """The register of another form that sends the same sequence."""
        if form == self.form:
            return self
        g = reciprocal(self.g) if DELAYS in (form, self.form) else self.g
        return self.beginning(form, g, self.output(self.degree))


def reciprocal(g: int) -> int:
    """The polynomial with its coefficients in the other order."""
    return reflect(g, g.bit_length())
