"""`generate` gives every file 24 words, or says that it did not."""

import re

import pytest

from support import require_ghdl, require_icarus, run, run_json, spec_for
from xorweave import load_code
from xorweave.sim.bench.plan import make_bench
from xorweave.sim.checking import budget

CORES = [
    "rs:n=7,k=3 --cores stream_decoder",
    "rs:n=7,k=3 --cores stream_encoder --language vhdl",
    "CRC-8/SMBUS --cores append",
    "CRC-32 --width 1 --cores register",
    "ccsds-ldpc:n=128 --lut none --cores stream_syndrome",
    pytest.param("ccsds-ldpc:n=128 --lut none --cores soft_decoder", marks=pytest.mark.slow),
]


def generated(arguments, folder, monkeypatch, clock_seconds):
    """As if a clock took so long under every simulator, and Verilator's build far longer."""
    (require_ghdl if "vhdl" in arguments else require_icarus)()
    for simulator in budget._SPEEDS:
        build = 1e9 if simulator == "verilator" else 0
        monkeypatch.setitem(budget._SPEEDS, simulator, budget.Speed((build, 0), (clock_seconds, 0)))
    return run("generate", *arguments.split(), "--effort", 0, "-o", folder)


@pytest.mark.parametrize(
    ("simulators", "words"),
    [(["icarus", "verilator"], 2500), (["icarus"], 24), (["ghdl"], 24), (["cocotb"], 24)],
)
def test_the_25g_decoder_s_words(simulators, words):
    spec = spec_for(load_code("ieee-rs528"), "stream_decoder", {"width": 16}, 73)
    planned = budget.plan_run(spec, 1_400_000, simulators, budget.BEFORE_WRITING)
    assert make_bench(spec, 0, planned.clocks, quick=planned.quick).words >= words


@pytest.mark.parametrize("arguments", [*CORES, f"{CORES[0]} --sim amaranth"])
def test_a_slow_check_names_the_verify_that_makes_up_for_it(arguments, tmp_path, monkeypatch):
    said = generated(arguments, tmp_path, monkeypatch, 100).stderr
    warning = re.search(r"warning: \w+ was checked on only .* xorweave verify .* (\d+) or", said)
    (result,) = run_json("verify", tmp_path, "--clocks", warning[1])
    assert result["words"] >= 24


@pytest.mark.parametrize(
    "arguments",
    [
        CORES[0],
        "hamming:m=3 --cores encoder",
        "hamming:m=3 --cores encoder --stages 1",
        "hamming:m=2,q=3 --cores encoder",
        "secded:k=32 --cores encoder,decoder",
        "CRC-8/SMBUS --cores step,register",
        "prbs7 --cores sequence,sequence_check",
    ],
)
def test_24_words_or_every_input_need_no_warning(arguments, tmp_path, monkeypatch):
    assert "warning" not in generated(arguments, tmp_path, monkeypatch, 0.015).stderr
