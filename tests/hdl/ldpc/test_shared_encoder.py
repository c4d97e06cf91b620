"""One encoder for a list of matrix codes, as Verilog."""

from random import Random

import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from ldpc_shapes import even_circulants, inverted, on_a_random_wire, random_code, staircase

from support import in_verilog, with_bench
from xorweave import load_code
from xorweave.common.errors import InputError
from xorweave.hdl import StreamEncoder

NR = [load_code(f"nr-ldpc:bg=2,{keys}") for keys in ("z=6,k=40,n=100", "z=7,n=98", "z=2,n=28")]


def passes(core):
    in_verilog([with_bench(core, 200)])


@pytest.mark.parametrize(
    ("codes", "options"),
    [
        (NR, {"width": 20, "byte_lanes": True}),
        ([staircase(8, 5, 3), inverted(even_circulants()), staircase(6, 2, 2)], {"width": 3}),
    ],
)
def test_unlike_codes(codes, options):
    passes(StreamEncoder(codes, **options))


@pytest.mark.slow
@settings(max_examples=12, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.integers(1, 12))
def test_any_codes_on_any_wires(seed, width):
    rng, codes = Random(seed), []
    for _ in range(rng.randint(2, 5)):
        stairs = staircase(rng.choice([3, 4, 12]), rng.randint(2, 7), rng.randint(1, 4), seed)
        try:
            codes.append(on_a_random_wire(rng.choice([stairs, random_code(rng)]), rng, 0))
        except InputError:
            assume(False)
    passes(StreamEncoder(codes, width=width))
