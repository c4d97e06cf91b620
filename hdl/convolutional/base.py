"""What the two cores of a convolutional code share: their ports, and frames of any length."""

from collections.abc import Collection, Mapping, Sequence
from math import gcd
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import stream

from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..parts.code_gate import tid_of
from ..parts.lanes import chosen
from ..parts.part import named
from ..parts.stream_core import Fields, StreamCore
from .phases import Cycle, by_phase


class Lengths(NamedTuple):
    """A code's right lengths of frame: from `least` to `most`, with one of the `remainders`."""

    least: int
    most: int | None
    period: int = 1
    remainders: Collection[int] = (0,)

    def wrong_lanes(self, width: int) -> list[int]:
        """For each beat until they repeat, a mask of the lanes in which no frame ends."""
        return [
            sum(
                1 << lane
                for lane in range(width)
                if (beat * width + lane + 1) % self.period not in self.remainders
            )
            for beat in range(self.period // gcd(self.period, width))
        ]


class ConvolutionalCore(StreamCore):
    """A stream core for a convolutional code. `max_bits` is None unless that is tail-biting.

    Several codes differ only in what they puncture and invert, so `code` stands for all the rest.
    """

    code: ConvolutionalCode
    codes: tuple[ConvolutionalCode, ...]

    def _begin(self, options: Mapping[str, Any]) -> None:
        self.width: int = options["width"]
        self.max_bits: int | None = options.get("max_bits")
        if self.byte_lanes and self.width > 1:
            raise UnsuitedError(
                "a frame may end on any bit, which tkeep must tell, so --byte-lanes needs --width 1"
            )

    def _fields(self, bits: int, meaning: str) -> Fields:
        """The `data` of a beat with lanes of so many bits, and its `keep` if it has several."""
        keep = {"keep": (self.width, "a bit for each lane in use")} if self.width > 1 else {}
        return {"data": (self.width * bits, meaning), **keep}

    def _live(self, m: Module, i: stream.Interface) -> Value:
        """Which lanes of the input are in use, first to last. The first always counts as one."""
        if self.width == 1:
            return Const(1)
        others = self._in_order(i.payload.keep)[1:] | (~i.payload.last).replicate(self.width - 1)
        return named(m, Cat(1, others), "live")

    def _misfit(
        self, m: Module, i: stream.Interface, live: Value, lengths: Sequence[Lengths]
    ) -> Value:
        """On a frame's last beat: whether that is empty, or the frame has a wrong length.

        `lengths` has an entry for each code. This also drives `framing_error`.
        """
        width, tid = self.width, tid_of(i)
        taken = named(m, i.valid & i.ready, "taken")
        ends = named(m, taken & i.payload.last, "frame_ends")
        faults = [~self._in_order(i.payload.keep)[0]] if width > 1 else []
        if any(each.least > 1 or each.most for each in lengths):
            top = max(max(each.least - 1, each.most or 0) for each in lengths) // width + 1
            beats = Signal(range(top + 1), name="beats_taken")
            with m.If(ends):
                m.d.sync += beats.eq(0)
            with m.Elif(taken & (beats != top)):
                m.d.sync += beats.eq(beats + 1)
            first, *others = outside = [_outside(each, beats, top, live) for each in lengths]
            faults += [chosen(tid, [Cat(each).any() for each in outside])] if others else first
        if any(len(each.remainders) < each.period for each in lengths):
            masks = Cycle([each.wrong_lanes(width) for each in lengths])
            phase = masks.phase(m, taken, ends, tid, "length_phase")
            wrong_lanes = by_phase(m, phase, masks.entries, width, "no_frame_ends_at")
            faults.append((live & ~Cat(live[1:], 0) & wrong_lanes).any())
        misfit = named(m, Cat(faults).any() if faults else Const(0), "misfit")
        m.d.sync += self._misframed.eq(ends & misfit)
        return misfit

    def _sheet(self, what: str, unit: str, *behaviour: str) -> list[str]:
        place = {False: "lowest lane", True: "highest lane", "bytes": "top of the lowest 8 lanes"}
        order = (
            f"Bit order: the earliest of a beat is in the {place[self.msb_first]}. Each tkeep has "
            "a bit for each lane. s_axis_tkeep is read only with s_axis_tlast, and must have no "
            "holes. Lanes that are not in use are ignored on input, and zero on output."
        )
        return [
            f"{what} for {self._subject()}, {describe.count(self.width, unit)} a beat",
            *self._code_facts(),
            *([order] if self.width > 1 else []),
            *behaviour,
            *self._port_notes(),
        ]


def _outside(lengths: Lengths, beats: Value, top: int, live: Value) -> list[Value]:
    """The signs that a frame is too short or too long. `beats` is those before, up to `top`."""
    enough, first_lane = divmod(lengths.least - 1, len(live))
    faults = [beats < enough] if enough else []
    if first_lane:
        faults.append((beats == enough) & ~live[first_lane])
    if lengths.most:
        too_many, excess_lane = divmod(lengths.most, len(live))
        faults.append(beats == top if too_many + 1 == top else beats > too_many)
        faults.append((beats == too_many) & live[excess_lane])
    return faults
