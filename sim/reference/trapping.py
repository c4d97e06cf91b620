"""Burst correction by error trapping."""

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.field import Symbols
from xorweave.codes.cyclic import CyclicCode

from . import encoding


def trap_burst(
    code: CyclicCode, burst: int, words: Symbols, erased: NDArray[np.bool_]
) -> tuple[Symbols, NDArray[np.bool_]]:
    """Each word's burst of errors, and whether it failed. It takes no erasures.

    The syndrome is divided by x until it is short: it is then the burst, shifted that far.
    """
    field, g = code.field, code.polynomial.array()
    scale = field.inverse(g[-1])
    errors, failed = np.zeros_like(words), np.ones(len(words), bool)
    left = encoding.syndrome(code, words)
    for end in range(code.length, burst - 1, -1):
        trapped = failed & ~left[:, :-burst].any(1)
        errors[trapped, end - burst : end] = left[trapped, -burst:]
        failed &= ~trapped
        if not failed.any():
            break
        multiple = field.multiply(field.multiply(left[:, -1:], scale), g[:-1])
        left = field.subtract(np.pad(left[:, :-1], ((0, 0), (1, 0))), multiple)
    return errors, failed
