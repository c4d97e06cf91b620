"""Soft decoding of a linear code, for the decode command."""

from typing import Any

import numpy as np

from xorweave.sim.reference import Reference, ScaledValues, scale_soft_values

from ...common.errors import InputError
from ...design.soft_decoding import SoftOptions
from ..terminal import console
from ..terminal.given import Given
from ..terminal.loading import Loaded
from .linear_words import WordIo
from .soft_input import note_scaling, read_soft_words, warn_of_one_sign

_WORDS_TRIED_AGAIN = 4
_CHECKS_BEYOND_CHANCE = 32  # with fewer, noise may well decode under the other sign


def soft_results(io: WordIo, given: Given, loaded: Loaded) -> list[dict[str, Any]]:
    """A result for each word, as `WordIo.decoding_results` gives, and its iterations."""
    if io.variable_length:
        raise InputError("--soft takes whole words, so it excludes --variable-length")
    reference = Reference(io.code, **loaded.soft)
    rule = reference.soft_decoding
    received = read_soft_words(given, io.code.wire_length)
    scaled = scale_soft_values(received, rule.llr_bits)
    decoded = reference.decode_soft(scaled.values)
    note_scaling(received, scaled, rule)
    warn_of_one_sign(received, rule)
    if decoded.failed.all():
        _hint_at_other_sign(reference, scaled, loaded.soft)
    results = io.decoding_results(decoded, erased=np.zeros_like(decoded.changed))
    counts = decoded.iterations.tolist()
    return [result | {"iterations": count} for result, count in zip(results, counts, strict=True)]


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
