"""Picks the method by which the reference finds errors."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.field import Symbols
from xorweave.codes.analysis.decoding import Decoding, algebraic_roots, designed_distance
from xorweave.codes.composite import ExtendedCode, InterleavedCode, as_polynomial_code
from xorweave.codes.families.reed_muller import reed_muller_order
from xorweave.codes.linear import LinearCode
from xorweave.codes.sparse_code import SparseCode
from xorweave.common.errors import InputError

from . import encoding
from .berlekamp_massey import locate_algebraically
from .erasures import ErasureDecoder
from .majority import locate_by_majority
from .nearest import MAX_CODEWORDS, NearestCodeword
from .single_errors import SingleErrors
from .table import SyndromeTable, has_room, pattern_count
from .trapping import trap_burst
from .trials import MAX_TRIALS, ErasureTrials, trial_count

Flags = NDArray[np.bool_]
# A locator takes words and their erasure flags. It returns each word's error pattern, and whether
# the word failed, in which case the pattern is zero.
Locator = Callable[[Symbols, Flags], tuple[Symbols, Flags]]

_QUICK_TABLE = 1 << 15


def choose_locator(code: LinearCode, decoding: Decoding, erasures: bool) -> Locator:
    """The locator for the method that was asked for, or else for one that suits the code."""
    if isinstance(code, InterleavedCode) and decoding.is_bounded:
        return partial(_each_word, choose_locator(code.base, decoding, erasures), code.depth)
    is_plain = decoding.is_bounded and not (erasures or decoding.method)
    if isinstance(code, SparseCode) and is_plain and decoding.correct <= 1:
        return SingleErrors(code, decoding.correct)
    method = decoding.method or _suitable_method(code, decoding, erasures)
    if method == "nearest":
        return NearestCodeword(code, decoding)
    if method == "algebraic":
        if erasures and isinstance(code, ExtendedCode):
            raise InputError("the algebraic decoder cannot take erasures in an extended code")
        return partial(_within_reach, partial(locate_algebraically, code), decoding)
    if erasures:
        return ErasureDecoder(code, decoding)
    if method == "majority":
        return partial(_within_reach, partial(locate_by_majority, code), decoding)
    if decoding.burst and (polynomial := as_polynomial_code(code)):
        return partial(trap_burst, polynomial, decoding.burst)
    needs_table = decoding.method or decoding.leaders or trial_count(code, decoding) > MAX_TRIALS
    if needs_table or has_room(code, pattern_count(code, decoding)):
        return SyndromeTable(code, decoding)
    return ErasureTrials(code, decoding)


def _suitable_method(code: LinearCode, decoding: Decoding, erasures: bool) -> str:
    patterns = pattern_count(code, decoding)
    needed = decoding.distance if erasures else 2 * decoding.correct + 1
    # The algebraic decoder takes no erasures in an extended code, and a small table beats it.
    worth_trying = not isinstance(code, ExtendedCode) if erasures else patterns > _QUICK_TABLE
    has_roots = worth_trying and decoding.is_bounded and algebraic_roots(code) is not None
    if has_roots and needed <= designed_distance(code):
        return "algebraic"
    if decoding.burst or patterns <= _QUICK_TABLE:
        return "table"
    if code.field.order ** min(code.dimension, 64) <= min(patterns, MAX_CODEWORDS):
        return "nearest"
    return "table" if decoding.leaders or reed_muller_order(code) is None else "majority"


def _within_reach(
    locate: Locator, decoding: Decoding, words: Symbols, erased: Flags
) -> tuple[Symbols, Flags]:
    """Runs a locator, and fails each word that has more errors than the decoding corrects."""
    errors, failed = locate(words, erased)
    wrong = ((errors > 0) & ~erased).sum(1, np.int32)
    unknown = erased.sum(1, np.int32)
    failed = failed | (wrong > decoding.correct) | (2 * wrong + unknown >= decoding.distance)
    errors[failed] = 0
    return errors, failed


def _each_word(
    locate: Locator, depth: int, frames: Symbols, erased: Flags
) -> tuple[Symbols, Flags]:
    """Runs a locator on every word of each interleaved frame. A frame fails if any word does."""
    errors, failed = locate(
        encoding.deinterleave(frames, depth), encoding.deinterleave(erased, depth)
    )
    return encoding.interleave(errors, depth), np.asarray(failed.reshape(-1, depth).any(1))
