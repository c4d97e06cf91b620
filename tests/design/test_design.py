"""Instances, and designs that have several of one kind."""

import json

import pytest

from support import require_icarus, run, run_json, run_testbench
from xorweave import XorweaveError, generate, load_code
from xorweave.design.cores import CORE_KINDS
from xorweave.design.design import Design
from xorweave.design.fit import Fit
from xorweave.design.instance import Instance
from xorweave.design.options import OPTIONS
from xorweave.formats.manifest import read_manifest
from xorweave.output.folder import write_design
from xorweave.sim.bench.common.spec import Spec
from xorweave.sim.proof.prover import prove_design


def instance(kind, code, **options):
    return Instance.of(CORE_KINDS[kind], load_code(code), {"effort": 0, **options})


def test_an_instance_has_a_value_for_each_of_its_options_and_no_others():
    made = instance("append", "CRC-8", erasures=True, stages=2)
    assert made.options == {
        "width": 8,
        "msb_first": False,
        "byte_lanes": False,
        "registered_ready": False,
        "whole_beats": False,
        "stages": 2,
        "levels": None,
        "lut": 6,
        "effort": 0,
        "max_depth": None,
    }
    assert "lut" not in made.behaviour and "stages" in made.behaviour
    assert instance("decoder", "golay:n=23").recorded_options()["correct"] == 3


@pytest.mark.parametrize(
    ("kind", "code", "options", "cause"),
    [
        ("append", "prbs7", {}, "a sequence has no append core, which needs a CRC"),
        ("append", "CRC-8", {"width": 0}, "--width must be from 1 to 1,024"),
        ("append", "CRC-8", {"lut": 5}, "--lut must be one of 4, 6, None"),
        ("append", "CRC-8", {"effort": float("nan")}, "--effort must be from 0 to 100"),
    ],
)
def test_a_wrong_instance_is_refused(kind, code, options, cause):
    with pytest.raises(XorweaveError, match=cause):
        instance(kind, code, **options)


def test_an_unused_zero_asks_for_nothing_but_correct_does(tmp_path):
    code = load_code("hamming:m=3")
    generate(code, tmp_path, cores=["encoder"], sim=None, burst=0, width=0, decoder=False)
    with pytest.raises(XorweaveError, match="--correct applies to none"):
        generate(code, tmp_path, cores=["encoder"], sim=None, correct=0)


def test_a_block_proof_claims_nothing_of_an_option_that_it_does_not_model(monkeypatch):
    spec = Spec(instance("decoder", "hamming:m=3", codeword_out=True), 0)
    monkeypatch.setitem(OPTIONS, "codeword_out", OPTIONS["codeword_out"]._replace(in_proofs=False))
    assert prove_design(None, spec) == ("out of scope", "proofs have no model of --codeword-out")


def test_a_folder_holds_several_instances_of_one_kind(tmp_path):
    require_icarus()
    design = Design(
        "link",
        {
            "outer": instance("stream_encoder", "rs:n=7,k=3", width=2),
            "inner": instance("stream_encoder", "cyclic:n=7,g=0xb", byte_lanes=True, lut=None),
            "append": instance("append", "CRC-8"),
        },
        Fit(ports={"inner.s_axis_tdata": "bits"}),
    )
    made = write_design(design, tmp_path, sim=None)
    assert made.modules == ["link_outer", "link_inner", "link_append"]
    stored = json.loads((tmp_path / "manifest.json").read_text())
    assert stored["cores"]["outer"]["options"] == {"lut": 6, "width": 2}
    assert read_manifest(tmp_path).design == design
    assert [x["status"] for x in run_json("verify", tmp_path, "--clocks", 100)] == ["passed"] * 3
    assert run_testbench(tmp_path, "link_inner").returncode == 0
    sheet = (tmp_path / "datasheet.html").read_text()
    assert all(title in sheet for title in ("Reed-Solomon", "[7,4]", "CRC-8", "<code>bits</code>"))

    before = {path: path.read_bytes() for path in tmp_path.glob("*.v")}
    assert b"xorweave generate manifest.json -o ." in before[tmp_path / "link_inner.v"]
    run("generate", tmp_path, "-o", tmp_path, "--no-verify")
    assert {path: path.read_bytes() for path in tmp_path.glob("*.v")} == before
    refused = run("generate", tmp_path, "-o", tmp_path, "--width", 4, status=2)
    assert "flags cannot change that design" in refused.stderr
    assert "cannot stand for one code" in run("info", tmp_path, status=2).stderr
