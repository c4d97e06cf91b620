"""CRCs: the parameter model of the CRC catalogue."""

from dataclasses import dataclass, field

from ..algebra.bits import reflect
from ..algebra.polynomial import Polynomial
from ..common.errors import InputError, require_range
from .cyclic import CyclicCode
from .linear import MAX_LENGTH

MAX_WIDTH = 128


@dataclass(frozen=True, kw_only=True)
class Crc:
    """A CRC, by the parameters of the CRC catalogue.

    As there, `poly` leaves out the top term, and `init` is never reflected.
    """

    width: int
    poly: int
    init: int = 0
    refin: bool = False
    refout: bool = False
    xorout: int = 0
    title: str = field(default="CRC", compare=False)

    def __post_init__(self) -> None:
        require_range("width", self.width, 1, MAX_WIDTH)
        if isinstance(self.poly, int) and self.poly >> self.width == 1:
            raise InputError(
                f"poly={self.poly:#x} has {self.width + 1} bits. A CRC's poly leaves out the top "
                f"term: write poly={self.poly ^ (1 << self.width):#x}"
            )
        for name in ("poly", "init", "xorout"):
            require_range(name, getattr(self, name), 0, (1 << self.width) - 1)
        if not isinstance(self.refin, bool) or not isinstance(self.refout, bool):
            raise InputError("refin and refout must be true or false")
        if self.poly % 2 == 0:
            raise no_constant_term(self.poly, other_readings(self.poly, self.width))

    @property
    def polynomial(self) -> Polynomial:
        return Polynomial.from_number((1 << self.width) | self.poly)

    def as_code(self, message_bits: int) -> CyclicCode:
        """The linear code that decides which errors in a frame of this length are detected."""
        require_range("the frame length in bits", message_bits, 1, MAX_LENGTH - self.width)
        return CyclicCode(message_bits + self.width, self.polynomial, title=self.title)

    def hex(self, value: int) -> str:
        """The value in hex with no prefix, in as many digits as the CRC has."""
        digits = (self.width + 3) // 4
        return f"{value:0{digits}X}"

    def __str__(self) -> str:
        return (
            f"width={self.width},poly=0x{self.hex(self.poly)},init=0x{self.hex(self.init)},"
            f"refin={str(self.refin).lower()},refout={str(self.refout).lower()},"
            f"xorout=0x{self.hex(self.xorout)}"
        )


def from_koopman(koopman: int, width: int) -> int:
    """The normal form of a polynomial in Koopman's form, which leaves out the constant term."""
    return ((koopman << 1) | 1) & ((1 << width) - 1)


def other_readings(poly: int, width: int) -> dict[str, int]:
    """For each other form that the number could be in, the normal form that it then has."""
    if poly >> (width - 1) != 1:
        return {}
    return {"reflected": reflect(poly, width), "koopman": from_koopman(poly, width)}


def form_hint(poly: int, readings: dict[str, int]) -> str:
    """A sentence that suggests what was meant by `poly`, given its `other_readings`."""
    hints = [
        f"the {form} form of {normal:#x} (write {form}={poly:#x})"
        for form, normal in readings.items()
    ]
    return f"It looks like {', or '.join(hints)}." if hints else "Check the width."


def no_constant_term(poly: int, readings: dict[str, int]) -> InputError:
    """The error for an even `poly`."""
    return InputError(
        f"poly={poly:#x} has no constant term, which a CRC needs. {form_hint(poly, readings)}"
    )
