"""The stream decoder's ways to fewer LUTs and to a higher clock rate."""

import pytest

from support import in_verilog, with_bench
from xorweave import XorweaveError, codes, load_code, load_codes
from xorweave.hdl import StreamDecoder

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rs:n=9,k=7,m=4,first_root=0", {}),
        ("rs:n=33,k=31,m=6", {}),  # long enough for block RAM, and so for the spare registers
        pytest.param("rs:n=63,k=55", {"variable_length": True}, marks=slow),
        pytest.param("rs:n=67,k=63,m=7", {"width": 2}, marks=slow),
        pytest.param("rs:n=40,k=36,m=6", {"single_pass": True}, marks=slow),
        pytest.param("rs:n=40,k=36,m=6", {"lut_ram": True}, marks=slow),
        pytest.param("rs:n=31,k=26", {"variable_length": True}, marks=slow),
        pytest.param("rs:n=44,k=38,m=7,root_step=3", {"width": 2}, marks=slow),
        pytest.param("rs:n=15,k=11", {"single_pass": True, "lut": 4}, marks=slow),
    ],
)
def test_a_compact_decoder_passes_its_bench(name, options):
    core = StreamDecoder(load_code(name), compact=True, effort=0, **options)
    in_verilog([with_bench(core, clocks=300)])


@slow
def test_interleaved_words_share_a_compact_decoder():
    code = codes.interleave(load_code("rs:n=33,k=31,m=6"), 2)
    in_verilog([with_bench(StreamDecoder(code, compact=True, effort=0), clocks=300)])


@slow
def test_the_dvb_decoder_gives_up_latency_for_size_only_when_asked():
    usual, compact = (
        StreamDecoder(load_code("dvb-rs"), compact=x, effort=0) for x in (False, True)
    )
    assert usual.latency == 374 < compact.latency == 420
    assert compact.luts < 0.9 * usual.luts
    assert StreamDecoder(load_code("dvb-rs"), compact=True, effort=0, lut=None).latency == 409


@pytest.mark.parametrize(
    ("names", "options", "why"),
    [
        ("bch:n=63,t=3", {}, "needs a Reed-Solomon code"),
        ("rs:n=15,k=11", {"width": 2}, "words of 15 beats or more .* they have 8"),
        ("rs:n=15,k=11", {"erasures": True}, "cannot be combined with --erasures"),
        ("rs:n=15,k=11", {"levels": 4}, "cannot be combined with --levels"),
        ("rs:n=15,k=11 rs:n=15,k=13", {}, "cannot be combined with a list of codes"),
    ],
)
def test_what_cannot_be_compact_is_refused(names, options, why):
    with pytest.raises(XorweaveError, match=why):
        StreamDecoder(load_codes(*names.split()), compact=True, effort=0, **options)


@slow
@pytest.mark.parametrize(("name", "width"), [("rs:n=7,k=4", 2), ("rs:n=15,k=11", 1)])
def test_a_decoder_of_any_length_fits_three_levels_of_small_luts(name, width):
    options = {"variable_length": True, "levels": 3, "lut": 4, "width": width}
    core = StreamDecoder(load_code(name), effort=0, **options)
    assert core.levels == 3
    in_verilog([with_bench(core, clocks=200)])


@pytest.mark.parametrize("name", ["cyclic:n=7,g=0xb", pytest.param("rs:n=7,k=3", marks=slow)])
def test_a_mask_on_the_checks_takes_no_logic(name):
    plain = load_code(name).with_wire(pad=2)
    masked = plain.with_wire(mask=[0] * 4 + [1, 0, 1, 1, 0])
    core = StreamDecoder(masked, width=2, effort=0)
    assert core.luts == StreamDecoder(plain, width=2, effort=0).luts
    in_verilog([with_bench(core, clocks=150)])
