import pickle
from importlib.util import find_spec

import numpy as np
import pytest
from codes import brute

from support import require
from xorweave import Field, XorweaveError


@pytest.mark.parametrize("q", brute.FIELDS)
def test_arithmetic_equals_schoolbook_tables(q):
    field, (add, times) = Field(q), brute.tables(q)
    a, b = np.indices((q, q), field.dtype)
    assert (field.add(a, b) == add).all()
    assert (field.multiply(a, b) == times).all()
    assert (add[field.subtract(a, b), b] == a).all()
    assert (times[field.inverse(np.arange(1, q)), np.arange(1, q)] == 1).all()
    assert sorted(field.exp(np.arange(q - 1))) == list(range(1, q))


@pytest.mark.parametrize("q", brute.FIELDS)
@pytest.mark.parametrize("shape", [(1, 5, 3), (40, 7, 9), (700, 30, 20), (3, 0, 2), (0, 2, 2)])
def test_matrix_product(q, shape):
    field, chance = Field(q), np.random.default_rng(0)
    a, b = (chance.integers(0, q, size, field.dtype) for size in (shape[:2], shape[1:]))
    assert np.array_equal(field.matmul(a, b), brute.matmul(q, a, b))


@pytest.mark.parametrize("p", [251, 257, 65521])
def test_large_primes_do_not_overflow(p):
    field = Field(p)
    a = np.random.default_rng(0).integers(p - 9, p, (4, 600), field.dtype)
    wide = a.astype(np.int64)
    assert (field.matmul(a, a.T) == wide @ wide.T % p).all()
    assert (field.multiply(a, a) == wide * wide % p).all()
    assert (field.add(a, a) == 2 * wide % p).all()
    assert (field.sum(a, 1) == wide.sum(1) % p).all()


def test_default_polynomials_are_those_of_the_standards():
    usual = {3: 0xB, 4: 0x13, 5: 0x25, 8: 0x11D, 10: 0x409, 13: 0x201B, 14: 0x402B, 16: 0x1002D}
    assert {m: Field(2**m).modulus for m in usual} == usual


def test_aes_field_whose_polynomial_is_not_primitive():
    field = Field(256, 0x11B)  # the products are those of FIPS 197
    assert field.multiply(0x57, [0x83, 0x13]).tolist() == [0xC1, 0xFE]
    assert field.alpha == 3
    assert pickle.loads(pickle.dumps(field)) == field != Field(256)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((6,), "power of a prime"),
        ((1,), "from 2 to"),
        ((2**17,), "from 2 to"),
        ((2.0,), "whole number"),
        ((16, 0x11), "has factors"),
        ((16, 0x15), "has factors"),
        ((256, 0x1D), "top term"),
        ((5, 7), "prime field"),
    ],
)
def test_refuses_what_is_no_field(arguments, message):
    with pytest.raises(XorweaveError, match=message):
        Field(*arguments)


@pytest.mark.parametrize(
    "values", [[0, 3], [-1], [0.5], [np.nan], [np.inf], "012", [[1], [1, 0]], [None], [2**70], 3]
)
def test_refuses_what_is_no_symbol(values):
    with pytest.raises(XorweaveError, match="the word"):
        Field(3).array(values, "the word")


@pytest.mark.slow
@pytest.mark.parametrize(("p", "m"), [(2, 8), (2, 16), (3, 5), (7, 2)])
def test_agrees_with_galois(p, m):
    require(find_spec("galois"), "galois")
    import galois

    field = Field(p**m)
    assert field.modulus == int(galois.primitive_poly(p, m, method="min"))
    theirs = galois.GF(p**m, irreducible_poly=field.modulus, compile="python-calculate")
    a, b = np.random.default_rng(0).integers(1, p**m, (2, 200))
    assert field.multiply(a, field.inverse(b)).tolist() == (theirs(a) / theirs(b)).tolist()
    assert field.subtract(a, b).tolist() == (theirs(a) - theirs(b)).tolist()
