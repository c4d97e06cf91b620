"""Writes a scheduled machine in Amaranth again, as kept cells or gates, and registers."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from operator import xor
from typing import Any, NamedTuple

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


class ScheduledCircuit(Elaboratable):
    """The circuit that a schedule describes, between these `ports`.

    `controls` are copies of the signal that runs the pipeline, or that stops it if it `stalls`.
    """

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


class _Delay(NamedTuple):
    """A register that brings some nodes into `stage`. `copy` is which of the controls it obeys."""

    scope: Scope
    register: Signal
    nodes: list[int]
    stage: int
    copy: int


class _Builder:
    """Builds the circuit for one platform, with a module for each scope."""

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
        self.cell_counts: Counter[tuple[Scope, int]] = Counter()  # by scope and level
        self.cell_modules: dict[tuple[Scope, int], Module] = {}
        self.memories: dict[MemoryArray, WideMemory] = {}
        self.served, self.to_serve = 0, max(1, schedule.flip_flops)

    def build(self) -> Module:
        for name, nodes in self.machine.inputs.items():
            self._drive(nodes, self.ports[name], stage=0)
        delays = self._declare_registers()
        self._place_luts()
        self._load(delays)
        for element in self.schedule.elements:
            self._connect(element)
        return self.module(self.top)

    def _declare_registers(self) -> list[_Delay]:
        """Make the signals of the elements, and of the registers between stages."""
        schedule = self.schedule
        words: dict[Scope, list[tuple[str, list[int]]]] = defaultdict(list)
        for name, nodes in self.machine.inputs.items():
            words[self.top].append((name, nodes))
        for element in schedule.elements:
            words[element.scope].append((element.name, element.results))
        for node in schedule.luts:
            words[self.graph.scopes[node]].append((self.names[node], [node]))
        # Scope by scope, so that the flip-flops on one copy of the control lie close together.
        delays = []
        for scope in self.top.family():
            if scope not in words:
                continue
            self.module(scope)  # modules are printed in the order that they are made
            for element in schedule.elements:
                if element.scope is scope:
                    self._declare(element)
            for name, nodes in words[scope]:
                delays += self._delays(scope, name, nodes)
        return delays

    def _place_luts(self) -> None:
        schedule = self.schedule
        inline = _inline_gates(schedule) if self.in_gates else set()
        for node, (inputs, truth) in schedule.luts.items():
            stage = schedule.stage[node]
            operands = [self.wires[each, stage] for each in inputs]
            if node in inline:
                self.wires[node, stage] = gate_for(len(inputs), truth).apply(operands)
            else:
                scope, level = self.graph.scopes[node], schedule.level[node]
                self.wires[node, stage] = self._cell(
                    truth, operands, self.names[node], scope, level
                )

    def _load(self, delays: list[_Delay]) -> None:
        """Have each register take its nodes from the stage before."""
        loads = defaultdict(list)
        for delay in delays:
            earlier = concatenate([self.wires[node, delay.stage - 1] for node in delay.nodes])
            loads[delay.scope, delay.copy].append(delay.register.eq(earlier))
        for (scope, copy), statements in loads.items():
            self._while_running(self.module(scope), statements, copy=copy)

    def _module(self, scope: Scope) -> Module:
        m = Module()
        if scope is not self.top:
            m.purpose = scope.purpose
            siblings = self.parents[scope].children
            namesakes = sum(each.path == scope.path for each in siblings[: siblings.index(scope)])
            self.module(self.parents[scope]).submodules[scope.path[-1] + "_" * namesakes] = m
        return m

    def _drive(self, nodes: list[int], value: Value, stage: int) -> None:
        """Note that `value` carries these nodes in this stage."""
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

    def _delays(self, scope: Scope, name: str, nodes: list[int]) -> list[_Delay]:
        """A register for each later stage in which any of these nodes is still to be read."""
        registers = []
        stage = self.schedule.stage.get(nodes[0], 0) if nodes else 0
        while nodes := [node for node in nodes if self.schedule.read.get(node, 0) > stage]:
            stage += 1
            register = Signal(len(nodes), name=f"{name}_s{stage}", reset_less=True)
            self._drive(nodes, register, stage)
            registers.append(_Delay(scope, register, nodes, stage, self._copy_for(len(nodes))))
        return registers

    def _copy_for(self, flip_flops: int) -> int:
        """Which copy of the control serves the next few flip-flops. All serve about as many."""
        copy = self.served * len(self.controls) // self.to_serve
        self.served += flip_flops
        return min(copy, len(self.controls) - 1)

    def _while_running(self, m: Module, statements: list[Any], *, copy: int) -> None:
        running = self.controls[copy] if self.controls else Const(1)
        if self.stalls:
            running = self._cell(_INVERTER, [running], "running", self.top, level=1)
        with m.If(running):
            m.d.sync += statements

    def _awake(self, stage: int) -> Value:
        """A flag that rises once the pipeline has run for `stage` clocks after a reset."""
        if not stage:
            return Const(1)
        earlier, awake = self.awake(stage - 1), Signal(name=f"awake_s{stage}")
        self._while_running(self.module(self.top), [awake.eq(earlier)], copy=0)
        return awake

    def _cell(self, truth: int, inputs: list[Value], name: str, scope: Scope, level: int) -> Signal:
        """The output of a cell or gate with this table. Equal ones on equal inputs are shared."""
        key = truth, *map(id, inputs)
        if key not in self.cells:
            m = self._module_for_cell(scope, level)
            self.cells[key] = Signal(name=name)
            if self.in_gates:
                m.d.comb += self.cells[key].eq(gate_for(len(inputs), truth).apply(inputs))
            else:
                cell, order = cell_for(len(inputs), truth)
                operands = concatenate([inputs[place] for place in order])
                place_cell(m, self.platform, cell, operands, self.cells[key])
        return self.cells[key]

    def _module_for_cell(self, scope: Scope, level: int) -> Module:
        """The scope's module. For the simulator, a small one that holds only this level."""
        m = self.module(scope)
        if self.platform is not None:
            return m
        if self.cell_counts[scope, level] % _MODULE_LUTS == 0:
            self.cell_modules[scope, level] = Module()
            m.submodules += self.cell_modules[scope, level]
        self.cell_counts[scope, level] += 1
        return self.cell_modules[scope, level]

    def _wire(self, literal: int, stage: int) -> Value:
        """What carries a pin's literal. Mapping has left none inverted."""
        return Const(literal, 1) if literal in (FALSE, TRUE) else self.wires[literal >> 1, stage]

    def _connect(self, element: Element) -> None:
        m, stage = self.module(element.scope), self.schedule.stage[element]
        pins = {
            name: concatenate([self._wire(literal, stage) for literal in pin])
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
    operators = {node: gate_for(len(lut.inputs), lut.truth).operator for node, lut in luts.items()}
    inline = set()
    for reader, lut in luts.items():
        for place, node in enumerate(lut.inputs):
            if node not in luts or readers[node] > 1 or node in graph.names:
                continue
            same_stage = schedule.stage[node] == schedule.stage[reader]
            same_scope = graph.scopes[node] is graph.scopes[reader]
            alike = operators[node] is operators[reader]
            loses_brackets = place > 0 and alike and operators[node] is not xor
            if same_stage and same_scope and not loses_brackets:
                inline.add(node)
    return inline


def _names(schedule: Schedule) -> dict[int, str]:
    """A name for each node. One that is no signal of the design is named after what it serves."""
    given = schedule.machine.graph.names
    names = {node: f"{name}_n" if inverted else name for node, (name, inverted) in given.items()}
    stems = {node: name for node, (name, _) in given.items()}
    for element in schedule.elements:
        for pin, literals in element.pins.items():
            role = "next" if (element.kind, pin) == ("register", "data") else pin
            stem = f"to_{role}" if element.kind == "ports" else f"{element.name}_{role}"
            for place, literal in enumerate(literals):
                stems.setdefault(literal >> 1, stem)
                names.setdefault(literal >> 1, f"{stem}_{place}" if len(literals) > 1 else stem)
    for node, lut in reversed(schedule.luts.items()):
        for each in lut.inputs:
            stems.setdefault(each, stems[node])
            names.setdefault(each, f"{stems[each]}_term")
    return names
