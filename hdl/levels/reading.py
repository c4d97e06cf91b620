"""Reads a flattened design's nets and primitives into a machine, as far as its outputs need."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import NamedTuple, TypeGuard

from amaranth import Module, Signal, Value

from xorweave.common.errors import TooLargeError

from ..internals import primitives as flat
from ..internals.elaboration import FlatDesign, elaborate
from ..internals.primitives import (
    HIGH,
    LOW,
    FlatSignal,
    MemoryArray,
    Net,
    Primitive,
    driver_of,
    is_constant,
    is_result,
    is_signal,
    place_of,
    result_net,
)
from ..logic.cells import Cell, CellLibrary
from .arithmetic import BITWISE, operate, shifted_down
from .graph import FALSE, GATE_INPUTS, TRUE, Graph, all_ones, composed, table_of, variables
from .machine import Element, ElementKind, Machine
from .memories import is_large_table

_MOST_TABLE_BITS = 1 << 18


class Flattened(NamedTuple):
    """A flattened design, and the kept cells that it has instances of, by their modules' names."""

    design: FlatDesign
    cells: Mapping[str, Cell]


def flattened(body: Module, inputs: Mapping[str, Value], outputs: Mapping[str, Value]) -> Flattened:
    library = CellLibrary("cell")
    # An asynchronous reset stands apart from a register's logic, whichever is used in the end.
    return Flattened(elaborate(body, inputs, outputs, library, asynchronous=True), library.used)


def read_machine(
    circuit: Flattened,
    fan_in: int,
    prompt: Collection[str],
    *,
    tables_as_logic: Collection[MemoryArray] | None,
) -> Machine:
    """The machine of a circuit, whose outputs named in `prompt` cannot be delayed.

    A large table stays a memory unless it is in `tables_as_logic`. If that is None, every table
    that is read with no clock becomes logic.
    """
    return Reader(circuit, fan_in, tables_as_logic).machine(prompt)


class Store(NamedTuple):
    """An assignment to one bit. It `is_constant` if all the bits of its statement are."""

    condition: Net
    value: Net
    is_constant: bool = False


class _Loading(NamedTuple):
    """The literals on the pins of one flip-flop."""

    data: int
    enable: int
    clear: int


class Reader:
    """Builds the graph of one circuit, net by net as they are asked for.

    `literals` has the nets that are done. A register or a memory's port is at first only a source
    in the graph, and waits in `unconnected` until `elements` reads what feeds it.
    """

    def __init__(
        self, circuit: Flattened, fan_in: int, tables_as_logic: Collection[MemoryArray] | None
    ) -> None:
        design = circuit.design
        self.primitives, self.assigned = design.primitives, design.assigned
        self.outputs = design.outputs
        self.scopes, self.cells = design.scopes, circuit.cells
        self.fan_in, self.tables_as_logic = fan_in, tables_as_logic
        self.graph = Graph(self.scopes[0], fan_in)
        self.literals: dict[Net, int] = {LOW: FALSE, HIGH: TRUE}
        self.inputs = {}
        for name, signal in design.inputs.items():
            literals = [self.graph.source() for _ in signal.nets]
            self.literals |= zip(signal.nets, literals, strict=True)
            self.inputs[name] = [literal >> 1 for literal in literals]
        self.takers: dict[Net | None, tuple[FlatSignal, int]] = {
            self.assigned.get(net): (signal, place)
            for signal in design.signals
            for place, net in enumerate(signal.nets)
        }
        self.writers = {
            index: port
            for index, port in enumerate(self.primitives)
            if isinstance(port, flat.WritePort)
        }
        self.unconnected: list[Net] = []
        self.ports: dict[int, Element] = {}

    def machine(self, prompt: Collection[str]) -> Machine:
        now = Element("ports", "handshake", self.scopes[0], pins={})
        later = Element("ports", "outputs", self.scopes[0], pins={})
        for name, signal in self.outputs.items():
            ports = now if name in prompt else later
            ports.pins[name] = self.word(signal.nets)
        elements = [*self.elements(), now, later]
        return Machine(self.graph, self.fan_in, self.inputs, elements, prompt=now, later=later)

    def word(self, nets: Iterable[Net]) -> list[int]:
        """The literal of each net."""
        return [self.literals[net] if net in self.literals else self._read(net) for net in nets]

    def _read(self, wanted: Net) -> int:
        """One net's literal. This keeps its own stack, as logic can be deeper than Python's."""
        literals, waiting = self.literals, [wanted]
        while waiting:
            net = waiting[-1]
            if net in literals:
                waiting.pop()
            elif missing := [each for each in self._needs(net) if each not in literals]:
                waiting += missing
            elif is_signal(net):
                literals[net] = literals[self.assigned[net]]
            else:
                self._evaluate(net)
        return literals[wanted]

    def _needs(self, net: Net) -> list[Net]:
        """The nets that must be read before this one."""
        if is_signal(net):
            return [self.assigned[net]]
        primitive, place = self.primitives[driver_of(net)], place_of(net)
        if isinstance(primitive, flat.Assignments):
            stores = _stores(primitive, place)
            return [each for store in stores for each in (store.condition, store.value)]
        if _is_bitwise(primitive):
            # A choice's condition has one bit, which serves every place.
            return [nets[place if len(nets) > 1 else 0] for nets in primitive.operands]
        return sorted(set(primitive.reads()))

    def _evaluate(self, net: Net) -> None:
        """Find this result's literal, and those of its neighbours if they come with it."""
        index, place, graph = driver_of(net), place_of(net), self.graph
        primitive = self.primitives[index]
        graph.scope = self.scopes[primitive.module]
        if isinstance(primitive, flat.FlipFlops):
            self._record(net, graph.source() ^ self._rest(primitive, place))
            self.unconnected.append(net)
        elif isinstance(primitive, flat.Assignments):
            result = FALSE
            for store in _stores(primitive, place):
                condition, value = self.word([store.condition, store.value])
                result = graph.choice(condition, value, result)
            self._record(net, result)
        elif _is_bitwise(primitive):
            operands = [[literal] for literal in self.word(self._needs(net))]
            (result,) = operate(graph, primitive.operator, operands)
            self._record(net, result)
        else:
            for place, literal in enumerate(self._whole_result(index)):
                self._record(result_net(index, place), literal)

    def _record(self, net: Net, literal: int) -> None:
        """Note a result's literal, and name its node after the signal that takes it."""
        self.literals[net] = literal
        if net in self.takers:
            signal, place = self.takers[net]
            name = f"{signal.name}_{place}" if len(signal.nets) > 1 else signal.name
            self.graph.names.setdefault(literal >> 1, (name, bool(literal & 1)))

    def _whole_result(self, index: int) -> list[int]:
        primitive, graph = self.primitives[index], self.graph
        match primitive:
            case flat.Operation():
                operands = [self.word(nets) for nets in primitive.operands]
                return operate(graph, primitive.operator, operands)
            case flat.BlackBox():
                truth = truth_of(self.cells[primitive.module_name])
                return [graph.table(truth, self.word(primitive.inputs["i"]))]
            case flat.Selection():
                return self._selection(primitive)
            case flat.PatternTest():
                bits = self.word(primitive.value)
                return [graph.any(self._fits(bits, pattern) for pattern in primitive.patterns)]
            case flat.Priority():
                enabled, *cases = self.word([primitive.enable, *primitive.cases])
                return [
                    graph.all([enabled, case, *(earlier ^ 1 for earlier in cases[:place])])
                    for place, case in enumerate(cases)
                ]
            case flat.ClockedRead() | flat.UnclockedRead():
                return self._read_data(index, primitive)
        raise AssertionError(f"no core is expected to use {type(primitive).__name__}")

    def _fits(self, bits: list[int], pattern: str) -> int:
        digits = zip(reversed(bits), pattern, strict=True)
        return self.graph.all(
            bit if digit == "1" else bit ^ 1 for bit, digit in digits if digit != "-"
        )

    def _selection(self, selection: flat.Selection) -> list[int]:
        """A shifter, or if the value is constant a table for each bit."""
        bits, offset = self.word(selection.value), self.word(selection.offset)
        width, stride = selection.width, selection.stride
        fill = bits[-1] if selection.signed else FALSE
        if max(bits) > TRUE:
            bits += [fill] * width
            return shifted_down(self.graph, bits, offset, stride=stride, fill=fill)[:width]
        bits += [fill] * (width + (stride << len(offset)))
        columns = [bits[place::stride][: 1 << len(offset)] for place in range(width)]
        return [self.graph.look_up(_column(each, 0), offset) for each in columns]

    def _read_data(self, index: int, port: flat.ClockedRead | flat.UnclockedRead) -> list[int]:
        memory = self._memory_of(port)
        if isinstance(port, flat.UnclockedRead) and not self._stays_memory(memory):
            return self._looked_up(memory, self.word(port.address))
        results = [self.graph.source() for _ in range(port.width)]
        self.ports[index] = self._port_element(port)
        self.ports[index].results = [literal >> 1 for literal in results]
        self.unconnected.append(result_net(index, 0))
        return results

    def _memory_of(self, port: flat.MemoryPort) -> MemoryArray:
        memory = self.primitives[port.memory]
        assert isinstance(memory, MemoryArray)
        return memory

    def _stays_memory(self, table: MemoryArray) -> bool:
        if self.tables_as_logic is None or table in self.tables_as_logic:
            return False
        return self._is_large(table)

    def _is_large(self, table: MemoryArray) -> bool:
        return is_large_table(table, self.fan_in)

    def _looked_up(self, table: MemoryArray, address: list[int]) -> list[int]:
        """A table's word, from logic."""
        if self.fan_in == GATE_INPUTS and (bits := table.depth * table.width) > _MOST_TABLE_BITS:
            raise TooLargeError(
                f"--levels would have to make a table of {bits:,} bits from gates, "
                f"and the limit is {_MOST_TABLE_BITS:,}"
            )
        self.graph.scope = self.scopes[table.module]
        columns = [_column(table.init, place) for place in range(table.width)]
        return [self.graph.look_up(column, address) for column in columns]

    def _port_element(self, port: flat.MemoryPort) -> Element:
        """The element for a memory's port, with no pins yet."""
        kind: ElementKind = "table"
        if isinstance(port, flat.WritePort):
            kind = "write"
        elif isinstance(port, flat.ClockedRead):
            assert not port.transparent_for
            kind = "read"
        memory = self._memory_of(port)
        name = "memory" if memory.anonymous else memory.name.partition("$")[0]
        return Element(kind, name, self.scopes[memory.module], pins={}, memory=memory)

    def _connect_reader(self, index: int) -> None:
        """Give a read port its pins, and bring in the ports that write its memory."""
        port, element = self.primitives[index], self.ports[index]
        assert isinstance(port, flat.MemoryPort)
        enable = port.enable if isinstance(port, flat.ClockedRead) else HIGH
        element.pins = {"address": self.word(port.address), "enable": self.word([enable])}
        if element.kind == "table":
            return
        writers = [other for other, writer in self.writers.items() if writer.memory == port.memory]
        for other in writers:
            if other not in self.ports:
                self._add_writer(other)
        memory = self._memory_of(port)
        if not writers and not self._is_large(memory):
            # A small ROM becomes logic before a register.
            data = self._looked_up(memory, element.pins.pop("address"))
            element.pins |= {"data": data, "clear": [FALSE]}
            element.kind, element.memory = "register", None

    def _add_writer(self, index: int) -> None:
        port = self.writers[index]
        (enable,) = set(port.enables)  # no core writes part of a word
        self.ports[index] = element = self._port_element(port)
        element.pins = {
            "address": self.word(port.address),
            "enable": self.word([enable]),
            "data": self.word(port.data),
        }

    def elements(self) -> list[Element]:
        """The registers and memory ports behind all that has been read, connected.

        A register has those bits of a signal that load and clear together.
        """
        loadings = {}
        while self.unconnected:
            net = self.unconnected.pop()
            if driver_of(net) in self.ports:
                self._connect_reader(driver_of(net))
            else:
                loadings[net] = self._loading(net)
        groups: dict[object, dict[Net, _Loading]] = defaultdict(dict)
        for net, loading in sorted(loadings.items()):
            groups[driver_of(net), loading.enable, loading.clear][net] = loading
        return [*map(self._register, groups.values()), *self.ports.values()]

    def _register(self, bits: Mapping[Net, _Loading]) -> Element:
        first = next(iter(bits))
        signal, place = self.takers[first]
        name = signal.name if len(bits) == len(signal.nets) else f"{signal.name}_from{place}"
        flipped = [self.literals[net] & 1 for net in bits]
        if all(flipped):
            name += "_n"
        elif any(flipped):
            name += "_flipped"
        flip_flops = self._flip_flops(first)
        return Element(
            "register",
            name,
            self.scopes[flip_flops.module],
            pins={
                "data": [loading.data for loading in bits.values()],
                "enable": [bits[first].enable],
                "clear": [bits[first].clear],
            },
            results=[self.literals[net] >> 1 for net in bits],
            resets=flip_flops.async_reset != LOW,
        )

    def _flip_flops(self, result: Net) -> flat.FlipFlops:
        flip_flops = self.primitives[driver_of(result)]
        assert isinstance(flip_flops, flat.FlipFlops)
        return flip_flops

    def _register_stores(self, flip_flops: flat.FlipFlops, place: int) -> list[Store]:
        data = flip_flops.data[place]
        source = self.primitives[driver_of(data)] if is_result(data) else None
        if isinstance(source, flat.Assignments):
            return _stores(source, place_of(data))
        return [Store(HIGH, data)]

    def _rest(self, flip_flops: flat.FlipFlops, place: int) -> int:
        """What a bit is reset or cleared to. Where that is 1, the register holds it flipped.

        Every family's flip-flops can start from zero and clear to zero with no LUT beside them.
        """
        stores = self._register_stores(flip_flops, place)
        constants = [store.value for store in stores if store.is_constant]
        if constants and flip_flops.async_reset == LOW:
            return int(constants[-1])
        return flip_flops.init >> place & 1

    def _loading(self, net: Net) -> _Loading:
        flip_flops, graph, own = self._flip_flops(net), self.graph, self.literals[net]
        rest = own & 1
        data, enable, clear = own, FALSE, FALSE
        common: set[int] | None = None  # what holds whenever an earlier store loads
        for store in self._register_stores(flip_flops, place_of(net)):
            condition, value = self.word([store.condition, store.value])
            graph.scope = self.scopes[flip_flops.module]
            if condition == FALSE:
                continue
            clears = store.is_constant and value == rest
            clear = graph.choice(condition, TRUE if clears else FALSE, clear)
            if value == own:
                enable = graph.all([enable, condition ^ 1])
            elif not clears:
                enable = graph.any([enable, condition])
                factors = graph.factors(condition)
                if common is None:
                    data, common = value, factors
                else:
                    # The data matters only while it is enabled, so less tells the stores apart.
                    opposed = sorted(each for each in factors if each ^ 1 in common)
                    data = graph.choice(graph.all(opposed[:1] or factors - common), value, data)
                    common &= factors
        return _Loading(data ^ rest, enable, clear)


def _stores(listed: flat.Assignments, place: int) -> list[Store]:
    """The stores to one bit, in order. The last whose condition holds wins."""
    stores = [Store(HIGH, listed.default[place])]
    for each in listed.assignments:
        if 0 <= place - each.start < len(each.value):
            value = each.value[place - each.start]
            constant = is_constant(value) and all(map(is_constant, each.value))
            stores.append(Store(each.condition, value, constant))
    return stores


def _is_bitwise(primitive: Primitive) -> TypeGuard[flat.Operation]:
    """Whether each bit of its result needs only one bit of each operand."""
    return isinstance(primitive, flat.Operation) and primitive.operator in BITWISE


def _column(words: Iterable[int], place: int) -> int:
    """The truth table of one bit of these words."""
    digits = ["1" if word >> place & 1 else "0" for word in words]
    return int("".join(reversed(digits)), 2)


@cache
def truth_of(cell: Cell) -> int:
    """The truth table of a kept cell."""
    inputs = Signal(cell.inputs)
    circuit = flattened(Module(), {"i": inputs}, {"o": cell.function(inputs)})
    reader = Reader(circuit, fan_in=max(cell.inputs, GATE_INPUTS + 1), tables_as_logic=None)
    (result,) = reader.word(circuit.design.outputs["o"].nets)
    ones = all_ones(cell.inputs)
    tables = [0, *variables(cell.inputs)]
    for gate in reader.graph.gates[len(tables) :]:
        operands = [table_of(literal, tables, ones) for literal in gate.inputs]
        tables.append(composed(gate.table(), operands, ones))
    return table_of(result, tables, ones)
