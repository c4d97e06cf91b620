"""The entries of a matrix, from the text of its cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xorweave.algebra.field import Field, Symbols
from xorweave.algebra.sparse import SparseMatrix, require_dense_fits
from xorweave.errors import InputError
from xorweave.formats.text import shown

_DECIMAL = re.compile(r"[+-]?(\d{1,30}([.,]\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
_WORDS = {"true": 1, "false": 0}


class Row(NamedTuple):
    """`place` says where it stands in the file, as in "line 4"."""

    place: str
    cells: list[str]


@dataclass(frozen=True)
class MatrixFile:
    """A matrix, with the name ("H", "G", ...) and the field size that the file gives it, if any."""

    content: list[Row] | Symbols | SparseMatrix
    name: str | None = None
    order: int | None = None


@lru_cache(maxsize=1 << 17)
def number(cell: str) -> Decimal | None:
    """The value of a cell written as an integer, a float, hex or a truth value."""
    if _DECIMAL.fullmatch(cell):
        return Decimal(cell.replace(",", "."))
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", cell):
        return Decimal(int(cell, 16))
    return Decimal(_WORDS[cell.lower()]) if cell.lower() in _WORDS else None


def whole_number(cell: str) -> int:
    value = number(cell)
    if value is None:
        raise InputError(f"{shown(cell)} is not a number" if cell else "the cell is empty")
    if value != value.to_integral_value():
        raise InputError(f"{shown(cell)} is not a whole number")
    return int(value)


def symbol(value: int, field: Field) -> int:
    if 0 <= value < field.order:
        return value
    if -field.order < value < 0 and field.degree == 1 and field.order > 2:
        return value + field.order
    hint = "for another field give --field Q; for a quasi-cyclic base matrix, --lift Z"
    raise InputError(f"{value} is no symbol of {field} ({hint})")


def rows_to_array(rows: list[Row], convert: Callable[[str], int]) -> Symbols:
    width = len(rows[0].cells)
    require_dense_fits(len(rows), width, "the matrix")
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"{row.place} has {len(row.cells)} entries, but {rows[0].place} has {width}"
            )
    values: dict[str, int] = {}
    matrix = np.empty((len(rows), width), np.int32)
    for index, row in enumerate(rows):
        for cell in dict.fromkeys(row.cells):
            try:
                if cell not in values:
                    values[cell] = convert(cell)
            except InputError as error:
                column = row.cells.index(cell) + 1
                raise InputError(f"{row.place}, entry {column}: {error}") from None
        matrix[index] = list(map(values.__getitem__, row.cells))
    return matrix


def split_digit_runs(rows: list[Row], field: Field) -> list[Row]:
    """Rows such as `1011 010` as one cell for each digit, where the field leaves no doubt."""
    cells = (cell for row in rows for cell in row.cells)
    if field.order > 10 or not all(cell.isascii() and cell.isdigit() for cell in cells):
        return rows
    shapes = {tuple(map(len, row.cells)) for row in rows}
    unseparated = all(len(shape) == 1 for shape in shapes)
    if not unseparated and (len(shapes) > 1 or max(*shapes) == 1):
        return rows
    if len(rows) == 1 and not unseparated:
        raise InputError(
            f"{rows[0].place} could be one row or {len(rows[0].cells)}: put each row on its own "
            "line, or take out the spaces"
        )
    return [Row(row.place, list("".join(row.cells))) for row in rows]
