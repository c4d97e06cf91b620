"""Words of a Reed-Solomon code that fail just one of the tests by which a decoder accepts a word.

A random word that is beyond repair fails several, so it would not show that one test is missing.
"""

from collections.abc import Iterator
from enum import IntEnum
from itertools import islice

import numpy as np

from xorweave.algebra.field import Symbols
from xorweave.algebra.matrix import inverse
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.roots import Roots

from ..common.columns import Flags

_MOST_CASES = 1 << 16


class Flaw(IntEnum):
    """How a pattern differs from one that can be corrected.

    The power sums of errata are the series of an evaluator over a locator, whose degree is higher
    and whose roots are distinct positions.
    """

    EXTRA_TERM = 0  # in the evaluator
    LONE_TERM = 1  # the same, but with no other, so that the first sums are zero
    REPEATED_ROOT = 2
    ROOT_OUTSIDE = 3  # in the part that shortening took away


def near_misses(
    roots: Roots, length: int, rule: Decoding, count: int, random: np.random.RandomState
) -> tuple[Symbols, Flags]:
    """Error patterns and their erasure flags, for a code that has these roots and no others.

    The cases take turns. Chance may mend a flaw.
    """
    field, checks, turn = roots.field, roots.count, np.arange(roots.count)
    cases = random.permutation(np.array(list(islice(_cases(roots, length, rule), _MOST_CASES))))
    flaw, lost, size, place = np.resize(cases, (count, cases.shape[1])).T
    positions = random.random_sample((count, length)).argsort(1)[:, :checks]
    erased = np.zeros((count, length), bool)
    np.put_along_axis(erased, positions, turn < lost[:, None], 1)
    degrees = length - 1 - positions
    sums = random.randint(field.order, size=(count, checks)) * (turn < size[:, None])

    sums[flaw == Flaw.LONE_TERM] = 0
    rows = np.flatnonzero(flaw <= Flaw.LONE_TERM)
    sums[rows, place[rows]] = _values(roots, len(rows), random)
    rows = np.flatnonzero(flaw == Flaw.REPEATED_ROOT)
    degrees[rows, size[rows] - 1] = degrees[rows, place[rows]]
    if len(rows := np.flatnonzero(flaw == Flaw.ROOT_OUTSIDE)):
        degrees[rows, size[rows] - 1] = random.randint(length, roots.reach, len(rows))

    for locator in (field.exp(roots.step * degrees) * (turn < size[:, None])).T:
        for j in range(1, checks):
            sums[:, j] = field.add(sums[:, j], field.multiply(sums[:, j - 1], locator))
    on_checks = inverse(field, field.exp(np.outer(turn[::-1], roots.exponents)))
    errors = field.matmul(sums.astype(field.dtype), on_checks)
    return np.pad(errors, ((0, 0), (length - checks, 0))), erased


def _cases(roots: Roots, length: int, rule: Decoding) -> Iterator[tuple[Flaw, int, int, int]]:
    """Each flaw, with the counts of erasures and of all errata, and the term or root that it is."""
    for wrong in range(rule.correct + 1):
        for lost in range(roots.count - 2 * wrong + 1 if rule.erasures else 1):
            size = lost + wrong
            for term in range(size, roots.count):
                yield Flaw.EXTRA_TERM, lost, size, term
                yield Flaw.LONE_TERM, lost, size, term
            if wrong:
                yield from ((Flaw.REPEATED_ROOT, lost, size, other) for other in range(size - 1))
            if wrong and length < roots.reach:
                yield Flaw.ROOT_OUTSIDE, lost, size, 0


def _values(roots: Roots, count: int, random: np.random.RandomState) -> Symbols:
    """Non-zero symbols. About half have one digit, since a test for zero may miss just one."""
    field = roots.field
    units = field.characteristic ** random.randint(field.degree, size=count)
    return np.where(random.randint(2, size=count), units, random.randint(1, field.order, count))
