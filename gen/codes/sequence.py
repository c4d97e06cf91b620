"""Shift-register sequences, for test patterns and scramblers."""

import dataclasses
from typing import ClassVar

from ..algebra.bits import set_bits
from ..algebra.field import GF2, Field
from ..algebra.polynomial import Polynomial
from ..common.errors import InputError, require_range

MAX_DEGREE = 256


@dataclasses.dataclass(frozen=True, kw_only=True)
class Lfsr:
    """A linear-feedback shift register, which makes a sequence or scrambles data.

    Its output is y[n] = x[n] + the sum of y[n - t] for each term x^t of g other than 1, where x[n]
    is the data. With no data, y is the sequence.

    Bit t of `g` is the term x^t. Bit i of `init` is y[-1 - i], which stage i + 1 holds at the
    start. If `inverted`, the line carries the complement of y.
    """

    g: int
    init: int
    inverted: bool = False
    title: str = dataclasses.field(default="LFSR sequence", compare=False)
    field: ClassVar[Field] = GF2

    def __post_init__(self) -> None:
        if not isinstance(self.g, int) or self.g < 0:
            raise InputError(f"g must be a number, not {self.g!r}; load_code reads text")
        require_range("the degree of g", self.degree, 1, MAX_DEGREE)
        if self.g % 2 == 0:
            raise InputError(
                f"g = {self.polynomial} has no constant term. Write every term, as in x^7+x^6+1"
            )
        require_range("init", self.init, 0, (1 << self.degree) - 1)
        if not isinstance(self.inverted, bool):
            raise InputError("inverted must be true or false")

    @property
    def degree(self) -> int:
        return self.g.bit_length() - 1

    @property
    def polynomial(self) -> Polynomial:
        return Polynomial.from_number(self.g, self.field)

    @property
    def taps(self) -> list[int]:
        """The delays that are fed back."""
        return list(set_bits(self.g))[1:]

    @property
    def recurrence(self) -> str:
        """The sum that is fed back, as text."""
        return " + ".join(f"y[n-{tap}]" for tap in self.taps)

    @property
    def stuck_states(self) -> list[int]:
        """The states that the register never leaves by itself."""
        return [0, (1 << self.degree) - 1] if len(self.taps) % 2 else [0]

    def require_running(self) -> None:
        """Raises if `init` is a stuck state.

        Only a self-synchronising scrambler, which its data drives, may start in one.
        """
        if self.init in self.stuck_states:
            level = "all ones" if self.init else "zero"
            raise InputError(
                f"from init={self.init:#x} the register stays {level}, so there is no sequence. "
                "Give another init; only a self-synchronising scrambler or descrambler may start so"
            )

    def __str__(self) -> str:
        g = str(self.polynomial).replace(" ", "")
        keys = f"g={g},init={self.init:#x}"
        return f"{keys},inverted=true" if self.inverted else keys
