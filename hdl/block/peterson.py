"""Two- and three-error BCH codes: the locator in closed form, tried at every position at once."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from amaranth import Value

from xorweave.algebra.field import GF2, Field, Symbols
from xorweave.algebra.matrix import over_prime_field
from xorweave.algebra.polynomial import Polynomial
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.composite import unextended
from xorweave.codes.cyclic import CyclicCode
from xorweave.codes.linear import LinearCode
from xorweave.codes.roots import Roots

from ..logic.dataflow import ZERO, Bus, Dataflow, Word, constant, flatten, split
from ..logic.gates import all_of, any_of, count_ones, none_of, select, table
from ..logic.linear import xor_network
from ..logic.products import multiply, square, squaring_matrix
from .base import syndrome_of
from .comparison import all_equal
from .correction import Correction, correct_if


def peterson_roots(code: LinearCode) -> Roots | None:
    """The roots that the closed forms use, or None if the code does not suit them.

    They are b, b^2, ..., b^2t for t of 2 or 3, and must be all the roots of g, or all but 1.
    """
    base = unextended(code)
    if not isinstance(base, CyclicCode) or code.field != GF2 or not base.roots:
        return None
    roots = base.roots
    if roots.start == 0:
        roots = replace(roots, start=roots.step, count=roots.count - 1)
    roots = replace(roots, count=roots.count + roots.count % 2)
    if roots.start != roots.step or roots.count not in (4, 6):
        return None
    g = roots.polynomial(GF2)
    return roots if base.polynomial in (g, g * Polynomial.unity(1)) else None


def correct_by_peterson(
    flow: Dataflow, code: LinearCode, roots: Roots, decoding: Decoding, word: Word
) -> Correction:
    field, base = roots.field, unextended(code)
    assert isinstance(base, CyclicCode)
    is_extended = code is not base
    syndrome = flatten(syndrome_of(flow, code, word))
    # The remainder has the same value at each root as the word has, and is much shorter.
    degrees = np.arange(base.redundancy)[::-1]
    remainder = syndrome[: len(degrees)]
    powers = field.digits(field.exp(np.outer(degrees, roots.exponents[::2])))
    matrix = powers.reshape(len(degrees), -1).astype(np.uint8)
    sums = split(xor_network(flow, matrix, remainder, "power_sum"), field.bits)
    locators = field.exp(roots.step * np.arange(base.length)[::-1])
    locate = _two_errors if roots.count == 4 else _three_errors
    errors, size, checks = locate(flow, field, sums, locators)

    has_parity = base.polynomial.evaluate(1) == 0
    if has_parity:
        odd = xor_network(flow, np.ones((len(degrees), 1), np.uint8), remainder, "odd")
        checks += flow.logic("parity_agrees", 1, Value.__eq__, odd, size[:1])
    extra = [ZERO]
    if is_extended:
        extra = flow.logic("last_bit_wrong", 1, Value.__xor__, syndrome[-1:], size[:1])
    if is_extended or 2 * decoding.correct < roots.count:
        most = decoding.correct
        # The table's address is the count in two bits, and then the extension bit's error.
        checks += table(flow, lambda x: x % 4 + x // 4 <= most, 1, size + extra, "within_reach")
    accepted = all_of(flow, checks, "accepted")
    damaged = any_of(flow, syndrome, "damaged")
    if is_extended:
        # With no error among the other bits the equation is 0 = 0, so its roots mean nothing.
        inner = any_of(flow, syndrome[:-1], "inner_damaged")
        accepted = any_of(flow, [accepted, ~inner], "accepted_or_last")
        errors = [all_of(flow, [bit, inner], f"error_{at}") for at, bit in enumerate(errors)]
        errors += extra
    method = "the BCH locator in closed form"
    return correct_if(flow, GF2, word, [[bit] for bit in errors], accepted, damaged, method)


class _Located(NamedTuple):
    """The positions of the errors.

    The power sums imply that there are `size` errors. All the `checks` hold if so many are found.
    """

    errors: Bus
    size: Bus
    checks: Bus


def _two_errors(flow: Dataflow, field: Field, sums: Word, locators: Symbols) -> _Located:
    """Locate up to two errors.

    An error is at X where S1·X^2 + S1^2·X + (S1^3 + S3) = 0.

    The first two terms are linear in S1.
    """
    s1, s3 = sums
    squared = square(flow, field, s1, "s1_squared")
    tail = multiply(flow, field, s1, squared, "constant_term", s3)
    if flow.pipelined:
        # The many forms of S1 start no sooner than the product, or registers might hold them all.
        s1 = flow.logic("s1", field.bits, lambda value, _: value, s1, squared, levels=0)
    linear = over_prime_field(field, field.multiply(locators, locators)[None])
    linear = linear ^ GF2.matmul(squaring_matrix(field), over_prime_field(field, locators[None]))
    forms = split(xor_network(flow, linear, s1, "linear_part"), field.bits)
    errors = [all_equal(flow, form, tail, f"root_{at}") for at, form in enumerate(forms)]
    two, some = any_of(flow, tail, "two_errors"), any_of(flow, s1, "some_error")
    # There are two roots at most, so whether there are any, and an odd number, counts them.
    odd = xor_network(flow, np.ones((len(errors), 1), np.uint8), errors, "odd_roots")
    checks = [any_of(flow, errors, "any_root")]
    checks += flow.logic("all_roots_found", 1, Value.__ne__, odd, [two])
    return _Located(errors, [all_of(flow, [some, ~two], "one_error"), two], checks)


def _three_errors(flow: Dataflow, field: Field, sums: Word, locators: Symbols) -> _Located:
    """Locate up to three errors.

    An error is at X where A·X^3 + S1·A·X^2 + B·X + (A^2 + S1·B) = 0.

    Here A = S1^3 + S3 and B = S1^2·S3 + S5. Both are zero for one error, which is at S1.
    """
    s1, s3, s5 = sums
    squared = square(flow, field, s1, "s1_squared")
    a = multiply(flow, field, s1, squared, "a", s3)
    b = multiply(flow, field, s3, squared, "b", s5)
    c = multiply(flow, field, s1, b, "c", square(flow, field, a, "a_squared"))
    several, b_nonzero = any_of(flow, a, "several_errors"), any_of(flow, b, "b_nonzero")
    terms = [
        select(flow, several, c, s1, "term0"),
        select(flow, several, b, constant(1, field.bits), "term1"),
        multiply(flow, field, s1, a, "term2"),
        a,
    ]
    matrix = over_prime_field(field, field.exp(np.outer(np.arange(4), field.log(locators))))
    values = split(xor_network(flow, matrix, flatten(terms), "locator"), field.bits)
    size = [any_of(flow, terms[0], "odd_count"), several]
    errors = [none_of(flow, value, f"root_{at}") for at, value in enumerate(values)]
    found = count_ones(flow, errors, "roots", 2)
    checks = [any_of(flow, [several, ~b_nonzero], "solvable")]
    checks += flow.logic("all_roots_found", 1, Value.__eq__, found, size)
    return _Located(errors, size, checks)
