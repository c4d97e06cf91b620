"""Data through a scrambler or descrambler, for the encode and decode commands."""

import numpy as np

from xorweave.sim.reference import SequenceReference

from ...algebra.field import GF2, Symbols
from ...codes.analysis.readings import reading_doubts
from ...codes.sequence import Lfsr
from ...common.errors import InputError
from ...formats import words as notation
from ..terminal import console
from ..terminal.given import Given, piped_lines
from ..terminal.loading import Loaded
from .base import refuse_ascending


class SequenceIo:
    """Reads and prints a scrambler's data.

    Bytes go back as hex, and bits as bits. Each word starts afresh from `init`.
    """

    def __init__(self, lfsr: Lfsr, given: Given, loaded: Loaded) -> None:
        refuse_ascending(given.ascending)
        if loaded.decoding:
            raise InputError(f"--{min(loaded.decoding)} does not apply to a sequence")
        if given.msb_first is not None and not given.as_bytes:
            raise InputError("bits are in the order that they are sent, so they take no bit order")
        self.given = given
        self.msb_first = bool(loaded.options.get("msb_first", lfsr.msb_first))
        self.reference = SequenceReference(lfsr, additive=loaded.options.get("additive"))
        kind = "additive" if self.reference.additive else "self-synchronising; see also --additive"
        console.note(f"The scrambling is {kind}.")
        if given.as_bytes:
            order = "highest" if self.msb_first else "lowest"
            console.note(f"Bytes are read and written {order} bit first.")
        for doubt in reading_doubts(lfsr, seed_matters=self.reference.additive):
            console.warn(doubt)

    def read(self) -> list[Symbols]:
        given = self.given
        if given.as_bytes:
            content = np.frombuffer(given.content(), np.uint8)
            return [np.unpackbits(content, bitorder="big" if self.msb_first else "little")]
        if given.bits is not None:
            return [np.array(given.message_bits(), np.uint8)]
        texts = given.words or [line for _, line in piped_lines()]
        if not texts:
            raise InputError("no word was given, as an argument or on standard input")
        try:
            return [np.array(notation.parse_bits(text), np.uint8) for text in texts]
        except InputError as error:
            raise InputError(f"{error}. For bytes use --hex, --text or --file") from None

    def print(self, words: list[Symbols], as_json: bool) -> None:
        if as_json:
            console.say_json([word.tolist() for word in words])
        elif self.given.as_bytes:
            console.say(notation.word_to_bytes(words[0], GF2, msb_first=self.msb_first).hex())
        else:
            console.say(*(notation.format_word(word, GF2) for word in words))
