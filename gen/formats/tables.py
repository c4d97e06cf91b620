"""Matrices with a row to a line: plain text, CSV and TSV, with titles, headers and row labels."""

import csv
import logging
import re
from collections import Counter

from xorweave.errors import InputError
from xorweave.formats.cells import MatrixFile, Row, number
from xorweave.formats.text import shown

HEX_MASK = re.compile(r"(?:0[xX]|(\d{1,6})'[hH])([0-9a-fA-F][0-9a-fA-F_]*)")

_NAMED = re.compile(r"\s*([A-Za-z]\w{0,30})\s*:?=\s*(?=[-+\d.\s,;|]*$)")
_COLUMN_BLOCK = re.compile(r"\s*Columns? \d+( (through|and) \d+)?:?\s*")
_INDEX_TITLES = {"", "#", "row", "rows", "index", "id", "no", "no.", "nr", "check", "unnamed: 0"}

_log = logging.getLogger(__name__)


def read_table(lines: list[tuple[int, str]], order: int) -> MatrixFile:
    """A cell of `order` or more cannot be an entry, which is how numbering is told from data."""
    name = None
    blocks: list[list[tuple[int, str]]] = [[]]
    for line_number, line in lines:
        if named := _NAMED.match(line):
            if name and name != named[1]:
                raise InputError(f"line {line_number} starts a second matrix; keep one to a file")
            name, line = named[1], line[named.end() :]
        if _COLUMN_BLOCK.fullmatch(line):  # MATLAB prints a wide matrix in pieces
            blocks.append([])
        elif line.strip() and not (len(line) < 4096 and _is_rule(line)):
            blocks[-1].append((line_number, line))
    pieces = [_matrix_rows(_split_cells(block), order) for block in blocks[len(blocks) > 1 :]]
    if len({len(piece) for piece in pieces}) > 1:
        raise InputError("the blocks of columns differ in their number of rows")
    rows = [
        Row(parts[0].place, [cell for part in parts for cell in part.cells])
        for parts in zip(*pieces, strict=True)
    ]
    return MatrixFile(rows, name)


def _is_rule(line: str) -> bool:
    return bool(re.search(r"--|==|__", line)) and not line.strip(" \t|+:,;-=_")


def _split_cells(lines: list[tuple[int, str]]) -> list[Row]:
    if lines and re.fullmatch(r'"?sep=.?"?', lines[0][1].strip(" ")):
        lines = lines[1:]
    if len(lines) == 1 and re.search(r"\d[ ,]+-?\d.*;", lines[0][1][:4096]) and " " in lines[0][1]:
        lines = [(lines[0][0], part) for part in lines[0][1].split(";")]
    # The last lines are data, whatever stands above them.
    sample = [line.rstrip().rstrip(",;") for _, line in lines if re.search(r"\d", line)][-2:]
    delimiter = next((mark for mark in ";\t," if sample and all(mark in x for x in sample)), None)
    rows = []
    for line_number, line in lines:
        if delimiter is None or (delimiter == "\t" and _has_spaced_numbers(line)):
            cells = re.sub(r"""["'|](?![hH])""", " ", line).strip().rstrip(",;").split()
        else:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"line {line_number}: {error}") from None
            cells = [part for cell in cells for part in _between_bars(cell)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(f"line {line_number}", cells))
    return rows


def _has_spaced_numbers(line: str) -> bool:
    return bool(re.search(r"\d +-?\d", line))


def _between_bars(cell: str) -> list[str]:
    parts = [part.strip().strip("\"';").lstrip("=").strip('"') for part in cell.split("|")]
    return parts if len(parts) == 1 else [part for part in parts if part]


def _is_entry(cell: str) -> bool:
    digits = cell.isascii() and cell.isdigit()
    return digits or cell == "-" or number(cell) is not None or bool(HEX_MASK.fullmatch(cell))


def _matrix_rows(rows: list[Row], order: int) -> list[Row]:
    if not rows:
        raise InputError("there is no matrix in it")
    last = rows[-1].cells
    labelled = len(rows) > 1 and any(map(_is_entry, last))
    labels = next(i for i, cell in enumerate(last) if _is_entry(cell)) if labelled else 0

    def is_data(row: Row) -> bool:
        cells = row.cells[labels:]
        return bool(cells) and all(map(_is_entry, set(cells)))

    start = next((index for index, row in enumerate(rows) if is_data(row)), None)
    if start is None:
        start = next((i for i, row in enumerate(rows) if _is_entry(row.cells[-1])), len(rows) - 1)
    above, body = rows[:start], rows[start:]
    width = Counter(len(row.cells) for row in body[::-1]).most_common(1)[0][0]
    while len(body) > 1 and _is_heading(body, width, labels, order):
        above.append(body.pop(0))
    for row in above:
        if _looks_like_damaged_row(row, body[0], order) and not _counts(row.cells[1:]):
            body.insert(0, row)  # so that the error names its bad entry
    header = above[-1].cells if above else None
    labels = labels or _has_index_column(body, header, order)
    for row in body:
        if labels and number(body[-1].cells[0]) is None and any(map(_is_entry, row.cells[:1])):
            raise InputError(
                f"{body[-1].place} starts with {shown(body[-1].cells[0])}, which is no entry"
            )
    rows = [Row(row.place, row.cells[labels:]) for row in body]
    if all(row.cells and not row.cells[0] for row in rows):
        raise InputError(f"{rows[0].place}: a cell before the entries is empty")
    return rows


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    values = list(map(number, cells))
    return len(cells) > 1 and any(values == list(range(i, i + len(cells))) for i in (0, 1))


def _exceeds(cells: list[str], order: int) -> bool:
    return (number(cells[-1]) or 0) >= order


def _is_heading(body: list[Row], width: int, labels: int, order: int) -> bool:
    """Whether the first row numbers the columns or states the size."""
    cells = body[0].cells
    length = len("".join(body[-1].cells)) if width == 1 else width - labels
    sizes = {len(body) - 1, length}
    if (
        len(cells) == 2 != width
        and set(map(number, cells)) == sizes
        and _exceeds([str(max(sizes))], order)
    ):
        return True
    for skipped in (labels, 1):
        numbering = cells[skipped:]
        if _counts(numbering) and len(cells) in (width, width - 1):
            if _exceeds(numbering, order) or (skipped and not cells[0] and body[1].cells[0]):
                return True
            if len(numbering) > 3 and skipped == labels:
                _log.warning(
                    "%s counts upwards. It is taken as a row, not a header.", body[0].place
                )
    return False


def _looks_like_damaged_row(row: Row, model: Row, order: int) -> bool:
    """A first row with a typing error must not pass for a title."""
    if len(row.cells) == len(model.cells) <= 2:
        text = "".join(row.cells)
        alike = abs(len(text) - len("".join(model.cells))) < 2
        return alike and 2 * sum(map(str.isdigit, text)) > len(text)
    symbols = sum(0 <= value < order for value in map(number, row.cells) if value is not None)
    return abs(len(row.cells) - len(model.cells)) < 2 and 2 * symbols > len(row.cells) > 2


def _has_index_column(body: list[Row], header: list[str] | None, order: int) -> bool:
    first = [row.cells[0] for row in body]
    if len(body[0].cells) < 2 or not (_counts(first) or first in (["0"], ["1"])):
        return False
    if _exceeds(first, order):
        return True
    if header and len(header) == len(body[0].cells) and header[0].lower() in _INDEX_TITLES:
        return True
    if header and len(header) == len(body[0].cells) - 1 and _counts(header):
        return True
    if len(first) > 2:
        _log.warning("The first column counts upwards. It is taken as entries, not row numbers.")
    return False
