"""Reads a tail-biting frame as a circle."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..logic.dataflow import Shape
from ..parts.code_gate import tid_of
from ..parts.counters import Counter
from ..parts.part import Part, named
from .frame_store import FrameStore


class Circler(Part):
    """Stores a tail-biting frame, and gives it with its end before it and its start after it.

    Each of those is `block` steps. A shorter frame is gone round whole as often as the warm-up
    needs. Steps past the first `most` are lost.
    """

    title = "two frames"
    i: stream.Interface
    o: stream.Interface

    def __init__(self, steps: stream.Signature, most: int, block: int, shape: Shape) -> None:
        super().__init__({"i": In(steps), "o": Out(steps)})
        self._block, self.latency = block, block + 3
        width = len(self.i.payload.values) + len(self.i.payload.known)
        self._store = FrameStore(width, most, 1 + len(tid_of(self.i)), shape)
        self._include([self._store])
        self._allow(4 * most.bit_length() + block.bit_length() + 12, 3)

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        m.submodules.store = store = self._store
        frame = store.frame
        address = Signal(len(frame.address))
        # At most one is high: before, in and after the frame itself.
        warming = Signal()
        inside = Signal()
        beyond = Signal()
        warm = Signal()
        extra = Counter(self._block, "extra")
        advances = named(m, ~o.valid | o.ready, "advances")
        busy = named(m, warming | inside | beyond, "busy")
        wraps = named(m, address == frame.final, "wraps")
        m.d.comb += [
            store.i.valid.eq(i.valid),
            store.i.payload.data.eq(Cat(i.payload.values, i.payload.known)),
            store.i.payload.note.eq(Cat(i.payload.misfit, tid_of(i))),
            store.i.payload.last.eq(i.payload.last),
            i.ready.eq(store.i.ready),
            frame.read.eq(advances & busy),
            frame.address.eq(address),
            frame.done.eq(advances & beyond & extra.last),
            Cat(o.payload.values, o.payload.known).eq(frame.data),
        ]
        extra.count(m, frame.read, inside)
        with m.If(advances):
            m.d.sync += [
                o.valid.eq(busy),
                o.payload.warm_up.eq(warming),
                o.payload.last.eq(inside & wraps),
                o.payload.misfit.eq(frame.note[0]),
            ]
            if len(tid_of(o)):
                m.d.sync += o.payload.id.eq(frame.note[1:])
        with m.If(~busy):
            first = Mux(frame.final >= self._block, frame.final - (self._block - 1), 0)
            m.d.sync += [warming.eq(frame.valid), warm.eq(0), address.eq(first)]
        with m.Elif(advances):
            starts = named(m, warming & wraps & (warm | extra.last), "starts")
            m.d.sync += [
                address.eq(Mux(wraps, 0, address + 1)),
                warm.eq(warm | extra.last),
                warming.eq(warming & ~starts),
                inside.eq(starts | (inside & ~wraps)),
                beyond.eq((inside & wraps) | (beyond & ~extra.last)),
            ]
        return m
