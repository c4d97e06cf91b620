"""A port's values in bulk: a row of bytes for each value, lowest byte first."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Column = NDArray[np.uint8]
Table = dict[str, Column]  # by port, all of one length
Flags = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]


def byte_count(width: int) -> int:
    return -(-width // 8)


def from_bits(bits: NDArray[Any]) -> Column:
    """Packs rows of bits, each with its lowest bit first."""
    return np.packbits(bits.astype(np.uint8, copy=False), axis=1, bitorder="little")


def to_bits(column: Column, width: int) -> NDArray[np.uint8]:
    return np.unpackbits(column, axis=1, count=width, bitorder="little")


def from_flags(flags: NDArray[Any]) -> Column:
    return flags.astype(np.uint8).reshape(-1, 1)


def from_numbers(values: Sequence[int], width: int) -> Column:
    size = byte_count(width)
    content = bytearray().join(value.to_bytes(size, "little") for value in values)
    return np.frombuffer(content, np.uint8).reshape(len(values), size)


def number(row: Column) -> int:
    return int.from_bytes(row.tobytes(), "little")


def noise(random: np.random.RandomState, count: int, width: int) -> Column:
    column = random.randint(256, size=(count, byte_count(width)), dtype=np.uint8)
    column[:, -1] >>= -width % 8
    return column


def noise_above(random: np.random.RandomState, column: Column, used: int, width: int) -> Column:
    """Adds noise from bit `used` up to `width`, both within the last byte of the column."""
    if width > used:
        column[:, -1:] |= noise(random, len(column), width - used) << used % 8
    return column


def rows_of(table: Mapping[str, Column], rows: Indices | slice) -> Table:
    return {port: column[rows] for port, column in table.items()}


def stacked(tables: Sequence[Mapping[str, Column]]) -> Table:
    return {port: np.concatenate([each[port] for each in tables]) for port in tables[0]}


def field_of(packed: Column, offset: int, width: int) -> Column:
    """Bits `offset` and up of each row."""
    start, shift = divmod(offset, 8)
    size = byte_count(width)
    column: Column = packed[:, start : start + size] >> np.uint8(shift)
    if shift:
        above = packed[:, start + 1 : start + size + 1]
        column[:, : above.shape[1]] |= above << 8 - shift
    column[:, -1] &= 255 >> -width % 8
    return column


def set_field(packed: Column, offset: int, column: Column) -> None:
    """Writes a column into each row from bit `offset` up. Those bits must still be zero."""
    start, shift = divmod(offset, 8)
    size = column.shape[1]
    packed[:, start : start + size] |= column << shift
    if shift:
        above = packed[:, start + 1 : start + size + 1]
        above |= column[:, : above.shape[1]] >> 8 - shift
