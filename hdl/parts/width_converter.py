"""Changes the width of a stream."""

from math import gcd
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..logic.dataflow import Shape
from .counters import Counter, PerCode, index_bits
from .lanes import chosen, shifter_levels
from .part import Part, beat_stream, named
from .per_code import by_code


class WidthConverter(Part):
    """Cuts each frame into beats of another width.

    A frame has `length` bits. `index` counts the output's beats, and `drop` forgets a frame that
    has only begun. `latency` is from a frame's first beat in to its first out, and `lag` likewise
    for its last.

    The widths and the length may be lists, from which `code` picks. A narrow beat has the lowest
    bits of its port, and the rest mean nothing. Within a frame, `code` may change only to one that
    differs in nothing but `taken`.
    """

    title = "gearbox"
    i: stream.Interface
    o: stream.Interface
    code: Signal
    index: Signal
    drop: Signal

    def __init__(self, taken: PerCode, given: PerCode, length: PerCode, shape: Shape) -> None:
        takens, givens, lengths = np.broadcast_arrays(np.atleast_1d(taken), given, length)
        self._unit = unit = gcd(*takens, *givens)
        self._taken: list[int] = (takens // unit).tolist()
        self._given: list[int] = (givens // unit).tolist()
        beats = -(-lengths // givens)
        self._beats: list[int] = beats.tolist()
        before_last = (lengths - 1) // takens * takens
        self._needs_filling = bool((beats * givens > before_last + takens).any())
        self._starts = max(self._taken) + max(self._given) - min(self._given)
        widest_in, widest_out = int(takens.max()), int(givens.max())
        counting = index_bits(max(self._beats))
        self._allow(counting * min(2, len(set(self._beats))) + 4)
        self.lag = 0
        if len({*self._taken, *self._given}) > 1:
            self.latency = int((-(-givens // takens)).max())
            self.lag = int((beats - before_last // givens).max())
            levels = shifter_levels(self._starts, shape)
            self._allow(levels * widest_out + (widest_in - unit) // 3 + 20, levels + 1)
            self._allow(widest_out * -(-(len(set(self._taken)) - 1) // 3))
        streams = {"i": In(beat_stream(data=widest_in)), "o": Out(beat_stream(data=widest_out))}
        code = In((len(beats) - 1).bit_length())
        super().__init__(streams | {"code": code, "index": Out(counting), "drop": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        beat = Counter(self._beats, "beat", self.code)
        gives = named(m, o.valid & o.ready, "gives")
        beat.count(m, gives, self.drop)
        m.d.comb += [self.index.eq(beat.value), o.payload.last.eq(beat.last)]
        if self.latency:
            self._regroup(m, gives, named(m, gives & beat.last, "finishes"))
        else:
            m.d.comb += [o.valid.eq(i.valid), i.ready.eq(o.ready)]
            m.d.comb += o.payload.data.eq(i.payload.data)
        return m

    def _regroup(self, m: Module, gives: Value, finishes: Value) -> None:
        """Convert between unequal widths, counting in units of their greatest common divisor.

        Beats enter a shift register from the top, above the last few units of those before. What
        is still to be given begins at `start`.
        """
        i, o, unit = self.i, self.o, self._unit
        sizes, kept = sorted(set(self._taken)), max(self._given) - 1
        held = Signal((kept + sizes[-1]) * unit, reset_less=True)
        newest = Signal(range(len(sizes)), name="newest_size")
        start = Signal(range(kept + sizes[-1] + 1), init=kept + sizes[0])
        ending = Signal()
        given: Value | int = self._given[0]
        if len(set(self._given)) > 1:
            given = named(m, by_code(self.code, self._given), "given")
        taken: Value | int = sizes[0]
        if len(sizes) > 1:
            taken = named(m, by_code(newest, sizes), "taken")
        beyond = taken + (kept + 1) - given  # the first start from which no whole beat is held
        nearly_empty = start >= beyond - given if self._starts > min(self._given) else 1
        room = named(m, ~o.valid | (o.ready & nearly_empty), "room")
        shifts = named(m, room & (ending | i.valid), "shifts")
        m.d.comb += [o.valid.eq(start < beyond), i.ready.eq(room & ~ending)]
        entering = Mux(ending, 0, i.payload.data) if self._needs_filling else i.payload.data
        with m.If(shifts):
            rest = chosen(newest, [held[size * unit :][: kept * unit] for size in sizes])
            m.d.sync += held.eq(Cat(rest, entering))
        if len(sizes) > 1:
            size = named(m, by_code(self.code, [sizes.index(x) for x in self._taken]), "size")
            with m.If(finishes | self.drop):
                m.d.sync += newest.eq(0)
            with m.Elif(shifts):
                m.d.sync += newest.eq(size)
        with m.If(finishes | self.drop):
            m.d.sync += [start.eq(start.init), ending.eq(0)]
        with m.Elif(shifts):
            m.d.sync += start.eq(Mux(o.valid, start + (given - taken), start - taken))
            m.d.sync += ending.eq(ending | i.payload.last)
        with m.Elif(gives):
            m.d.sync += start.eq(start + given)

        window: Value = held
        for place in reversed(range((self._starts - 1).bit_length())):
            step = unit << place
            moved = Mux(start[place], window[step:], window)[: kept * unit + step]
            window = named(m, moved, f"window_by{1 << place}")
        m.d.comb += o.payload.data.eq(window)
