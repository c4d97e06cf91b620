"""Lists of codes on the command line, and in the folder that is written for them."""

import json
import re
import shlex

import pytest

from support import quickly, require_icarus, run, run_json, run_testbench
from xorweave import XorweaveError, codes, generate, load_code, load_codes
from xorweave.formats.chain_presets import CHAIN_PRESETS
from xorweave.formats.family_names import FAMILIES
from xorweave.formats.lists import each_name, listed_values
from xorweave.formats.manifest import read_manifest
from xorweave.formats.schema import Node
from xorweave.formats.stored import restore_code, store_list
from xorweave.sim import check

THREE = "conv:g=5/7", "conv:g=5/7,keep=1101", "conv:g=5/7,keep=110110"
ENCODER = "--cores", "stream_encoder"


def test_all_ascends_and_the_first_key_changes_slowest():
    rates = "1/2", "2/3", "3/4", "5/6"
    by_length = [f"wifi-ldpc:n={n},rate={rate}" for n in (648, 1296, 1944) for rate in rates]
    assert each_name("wifi-ldpc:n=all,rate=all") == by_length
    assert each_name("Wifi-LDPC:rate=ALL, n = all")[1] == "Wifi-LDPC:rate=1/2,n=1296"
    assert each_name("ccsds-rs:e=all") == ["ccsds-rs:e=8", "ccsds-rs:e=16"]
    assert len(each_name("nr-ldpc:bg=all,z=all")) == 2 * 51


def test_a_combination_that_does_not_exist_is_left_out_with_a_note():
    result = run("info", "nr-ldpc:bg=2,z=all,k=3500,n=4000", "--json")
    assert [each["name"].split(",")[1] for each in json.loads(result.stdout)] == ["z=352", "z=384"]
    assert "leaves out nr-ldpc:bg=2,z=2,k=3500,n=4000 and 48 more" in result.stderr


@pytest.mark.slow
def test_the_standards_have_as_many_codes_as_they_publish():
    counts = {"dvb-s2-ldpc:n=all,rate=all": 21, "ccsds-ar4ja:k=all,rate=all": 9, "golay:n=all": 4}
    assert {name: len(load_codes(name)) for name in counts} == counts


def test_every_key_with_listed_values_is_a_key_of_its_name():
    for name, named in (FAMILIES | CHAIN_PRESETS).items():
        assert set(listed_values(name)) <= set(named.keys.split())


def test_flags_apply_to_each_code_or_in_quotes_to_one(tmp_path):
    (base := tmp_path / "base.txt").write_text("0 1 2 0 -1\n2 -1 1 0 0\n")
    listed = run_json("info", f"{base} --lift 3", f"{base} --lift=4 --shorten 0", "--extend")
    assert [(each["tid"], each["word"]) for each in listed] == [(0, 16), (1, 20)]
    assert load_codes("hamming:m=3 --extend") == [codes.extend(load_code("hamming:m=3"))]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("encode wifi-conv:rate=all --bits 1", "is a list of codes.*such as wifi-conv:rate=3/4"),
        ("info wifi-conv:rate=all --weights", "name one code"),
        ("info rs:n=all,k=3", "the key n of rs cannot be all. Name each"),
        ("info nr-ldpc:bg=1,z=2,k=all", "only bg and z can"),
        ("info wifi-ldpc:n=all,rate=7/8", "not n=648,rate=7/8"),
        ("info 'hamming:m=3 --width 4' hamming:m=4", "'--width' neither reads nor changes"),
        ("info wifi-conv:rate=all rs:n=7,k=9", r"code 3 \('rs:n=7,k=9'\): k must be"),
        ("info hamming:m=4 hamming:m=3 --shorten 9", r"code 1 \(Hamming"),
        (
            "generate rs:n=7,k=3 rs:n=7,k=5 --correct 2 --cores stream_decoder -o out",
            "code 1 .* too many",
        ),
        ("generate CRC-8 CRC-16 -o out", r"code 0 \(CRC-8.* and code 1 \(CRC-16.* serves only one"),
        ("generate gsm-conv dvb-rs -o out", "one is a convolutional code, and the other a poly"),
        ("generate gsm-conv wifi-conv -o out", "^error: code 0 .* their generators differ"),
        (
            "generate wifi-conv:rate=all --cores encoder -o out",
            "encoder core takes one code, not 3",
        ),
        ("generate wifi-conv:rate=all --cores stream_encoder --firmware -o out", "takes one code"),
    ],
)
def test_a_list_that_cannot_be_served_is_refused(command, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert re.search(cause, run(*shlex.split(command), status=2).stderr, re.MULTILINE)
    assert list(tmp_path.iterdir()) == []


def test_python_refuses_an_empty_list_and_one_that_is_too_long(tmp_path):
    for count, cause in ((0, "is empty"), (1025, "at most 1,024 codes")):
        with pytest.raises(XorweaveError, match=cause):
            generate([load_code("gsm-conv")] * count, tmp_path)


def test_check_refuses_a_list():
    with pytest.raises(XorweaveError, match="takes one code, not a list"):
        check(["theirs.v"], top="theirs", core="stream_encoder", code=load_codes(*THREE))


def test_a_list_of_one_code_is_that_code(tmp_path):
    code, how = load_code("conv:g=5/7"), {"cores": ["stream_encoder"], "sim": None, "effort": 0}
    made = [generate(given, tmp_path / x, **how) for x, given in (("a", code), ("b", [code]))]
    assert made[0].files[0].read_bytes() == made[1].files[0].read_bytes()
    assert b"tid" not in made[0].files[0].read_bytes()


def test_a_folder_gives_its_list_and_can_be_made_again(tmp_path, monkeypatch):
    require_icarus()
    first, second, third = (tmp_path / name for name in "abc")
    quickly(first, *THREE, THREE[0], THREE[1], *ENCODER, "--port", "s_axis_tid=rate")
    manifest = read_manifest(first)
    assert manifest.name == "conv_x5"
    assert load_codes(first) == load_codes(*THREE, *THREE[:2])
    entry = json.loads((first / "manifest.json").read_text())["cores"]["stream_encoder"]
    assert [row["rate"] for row in entry["by_tid"]] == [0.5, 0.6667, 0.75, 0.5, 0.6667]
    text = (first / "conv_x5_stream_encoder.v").read_text()
    assert "//     2 0.750       1      0  convolutional code, rate 3/4, k = 3\n" in text
    assert "input  wire [2:0] rate," in text
    assert "<td>2</td><td>0.750</td><td>1</td><td>0</td>" in (first / "datasheet.html").read_text()
    assert "PASS" in run_testbench(first, "conv_x5_stream_encoder").stdout
    assert "every ordered pair" in run("verify", first, "--sim", "icarus", "--clocks", 300).stdout
    assert "only simulated" in run("verify", first, "--prove", "--clocks", 9, status=1).output
    assert "a list of 5 codes" in run("encode", first, "--bits", "1", status=2).stderr
    assert "cannot be one CODE of several" in run("info", first, THREE[0], status=2).stderr

    run("generate", first, "-o", second, "--no-verify")
    third.mkdir()
    monkeypatch.chdir(third)
    run(*shlex.split(text.partition("//   xorweave ")[2].partition("\n")[0]), "--no-verify")
    for folder in (second, third):
        assert (folder / "conv_x5_stream_encoder.v").read_text() == text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda entry: entry["by_tid"].pop(), "by_tid cannot be .* a list of 3"),
        (lambda entry: entry["by_tid"][1].update(change="x"), r"by_tid\[1\].change cannot be"),
        (lambda entry: entry.pop("by_tid"), "lacks 'cores.stream_encoder.by_tid'"),
    ],
)
def test_a_damaged_list_in_a_manifest_is_named(damage, cause, tmp_path):
    quickly(tmp_path, *THREE, *ENCODER)
    stored = json.loads((tmp_path / "manifest.json").read_text())
    damage(stored["cores"]["stream_encoder"])
    (tmp_path / "manifest.json").write_text(json.dumps(stored))
    with pytest.raises(XorweaveError, match=cause):
        read_manifest(tmp_path)


def test_a_manifest_holds_the_matrices_of_a_list_compactly():
    listed = load_codes("wifi-ldpc:n=648,rate=all")
    stored = json.dumps(store_list(listed))
    assert len(stored) < 5000
    assert list(map(restore_code, Node(json.loads(stored)).items())) == listed


def test_the_chains_of_one_preset_are_told_apart():
    listed = run_json("info", "dvb-s:rate=all", "dvb-s")
    assert [entry["code"] for entry in listed[-2:]] == ["DVB-S link (rate=7/8)", "DVB-S link"]


@pytest.mark.parametrize("flags", ["--weights", "--correct 1"])
def test_info_refuses_a_flag_that_it_would_ignore_on_a_list(flags):
    refusal = run("info", "rs:n=7,k=3", "rs:n=7,k=5", *flags.split(), status=2)
    assert "only the tids" in refusal.stderr
