"""BCH and Reed-Solomon decoding: Berlekamp-Massey, a search for roots, and Forney's formula.

Polynomials here are columns of coefficients, constant term first, one column for each word.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.field import Field, Symbols
from xorweave.codes.composite import ExtendedCode
from xorweave.codes.cyclic import CyclicCode
from xorweave.codes.linear import LinearCode
from xorweave.codes.roots import Roots

from . import encoding

Flags = NDArray[np.bool_]

_CHUNK_CELLS = 1 << 21


class _Register(NamedTuple):
    """The shortest shift register that gives some syndromes, and each step's discrepancy."""

    locator: Symbols
    size: Symbols
    discrepancies: list[Symbols]


def locate_algebraically(code: LinearCode, words: Symbols, erased: Flags) -> tuple[Symbols, Flags]:
    """Each word's error pattern, and whether it failed, for a code with roots or its extension."""
    if isinstance(code, ExtendedCode):
        errors, failed = locate_algebraically(code.base, words[:, :-1], erased[:, :-1])
        last = code.field.subtract(code.field.sum(words, 1), code.field.sum(errors, 1))
        return np.column_stack([errors, last]), failed
    assert isinstance(code, CyclicCode) and code.roots is not None
    errors, failed = np.zeros_like(words), np.zeros(len(words), bool)
    step = max(1, _CHUNK_CELLS // code.length)
    for start in range(0, len(words), step):
        rows = slice(start, start + step)
        found, failed[rows] = _locate(code.roots, words[rows], erased[rows])
        # The values of a BCH code's errors must lie in its own, smaller field.
        failed[rows] |= (found >= code.field.order).any(1)
        errors[rows] = np.where(failed[rows, None], 0, found)
    if len(code.roots.with_conjugates(code.field)) < code.redundancy:  # g has other roots too
        failed |= encoding.syndrome(code, code.field.subtract(words, errors)).any(1)
    return errors, failed


def _locate(roots: Roots, words: Symbols, erased: Flags) -> tuple[Symbols, Flags]:
    """The error patterns, over the field of the roots, and which words failed."""
    field, length = roots.field, words.shape[1]
    degrees = np.arange(length)[::-1]
    syndromes = field.matmul(words, field.exp(np.outer(degrees, roots.exponents))).T.copy()
    erasures = erased.sum(1, np.int32)
    known = _erasure_locator(field, field.exp(roots.step * degrees), erased, erasures, roots.count)
    locator, size, _ = _berlekamp_massey(field, syndromes, known, erasures)
    failed = 2 * size - erasures > roots.count
    locator = locator[: size[~failed].max(initial=0) + 1]

    # The search for the locator's roots.
    terms = np.arange(len(locator))
    values = field.matmul(locator.T, field.exp(np.outer(terms, -roots.step * degrees)))
    word, position = np.divmod(np.flatnonzero(values == 0), length)
    # A root in the shortened part is not searched for, so it leaves this count short.
    found = np.bincount(word, minlength=len(words))
    failed |= found != size

    # Forney's formula.
    points = field.exp(-roots.step * degrees)[position]
    evaluator = [_coefficient(field, locator, syndromes, degree) for degree in terms[:-1]]
    derivative = field.multiply(locator[1:], terms[1:, None] % field.characteristic)
    numerator = _evaluate(field, evaluator, found, points)
    denominator = _evaluate(field, derivative, found, points)
    quotient = field.multiply(numerator, field.inverse(denominator))
    scale = field.negate(field.exp((roots.step - roots.start) * degrees))[position]
    errors = np.zeros(words.shape, field.dtype)
    errors[word, position] = field.multiply(quotient, scale)
    return errors, failed


def _erasure_locator(
    field: Field, locators: Symbols, erased: Flags, erasures: Symbols, most: int
) -> Symbols:
    """The product of (1 - Xx) over each word's first `most` erased positions."""
    product = np.zeros((most + 1, len(erased)), field.dtype)
    product[0] = 1
    left, rows = erased.copy(), np.arange(len(erased))
    for _ in range(min(most, erasures.max())):
        position = left.argmax(1)
        locator = np.where(left[rows, position], locators[position], 0)
        product = field.subtract(product, field.multiply(_times_x(product), locator))
        left[rows, position] = False
    return product


def discrepancies(field: Field, syndromes: Symbols) -> Symbols:
    """The discrepancy at each step, with no erasures. Both have a column for each word."""
    one = np.zeros((len(syndromes) + 1, syndromes.shape[1]), field.dtype)
    one[0] = 1
    no_erasures = np.zeros(one.shape[1], np.int32)
    return np.array(_berlekamp_massey(field, syndromes, one, no_erasures).discrepancies)


def _berlekamp_massey(
    field: Field, syndromes: Symbols, locator: Symbols, erasures: Symbols
) -> _Register:
    """Finds each word's shortest register, starting from the `locator` of its erasures."""
    history = []
    previous, size = locator.copy(), erasures
    previous_discrepancy = np.ones(len(size), field.dtype)
    for step in range(len(syndromes)):
        active = step >= erasures
        discrepancy = _coefficient(field, locator[: size.max() + 1], syndromes, step) * active
        history.append(discrepancy)
        grows = (discrepancy > 0) & (2 * size <= step + erasures)
        size = np.where(grows, step + 1 + erasures - size, size)
        used = slice(size.max() + 1)  # a locator's degree never exceeds its size
        shifted = _times_x(previous)
        factor = field.multiply(discrepancy, field.inverse(previous_discrepancy))
        # A word still counting off its erasures keeps its locator as the previous one.
        previous = np.where(grows | ~active, locator, shifted)
        previous_discrepancy = np.where(grows, discrepancy, previous_discrepancy)
        locator[used] = field.subtract(locator[used], field.multiply(factor, shifted[used]))
    return _Register(locator, size, history)


def _coefficient(field: Field, first: Symbols, second: Symbols, degree: int) -> Symbols:
    """One coefficient of the product of two polynomials."""
    first = first[: degree + 1]
    return field.sum(field.multiply(first, second[degree::-1][: len(first)]), 0)


def _evaluate(
    field: Field, polynomials: Symbols | list[Symbols], counts: Symbols, points: Symbols
) -> Symbols:
    """Evaluates polynomial i at the next `counts[i]` of the points, by Horner's rule."""
    values = np.zeros_like(points)
    for coefficients in polynomials[::-1]:
        values = field.add(field.multiply(values, points), coefficients.repeat(counts))
    return values


def _times_x(polynomials: Symbols) -> Symbols:
    return np.concatenate([np.zeros_like(polynomials[:1]), polynomials[:-1]])
