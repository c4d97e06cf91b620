"""A mask that is a pseudo-random sequence comes from a shift register, and any other does not."""

from random import Random

import pytest

from support import in_verilog, with_bench
from xorweave import load_code
from xorweave.hdl import to_verilog
from xorweave.hdl.catalogue import make_core

slow = pytest.mark.slow


def masked(name, taps, pad=0):
    """The code under the sequence that starts with ones and has these taps, top bit first."""
    code = load_code(name).with_wire(pad=pad)
    size = code.field.bits
    bits = [1] * max(taps)
    while len(bits) < code.wire_length * size:
        bits.append(sum(bits[-tap] for tap in taps) % 2)
    text = "".join(map(str, bits))
    return code.with_wire(mask=[int(text[at : at + size], 2) for at in range(0, len(text), size)])


def core_for(kind, code, **options):
    return make_core(kind, code, {"lut": 4, "effort": 0, **options})


def has_register(core):
    text = to_verilog(core, "top")
    assert ("next_mask" in text) != ("mask_table" in text)
    return "next_mask" in text


@pytest.mark.parametrize(
    ("kind", "name", "taps", "pad", "options"),
    [
        ("stream_syndrome", "bch:n=63,t=1", (3, 5), 0, {"width": 2}),
        pytest.param("stream_decoder", "bch:n=127,t=1", (3, 4), 7, {"width": 6}, marks=slow),
        pytest.param("stream_decoder", "rs:n=31,k=29", (1, 3, 5, 8), 0, {}, marks=slow),
    ],
)
def test_a_sequence_is_taken_off_by_its_register(kind, name, taps, pad, options):
    core = core_for(kind, masked(name, taps, pad), **options)
    assert has_register(core)
    in_verilog([with_bench(core, clocks=300)])


def test_a_mask_that_no_short_register_sends_or_that_soon_repeats_keeps_its_table():
    code = masked("bch:n=63,t=1", (3, 5))
    almost = [*code.wire.mask[:-1], 1 - code.wire.mask[-1]]
    for mask in (almost, Random(1).choices([0, 1], k=63), ([0, 1, 1, 1] * 16)[:63]):
        other = load_code("bch:n=63,t=1").with_wire(mask=mask)
        assert not has_register(core_for("stream_syndrome", other, width=2))


@pytest.mark.parametrize("kind", ["stream_syndrome", "stream_decoder"])
def test_the_gates_of_the_register_are_counted(kind):
    """Each of a beat's two new bits is the sum of two earlier ones."""
    codes = masked("bch:n=63,t=1", (3, 5)), load_code("bch:n=63,t=1")
    with_mask, without = (core_for(kind, code, width=2, lut=None) for code in codes)
    assert with_mask.xor_gates == without.xor_gates + 2
