"""One encoder for a list of matrix codes, as Verilog."""

from random import Random

import pytest
from hypothesis import Phase, assume, example, given, settings
from hypothesis import strategies as st
from ldpc_shapes import even_circulants, inverted, lifted, on_a_random_wire, random_code, staircase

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
def test_many_lift_sizes():
    sizes = 3, 5, 7, 9, 11, 26
    passes(StreamEncoder([load_code(f"nr-ldpc:bg=2,z={z},n={13 * z}") for z in sizes], width=8))


@pytest.mark.slow
def test_a_multiplier_serves_codes_that_need_none():
    core = StreamEncoder([load_code("ccsds-ldpc:n=256"), *NR[:2]], width=8)
    assert "a dense multiplier" in " ".join(core.datasheet())
    passes(core)


@pytest.mark.slow
def test_it_can_be_held_to_a_depth():
    passes(StreamEncoder(NR[1:], width=4, levels=4, effort=0))


def test_each_code_keeps_the_rate_that_it_has_alone():
    codes = [load_code(f"nr-ldpc:bg=2,z={size}") for size in (13, 44, 60)]
    for code, timing in zip(codes, StreamEncoder(codes, width=8).timings, strict=True):
        assert timing.period < 1.05 * StreamEncoder(code, width=8).period


def test_a_code_whose_message_is_not_first_is_named():
    with pytest.raises(InputError, match=r"message of code 1 .* does not stand first"):
        StreamEncoder([NR[0], lifted(3, "0 0 - -, 1 2 0 0")])


@pytest.mark.slow
@settings(max_examples=8, deadline=None, derandomize=True, phases=[Phase.generate])
@example(710920, 8)  # a word of one beat, soon after one that is slow to sum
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
