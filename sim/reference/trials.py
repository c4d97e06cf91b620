"""Decoding by trial: erase each set of positions in turn, and see if a codeword is left."""

from collections.abc import Sequence
from itertools import combinations
from math import comb

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.field import Symbols
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.linear import LinearCode

from .erasures import ErasureDecoder

MAX_TRIALS = 1 << 12


def trial_count(code: LinearCode, decoding: Decoding) -> int:
    """The number of sets of positions to try. For bursts it is a little too high."""
    return code.length if decoding.burst else comb(code.length, decoding.correct)


class ErasureTrials:
    """A locator that needs no table, for a code whose table would be too large."""

    def __init__(self, code: LinearCode, decoding: Decoding) -> None:
        size, everywhere = decoding.burst or decoding.correct, range(code.length)
        self._trials: list[Sequence[int]]
        if decoding.burst:
            self._trials = [everywhere[end - size : end] for end in range(size, code.length + 1)]
        else:
            self._trials = list(combinations(everywhere, size))
        self._fill = ErasureDecoder(code, Decoding(distance=size + 1))

    def __call__(
        self, words: Symbols, erased: NDArray[np.bool_]
    ) -> tuple[Symbols, NDArray[np.bool_]]:
        errors, failed = np.zeros_like(words), np.ones(len(words), bool)
        for positions in self._trials:
            rows = np.flatnonzero(failed)
            if not len(rows):
                break
            unknown = np.zeros((len(rows), words.shape[1]), bool)
            unknown[:, list(positions)] = True
            errors[rows], failed[rows] = self._fill(words[rows], unknown)
        return errors, failed
