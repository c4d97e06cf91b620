"""Soft values into the decode command, whatever the code."""

import os
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from xorweave.sim.reference import ScaledValues

from ...common.errors import InputError
from ...common.text import STANDARD_INPUT, read_bytes
from ...design.soft_decoding import SoftValues
from ...formats.soft_values.layout import Reals
from ...formats.soft_values.reader import frames_in_file, read_soft_values
from ...formats.soft_values.text import frames_in_text, read_text
from ..terminal import console
from ..terminal.given import Given

_Read = TypeVar("_Read")


def read_soft_words(given: Given, length: int) -> Reals:
    """The values that were given, with a row for each word."""
    return _read(given, partial(read_text, length=length), partial(read_soft_values, length=length))


def read_soft_frames(given: Given) -> list[Reals]:
    """The values that were given, as frames of any length."""
    return _read(given, frames_in_text, frames_in_file)


def _read(given: Given, from_text: Callable[..., _Read], from_file: Callable[..., _Read]) -> _Read:
    if (given.text, given.hex_bytes, given.bits) != (None, None, None) or given.ascending:
        raise InputError(
            "--soft takes numbers, position 0 first, as WORD, --file or standard input"
        )
    if given.words:
        if given.soft_format not in (None, "text"):
            raise InputError(f"--soft-format {given.soft_format} needs --file or standard input")
        try:
            return from_text("\n".join(given.words), line_name="argument")
        except InputError:
            if len(given.words) == 1 and os.path.isfile(given.words[0]):
                raise InputError(f"to read the file, give --file {given.words[0]}") from None
            raise
    path = STANDARD_INPUT if given.path is None else given.path
    content = read_bytes(path)
    if not content and given.path is None:
        raise InputError("no word was given, as an argument or on standard input")
    try:
        return from_file(content, file_format=given.soft_format)
    except InputError as error:
        name = "standard input" if path == STANDARD_INPUT else path
        raise type(error)(f"{name}: {error}") from None


def note_scaling(received: Reals, scaled: ScaledValues, rule: SoftValues) -> None:
    """Says by how much the words were scaled, and what was lost."""
    scales = scaled.scale[scaled.changed]
    if not scales.size:
        return
    factors = " to ".join(dict.fromkeys(f"{scale:.3g}" for scale in (scales.min(), scales.max())))
    which = "The soft values"
    if scales.size < len(received):
        which += f" of {scales.size:,} of the {len(received):,} words"
    zeroed = np.count_nonzero(received) - np.count_nonzero(scaled.values)
    console.note(
        f"{which} were scaled by {factors} to fit {rule.llr_bits} bits: "
        f"{scaled.clipped.sum():,} of {received.size:,} clipped, and {zeroed:,} rounded to 0."
    )


def warn_of_one_sign(received: Reals, rule: SoftValues) -> None:
    """Warns of values that cannot tell a 0 from a 1 by their signs."""
    if not received.any():
        console.warn("every soft value is 0, which says nothing of any bit")
    elif np.isin(received, (0, 1)).all():
        console.warn(
            "every soft value is 0 or 1, so these look like hard bits. Decode those without "
            f"--soft, or give {rule.sign_of_zero} for a 0 bit and {-rule.sign_of_zero} for a 1 bit"
        )
    elif received.min() >= 0 or received.max() <= 0:
        sign = 1 if received.max() > 0 else -1
        missing = "negative" if sign > 0 else "positive"
        bits = "zeros" if sign == rule.sign_of_zero else "ones"
        console.warn(
            f"no soft value is {missing}, which is right only for a word of all {bits} with no "
            "errors. If these are probabilities or unsigned numbers, subtract their midpoint"
        )
