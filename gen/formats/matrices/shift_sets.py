"""3GPP's tables of shifts: a line for each circulant, with its row, its column and eight shifts."""

import logging
import re
from itertools import pairwise

from ...algebra.quasi_cyclic import Circulant, QuasiCyclic
from ...common.errors import InputError
from ...common.text import Lines
from .cells import MatrixFile, Row, loose_cells, number, whole_number, whole_numbers_in
from .entry_lists import require_ones, require_shape

# Set i has the sizes a * 2^j up to the largest, for the i-th of these a (TS 38.212, 5.3.2).
_SET_BASES = (2, 3, 5, 7, 9, 11, 13, 15)
_LARGEST_LIFT = 384
_MESSAGE_COLUMNS = (22, 10)  # in base graphs 1 and 2
_UNSENT_COLUMNS = 2

_SETS = len(_SET_BASES)
_FULL_LINE = 2 + _SETS
_MOST_LINES = 4096
_LONGEST_LINE = 400
_TITLE = re.compile(r"(?i)set[ _]?index|\bi_?ls\b")

_log = logging.getLogger(__name__)


def read_lines(lines: Lines, size: int | None) -> MatrixFile | None:
    """As `read_rows`, from text."""
    if len(lines) > _MOST_LINES or any(len(line) > _LONGEST_LINE for _, line in lines):
        return None
    return read_rows([Row(f"line {at}", loose_cells(line)) for at, line in lines], size)


def read_rows(rows: list[Row], size: int | None) -> MatrixFile | None:
    """H at this lift size, or None if the rows are no such table."""
    rows = [row for row in rows if row.cells]
    start = next((index for index, row in enumerate(rows) if _is_first(row.cells)), None)
    if start is None:
        return None
    titles, body = rows[:start], rows[start:]
    is_titled = any(_TITLE.search(" ".join(row.cells)) for row in titles)
    if not (is_titled or _has_the_shape(body)):
        return None
    for place, cells in titles:
        if sum(number(cell) is not None for cell in cells) > _SETS:
            raise InputError(f"{place} is neither a title nor a sound first line, of row 0")
    entries = _entries(body)
    if size is None:
        raise InputError(
            "it is a 3GPP table, with a shift for each of eight sets of lift sizes; give --lift Z"
        )
    chosen = _set_of(size)
    height, width = entries[-1][0] + 1, max(entry[1] for entry in entries) + 1
    require_shape(height * size, width * size)
    require_ones(len(entries) * size)
    layers: list[list[Circulant]] = [[] for _ in range(height)]
    for row, column, *shifts in entries:
        layers[row].append((column, shifts[chosen] % size))
    _log.info(
        "The table has %d x %d blocks, and Z = %d takes the shifts of set %d. 5G does not send "
        "the first %d positions; for that give --unsent 0-%d.",
        *(height, width, size, chosen, _UNSENT_COLUMNS * size, _UNSENT_COLUMNS * size - 1),
    )
    if width - height not in _MESSAGE_COLUMNS:
        _log.warning(
            "The table has %d more columns than rows, and 5G's have 22 or 10; is it cut short?",
            width - height,
        )
    return MatrixFile(QuasiCyclic(size, width, tuple(map(tuple, layers))).expanded(), lift=size)


def _is_first(cells: list[str]) -> bool:
    values = whole_numbers_in(cells)
    return values is not None and len(values) == _FULL_LINE and values[0] == 0


def _has_the_shape(body: list[Row]) -> bool:
    """Whether rows with no title are a sound table, and could be no ordinary base matrix."""
    if len(body) <= _FULL_LINE and all(len(row.cells) == _FULL_LINE for row in body):
        return False
    try:
        entries = _entries(body)
    except InputError:
        return False
    # A matrix with numbered rows has the same shape, but only one line for each.
    return 2 * (entries[-1][0] + 1) <= len(entries)


def _entries(body: list[Row]) -> list[list[int]]:
    """Each line's row, column and shifts. A row's number may stand only on its first line."""
    omits_rows = any(len(row.cells) < _FULL_LINE for row in body)
    entries: list[list[int]] = []
    for place, cells in body:
        try:
            values = [whole_number(cell) for cell in cells]
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if len(values) not in (_FULL_LINE - 1, _FULL_LINE) or min(values) < 0:
            raise InputError(f"{place} must have a row, a column and {_SETS} shifts, none below 0")
        if len(values) < _FULL_LINE:
            values.insert(0, entries[-1][0])
        elif omits_rows and entries and values[0] == entries[-1][0]:
            short = next(row.place for row in body if len(row.cells) < _FULL_LINE)
            raise InputError(f"{short} lacks a number, as {place} shows that rows are repeated")
        entries.append(values)
    for (before, after), (place, _) in zip(pairwise(entries), body[1:], strict=True):
        if not (before[:2] < after[:2] and after[0] <= before[0] + 1):
            raise InputError(
                f"{place}: row {after[0]}, column {after[1]} cannot follow row {before[0]}, "
                f"column {before[1]}"
            )
    return entries


def _set_of(size: int) -> int:
    """The index of the set that holds a lift size."""
    sets = {
        base << power: index
        for index, base in enumerate(_SET_BASES)
        for power in range(_LARGEST_LIFT.bit_length())
        if base << power <= _LARGEST_LIFT
    }
    if size not in sets:
        nearest = min(sets, key=lambda other: abs(other - size))
        raise InputError(
            f"--lift {size} is in none of 3GPP's sets: Z is 2, 3, 5, 7, 9, 11, 13 or 15 times a "
            f"power of two, up to {_LARGEST_LIFT}. The nearest is {nearest}"
        )
    return sets[size]
