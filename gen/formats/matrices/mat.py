"""MATLAB's .mat files, versions 5 to 7.

They are read here because scipy's reader crashes the interpreter on some damaged files.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...algebra.field import Field, Symbols
from ...algebra.sparse_matrix import require_dense_fits
from ...common.errors import InputError, TooLargeError
from .cells import MatrixFile, symbol
from .entry_lists import from_entries, require_ones
from .npy import matrix_shape, reporting_damage, whole_numbers

_HEAD = 128
_MAX_UNPACKED = 1 << 29
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_BYTES, _COMPRESSED = 2, 15  # kinds of element
_SPARSE, _NUMERIC = 5, range(5, 16)  # classes of variable
_LOGICAL, _COMPLEX = 0x200, 0x800  # flags


class _Element(NamedTuple):
    """One tagged piece of a file: a variable, or a part of one."""

    kind: int
    data: memoryview
    endian: str

    def numbers(self) -> Symbols:
        return np.frombuffer(self.data, self.endian + _TYPES[self.kind])

    def parts(self, *, whole: bool) -> Iterator["_Element"]:
        """A variable's flags, shape and name, and with `whole` its numbers too."""
        if self.kind != _COMPRESSED:
            return _elements(self.data, self.endian)
        data = zlib.decompressobj().decompress(self.data, 512)
        if whole:
            _, size = struct.unpack_from(self.endian + "II", data)
            if size > _MAX_UNPACKED:
                raise TooLargeError(f"the variable is past the limit of {_MAX_UNPACKED >> 20} MiB")
            stream = zlib.decompressobj()
            data = stream.decompress(self.data, size + 16)
            if not stream.eof:  # so the checksum has not been seen
                raise ValueError("a variable differs from its stated size")
        return _elements(memoryview(data)[8:], self.endian)


class _Variable(NamedTuple):
    """A numeric variable of which only the head has been read."""

    shape: Symbols
    element: _Element


def is_mat(content: bytes) -> bool:
    return content.startswith(b"MATLAB ") and content[_HEAD - 2 : _HEAD] in (b"IM", b"MI")


def read_mat(content: bytes, wanted: str, field: Field) -> MatrixFile:
    """The variable named `wanted`, or the only matrix."""
    if 2 in content[_HEAD - 4 : _HEAD - 2]:
        raise InputError("MATLAB's version 7.3 format cannot be read; save it with -v7")
    endian = "<" if content[_HEAD - 2 : _HEAD] == b"IM" else ">"
    with reporting_damage(".mat"):
        matrices = _matrices(_elements(memoryview(content)[_HEAD:], endian))
        names = _candidates(matrices, wanted)
        if len(names) != 1:
            raise InputError(
                f"it must hold one matrix, or one named {wanted}; it has {sorted(matrices)[:20]}"
            )
        (name,) = names
        parts = matrices[name].element.parts(whole=True)
        flags = int(next(parts).numbers()[0])
        height, width = matrix_shape(tuple(next(parts).numbers().tolist()))
        next(parts)  # its name
        if flags & _COMPLEX:
            raise InputError(f"{name} is complex")
        if flags & 0xFF == _SPARSE:
            entries = _sparse_entries(parts, height, width, field, logical=bool(flags & _LOGICAL))
            return MatrixFile(from_entries(entries, height, width, field), name)
        require_dense_fits(height, width, "the matrix")
        return MatrixFile(next(parts).numbers().reshape(width, height).T, name)


def _candidates(matrices: dict[str, _Variable], wanted: str) -> list[str]:
    """The names of the variables that may be the wanted matrix.

    MATLAB's names heed letter case, and a vector `h` is usually a polynomial, not H.
    """
    if wanted in matrices:
        return [wanted]
    names = [name for name, each in matrices.items() if each.shape.min() > 1] or list(matrices)
    return [name for name in names if name.upper() == wanted] or names


def _elements(data: memoryview, endian: str) -> Iterator[_Element]:
    """The elements that follow each other in these bytes."""
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(endian + "II", data, start)
        if kind >> 16:  # up to four bytes share the tag's room
            yield _Element(kind & 0xFFFF, data[start + 4 : start + 4 + (kind >> 16)], endian)
            start += 8
        else:
            yield _Element(kind, data[start + 8 : start + 8 + size], endian)
            start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrices(elements: Iterator[_Element]) -> dict[str, _Variable]:
    """The numeric variables that are no scalars, by name."""
    matrices = {}
    for element in elements:
        parts = element.parts(whole=False)
        if next(parts).numbers()[0] & 0xFF in _NUMERIC:
            shape, name = next(parts).numbers(), str(next(parts).data, "latin-1")
            if name and shape.max() > 1:
                matrices[name] = _Variable(shape, element)
    return matrices


def _sparse_entries(
    parts: Iterator[_Element], height: int, width: int, field: Field, *, logical: bool
) -> dict[tuple[int, int], int]:
    """A sparse variable's entries by row and column, from its parts after the name."""
    rows, starts = (next(parts).numbers().astype(np.int64) for _ in range(2))
    count = int(starts[-1])
    require_ones(count)
    if len(starts) != width + 1 or starts[0] or starts.min() < 0 or starts.max() > count:
        raise ValueError("its columns are out of order")
    rows, columns = rows[:count], np.arange(width).repeat(np.diff(starts))
    stored = next(parts)
    # MATLAB writes truth values as bytes, whatever type it states.
    if logical and len(stored.data) < 8 * count:
        stored = stored._replace(kind=_BYTES)
    (values,) = whole_numbers(stored.numbers()[None, :count]).tolist()
    symbols = (symbol(value, field) for value in values)
    places = zip(rows.tolist(), columns.tolist(), strict=True)
    entries = dict(zip(places, symbols, strict=True))
    if len(entries) < count or not ((rows >= 0) & (rows < height)).all():
        raise ValueError("an entry is listed twice or lies outside the matrix")
    return entries
