"""Linear algebra over a finite field."""

from collections.abc import Sequence

import numpy as np

from ..common.errors import InputError, TooLargeError
from .field import Field, Symbols

MAX_ELIMINATION_WORK = 1 << 32  # outside GF(2), whose packed rows make any allowed size quick


def row_reduce(
    field: Field, matrix: Symbols, columns: Sequence[int] | None = None
) -> tuple[Symbols, list[int]]:
    """Reduced echelon form, zero rows last, and the pivot column of each of its first rows.

    Pivots are sought only in `columns`, in that order. The default is all, left to right.
    """
    height, width = matrix.shape
    binary = field.order == 2
    work = np.packbits(matrix, axis=1) if binary else matrix.copy()
    pivots: list[int] = []
    for column in range(width) if columns is None else columns:
        top = len(pivots)
        if top == height:
            break
        entries = work[:, column >> 3] & (128 >> (column & 7)) if binary else work[:, column]
        rows = np.flatnonzero(entries)
        if not len(rows) or rows[-1] < top:
            continue
        chosen = rows[np.searchsorted(rows, top)]
        rows = rows[rows != chosen]
        if binary:
            work[rows] ^= work[chosen]
        else:
            _require_affordable(field, matrix, len(rows) * width * (min(height, width) - top))
            work[chosen] = field.multiply(work[chosen], field.inverse(entries[chosen]))
            factors = field.negate(entries[rows, None])
            work[rows] = field.add(work[rows], field.multiply(factors, work[chosen]))
        work[[top, chosen]] = work[[chosen, top]]
        pivots.append(int(column))
    if binary:
        work = np.unpackbits(work, axis=1, count=width)
    return work, pivots


def _require_affordable(field: Field, matrix: Symbols, work_ahead: int) -> None:
    by_digits = field.order > 256 and field.characteristic > 2
    if work_ahead * (8 * field.degree if by_digits else 1) > MAX_ELIMINATION_WORK:
        raise TooLargeError(
            f"elimination in a dense {len(matrix):,} x {matrix.shape[1]:,} matrix over {field} is "
            "past the limit of 2^32 operations"
        )


def pivot_columns(field: Field, matrix: Symbols, columns: Sequence[int] | None = None) -> list[int]:
    """Those of `columns`, by default all, that are no combination of the ones before them."""
    _, pivots = row_reduce(field, matrix, columns)
    return pivots


def rank(field: Field, matrix: Symbols) -> int:
    return len(pivot_columns(field, matrix))


def independent_rows(field: Field, matrix: Symbols) -> list[int]:
    """The rows that are no combination of those above them."""
    return pivot_columns(field, np.ascontiguousarray(matrix.T))


def null_space(field: Field, matrix: Symbols, columns: Sequence[int] | None = None) -> Symbols:
    """A basis of the words orthogonal to every row, with an identity off the pivot columns."""
    reduced, pivots = row_reduce(field, matrix, columns)
    free = other_positions(pivots, matrix.shape[1])
    basis = np.zeros((len(free), matrix.shape[1]), field.dtype)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = field.negate(reduced[: len(pivots), free].T)
    return basis


def inverse(field: Field, matrix: Symbols) -> Symbols:
    size = len(matrix)
    beside_identity = np.hstack([matrix, np.eye(size, dtype=field.dtype)])
    reduced, pivots = row_reduce(field, beside_identity, range(size))
    if len(pivots) < size:
        raise InputError("the matrix has no inverse")
    return reduced[:, size:]


def identity_columns(matrix: Symbols, *, last: bool) -> list[int] | None:
    """For each non-zero row, its first or last unit column. None if some row has none."""
    units = np.flatnonzero((np.count_nonzero(matrix, axis=0) == 1) & (matrix == 1).any(0))
    if not last:
        units = units[::-1]  # the later entry for a row prevails below
    if not len(units):
        return None
    by_row = dict(zip(matrix[:, units].argmax(0).tolist(), units.tolist(), strict=True))
    if len(by_row) < np.count_nonzero(matrix.any(1)):
        return None
    return [by_row[row] for row in sorted(by_row)]


def other_positions(positions: Sequence[int], length: int) -> list[int]:
    """The positions below `length` that are not among these, in order."""
    taken = set(positions)
    return [position for position in range(length) if position not in taken]


def over_prime_field(field: Field, matrix: Symbols) -> Symbols:
    """The same linear map over GF(p): each entry becomes the block that multiplies by it."""
    if field.degree == 1:
        return matrix
    basis = field.characteristic ** np.arange(field.degree)
    blocks = field.digits(field.multiply(matrix[:, None, :], basis[:, None]))
    height, width = (size * field.degree for size in matrix.shape)
    return blocks.reshape(height, width).astype(np.uint8)


def all_words(field: Field, length: int, start: int = 0, stop: int | None = None) -> Symbols:
    """The words of a length in lexicographic order, or a stretch of that list."""
    numbers = np.arange(start, field.order**length if stop is None else stop)
    places = field.order ** np.arange(length)[::-1]
    return (numbers[:, None] // places % field.order).astype(field.dtype)


def word_numbers(field: Field, words: Symbols) -> Symbols:
    """Each word's place in `all_words`."""
    places = field.order ** np.arange(words.shape[-1], dtype=np.int64)[::-1]
    exact_in_floats = field.order ** words.shape[-1] <= 1 << 24  # and floats reach BLAS
    return np.asarray(words @ (places.astype(np.float32) if exact_in_floats else places), np.int64)
