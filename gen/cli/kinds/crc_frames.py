"""A CRC's frames into and out of the encode, syndrome and decode commands."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from itertools import chain

from xorweave.sim.reference.crc import CrcReference, CrcVerdict

from ...codes.crc import Crc
from ...common.errors import InputError
from ...common.text import STANDARD_INPUT, read_bytes
from ..terminal import console
from ..terminal.given import Given
from ..terminal.loading import Loaded
from .base import refuse_additive, refuse_ascending

_CHUNK_BYTES = 1 << 20
# Content that looks like a message spelt out as bits, as hex, or as one line of text.
_WRITTEN_BITS = re.compile(rb"(?:0b)?[\s,_]*+(?:[01][\s,_]*+){3,}+")
_WRITTEN_HEX = re.compile(rb"(?i)(?=[^a-f]*+[a-f]|\d\d \d)(?:(?:0x)?[\da-f]{2}[\s,:]*+){2,}+")
_ONE_LINE = re.compile(rb"[ -~]{1,256}\r?\n")


class FrameIo:
    """Reads a CRC's frames, and prints their CRCs. A frame is bytes, or with --bits any bits."""

    def __init__(self, crc: Crc, given: Given, loaded: Loaded) -> None:
        refuse_additive(loaded)
        refuse_ascending(given.ascending)
        self.given = given
        self.crc = crc
        self.reference = CrcReference(crc)
        self.unit_bits = 8 if given.bits is None else 1
        if given.msb_first is not None and self.unit_bits == 1:
            raise InputError("--bits are in the order that they enter, so they take no bit order")
        order = "lowest" if crc.refin else "highest"
        said = f"{order} bit first, as refin={str(crc.refin).lower()} says"
        if given.msb_first == crc.refin:
            raise InputError(f"this CRC takes each byte {said}; to change that, change refin")
        if self.unit_bits == 8:
            console.note(f"Each byte enters {said}.")

    def crcs(self) -> list[int]:
        """The CRC of each message."""
        values = []
        for pieces in self._messages():
            register = self.crc.init
            for piece in pieces:
                register = self.reference.advance(register, piece, self.unit_bits)
            values.append(self.reference.finish(register))
        return values

    def verdicts(self) -> list[CrcVerdict]:
        """Checks each frame that ends in its CRC, and hints at why a bad one fails."""
        order = "lowest" if self.crc.refin else "highest"
        console.note(f"The CRC is the frame's last {self.crc.width} bits, its {order} first.")
        verdicts = []
        for number, frame in enumerate(self._frames(), 1):
            verdict = self.reference.decode(frame, self.unit_bits)
            verdicts.append(verdict)
            if verdict.syndrome:
                for mistake in self.reference.likely_mistakes(frame, self.unit_bits):
                    console.note(f"hint: frame {number} is not clean as given, but {mistake}.")
        return verdicts

    def print(self, values: list[int], as_json: bool) -> None:
        if as_json:
            console.say_json([{"crc": value, "hex": self.crc.hex(value)} for value in values])
        else:
            console.say(*map(self.crc.hex, values))

    def _messages(self) -> Iterator[Iterable[Sequence[int]]]:
        """Gives each message in pieces, so that a file may have any size."""
        if (typed := self._typed()) is not None:
            yield [typed]
            return
        for path in self._paths():
            piped = path == STANDARD_INPUT
            with nullcontext(sys.stdin.buffer) if piped else open(path, "rb") as file:
                first = _looked_over(file.read(_CHUNK_BYTES), path)
                yield chain([first], iter(lambda: file.read(_CHUNK_BYTES), b""))

    def _frames(self) -> Iterable[Sequence[int]]:
        if (typed := self._typed()) is not None:
            return [typed]
        return (_looked_over(read_bytes(path), path) for path in self._paths())

    def _typed(self) -> Sequence[int] | None:
        """The frame that a flag gave, or None if the frames are in files."""
        given = self.given
        if given.bits is not None:
            return given.message_bits()
        if given.text is not None and _WRITTEN_BITS.fullmatch(given.content()):
            _warn_of_bits("the text")
        if given.as_bytes and given.path is None:
            return given.content()
        return None

    def _paths(self) -> Sequence[str]:
        paths = self.given.words or [self.given.path or STANDARD_INPUT]
        for path in paths:
            if path != STANDARD_INPUT and not os.path.exists(path):
                raise InputError(
                    f"there is no file {path}; for bytes on the command line use --text or --hex, "
                    "and for bits --bits"
                )
        return paths


def _looked_over(content: bytes, path: str) -> bytes:
    """Returns a file's bytes, with a warning if they seem to spell out the data that was meant."""
    piped = path == STANDARD_INPUT
    place = "standard input" if piped else path
    if _WRITTEN_BITS.fullmatch(content):
        _warn_of_bits(place)
    elif _WRITTEN_HEX.fullmatch(content):
        console.warn(
            f"{place} looks like hex, but each character counts as a byte. For the bytes "
            "that it spells, use --hex."
        )
    elif piped and _ONE_LINE.fullmatch(content):
        console.warn("the line's end counts as data. To leave it out, use --text.")
    return content


def _warn_of_bits(place: str) -> None:
    console.warn(
        f"{place} holds only 0s and 1s, but each character counts as a byte. For a "
        "message of bits, use --bits."
    )
