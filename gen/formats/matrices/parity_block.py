"""Matrices that are published without their identity: A of H = [A, I], or P of G = [I, P]."""

import logging

import numpy as np

from ...algebra.field import Field, Symbols
from ...algebra.matrix import identity_columns, row_reduce
from ...algebra.sparse_matrix import require_dense_fits
from ...codes.linear import LinearCode

HINT = (
    "If it is only A of H = [A, I], give --parity-block; if only P of G = [I, P], give "
    "--generator too."
)

_MOST_ROWS_WITHOUT_UNITS = 12  # a taller H with no unit column is likely an LDPC code's
_MOST_CELLS_EXAMINED = 1 << 16

_log = logging.getLogger(__name__)


def code_from_block(block: Symbols, field: Field, *, generator: bool) -> LinearCode:
    """The code with H = [block, I], or with `generator` G = [I, block]."""
    height, width = block.shape
    require_dense_fits(height, height + width, "the matrix with its identity")
    identity = np.eye(height, dtype=field.dtype)
    if generator:
        code = LinearCode(generator=np.hstack([identity, block]), field=field)
        taken, other = "P of G = [I, P]", "A of H = [A, I], leave out"
    else:
        code = LinearCode(parity_check=np.hstack([block, identity]), field=field)
        taken, other = "A of H = [A, I]", "P of G = [I, P], give"
    sizes = f"[{code.length},{code.dimension}]"
    _log.info("The matrix is taken as %s, a %s code. For %s --generator.", taken, sizes, other)
    if width > height > 1 and identity_columns(block, last=True):
        _log.warning("The matrix holds an identity already, and --parity-block adds another.")
    return code


def warn_if_block(code: LinearCode, name: str | None) -> None:
    """Warns if a matrix that was taken as the whole of H or G looks like only A or P."""
    if sign := _sign_of_block(code, name):
        _log.warning("%s. %s", sign, HINT)


def _sign_of_block(code: LinearCode, name: str | None) -> str | None:
    """A sentence on why the code's matrix seems to lack its identity, or None."""
    if code.given_generator is not None and not code.redundancy:
        return "G has no checks: every word is a codeword"
    whole = "H" if code.given_generator is None else "G"
    matrix = code.parity_check if whole == "H" else code.generator
    if matrix.size > _MOST_CELLS_EXAMINED or identity_columns(matrix, last=True) is not None:
        return None
    if name in ("A", "P"):
        return f"The file calls its matrix {name}, and it holds no identity; it is taken as {whole}"
    if whole == "G":
        return None
    reduced, pivots = row_reduce(code.field, matrix)
    fixed = np.flatnonzero(np.count_nonzero(reduced, axis=1) == 1)
    if len(fixed):
        return (
            f"As H this gives a [{code.length},{code.dimension}] code in which position "
            f"{pivots[fixed[0]]} is always zero"
        )
    plain = code.field.order == 2 and len(pivots) == len(matrix) <= _MOST_ROWS_WITHOUT_UNITS
    if plain and name != "H" and np.count_nonzero(matrix, axis=0).min() > 1:
        return "The matrix is taken as H, but no column of it has a single 1"
    return None
