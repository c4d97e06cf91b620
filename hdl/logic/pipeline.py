"""Cuts a dataflow graph into stages of even depth, and builds it in Amaranth."""

from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from amaranth import Cat, Const, Elaboratable, Module, Signal, Value
from amaranth.lib.memory import Memory

from .cells import IN_FLIP_FLOPS, Cell, place_cell
from .dataflow import Bit, Bus, Dataflow, Node

_USUAL_LEVELS = 4
_CAT_CHUNK = 64  # Amaranth's simulator recurses once for each part of a concatenation
_MODULE_NODES = 256  # it compiles a module whole, in memory that grows with its size


class _Time(NamedTuple):
    """When a node's result is ready: in which stage, and after how many levels of it."""

    stage: int
    level: int


class Pipeline:
    """The part of a graph that some outputs need, with `stages` ranks of registers.

    `tail` is the depth of the logic that follows the outputs. With `stages` None, there are as few
    ranks as keep every stretch within the shape's `levels`, or four. `period` is the levels that a
    stage may have. Without LUTs, `xor_gates` and `xor_depth` are the size of its XOR networks in
    two-input gates, and the most of those on any path.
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
        if stages is None:
            stages = self._schedule(flow.shape.levels or _USUAL_LEVELS)
        self.stages = stages
        self.period = max(1, (self.depth + tail) // (self.stages + 1))
        while self._schedule(self.period) > self.stages:
            self.period += 1
        self.period = max([self.period, tail, *(node.levels for node in self.nodes)])

    def _schedule(self, period: int) -> int:
        """Place each node as early as it fits, and give the ranks that takes."""
        self.times: dict[Node, _Time] = {}

        def after(sources: Sequence[Node], levels: int) -> _Time:
            stage, used = max(
                (self.times[source] for source in sources), default=_Time(stage=0, level=0)
            )
            if used and levels and used + levels > period:
                return _Time(stage + 1, levels)
            return _Time(stage, used + levels)

        for node in self.nodes:
            self.times[node] = after(node.sources(), node.levels)
        return after(list(self._ends), self._tail).stage

    def stage_depths(self) -> list[int]:
        depths = [0] * (self.stages + 1)
        for stage, used in self.times.values():
            depths[stage] = max(depths[stage], used)
        return depths

    def build(self, m: Module, **inputs: Value) -> dict[str, Value]:
        """Add the logic to `m`. Its registers have no reset and load on every clock."""
        circuit = _PipelineLogic(self, inputs)
        m.submodules += circuit
        return circuit.outputs


class _PipelineLogic(Elaboratable):
    """A pipeline in Amaranth.

    `copies` has each node's result, and then that result in each later stage that reads it.
    """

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
                self.operands[node] = [
                    self._value(bus, self.times[node].stage) for bus in node.inputs
                ]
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
        """The value as a signal, since Amaranth copies an expression for each use of any bit."""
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
        """A bus as it is in this stage."""
        parts: list[Value] = []
        for run in _runs(bus):
            first, width = run[0], len(run)
            if first.node is None:
                parts.append(Const((1 << width) - 1 if first.inverted else 0, width))
                continue
            part = self._delayed(first.node, stage)
            if width != first.node.width:
                part = part[first.place : first.place + width]
            parts.append(~part if first.inverted else part)
        return concatenate(parts)

    def _delayed(self, node: Node, stage: int) -> Value:
        copies, born = self.copies[node], self.times[node].stage
        while len(copies) <= stage - born:
            name = f"{node.name}_q{born + len(copies)}"
            copies.append(Signal(node.width, name=name, reset_less=True))
        return copies[stage - born]


def _runs(bus: Bus) -> list[Bus]:
    """The bus in runs, each of equal constants or of neighbouring bits of one node."""
    runs: list[Bus] = []
    for bit in bus:
        if runs and _continues(runs[-1][-1], bit):
            runs[-1].append(bit)
        else:
            runs.append([bit])
    return runs


def _continues(last: Bit, bit: Bit) -> bool:
    if bit.node is not last.node or bit.inverted != last.inverted:
        return False
    return bit.node is None or bit.place == last.place + 1


def concatenate(parts: Sequence[Value]) -> Value:
    """The parts as one value, nested so that the simulator can take any number of them."""
    while len(parts) > _CAT_CHUNK:
        parts = [
            Cat(parts[start : start + _CAT_CHUNK]) for start in range(0, len(parts), _CAT_CHUNK)
        ]
    return parts[0] if len(parts) == 1 else Cat(parts)


def delayed(m: Module, value: Value, clocks: int, name: str, *, spare: bool = False) -> Value:
    """The value, some clocks later. A reset clears its registers, as a valid flag needs.

    `spare` ones are there only to span a distance. They have no reset, and stay flip-flops.
    """
    attributes = IN_FLIP_FLOPS if spare else None
    for clock in range(1, clocks + 1):
        register = Signal(len(value), name=f"{name}_q{clock}", reset_less=spare, attrs=attributes)
        m.d.sync += register.eq(value)
        value = register
    return value
