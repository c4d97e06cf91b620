"""Linear block codes."""

import copy
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..algebra import matrix as linalg
from ..algebra.circulant_generator import first_parity_rows
from ..algebra.field import Field, Symbols, as_field
from ..algebra.quasi_cyclic import QuasiCyclic
from ..algebra.sparse_matrix import SparseMatrix, is_large_and_sparse, require_dense_fits
from ..common.errors import InputError, require_range
from .wire import Wire

MAX_LENGTH = 65_535

# What a code has worked out from the places of its message.
_LAYOUT = (
    "generator parity_part first_parity_rows recovery message_positions check_positions systematic"
)


class ZeroCodeError(InputError):
    """The only codeword would be zero."""


class LinearCode:
    """A linear code, from its parity-check matrix H, its generator matrix G, or both.

    Given G, a message m encodes to m·G; a row of G that depends on those above it is dropped.
    Given H, the syndrome of r is H·r, redundant rows included. Columns are never reordered.
    Codes are immutable, and equal when they are defined in the same way.
    """

    longest = MAX_LENGTH
    field: Field
    length: int
    dimension: int
    title: str
    wire: Wire
    given_generator: Symbols | None = None
    given_parity_check: Symbols | None = None
    chosen_checks: tuple[int, ...] | None = None

    def __init__(
        self,
        *,
        parity_check: ArrayLike | None = None,
        generator: ArrayLike | None = None,
        field: Field | int = 2,
        title: str = "linear code",
    ) -> None:
        field = as_field(field)
        checks = None if parity_check is None else _matrix(field, parity_check, "H")
        rows = None if generator is None else _matrix(field, generator, "G")
        if rows is not None:
            rows = frozen(rows[linalg.independent_rows(field, rows)])
            dimension, length = rows.shape
            if checks is not None:
                _require_pair(field, rows, checks)
        elif checks is not None:
            length = checks.shape[1]
            dimension = length - linalg.rank(field, checks)
            if not dimension:
                raise _only_zero_passes(checks)
        else:
            raise InputError("a code needs parity_check= or generator=")
        self._define(
            field, length, dimension, title, given_generator=rows, given_parity_check=checks
        )

    def _define(self, field: Field, length: int, dimension: int, title: str, **rest: Any) -> None:
        """Sets the attributes of a new code, past the guard that keeps it immutable."""
        require_range("the length n", length, 1, self.longest)
        if dimension < 1:
            raise ZeroCodeError("the code has no codeword but zero")
        vars(self).update(field=field, length=length, dimension=dimension, title=title, **rest)
        vars(self)["wire"] = Wire()

    def _definition(self) -> Hashable:
        """What tells this code from others of its class, field and length."""
        checks = self.given_parity_check
        may_be_sparse = self.given_generator is None and self.field.order == 2
        if may_be_sparse and checks is not None and is_large_and_sparse(checks):
            return self.checks  # as a `SparseCode` has it
        given = (self.given_generator, checks)
        return tuple(None if each is None else each.tobytes() for each in given)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("codes are immutable")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LinearCode) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        return (
            type(self),
            self.field,
            self.length,
            self.wire,
            self.chosen_checks,
            self._definition(),
        )

    def __repr__(self) -> str:
        return f"<{self.title} [{self.length},{self.dimension}] over {self.field}>"

    @property
    def redundancy(self) -> int:
        return self.length - self.dimension

    @property
    def rate(self) -> float:
        """A message's length over the number of positions that are sent."""
        return self.message_length / (self.length - len(self.wire.left_out))

    @property
    def message_length(self) -> int:
        """The symbols in a message as a user gives it: k, less the fill."""
        return self.dimension - len(self.wire.fill)

    @property
    def unfilled_positions(self) -> tuple[int, ...]:
        """The message positions without the fill: one for each symbol of a user's message."""
        if not (filled := set(self.wire.fill)):
            return self.message_positions
        return tuple(at for at in self.message_positions if at not in filled)

    @property
    def wire_length(self) -> int:
        """The symbols in a word as it is sent, padding included."""
        return self.length - len(self.wire.left_out) + self.wire.pad

    @property
    def syndrome_length(self) -> int:
        given = self.given_parity_check
        return self.redundancy if given is None else len(given)

    @cached_property
    def generator(self) -> Symbols:
        """G, with k rows."""
        if self.chosen_checks is None:
            return self._usual_generator()
        return self._systematic_generator()

    def _usual_generator(self) -> Symbols:
        """G as it is when `with_checks` has not moved the checks."""
        given = self.given_generator
        return self._systematic_generator() if given is None else given

    def _systematic_generator(self) -> Symbols:
        require_dense_fits(self.dimension, self.length, "the generator matrix")
        return frozen(linalg.null_space(self.field, self.parity_check, self.check_positions))

    @cached_property
    def parity_check(self) -> Symbols:
        """H, with a row for each symbol of the syndrome."""
        if self.given_parity_check is not None:
            return self.given_parity_check
        require_dense_fits(self.redundancy, self.length, "the parity-check matrix")
        usual = self.with_usual_checks()
        return frozen(linalg.null_space(self.field, usual.generator, usual.message_positions))

    @cached_property
    def checks(self) -> SparseMatrix:
        """The places where H is not zero."""
        return SparseMatrix.of(self.parity_check)

    @cached_property
    def circulants(self) -> QuasiCyclic:
        """A binary H as blocks of circulants, which are 1 x 1 if it has no such structure."""
        return QuasiCyclic.of(self.checks)

    @cached_property
    def parity_part(self) -> Symbols:
        """The matrix that takes a codeword's symbols in the message positions to its others.

        It comes from H, so it serves where G would be too large.
        """
        reduced, _ = linalg.row_reduce(self.field, self.check_basis, self.check_positions)
        return frozen(self.field.negate(reduced[:, self.message_positions].T))

    @cached_property
    def first_parity_rows(self) -> Symbols | None:
        """`parity_part[::Z]`, found from the circulants of size Z alone.

        Each later row of a block is the one above, rotated by one place within each Z columns.
        None unless H is quasi-cyclic as it stands, and the message is its first blocks.
        """
        is_first = self.systematic and self.message_positions == tuple(range(self.dimension))
        if self.field.order > 2 or not is_first or self.circulants.size == 1:
            return None
        rows = first_parity_rows(self.circulants, self.dimension)
        return None if rows is None else frozen(rows)

    @property
    def is_subcode(self) -> bool:
        """Whether a generator of the code's own picks its codewords from those that pass H."""
        return False

    def require_whole(self, need: str) -> None:
        """Refuses a subcode, for a `need` that goes by H alone."""
        if self.is_subcode:
            raise InputError(
                f"the {self.title} has a generator of its own, which H does not determine, and "
                f"{need} would lose that"
            )

    @cached_property
    def independent_checks(self) -> tuple[int, ...]:
        """The first n - k rows of H that are independent."""
        self.require_whole("a decoder of hard bits")
        if self.syndrome_length == self.redundancy:
            return tuple(range(self.redundancy))
        return tuple(linalg.independent_rows(self.field, self.parity_check))

    @property
    def check_basis(self) -> Symbols:
        """H without its redundant rows."""
        return self.parity_check[list(self.independent_checks)]

    @cached_property
    def message_positions(self) -> tuple[int, ...]:
        """The information set from which a message is recovered."""
        if self.given_generator is not None:
            units = linalg.identity_columns(self.given_generator, last=False)
            return tuple(units or linalg.pivot_columns(self.field, self.given_generator))
        checks = linalg.identity_columns(self.parity_check, last=True)
        if checks is None:
            checks = self.pivots(range(self.length)[::-1])
        return tuple(linalg.other_positions(checks, self.length))

    @cached_property
    def check_positions(self) -> tuple[int, ...]:
        return tuple(linalg.other_positions(self.message_positions, self.length))

    @cached_property
    def systematic(self) -> bool:
        """Whether the message stands unchanged in its positions."""
        if self.given_generator is None:
            return True
        block = self.generator[:, self.message_positions]
        return bool((block.diagonal() == 1).all()) and np.count_nonzero(block) == len(block)

    @cached_property
    def recovery(self) -> Symbols:
        """The matrix that takes a codeword's symbols in the message positions to its message."""
        return frozen(linalg.inverse(self.field, self.generator[:, self.message_positions]))

    @property
    def checks_moved(self) -> bool:
        """Whether `with_checks` has moved the checks of this code, or of a code inside it."""
        return self.chosen_checks is not None

    def with_checks(self, positions: Iterable[int]) -> Self:
        """The same codewords and syndromes, with the checks in these positions.

        The message stands unchanged in the others, in order.
        """
        self.wire.require_without(["fill", "order", "mask"], self.title)
        self.require_whole("moving the checks")
        usual = self.with_usual_checks()
        checks = _check_set(usual, list(positions))
        message = tuple(linalg.other_positions(checks, self.length))
        if usual.systematic and usual.message_positions == message:
            return usual
        return usual._laid_out(chosen_checks=checks, message_positions=message, systematic=True)

    def with_usual_checks(self) -> Self:
        """Undoes `with_checks`."""
        return self if self.chosen_checks is None else self._laid_out(chosen_checks=None)

    def _laid_out(self, **layout: Any) -> Self:
        """A copy with these attributes, which forgets all that followed from the old layout."""
        changed = copy.copy(self)
        for name in _LAYOUT.split():
            vars(changed).pop(name, None)
        vars(changed).update(layout)
        return changed

    def with_wire(self, **changes: Any) -> Self:
        """The same code, sent differently. The keywords are the fields of `Wire`."""
        wire = replace(self.wire, **changes)
        wire.check(self.field, self.length)
        if wire.fill and wire.fill != self.wire.fill:
            self._require_fillable(wire.fill)
        if wire.unsent and wire.unsent != self.wire.unsent:
            self._require_recoverable(wire.unsent)
        return self._with(wire=wire)

    def _require_fillable(self, fill: tuple[int, ...]) -> None:
        """Refuses a fill unless zeros in the message make those positions zero."""
        if checks := set(fill).difference(self.message_positions):
            raise InputError(
                f"position {min(checks)} holds a check, and only message positions can be filled"
            )
        if len(fill) == self.dimension:
            raise InputError(f"all {len(fill)} message positions are filled, so no message is left")
        if not self.systematic and not self._keeps_zeros(fill):
            raise InputError(
                "the message does not stand unchanged in this code's words, so its zeros would not "
                "stay zeros; give --shorten instead, or --checks first"
            )

    def _keeps_zeros(self, positions: tuple[int, ...]) -> bool:
        """Whether these message positions are zero whenever their symbols of the message are."""
        others = ~np.isin(self.message_positions, positions)
        return not self.generator[:, positions][others].any()

    def _require_recoverable(self, unsent: tuple[int, ...]) -> None:
        """Refuses unsent positions that the others do not determine."""
        if self._rank_of_columns(unsent) < len(unsent):
            raise InputError(
                "the unsent positions cannot be worked out from the others: their columns of H "
                "are dependent, so two messages would be sent as the same word"
            )

    def _rank_of_columns(self, positions: tuple[int, ...]) -> int:
        """The rank of these columns of H."""
        return linalg.rank(self.field, self.parity_check[:, positions])

    def pivots(self, positions: Sequence[int]) -> list[int]:
        """Those of the positions whose columns of H are no combination of the ones before."""
        return linalg.pivot_columns(self.field, self.parity_check, positions)

    def bare(self) -> Self:
        """The same code, with nothing done to it on the wire."""
        return self._with(wire=Wire())

    def titled(self, title: str) -> Self:
        """The same code under another title."""
        return self._with(title=title)

    def _with(self, **changes: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed


def frozen(matrix: Symbols) -> Symbols:
    """A read-only copy of a matrix."""
    own = np.array(matrix, order="C")
    own.flags.writeable = False
    return own


def _matrix(field: Field, values: ArrayLike, name: str) -> Symbols:
    """A caller's G or H, checked and made read-only."""
    matrix = field.array(values, name)
    if matrix.ndim != 2 or not matrix.shape[1]:
        raise InputError(f"{name} must be a matrix, but its shape is {matrix.shape}")
    require_dense_fits(len(matrix), matrix.shape[1], name)
    return frozen(matrix)


def _only_zero_passes(checks: Symbols) -> ZeroCodeError:
    """The error for an H whose columns are independent."""
    height, width = checks.shape
    message = f"H is {height} x {width} with independent columns, so its only codeword is zero."
    if height > width:
        message += " It looks transposed: H has a row for each check."
    return ZeroCodeError(message)


def _check_set(code: LinearCode, positions: list[int]) -> tuple[int, ...]:
    """The positions in order, if every message leaves exactly one way to fill them."""
    for position in positions:
        require_range("a position", position, 0, code.length - 1)
    checks = tuple(sorted(set(map(int, positions))))
    if len(checks) < len(positions):
        twice = next(at for at in checks if positions.count(at) > 1)
        raise InputError(f"position {twice} is named twice")
    if len(checks) != code.redundancy:
        raise InputError(
            f"the code has n - k = {code.redundancy} checks, so it needs that many positions, "
            f"not {len(checks)}"
        )
    if dependent := set(checks) - set(code.pivots(checks)):
        raise InputError(
            f"these positions cannot hold the checks: column {min(dependent)} of H depends on "
            "those chosen before it, so some messages would have no codeword"
        )
    return checks


def _require_pair(field: Field, generator: Symbols, checks: Symbols) -> None:
    """Refuses a G and an H that are not of one code."""
    dimension, length = generator.shape
    if checks.shape[1] != length:
        raise InputError(f"G has {length} columns, but H has {checks.shape[1]}")
    if field.matmul(generator, checks.T).any():
        raise InputError("G and H are not of one code: some row of G fails a check of H")
    if (rank := linalg.rank(field, checks)) != length - dimension:
        raise InputError(
            f"G has rank {dimension}, so H needs rank {length - dimension}, not {rank}"
        )
