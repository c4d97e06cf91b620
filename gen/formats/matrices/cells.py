"""The entries of a matrix, from the text of its cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...algebra.field import Field, Symbols
from ...algebra.sparse_matrix import SparseMatrix, require_dense_fits
from ...codes.linear import MAX_LENGTH
from ...common.errors import InputError, require_range
from ...common.text import shown

MAX_TITLE_LINES = 1000
HEX_MASK = re.compile(r"(?:0[xX]|(\d{1,6})'[hH])([0-9a-fA-F][0-9a-fA-F_]*)")
SUM = re.compile(r"\d{1,6}(?:\+\d{1,6})++", re.ASCII)  # of circulants, in a base matrix

_DECIMAL = re.compile(r"[+-]?(\d{1,30}([.,]\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
_MISSING = re.compile(r"(?i)nan?|n/a|-?inf|null|none|#[a-z/0]+[!?]?")
_WORDS = {"true": 1, "false": 0, ".": 0}  # GAP prints a zero as a dot


class Row(NamedTuple):
    """One row of cells as text. `place` says where it stands in the file, as in "line 4"."""

    place: str
    cells: list[str]


@dataclass(frozen=True)
class MatrixFile:
    """A matrix, with the name ("H", "G", ...) and the field that the file gives it, if any.

    With `grouped`, cells were set apart only by spaces, so `101 0110` may be seven entries.
    Only JSON can give `invert`, an inversion mask that is not yet checked, and `is_generator`.
    `lift` is the size at which the reader has written out a table of shifts, and `unsent` lists
    the positions that the file keeps off the wire.
    """

    content: list[Row] | Symbols | SparseMatrix
    name: str | None = None
    order: int | None = None
    modulus: int | None = None
    grouped: bool = False
    invert: Any = None
    is_generator: bool = False
    is_alist: bool = False
    lift: int | None = None
    unsent: tuple[int, ...] = ()


@lru_cache(maxsize=1 << 17)
def number(cell: str) -> Decimal | None:
    """The value of a cell written as an integer, a float, hex or a truth value."""
    if _DECIMAL.fullmatch(cell):
        return Decimal(cell.replace(",", "."))
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", cell):
        return Decimal(int(cell, 16))
    return Decimal(_WORDS[cell.lower()]) if cell.lower() in _WORDS else None


def loose_cells(line: str) -> list[str]:
    """A line's cells, whatever separates them, without brackets, quotes or empty cells."""
    if re.search(r"[;\t]", line):  # beside these, 3,0 is a spreadsheet's 3.0
        line = re.sub(r"""(?<![^;\t"])( *+-?\d++),0++(?![^;\t"])""", r"\1", line)
    return re.findall(r"""[^\s,;|"'=\[\](){}]+""", line)


def whole_numbers_in(cells: list[str]) -> list[int] | None:
    """The values of the cells, if each is a whole number."""
    try:
        return [whole_number(cell) for cell in cells]
    except InputError:
        return None


def could_be_row(line: str, model: list[str], order: int) -> bool:
    """Whether a line is half made of entries like those of `model`, and so is no title."""
    words = re.findall(r"""[^\s,;|"\[\](){}]+""", line[: 1 << 22])
    if HEX_MASK.fullmatch(model[0]) and len(model) == 1:  # a row is one hex mask
        return any(word[:2].lower() == "0x" or "'h" in word.lower() for word in words)
    if order <= 10 and any(len(cell) > 1 and cell.isdigit() for cell in model):  # runs of digits
        text = "".join(words)
        digits = sum(text.count(str(digit)) for digit in range(order))
        whole = any(word.isdigit() and word.count("0") + word.count("1") > 3 for word in words)
        return 2 * digits >= len("".join(model)) and (whole or 2 * digits >= len(text))
    values = [value for value in map(number, words) if value is not None]
    missing = sum(bool(_MISSING.fullmatch(word)) for word in words)
    symbols = sum(-order < value < order for value in values)
    symbols += sum(bool(SUM.fullmatch(word)) for word in words)
    return 2 * (missing + symbols) >= max(len(model), 3)


def whole_number(cell: str) -> int:
    """The value of a cell that must be a whole number, however it is written."""
    if len(cell) < 10 and cell.isascii() and cell.isdigit():
        return int(cell)
    value = number(cell)
    if value is None and SUM.fullmatch(cell):
        raise InputError(f"{shown(cell)} is not a number; a sum of circulants needs --lift Z")
    if value is None:
        raise InputError(f"{shown(cell)} is not a number" if cell else "the cell is empty")
    if value != value.to_integral_value():
        raise InputError(f"{shown(cell)} is not a whole number")
    return int(value)


def symbol(value: int, field: Field) -> int:
    """The symbol that an entry stands for. In an odd prime field it may be negative."""
    if 0 <= value < field.order:
        return value
    if -field.order < value < 0 and field.degree == 1 and field.order > 2:
        return value + field.order
    hint = "for another field give --field Q; for a quasi-cyclic base matrix, --lift Z"
    raise InputError(f"{value} is no symbol of {field} ({hint})")


def rows_to_array(rows: list[Row], convert: Callable[[str], int]) -> Symbols:
    """The matrix of these rows, with each cell converted. An error names the cell's place."""
    width = len(rows[0].cells)
    require_dense_fits(len(rows), width, "the matrix")
    require_range("the number of columns", width, 1, MAX_LENGTH)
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


def split_digit_runs(rows: list[Row], field: Field, *, grouped: bool) -> list[Row]:
    """Rows such as `1011 010` as one cell for each digit, where the field leaves no doubt."""
    separated = any(len(row.cells) > 1 for row in rows)
    if field.order > 10 or (separated and not grouped):
        return rows
    runs = ["".join(row.cells) for row in rows]
    if len(runs[0]) == len(rows[0].cells) or not all(x.isascii() and x.isdigit() for x in runs):
        return rows
    if separated and len({tuple(map(len, row.cells)) for row in rows}) > 1:
        return rows
    if separated and len(rows) == 1:
        raise InputError(
            f"{rows[0].place} could be one row or {len(rows[0].cells)}: put each row on its own "
            "line, or take out the spaces"
        )
    require_range("the number of columns", max(map(len, runs)), 1, MAX_LENGTH)
    return [Row(row.place, list(run)) for row, run in zip(rows, runs, strict=True)]
