"""Codes that are held as their ones, against the same codes held in full."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from xorweave import LinearCode, codes
from xorweave.algebra import matrix as linalg
from xorweave.algebra.field import GF2
from xorweave.algebra.quasi_cyclic import QuasiCyclic, from_addresses, girth
from xorweave.algebra.sparse_matrix import SparseMatrix
from xorweave.codes.sparse_code import SparseCode, code_from_checks
from xorweave.common.errors import InputError
from xorweave.formats.schema import Node
from xorweave.formats.stored import restore_code, store_code
from xorweave.formats.stored_sparse import restore_positions, store_positions
from xorweave.sim import Reference

SEEDS = st.integers(0, 1 << 32)
ROWS = [0, 2, 4, 6, 1, 3, 5, 7]
COLUMNS = [*range(12), *(12 + row for row in ROWS)]


def restored(stored):
    return restore_code(Node(json.loads(json.dumps(stored)), "code"))


def small_dvb():
    plain = code_from_checks(from_addresses([[0, 3, 5], [1, 2], [4, 7]], 20, 4))
    return plain, codes.in_circulants(plain, 4, row_order=ROWS, column_order=COLUMNS)


@settings(max_examples=120)
@given(SEEDS)
def test_results_are_those_of_the_dense_code(seed):
    chance = np.random.default_rng(seed)
    height = chance.integers(1, 14)
    matrix = chance.random((height, height + chance.integers(1, 14))) < chance.uniform(0.1, 0.5)
    dense, sparse = LinearCode(parity_check=matrix * 1), SparseCode(SparseMatrix.of(matrix))
    assert sparse == dense and hash(sparse) == hash(dense)
    assert store_code(sparse) == store_code(dense)
    messages = chance.integers(0, 2, (70, dense.dimension))
    order = chance.permutation(dense.length).tolist()
    pivots = linalg.pivot_columns(GF2, dense.parity_check, order)
    assert sparse.pivots(order) == pivots
    for change in (
        lambda code: code,
        lambda code: code.with_checks(pivots),
        lambda code: code.with_wire(unsent=pivots[:3]),
    ):
        first, second = change(dense), change(sparse)
        words = Reference(first).encode(messages)
        assert second.message_positions == first.message_positions
        assert np.array_equal(Reference(second).encode(messages), words)
        assert np.array_equal(second.generator, first.generator)
        words[::2, 0] ^= 1
        syndromes = [Reference(code).syndrome(words) for code in (first, second)]
        assert np.array_equal(*(each.any(1) if first.wire.unsent else each for each in syndromes))


@settings(max_examples=150)
@given(SEEDS, st.sampled_from([2, 3, 4, 7, 9, 15]))
def test_first_parity_rows_are_those_of_dense_elimination(seed, size):
    chance = np.random.default_rng(seed)
    ones = chance.random((chance.integers(1, 4), 5, size)) < 0.4
    layers = tuple(tuple(map(tuple, np.argwhere(layer).tolist())) for layer in ones)
    code = LinearCode(parity_check=QuasiCyclic(size, 5, layers).expanded().dense())
    assume(code.circulants.size == size)
    if code.dimension % size or code.message_positions != tuple(range(code.dimension)):
        assert code.first_parity_rows is None
    else:
        assert np.array_equal(code.first_parity_rows, code.parity_part[::size])


def test_first_parity_rows_where_no_circulant_has_an_inverse():
    """Modulo x^3 - 1, neither 1 + x nor 1 + x + x^2 has one."""
    layers = (((0, 1), (1, 0), (1, 1), (2, 1)), ((0, 0), (1, 0), (1, 1), (1, 2), (2, 0)))
    code = LinearCode(parity_check=QuasiCyclic(3, 3, layers).expanded().dense())
    assert np.array_equal(code.first_parity_rows, code.parity_part[:1])


def test_given_orders_are_kept_and_change_no_word():
    plain, ordered = (code.with_wire(unsent=[1], fill=[0]) for code in small_dvb())
    again = restored(store_code(ordered))
    assert again == ordered != plain
    assert again.circulants.row_order == tuple(ROWS) and plain.circulants.size == 1
    assert codes.in_circulants(plain, 4, row_order=ROWS, column_order=COLUMNS) == ordered
    messages = np.eye(11, dtype=int)
    assert np.array_equal(Reference(again).encode(messages), Reference(plain).encode(messages))
    assert girth(again.checks, again.circulants) == girth(again.checks)
    with pytest.raises(InputError, match="by its H alone"):
        codes.in_circulants(codes.golay(23), 1)


@pytest.mark.parametrize(("size", "rate"), [(81, "1/2"), (128, None)])
def test_a_large_sparse_h_is_stored_as_its_circulants(size, rate):
    """One is held in full, and the other as its ones. Each must also open as it used to be kept."""
    code = codes.wifi_ldpc(1944, rate) if rate else codes.ccsds_ar4ja(1024, "1/2").bare()
    stored = store_code(code)
    assert stored["size"] == size and len(json.dumps(stored)) < 2000
    rows = ["".join(map(str, row)) for row in code.parity_check.tolist()]
    in_full = {key: stored[key] for key in ("title", "field", "length", "wire")}
    in_full |= {"kind": "matrix", "parity_check": rows, "generator": None}
    assert restored(stored) == code == restored(in_full)


def test_a_subcode_takes_only_a_generator_that_passes_its_checks():
    """The even weight of 1 + x leaves the parity open by a word of all ones."""
    blocks = QuasiCyclic(3, 2, (((0, 0), (0, 1), (1, 0), (1, 1)),))
    for row in ([1, 0, 0], [0, 1, 1]):
        code = restored(store_code(SparseCode(blocks, first_parity_rows=[row])))
        assert Reference(code).encode([0, 1, 0]).tolist() == [0, 1, 0, *np.roll(row, 1)]
        assert codes.minimum_distance(code).exact == (2 if row[0] else 3)
    with pytest.raises(InputError, match="row 0 of the generator fails"):
        SparseCode(blocks, first_parity_rows=[[1, 1, 0]])
    with pytest.raises(InputError, match="its shape is"):
        SparseCode(blocks, first_parity_rows=[[1, 1]])
    with pytest.raises(InputError, match="as it stands"):
        SparseCode(replace(blocks, row_order=(1, 0, 2)), first_parity_rows=[[1, 0, 0]])


@given(st.lists(st.tuples(st.integers(200, 300), st.integers(1, 40), st.integers(-3, 3))))
def test_runs_of_positions(runs):
    positions = [first + step * index for first, count, step in runs for index in range(count)]
    stored = store_positions(positions)
    assert restore_positions(Node(stored)) == positions
    assert len(stored) <= sum(min(count, 16) for _, count, _ in runs)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("size", 3),
        ("size", 0),
        ("length", 1 << 30),
        ("layers", []),
        ("layers", ["0:4", "1"]),
        ("layers", ["5", "1"]),
        ("layers", ["1 1:0", "1"]),
        ("layers", ["one", "1"]),
        ("layers", [1, 2]),
        ("row_order", [0, 1]),
        ("column_order", [[0, 20, 0]]),
        ("column_order", [[0, 1 << 30, 1]]),
        ("column_order", [[0, 20]]),
        ("missing", [[0, 18]]),
        ("missing", [[99, 0]]),
        ("missing", [0, 19]),
        ("first_parity_rows", ["12"]),
    ],
)
def test_a_damaged_manifest_names_the_key(key, value):
    _, ordered = small_dvb()
    with pytest.raises(InputError, match=f"code.{key}"):
        restored(store_code(ordered) | {key: value})
