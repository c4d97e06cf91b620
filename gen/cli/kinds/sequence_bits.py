"""Data through a scrambler or descrambler, for the encode and decode commands."""

from xorweave.sim.reference import SequenceReference

from ...algebra.field import GF2, Symbols
from ...codes.analysis.readings import reading_doubts
from ...codes.sequence import Lfsr
from ...common.errors import InputError
from ...formats import words as notation
from ..terminal import console
from ..terminal.given import Given
from ..terminal.loading import Loaded
from .base import refuse_ascending
from .bit_strings import read_bit_strings


class SequenceIo:
    """Reads and prints a scrambler's data.

    Bytes go back as hex, and bits as bits. Each word starts afresh from `init`.
    """

    def __init__(self, lfsr: Lfsr, given: Given, loaded: Loaded) -> None:
        refuse_ascending(given.ascending)
        if loaded.decoding:
            raise InputError(f"--{min(loaded.decoding)} does not apply to a sequence")
        self.given = given
        self.msb_first = bool(loaded.options.get("msb_first", lfsr.msb_first))
        self.reference = SequenceReference(lfsr, additive=loaded.options.get("additive"))
        kind = "additive" if self.reference.additive else "self-synchronising; see also --additive"
        console.note(f"The scrambling is {kind}.")
        for doubt in reading_doubts(lfsr, seed_matters=self.reference.additive):
            console.warn(doubt)

    def read(self) -> list[Symbols]:
        return read_bit_strings(self.given, msb_first=self.msb_first)

    def print(self, words: list[Symbols], as_json: bool) -> None:
        if as_json:
            console.say_json([word.tolist() for word in words])
        elif self.given.as_bytes:
            console.say(notation.word_to_bytes(words[0], GF2, msb_first=self.msb_first).hex())
        else:
            console.say(*(notation.format_word(word, GF2) for word in words))
