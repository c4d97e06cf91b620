"""Drops items from each frame of a stream, and puts constants among the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby
from typing import Any, NamedTuple

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ..logic.dataflow import Shape
from .counters import Counter, index_bits
from .lanes import chosen, joined, lanes_of, shifter_levels
from .part import Part, beat_stream, named
from .per_code import by_code
from .table import Table

_CHANGE_CLOCKS = 3


@dataclass(frozen=True)
class Constant:
    """An item that is not taken from the input."""

    value: int


Source = int | Constant | None


class Splice(NamedTuple):
    """A frame comes in as `length` items. Item j of the frame that goes out is `sources[j]`.

    That is the index of an input item, a `Constant`, or None for anything. The indices must rise.
    """

    sources: Sequence[Source]
    length: int


class Step(NamedTuple):
    """What a splicer does on one clock: whether it `takes` a beat, and whether it `emits` one."""

    takes: bool
    emits: bool


class _Move(NamedTuple):
    """A step in full. It `waits` until a beat is on the input.

    Each of the `loads` says what a lane of the output takes: nothing, a constant, or a lane of the
    input. The lanes of the beat before that are numbered from -1 down.
    """

    waits: bool
    takes: bool
    emits: bool
    last: bool
    loads: tuple[Source, ...]


class Splicer(Part):
    """Drops items from each frame, and puts constants among the rest.

    Each `code` has one of the `splices`. A beat has `lanes` items of `bits` each. Lanes past the
    end of the last beat are zero.

    A frame takes a clock for each of its `steps[code]`, and starts when its first beat is on the
    input. `latency` is from a step to its beat on `o`.

    `code` must be steady from a clock before a frame's first beat until its last step. After it
    changes, and after a reset, there is no step for `change_clocks`.
    """

    title = "splicer"
    latency = 1
    i: stream.Interface
    o: stream.Interface
    code: Signal

    def __init__(self, splices: Sequence[Splice], lanes: int, bits: int, shape: Shape) -> None:
        self._bits = bits
        programs = [_runs(*splice, lanes) for splice in splices]
        self.steps = [
            [step for move, count in each for step in [Step(move.takes, move.emits)] * count]
            for each in programs
        ]
        distinct = list(dict.fromkeys(programs))
        self.change_clocks = _CHANGE_CLOCKS if len(distinct) > 1 else 0
        starts = [0, *accumulate(map(len, distinct))]
        self._starts = [starts[distinct.index(each)] for each in programs]
        runs = [run for each in distinct for run in each]
        self._runs = len(runs)
        columns = {"repeats": [count - 1 for _, count in runs]}
        for flag in ("waits", "takes", "emits", "last"):
            columns[flag] = [int(getattr(move, flag)) for move, _ in runs]
        self._choices: list[list[Source]] = []
        for lane in range(lanes):
            loads = [move.loads[lane] for move, _ in runs]
            choices = {x: None for x in loads if x is not None}
            numbers = {x: number for number, x in enumerate(choices)}
            self._choices.append(list(choices))
            columns[f"loads{lane}"] = [int(x is not None) for x in loads]
            columns[f"choice{lane}"] = [0 if x is None else numbers[x] for x in loads]
        self._columns = {name: tuple(values) for name, values in columns.items()}
        if self.change_clocks:
            columns["final"] = [int(at == len(x) - 1) for x in distinct for at in range(len(x))]
        else:
            columns = {name: x[1:] + x[:1] for name, x in columns.items()}
        self._table = Table("runs", columns, programs=len(distinct))
        choosing = sum(-(-(len(x) - 1) // (shape.fan_in // 2)) for x in self._choices)
        counting = index_bits(self._runs) + 2 * max(columns["repeats"]).bit_length()
        levels = shifter_levels(max(map(len, self._choices)), shape)
        self._allow(self._table.luts(shape) + choosing * bits + counting + 6, max(2, levels))
        self.gates = self.luts
        taken = stream.Signature(data.StructLayout({"data": lanes * bits}))
        streams = {"i": In(taken), "o": Out(beat_stream(data=lanes * bits))}
        super().__init__(streams | {"code": In((len(splices) - 1).bit_length())})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        room = named(m, ~o.valid | o.ready, "room")
        moves = Signal()
        now, changing = self._sequence(m, moves)
        free = named(m, room & ~changing, "free") if self.change_clocks else room
        m.d.comb += [moves.eq(free & (i.valid | ~now["waits"])), i.ready.eq(free & now["takes"])]
        earlier = Signal(len(i.payload.data), reset_less=True)
        with m.If(i.valid & i.ready):
            m.d.sync += earlier.eq(i.payload.data)
        last = Signal(reset_less=True)
        with m.If(room):
            m.d.sync += [o.valid.eq(moves & now["emits"]), last.eq(now["last"])]

        items = lanes_of(i.payload.data, self._bits) + lanes_of(earlier, self._bits)
        sent = []
        for lane, choices in enumerate(self._choices):
            values = [
                items[x] if isinstance(x, int) else Const(x.value if x else 0, self._bits)
                for x in choices
            ]
            sent.append(Signal(self._bits, reset_less=True, name=f"lane{lane}"))
            with m.If(moves & now[f"loads{lane}"]):
                m.d.sync += sent[-1].eq(chosen(now[f"choice{lane}"], values))
        m.d.comb += [o.payload.data.eq(joined(sent)), o.payload.last.eq(last)]
        return m

    def _sequence(self, m: Module, moves: Value) -> tuple[dict[str, Value], Value]:
        """Walk the runs of equal steps.

        Return the present one's columns, from registers, and whether they are not yet the code's.
        """
        repeats = self._columns["repeats"]
        left = Signal(range(max(2, max(repeats) + 1)), init=repeats[0])
        changing: Value = Const(0)
        if self.change_clocks:
            changing = Signal(init=1, name="changing")
            run_ends = named(m, changing | (moves & (left == 0)), "run_ends")
            following = self._fetch(m, run_ends, changing)
        else:
            run = Counter(self._runs, "run")
            following = self._table.read(m, run.value)
            run_ends = named(m, moves & (left == 0), "run_ends")
            run.count(m, run_ends)
        with m.If(run_ends):
            m.d.sync += left.eq(following["repeats"])
        with m.Elif(moves):
            m.d.sync += left.eq(left - 1)
        held: dict[tuple[int, ...], Value] = {}
        steering = {name: values for name, values in self._columns.items() if name != "repeats"}
        for name, values in steering.items():
            if len(set(values)) == 1:
                held[values] = following[name]
            elif values not in held:
                held[values] = Signal(len(following[name]), init=values[0], name=f"now_{name}")
                with m.If(run_ends):
                    m.d.sync += held[values].eq(following[name])
        return {name: held[values] for name, values in steering.items()}, changing

    def _fetch(self, m: Module, run_ends: Value, changing: Value) -> dict[str, Value]:
        """Return the code's next run. The table may be long, so it is read a clock ahead.

        A new code is `changing` for two clocks: one to read its first run, and one to take that.
        """
        code = Signal.like(self.code, name="present_code")
        restarts = Signal(init=1)
        differs = named(m, self.code != code, "code_differs")
        m.d.sync += [code.eq(self.code), restarts.eq(differs), changing.eq(differs | restarts)]
        row = Signal(index_bits(self._runs))
        next_row = Signal.like(row)
        following = self._table.read(m, row, run_ends)
        start = named(m, by_code(code, self._starts), "first_row")
        m.d.comb += row.eq(Mux(restarts | following["final"], start, next_row))
        with m.If(run_ends):
            m.d.sync += next_row.eq(row + 1)
        return following


def _runs(sources: Sequence[Source], length: int, lanes: int) -> tuple[tuple[_Move, int], ...]:
    """The steps of a frame, each with how often it is repeated."""
    indices = [-1, *(x for x in sources if not isinstance(x, Constant | None)), length]
    if not sources or indices != sorted(set(indices)):
        raise ValueError(f"a splicer needs sources, whose indices rise and are below {length}")
    moves = groupby(_moves(sources, length, lanes))
    return tuple((move, len(list(alike))) for move, alike in moves)


def _moves(sources: Sequence[Source], length: int, lanes: int) -> Iterator[_Move]:
    """The steps of a frame. Each sees the beat on the input, and the one taken before it."""
    zero, taken = Constant(0), 0
    items = [zero if x is None else x if isinstance(x, Constant) else int(x) for x in sources]
    items += [zero] * (-len(items) % lanes)
    for start in range(0, len(items), lanes):
        wanted: list[Source] = list(items[start : start + lanes])
        while any(x is not None for x in wanted):
            first, beyond = taken * lanes, (taken + 1) * lanes
            takes = any(isinstance(x, int) and x >= first for x in wanted)
            loads = tuple(
                (x - first if x < beyond else None) if isinstance(x, int) else x for x in wanted
            )
            wanted = [x if isinstance(x, int) and x >= beyond else None for x in wanted]
            emits = all(x is None for x in wanted)
            last = emits and start + lanes == len(items)
            yield _Move(takes or not taken, takes, emits, last, loads)
            taken += takes
    for _ in range(taken, -(-length // lanes)):
        yield _Move(waits=True, takes=True, emits=False, last=False, loads=(None,) * lanes)
