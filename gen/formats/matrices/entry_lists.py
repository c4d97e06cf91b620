"""Formats that list the non-zero entries: alist, MatrixMarket, and lists of places."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...algebra.field import Field, Symbols
from ...algebra.sparse_matrix import MAX_ONES, MAX_SPARSE_LENGTH, SparseMatrix, require_dense_fits
from ...common.errors import InputError, TooLargeError, require_range
from ...common.text import Lines, shown
from .cells import MatrixFile, loose_cells, symbol, whole_number

_PLAIN_NUMBERS = re.compile(r"(?: *+[0-9]{1,7}+\b)*+ *+")  # which need no closer look


def require_shape(rows: int, columns: int) -> None:
    """Refuses a matrix that is empty, or has too many rows or columns."""
    require_range("the number of rows", rows, 1, MAX_SPARSE_LENGTH)
    require_range("the number of columns", columns, 1, MAX_SPARSE_LENGTH)


def require_ones(count: int) -> None:
    """Refuses a matrix with too many non-zero entries."""
    if count > MAX_ONES:
        raise TooLargeError(f"the matrix has {count:,} entries, and the limit is {MAX_ONES:,}")


def _without_title(lines: Lines) -> Lines:
    """The lines from the first that holds only numbers."""
    start = next((i for i, (_, line) in enumerate(lines) if not re.search(r"[^\d\s,]", line)), 0)
    return lines[start:]


def looks_like_alist(lines: Lines) -> bool:
    """Whether the lines open with two sizes, two greatest weights, and a list of weights."""
    head = [line.replace(",", " ").split() for _, line in _without_title(lines)[:3]]
    return len(head) == 3 and len(head[0]) == len(head[1]) == 2 < len(head[2])


def read_alist(lines: Lines) -> MatrixFile:
    """The matrix of an alist file, which lists its ones twice: by columns, and then by rows."""
    lines = _without_title(lines)
    if lines:
        line_number, sizes = lines[0]
        if len(sizes.split()) == 3:
            raise InputError(
                f"line {line_number}: alist files over a larger field are not supported"
            )
    numbers = _Numbers(lines)
    width, height = numbers.take(2, "the sizes")
    require_shape(height, width)
    most_in_column, most_in_row = numbers.take(2, "the greatest weights")
    column_weights = numbers.take(width, "the column weights")
    row_weights = numbers.take(height, "the row weights")
    require_ones(max(sum(column_weights), sum(row_weights)))
    columns = _alist_half(numbers, "column", column_weights, most=most_in_column, limit=height)
    rows = _alist_half(numbers, "row", row_weights, most=most_in_row, limit=width)
    numbers.finish(padded=True)
    matrix = SparseMatrix(rows, width)
    for index, (listed, from_rows) in enumerate(zip(columns, matrix.columns, strict=True), 1):
        if differing := set(listed) ^ set(from_rows):
            raise InputError(
                f"the two halves of the alist disagree at row {min(differing) + 1}, column {index}"
            )
    return MatrixFile(matrix, is_alist=True)


def _alist_half(
    numbers: "_Numbers", kind: str, weights: list[int], *, most: int, limit: int
) -> tuple[tuple[int, ...], ...]:
    """The places of the ones, counted from 0, in each "column" or each "row".

    `most` is the greatest weight that the head allows, and `limit` the greatest index.
    """
    if not 0 <= min(weights) <= max(weights) <= most:
        raise InputError(f"the {kind} weights run to {max(weights)}, but the head says {most}")
    other = "row" if kind == "column" else "column"
    lists = []
    for index, weight in enumerate(weights, 1):
        listed = numbers.take(weight, f"{kind} {index}", padded=True)
        if len(set(listed)) < weight or not all(1 <= each <= limit for each in listed):
            raise InputError(
                f"line {numbers.line}: {kind} {index} must list {weight} different {other}s "
                f"from 1 to {limit}, not {listed[:20]}"
            )
        lists.append(tuple(sorted(each - 1 for each in listed)))
    return tuple(lists)


class _Numbers:
    """The whole numbers of a file in turn, however they are spread over lines."""

    def __init__(self, lines: Lines) -> None:
        self.line = 0
        self._values = self._read(lines)

    def _read(self, lines: Lines) -> Iterator[int]:
        for line_number, line in lines:
            self.line = line_number
            if _PLAIN_NUMBERS.fullmatch(line):
                yield from map(int, line.split())
                continue
            for cell in line.replace(",", " ").split():
                try:
                    yield whole_number(cell)
                except InputError as error:
                    raise InputError(f"line {line_number}: {error}") from None

    def take(self, count: int, what: str, *, padded: bool = False) -> list[int]:
        """The next `count` numbers. With `padded`, zeros are skipped."""
        source = filter(None, self._values) if padded else self._values
        values = list(islice(source, max(0, count)))
        if len(values) < count:
            raise InputError(f"the file ends in {what}; is it cut short?")
        return values

    def finish(self, *, padded: bool) -> None:
        """Refuses any numbers that are left. With `padded`, zeros may be."""
        if any(value or not padded for value in self._values):
            raise InputError(f"line {self.line}: there are more numbers than the head announces")


def read_matrix_market(banner: str, lines: Lines, field: Field) -> MatrixFile:
    """The matrix of a MatrixMarket file, whose first line is `banner`."""
    kind = re.fullmatch(
        r"%%matrixmarket\s+matrix\s+(?P<layout>coordinate|array)\s+"
        r"(?P<values>pattern|real|(?:unsigned-)?integer)\s+(?P<symmetry>general|symmetric)",
        banner.strip().lower(),
    )
    if not kind or (kind["layout"], kind["values"]) == ("array", "pattern"):
        raise InputError("line 1: only general or symmetric matrices of real numbers can be read")
    numbers = _Numbers(lines)
    height, width = numbers.take(2, "the sizes")
    require_shape(height, width)
    symmetric = kind["symmetry"] == "symmetric"
    if symmetric and height != width:
        raise InputError("a symmetric matrix must be square")
    if kind["layout"] == "array":
        listed = _array_entries(numbers, height, width, symmetric=symmetric)
    else:
        (count,) = numbers.take(1, "the sizes")
        listed = _coordinate_entries(numbers, count, with_values=kind["values"] != "pattern")
    return MatrixFile(_gathered(listed, numbers, (height, width), field, symmetric=symmetric))


def read_coordinates(
    lines: Lines,
    shape: tuple[int, int],
    count: int | None,
    field: Field,
    *,
    first: int = 1,
    valued: bool = True,
) -> Symbols | SparseMatrix:
    """The matrix whose entries have a line each: the row, the column, and if `valued` the value.

    Places count from `first`. `count` is the number of entries that the file announces, if any.
    """
    require_shape(*shape)
    require_ones(len(lines))
    lines = [(at, " ".join(cells)) for at, line in lines if (cells := loose_cells(line))]
    for at, line in lines:
        if len(line.split()) != (3 if valued else 2):
            needed = "a row, a column and a value" if valued else "a row and a column"
            raise InputError(f"line {at} must have {needed}, not {shown(line)}")
    if count not in (None, len(lines)):
        raise InputError(f"its head announces {count:,} entries, but it has {len(lines):,}")
    numbers = _Numbers(lines)
    listed = _coordinate_entries(numbers, len(lines), with_values=valued, first=first)
    return _gathered(listed, numbers, shape, field, first=first)


def _gathered(
    listed: Iterator[tuple[int, int, int]],
    numbers: _Numbers,
    shape: tuple[int, int],
    field: Field,
    *,
    symmetric: bool = False,
    first: int = 1,
) -> Symbols | SparseMatrix:
    """The matrix of the entries that are `listed` from `numbers`, which count from `first`."""
    height, width = shape
    entries: dict[tuple[int, int], int] = {}
    for row, column, value in listed:
        if not (0 <= row < height and 0 <= column < width) or (row, column) in entries:
            raise InputError(
                f"line {numbers.line}: row {row + first}, column {column + first} is listed twice "
                f"or lies outside the {height} x {width} matrix"
            )
        try:
            entries[row, column] = symbol(value, field)
        except InputError as error:
            raise InputError(f"line {numbers.line}: {error}") from None
        if symmetric:
            entries[column, row] = entries[row, column]
    numbers.finish(padded=False)
    return from_entries(entries, height, width, field)


def _array_entries(
    numbers: _Numbers, height: int, width: int, *, symmetric: bool
) -> Iterator[tuple[int, int, int]]:
    """The row, column and value of each entry, in a file that gives them column by column."""
    require_ones(height * width)
    for column in range(width):
        first_row = column if symmetric else 0
        for row in range(first_row, height):
            (value,) = numbers.take(1, f"column {column + 1}")
            yield row, column, value


def _coordinate_entries(
    numbers: _Numbers, count: int, *, with_values: bool, first: int = 1
) -> Iterator[tuple[int, int, int]]:
    """The row, column and value of each entry, in a file that lists their places."""
    require_ones(count)
    for index in range(1, count + 1):
        row, column = numbers.take(2, f"entry {index}")
        (value,) = numbers.take(1, f"entry {index}") if with_values else (1,)
        yield row - first, column - first, value


def from_entries(
    entries: dict[tuple[int, int], int], height: int, width: int, field: Field
) -> Symbols | SparseMatrix:
    """The matrix with these entries by row and column. It is sparse if it is binary."""
    if field.order == 2:
        rows: list[list[int]] = [[] for _ in range(height)]
        for (row, column), value in entries.items():
            if value:
                rows[row].append(column)
        return SparseMatrix(tuple(tuple(sorted(row)) for row in rows), width)
    require_dense_fits(height, width, "the matrix")
    matrix = np.zeros((height, width), field.dtype)
    for place, value in entries.items():
        matrix[place] = value
    return matrix
