"""Binary codes whose parity-check matrix is held as the places of its ones."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algebra import sparse_solver
from ..algebra.circulant_generator import whole_parity_part
from ..algebra.field import GF2, Field, Symbols
from ..algebra.matrix import other_positions
from ..algebra.quasi_cyclic import QuasiCyclic
from ..algebra.sparse_matrix import (
    MAX_SPARSE_LENGTH,
    SparseMatrix,
    is_large_and_sparse,
    require_dense_fits,
)
from ..common.errors import InputError
from .linear import MAX_LENGTH, LinearCode, frozen


class SparseCode(LinearCode):
    """A binary code whose H is held as the places of its ones.

    It gives the same results as a `LinearCode` with that H, and is equal to it. Whatever needs H or
    G in full works them out, or is refused as too large.

    Given a `QuasiCyclic`, it keeps that as its `circulants`. With `first_parity_rows` it is the
    subcode that those generate: a standard may encode fewer words than pass its H.
    """

    longest = MAX_SPARSE_LENGTH
    given_circulants: QuasiCyclic | None
    given_parity_rows: Symbols | None
    _solvers: dict[tuple[int, ...], sparse_solver.Solver]

    def __init__(
        self,
        checks: SparseMatrix | QuasiCyclic,
        title: str = "linear code",
        *,
        first_parity_rows: ArrayLike | None = None,
    ) -> None:
        matrix = checks.expanded() if isinstance(checks, QuasiCyclic) else checks.in_order()
        own: dict[str, Any] = {"given_circulants": None, "given_parity_rows": None, "_solvers": {}}
        if isinstance(checks, QuasiCyclic):
            own["circulants"] = checks
            if checks != QuasiCyclic.of(matrix):
                own["given_circulants"] = checks
        if first_parity_rows is None:
            dimension = matrix.width - matrix.rank()
        else:
            blocks = own.get("circulants") or QuasiCyclic.of(matrix)
            rows = _checked_parity_rows(matrix, blocks, first_parity_rows)
            dimension = len(rows) * blocks.size
            own["given_parity_rows"] = own["first_parity_rows"] = rows
        self._define(GF2, matrix.width, dimension, title, checks=matrix, **own)

    def _key(self) -> tuple[object, ...]:
        _, *rest = super()._key()
        return (LinearCode, *rest)

    def _definition(self) -> Hashable:
        rows = None if self.given_parity_rows is None else self.given_parity_rows.tobytes()
        if rows or self.given_circulants:
            return self.checks, self.given_circulants, rows
        return self.checks if _suits(self.checks) else (None, self.parity_check.tobytes())

    @property
    def is_subcode(self) -> bool:
        return self.given_parity_rows is not None

    @property
    def is_beyond_dense(self) -> bool:
        """Whether H in full cannot stand for this code: it is too large, or does not say all."""
        is_plain = not (self.is_subcode or self.given_circulants) and self.circulants.is_plain
        return not (is_plain and self.checks.fits_densely and self.length <= MAX_LENGTH)

    @property
    def syndrome_length(self) -> int:
        return len(self.checks.rows)

    @cached_property
    def parity_check(self) -> Symbols:
        require_dense_fits(self.syndrome_length, self.length, "this needs H in full, which")
        return frozen(self.checks.dense())

    @cached_property
    def message_positions(self) -> tuple[int, ...]:
        if self.is_subcode:
            return tuple(range(self.dimension))
        columns = self.checks.columns
        last_units = {rows[0]: at for at, rows in enumerate(columns) if len(rows) == 1}
        if len(last_units) == sum(map(bool, self.checks.rows)):
            return tuple(other_positions(list(last_units.values()), self.length))
        return tuple(other_positions(self.pivots(range(self.length)[::-1]), self.length))

    def pivots(self, positions: Sequence[int]) -> list[int]:
        first = self.solver(positions[: self.redundancy][::-1])
        return sparse_solver.pivot_columns(self.checks, positions, first)

    def _rank_of_columns(self, positions: tuple[int, ...]) -> int:
        return self.checks.transposed(positions).rank()

    def solver(self, unknown: Iterable[int]) -> sparse_solver.Solver:
        """What works out these positions of a codeword from its others."""
        key = tuple(unknown)
        if key not in self._solvers:
            self._solvers[key] = sparse_solver.Solver(self.checks, key)
        return self._solvers[key]

    def codewords(self, messages: Symbols) -> Symbols:
        """The codeword of each message."""
        if self.is_subcode:
            return np.hstack([messages, GF2.matmul(messages, self.parity_part)])
        words = np.zeros((len(messages), self.length), np.uint8)
        words[:, self.message_positions] = messages
        return self.solver(self.check_positions).completed(words)

    @cached_property
    def parity_part(self) -> Symbols:
        require_dense_fits(self.dimension, self.redundancy, "the generator's parity part")
        if self.given_parity_rows is None:
            return super().parity_part
        return frozen(whole_parity_part(self.given_parity_rows, self.circulants.size))

    def _systematic_generator(self) -> Symbols:
        require_dense_fits(self.dimension, self.length, "the generator matrix")
        return frozen(self.codewords(np.eye(self.dimension, dtype=np.uint8)))

    @property
    def check_basis(self) -> Symbols:
        if not self.is_subcode:
            return super().check_basis
        require_dense_fits(self.redundancy, self.length, "the parity-check matrix")
        return np.hstack([self.parity_part.T, np.eye(self.redundancy, dtype=np.uint8)])


def code_from_checks(checks: SparseMatrix | Symbols, field: Field = GF2) -> LinearCode:
    """The code with this H: a `SparseCode` if H is binary, large and sparse."""
    if isinstance(checks, SparseMatrix):
        return SparseCode(checks) if _suits(checks) else LinearCode(parity_check=checks.dense())
    if field == GF2 and is_large_and_sparse(checks):
        return SparseCode(SparseMatrix.of(checks))
    return LinearCode(parity_check=checks, field=field)


def is_given_by_checks(code: LinearCode) -> bool:
    """Whether the code came from an H, and from no generator matrix or polynomial."""
    has_checks = isinstance(code, SparseCode) or code.given_parity_check is not None
    return has_checks and code.given_generator is None


def _suits(checks: SparseMatrix) -> bool:
    """Whether H is better held as its ones than in full."""
    return not checks.fits_densely or checks.width > MAX_LENGTH or is_large_and_sparse(checks)


def _checked_parity_rows(checks: SparseMatrix, blocks: QuasiCyclic, given: ArrayLike) -> Symbols:
    """The first rows of a generator's circulants, if they give words that pass H."""
    rows, size = GF2.array(given, "the generator's rows"), blocks.size
    if not blocks.is_plain:
        raise InputError("a generator of circulants needs an H that is quasi-cyclic as it stands")
    if rows.ndim != 2 or len(rows) * size + rows.shape[1] != checks.width:
        raise InputError(
            f"the generator needs a row for each {size} bits of the message, with the rest of the "
            f"{checks.width} bits in each; its shape is {rows.shape}"
        )
    require_dense_fits(len(rows), checks.width, "the generator's first rows")
    words = np.pad(rows, ((0, 0), (len(rows) * size, 0)))
    words[np.arange(len(rows)), np.arange(len(rows)) * size] = 1
    if len(failing := np.flatnonzero(checks.times(words).any(1))):
        raise InputError(f"row {failing[0]} of the generator fails a check of H")
    return frozen(rows)
