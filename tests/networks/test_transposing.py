"""The search that runs on a network's transpose."""

from functools import partial
from itertools import combinations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from xorweave.algebra.bits import pack_rows
from xorweave.networks.kernel import KernelJob, run_jobs
from xorweave.networks.optimiser import least_depths
from xorweave.networks.request import Request
from xorweave.networks.transposing import Transposer, transposed


def rewired(matrix, arrival, budget, spare=0):
    limits = tuple(depth + spare for depth in least_depths(matrix, arrival, 2))
    request = Request(tuple(pack_rows(matrix)), tuple(arrival), limits, 2, 1)
    make = partial(Transposer, request.unshared(), limits, 10, 0)
    return request, run_jobs("", [KernelJob(make, budget)])[0]


@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 12))
def test_a_transposed_network_gives_the_transposed_matrix(seed, rows, columns):
    matrix = np.random.RandomState(seed).randint(2, size=(rows, columns))
    network = Request(tuple(pack_rows(matrix)), (0,) * columns, (9,) * rows, 2, 1).unshared()
    assert transposed(network, [0] * rows).rows() == pack_rows(matrix.T)


@settings(max_examples=25)
@given(
    st.integers(0, 999), st.integers(3, 6), st.sampled_from([1, 3, 70]), st.sampled_from([0, 40])
)
def test_it_keeps_the_sums_and_each_deadline(seed, rows, latest, spare):
    chance = np.random.RandomState(seed)
    # The identity keeps the rows distinct, and the last column is read by all.
    matrix = np.hstack([np.eye(rows, dtype=int), chance.randint(2, size=(rows, 14))])
    matrix[:, -1] = 1
    request, found = rewired(
        matrix, chance.randint(latest, size=rows + 14).tolist(), 100_000, spare
    )
    assert request.is_met_by(found)


def test_it_reaches_the_least_gates_for_all_columns_of_weight_three():
    """Transposed, each triple takes a gate on a pair. By Turán's theorem, 6 pairs are needed."""
    matrix = np.array([[row in triple for triple in combinations(range(6), 3)] for row in range(6)])
    _, found = rewired(matrix.astype(int), [0] * 20, 2_000_000, spare=2)
    assert found.lut_count <= (20 + 6) + (20 - 6)
