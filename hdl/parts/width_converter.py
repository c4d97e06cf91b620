"""Changes the width of a stream."""

from math import gcd
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..logic.dataflow import Shape
from .counters import Counter, index_bits
from .lanes import shifter_levels
from .part import Part, beat_stream, named


class WidthConverter(Part):
    """Cuts each frame into beats of another width.

    A frame has `length` bits. `index` counts the output's beats, and `drop` forgets a frame that
    has only begun. `latency` is from a frame's first beat in to its first out, and `lag` likewise
    for its last.
    """

    title = "gearbox"
    i: stream.Interface
    o: stream.Interface
    index: Signal
    drop: Signal

    def __init__(self, taken: int, given: int, length: int, shape: Shape) -> None:
        self._unit = gcd(taken, given)
        self._beats = -(-length // given)
        before_last = (length - 1) // taken * taken
        self._needs_filling = self._beats * given > before_last + taken
        self._allow(index_bits(self._beats) + 4)
        self.lag = 0
        if taken != given:
            self.latency = -(-given // taken)
            self.lag = self._beats - before_last // given
            levels = shifter_levels(taken // self._unit, shape)
            self._allow(levels * given + (taken - self._unit) // 3 + 20, levels + 1)
        streams = {"i": In(beat_stream(data=taken)), "o": Out(beat_stream(data=given))}
        super().__init__(streams | {"index": Out(index_bits(self._beats)), "drop": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        beat = Counter(self._beats, "beat")
        gives = named(m, o.valid & o.ready, "gives")
        beat.count(m, gives, self.drop)
        m.d.comb += [self.index.eq(beat.value), o.payload.last.eq(beat.last)]
        if len(i.payload.data) == len(o.payload.data):
            m.d.comb += [o.valid.eq(i.valid), i.ready.eq(o.ready)]
            m.d.comb += o.payload.data.eq(i.payload.data)
        else:
            self._regroup(m, gives, named(m, gives & beat.last, "finishes"))
        return m

    def _regroup(self, m: Module, gives: Value, finishes: Value) -> None:
        """Convert between unequal widths, counting in units of their greatest common divisor.

        Beats enter a shift register from the top. What is still to be given begins at `start`.
        """
        i, o, unit = self.i, self.o, self._unit
        taken = len(i.payload.data) // unit
        given = len(o.payload.data) // unit
        size = taken + given - 1
        held = Signal(size * unit, reset_less=True)
        start = Signal(range(size + 1), init=size)
        ending = Signal()
        nearly_empty = start >= taken - given if taken > given else 1
        room = named(m, ~o.valid | (o.ready & nearly_empty), "room")
        shifts = named(m, room & (ending | i.valid), "shifts")
        m.d.comb += [o.valid.eq(start < taken), i.ready.eq(room & ~ending)]
        entering = Mux(ending, 0, i.payload.data) if self._needs_filling else i.payload.data
        with m.If(shifts):
            m.d.sync += held.eq(Cat(held[taken * unit :], entering))
        with m.If(finishes | self.drop):
            m.d.sync += [start.eq(size), ending.eq(0)]
        with m.Elif(shifts):
            m.d.sync += start.eq(Mux(o.valid, start + (given - taken), start - taken))
            m.d.sync += ending.eq(ending | i.payload.last)
        with m.Elif(gives):
            m.d.sync += start.eq(start + given)

        window: Value = held
        for place in reversed(range((taken - 1).bit_length())):
            step = unit << place
            chosen = Mux(start[place], window[step:], window)[: (given - 1) * unit + step]
            window = named(m, chosen, f"window_by{1 << place}")
        m.d.comb += o.payload.data.eq(window)
