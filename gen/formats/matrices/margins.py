"""Tells a table's entries from its titles, header, row labels and notes.

Nothing is dropped that could be a row with a slip in it: such a line stays, and its bad entry is
then refused by name.
"""

import logging
import re

from ...common.errors import InputError
from ...common.text import shown
from .cells import HEX_MASK, MAX_TITLE_LINES, SUM, Row, could_be_row, number

_INDEX_TITLE = re.compile(r"(?i)|#|check|i|idx?|index|no\.?|nr|row|unnamed: 0")
_NOTE_TITLE = re.compile(r"(?i)(note|comment|remark|description)s?")
_COLUMN_NAME = re.compile(r"[A-Za-z]|[A-Za-z_ \[,]{0,20}\d{1,5}\]?")
# What a damaged entry, or an element of a larger field, looks like.
_SLIP = re.compile(r"[OolI]|(?i:nan?|n/a|-?inf|null|none|#.*)|.*\^.*")
_LABEL = re.compile(r"|=|.*[:)\]]|.*[^\W\d].*")

_log = logging.getLogger(__name__)


def without_margins(rows: list[Row], order: int) -> list[Row]:
    """The rows of the matrix alone. `order` is the least number that cannot be an entry.

    The last row is surely one of the matrix, so it is the model for the others.
    """
    rows = _without_notes(rows)
    if not rows:
        raise InputError("there is no matrix in it")
    if not any(map(_is_entry, rows[-1].cells)):
        raise InputError(
            f"{rows[-1].place}: {shown(' '.join(rows[-1].cells))} is no row of a matrix; if it "
            "is a comment, start it with #"
        )
    rows = _without_right_labels(rows, order)
    labels = next(index for index, cell in enumerate(rows[-1].cells) if _is_entry(cell))
    model = rows[-1].cells[labels:]
    start = 0
    while start < min(len(rows) - 1, MAX_TITLE_LINES) and (
        _is_title(rows[start], model, order) or _is_heading(rows, start, labels, order)
    ):
        start += 1
    header = rows[start - 1].cells if start else []
    body = rows[start:]
    if len(model) > 1 and _column_names(header):
        _require_filled_columns(header, body)
    skipped = labels
    if _has_index_column(body, labels, header, order):
        skipped += 1
    _require_labels(body, labels, skipped)
    return [Row(row.place, row.cells[skipped:]) for row in body]


def _is_entry(cell: str) -> bool:
    """Whether a cell could be an entry: a number, a hex mask, or a base matrix's dash or sum."""
    if (cell.isascii() and cell.isdigit()) or cell == "-" or number(cell) is not None:
        return True
    return bool(HEX_MASK.fullmatch(cell) or SUM.fullmatch(cell))


def _without_notes(rows: list[Row]) -> list[Row]:
    """Takes off a last column of words that is headed Notes or the like."""
    titles = enumerate(rows[:MAX_TITLE_LINES])
    start = next((i for i, row in titles if _NOTE_TITLE.fullmatch(row.cells[-1])), None)
    if start is None:
        return rows
    heading = rows[start].cells[:-1]
    if not (_column_names(heading) or _column_names(heading[:-1])):  # row labels may come last
        return rows
    kept = len(rows[start].cells) - 1
    if any(_is_entry(cell) for row in rows[start:] for cell in row.cells[kept : kept + 1]):
        return rows
    return rows[:start] + [Row(row.place, row.cells[:kept]) for row in rows[start:]]


def _without_right_labels(rows: list[Row], order: int) -> list[Row]:
    """Takes off a last column that names or numbers the rows, with its heading."""
    width = len(rows[-1].cells)
    start = len(rows)
    while start and _is_labelled_like(rows[start - 1].cells, rows[-1].cells):
        start -= 1
    above = rows[start - 1].cells if start else []
    header = above if len(above) == width else []
    names = [row.cells[-1] for row in rows[start:]]
    if width < 2 or len(names) < 2:
        return rows
    if not _is_entry(names[-1]):
        if len(set(names)) < len(names) or _could_be_entries(names):
            return rows
        _log.info("The last column is taken as row labels.")
    elif not _numbers_rows(rows[start:], header, order):
        return rows
    if _column_names(header[:-1]):
        start -= 1
    return rows[:start] + [Row(row.place, row.cells[:-1]) for row in rows[start:]]


def _could_be_entries(names: list[str]) -> bool:
    """Whether a column of names may instead be entries that are damaged."""
    slips = [name for name in names if _SLIP.fullmatch(name)]
    return len(slips) == len(names) or any(len(name) > 1 for name in slips)


def _is_labelled_like(cells: list[str], last: list[str]) -> bool:
    """Whether a row is as long as the last one, and like it ends in a number or a label."""
    if len(cells) != len(last) or len(cells) < 2 or not _is_entry(cells[-2]):
        return False
    if _is_entry(last[-1]):
        return _is_entry(cells[-1])
    return not _is_entry(cells[-1]) and bool(_LABEL.fullmatch(cells[-1]))


def _numbers_rows(body: list[Row], header: list[str], order: int) -> bool:
    """Whether the last column numbers the rows."""
    last = [row.cells[-1] for row in body]
    if not _counts_upwards(last):
        return False
    if header and header[-1] not in ("i", "I") and _INDEX_TITLE.fullmatch(header[-1]):
        return True
    others = (number(cell) or 0 for row in body for cell in row.cells[:-1])
    if _ends_past_symbols(last, order) and len(last) > 2 and all(value < order for value in others):
        _log.warning("The last column is taken as row numbers, not as entries.")
        return True
    return False


def _require_filled_columns(header: list[str], body: list[Row]) -> None:
    """Refuses a header that names a first or last column with nothing in it."""
    for index in (0, len(header) - 1):
        if header[index] and not any(any(row.cells[index : index + 1]) for row in body):
            raise InputError(f"the header names a column {header[index]}, which has no entries")


def _column_names(cells: list[str]) -> list[str]:
    """A header's cells such as `a` or `d7`, after any corner cell. Nothing for a title."""
    names = cells if cells and _COLUMN_NAME.fullmatch(cells[0]) else cells[1:]
    return names if len(names) > 1 and all(map(_COLUMN_NAME.fullmatch, names)) else []


def _is_title(row: Row, model: list[str], order: int) -> bool:
    """Whether a row is a title or a date, and could not be a row like `model`."""
    text = " ".join(row.cells)
    if re.fullmatch(r"\d{4}-\d\d-\d\d[\d :]*", text):
        return True
    if all(map(_is_entry, row.cells)) or re.fullmatch(r"[\W_]*+\d[\W\d_]*+", text):
        return False  # numbers without a word
    return not could_be_row(text, model, order)


def _counts_upwards(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    first = number(cells[0]) if cells else None
    if first is None or first not in (0, 1):
        return False
    return all(number(cell) == expected for expected, cell in enumerate(cells, int(first)))


def _ends_past_symbols(cells: list[str], order: int) -> bool:
    """Whether the last cell is too large to be an entry."""
    return (number(cells[-1]) or 0) >= order


def _is_heading(rows: list[Row], index: int, labels: int, order: int) -> bool:
    """Whether this row states the size, or numbers the columns."""
    place, cells = rows[index].place, rows[index].cells
    last = rows[-1].cells
    height = len(rows) - index - 1
    width = len(last[0]) if len(last) == 1 else len(last) - labels
    if len(cells) == 2 and len(last) != 2 and set(map(number, cells)) == {height, width}:
        return len(last) > 2 or max(height, width) >= order
    corner = next((i for i, cell in enumerate(cells) if _is_entry(cell)), 0)
    numbering = cells[corner:]
    if (
        len(numbering) < 2
        or len(cells) not in (len(last), len(last) - 1)
        or not _counts_upwards(numbering)
    ):
        return False
    over_index = len(cells) < len(last) or (corner > labels and _INDEX_TITLE.fullmatch(cells[0]))
    indexed = over_index and _counts_upwards([row.cells[0] for row in rows[index + 1 :]])
    if _ends_past_symbols(numbering, order) or (indexed and len(numbering) > 2):
        if not (indexed or corner):
            _log.warning("%s is taken as column numbers, not as a row.", place.capitalize())
        return True
    if len(numbering) > 3:
        _log.warning("%s counts upwards. It is taken as a row, not a header.", place.capitalize())
    return False


def _has_index_column(body: list[Row], column: int, header: list[str], order: int) -> bool:
    """Whether the column at this index numbers the rows."""
    if any(len(row.cells) < column + 2 for row in body):
        return False
    first, width = [row.cells[column] for row in body], len(body[0].cells)
    if not _counts_upwards(first):
        return False
    if column and body[0].cells[0]:  # after a label, only as in "row 1", "row 2"
        return len(body) > 1 and len({tuple(row.cells[:column]) for row in body}) == 1
    titled = len(header) == width and _INDEX_TITLE.fullmatch(header[column])
    if titled or (len(header) == width - 1 and (_column_names(header) or _counts_upwards(header))):
        return True
    if _ends_past_symbols(first, order):
        _log.warning("The first column is taken as row numbers, not as entries.")
        return True
    if len(first) > 2 or (len(first) == width == 2):
        _log.warning("The first column counts upwards. It is taken as entries, not row numbers.")
    return False


def _require_labels(body: list[Row], labels: int, skipped: int) -> None:
    """Refuses what stands before the rows, unless each row has a label of its own there."""
    last = body[-1]
    names = [tuple(row.cells[:skipped]) for row in body]
    cells = [cell for name in names for cell in name[:labels]]
    if not any(cells):  # the table may start some columns in
        return
    alone = len(body) == 1 and not last.cells[labels - 1].endswith(":")
    wordy = all(_LABEL.fullmatch(cell) and not _is_entry(cell) for cell in cells)
    if alone or not wordy or len(set(names)) < len(names):
        raise InputError(
            f"{last.place} starts with {shown(last.cells[0])}, which is no entry. If the rows "
            "have labels, each needs one of its own"
        )
