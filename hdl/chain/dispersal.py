"""DVB's energy dispersal, and its removal."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from xorweave.algebra.bits import reflect
from xorweave.codes.stages import Dispersal

from ..parts.part import named
from .block import Block, Format
from .coded import next_key

_INVERTED_SYNC = Dispersal.SYNC ^ 0xFF


class Disperser(Block):
    """XORs each packet but its sync byte with a sequence, which restarts for each group of eight.

    If it `undoes`, an inverted sync byte starts a group. Packets are dropped while their place in
    it is unknown, and one that shows the place to be wrong is bad.
    """

    latency = 1

    def __init__(self, packets: Format, *, undoes: bool = False, told: bool = False) -> None:
        self._undoes = undoes
        self._allow(2 * packets.width + Dispersal.SEQUENCE.degree + (24 if undoes else 8), 3)
        self._declare(packets, packets, told=told, tells=undoes)

    def elaborate(self, platform: Any) -> Module:
        m, i, o, lfsr = Module(), self.i, self.o, Dispersal.SEQUENCE
        is_first = Signal(init=1)
        place = Signal(range(Dispersal.GROUP))  # of the next packet to start
        past = Signal(lfsr.degree, reset_less=True)
        sync = i.payload.data[-8:]
        is_due = named(m, place == 0, "is_due")
        starts = named(m, sync == _INVERTED_SYNC, "starts") if self._undoes else is_due
        state = named(m, Mux(is_first & (starts | is_due), _before_sync_byte(), past), "state")
        key, following = next_key(m, lfsr, state, self.takes.width)
        mixed = named(m, i.payload.data ^ key, "mixed")
        new_sync = Dispersal.SYNC if self._undoes else Mux(is_due, _INVERTED_SYNC, Dispersal.SYNC)

        valid, takes = Signal(), named(m, i.valid & i.ready, "takes")
        with m.If(i.ready):
            m.d.sync += valid.eq(i.valid)
        with m.If(takes):
            m.d.sync += [
                o.payload.data.eq(Cat(mixed[:-8], Mux(is_first, new_sync, mixed[-8:]))),
                o.payload.last.eq(i.payload.last),
                past.eq(following),
                is_first.eq(i.payload.last),
            ]
            with m.If(is_first):
                m.d.sync += place.eq(Mux(starts, 1, place + 1))
        if self._undoes:
            as_expected = Mux(is_due, starts, sync == Dispersal.SYNC)
            may_go = self._judge(m, valid, takes & is_first, starts, as_expected)
        else:
            may_go = self._pass_frames(m, valid, o.payload.last)
        m.d.comb += i.ready.eq(~valid | may_go)
        return m

    def _judge(
        self, m: Module, valid: Value, opens: Value, starts: Value, as_expected: Value
    ) -> Value:
        """Only at a packet's end is it known whether its sync byte can be trusted."""
        knows_place, started, fitted = Signal(), Signal(), Signal()
        with m.If(opens):
            m.d.sync += [started.eq(starts), fitted.eq(as_expected)]
        bad, broken, last = self._flag("bad"), self._flag("broken"), self.o.payload.last
        bad_run = Signal(range(Dispersal.TOO_MANY_BAD))
        is_long = bad_run == Dispersal.TOO_MANY_BAD - 1
        goes_on = named(m, knows_place & ~broken & ~(bad & is_long), "goes_on")
        knows = named(m, Mux(started, ~bad | (goes_on & fitted), goes_on & (bad | fitted)), "knows")
        drops = named(m, ~knows_place & ~started, "drops")
        may_go = self._pass_frames(m, valid, last, bad=bad | ~knows, broken=broken, drops=drops)
        with m.If(valid & last & may_go):
            m.d.sync += [knows_place.eq(knows), bad_run.eq(Mux(bad, bad_run + ~is_long, 0))]
        return may_go


def _before_sync_byte() -> int:
    """The register from which the sequence starts a byte later. Its oldest bit is lowest."""
    lfsr = Dispersal.SEQUENCE
    past = reflect(lfsr.init, lfsr.degree)
    for _ in range(8):
        oldest = sum(past >> lfsr.degree - 1 - tap & 1 for tap in (0, *lfsr.taps[:-1])) % 2
        past = (past << 1 | oldest) % (1 << lfsr.degree)
    return past
