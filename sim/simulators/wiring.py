"""How a bench's ports meet those of the module under test."""

from collections.abc import Iterable, Mapping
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


class Operand(NamedTuple):
    """A port or a slice in some logic, perhaps inverted."""

    pin: str
    inverted: bool


Logic = tuple[tuple[Operand, ...], ...]
"""An OR of ANDs, bit by bit. On an input of the module it is one inverted operand."""


@dataclass(frozen=True)
class Wiring:
    """The connections between our ports and a module's.

    `ports` gives, for each of ours, the pins that make it up, lowest bits first. A pin is a port of
    the module, one of the `slices`, such as "err[0]", or some `logic` on those, such as "a|~b".
    `twists` changes a port's bits on the way, and `ties` holds other pins at fixed values. `widths`
    are those of the module's ports; one that stands for a port of ours alone needs none.
    """

    ports: Mapping[str, tuple[str, ...]]
    twists: Mapping[str, str] = field(default_factory=dict)
    ties: Mapping[str, int] = field(default_factory=dict)
    widths: Mapping[str, int] = field(default_factory=dict)
    slices: Mapping[str, Slice] = field(default_factory=dict)
    logic: Mapping[str, Logic] = field(default_factory=dict)

    def logic_of(self, pin: str) -> Logic:
        return self.logic.get(pin) or ((Operand(pin, inverted=False),),)

    def operands(self, pins: Iterable[str]) -> list[str]:
        """The ports and slices that these pins are made of."""
        return [each.pin for pin in pins for term in self.logic_of(pin) for each in term]

    def slice_of(self, pin: str) -> Slice:
        return self.slices.get(pin) or Slice(pin, range(self.widths[pin]))

    def width_of(self, port: str) -> int:
        return sum(len(self.slice_of(self.operands([pin])[0]).bits) for pin in self.ports[port])

    def unused(self, pins: list[str]) -> list[str]:
        """The module's ports that have bits outside these pins."""
        # A pin of a port that is not in `widths` uses none of them.
        known = [pin for pin in self.operands(pins) if pin in self.slices or pin in self.widths]
        used = {(each.port, bit) for each in map(self.slice_of, known) for bit in each.bits}
        names = []
        for name, width in self.widths.items():
            if count := sum((name, bit) not in used for bit in range(width)):
                names.append(name if count == width else f"part of {name}")
        return names


def twists_for(width: int) -> list[str | None]:
    """No twist, and then each that a port of this width can have."""
    several_bytes = width % 8 == 0 and width > 8
    return [None, *(twist for twist in TWISTS if several_bytes or "bytes" not in twist)]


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
