"""Where a CRC's frame and result stand on a bus."""

from dataclasses import dataclass
from typing import TypeVar

from xorweave.algebra.bits import pack_rows, reflect, unpack_rows
from xorweave.algebra.field import GF2
from xorweave.algebra.lfsr import powers_of_x
from xorweave.codes.crc import Crc

_Item = TypeVar("_Item")


def output_mask(crc: Crc) -> int:
    """The CRC's `xorout`, as it applies to a register that has the highest degree in bit 0."""
    return crc.xorout if crc.refout else reflect(crc.xorout, crc.width)


def good_remainder(crc: Crc, zeros: int = 0) -> int:
    """What the masked register holds after a frame, its right CRC and then `zeros` zero bits."""
    mask = unpack_rows([output_mask(crc)], crc.width)
    shift = powers_of_x(crc.polynomial, crc.width + zeros, crc.width)
    return pack_rows(GF2.matmul(mask, shift) ^ mask)[0]


@dataclass(frozen=True)
class CrcBeatLayout:
    """How the bits of a CRC's frame are laid out in a beat.

    A beat is lanes of one byte each. It is one lane if its width is no whole number of bytes, or
    if it is always `whole`; any bytes are then still sent one after another.
    """

    crc: Crc
    width: int
    msb_first: bool
    whole: bool = False

    @property
    def has_bytes(self) -> bool:
        return self.width % 8 == 0

    @property
    def has_keep(self) -> bool:
        return self.has_bytes and not self.whole

    @property
    def unit(self) -> int:
        """The bits in a lane."""
        return 8 if self.has_keep else self.width

    @property
    def lanes(self) -> int:
        return self.width // self.unit

    def first_to_last(self, lanes: list[_Item]) -> list[_Item]:
        """Reorder lanes from the port's order to the order of time, or back."""
        return lanes[::-1] if self.msb_first else lanes

    def in_sending_order(self, bits: list[_Item]) -> list[list[_Item]]:
        """A port's bits as lanes, with the lanes and their bits in the order that the CRC takes."""
        sent = self._mirrored(bits)
        return [sent[start : start + self.unit] for start in range(0, self.width, self.unit)]

    def on_port(self, lanes: list[list[_Item]]) -> list[_Item]:
        """The inverse of `in_sending_order`."""
        return self._mirrored([bit for lane in lanes for bit in lane])

    def _mirrored(self, bits: list[_Item]) -> list[_Item]:
        """Reorder a beat's bits from the port's order to the order of time, or back."""
        size, way = 8 if self.has_bytes else self.width, 1 if self.crc.refin else -1
        parts = [bits[start : start + size] for start in range(0, self.width, size)]
        return [bit for part in self.first_to_last(parts) for bit in part[::way]]

    def describe(self) -> str:
        bit = "lowest" if self.crc.refin else "highest"
        if not self.has_bytes:
            return f"Bit order: the {bit} bit of a beat is sent first."
        lane = "highest" if self.msb_first else "lowest"
        return (
            f"Bit order: the first byte is in the {lane} lane. Bytes have their usual values, and "
            f"the core takes the {bit} bit of each first."
        )
