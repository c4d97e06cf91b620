"""What `promise_only` lets a block decoder give up."""

import numpy as np

from xorweave.algebra.field import GF2
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.composite import InterleavedCode
from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError

from ..core.describe import subject_of
from .address import Address
from .correction import Flagged


def least_flagged(code: LinearCode, rule: Decoding, address: Address | None) -> Flagged:
    """The simplest choice of words to flag that has all the promised ones, and wrong addresses."""
    if rule.leaders:
        raise UnsuitedError(
            f"--{rule.leaders} says what to do with every syndrome, so --promise-only frees none"
        )
    if rule.erasures:
        raise UnsuitedError(
            "with --erasures the marks decide what a syndrome means, so --promise-only frees none"
        )
    if not (rule.correct or rule.burst):
        return Flagged.ALL
    if rule.burst or rule.distance == 2 * rule.correct + 1:
        return Flagged.ALL if address else Flagged.NONE
    word = code.base if isinstance(code, InterleavedCode) else code
    if word.field != GF2 or (rule.correct, rule.distance) != (1, 4):
        return Flagged.ALL
    is_even = not np.any(word.generator.sum(1) % 2)
    slips_are_even = not address or (word is code and not np.any(address.flips.sum((1, 2)) % 2))
    return Flagged.EVEN if is_even and slips_are_even else Flagged.ALL


def paragraph_on(code: LinearCode, rule: Decoding, method: str, flagged: Flagged, flag: str) -> str:
    """The header's paragraph on decoding. `flag` is the port for a word beyond repair."""
    text = f"Decoding: by {method}. {subject_of(code, rule)} {rule}, and promises no more. "
    if flagged is Flagged.NONE:
        return text + (
            f"Given up by --promise-only: {flag} is never raised for an error. Every heavier error "
            "is called corrected, or passes as clean, and its data is undefined."
        )
    if flagged is Flagged.EVEN:
        return text + (
            f"Given up by --promise-only: a word that raises {flag} may have been changed. Three "
            "errors, or any odd number more, are always called corrected, with undefined data."
        )
    return text + (
        f"Given up by --promise-only: the data of a word that raises {flag}, and all outputs for "
        "heavier errors, are not checked. The circuit is the same as without that option."
    )
