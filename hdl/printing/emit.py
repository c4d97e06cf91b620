"""A component in, a complete Verilog or VHDL file out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from amaranth import Module, Signal
from amaranth.lib import wiring

from xorweave.common.errors import InputError

from ..logic.cells import KEPT_MODULE, KEPT_OUTPUT, Cell, CellLibrary
from ..logic.elaboration import elaborate
from . import verilog, vhdl
from .interface import (
    RESET_STYLES,
    Described,
    Language,
    ResetStyle,
    check_module_name,
    final_names,
    is_asynchronous,
    is_low,
    ports_of,
    require_one_of,
    reset_meaning,
    with_port_names,
)
from .lines import Lines, PortLine, comment, finished, spaced
from .netlist import Netlist, Wire
from .reader import read_netlist

_WAIVED = ("DECLFILENAME", "UNUSED")
_ABOUT_CELLS = "Each of these is one LUT. They are kept so that tools do not undo the sharing."


class _Unit(NamedTuple):
    """A module or entity, ready for either printer."""

    name: str
    netlist: Netlist
    names: dict[Wire | str, str]
    ports: list[PortLine]


class _File(NamedTuple):
    header: list[str]
    top: _Unit
    cells: list[_Unit]


def to_verilog(
    component: wiring.Component,
    name: str | None = None,
    *,
    remarks: Sequence[str] = (),
    reset_style: ResetStyle = "sync",
    ports: Mapping[str, str] | None = None,
) -> str:
    """Verilog-2005 for one of our cores, or for a one-clock component of yours that holds some.

    The XOR networks keep their shape through synthesis. `remarks` end the header. `ports` maps
    the usual names of ports, clk and rst among them, to yours.
    """
    header, top, cells = _file(component, name, "verilog", remarks, reset_style, ports)
    kept = {cell.name for cell in cells}
    paragraphs: list[Lines] = [
        comment(verilog.COMMENT, header),
        [f"/* verilator lint_off {warning} */" for warning in _WAIVED],
        verilog.VerilogModule(top.name, top.netlist, top.names, kept).lines(top.ports),
        comment(verilog.COMMENT, [_ABOUT_CELLS] * bool(cells)),
    ]
    for cell in cells:
        module = verilog.VerilogModule(cell.name, cell.netlist, cell.names, ())
        paragraphs.append(module.cell_lines(cell.ports, KEPT_MODULE))
    paragraphs.append([f"/* verilator lint_on {warning} */" for warning in _WAIVED])
    return finished(verilog.COMMENT, spaced(paragraphs))


def to_vhdl(
    component: wiring.Component,
    name: str | None = None,
    *,
    remarks: Sequence[str] = (),
    reset_style: ResetStyle = "sync",
    ports: Mapping[str, str] | None = None,
) -> str:
    """The same circuit as `to_verilog` gives, in what VHDL-93 and VHDL-2008 both accept."""
    header, top, cells = _file(component, name, "vhdl", remarks, reset_style, ports)
    main = vhdl.VhdlEntity(top.name, top.netlist, top.names, {cell.name for cell in cells})
    paragraphs: list[Lines] = [
        comment(vhdl.COMMENT, header),
        main.entity(top.ports),
        comment(vhdl.COMMENT, [f"{_ABOUT_CELLS} The architecture follows them."] * bool(cells)),
    ]
    for cell in cells:
        entity = vhdl.VhdlEntity(cell.name, cell.netlist, cell.names, (), KEPT_MODULE)
        lines = [*entity.entity(cell.ports, compact=True), *entity.architecture()]
        paragraphs.append([line for line in lines if line])
    return finished(vhdl.COMMENT, spaced([*paragraphs, main.architecture()]))


def _file(
    component: wiring.Component,
    name: str | None,
    language: Language,
    remarks: Sequence[str],
    style: ResetStyle,
    renames: Mapping[str, str] | None,
) -> _File:
    if not isinstance(component, wiring.Component):
        raise InputError(f"to_{language} takes an amaranth.lib.wiring.Component")
    described = component if isinstance(component, Described) else None
    name = name or (f"code_{described.kind}" if described else type(component).__name__)
    check_module_name(name, language)
    require_one_of("the reset style", style, RESET_STYLES)
    ports = ports_of(component)
    library = CellLibrary(name)
    design = elaborate(
        component,
        {port.name: port.value for port in ports if port.direction == "input"},
        {port.name: port.value for port in ports if port.direction != "input"},
        library,
        asynchronous=is_asynchronous(style),
    )
    if design.declares_domain and style != "sync":
        raise InputError(
            f"the reset style cannot be {style}: the design declares its own sync domain"
        )
    netlist, domain = read_netlist(design, reset_low=is_low(style))
    if not (design.uses_domain or (described and described.clocked)):
        domain, style = {}, "sync"
    for instance in netlist.instances:
        if instance.module == name:
            raise InputError(f"the module name {name!r} is that of an instance inside it")

    names = final_names([*domain, *(port.name for port in ports)], name, language, style, renames)
    meaning = reset_meaning("async" if design.declares_domain and design.asynchronous else style)
    lines = [PortLine(names[pin], True, 1, meaning if pin == "rst" else "") for pin in domain]
    for port in ports:
        meaning = with_port_names(port.meaning, names)
        lines.append(
            PortLine(names[port.name], port.direction == "input", len(port.value), meaning)
        )
    wires = domain | netlist.inputs
    top = _Unit(name, netlist, {wires.get(usual, usual): x for usual, x in names.items()}, lines)
    header = [*_facts(described, name, names, style), *remarks]
    return _File(header, top, [_cell(*each) for each in sorted(library.used.items())])


def _facts(
    described: Described | None, module: str, names: Mapping[str, str], style: ResetStyle
) -> list[str]:
    facts = [f"{module}, written by xorweave."]
    if described:
        facts = [with_port_names(fact, names) for fact in described.datasheet()]
        facts[0] = f"{module}: {facts[0]}"
    if style != "sync":
        release = f" Release it in step with {names['clk']}." * is_asynchronous(style)
        facts.append(f"Reset: {names['rst']} is {reset_meaning(style)}.{release}")
    usual = {"rst": "rst_n"} if is_low(style) else {}
    renamed = [f"{y} for {x}" for x, y in names.items() if y != usual.get(x, x)]
    return facts + [f"Port names: {', '.join(renamed)}."] * bool(renamed)


def _cell(name: str, cell: Cell) -> _Unit:
    inputs, output = Signal(cell.inputs), Signal(attrs=KEPT_OUTPUT)
    m = Module()
    m.d.comb += output.eq(cell.function(inputs))
    netlist, _ = read_netlist(elaborate(m, {"i": inputs}, {"o": output}, None, asynchronous=False))
    ports = [PortLine("i", True, cell.inputs, ""), PortLine("o", False, 1, "")]
    return _Unit(name, netlist, {netlist.inputs["i"]: "i", "o": "o"}, ports)
