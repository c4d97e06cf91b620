"""What an option is. The table of them is in `options.py`.

Every command imports this file, so it imports as little as it can.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from ..common.errors import InputError, require_range

_LONGEST_NAME = 128


class Effect(Enum):
    """What an option changes."""

    BEHAVIOUR = "behaviour"  # what the ports do, so benches and proofs must know of it
    SHAPE = "shape"  # only the logic behind the ports
    PRINTING = "printing"  # how the circuit is written out; no core knows of it


class Trait(Enum):
    """Something that several kinds of core have in common, and so take the same options for."""

    ANY = auto()
    BEATS = auto()
    STAGES = auto()
    STREAM_IN = auto()
    STREAM_OUT = auto()
    WORDS = auto()
    HARD_DECODING = auto()
    SOFT_DECODING = auto()
    SCRAMBLING = auto()


class Section(Enum):
    """A heading in the help and in the manual."""

    PORTS = "Ports"
    DECODING = "Decoding"
    SOFT_DECODING = "Soft decoding"
    LOGIC = "Size and speed"
    FIT = "Fitting your project"


class Recorded(Enum):
    """When a manifest and a header's command state an option that has its default value.

    A new option is recorded only `IF_SET`, so that older releases can read designs without it.
    """

    IF_SET = auto()
    IN_MANIFEST = auto()
    ALWAYS = auto()


class Option(NamedTuple):
    """One option: a keyword in Python, a flag of the command, and a key of the manifest.

    `taken_by` lists traits and names of cores. One that serves several kinds of code takes it only
    for the `code_kinds`, if any are listed. A code may have a default of its own, and `usual` then
    says what it comes to. `choices` maps each word of the flag to its value; with
    `flag_for_each_choice`, those words are flags themselves. An option that changes behaviour keeps
    a core's data path from being proved, unless the proofs model it.
    """

    name: str
    type: type
    help: str
    effect: Effect
    section: Section
    taken_by: tuple[Trait | str, ...] = (Trait.ANY,)
    code_kinds: tuple[str, ...] = ()
    default: Any = None
    usual: str = ""
    metavar: str = ""
    limits: tuple[int, int] | None = None
    choices: Mapping[str, Any] = {}
    flag_for_each_choice: Mapping[str, str] = {}
    recorded: Recorded = Recorded.IF_SET
    in_proofs: bool = False

    @property
    def flag(self) -> str:
        """An option that maps names, such as `ports`, has a flag in the singular."""
        return flag_of(self.name.removesuffix("s") if self.type is dict else self.name)

    def checked(self, value: Any) -> Any:
        """The value in its plain form. None stands for the default, unless it is a choice."""
        if value is None and None not in self.choices.values():
            return self.default
        if self.type is bool:
            return bool(value)
        if self.choices:
            return self._choice(value)
        if self.type is dict:
            return self._names(value)
        if self.type is float:
            return self._number(value)
        if self.limits:
            require_range(self.flag, value, *self.limits)
            return int(value)
        return value  # its limits depend on the code, which checks it

    def is_set(self, value: Any) -> bool:
        """Whether a caller who gives this value asks for something."""
        zero_asks = self.limits is not None and self.limits[0] == 0 != self.default
        return bool(value) or (zero_asks and value is not None)

    def words(self, value: Any) -> list[str]:
        """The words of a command line that give this value."""
        if self.type is dict:
            return [word for pair in value.items() for word in (self.flag, "=".join(pair))]
        for word, choice in self.choices.items():
            if choice == value:
                return [word] if self.flag_for_each_choice else [self.flag, word]
        return as_flags({self.name: value})

    def _choice(self, value: Any) -> Any:
        for choice in self.choices.values():
            if choice == value:
                return choice
        listed = ", ".join(map(str, self.choices.values()))
        subject = self.name if self.flag_for_each_choice else self.flag
        raise InputError(f"{subject} must be one of {listed}; not {value!r}")

    def _names(self, value: Any) -> dict[str, str]:
        from ..common.identifiers import check_name

        if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
            raise InputError(f"{self.name} must map our names to yours")
        for name in value.values():
            check_name(name, f"the {self.flag.removeprefix('--')} name", _LONGEST_NAME)
        return dict(sorted(value.items()))

    def _number(self, value: Any) -> float:
        from numbers import Real

        assert self.limits
        least, most = self.limits
        if not isinstance(value, Real) or not least <= float(value) <= most:
            raise InputError(f"{self.flag} must be from {least} to {most}, not {value!r}")
        return int(float(value)) if value % 1 == 0 else float(value)


def flag_of(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def as_flags(keywords: Mapping[str, Any]) -> list[str]:
    """Keywords with plain values, as the words of a command line."""
    words = []
    for name, value in keywords.items():
        if value is True:
            words.append(flag_of(name))
        elif value is not None and value is not False:
            words += [flag_of(name), str(value)]
    return words
