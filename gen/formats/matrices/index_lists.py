"""Binary matrices written as lists: a line for each row or column, with the places of its ones."""

import logging
import re

from ...algebra.sparse_matrix import MAX_ONES, MAX_SPARSE_LENGTH, SparseMatrix
from ...common.errors import InputError, TooLargeError
from ...common.text import Lines
from .cells import MAX_TITLE_LINES, MatrixFile, Row, number, whole_number
from .entry_lists import require_ones, require_shape
from .npy import whole_numbers

_LABEL = re.compile(
    r"""^\s*+"?
    (?: [^:=,;]{1,40}+[:=] | [^\W\d][\w ]{0,30}+"?(?=[,;\t]) | [^\W\d]\w{0,30}+"?(?=\s|$) )
    "?\ *+[,;\t]?""",
    re.VERBOSE,
)
_END_LABEL = re.compile(r"""(?<=[\s,;])"?[^\W\d]\w[^,;\t]{0,80}+[\s,;]{0,80}+$""")
_HEADER = re.compile(r'(?i)\s*+"?(check|index|row|column)"?\s*+[,;\t]')
_TOTAL = re.compile(r"(?i)\W*+(total|sum)\b")
_GAP = re.compile(r"""(?:^|[,;]) *+(?:"" *+)?[,;] *+"?\d""")
_NOISE = str.maketrans("[](){}\"'|", " " * 9)

_log = logging.getLogger(__name__)

Lists = list[tuple[str, list[int]]]  # each with its place in the file


def read_lines(lines: Lines) -> MatrixFile:
    """The lists in a text file, as rows of cells.

    Titles may stand above the lists, and a label such as `row 3:` or `c3` beside every one.
    """
    lines = _tidied(lines)
    # The last two lines are lists, so they show on which sides the labels stand.
    sample = [line for _, line in lines[-2:]]
    sides = [
        side for side in (_LABEL, _END_LABEL) if len(sample) == 2 and all(map(side.search, sample))
    ]
    rows: list[Row] = []
    count = 0
    for at, line in lines:
        bare = line
        for side in sides:
            bare = side.sub("", bare, count=1)
        cells = re.sub(r"[,;]", " ", bare.translate(_NOISE)).split(maxsplit=MAX_ONES)
        count += len(cells)
        require_ones(count)
        if not rows and (_is_title(cells) or _HEADER.match(line)):
            continue
        if not all(side.search(line) for side in sides):
            raise InputError(f"line {at} has no label, though other lines have")
        if _TOTAL.match(line):
            raise InputError(f"line {at} looks like a sum, not a list; take it out")
        if _GAP.search(bare):
            raise InputError(f"line {at} has an empty cell before an index")
        rows.append(Row(f"line {at}", cells))
    if not rows:
        raise InputError("there is no list of numbers in it")
    return MatrixFile(rows)


def _tidied(lines: Lines) -> Lines:
    """The lines without what a spreadsheet adds: empty rows and columns, and decimal commas."""
    lines = [(at, line) for at, line in lines if line.strip(' \t,;"')]
    if len(lines) > MAX_SPARSE_LENGTH + MAX_TITLE_LINES:
        raise TooLargeError(
            f"it has {len(lines):,} lines, and the limit is {MAX_SPARSE_LENGTH:,} lists"
        )
    # Beside semicolons or tabs, 3,0 is a spreadsheet's 3.0.
    if any(re.search(r'\d,0+"?[;\t]', line) for _, line in lines[:MAX_TITLE_LINES]):
        lines = [(at, re.sub(r"(?<=\d),0+\b", "", line)) for at, line in lines]
    if all(line.startswith((",", ";")) for _, line in lines[-2:]):  # it starts some columns in
        lines = [(at, line.lstrip(",;")) for at, line in lines]
    return lines


def _is_title(cells: list[str]) -> bool:
    """Whether a line is a title: it is empty, or under half of its cells are numbers.

    One with more may be a list with a slip in it, and is refused as that.
    """
    return 2 * sum(number(cell) is not None for cell in cells) < len(cells) or not cells


def looks_like_lists(found: MatrixFile, order: int) -> bool:
    """Whether these are indices: too large for symbols, different in each line, and few unused."""
    try:
        lists = [[index for index in each if index > 0] for _, each in lists_in(found)]
    except InputError:
        return False
    used = {index for each in lists for index in each}
    different = all(len(set(each)) == len(each) for each in lists)
    return different and order <= max(used, default=0) <= 2 * len(used)


def to_matrix(found: MatrixFile, first: int, width: int | None, *, by_rows: bool) -> SparseMatrix:
    """The matrix whose rows, or columns, have their ones at the listed places.

    `first` is the lowest index, and the number below it is padding.
    """
    given = lists_in(found)
    require_ones(sum(len(each) for _, each in given))
    lists = tuple(_places(place, each, first) for place, each in given)
    reach = max((each[-1] + 1 for each in lists if each), default=0)
    if by_rows and width is not None:
        if width < reach:
            raise InputError(f"--columns says {width}, but a row lists {reach - 1 + first}")
        reach = width
    shape = (len(lists), reach) if by_rows else (reach, len(lists))
    require_shape(*shape)
    _warn_of_other_readings([each for _, each in given], first)
    _log.info(
        "The lists are %s, counted from %d: a %d x %d matrix.",
        "rows" if by_rows else "columns",
        first,
        *shape,
    )
    matrix = SparseMatrix(lists, reach)
    return matrix if by_rows else matrix.transposed()


def lists_in(found: MatrixFile) -> Lists:
    """Each line or row of the file as whole numbers."""
    content = found.content
    if isinstance(content, SparseMatrix):
        raise InputError("it is a sparse matrix")
    if not isinstance(content, list):
        require_ones(content.size)
        return [(f"row {at}", row) for at, row in enumerate(whole_numbers(content).tolist(), 1)]
    lists = []
    for place, cells in content:
        try:
            lists.append((place, [whole_number(cell) for cell in cells]))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return lists


def _places(place: str, indices: list[int], first: int) -> tuple[int, ...]:
    """One list's indices, checked, sorted, counted from 0 and without padding."""
    places: set[int] = set()
    for index in indices:
        if not first - 1 <= index < first + MAX_SPARSE_LENGTH:
            hint = "; if indices start at 0, give --first-index 0" if index == -1 else ""
            raise InputError(
                f"{place}: {index} is no index from {first} to {MAX_SPARSE_LENGTH:,}{hint}"
            )
        if index - first in places:
            message = f"{place} lists {index} twice"
            if max(indices) < 2:
                message += "; if it is the matrix itself, leave out --index-lists"
            elif index == 0:
                message += "; with --first-index 0, padding is -1"
            raise InputError(message)
        if index >= first:
            places.add(index - first)
    return tuple(sorted(places))


def _warn_of_other_readings(lists: list[list[int]], first: int) -> None:
    """Warns where the lists look as if they were meant in another way than they are taken."""
    with_zero = [each for each in lists if 0 in each]
    # Padding comes last, and makes the lines equally long.
    ragged = len({len(each) for each in lists}) > 1
    if ragged:
        misplaced = any(any(each) for each in with_zero)
    else:
        misplaced = any(any(each[each.index(0) :]) for each in with_zero)
    if first == 1 and misplaced:
        _log.warning("Each 0 is taken as padding. If indices start at 0, give --first-index 0.")
    if first == 0 and not with_zero:
        _log.warning("No line lists 0. If indices start at 1, leave out --first-index 0.")
    if len(lists) < 3 or not all(lists):
        return
    head, rest = lists[0], lists[1:]
    reach = max(map(max, rest)) + 1 - first
    if sorted(head) == sorted([len(rest), reach]):
        _log.warning("The first line is taken as a list. If it is the size, start it with #.")
    leading = [each[0] for each in lists]
    others = {index for each in lists for index in each[1:]}
    if leading == [len(each) - 1 for each in lists] and len(set(leading)) > 1:
        _log.warning("Each line starts with its count of ones, but that is taken as an index.")
    elif leading == list(range(first, first + len(lists))) and others & set(leading):
        _log.warning("The lines' first numbers count upwards. They are taken as indices.")
