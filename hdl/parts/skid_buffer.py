"""An output register with room for one beat more."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from .part import Part


class SkidBuffer(Part):
    """Holds the beat on the output, and one more, so that ready comes from a register.

    `i.ready` can therefore be the clock enable of a whole pipeline. For a large one, `stalled`
    has `copies` of its inverse, each from a flip-flop of its own.
    """

    title = "output buffer"
    latency = 1
    i: stream.Interface
    o: stream.Interface
    stalled: Signal

    def __init__(self, signature: stream.Signature, copies: int = 0) -> None:
        super().__init__({"i": In(signature), "o": Out(signature), "stalled": Out(copies)})
        self._allow(len(Value.cast(self.i.payload)) + 5, 2)

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        bits = len(Value.cast(i.payload))
        running = Signal(init=1)
        out_beat = Signal(bits, reset_less=True)
        spare_beat = Signal(bits, reset_less=True)
        with m.If(running):
            m.d.sync += spare_beat.eq(i.payload)
        with m.If(~o.valid | o.ready):
            m.d.sync += [o.valid.eq(~running | i.valid), running.eq(1)]
            with m.If(~running):
                m.d.sync += out_beat.eq(spare_beat)
            with m.Elif(i.valid):
                m.d.sync += out_beat.eq(i.payload)
        with m.Elif(i.valid):
            m.d.sync += running.eq(0)
        copies = [Signal(name=f"stalled{index}") for index in range(len(self.stalled))]
        m.d.sync += [each.eq(o.valid & ~o.ready & (each | i.valid)) for each in copies]
        m.d.comb += self.stalled.eq(Cat(copies))
        m.d.comb += [o.payload.eq(out_beat), i.ready.eq(running)]
        return m
