"""Decoding of errors with erasures, for any linear code."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.field import Symbols
from xorweave.algebra.matrix import other_positions, row_reduce
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.linear import LinearCode

from .table import SyndromeTable


class ErasureDecoder:
    """A locator that decodes the code without the erased positions, and then solves for those."""

    def __init__(self, code: LinearCode, decoding: Decoding) -> None:
        self.code, self.decoding = code, decoding
        self._punctured = lru_cache(maxsize=256)(self._puncture)

    def __call__(
        self, words: Symbols, erased: NDArray[np.bool_]
    ) -> tuple[Symbols, NDArray[np.bool_]]:
        field = self.code.field
        errors, failed = np.zeros_like(words), np.ones(len(words), bool)
        masks, groups = np.unique(erased, axis=0, return_inverse=True)
        for group, mask in enumerate(masks):
            unknown = np.flatnonzero(mask).tolist()
            if len(unknown) >= self.decoding.distance:
                continue
            rows = np.flatnonzero(groups.ravel() == group)
            known, table, solving = self._punctured(tuple(unknown))
            found = np.zeros_like(words[rows])
            found[:, known], failed[rows] = table(words[rows][:, known], erased)
            found[:, unknown] = field.matmul(field.subtract(words[rows], found), solving.T)
            errors[rows] = found
        errors[failed] = 0
        return errors, failed

    def _puncture(self, unknown: tuple[int, ...]) -> tuple[list[int], SyndromeTable, Symbols]:
        """Prepares for one set of erased positions.

        It returns the other positions, the table of the code on those, and the checks that give the
        erased symbols.
        """
        # Fewer than d columns are independent, so each erased position gets a check of its own.
        checks, _ = row_reduce(self.code.field, self.code.check_basis, unknown)
        known = other_positions(unknown, self.code.length)
        rest = LinearCode(parity_check=checks[len(unknown) :, known], field=self.code.field)
        correct = min(self.decoding.correct, (self.decoding.distance - 1 - len(unknown)) // 2)
        return known, SyndromeTable(rest, Decoding(correct)), checks[: len(unknown)]
