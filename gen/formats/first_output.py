"""A sequence's first output, as `starts=` gives it."""

import logging
import re

from ..algebra.bits import reflect
from ..codes.analysis.identify import Sample, identify, may_run_backwards
from ..codes.sequence import Lfsr
from ..common.errors import InputError
from .words import parse_bits, parse_hex

_MOST_BITS = 1 << 14
_WORD_DIGITS = (4, 8, 16, 32)
_ONE_DIGIT = re.compile(r"(?i)\b0x([0-9a-f])\b")  # as Python's hex() prints a small byte

_log = logging.getLogger(__name__)


def lfsr_that_starts(text: str, g: int | None, form: str | None, inverted: bool | None) -> Lfsr:
    """The sequence that begins with this text. None leaves a key to be found."""
    samples = _samples(text, inverted)
    words = _as_little_endian(text)
    respelt = f"starts=0x{''.join(words)}"
    try:
        found = identify(samples, g, form)
    except InputError as error:
        if len(words) < 2:
            raise
        raise InputError(f"{error}. If these are little-endian words, write {respelt}") from None
    if len(words) == 1 and may_run_backwards(found, samples[0].length):
        _log.warning(
            "starts= is taken as bytes in the order sent. If it is one little-endian word, this "
            "sequence runs backwards: write %s. If not, put commas between the bytes.",
            respelt,
        )
    return found


def _as_little_endian(text: str) -> list[str]:
    """Each hex word with its bytes reversed, if the text could be a table of words."""
    words = re.findall(r"(?i)\b(?:0x)?([0-9a-f]++)", text.replace("_", ""))
    sizes = set(map(len, words))
    if not _is_hex(text) or len(sizes) != 1 or sizes.pop() not in _WORD_DIGITS:
        return []
    return [bytes.fromhex(word)[::-1].hex() for word in words]


def _is_hex(text: str) -> bool:
    return bool(re.match(r"(?i)\W*0x", text))


def _samples(text: str, inverted: bool | None) -> list[Sample]:
    """Each way to read it: bytes have two bit orders, and None leaves the inversion open."""
    in_bytes = _is_hex(text)
    text = _ONE_DIGIT.sub(r"0x0\1", text)
    try:
        given = parse_hex(text.strip("[](){}")) if in_bytes else parse_bits(text)
    except InputError as error:
        raise InputError(f"starts= takes bits, or bytes after 0x: {error}") from None
    length = 8 * len(given) if in_bytes else len(given)
    if not 0 < length <= _MOST_BITS:
        raise InputError(f"starts= takes 1 to {_MOST_BITS:,} bits, not {length:,}")
    if in_bytes:
        mirrored = [reflect(byte, 8) for byte in given]
        samples = [
            Sample(int.from_bytes(given, "little"), length),
            Sample(int.from_bytes(mirrored, "little"), length, msb_first="bytes"),
        ]
    else:
        samples = [Sample(sum(bit << place for place, bit in enumerate(given)), length)]
    inversions = [False, True] if inverted is None else [inverted]
    return [each._replace(inverted=choice) for choice in inversions for each in samples]
