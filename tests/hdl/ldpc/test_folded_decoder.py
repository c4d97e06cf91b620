"""The soft decoder that takes P checks at a time."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from ldpc_shapes import blocks, inverted, lifted, with_staircase

from support import in_verilog, quickly, require_compiler, require_ghdl, run, run_json
from xorweave import LinearCode, load_code
from xorweave.common.errors import InputError
from xorweave.design.min_sum import MinSumRule
from xorweave.design.soft_decoding import SoftDecoding
from xorweave.hdl import SoftDecoder
from xorweave.hdl.ldpc.folded_schedule import plan
from xorweave.sim import Reference, awgn_error_rates
from xorweave.sim.bench.plan import make_bench
from xorweave.sim.checking.subjects import spec_of

SUMS = lifted(6, "1 2 0 1 0 -, 3 - 4 0 0 0, 02 1 135 1 - 0")
STAIRCASE = with_staircase(14, "15 2, 3 079, 4 6")
PUNCTURED = lifted(8, "1 2 0 1 0 -, 3 5 4 0 0 0").with_wire(unsent=(0, 1, 2), fill=(9, 31), pad=2)


def checked(core, clocks=100):
    return core, make_bench(spec_of(core), 0, clocks, quick=True)


def as_the_manual_says(code, rule, values):
    """The decisions after each iteration, worked out from the rows of H one by one."""
    size, rows = code.circulants.size, code.checks.rows
    order, fold = code.circulants.row_order or range(len(rows)), size // rule.parallel
    totals = [0] * code.length
    for at, value in zip(code.wire.positions(code.length), values, strict=True):
        if at < code.length:
            totals[at] = int(np.sign(value)) * int(min(abs(value), 15) * rule.eighths / 8 + 0.5)
    for at in code.wire.fill:
        totals[at] = 15
    replies = {(row, at): 0 for row in order for at in rows[row]}
    while True:
        yield [int(total < 0) for total in totals]
        for top, turn in np.ndindex(len(rows) // size, fold):
            seen = list(totals)
            for row in order[top * size + turn : (top + 1) * size : fold]:
                given = {at: seen[at] - replies[row, at] for at in rows[row]}
                for at in given:
                    others = [value for other, value in given.items() if other != at]
                    least = min([rule.largest_size, *map(abs, others)])
                    reply = max(least - rule.offset, min(least, 1) if rule.keeps_one else 0)
                    reply *= (-1) ** sum(value < 0 for value in others)
                    totals[at] += reply - replies[row, at]
                    replies[row, at] = reply


@pytest.mark.parametrize(
    ("code", "parallel"), [(SUMS, 1), (SUMS, 3), (STAIRCASE, 2), (STAIRCASE, 14), (PUNCTURED, 4)]
)
def test_the_reference_does_what_the_manual_says(code, parallel):
    rule = MinSumRule.of(code, SoftDecoding.of(iterations=4), parallel)
    noise = np.random.default_rng(0).normal(0, 6, (12, code.wire_length))
    words = (np.arange(4, 16)[:, None] + noise).clip(-16, 15).astype(int)
    decoded = Reference(code, iterations=4, parallel=parallel).decode_soft(words)
    for values, message, used in zip(words, decoded.message, decoded.iterations, strict=True):
        for iteration, word in enumerate(as_the_manual_says(code, rule, values)):
            if iteration == 4 or not any(sum(word[at] for at in x) % 2 for x in code.checks.rows):
                break
        assert (used, message.tolist()) == (iteration, [word[x] for x in code.unfilled_positions])
    assert decoded.failed.any() and decoded.corrected.any()


@pytest.mark.parametrize(
    ("code", "options"),
    [
        (inverted(SUMS), {"parallel": 2, "width": 4, "positive_one": True, "llr_bits": 7}),
        (STAIRCASE, {"parallel": 7, "width": 9, "msb_first": True, "llr_bits": 4}),
        (PUNCTURED, {"width": 5, "byte_lanes": True}),
        (PUNCTURED.with_wire(fill=range(16), unsent=()), {"parallel": 1, "width": 37}),
    ],
)
def test_the_circuit_equals_the_reference(code, options):
    in_verilog([checked(SoftDecoder(code, iterations=2, **options))])


@pytest.mark.slow
def test_a_narrow_port_has_time_to_fill_the_last_beat():
    """The loader has 11 lanes, and the last of its beats holds one value."""
    in_verilog([checked(SoftDecoder(lifted(64, "1 2 0").with_wire(fill=range(4)), iterations=1))])


@pytest.mark.slow
def test_the_vhdl_passes(tmp_path):
    require_ghdl()
    flags = "nr-ldpc:bg=2,z=4,n=56 --cores soft_decoder --parallel 2 --width 7 --iterations 2"
    flags += " --language vhdl --reset-style async-low --no-verify"
    run("generate", *flags.split(), "-o", tmp_path)
    assert "passed (ghdl, on the VHDL)" in run("verify", tmp_path, "--clocks", 1000).stdout


@pytest.mark.parametrize(
    "eighths", [2, *(pytest.param(each, marks=pytest.mark.slow) for each in range(3, 9))]
)
def test_the_circuit_scales_values_for_each_rate(eighths):
    """The fill brings the rate down."""
    message = {2: 1, 3: 3, 4: 4, 5: 6, 6: 8, 7: 11, 8: 15}[eighths]
    code = lifted(4, "1 2 0 3 0 -, 3 1 1 2 1 0").with_wire(fill=range(16 - message))
    core = SoftDecoder(code, width=3, iterations=1)
    assert core.instance.min_sum.eighths == eighths
    in_verilog([checked(core)])


@pytest.mark.parametrize(
    "change", [{"iteration_clocks": 1}, {"iteration_clocks": -1}, {"word_clocks": -20}]
)
def test_the_check_holds_a_decoder_to_its_pace(change):
    core = SoftDecoder(SUMS, width=6, iterations=3)
    wrong = core.pace._replace(**{name: getattr(core.pace, name) + x for name, x in change.items()})
    bench = make_bench(replace(spec_of(core), pace=wrong), 0, 100, quick=True)
    with pytest.raises(AssertionError, match=r"latency is|stated rate"):
        in_verilog([(core, bench)])


@pytest.mark.parametrize(
    ("name", "parallel", "most"),
    [
        ("wifi-ldpc:n=648,rate=1/2", 9, 1.12),
        ("wifi-ldpc:n=648,rate=1/2", 3, 1.02),
        ("nr-ldpc:bg=1,z=384,n=9216", 48, 1),
        ("ccsds-c2", 73, 1.1),
    ],
)
def test_an_iteration_takes_little_more_than_its_reads(name, parallel, most):
    matrix = load_code(name).circulants
    reads = sum(map(len, matrix.layers)) * matrix.size // parallel
    assert reads <= plan(matrix, parallel).period <= most * reads


def test_a_deep_fold_keeps_a_short_program():
    program = plan(load_code("nr-ldpc:bg=1,z=384,n=9216").circulants, 4)
    assert sum(len(run.lines) for run in program.runs) < program.period // 20


def test_released_designs_keep_their_arithmetic_and_timing():
    """The figures are the last release's."""
    code = load_code("wifi-ldpc:n=648,rate=1/2")
    for core in (SoftDecoder(code, width=27), SoftDecoder(code, width=27, parallel=27)):
        assert core.iteration_clocks == 158
        assert "parallel" not in core.instance.recorded_options()


@pytest.mark.parametrize(
    ("name", "iterations", "parallel"),
    [("nr-ldpc:bg=2,z=52", 10, 52), ("nr-ldpc:bg=1,z=384,n=9216", 10, 48), ("ccsds-c2", 10, 73)],
)
def test_the_default_fold(name, iterations, parallel):
    rule = MinSumRule.of(load_code(name), SoftDecoding.of(iterations=iterations))
    assert (rule.parallel, rule.classic) == (parallel, False)


def test_a_fold_must_divide_the_lift_size(tmp_path):
    with pytest.raises(InputError, match="the choices are 1, 2, 3, 6"):
        SoftDecoder(SUMS, parallel=4)
    flags = "wifi-ldpc:n=648,rate=1/2 --cores soft_decoder --parallel 5"
    assert "Z = 27" in quickly(tmp_path, *flags.split(), status=2).stderr


def test_a_parity_bit_in_one_check_does_not_fail_its_word():
    """Most of 5G's parity is so. Replies no wider than the values could not overrule such a bit."""
    code = load_code("nr-ldpc:bg=2,z=8")
    values = np.full(code.wire_length, 15)
    values[-1] = -16
    decoded = Reference(code).decode_soft(values)
    assert not decoded.failed and decoded.errors == [code.wire_length - 1]


@pytest.mark.slow
def test_the_error_rate_is_near_the_published_one():
    """Sionna's floating-point sum-product loses 0.22 of these at 1.25 dB, and 0.074 at 1.5."""
    reference = Reference(load_code("nr-ldpc:bg=2,z=64,k=500,n=1000"), iterations=20)
    (point,) = awgn_error_rates(reference, [1.5], words=2000, workers=1)
    assert 0.05 < point.fer < 0.2


@pytest.mark.slow
@settings(max_examples=10, deadline=None, derandomize=True)
@given(blocks([4, 6, 8, 15, 16]), st.integers(1, 20), st.integers(3, 8), st.data())
def test_any_matrix_at_any_fold(matrix, width, llr_bits, data):
    code = LinearCode(parity_check=matrix.expanded().dense())
    assume(code.redundancy and code.dimension > 1)
    code = code.with_wire(fill=code.message_positions[:1])
    size = code.circulants.size
    parallel = data.draw(st.sampled_from([x for x in range(1, 17) if size % x == 0]))
    core = SoftDecoder(code, width=width, llr_bits=llr_bits, iterations=2, parallel=parallel)
    in_verilog([checked(core)])


@pytest.mark.slow
def test_a_5g_code_passes_the_default_check_in_its_waterfall(tmp_path):
    require_compiler()
    flags = "nr-ldpc:bg=2,z=28,k=250,n=600 --cores soft_decoder --width 8 --parallel 14"
    (check,) = run_json("generate", *flags.split(), "-o", tmp_path)["checks"]
    assert check["status"] == "passed" and "latency" in check["detail"]
    words = [word.replace(",", "") for word in check["detail"].split()]
    corrected, failed = int(words[words.index("were") - 1]), int(words[words.index("failed;") - 1])
    assert corrected > 2 * failed > 0
    assert json.loads((tmp_path / "manifest.json").read_text())["options"]["parallel"] == 14
