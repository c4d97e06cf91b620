"""A matrix in each of the main formats that the readers take."""

import io
import json
import logging
from collections.abc import Callable
from pathlib import PurePath

import numpy as np

from ...algebra.bits import pack_rows
from ...algebra.field import GF2, Field, Symbols
from ...algebra.sparse_matrix import SparseMatrix
from ...codes.linear import LinearCode
from ...codes.sparse_code import SparseCode
from ...common.errors import InputError, TooLargeError

_Writer = Callable[[Symbols, str, Field], str | bytes]

_SUFFIXES = {".m": "matlab", ".py": "python", ".tex": "latex"}

_log = logging.getLogger(__name__)


def format_of(file_name: str) -> str:
    """The format that a file of this name is expected to have."""
    suffix = PurePath(file_name).suffix.lower()
    return suffix[1:] if suffix[1:] in FORMATS else _SUFFIXES.get(suffix, "text")


def export_code(code: LinearCode, form: str) -> bytes:
    """The matrix that defines the code, as the content of a file.

    JSON alone also holds the code's mask, and says if the matrix is G.
    """
    generator = code.given_generator is not None
    content = export_matrix(code, form, generator=generator)
    if form == "json":
        beside = {"generator": generator, "invert": code.wire.mask}
        whole = {key: value for key, value in beside.items() if value} | json.loads(content)
        return (json.dumps(whole) + "\n").encode()
    if code.wire.mask:
        _log.warning("the %s format cannot hold the inversion; a .json file keeps it", form)
    if generator and form == "text":
        return b"G =\n" + content
    return content


def export_matrix(code: LinearCode, form: str, *, generator: bool = False) -> bytes:
    """H, or G with `generator`, as the content of a file in one of `FORMATS`."""
    if form not in FORMATS:
        raise InputError(f"the format must be one of {', '.join(FORMATS)}; not {form!r}")
    if form in ("alist", "hex") and code.field.order > 2:
        raise InputError(f"{form} holds only binary matrices, and this one is over {code.field}")
    if isinstance(code, SparseCode) and not generator:
        if code.is_subcode:
            _log.warning("H does not determine this code's parity; --matrix G does")
        if form in _SPARSE_FORMATS and (form != "mat" or not code.checks.fits_densely):
            return _SPARSE_FORMATS[form](code.checks)
        if not code.checks.fits_densely:
            raise TooLargeError(
                f"H has {code.syndrome_length:,} x {code.length:,} entries, too many to write as "
                f"{form}; {', '.join(_SPARSE_FORMATS)} list only its ones"
            )
    matrix = code.generator if generator else code.parity_check
    if not len(matrix):
        raise InputError("the code has no checks, so H is empty")
    content = FORMATS[form](matrix, "G" if generator else "H", code.field)
    return content.encode() if isinstance(content, str) else content


def _rows(matrix: Symbols, between: str, before: str = "", after: str = "") -> str:
    """A line for each row, with its entries joined by `between`."""
    return "".join(f"{before}{between.join(map(str, row))}{after}\n" for row in matrix.tolist())


def _alist(matrix: SparseMatrix) -> bytes:
    halves = matrix.columns, [list(row) for row in matrix.rows]
    weights = [[len(entries) for entries in half] for half in halves]
    lines = [[matrix.width, len(matrix.rows)], [max(half) for half in weights], *weights]
    for half, half_weights in zip(halves, weights, strict=True):
        most = max(half_weights)
        lines += [[each + 1 for each in entries] + [0] * (most - len(entries)) for entries in half]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines).encode()


def _dense_alist(matrix: Symbols, name: str, field: Field) -> bytes:
    return _alist(SparseMatrix.of(matrix))


def _market(matrix: Symbols, name: str, field: Field) -> str:
    return _listed(len(matrix), matrix.shape[1], np.argwhere(matrix), matrix[matrix > 0])


def _sparse_market(matrix: SparseMatrix) -> bytes:
    places = np.column_stack(matrix.ones)
    return _listed(len(matrix.rows), matrix.width, places, np.ones(len(places), int)).encode()


def _listed(height: int, width: int, places: Symbols, values: Symbols) -> str:
    """A MatrixMarket file of the entries that are not zero."""
    head = f"%%MatrixMarket matrix coordinate integer general\n{height} {width} {len(values)}\n"
    return head + _rows(np.column_stack([places + 1, values]), " ")


def _hex(matrix: Symbols, name: str, field: Field) -> str:
    width = matrix.shape[1]
    digits = -(-width // 4)
    return "".join(f"{width}'h{mask:0{digits}x}\n" for mask in pack_rows(matrix))


def _json(matrix: Symbols, name: str, field: Field) -> str:
    modulus = {"field_poly": hex(field.modulus)} if field.degree > 1 else {}
    return json.dumps({"q": field.order, **modulus, name: matrix.tolist()}) + "\n"


def _npy(matrix: Symbols, name: str, field: Field) -> bytes:
    file = io.BytesIO()
    np.save(file, matrix)
    return file.getvalue()


def _mat(matrix: Symbols, name: str, field: Field) -> bytes:
    from scipy.io import savemat

    file = io.BytesIO()
    savemat(file, {name: matrix.astype(float)}, do_compression=True)
    return file.getvalue()


def _sparse_mat(matrix: SparseMatrix) -> bytes:
    from scipy.sparse import csc_matrix

    shape = len(matrix.rows), matrix.width
    return _mat(csc_matrix((np.ones(matrix.weight), matrix.ones), shape), "H", GF2)


def _matlab(matrix: Symbols, name: str, field: Field) -> str:
    rows = _rows(matrix, " ", before="  ", after=";")
    return f"{name} = [\n{rows}];\n"


def _python(matrix: Symbols, name: str, field: Field) -> str:
    rows = _rows(matrix, ", ", before="    [", after="],")
    return f"{name} = [\n{rows}]\n"


def _latex(matrix: Symbols, name: str, field: Field) -> str:
    rows = _rows(matrix, " & ", before="  ", after=" \\\\")
    return f"{name} = \\begin{{bmatrix}}\n{rows}\\end{{bmatrix}}\n"


FORMATS: dict[str, _Writer] = {
    "text": lambda matrix, name, field: _rows(matrix, " "),
    "csv": lambda matrix, name, field: _rows(matrix, ","),
    "json": _json,
    "alist": _dense_alist,
    "mtx": _market,
    "hex": _hex,
    "matlab": _matlab,
    "python": _python,
    "latex": _latex,
    "npy": _npy,
    "mat": _mat,
}
_SPARSE_FORMATS = {"alist": _alist, "mtx": _sparse_market, "mat": _sparse_mat}
