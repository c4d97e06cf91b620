"""Coset leaders, coset weights and the covering radius."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...algebra.field import Field, Symbols
from ...common.errors import TooLargeError
from ..linear import LinearCode

MAX_COSETS = 1 << 22
_MAX_WORK = 1 << 29
_UNREACHED = 200


class Cosets:
    """All cosets, numbered by their syndrome on `check_basis`, read as a base-q number.

    Positions are admitted one at a time from the last, keeping for each syndrome the best word so
    far: least weight, then lexicographically smallest.
    """

    def __init__(self, code: LinearCode) -> None:
        field = self.field = code.field
        if not cosets_fit(code):
            raise TooLargeError(
                f"the code has {field.order}^{code.redundancy} cosets of length {code.length}; "
                f"the limits are {MAX_COSETS:,} cosets and 2^29 for cosets x n x (q - 1)"
            )
        count = field.order**code.redundancy
        self._columns = code.check_basis.T
        self.weights = np.full(count, _UNREACHED, np.uint8)
        self.weights[0] = 0
        self.tied = np.zeros(count, bool)  # more than one word has the least weight
        self._first_symbols = np.zeros((code.length, count), field.dtype)
        for position in reversed(range(code.length)):
            weights, tied = self.weights.copy(), self.tied.copy()
            for symbol in range(1, field.order):
                rest = self._syndromes_without(position, symbol)
                rival = weights.take(rest) + 1
                better = rival < self.weights
                self.tied = np.where(better, tied.take(rest), self.tied | (rival == self.weights))
                self._first_symbols[position][better] = symbol
                np.minimum(self.weights, rival, out=self.weights)

    def leaders(self) -> Symbols:
        """The leader of each coset, a row for each."""
        left = np.arange(len(self.weights))
        words = np.zeros_like(self._first_symbols)
        for position, symbols in enumerate(self._first_symbols):
            words[position] = symbols[left]
            for symbol in np.unique(words[position]).tolist():
                chosen = words[position] == symbol
                left[chosen] = self._syndromes_without(position, symbol)[left[chosen]]
        return words.T

    def _syndromes_without(self, position: int, symbol: int) -> NDArray[np.intp]:
        """For each syndrome, what is left of it once this symbol is accounted for."""
        return _subtracted_from_all(
            self.field, self.field.multiply(self._columns[position], symbol)
        )


def _subtracted_from_all(field: Field, syndrome: Symbols) -> NDArray[np.intp]:
    """For each syndrome's number, the number of that syndrome less this one."""
    numbers = np.zeros(1, np.intp)
    for symbol in syndrome[::-1]:
        digits = field.subtract(np.arange(field.order), symbol).astype(np.intp)
        numbers = (digits[:, None] * len(numbers) + numbers).ravel()
    return numbers


def cosets_fit(code: LinearCode) -> bool:
    """Whether the code's table of cosets is within the limits."""
    count = code.field.order ** min(code.redundancy, 64)
    return bool(count <= MAX_COSETS and count * code.length * (code.field.order - 1) <= _MAX_WORK)


@lru_cache(maxsize=2)
def cosets(code: LinearCode) -> Cosets:
    """The code's table of cosets. The last two tables are kept."""
    return Cosets(code)


def coset_weights(code: LinearCode) -> list[int]:
    """How many cosets have each weight, from 0 up to the covering radius."""
    return [int(count) for count in np.bincount(cosets(code).weights)]


def covering_radius(code: LinearCode) -> int:
    return len(coset_weights(code)) - 1
