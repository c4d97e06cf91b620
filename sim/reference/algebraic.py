"""BCH and Reed-Solomon decoding: Berlekamp-Massey, a search for roots, and Forney's formula.

Polynomials here are rows of coefficients, constant term first, one row for each word.
"""

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.field import Field, Symbols
from xorweave.codes.composite import ExtendedCode
from xorweave.codes.cyclic import CyclicCode
from xorweave.codes.linear import LinearCode
from xorweave.codes.roots import Roots
from xorweave.sim.reference import encoding

Flags = NDArray[np.bool_]

_CHUNK_CELLS = 1 << 21


def locate_algebraically(code: LinearCode, words: Symbols, erased: Flags) -> tuple[Symbols, Flags]:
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
    if code.roots.polynomial(code.field) != code.polynomial:  # g has other roots too
        failed |= encoding.syndrome(code, code.field.subtract(words, errors)).any(1)
    return errors, failed


def _locate(roots: Roots, words: Symbols, erased: Flags) -> tuple[Symbols, Flags]:
    field, count = roots.field, roots.count
    degrees = np.arange(words.shape[1])[::-1]
    syndromes = field.matmul(
        words.astype(field.dtype), field.exp(np.outer(degrees, roots.exponents))
    )
    erasures = erased.sum(1)
    known = _erasure_locator(field, field.exp(roots.step * degrees), erased, count)
    locator, size = _berlekamp_massey(field, syndromes, known, erasures)
    failed = 2 * size - erasures > count
    locator = locator[:, : size[~failed].max(initial=0) + 1]

    terms = np.arange(locator.shape[1])
    at_inverse_locators = field.exp(np.outer(terms, -roots.step * degrees))
    is_root = field.matmul(locator, at_inverse_locators) == 0
    # A root in the shortened part is not searched for, so it leaves this count short.
    failed |= is_root.sum(1) != size

    word, position = np.nonzero(is_root & ~failed[:, None])
    points = at_inverse_locators.T[position]
    evaluator = np.column_stack(
        [_coefficient(field, locator, syndromes, i) for i in range(min(count, len(terms)))]
    )
    derivative = field.multiply(locator[:, 1:], terms[1:] % field.characteristic)
    above, below = (
        field.sum(field.multiply(each[word], points[:, : each.shape[1]]), 1)
        for each in (evaluator, derivative)
    )
    scale = field.negate(field.exp((roots.step - roots.start) * degrees[position]))
    errors = np.zeros(words.shape, field.dtype)
    errors[word, position] = field.multiply(field.multiply(above, field.inverse(below)), scale)
    return errors, failed


def _erasure_locator(field: Field, locators: Symbols, erased: Flags, most: int) -> Symbols:
    """The product of (1 - Xx) over each word's first `most` erased positions."""
    product = np.zeros((len(erased), most + 1), field.dtype)
    product[:, 0] = 1
    left, each = erased.copy(), np.arange(len(erased))
    for _ in range(min(most, int(erased.sum(1).max(initial=0)))):
        position = left.argmax(1)
        locator = np.where(left[each, position], locators[position], 0)
        product = field.subtract(product, field.multiply(_times_x(product), locator[:, None]))
        left[each, position] = False
    return product


def _berlekamp_massey(
    field: Field, syndromes: Symbols, locator: Symbols, erasures: Symbols
) -> tuple[Symbols, Symbols]:
    """The shortest register that gives the syndromes, starting from the erasures; and its length."""
    previous, size = locator, erasures
    for step in range(syndromes.shape[1]):
        active = step >= erasures
        discrepancy = np.where(active, _coefficient(field, locator, syndromes, step), 0)[:, None]
        grows = (discrepancy[:, 0] > 0) & (2 * size <= step + erasures)
        shifted = _times_x(previous)
        scaled = field.multiply(locator, field.inverse(discrepancy))
        previous = np.where(grows[:, None], scaled, np.where(active[:, None], shifted, previous))
        locator = field.subtract(locator, field.multiply(shifted, discrepancy))
        size = np.where(grows, step + 1 + erasures - size, size)
    return locator, size


def _coefficient(field: Field, first: Symbols, second: Symbols, degree: int) -> Symbols:
    """One coefficient of the product of two polynomials."""
    return field.sum(field.multiply(first[:, : degree + 1], second[:, degree::-1]), 1)


def _times_x(polynomials: Symbols) -> Symbols:
    shifted = np.zeros_like(polynomials)
    shifted[:, 1:] = polynomials[:, :-1]
    return shifted
