"""Small quasi-cyclic codes, each with something that a large standard code has."""

import numpy as np
from hypothesis import strategies as st

from xorweave import LinearCode
from xorweave.algebra.quasi_cyclic import QuasiCyclic
from xorweave.codes.sparse_code import SparseCode


def _layers(table):
    """Rows are split by commas, and a block lists its shifts as digits."""
    return [
        [(at, int(shift)) for at, block in enumerate(row.split()) for shift in block.strip("-")]
        for row in table.split(",")
    ]


def lifted(size, table):
    blocks = QuasiCyclic(size, len(table.split(",")[0].split()), tuple(map(tuple, _layers(table))))
    return LinearCode(parity_check=blocks.expanded().dense())


def with_staircase(size, table):
    """As DVB's codes: the table is the message's part, and each parity bit joins two checks."""
    layers, first = _layers(table), len(table.split(",")[0].split())
    columns = first + len(layers)
    for row, layer in enumerate(layers):
        layer += [(first + row, 0), (first + row - 1, 0) if row else (columns - 1, size - 1)]
    rows = np.arange(size * len(layers)).reshape(size, -1).T.ravel()
    blocks = QuasiCyclic(
        size,
        columns,
        tuple(tuple(sorted(layer)) for layer in layers),
        row_order=tuple(rows.tolist()),
        column_order=(*range(first * size), *(first * size + rows).tolist()),
        missing=((0, columns * size - 1),),
    )
    return SparseCode(blocks)


def inverted(code):
    return code.with_wire(mask=np.arange(code.wire_length) % 3 % 2)


@st.composite
def blocks(draw, sizes=range(1, 7)):
    size, rows = draw(st.sampled_from(sizes)), draw(st.integers(1, 4))
    columns = rows + draw(st.integers(1, 5))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    chosen = random.random((rows, columns, size)) < 0.7 / size
    chosen[random.integers(rows, size=columns), np.arange(columns), 0] |= ~chosen.any((0, 2))
    layers = tuple(tuple(map(tuple, np.argwhere(layer).tolist())) for layer in chosen)
    return QuasiCyclic(size, columns, layers)
