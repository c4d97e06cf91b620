"""Matrices pasted from a program or a paper: MATLAB, Python, numpy, Sage, LaTeX and JSON."""

import json
import logging
import re
from dataclasses import replace
from typing import Any

from ...codes.linear import MAX_LENGTH
from ...common.errors import InputError, TooLargeError
from ...common.text import Lines, shown
from .cells import MAX_TITLE_LINES, MatrixFile, Row, could_be_row, whole_number

_OPENING = re.compile(
    r"""
    (?:>>>?\ *+|sage:\ *+)?
    (?:(?:const(?:expr)?|static|unsigned|int|short|char|float|double|bool|u?int\d\d?_t)\ ++){0,4}
    (?:(?:\w{1,60}::){0,3}(?P<name>[A-Za-z]\w{0,30})(?:\[\w{0,20}\]){0,2}\ *+:?=\ *+)?
    (?P<calls>(?:[\w.]{0,40}\(\ *+(?:(?:GF\([^()]{0,20}\)|ZZ)\ *+,\ *+)?){0,3})
    (?:(?P<rows>\d{1,6})\ *+,\ *+(?P<columns>\d{1,6})\ *+,\ *+)?
    (?=[\[{]|$)
    """,
    re.VERBOSE,
)
# Functions that leave their argument's entries as they are.
_WRAPPER = re.compile(
    r"(?i)(as)?array|mat|(\w+_)?matrix|tensor|gf\d*|sparse|logical|double|single|u?int\d+"
)
_ONLY_ENTRIES = re.compile(r"""(?i)(?:[-+\d\s.,;|'"\[\]{}()_a-fx]++|true|false|dtype.*)*+""")
_CLOSING = re.compile(r"""(?:[\s,;)]++|dtype *+= *+[\w.'"]++|order=[\d^]++|over GF\(\d++\))*+""")
_TUPLE = re.compile(r"\(( *+-?\d++[ ,][-\d ,]*+)\)")
_FIELD = re.compile(r"(?:GF\(|order=)(\d{1,6})(?:(?:\^|\*\*)(\d{1,2}))?")
_LATEX = re.compile(r"\\begin\{([a-zA-Z]{0,20}matrix\*?|array|tabular)\}(?:\{[lcr|: @]*+\})?")
_LATEX_NAME = re.compile(r"\b([GH])\}?(?:_\{?\w{1,9}\}?)?(\^[^=]{1,20}?)?\s*+&?=")
_PUNCTUATION = str.maketrans(",|'\"", "    ")
_MATRIX_KEYS = {"h": "H", "parity_check": "H", "g": "G", "generator": "G", "matrix": None}
_UNREAD_KEYS = {
    "unsent": "--unsent",
    "punctur": "--unsent or --puncture",
    "shorten": "--shorten",
    "fill": "--fill",
}

_log = logging.getLogger(__name__)


def read_bracketed(lines: Lines, order: int) -> MatrixFile | None:
    """The matrix in a program's brackets, or None if the text is not of this kind."""
    name = None
    for index, (number, line) in enumerate(lines[:MAX_TITLE_LINES]):
        line = _TUPLE.sub(r"[\1]", line.strip())
        opening = _OPENING.match(line)
        if opening is None:
            if re.fullmatch(r"[-+]?\d[-+\d\s.,;|]*+", line):
                break
            continue
        rest, name = line[opening.end() :], opening["name"] or name
        following = rest or "".join(text.strip() for _, text in lines[index + 1 : index + 2])
        sure = opening["calls"] or opening["name"] in ("G", "H") or rest.startswith("[[")
        if following[:1] not in ("[", "{") or not (sure or _ONLY_ENTRIES.fullmatch(rest)):
            continue
        _require_only_wrappers(opening["calls"], number)
        text = "\n".join([rest, *(_TUPLE.sub(r"[\1]", text) for _, text in lines[index + 1 :])])
        rows = _reshaped(_bracket_rows(text, sized=bool(opening["rows"])), opening)
        for above, title in lines[:index]:
            if could_be_row(title, rows[-1].cells, order):
                raise InputError(f"line {above}: {shown(title)} is neither a title nor a sound row")
        stated = _stated_order(opening["calls"] + text[-100:])
        return MatrixFile(rows, name, order=stated, grouped="," not in text)
    return None


def _require_only_wrappers(calls: str, line_number: int) -> None:
    """Refuses a call around the matrix that might change its entries."""
    for function in re.findall(r"(\w+)\(", calls):
        if not _WRAPPER.fullmatch(function):
            raise InputError(f"line {line_number} applies {function}(); paste its result instead")


def _stated_order(text: str) -> int | None:
    """The size of the field in a `GF(2^8)` or an `order=256`, if the text has one."""
    field = _FIELD.search(text)
    if field is None:
        return None
    base, exponent = field.groups(default="1")
    return int(int(base) ** int(exponent))


def _require_few_brackets(text: str) -> None:
    if text.count("[") + text.count("{") > 4 * MAX_LENGTH:
        raise TooLargeError(f"it has more rows than the limit of {MAX_LENGTH:,}")


def _bracket_rows(text: str, *, sized: bool) -> list[Row]:
    """The rows in a text that starts at its first bracket.

    With `sized`, the shape was stated before it, so a single list is not cut into rows.
    """
    _require_few_brackets(text)
    end = max(text.rfind("]"), text.rfind("}")) + 1
    opened = text.count("[") + text.count("{")
    closed = text.count("]") + text.count("}")
    if opened != closed:
        raise InputError(f"it opens {opened} brackets and closes {closed}; is it cut short?")
    if not _CLOSING.fullmatch(text, end):
        raise InputError(f"{shown(text[end:].strip())} follows the matrix; keep the entries alone")
    if re.search(r"[,\[{]\s*+,", text):
        raise InputError("an entry is missing before a comma")
    pieces = re.split(r"[\[{]([^\[\]{}]*+)[\]}]", text[:end])
    groups = pieces[1::2]
    for between in pieces[::2]:
        if stray := between.strip(" \t\n,;[]{}"):
            raise InputError(f"{shown(stray)} stands between the rows; keep one matrix to a file")
    if len(groups) == 1 and not pieces[0].strip():
        if not sized:
            groups = _flat_rows(groups[0])
    elif any(";" in group for group in groups) or _side_by_side(pieces):
        raise InputError("it is written as blocks; print the whole matrix, and paste that")
    cells = (group.translate(_PUNCTUATION).split() for group in groups)
    rows = [row for row in cells if row and not re.fullmatch(r"[-+]{3,}+", "".join(row))]
    if not rows:
        raise InputError("there is no matrix in it")
    return [Row(f"row {index}", row) for index, row in enumerate(rows, 1)]


def _flat_rows(text: str) -> list[str]:
    """The rows inside a single pair of brackets."""
    text = re.sub(r"\.\.\.[ \t]*+\n", " ", text).strip()  # MATLAB's continuation
    if "'" in text or '"' in text:
        return re.split(r"[,;\n]", text, maxsplit=4 * MAX_LENGTH)
    if ";" not in text and re.search(r",[ \t]*+\n", text):
        if re.search(r"\w[ \t,]++[-\w]", text):
            raise InputError(
                "lines end in commas, so it is several rows in MATLAB but one in Python; end "
                "each row with ; or give it brackets of its own"
            )
        return [text]
    return re.split(r"[;\n]", text, maxsplit=4 * MAX_LENGTH)


def _side_by_side(pieces: list[str]) -> bool:
    """Whether groups are MATLAB's blocks, or a third dimension, rather than rows."""
    betweens = pieces[2:-1:2]
    return any(re.search(r"[\[\]{}]", text) or not re.search(r"[,;\n]", text) for text in betweens)


def _reshaped(rows: list[Row], opening: re.Match[str]) -> list[Row]:
    """The entries in the shape that the opening states, if any: Sage gives it, then a flat list."""
    if not opening["rows"]:
        return rows
    height, width = int(opening["rows"]), int(opening["columns"])
    cells = [cell for row in rows for cell in row.cells]
    if len(cells) != height * width:
        raise InputError(
            f"a {height} x {width} matrix needs {height * width} entries, not {len(cells)}"
        )
    return [Row(f"row {i + 1}", cells[i * width : (i + 1) * width]) for i in range(height)]


def read_latex(text: str) -> MatrixFile | None:
    """The matrix in a LaTeX environment, or None if the text has none."""
    begins = list(_LATEX.finditer(text))
    if not begins:
        return None
    if len(begins) > 1:
        raise InputError(f"it holds {len(begins)} LaTeX matrices; keep one to a file")
    (begin,) = begins
    environment = begin[1]
    body, found, after = text[begin.end() :].partition(f"\\end{{{environment}}}")
    if not found:
        raise InputError(f"\\begin{{{environment}}} has no \\end; is it cut short?")
    names = _LATEX_NAME.findall(text[: begin.start()])
    name, power = names[-1] if names else (None, "")
    if power or re.match(r"\s*+(\\right\s*+\S\s*+)?\^", after):
        raise InputError(
            "the matrix is transposed or raised to a power; write it out as it is meant"
        )
    body = re.sub(r"\\(hline|hdashline|vline|vrule|mid|mathbf|textbf|bf|,)|[{}$|]", " ", body)
    lines = re.split(r"\\\\(?:\[[\w.]*+\])?|\\cr", body, maxsplit=2 * MAX_LENGTH)
    cells = [[cell.strip() for cell in line.split("&")] for line in lines if line.strip()]
    if not cells:
        raise InputError("there is no matrix in it")
    # A bar may have a column of its own.
    empty = (i for i, cell in enumerate(cells[0]) if not cell)
    barred = {i for i in empty if all(row[i : i + 1] == [""] for row in cells)}
    rows = [[cell for i, cell in enumerate(row) if i not in barred] for row in cells]
    return MatrixFile([Row(f"row {i}", row) for i, row in enumerate(rows, 1)], name)


def parse_json(text: str) -> Any:
    """The value of a JSON text. None for other text, or a flat list, which may be MATLAB's."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise InputError("a key stands twice in one JSON object")
        return dict(pairs)

    text = re.sub(r"(?m)^[ \t]*+(?://|#|```)[^\n]*+", "", text)
    if not re.match(r'\s*+(\{|\[\s*+["\[])', text):
        return None
    _require_few_brackets(text)
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        if re.match(r'\s*+\{\s*+"[^"]*+"\s*+:', text):
            raise InputError(f"the JSON is damaged: {error}") from None
        return None


def read_json(value: Any, wanted: str) -> MatrixFile:
    """The matrix in a list of rows, or in an object that holds one under "H", "G" or "matrix"."""
    if not isinstance(value, dict):
        return _json_matrix(value)
    # Beside the matrix H, an "h" is its polynomial: so capitals come last, and prevail.
    fields = {key.lower(): value[key] for key in sorted(value, key=str.isupper)}
    names = dict(_MATRIX_KEYS)
    if wanted in ("A", "P"):
        names[wanted.lower()] = wanted
    present = [key for key in names if fields.get(key) is not None]
    matrices = [key for key in present if _has_rows(fields[key]) or key.upper() in value]
    candidates = matrices or present
    keys = [key for key in candidates if names[key] == wanted] or candidates
    if len(keys) != 1:
        raise InputError('the JSON object needs one matrix, under "H", "G" or "matrix"')
    (key,) = keys
    _warn_of_unread_keys(value)
    order = _json_number(fields.get("q", fields.get("field")), "the field size")
    modulus = _json_number(fields.get("field_poly"), "field_poly")
    return replace(
        _json_matrix(fields[key]),
        name=names[key],
        order=order,
        modulus=modulus,
        invert=fields.get("invert"),
        is_generator=fields.get("generator") is True,
    )


def _warn_of_unread_keys(value: dict[str, Any]) -> None:
    """Warns of keys that seem to make the code another than that of the matrix."""
    for key, held in value.items():
        for stem, flag in _UNREAD_KEYS.items():
            if held and stem in key.lower():
                _log.warning("The key %s is not read. To apply it, give %s.", shown(key), flag)


def _json_matrix(value: Any) -> MatrixFile:
    """The matrix in a JSON list, whose rows are lists or strings. A flat list is one row."""
    if not isinstance(value, list) or not value:
        raise InputError("the matrix must be a list of rows")
    listed = value if _has_rows(value) else [value]
    rows = []
    for index, row in enumerate(listed, 1):
        if not isinstance(row, list | str) or not row:
            raise InputError(f"row {index} must be a list of entries, not {shown(str(row))}")
        cells = row.replace(",", " ").split() if isinstance(row, str) else map(str, row)
        rows.append(Row(f"row {index}", [cell.strip() for cell in cells]))
    return MatrixFile(rows, grouped=all(isinstance(row, str) for row in value))


def _has_rows(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(row, list | str) for row in value)


def _json_number(value: Any, what: str) -> int | None:
    try:
        return None if value is None else whole_number(str(value).strip())
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
