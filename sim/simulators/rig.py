"""The rig: the module under test behind two vectors, `given` and `seen`.

Those and the clock are all that a player knows of it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from xorweave.hdl.synthesis.yosys import Sources

from ..bench.common.columns import Column, field_of, set_field
from ..bench.common.protocol import Bench, Script, Trace
from .players.python import Recording, Tape
from .wiring import Operand, Slice, Wiring, twisted

RIG = "xorweave_rig"
FRESH = "the row's first clock"
# The values of these inputs if a script lacks them, as a combinational bench's does.
_RESTING = {"rst": 0, "en": 1, "in_valid": 1}


@dataclass(frozen=True)
class RigLayout:
    """The place of each port in `given` and in `seen`. Both are padded to whole 32-bit words."""

    inputs: Mapping[str, int]
    outputs: Mapping[str, int]

    @cached_property
    def given(self) -> dict[str, range]:
        return _placed({"m_axis_tready": 1, FRESH: 1, **self.inputs})

    @cached_property
    def seen(self) -> dict[str, range]:
        first = dict.fromkeys(["m_axis_tready", FRESH, "s_axis_tready", "m_axis_tvalid"], 1)
        return _placed({**first, **self.outputs})

    @property
    def given_bits(self) -> int:
        return _padded(self.given)

    @property
    def seen_bits(self) -> int:
        return _padded(self.seen)

    @property
    def seen_used(self) -> int:
        """The bits of `seen` that are not padding."""
        return _end(self.seen)

    def tape(self, script: Script, twists: Mapping[str, str]) -> Tape:
        """A script packed for a player, with the inputs twisted."""
        count = len(script.control)
        rows = np.zeros((count, 4 + self.given_bits // 8), np.uint8)
        rows.view("<u4")[:, 0] = script.control
        for port in self.inputs.keys() - {"m_axis_tready"}:
            column = script.rows.get(port)
            if column is None:
                column = np.full((count, 1), _RESTING[port], np.uint8)
            place = self.given[port]
            set_field(rows, 32 + place.start, twisted(column, len(place), twists.get(port)))
        return Tape(rows, script.paces.tobytes(), script.patience, script.most)

    def trace(self, recording: Recording, twists: Mapping[str, str]) -> Trace:
        """A player's recording split into ports, with the outputs twisted."""

        def column(packed: Column, port: str, twist: str | None = None) -> Column:
            place = self.seen[port]
            return twisted(field_of(packed, place.start, len(place)), len(place), twist)

        seen, unknown = recording
        outputs = {port: column(seen, port, twists.get(port)) for port in self.outputs}
        masks = {}
        if unknown is not None and unknown.any():
            for port in self.outputs:
                # An unknown bit moves with the others, but an inversion leaves it unknown.
                twist = None if twists.get(port) == "inverted" else twists.get(port)
                masks[port] = column(unknown, port, twist)
                outputs[port] &= ~masks[port]
        row = np.cumsum(column(seen, FRESH)[:, 0], dtype=np.int32) - 1
        ready = column(seen, "m_axis_tready")[:, 0] > 0
        return Trace(row, ready, outputs, unknown=masks)


def _placed(widths: Mapping[str, int]) -> dict[str, range]:
    """Ports of these widths side by side, the first lowest."""
    ends = accumulate(widths.values())
    return {port: range(end - widths[port], end) for port, end in zip(widths, ends, strict=True)}


def _end(places: Mapping[str, range]) -> int:
    return max(place.stop for place in places.values())


def _padded(places: Mapping[str, range]) -> int:
    """The bits that these places take, rounded up to whole 32-bit words."""
    return -(-_end(places) // 32) * 32


@dataclass(frozen=True)
class Rig:
    """A design, with all that is needed to connect it to a player."""

    design: Sources
    layout: RigLayout
    wiring: Wiring

    @property
    def size(self) -> int:
        """Bytes of source, by which the time that a simulator takes is guessed."""
        return sum(map(len, self.design.sources.values()))

    @property
    def their_widths(self) -> dict[str, int]:
        """The width of each of the module's own ports."""
        if self.wiring.widths:
            return dict(self.wiring.widths)
        ours = {"clk": 1, **self.layout.inputs, **self.layout.outputs}
        return {pin: ours[port] for port, (pin,) in self.wiring.ports.items()}

    def slice_of(self, pin: str) -> Slice:
        return self.wiring.slices.get(pin) or Slice(pin, range(self.their_widths[pin]))

    def places(self, port: str, place: range) -> Iterator[tuple[str, range]]:
        """Each pin of a port of ours, with its share of that port's `place`."""
        for pin in self.wiring.ports[port]:
            width = len(self.slice_of(self.wiring.operands([pin])[0]).bits)
            yield pin, place[:width]
            place = place[width:]

    def in_verilog(self) -> Sources:
        """The design with the rig as its top module."""
        layout, wiring = self.layout, self.wiring
        wires = {name: f"port{index}" for index, name in enumerate(self.their_widths)}

        def wire(pin: str) -> str:
            if pin not in wiring.slices:
                return wires[pin]
            name, bits = wiring.slices[pin]
            if bits.step > 0:
                return part(wires[name], bits)
            return "{" + ", ".join(f"{wires[name]}[{bit}]" for bit in reversed(bits)) + "}"

        def operand(each: Operand) -> str:
            return f"~{wire(each.pin)}" if each.inverted else wire(each.pin)

        def value(pin: str) -> str:
            return " | ".join(" & ".join(map(operand, term)) for term in wiring.logic_of(pin))

        def joined(port: str) -> str:
            return "{" + ", ".join(map(value, reversed(wiring.ports[port]))) + "}"

        def part(vector: str, place: range) -> str:
            return f"{vector}[{place.stop - 1}:{place.start}]"

        lines = [
            f"module {RIG} (input wire clk, input wire [{layout.given_bits - 1}:0] given,",
            f"  output wire [{layout.seen_bits - 1}:0] seen);",
            *(f"wire [{bits - 1}:0] {wires[name]};" for name, bits in self.their_widths.items()),
        ]
        if "clk" in wiring.ports:
            lines.append(f"assign {joined('clk')} = clk;")
        for port in layout.inputs:
            for pin, place in self.places(port, layout.given[port]):
                ((driven,),) = wiring.logic_of(pin)
                sign = "~" if driven.inverted else ""
                lines.append(f"assign {wire(driven.pin)} = {sign}{part('given', place)};")
        for pin, held in wiring.ties.items():
            lines.append(f"assign {wire(pin)} = {len(wiring.slice_of(pin).bits)}'h{held:x};")
        sources = {"m_axis_tready": "given[0]", FRESH: "given[1]"}
        sources |= {"s_axis_tready": "1'b1", "m_axis_tvalid": "1'b0"}
        sources |= {port: joined(port) for port in layout.outputs}
        parts = [sources[port] for port in layout.seen]
        if spare := layout.seen_bits - layout.seen_used:
            parts.append(f"{spare}'b0")
        lines.append(f"assign seen = {{{', '.join(reversed(parts))}}};")
        pins = ", ".join(f".\\{name} ({net})" for name, net in wires.items())
        lines.append(self.design.instance(pins))
        text = "\n".join([*lines, "endmodule\n"]).encode()
        sources_with_rig = {**self.design.sources, f"{RIG}.v": text}
        return replace(self.design, sources=sources_with_rig, top=RIG, parameters={})


def rig_for(design: Sources, bench: Bench, wiring: Wiring | None = None) -> Rig:
    """The rig on which a bench runs. With no `wiring`, the module's ports are the bench's."""
    ports = [*bench.inputs, *bench.outputs]
    if bench.clocked:
        ports.insert(0, "clk")
    wiring = wiring or Wiring({port: (port,) for port in ports})
    return Rig(design, RigLayout(bench.inputs, bench.outputs), wiring)
