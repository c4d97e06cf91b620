"""Words of a Reed-Solomon code that fail just one of the tests by which a decoder accepts a word.

A random word that is beyond repair fails several, so it would not show that one test is missing.
"""

import numpy as np

from xorweave.algebra.field import Symbols
from xorweave.algebra.matrix import inverse
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.roots import Roots

from ..common.columns import Flags


def near_misses(
    roots: Roots, length: int, rule: Decoding, count: int, random: np.random.RandomState
) -> tuple[Symbols, Flags]:
    """Error patterns and their erasure flags, for a code that has these roots and no others.

    The power sums of errata are the series of an evaluator over a locator, whose degree is higher
    and whose roots are distinct positions. Each pattern here breaks one of those conditions, unless
    chance mends it.
    """
    field, checks, rows = roots.field, roots.count, np.arange(count)
    wrong = np.minimum(random.randint(rule.correct + 2, size=count), rule.correct)
    lost = random.randint(checks - 2 * wrong + 1) if rule.erasures else np.zeros(count, int)
    size, turn = wrong + lost, np.arange(checks)
    positions = random.random_sample((count, length)).argsort(1)[:, :checks]
    erased = np.zeros((count, length), bool)
    np.put_along_axis(erased, positions, turn < lost[:, None], 1)
    degrees = length - 1 - positions
    sums = random.randint(field.order, size=(count, checks)) * (turn < size[:, None])

    # The last error is moved onto another erratum, or off the word; or the evaluator gains a term.
    twice = (rows % 4 == 0) & (wrong > 0) & (size > 1)
    degrees[twice, size[twice] - 1] = degrees[twice, random.randint(size[twice] - 1)]
    outside = (rows % 4 == 1) & (wrong > 0) & (length < roots.reach)
    beyond = random.randint(length, max(roots.reach, length + 1), outside.sum())
    degrees[outside, size[outside] - 1] = beyond
    longer = ~twice & ~outside & (size < checks)
    sums[longer, random.randint(size[longer], checks)] = _values(roots, longer.sum(), random)

    for locator in (field.exp(roots.step * degrees) * (turn < size[:, None])).T:
        for j in range(1, checks):
            sums[:, j] = field.add(sums[:, j], field.multiply(sums[:, j - 1], locator))
    on_checks = inverse(field, field.exp(np.outer(turn[::-1], roots.exponents)))
    errors = field.matmul(sums.astype(field.dtype), on_checks)
    return np.pad(errors, ((0, 0), (length - checks, 0))), erased


def _values(roots: Roots, count: int, random: np.random.RandomState) -> Symbols:
    """Non-zero symbols. About half have one digit, since a test for zero may miss just one."""
    field = roots.field
    units = field.characteristic ** random.randint(field.degree, size=count)
    return np.where(random.randint(2, size=count), units, random.randint(1, field.order, count))
