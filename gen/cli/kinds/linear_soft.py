"""Soft values into the decode command."""

import re
from typing import Any

import numpy as np

from xorweave.sim.reference import Reference

from ...common.errors import InputError
from ...common.text import shown
from ..terminal.given import piped_lines
from ..terminal.loading import Loaded
from .linear_words import WordIo


def soft_results(io: WordIo, loaded: Loaded) -> list[dict[str, Any]]:
    """A result for each word, as `WordIo.decoding_results` gives, and its iterations."""
    given = io.given
    if given.as_bytes or given.bits is not None or given.ascending:
        raise InputError("--soft takes whole numbers, position 0 first, as WORD or standard input")
    if io.variable_length:
        raise InputError("--soft takes whole words, so it excludes --variable-length")
    reference = Reference(io.code, **loaded.soft)
    allowed = reference.soft_decoding.values
    words = []
    for place, text in _texts(given.words, io.code.wire_length):
        try:
            words.append(_values(text, io.code.wire_length, allowed))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    if not words:
        raise InputError("no word was given, as an argument or on standard input")
    decoded = reference.decode_soft(words)
    results = io.decoding_results(decoded, erased=np.zeros_like(decoded.changed))
    counts = decoded.iterations.tolist()
    return [result | {"iterations": count} for result, count in zip(results, counts, strict=True)]


def _texts(words: tuple[str, ...], length: int) -> list[tuple[str, str]]:
    """Each word's text, behind the place by which an error names it."""
    if not words:
        return piped_lines()
    if len(words) == length and not any({",", " "} & set(word) for word in words):
        return [("the word", " ".join(words))]
    return [(f"word {number}", text) for number, text in enumerate(words, 1)]


def _values(text: str, length: int, allowed: range) -> list[int]:
    """The soft values that a word's text holds."""
    cells = text.strip().removeprefix("[").removesuffix("]").replace(",", " ").split()
    if len(cells) != length:
        raise InputError(f"it has {len(cells)} soft values, but {length} are needed")
    for position, cell in enumerate(cells):
        if not re.fullmatch(r"[-+]?[0-9]{1,9}", cell) or int(cell) not in allowed:
            raise InputError(
                f"position {position} is {shown(cell)}, but a soft value is a whole number from "
                f"{allowed[0]} to {allowed[-1]}; scale and round it, or change --llr-bits"
            )
    return list(map(int, cells))
