"""Binary matrices as the places of their ones."""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..common.errors import TooLargeError
from . import matrix as linalg
from .bits import unpack_rows
from .field import GF2

MAX_DENSE_CELLS = 1 << 26
MAX_SPARSE_LENGTH = 1 << 20
MAX_ONES = 1 << 22
MAX_GAP = 8192  # the most rows or columns that are left to dense elimination

Indices = NDArray[np.int64]


def require_dense_fits(rows: int, columns: int, what: str) -> None:
    """Refuses a matrix that is too large to hold in full. `what` names it in the error."""
    if rows * columns > MAX_DENSE_CELLS:
        raise TooLargeError(
            f"{what} would have {rows:,} x {columns:,} entries, and the limit is "
            f"{MAX_DENSE_CELLS:,}"
        )


@dataclass(frozen=True)
class SparseMatrix:
    """A binary matrix that stores only its ones.

    `rows[i]` lists the columns in which row i has a one.
    """

    rows: tuple[tuple[int, ...], ...]
    width: int

    @classmethod
    def of(cls, matrix: NDArray[Any]) -> Self:
        return cls(tuple(tuple(np.flatnonzero(row).tolist()) for row in matrix), matrix.shape[1])

    @classmethod
    def from_ones(cls, rows: Indices, columns: Indices, height: int, width: int) -> Self:
        """The matrix with a one in each of these places. Its rows list theirs in order."""
        places = np.sort(rows * width + columns)
        starts = np.searchsorted(places, np.arange(height + 1) * width).tolist()
        listed = tuple((places % width).tolist())
        return cls(tuple(listed[start:stop] for start, stop in pairwise(starts)), width)

    @cached_property
    def ones(self) -> tuple[Indices, Indices]:
        """The row and the column of each one, row by row."""
        weights = np.fromiter(map(len, self.rows), np.int64)
        columns = np.fromiter(chain.from_iterable(self.rows), np.int64)
        return np.repeat(np.arange(len(self.rows)), weights), columns

    @property
    def weight(self) -> int:
        """The number of ones."""
        return sum(map(len, self.rows))

    @property
    def fits_densely(self) -> bool:
        return len(self.rows) * self.width <= MAX_DENSE_CELLS

    def dense(self) -> NDArray[np.uint8]:
        require_dense_fits(len(self.rows), self.width, "the matrix")
        matrix = np.zeros((len(self.rows), self.width), np.uint8)
        matrix[self.ones] = 1
        return matrix

    @cached_property
    def columns(self) -> list[list[int]]:
        """For each column, the rows in which it has a one."""
        columns: list[list[int]] = [[] for _ in range(self.width)]
        for index, row in enumerate(self.rows):
            for column in row:
                columns[column].append(index)
        return columns

    def in_order(self) -> Self:
        """The same matrix, with each row's ones listed from left to right."""
        rows, columns = self.ones
        if (np.diff(rows * self.width + columns) > 0).all():
            return self
        return self.from_ones(rows, columns, len(self.rows), self.width)

    def transposed(self, columns: Iterable[int] | None = None) -> Self:
        """The matrix whose rows are these columns, by default all."""
        chosen = self.columns if columns is None else map(self.columns.__getitem__, columns)
        return type(self)(tuple(map(tuple, chosen)), len(self.rows))

    def times(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """For each word, the matrix times that word."""
        rows, columns = self.ones
        starts = np.flatnonzero(np.diff(rows, prepend=-1))
        products = np.zeros((len(self.rows), len(words)), np.uint8)
        for top in range(0, len(words) if len(rows) else 0, 64):
            # One number holds a position's bits of 64 words.
            piece = np.zeros((self.width, 64), np.uint8)
            piece[:, : len(words) - top] = words[top : top + 64].T
            packed = np.packbits(piece).view(np.uint64)
            sums = np.bitwise_xor.reduceat(packed[columns], starts)
            bits = np.unpackbits(sums.view(np.uint8)).reshape(-1, 64)
            products[rows[starts], top : top + 64] = bits[:, : len(words) - top]
        return products.T

    def rank(self) -> int:
        """The rank over GF(2).

        A triangle is peeled off, which needs no arithmetic. Only the other rows, the gap, need
        elimination.
        """
        triangle, gap = self.triangulate()
        if len(gap) > MAX_GAP:
            raise TooLargeError(
                f"the matrix is too dense for its size: its rank needs an elimination over "
                f"{len(gap):,} rows, and the limit is {MAX_GAP:,}"
            )
        # Column by column, bit i is the entry of gap row i.
        entries = [0] * self.width
        for bit, row in enumerate(gap):
            for column in self.rows[row]:
                entries[column] |= 1 << bit
        for row, pivot in triangle:
            if hit := entries[pivot]:
                for column in self.rows[row]:
                    entries[column] ^= hit
        return len(triangle) + _rank_of_many([entry for entry in entries if entry], len(gap))

    def triangulate(self) -> tuple[list[tuple[int, int]], list[int]]:
        """The triangle, and the rows that it leaves out.

        The triangle is a list of rows, each paired with a column that no later row of it has.
        """
        left = [len(column) for column in self.columns]
        # The columns by how many rows they have left. A column's older entries stay behind.
        by_count: list[list[int]] = [[] for _ in range(max(left, default=0) + 1)]
        for column, count in enumerate(left):
            by_count[count].append(column)
        taken = [False] * len(self.rows)
        triangle, gap = [], []
        least = 1
        while least < len(by_count):
            if not by_count[least]:
                least += 1
            elif left[pivot := by_count[least].pop()] == least:
                rows = [row for row in self.columns[pivot] if not taken[row]]
                triangle.append((rows[0], pivot))
                gap += rows[1:]
                for row in rows:
                    taken[row] = True
                    for column in self.rows[row]:
                        left[column] = count = left[column] - 1
                        if count:
                            by_count[count].append(column)
                            least = min(least, count)
        return triangle, gap


def _rank_of_many(vectors: list[int], width: int) -> int:
    """The rank of a list of vectors that may be far longer than they are wide.

    A sample nearly spans the rest, so they are only tested on what is orthogonal to it.
    """
    if not vectors:
        return 0
    chosen = random.Random(0).sample(vectors, min(len(vectors), width + 64))
    unseen = linalg.null_space(GF2, unpack_rows(chosen, width)).T
    pieces = (vectors[start : start + 1024] for start in range(0, len(vectors), 1024))
    rest = np.vstack([GF2.matmul(unpack_rows(piece, width), unseen) for piece in pieces])
    return width - len(unseen.T) + linalg.rank(GF2, rest)


def is_large_and_sparse(checks: SparseMatrix | NDArray[Any]) -> bool:
    """Whether an H is much quicker to work with as its ones than in full."""
    if isinstance(checks, SparseMatrix):
        rows, columns, ones = len(checks.rows), checks.width, checks.weight
    else:
        (rows, columns), ones = checks.shape, int(np.count_nonzero(checks))
    return rows < columns and rows * columns > max(1 << 21, 64 * ones)
