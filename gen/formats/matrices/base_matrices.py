"""Quasi-cyclic base matrices: tables of shifts, alone or in AFF3CT's .qc form."""

import logging
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...algebra.field import Symbols
from ...algebra.quasi_cyclic import QuasiCyclic
from ...algebra.sparse_matrix import SparseMatrix
from ...codes.linear import MAX_LENGTH
from ...common.errors import InputError, require_range
from ...common.text import Lines, numbered_lines, shown
from .cells import (
    MAX_TITLE_LINES,
    SUM,
    MatrixFile,
    Row,
    loose_cells,
    number,
    rows_to_array,
    whole_number,
    whole_numbers_in,
)
from .entry_lists import require_ones, require_shape
from .tables import read_table

Block = tuple[int, ...]  # the shifts of the circulants that are summed in it

_SPACED_PLUS = re.compile(r"(?<=\d) ++\+ ++(?=\d)")
_LISTED = re.compile(r"\[[\d, ]*+\]")  # a sum, as JSON has it
_NAN = re.compile(r"(?i)(?<![\w.])(?:np\.)?nan\b")
_OTHER_ZERO_BLOCK = re.compile(r"(?<![\w-])-(?:1\b|(?![\w-]))")
_RULE = re.compile(r"[-=_]{2}|\\hline")
_FILLED = re.compile(r'[^\s,;"]')
_NAN_WARNING = "Each NaN is taken as a zero block."

_log = logging.getLogger(__name__)


def with_sums_joined(lines: Lines) -> Lines:
    """The lines with each `0 + 2` as one cell."""
    return [(at, _SPACED_PLUS.sub("+", line)) for at, line in lines]


def text_without_nans(text: str) -> str:
    """The text with -1 for each NaN, if that is how it writes a zero block.

    Beside a -1 or a dash, a NaN is damage, and stays to be refused.
    """
    if "nan" not in text.lower():
        return text
    entries = "\n".join(line for _, line in numbered_lines(text))
    if not _NAN.search(entries) or _OTHER_ZERO_BLOCK.search(entries):
        return text
    _log.warning(_NAN_WARNING)
    return _NAN.sub("-1", text)


def array_without_nans(base: Symbols) -> Symbols:
    """As `text_without_nans`, for the array in a binary file."""
    if not np.isnan(base).any() or (base == -1).any():
        return base
    _log.warning(_NAN_WARNING)
    return np.where(np.isnan(base), -1, base)


def read_qc(lines: Lines, size: int | None, *, is_named_qc: bool) -> MatrixFile | None:
    """The matrix in a .qc file, or None if the text has no such size line.

    That line gives the columns, the rows and Z. After the shifts may come a row with a 1 for each
    block column that is sent.
    """
    lines = with_sums_joined(_filled(lines)) if len(lines) <= MAX_LENGTH else []
    start = _size_line(lines, size, is_named_qc=is_named_qc)
    if start is None:
        return None
    (at, head), body = lines[start], lines[start + 1 :]
    width, height, stated = map(whole_number, loose_cells(head))
    require_range(f"line {at}: Z", stated, 1, MAX_LENGTH)
    if size not in (None, stated):
        raise InputError(f"line {at} says that Z is {stated}, but --lift says {size}")
    found = read_table(body, stated, as_one=True)
    rows = found.content
    assert isinstance(rows, list)
    if len(rows[0].cells) == height != width:  # other programs give the rows first
        width, height = height, width
    if len(rows[0].cells) != width or len(rows) not in (height, height + 1):
        raise InputError(
            f"line {at} announces {height} rows of {width} shifts, but {len(rows)} rows of "
            f"{len(rows[0].cells)} follow"
        )
    if len(rows) == height and _ends_in_gap(body) and _could_mark_sent(body[-1][1]):
        raise InputError(
            f"line {body[-1][0]} looks like the row of sent blocks, but line {at} announces "
            f"{height} rows of shifts and only {height - 1} are above it. If it holds shifts, "
            "take out the gap before it"
        )
    if not (is_named_qc or size) and all(_only_bits(line) for _, line in body[-len(rows) :]):
        raise InputError(
            f"line {at} could be the size of a base matrix with Z = {stated}, but only 0s and 1s "
            f"follow. If they are shifts, give --lift {stated}; if not, start line {at} with #"
        )
    _log.info(
        "By line %d, this is a base matrix of %d x %d with Z = %d.", at, height, width, stated
    )
    unsent = _unsent(rows[-1], width, stated) if len(rows) > height else ()
    matrix = lift_rows(rows[:height], stated, wraps=True)
    return replace(found, content=matrix, lift=stated, unsent=unsent)


def _filled(lines: Lines) -> Lines:
    """The lines without a spreadsheet's empty rows."""
    return [(at, line) for at, line in lines if _FILLED.search(line)]


def _size_line(lines: Lines, size: int | None, *, is_named_qc: bool) -> int | None:
    """The index of the first line of numbers, if that gives a base matrix's shape and its Z."""
    for index, (at, line) in enumerate(lines[: min(len(lines) - 1, MAX_TITLE_LINES)]):
        cells = loose_cells(line[:200])
        if not cells or number(cells[0]) is None:
            continue
        sizes = whole_numbers_in(cells)
        if sizes is None or len(sizes) != 3 or min(sizes) < 1:
            return None
        below, following = lines[index + 1]
        # The first row may be damaged, so the last is asked too.
        if widths := {len(loose_cells(row)) for row in (following, lines[-1][1])} - {0, 1, 3}:
            return index if is_named_qc or widths & set(sizes[:2]) else None
        # Above rows of three, it could be one of them.
        is_set_off = is_named_qc or below > at + 1
        fits = sizes[0] == 3 and len(lines) - index - 1 - sizes[1] in (0, 1)
        return index if is_set_off and fits and size in (None, sizes[2]) else None
    return None


def read_shifts(lines: Lines, size: int, *, is_named_qc: bool) -> MatrixFile:
    """A table of shifts with no size line. A last row that is set off may mark the sent blocks."""
    lines = _filled(lines)
    if len(lines) < 2 or lines[-1][0] == lines[-2][0] + 1:
        warn_of_marks(lines, is_named_qc=is_named_qc)
        return read_table(lines, size)
    at, last = lines[-1]
    if not _only_bits(last):
        return read_table(lines, size)
    found = read_table(lines, size, as_one=True)
    rows = found.content
    assert isinstance(rows, list)
    if len(rows) == 1:
        return found
    if not (_ends_in_gap(lines[-len(rows) :]) and _could_mark_sent(last)):
        warn_of_marks(lines)
        return found
    _log.warning(
        "Line %d is set off and has only 0s and 1s, so it is taken to mark the blocks that are "
        "sent. If it holds shifts, take out the gap before it.",
        at,
    )
    return replace(found, content=rows[:-1], unsent=_unsent(rows[-1], len(rows[0].cells), size))


def warn_of_marks(lines: Lines, *, is_named_qc: bool = False) -> None:
    """Warns if a last row that is being taken as shifts could mark the sent blocks.

    The signs are a gap or a rule above it, or a file of the kind that has such a row.
    """
    rows = [(at, line) for at, line in lines if re.search(r"\d", line)]
    if len(rows) < 2 or not _only_bits(rows[-1][1]):
        return
    (above, _), (at, _) = rows[-2:]
    between = [line for other, line in lines if above < other < at]
    if is_named_qc or at - above > 1 + len(between) or any(map(_RULE.search, between)):
        _log.warning(
            "Line %d is taken as shifts. If it marks the blocks that are sent, write the file as "
            "a plain table, under a line with the columns, the rows and Z.",
            at,
        )


def _ends_in_gap(lines: Lines) -> bool:
    """Whether the last line stands further from the others than they do from each other."""
    steps = [second - first for (first, _), (second, _) in pairwise(lines)]
    return bool(steps) and steps[-1] > min(steps[:-1], default=1)


def _only_bits(line: str) -> bool:
    """Whether a line's numbers, beside any label, are all 0 or 1."""
    cells = loose_cells(line.replace("\\", " "))
    if any(cell == "-" or SUM.fullmatch(cell) for cell in cells):
        return False
    values = {number(cell) for cell in cells} - {None}
    return bool(values) and values <= {0, 1}


def _could_mark_sent(line: str) -> bool:
    return _only_bits(line) and any(map(number, loose_cells(line)))


def _unsent(row: Row, width: int, size: int) -> tuple[int, ...]:
    """The positions that a row of marks leaves out."""
    marks = [number(cell) for cell in row.cells]
    if len(marks) != width or not set(marks) <= {0, 1}:
        raise InputError(
            f"{row.place} follows the shifts, so it must have {width} marks: 1 for a block column "
            "that is sent, and 0 for one that is not"
        )
    require_shape(size, width * size)
    return tuple(at for at in range(width * size) if not marks[at // size])


def lift_rows(rows: list[Row], size: int, *, wraps: bool = False) -> SparseMatrix:
    """The binary matrix that these cells stand for. With `wraps`, shifts count modulo `size`."""
    blocks: list[Block] = []
    wrapped: list[int] = []

    def index_of(cell: str) -> int:
        shifts = _shifts(cell)
        if wraps:
            wrapped.extend(value for value in shifts if value >= size)
            shifts = [value % size if value > 0 else value for value in shifts]
        block = tuple(shift(value, size) for value in shifts if value != -1)
        if len(set(block)) < len(block):
            raise InputError(f"{shown(cell)} has a shift twice, and the two would cancel")
        if not block:
            return -1
        blocks.append(block)
        return len(blocks) - 1

    base = rows_to_array(rows, index_of)
    if wrapped:
        _log.warning("Shifts such as %d are taken modulo Z = %d, as in AFF3CT.", wrapped[0], size)
    return lift(base, size, blocks)


def _shifts(cell: str) -> list[int]:
    if cell == "-":
        return []
    if cell == ".":
        _log.warning("Each . is taken as the shift 0. For a zero block, write -1.")
    if SUM.fullmatch(cell) or _LISTED.fullmatch(cell):
        return [whole_number(part) for part in re.findall(r"\d+", cell)]
    return [whole_number(cell)]


def lift(base: Symbols, size: int, blocks: list[Block] | None = None) -> SparseMatrix:
    """The binary matrix that a base matrix stands for, with blocks of this size.

    Each -1 becomes a zero block, and each s the identity with its rows rotated right by s. With
    `blocks`, an entry is instead an index into those.
    """
    require_shape(len(base) * size, base.shape[1] * size)
    blocks = blocks or [(value,) for value in range(size)]
    counts = np.array([len(block) for block in blocks])
    require_ones(int(counts[base[base >= 0]].sum()) * size)
    layers = tuple(
        tuple((at, value) for at in np.flatnonzero(row >= 0).tolist() for value in blocks[row[at]])
        for row in base
    )
    return QuasiCyclic(size, base.shape[1], layers).expanded()


def shift(value: int, size: int) -> int:
    """An entry of a base matrix, checked against the block size."""
    if not -1 <= value < size:
        raise InputError(
            f"with --lift {size} a shift is -1 to {size - 1}, not {value}; standards differ in "
            "how they scale larger ones, so scale them first"
        )
    return value
