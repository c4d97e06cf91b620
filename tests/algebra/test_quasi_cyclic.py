"""Block forms in other orders, held to matrices that are written out one by one."""

import random

import numpy as np
import pytest

from xorweave.algebra.quasi_cyclic import QuasiCyclic
from xorweave.algebra.sparse_matrix import SparseMatrix
from xorweave.common.errors import InputError


def dvb_like(group, groups, step, seed=0):
    """H by the rule of ETSI EN 302 307, from a random table of addresses."""
    chance, k, m = random.Random(seed), group * groups, group * step
    rows = [{k + j, k + max(j - 1, 0)} for j in range(m)]
    for line in range(groups):
        for address in chance.sample(range(m), 3):
            for bit in range(group):
                rows[(address + bit * step) % m].add(line * group + bit)
    return SparseMatrix(tuple(tuple(sorted(row)) for row in rows), k + m)


@pytest.mark.parametrize(("group", "groups", "step"), [(360, 12, 6), (7, 600, 300), (90, 61, 1)])
def test_dvb_order_is_found_from_the_matrix(group, groups, step):
    matrix, k = dvb_like(group, groups, step), group * groups
    blocks = QuasiCyclic.of(matrix)
    assert blocks.size == group
    assert blocks.expanded() == matrix
    assert blocks.missing == ((0, matrix.width - 1),)
    rows = blocks.row_order or range(group * step)
    assert all(rows[j % step * group + j // step] == j for j in range(group * step))
    assert list(blocks.column_order or range(matrix.width)) == [*range(k), *(k + j for j in rows)]


def test_a_small_matrix_keeps_its_order_unless_one_is_given():
    matrix = dvb_like(4, 3, 2)
    assert QuasiCyclic.of(matrix).size == 1
    rows = [0, 2, 4, 6, 1, 3, 5, 7]
    columns = [*range(12), *(12 + row for row in rows)]
    blocks = QuasiCyclic.in_order(matrix, 4, rows, columns)
    whole = QuasiCyclic(4, 5, blocks.layers).expanded().dense()
    assert np.argwhere(whole != matrix.dense()[rows][:, columns]).tolist() == [[0, 19]]
    for arguments, words in [
        ((4,), "not made of circulants"),
        ((3,), "do not fill"),
        ((4, [0] * 8), "each row from 0 to 7 once"),
    ]:
        with pytest.raises(InputError, match=words):
            QuasiCyclic.in_order(matrix, *arguments)


def test_one_more_one_leaves_no_blocks():
    matrix = dvb_like(360, 12, 6)
    extra = next(at for at in range(99) if at not in matrix.rows[5])
    rows = (*matrix.rows[:5], (extra, *matrix.rows[5]), *matrix.rows[6:])
    assert QuasiCyclic.of(SparseMatrix(rows, matrix.width)).size == 1
