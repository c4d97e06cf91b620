"""What the block cores share: their ports, and their pipeline."""

from typing import Any, Literal

from amaranth import Const, EnableInserter, Module, Signal
from amaranth.lib.wiring import In, Out

from xorweave.algebra.field import Field
from xorweave.codes.linear import LinearCode

from ..core import describe
from ..core.component import Core, Port, in_port_order, require_port
from ..levels.depth import MappedCircuit, Pipelining
from ..logic.dataflow import Bus, Dataflow, Word, flatten, split
from ..logic.linear import linear_map
from ..logic.modular import as_symbols
from ..logic.pipeline import delayed

PIPELINE_PORTS = ("clk", "rst", "en", "in_valid", "out_valid")


class BlockCore(Core):
    """Combinational, or with `stages` a pipeline that takes a word on each enabled clock."""

    def _begin(self) -> Dataflow:
        self.latency = self.instance.options["stages"]
        self.clocked = self.latency > 0
        self._flow = Dataflow(self.shape, pipelined=self.clocked or bool(self.max_levels))
        self._members: dict[str, tuple[Literal["input", "output"], int, str]] = {}
        self._results: dict[str, Bus] = {}
        return self._flow

    def _input_bus(self, name: str, width: int, meaning: str) -> Bus:
        require_port(name, width)
        self._members[name] = "input", width, meaning
        return self._flow.input(name, width)

    def _input(self, name: str, field: Field, length: int, meaning: str) -> Word:
        bus = self._input_bus(name, length * field.bits, meaning)
        word = in_port_order(split(bus, field.bits), self.msb_first)
        return as_symbols(self._flow, field, word, f"{name}_symbol")

    def _output_bus(self, name: str, bus: Bus, meaning: str) -> None:
        self._members[name] = "output", len(bus), meaning
        self._results[name] = bus

    def _output(self, name: str, word: Word, meaning: str) -> None:
        self._output_bus(name, flatten(in_port_order(word, self.msb_first)), meaning)

    def _finish(self) -> None:
        self.pipeline = self._plan(self._flow, self._results, self.latency)
        self._mapped = self._map_to_levels() if self.max_levels else None
        if self.clocked:
            inputs = {name: each for name, each in self._members.items() if each[0] == "input"}
            later = f"in_valid, {describe.count(self.latency, 'enabled clock')} later"
            self._members = {
                "en": ("input", 1, "low freezes the pipeline"),
                "in_valid": ("input", 1, ""),
                **inputs,
                "out_valid": ("output", 1, later),
                **self._members,
            }
        members = self._members.items()
        self._add_ports(
            {name: (In if way == "input" else Out)(width) for name, (way, width, _) in members}
        )

    def _map_to_levels(self) -> MappedCircuit:
        m = Module()
        signals = {name: Signal(each[1], name=name) for name, each in self._members.items()}
        outputs = {name: signals.pop(name) for name in self._results}
        for name, value in self.pipeline.build(m, **signals).items():
            m.d.comb += outputs[name].eq(value)
        mapped = self.hold_to_levels(m, signals, outputs, Pipelining(stalls=False))
        self.latency, self.clocked = mapped.stages, mapped.stages > 0
        return mapped

    def ports(self) -> list[Port]:
        members = self._members.items()
        return [
            Port(name, way, getattr(self, name), meaning) for name, (way, _, meaning) in members
        ]

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        ports = {port.name: port.value for port in self.ports()}
        timed = Module() if self._mapped and self.clocked else m
        if self._mapped:
            m.submodules += self._mapped.circuit([ports.get("en", Const(1))], **ports)
        else:
            for name, value in self.pipeline.build(m, **ports).items():
                m.d.comb += ports[name].eq(value)
        if not self.clocked:
            return m
        valid = delayed(timed, ports["in_valid"], self.latency, "valid")
        timed.d.comb += ports["out_valid"].eq(valid)
        if not self._mapped:
            return EnableInserter(ports["en"])(m)
        m.submodules += EnableInserter(ports["en"])(timed)
        return m

    def _sheet(self, what: str, *behaviour: str) -> list[str]:
        timing = "Latency: none; the core is combinational."
        if self.clocked:
            each = self._mapped.stage_depths if self._mapped else self.pipeline.stage_depths()
            depths = ", ".join(map(str, each))
            clocks = describe.count(self.latency, "enabled clock")
            if self.shape.lut:
                unit = "LUT levels"
            else:
                unit = "Gates in a row" if self._mapped else "Levels, of up to two gates each,"
            timing = (
                f"Latency: {clocks}, with a new word on each. "
                f"{unit} before, between and after the registers: {depths}. "
                "rst clears only the valid flags, whatever en is."
            )
        size = describe.size(self.shape, self.luts, self.pipeline)
        if self._mapped:
            cells = f"LUT{self.shape.lut}" if self.shape.lut else "two-input gates"
            size = [f"Size: about {self.luts} {cells}.", *self._depth_note()]
        order = []
        if isinstance(self.code, LinearCode):
            order.append(describe.bit_order(self.code, self.msb_first))
        return [
            f"{what} for the {describe.summary(self.code)}",
            *describe.code_facts(self.code),
            *order,
            *behaviour,
            timing,
            *size,
        ]


def syndrome_of(flow: Dataflow, code: LinearCode, word: Word, name: str = "syndrome") -> Word:
    """Asking twice for one word's syndrome builds it once."""

    def build() -> Bus:
        return flatten(linear_map(flow, code.field, code.parity_check.T, word, name, main=True))

    return split(flow.once((code.bare(), *flatten(word)), build), code.field.bits)
