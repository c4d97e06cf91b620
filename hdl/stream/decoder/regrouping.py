"""Between the beats on a decoder's ports and the wider ones in which it works.

Frames must be whole. Unlike a `WidthConverter`, these lose no clock between one and the next.
"""

from math import gcd
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...core.component import in_port_order
from ...parts.counters import Counter, index_bits
from ...parts.lanes import lanes_of, shifter_levels
from ...parts.part import Part, named
from ..links import DecoderSpec, decoded, received


class _Regrouper(Part):
    """Gives a window on the symbols that it holds and those on its input.

    It counts in units of the greatest common divisor of the two widths, and holds one unit less
    than a wide beat. The wide beats have their first symbol lowest.
    """

    i: stream.Interface
    o: stream.Interface

    def _plan_window(self, spec: DecoderSpec, wide: DecoderSpec, symbol_bits: int) -> None:
        self._format = frames = spec.format
        self._unit = gcd(frames.width, wide.format.width)
        self._narrow, self._wide = frames.width // self._unit, wide.format.width // self._unit
        self._unit_bits = self._unit * symbol_bits
        levels = shifter_levels(self._wide, frames.shape)
        counting = index_bits(frames.word_beats) + 2 * index_bits(self._wide)
        self._allow(levels * self._wide * self._unit_bits + counting + 6, levels + 1)

    def _in_order(self, value: Value) -> list[Value]:
        """The lanes of a narrow beat, from the port's order to first to last, or back."""
        lanes = lanes_of(value, len(value) // self._format.width)
        return in_port_order(lanes, self._format.msb_first)

    def _window(self, m: Module, symbols: Value, start: Value, units: int) -> Value:
        """So many units of the symbols from unit `start` on, with zeros past their end."""
        for place in reversed(range(len(start))):
            step = self._unit_bits << place
            kept = (units - 1) * self._unit_bits + step
            moved = Mux(start[place], symbols[step:] if step < len(symbols) else 0, symbols)
            symbols = named(m, moved[: min(kept, len(moved))], f"window_by{1 << place}")
        window = Signal(units * self._unit_bits)
        m.d.comb += window.eq(symbols)
        return window


class Widener(_Regrouper):
    """Gathers a word's beats into wider ones.

    Its `latency` is from a word's last beat in to its last out. That is a clock where the last
    beat in holds parts of two, and the next word's first beat is then taken meanwhile.
    """

    title = "widener"

    def __init__(self, spec: DecoderSpec, wide: DecoderSpec) -> None:
        self._erasures = spec.decoding.erasures
        self._plan_window(spec, wide, spec.format.field.bits + self._erasures)
        before_last = (spec.format.word_beats - 1) * spec.format.width
        last_wide = (wide.format.word_beats - 1) * wide.format.width
        self.latency = int(before_last < last_wide)
        self._spilt = (before_last + spec.format.width - last_wide) // self._unit
        super().__init__({"i": In(received(spec)), "o": Out(received(wide))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        narrow, wide, bits = self._narrow, self._wide, self._format.field.bits
        symbols = self._in_order(i.payload.data)
        if self._erasures:
            symbols = list(map(Cat, symbols, self._in_order(i.payload.user)))
        held = Signal((wide - 1) * self._unit_bits, reset_less=True)
        start = Signal(range(wide), init=wide - 1)
        both = named(m, Cat(held, *symbols), "both")
        is_full = named(m, start < narrow, "is_full")
        taken = named(m, i.valid & i.ready, "taken")
        with m.If(taken):
            m.d.sync += held.eq(both[narrow * self._unit_bits :])
            following = Mux(is_full, start + (wide - narrow), start - narrow)
            m.d.sync += start.eq(Mux(i.payload.last, wide - 1, following))
        gives = i.valid & (is_full | i.payload.last)
        first: Value = start
        m.d.comb += i.ready.eq(o.ready)
        if self.latency:
            spills = Signal()
            with m.If(o.ready):
                m.d.sync += spills.eq(i.valid & i.payload.last)
            first = named(m, Mux(spills, wide - 1 - self._spilt, start), "first")
            m.d.comb += [o.valid.eq(gives | spills), o.payload.last.eq(spills)]
        else:
            m.d.comb += [o.valid.eq(gives), o.payload.last.eq(i.payload.last)]
        lanes = lanes_of(self._window(m, both, first, wide), bits + self._erasures)
        m.d.comb += o.payload.data.eq(Cat(lane[:bits] for lane in lanes))
        if self._erasures:
            m.d.comb += o.payload.user.eq(Cat(lane[bits] for lane in lanes))
        return m


class Narrower(_Regrouper):
    """Cuts a message's wide beats into those of the port, and moves its status to the last."""

    title = "narrower"

    def __init__(self, spec: DecoderSpec, wide: DecoderSpec) -> None:
        self._plan_window(spec, wide, spec.format.field.bits)
        before_last = (spec.format.message_beats - 1) * spec.format.width
        self._last_takes = before_last <= (wide.format.message_beats - 1) * wide.format.width
        super().__init__({"i": In(decoded(wide)), "o": Out(decoded(spec))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        narrow, wide, frames = self._narrow, self._wide, self._format
        held = Signal((wide - 1) * self._unit_bits, reset_less=True)
        held_status = Signal(len(i.payload.user), reset_less=True)
        start = Signal(range(wide), init=wide - 1)
        beat = Counter(frames.message_beats, "beat")
        gives = Signal()
        beat.count(m, gives)
        takes = named(m, Mux(beat.last, self._last_takes, start >= wide - narrow), "takes")
        m.d.comb += [
            o.valid.eq(i.valid | ~takes),
            i.ready.eq(o.ready & takes),
            gives.eq(o.valid & o.ready),
        ]
        with m.If(gives):
            following = Mux(takes, start - (wide - narrow), start + narrow)
            m.d.sync += start.eq(Mux(beat.last, wide - 1, following))
        with m.If(i.valid & i.ready):
            m.d.sync += held.eq(i.payload.data[self._unit_bits :])
            if not self._last_takes:
                m.d.sync += held_status.eq(i.payload.user)
        window = self._window(m, Cat(held, i.payload.data), start, narrow)
        used = (frames.code.dimension - 1) % frames.width + 1
        lanes = lanes_of(window, frames.field.bits)
        lanes[used:] = [Mux(beat.last, 0, lane) for lane in lanes[used:]]
        status = i.payload.user if self._last_takes else held_status
        m.d.comb += [
            o.payload.data.eq(Cat(in_port_order(lanes, frames.msb_first))),
            o.payload.user.eq(Mux(beat.last, status, 0)),
            o.payload.last.eq(beat.last),
        ]
        return m
