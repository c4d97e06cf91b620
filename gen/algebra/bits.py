"""Rows of bits as Python integers, with column j in bit j."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack_rows(bits: NDArray[Any]) -> list[int]:
    """Each row of a matrix of bits as one integer."""
    packed = np.packbits(bits.astype(np.uint8, copy=False), axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def unpack_rows(rows: Sequence[int], width: int) -> NDArray[np.uint8]:
    """The matrix of bits that has these integers as its rows."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
    return np.unpackbits(packed.reshape(len(rows), size), axis=1, count=width, bitorder="little")


def set_bits(mask: int) -> Iterator[int]:
    """The indices of the ones, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def reflect(value: int, width: int) -> int:
    """The value with its `width` bits in reverse order."""
    return int(f"{value:0{width}b}"[::-1], 2)
