"""Soft values as text: typed, printed by a program, or saved by a spreadsheet."""

import json
import logging
import re

import numpy as np

from ...common.errors import InputError
from ...common.text import Lines, numbered_lines, plain_characters, shown
from ..matrices import literals
from ..matrices.cells import Row
from ..matrices.tables import COLUMN_BLOCK
from .layout import Reals, as_frames, as_words
from .margins import MISSING, REAL, likely_length, without_margins

_PUNCTUATION = str.maketrans(dict.fromkeys(",;|\"'[](){}=", " "))
_SCALAR_CALL = re.compile(r"\b(?:np|numpy)\.(?:float|int)\d\d?\(([^()\[\]]*+)\)")
_ASSIGNED = re.compile(r"[=(]\s*+[\[{]")
_NUMERALS = re.compile(r"[-+.,eE]*+\d[-+.,\deE]*+")
_WITH_COMMA = re.compile(r"[-+]?\d++(?:,\d++)?(?:[eE][-+]?\d++)?")
_QUOTED_WITH_COMMA = re.compile(r'"([-+]?\d++),(\d++(?:[eE][-+]?\d++)?)"')
_IN_PARENTHESES = re.compile(r"(?<!\w)\( *+[.,]?\d++(?:[.,]\d++)? *+\)")

_log = logging.getLogger(__name__)


def read_text(text: str, length: int, line_name: str = "line") -> Reals:
    """The values in a text, with a row of `length` for each word.

    `line_name` is what messages call a line of the text.
    """
    rows = without_margins(_rows(text, length, line_name), length)
    values = [value for row in rows for value in _values(row)]
    for row in rows:
        _refuse_split_decimals(row, length)
    return as_words(np.array(values), [(row.place, len(row.cells)) for row in rows], length)


def frames_in_text(text: str, line_name: str = "line") -> list[Reals]:
    """The values in a text, as frames of any length."""
    rows = _rows(text, 0, line_name)
    rows = without_margins(rows, likely_length(rows))
    values = [value for row in rows for value in _values(row)]
    return as_frames(np.array(values), [len(row.cells) for row in rows])


def _rows(text: str, length: int, line_name: str) -> list[Row]:
    lines = numbered_lines(_SCALAR_CALL.sub(r"\1", _list_in_json(plain_characters(text))))
    return _program_rows(lines) or _plain_rows(_with_points(lines, length), line_name)


def _list_in_json(text: str) -> str:
    """The list that a JSON object holds, as text. Any other text is left as it is."""
    value = literals.parse_json(text) if '"' in text else None
    if not isinstance(value, dict):
        return text
    lists = [each for each in value.values() if isinstance(each, list)]
    if len(lists) != 1:
        raise InputError(f"the JSON object has {len(lists)} lists; keep the soft values alone")
    return json.dumps(lists[0])


def _program_rows(lines: Lines) -> list[Row] | None:
    """The rows of an array that a program assigns or prints, as in `llr = np.array([...])`."""
    text = "\n".join(line for _, line in lines)
    if not _ASSIGNED.search(text):
        return None
    unwrapped = re.sub(r",[ \t]*+\n", ", ", text).split("\n")
    found = literals.read_bracketed(list(enumerate(unwrapped, lines[0][0])), order=1 << 30)
    return found.content if found and isinstance(found.content, list) else None


def _with_points(lines: Lines, length: int) -> Lines:
    """The lines with points for decimal commas, if every number leaves room for that reading."""
    changed = [(at, _QUOTED_WITH_COMMA.sub(r"\1.\2", line)) for at, line in lines]
    if changed == lines and _has_decimal_commas([line for _, line in lines], length):
        changed = [(at, re.sub(r"(?<=\d),(?=\d)", ".", line)) for at, line in lines]
    if changed != lines:
        _log.info("A comma between digits is taken as a decimal point.")
    return changed


def _has_decimal_commas(lines: list[str], length: int) -> bool:
    if all(len(_cells(line)) == length for line in lines):  # whole words as they stand
        return False
    pieces = (piece.strip(",") for line in lines for piece in re.split(r"[\s;|\[\](){}]", line))
    numbers = [piece for piece in pieces if _NUMERALS.fullmatch(piece)]
    return any("," in each for each in numbers) and all(map(_WITH_COMMA.fullmatch, numbers))


def _plain_rows(lines: Lines, line_name: str) -> list[Row]:
    """Each line's cells. Closing brackets, or MATLAB's semicolons, cut a line into several rows."""
    _refuse_column_blocks(lines)
    rows = []
    for number, line in lines:
        if COLUMN_BLOCK.fullmatch(line) or not re.search(r"[\w?]|\.\.\.", line):
            continue
        if (enclosed := _IN_PARENTHESES.search(line)) and not re.search(r"[A-Za-z]{2}", line):
            raise InputError(
                f"{line_name} {number}: {shown(enclosed[0])} may be a spreadsheet's negative "
                "number; write it with a minus sign, or without the parentheses"
            )
        parts = [line]
        if not re.search(r"[A-Za-z_]\w*+ ?[\[(]", line):  # as in the heading llr[0]
            parts = re.split(r"[\]})]", line)
        if len(between := line.split(";")) > 1 and all(len(_cells(x)) > 1 for x in between[:2]):
            parts = between
        found = [cells for cells in map(_cells, parts) if cells]
        for index, cells in enumerate(found, 1):
            within = f", row {index}" if len(found) > 1 else ""
            rows.append(Row(f"{line_name} {number}{within}", cells))
    return rows


def _refuse_column_blocks(lines: Lines) -> None:
    """Refuses MATLAB's printout of several rows in blocks of columns, which mixes the words."""
    headings = [index for index, (_, line) in enumerate(lines) if COLUMN_BLOCK.fullmatch(line)]
    if len(headings) > 1 and headings[1] - headings[0] > 2:
        raise InputError("it prints several rows in blocks of columns; save it with writematrix")


def _cells(text: str) -> list[str]:
    return text.translate(_PUNCTUATION).split()


def _values(row: Row) -> list[float]:
    """A row's numbers. An error names the cell's place."""
    for entry, cell in enumerate(row.cells, 1):
        if REAL.fullmatch(cell):
            continue
        if "..." in cell:
            reason = "shows that the printout is cut short; save it whole, as numpy.savetxt does"
        elif MISSING.fullmatch(cell):
            reason = "is not a number; give 0 for an unknown bit"
        elif re.fullmatch(r".*\d[ij]", cell):
            reason = "is complex; give a real number for each bit"
        else:
            reason = "is not a decimal number"
        raise InputError(f"{row.place}, entry {entry}: {shown(cell)} {reason}")
    return [float(re.sub(r"(?<=[\d.])[fF]$", "", cell)) for cell in row.cells]


def _refuse_split_decimals(row: Row, length: int) -> None:
    """Refuses -0,9,1,1,... where commas may stand both inside the values and between them."""
    wholes, fractions = row.cells[::2], row.cells[1::2]
    if len(row.cells) % (2 * length) or not all(cell.isdigit() for cell in fractions):
        return
    if "-" in "".join(wholes) and all(cell.lstrip("+-").isdigit() for cell in wholes):
        raise InputError(
            f"{row.place} may have decimal commas, as in {wholes[0]},{fractions[0]}. If so, put "
            "semicolons between the values; if not, give each word a line of its own"
        )
