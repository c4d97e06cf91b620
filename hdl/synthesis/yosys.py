"""Reads a design into Yosys, and runs a script on it."""

import json
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xorweave.common.errors import InputError
from xorweave.common.tools import copy_sources

from .vhdl import is_vhdl, synthesised_vhdl
from .yowasp import run_yowasp

_MAX_INCLUDE_BYTES = 1 << 22
_HEADER_SUFFIXES = (".vh", ".svh", ".h", ".inc", ".v", ".sv")
_SETTER = "xorweave_setter"
_COMMENT = re.compile(rb"//.*|/\*[\s\S]*?\*/")
_FUNCTION = re.compile(rb"\bfunction\b(.*?)(?:\bendfunction\b|\Z)", re.DOTALL)
_LOOP = re.compile(rb"\b(?:for|while|repeat)\b")


@dataclass(frozen=True)
class Sources:
    """Verilog or VHDL files by name, and the module at their top.

    A parameter is a number, or a literal in the files' language. GHDL simulates VHDL with the
    `ghdl_flags`, and a clock of `ghdl_period_ns`.
    """

    sources: Mapping[str, bytes]
    top: str
    parameters: Mapping[str, int | str] = field(default_factory=dict)
    includes: Sequence[Path] = ()
    ghdl_flags: Sequence[str] = ("--std=08",)
    ghdl_period_ns: int = 10

    @property
    def is_vhdl(self) -> bool:
        return any(map(is_vhdl, self.sources))

    def in_verilog(self) -> "Sources":
        if not self.is_vhdl:
            return self
        generics = {name: str(value) for name, value in self.parameters.items()}
        text, top = synthesised_vhdl(self.sources, self.top, generics)
        return Sources({f"{top}.v": text}, top)

    def instance(self, pins: str) -> str:
        """An instance of the top in Verilog, under the name dut."""
        settings = ", ".join(f".{name}({value})" for name, value in self.parameters.items())
        module = f"{self.top} #({settings})" if settings else self.top
        return f"{module} dut ({pins});"


def run_yosys(design: Sources, script: str, folder: Path) -> None:
    """Read the design, then run `script`. What one reader refuses goes to the other."""
    design = design.in_verilog()
    files = " ".join(copy_sources(design.sources, folder))
    _copy_headers(design.includes, folder)
    readers = [_own_reader, _slang_reader]
    if design.includes and _loops_in_a_function(design):
        readers.reverse()
    complaints = {}
    for reader in readers:
        commands = f"{reader(design, files, folder)}; tee -q -o was_read log; {script}"
        try:
            return run_yowasp("yosys", ["-q", "-p", commands], folder)
        except InputError as error:
            if (folder / "was_read").exists():
                raise
            complaints[reader] = error
        finally:
            (folder / "was_read").unlink(missing_ok=True)
    raise InputError(
        f"{complaints[_own_reader]}\nWith slang as its reader, {complaints[_slang_reader]}"
    )


def _loops_in_a_function(design: Sources) -> bool:
    """Whether a function has a loop, which Yosys's own reader may take minutes to evaluate."""
    text = _COMMENT.sub(b" ", b"\n".join(design.sources.values()))
    return any(map(_LOOP.search, _FUNCTION.findall(text)))


def _own_reader(design: Sources, files: str, folder: Path) -> str:
    """The commands that read a design with Yosys's own reader."""
    if not design.includes and not design.parameters:
        return f"read_verilog -sv {files}"
    # Someone else's files. Deferred, unused modules are not built; and without implicit wires,
    # SystemVerilog that this reader does not understand is an error, not an undriven net.
    # An instance takes any literal, where chparam loses signs and refuses reals.
    (folder / f"{_SETTER}.v").write_text(f"module {_SETTER}; {design.instance('')} endmodule\n")
    return (
        f"read_verilog -sv -defer -noautowire {files} {_SETTER}.v; hierarchy -top {_SETTER}; "
        f"setattr -mod -set top 1 {_SETTER}/dut %M; delete {_SETTER}; rename -top {design.top}"
    )


def _slang_reader(design: Sources, files: str, folder: Path) -> str:
    """The command that reads a design with slang."""
    settings = [f"{name}={value}" for name, value in design.parameters.items()]
    escaped = [re.sub(r"\W", r"\\\g<0>", setting) for setting in settings]
    (folder / "parameters.f").write_text("".join(f"-G {setting}\n" for setting in escaped))
    return (
        "read_slang -j 1 --single-unit --allow-use-before-declare --relax-enum-conversions "
        "--ignore-assertions --ignore-timing --timescale 1ns/1ps --unroll-limit 100000 "
        "--max-constexpr-steps 100000000 "
        f"-f parameters.f --top {design.top} {files}"
    )


def _copy_headers(includes: Sequence[Path], folder: Path) -> None:
    """Copy the headers in the `includes` to `folder`, as the sandbox does not follow links.

    Headers are often named with one folder, as a/b.svh, so those one level down are copied too.
    """
    for include in includes:
        for header in (*include.glob("*"), *include.glob("*/*.*h")):
            copy = folder / header.relative_to(include)
            wanted = header.suffix in _HEADER_SUFFIXES and header.is_file() and not copy.exists()
            if wanted and header.stat().st_size < _MAX_INCLUDE_BYTES and not copy.parent.is_file():
                copy.parent.mkdir(exist_ok=True)
                shutil.copyfile(header, copy)


def yosys_netlist(design: Sources, script: str, folder: Path) -> dict[str, Any]:
    """The top module after `script`, from Yosys's JSON, which is also left in netlist.json.

    The word FLATTEN in the script flattens the design, kept cells and all.
    """
    flatten = "setattr -mod -unset keep_hierarchy; setattr -unset keep_hierarchy; flatten"
    run_yosys(design, script.replace("FLATTEN", flatten) + "; write_json netlist.json", folder)
    modules = json.loads((folder / "netlist.json").read_text())["modules"]
    return dict(modules[design.top])
