import math

import numpy as np
import pytest
from codes import brute
from hypothesis import given
from hypothesis import strategies as st

from xorweave import Field, Polynomial, XorweaveError
from xorweave.algebra import conjugacy_classes, factor_unity, lfsr, minimal_polynomial


@st.composite
def polynomials(draw, count):
    q = draw(st.sampled_from(list(brute.FIELDS)))
    tails = [draw(st.lists(st.integers(0, q - 1), max_size=6)) for _ in range(count)]
    return [Polynomial([draw(st.integers(1, q - 1)), *tail], Field(q)) for tail in tails]


@given(polynomials(2))
def test_product_and_division(pair):
    a, b = pair
    shifts = [np.pad(b.array(), (i, a.degree - i)) for i in range(a.degree + 1)]
    assert (a * b).array().tolist() == brute.matmul(a.field.order, [a.array()], shifts)[0].tolist()
    quotient, remainder = divmod(a, b)
    assert quotient * b + remainder == a
    assert remainder.degree < b.degree
    assert Polynomial.from_number(a.number, a.field) == a


@given(polynomials(2))
def test_gcd_of_multiples_of_coprime_polynomials(pair):
    a, b = pair
    assert (a * b).gcd(a * (b + Polynomial([1], a.field))) == a.monic()


def test_printing():
    assert str(Polynomial.from_number(0x13)) == "x^4 + x + 1"
    assert str(Polynomial([0, 2, 0, 1, 2], Field(3))) == "2x^3 + x + 2"
    assert str(Polynomial([])) == "0"


def test_refuses_mixed_fields_and_negative_powers():
    with pytest.raises(XorweaveError, match="cannot combine"):
        Polynomial([1, 1]) * Polynomial([1, 1], Field(3))
    with pytest.raises(XorweaveError, match="negative"):
        Polynomial([1, 1]) ** -1


def test_minimal_polynomials_of_gf16():
    field = Field(16)
    found = [minimal_polynomial(field.exp(i), field).number for i in (0, 1, 3, 5, 7)]
    assert found == [0b11, 0b10011, 0b11111, 0b111, 0b11001]
    assert minimal_polynomial(0, field).number == 0b10
    assert conjugacy_classes(15) == [[0], [1, 2, 4, 8], [3, 6, 12, 9], [5, 10], [7, 14, 13, 11]]


@pytest.mark.parametrize("q", brute.FIELDS)
@pytest.mark.parametrize("length", [1, 2, 6, 12, 13, 23, 40])
def test_factors_of_unity(q, length):
    field, p = Field(q), brute.FIELDS[q][0]
    factors = factor_unity(length, field)
    whole = math.prod((each**times for each, times in factors), start=Polynomial([1], field))
    assert whole.coefficients == (1, *[0] * (length - 1), p - 1)
    # As many factors as there are orbits of the roots can only be the irreducible ones.
    core = length // math.gcd(length, p**8)
    orbits = {frozenset(i * q**j % core for j in range(core)) for i in range(core)}
    assert sorted(each.degree for each, _ in factors) == sorted(map(len, orbits))


@given(polynomials(1), st.integers(-9, 9))
def test_powers_of_x_and_period(single, lowest):
    field = single[0].field
    g = Polynomial([*single[0].coefficients[:4], 1], field)
    x, one = Polynomial([1, 0], field), Polynomial([1], field)
    for exponent, row in enumerate(lfsr.powers_of_x(g, lowest, 5)[::-1], lowest):
        assert Polynomial(row, field) * x**9 % g == x ** (exponent + 9) % g
    power, period = x % g, 1
    while power != one and period <= 100:
        power, period = power * x % g, period + 1
    assert lfsr.period(g, 100) == (period if period <= 100 else None)
