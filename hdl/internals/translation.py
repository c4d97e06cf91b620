"""Copies the cells of Amaranth's inner netlist into our primitives.

Each primitive keeps its cell's index, as nets refer to it. Where one cell has to become several
primitives, the others can go at the end of the list.
"""

from typing import Any

from amaranth.hdl import _nir

from . import primitives as ours

_OPERATORS = {"b": "r|", "m": "?"}
_UNSUPPORTED = {
    _nir.AsyncPrint: "a Print",
    _nir.SyncPrint: "a Print",
    _nir.AsyncProperty: "an Assert, Assume or Cover",
    _nir.SyncProperty: "an Assert, Assume or Cover",
    _nir.Initial: "Initial()",
    _nir.AnyValue: "an AnyConst or AnySeq",
}


def is_anonymous(name: str) -> bool:
    """Whether Amaranth made up this name for a submodule."""
    return name.startswith("U$")


def primitives_of(netlist: Any) -> list[ours.Primitive]:
    return [_primitive(cell) for cell in netlist.cells]


def _primitive(cell: Any) -> ours.Primitive:
    origin = cell.module_idx, cell.src_loc
    match cell:
        case _nir.Operator():
            operator = _OPERATORS.get(cell.operator, cell.operator)
            if operator == "-" and len(cell.inputs) == 1:
                operator = "neg"
            return ours.Operation(*origin, operator, tuple(map(tuple, cell.inputs)))
        case _nir.Instance():
            return ours.BlackBox(
                *origin,
                module_name=cell.type,
                name=cell.name,
                anonymous=is_anonymous(cell.name),
                parameters=cell.parameters,
                attributes=cell.attributes,
                inputs={port: tuple(nets) for port, nets in cell.ports_i.items()},
                outputs=cell.ports_o,
            )
        case _nir.AssignmentList():
            assignments = [
                ours.Assignment(each.cond, each.start, tuple(each.value))
                for each in cell.assignments
            ]
            return ours.Assignments(*origin, tuple(cell.default), assignments)
        case _nir.Matches():
            return ours.PatternTest(*origin, tuple(cell.value), cell.patterns)
        case _nir.PriorityMatch():
            return ours.Priority(*origin, enable=cell.en, cases=tuple(cell.inputs))
        case _nir.FlipFlop():
            return ours.FlipFlops(
                *origin,
                data=tuple(cell.data),
                init=cell.init,
                edge=_edge(cell),
                async_reset=cell.arst,
                attributes=cell.attributes,
            )
        case _nir.Part():
            return ours.Selection(
                *origin,
                value=tuple(cell.value),
                signed=cell.value_signed,
                offset=tuple(cell.offset),
                stride=cell.stride,
                width=cell.width,
            )
        case _nir.Memory():
            return ours.MemoryArray(
                *origin,
                name=cell.name,
                anonymous=is_anonymous(cell.name),
                width=cell.width,
                depth=cell.depth,
                init=cell.init,
                attributes=cell.attributes,
            )
        case _nir.SyncWritePort():
            return ours.WritePort(
                *origin,
                memory=cell.memory,
                address=tuple(cell.addr),
                data=tuple(cell.data),
                enables=tuple(cell.en),
                edge=_edge(cell),
            )
        case _nir.SyncReadPort():
            return ours.ClockedRead(
                *origin,
                memory=cell.memory,
                address=tuple(cell.addr),
                width=cell.width,
                enable=cell.en,
                edge=_edge(cell),
                transparent_for=cell.transparent_for,
            )
        case _nir.AsyncReadPort():
            return ours.UnclockedRead(
                *origin, memory=cell.memory, address=tuple(cell.addr), width=cell.width
            )
        case _nir.Top():
            return ours.Primitive(*origin)
    return ours.Unsupported(*origin, _UNSUPPORTED.get(type(cell), type(cell).__name__))


def _edge(cell: Any) -> ours.Edge:
    return ours.Edge(cell.clk, rising=cell.clk_edge == "pos")
