"""What puts a folder into a project: the vendors' scripts, the instantiation, the ports."""

import html
import json
import re
import shutil
import subprocess

import pytest

from support import quickly, require, require_ghdl, require_icarus
from xorweave import XorweaveError
from xorweave.formats.manifest import parse_manifest, read_manifest

FITTED = (
    "cyclic:n=7,g=0xb --name c --cores encoder,stream_encoder --asic --width 2 "
    "--reset-style async-low --module encoder=enc --port clk=clk_i --port codeword=word_o"
)
# Each takes only what its vendor's manual gives it. Vivado's files are a list.
STAND_INS = r"""
proc found {tool file} { puts "$tool [file tail $file] [file isfile $file]" }
proc read_verilog {files} { foreach file $files { found verilog $file } }
proc read_vhdl {files} { foreach file $files { found vhdl $file } }
proc set_global_assignment {flag name file} { found "$flag $name" $file }
lassign $argv folder script
set ::quartus(qip_path) $folder
set before [info globals]
source [file join $folder $script]
if {[llength [info globals]] != [llength $before] + 1} { error "it left a variable" }
"""


@pytest.fixture(scope="module", params=["verilog", "vhdl"])
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project") / 'a b [exit 3] $x {"; #'
    quickly(folder, *FITTED.split(), "--language", request.param)
    return folder


def language_of(folder):
    return read_manifest(folder).design.fit.language


@pytest.mark.parametrize("script", ["c_vivado.tcl", "c.qip"])
def test_a_script_names_each_source_from_anywhere(script, folder):
    require(shutil.which("tclsh"), "Tcl")
    (folder.parent / "run.tcl").write_text(STAND_INS)
    said = subprocess.check_output(
        ["tclsh", "run.tcl", folder.name, script], cwd=folder.parent, text=True
    )
    language = language_of(folder)
    tool = language if script.endswith("tcl") else f"-name {language.upper()}_FILE"
    suffix = {"verilog": "v", "vhdl": "vhd"}[language]
    assert said.splitlines() == [f"{tool} {x}.{suffix} 1" for x in ("enc", "c_stream_encoder")]


def test_the_instantiations_compile_side_by_side(folder):
    page = (folder / "datasheet.html").read_text()
    pasted = [html.unescape(x) for x in re.findall(r"<pre><code>(.*?)</code>", page, re.DOTALL)]
    assert len(pasted) == 2
    sources = (folder / "c.f").read_text().split()
    if language_of(folder) == "verilog":
        require_icarus()
        head = "`default_nettype none\nmodule top(input wire clk_i, input wire rst_n);\n"
        (folder / "top.v").write_text(f"{head}{''.join(pasted)}endmodule\n")
        command = ["iverilog", "-g2005", "-Wportbind", "-t", "null", *sources, "top.v"]
    else:
        require_ghdl()
        signals, instances = zip(*(text.split("-- After it:") for text in pasted), strict=True)
        (folder / "top.vhd").write_text(
            "library ieee; use ieee.std_logic_1164.all;\n"
            "entity top is port (clk_i, rst_n : std_logic); end;\n"
            f"architecture a of top is\n{''.join(signals)}begin\n{''.join(instances)}end;\n"
        )
        command = ["ghdl", "-s", "--std=93", *sources, "top.vhd"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


def declared_ports(text):
    """From the first module or entity of a file."""
    ports = re.search(r"^(?:module|entity) .*?^ *\);", text, re.DOTALL | re.MULTILINE)[0]
    verilog = r"^ +(?P<way>in|out)put +(?:wire|reg) +(?:\[(?P<top>\d+):0\])? *(?P<name>\w+)"
    vhdl = r"^ +(?P<name>\w+) *: (?P<way>in|out) +std_logic(?:_vector\((?P<top>\d+))?"
    return [
        {"name": x["name"], "direction": x["way"] + "put", "width": int(x["top"] or 0) + 1}
        for x in re.finditer(f"{verilog if ports[0] == 'm' else vhdl}", ports, re.MULTILINE)
    ]


def test_the_manifest_has_the_ports_of_each_file(folder):
    text = (folder / "manifest.json").read_text()
    modules = json.loads(text)["modules"]
    assert [each["name"] for each in modules.values()] == ["enc", "c_stream_encoder"]
    for module in modules.values():
        (file,) = folder.glob(f"{module['name']}.v*")
        assert module["ports"] == declared_ports(file.read_text())
    assert read_manifest(folder).text() == text


def test_a_damaged_port_is_named(folder):
    stored = json.loads((folder / "manifest.json").read_text())
    stored["modules"]["encoder"]["ports"][1]["width"] = "7"
    with pytest.raises(XorweaveError, match=r"modules\.encoder\.ports\[1\]\.width cannot be"):
        parse_manifest(json.dumps(stored).encode(), "it")
