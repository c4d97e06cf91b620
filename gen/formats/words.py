"""Words as text: `1010`, `1 0 1 0` or `17,203,5`, with `?` for an erasure."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.field import Field, Symbols
from ..common.errors import InputError
from ..common.text import plain_characters, shown
from .polynomials import parse_number

Word = list[int | None]


def parse_word(text: str, field: Field, length: int | None = None) -> Word:
    """The symbols that a text holds, with None for an erasure."""
    cells = plain_characters(text).strip().strip("[]()").replace(",", " ").split()
    if re.search(r",\s*+,", text):
        raise InputError(f"{shown(text)} lacks a symbol between two commas; an erasure is ?")
    if field.order <= 10 and "," not in text:
        cells = list("".join(cells).replace("_", ""))
    if length is not None and len(cells) != length:
        raise InputError(f"{shown(text)} has {len(cells)} symbols, but {length} are needed")
    known = (cell for cell in dict.fromkeys(cells) if cell != "?")
    values = {cell: _symbol(cell, cells, text, field) for cell in known}
    return [values.get(cell) for cell in cells]


def _symbol(cell: str, cells: list[str], text: str, field: Field) -> int:
    try:
        if (value := parse_number(cell, "a symbol")) < field.order:
            return value
    except InputError:
        pass
    raise InputError(
        f"{shown(text)} has {shown(cell)} at position {cells.index(cell)}, but symbols of "
        f"{field} are 0 to {field.order - 1}"
    )


def format_word(word: Sequence[int | None] | Symbols, field: Field) -> str:
    if isinstance(word, np.ndarray) and field.order == 2:
        return (word.astype(np.uint8) + ord("0")).tobytes().decode()  # a large H has millions
    symbols = word.tolist() if isinstance(word, np.ndarray) else word
    between = "" if field.order <= 10 else ","
    return between.join("?" if symbol is None else str(symbol) for symbol in symbols)


def parse_bits(text: str) -> list[int]:
    """Any number of 0s and 1s. Spaces, commas, underscores and a 0b prefix are skipped."""
    digits = re.sub(r"(?i)^0b|[\s,_]+", "", plain_characters(text).strip().strip("[]()"))
    if stray := re.search(r"[^01]", digits):
        raise InputError(f"{shown(text)} has {shown(stray[0])} as bit {stray.start()}, not 0 or 1")
    return list(map(int, digits))


def parse_hex(text: str, *, bits: int | None = None) -> bytes:
    """Bytes in the order written. Spaces, commas, colons and 0x prefixes are skipped.

    If only the first `bits` count, highest first, a last digit that holds none may be left out.
    """
    groups = re.split(r"[\s,:_]+", re.sub(r"(?i)\b0x", "", plain_characters(text).strip()))
    digits = sum(map(len, groups))
    ends_in_half_a_byte = digits % 2 == 1 and len(groups[-1]) % 2 == 1
    holds_the_bits = bits is not None and digits == (bits + 3) // 4
    if ends_in_half_a_byte and holds_the_bits and re.fullmatch(r"[0-9a-fA-F]+", groups[-1]):
        groups[-1] += "0"
    for group in groups:
        if not re.fullmatch(r"([0-9a-fA-F]{2})*", group):
            raise InputError(f"{shown(group)} is not a run of bytes, two hex digits each")
    return bytes.fromhex("".join(groups))


def bytes_to_word(content: bytes, field: Field, length: int, *, msb_first: bool) -> Symbols:
    """The symbols that follow each other through the bytes, as on a port of that bit order.

    Bits that only fill the last byte are ignored.
    """
    bits = length * field.bits
    if len(content) != (needed := (bits + 7) // 8):
        sizes = f"{bits} bits" if field.order == 2 else f"{length} symbols of {field.bits} bits"
        message = f"{sizes} are needed, in {_bytes(needed)}, not {len(content)}"
        if len(content) == length > 1:
            message += ". For a byte a symbol, the field must be GF(256)"
        raise InputError(message)
    stream = np.unpackbits(np.frombuffer(content, np.uint8), bitorder=_bit_order(msb_first))
    symbols = stream[:bits].reshape(length, field.bits) @ (1 << _places(field, msb_first))
    return field.array(symbols, "the word in these bytes")


def word_to_bytes(word: ArrayLike, field: Field, *, msb_first: bool) -> bytes:
    """The reverse of `bytes_to_word`. The last byte is filled up with zeros."""
    bits = (field.array(word, "the word")[:, None] >> _places(field, msb_first)) & 1
    return np.packbits(bits, bitorder=_bit_order(msb_first)).tobytes()


def _bit_order(msb_first: bool) -> Literal["big", "little"]:
    return "big" if msb_first else "little"


def _places(field: Field, msb_first: bool) -> Symbols:
    """The place in a symbol of each of its bits, in the order in which they are sent."""
    places = np.arange(field.bits)
    return places[::-1] if msb_first else places


def _bytes(count: int) -> str:
    return "1 byte" if count == 1 else f"{count} bytes"


def parse_positions(text: str, length: int) -> list[int]:
    """The positions in a list such as `0,3,8-11`. A range may run downwards."""
    positions: list[int] = []
    for part in text.replace(",", " ").split() or [""]:
        first, dash, last = part.partition("-")
        start = parse_number(first, "a position")
        end = parse_number(last, "a position") if dash else start
        if max(start, end) >= length or len(positions) > length:
            raise InputError(
                f"{shown(part)} is outside the word, whose positions are 0 to {length - 1}"
            )
        step = 1 if start <= end else -1
        positions += range(start, end + step, step)
    return positions
