"""A short queue in a shift register."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from .lanes import chosen
from .part import Part, named


class Queue(Part):
    """Holds a few beats in a shift register. Its ready comes from a register."""

    title = "queue"
    latency = 1
    i: stream.Interface
    o: stream.Interface

    def __init__(self, signature: stream.Signature, depth: int) -> None:
        self._depth = depth
        super().__init__({"i": In(signature), "o": Out(signature)})
        self._allow(len(Value.cast(self.i.payload)) * -(-depth // 4) + depth.bit_length() + 3, 2)

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        bits = len(Value.cast(i.payload))
        entries = [Signal(bits, reset_less=True, name=f"entry{at}") for at in range(self._depth)]
        count = Signal(range(self._depth + 1))
        takes = named(m, i.valid & i.ready, "takes")
        with m.If(takes):
            for entry, newer in zip(entries, [i.payload, *entries], strict=False):
                m.d.sync += entry.eq(newer)
        m.d.sync += count.eq(count + takes - (o.valid & o.ready))
        m.d.comb += [
            i.ready.eq(count != self._depth),
            o.valid.eq(count.any()),
            o.payload.eq(chosen(count, [entries[0], *entries])),
        ]
        return m
