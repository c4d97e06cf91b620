"""What the sequence cores share: the recurrence as a network, and their ports' bit order.

A bus here has its earliest bit first, and holds bits as they stand on the line.
"""

from collections.abc import Sequence
from functools import reduce
from operator import xor

from xorweave.algebra.bits import unpack_rows
from xorweave.codes.sequence import Lfsr

from ..core import describe
from ..core.component import Core, in_port_order
from ..logic.dataflow import Bus, Dataflow, Shape
from ..logic.linear import xor_network
from ..logic.recurrence import Recurrence


class SequenceCore(Core):
    """The base of the cores for an LFSR's sequence y, which is inverted on some lines."""

    clocked = True
    code: Lfsr

    def _begin(self) -> Dataflow:
        self.width: int = self.instance.options["width"]
        return Dataflow(self.shape)

    @property
    def _start(self) -> list[int]:
        """The bits of y before the first."""
        return [self.code.init >> age & 1 for age in reversed(range(self.code.degree))]

    def _as_number(self, bits: Sequence[int]) -> int:
        """Bits of y as a register holds them."""
        return sum((bit ^ self.code.inverted) << place for place, bit in enumerate(bits))

    def _line(self, bus: Bus) -> Bus:
        """Convert bits from y to the line, or back."""
        return [~bit for bit in bus] if self.code.inverted else bus

    def _inversion(self, count: int) -> int:
        """The `flip` that converts `count` results of a network from y to the line."""
        return self._as_number([0] * count)

    def _recurrence(self, data_bits: int, taken: int = 0) -> Recurrence:
        """The step from the latest bits of y to those a beat later, with `data_bits` added in."""
        degree = self.code.degree
        inputs = units(degree + data_bits)
        fresh = unrolled(self.code.taps, inputs[:degree], inputs[degree:] or [0] * self.width)
        rows = (inputs[:degree] + fresh)[-degree:]
        return Recurrence(self.shape, unpack_rows(rows, len(inputs)).T, taken=taken)

    def _port_bits(self, byte_lanes: bool) -> int:
        """The width of tdata, which `byte_lanes` pads to whole bytes."""
        return self.width + -self.width % 8 if byte_lanes else self.width

    def _held_start(self, loop: Recurrence) -> int:
        return loop.held_constant(sum(bit << place for place, bit in enumerate(self._start)))

    def _ordered(self, bus: Bus) -> Bus:
        """Reorder bits from the order of time to that of a port, or back."""
        return in_port_order(bus, self.msb_first)

    def _sheet(self, what: str, *behaviour: str) -> list[str]:
        place = {False: "lowest bit", True: "highest bit", "bytes": "top bit of the lowest byte"}
        return [
            f"{what} for {self.code.title}, {describe.count(self.width, 'bit')} a clock",
            *describe.code_facts(self.code),
            f"Bit order: the earliest bit of a beat is in the {place[self.msb_first]} of tdata.",
            *behaviour,
        ]


def units(count: int) -> list[int]:
    """The inputs of a network as sums. A sum is a number with a bit for each input in it."""
    return [1 << place for place in range(count)]


def unrolled(taps: Sequence[int], past: Sequence[int], data: Sequence[int]) -> list[int]:
    """The recurrence's output for each item of `data`. The items are bits, or sums."""
    line = list(past)
    for each in data:
        line.append(reduce(xor, (line[-tap] for tap in taps), each))
    return line[len(past) :]


def luts_unshared(rows: Sequence[int], shape: Shape) -> int:
    """The LUTs that these sums take if they share no terms."""
    return sum(-(-(row.bit_count() - 1) // (shape.fan_in - 1)) for row in set(rows))


def sums(flow: Dataflow, rows: Sequence[int], bus: Bus, name: str, flip: int = 0) -> Bus:
    """An XOR network with a result for each of the sums in `rows`.

    The results in `flip` are inverted, which costs nothing in here, but a LUT each outside.
    """
    return xor_network(flow, unpack_rows(rows, len(bus)).T, bus, name, flip=flip, main=True)
