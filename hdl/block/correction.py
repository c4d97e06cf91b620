"""What each method of correction gives the block decoder."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from xorweave.algebra.field import Field

from ..logic.dataflow import ZERO, Bit, Bus, Dataflow, Word
from ..logic.gates import all_of, equal, only_if
from ..logic.linear import subtract


class Flagged(Enum):
    """Which words a decoder flags, of those that it cannot correct.

    Unless it is `ALL`, the decoder may change any such word, and calls the unflagged corrected.
    """

    ALL = auto()
    EVEN = auto()  # those with an even number of errors
    NONE = auto()


class Correction(NamedTuple):
    """A corrected word, with its two flags.

    `word` is right in the positions that were asked for. `method` is for the datasheet. A method
    that knows which of those positions it `changed` says so, which spares comparing the words.
    """

    word: Word
    corrected: Bit
    uncorrectable: Bit
    method: str
    changed: Bus | None = None
    flagged: Flagged = Flagged.ALL


def changed_positions(flow: Dataflow, word: Word, result: Correction) -> Bus:
    """A bit for each position, high where the correction of this word differs from it."""
    if result.changed is not None:
        return result.changed
    return [
        ZERO if new == old else ~equal(flow, new, old, f"kept_{at}")
        for at, (new, old) in enumerate(zip(result.word, word, strict=True))
    ]


def replaced(word: Word, positions: Sequence[int], symbols: Word) -> Word:
    """The word with `symbols` in place of those at `positions`."""
    by_position = dict(zip(positions, symbols, strict=True))
    return [by_position.get(at, symbol) for at, symbol in enumerate(word)]


def correct_if(
    flow: Dataflow, field: Field, word: Word, errors: Word, accepted: Bit, damaged: Bit, method: str
) -> Correction:
    """Take the errors off a damaged word if they are accepted, and otherwise pass it through."""
    corrected = all_of(flow, [accepted, damaged], "corrected")
    taken = [only_if(flow, corrected, error, f"taken_{at}") for at, error in enumerate(errors)]
    fixed = subtract(flow, field, word, taken, "fixed")
    return Correction(fixed, corrected, all_of(flow, [~accepted, damaged], "uncorrectable"), method)
