"""Packs the bits that puncturing leaves into full beats."""

from math import gcd
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..logic.dataflow import Shape
from ..parts.code_gate import id_field, tid_of, tid_passed
from ..parts.lanes import shifter_levels
from ..parts.part import Part, beat_stream, named
from .phases import Cycle, by_phase

Run = tuple[tuple[int, int], ...]  # the lane and generator of each bit that a beat of steps sends


class Packer(Part):
    """Packs runs of coded bits into full beats, one on every clock.

    The `runs` of a frame come in turn, and `phase` says whose turn it is.
    The last run may be shorter. `keep` marks the bits of a run, and all others must be zero.

    If it `holds_back`, a run may be empty. A beat then waits for a later bit or for the end of the
    frame, since it could turn out to be the last.
    """

    title = "packer"
    latency = 1
    i: stream.Interface
    o: stream.Interface
    phase: Signal

    def __init__(
        self, runs: Cycle[Run], codes: int, width: int, shape: Shape, *, holds_back: bool
    ) -> None:
        self._runs, self._spare = runs, int(holds_back)
        self._counts = counts = [len(run) for run in runs.entries]
        self._unit = gcd(width, *counts)
        self._most_left = width if holds_back else width - self._unit
        self._size = max(counts) + self._most_left
        levels = shifter_levels(self._most_left // self._unit + 1, shape)
        self._allow((3 + 3 * levels) * self._size // 2 + 4 * levels + 3, levels + 1)
        given, beats = (
            beat_stream(data=x, keep=x, **id_field(codes)) for x in (max(counts), width)
        )
        super().__init__({"i": In(given), "o": Out(beats), "phase": Out(range(len(counts)))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, width = Module(), self.i, self.o, len(self.o.payload.data)
        held = Signal(self._size)
        used = Signal(self._size)
        ending = Signal()

        def holds(count: int) -> Value:
            return used[count - 1] if count <= self._size else Const(0)

        loads = named(m, i.valid & i.ready, "loads")
        gives = named(m, o.valid & o.ready, "gives")
        is_last_whole = Mux(ending, o.payload.last, ~holds(2 * width + self._spare))
        m.d.comb += [
            o.valid.eq(ending | holds(width + self._spare)),
            o.payload.data.eq(held),
            o.payload.keep.eq(used),
            o.payload.last.eq(ending & ~holds(width + 1)),
            i.ready.eq(~o.valid | (o.ready & is_last_whole)),
        ]
        phase = self._runs.phase(m, loads, loads & i.payload.last, tid_of(i), "turn")
        m.d.comb += self.phase.eq(phase)
        left = self._left_over(m, loads)
        for register, run in ((held, i.payload.data), (used, i.payload.keep)):
            for place, flag in enumerate(left):
                moved = Mux(flag, run.shift_left(self._unit << place), run)[: self._size]
                run = named(m, moved, f"{register.name}_by{self._unit << place}")
            with m.If(loads):
                rest = Mux(o.valid, register[width:], register)[: self._most_left]
                m.d.sync += register.eq(run | rest if self._most_left else run)
            with m.Elif(gives):
                m.d.sync += register.eq(register[width:])
        with m.If(loads):
            m.d.sync += [ending.eq(i.payload.last), *tid_passed(i, o)]
        with m.Elif(gives & o.payload.last):
            m.d.sync += ending.eq(0)
        return m

    def _left_over(self, m: Module, loads: Value) -> Value:
        """How many units of the runs so far are left when their full beats have gone."""
        if not self._most_left:
            return Const(0, 0)
        beat, spare = len(self.o.payload.data) // self._unit, self._spare
        left = Signal(range(beat + spare))
        units = [count // self._unit for count in self._counts]
        gains = [(count - spare) % beat + spare if count else 0 for count in units]
        total = named(m, left + by_phase(m, self.phase, gains, len(left), "gain"), "total")
        with m.If(loads & self.i.payload.last):
            m.d.sync += left.eq(0)
        with m.Elif(loads):
            m.d.sync += left.eq(Mux(total >= beat + spare, total - beat, total))
        return Cat(left)
