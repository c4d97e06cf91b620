"""Rebuilds a circuit from kept cells or gates, pipelined so that no path is too deep."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from amaranth import Module, Value

from xorweave.common.errors import InputError

from .building import ScheduledCircuit
from .controls import add_controls
from .graph import GATE_INPUTS
from .machine import Machine, clusters, gate_feeds
from .mapping import map_to_luts
from .memories import ram_style
from .reading import Flattened, flattened, read_machine
from .schedule import Obstacle, Schedule


class TooDeepError(InputError):
    """A circuit cannot keep to the levels asked for. `least` is the fewest that it can."""

    def __init__(self, asked: int, least: int, cause: str, lut: int | None) -> None:
        unit = "LUTs" if lut else "gates"
        super().__init__(
            f"--levels {asked} cannot be met: {cause} takes {least} levels of {unit}. "
            f"The least that can be met is --levels {least}"
        )
        self.least = least


@dataclass(frozen=True, kw_only=True)
class Pipelining:
    """How a circuit may be pipelined.

    - `stalls`: True if the pipeline's control is high to stop it, False if it is high to run it,
      and None if the pipeline never stops.
    - `prompt`: the outputs that cannot be delayed. They are low while the pipeline is stopped.
    - `pulses`: those prompt outputs that are a register, or the OR of several. They are low on the
      clock after instead.
    - `rests`: the values that some other outputs have after a reset, until their stage is awake.
    - `tail`: the levels of logic that follow the delayed outputs.
    - `table_bits`: a table of no more bits than this stays logic.
    """

    stalls: bool | None = None
    prompt: Collection[str] = ()
    pulses: Collection[str] = ()
    rests: Mapping[str, int] = field(default_factory=dict)
    tail: int = 0
    table_bits: int = 0


class MappedCircuit:
    """A circuit that has been mapped to LUTs, with no path deeper than `levels`.

    With no `pipelining` it keeps its timing. Otherwise all but its prompt outputs come `stages`
    clocks later. `depth` is its deepest path. With `lut` None, each of its `luts` is a gate of two
    inputs. `memories` has the width, the depth and the style of each RAM.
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
        add_controls(
            machine,
            stalls=pipelining.stalls,
            rests=pipelining.rests,
            pulses=pipelining.pulses,
            tail=pipelining.tail,
        )
        self._stalls = bool(pipelining.stalls)
        self._schedule = schedule = Schedule(machine, map_to_luts(machine, fan_in))
        if schedule.obstacle.levels > levels:
            raise TooDeepError(levels, schedule.obstacle.levels, _cause(schedule.obstacle), lut)
        schedule.cut(levels)
        self.stages, self.depth = schedule.stages, schedule.depth
        self.stage_depths = schedule.stage_depths()
        self.luts, self.flip_flops = len(schedule.luts), schedule.flip_flops
        written = [each.array for each in schedule.elements if each.kind == "write"]
        self.memories = [(ram.width, ram.depth, ram_style(ram, fan_in)) for ram in written]

    def circuit(self, controls: Sequence[Value] = (), **ports: Value) -> ScheduledCircuit:
        """The circuit in Amaranth.

        `controls` are copies of the signal that runs or stalls it. `ports` replace its own.
        """
        return ScheduledCircuit(self._schedule, self._ports | ports, controls, stalls=self._stalls)


def _with_tables_in_ram(design: Flattened, fan_in: int, pipelining: Pipelining) -> Machine:
    """The machine, in which each large table is a memory unless it is in a loop."""
    prompt = pipelining.prompt
    machine = read_machine(design, fan_in, prompt, tables_as_logic=())
    if not any(each.kind == "table" for each in machine.elements):
        return machine
    groups = clusters(gate_feeds(machine), machine.prompt)
    looped = {vertex for group in groups if len(group) > 1 for vertex in group}
    tables = [
        port.array
        for port in machine.elements
        if port.kind == "table"
        and (port in looped or port.array.width * port.array.depth <= pipelining.table_bits)
    ]
    return read_machine(design, fan_in, prompt, tables_as_logic=tables) if tables else machine


def _cause(obstacle: Obstacle) -> str:
    """The obstacle in words, for an error message."""
    end = obstacle.end
    where = f"{end.name!r} in {end.scope.title}" if end.scope.path else repr(end.name)
    if end.kind == "ports":
        return "the logic before an output"
    if obstacle.prompt and not obstacle.looped:
        return f"the path to {where}, which must not be delayed,"
    return f"the loop through {where}" if obstacle.looped else f"the control of {where}"
