"""The reference CRC: one bit at a time, as the catalogue defines it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from xorweave.algebra.bits import reflect
from xorweave.codes.crc import Crc
from xorweave.common.errors import InputError

from .mistakes import crc_order_mistakes, crc_place_mistakes, similar_crcs

_LONGEST_SECOND_GUESS = 2048  # units of a frame on which other CRCs are tried
_QUICK_FROM = 512  # bytes in all; a table of the bitwise step pays from here


@dataclass(frozen=True)
class CrcVerdict:
    """The result of checking a frame: the CRC that it ends in, and the CRC of all before that."""

    received: int
    computed: int

    @property
    def syndrome(self) -> int:
        return self.received ^ self.computed

    @property
    def status(self) -> str:
        return "uncorrectable" if self.syndrome else "clean"


class CrcReference:
    """Computes and checks a CRC in software.

    The register here is never reflected: its top bit is the highest degree.
    """

    def __init__(self, crc: Crc) -> None:
        if not isinstance(crc, Crc):
            raise InputError("CrcReference takes a CRC; for a linear code use Reference")
        self.crc = crc
        self._bytes_taken = 0

    def compute(self, data: Iterable[int], unit: int = 8) -> int:
        """The CRC of bytes, or of other units of `unit` bits. With 1, of any number of bits."""
        return self.finish(self.advance(self.crc.init, data, unit))

    def advance(self, register: int, data: Iterable[int], unit: int = 8) -> int:
        """The register after it has taken these units of data."""
        crc = self.crc
        if isinstance(data, bytes) and unit == 8:
            self._bytes_taken += len(data)
            if self._bytes_taken >= _QUICK_FROM:
                return self._advance_by_table(register, data)
        for value in data:
            for bit in self._bits(value, unit):
                feedback = (register >> (crc.width - 1)) ^ bit
                register = (register << 1) % (1 << crc.width)
                if feedback:
                    register ^= crc.poly
        return register

    def finish(self, register: int) -> int:
        """The CRC that a register stands for, after `refout` and `xorout`."""
        value = reflect(register, self.crc.width) if self.crc.refout else register
        return value ^ self.crc.xorout

    def decode(self, frame: Sequence[int], unit: int = 8) -> CrcVerdict:
        """The verdict on a frame whose last `width` bits are its CRC.

        The CRC's bits follow in the order of the data's: lowest first with `refin`.
        """
        crc = self.crc
        crc_units = -(-crc.width // unit)
        start = len(frame) - crc_units
        if start < 0:
            raise InputError(
                f"a frame of {len(frame) * unit} bits is too short to end in a CRC of {crc.width}"
            )
        register = self.advance(crc.init, frame[:start], unit)
        tail = [bit for value in frame[start:] for bit in self._bits(value, unit)]
        register = self.advance(register, tail[: -crc.width], unit=1)
        sent = int("".join(map(str, tail[-crc.width :])), 2)
        received = reflect(sent, crc.width) if crc.refin else sent
        return CrcVerdict(received, computed=self.finish(register))

    def syndrome(self, frame: Sequence[int], unit: int = 8) -> int:
        """The CRC received XOR the CRC computed: zero for a sound frame."""
        return self.decode(frame, unit).syndrome

    def likely_mistakes(self, frame: Sequence[int], unit: int = 8) -> list[str]:
        """The common misreadings under which a frame that is not clean would be clean."""
        verdict = self.decode(frame, unit)
        if not verdict.syndrome:
            return []
        found = crc_order_mistakes(self.crc, verdict.received, verdict.computed)
        if len(frame) > _LONGEST_SECOND_GUESS:
            return found
        if unit == 8 and self.crc.width % 8:
            found += crc_place_mistakes(self.crc, bytes(map(int, frame)), self.compute)
        for name, other in similar_crcs(self.crc, unit).items():
            if not CrcReference(other).syndrome(frame, unit):
                found.append(f"it is clean as {name}")
        return found

    def trailer(self, value: int, unit: int = 8) -> list[int]:
        """A CRC as the units that follow its frame, so that its highest degree is sent first."""
        shifts = range(0, self.crc.width, unit)
        units = [(value >> shift) & ((1 << unit) - 1) for shift in shifts]
        return units if self.crc.refout else units[::-1]

    @property
    def check_value(self) -> int:
        """The CRC of the text "123456789", which the catalogue lists."""
        return self.compute(b"123456789")

    @property
    def residue(self) -> int:
        """The register after a frame and its CRC, before `xorout`."""
        crc = self.crc
        register = reflect(crc.xorout, crc.width) if crc.refout else crc.xorout
        return self.finish(self.advance(register, [0], unit=crc.width)) ^ crc.xorout

    def _bits(self, value: int, unit: int) -> list[int]:
        """A unit's bits, in the order that they enter the register."""
        if isinstance(value, str) or not 0 <= value < 1 << unit:
            raise InputError(f"a CRC's data must be numbers of {unit} bits, not {value!r}")
        number = int(value)
        places = range(unit) if self.crc.refin else reversed(range(unit))
        return [number >> place & 1 for place in places]

    @cached_property
    def _byte_steps(self) -> tuple[bytes, list[int]]:
        """Each byte with its first bit on top, and the register that each of those leaves."""
        order = bytes(reflect(byte, 8) if self.crc.refin else byte for byte in range(256))
        return order, [self.advance(0, [byte]) for byte in order]

    def _advance_by_table(self, register: int, data: bytes) -> int:
        width = self.crc.width
        order, table = self._byte_steps
        mask = (1 << width) - 1
        for byte in data.translate(order):
            register <<= 8
            register = (register & mask) ^ table[(register >> width) ^ byte]
        return register
