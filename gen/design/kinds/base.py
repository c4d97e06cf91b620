"""What every kind of code must say of itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

from ...algebra.field import GF2, Field
from ...algebra.polynomial import Polynomial
from ...codes.wire import MsbFirst
from ..option import Option

_Code = TypeVar("_Code")


class CodeKind(ABC, Generic[_Code]):
    """One kind of code, and all that the layers above must know of a code of that kind.

    `name` is the key under which other layers register what they have for it. `noun` names such
    a code in a message, and `default_width` is the `--width` that its cores have unasked.
    """

    name: ClassVar[str]
    noun: ClassVar[str]
    type: ClassVar[type]
    default_width: ClassVar[int]

    @abstractmethod
    def usual_cores(self, code: _Code) -> list[str]:
        """The cores that `generate` considers when none is asked for."""

    @abstractmethod
    def default_name(self, code: _Code, stem: str, *, is_family: bool) -> str:
        """A design's name. `stem` comes from the preset, file or family that named the code."""

    @abstractmethod
    def facts(self, code: _Code) -> list[str]:
        """The paragraphs of a header that define the code."""

    @abstractmethod
    def echo(self, code: _Code) -> list[str]:
        """The lines that show a user how the code was read."""

    @abstractmethod
    def word_bits(self, code: _Code, width: int) -> int:
        """About the size of a word or frame that a bench sends to a core of this width."""

    @abstractmethod
    def summary(self, code: _Code) -> str:
        """The code in a few words."""

    def sizes(self, code: _Code) -> tuple[int, int] | None:
        """The symbols of a message and of a word on the wire, if those are fixed."""
        return None

    def field(self, code: _Code) -> Field:
        return GF2

    def bit_order(self, code: _Code) -> MsbFirst:
        """The `msb_first` that its cores have unasked."""
        return False

    def takes(self, code: _Code, option: Option) -> bool:
        """Whether an option of its cores has a meaning for this code."""
        return not option.code_kinds or self.name in option.code_kinds

    def usual_options(self, code: _Code) -> dict[str, Any]:
        """The options whose defaults depend on the code."""
        return {"width": self.default_width, "msb_first": self.bit_order(code)}

    def fingerprint(self, code: _Code) -> list[str]:
        """Output to compare with a standard, since a passed check cannot show the code is right."""
        return []

    def doubts(self, code: _Code, cores: Mapping[str, Mapping[str, Any]]) -> list[str]:
        """Warnings that the code may be misread, for these kinds of core with these options."""
        return []

    def takes_order_in_bytes(self, code: _Code) -> bool:
        """Whether `--msb-first-bytes` has a meaning for it."""
        return self.field(code).order == 2

    def divisor(self, code: _Code) -> Polynomial | None:
        """The g(x) by which its words are divided, if there is one."""
        return None

    def bare(self, code: _Code) -> _Code:
        """The code without what a preset does on the wire; itself, if that is nothing."""
        return code
