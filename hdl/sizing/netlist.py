"""A core as synthesis would leave it: LUTs between kept cells, carry chains and storage."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from amaranth import Module

from ..core.component import Core
from ..internals import primitives as flat
from ..levels.graph import FALSE, TRUE
from ..levels.machine import Element, gate_feeds
from ..levels.mapping import map_to_luts
from ..levels.reading import Flattened, Reader, Store, flattened
from ..logic.cells import IN_FLIP_FLOPS
from .families import families_with, storage_for

_SUMS = ("+", "-", "neg")
_ORDERS = ("<", "<=", ">", ">=")


@dataclass(eq=False)
class KeptCell(Element):
    """One LUT that synthesis must leave alone."""


@dataclass(eq=False)
class CarryChain(Element):
    """A sum or a comparison, of `length` places. So many `bits` of those have two variables."""

    bits: int = 0
    length: int = 0


class _Reader(Reader):
    """Leaves kept cells and carry chains as elements, since synthesis merges nothing into them."""

    def __init__(self, circuit: Flattened, fan_in: int) -> None:
        super().__init__(circuit, fan_in, tables_as_logic=())
        self.fixed: list[Element] = []
        self.chains: dict[tuple[object, ...], list[int]] = {}
        self.input_nets = {net for signal in circuit.design.inputs.values() for net in signal.nets}
        self.index_of = {primitive: index for index, primitive in enumerate(self.primitives)}

    def _whole_result(self, index: int) -> list[int]:
        primitive, scope = self.primitives[index], self.graph.scope
        if isinstance(primitive, flat.BlackBox):
            pins = {"inputs": self.word(primitive.inputs["i"])}
            return self._fix(KeptCell("table", "cell", scope, pins), 1)
        if isinstance(primitive, flat.Operation):
            operands = [self.word(nets) for nets in primitive.operands]
            varying = [sum(bit > TRUE for bit in place) for place in zip(*operands, strict=False)]
            is_sum = primitive.operator in _SUMS and len(varying) > 2 and any(varying)
            is_order = primitive.operator.lstrip("us") in _ORDERS and sum(varying) > self.fan_in
            if is_sum or is_order:
                return self._chain(primitive.operator, operands, len(varying) if is_sum else 1)
        return super()._whole_result(index)

    def _chain(self, operator: str, operands: list[list[int]], width: int) -> list[int]:
        """The result of a carry chain. Yosys builds one that is written several times only once."""
        places = list(zip(*operands, strict=False))
        made = width
        if operator == "+":
            while not any(places[-1]):
                places.pop()
            made = len(places) + 1
        if (key := (operator, *places)) not in self.chains:
            varying = [sum(bit > TRUE for bit in place) for place in places]
            pins = {"inputs": [bit for place in places for bit in place]}
            bits, length = varying.count(2), sum(map(bool, varying))
            chain = CarryChain("table", "sum", self.graph.scope, pins, bits=bits, length=length)
            self.chains[key] = self._fix(chain, made)
        return [*self.chains[key], *[FALSE] * width][:width]

    def _fix(self, element: Element, width: int) -> list[int]:
        results = [self.graph.source() for _ in range(width)]
        element.results = [literal >> 1 for literal in results]
        self.fixed.append(element)
        return results

    def _is_large(self, table: flat.MemoryArray) -> bool:
        """A table that any family would put in block RAM is left for the survey to judge."""
        families = families_with(self.fan_in)
        return any(storage_for(table, each, written=False).style == "block" for each in families)

    def _register_stores(self, flip_flops: flat.FlipFlops, place: int) -> list[Store]:
        """Yosys finds a flip-flop's enable and clear in a `Mux`, as well as in an `If`."""
        own = flat.result_net(self.index_of[flip_flops], place)
        stores = super()._register_stores(flip_flops, place)
        return [each for store in stores for each in self._branches(store, own)]

    def _branches(self, store: Store, own: flat.Net) -> list[Store]:
        """A store, split where it chooses a constant, or the flip-flop's `own` value."""
        value = self._origin(store.value)
        choice = self.primitives[flat.driver_of(value)] if flat.is_result(value) else None
        if isinstance(choice, flat.Operation) and choice.operator == "?":
            (condition,), *values = choice.operands
            sides = [self._origin(each[flat.place_of(value)]) for each in values]
            for side, other in (sides, sides[::-1]):
                if flat.is_constant(side) or side == own:
                    taken = condition if side == sides[0] else self._gate(choice, "~", condition)
                    taken = self._gate(choice, "&", store.condition, taken)
                    others = self._branches(Store(store.condition, other), own)
                    return [*others, Store(taken, side, flat.is_constant(side))]
        return [Store(store.condition, value, flat.is_constant(value))]

    def _origin(self, net: flat.Net) -> flat.Net:
        while flat.is_signal(net) and net not in self.input_nets:
            net = self.assigned[net]
        return net

    def _gate(self, beside: flat.Primitive, operator: str, *inputs: flat.Net) -> flat.Net:
        operands = tuple((net,) for net in inputs)
        self.primitives.append(flat.Operation(beside.module, beside.source, operator, operands))
        return flat.result_net(len(self.primitives) - 1, 0)

    def elements(self) -> list[Element]:
        return [*super().elements(), *self.fixed]

    def unpackable(self) -> set[int]:
        """The nodes of the flip-flops that synthesis is told not to pack into LUTs."""
        return {
            self.literals[net] >> 1
            for net, (signal, _) in self.takers.items()
            if net in self.literals and signal.attributes == IN_FLIP_FLOPS
        }


class MappedNetlist:
    """A core's `elements`, and the `luts` between them: the inputs of each, by its node."""

    def __init__(self, core: Core, fan_in: int) -> None:
        m = Module()
        m.submodules += core
        inputs, outputs = core.port_values("input"), core.port_values("output")
        reader = _Reader(flattened(m, inputs, outputs), fan_in)
        machine = reader.machine(prompt=outputs)
        self._unpackable = reader.unpackable()
        needed = gate_feeds(machine)
        self.elements = machine.elements = [each for each in machine.elements if each in needed]
        self.luts = {node: lut.inputs for node, lut in map_to_luts(machine, fan_in).items()}
        self.drivers = {node: each for each in self.elements for node in each.results}

    @cached_property
    def loads(self) -> Counter[int]:
        """The pins that each node drives."""
        readers = [*self.luts.values(), *(element.inputs() for element in self.elements)]
        return Counter(node for inputs in readers for node in inputs)

    @cached_property
    def pinned(self) -> set[int]:
        """The nodes with a reader that could not take in a gate, as a LUT or a flip-flop can."""
        others = (each for each in self.elements if each.kind != "register")
        return {node for element in others for node in element.inputs()}

    @cached_property
    def registers(self) -> list[Element]:
        return [each for each in self.elements if each.kind == "register"]

    @cached_property
    def _loaded(self) -> dict[int, tuple[Element, int]]:
        """For each node that goes only to one flip-flop, its register and its result."""
        return {
            literal >> 1: (register, result)
            for register in self.registers
            for literal, result in zip(register.pins["data"], register.results, strict=True)
            if self.loads[literal >> 1] == 1
        }

    def registered(self, nodes: list[int]) -> list[int] | None:
        """The flip-flops that take these nodes, if nothing else does."""
        used = [node for node in nodes if self.loads[node]]
        if all(node in self._loaded for node in used):
            return [self._loaded[node][1] for node in used]
        return None

    def delay_lines(self) -> list[int]:
        """The length of each run of flip-flops with one enable, and no reset, tap or `keep`."""
        plain = {
            each
            for each in self.registers
            if not each.resets
            and each.pins["clear"] == [0]
            and self._unpackable.isdisjoint(each.results)
        }
        following = {
            node: result
            for node, (register, result) in self._loaded.items()
            if register in plain
            and (earlier := self.drivers.get(node)) in plain
            and earlier.pins["enable"] == register.pins["enable"]
        }
        lengths = []
        for node in following.keys() - following.values():
            length = 1
            while node in following:
                node, length = following[node], length + 1
            lengths.append(length)
        return lengths
