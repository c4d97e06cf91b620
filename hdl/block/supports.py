"""Correction by trying every set of positions that the errors could occupy.

Errors on a known set of positions follow linearly from as many syndrome symbols, and so do the
syndrome's other symbols. The set fits if those come out as received. So the cost grows with the
number of sets, and not with the number of values that the errors can take.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb

import numpy as np

from xorweave.algebra.field import Symbols
from xorweave.algebra.matrix import independent_rows, inverse, other_positions
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.linear import LinearCode

from ..logic.dataflow import Bit, Bus, Dataflow, Word, flatten
from ..logic.gates import all_of, any_of, one_hot_select
from ..logic.linear import linear_map, subtract
from .base import syndrome_of
from .comparison import all_equal
from .correction import Correction, replaced

_MAX_TRIAL_BITS = 1 << 14  # sets times syndrome bits; each takes about a LUT
_PATTERNS_PER_SET = 4  # with fewer, matching each pattern is cheaper than solving for it


def suits_supports(
    code: LinearCode, decoding: Decoding, patterns: int, limit: int = _MAX_TRIAL_BITS
) -> bool:
    """Whether this method is within a limit, and cheaper than a table of so many patterns."""
    burst = decoding.burst
    sets = code.length - burst + 1 if burst else comb(code.length, decoding.correct)
    trial_bits = sets * code.redundancy * code.field.bits
    return patterns > _PATTERNS_PER_SET * sets and trial_bits <= limit


def correct_by_supports(
    flow: Dataflow, code: LinearCode, decoding: Decoding, word: Word, needed: Sequence[int]
) -> Correction:
    field, checks = code.field, syndrome_of(flow, code, word)
    syndrome = [checks[row] for row in code.independent_checks]
    choices: dict[int, list[tuple[Bit, Bus]]] = {at: [] for at in needed}
    trials, columns = [], []
    for support in _supports(code.length, decoding):
        compared, predicting, solving = _solve(code, support)
        kept = [index for index, at in enumerate(support) if at in choices]
        trials.append((support, compared, [support[index] for index in kept]))
        columns += [predicting, solving[:, kept]]
    # One network for all the sets, which share most of their sums.
    results = iter(linear_map(flow, field, np.hstack(columns), syndrome, "trial"))
    fits = []
    for support, compared, positions in trials:
        predicted = flatten(next(results) for _ in compared)
        name = "fits_" + "_".join(map(str, support[:1] if decoding.burst else support))
        fits.append(all_equal(flow, predicted, flatten(syndrome[row] for row in compared), name))
        for at in positions:
            choices[at].append((fits[-1], next(results)))
    # Sets that fit at once give the same errors, since a correctable syndrome has only one cause.
    errors = [one_hot_select(flow, choices[at], f"error_{at}") for at in needed]
    fixed = subtract(flow, field, [word[at] for at in needed], errors, "fixed")
    found = any_of(flow, fits, "any_fits")
    damaged = any_of(flow, flatten(syndrome), "syndrome_nonzero")
    return Correction(
        replaced(word, needed, fixed),
        all_of(flow, [found, damaged], "corrected"),
        ~found,
        "trying every set of error positions",
    )


def _supports(length: int, decoding: Decoding) -> Iterator[tuple[int, ...]]:
    """Each largest set of positions that correctable errors could occupy."""
    if decoding.burst:
        starts = range(length - decoding.burst + 1)
        return (tuple(range(start, start + decoding.burst)) for start in starts)
    return combinations(range(length), decoding.correct)


def _solve(code: LinearCode, support: tuple[int, ...]) -> tuple[list[int], Symbols, Symbols]:
    """The checks to compare, and the maps from a syndrome to those checks and to the errors."""
    field, columns = code.field, code.check_basis[:, list(support)]
    pivots = independent_rows(field, columns)
    compared = other_positions(pivots, len(columns))
    solving = np.zeros(columns.shape, field.dtype)
    solving[pivots] = inverse(field, columns[pivots]).T
    return compared, field.matmul(solving, columns[compared].T), solving
