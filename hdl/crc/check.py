"""The core that checks each frame's CRC and takes it off."""

from collections.abc import Mapping

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from ..core import describe
from ..core.crc_layout import good_remainder
from ..logic.dataflow import ONE, Bus, Dataflow, constant, split
from ..logic.gates import equal, table
from ..parts.part import section
from ..parts.stream_core import Fields
from .engine import CrcCore


class CrcCheck(CrcCore):
    """A core on AXI4-Stream that checks each frame's CRC and takes it off.

    Frames that end in their CRC come in on `i`, and go out on `o` without it. The output's `user`
    is high on the last beat of a bad frame.

    `width` is the bits in a beat; if that is whole bytes, `keep` marks those in use on the last
    beat, unless `whole_beats` says that all are. `stages` adds pipeline registers. It also takes
    `registered_ready`, `byte_lanes` and the keywords of every core: `lut`, `effort`, `max_depth`,
    `levels` and `msb_first`.
    """

    kind = "check"
    _back_purpose = "Compares the remainder with the one that a good frame leaves."

    def _plan_back(self, flow: Dataflow) -> tuple[Mapping[str, Bus], Fields]:
        code, beat = self.code, self.beat
        self._units = self._trailer_units()
        self._held_beats = -(-self._units // beat.lanes)
        # A good frame leaves a constant, times a power of x for the empty lanes.
        empty = self._behind["empty"]
        residues = [good_remainder(code, 8 * lanes) for lanes in range(1 << len(empty))]
        residue = constant(residues[0], code.width)
        if empty and code.xorout:
            residue = table(flow, residues.__getitem__, code.width, empty, "residue")
        results = {
            "bad": [~equal(flow, self._behind["sum"], residue, "good")],
            "data": beat.on_port(split(self._behind["data"], beat.unit)),
            "live": self._behind["live"] if beat.has_keep else [ONE],
        }
        self._allow(4 * beat.lanes + 10, 3)
        verdict = {"user": (1, "on the last beat: the frame is bad")}
        return results, self._frame_fields("the frame without its CRC") | verdict

    def _build(self, outer: Module, i: stream.Interface, o: stream.Interface) -> None:
        # The last beat out is the oldest one held, or the one after it, which leaves a clock later.
        width, lanes, depth = self.width, self.beat.lanes, self._held_beats
        advance = Signal()
        result = self._engine(outer, i, advance)
        m = section(outer, "out", "Holds each beat back until it is known not to be the CRC.")
        m.d.comb += advance.eq(~o.valid | o.ready)
        valid, last, live = result["valid"], result["last"], result["live"]
        held = Signal(depth * width, reset_less=True)
        filled = Signal(depth)
        oldest_filled = filled[-1]
        next_filled = filled[-2] if depth > 1 else Const(1)
        in_last = self._units - (depth - 1) * lanes  # the CRC's lanes beyond its whole beats
        ends_in_next = live[in_last] if in_last < lanes else Const(0)
        ends_now = Signal()
        pending = Signal()
        pending_keep = Signal(lanes, reset_less=True)
        pending_bad = Signal(reset_less=True)
        keep = Signal(lanes)
        bad = Signal()
        m.d.comb += [
            ends_now.eq(valid & last & oldest_filled & ~ends_in_next),
            keep.eq(Mux(pending, pending_keep, Cat([1] * (lanes - in_last), live))),
            bad.eq(Mux(pending, pending_bad, ends_now & result["bad"])),
        ]
        on_port = self.beat.first_to_last(list(keep))
        data = held[-width:] & Cat(flag.replicate(self.beat.unit) for flag in on_port)
        beat = Cat(data, on_port if self.beat.has_keep else [], bad, pending | ends_now)
        out_beat = Signal(len(Value.cast(o.payload)), reset_less=True)
        m.d.comb += o.payload.eq(out_beat)
        with m.If(advance):
            too_short = ~oldest_filled & ~(next_filled & live[in_last - 1])
            m.d.sync += [
                o.valid.eq(pending | (valid & oldest_filled)),
                out_beat.eq(beat),
                pending.eq(valid & last & ~ends_now),
                pending_keep.eq(Mux(next_filled, live[in_last:], 0) if in_last < lanes else 0),
                pending_bad.eq(result["bad"] | too_short),
            ]
            with m.If(valid):
                m.d.sync += held.eq(Cat(result["data"], held))
                m.d.sync += filled.eq(Mux(last, 0, Cat(1, filled)))

    def datasheet(self) -> list[str]:
        empty = "one empty beat" if self.beat.has_keep else "one beat of zeros"
        return self._sheet(
            "CRC checker",
            "Output: the frame without its CRC. Unused lanes are zero. A frame with nothing before "
            f"its CRC gives {empty}, and one too short for a CRC is bad.",
            f"Latency: a beat leaves {describe.count(self.latency, 'clock')} "
            f"after the one {self._held_beats} behind it arrives; "
            f"the last, at most {self.latency + 1} after s_axis_tlast.",
        )
