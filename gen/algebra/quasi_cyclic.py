"""Binary matrices made of circulant blocks, and the graph of a sparse matrix."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import gcd
from typing import Self

import numpy as np

from ..common.errors import InputError
from .field import Symbols
from .sparse_matrix import Indices, SparseMatrix

LONGEST_CYCLE = 32  # `girth` looks for none longer

# A matrix with no more ones keeps the order that it has. Cores for such matrices were released
# that way, and their timing and arithmetic follow from it.
MOST_ONES_LEFT_IN_ORDER = 16_384

Circulant = tuple[int, int]  # a block column and a shift


@dataclass(frozen=True)
class QuasiCyclic:
    """A binary matrix made of circulant blocks of `size` x `size`.

    It is `columns` blocks wide. Each of the `layers` lists a block row's circulants, in order.

    With shift s, row i of a block has a one in column (i + s) mod `size`. A block that is listed
    with several shifts is their sum. Every matrix has this form, if only with a size of 1.

    Row i of the blocks is row `row_order[i]` of the matrix, and column i is its column
    `column_order[i]`; None leaves them as they stand. `missing` has the row and column, in the
    blocks, of each one that the circulants have and the matrix lacks.
    """

    size: int
    columns: int
    layers: tuple[tuple[Circulant, ...], ...]
    row_order: tuple[int, ...] | None = None
    column_order: tuple[int, ...] | None = None
    missing: tuple[tuple[int, int], ...] = ()

    @classmethod
    def of(cls, matrix: SparseMatrix) -> Self:
        """The matrix in this form, with the largest blocks that it has as it stands.

        A large matrix that has none is also tried in DVB's order: of m checks in q blocks, check j
        is in block j mod q at place j div q, and so is the bit j of the last m columns.
        """
        height, width = len(matrix.rows), matrix.width
        size = next(size for size in _block_sizes(matrix) if _has_blocks(matrix, size))
        if size == 1 and height < width and matrix.weight > MOST_ONES_LEFT_IN_ORDER:
            for group in _block_sizes(matrix):
                rows = np.arange(height).reshape(group, -1).T.ravel()
                columns = np.concatenate([np.arange(width - height), width - height + rows])
                if group > 1 and (found := cls._fitted(matrix, group, rows, columns)):
                    return found
        layers = (tuple(divmod(at, size) for at in sorted(row)) for row in matrix.rows[::size])
        return cls(size, width // size, tuple(layers))

    @classmethod
    def in_order(
        cls,
        matrix: SparseMatrix,
        size: int,
        row_order: Sequence[int] | None = None,
        column_order: Sequence[int] | None = None,
    ) -> Self:
        """The matrix in blocks of this size, in these orders. It may lack one of their ones."""
        height, width = len(matrix.rows), matrix.width
        if size not in _block_sizes(matrix):
            raise InputError(f"blocks of size {size} do not fill a {height} x {width} matrix")
        rows = checked_order(row_order, height, "row")
        columns = checked_order(column_order, width, "column")
        if found := cls._fitted(matrix, size, rows, columns):
            return found
        raise InputError(f"in that order, the matrix is not made of circulants of size {size}")

    @classmethod
    def _fitted(
        cls, matrix: SparseMatrix, size: int, row_order: Indices, column_order: Indices
    ) -> Self | None:
        """As `in_order`, but None if the matrix has no such blocks."""
        column_places = _places(column_order)

        def first_columns(columns: Indices, rows: Indices | int) -> Indices:
            """For each one, the column of the one in the first row of its circulant."""
            places = column_places[columns]
            return places // size * size + (places - rows) % size

        # Two rows rule most sizes out.
        top, second = (
            set(first_columns(np.array(matrix.rows[row_order[row]], np.int64), row).tolist())
            for row in (0, min(1, size - 1))
        )
        if len(top ^ second) > 1:
            return None
        rows, columns = matrix.ones
        rows = _places(row_order)[rows]
        names = rows // size * matrix.width + first_columns(columns, rows)
        circulants, counts = np.unique(names, return_counts=True)
        if len(circulants) * size - len(names) > 1:
            return None
        layers: list[list[Circulant]] = [[] for _ in range(len(matrix.rows) // size)]
        missing = []
        for name, count in zip(circulants.tolist(), counts.tolist(), strict=True):
            layer, first = divmod(name, matrix.width)
            column, shift = divmod(first, size)
            layers[layer].append((column, shift))
            if count < size:
                (place,) = set(range(size)) - set((rows[names == name] % size).tolist())
                missing.append((layer * size + place, column * size + (place + shift) % size))
        return cls(
            size,
            matrix.width // size,
            tuple(map(tuple, layers)),
            row_order=_unless_natural(row_order),
            column_order=_unless_natural(column_order),
            missing=tuple(missing),
        )

    @property
    def is_plain(self) -> bool:
        """Whether the circulants are the matrix as it stands."""
        return not (self.row_order or self.column_order or self.missing)

    def expanded(self) -> SparseMatrix:
        """The matrix itself, with every block written out."""
        size, width = self.size, self.columns * self.size
        listed = [(index, *each) for index, layer in enumerate(self.layers) for each in layer]
        layers, blocks, shifts = np.array(listed, np.int64).reshape(-1, 3).T[:, :, None]
        rows = (layers * size + np.arange(size)).ravel()
        columns = (blocks * size + (np.arange(size) + shifts) % size).ravel()
        for row, column in self.missing:
            kept = (rows != row) | (columns != column)
            rows, columns = rows[kept], columns[kept]
        if self.row_order:
            rows = np.array(self.row_order)[rows]
        if self.column_order:
            columns = np.array(self.column_order)[columns]
        return SparseMatrix.from_ones(rows, columns, len(self.layers) * size, width)

    def base(self) -> list[list[list[int]]]:
        """The base matrix: for each block row and block column, the list of its shifts."""
        table: list[list[list[int]]] = [[[] for _ in range(self.columns)] for _ in self.layers]
        for blocks, layer in zip(table, self.layers, strict=True):
            for column, shift in layer:
                blocks[column].append(shift)
        return table


def from_addresses(table: Sequence[Sequence[int]], length: int, group: int) -> SparseMatrix:
    """H from DVB's table of addresses, for words of `length` bits: the message, then m checks.

    Bit i of a group is in check (a + i * m / group) mod m, for each address a on the group's line.
    Check j also holds parity bits j and j - 1.
    """
    dimension = len(table) * group
    checks, bits = np.arange(length - dimension), np.arange(group)
    listed = [(line, address) for line, addresses in enumerate(table) for address in addresses]
    lines, addresses = np.array(listed).T[:, :, None]
    rows = [(addresses + bits * (len(checks) // group)) % len(checks), checks, checks[1:]]
    columns = [lines * group + bits, dimension + checks, dimension + checks[:-1]]
    return SparseMatrix.from_ones(
        np.concatenate(rows, axis=None), np.concatenate(columns, axis=None), len(checks), length
    )


def _block_sizes(matrix: SparseMatrix) -> Iterator[int]:
    """The sizes of square blocks that fill the matrix, largest first."""
    common = gcd(len(matrix.rows), matrix.width)
    return (size for size in range(common, 0, -1) if common % size == 0)


def checked_order(order: Sequence[int] | None, count: int, noun: str) -> Indices:
    """An order of `count` rows or columns as an array. None is the order in which they stand."""
    if order is None:
        return np.arange(count)
    if sorted(order) != list(range(count)):
        raise InputError(f"{noun}_order must name each {noun} from 0 to {count - 1} once")
    return np.array(order, np.int64)


def _places(order: Indices) -> Indices:
    """Where each row or column stands in an order."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def _unless_natural(order: Indices) -> tuple[int, ...] | None:
    return tuple(order.tolist()) if (np.diff(order) < 0).any() else None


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


def girth(matrix: SparseMatrix, blocks: QuasiCyclic | None = None) -> int | None:
    """The length of the shortest cycle in the Tanner graph, if any is short enough to find.

    The rows of a circulant block are alike, so with its `blocks` one of each is searched from.
    """
    shortest = None
    starts: Sequence[int] = range(len(matrix.rows))
    if blocks:
        # A missing one breaks no more of a cycle's rotations than the cycle has rows.
        each = LONGEST_CYCLE // 2 + 1 if blocks.missing else 1
        starts = (
            np.reshape(blocks.row_order or starts, (-1, blocks.size))[:, :each].ravel().tolist()
        )
    for start in starts:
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
