"""The search that takes readers off the slowest paths."""

from collections import Counter

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from xorweave.algebra.bits import pack_rows
from xorweave.networks.optimiser import least_depths
from xorweave.networks.request import Request
from xorweave.networks.search import balance


def delay(network):
    """In ns, as the OSU library's XOR gate has it: 0.1, and 0.05 for each reader."""
    readers = Counter(signal for gate in network.gates for signal in gate)
    times = [0.025 * readers[signal] for signal in range(len(network.arrival))]
    for own, gate in enumerate(network.gates, len(times)):
        times.append(0.1 + 0.05 * readers[own] + max(times[signal] for signal in gate))
    return max(times)


def request_for(matrix, arrival, effort):
    limits = (max(least_depths(matrix, arrival, 2)),) * len(matrix)
    return Request(tuple(pack_rows(matrix)), tuple(arrival), limits, 2, effort)


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(2, 8), st.integers(4, 12))
def test_it_keeps_the_sums_and_the_depth_and_adds_no_gate(seed, rows, columns):
    chance = np.random.RandomState(seed)
    matrix = chance.randint(2, size=(rows, columns))
    matrix[0] = 1
    request = request_for(matrix, chance.randint(3, size=columns).tolist(), 0.1)
    start = request.unshared()
    found = balance(request, start)
    assert request.is_met_by(found) and found.lut_count <= start.lut_count


def test_it_shortens_the_slowest_path():
    matrix = np.random.RandomState(0).randint(2, size=(16, 16))
    matrix[:, :4] = 1  # so one term has every output as a reader
    request = request_for(matrix, [0] * 16, 0.3)
    start = request.unshared()
    assert delay(balance(request, start)) < delay(start) - 0.1
