"""An entity with plain ports around someone else's, so that GHDL can simulate the source itself.

The adapter repeats the entity's own clauses and subtypes, and joins each port bit by bit. So it
need not know a vector's type or direction, and a first run of it prints the widths.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from xorweave.common.errors import InputError, suggestion
from xorweave.common.tools import scratch_folder
from xorweave.hdl.synthesis.vhdl import (
    LENIENT,
    STANDARDS,
    copy_vhdl,
    ghdl_errors,
    require_bound,
    require_ghdl,
)
from xorweave.hdl.synthesis.yosys import Sources

from ..simulators.ghdl import Ghdl
from ..simulators.locate import environment, run_program
from .module_ports import ModulePort
from .vhdl_entity import Declaration, Entity, find_entity

_TIMEOUT = 300
_PERIOD_NS = 2000  # long enough to outlast the delays of `after`, which synthesis ignores
_DIRECTIONS = {"in": "input", "out": "output", "buffer": "output", "inout": "inout"}
_SCALAR = re.compile(r"(?i)(?:\w+\.)*(?:std_u?logic|bit|boolean)")
_VECTOR = re.compile(r"(?i)string|vector|signed")
_CONVERSIONS = """
function xorweave_in(b : std_ulogic) return std_ulogic is begin return b; end;
function xorweave_in(b : std_ulogic) return bit is begin return to_bit(b); end;
function xorweave_in(b : std_ulogic) return boolean is begin return b = '1'; end;
function xorweave_out(b : std_ulogic) return std_ulogic is begin return to_x01(b); end;
function xorweave_out(b : bit) return std_ulogic is begin return to_stdulogic(b); end;
function xorweave_out(b : boolean) return std_ulogic is
begin if b then return '1'; else return '0'; end if; end;
function xorweave_index(rightmost : integer; ascends : boolean; place : natural) return integer is
begin if ascends then return rightmost - place; else return rightmost + place; end if; end;
"""


class UnadaptableError(InputError):
    """No adapter fits an entity, as when a port is a record."""


def adapted(design: Sources) -> tuple[str, Sources, dict[str, ModulePort]]:
    """The top's name as declared, the design with an adapter as its top, and the ports."""
    require_ghdl()
    flags = _flags_that_analyse(design)
    entity = find_entity(design.sources.values(), design.top)
    if entity is None:
        raise UnadaptableError(f"cannot read the generics and ports of {design.top}")
    constants = _constants(entity, design.parameters)
    top = f"xorweave_{entity.name}_adapter"

    def with_adapter(widths: Mapping[str, int] | None) -> Sources:
        text = _adapter(top, entity, constants, widths).encode("latin-1")
        sources = {**design.sources, f"{top}.vhd": text}
        return Sources(sources, top, ghdl_flags=flags, ghdl_period_ns=_PERIOD_NS)

    with scratch_folder() as folder:
        status, log = _make(with_adapter(None), folder)
        require_bound(entity.name, log)
        if not status:
            _, log = _ghdl(folder, "-r", *flags, top, "--ieee-asserts=disable", "--stop-time=0ns")
    widths = {name: int(bits) for name, bits in re.findall(r"xorweave_width (\w+) (\d+)", log)}
    if len(widths) < len(entity.ports) or not all(widths.values()):
        raise UnadaptableError(
            f"GHDL cannot simulate {entity.name} with these generics, or a port is neither a bit "
            f"nor a vector of bits:\n{ghdl_errors(log)}"
        )
    ports = {
        port.name: ModulePort(_DIRECTIONS[port.mode], range(widths[port.name]))
        for port in entity.ports
    }
    return entity.name, with_adapter(widths), ports


def _ghdl(folder: Path, *arguments: str) -> tuple[int, str]:
    variables = environment("ghdl", folder)
    return run_program("ghdl", ["ghdl", *arguments], folder, variables, _TIMEOUT)


def _make(design: Sources, folder: Path) -> tuple[int, str]:
    """Analyses what the top needs, and gives GHDL's status and log."""
    status, log = _ghdl(folder, "-i", *design.ghdl_flags, *copy_vhdl(design.sources, folder))
    if status:
        return status, log
    return _ghdl(folder, "-m", *design.ghdl_flags, design.top)


def _flags_that_analyse(design: Sources) -> tuple[str, ...]:
    """GHDL's flags for the latest standard under which the design is legal."""
    logs = []
    for standard in STANDARDS:
        flags = (standard, *LENIENT)
        with scratch_folder() as folder:
            status, log = _make(replace(design, ghdl_flags=flags), folder)
        if not status:
            return flags
        logs.append(log)
    Ghdl.require_working()
    raise UnadaptableError(f"GHDL cannot analyse {design.top}:\n{ghdl_errors(logs[0])}")


def _constants(entity: Entity, parameters: Mapping[str, int | str]) -> list[str]:
    """A constant for each generic, with the value that was given or else its default."""
    names = [generic.name.lower() for generic in entity.generics]
    for name in parameters:
        if name.lower() not in names:
            close = suggestion(name.lower(), names)
            raise InputError(f"{entity.name} has no generic {name}.{close}")
    given = {name.lower(): value for name, value in parameters.items()}
    constants = []
    for name, generic in zip(names, entity.generics, strict=True):
        value = _literal(generic, given[name]) if name in given else generic.default
        if not value:
            raise InputError(
                f"the generic {generic.name} has no default. Give --param {generic.name}=VALUE"
            )
        constants.append(f"constant {generic.name} : {generic.subtype} := {value};")
    return constants


def _literal(generic: Declaration, value: int | str) -> str:
    """A value as GHDL's -g takes it, written as VHDL for this generic's type."""
    if _SCALAR.fullmatch(generic.subtype):
        return f"'{value}'" if str(value) in ("0", "1") else str(value)
    is_bits = isinstance(value, str) and re.fullmatch("[01]+", value)
    if is_bits or _VECTOR.search(generic.subtype.partition("(")[0]) or '"' in generic.default:
        return f'"{value}"'
    return str(value)


def _adapter(
    top: str, entity: Entity, constants: list[str], widths: Mapping[str, int] | None
) -> str:
    """The adapter's text. With no `widths` it has no ports, and prints each width instead."""
    ports, signals, body, pins = [], [], [], []
    for index, port in enumerate(entity.ports):
        signal = f"xorweave_{index}"
        signals.append(f"signal {signal} : {port.subtype};")
        pins.append(f"{port.name} => {signal}")
        length, bit = "1", signal
        if not _SCALAR.fullmatch(port.subtype):
            length = f"{signal}'length"
            bit = f"{signal}(xorweave_index({signal}'right, {signal}'ascending, xorweave_at))"
        if widths is None:
            plain = f"xorweave_plain_{index}"
            signals.append(f"signal {plain} : std_logic_vector({length} - 1 downto 0);")
            plain += "(xorweave_at)"
            width = f"integer'image({length})"
            body.append(
                f'assert false report "xorweave_width {port.name} " & {width} severity note;'
            )
        else:
            plain, subtype = port.name, "std_logic"
            if widths[port.name] > 1:
                plain += "(xorweave_at)"
                subtype += f"_vector({widths[port.name] - 1} downto 0)"
            ports.append(f"{port.name} : {'in' if port.mode == 'in' else 'out'} {subtype}")
        join = f"{plain} <= xorweave_out({bit});"
        if port.mode == "in":
            join = f"{bit} <= xorweave_in({plain});"
        loop = f"for xorweave_at in 0 to {length} - 1 generate"
        body.append(f"xorweave_join_{index} : {loop} {join} end generate;")
    instance = f"xorweave_dut : entity work.{entity.name}"
    if generics := [f"{each.name} => {each.name}" for each in entity.generics]:
        instance += f" generic map ({', '.join(generics)})"
    if pins:
        instance += f" port map ({', '.join(pins)})"
    lines = [
        entity.context,
        "library ieee; use ieee.std_logic_1164.all;",
        f"entity {top} is port ({'; '.join(ports)}); end;" if ports else f"entity {top} is end;",
        f"architecture adapter of {top} is",
        _CONVERSIONS,
        *constants,
        *signals,
        "begin",
        *body,
        f"{instance};",
        "end;\n",
    ]
    return "\n".join(lines)
