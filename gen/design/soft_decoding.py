"""The settings of soft decoding, which the circuit and the reference share."""

from dataclasses import dataclass
from typing import Self, TypedDict

from .options import OPTIONS


class SoftOptions(TypedDict, total=False):
    llr_bits: int | None
    iterations: int | None


@dataclass(frozen=True)
class SoftDecoding:
    """How soft values are decoded: each has `llr_bits` bits, and at most `iterations` are run."""

    llr_bits: int
    iterations: int

    @classmethod
    def of(cls, llr_bits: int | None = None, iterations: int | None = None) -> Self:
        """Checks the settings. None stands for the default."""
        return cls(OPTIONS["llr_bits"].checked(llr_bits), OPTIONS["iterations"].checked(iterations))

    @property
    def unit(self) -> int:
        """The soft value of a 0 bit with no noise."""
        return 1 << self.llr_bits - 2

    @property
    def offset(self) -> int:
        """What a check takes off the magnitude of its reply, though never down to zero."""
        return self.unit // 8

    @property
    def values(self) -> range:
        return range(-2 * self.unit, 2 * self.unit)
