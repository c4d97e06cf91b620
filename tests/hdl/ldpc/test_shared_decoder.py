"""One soft decoder for a list of codes."""

import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from ldpc_shapes import blocks, inverted, lifted, with_staircase

from support import in_verilog, mismatch_in, require_ghdl, run
from xorweave import LinearCode, load_code
from xorweave.common.errors import InputError
from xorweave.design.cores import CORE_KINDS
from xorweave.design.instance import Instance
from xorweave.hdl import SoftDecoder, to_verilog
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim import Reference
from xorweave.sim.bench.plan import make_bench
from xorweave.sim.checking.subjects import spec_of

PLAIN = lifted(5, "1 2 0 1 0 -, 3 1 4 0 0 0")
SUMS = lifted(6, "1 2 0 1 0 -, 3 - 4 0 0 0, 02 1 135 1 - 0")
STAIRCASE = with_staircase(14, "15 2, 3 079, 4 6")
PUNCTURED = lifted(8, "1 2 0 1 0 -, 3 5 4 0 0 0").with_wire(unsent=(0, 1, 2), fill=(9, 31), pad=2)
HIGH_RATE = lifted(12, "1 2 0 7 9 3 0 1, 3 5 4 0 8 1 0 0")
WIFI = [
    f"wifi-ldpc:n={n},rate={r}" for n in (648, 1296, 1944) for r in ("1/2", "2/3", "3/4", "5/6")
]


def check(codes, clocks=100, **options):
    core = SoftDecoder(codes, **{"iterations": 2, **options})
    in_verilog([(core, make_bench(spec_of(core), 0, clocks, quick=True))])
    return core


def members(names, **options):
    return Instance.of(CORE_KINDS["soft_decoder"], list(map(load_code, names)), options).members


def test_unlike_codes_share_the_lanes():
    """Passes beside patches, a gap, a mask, unsent and filled positions, and five sizes."""
    codes = [inverted(SUMS), STAIRCASE, PUNCTURED, PLAIN, lifted(2, "1 0 0 -, 0 0 1 0")]
    core = check(codes, width=4, parallel=7, llr_bits=4)
    assert core.parallels == [6, 7, 4, 5, 2]
    assert "P is 2 for tid 4; 4 for tid 2;" in " ".join(core.datasheet())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("codes", "options"),
    [
        ([HIGH_RATE, PUNCTURED, SUMS], {"parallel": 6, "width": 5, "byte_lanes": True}),
        ([PLAIN, SUMS], {"positive_one": True, "width": 40, "lut": 4, "msb_first": True}),
        ([STAIRCASE, with_staircase(20, "1 2 3, 3 7 0"), SUMS], {"parallel": 10, "llr_bits": 3}),
        ([SUMS, lifted(7, "1 0 0 -, 0 3 1 0")], {"parallel": 3, "width": 2}),
        ([PLAIN, PLAIN], {"width": 3}),
        ([PLAIN, PUNCTURED], {"width": 3, "levels": 6, "lut": 4}),
    ],
)
def test_each_word_equals_the_reference_of_its_code(codes, options):
    check(codes, clocks=3000, **options)


@pytest.mark.slow
@settings(max_examples=4, deadline=None, derandomize=True)
@given(
    st.lists(blocks([1, 3, 4, 6, 10, 16]), min_size=2, max_size=4), st.integers(1, 20), st.data()
)
def test_any_matrices_at_any_fold(matrices, width, data):
    codes = [LinearCode(parity_check=each.expanded().dense()) for each in matrices]
    assume(all(code.redundancy and code.dimension for code in codes))
    size = codes[0].circulants.size
    parallel = data.draw(st.sampled_from([None, *(x for x in range(1, 17) if size % x == 0)]))
    check(codes, width=width, parallel=parallel)


@pytest.mark.parametrize("names", [WIFI, [f"ccsds-ldpc:n={n}" for n in (128, 256, 512)]])
def test_by_default_a_classic_code_is_decoded_as_it_is_alone(names):
    for name, member in zip(names, members(names), strict=True):
        assert member.min_sum == members([name])[0].min_sum and member.min_sum.classic


def test_each_code_takes_the_greatest_divisor_that_fits():
    names = [f"nr-ldpc:bg=2,z={z}" for z in (7, 26, 40, 48, 60)]
    assert [each.parallel for each in members(names, parallel=24)] == [7, 13, 20, 24, 20]
    with pytest.raises(InputError, match=r"at least one code, and 4 does not; .* 1, 2, 3, 5, 6$"):
        SoftDecoder([PLAIN, SUMS], parallel=4)


def test_the_bench_expects_what_the_stated_parallel_gives():
    core = SoftDecoder([SUMS, STAIRCASE], parallel=3)
    assert core.parallels == [3, 2] and core.instance.recorded_options()["parallel"] == 3
    values = np.random.default_rng(0).normal(5, 6, (50, 70)).clip(-16, 15).astype(int)
    expected = spec_of(core).alone(1).reference.decode_soft(values).message
    for parallel, is_equal in ((2, True), (14, False)):
        alone = Reference(STAIRCASE, parallel=parallel).decode_soft(values).message
        assert np.array_equal(alone, expected) == is_equal


def test_a_code_that_cannot_be_decoded_is_named():
    with pytest.raises(InputError, match=r"code 1 \(.*\): position 4 is in no check"):
        SoftDecoder([PLAIN, lifted(2, "1 0 - 0, 0 0 - 1")])


@pytest.mark.slow
def test_the_vhdl_passes(tmp_path):
    require_ghdl()
    flags = "nr-ldpc:bg=2,z=3,n=40 nr-ldpc:bg=2,z=4,k=9,n=21 --cores soft_decoder --parallel 3"
    flags += " --width 7 --iterations 2 --language vhdl --reset-style async-low --no-verify"
    run("generate", *flags.split(), "-o", tmp_path)
    assert "passed (ghdl, on the VHDL)" in run("verify", tmp_path, "--clocks", 1000).stdout


@pytest.mark.slow
def test_the_bench_catches_a_setting_that_ignores_the_code():
    """Each mutant has one register stuck, of those that a change of code must set."""
    core = SoftDecoder([HIGH_RATE, SUMS], width=4, iterations=2, parallel=4)
    text, bench = to_verilog(core, "dut"), make_bench(spec_of(core), 0, 1000, quick=True)

    def mismatch(verilog):
        return mismatch_in(Sources({"dut.v": verilog.encode()}, "dut"), bench, "icarus")

    assert mismatch(text) is None
    zeros = "loader_loaded_code sender_sent_code code first_line first_run lane_limit"
    for register, value in [*((name, 0) for name in zeros.split()), ("uses4", 1)]:
        mutant, changes = re.subn(rf"\b({register}) <= [^;]*;", rf"\1 <= {value};", text)
        assert changes and mismatch(mutant), register
