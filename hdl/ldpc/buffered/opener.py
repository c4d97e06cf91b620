"""Learns a message's code before the encoder begins on it."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...parts.part import Part, beat_stream, named


class Opener(Part):
    """Holds a message's first beat for a few clocks, while the tables turn to its `code`.

    The other beats pass straight through, until the message is `complete`. It then takes nothing
    until it `reopens`. It is `idle` while it waits for a first beat.
    """

    title = "opener"
    i: stream.Interface
    o: stream.Interface
    code: Signal
    idle: Signal
    complete: Signal
    reopens: Signal

    def __init__(self, width: int, id_bits: int, clocks: int) -> None:
        self._clocks = clocks
        self._allow(width + 8, 2)
        super().__init__(
            {
                "i": In(beat_stream(data=width, id=id_bits)),
                "o": Out(beat_stream(data=width)),
                "code": Out(id_bits),
                "idle": Out(1, init=1),
                "complete": In(1),
                "reopens": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        opens = named(m, self.idle & i.valid, "opens")
        beat = Cat(i.payload.data, i.payload.last)
        first = Signal(len(beat), reset_less=True)
        with m.If(opens):
            m.d.sync += [first.eq(beat), self.code.eq(i.payload.id)]
        waiting, holding, passing = Signal(self._clocks - 1), Signal(), Signal()
        m.d.sync += [
            self.idle.eq(self.reopens | (self.idle & ~i.valid)),
            waiting.eq(Cat(opens, waiting)),
            holding.eq(waiting[-1] | (holding & ~o.ready)),
            passing.eq((passing | (holding & o.ready)) & ~self.complete),
        ]
        m.d.comb += [
            i.ready.eq(self.idle | (passing & o.ready)),
            o.valid.eq(holding | (passing & i.valid)),
            Value.cast(o.payload).eq(Mux(holding, first, beat)),
        ]
        return m
