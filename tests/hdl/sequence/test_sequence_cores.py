"""The sequence cores' emitted files."""

import random
import subprocess

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from support import (
    in_verilog,
    mismatch_in,
    port,
    quickly,
    replay,
    require_ghdl,
    require_icarus,
    run,
    run_json,
    with_bench,
)
from xorweave import load_code
from xorweave.hdl import Descrambler, Scrambler, SequenceCheck, to_verilog
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.sequence.total import add_up_shallow
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim.bench.plan import port_widths
from xorweave.sim.checking.subjects import spec_of

KINDS = ["sequence", "sequence_check", "scrambler", "descrambler"]
CASES = [
    ("prbs7", {"width": 1, "count_bits": 3}),
    ("prbs15", {"width": 12, "msb_first": "bytes", "byte_lanes": True, "additive": True}),
    ("prbs31", {"width": 70, "msb_first": True, "registered_ready": True, "lut": 4}),
    ("lfsr:g=x^4+x^2+x+1,init=2,inverted=true", {"width": 5, "lut": None}),
]
SLOW_CASES = [
    ("64b66b", {"width": 32}),
    ("lfsr:g=x^16+x^5+x^4+x^3+1", {"width": 128, "count_bits": 2}),
    ("prbs23", {"width": 200, "additive": True, "lut": None}),
    ("lfsr:g=x^43+1,init=5", {"width": 43}),
]


@pytest.mark.parametrize(
    ("name", "options"),
    [*CASES, *(pytest.param(*case, marks=pytest.mark.slow) for case in SLOW_CASES)],
)
def test_the_verilog_passes_its_bench(name, options):
    cores = [make_core(kind, load_code(name), {"effort": 0, **options}) for kind in KINDS]
    in_verilog([with_bench(core, 200) for core in cores])


def ports_of(core):
    return port_widths(spec_of(core))


def test_the_sample_frame_of_10_gigabit_ethernet():
    plain = [0x1E, 0xD555555555555578]
    line = [0x7BFFF0800000001E, 0x623016AAAAAD1578]
    for make, sent, due in ((Scrambler, plain, line), (Descrambler, line, plain)):
        core = make(load_code("64b66b"), width=64, effort=0)
        flowing = {"s_axis_tvalid": 1, "s_axis_tlast": 1, "m_axis_tready": 1}
        clocks = [({"rst": 1}, {})]
        for beat, answer in zip([*sent, 0], [None, *due], strict=True):
            expected = {} if answer is None else {"m_axis_tdata": answer, "m_axis_tvalid": 1}
            clocks.append(({"s_axis_tdata": beat, **flowing}, expected))
        in_verilog([(core, replay(*ports_of(core), clocks))])


def prbs31(count):
    bits = [1, 0, 0] * 11
    while len(bits) < count:
        bits.append(1 ^ bits[-28] ^ bits[-31])
    return np.array(bits)


def test_the_checker_counts_each_wrong_bit_once_and_never_locks_to_a_stuck_line():
    core = SequenceCheck(load_code("prbs31"), width=16, effort=0)
    clocks = [({"rst": 1, "clear": 0}, {})]

    def send(bits, during, after):
        for beat in np.reshape(bits, (-1, 16)):
            clocks.append(({"s_axis_tdata": port(beat), "s_axis_tvalid": 1}, during))
        clocks.extend([({}, {})] * core.latency + [({}, after)])

    for level in (0, 1):
        send([level] * 800, {"locked": 0}, {"error_count": 0, "lock_lost": 0})
    bits = prbs31(4000)
    send(bits[:320], {"error_count": 0}, {"locked": 1})
    wrong = [400, 428, 431, *range(1000, 1040), 1999]
    bits[wrong] ^= 1
    send(bits[320:2000], {"locked": 1}, {"error_count": len(wrong), "lock_lost": 0})
    send(bits[2001:3601], {}, {"locked": 1, "lock_lost": 1})  # a slip of one bit
    send([1] * 800, {}, {"locked": 0})
    clocks += [({"clear": 1}, {}), ({}, {"error_count": 0, "lock_lost": 0})]
    in_verilog([(core, replay(*ports_of(core), clocks))])


@pytest.mark.parametrize("kind", KINDS)
def test_the_bench_fails_another_polynomial(kind):
    wrong, right = (make_core(kind, load_code(f"lfsr:g=x^7+x^{tap}+1"), {}) for tap in (4, 6))
    design = Sources({"dut.v": to_verilog(wrong, "dut").encode()}, "dut")
    assert "expected" in mismatch_in(design, with_bench(right, 100)[1])


@pytest.mark.parametrize("name", ["prbs15", "lfsr:g=x^5+x^3+1,init=0", "prbs9"])
def test_widths_around_the_degree(name):
    code = load_code(name)
    kinds = ["scrambler", "descrambler", *["sequence"] * bool(code.init)]
    widths = zip(kinds, [code.degree, code.degree + 1, code.degree], strict=False)
    in_verilog([with_bench(make_core(x, code, {"width": w, "effort": 0}), 60) for x, w in widths])


def test_a_wide_scrambler_is_staged_unless_the_depth_is_limited():
    staged, flat = (
        Scrambler(load_code("prbs7"), width=200, effort=0, max_depth=depth) for depth in (None, 3)
    )
    assert staged.luts < flat.luts
    assert flat.levels <= 3
    in_verilog([with_bench(staged, 30)])


@pytest.mark.slow
@pytest.mark.parametrize("language", ["verilog", "vhdl"])
def test_a_fitted_folder_verifies_and_its_testbenches_pass(language, tmp_path):
    (require_ghdl if language == "vhdl" else require_icarus)()
    flags = "--width 12 --additive --byte-lanes --reset-style async-low --port clk=aclk --name p"
    quickly(tmp_path, "prbs15", *flags.split(), "--count-bits", 9, "--language", language)
    assert len(run_json("verify", tmp_path, "--clocks", 300)) == 4
    for module in (f"p_{kind}" for kind in KINDS):
        command = {
            "verilog": "iverilog -o tb.vvp tb/{0}_tb.v {0}.v && vvp tb.vvp",
            "vhdl": "ghdl -a {0}.vhd tb/{0}_tb.vhd && ghdl --elab-run {0}_tb",
        }[language].format(module)
        done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
        assert "PASS" in done.stdout, done.stdout + done.stderr


# It offers a beat on every other clock only.
OWN_GENERATOR = """
module own(input clk, rst, m_axis_tready, output m_axis_tdata, output reg m_axis_tvalid);
  reg [6:0] state;
  assign m_axis_tdata = state[6] ^ state[5];
  always @(posedge clk) begin
    m_axis_tvalid <= !rst && !(m_axis_tvalid && m_axis_tready);
    if (rst) state <= 7'h7f;
    else if (m_axis_tvalid && m_axis_tready) state <= {state[5:0], m_axis_tdata};
  end
endmodule
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "status"),
    [
        (("", ""), 0),
        (("state[5];", "state[4];"), 1),
        (("if (m_axis_tvalid && m_axis_tready)", "if (m_axis_tvalid)"), 1),
        (("<= !rst", "<= 0"), 1),
    ],
)
def test_check_takes_a_generator_at_its_own_pace(change, status, tmp_path):
    require_icarus()
    (tmp_path / "own.v").write_text(OWN_GENERATOR.replace(*change))
    flags = "--top own --code prbs7 --core sequence --width 1 --sim icarus --clocks 300"
    run("check", tmp_path / "own.v", *flags.split(), status=status)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("prbs7", {"width": 8, "count_bits": 7}),
        pytest.param("prbs31", {"width": 1}, marks=pytest.mark.slow),
        pytest.param("prbs31", {"width": 64}, marks=pytest.mark.slow),
        pytest.param("prbs23", {"width": 255, "count_bits": 3}, marks=pytest.mark.slow),
    ],
)
def test_the_checker_takes_three_levels(name, options):
    core = SequenceCheck(load_code(name), lut=4, levels=3, effort=0.02, **options)
    assert core.levels <= 3
    in_verilog([with_bench(core, 500)])


@pytest.mark.parametrize(("bits", "added_bits"), [(1, 1), (2, 4), (5, 3), (9, 7), (11, 8), (12, 1)])
def test_the_shallow_count_adds_stops_and_clears_on_time(bits, added_bits):
    m, count, added, clear = Module(), Signal(bits), Signal(added_bits), Signal()
    add_up_shallow(m, count, added, clear)
    chance, most = random.Random(bits), (1 << bits) - 1

    async def bench(context):
        due, stops = 0, 0
        while stops < 2 or (stops < 40 and added_bits > 1):
            amount = max(chance.getrandbits(added_bits) for _ in range(3))
            clears = due in (most - 1, most) and chance.random() < 0.4
            stops += clears
            context.set(added, amount)
            context.set(clear, clears)
            await context.tick()
            due = min(most, amount if clears else due + amount)
            assert context.get(count) == due

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
