"""Formats with a head of `key: value` lines: Octave's text files, and those of libldpc."""

import logging
import re
from dataclasses import dataclass, field, replace

from ...algebra.field import Field
from ...common.errors import InputError
from ...common.text import Lines, numbered_lines
from .cells import MatrixFile, loose_cells, number, whole_number
from .entry_lists import read_coordinates
from .tables import read_table

_OCTAVE_KEY = re.compile(
    r'(?im)^[ \t,;"]*+[#%][ \t,;]*+(name|type|nnz|ndims|rows|columns)'
    r"[ \t]*+:[ \t,;]*+([^\n]{0,80}+)"
)
_LIBLDPC_KEY = re.compile(r"\s*+(nc|mc|nct|mct|nnz|puncture|shorten)\s*+(?:\[\d++\])?:(.*)")
_MATRIX_TYPE = re.compile(r"(sparse |u?int\d+ |float )?(bool )?matrix")
_MOST_KEYS = 10_000

Head = dict[str, tuple[int, str]]  # each key's line and value

_log = logging.getLogger(__name__)


@dataclass
class _Variable:
    """One variable of an Octave file."""

    first_line: int
    head: Head = field(default_factory=dict)

    def value(self, key: str) -> str:
        return self.head[key][1] if key in self.head else ""


def read_octave(text: str, wanted: str, own_field: Field, order: int) -> MatrixFile | None:
    """The variable `wanted`, or else the only matrix, in what Octave's `save` writes.

    It is None for other text. One dense matrix is only held to its head, and is None too, as it is
    a table under comments.
    """
    variables = _variables(text) if "type" in text or "TYPE" in text else []
    matrices = [each for each in variables if _MATRIX_TYPE.fullmatch(each.value("type").lower())]
    is_sparse = any("sparse" in each.value("type").lower() for each in variables)
    if not (is_sparse or matrices):
        return None
    chosen = [each for each in matrices if each.value("name") == wanted] or matrices
    if len(chosen) != 1:
        raise InputError(
            f"it holds {len(matrices)} real matrices; save one alone, or call it {wanted}"
        )
    (variable,) = chosen
    ends = [each.first_line for each in variables if each.first_line > variable.first_line]
    lines = [
        (at, line)
        for at, line in numbered_lines(text)
        if at > variable.first_line and not (ends and at >= ends[0])
    ]
    name = variable.value("name") or None
    if "sparse" not in variable.value("type").lower():
        _require_announced_shape(variable, lines)
        if len(variables) > 1:
            return replace(read_table(lines, order), name=name)
        if name == "G" and wanted == "H":
            _log.warning("The file calls its matrix G, but without --generator it is taken as H.")
        return None
    head = variable.head
    count = _number(head, "nnz") if "nnz" in head else None
    shape = _number(head, "rows"), _number(head, "columns")
    return MatrixFile(read_coordinates(lines, shape, count, own_field), name)


def _require_announced_shape(variable: _Variable, lines: Lines) -> None:
    """Refuses a dense matrix that is not as its head says, as when it is cut short."""
    head = variable.head
    if "ndims" in head:  # Octave then lists the entries column by column
        raise InputError(f"line {variable.first_line}: save the matrix as double or sparse")
    if not {"rows", "columns"} <= head.keys():
        return
    height, width = _number(head, "rows"), _number(head, "columns")
    counts = (sum(number(cell) is not None for cell in loose_cells(line)) for _, line in lines)
    rows = [count for count in counts if count]  # titles and labels do not count
    if len(rows) != height or (rows and rows[-1] != width):
        found = f"{len(rows)} follow, and the last has {rows[-1]}" if rows else "none follow"
        raise InputError(f"line {head['rows'][0]} announces {height} rows of {width}, but {found}")


def _variables(text: str) -> list[_Variable]:
    variables: list[_Variable] = []
    line, counted = 1, 0
    for _, match in zip(range(_MOST_KEYS), _OCTAVE_KEY.finditer(text), strict=False):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        key = match[1].lower()
        if not variables or key in variables[-1].head:
            variables.append(_Variable(line))
        variables[-1].head[key] = line, " ".join(loose_cells(match[2]))
    return variables


def read_libldpc(lines: Lines, own_field: Field) -> MatrixFile | None:
    """H from `nc:` columns, `mc:` rows and then each one's place, or None for other text."""
    head: Head = {}
    for at, line in lines:
        if not (match := _LIBLDPC_KEY.match(line)):
            break
        if match[1] in head:
            raise InputError(f"line {at} gives {match[1]} again")
        head[match[1]] = at, match[2].strip()
    if not {"nc", "mc"} <= head.keys():
        return None
    if _numbers(head, "shorten"):
        raise InputError(
            f"line {head['shorten'][0]} lists shortened positions; take them out, and give them "
            "to --shorten"
        )
    count = _number(head, "nnz") if "nnz" in head else None
    shape = _number(head, "mc"), _number(head, "nc")
    matrix = read_coordinates(lines[len(head) :], shape, count, own_field, first=0, valued=False)
    return MatrixFile(matrix, unsent=tuple(_numbers(head, "puncture")))


def _numbers(head: Head, key: str) -> list[int]:
    at, text = head.get(key, (0, ""))
    try:
        return [whole_number(cell) for cell in loose_cells(text)]
    except InputError as error:
        raise InputError(f"line {at}: {error}") from None


def _number(head: Head, key: str) -> int:
    values = _numbers(head, key)
    if len(values) != 1:
        raise InputError(f"its head needs a line with `{key}:` and one number")
    return values[0]
