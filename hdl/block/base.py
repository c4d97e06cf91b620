"""What the block cores share: their ports, and their pipeline."""

from typing import Any, Literal, NamedTuple

from amaranth import Const, EnableInserter, Module, Signal
from amaranth.lib.wiring import In, Member, Out

from xorweave.algebra.field import Field
from xorweave.codes.analysis.addresses import address_columns
from xorweave.codes.constructions import without_fill
from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..core.component import Core, Port, in_port_order, require_port
from ..levels.depth import MappedCircuit, Pipelining
from ..logic.dataflow import Bus, Dataflow, Word, flatten, split
from ..logic.linear import linear_map
from ..logic.modular import as_symbols
from ..logic.pipeline import delayed
from .address import Address

PIPELINE_PORTS = ("clk", "rst", "en", "in_valid", "out_valid")


class _PortPlan(NamedTuple):
    """A port that has no signal yet."""

    direction: Literal["input", "output"]
    width: int
    meaning: str = ""

    def member(self) -> Member:
        return In(self.width) if self.direction == "input" else Out(self.width)


class BlockCore(Core):
    """A core that takes a whole word at once.

    It is combinational, or with `stages` a pipeline that takes a word on each enabled clock. A
    subclass's `_design` calls `_begin`, names its inputs and outputs, and calls `_finish`.
    """

    _address: Address | None = None

    def _begin(self) -> Dataflow:
        self.latency = self.instance.options["stages"]
        self.clocked = self.latency > 0
        self._flow = Dataflow(self.shape, pipelined=self.clocked or bool(self.max_levels))
        self._members: dict[str, _PortPlan] = {}
        self._results: dict[str, Bus] = {}
        return self._flow

    def _input_bus(self, name: str, width: int, meaning: str) -> Bus:
        require_port(name, width)
        self._members[name] = _PortPlan("input", width, meaning)
        return self._flow.input(name, width)

    def _input(self, name: str, field: Field, length: int, meaning: str) -> Word:
        """Add an input port of `length` symbols, and return them with position 0 first."""
        bus = self._input_bus(name, length * field.bits, meaning)
        word = in_port_order(split(bus, field.bits), self.msb_first)
        return as_symbols(self._flow, field, word, f"{name}_symbol")

    def _input_address(self) -> Address | None:
        """Add the port `address`, if the option `address_bits` asks for it."""
        if bits := self.instance.options["address_bits"]:
            columns = address_columns(self.instance.code, bits)
            bus = self._input_bus("address", bits, "where the word is kept; it enters the checks")
            self._address = Address(self.instance.code, columns, bus)
        return self._address

    def _addressed(self, sent: Word, name: str) -> Word:
        """A word on the wire, with the address folded in or out, if there is one."""
        return self._address.added_to(self._flow, sent, name) if self._address else sent

    def _output_bus(self, name: str, bus: Bus, meaning: str) -> None:
        self._members[name] = _PortPlan("output", len(bus), meaning)
        self._results[name] = bus

    def _output(self, name: str, word: Word, meaning: str) -> None:
        self._output_bus(name, flatten(in_port_order(word, self.msb_first)), meaning)

    def _finish(self) -> None:
        self.pipeline = self._plan(self._flow, self._results, self.latency)
        self._mapped = self._map_to_levels() if self.max_levels else None
        if self.clocked:
            inputs = {
                name: each for name, each in self._members.items() if each.direction == "input"
            }
            later = f"in_valid, {describe.count(self.latency, 'enabled clock')} later"
            self._members = {
                "en": _PortPlan("input", 1, "low freezes the pipeline"),
                "in_valid": _PortPlan("input", 1),
                **inputs,
                "out_valid": _PortPlan("output", 1, later),
                **self._members,
            }
        self._add_ports({name: plan.member() for name, plan in self._members.items()})

    def _map_to_levels(self) -> MappedCircuit:
        m = Module()
        signals = {name: Signal(each.width, name=name) for name, each in self._members.items()}
        outputs = {name: signals.pop(name) for name in self._results}
        for name, value in self.pipeline.build(m, **signals).items():
            m.d.comb += outputs[name].eq(value)
        mapped = self.hold_to_levels(m, signals, outputs, Pipelining(stalls=False))
        self.latency, self.clocked = mapped.stages, mapped.stages > 0
        return mapped

    def ports(self) -> list[Port]:
        return [
            Port(name, plan.direction, getattr(self, name), plan.meaning)
            for name, plan in self._members.items()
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

    def _latency_note(self) -> str:
        if not self.clocked:
            return "Latency: none; the core is combinational."
        depths = self._mapped.stage_depths if self._mapped else self.pipeline.stage_depths()
        if self.shape.lut:
            unit = "LUT levels"
        elif self._mapped:
            unit = "Gates in a row"
        else:
            unit = "Levels, of up to two gates each,"
        return (
            f"Latency: {describe.count(self.latency, 'enabled clock')}, with a new word on each. "
            f"{unit} before, between and after the registers: {', '.join(map(str, depths))}. "
            "rst clears only the valid flags, whatever en is."
        )

    def address_note(self) -> list[str]:
        """The paragraph on the address, if there is one."""
        erasures = bool(self.instance.options.get("erasures"))
        return self._address.paragraphs(erasures=erasures) if self._address else []

    def _sheet(self, what: str, *behaviour: str) -> list[str]:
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
            *self.address_note(),
            self._latency_note(),
            *size,
        ]


def as_received(code: LinearCode) -> LinearCode:
    """The code whose positions are those that a receiver gets: shortened by any fill."""
    if code.wire.unsent:
        raise UnsuitedError(
            "it needs every position of the word, and some are unsent. The soft_decoder core takes "
            "those as unknown, and --puncture in place of --unsent deletes them from the code"
        )
    return without_fill(code)


def syndrome_of(flow: Dataflow, code: LinearCode, word: Word, name: str = "syndrome") -> Word:
    """The logic for a word's syndrome. Asking twice for the same word builds it once."""

    def build() -> Bus:
        return flatten(linear_map(flow, code.field, code.parity_check.T, word, name, main=True))

    return split(flow.once((code.bare(), *flatten(word)), build), code.field.bits)
