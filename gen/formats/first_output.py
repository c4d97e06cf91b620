"""A sequence's first output, as `starts=` gives it."""

import re

from ..algebra.bits import reflect
from ..codes.analysis.identify import Sample
from ..common.errors import InputError
from .words import parse_bits, parse_hex

_MOST_BITS = 1 << 14


def parse_starts(text: str, inverted: bool | None) -> list[Sample]:
    """Each way to read it: bytes have two bit orders, and None leaves the inversion open."""
    in_bytes = bool(re.match(r"(?i)\W*0x", text))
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
