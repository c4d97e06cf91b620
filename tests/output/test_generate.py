import json
import shlex
import subprocess
import sys

import pytest

from support import SAMPLES, quickly, require_icarus, run, run_json, sample
from xorweave import XorweaveError, generate, load_code
from xorweave.formats.manifest import read_manifest
from xorweave.output import precheck


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def test_each_estimate_names_its_family(tmp_path):
    """An iCE40 has no LUT RAM, so it takes block RAMs where an ECP5 takes more LUTs."""
    asked = "generate", "conv:g=7/5", "--cores", "soft_decoder", "--llr-bits", 3, "--lut", 4
    said = run(*asked, "--name", "v", "--effort", 0, "--no-verify", "-o", tmp_path).stdout
    entry = read_manifest(tmp_path).cores["soft_decoder"]
    ice40, ecp5 = entry.estimates["ice40"], entry.estimates["ecp5"]
    # Yosys gives 320 LUTs and 4 block RAMs, and 585 and none.
    assert (ice40.luts, ecp5.luts) == pytest.approx((320, 585), rel=0.1)
    assert (ice40.brams, ecp5.brams, entry.size) == (4, 0, ice40.luts)
    assert f"v_soft_decoder {ice40.luts} with 4 block RAMs, for ice40." in said
    assert f"v_soft_decoder {ecp5.luts}, for ecp5." in said
    sheet = (tmp_path / "datasheet.html").read_text()
    assert f"{ice40.luts} with 4 block RAMs on ice40<br>{ecp5.luts} on ecp5" in sheet


@pytest.mark.parametrize(
    ("options", "families"),
    [({}, ["xc7"]), ({"lut": 4, "lut_ram": True}, ["ecp5"]), ({"lut": None}, [])],
)
def test_a_family_that_cannot_take_the_core_gets_no_estimate(tmp_path, options, families):
    how = {"name": "h", "cores": ["stream_decoder"], "sim": None, "effort": 0}
    made = generate(load_code("cyclic:n=7,g=0xb"), tmp_path, **how, **options)
    assert list(made.estimates.get("h_stream_decoder", ())) == families


def test_an_estimate_that_fails_costs_no_file(tmp_path, monkeypatch):
    def broken(core):
        raise RecursionError

    monkeypatch.setattr("xorweave.output.folder.surveys", broken)
    asked = "generate", "hamming:m=3", "--cores", "encoder", "--name", "h", "--no-verify"
    result = run(*asked, "-o", tmp_path, "--json")
    made = json.loads(result.stdout)
    assert (made["luts"], made["estimates"]) == ({"h_encoder": 3}, {"h_encoder": {}})
    assert "estimating them failed (RecursionError)" in result.stderr
    assert (tmp_path / "h_encoder.v").exists()


def test_the_main_job(tmp_path):
    output = run("generate", "cyclic:n=7,g=0xb", "-o", tmp_path, "--name", "ham", "--effort", 0.1)
    cores = [
        "encoder",
        "syndrome",
        "decoder",
        "stream_encoder",
        "stream_syndrome",
        "stream_decoder",
    ]
    assert sorted(path.name for path in tmp_path.glob("*.v")) == sorted(
        f"ham_{core}.v" for core in cores
    )
    assert output.stdout.count(": passed") == 6 and "all 128 inputs" in output.stdout
    assert "LUTs, estimated: ham_encoder 3, ham_syndrome 3, ham_decoder" in output.stdout
    assert "g(x) = x^3 + x + 1" in output.stderr
    assert json.loads((tmp_path / "manifest.json").read_text())["format"] == 1
    header = (tmp_path / "ham_decoder.v").read_text().partition("\nmodule")[0]
    assert all(
        fact in header
        for fact in (
            "n = 7, k = 4, d = 3",
            "Layout:",
            "Bit order:",
            "Latency:",
            "xorweave generate",
        )
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        "h.txt --extend --shorten 0 --invert auto --stages 1 --lut none --msb-first --firmware",
        "CRC-16/XMODEM --width 16",
        "rs:n=7,k=3 --interleave 2 --erasures --cores stream_decoder",
        "rds:offset=C' --lsb-first --cores encoder",
    ],
)
def test_a_folder_can_be_made_again_from_its_header_or_its_manifest(
    arguments, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "h.txt").write_text("0111100\n1011010\n1101001\n")
    first, *rest = arguments.split()
    quickly("first", tmp_path / first if first == "h.txt" else first, *rest)
    made = contents(tmp_path / "first")
    assert not any(str(tmp_path).encode() in content for content in made.values())
    header = next(
        content for name, content in made.items() if name.endswith(".v") and "/" not in name
    ).decode()
    command = next(
        line[3:] for line in header.splitlines() if line.startswith("//   xorweave generate")
    )
    run(*shlex.split(command)[1:-1], "second", "--no-verify")
    (tmp_path / "h.txt").unlink()
    run("generate", "first/manifest.json", "-o", "third", "--no-verify")
    assert contents(tmp_path / "second") == made == contents(tmp_path / "third")


@pytest.mark.slow
def test_the_bytes_do_not_depend_on_the_process(tmp_path, monkeypatch):
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        command = [
            "generate",
            "bch:n=15,t=2",
            "--width",
            "4",
            "--decoder",
            "algebraic",
            "--effort",
            "0.05",
            "--no-verify",
            "-o",
            tmp_path / seed,
        ]
        subprocess.run(
            [sys.executable, "-m", "xorweave", *command], check=True, capture_output=True
        )
    assert contents(tmp_path / "1") == contents(tmp_path / "2")


def test_flags_override_a_manifest(tmp_path):
    quickly(
        tmp_path, "golay:n=23", "--cores", "decoder,stream_encoder", "--stages", 2, "--width", 4
    )
    quickly(tmp_path, tmp_path / "manifest.json", "--cores", "decoder", "--burst", 3)
    options = json.loads((tmp_path / "manifest.json").read_text())["options"]
    assert (options["stages"], options["burst"], options["correct"]) == (2, 3, None)
    assert [path.name for path in tmp_path.glob("*.v")] == ["golay_23_12_decoder.v"]


def test_says_which_cores_it_left_out(tmp_path):
    left_out = run_json("generate", "CRC-5/USB", "-o", tmp_path, "--no-verify", "--effort", 0)[
        "left_out"
    ]
    assert left_out.keys() == {"append", "check"} and "no agreed place" in left_out["check"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("hamming:m=3 --name module", "keyword"),
        ("hamming:m=3 --name logic", "keyword"),
        ("hamming:m=3 --name 3x", "no Verilog identifier"),
        ("hamming:m=3 --name ../x", "no Verilog identifier"),
        ("hamming:m=3 --cores encodr", "Did you mean encoder"),
        ("hamming:m=3 --cores stream_decoder", "needs a polynomial code"),
        ("bch:n=15,t=2 --extend --interleave 2 --cores stream_decoder", "extended words"),
        ("hamming:m=3 --width 4", "--width applies to none"),
        ("hamming:m=3 --correct 2", "the most is 1"),
        ("hamming:m=3 --stages 65", "from 0 to 64"),
        ("secded:k=64 --max-depth 1", "needs 2 levels"),
        ("secded:k=8 --invert 0xa00 --msb-first", "could be read two ways"),
        ("secded:k=8 --invert 101", "needs 13 for the word or 5"),
        ("CRC-32 --extend", "does not apply to a CRC"),
        ("CRC-32 --firmware --cores step", "binary block code"),
        ("dvb-rs --cores decoder", "the limit is"),
        ("pocsg", "Did you mean pocsag"),
        ("missing.txt", "no file missing.txt"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(arguments, message, tmp_path):
    assert message in quickly(tmp_path / "out", *arguments.split(), status=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_failed_check_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("xorweave.hdl.block.encoder.placed", lambda code, word: word[::-1])
    assert "expected" in run("generate", "hamming:m=3", "-o", tmp_path / "out", status=1).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_words_too_long_for_the_model_are_checked_shortened_and_that_is_said(tmp_path, monkeypatch):
    monkeypatch.setattr(precheck, "_MODEL_SECONDS", 0.2)
    code = load_code("cyclic:n=2000,g=0x805")
    (check,) = generate(code, tmp_path, cores=["stream_decoder"], effort=0, sim="amaranth").checks
    assert "shortened to n =" in check.method and check.subject == "model"
    assert "shortened to n =" in (tmp_path / "datasheet.html").read_text()


def test_the_files_are_checked_and_do_not_depend_on_the_simulator(tmp_path):
    require_icarus()
    code = load_code("hamming:m=3")
    made = generate(code, tmp_path / "a")
    assert [(x.subject, x.words) for x in made.checks] == [("verilog", x) for x in (16, 128, 128)]
    generate(code, tmp_path / "b", sim="amaranth")
    for file in (tmp_path / "a").glob("*.v"):
        assert file.read_bytes() == (tmp_path / "b" / file.name).read_bytes()


@pytest.mark.slow
def test_a_large_rom_does_not_cut_the_check_short(tmp_path):
    options = {"cores": ["decoder"], "decoder": "table", "effort": 0}
    made = generate(load_code("bch:n=24,t=3"), tmp_path, name="b", **options)
    assert made.luts["b_decoder"] > 1000
    (check,) = made.checks
    assert check.words > 500


def test_from_python(tmp_path):
    made = generate(load_code("hamming:m=3"), tmp_path, name="h", cores=["encoder"], lut=4)
    assert made.modules == ["h_encoder"] and all(path.exists() for path in made.files)
    with pytest.raises(XorweaveError, match="lut must be"):
        generate(load_code("hamming:m=3"), tmp_path, name="h", lut=5)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.name for path in SAMPLES.glob("*")) or ["any"])
def test_other_people_s_matrices(name, tmp_path):
    output = run("generate", sample(name), "-o", tmp_path, "--effort", 0.1).stdout
    assert "_encoder: passed" in output and "_syndrome: passed" in output


def test_help_imports_nothing_heavy():
    script = (
        "import sys, xorweave.cli.main; print({'numpy', 'amaranth', 'cocotb', 'rich'} & "
        "set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
