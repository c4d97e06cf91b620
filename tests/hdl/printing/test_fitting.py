"""The cores in VHDL, in each reset style, and under other names."""

import random
import re

import pytest
from core_cases import CASES, cores_of
from printed import Run, clocked, traces

from support import verilator
from xorweave import XorweaveError, load_code
from xorweave.hdl import Decoder, Encoder, StreamEncoder, to_verilog, to_vhdl
from xorweave.hdl.printing.interface import RESET_STYLES, final_names
from xorweave.output.printing import usual_ports

QUICK = ["pipelined", "rs", "crc serial"]
SLOW = [case for case in CASES if case not in QUICK][::3]


def port_names(core, module, *, language="verilog", reset_style="sync", ports=None):
    style = reset_style if core.clocked else "sync"
    return final_names(usual_ports(core), module, language, style, ports)


def random_steps(core, names, low):
    draw, vectors = random.Random(0), []
    inputs = [port for port in core.ports() if port.direction == "input"]
    for clock in range(150 if core.clocked else 20):
        given = {port.name: draw.getrandbits(len(port.value)) for port in inputs}
        if "s_axis_tlast" in given:
            # Whole words at first, so that a decoder has work.
            beats = getattr(core, "message_beats" if "encoder" in core.kind else "word_beats", 5)
            if clock < 100:
                given["s_axis_tvalid"] = given["m_axis_tready"] = 1
            given["s_axis_tlast"] = int(clock % beats == beats - 1)
        given |= {"rst": (clock == 120) ^ low} if core.clocked else {}
        vectors.append({names[name]: value for name, value in given.items()})
    return clocked(vectors) if core.clocked else vectors


@pytest.mark.parametrize(
    "cases",
    [QUICK, pytest.param(SLOW, marks=pytest.mark.slow)],
    ids=["some", "more"],
)
def test_vhdl_does_what_the_verilog_does(cases, tmp_path):
    """All in one library, too."""
    runs = {"verilog": [], "vhdl": []}
    for index, core in enumerate(core for case in cases for core in cores_of(case)):
        style, module = RESET_STYLES[index % 4], f"{core.kind}{index}"
        names = port_names(core, module, language="vhdl", reset_style=style)
        steps = random_steps(core, names, style.endswith("low"))
        widths = {"clk": 1, "rst": 1} | {port.name: len(port.value) for port in core.ports()}
        inputs = {final: widths[name] for name, final in names.items() if final in steps[0]}
        outputs = {final: widths[name] for name, final in names.items() if final not in inputs}
        for language, printer in (("verilog", to_verilog), ("vhdl", to_vhdl)):
            text = printer(core, module, reset_style=style)
            runs[language].append(Run(module, text, inputs, outputs, steps))
    wanted = traces("verilog", runs["verilog"], tmp_path)
    for standard in ("93", "08"):
        for module, rows in traces("vhdl", runs["vhdl"], tmp_path, standard=standard).items():
            # What is unknown in Verilog comes from a buffer that is not yet written.
            pattern = "\n".join(wanted[module]).replace("x", ".")
            assert re.fullmatch(pattern, "\n".join(rows)), module


def pipelined():
    return Decoder(load_code("hamming:m=3"), stages=1)


def header(text):
    return " ".join(" ".join(re.findall(r"^(?://|--)(.*)", text.split("\n\n")[0], re.M)).split())


def test_headers_follow_names_and_reset():
    options = {"reset_style": "async-low", "ports": {"clk": "clk_i", "en": "ce", "data": "data_o"}}
    text = header(to_verilog(pipelined(), remarks=["  --port en=ce"], **options))
    assert text == header(to_vhdl(pipelined(), remarks=["  --port en=ce"], **options))
    assert "rst_n clears only the valid flags, whatever ce is" in text
    assert "Reset: rst_n is asynchronous, active low. Release it in step with clk_i." in text
    assert text.endswith("Port names: clk_i for clk, ce for en, data_o for data. --port en=ce")
    assert not re.search("Reset:|Port names", to_verilog(pipelined()))


def test_ports_may_swap_names_or_take_those_of_inner_signals(tmp_path):
    core = StreamEncoder(load_code("cyclic:n=7,g=0xb"))
    inner = re.findall(r"^  (?:reg|wire) +(?:\[.*?\] )?(\w+)", to_verilog(core), re.M)
    renames = {
        "clk": "rst",
        "rst": "clk",
        "s_axis_tdata": inner[0],
        "m_axis_tdata": inner[1].upper(),
    }
    found = []
    for language, printer, ports in [
        ("verilog", to_verilog, {}),
        ("verilog", to_verilog, renames),
        ("vhdl", to_vhdl, renames),
    ]:
        names = port_names(core, "coder", language=language, ports=ports)
        plain = random_steps(core, {name: name for name in names}, False)
        steps = [{names[name]: value for name, value in step.items()} for step in plain]
        outputs = {final: 1 for final in names.values() if final not in steps[0]}
        text = printer(core, "coder", ports=ports)
        run = Run("coder", text, dict.fromkeys(steps[0], 1), outputs, steps)
        found.append(traces(language, [run], tmp_path))
    assert found[0] == found[1] == found[2]


def test_lint_is_silent_on_an_asynchronous_reset(tmp_path):
    (tmp_path / "block.v").write_text(
        to_verilog(cores_of("rs")[-1], "block", reset_style="async-low")
    )
    linted = verilator(tmp_path, "--lint-only", "-Wall", "--quiet", "block.v")
    assert (linted.returncode, linted.stdout + linted.stderr) == (0, "")


def test_the_reset_keeps_its_usual_name_as_a_key():
    def reset(**ports):
        return port_names(pipelined(), "m", reset_style="sync-low", ports=ports)["rst"]

    assert [reset(), reset(rst="a"), reset(rst_n="b")] == ["rst_n", "a", "b"]
    combinational = Encoder(load_code("hamming:m=3"))
    assert to_verilog(combinational, reset_style="async-low") == to_verilog(combinational)


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        ("m", {"ports": {"recieved": "x"}}, "no port 'recieved'.*Did you mean received"),
        ("m", {"ports": {"en": "data"}}, "en and data would both be named data"),
        ("m", {"ports": {"en": "rst_n"}, "reset_style": "sync-low"}, "both be named rst_n"),
        ("m", {"ports": {"rst": "a", "rst_n": "b"}, "reset_style": "sync-low"}, "renamed twice"),
        ("m", {"ports": {"en": "input"}}, "keyword"),
        ("m", {"ports": {"en": "a); //"}}, "no Verilog identifier"),
        ("m", {"ports": {"en": "m"}}, "its module's name"),
        ("module", {}, "keyword"),
    ],
)
def test_bad_names(module, options, message):
    for function in (port_names, to_verilog, to_vhdl):
        with pytest.raises(XorweaveError, match=message):
            function(pipelined(), module, **options)


@pytest.mark.parametrize("write", [to_verilog, to_vhdl])
def test_an_unknown_reset_style(write):
    with pytest.raises(XorweaveError, match="one of sync, sync-low, async, async-low"):
        write(pipelined(), "m", reset_style="low")


@pytest.mark.parametrize(
    ("module", "ports", "message"),
    [
        ("_ecc", {}, "no VHDL identifier"),
        ("ecc__decoder", {}, "no VHDL identifier"),
        ("Entity", {}, "a word of VHDL"),
        ("DATA", {}, "its module's name, as VHDL ignores case"),
        ("m", {"received": "in"}, "a word of VHDL"),
        ("m", {"received": "std_logic"}, "standard libraries"),
        ("m", {"received": "Data"}, "VHDL ignores case"),
    ],
)
def test_names_that_only_verilog_takes(module, ports, message):
    assert f"module {module} (" in to_verilog(pipelined(), module, ports=ports)
    with pytest.raises(XorweaveError, match=message):
        to_vhdl(pipelined(), module, ports=ports)


def test_kept_cells_carry_each_vendors_attribute():
    core = Encoder(load_code("secded:k=16"))
    text = to_verilog(core)
    cells = text.count("endmodule") - 1
    assert 0 < cells == text.count('(* keep_hierarchy = "yes", syn_hier = "hard" *)\nmodule')
    assert cells == text.count("(* syn_keep = 1 *) output wire o")
    text = to_vhdl(core)
    assert cells == text.count('attribute keep_hierarchy of rtl : architecture is "yes";')
    assert cells == text.count('attribute syn_hier of rtl : architecture is "hard";')
    assert cells == text.count("attribute syn_keep of o_int : signal is true;")
