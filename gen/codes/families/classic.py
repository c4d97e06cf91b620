"""The classic families of codes."""

from math import lcm

import numpy as np

from ...algebra import lfsr
from ...algebra.field import GF2, Field, Symbols, as_field
from ...algebra.matrix import all_words
from ...algebra.polynomial import Polynomial, field_polynomial
from ...common.errors import InputError, require_range
from ..constructions import extend
from ..cyclic import MAX_DEGREE, PERIOD_LIMIT, CyclicCode, as_polynomial
from ..linear import MAX_LENGTH, LinearCode


def repetition(length: int, field: Field | int = 2) -> CyclicCode:
    """The [n, 1, n] code, which sends one symbol n times."""
    require_range("n", length, 2, MAX_DEGREE + 1)
    return CyclicCode(length, Polynomial([1] * length, as_field(field)), title="repetition code")


def single_parity(dimension: int, field: Field | int = 2) -> CyclicCode:
    """The [k + 1, k, 2] code, whose symbols sum to zero."""
    require_range("k", dimension, 1, MAX_LENGTH - 1)
    g = Polynomial.unity(1, as_field(field))
    return CyclicCode(dimension + 1, g, title="single-parity code")


def interleaved_parity(dimension: int, burst: int, field: Field | int = 2) -> CyclicCode:
    """The [k + b, k] code with a check on every b-th symbol. It detects every burst up to b."""
    require_range("b", burst, 1, MAX_DEGREE)
    require_range("k", dimension, 1, MAX_LENGTH - burst)
    g = Polynomial.unity(burst, as_field(field))
    return CyclicCode(dimension + burst, g, title="interleaved-parity code")


def hamming(checks: int, field: Field | int = 2, *, counting: bool = False) -> LinearCode:
    """The [(q^m - 1) / (q - 1), n - m, 3] Hamming code with m `checks`, message first.

    With `counting`, the columns of H count upwards, so that a binary syndrome read as a number
    is the error's position, counted from 1.
    """
    field = as_field(field)
    columns = _projective_points(field, checks)
    if not counting:
        heavy = columns[np.count_nonzero(columns, axis=1) > 1]
        columns = np.vstack([heavy, np.eye(checks, dtype=field.dtype)])
    return LinearCode(parity_check=columns.T, field=field, title="Hamming code")


def extended_hamming(checks: int, *, counting: bool = False) -> LinearCode:
    """The [2^m, 2^m - m - 1, 4] code: a binary Hamming code and an overall parity bit."""
    return extend(hamming(checks, counting=counting))


def simplex(dimension: int, field: Field | int = 2) -> LinearCode:
    """The dual of the Hamming code: every non-zero word has weight q^(m - 1)."""
    rows = hamming(dimension, field).parity_check
    return LinearCode(generator=rows, field=field, title="simplex code")


def biorthogonal(order: int) -> LinearCode:
    """The [2^m, m + 1, 2^(m - 1)] code, which is the dual of the extended Hamming code."""
    return LinearCode(generator=extended_hamming(order).parity_check, title="biorthogonal code")


def golay(length: int = 24, polynomial: Polynomial | int | None = None) -> LinearCode:
    """The binary codes [23, 12, 7] and [24, 12, 8]; the ternary [11, 6, 5] and [12, 6, 6].

    Each has two generator polynomials, one the reciprocal of the other, such as 0xAE3 and 0xC75.
    """
    if length in (23, 24):
        code = CyclicCode(23, 0xAE3, title="Golay code")
    elif length in (11, 12):
        code = CyclicCode(11, Polynomial([1, 1, 2, 1, 0, 2], Field(3)), title="ternary Golay code")
    else:
        raise InputError(f"a Golay code has n = 23 or 24, or over GF(3) 11 or 12; not {length}")
    if polynomial is not None:
        g = as_polynomial(polynomial, code.field)
        both = code.polynomial, code.polynomial.reciprocal().monic()
        if g not in both:
            names = " or ".join(f"{each} ({each.number:#x})" for each in both)
            raise InputError(f"a Golay code of length {length} has g = {names}; not {g}")
        code = CyclicCode(code.length, g, title=code.title)
    return code if length % 2 else extend(code)


def fire(
    burst: int,
    *,
    length: int | None = None,
    factor: Polynomial | None = None,
    cycle: int | None = None,
) -> CyclicCode:
    """The code of g = (x^c + 1)·p(x), which corrects every burst up to b.

    `cycle` is c, by default 2b - 1. `factor` is p: irreducible, of degree b or more, and by
    default the smallest primitive polynomial that suits. `length` defaults to the period of g.
    """
    require_range("b", burst, 1, 64)
    cycle = 2 * burst - 1 if cycle is None else cycle
    require_range("c", cycle, 2 * burst - 1, 1024)
    if factor is None:
        degrees = range(max(2, burst), 17)
        degree = next((m for m in degrees if lcm(cycle, 2**m - 1) > cycle + m), None)
        if degree is None:
            raise InputError(f"b = {burst} needs p=, an irreducible polynomial of that degree")
        factor = field_polynomial(Field(2**degree))
    if factor.field != GF2 or not burst <= factor.degree <= 128 or not _is_irreducible(factor):
        raise InputError(f"p = {factor} must be binary, irreducible, and of degree {burst} to 128")
    period = lfsr.period(factor, PERIOD_LIMIT)
    if period and cycle % period == 0:
        raise InputError(f"the period of p is {period}, which must not divide c = {cycle}")
    longest = lcm(cycle, period or PERIOD_LIMIT)
    if length is None and longest > MAX_LENGTH:
        raise InputError(f"this Fire code is longer than {MAX_LENGTH:,} bits; shorten it with n=")
    if length is not None and length > longest:
        raise InputError(f"n = {length} is past the period of g, {longest}")
    g = Polynomial.unity(cycle) * factor
    return CyclicCode(longest if length is None else length, g, burst=burst, title="Fire code")


def _is_irreducible(binary: Polynomial) -> bool:
    x = power = Polynomial.monomial(1)
    for _ in range(binary.degree // 2):
        power = pow(power, 2, binary)
        if binary.gcd(power - x).degree:
            return False
    return bool(binary.coefficients[-1])


def _projective_points(field: Field, size: int) -> Symbols:
    """The words whose first non-zero symbol is 1, counting upwards."""
    require_range("m", size, 2, 16)
    if (length := (field.order**size - 1) // (field.order - 1)) > MAX_LENGTH:
        raise InputError(f"m = {size} gives n = {length:,}, and the limit is {MAX_LENGTH:,}")
    starts = (field.order**place for place in range(size))
    return np.vstack([all_words(field, size, start, 2 * start) for start in starts])
