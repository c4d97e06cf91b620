"""The settings of soft decoding, which the circuits and the reference share."""

from dataclasses import dataclass
from typing import ClassVar, Self, TypedDict

from ..codes.analysis.spectrum import usual_traceback
from ..codes.convolutional import ConvolutionalCode
from ..common.errors import InputError, require_range
from .options import OPTIONS

_SHORTEST_BLOCK = 8  # steps; with fewer, one traceback could run into the next


class SoftOptions(TypedDict, total=False):
    llr_bits: int | None
    iterations: int | None
    parallel: int | None
    positive_one: bool


class ViterbiOptions(TypedDict, total=False):
    llr_bits: int | None
    traceback: int | None
    positive_one: bool


class SoftValues:
    """The form of soft values: each has `llr_bits` bits, in two's complement.

    A positive value means a 0 bit, or with `positive_one` a 1 bit. A value of one bit is hard: it
    is the bit itself.
    """

    def __init__(self, llr_bits: int, positive_one: bool = False) -> None:
        self.llr_bits, self.positive_one = llr_bits, positive_one

    @property
    def is_hard(self) -> bool:
        return self.llr_bits == 1

    @property
    def unit(self) -> int:
        """The magnitude of a soft value with no noise."""
        return 1 << max(0, self.llr_bits - 2)

    @property
    def sign_of_zero(self) -> int:
        """The sign of a soft value that means a 0 bit."""
        return -1 if self.positive_one else 1

    @property
    def values(self) -> range:
        return range(2) if self.is_hard else range(-2 * self.unit, 2 * self.unit)


@dataclass(frozen=True)
class SoftDecoding(SoftValues):
    """How min-sum decodes soft values: at most `iterations` are run."""

    llr_bits: int
    iterations: int
    positive_one: bool = False

    def __post_init__(self) -> None:
        require_range("--llr-bits", self.llr_bits, 3, 10)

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
    def offset(self) -> int:
        """What a classic decoder takes off the magnitude of a reply, though never down to zero."""
        return self.unit // 8


@dataclass(frozen=True)
class ViterbiDecoding(SoftValues):
    """How a Viterbi decoder decodes soft values.

    It decides a `block` of steps at a time, by tracing back through the block that follows. That
    is `traceback` and the steps that a bit stays in the register, made even.
    """

    USUAL_BITS: ClassVar[int] = 4
    llr_bits: int
    traceback: int
    block: int
    positive_one: bool = False

    @classmethod
    def of(
        cls,
        code: ConvolutionalCode,
        llr_bits: int | None = None,
        traceback: int | None = None,
        positive_one: bool = False,
    ) -> Self:
        """Checks the settings. None stands for the default."""
        bits = cls.USUAL_BITS if llr_bits is None else OPTIONS["llr_bits"].checked(llr_bits)
        if bits == 1 and positive_one:
            raise InputError("hard bits have no sign, so --llr-bits 1 excludes --positive-one")
        depth = OPTIONS["traceback"].checked(traceback) or usual_traceback(code)
        block = max(_SHORTEST_BLOCK, depth + code.memory)
        return cls(bits, depth, block + block % 2, bool(positive_one))
