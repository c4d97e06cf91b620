"""Codes for memories: single error correction, double error detection."""

import numpy as np

from ...algebra.bits import unpack_rows
from ...common.errors import require_range
from ..constructions import extend
from ..linear import LinearCode

MAX_DATA_BITS = 2048


def secded(data_bits: int) -> LinearCode:
    """A Hsiao code with the data first, its columns chosen for the hardware.

    Memories hold data written with this matrix, so it must never change for any k.
    """
    require_range("k", data_bits, 1, MAX_DATA_BITS)
    checks = next(r for r in range(3, 14) if 2 ** (r - 1) - r >= data_bits)
    units = [1 << row for row in range(checks)]
    columns = _balanced(_data_columns(checks)[:data_bits], checks) + units
    return LinearCode(parity_check=unpack_rows(columns, checks).T, title="SECDED code (Hsiao)")


def _data_columns(checks: int) -> list[int]:
    """All odd-weight columns, best first.

    Light columns need the fewest XORs. Among those of one weight, whole classes with the same
    weight in each half of the rows come together: they form a grid whose lines are shared terms,
    and whether a syndrome is a column then depends on little but the two weights.
    """
    half = (checks + 1) // 2

    def preference(column: int) -> tuple[int, int, int, int]:
        low, high = column % (1 << half), column >> half
        lean = low.bit_count() - high.bit_count()
        # The grids of weight 3 come first, as they share best; heavier ones start lopsided.
        spread = abs(lean) if column.bit_count() == 3 else -abs(lean)
        return column.bit_count(), spread, -lean, column

    odd = (column for column in range(1 << checks) if column.bit_count() in range(3, 14, 2))
    return sorted(odd, key=preference)


def _balanced(columns: list[int], checks: int) -> list[int]:
    """The columns, with ones moved off any row whose weight alone would cost a level of LUTs.

    LUTs of 4 and of 6 inputs are considered.
    """
    weights = [1 + sum(column >> row & 1 for column in columns) for row in range(checks)]
    sizes = (lut**depth for lut in (4, 6) for depth in range(1, 8))
    cap = min(size for size in sizes if size * checks >= sum(weights))
    taken = set(columns)
    while max(weights) > cap:
        heavy, light = weights.index(max(weights)), weights.index(min(weights))
        move = 1 << heavy | 1 << light
        index = max(
            i
            for i, column in enumerate(columns)
            if column & move == 1 << heavy and column ^ move not in taken
        )
        taken ^= {columns[index], columns[index] ^ move}
        columns[index] ^= move
        weights[heavy] -= 1
        weights[light] += 1
    return columns


def classic_secded(data_bits: int) -> LinearCode:
    """The extended Hamming code of the textbooks.

    Counting from 1, the check bits stand at the powers of two and the syndrome, read as a number,
    is the error's place. The overall parity bit comes last.
    """
    require_range("k", data_bits, 1, MAX_DATA_BITS)
    checks = next(r for r in range(2, 13) if 2**r - 1 - r >= data_bits)
    columns = unpack_rows(range(1, data_bits + checks + 1), checks)
    code = LinearCode(parity_check=np.flipud(columns.T))
    return extend(code).titled("SECDED code (extended Hamming)")
