"""Cuts a dataflow graph into stages of even depth, and builds it in Amaranth."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Signal, Value
from amaranth.lib.memory import Memory

from .cells import Cell, place_cell
from .dataflow import Bus, Dataflow, Node

_USUAL_LEVELS = 4
_CAT_CHUNK = 64  # Amaranth's simulator recurses once for each part of a concatenation
_MODULE_NODES = 256  # it compiles a module whole, in memory that grows with its size


class Pipeline:
    """The part of a graph that some outputs need, with `stages` ranks of registers.

    `tail` is the depth of the logic that follows the outputs. With `stages` None, there are as
    few ranks as keep every stretch within the shape's `levels`, or four. Without LUTs, `xor_gates`
    and `xor_depth` are the size of its XOR networks in two-input gates, and the most of those on
    any path.
    """

    def __init__(
        self,
        flow: Dataflow,
        outputs: Mapping[str, Bus],
        stages: int | None = 0,
        *,
        tail: int = 0,
    ) -> None:
        self.outputs = dict(outputs)
        self._ends = {bit.node for bus in outputs.values() for bit in bus if bit.node}
        needed = set(self._ends)
        for node in reversed(flow.nodes):
            if node in needed:
                needed.update(node.sources())
        self.nodes = [node for node in flow.nodes if node in needed]
        self.luts = sum(node.luts for node in self.nodes)
        self.depth = max((node.level for node in self.nodes), default=0)
        self.xor_gates = sum(node.xor_gates for node in self.nodes)
        self.xor_depth = max((node.xor_depth for node in self.nodes), default=0)
        self._tail = tail
        self.stages = (
            self._schedule(flow.shape.levels or _USUAL_LEVELS) if stages is None else stages
        )
        self.period = max(1, (self.depth + tail) // (self.stages + 1))
        while self._schedule(self.period) > self.stages:
            self.period += 1
        self.period = max([self.period, tail, *(node.levels for node in self.nodes)])

    def _schedule(self, period: int) -> int:
        """Place each node as early as it fits, and give the ranks that takes."""
        self.times: dict[Node, tuple[int, int]] = {}

        def after(sources: Sequence[Node], levels: int) -> tuple[int, int]:
            stage, used = max((self.times[source] for source in sources), default=(0, 0))
            if used and levels and used + levels > period:
                return stage + 1, levels
            return stage, used + levels

        for node in self.nodes:
            self.times[node] = after(node.sources(), node.levels)
        return after(list(self._ends), self._tail)[0]

    def stage_depths(self) -> list[int]:
        depths = [0] * (self.stages + 1)
        for stage, used in self.times.values():
            depths[stage] = max(depths[stage], used)
        return depths

    def build(self, m: Module, **inputs: Value) -> dict[str, Value]:
        """Add the logic to `m`. Its registers have no reset and load on every clock."""
        circuit = _Circuit(self, inputs)
        m.submodules += circuit
        return circuit.outputs


class _Circuit(Elaboratable):
    def __init__(self, pipeline: Pipeline, inputs: Mapping[str, Value]) -> None:
        self.times = pipeline.times
        self.copies: dict[Node, list[Value]] = {}
        self.operands: dict[Node, list[Value]] = {}
        self.wiring: list[Any] = []
        for node in pipeline.nodes:
            if node.action is None:
                self.copies[node] = [self._named(Value.cast(inputs[node.name]), node.name)]
                assert len(self.copies[node][0]) == node.width, node.name
            else:
                self.operands[node] = [self._value(bus, self.times[node][0]) for bus in node.inputs]
                notes = {"note": node.note} if node.note else {}
                self.copies[node] = [Signal(node.width, name=node.name, attrs=notes)]
        self.outputs = {
            name: self._value(bus, pipeline.stages) for name, bus in pipeline.outputs.items()
        }

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.wiring
        for copies in self.copies.values():
            m.d.sync += [later.eq(earlier) for earlier, later in pairwise(copies)]
        # The simulator reruns a module when any of its inputs changes, so each level gets its own.
        in_order = sorted(self.operands, key=self.times.__getitem__)
        for _, level in groupby(in_order, self.times.__getitem__):
            nodes = list(level)
            for start in range(0, len(nodes), _MODULE_NODES):
                part = Module() if platform is None else m
                for node in nodes[start : start + _MODULE_NODES]:
                    self._define(part, platform, node)
                if part is not m:
                    m.submodules += part
        return m

    def _named(self, value: Value, name: str) -> Value:
        """Amaranth copies an expression for each use of any bit of it, but not a signal."""
        if isinstance(value, Signal | Const) or len(value) == 1:
            return value
        signal = Signal(len(value), name=name)
        self.wiring.append(signal.eq(value))
        return signal

    def _define(self, m: Module, platform: Any, node: Node) -> None:
        result, operands = self.copies[node][0], self.operands[node]
        if isinstance(node.action, Cell):
            assert isinstance(result, Signal)
            place_cell(m, platform, node.action, operands[0], result)
        elif callable(node.action):
            m.d.comb += result.eq(node.action(*operands))
        else:
            rom = Memory(shape=node.width, depth=1 << len(operands[0]), init=node.action)
            port = rom.read_port(domain="comb")
            inner = Module()
            inner.submodules[f"{node.name}_table"] = rom
            inner.d.comb += [port.addr.eq(operands[0]), result.eq(port.data)]
            m.submodules += inner

    def _value(self, bus: Bus, stage: int) -> Value:
        parts: list[Value] = []
        runs = groupby(
            enumerate(bus), lambda x: (x[1].node, x[1].inverted, x[1].node and x[1].place - x[0])
        )
        for (node, inverted, _), run in runs:
            places = [bit.place for _, bit in run]
            if node is None:
                parts.append(Const((1 << len(places)) - 1 if inverted else 0, len(places)))
                continue
            part = self._delayed(node, stage)
            part = part if len(places) == node.width else part[places[0] : places[-1] + 1]
            parts.append(~part if inverted else part)
        return concatenate(parts)

    def _delayed(self, node: Node, stage: int) -> Value:
        copies, born = self.copies[node], self.times[node][0]
        while len(copies) <= stage - born:
            name = f"{node.name}_q{born + len(copies)}"
            copies.append(Signal(node.width, name=name, reset_less=True))
        return copies[stage - born]


def concatenate(parts: Sequence[Value]) -> Value:
    while len(parts) > _CAT_CHUNK:
        parts = [
            Cat(parts[start : start + _CAT_CHUNK]) for start in range(0, len(parts), _CAT_CHUNK)
        ]
    return parts[0] if len(parts) == 1 else Cat(parts)


def delayed(m: Module, value: Value, clocks: int, name: str) -> Value:
    """Through registers that a reset clears, as a valid flag needs."""
    for clock in range(1, clocks + 1):
        register = Signal(len(value), name=f"{name}_q{clock}")
        m.d.sync += register.eq(value)
        value = register
    return value
