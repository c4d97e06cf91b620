"""Rotators: one for six-input LUTs, and the mending of a rotation for fewer lanes than it has.

Rotating all of L lanes is right for the lowest P of them, except in the lanes that wrap round. What
those need lies L - P lanes further on.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..parts.lanes import chosen, joined, lanes_of, rotated


class RotatorLevel(wiring.Component):
    """One level of a rotator: a LUT for each bit. It is kept, so that synthesis leaves it at that.

    Among other logic, ABC shares two-way multiplexers between the bits, which takes twice the LUTs.
    """

    module_as = "rotator"
    kept = True
    i: Signal
    amount: Signal
    o: Signal

    def __init__(self, width: int, amount_bits: int, step: int) -> None:
        self._step = step
        super().__init__({"i": In(width), "amount": In(amount_bits), "o": Out(width)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.o.eq(rotated(m, self.i, self.amount, self._step, "turned"))
        return m


def rotated_by_fours(m: Module, value: Value, amount: Value, step: int, name: str) -> Value:
    """As `rotated`, through a kept level for each two bits of the amount."""
    for place, pair in enumerate(lanes_of(amount, 2)):
        m.submodules[f"{name}{place}"] = level = RotatorLevel(
            len(value), len(pair), step << 2 * place
        )
        m.d.comb += [level.i.eq(value), level.amount.eq(pair)]
        value = level.o
    return value


def lanes_from(first: Value, lanes: int) -> Value:
    """A flag for each of so many lanes, which is set from lane `first` on."""
    return (Const((1 << lanes) - 1, lanes) << first)[:lanes]


def further_on(turned: Value, sizes: Sequence[int], index: Value, step: int) -> Value:
    """What the lanes that wrap need, where `sizes[index]` lanes are in use. The sizes must fall.

    `turned` is a rotation of all the lanes, each of `step` bits; upwards if that is negative.
    """
    bits = abs(step)
    moved = [turned.rotate_right((len(turned) // bits - size) * step) for size in sizes]
    bands = [
        chosen(index, [each[low * bits : high * bits] for each in moved[:users]])
        for users, (high, low) in enumerate(pairwise([*sizes, 0]), 1)
    ]
    return joined(reversed(bands))


def mended(turned: Value, wrapped: Value, wraps: Value, bits: int) -> Value:
    """`turned`, but for each lane with a flag in `wraps`, which comes from `wrapped`."""
    lanes = lanes_of(turned, bits)
    lanes[: len(wraps)] = map(Mux, wraps, lanes_of(wrapped, bits), lanes)
    return joined(lanes)
