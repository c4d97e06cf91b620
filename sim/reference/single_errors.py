"""Correcting one error in a sparse code, whose syndrome is then a column of H."""

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.field import Symbols
from xorweave.codes.linear import LinearCode


class SingleErrors:
    """A locator for at most `correct` errors, 0 or 1, that needs no H in full."""

    def __init__(self, code: LinearCode, correct: int) -> None:
        self._checks = code.checks
        columns = code.checks.columns if correct else []
        self._positions = {tuple(rows): position for position, rows in enumerate(columns)}

    def __call__(self, words: Symbols, erased: Symbols) -> tuple[Symbols, NDArray[np.bool_]]:
        errors, syndromes = np.zeros_like(words), self._checks.times(words)
        failed = np.asarray(syndromes.any(1))
        for index in np.flatnonzero(failed):
            position = self._positions.get(tuple(np.flatnonzero(syndromes[index]).tolist()))
            if position is not None:
                errors[index, position], failed[index] = 1, False
        return errors, failed
