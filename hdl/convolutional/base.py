"""What the two cores of a convolutional code share: their ports, and frames of any length."""

from collections.abc import Collection, Mapping, Sequence
from math import gcd
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import stream

from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..core.component import in_port_order
from ..parts.counters import Counter
from ..parts.lanes import joined, lanes_of
from ..parts.part import named
from ..parts.stream_core import Fields, StreamCore


class ConvolutionalCore(StreamCore):
    """A stream core for a convolutional code. `max_bits` is None unless that is tail-biting."""

    code: ConvolutionalCode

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

    def _in_order(self, value: Value, bits: int = 1) -> Value:
        """Reorder lanes of `bits` from a port's order to that of time, or back."""
        if not self.msb_first:
            return value
        return joined(in_port_order(lanes_of(value, bits), self.msb_first))

    def _live(self, m: Module, i: stream.Interface) -> Value:
        """Which lanes of the input are in use, first to last. The first always counts as one."""
        if self.width == 1:
            return Const(1)
        others = self._in_order(i.payload.keep)[1:] | (~i.payload.last).replicate(self.width - 1)
        return named(m, Cat(1, others), "live")

    def _misfit(
        self,
        m: Module,
        i: stream.Interface,
        live: Value,
        limits: tuple[int, int | None],
        period: int = 1,
        remainders: Collection[int] = (0,),
    ) -> Value:
        """On a frame's last beat: whether that is empty, or the frame has a wrong length.

        A right one is within `limits`, and leaves one of the `remainders` modulo `period`. This
        also drives `framing_error`.
        """
        width, (least, most) = self.width, limits
        taken = named(m, i.valid & i.ready, "taken")
        ends = named(m, taken & i.payload.last, "frame_ends")
        faults = [~self._in_order(i.payload.keep)[0]] if width > 1 else []
        if least > 1 or most:
            enough, first_lane = divmod(least - 1, width)
            too_many, excess_lane = divmod(most or 0, width)
            top = max(enough, too_many) + 1
            beats = Signal(range(top + 1), name="beats_taken")
            with m.If(ends):
                m.d.sync += beats.eq(0)
            with m.Elif(taken & (beats != top)):
                m.d.sync += beats.eq(beats + 1)
            if enough:
                faults.append(beats < enough)
            if first_lane:
                faults.append((beats == enough) & ~live[first_lane])
            if most:
                faults += [beats == top, (beats == too_many) & live[excess_lane]]
        if len(remainders) < period:
            phase = Counter(period // gcd(period, width), "length_phase")
            phase.count(m, taken, ends)
            masks = [
                sum(
                    1 << x
                    for x in range(width)
                    if (beat * width + x + 1) % period not in remainders
                )
                for beat in range(phase.length)
            ]
            wrong_lanes = by_phase(m, phase.value, masks, width, "no_frame_ends_at")
            faults.append((live & ~Cat(live[1:], 0) & wrong_lanes).any())
        misfit = named(m, Cat(faults).any() if faults else Const(0), "misfit")
        m.d.sync += self.framing_error.eq(ends & misfit)
        return misfit

    def _sheet(self, what: str, unit: str, *behaviour: str) -> list[str]:
        place = {False: "lowest lane", True: "highest lane", "bytes": "top of the lowest 8 lanes"}
        order = (
            f"Bit order: the earliest of a beat is in the {place[self.msb_first]}. Each tkeep has "
            "a bit for each lane. s_axis_tkeep is read only with s_axis_tlast, and must have no "
            "holes. Lanes that are not in use are ignored on input, and zero on output."
        )
        return [
            f"{what} for the {describe.summary(self.code)}, "
            f"{describe.count(self.width, unit)} a beat",
            *describe.code_facts(self.code),
            *([order] if self.width > 1 else []),
            *behaviour,
            *self._port_notes(),
        ]


def by_phase(m: Module, phase: Value, values: Sequence[Value | int], bits: int, name: str) -> Value:
    """The one of `values` that the phase picks."""
    if all(isinstance(value, int) and value == values[0] for value in values):
        return Const(values[0], bits)
    chosen = Signal(bits, name=name)
    m.d.comb += chosen.eq(values[0])
    if len(values) > 1:
        with m.Switch(phase):
            for index, value in enumerate(values[1:], 1):
                with m.Case(index):
                    m.d.comb += chosen.eq(value)
    return chosen
