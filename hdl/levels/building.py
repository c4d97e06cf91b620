"""A scheduled machine, in Amaranth again: kept cells or gates, and registers."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from operator import xor
from typing import Any

from amaranth import Const, Elaboratable, Module, Signal, Value

from ..internals.primitives import MemoryArray, Scope
from ..logic.cells import place_cell
from ..logic.memory import WideMemory
from ..logic.pipeline import concatenate
from .gates import gate_for
from .graph import FALSE, GATE_INPUTS, TRUE
from .lut_cells import cell_for
from .machine import Element
from .memories import attributes_for
from .schedule import Schedule

_MODULE_LUTS = 256  # Amaranth's simulator compiles a module whole, and reruns it whole
_INVERTER = 0b01


class Circuit(Elaboratable):
    """`controls` are copies of the signal that runs the pipeline, or if it `stalls` stops it."""

    def __init__(
        self,
        schedule: Schedule,
        ports: Mapping[str, Value],
        controls: Sequence[Value] = (),
        *,
        stalls: bool = False,
    ) -> None:
        self._arguments = schedule, ports, controls, stalls

    def elaborate(self, platform: Any) -> Module:
        return _Builder(*self._arguments, platform).build()


class _Builder:
    def __init__(
        self,
        schedule: Schedule,
        ports: Mapping[str, Value],
        controls: Sequence[Value],
        stalls: bool,
        platform: Any,
    ) -> None:
        self.schedule, self.ports, self.platform = schedule, ports, platform
        self.controls, self.stalls = controls, stalls
        self.machine, self.graph = schedule.machine, schedule.machine.graph
        self.in_gates = self.machine.fan_in == GATE_INPUTS
        self.top = self.graph.scopes[0]
        self.parents = {child: scope for scope in self.top.family() for child in scope.children}
        self.module, self.awake = cache(self._module), cache(self._awake)
        self.names = _names(schedule)
        self.wires: dict[tuple[int, int], Value] = {}  # by node and stage
        self.signals: dict[Element, Signal] = {}
        self.cells: dict[tuple[int, ...], Signal] = {}
        self.rooms: dict[tuple[Scope, int], list[Module]] = defaultdict(list)
        self.memories: dict[MemoryArray, WideMemory] = {}
        self.served, self.to_serve = 0, max(1, schedule.flip_flops)

    def build(self) -> Module:
        schedule = self.schedule
        words = [(self.top, name, nodes) for name, nodes in self.machine.inputs.items()]
        words += [(each.scope, each.name, each.results) for each in schedule.elements]
        words += [(self.graph.scopes[x], self.names[x], [x]) for x in schedule.luts]
        by_scope = defaultdict(list)
        for scope, name, nodes in words:
            by_scope[scope].append((name, nodes))
        for name, nodes in self.machine.inputs.items():
            self._drive(nodes, self.ports[name], 0)
        # Scope by scope, so that the flip-flops on one copy of the control lie close together.
        delays = []
        for scope in filter(by_scope.__contains__, self.top.family()):
            self.module(scope)
            for element in schedule.elements:
                if element.scope is scope:
                    self._declare(element)
            delays += [(scope, *each) for word in by_scope[scope] for each in self._delays(*word)]

        inline = _inline_gates(schedule) if self.in_gates else set()
        for node, (inputs, truth) in schedule.luts.items():
            stage, scope = schedule.stage[node], self.graph.scopes[node]
            operands = [self.wires[each, stage] for each in inputs]
            room = scope, schedule.level[node]
            if node in inline:
                self.wires[node, stage] = gate_for(len(inputs), truth).apply(operands)
            else:
                self.wires[node, stage] = self._cell(room, truth, operands, self.names[node])
        loads = defaultdict(list)
        for scope, register, nodes, stage, copy in delays:
            earlier = concatenate([self.wires[node, stage - 1] for node in nodes])
            loads[scope, copy].append(register.eq(earlier))
        for (scope, copy), statements in loads.items():
            self._while_running(self.module(scope), copy, statements)
        for element in schedule.elements:
            self._connect(element)
        return self.module(self.top)

    def _module(self, scope: Scope) -> Module:
        m = Module()
        if scope is not self.top:
            m.purpose = scope.purpose
            siblings = self.parents[scope].children
            namesakes = sum(each.path == scope.path for each in siblings[: siblings.index(scope)])
            self.module(self.parents[scope]).submodules[scope.path[-1] + "_" * namesakes] = m
        return m

    def _drive(self, nodes: list[int], value: Value, stage: int) -> None:
        for place, node in enumerate(nodes):
            self.wires[node, stage] = value[place] if len(nodes) > 1 else value

    def _declare(self, element: Element) -> None:
        stage = self.schedule.stage[element]
        if nodes := element.results:
            name = element.name if element.memory is None else f"{element.name}_out"
            self.signals[element] = Signal(len(nodes), name=name, reset_less=not element.resets)
            self._drive(nodes, self.signals[element], self.schedule.stage[nodes[0]])
        if element.running:
            self.wires[element.running, stage] = self.controls[self._copy_for(len(nodes))]
        if element.awake in self.schedule.read:
            self.wires[element.awake, stage] = self.awake(stage)

    def _delays(self, name: str, nodes: list[int]) -> list[tuple[Signal, list[int], int, int]]:
        """A register for each later stage, with the nodes that it holds, and its control."""
        registers = []
        stage = self.schedule.stage.get(nodes[0], 0) if nodes else 0
        while nodes := [node for node in nodes if self.schedule.read.get(node, 0) > stage]:
            stage += 1
            register = Signal(len(nodes), name=f"{name}_s{stage}", reset_less=True)
            self._drive(nodes, register, stage)
            registers.append((register, nodes, stage, self._copy_for(len(nodes))))
        return registers

    def _copy_for(self, flip_flops: int) -> int:
        copy = self.served * len(self.controls) // self.to_serve
        self.served += flip_flops
        return min(copy, len(self.controls) - 1)

    def _while_running(self, m: Module, copy: int, statements: list[Any]) -> None:
        running = self.controls[copy] if self.controls else Const(1)
        if self.stalls:
            running = self._cell((self.top, 1), _INVERTER, [running], "running")
        with m.If(running):
            m.d.sync += statements

    def _awake(self, stage: int) -> Value:
        if not stage:
            return Const(1)
        earlier, awake = self.awake(stage - 1), Signal(name=f"awake_s{stage}")
        self._while_running(self.module(self.top), 0, [awake.eq(earlier)])
        return awake

    def _cell(self, room: tuple[Scope, int], truth: int, inputs: list[Value], name: str) -> Signal:
        """`room` is its scope and level."""
        key = truth, *map(id, inputs)
        if key not in self.cells:
            m = self.module(room[0])
            if self.platform is None:
                placed = self.rooms[room]
                if not len(placed) % _MODULE_LUTS:
                    m.submodules += (fresh := Module())
                    placed.append(fresh)
                else:
                    placed.append(placed[-1])
                m = placed[-1]
            self.cells[key] = Signal(name=name)
            if self.in_gates:
                m.d.comb += self.cells[key].eq(gate_for(len(inputs), truth).apply(inputs))
            else:
                cell, order = cell_for(len(inputs), truth)
                operands = concatenate([inputs[place] for place in order])
                place_cell(m, self.platform, cell, operands, self.cells[key])
        return self.cells[key]

    def _connect(self, element: Element) -> None:
        m, stage = self.module(element.scope), self.schedule.stage[element]
        pins = {
            name: concatenate(
                [Const(x, 1) if x in (FALSE, TRUE) else self.wires[x >> 1, stage] for x in pin]
            )
            for name, pin in element.pins.items()
        }
        if element.kind == "ports":
            m.d.comb += [self.ports[name].eq(value) for name, value in pins.items()]
        elif element.kind == "register":
            with m.If(pins["clear"]):
                m.d.sync += self.signals[element].eq(0)
            with m.Elif(pins["enable"]):
                m.d.sync += self.signals[element].eq(pins["data"])
        else:
            memory = self._memory(element)
            port = memory.write_port() if element.kind == "write" else memory.read_port()
            m.d.comb += [port.addr.eq(pins["address"]), port.en.eq(pins["enable"])]
            if element.kind == "write":
                m.d.comb += port.data.eq(pins["data"])
            else:
                m.d.comb += self.signals[element].eq(port.data)

    def _memory(self, port: Element) -> WideMemory:
        array = port.array
        if array not in self.memories:
            written = bool(self.machine.writers(port))
            attributes = attributes_for(array, self.machine.fan_in, written=written)
            memory = WideMemory(
                shape=array.width, depth=array.depth, init=array.init, attrs=attributes
            )
            holder = Module()
            holder.submodules[port.name] = self.memories[array] = memory
            self.module(port.scope).submodules += holder
        return self.memories[array]


def _inline_gates(schedule: Schedule) -> set[int]:
    """The gates that need no wire, as each is no signal of the design and only feeds one gate.

    An AND or OR on the right of its like keeps its wire, since it would be printed with no
    brackets, and so look deeper than it is.
    """
    luts, graph = schedule.luts, schedule.machine.graph
    readers = Counter(node for lut in luts.values() for node in lut.inputs)
    readers.update(node for element in schedule.elements for node in element.inputs())
    operators = {node: gate_for(len(x.inputs), x.truth).operator for node, x in luts.items()}
    return {
        node
        for reader, lut in luts.items()
        for place, node in enumerate(lut.inputs)
        if node in luts
        and readers[node] == 1
        and node not in graph.names
        and (schedule.stage[node], graph.scopes[node])
        == (schedule.stage[reader], graph.scopes[reader])
        and not (place and operators[node] is operators[reader] is not xor)
    }


def _names(schedule: Schedule) -> dict[int, str]:
    """A LUT that is no signal of the design is named after one that it serves."""
    given = schedule.machine.graph.names
    names = {node: name + "_n" * inverted for node, (name, inverted) in given.items()}
    stems = {node: name for node, (name, _) in given.items()}
    for element in schedule.elements:
        for pin, literals in element.pins.items():
            role = "next" if (element.kind, pin) == ("register", "data") else pin
            stem = f"to_{role}" if element.kind == "ports" else f"{element.name}_{role}"
            for place, literal in enumerate(literals):
                stems.setdefault(literal >> 1, stem)
                names.setdefault(literal >> 1, stem + f"_{place}" * (len(literals) > 1))
    for node, lut in reversed(schedule.luts.items()):
        for each in lut.inputs:
            stems.setdefault(each, stems[node])
            names.setdefault(each, f"{stems[each]}_term")
    return names
