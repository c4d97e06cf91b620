"""What every core has: a code, ports in one order, a latency and a datasheet."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar, cast

from amaranth import Module, Value
from amaranth.lib import wiring

from xorweave.codes.analysis.decoding import Decoding, DecodingOptions, choose_decoding
from xorweave.codes.crc import Code, Crc
from xorweave.codes.linear import LinearCode
from xorweave.codes.sequence import SEQUENCE_CORES, Lfsr
from xorweave.codes.wire import MsbFirst, check_msb_first
from xorweave.common.errors import InputError, TooLargeError, require_range

from ..levels.depth import MappedCircuit, Pipelining, TooDeepError
from ..logic.dataflow import Bus, Dataflow, Shape, ShapeOptions
from ..logic.pipeline import Pipeline
from .describe import count
from .estimate import memories_luts, pipeline_luts

MAX_WIDTH = 1024
MAX_STAGES = 64
MAX_LEVELS = 64
MAX_PORT_BITS = 12_288  # a little more, and Python refuses to print Amaranth's constants

_CRC_CORES = "step, crc, append, check and register"
_Item = TypeVar("_Item")


class UnsuitedError(InputError):
    """This kind of core does not exist for this code or these options."""


class CoreOptions(ShapeOptions, total=False):
    """`msb_first` mirrors the positions on every port, or with "bytes" those in each byte.

    With `levels`, the core is pipelined so that no path has more LUTs than that, or with `lut`
    None more two-input gates.
    """

    msb_first: MsbFirst | None


class DecoderOptions(CoreOptions, DecodingOptions):
    """A decoder's promise, beside the options of every core."""


class Port(NamedTuple):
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
        component._MustUse__silence = True
        return component

    def _plan(self, flow: Dataflow, outputs: Mapping[str, Bus], stages: int | None = 0) -> Pipeline:
        pipeline = Pipeline(flow, outputs, stages)
        self._count(pipeline, flow.shape)
        return pipeline

    def _count(self, pipeline: Pipeline, shape: Shape) -> None:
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
        for part in parts:
            self.luts += part.luts
            self.gates += part.gates
            self.levels = max(self.levels, part.levels)
            self.xor_gates += part.xor_gates
            self.xor_depth = max(self.xor_depth, part.xor_depth)


class _Replanning(type):
    """Where a loop turns out too deep for `levels`, plans the core again for shallower ones.

    A greater `levels` tries all the same plans, so the least that an error names can be met.
    """

    def __call__(cls, *args: Any, **options: Any) -> Any:
        if (levels := options.get("levels")) is None:
            return super().__call__(*args, **options)
        require_range("--levels", levels, 1, MAX_LEVELS)
        if options.get("stages"):
            raise InputError("--levels picks the stages, so it cannot be combined with --stages")
        failures: list[TooDeepError] = []
        kind: Any = cls
        # Planning counts in LUTs, and takes two gates for one.
        deepest = levels if options.get("lut", 6) else -(-levels // 2)
        for aim in range(deepest, 0, -1):
            core = kind.__new__(kind, *args, **options)
            if not isinstance(core, kind):
                return core
            core._loop_levels = aim
            try:
                core.__init__(*args, **options)
            except TooDeepError as error:
                failures.append(error)
            else:
                return core
        raise min(reversed(failures), key=lambda each: each.least)


class Core(Planned, metaclass=_Replanning):
    """`shared_options` are the keywords that it takes beside those that its constructor names.

    `max_levels` is the option `levels`. With it, `luts` and `levels` count the cells as written:
    LUTs, or with `lut` None two-input gates.
    """

    kind: ClassVar[str]
    shared_options: ClassVar[type[Any]] = CoreOptions
    code: Code
    clocked: bool = False
    _loop_levels: int | None = None

    def _configure(self, code: Code, options: CoreOptions) -> None:
        if unknown := options.keys() - self.shared_options.__annotations__.keys():
            raise TypeError(f"{type(self).__name__} has no option {unknown.pop()!r}")
        if not isinstance(code, LinearCode | Crc | Lfsr):
            raise InputError(f"{type(self).__name__} takes a code, such as load_code gives")
        lut, effort = options.get("lut", 6), options.get("effort", 1)
        self.shape = Shape(lut, effort, options.get("max_depth"), self._loop_levels)
        self.max_levels = options.get("levels")
        asked = options.get("msb_first")
        usual = isinstance(code, LinearCode) and code.wire.msb_first
        self.msb_first = usual if asked is None else asked
        check_msb_first(self.msb_first)
        binary = code.field.order == 2 if isinstance(code, LinearCode) else isinstance(code, Lfsr)
        if self.msb_first == "bytes" and not binary:
            raise InputError("--msb-first-bytes, the bit order in a byte, needs a binary code")

    def ports(self) -> list[Port]:
        """The Verilog ports after `clk` and `rst`."""
        raise NotImplementedError

    def port_values(self, direction: Literal["input", "output"]) -> dict[str, Value]:
        return {port.name: port.value for port in self.ports() if port.direction == direction}

    def hold_to_levels(
        self,
        body: Module,
        inputs: Mapping[str, Value] | None = None,
        outputs: Mapping[str, Value] | None = None,
        pipelining: Pipelining | None = None,
    ) -> MappedCircuit:
        """The body, held to `max_levels`. It stands between the ports, unless others are given."""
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

    def datasheet(self) -> list[str]:
        """Paragraphs on what the core does, a one-line summary first."""
        raise NotImplementedError


def in_port_order(items: list[_Item], msb_first: MsbFirst) -> list[_Item]:
    """Positions to port order, lowest bits first. The same mirroring also undoes it."""
    group = 8 if msb_first == "bytes" else max(1, len(items)) if msb_first else 1
    starts = range(0, len(items), group)
    return [item for start in starts for item in items[start : start + group][::-1]]


def decoding_of(code: LinearCode, options: DecoderOptions) -> Decoding:
    names = options.keys() & DecodingOptions.__annotations__.keys()
    rule = {name: value for name, value in options.items() if name in names}
    return choose_decoding(code, **cast(DecodingOptions, rule))


def require_port(name: str, width: int) -> None:
    if width > MAX_PORT_BITS:
        raise TooLargeError(
            f"its {name} port would have {width:,} bits, and the limit is {MAX_PORT_BITS:,}"
        )


def linear_code(code: Code, kind: str) -> LinearCode:
    if isinstance(code, Crc):
        raise UnsuitedError(f"a CRC has no {kind} core; its cores are {_CRC_CORES}")
    if isinstance(code, Lfsr):
        cores = ", ".join(SEQUENCE_CORES)
        raise UnsuitedError(f"a sequence has no {kind} core; its cores are {cores}")
    if not code.redundancy:
        raise InputError("the code has no check symbols, so there is no circuit to make")
    return code
