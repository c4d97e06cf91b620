"""Runs of bits of any length into the encode and decode commands."""

import numpy as np

from ...algebra.field import Symbols
from ...common.errors import InputError
from ...formats.words import parse_bits
from ..terminal import console
from ..terminal.given import Given, piped_lines


def read_bit_strings(given: Given, *, msb_first: bool) -> list[Symbols]:
    """The bits of each word, or those of all the bytes as one."""
    if given.as_bytes:
        console.note(
            f"Bytes are read and written {'highest' if msb_first else 'lowest'} bit first."
        )
        content = np.frombuffer(given.content(), np.uint8)
        return [np.unpackbits(content, bitorder="big" if msb_first else "little")]
    if given.msb_first is not None:
        raise InputError("bits are in the order that they are sent, so they take no bit order")
    if given.bits is not None:
        return [np.array(given.message_bits(), np.uint8)]
    texts = given.words or [line for _, line in piped_lines()]
    if not texts:
        raise InputError("no word was given, as an argument or on standard input")
    try:
        return [np.array(parse_bits(text), np.uint8) for text in texts]
    except InputError as error:
        raise InputError(f"{error}. For bytes use --hex, --text or --file") from None
