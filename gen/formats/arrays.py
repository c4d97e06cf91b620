"""Binary array files: numpy's .npy and MATLAB's .mat."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from xorweave.algebra.field import Field, Symbols
from xorweave.algebra.sparse import require_dense_fits
from xorweave.errors import InputError
from xorweave.formats.cells import MatrixFile, symbol
from xorweave.formats.sparse import MAX_ONES, from_entries, require_shape

NPY_MAGIC = b"\x93NUMPY"
MAT_MAGIC = b"MATLAB "


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Both libraries report a damaged file with errors of many types."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the {kind} file is damaged: {error}") from None


def read_npy(content: bytes) -> MatrixFile:
    file = io.BytesIO(content)
    with _reading(".npy"):
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
        if dtype.kind not in "biuf":
            raise InputError(f"it holds {dtype}, not numbers; pickled objects are never loaded")
        _require_matrix(shape)
        require_dense_fits(*shape, "the matrix")
        if shape[0] * shape[1] * dtype.itemsize > len(content):
            raise InputError(f"it claims {shape[0]} x {shape[1]} entries but is cut short")
        return MatrixFile(np.load(io.BytesIO(content), allow_pickle=False))


def read_mat(content: bytes, wanted: str, field: Field) -> MatrixFile:
    """The variable named `wanted`, or the only matrix."""
    if content.startswith(MAT_MAGIC + b"7.3"):
        raise InputError("MATLAB's version 7.3 format cannot be read; save it with -v7")
    from scipy import io as matlab

    with _reading(".mat"):
        variables = matlab.whosmat(io.BytesIO(content))
        not_numbers = ("cell", "struct", "char", "object", "function", "opaque")
        shapes = {name: shape for name, shape, kind in variables if kind not in not_numbers}
        matrices = [name for name, shape in shapes.items() if max(shape) > 1]
        names = [name for name in matrices if name.upper() == wanted] or matrices
        if len(names) != 1:
            raise InputError(
                f"it must hold one matrix, or one named {wanted}; it has {sorted(matrices)}"
            )
        _require_matrix(shapes[names[0]])
        if not any(
            name == names[0] and kind in ("sparse", "logical") for name, _, kind in variables
        ):
            require_dense_fits(*shapes[names[0]], "the matrix")
        matrix = matlab.loadmat(io.BytesIO(content), variable_names=names)[names[0]]
        if isinstance(matrix, np.ndarray):
            return MatrixFile(matrix, names[0])
        matrix.check_format(full_check=True)
        if matrix.nnz > MAX_ONES:
            raise InputError(f"it has {matrix.nnz:,} entries, and the limit is {MAX_ONES:,}")
        listed = matrix.tocoo()
        values = (symbol(value, field) for value in whole_numbers(listed.data[None])[0].tolist())
        places = zip(listed.row.tolist(), listed.col.tolist(), strict=True)
        entries = dict(zip(places, values, strict=True))
        return MatrixFile(from_entries(entries, *shapes[names[0]], field), names[0])


def _require_matrix(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(f"it holds an array of shape {shape}, not a matrix")
    require_shape(*shape)


def whole_numbers(matrix: Any) -> Symbols:
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"it holds {matrix.dtype}, not real numbers")
    if matrix.dtype.kind == "b":
        return np.asarray(matrix, np.int32)
    with np.errstate(invalid="ignore"):
        whole = matrix.astype(np.int32)
    if (wrong := np.argwhere(whole != matrix)).size:
        row, column = wrong[0]
        raise InputError(
            f"row {row + 1}, entry {column + 1}: {matrix[row, column]} is not a small whole number"
        )
    return np.asarray(whole)
