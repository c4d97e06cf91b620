"""Cuts beats of soft values into the steps of the trellis."""

from collections.abc import Sequence
from math import gcd
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from xorweave.codes.convolutional import ConvolutionalCode

from ..logic.dataflow import Shape
from ..parts.code_gate import id_field, tid_of, tid_passed
from ..parts.lanes import lanes_of, shifter_levels
from ..parts.part import Part, beat_stream, named
from .phases import Cycle, by_phase


def step_stream(codes: Sequence[ConvolutionalCode], bits: int) -> stream.Signature:
    """Steps, with a value for each generator that is `known`.

    `last` marks a message's last, and `misfit` there a frame of a wrong length. A `warm_up` step
    comes before the frame's first.
    """
    count = len(codes[0].generators)
    return beat_stream(
        values=count * bits, known=count, misfit=1, warm_up=1, **id_field(len(codes))
    )


class Depuncturer(Part):
    """Gives each step the soft values that were sent for it. The others are unknown.

    A beat enters the top of a shift register, and what is still to be used begins at `start`.
    """

    title = "depuncturer"
    latency = 1
    i: stream.Interface
    o: stream.Interface

    def __init__(
        self, codes: Sequence[ConvolutionalCode], width: int, bits: int, shape: Shape
    ) -> None:
        self._steps = Cycle([list(map(tuple, code.pattern.tolist())) for code in codes])
        self._pattern, self._bits = self._steps.entries, bits
        self._needs = [sum(row) for row in self._pattern]
        self._unit = gcd(width, *self._needs)
        self._size = width + max(self._needs) - self._unit
        shifts = (self._size - min(self._needs)) // self._unit + 1
        choices = self._size * (bits + 1) * (shifts > 1) * (2 if shape.fan_in == 4 else 1)
        phases = (sum(len(code.pattern) for code in codes) - 1).bit_length() * (6 + bits)
        self._allow(choices + phases + 8, shifter_levels(shifts, shape) + 2)
        beats = beat_stream(data=width * bits, keep=width, misfit=1, **id_field(len(codes)))
        super().__init__({"i": In(beats), "o": Out(step_stream(codes, bits))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        bits, unit, width = self._bits, self._unit, len(i.payload.keep)
        size, beat, widest = self._size // unit, width // unit, max(self._needs)
        held = Signal(self._size * bits)
        present = Signal(self._size)
        start = Signal(range(size + 1), init=size)
        ending = Signal()
        misfit = Signal()
        gives = named(m, o.valid & o.ready, "gives")
        finishes = named(m, gives & o.payload.last, "finishes")
        phase = self._steps.phase(m, gives, finishes, tid_of(o), "phase")

        def now(values: list[Any], length: int, name: str) -> Value:
            return by_phase(m, phase, values, length, name)

        values = lanes_of(self._window(m, held, start, bits, widest, "values"), bits)
        there = self._window(m, present, start, 1, widest + 1, "there")
        needs = [need // unit for need in self._needs]
        # A step that needs nothing waits for a value too, or the frame might have ended before it.
        latest_start = now([size - max(1, need) for need in needs], len(start), "latest_start")
        more = now([there[need] for need in self._needs], 1, "more")
        placed, known = [], []
        for row in self._pattern:
            places = [sum(row[:index]) for index in range(len(row))]
            placed.append(Cat(values[min(at, widest - 1)] for at in places))
            known.append(
                Cat(there[at] if sent else 0 for at, sent in zip(places, row, strict=True))
            )
        after = named(m, (start + now(needs, len(start), "need"))[: len(start) + 1], "after")
        makes_room = Mux(ending, ~more, after >= beat)
        m.d.comb += [
            o.valid.eq(ending | (start <= latest_start)),
            o.payload.values.eq(now(placed, len(o.payload.values), "placed")),
            o.payload.known.eq(now(known, len(o.payload.known), "known")),
            o.payload.last.eq(ending & ~more),
            o.payload.misfit.eq(misfit),
            i.ready.eq((gives & makes_room) | (~ending & (start >= beat))),
        ]
        left_at = named(m, Mux(finishes, size, Mux(gives, after, start)), "left_at")
        with m.If(i.valid & i.ready):
            m.d.sync += [
                held.eq(Cat(held[width * bits :], i.payload.data)),
                present.eq(Cat(present[width:], i.payload.keep)),
                start.eq(left_at - beat),
                ending.eq(i.payload.last),
                misfit.eq(i.payload.misfit),
                *tid_passed(i, o),
            ]
        with m.Else():
            m.d.sync += [start.eq(left_at), ending.eq(ending & ~finishes)]
        return m

    def _window(
        self, m: Module, lanes: Value, start: Value, bits: int, count: int, name: str
    ) -> Value:
        """So many lanes from `start` on. Past the top they are zero."""
        latest = self._size // self._unit - 1
        for place in reversed(range(latest.bit_length())):
            step = (self._unit << place) * bits
            chosen = Mux(start[place], lanes[step:], lanes)[: (count - self._unit) * bits + step]
            lanes = named(m, chosen, f"{name}_by{1 << place}")
        return Cat(lanes, Const(0, count * bits))[: count * bits]
