"""Majority-logic decoding."""

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.field import Symbols
from xorweave.codes.analysis.orthogonal_checks import majority_plan
from xorweave.codes.linear import LinearCode

from . import encoding


def locate_by_majority(
    code: LinearCode, words: Symbols, erased: NDArray[np.bool_]
) -> tuple[Symbols, NDArray[np.bool_]]:
    """Each word's error pattern, found by votes, and whether it failed. It takes no erasures."""
    field, plan = code.field, majority_plan(code.bare())
    left = words
    for step in plan.rounds:
        decisions = np.zeros((len(words), len(step.votes)), field.dtype)
        if step.votes.size:
            for index, checks in enumerate(step.votes):
                decisions[:, index] = _majority(field.matmul(left, checks.T))
        left = field.subtract(left, field.matmul(decisions, step.update))
    errors = left if plan.leaves_error else field.subtract(words, left)
    return errors, np.asarray(encoding.syndrome(code, field.subtract(words, errors)).any(1))


def _majority(votes: Symbols) -> Symbols:
    """For each row, the value that has more than half of the votes, or 0 if none has."""
    count = votes.shape[1]
    median = np.sort(votes, axis=1)[:, count // 2]  # only the median can have so many
    wins = 2 * (votes == median[:, None]).sum(1) > count
    return np.where(wins, median, 0)
