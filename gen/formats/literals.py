"""Matrices pasted from a program or a paper: MATLAB, Python, numpy, Sage, LaTeX and JSON."""

import json
import re
from typing import Any

from xorweave.errors import InputError
from xorweave.formats.cells import MatrixFile, Row
from xorweave.formats.text import shown

_OPENING = re.compile(
    r"(?:>>>? *|sage: *)?(?:(?P<name>[A-Za-z]\w{0,30}) *:?= *)?"
    r"(?P<calls>(?:[\w.]{1,40}\( *(?:[\w.]{1,20}\([^()]{0,20}\) *, *|ZZ *, *)?){0,3})"
    r"(?:(?P<rows>\d{1,6}) *, *(?P<columns>\d{1,6}) *, *)?(?=[\[{]|$)"
)
_ONLY_ENTRIES = re.compile(r"""(?i)(?:[-+\d\s.,;|'"\[\]{}()_a-fx]|true|false|dtype.*)*+""")
_CLOSING = re.compile(r"""[\s,;)]*+(?:dtype *= *[\w.'"]++[\s,;)]*+)?(?:over GF\(\d+\))?""")
_LATEX = re.compile(r"\\begin\{([a-zA-Z]*matrix\*?|array|tabular)\}(?:\{[lcr|: @]*\})?")
_MATRIX_KEYS = {"h": "H", "parity_check": "H", "g": "G", "generator": "G", "matrix": None}


def read_bracketed(lines: list[tuple[int, str]]) -> MatrixFile | None:
    """None if the text is not of this kind."""
    name = None
    for index, (_, line) in enumerate(lines[:1000]):
        line = line.strip()
        opening = _OPENING.match(line)
        if opening and _ONLY_ENTRIES.fullmatch(line, opening.end()):
            name = opening["name"] or name
            rest = "\n".join([line[opening.end() :], *(text for _, text in lines[index + 1 :])])
            if rest.lstrip()[:1] in ("[", "{"):
                order = re.search(r"GF\((\d{1,6})(?:(?:\^|\*\*)(\d{1,2}))?", opening["calls"])
                size = int(order[1]) ** int(order[2] or 1) if order else None
                return MatrixFile(_reshaped(_bracket_rows(rest), opening), name, size)
        elif re.match(r"[-+]?\d[-+\d\s.,;|]*$", line):
            break
    return None


def _bracket_rows(text: str) -> list[Row]:
    end = max(text.rfind("]"), text.rfind("}")) + 1
    opened, closed = (text.count(a) + text.count(b) for a, b in ("[{", "]}"))
    if opened != closed:
        raise InputError(f"it opens {opened} brackets and closes {closed}; is it cut short?")
    if not _CLOSING.fullmatch(text, end):
        raise InputError(f"{shown(text[end:].strip())} follows the matrix; keep the entries alone")
    pieces = re.split(r"[\[{]([^\[\]{}]*)[\]}]", text[:end])
    groups = pieces[1::2]
    for between in pieces[::2]:
        if stray := between.strip(" \t\n,;[]{}"):
            raise InputError(f"{shown(stray)} stands between the rows; keep one matrix to a file")
    if len(groups) == 1 and not pieces[0].strip():
        flat = re.sub(r"\.\.\.[ \t]*\n", " ", groups[0])  # MATLAB's continuation
        if re.search(r"""['"]""", flat):
            groups = flat.split(",")
        else:
            groups = re.split(r"[;\n]", flat if ";" in flat else re.sub(r",\s*\n", ",", flat))
    elif any(";" in group for group in groups) or _side_by_side(pieces):
        raise InputError("it is written as blocks; print the whole matrix, and paste that")
    cells = (re.sub(r"""[,|'"]""", " ", group).split() for group in groups)
    rows = [row for row in cells if row and not re.fullmatch(r"[-+]{3,}", row[0])]
    if not rows:
        raise InputError("there is no matrix in it")
    return [Row(f"row {index}", row) for index, row in enumerate(rows, 1)]


def _side_by_side(pieces: list[str]) -> bool:
    """Whether groups are MATLAB's blocks, or a third dimension, rather than rows."""
    betweens = pieces[2:-1:2]
    return any(re.search(r"[\[\]{}]", text) or not re.search(r"[,;\n]", text) for text in betweens)


def _reshaped(rows: list[Row], opening: re.Match[str]) -> list[Row]:
    """Sage takes the size and then a flat list."""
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
    begins = list(_LATEX.finditer(text))
    if not begins:
        return None
    if len(begins) > 1:
        raise InputError(f"it holds {len(begins)} LaTeX matrices; keep one to a file")
    body, found, after = text[begins[0].end() :].partition("\\end{" + begins[0][1] + "}")
    if not found:
        raise InputError(f"\\begin{{{begins[0][1]}}} has no \\end; is it cut short?")
    if re.match(r"\s*(\\right\s*\S\s*)?\^", after):
        raise InputError(
            "the matrix is transposed or raised to a power; write it out as it is meant"
        )
    body = re.sub(r"\\(hline|hdashline|vline|vrule|mid|mathbf|textbf|bf|,)|[{}$|]", " ", body)
    lines = re.split(r"\\\\(?:\[[\w.]*\])?|\\cr", body)
    cells = [[cell.strip() for cell in line.split("&")] for line in lines if line.strip()]
    if not cells:
        raise InputError("there is no matrix in it")
    # A bar may have a column of its own.
    barred = {i for i in range(len(cells[0])) if not any(row[i : i + 1] != [""] for row in cells)}
    rows = [[cell for i, cell in enumerate(row) if i not in barred] for row in cells]
    names = re.findall(r"\b([GH])\}?\s*&?=", text[: begins[0].start()])
    return MatrixFile(
        [Row(f"row {i}", row) for i, row in enumerate(rows, 1)], (names or [None])[-1]
    )


def parse_json(text: str) -> Any:
    """None if the text is not JSON."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise InputError("a key stands twice in one JSON object")
        return dict(pairs)

    if text.lstrip()[:1] not in ("[", "{"):
        return None
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        if re.match(r'\s*\{\s*"[^"]*"\s*:', text):
            raise InputError(f"the JSON is damaged: {error}") from None
        return None


def read_json(value: Any, wanted: str) -> MatrixFile:
    """A list of rows, or an object that holds one under "H", "G" or "matrix"."""
    name = order = None
    if isinstance(value, dict):
        fields = {key.lower(): content for key, content in value.items()}
        present = [key for key in _MATRIX_KEYS if fields.get(key) is not None]
        keys = [key for key in present if _MATRIX_KEYS[key] == wanted] or present
        if len(keys) != 1:
            raise InputError('the JSON object needs one matrix, under "H", "G" or "matrix"')
        name, value = _MATRIX_KEYS[keys[0]], fields[keys[0]]
        order = fields.get("q", fields.get("field"))
        if order is not None and not re.fullmatch(r"\d{1,6}(\.0*)?", str(order), re.ASCII):
            raise InputError(f"the field size must be a number, not {shown(str(order))}")
    if not isinstance(value, list) or not value:
        raise InputError("the matrix must be a list of rows")
    flat = not any(isinstance(row, list | str) for row in value)
    rows = []
    for index, row in enumerate([value] if flat else value, 1):
        if not isinstance(row, list | str) or not row:
            raise InputError(f"row {index} must be a list of entries, not {shown(str(row))}")
        cells = row.replace(",", " ").split() if isinstance(row, str) else map(str, row)
        rows.append(Row(f"row {index}", [cell.strip() for cell in cells]))
    return MatrixFile(rows, name, None if order is None else int(float(order)))
