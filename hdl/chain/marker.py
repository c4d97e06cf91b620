"""Puts a marker ahead of each frame."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from xorweave.codes.stages import Marker

from ..parts.lanes import chosen, lanes_of
from ..parts.part import named
from .block import Block, Format


class MarkerInserter(Block):
    """Sends the marker once a frame has begun to come, and then the frame with no gap.

    What is left of the marker after its whole beats is `carried` ahead of the frame's first, and
    each beat then leaves as much of itself for the next.
    """

    latency = 1

    def __init__(self, marker: Marker, frames: Format) -> None:
        assert frames.length
        self._marker = marker
        self._allow(2 * frames.width + marker.length.bit_length() + 6, 3)
        self._declare(frames, Format(frames.width, frames.length + marker.length))

    def elaborate(self, platform: Any) -> Module:
        m, i, o, width = Module(), self.i, self.o, self.takes.width
        whole, rest = divmod(self._marker.length, width)
        pattern = Const(self._marker.pattern, self._marker.length)
        spills = whole + self.takes.beats < self.gives.beats
        sent = Signal(range(whole + 1))  # the marker's whole beats so far
        carried = Signal(rest, init=self._marker.pattern % (1 << rest))
        spilling = Signal()
        in_frame = named(m, (sent == whole) & ~spilling, "in_frame")
        moves = named(m, ~o.valid | o.ready, "moves")
        ends = named(m, spilling if spills else in_frame & i.payload.last, "ends")
        beat: Value = Cat(Mux(spilling, 0, i.payload.data[rest:]), carried)
        if whole:
            beats = [Const.cast(each) for each in reversed(lanes_of(pattern[rest:], width))]
            beat = chosen(sent, [*beats, beat])
        m.d.comb += i.ready.eq(moves & in_frame)
        with m.If(moves):
            m.d.sync += o.valid.eq(i.valid | spilling)
        with m.If(moves & (i.valid | spilling)):
            m.d.sync += [o.payload.data.eq(beat), o.payload.last.eq(ends)]
            with m.If(ends):
                m.d.sync += [sent.eq(0), carried.eq(carried.init), spilling.eq(0)]
            with m.Elif(in_frame):
                m.d.sync += carried.eq(i.payload.data[:rest])
                if spills:
                    m.d.sync += spilling.eq(i.payload.last)
            with m.Else():
                m.d.sync += sent.eq(sent + 1)
        return m
