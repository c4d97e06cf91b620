"""Whether a code is one that soft decoding suits."""

import numpy as np

from ..linear import LinearCode
from ..sparse_code import SparseCode

_SPARSE = 6  # entries of H for each one, at the least


def is_low_density(code: LinearCode) -> bool:
    """Whether the code is binary, and was given by a sparse H."""
    checks = code.given_parity_check
    if checks is None or code.field.order > 2:
        return isinstance(code, SparseCode)
    return is_sparse(int(np.count_nonzero(checks)), checks.size)


def is_sparse(ones: int, entries: int) -> bool:
    """Whether a matrix has as few ones as an LDPC code's H."""
    return 0 < _SPARSE * ones <= entries
