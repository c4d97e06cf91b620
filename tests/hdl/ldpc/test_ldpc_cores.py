"""The cores that work from a matrix, as Verilog."""

import json
import subprocess

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from ldpc_shapes import blocks, inverted, lifted

from support import (
    ROOT,
    in_verilog,
    quickly,
    require_compiler,
    require_ghdl,
    require_icarus,
    run,
    run_json,
    sample,
    with_bench,
)
from xorweave import LinearCode, load_code
from xorweave.hdl import SoftDecoder, StreamEncoder, StreamSyndrome
from xorweave.hdl.ldpc import product
from xorweave.hdl.ldpc.schedule import TO_REPLY, TO_STORE, schedule
from xorweave.sim.bench.common.stream import Phase
from xorweave.sim.bench.plan import frame_maker, make_bench, stream_bench
from xorweave.sim.checking.subjects import spec_of

CODEWORDS = json.loads((ROOT / "tests/data/ldpc.json").read_text())["codewords"]


DUAL_DIAGONAL = lifted(5, "1 2 0 1 0 -, 3 - 4 0 0 0, 02 1 3 1 - 0")
DENSE_PARITY = lifted(4, "0 1 012 -, 3 02 1 013")
DEPENDENT = lifted(3, "0 0 0 0, 0 1 2 0")  # its message does not come first
PLAIN = load_code("secded:k=8")


@settings(max_examples=60, deadline=None, derandomize=True)
@given(blocks())
def test_no_column_is_read_while_it_is_in_the_pipeline(matrix):
    plan, pending, written = schedule(matrix), {}, []
    stored = dict.fromkeys(range(matrix.columns), 0)
    for clock in range(3 * plan.period):
        if read := plan.reads.get(clock % plan.period):
            column = read.edge.column
            assert clock >= stored[column]
            assert column not in pending or clock - pending[column][1] <= read.slot  # the same turn
            if read.updates:
                pending[column] = read.edge, clock
        if (write := plan.writes.get(clock % plan.period)) and write.edge.column in pending:
            edge, start = pending.pop(write.edge.column)
            assert edge == write.edge and clock >= start + TO_REPLY
            stored[edge.column] = clock + TO_STORE
            written.append(edge.number)
    edges = sum(map(len, matrix.layers))
    assert sorted(written[:edges]) == list(range(edges))


@pytest.mark.parametrize(
    ("code", "options"),
    [
        (DUAL_DIAGONAL, {"width": 3}),
        (inverted(DENSE_PARITY), {"width": 9, "llr_bits": 7, "msb_first": True}),
        (DEPENDENT, {"width": 2, "llr_bits": 3, "byte_lanes": True}),
        (DUAL_DIAGONAL, {"width": 4, "llr_bits": 3, "positive_one": True}),
        (inverted(DENSE_PARITY), {"width": 5, "positive_one": True}),
    ],
)
def test_the_soft_decoder_equals_the_reference(code, options):
    core = SoftDecoder(code, iterations=2, **options)
    in_verilog([(core, make_bench(spec_of(core), 0, 400, quick=True))])


@pytest.mark.parametrize("kind", [StreamEncoder, StreamSyndrome])
@pytest.mark.parametrize(
    ("code", "options", "way"),
    [
        (inverted(DUAL_DIAGONAL), {"width": 4, "byte_lanes": True}, product.ByRows),
        (DUAL_DIAGONAL, {"width": 7}, product.ByRotation),
        (DENSE_PARITY, {"width": 20, "registered_ready": True}, product.ByRows),
        (PLAIN, {"width": 3, "msb_first": True}, product.ByRows),
    ],
)
def test_encoders_and_syndromes(kind, code, options, way, monkeypatch):
    """Rotators pay only in codes too large for a quick test, so the way is forced."""
    monkeypatch.setattr(product, "ByRows", way)
    core = kind(code, **options)
    assert way.title in [block.title for block in core.blocks()]
    in_verilog([with_bench(core, 150)])


def test_each_structure_gets_its_method():
    def boxes(name, width):
        return [block.title for block in StreamEncoder(load_code(name), width=width).blocks()][1:3]

    assert boxes("wifi-ldpc:n=648,rate=5/6", 27) == ["sum of rotations", "back-substitution"]
    assert boxes("ccsds-ldpc:n=128", 8) == ["sum of rows", "parity register"]


def test_which_cores_come_unasked(tmp_path):
    made = json.loads(quickly(tmp_path / "a", "ccsds-ldpc:n=128", "--json").stdout)
    assert made["modules"] == [f"ccsds_ldpc_128_64_stream_{x}" for x in ("encoder", "syndrome")]
    assert "soft_decoder" in made["left_out"]
    assert "<td>0+7</td>" in (tmp_path / "a/datasheet.html").read_text()
    made = json.loads(quickly(tmp_path / "b", "secded:k=4", "--json").stdout)
    assert "--cores" in made["left_out"]["stream_encoder"]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("hamming:m=3,order=counting --cores stream_encoder", "does not stand first"),
        ("rs:n=7,k=5 --cores soft_decoder", "binary"),
        ("CRC-32 --cores soft_decoder", "no soft_decoder"),
        ("secded:k=4 --cores stream_encoder --variable-length", "--variable-length"),
        ("secded:k=4 --unsent 1 --cores stream_syndrome", "unsent"),
        ("secded:k=4 --cores soft_decoder --iterations 0", "--iterations"),
        ("secded:k=4 --llr-bits 4", "applies to none"),
        ("bch:n=15,t=2 --non-systematic --cores soft_decoder", "unchanged"),
        ("bch:n=1023,t=4 --cores soft_decoder", "the limit is 16,384"),
    ],
)
def test_refusals(arguments, reason, tmp_path):
    assert reason in quickly(tmp_path, *arguments.split(), status=2).stderr


@pytest.mark.slow
@settings(max_examples=10, deadline=None, derandomize=True)
@given(blocks(), st.integers(1, 20), st.integers(3, 8))
def test_any_matrix_at_any_width(matrix, width, llr_bits):
    code = LinearCode(parity_check=matrix.expanded().dense())
    assume(code.redundancy)
    cores = [SoftDecoder(code, width=width, llr_bits=llr_bits, iterations=2)]
    cores.append(StreamSyndrome(code, width=width))
    if code.message_positions == tuple(range(code.dimension)):
        cores.append(StreamEncoder(code, width=width))
    in_verilog([with_bench(core, 200) for core in cores])


@pytest.mark.slow
@pytest.mark.parametrize("entry", CODEWORDS, ids=lambda entry: entry["code"])
def test_the_encoder_gives_the_published_codewords(entry):
    core = StreamEncoder(load_code(entry["code"]), width=81)
    word = np.unpackbits(np.frombuffer(bytes.fromhex(entry["hex"]), np.uint8))[None]
    spec = spec_of(core)
    frames = frame_maker(spec, 0).encoded(word[:, : core.code.dimension], word)
    in_verilog([(core, stream_bench(spec, [Phase(frames, smooth=True)], 0))])


@pytest.mark.slow
def test_a_preset_passes_the_default_check(tmp_path):
    require_compiler()
    flags = "--cores soft_decoder --width 8 --llr-bits 6 --iterations 20 --reset-style async-low"
    (check,) = run_json("generate", "ccsds-ldpc:n=128", *flags.split(), "-o", tmp_path)["checks"]
    assert check["status"] == "passed" and "0 to 20 iterations" in check["detail"]


@pytest.mark.slow
def test_a_matrix_with_no_structure(tmp_path):
    require_compiler()
    cores = "--cores", "stream_encoder,soft_decoder"
    made = run_json("generate", sample("MACKAY_N96_K48.alist"), *cores, "-o", tmp_path)
    assert [check["status"] for check in made["checks"]] == ["passed"] * 2


@pytest.mark.slow
@pytest.mark.parametrize("language", ["verilog", "vhdl"])
def test_a_folder_verifies_and_its_testbenches_pass(language, tmp_path):
    (require_ghdl if language == "vhdl" else require_icarus)()
    (tmp_path / "base.txt").write_text("1 2 0 -1\n0 1 0 0\n")
    cores = "stream_encoder,stream_syndrome,soft_decoder"
    flags = f"--lift 3 --cores {cores} --name c --width 2 --language {language} --port clk=ck"
    folder = tmp_path / "out"
    quickly(folder, tmp_path / "base.txt", *flags.split(), "--invert", "0x35", "--iterations", 40)
    run("verify", folder, "--clocks", 300)
    for module in (f"c_{core}" for core in cores.split(",")):
        script = f"iverilog -o sim {module}.v tb/{module}_tb.v && vvp sim"
        if language == "vhdl":
            script = f"ghdl -a {module}.vhd tb/{module}_tb.vhd && ghdl --elab-run {module}_tb"
        done = subprocess.run(script, shell=True, cwd=folder, capture_output=True, text=True)
        assert "PASS" in done.stdout + done.stderr
