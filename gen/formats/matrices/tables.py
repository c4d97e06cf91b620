"""Matrices with a row to a line: plain text, CSV and TSV."""

import csv
import logging
import re
from itertools import pairwise

from ...codes.linear import MAX_LENGTH
from ...common.errors import InputError, TooLargeError
from ...common.text import Lines
from .cells import MAX_TITLE_LINES, MatrixFile, Row
from .margins import without_margins

_NAMED = re.compile(r"\s*+([A-Za-z]\w{0,30})\s*+:?=(?=[-+\d.\s,;|]*+$)")
_SCALAR = re.compile(r"\s*+(?P<letter>[dkmnqrtDKMNQRT])\s*+=\s*+(?P<value>\d{1,6})[\s,;]*+")
COLUMN_BLOCK = re.compile(r"\s*+Columns? \d++( (through|and) \d++)?:?\s*+")
_RULE = re.compile(r"[\s|+:,;]*+[-=_]{2}[-=_\s|+:,;]*+")
_SEPARATORS = ";\t,"

_log = logging.getLogger(__name__)


def read_table(lines: Lines, order: int, *, as_one: bool = False) -> MatrixFile:
    """The matrix in a table, without the titles, headers and labels around it.

    A cell of `order` or more cannot be an entry, which is how numbering is told from data. With
    `as_one`, a gap between the rows is no cause for a warning.
    """
    if len(lines) > MAX_LENGTH + MAX_TITLE_LINES:
        raise TooLargeError(f"it has {len(lines):,} lines, and the limit is {MAX_LENGTH:,} rows")
    scalars = {number: found for number, line in lines if (found := _SCALAR.fullmatch(line))}
    orders = (int(each["value"]) for each in scalars.values() if each["letter"] in "qQ")
    stated = next(orders, None)
    name, lines = _without_name([(at, line) for at, line in lines if at not in scalars])
    blocks = _column_blocks(lines)
    separator = _separator(blocks[0])
    order = max(order, stated or 0)
    pieces = [without_margins(_split(block, separator), order) for block in blocks]
    if len({len(piece) for piece in pieces}) > 1:
        raise InputError("the blocks of columns differ in their number of rows")
    rows = [
        Row(parts[0].place, [cell for part in parts for cell in part.cells])
        for parts in zip(*pieces, strict=True)
    ]
    titles = [line for _, line in blocks[0][: -len(rows)]]
    if not as_one:
        _warn_of_two_matrices([number for number, _ in blocks[0][-len(rows) :]])
    return MatrixFile(rows, name or _name_in(titles), order=stated, grouped=separator is None)


def _column_blocks(lines: Lines) -> list[Lines]:
    """The lines that hold cells: as one block, or in the pieces of MATLAB's wide printouts."""
    blocks: list[Lines] = [[]]
    for number, line in lines:
        if COLUMN_BLOCK.fullmatch(line):
            blocks.append([])
        elif line.strip(_SEPARATORS + ' "') and not _RULE.fullmatch(line):
            blocks[-1].append((number, line))
    # What stands above the heading of the first piece is no part of the matrix.
    return blocks[1:] if len(blocks) > 1 else blocks


def _without_name(lines: Lines) -> tuple[str | None, Lines]:
    """The name in an `H =`, and the lines without it. Several names may be labels, and stay."""
    names = {number: found for number, line in lines if (found := _NAMED.match(line))}
    matrices = [number for number, found in names.items() if found[1] in ("G", "H")]
    if len(matrices) > 1:
        raise InputError(f"line {matrices[1]} starts a second matrix; keep one to a file")
    if len(names) != 1:
        return None, lines
    place, found = names.popitem()
    return found[1], [(at, line[found.end() :] if at == place else line) for at, line in lines]


def _name_in(titles: list[str]) -> str | None:
    """The name G or H, if the titles above the matrix give one."""
    for title in titles:
        if (bare := title.strip(_SEPARATORS + ' ":')) in ("G", "H"):
            return bare
        if "generator matrix" in title.lower() and not re.search(r"(?i)parity|check", title):
            return "G"
    return None


def _warn_of_two_matrices(numbers: list[int]) -> None:
    """Warns if the rows, which have these line numbers, fall into two runs."""
    gaps = [second for first, second in pairwise(numbers) if second > first + 1]
    if len(gaps) == 1 and numbers[1] < gaps[0] < numbers[-1]:
        _log.warning("The rows above and from line %d are taken as one matrix.", gaps[0])


def _separator(lines: Lines) -> str | None:
    """What stands between cells, or None for spaces. The last lines are data, whatever is above."""
    sample = [line.rstrip().rstrip(",;") for _, line in lines[-2:]]
    found = next((mark for mark in _SEPARATORS if all(mark in line for line in sample)), None)
    if found is None and sample:
        return next((mark for mark in _SEPARATORS if mark in sample[-1]), None)
    spaced = found == "\t" and any(re.search(r"\d ++-?\d", line) for line in sample)
    return None if spaced else found


def _split(lines: Lines, separator: str | None) -> list[Row]:
    """Each line's cells, without quotes, bars, or empty cells at the end."""
    if len(lines) == 1 and separator == ";":
        number, line = lines[0]
        if re.search(r"\d(,? ++|,-?\d++,)-?\d", line):  # a whole matrix, as MATLAB has it
            lines = [(number, part) for part in line.split(";", MAX_LENGTH)]
            separator = _separator([(at, part) for at, part in lines if part.strip()])
    rows = []
    for number, line in lines:
        if separator is None:
            cells = re.sub(r"""["|]|'(?![bhH])""", " ", line).strip().rstrip(",;").split()
        else:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"line {number}: {error}") from None
            if re.search(r"""[\s|"'=;]""", "".join(cells)):
                cells = [part for cell in cells for part in _between_bars(cell)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(f"line {number}", cells))
    return rows


def _between_bars(cell: str) -> list[str]:
    """The parts of a cell that bars divide, each without quotes or a spreadsheet's `=`."""
    parts = [part.strip().strip("\"';").lstrip("=").strip('"') for part in cell.split("|")]
    return parts if len(parts) == 1 else [part for part in parts if part]
