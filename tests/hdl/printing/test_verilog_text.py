"""What an engineer would look for in review."""

import re
import subprocess

import pytest
from amaranth import Module
from amaranth.back import verilog
from amaranth.lib import wiring
from core_cases import CASES, cores_of, mostly_slow
from printed import Run, traces

from support import require_icarus, verilator
from xorweave import load_code
from xorweave.hdl import Decoder, Encoder, StreamEncoder, to_verilog, to_vhdl


@pytest.mark.parametrize("case", mostly_slow())
def test_lint_is_silent(case, tmp_path):
    language = ["1364-2005", "1800-2023"][list(CASES).index(case) % 2]
    for core in cores_of(case):
        text = to_verilog(core, "block")
        (tmp_path / "block.v").write_text(text)
        linted = verilator(
            tmp_path,
            "--lint-only",
            "-Wall",
            "--quiet",
            "--default-language",
            language,
            "block.v",
        )
        assert (linted.returncode, linted.stdout + linted.stderr) == (0, ""), core.kind
        assert set(re.findall(r"lint_off (\w+)", text)) <= {"DECLFILENAME", "UNUSED"}
        assert not re.search(r"\\|\(\* *(top|src)|\.py|\b_\d+_\b|unnamed|always @\*", text)
        assert all(
            name.startswith("block") for name in re.findall(r"^module (\S+)", text, re.MULTILINE)
        )


@pytest.mark.slow
@pytest.mark.parametrize("case", ["matrix", "padded", "fitted ports", "interleaved side by side"])
def test_each_waiver_is_needed(case, tmp_path):
    for core in cores_of(case):
        text = to_verilog(core, "block")
        waived = re.findall(r"lint_off UNUSED \*/(.*?)/\* verilator lint_on", text, re.DOTALL)
        declared = re.sub(r"//.*|\[.*?\]|\b(input|wire|reg)\b", "", "".join(waived))
        (tmp_path / "block.v").write_text(text.replace("lint_off UNUSED", "lint_on UNUSED"))
        linted = verilator(tmp_path, "--lint-only", "-Wall", "block.v")
        warned = re.findall(r"Warning-UNUSED\w*:.*? '(\w+)'", linted.stderr)
        assert set(warned) == set(re.findall(r"\w+", declared))
        assert "DECLFILENAME" not in text.partition("endmodule")[0]


@pytest.mark.parametrize("style", ["sync", "async-low"])
@pytest.mark.parametrize(
    ("case", "copies"),
    [("matrix", {"check": 3}), ("interleaved side by side", {"word_decoder": 2, "solver": 2})],
)
def test_a_part_that_repeats_is_one_module(case, copies, style):
    core = cores_of(case)[-1]
    verilog, vhdl = (write(core, "top", reset_style=style) for write in (to_verilog, to_vhdl))
    for part, count in copies.items():
        assert len(re.findall(rf"^module top_{part}", verilog, re.MULTILINE)) == 1
        assert len(re.findall(rf"^ +top_{part} \w+ \(", verilog, re.MULTILINE)) == count
        assert len(re.findall(rf"^entity top_{part}", vhdl, re.MULTILINE)) == 1
        assert vhdl.count(f"entity work.top_{part} ") == count


def test_a_comparison_is_printed_as_one():
    assert "(size < least)" in to_verilog(cores_of("matrix")[-1])


@pytest.mark.slow
@pytest.mark.parametrize("generation", ["-g2005", "-g2012"])
def test_no_x_at_time_zero(generation, tmp_path):
    require_icarus()
    cores = [
        core
        for case in ("pipelined", "extended", "rs", "crc wide", "interleaved in turn")
        for core in cores_of(case)
    ]
    lines, outputs = [], []
    for index, core in enumerate(cores):
        (tmp_path / f"m{index}.v").write_text(to_verilog(core, f"m{index}"))
        pins = [".clk(1'b0), .rst(1'b0)"] * core.clocked
        for name, direction, value, _ in core.ports():
            lines.append(
                f"wire [{len(value) - 1}:0] {name}{index}{' = 0' * (direction == 'input')};"
            )
            pins.append(f".{name}({name}{index})")
            outputs += [f"{name}{index}"] * (direction == "output")
        lines.append(f"m{index} u{index} ({', '.join(pins)});")
    strobe = "".join(f'initial $strobe("%b", {name});' for name in outputs)
    (tmp_path / "top.v").write_text("\n".join(["module top;", *lines, strobe, "endmodule"]))
    files = sorted(path.name for path in tmp_path.glob("*.v"))
    built = subprocess.run(
        ["iverilog", generation, "-Wall", *files], cwd=tmp_path, capture_output=True, text=True
    )
    assert (built.returncode, built.stderr) == (0, "")
    assert set(
        subprocess.check_output(["vvp", "a.out"], cwd=tmp_path, text=True).replace("\n", "")
    ) == {"0", "1"}


def port_names(text):
    return re.findall(
        r"^  (?:input|output) +(?:wire|reg) +(?:\[\d+:0\] +)?(\w+)", text, re.MULTILINE
    )


def test_ports_come_in_order():
    assert port_names(to_verilog(Decoder(load_code("hamming:m=3"), stages=1))) == (
        [
            "clk",
            "rst",
            "en",
            "in_valid",
            "received",
            "out_valid",
            "data",
            "syndrome",
            "corrected",
            "uncorrectable",
        ]
    )
    axis = [f"{side}_axis_t{name}" for side in "sm" for name in ("data", "valid", "ready", "last")]
    assert port_names(to_verilog(StreamEncoder(load_code("golay:n=23")))) == [
        "clk",
        "rst",
        *axis,
        "framing_error",
    ]


def test_without_luts_there_are_only_expressions():
    text = to_verilog(Encoder(load_code("hamming:m=3"), lut=None))
    assert text.count("endmodule") == 1 and "keep_hierarchy" not in text
    assert text.count(" ^ ") == 5  # one pair is shared; unshared, the three checks take 6 gates


class Wrapper(wiring.Component):
    data: wiring.In(8)
    codeword: wiring.Out(13)

    def elaborate(self, platform):
        m = Module()
        m.submodules.ecc = encoder = Encoder(load_code("secded:k=8"), lut=4)
        m.d.comb += [encoder.data.eq(self.data), self.codeword.eq(encoder.codeword)]
        return m


def test_cores_drop_into_an_amaranth_design():
    assert "keep_hierarchy" in to_verilog(Wrapper(), "mine")
    assert "module mine(" in verilog.convert(Wrapper(), "mine")


def test_a_board_platform_gets_the_cells_as_files(tmp_path):
    class Board:
        def __init__(self):
            self.extra_files = {}
            self.add_file = self.extra_files.__setitem__

    board = Board()
    used = set(re.findall(r"xorweave_xor\d", verilog.convert(Wrapper(), platform=board)))
    assert used and {f"{name}.v" for name in used} == board.extra_files.keys()
    runs = [
        Run(
            x,
            board.extra_files[f"{x}.v"],
            {"i": int(x[-1])},
            {"o": 1},
            [{"i": i} for i in range(4)],
        )
        for x in used
    ]
    assert traces("verilog", runs, tmp_path) == {name: list("0110") for name in used}
