"""Small quasi-cyclic codes, each with something that a large standard code has."""

from random import Random

import numpy as np
from hypothesis import strategies as st

from xorweave import LinearCode, codes
from xorweave.algebra.quasi_cyclic import QuasiCyclic
from xorweave.algebra.sparse_matrix import SparseMatrix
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


def staircase(size, layers, groups, seed=0):
    """A code made as DVB's are."""
    rng, height = Random(seed), size * layers
    rows = [{size * groups + at for at in (j - 1, j) if at >= 0} for j in range(height)]
    for group in range(groups):
        for address in rng.sample(range(height), 3):
            for bit in range(size):
                rows[(address + bit * layers) % height].add(group * size + bit)
    matrix = SparseMatrix(tuple(tuple(sorted(row)) for row in rows), size * groups + height)
    order = np.arange(height).reshape(size, layers).T.ravel()
    columns = [*range(size * groups), *(size * groups + order).tolist()]
    return SparseCode(QuasiCyclic.in_order(matrix, size, order.tolist(), columns))


def even_circulants():
    """As in C2, each circulant has two ones, so only a generator says what the parity is."""
    blocks = QuasiCyclic(7, 3, (((0, 0), (0, 2), (1, 1), (1, 5), (2, 0), (2, 1)),))
    words = (np.arange(128)[:, None] >> np.arange(7) & 1).astype(np.uint8)
    checks = blocks.expanded().dense()
    sums = words @ checks[:, 14:].T % 2
    rows = [words[(sums == checks[:, 7 * at]).all(1)][at] for at in (0, 1)]
    return SparseCode(blocks, first_parity_rows=rows)


def random_code(rng):
    size, rows = rng.choice([1, 3, 4, 6, 12]), rng.randint(1, 4)
    first = rng.randint(1, 4)
    while True:
        places = [(column, shift) for column in range(first + rows) for shift in range(size)]
        layers = [sorted(x for x in places if rng.random() < 0.8 / size) for _ in range(rows)]
        checks = QuasiCyclic(size, first + rows, tuple(map(tuple, layers))).expanded()
        code = LinearCode(parity_check=checks.dense())
        if code.message_positions == tuple(range(first * size)):
            return code


def on_a_random_wire(code, rng, first_unsent):
    """With runs of fill and of unsent positions, padding and a mask, each of them or not."""

    def run_of(low, high):
        start = rng.randrange(low, high)
        return range(start, min(high, start + rng.choice([0, 1, 3, 13])))

    code = codes.fill(code, run_of(0, code.dimension)[: code.dimension - 1])
    unsent = {*run_of(first_unsent, code.length), *run_of(first_unsent, code.length)}
    code = code.with_wire(unsent=sorted(unsent - set(code.wire.fill)), pad=rng.choice([0, 2, 11]))
    mask = [rng.getrandbits(1) for _ in range(code.wire_length)]
    return code.with_wire(mask=rng.choice([None, mask]))
