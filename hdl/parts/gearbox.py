"""Cuts a stream into beats of another width, with no idle clock between frames."""

from collections.abc import Sequence
from math import gcd
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..logic.dataflow import Shape
from .counters import Counter, index_bits
from .lanes import shifter_levels
from .part import Part, beat_stream, named


class Gearbox(Part):
    """Takes beats of one width and gives beats of another. The first lane of a beat is its highest.

    A lane has `bits` bits. A beat with `last` has one of `sizes` lanes, which its `size` says.
    The output is cut into words of `length` lanes, each starting on a new beat. With no `length` it
    is endless, unless it `flushes`: then each `last` ends a word, and comes with its `size`.

    With a `reserve` it holds a beat more, so that a short one leaves no gap in the output.
    """

    title = "gearbox"
    i: stream.Interface
    o: stream.Interface

    def __init__(
        self,
        taken: int,
        given: int,
        shape: Shape,
        *,
        bits: int = 1,
        sizes: Sequence[int] = (),
        length: int | None = None,
        flushes: bool = False,
        reserve: bool = False,
    ) -> None:
        self._lanes = lanes = gcd(taken, given, *sizes, length or 0)  # in a unit
        self._unit_bits = lanes * bits
        self._taken, self._given = taken // lanes, given // lanes
        self._short = [size // lanes for size in sizes if size != taken]
        self._has_choice, self._flushes = len(sizes) > 1, flushes
        self._length = length and length // lanes
        self._least = 0 if flushes else (self._length or 0) % self._given or self._given
        self._wanted_fill = self._given + (self._taken if reserve else 0)
        self._room = self._wanted_fill + self._taken - 1
        self.latency = -(-given // taken)
        levels = shifter_levels(self._room - self._least + 1, shape)
        loads = self._room * self._unit_bits * -(-len(self._short) // 3)
        counts = (
            2 * self._room.bit_length() + 4 + (index_bits(length // given + 1) if length else 0)
        )
        self._allow(levels * given * bits + loads + counts, levels + 2)
        into = beat_stream(data=taken * bits, size=taken.bit_length())
        super().__init__(
            {"i": In(into), "o": Out(beat_stream(data=given * bits, size=given.bit_length()))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        unit, given = self._unit_bits, self._given
        held = Signal(self._room * unit, reset_less=True)  # the newest unit is lowest
        fill = Signal(range(self._room + 1))
        ending = Signal()
        gives = named(m, o.valid & o.ready, "gives")
        wanted: Value = Const(given)
        if self._flushes:
            m.d.comb += o.payload.last.eq(ending & (fill <= given))
            wanted = named(m, Mux(o.payload.last, fill, given), "wanted")
            m.d.comb += o.payload.size.eq(wanted * self._lanes)
        elif self._length:
            beat = Counter(-(-self._length // given), "beat")
            beat.count(m, gives)
            m.d.comb += o.payload.last.eq(beat.last)
            if self._least != given:
                wanted = named(m, Mux(beat.last, self._least, given), "wanted")
        left = named(m, Mux(gives, fill - wanted, fill)[: len(fill)], "left")
        room = left < self._wanted_fill
        if self._flushes:
            room &= ~ending | (gives & o.payload.last)
            with m.If(i.ready):
                m.d.sync += ending.eq(i.valid & i.payload.last)
        m.d.comb += [o.valid.eq(fill >= wanted), i.ready.eq(room)]

        def load(units: int) -> None:
            fresh = i.payload.data[(self._taken - units) * unit :]
            m.d.sync += [held.eq(Cat(fresh, held)), fill.eq(left + units)]

        with m.If(~(i.valid & i.ready)):
            m.d.sync += fill.eq(left)
        for units in self._short:
            is_so_long = i.payload.size == units * self._lanes if self._has_choice else 1
            with m.Elif(i.payload.last & is_so_long):
                load(units)
        with m.Else():
            load(self._taken)

        window: Value = Cat(Const(0, (given - self._least) * unit), held)
        offset = named(m, (fill - self._least)[: len(fill)], "offset")
        for place in reversed(range((self._room - self._least).bit_length())):
            step = unit << place
            chosen = Mux(offset[place], window[step:], window)[: (given - 1) * unit + step]
            window = named(m, chosen, f"window_by{1 << place}")
        m.d.comb += o.payload.data.eq(window)
        return m
