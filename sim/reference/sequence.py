"""The reference for sequences and scramblers: long division and multiplication by g.

Inside, a run of bits is a number with the earliest bit lowest, so a delay is a shift to the left.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xorweave.algebra.bits import pack_rows, reflect, unpack_rows
from xorweave.algebra.field import GF2, Symbols
from xorweave.codes.sequence import Lfsr
from xorweave.common.errors import InputError, require_range


class SequenceReference:
    """Generates a sequence, scrambles and descrambles, in software.

    Each call starts afresh from `init`. Bits are in the order that they are sent. Scrambling is
    self-synchronising, or with `additive` an XOR with the sequence.
    Unless told, it is a preset's own way.
    """

    def __init__(self, lfsr: Lfsr, *, additive: bool | None = None) -> None:
        if not isinstance(lfsr, Lfsr):
            raise InputError("SequenceReference takes a sequence, such as load_code('prbs7')")
        self.lfsr = lfsr
        self.additive = lfsr.additive if additive is None else additive
        self.start = reflect(lfsr.init, lfsr.degree)

    def sequence(self, count: int) -> Symbols:
        """The first `count` bits of the sequence."""
        require_range("the count of bits", count, 0, 1 << 40)
        self.lfsr.require_running()
        return self._on_line(_as_bits(self.following(self.start, count), count))

    def scramble(self, bits: ArrayLike) -> Symbols:
        data = _checked(bits)
        if self.additive:
            return np.asarray(data ^ self.sequence(len(data)))
        sent = self.following(self.start, len(data), pack_rows(data[None])[0])
        return self._on_line(_as_bits(sent, len(data)))

    def descramble(self, bits: ArrayLike) -> Symbols:
        if self.additive:
            return self.scramble(bits)
        line = self._on_line(_checked(bits))
        data = self.data_in(self.start, len(line), pack_rows(line[None])[0])
        return _as_bits(data, len(line))

    def data_in(self, past: int, count: int, line: int) -> int:
        """The data for which `following` gives these `count` bits of y, which are `line`."""
        degree = self.lfsr.degree
        product = self._times_g(line << degree | past)
        return (product >> degree) & ((1 << count) - 1)

    def following(self, past: int, count: int, data: int = 0) -> int:
        """The next `count` bits of y, after those in `past`, which are as many as g's degree."""
        carry = self._times_g(past) >> self.lfsr.degree
        steps, quotient = self._byte_steps, bytearray()
        for byte in data.to_bytes(-(-count // 8), "little"):
            given, passed_on = steps[(carry & 255) ^ byte]
            quotient.append(given)
            carry = (carry >> 8) ^ passed_on
        return int.from_bytes(quotient, "little") & ((1 << count) - 1)

    @cached_property
    def _byte_steps(self) -> list[tuple[int, int]]:
        """For each byte, eight steps of long division: the quotient, and what is left."""
        steps = []
        for left in range(256):
            quotient = 0
            for place in range(8):
                if left & 1:
                    quotient |= 1 << place
                    left ^= self.lfsr.g
                left >>= 1
            steps.append((quotient, left))
        return steps

    def _times_g(self, bits: int) -> int:
        product = bits
        for tap in self.lfsr.taps:
            product ^= bits << tap
        return product

    def _on_line(self, bits: Symbols) -> Symbols:
        """The bits, inverted if the sequence is sent so. This is its own inverse."""
        return bits ^ np.uint8(self.lfsr.inverted)


def _as_bits(number: int, count: int) -> Symbols:
    return unpack_rows([number], count).reshape(count)


def _checked(bits: ArrayLike) -> Symbols:
    array = GF2.array(bits, "the data")
    if array.ndim != 1:
        raise InputError(f"the data must be a flat list of bits, but its shape is {array.shape}")
    return array
