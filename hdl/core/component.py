"""What every core has: a code, ports in one order, a latency and a datasheet."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypedDict, TypeVar

from amaranth import Module, Value
from amaranth.lib import wiring

from xorweave.codes.analysis.decoding import DecodingOptions
from xorweave.codes.any_code import Code, Codes
from xorweave.codes.linear import LinearCode
from xorweave.codes.wire import MsbFirst
from xorweave.common.errors import InputError, TooLargeError
from xorweave.design.cores import CORE_KINDS, Interface
from xorweave.design.instance import Instance, listed, require_meaningful, require_suited
from xorweave.design.pace import Pace, Timing
from xorweave.design.throughput import Throughput, throughput_of

from ..internals.objects import mark_used
from ..internals.subdesigns import Subdesign
from ..levels.depth import MappedCircuit, Pipelining, TooDeepError
from ..logic.dataflow import Bus, Dataflow, Shape
from ..logic.pipeline import Pipeline
from .describe import count
from .estimate import memories_luts, pipeline_luts

MAX_PORT_BITS = 12_288  # a little more, and Python refuses to print Amaranth's constants

_Item = TypeVar("_Item")


class CoreOptions(TypedDict, total=False):
    """The keywords that every core takes, for editors. The table of options says what they do."""

    lut: int | None
    effort: float
    max_depth: int | None
    levels: int | None
    msb_first: MsbFirst | None


class DecoderOptions(CoreOptions, DecodingOptions):
    """The keywords that say what a decoder corrects, beside those of every core."""


class Port(NamedTuple):
    """A port of the printed module. `meaning` is the comment beside it."""

    name: str
    direction: Literal["input", "output"]
    value: Value
    meaning: str = ""


class Planned(wiring.Component):
    """A component that plans its logic when it is made, and so knows its latency and size.

    `latency` is in clocks. `luts` and `levels` are estimates; `xorweave synth` measures them.
    `gates` is roughly what a simulator evaluates each clock, which sets how long a check runs.
    With `lut` None, `xor_gates` counts the two-input gates of its XOR networks, and `xor_depth` is
    the most of them in a row.
    """

    latency: int = 0
    luts: int = 0
    levels: int = 0
    gates: int = 0
    xor_gates: int = 0
    xor_depth: int = 0

    def __new__(cls, *args: Any, **options: Any) -> Self:
        # Asking for the latency or the size is a use, though Amaranth would warn of it.
        component: Self = super().__new__(cls)
        mark_used(component)
        return component

    def _plan(self, flow: Dataflow, outputs: Mapping[str, Bus], stages: int | None = 0) -> Pipeline:
        """Cut a graph into a pipeline, and count it. With `stages` None, it chooses how many."""
        pipeline = Pipeline(flow, outputs, stages)
        self._count(pipeline, flow.shape)
        return pipeline

    def _count(self, pipeline: Pipeline, shape: Shape) -> None:
        """Add a pipeline's size and depth to this component's."""
        self.luts += pipeline_luts(pipeline, shape)
        self.levels = max(self.levels, *pipeline.stage_depths())
        self.xor_gates += pipeline.xor_gates
        self.xor_depth = max(self.xor_depth, pipeline.xor_depth)
        # A ROM takes many LUTs, but only one look-up.
        for node in pipeline.nodes:
            self.gates += node.width if isinstance(node.action, Sequence) else node.luts

    def _allow(self, luts: int, levels: int = 0) -> None:
        """Count logic that is written directly in Amaranth. `levels` is its longest path."""
        self.luts += luts
        self.levels = max(self.levels, levels)

    def _include(self, parts: Iterable["Planned"]) -> None:
        """Add the size and depth of other components to this one's."""
        for part in parts:
            self.luts += part.luts
            self.gates += part.gates
            self.levels = max(self.levels, part.levels)
            self.xor_gates += part.xor_gates
            self.xor_depth = max(self.xor_depth, part.xor_depth)


class Core(Planned):
    """A circuit for one instance of a design.

    A subclass has an `__init__` that only names its keywords, and plans its logic in `_design`.
    `kind` is its name in the table of cores. `max_levels` is the option `levels`; with that,
    `luts` and `levels` count the cells as written: LUTs, or with `lut` None two-input gates.

    A core that holds whole words has a `period`: the clocks from one to the next at full rate. Its
    `latency` is from a frame's last beat in to its first beat out. A decoder that iterates has a
    `pace` instead. A core for several `codes` has those of its slowest, and `timings` has each
    code's own. `code` is the first.
    """

    kind: ClassVar[str]
    instance: Instance
    code: Code
    codes: tuple[Any, ...]
    timings: list[Timing]
    clocked: bool = False
    period: int | None = None
    pace: Pace | None = None

    def __init__(self, code: Codes, **options: Any) -> None:
        kind = CORE_KINDS[self.kind]
        if unknown := options.keys() - set(kind.options):
            raise TypeError(f"{type(self).__name__} has no option {unknown.pop()!r}")
        require_suited(kind, code)
        require_meaningful(listed(code)[0], options, [kind])
        self._realise(Instance.of(kind, code, options))

    @classmethod
    def of(cls, instance: Instance) -> Self:
        """The circuit for an instance whose options are settled already."""
        assert instance.kind.name == cls.kind
        require_suited(instance.kind, instance.codes)
        core = cls.__new__(cls)
        core._realise(instance)
        return core

    def _realise(self, instance: Instance) -> None:
        """Designs the core. Where a loop turns out too deep, it tries again for shallower ones.

        A greater `levels` tries all the same plans, so the least that an error names can be met.
        """
        self.instance, self.code, options = instance, instance.code, instance.options
        self.codes = instance.codes
        self.max_levels: int | None = options["levels"]
        self.msb_first: MsbFirst = options["msb_first"]
        if any(isinstance(code, LinearCode) and not code.redundancy for code in self.codes):
            raise InputError("the code has no check symbols, so there is no circuit to make")
        undesigned, failures = dict(vars(self)), []
        for aim in _aims(self.max_levels, options["lut"]):
            self.shape = Shape(options["lut"], options["effort"], options["max_depth"], aim)
            try:
                self._design(options)
            except TooDeepError as error:
                failures.append(error)
                self.__dict__ = dict(undesigned)
            else:
                self.timings = [self._timing(tid) for tid in range(len(self.codes))]
                return
        raise min(reversed(failures), key=lambda each: each.least)

    def _design(self, options: Mapping[str, Any]) -> None:
        """Plans the logic for `shape`, and calls `_add_ports`."""
        raise NotImplementedError

    def _timing(self, tid: int) -> Timing:
        """What the designed core promises for one of its codes."""
        return Timing(self.latency, self.period, self.pace)

    def _add_ports(self, members: Mapping[str, wiring.Member] | wiring.Signature) -> None:
        super().__init__(members)

    @cached_property
    def ram_bits(self) -> int:
        """The bits of all its RAMs. Tables of constants do not count."""
        return Subdesign.of(self, None).ram_bits() if self.clocked else 0

    @property
    def throughput(self) -> Throughput:
        """The bits that it moves in a clock. With several codes, those of the slowest."""
        members = zip(self.instance.members, self.timings, strict=True)
        rates = [throughput_of(member, timing.period, timing.pace) for member, timing in members]
        slowest = min(rates, key=lambda each: each.coded)
        if not self.instance.several:
            return slowest
        conditions = filter(None, ["in a run of its slowest code", slowest.condition])
        return slowest._replace(condition=", ".join(conditions))

    def ports(self) -> list[Port]:
        """The Verilog ports after `clk` and `rst`."""
        raise NotImplementedError

    def _plain_ports(self, meanings: Mapping[str, str]) -> list[Port]:
        """The ports of a core whose signature has only plain signals."""
        ports = []
        for name, member in self.signature.members.items():
            direction: Literal["input", "output"] = (
                "input" if member.flow == wiring.In else "output"
            )
            ports.append(Port(name, direction, getattr(self, name), meanings[name]))
        return ports

    def port_values(self, direction: Literal["input", "output"]) -> dict[str, Value]:
        return {port.name: port.value for port in self.ports() if port.direction == direction}

    def hold_to_levels(
        self,
        body: Module,
        inputs: Mapping[str, Value] | None = None,
        outputs: Mapping[str, Value] | None = None,
        pipelining: Pipelining | None = None,
    ) -> MappedCircuit:
        """Map `body` to cells that keep within `max_levels`, and take their size as the core's.

        The body stands between the core's ports, unless other `inputs` and `outputs` are given.
        """
        assert self.max_levels
        inputs = self.port_values("input") if inputs is None else inputs
        outputs = self.port_values("output") if outputs is None else outputs
        mapped = MappedCircuit(body, inputs, outputs, self.shape.lut, self.max_levels, pipelining)
        self.luts = self.gates = mapped.luts
        self.levels = mapped.depth
        self.xor_gates = self.xor_depth = 0  # the networks are no longer apart from the rest
        if self.shape.lut:
            self.luts += memories_luts(mapped.memories, self.shape)
        return mapped

    def _ram_note(self) -> list[str]:
        return [f"RAM: {count(self.ram_bits, 'bit')}, besides any tables."] if self.ram_bits else []

    def _depth_note(self) -> list[str]:
        if not self.max_levels:
            return []
        if not self.shape.lut:
            gates = count(self.levels, "two-input gate")
            return [
                f"Depth: as written, no path between registers or ports has over {gates}. "
                "A flip-flop's own enable and reset are not counted, nor are inversions at a gate."
            ]
        return [
            f"Depth: no path between registers or ports has over {count(self.levels, 'LUT')} of "
            f"{self.shape.lut} inputs. All the logic is in kept cells, so that tools hold to that."
        ]

    def warnings(self) -> list[str]:
        """What a user who asks for this core should be told."""
        return []

    def datasheet(self) -> list[str]:
        """Paragraphs on what the core does, a one-line summary first."""
        raise NotImplementedError

    def header(self) -> list[str]:
        """Its `datasheet`, and for a core that works beat by beat its throughput."""
        kind = self.instance.kind
        if "width" not in kind.options or kind.interface is Interface.BLOCK:
            return self.datasheet()
        return [*self.datasheet(), f"Throughput: {self.throughput}."]


def _aims(levels: int | None, lut: int | None) -> Sequence[int | None]:
    """The depths to plan a core's loops for, in the order to try them."""
    if levels is None:
        return [None]
    deepest = levels if lut else -(-levels // 2)  # planning takes two gates for one LUT
    return range(deepest, 0, -1)


def in_port_order(items: list[_Item], msb_first: MsbFirst) -> list[_Item]:
    """Reorder items from first-sent-first to a port's lowest-bits-first, or back again."""
    if msb_first == "bytes":
        starts = range(0, len(items), 8)
        return [item for start in starts for item in reversed(items[start : start + 8])]
    return list(reversed(items)) if msb_first else list(items)


def require_port(name: str, width: int) -> None:
    """Raise if a port would be too wide to print."""
    if width > MAX_PORT_BITS:
        raise TooLargeError(
            f"its {name} port would have {width:,} bits, and the limit is {MAX_PORT_BITS:,}"
        )
