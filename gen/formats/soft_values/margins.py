"""Tells soft values from the titles, header, labels and numbering around them.

A matrix's margins are told by their being no symbols of its field. Any number can be a soft value,
so here the length of a word decides.
"""

import logging
import re

from ...common.text import shown
from ..matrices.cells import MAX_TITLE_LINES, Row

REAL = re.compile(r"(?ai)[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?f?|inf(?:inity)?)")
MISSING = re.compile(r"(?i)[-+]?nan?|n/a|null|none|\?|#[a-z/0]+[!?]?")

_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?:T.*)?")
_SURELY_NUMBERING = 17  # so many whole numbers that count upwards are no word

_log = logging.getLogger(__name__)


def without_margins(rows: list[Row], length: int) -> list[Row]:
    """The rows of values alone, for words of this length. A note tells of all that is left out."""
    if not rows:
        return rows
    rows = _without_remarks(rows, length)
    last = rows[-1].cells
    labelled = len(last) > 1 and _is_label(last[0]) and all(map(REAL.fullmatch, last[1:]))
    start = 0
    while start < min(len(rows) - 1, MAX_TITLE_LINES) and _is_title(rows[start].cells):
        cells = rows[start].cells
        if labelled and len(cells) == len(last) and REAL.fullmatch(cells[1]):
            break
        start += 1
    if _numbers_columns(rows[start:], length):
        start += 1
    body = rows[start:]
    firsts = [row.cells[0] for row in body]
    widths = {len(row.cells) for row in body}
    numbered = (len(body) > 1 or start) and widths in ({2}, {length + 1}) and length not in widths
    if start:
        _log.info("The values are taken to start at %s.", body[0].place)
    if (labelled and all(map(_is_label, firsts))) or (numbered and _counts_upwards(firsts)):
        _log.info("The first column, from %s on, is taken as labels.", shown(firsts[0]))
        return [Row(row.place, row.cells[1:]) for row in body]
    return body


def likely_length(rows: list[Row]) -> int:
    """Where no code says, the length of a word by which to tell the margins of these rows."""
    if len(rows) < 2:
        return 1
    width = len(rows[-1].cells)
    if width == 1:
        return max(2, len(rows) - 1)
    # Among fractions, whole numbers that count the rows are no values.
    numbered = _counts_upwards([row.cells[0] for row in rows[1:]]) or _counts_upwards(
        [row.cells[0] for row in rows]
    )
    is_plain = width == 2 or any("." in cell for cell in rows[-1].cells)
    return width - 1 if numbered and is_plain else width


def _without_remarks(rows: list[Row], length: int) -> list[Row]:
    """Takes off a last column of words, if the first row names it after those of the values."""
    header, *body = rows
    if len(header.cells) != length + 1 or not all(map(_is_word, header.cells)):
        return rows
    remarks = [row.cells[length] for row in body if len(row.cells) > length]
    if not remarks or not all(map(_is_label, remarks)):
        return rows
    _log.info("The last column, %s, is taken as remarks.", shown(header.cells[-1]))
    return [Row(row.place, row.cells[:length]) for row in rows]


def _is_word(cell: str) -> bool:
    """Whether a cell is text, and no value with a slip in it."""
    return not (re.match(r"[-+.]*+\d", cell) or REAL.fullmatch(cell) or MISSING.fullmatch(cell))


def _is_label(cell: str) -> bool:
    """Whether a cell names its row. One that starts with a minus sign may negate it."""
    return cell[0].isalpha() and _is_word(cell)


def _is_title(cells: list[str]) -> bool:
    """Whether a row starts with a date, is short and starts with a word, or is half words."""
    if _DATE.fullmatch(cells[0]) or (len(cells) < 5 and _is_word(cells[0])):
        return True
    return 2 * sum(map(_is_word, cells)) >= len(cells)


def _numbers_columns(rows: list[Row], length: int) -> bool:
    """Whether the first row numbers the columns, as pandas writes it."""
    if len(rows) < 2 or not _counts_upwards(rows[0].cells):
        return False
    width, below = len(rows[0].cells), len(rows[1].cells)
    if below == width + 1 and _counts_upwards([row.cells[0] for row in rows[1:]]):
        return True
    if below != width or width not in (1, length):
        return False
    fractions = any("." in cell for row in rows[1:3] for cell in row.cells)
    if width == 1:
        return rows[0].cells == ["0"] and fractions and len(rows) % length == 1
    if fractions or width >= _SURELY_NUMBERING:
        return True
    _log.warning("%s counts upwards. It is taken as a word, not a header.", rows[0].place.title())
    return False


def _counts_upwards(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    if cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))
