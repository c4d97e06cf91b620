"""What the commands need of every kind of code."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

from ...common.errors import InputError
from ...design.modifiers import MODIFIERS
from ..terminal.facts import Facts, Questions
from ..terminal.given import Given
from ..terminal.loading import Loaded

_Code = TypeVar("_Code")


class Job(NamedTuple):
    """One run of encode, syndrome or decode: its input, its options, and the form of its answer."""

    given: Given
    loaded: Loaded
    as_json: bool


class Handler(ABC, Generic[_Code]):
    """What the commands do for one kind of code.

    `encode`, `syndrome` and `decode` read the job's input, and print their answer.
    """

    @abstractmethod
    def encode(self, code: _Code, job: Job) -> None: ...

    @abstractmethod
    def syndrome(self, code: _Code, job: Job) -> None: ...

    @abstractmethod
    def decode(self, code: _Code, job: Job) -> list[str]:
        """Also returns the status of each word that has one, such as "uncorrectable"."""

    def decode_soft(self, code: _Code, job: Job) -> list[str]:
        """As `decode`, from soft values."""
        raise InputError("soft decoding needs a linear code or a convolutional one")

    @abstractmethod
    def describe(self, code: _Code, loaded: Loaded, asked: Questions) -> Facts:
        """What `info` says of the code."""

    def idle_parameters(self, code: _Code) -> set[str]:
        """The parameters of `generate` that mean nothing for this code, so its help omits them."""
        return {*MODIFIERS, "field", "field_poly", "firmware", "non_systematic"}


def refuse_ascending(ascending: bool) -> None:
    if ascending:
        raise InputError("--ascending applies only to a polynomial code")


def refuse_additive(loaded: Loaded) -> None:
    if "additive" in loaded.options:
        flag = "--additive" if loaded.options["additive"] else "--self-synchronising"
        raise InputError(f"{flag} applies only to a sequence")
