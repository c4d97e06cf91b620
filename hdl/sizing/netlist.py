"""A core as synthesis would leave it: LUTs between kept cells, carry chains and storage."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from amaranth import Module

from ..core.component import Core
from ..internals import primitives as flat
from ..levels.graph import TRUE
from ..levels.machine import Element, gate_feeds
from ..levels.mapping import map_to_luts
from ..levels.reading import Flattened, Reader, flattened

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
                pins = {"inputs": [bit for operand in operands for bit in operand]}
                length = sum(map(bool, varying))
                chain = CarryChain(
                    "table", "sum", scope, pins, bits=varying.count(2), length=length
                )
                return self._fix(chain, len(varying) if is_sum else 1)
        return super()._whole_result(index)

    def _fix(self, element: Element, width: int) -> list[int]:
        results = [self.graph.source() for _ in range(width)]
        element.results = [literal >> 1 for literal in results]
        self.fixed.append(element)
        return results

    def elements(self) -> list[Element]:
        return [*super().elements(), *self.fixed]


class MappedNetlist:
    """A core's `elements`, and the `luts` between them: the inputs of each, by its node."""

    def __init__(self, core: Core, fan_in: int) -> None:
        m = Module()
        m.submodules += core
        inputs, outputs = core.port_values("input"), core.port_values("output")
        machine = _Reader(flattened(m, inputs, outputs), fan_in).machine(prompt=outputs)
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
        """The length of each run of flip-flops that share an enable, and have no reset or tap."""
        plain = {each for each in self.registers if not each.resets and each.pins["clear"] == [0]}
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
