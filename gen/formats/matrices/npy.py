"""numpy's .npy files, and what all binary array files share."""

import io
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ...algebra.field import Symbols
from ...algebra.sparse_matrix import require_dense_fits
from ...common.errors import InputError
from .cells import MatrixFile
from .entry_lists import require_shape

NPY_MAGIC = b"\x93NUMPY"


@contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    """Reports any error in the block as damage: numpy, zlib and struct raise many types."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the {kind} file is damaged: {str(error) or 'it is cut short'}") from None


def read_npy(content: bytes) -> MatrixFile:
    """The matrix in a .npy file."""

    def require_matrix(shape: tuple[int, ...]) -> None:
        require_dense_fits(*matrix_shape(shape), "the matrix")

    return MatrixFile(load_array(content, require_matrix))


def load_array(content: bytes, check_shape: Callable[[tuple[int, ...]], None]) -> np.ndarray:
    """The array in a .npy file, whose header is checked before any data is loaded."""
    file = io.BytesIO(content)
    with reporting_damage(".npy"):
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
        if dtype.kind not in "biuf":
            raise InputError(f"it holds {dtype}, not numbers; pickled objects are never loaded")
        check_shape(shape)
        if math.prod(shape) * dtype.itemsize > len(content):
            raise InputError(f"it claims {' x '.join(map(str, shape))} entries but is cut short")
        return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))


def matrix_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    """The height and width of an array that must be a matrix within the limits."""
    if len(shape) != 2:
        raise InputError(f"it holds an array of shape {shape}, not a matrix")
    require_shape(*shape)
    return shape[0], shape[1]


def whole_numbers(matrix: Symbols) -> Symbols:
    """The matrix as 32-bit integers. An entry that is no such number is refused."""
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
