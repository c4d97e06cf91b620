"""A circuit in; out, the same in kept cells or gates, pipelined so that no path is too deep."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from amaranth import Module, Value

from xorweave.common.errors import InputError

from .building import Circuit
from .controls import add_controls
from .graph import GATE_INPUTS
from .machine import Machine, clusters, feeds
from .mapping import map_to_luts
from .memories import ram_style
from .reading import Flattened, flattened, read_machine
from .schedule import Obstacle, Schedule


class TooDeepError(InputError):
    """`least` is the fewest levels that the circuit can keep to."""

    def __init__(self, asked: int, least: int, cause: str, lut: int | None) -> None:
        unit = "LUTs" if lut else "gates"
        super().__init__(
            f"--levels {asked} cannot be met: {cause} takes {least} levels of {unit}. "
            f"The least that can be met is --levels {least}"
        )
        self.least = least


class Pipelining(NamedTuple):
    """How a circuit may be pipelined. `add_controls` says what the first fields do.

    A table stays logic if it has no more than `table_bits`.
    """

    stalls: bool | None = None
    prompt: Collection[str] = ()
    pulses: Collection[str] = ()
    rests: Mapping[str, int] = {}
    tail: int = 0
    table_bits: int = 0


class MappedCircuit:
    """With no `pipelining` the circuit keeps its timing, and is only mapped.

    Otherwise all but its prompt outputs come `stages` clocks later. `depth` is its deepest path.
    With `lut` None, each of its `luts` is a gate of two inputs.
    """

    def __init__(
        self,
        body: Module,
        inputs: Mapping[str, Value],
        outputs: Mapping[str, Value],
        lut: int | None,
        levels: int,
        pipelining: Pipelining | None = None,
    ) -> None:
        self._ports = {**inputs, **outputs}
        fan_in = lut or GATE_INPUTS
        design = flattened(body, inputs, outputs)
        if pipelining is None:
            pipelining = Pipelining(prompt=outputs)
            machine = read_machine(design, fan_in, outputs, tables_as_logic=None)
        else:
            machine = _with_tables_in_ram(design, fan_in, pipelining)
        stalls, _, pulses, rests, tail, _ = pipelining
        add_controls(machine, stalls=stalls, rests=rests, pulses=pulses, tail=tail)
        self._stalls = bool(stalls)
        self._schedule = schedule = Schedule(machine, map_to_luts(machine, fan_in))
        if schedule.obstacle.levels > levels:
            raise TooDeepError(levels, schedule.obstacle.levels, _cause(schedule.obstacle), lut)
        schedule.cut(levels)
        self.stages, self.depth = schedule.stages, schedule.depth
        self.stage_depths = schedule.stage_depths()
        self.luts, self.flip_flops = len(schedule.luts), schedule.flip_flops
        written = [each.array for each in schedule.elements if each.kind == "write"]
        self.memories = [(x.width, x.depth, ram_style(x, fan_in)) for x in written]

    def circuit(self, controls: Sequence[Value] = (), **ports: Value) -> Circuit:
        """`controls` are copies of the signal that runs or stalls it. `ports` replace its own."""
        return Circuit(self._schedule, self._ports | ports, controls, stalls=self._stalls)


def _with_tables_in_ram(design: Flattened, fan_in: int, pipelining: Pipelining) -> Machine:
    """A large table gets a clock to be read in, unless it is in a loop."""
    prompt = pipelining.prompt
    machine = read_machine(design, fan_in, prompt, tables_as_logic=())
    if not any(each.kind == "table" for each in machine.elements):
        return machine
    gates = machine.graph.gates
    sources = feeds(machine, lambda node: (x >> 1 for x in gates[node].inputs))
    looped = {x for group in clusters(sources, machine.prompt) if len(group) > 1 for x in group}
    tables = [
        x.array
        for x in machine.elements
        if x.kind == "table"
        and (x in looped or x.array.width * x.array.depth <= pipelining.table_bits)
    ]
    return read_machine(design, fan_in, prompt, tables_as_logic=tables) if tables else machine


def _cause(obstacle: Obstacle) -> str:
    end = obstacle.end
    where = f"{end.name}{f' in {end.scope.title}' * bool(end.scope.path)}"
    if end.kind == "ports":
        return "the logic before an output"
    if obstacle.prompt and not obstacle.looped:
        return f"the path to {where}, which must not be delayed,"
    return f"the loop through {where}" if obstacle.looped else f"the control of {where}"
