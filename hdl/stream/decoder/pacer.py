"""How far apart the words of several codes must be."""

from typing import Any

from amaranth import Const, Module, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ...parts.part import Part, named, registered
from ...parts.per_code import by_code
from .. import links


class Spacing:
    """The clocks between the last beats of a decoder's words.

    `periods` has them for a stream of each code: its beats, or the `solver_period` if that is more.
    A shorter word takes less time to search and to send, so after a longer one it must wait, or it
    would overtake. In a single pass nothing waits for a search to end, and `waits` are zero.
    """

    def __init__(self, spec: links.DecoderSpec, solver_period: int) -> None:
        self.beats = spec.format.beats_by_code
        self.periods = [max(beats, solver_period) for beats in self.beats]
        self.waits = [0 if spec.single_pass else beats for beats in self.beats]
        self.varies = len({*self.beats, *self.periods}) > 1

    def change(self, tid: int) -> int:
        """The most clocks that are lost when a word of this code is followed by another's."""
        return self.beats[tid] - min(self.beats) + self.waits[tid] - min(self.waits)


class Pacer(Part):
    """Keeps the words of several codes far enough apart for the parts behind it.

    While it `holds`, a word's last beat must stay on `i`. While it `refuses`, no beat may enter the
    register before it. Both depend on registers only.
    """

    title = "pacer"
    i: Any
    o: Any
    holds: Signal
    refuses: Signal

    def __init__(self, spec: links.DecoderSpec, spacing: Spacing) -> None:
        self._spacing = spacing
        self._rests = [a - b for a, b in zip(spacing.periods, spacing.beats, strict=True)]
        self._allow(3 * max(spacing.beats).bit_length() + 2 * max(self._rests).bit_length() + 4, 3)
        flags = dict.fromkeys(["holds", "refuses"], Out(1))
        super().__init__({"i": In(links.beats(spec)), "o": Out(links.beats(spec)), **flags})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        for name in o.signature.members:
            is_flag = name in ("valid", "ends", "completes")
            given = getattr(i, name)
            m.d.comb += getattr(o, name).eq(given & ~self.holds if is_flag else given)
        m.d.comb += [
            self.holds.eq(i.completes & ~self._has_room(m)),
            self.refuses.eq(self.holds | self._rests_now(m)),
        ]
        return m

    def _has_room(self, m: Module) -> Value:
        """Whether the word before is far enough ahead for one of this code to end now.

        That takes its period, and as much more as it waits longer for its search.
        """
        spacing, code = self._spacing, self.i.code
        if len(set(spacing.beats)) == 1:
            return Const(1)
        # The comparison can have a register if the code is known a clock before the last beat.
        early = min(spacing.beats) > 1
        starts = [a + b - 2 - early for a, b in zip(spacing.periods, spacing.waits, strict=True)]
        clocks_left = Signal(signed(max(starts).bit_length() + 1), init=-1)
        has_run_out = clocks_left[-1]
        with m.If(self.o.completes):
            m.d.sync += clocks_left.eq(by_code(code, [x % (1 << len(clocks_left)) for x in starts]))
        with m.Elif(~has_run_out):
            m.d.sync += clocks_left.eq(clocks_left - 1)
        has_room = has_run_out | (clocks_left[:-1] < by_code(code, spacing.waits))
        return registered(m, has_room, "has_room") if early else named(m, has_room, "has_room")

    def _rests_now(self, m: Module) -> Value:
        """Whether the input rests, after a word that is too short for the key equation."""
        rests, code = self._rests, self.i.code
        if not any(rests):
            return Const(0)
        rest_left = Signal(range(max(rests) + 1), reset_less=True)
        resting = Signal()
        with m.If(self.o.completes):
            m.d.sync += rest_left.eq(by_code(code, rests))
            m.d.sync += resting.eq(by_code(code, [rest > 1 for rest in rests]))
        with m.Else():
            m.d.sync += [rest_left.eq(rest_left - 1), resting.eq(resting & (rest_left != 2))]
        return resting | (self.i.completes & by_code(code, [rest > 0 for rest in rests]))
