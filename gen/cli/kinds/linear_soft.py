"""Soft values into the decode command."""

import os
from typing import Any

import numpy as np

from xorweave.sim.reference import Reference, ScaledValues, scale_soft_values

from ...common.errors import InputError
from ...common.text import STANDARD_INPUT, read_bytes
from ...design.soft_decoding import SoftDecoding, SoftOptions
from ...formats.soft_values.layout import Reals
from ...formats.soft_values.reader import read_soft_values
from ...formats.soft_values.text import read_text
from ..terminal import console
from ..terminal.given import Given
from ..terminal.loading import Loaded
from .linear_words import WordIo

_WORDS_TRIED_AGAIN = 4
_CHECKS_BEYOND_CHANCE = 32  # with fewer, noise may well decode under the other sign


def soft_results(io: WordIo, given: Given, loaded: Loaded) -> list[dict[str, Any]]:
    """A result for each word, as `WordIo.decoding_results` gives, and its iterations."""
    if (given.text, given.hex_bytes, given.bits) != (None, None, None) or given.ascending:
        raise InputError(
            "--soft takes numbers, position 0 first, as WORD, --file or standard input"
        )
    if io.variable_length:
        raise InputError("--soft takes whole words, so it excludes --variable-length")
    reference = Reference(io.code, **loaded.soft)
    rule = reference.soft_decoding
    received = _read(given, io.code.wire_length)
    scaled = scale_soft_values(received, rule.llr_bits)
    decoded = reference.decode_soft(scaled.values)
    _note_scaling(received, scaled, rule)
    _warn_of_one_sign(received, rule)
    if decoded.failed.all():
        _hint_at_other_sign(reference, scaled, loaded.soft)
    results = io.decoding_results(decoded, erased=np.zeros_like(decoded.changed))
    counts = decoded.iterations.tolist()
    return [result | {"iterations": count} for result, count in zip(results, counts, strict=True)]


def _read(given: Given, length: int) -> Reals:
    """The values that were given, with a row for each word."""
    if given.words:
        if given.soft_format not in (None, "text"):
            raise InputError(f"--soft-format {given.soft_format} needs --file or standard input")
        if len(given.words) == 1 and os.path.isfile(given.words[0]):
            try:
                return read_text(given.words[0], length, "argument")
            except InputError:
                raise InputError(f"to read the file, give --file {given.words[0]}") from None
        return read_text("\n".join(given.words), length, "argument")
    path = STANDARD_INPUT if given.path is None else given.path
    content = read_bytes(path)
    if not content and given.path is None:
        raise InputError("no word was given, as an argument or on standard input")
    try:
        return read_soft_values(content, length, given.soft_format)
    except InputError as error:
        name = "standard input" if path == STANDARD_INPUT else path
        raise type(error)(f"{name}: {error}") from None


def _note_scaling(received: Reals, scaled: ScaledValues, rule: SoftDecoding) -> None:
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


def _warn_of_one_sign(received: Reals, rule: SoftDecoding) -> None:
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


def _hint_at_other_sign(reference: Reference, scaled: ScaledValues, soft: SoftOptions) -> None:
    """Tells the user if words that failed decode under the other meaning of the sign."""
    if reference.code.redundancy < _CHECKS_BEYOND_CHANCE:
        return
    positive_one = reference.soft_decoding.positive_one
    options: SoftOptions = {**soft, "positive_one": not positive_one}
    other = Reference(reference.code, **options).decode_soft(scaled.values[:_WORDS_TRIED_AGAIN])
    if not other.failed.all():
        change = "without" if positive_one else "with"
        console.note(f"The signs seem to be reversed: it decodes {change} --positive-one.")
