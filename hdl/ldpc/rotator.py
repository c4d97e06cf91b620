"""A rotator for six-input LUTs, each of which takes two bits of the amount."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..parts.lanes import lanes_of, rotated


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
