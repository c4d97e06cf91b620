"""The core that gives each frame's CRC."""

from collections.abc import Mapping

from amaranth import Module, Signal
from amaranth.lib import stream

from ..core import describe
from ..logic.dataflow import Bus, Dataflow
from ..parts.part import section
from ..parts.stream_core import Fields
from .engine import CrcCore


class CrcCompute(CrcCore):
    """A core on AXI4-Stream that computes each frame's CRC.

    Frames come in on `i`. For each, one beat that holds its CRC goes out on `o`.

    `width` is the bits in a beat; if that is whole bytes, `keep` marks those in use on the last
    beat, unless `whole_beats` says that all are. `stages` adds pipeline registers. It also takes
    `registered_ready`, `byte_lanes` and the keywords of every core: `lut`, `effort`, `max_depth`,
    `levels` and `msb_first`.
    """

    kind = "crc"
    _back_purpose = "Undoes the zeros that filled the last beat."

    @property
    def _has_output_register(self) -> bool:
        # With one lane nothing follows the loop, whose register can then be the output.
        return self.beat.lanes > 1

    def _plan_back(self, flow: Dataflow) -> tuple[Mapping[str, Bus], Fields]:
        value = self._true_crc(flow)
        results = {"crc": value if self.code.refout else value[::-1]}
        return results, {"data": (self.code.width, "the CRC")}

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        advance = Signal()
        result = self._engine(m, i, advance)
        out = section(m, "out", "Offers each frame's CRC, and stops the rest until it is taken.")
        out.d.comb += [advance.eq(~o.valid | o.ready), o.payload.last.eq(1)]
        finished = result["valid"] & result["last"]
        if self._has_output_register:
            crc = Signal(self.code.width, reset_less=True)
            with out.If(advance):
                out.d.sync += [o.valid.eq(finished), crc.eq(result["crc"])]
            out.d.comb += o.payload.data.eq(crc)
        else:
            out.d.comb += [o.valid.eq(finished), o.payload.data.eq(result["crc"])]

    def datasheet(self) -> list[str]:
        return self._sheet(
            "CRC calculator",
            "Output: one beat for each frame, with the CRC as the catalogue writes it.",
            f"Latency: {describe.count(self.latency, 'clock')} from a frame's last beat.",
        )
