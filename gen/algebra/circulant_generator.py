"""The generator of a quasi-cyclic code, by elimination on whole circulants.

A circulant of size Z is a polynomial modulo x^Z - 1, held as an integer with x^s in bit s.
"""

import numpy as np
from numpy.typing import NDArray

from .bits import set_bits, unpack_rows
from .quasi_cyclic import QuasiCyclic, rotated_blocks

Row = list[int]


def first_parity_rows(blocks: QuasiCyclic, dimension: int) -> NDArray[np.uint8] | None:
    """For each block of a message that stands first, the parity of a one at the block's start.

    None unless the blocks are H as it stands, and their last columns determine the parity.
    """
    size = blocks.size
    if not blocks.is_plain or dimension % size:
        return None
    start = dimension // size
    rows = [[sum(1 << shift for shift in block) for block in row] for row in blocks.base()]
    pivots: list[Row] = []
    for column in range(start, blocks.columns):
        if not (pivot := _take_pivot(rows, column, size)):
            return None
        pivots.append(pivot)
        for row in (*rows, *pivots[:-1]):
            _add_multiple(row, row[column], pivot, size)
    # Parity bit i of a block takes message bit i + s, so message bit 0 goes to parity bit -s.
    terms = unpack_rows([pivot[column] for column in range(start) for pivot in pivots], size)
    return terms[:, -np.arange(size)].reshape(start, len(pivots) * size)


def whole_parity_part(first_rows: NDArray[np.uint8], size: int) -> NDArray[np.uint8]:
    """The parity of a one in each position of the message, from that of each block's first."""
    rotations = [rotated_blocks(first_rows, size, places) for places in range(size)]
    return np.stack(rotations, axis=1).reshape(len(first_rows) * size, first_rows.shape[1])


def _take_pivot(rows: list[Row], column: int, size: int) -> Row | None:
    """Takes from the rows a combination of them with 1 in this column, if there is one."""
    holding = sorted((row for row in rows if row[column]), key=lambda row: row[column].bit_count())
    pivot = next((row for row in holding if inverse_of(row[column], size)), None)
    if pivot is None and holding:
        # No entry has an inverse, but their greatest common divisor may.
        pivot = holding[0]
        for row in holding[1:]:
            while row[column]:
                _add_multiple(pivot, _divided(pivot[column], row[column])[0], row, size)
                pivot[:], row[:] = row[:], pivot[:]
    if pivot is None or not (inverse := inverse_of(pivot[column], size)):
        return None
    rows.remove(pivot)
    return [_product(inverse, entry, size) for entry in pivot]


def _add_multiple(row: Row, factor: int, other: Row, size: int) -> None:
    for column, entry in enumerate(other if factor else ()):
        if entry:
            row[column] ^= _product(factor, entry, size)


def _product(first: int, second: int, size: int) -> int:
    light, heavy = sorted((first, second), key=int.bit_count)
    total = 0
    for shift in set_bits(light):
        total ^= heavy << shift
    return total >> size ^ total & (1 << size) - 1


def _divided(dividend: int, divisor: int) -> tuple[int, int]:
    """The quotient and the remainder of plain polynomials."""
    quotient = 0
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        quotient |= 1 << shift
        dividend ^= divisor << shift
    return quotient, dividend


def inverse_of(value: int, size: int) -> int | None:
    """The inverse modulo x^size - 1, by Euclid's algorithm, if there is one."""
    remainder, multiple = 1 << size | 1, 0
    following, its_multiple = value, 1
    while following:
        quotient, rest = _divided(remainder, following)
        remainder, following = following, rest
        multiple, its_multiple = its_multiple, multiple ^ _product(quotient, its_multiple, size)
    return multiple if remainder == 1 else None
