"""A linear code's words into and out of the encode, syndrome and decode commands."""

from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xorweave.sim.reference import Decoded, Reference, SoftDecoded

from ...algebra.field import Symbols
from ...codes.composite import innermost
from ...codes.cyclic import CyclicCode
from ...codes.linear import LinearCode
from ...common.errors import InputError
from ...formats import words as notation
from ..terminal import console
from ..terminal.given import Given, piped_lines
from ..terminal.loading import Loaded
from .base import refuse_additive, refuse_ascending

_MOST_HINTED_WORDS = 4
_ORDER_NAMES = {False: "lowest bit first", True: "highest bit first"}
_ORDER_FLAGS = {False: "--lsb-first", True: "--msb-first-bytes"}


def direction(code: LinearCode, ascending: bool) -> int:
    """The step of the slice that puts a word in the order in which it is written: 1 or -1."""
    if not isinstance(innermost(code), CyclicCode):
        refuse_ascending(ascending)
    return -1 if ascending else 1


def warn_if_only_detects(reference: Reference) -> None:
    """Warns where unsent positions leave hard decoding nothing to correct with."""
    if reference.code.wire.unsent and not reference.decoding.correct:
        console.warn(
            "as erasures, the unsent positions use up the distance that is known, so "
            "hard decoding corrects no errors. Give --soft, or --puncture in place of --unsent."
        )


class Batch(NamedTuple):
    """Words of one length that follow each other. `first` is the number of the first, from 1."""

    words: Symbols
    erased: Symbols
    first: int


class WordIo:
    """Reads and prints a linear code's words. A word that comes as bytes goes back as hex."""

    def __init__(self, code: LinearCode, given: Given, loaded: Loaded) -> None:
        refuse_additive(loaded)
        self.given = given
        self.code = code
        self.step = direction(self.code, given.ascending)
        order = loaded.options.get("msb_first")
        self.msb_first = bool(self.code.wire.msb_first if order is None else order)
        self.order_matters = given.as_bytes and self.code.field.bits != 8
        self.variable_length = bool(loaded.options.get("variable_length"))
        self._content = b""
        self._hinted = 0
        if given.as_bytes and given.ascending:
            raise InputError("--ascending does not apply to bytes")
        if given.bits is not None and self.code.field.order != 2:
            raise InputError(f"--bits suits a CRC or a binary code, not one over {self.code.field}")
        self._say_order(loaded)

    def _say_order(self, loaded: Loaded) -> None:
        """Tells the user in which bit order bytes are taken, or that the flag for it is idle."""
        if self.given.msb_first is not None and not self.order_matters:
            why = "each byte is a symbol" if self.given.as_bytes else "no bytes were given"
            console.warn(f"{_ORDER_FLAGS[self.msb_first]} changes nothing, as {why}")
        if not self.order_matters:
            return
        bits = self.code.field.bits
        text = f"Bytes are read and written {_ORDER_NAMES[self.msb_first]}"
        if bits > 1:
            text += f", {bits} bits to a symbol"
        if self.given.msb_first is None:
            if loaded.manifest:
                text += ", as in the manifest"
            text += f"; for the other bit order give {_ORDER_FLAGS[not self.msb_first]}"
        console.note(f"{text}.")

    def read(self, length: int, *, erasures: bool = False) -> list[Batch]:
        """The words that were given. `length` is that of a message or a word of the whole code."""
        field = self.code.field
        if self.given.as_bytes:
            word = self._read_bytes(length)[None]
            return [Batch(word, erased=np.zeros(word.shape, bool), first=1)]
        rows = []
        for place, text in self._texts(length):
            try:
                exact = None if self.variable_length else length
                rows.append(notation.parse_word(text, field, exact)[:: self.step])
                self._require_length(len(rows[-1]), length)
                if not erasures and None in rows[-1]:
                    raise InputError("only decode takes erasures")
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        if not rows:
            raise InputError("no word was given, as an argument or on standard input")
        batches, first = [], 1
        for _, alike in groupby(rows, len):
            cells = np.array(list(alike), float)  # an erasure, None, becomes NaN
            words = np.nan_to_num(cells).astype(field.dtype)
            batches.append(Batch(words, erased=np.isnan(cells), first=first))
            first += len(cells)
        return batches

    def _require_length(self, count: int, length: int) -> None:
        least = length - self.code.message_length + 1
        if not least <= count <= length:
            raise InputError(f"it has {count} symbols, but {least} to {length} are needed")

    def _symbols_in(self, size: int, length: int) -> int:
        """The length of a shortened word of `size` bytes.

        Where the last byte could hold one symbol more or less, the message is whole bytes.
        """
        bits, checks = self.code.field.bits, length - self.code.message_length
        count = 8 * size // bits
        if bits < 8:
            check_bytes = (checks * bits + 7) // 8
            in_message, spare_bits = divmod(8 * (size - check_bytes), bits)
            if spare_bits:
                raise InputError(f"the message's bytes are no whole symbols of {bits} bits")
            count = max(0, in_message + checks)
            console.note(f"The message is taken to be whole bytes, so this is {count} symbols.")
        self._require_length(count, length)
        return count

    def _read_bytes(self, length: int) -> Symbols:
        field = self.code.field
        may_end_in_half_a_byte = self.msb_first and not self.variable_length
        content = self.given.content(length * field.bits if may_end_in_half_a_byte else None)
        self._content = content
        if self.variable_length:
            length = self._symbols_in(len(content), length)
        bits = length * field.bits
        word = notation.bytes_to_word(content, field, length, msb_first=self.msb_first)
        if notation.word_to_bytes(word, field, msb_first=self.msb_first) != content:
            end = "lowest" if self.msb_first else "highest"
            console.warn(
                f"the word ends before the {end} {-bits % 8} of the last byte's bits. "
                "They are ignored, but are not all zero."
            )
        return word

    def _texts(self, length: int) -> list[tuple[str, str]]:
        """Each word's text, behind the place by which an error names it."""
        words = self.given.words
        if self.given.bits is not None:
            return [("--bits", "".join(map(str, self.given.message_bits())))]
        if not words:
            return piped_lines()
        longest = 1 if self.code.field.order <= 10 else 6
        lone_symbols = all(len(word) <= longest and not {",", " "} & set(word) for word in words)
        if lone_symbols and len(words) > 1 and self.variable_length:
            if length == self.code.message_length:
                raise InputError(
                    "these could be one message or several; join a message's symbols with commas, "
                    "or give a message on each line of standard input"
                )
            length = len(words)
        if lone_symbols and len(words) == length > 1:
            return [("the word", " ".join(words))]  # typed without quotes
        return [(f"word {number}", text) for number, text in enumerate(words, 1)]

    def hint(self, reference: Reference, batch: Batch, failing: ArrayLike) -> None:
        """Says under which other convention the first failing words would be clean."""
        for index in np.flatnonzero(failing)[: _MOST_HINTED_WORDS - self._hinted]:
            self._hinted += 1
            word, number = batch.words[index], batch.first + index
            mistakes = self._order_mistake(reference, len(word)) or reference.likely_mistakes(word)
            for mistake in mistakes:
                console.note(f"hint: word {number} is not clean as given, but {mistake}.")

    def _order_mistake(self, reference: Reference, length: int) -> list[str]:
        """A hint, if the bytes are a codeword in the other bit order."""
        if not self.order_matters:
            return []
        other = not self.msb_first
        with suppress(InputError):  # in an odd field, the other order may give no symbols
            word = notation.bytes_to_word(self._content, self.code.field, length, msb_first=other)
            if not reference.syndrome(word).any():
                return [f"it is clean in the other bit order; give {_ORDER_FLAGS[other]}"]
        return []

    def print(self, batches: list[Symbols], as_json: bool) -> None:
        words = [word for batch in batches for word in batch[:, :: self.step].tolist()]
        if as_json:
            console.say_json(words)
        else:
            console.say(*map(self._text, words))

    def _text(self, word: list[Any]) -> str:
        if self.given.as_bytes:
            return notation.word_to_bytes(word, self.code.field, msb_first=self.msb_first).hex()
        return notation.format_word(word, self.code.field)

    def decoding_results(self, decoded: Decoded, erased: Symbols) -> list[dict[str, Any]]:
        """Each word's result as JSON data. What stays unknown in an uncorrectable word is None."""
        code = self.code
        unknown = erased & decoded.uncorrectable[:, None]
        positions = code.unfilled_positions[: decoded.message.shape[1]]
        sent = np.array([code.wire.sends(at) for at in positions])
        in_message = np.zeros(decoded.message.shape, bool)
        in_message[:, sent] = unknown[:, code.wire.places(positions)]
        if not isinstance(decoded, SoftDecoded):  # which has decided every position
            in_message[:, ~sent] = decoded.uncorrectable[:, None]
        if not code.systematic:  # one unknown symbol then spoils the whole message
            in_message |= in_message.any(axis=1, keepdims=True)
        results = []
        for index, status in enumerate(decoded.status):
            result = {
                "codeword": self._written(decoded.codeword[index], unknown[index]),
                "message": self._written(decoded.message[index], in_message[index]),
                "errors": self._positions(decoded.changed[index] & ~erased[index]),
                "status": status,
            }
            if erased[index].any():
                result["erasures"] = self._positions(erased[index])
            results.append(result)
        return results

    def _written(self, word: Symbols, unknown: Symbols) -> Any:
        return np.where(unknown, np.array(None), word)[:: self.step].tolist()

    def _positions(self, flags: Symbols) -> Any:
        return np.flatnonzero(flags[:: self.step]).tolist()

    def result_line(self, result: dict[str, Any]) -> str:
        """One of `decoding_results` as a line of text."""
        details = [
            f"  {kind} at {','.join(map(str, result[kind]))}"
            for kind in ("errors", "erasures")
            if result.get(kind)
        ]
        if "iterations" in result:
            details.append(f"  iterations {result['iterations']}")
        return (
            f"{self._text(result['codeword'])}  message {self._text(result['message'])}  "
            f"{result['status']}{''.join(details)}"
        )
