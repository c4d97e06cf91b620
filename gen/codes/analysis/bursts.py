"""The longest bursts that a code detects and corrects. A burst does not wrap round the word."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...algebra.field import Field, Symbols
from ...common.errors import TooLargeError
from ..composite import InterleavedCode, as_polynomial_code
from ..linear import LinearCode

_MAX_WORK = 1 << 31
_CHUNK_CELLS = 1 << 21


def longest_burst_detected(code: LinearCode) -> int:
    """The greatest b for which any b columns of H in a row are independent. At most n - k."""
    if as_polynomial_code(code) or not code.redundancy:
        return code.redundancy
    windows = np.arange(code.length)[:, None] + np.arange(code.redundancy + 1)
    _require_affordable(code, stacks=len(windows), height=windows.shape[1])
    reached = _independent_run(code, windows)
    inside = windows[np.arange(len(windows)), reached] < code.length
    return int(reached[inside].min())


def longest_burst_corrected(code: LinearCode) -> int:
    """The greatest b for which all bursts up to b differ in syndrome. At most (n - k) / 2."""
    if isinstance(code, InterleavedCode) and longest_burst_corrected(code.base):
        return code.depth * longest_burst_corrected(code.base)
    return bursts_corrected_up_to(code, code.redundancy)


@lru_cache(maxsize=16)
def bursts_corrected_up_to(code: LinearCode, most: int) -> int:
    """The smaller of `most` and the longest burst corrected. A small `most` saves work."""
    # Two bursts that touch are one burst of up to twice the length.
    best = min(most, longest_burst_detected(code) // 2)
    if not best:
        return 0
    shifts_are_alike = as_polynomial_code(code) is not None
    if shifts_are_alike:  # so the first burst may be taken to start at 0
        firsts, pairs = range(1), code.length
    else:
        firsts, pairs = range(code.length - 1), code.length**2 // 2
    _require_affordable(code, stacks=pairs, height=2 * best)
    for first in firsts:
        seconds = np.arange(first + 1, code.length)
        starts = np.column_stack([np.full_like(seconds, first), seconds])
        windows = (starts[:, None, :] + np.arange(best)[:, None]).reshape(len(seconds), -1)
        lengths = _independent_run(code, windows) // 2
        apart = (lengths < seconds - first) & (seconds + lengths < code.length)
        best = int(lengths[apart].min(initial=best))
        if not best:
            break
    return best


def _require_affordable(code: LinearCode, stacks: int, height: int) -> None:
    """Refuses an elimination in so many stacks of `height` columns, if it is too large."""
    slowness = 1 if code.field.order == 2 else 8 * code.field.degree
    if stacks * height**2 * code.redundancy * slowness > _MAX_WORK:
        raise TooLargeError(
            f"the burst analysis of a [{code.length},{code.dimension}] code is past the limit "
            "of 2^31 operations"
        )


def _independent_run(code: LinearCode, windows: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each row of positions, how many columns of H come before the first dependent one."""
    columns = np.pad(code.check_basis.T, ((0, 1), (0, 0)))
    step = max(1, _CHUNK_CELLS // (windows.shape[1] * code.redundancy))
    return np.concatenate(
        [
            _eliminate(code.field, columns.take(windows[start : start + step], 0, mode="clip"))
            for start in range(0, len(windows), step)
        ]
    )


def _eliminate(field: Field, stacks: Symbols) -> NDArray[np.intp]:
    """For each stack of vectors, how many at its start are independent. It changes `stacks`."""
    each = np.arange(len(stacks))
    run = np.zeros(len(stacks), np.intp)
    for index in range(stacks.shape[1]):
        row, below = stacks[:, index], stacks[:, index + 1 :]
        pivot = (row > 0).argmax(1)
        run += (run == index) & (row[each, pivot] > 0)
        factors = field.multiply(below[each, :, pivot], field.inverse(row[each, pivot])[:, None])
        below[:] = field.subtract(below, field.multiply(factors[:, :, None], row[:, None]))
    return run
