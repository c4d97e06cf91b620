"""Scramblers as their standards give them: presets, forms, `starts=`, and the warning."""

import json
import re
import shlex
from pathlib import Path

import pytest
from published_sequences import FOR_ZEROS, PUBLISHED

from support import quickly, run, run_json
from xorweave import load_code

USB3 = "lfsr:g=x^16+x^5+x^4+x^3+1,init=0xffff"
MANUAL = (Path(__file__).parents[2] / "docs" / "sequences.md").read_text()


def sent(code, *flags, count=8):
    return run("encode", code, *flags, "--hex", "00" * count).stdout.strip()


@pytest.mark.parametrize(("name", "data", "line"), PUBLISHED, ids=[row[0] for row in PUBLISHED])
def test_a_preset_needs_no_flag(name, data, line):
    result = run("encode", name, "--hex", data)
    assert result.stdout.strip() == line
    assert "warning" not in result.stderr
    assert run("decode", name, "--hex", line).stdout.strip() == data


@pytest.mark.parametrize("name", FOR_ZEROS)
def test_these_presets_are_additive(name):
    line = bytes.fromhex(run("encode", name, "--hex", "ff" * 5).stdout)
    assert bytes(byte ^ 0xFF for byte in line).hex() == FOR_ZEROS[name][:10]


def test_jesd204b_from_all_ones_is_litejesd204bs_table():
    """The table has little-endian words, and begins at the second."""
    table = b"".join(x.to_bytes(4, "little") for x in (0xF0002800, 0xC00C2002, 0x02FF802A))
    assert sent("jesd204b:init=0x7fff", count=16)[8:] == table.hex()


def test_the_manuals_first_bytes():
    rows = re.findall(r"^\| `([^`]+)`.*\| `([0-9a-f]{8})` \|$", MANUAL, re.M)
    assert len(rows) == 12
    assert {name: sent(name, count=4) for name, _ in rows} == dict(rows)


def test_flags_override_a_preset():
    assert sent("usb3", "--msb-first-bytes", count=2) == "ffe8"
    assert sent("ccsds-randomiser", "--lsb-first", count=2) == "ff12"
    fed_back = run("encode", "wifi-scrambler", "--self-synchronising", "10000000").stdout
    assert fed_back.strip() == "10000111"
    assert run("encode", "jesd204b", "--additive", "--hex", "ffffffff").stdout.strip() == "fefff9ff"


@pytest.mark.parametrize(
    ("code", "flags", "released", "keys", "meant"),
    [
        (USB3, "", "28c18a7cf923ae01", "form=galois", "ff17c014b2e70282"),
        ("lfsr:g=x^16+x^15+x^13+x^4+1", "", "f0906f6c", "form=galois", "8d76d2c2"),
        (
            "lfsr:g=x^8+x^7+x^5+x^3+1",
            "--msb-first-bytes",
            "1aaf665223",
            "form=fibonacci",
            "ff480ec09a",
        ),
        (
            "lfsr:g=x^15+x^14+1,init=0b100101010000000",
            "--msb-first-bytes",
            "bf038209",
            "init=0xa9,form=delays",
            "03f60834",
        ),
    ],
)
def test_with_no_form_the_warning_leads_to_the_standard(code, flags, released, keys, meant):
    arguments = ["--additive", *flags.split(), "--hex", "0" * len(meant)]
    result = run("encode", code, *arguments)
    assert result.stdout.strip() == released
    assert "warning: No form" in result.stderr
    assert re.search(rf"{meant}.* {keys}, which is", result.stderr)
    mended = run("encode", f"{code.partition(',')[0]},{keys}", *arguments)
    assert mended.stdout.strip() == meant
    assert "warning" not in mended.stderr


@pytest.mark.parametrize(
    ("command", "warns"),
    [
        ("info lfsr:g=x^7+x^4+1", True),
        ("decode lfsr:g=x^7+x^4+1 --additive 1", True),
        ("encode lfsr:g=x^7+x^4+1,init=5 1", True),
        ("encode lfsr:g=x^58+x^39+1 1", False),
        ("encode lfsr:g=x^17+x^12+1,init=0 1", False),
        ("info lfsr:g=x^7+x^4+1,form=delays", False),
        ("info prbs7:init=1", False),
        ("generate lfsr:g=x^7+x^4+1 --cores sequence", True),
        ("generate lfsr:g=x^7+x^4+1 --cores scrambler --additive", True),
        ("generate lfsr:g=x^7+x^4+1 --cores scrambler", False),
    ],
)
def test_the_warning_comes_where_the_seed_matters(command, warns, tmp_path):
    name, *arguments = command.split()
    result = quickly(tmp_path, *arguments) if name == "generate" else run(name, *arguments)
    assert result.stderr.count("warning: No form") == warns


def test_a_folder_speaks_in_the_form_given(tmp_path):
    result = quickly(tmp_path, f"{USB3},form=galois", "--cores", "sequence", "--name", "u")
    assert "ff17c014b2e70282" in result.stderr
    for name in ("u_sequence.v", "datasheet.html"):
        text = (tmp_path / name).read_text().lower()
        assert all(x in text for x in ("galois", "0xffff", "ff17c014b2e70282"))
    stored = json.loads((tmp_path / "manifest.json").read_text())["code"]
    assert (stored["form"], stored["g"], stored["init"]) == ("galois", "0x10039", "0xffff")
    assert stored["kind"] != "lfsr"  # which a released reader would take for delays
    assert "ff17c014b2e70282" in run("verify", tmp_path, "--sim", "amaranth", "--clocks", 20).stderr
    facts = run_json("info", tmp_path)
    assert (facts["form"], facts["g"], facts["init"]) == ("galois", 0x10039, 0xFFFF)


@pytest.mark.parametrize("flags", [[], ["--self-synchronising", "--lsb-first"]])
def test_a_presets_folder_is_made_again_as_it_was(flags, tmp_path, monkeypatch):
    quickly(tmp_path / "a", "ccsds-randomiser:period=131071", "--cores", "scrambler", *flags)
    text = (tmp_path / "a" / "ccsds_randomiser_scrambler.v").read_text()
    assert ("Additive" in text) == (not flags)
    quickly(tmp_path / "b", tmp_path / "a")
    (tmp_path / "c").mkdir()
    monkeypatch.chdir(tmp_path / "c")
    run(*shlex.split(re.search(r"xorweave (generate .*)", text)[1]), "--no-verify")
    for folder in "bc":
        assert (tmp_path / folder / "ccsds_randomiser_scrambler.v").read_text() == text
    data = ["--hex", "a5a5a5a5"]
    direct = run("encode", "ccsds-randomiser:period=131071", *flags, *data)
    assert run("encode", tmp_path / "a", *data).stdout == direct.stdout


@pytest.mark.parametrize("name", [x for x in FOR_ZEROS if "init" not in x and "=13" not in x])
def test_starts_finds_the_preset(name):
    facts = run_json("info", f"lfsr:starts=0x{FOR_ZEROS[name]}")
    assert load_code(facts["preset"]) == load_code(name)
    assert facts["form"] == run_json("info", name)["form"]
    assert facts["first_bytes"] == FOR_ZEROS[name][:16]


@pytest.mark.parametrize(
    ("keys", "found"),
    [
        ("starts=0xff17c014b2e70282", "usb3"),
        ("starts=0xFF, 0x17, 0xC0, 0x14", "usb3"),
        ("starts=[0x3, 0xf6, 0x8, 0x34]", "dvb-scrambler"),
        ("starts=0x1c71b91ba9", "ccsds-randomiser:period=131071"),
        ("g=x^16+x^15+x^13+x^4+1,starts=0x8d76d2c2", "sata"),
        ("g=x^7+x^4+1,form=delays,starts=0000111", "wifi-scrambler"),
        ("starts=0xffbfffcfffebfff0", "prbs15"),
    ],
)
def test_ways_to_give_the_first_output(keys, found):
    assert run_json("info", f"lfsr:{keys}")["preset"] == found


@pytest.mark.parametrize(
    ("keys", "meant"),
    [
        ("g=x^16+x^15+x^13+x^4+1,starts=0xC2D2768D", "8d76d2c2"),  # SATA's first dword
        ("starts=0xCED8C653_9894BD6C", "6cbd949853c6d8ce"),  # PCI Express 3, lane 0
        ("starts=0xc00e48ff", "ff480ec0"),  # CCSDS's, whose bytes go top bit first
    ],
)
def test_a_little_endian_word_draws_a_warning(keys, meant):
    assert f"backwards: write starts=0x{meant}." in run("encode", f"lfsr:{keys}", "1").stderr
    right = keys.partition("0x")[0] + f"0x{meant}"
    assert "warning" not in run("encode", f"lfsr:{right}", "1").stderr


def test_bytes_with_commas_are_no_word():
    assert "warning" not in run("encode", "lfsr:starts=0x6c,0x19,0xa9,0xcf", "1").stderr


def test_info_names_a_preset_with_another_seed():
    text = run("info", "lfsr:starts=0x6c19a9cf6855f4a3").stdout
    assert "wifi-scrambler:init=0x5d" in text


@pytest.mark.parametrize("name", ["wifi-scrambler:", "ble:", "lfsr:g=x^7+x^4+1,form=galois,"])
def test_a_seed_that_looks_binary_draws_a_warning(name):
    result = run("info", f"{name}init=0000011", "--json")
    assert json.loads(result.stdout)["init"] == 11 and "write 0b0000011" in result.stderr
    assert "write 0b1011101" in run("info", f"{name}init=1011101", status=2).stderr
    assert "warning" not in run("info", f"{name}init=0b0000011").stderr


def test_few_spare_bits_draw_a_warning():
    assert "by chance" in run("info", "lfsr:g=x^9+x^5+1,starts=00000111101111100010").stderr


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("ble", "needs channel=, which is 0 to 39"),
        ("ble:channel=40", "0 to 39"),
        ("pcie3:lane=1,init=5", "cannot be combined"),
        ("ccsds-randomiser:period=256", "255 or 131071"),
        ("lfsr:form=galois", "needs g= or starts="),
        ("usb3:form=delays", "no key"),
        ("usb3 --additive --self-synchronising", "only one of"),
        ("hamming:m=3 --self-synchronising", "only to a sequence"),
        ("lfsr:g=x^7+x^4+1,form=gallois", "delays or galois or fibonacci"),
        ("lfsr:g=x^7+x^4,form=galois", "x^7 + x^4 has no constant term"),
        ("lfsr:g=x^7+x^4+1,form=galois,init=128", "init"),
        ("lfsr:g=0,starts=0110", "degree"),
        ("lfsr:starts=ff17", "after 0x"),
        ("lfsr:starts=0xff1", "two hex digits"),
        ("lfsr:starts=", "1 to 16,384 bits"),
        ("lfsr:starts=0x0000", "all the same"),
        ("lfsr:starts=0xff17", "give more"),
        ("lfsr:starts=0x235e6e3ee1461b77", "settle no register"),
        ("lfsr:starts=0xC2D2768D,0x1F26B368", "write starts=0x8d76d2c268b3261f"),
        ("lfsr:starts=0xff17c014,init=1", "cannot be combined"),
        ("lfsr:g=x^7+x^4+1,starts=0110", "at least 7"),
        ("lfsr:g=x^7+x^4+1,starts=0000111", "fits both"),
        ("lfsr:g=x^16+x^15+x^13+x^4+1,starts=0xc2d2768d1f26b368", "in the order sent"),
        ("lfsr:g=x^16+x^5+x^4+x^3+1,form=delays,starts=0xff17c014b2e7", "with form=delays"),
    ],
)
def test_refusals(arguments, reason):
    assert reason in run("encode", *arguments.split(), "1010", status=2).stderr


def from_manual(standard):
    """The CODE and flags in the manual's table of other standards."""
    code, flags = re.search(rf"^\| {standard}.* \| `(.*)` \| `(.*)` \|$", MANUAL, re.M).groups()
    return [code, *flags.split()]


def test_displayport():
    assert sent(*from_manual("DisplayPort"), count=32) == FOR_ZEROS["usb3"]


@pytest.mark.parametrize(
    ("standard", "printed", "bits"),
    [
        ("IEEE 802.15.4g", "x^9+x^5+1", "000011110111000010110011011011"),
        ("NICAM", "x^9+x^4+1", "00000111101111100010"),
    ],
)
def test_standards_that_number_their_stages_backwards(standard, printed, bits):
    """The bits are the standards' own, as public tests quote them."""
    code, *_ = from_manual(standard)
    assert run("encode", code, "--additive", "0" * len(bits)).stdout.strip() == bits
    assert load_code(f"lfsr:g={printed},starts={bits}") == load_code(code)
    first_bytes = f"{int(bits[:16], 2):04x}"
    keys = code.removeprefix("lfsr:").replace("^", r"\^").replace("+", r"\+")
    assert re.search(rf" {first_bytes}\w+  {keys}", run("info", f"lfsr:g={printed}").stderr)


def test_nxdn():
    """The symbols whose signs DSD-FME inverts."""
    inverted = [2, 5, 6, 7, 10, 12, 14, 16, 17, 22, 23, 25, 26, 27, 28, 30, 33, 34, 36, 37, 38]
    bits = run("encode", *from_manual("NXDN"), "0" * 40).stdout.strip()
    assert [place for place, bit in enumerate(bits) if bit == "1"] == inverted


def test_il2p():
    """The specification's first example, as Dire Wolf's tests have it. It is self-synchronising."""
    plain, line = "2ba1122425776b2b5468252a27", "26574d57f196cc8542e724f72e"
    assert run("encode", *from_manual("IL2P"), "--hex", plain).stdout.strip() == line


def test_lora_from_its_table():
    """Its register steps once a byte, so bit by bit it obeys g(x^8), in either bit order."""
    table = "fffefcf8f0e1c2850b172f5ebc78f1e3c68d1a3468d0a04080010204081123478e1c3871e2c4"
    assert sent(f"lfsr:starts=0x{table[:48]}", "--additive", count=len(table) // 2) == table
    assert "either bit order" in run("encode", f"lfsr:starts=0x{table}", "1").stderr
