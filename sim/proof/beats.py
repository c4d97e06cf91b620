"""The form of a stream core's model: the beats that it may get, and those that it then owes."""

from collections.abc import Callable
from functools import reduce
from operator import xor
from typing import NamedTuple, Protocol

from .terms import Bits


class Offer(NamedTuple):
    """An input beat with any data. A `keep` of None is any value."""

    last: int
    keep: int | None = None


class DueBeat(NamedTuple):
    """An output beat that the core owes. If `data` is empty, its data may be anything."""

    data: Bits
    last: int
    keep: int = 0


class Progress(NamedTuple):
    """How far a frame has come: a count, and the sums that later beats need."""

    place: int
    sums: Bits


class Expectation(Protocol):
    """A model of one kind of stream core: the beats that it may get, and those that it owes.

    `inputs` and `outputs` are the payload's ports. `covers` and `left_out` are for verdicts.
    """

    inputs: dict[str, int]
    outputs: dict[str, int]
    start: Progress
    covers: str
    left_out: list[str]

    def offers(self, progress: Progress) -> list[Offer]:
        """The beats that may come next."""

    def take(self, progress: Progress, offer: Offer, data: Bits) -> tuple[Progress, list[DueBeat]]:
        """What follows one of them, and the output beats that it makes due."""

    def misframed(self, progress: Progress, offer: Offer) -> bool:
        """Whether it must pulse framing_error."""


def affine_function(
    function: Callable[[int], int], size_in: int, size_out: int
) -> Callable[[Bits], Bits]:
    """A function on terms that equals this one on numbers, which must be affine over GF(2)."""
    offset = function(0)
    columns = [function(1 << place) ^ offset for place in range(size_in)]
    rows = [
        (offset >> place & 1, [index for index, each in enumerate(columns) if each >> place & 1])
        for place in range(size_out)
    ]

    def on_terms(bits: Bits) -> Bits:
        return tuple(reduce(xor, map(bits.__getitem__, taps), start) for start, taps in rows)

    return on_terms
