"""The core that adds the CRC to each frame."""

from collections.abc import Mapping

from amaranth import Module, Signal
from amaranth.lib import stream

from xorweave.algebra.bits import set_bits

from ..core import describe
from ..core.estimate import choice_luts
from ..logic.dataflow import ONE, ZERO, Bit, Bus, Dataflow, Word, flatten, split
from ..logic.gates import only_if, select, table
from ..parts.part import section
from ..parts.stream_core import Fields
from .engine import CrcCore


class CrcAppend(CrcCore):
    """A core on AXI4-Stream that adds the CRC to each frame.

    Frames come in on `i`. Each goes out on `o` with its CRC behind it, highest degree first.

    `width` is the bits in a beat; if that is whole bytes, `keep` marks those in use on the last
    beat, unless `whole_beats` says that all are. `stages` adds pipeline registers. It also takes
    `registered_ready`, `byte_lanes` and the keywords of every core: `lut`, `effort`, `max_depth`,
    `levels` and `msb_first`.
    """

    kind = "append"
    _back_purpose = "Finishes the CRC, and puts it in the lanes behind the frame's last."

    def _plan_back(self, flow: Dataflow) -> tuple[Mapping[str, Bus], Fields]:
        beat, units = self.beat, self._trailer_units()
        self._spill_beats = -(-units // beat.lanes)
        live = self._behind["live"] if beat.has_keep else [ONE]
        (last,) = self._behind["last"]
        data = split(self._behind["data"], beat.unit)
        # From the first lane on, past the end of the beat: is there frame data here, or the CRC?
        span = (1 + self._spill_beats) * beat.lanes
        has_data = live + [ZERO] * (span - beat.lanes)
        has_any = ([ONE] * units + has_data)[:span]
        rotated = self._rotated(flow, units, live[0])
        lanes = []
        for index in range(span):
            lane = only_if(flow, has_any[index], rotated[index % units], f"trailer{index}")
            if index < beat.lanes:
                lane = select(flow, has_data[index], data[index], lane, f"out{index}")
            lanes.append(lane)
        keep = has_any[: beat.lanes] + only_if(flow, last, has_any[beat.lanes :], "spill_keep")
        beats = [slice(start, start + beat.lanes) for start in range(0, span, beat.lanes)]
        results = {
            "data": flatten(beat.on_port(lanes[each]) for each in beats),
            "keep": flatten(beat.first_to_last(keep[each]) for each in beats),
        }
        # Each register but the last beat's chooses between a new beat and the one behind it.
        shifted = results["data"][: -self.width] + results["keep"][: -beat.lanes]
        self._allow(choice_luts(shifted) + 4, 3)
        return results, self._frame_fields("the frame and its CRC")

    def _rotated(self, flow: Dataflow, units: int, any_data: Bit) -> Word:
        """The CRC's lanes, rotated to follow the frame's last lane.

        After v lanes of data, lane l wants unit (l - v) of the CRC: one rotation serves all.
        """
        beat, empty = self.beat, self._behind["empty"]
        value = self._true_crc(flow, in_place=True)
        if empty:
            value = _later(value, -beat.unit)
        # v is the lanes less the empty ones, whose lowest bit has had its turn already.
        turns = [(any_data, beat.lanes), *((bit, -(2 << at)) for at, bit in enumerate(empty[1:]))]
        turns = [(flag, by) for flag, by in turns if by % units]
        for index, (flag, by) in enumerate(_fewest_turns(flow, turns, units)):
            value = select(flow, flag, _later(value, by * beat.unit), value, f"rotated{index}")
        return split(value, beat.unit)

    def _build(self, outer: Module, i: stream.Interface, o: stream.Interface) -> None:
        width, lanes = self.width, self.beat.lanes
        advance = Signal()
        result = self._engine(outer, i, advance)
        m = section(outer, "out", "Holds the output beat, and those that the CRC spills into.")
        data = Signal((1 + self._spill_beats) * width, reset_less=True)
        keep = Signal((1 + self._spill_beats) * lanes)
        ends = Signal()
        spilling = Signal()
        moves = Signal()
        m.d.comb += [
            spilling.eq(o.valid & keep[2 * lanes - 1 if self.msb_first else lanes]),
            moves.eq(~o.valid | o.ready),
            advance.eq(moves & ~spilling),
            o.payload.data.eq(data),
            o.payload.last.eq(ends & ~spilling),
        ]
        if self.beat.has_keep:
            m.d.comb += o.payload.keep.eq(keep)
        with m.If(advance):
            m.d.sync += [
                o.valid.eq(result["valid"]),
                data.eq(result["data"]),
                keep.eq(result["keep"]),
                ends.eq(result["last"]),
            ]
        with m.Elif(moves):
            m.d.sync += [data[:-width].eq(data[width:]), keep.eq(keep[lanes:])]

    def datasheet(self) -> list[str]:
        first = "lowest" if self.code.refout else "highest"
        return self._sheet(
            "CRC appender",
            f"Output: the frame and, with no gap, its CRC, {first} part first. "
            "Unused lanes are zero.",
            f"Latency: {describe.count(self.latency, 'clock')}. "
            "The input waits for each beat that the CRC adds.",
        )


def _later(bus: Bus, places: int) -> Bus:
    """The bus rotated towards its end."""
    cut = -places % len(bus)
    return bus[cut:] + bus[:cut]


def _fewest_turns(
    flow: Dataflow, turns: list[tuple[Bit, int]], units: int
) -> list[tuple[Bit, int]]:
    """The same total rotation from as few conditional rotations as may be.

    Each of `turns` is a condition and a distance. Many become one for each bit of their sum.
    """
    bits = (units - 1).bit_length()
    if len(turns) <= bits:
        return turns

    def total(flags: int) -> int:
        return sum(turns[index][1] for index in set_bits(flags)) % units

    amount = table(flow, total, bits, [flag for flag, _ in turns], "turn")
    return [(flag, 1 << place) for place, flag in enumerate(amount)]
