"""Whether a code is one that soft decoding suits."""

import numpy as np

from ..families.large_ldpc import LARGE_TITLES
from ..linear import LinearCode
from ..sparse_code import SparseCode

_SPARSE = 6  # entries of H for each one, at the least


def is_low_density(code: LinearCode) -> bool:
    """Whether the code is binary, and was given by a sparse H."""
    if isinstance(code, SparseCode) or code.title in LARGE_TITLES:
        return True
    checks = code.given_parity_check
    if checks is None or code.field.order > 2:
        return False
    return is_sparse(int(np.count_nonzero(checks)), checks.size)


def is_only_streamed(code: LinearCode) -> bool:
    """Whether it is an LDPC code of a size at which only an encoder and soft decoder are usual."""
    return code.title in LARGE_TITLES or (isinstance(code, SparseCode) and code.is_beyond_dense)


def is_sparse(ones: int, entries: int) -> bool:
    """Whether a matrix has as few ones as an LDPC code's H."""
    return 0 < _SPARSE * ones <= entries
