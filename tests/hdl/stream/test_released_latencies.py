"""Latencies that depend on where the first release's search left each sum, as it gave them."""

import pytest

from xorweave import load_code
from xorweave.hdl import StreamDecoder


@pytest.mark.parametrize(
    ("name", "width", "effort", "latency"),
    [
        ("bch:n=255,t=2", 4, 0, 85),
        ("bch:n=255,t=2", 4, 1, 86),
        ("bch:n=255,t=3", 2, 1, 162),
        ("bch:n=255,t=4", 2, 1, 177),
        ("bch:n=511,t=3", 4, 1, 162),
    ],
)
def test_a_better_search_changes_no_latency(name, width, effort, latency):
    assert StreamDecoder(load_code(name), width=width, effort=effort).latency == latency
