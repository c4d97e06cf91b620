"""The ports of someone else's module, as a simulator reads them."""

import json
import logging
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from xorweave.common.errors import InputError, MissingToolError
from xorweave.common.tools import complaint, copy_sources, link_includes, scratch_folder
from xorweave.hdl.synthesis.yosys import Sources

from ..simulators.icarus import Icarus
from ..simulators.locate import BrokenToolError, environment, is_installed, run_program
from ..simulators.simulation import TRIAL, UnbuildableError
from ..simulators.verilator import LENIENT

_TIMEOUT = 300

_log = logging.getLogger(__name__)


class ModulePort(NamedTuple):
    """One port of a module. `indices` number its bits as declared, from the lowest bit up."""

    direction: str  # input, output or inout
    indices: range

    @property
    def width(self) -> int:
        return len(self.indices)


def module_ports(design: Sources) -> dict[str, ModulePort]:
    """The ports of the top module. Verilator reads the most SystemVerilog, so it is asked first."""
    try:
        return _by_verilator(design)
    except MissingToolError as error:
        if not is_installed("icarus"):
            raise
        if isinstance(error, BrokenToolError):
            _log.warning("reading the ports with icarus: %s", error)
    try:
        return _by_icarus(design)
    except UnbuildableError:
        Icarus.require_working()
        raise


def _by_verilator(design: Sources) -> dict[str, ModulePort]:
    command = ["verilator", "--json-only", *LENIENT, "--top-module", design.top]
    command += ["--json-only-output", "output", "--Mdir", "."]
    command += [f"-G{name}={value}" for name, value in design.parameters.items()]
    try:
        tree = _output("verilator", design, command, [*command, "+1364-2005ext+v"])
    except UnbuildableError as error:
        if design is TRIAL:
            raise BrokenToolError(
                f"verilator is broken or too old, as it fails on a module of one wire: {error}"
            ) from None
        _by_verilator(TRIAL)
        raise
    return dict(_ports_in(json.loads(tree)))


def _by_icarus(design: Sources) -> dict[str, ModulePort]:
    """Reads the ports from the program that Icarus compiles, where the top's scope lists them."""
    command = ["iverilog", "-o", "output", "-s", design.top]
    command += [f"-P{design.top}.{name}={value}" for name, value in design.parameters.items()]
    program = _output("icarus", design, [*command, "-g2012"], [*command, "-g2005"])
    # Any other module's scope goes on to name its parent.
    scopes = re.split(r"(?m)^S_\w+ \.scope ", program)
    top = "".join(each for each in scopes if re.match(r'module, "[^"]*" "[^"]*" \d+ \d+;', each))
    declared = re.findall(r'\.(?:net|var)\S* "([^"]*)", (-?\d+) (-?\d+)', top)
    spans = {name: _span(int(left), int(right)) for name, left, right in declared}
    return {
        name: ModulePort(direction.lower(), spans.get(name, range(int(width))))
        for direction, width, name in re.findall(r'\.port_info \d+ /(\w+) (\d+) "([^"]*)"', top)
    }


def _output(tool: str, design: Sources, *commands: Sequence[str]) -> str:
    """The file named output, from the first command that makes it.

    A .v file may be SystemVerilog, or old Verilog that uses newer keywords as names.
    """
    with scratch_folder() as folder:
        files = [f"-I{name}" for name in link_includes(design.includes, folder)]
        files += copy_sources(design.sources, folder)
        variables = environment(tool, folder, compiles=False)
        logs = []
        for command in commands:
            status, log = run_program(tool, [*command, *files], folder, variables, _TIMEOUT)
            if not status and (folder / "output").exists():
                return (folder / "output").read_text(errors="replace")
            logs.append(log)
    raise UnbuildableError(f"cannot read the module {design.top}:\n{complaint(logs[0])}")


def _span(left: int, right: int) -> range:
    return range(right, left + 1) if left >= right else range(right, left - 1, -1)


def _ports_in(tree: dict[str, Any]) -> Iterator[tuple[str, ModulePort]]:
    nodes = {node["addr"]: node for node in _nodes_in(tree) if "addr" in node}

    def span(text: str) -> range:
        return _span(*map(int, text.strip("[]").split(":")))

    def indices(address: str, port: str) -> range:
        """The indices of a type's bits. A struct, or an array of vectors, is numbered from 0."""
        node = nodes[address]
        kind = node["type"]
        if kind == "BASICDTYPE" and node["keyword"] not in ("real", "string"):
            return span(node.get("range", "0:0"))
        if kind == "PACKARRAYDTYPE":
            outer, inner = span(node["declRange"]), indices(node["refDTypep"], port)
            return outer if len(inner) == 1 else range(len(outer) * len(inner))
        if kind in ("STRUCTDTYPE", "UNIONDTYPE") and node.get("packed"):
            members = [len(indices(member["dtypep"], port)) for member in node["membersp"]]
            return range(sum(members) if kind == "STRUCTDTYPE" else max(members))
        if kind in ("REFDTYPE", "ENUMDTYPE", "PARAMTYPEDTYPE"):
            return indices(node.get("refDTypep") or node["dtypep"], port)
        raise InputError(f"the port {port} is no packed vector of bits, so it cannot be connected")

    for each in tree["modulesp"][0].get("stmtsp", []):
        if each["type"] == "VAR" and each.get("direction", "NONE") != "NONE":
            port = ModulePort(each["direction"].lower(), indices(each["dtypep"], each["name"]))
            yield each["name"], port


def _nodes_in(node: dict[str, Any]) -> Iterator[dict[str, Any]]:
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += [child for each in node.values() if isinstance(each, list) for child in each]
