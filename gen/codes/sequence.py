"""Shift-register sequences, for test patterns and scramblers."""

import dataclasses
from typing import ClassVar

from ..algebra.bits import reflect, set_bits
from ..algebra.field import GF2, Field
from ..algebra.polynomial import Polynomial
from ..common.errors import InputError, require_range
from .register_forms import DELAYS, FORMS, Register
from .wire import MsbFirst, check_msb_first

MAX_DEGREE = 256
_FIRST_BYTES = 8


@dataclasses.dataclass(frozen=True, kw_only=True)
class Lfsr:
    """A linear-feedback shift register, which makes a sequence or scrambles data.

    Its output is y[n] = x[n] + the sum of y[n - t] for each term x^t of g other than 1, where x[n]
    is the data. With no data, y is the sequence.

    Bit t of `g` is the term x^t. Bit i of `init` is y[-1 - i], which stage i + 1 holds at the
    start. If `inverted`, the line carries the complement of y.

    Every sequence is held so, whatever its form: `of` converts, and `register` gives it back in
    the form `shown_as`. `additive` and `msb_first` are what its scramblers and ports do unasked.
    `unsaid` has those of the keys "form" and "init" that its name left to their defaults.
    """

    g: int
    init: int
    inverted: bool = False
    title: str = dataclasses.field(default="LFSR sequence", compare=False)
    shown_as: str = dataclasses.field(default=DELAYS, compare=False)
    additive: bool = dataclasses.field(default=False, compare=False)
    msb_first: MsbFirst = dataclasses.field(default=False, compare=False)
    unsaid: frozenset[str] = dataclasses.field(default=frozenset(), compare=False, repr=False)
    field: ClassVar[Field] = GF2

    @classmethod
    def of(cls, register: Register) -> "Lfsr":
        """The sequence that a register of any form sends."""
        cls(g=register.g, init=register.init, shown_as=register.form)  # refuses in its own terms
        delays = register.in_form(DELAYS)
        return cls(g=delays.g, init=delays.init, shown_as=register.form)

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
        if self.shown_as not in FORMS:
            raise InputError(f"the form must be {' or '.join(FORMS)}, not {self.shown_as!r}")
        check_msb_first(self.msb_first)

    @property
    def register(self) -> Register:
        """The polynomial and seed in the form in which they were given."""
        return Register(DELAYS, self.g, self.init).in_form(self.shown_as)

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

    @property
    def is_stuck(self) -> bool:
        return self.init in self.stuck_states

    def first_bytes(self, count: int = _FIRST_BYTES, *, msb_first: bool) -> bytes:
        """How the line begins if there is no data, with each byte filled from one end."""
        sent = self.register.output(8 * count).to_bytes(count, "little")
        line = [byte ^ 0xFF if self.inverted else byte for byte in sent]
        return bytes(reflect(byte, 8) if msb_first else byte for byte in line)

    @property
    def beginning(self) -> str:
        """The first bytes in words, in both bit orders, with its own order first."""
        orders = [
            f"{self.first_bytes(msb_first=False).hex()} lowest bit first",
            f"{self.first_bytes(msb_first=True).hex()} top bit first",
        ]
        return ", or ".join(reversed(orders) if self.msb_first else orders)

    def require_running(self) -> None:
        """Raises if `init` is a stuck state.

        Only a self-synchronising scrambler, which its data drives, may start in one.
        """
        if self.is_stuck:
            level = "all ones" if self.init else "zero"
            raise InputError(
                f"from init={self.register.init:#x} the register stays {level}, so there is no "
                "sequence. Give another init; only a self-synchronising scrambler or descrambler "
                "may start so"
            )

    def __str__(self) -> str:
        """The keys that name it after `lfsr:`."""
        return f"{self.register},inverted=true" if self.inverted else str(self.register)
