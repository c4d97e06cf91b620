"""A sequence, a beat on each clock."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

from amaranth import Module, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import Out

from xorweave.codes.any_code import Code

from ..core.component import CoreOptions, Port
from ..core.describe import count
from ..logic.dataflow import Bus, Dataflow
from ..parts.levelled import Levelled
from .base import SequenceCore, luts_unshared, sums, units, unrolled


class SequenceGenerator(SequenceCore):
    """A generator of an LFSR's sequence, such as a PRBS.

    `o` is a stream whose `data` has the next `width` bits. The sequence moves on when a beat is
    taken.

    `byte_lanes` pads the data to whole bytes. It also takes the keywords of every core: `lut`,
    `effort`, `max_depth`, `levels` and `msb_first`.
    """

    kind = "sequence"
    latency = 1
    o: stream.Interface

    def __init__(
        self,
        code: Code,
        *,
        width: int | None = None,
        byte_lanes: bool = False,
        **options: Unpack[CoreOptions],
    ) -> None:
        super().__init__(code, width=width, byte_lanes=byte_lanes, **options)

    def _design(self, options: Mapping[str, Any]) -> None:
        flow = self._begin()
        self.code.require_running()
        self.byte_lanes: bool = options["byte_lanes"]
        # The register holds the bits to come, so the port needs no logic and no register more.
        self._held = max(self.width, self.code.degree)
        self._first = unrolled(self.code.taps, self._start, [0] * self._held)
        # Flip-flops that start as zeros are the cheapest. Where each has a sum before it, they do,
        # and those sums make the first beat out of the clock on which tvalid is still low.
        self._from_zeros = self._held == self.width
        self._init = 0 if self._from_zeros else self._as_number(self._first)
        rows, levels = self._next_beat(), self.shape.levels
        too_deep = levels and max(map(int.bit_count, rows)) > self.shape.fan_in**levels
        following, beat = self._from_past(flow) if too_deep else self._from_coming(flow, rows)
        self._logic = self._plan(flow, {"next": following, "data": self._ordered(beat)})
        self._allow(1, 1)
        bits = self._port_bits(self.byte_lanes)
        self._add_ports({"o": Out(stream.Signature(data.StructLayout({"data": bits})))})
        self._levelled = None
        if self.max_levels:
            self._levelled = Levelled(self, self._circuit, partial(self._circuit, self.o))
            self.latency += sum(block.latency for block in self._levelled.blocks)

    def _from_coming(self, flow: Dataflow, rows: list[int]) -> tuple[Bus, Bus]:
        """What the register is to hold next, and the beat."""
        coming = flow.input("coming", self._held)
        bus = [*self._line(coming), ~flow.input("valid", 1)[0]]
        fresh = sums(flow, rows, bus, "next", self._inversion(self.width))
        return coming[self.width :] + fresh, coming[: self.width]

    def _from_past(self, flow: Dataflow) -> tuple[Bus, Bus]:
        """As `_from_coming`, with only the recurrence's state in the loop and the beat outside."""
        degree, loop = self.code.degree, self._recurrence(0)
        self._held, self._init, self._from_zeros = degree, self._held_start(loop), False
        held = flow.input("coming", degree)
        rows = unrolled(self.code.taps, units(degree), [0] * self.width)
        beat = sums(flow, rows, loop.state(flow, held, "past"), "beat", self._inversion(self.width))
        return loop.step(flow, held, [], "next"), beat

    def _next_beat(self) -> list[int]:
        """The next beat's bits, as sums of those that the register holds.

        The sequence also obeys g(x)^2 = g(x^2), whose longer taps make a wide beat's sums short.
        The lowest power is taken that needs the fewest LUTs.
        """
        choices = []
        for power in range((self._held // self.code.degree).bit_length()):
            taps = [tap << power for tap in self.code.taps]
            rows = unrolled(taps, units(self._held), [0] * self.width)
            if self._from_zeros:
                usual = unrolled(taps, [int(self.code.inverted)] * self._held, [0] * self.width)
                beat = zip(rows, usual, self._first, strict=True)
                rows = [row | (bit ^ due) << self._held for row, bit, due in beat]
            choices.append(rows)
        return min(choices, key=lambda rows: luts_unshared(rows, self.shape))

    def elaborate(self, platform: Any) -> Any:
        return self._levelled or self._circuit(self.o)

    def _circuit(self, o: stream.Interface) -> Module:
        m = Module()
        coming = Signal(self._held, init=self._init)
        logic = self._logic.build(m, coming=coming, valid=o.valid)
        m.d.sync += o.valid.eq(1)
        steps = (o.ready | ~o.valid) if self._from_zeros else (o.ready & o.valid)
        with m.If(steps):
            m.d.sync += coming.eq(logic["next"])
        m.d.comb += o.payload.data.eq(logic["data"])
        return m

    def ports(self) -> list[Port]:
        return [
            Port("m_axis_tdata", "output", self.o.payload.data, "the sequence"),
            Port("m_axis_tvalid", "output", self.o.valid),
            Port("m_axis_tready", "input", self.o.ready),
        ]

    def datasheet(self) -> list[str]:
        padding = ""
        if len(self.o.payload.data) > self.width:
            padding = f" Bits of m_axis_tdata from {self.width} up are zero."
        return self._sheet(
            "Sequence generator",
            f"Use: y[n] = {self.code.recurrence}, from y[0] after each reset. "
            "The sequence moves on only when a beat is taken.",
            f"Latency: m_axis_tvalid rises {count(self.latency, 'clock')} after a reset ends, "
            f"and stays high.{padding}",
            *self._depth_note(),
        )
