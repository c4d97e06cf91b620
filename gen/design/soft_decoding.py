"""The settings of soft decoding, which the circuit and the reference share."""

from dataclasses import dataclass
from typing import Self, TypedDict

from .options import OPTIONS


class SoftOptions(TypedDict, total=False):
    llr_bits: int | None
    iterations: int | None
    positive_one: bool


@dataclass(frozen=True)
class SoftDecoding:
    """How soft values are decoded: each has `llr_bits` bits, and at most `iterations` are run.

    A positive value means a 0 bit, or with `positive_one` a 1 bit.
    """

    llr_bits: int
    iterations: int
    positive_one: bool = False

    @classmethod
    def of(
        cls, llr_bits: int | None = None, iterations: int | None = None, positive_one: bool = False
    ) -> Self:
        """Checks the settings. None stands for the default."""
        return cls(
            OPTIONS["llr_bits"].checked(llr_bits),
            OPTIONS["iterations"].checked(iterations),
            OPTIONS["positive_one"].checked(positive_one),
        )

    @property
    def unit(self) -> int:
        """The magnitude of a soft value with no noise."""
        return 1 << self.llr_bits - 2

    @property
    def sign_of_zero(self) -> int:
        """The sign of a soft value that means a 0 bit."""
        return -1 if self.positive_one else 1

    @property
    def offset(self) -> int:
        """What a check takes off the magnitude of its reply, though never down to zero."""
        return self.unit // 8

    @property
    def values(self) -> range:
        return range(-2 * self.unit, 2 * self.unit)
