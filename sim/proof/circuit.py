"""A Verilog module as gates, evaluated on forms."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce
from graphlib import CycleError, TopologicalSorter
from itertools import count
from typing import Any, NamedTuple

from xorweave.common.errors import InputError
from xorweave.common.tools import scratch_folder
from xorweave.hdl.synthesis.yosys import Sources, yosys_netlist

from ..simulators.wiring import Operand, Wiring
from .forms import FALSE, TRUE, Algebra, Form
from .search import UndecidedError

# After either warning, Yosys would pick one driver and go on, with another circuit.
_CONFLICT = "Driver-driver|conflicting.drivers"
# No step may use an undefined value to simplify: a proof must hold for whatever synthesis picks.
_TO_GATES = (
    f"logger -werror {_CONFLICT}; hierarchy -check -top {{top}}; proc -noopt; FLATTEN; "
    "{count_drivers}{map_memories}async2sync; dffunmap; techmap; opt_clean"
)
# Yosys merges the two sides of a plain assignment, so it gives no warning if the second driver is a
# constant or an input. In a copy, each assignment therefore becomes a gate. Unread wires are then
# dropped, as two blocks may share a loop's variable.
_COUNT_DRIVERS = (
    "design -push-copy; simplemap t:$buf t:$pos; insbuf; chtype -map $_BUF_ $_NOT_; opt_clean; "
    "check; design -pop; "
)
# Only a memory's initial contents are folded, and after opt_clean, as folding can hide a conflict.
_MAP_MEMORIES = (
    "opt_clean; opt_expr -keepdc t:$meminit* %ci*; opt_clean; memory_collect; memory_map; "
)
_GATES = ("$_NOT_", "$_BUF_", "$_AND_", "$_OR_", "$_XOR_", "$_XNOR_", "$_MUX_")
_NO_LOGIC = ("$scopeinfo", "$check", "$print")

Net = int | str  # Yosys's number for a wire, or one of "0", "1", "x" and "z"
Ports = dict[str, list[Form]]


class Gate(NamedTuple):
    """One of Yosys's simple gates. `sources` are its pins A, B and S, as far as it has them."""

    output: Net
    kind: str
    sources: list[Net]


class GateCircuit:
    """A module as gates and rising-edge flip-flops. Each gate comes after those that it reads.

    Without `memories`, whatever is read from a memory is undefined. The logic of a `wiring`
    becomes gates too.
    """

    def __init__(
        self, design: Sources, wiring: Wiring | None = None, *, memories: bool = True
    ) -> None:
        module = _as_gates(design, memories=memories)
        self.ports: dict[str, list[Net]] = {
            name: port["bits"] for name, port in module["ports"].items()
        }
        self.directions: dict[str, str] = {
            name: port["direction"] for name, port in module["ports"].items()
        }
        self.registers: dict[Net, Net] = {}  # each one's output, and its input
        self.clocks: set[Net] = set()
        self.initial = _initial_values(module)
        self.input_nets = {
            net
            for name, nets in self.ports.items()
            if self.directions[name] == "input"
            for net in nets
        }
        self.gates = list(self._read_cells(module["cells"].values(), memories=memories).values())
        self._spare_nets = count(-1, -1)
        self._logic_nets: dict[str, list[Net]] = {}
        if wiring:
            self._logic_nets = {pin: self._add_logic(wiring, pin) for pin in wiring.logic}
        self.sort_gates()

    def spare_net(self) -> Net:
        """A net that is no part of the module."""
        return next(self._spare_nets)

    def add_gate(self, kind: str, *sources: Net, output: Net | None = None) -> Net:
        """Adds a gate, and returns its output. `sort_gates` must follow."""
        output = self.spare_net() if output is None else output
        self.gates.append(Gate(output, kind, list(sources)))
        return output

    def sort_gates(self) -> None:
        self.gates = _in_order({gate.output: gate for gate in self.gates})

    def _add_logic(self, wiring: Wiring, pin: str) -> list[Net]:
        """Adds the gates for a pin's logic, and returns the nets on our side of them."""

        def nets_of(operand: Operand) -> list[Net]:
            nets = self._pin_nets(wiring, operand.pin)
            return [self.add_gate("$_NOT_", net) for net in nets] if operand.inverted else nets

        def joined(kind: str, operands: Iterable[list[Net]]) -> list[Net]:
            gate = partial(self.add_gate, kind)
            return [reduce(gate, bits) for bits in zip(*operands, strict=False)]

        first = wiring.operands([pin])[0]
        if self.directions.get(wiring.slice_of(first).port) != "input":
            terms = (joined("$_AND_", map(nets_of, term)) for term in wiring.logic[pin])
            return joined("$_OR_", terms)
        ours = []
        for net in self._pin_nets(wiring, first):
            ours.append(self.spare_net())
            self.add_gate("$_NOT_", ours[-1], output=net)
        self.input_nets.update(ours)
        return ours

    def _read_cells(self, cells: Iterable[dict[str, Any]], *, memories: bool) -> dict[Net, Gate]:
        """Notes the flip-flops and their clocks, and returns the gates by their outputs."""
        gates: dict[Net, Gate] = {}
        driven = set(self.input_nets)
        for cell in cells:
            kind = cell["type"]
            pins = {pin: nets[0] for pin, nets in cell["connections"].items() if nets}
            if kind in _NO_LOGIC or (kind.startswith("$mem") and not memories):
                continue
            if kind not in (*_GATES, "$_DFF_P_"):
                raise UndecidedError(
                    f"it has a {kind} cell, and a proof takes only gates and rising-edge flip-flops"
                )
            output = pins["Q"] if "Q" in pins else pins["Y"]
            if output in driven or isinstance(output, str):
                raise UndecidedError("a wire has two drivers")
            driven.add(output)
            if kind == "$_DFF_P_":
                self.registers[output] = pins["D"]
                self.clocks.add(pins["C"])
            else:
                gates[output] = Gate(output, kind, [pins[pin] for pin in "ABS" if pin in pins])
        # A variable that only an initial block sets is a constant.
        for net in self.initial.keys() - driven - {"0", "1", "x", "z"}:
            gates[net] = Gate(net, "$_BUF_", [str(self.initial[net])])
        return gates

    def own_wiring(self) -> Wiring:
        """The wiring of a module whose ports have our names."""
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
        """The nets that the wiring holds at fixed values, and those values."""
        return {
            net: value >> place & 1
            for pin, value in wiring.ties.items()
            for place, net in enumerate(self._pin_nets(wiring, pin))
        }

    def port_nets(self, wiring: Wiring, port: str) -> list[Net]:
        """The nets behind a port of ours, lowest bit first."""
        return [net for pin in wiring.ports[port] for net in self._pin_nets(wiring, pin)]

    def _pin_nets(self, wiring: Wiring, pin: str) -> list[Net]:
        if pin in wiring.logic:
            return self._logic_nets[pin]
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
        return registers | {gate.output: gate.sources for gate in self.gates}

    def nets(self, wiring: Wiring, port: str, width: int) -> list[Net]:
        """The same as `port_nets`, for a port that must have this width."""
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
            flip = TRUE if wiring.twists.get(port) == "inverted" else FALSE
            nets = self.nets(wiring, port, len(forms))
            values |= {net: form ^ flip for net, form in zip(nets, forms, strict=True)}

        def value(net: Net) -> Form:
            return values[net] if net in values else algebra.variables(1)[0]

        for gate in self.gates:
            values[gate.output] = _gate_output(algebra, gate.kind, list(map(value, gate.sources)))
        results = {
            port: list(map(value, self.nets(wiring, port, width)))
            for port, width in outputs.items()
        }
        return results, list(map(value, self.registers.values()))


def _gate_output(algebra: Algebra, kind: str, inputs: Sequence[Form]) -> Form:
    if kind == "$_BUF_":
        return inputs[0]
    if kind == "$_NOT_":
        return inputs[0] ^ TRUE
    if kind == "$_MUX_":
        otherwise, chosen, select = inputs
        return algebra.choice(select, chosen, otherwise)
    a, b = inputs
    if kind == "$_AND_":
        return algebra.product(a, b)
    if kind == "$_OR_":
        return algebra.product(a ^ TRUE, b ^ TRUE) ^ TRUE
    if kind == "$_XNOR_":
        return a ^ b ^ TRUE
    return a ^ b


def _in_order(gates: Mapping[Net, Gate]) -> list[Gate]:
    """The gates, each after those that it reads."""
    sorter = TopologicalSorter({net: gate.sources for net, gate in gates.items()})
    try:
        return [gates[net] for net in sorter.static_order() if net in gates]
    except CycleError:
        raise UndecidedError("it has a combinational loop") from None


def _as_gates(design: Sources, *, memories: bool) -> dict[str, Any]:
    """The flattened top module, in Yosys's JSON."""
    script = _TO_GATES.format(
        top=design.top,
        count_drivers=_COUNT_DRIVERS if design.includes else "",  # for someone else's files
        map_memories=_MAP_MEMORIES if memories else "",
    )
    try:
        with scratch_folder() as folder:
            return yosys_netlist(design, script, folder)
    except InputError as error:
        if not re.search(_CONFLICT, str(error)):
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
    """These nets, and all that a chain of neighbours leads to."""
    found: set[Net] = set()
    unvisited = list(nets)
    while unvisited:
        if (net := unvisited.pop()) not in found:
            found.add(net)
            unvisited += neighbours.get(net, [])
    return found
