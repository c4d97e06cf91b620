"""A Verilog module as gates, evaluated on forms."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from xorweave.common.errors import InputError
from xorweave.common.tools import scratch_folder
from xorweave.hdl.synthesis.yosys import Sources, yosys_netlist

from ..simulators.wiring import Wiring
from .forms import FALSE, TRUE, Algebra, Form
from .search import UndecidedError

_CONFLICT = "Driver-driver"  # Yosys would pick one driver and go on, with another circuit
# No step may use an undefined value to simplify: a proof must hold for whatever synthesis picks.
_TO_GATES = (
    f"logger -werror {_CONFLICT}; hierarchy -check -top {{}}; proc -noopt; FLATTEN; {{}}"
    "async2sync; dffunmap; techmap; opt_clean"
)
# Only a memory's initial contents are folded, and after opt_clean, as folding can hide a conflict.
_MAP_MEMORIES = (
    "opt_clean; opt_expr -keepdc t:$meminit* %ci*; opt_clean; memory_collect; memory_map; "
)
_GATES = ("$_NOT_", "$_BUF_", "$_AND_", "$_OR_", "$_XOR_", "$_XNOR_", "$_MUX_")
_NO_LOGIC = ("$scopeinfo", "$check", "$print")

Net = int | str
Ports = dict[str, list[Form]]


class Circuit:
    """Without `memories`, whatever is read from one is undefined."""

    def __init__(self, design: Sources, *, memories: bool = True) -> None:
        module = _as_gates(design, memories)
        self.ports: dict[str, list[Net]] = {
            name: port["bits"] for name, port in module["ports"].items()
        }
        self.directions: dict[str, str] = {
            name: port["direction"] for name, port in module["ports"].items()
        }
        self.registers: dict[Net, Net] = {}  # each one's output, and its input
        self.clocks: set[Net] = set()
        gates: dict[Net, tuple[str, list[Net]]] = {}
        self.initial = _initial_values(module)
        self.input_nets = {
            net
            for name, nets in self.ports.items()
            if self.directions[name] == "input"
            for net in nets
        }
        driven = set(self.input_nets)
        for cell in module["cells"].values():
            kind = cell["type"]
            pins = {pin: nets[0] for pin, nets in cell["connections"].items() if nets}
            if kind in _NO_LOGIC or (kind.startswith("$mem") and not memories):
                continue
            if kind not in (*_GATES, "$_DFF_P_"):
                raise UndecidedError(
                    f"it has a {kind} cell, and a proof takes only gates and rising-edge flip-flops"
                )
            if (output := pins["Q" if "Q" in pins else "Y"]) in driven or isinstance(output, str):
                raise UndecidedError("a wire has two drivers")
            driven.add(output)
            if kind == "$_DFF_P_":
                self.registers[output] = pins["D"]
                self.clocks.add(pins["C"])
            else:
                gates[output] = kind, [pins[pin] for pin in "ABS" if pin in pins]
        # A variable that only an initial block sets is a constant.
        for net in self.initial.keys() - driven - {"0", "1", "x", "z"}:
            gates[net] = "$_BUF_", [str(self.initial[net])]
        sorter = TopologicalSorter({net: sources for net, (_, sources) in gates.items()})
        try:
            order = list(sorter.static_order())
        except CycleError:
            raise UndecidedError("it has a combinational loop") from None
        self.gates = [(net, *gates[net]) for net in order if net in gates]

    def own_wiring(self) -> Wiring:
        return Wiring({port: (port,) for port in self.ports})

    def require_one_clock(self, wiring: Wiring) -> None:
        clock = set(self.port_nets(wiring, "clk")) if "clk" in wiring.ports else set()
        if not self.clocks <= clock:
            raise UndecidedError("it has flip-flops that the clock port does not drive")

    def unread(self, wiring: Wiring, read: Iterable[str]) -> list[str]:
        """The module's outputs that are no part of these ports of ours."""
        outputs = [name for name, way in self.directions.items() if way != "input"]
        sized = replace(wiring, widths={name: len(self.ports[name]) for name in outputs})
        return sized.unused([pin for port in read for pin in wiring.ports[port]])

    def tied(self, wiring: Wiring) -> dict[Net, int]:
        return {
            net: value >> place & 1
            for pin, value in wiring.ties.items()
            for place, net in enumerate(self._pin_nets(wiring, pin))
        }

    def port_nets(self, wiring: Wiring, port: str) -> list[Net]:
        return [net for pin in wiring.ports[port] for net in self._pin_nets(wiring, pin)]

    def _pin_nets(self, wiring: Wiring, pin: str) -> list[Net]:
        if pin not in wiring.slices:
            return self.ports.get(pin, [])
        name, bits = wiring.slices[pin]
        # Its width can differ from the simulator's, under `ifdef SYNTHESIS.
        return [self.ports[name][bit] for bit in bits if bit < len(self.ports.get(name, []))]

    def feeding(self, nets: Iterable[Net]) -> set[Net]:
        """These nets, and all that can affect them on any later clock."""
        return _closure(nets, self._sources())

    def fed_by(self, nets: Iterable[Net]) -> set[Net]:
        """These nets, and all that they can affect on any later clock."""
        readers: dict[Net, list[Net]] = {}
        for net, sources in self._sources().items():
            for source in sources:
                readers.setdefault(source, []).append(net)
        return _closure(nets, readers)

    def _sources(self) -> dict[Net, list[Net]]:
        registers = {net: [source] for net, source in self.registers.items()}
        return registers | {net: sources for net, _, sources in self.gates}

    def nets(self, wiring: Wiring, port: str, width: int) -> list[Net]:
        nets = self.port_nets(wiring, port)
        if len(nets) != width:
            raise InputError(f"port {port} should have {width} bits, but has {len(nets)}")
        return nets

    def step(
        self,
        algebra: Algebra,
        wiring: Wiring,
        inputs: Ports,
        state: Sequence[Form],
        outputs: Mapping[str, int],
    ) -> tuple[Ports, list[Form]]:
        """The outputs during one clock, and the registers after it.

        An undefined bit is a new variable.
        """
        values: dict[Any, Form] = {"0": FALSE, "1": TRUE}
        values |= zip(self.registers, state, strict=True)
        values |= {net: Form(bit) for net, bit in self.tied(wiring).items()}
        for port, forms in inputs.items():
            flip = Form(wiring.twists.get(port) == "inverted")
            nets = self.nets(wiring, port, len(forms))
            values |= {net: form ^ flip for net, form in zip(nets, forms, strict=True)}

        def value(net: Net) -> Form:
            return values[net] if net in values else algebra.variables(1)[0]

        for net, kind, sources in self.gates:
            a, *others = map(value, sources)
            if kind == "$_MUX_":
                values[net] = algebra.choice(others[1], others[0], a)
            elif kind == "$_AND_":
                values[net] = algebra.product(a, others[0])
            elif kind == "$_OR_":
                values[net] = algebra.product(a ^ TRUE, others[0] ^ TRUE) ^ TRUE
            else:
                values[net] = (a ^ others[0] if others else a) ^ Form(kind in ("$_NOT_", "$_XNOR_"))
        results = {
            port: list(map(value, self.nets(wiring, port, width)))
            for port, width in outputs.items()
        }
        return results, list(map(value, self.registers.values()))


def _as_gates(design: Sources, memories: bool) -> dict[str, Any]:
    script = _TO_GATES.format(design.top, _MAP_MEMORIES * memories)
    try:
        with scratch_folder() as folder:
            return yosys_netlist(design, script, folder)
    except InputError as error:
        if _CONFLICT not in str(error):
            raise
    raise UndecidedError("as Yosys reads it, a wire has two drivers")


def _initial_values(module: dict[str, Any]) -> dict[Net, int]:
    return {
        net: int(digit)
        for wire in module["netnames"].values()
        for net, digit in zip(wire["bits"], wire["attributes"].get("init", "")[::-1], strict=False)
        if digit in "01"
    }


def _closure(nets: Iterable[Net], neighbours: Mapping[Net, list[Net]]) -> set[Net]:
    found: set[Net] = set()
    unvisited = list(nets)
    while unvisited:
        if (net := unvisited.pop()) not in found:
            found.add(net)
            unvisited += neighbours.get(net, [])
    return found
