"""How a bench's ports meet those of the module under test."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..bench.common.columns import Column, from_bits, to_bits

TWISTS = {
    "bits": "the bits of {} are reversed",
    "bytes": "the bytes of {} are reversed",
    "bits in bytes": "the bits in each byte of {} are reversed",
    "inverted": "the bits of {} are inverted",
}


class Slice(NamedTuple):
    """Some bits of a module's port, each counted from the port's lowest."""

    port: str
    bits: range


@dataclass(frozen=True)
class Wiring:
    """The connections between our ports and a module's.

    `ports` gives, for each of ours, the pins that make it up, lowest bits first. A pin is a port of
    the module, or one of the `slices`, such as "err[0]". `twists` changes a port's bits on the way,
    and `ties` holds other pins at fixed values. `widths` are those of the module's ports; one that
    stands for a port of ours alone needs none.
    """

    ports: Mapping[str, tuple[str, ...]]
    twists: Mapping[str, str] = field(default_factory=dict)
    ties: Mapping[str, int] = field(default_factory=dict)
    widths: Mapping[str, int] = field(default_factory=dict)
    slices: Mapping[str, Slice] = field(default_factory=dict)

    def slice_of(self, pin: str) -> Slice:
        return self.slices.get(pin) or Slice(pin, range(self.widths[pin]))

    def width_of(self, port: str) -> int:
        return sum(len(self.slice_of(pin).bits) for pin in self.ports[port])

    def unused(self, pins: list[str]) -> list[str]:
        """The module's ports that have bits outside these pins."""
        used = {(each.port, bit) for each in map(self.slice_of, pins) for bit in each.bits}
        names = []
        for name, width in self.widths.items():
            if count := sum((name, bit) not in used for bit in range(width)):
                names.append(name if count == width else f"part of {name}")
        return names


def twisted(column: Column, width: int, twist: str | None) -> Column:
    """A port's values after one of the TWISTS, or after none. Each twist is its own inverse."""
    if twist is None:
        return column
    bits = to_bits(column, width)
    if twist == "inverted":
        return from_bits(bits ^ 1)
    if twist == "bits":
        return from_bits(bits[:, np.arange(width)[::-1]])
    by_byte = np.arange(width).reshape(-1, 8)
    order = by_byte[:, ::-1] if twist == "bits in bytes" else by_byte[::-1]
    return from_bits(bits[:, order.ravel()])
