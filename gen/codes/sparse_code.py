"""Binary codes whose parity-check matrix is too large to hold densely."""

from collections.abc import Hashable
from functools import cached_property

from ..algebra.field import GF2, Symbols
from ..algebra.sparse_matrix import MAX_DENSE_CELLS, SparseMatrix
from .linear import LinearCode


class SparseCode(LinearCode):
    """A binary code whose H is held only as the places of its ones.

    It has a dimension and syndromes. Whatever needs H or G in full is refused as too large.
    """

    def __init__(self, checks: SparseMatrix, title: str = "linear code") -> None:
        self._define(GF2, checks.width, checks.width - checks.rank(), title, checks=checks)

    def _definition(self) -> Hashable:
        return self.checks

    def _rank_of_columns(self, positions: tuple[int, ...]) -> int:
        columns = tuple(tuple(self.checks.columns[at]) for at in positions)
        return SparseMatrix(columns, len(self.checks.rows)).rank()

    @property
    def syndrome_length(self) -> int:
        return len(self.checks.rows)

    @cached_property
    def parity_check(self) -> Symbols:
        return self.checks.dense()


def code_from_sparse(checks: SparseMatrix) -> LinearCode:
    """The code with this H: an ordinary one if H fits in full, and else a `SparseCode`."""
    if len(checks.rows) * checks.width > MAX_DENSE_CELLS:
        return SparseCode(checks)
    return LinearCode(parity_check=checks.dense())
