"""Where a core for several codes learns each word's code."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from .counters import ONLY_CODE
from .part import Part, named


class CodeGate(Part):
    """Holds the tid of a word's first beat to its last, and drops a frame whose tid names no code.

    A word ends at `last`, or on a beat for which the core sets `word_ends`. `dropped` pulses a
    clock after the first beat of a frame that is dropped. No register is in the data's path.
    """

    title = "code gate"
    i: stream.Interface
    o: stream.Interface
    word_ends: Signal
    dropped: Signal

    def __init__(self, signature: stream.Signature, codes: int) -> None:
        self._codes = codes
        members = {"i": In(signature), "o": Out(signature), "word_ends": In(1), "dropped": Out(1)}
        super().__init__(members)
        self._allow(len(self.i.payload.id) + 5, 2)

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        in_word = Signal()
        held_id = Signal(len(i.payload.id), reset_less=True)
        taken = named(m, i.valid & i.ready, "taken")
        m.d.comb += i.ready.eq(o.ready)
        for name, _ in i.payload.shape():
            passed = Mux(in_word, held_id, i.payload.id) if name == "id" else i.payload[name]
            m.d.comb += o.payload[name].eq(passed)
        ends = self.word_ends
        if self._codes == 1 << len(held_id):
            m.d.comb += o.valid.eq(i.valid)
        else:
            is_unknown = named(m, o.payload.id >= self._codes, "is_unknown")
            m.d.comb += o.valid.eq(i.valid & ~is_unknown)
            m.d.sync += self.dropped.eq(taken & ~in_word & is_unknown)
            ends = named(m, ends & ~is_unknown, "ends_by_count")
        with m.If(taken):
            m.d.sync += [in_word.eq(~(i.payload.last | ends)), held_id.eq(o.payload.id)]
        return m


def id_field(codes: int) -> dict[str, int]:
    """The field that a stream has for its tid, which is none if there is one code."""
    return {"id": (codes - 1).bit_length()} if codes > 1 else {}


def tid_of(beats: stream.Interface) -> Value:
    """A stream's tid, which has no bits if there is one code."""
    return beats.payload.id if "id" in beats.payload.shape().members else ONLY_CODE


def tid_passed(source: stream.Interface, sink: stream.Interface) -> list[Any]:
    """The statement that hands a tid on, if there is one."""
    return [sink.payload.id.eq(tid_of(source))] if len(tid_of(source)) else []
