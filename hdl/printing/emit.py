"""Prints a component as a complete Verilog or VHDL file."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from amaranth.lib import wiring

from xorweave.common.errors import InputError
from xorweave.design.options import OPTIONS

from ..logic.cells import KEPT_MODULE
from . import rams, verilog, vhdl
from .hierarchy import Hierarchy, Unit
from .interface import (
    Described,
    Language,
    ResetStyle,
    check_module_name,
    final_names,
    is_asynchronous,
    is_low,
    ports_of,
    reset_meaning,
    with_port_names,
)
from .lines import Lines, PortLine, comment, finished, spaced

_ABOUT_CELLS = "Each of these is one LUT. They are kept so that tools do not undo the sharing."
_NO_INITIAL_VALUES = (
    "Start: no register or RAM has an initial value, so the outputs are unknown until a reset."
)


class Printed(NamedTuple):
    """A design's text. For an ASIC, `rams` has the modules that macros can replace, if any."""

    text: str
    rams: str


def to_verilog(
    component: wiring.Component,
    name: str | None = None,
    *,
    remarks: Sequence[str] = (),
    reset_style: ResetStyle = "sync",
    ports: Mapping[str, str] | None = None,
    no_initial_values: bool = False,
    asic: bool = False,
) -> str:
    """Verilog-2005 for one of our cores, or for a one-clock component of yours that holds some.

    The XOR networks keep their shape through synthesis. `remarks` end the header. `ports` maps
    the usual names of ports, clk and rst among them, to yours. With `no_initial_values`, registers
    and RAMs start unknown. `asic` adds that there is no FPGA attribute, and each RAM is a module.
    """
    text, models = print_design(
        component,
        name,
        language="verilog",
        remarks=remarks,
        reset_style=reset_style,
        ports=ports,
        no_initial_values=no_initial_values,
        asic=asic,
    )
    return f"{text}\n{models}" if models else text


def to_vhdl(
    component: wiring.Component,
    name: str | None = None,
    *,
    remarks: Sequence[str] = (),
    reset_style: ResetStyle = "sync",
    ports: Mapping[str, str] | None = None,
    no_initial_values: bool = False,
    asic: bool = False,
) -> str:
    """The same circuit as `to_verilog` gives, in what VHDL-93 and VHDL-2008 both accept."""
    text, models = print_design(
        component,
        name,
        language="vhdl",
        remarks=remarks,
        reset_style=reset_style,
        ports=ports,
        no_initial_values=no_initial_values,
        asic=asic,
    )
    return f"{models}\n{text}" if models else text


def print_design(
    component: wiring.Component,
    name: str | None,
    *,
    language: Language,
    remarks: Sequence[str] = (),
    reset_style: ResetStyle = "sync",
    ports: Mapping[str, str] | None = None,
    no_initial_values: bool = False,
    asic: bool = False,
) -> Printed:
    """What `to_verilog` or `to_vhdl` gives, with the RAMs apart."""
    if not isinstance(component, wiring.Component):
        raise InputError(f"to_{language} takes an amaranth.lib.wiring.Component")
    described = component if isinstance(component, Described) else None
    name = name or (f"code_{described.kind}" if described else type(component).__name__)
    check_module_name(name, language)
    reset_style = OPTIONS["reset_style"].checked(reset_style)
    hierarchy = Hierarchy(name, reset_style, no_initial_values=no_initial_values, asic=asic)
    top, names = _top(component, hierarchy, language, ports)

    header = _facts(described, name, names, reset_style)
    if hierarchy.no_initial_values and "rst" in names:
        header.append(_NO_INITIAL_VALUES)
    if hierarchy.rams:
        header.append(
            f"RAMs: macros can replace {', '.join(hierarchy.rams)}. In a generated folder, "
            f"{name}_rams.{'vhd' if language == 'vhdl' else 'v'} has the models."
        )
    write = _vhdl_files if language == "vhdl" else _verilog_files
    ram_header = [f"The RAMs of {name}, written by xorweave.", *rams.CONTRACT]
    return write([*header, *remarks], top, hierarchy, ram_header)


def _top(
    component: wiring.Component,
    hierarchy: Hierarchy,
    language: Language,
    renames: Mapping[str, str] | None,
) -> tuple[Unit, dict[str, str]]:
    """The top module, and the final name of each port under its usual one."""
    name, style = hierarchy.name, hierarchy.reset_style
    ports = ports_of(component)
    design, netlist, domain = hierarchy.read_top(component, ports)
    if design.declares_domain and style != "sync":
        raise InputError(
            f"the reset style cannot be {style}: the design declares its own sync domain"
        )
    if not (design.uses_domain or (isinstance(component, Described) and component.clocked)):
        domain, style = {}, "sync"
    for instance in netlist.instances:
        if instance.module == name:
            raise InputError(f"the module name {name!r} is that of an instance inside it")

    names = final_names([*domain, *(port.name for port in ports)], name, language, style, renames)
    reset = reset_meaning("async" if design.declares_domain and design.asynchronous else style)
    lines = [
        PortLine(names[pin], is_input=True, width=1, comment=reset if pin == "rst" else "")
        for pin in domain
    ]
    lines += [
        PortLine(
            names[port.name],
            is_input=port.direction == "input",
            width=len(port.value),
            comment=with_port_names(port.meaning, names),
        )
        for port in ports
    ]
    wires = domain | netlist.inputs
    port_names = {wires.get(usual, usual): final for usual, final in names.items()}
    return Unit(name, netlist, port_names, lines), names


def _verilog_files(
    header: list[str], top: Unit, hierarchy: Hierarchy, ram_header: list[str]
) -> Printed:
    def module(unit: Unit) -> verilog.VerilogModule:
        return verilog.VerilogModule(unit.name, unit.netlist, unit.names, hierarchy.modules)

    def with_purpose(unit: Unit) -> Lines:
        lines = module(unit).lines(unit.ports, KEPT_MODULE if unit.kept else None)
        return [*comment(verilog.COMMENT, [unit.purpose]), *lines]

    def file(header: list[str], first: Lines, others: list[Lines]) -> str:
        others = [verilog.waived("DECLFILENAME", spaced(others))]
        return finished(verilog.COMMENT, spaced([comment(verilog.COMMENT, header), first, *others]))

    inner = [with_purpose(unit) for unit in reversed(hierarchy.repeated)]
    cells = hierarchy.cells()
    if cells and not hierarchy.asic:
        inner.append(comment(verilog.COMMENT, [_ABOUT_CELLS]))
    kept = {} if hierarchy.asic else KEPT_MODULE
    inner += [module(cell).cell_lines(cell.ports, kept) for cell in cells]
    models = [with_purpose(ram) for ram in hierarchy.rams.values()]
    text = file(header, module(top).lines(top.ports), inner)
    return Printed(text, file(ram_header, [], models) if models else "")


def _vhdl_files(
    header: list[str], top: Unit, hierarchy: Hierarchy, ram_header: list[str]
) -> Printed:
    def entity(unit: Unit, attributes: Mapping[str, object] | None = None) -> vhdl.VhdlEntity:
        return vhdl.VhdlEntity(unit.name, unit.netlist, unit.names, hierarchy.modules, attributes)

    def with_purpose(unit: Unit) -> Lines:
        whole = entity(unit, KEPT_MODULE if unit.kept else None)
        purpose = comment(vhdl.COMMENT, [unit.purpose])
        return spaced([purpose + whole.entity(unit.ports), whole.architecture()])

    def file(header: list[str], paragraphs: list[Lines]) -> str:
        return finished(vhdl.COMMENT, spaced([comment(vhdl.COMMENT, header), *paragraphs]))

    main = entity(top)
    paragraphs = [main.entity(top.ports)]
    cells = hierarchy.cells()
    if cells and not hierarchy.asic:
        paragraphs.append(comment(vhdl.COMMENT, [f"{_ABOUT_CELLS} The architecture follows them."]))
    for cell in cells:
        kept = entity(cell, {} if hierarchy.asic else KEPT_MODULE)
        lines = [*kept.entity(cell.ports, compact=True), *kept.architecture()]
        paragraphs.append([line for line in lines if line])
    paragraphs += [with_purpose(unit) for unit in hierarchy.repeated]
    models = [with_purpose(ram) for ram in hierarchy.rams.values()]
    text = file(header, [*paragraphs, main.architecture()])
    return Printed(text, file(ram_header, models) if models else "")


def _facts(
    described: Described | None, module: str, names: Mapping[str, str], style: ResetStyle
) -> list[str]:
    """The paragraphs that open a file's header."""
    facts = [f"{module}, written by xorweave."]
    if described:
        facts = [with_port_names(fact, names) for fact in described.header()]
        facts[0] = f"{module}: {facts[0]}"
    if style != "sync" and "clk" in names:
        reset = f"Reset: {names['rst']} is {reset_meaning(style)}."
        if is_asynchronous(style):
            reset += f" Release it in step with {names['clk']}."
        facts.append(reset)
    defaults = {"rst": "rst_n"} if is_low(style) else {}
    renamed = [
        f"{final} for {usual}"
        for usual, final in names.items()
        if final != defaults.get(usual, usual)
    ]
    if renamed:
        facts.append(f"Port names: {', '.join(renamed)}.")
    return facts
