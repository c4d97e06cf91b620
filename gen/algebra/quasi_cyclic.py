"""Binary matrices made of circulant blocks, and the graph of a sparse matrix."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import gcd
from typing import Self

import numpy as np

from .field import Symbols
from .sparse_matrix import SparseMatrix

LONGEST_CYCLE = 32  # `girth` looks for none longer

Circulant = tuple[int, int]  # a block column and a shift


@dataclass(frozen=True)
class QuasiCyclic:
    """A binary matrix made of circulant blocks of `size` x `size`.

    It is `columns` blocks wide. Each of the `layers` lists a block row's circulants, in order.

    With shift s, row i of a block has a one in column (i + s) mod `size`. A block that is listed
    with several shifts is their sum. Every matrix has this form, if only with a size of 1.
    """

    size: int
    columns: int
    layers: tuple[tuple[Circulant, ...], ...]

    @classmethod
    def of(cls, matrix: SparseMatrix) -> Self:
        """The matrix in this form, with the largest blocks that it has as it stands."""
        common = gcd(len(matrix.rows), matrix.width)
        sizes = (size for size in range(common, 0, -1) if common % size == 0)
        size = next(size for size in sizes if _has_blocks(matrix, size))
        layers = (tuple(divmod(at, size) for at in sorted(row)) for row in matrix.rows[::size])
        return cls(size, matrix.width // size, tuple(layers))

    def expanded(self) -> SparseMatrix:
        """The matrix with every block written out."""
        size = self.size
        rows = (
            tuple(sorted(column * size + (row + shift) % size for column, shift in layer))
            for layer in self.layers
            for row in range(size)
        )
        return SparseMatrix(tuple(rows), self.columns * size)

    def base(self) -> list[list[list[int]]]:
        """The base matrix: for each block row and block column, the list of its shifts."""
        table: list[list[list[int]]] = [[[] for _ in range(self.columns)] for _ in self.layers]
        for blocks, layer in zip(table, self.layers, strict=True):
            for column, shift in layer:
                blocks[column].append(shift)
        return table


def _has_blocks(matrix: SparseMatrix, size: int) -> bool:
    """Whether, within blocks of this size, each row is the one above rotated by one place."""
    rows = matrix.rows
    return all(
        set(rows[index]) == {at - at % size + (at + 1) % size for at in rows[index - 1]}
        for index in range(len(rows))
        if index % size
    )


def most_in_a_column(circulants: Iterable[Circulant]) -> int:
    """The greatest number of these circulants that share a block column."""
    return max(Counter(column for column, _ in circulants).values(), default=0)


def rotated_blocks(rows: Symbols, size: int, places: int) -> Symbols:
    """The rows with each entry moved up by `places` within its block of `size` columns."""
    blocks = rows.reshape(*rows.shape[:-1], rows.shape[-1] // size, size)
    return np.roll(blocks, places, -1).reshape(rows.shape)


def girth(matrix: SparseMatrix, size: int = 1) -> int | None:
    """The length of the shortest cycle in the Tanner graph, if any is short enough to find.

    The rows of a circulant block are alike, so with a block `size` one of each is searched from.
    """
    shortest = None
    for start in range(0, len(matrix.rows), size):
        shortest = _cycle_from(matrix, start, shortest or LONGEST_CYCLE + 1) or shortest
        if shortest == 4:
            break
    return shortest


def _cycle_from(matrix: SparseMatrix, start: int, below: int) -> int | None:
    """The length at which two paths from row `start` first meet, if that is under `below`.

    The search is breadth first. Rows and columns take turns.
    """
    reached_from = {start: -1}
    depth = 0
    while reached_from and 2 * (depth + 1) < below:
        neighbours = matrix.columns if depth % 2 else matrix.rows
        depth += 1
        following: dict[int, int] = {}
        for node, parent in reached_from.items():
            for other in neighbours[node]:
                if other in following:
                    return 2 * depth
                if other != parent:
                    following[other] = node
        reached_from = following
    return None
