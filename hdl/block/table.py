"""Correction by a table of syndromes."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from xorweave.algebra.bits import pack_rows
from xorweave.algebra.field import Field, Symbols
from xorweave.algebra.matrix import inverse
from xorweave.codes.analysis.cosets import cosets
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.analysis.structure import sphere_size
from xorweave.codes.linear import LinearCode
from xorweave.common.errors import TooLargeError

from ..logic.dataflow import ZERO, Dataflow, Word, flatten, split
from ..logic.gates import any_of
from ..logic.linear import subtract
from ..logic.lookup import Lookup, require_lookup
from .base import syndrome_of
from .correction import Correction, Flagged, replaced

MAX_PATTERNS = 1 << 16
_MAX_CELLS = 1 << 26


def correct_by_table(
    flow: Dataflow,
    code: LinearCode,
    decoding: Decoding,
    word: Word,
    needed: Sequence[int],
    flagged: Flagged,
) -> Correction:
    field, patterns = code.field, error_patterns(code, decoding)
    require_lookup(code.redundancy * field.bits, len(patterns))
    syndrome = syndrome_of(flow, code, word)
    addresses = as_numbers(field, field.matmul(patterns, code.check_basis.T))
    entries = dict(zip(addresses, as_numbers(field, patterns[:, list(needed)]), strict=True))
    address = flatten(syndrome[row] for row in code.independent_checks)
    exact, width = flagged is Flagged.ALL, len(needed) * field.bits
    lookup = Lookup(flow, address, entries, width, "error", flags=exact, only_listed=not exact)
    wanted = [word[at] for at in needed]
    if field.characteristic == 2:
        suffixes = [f"_bit{bit}" for bit in range(field.bits)] if field.bits > 1 else [""]
        names = [f"fixed_{at}{suffix}" for at in needed for suffix in suffixes]
        fixed = split(lookup.flip(flatten(wanted), names), field.bits)
    else:
        fixed = subtract(flow, field, wanted, split(lookup.bits(), field.bits), "fixed")
    if exact:
        flags = lookup.flags()
    elif flagged is Flagged.EVEN:
        flags = lookup.flags_by_parity(_parity_mask(code))
    else:
        flags = any_of(flow, address, "corrected"), ZERO
    return Correction(
        replaced(word, needed, fixed), *flags, "a table of syndromes", flagged=flagged
    )


def _parity_mask(code: LinearCode) -> int:
    """For an even binary code, the independent checks that sum to the parity of the whole word."""
    on_checks = inverse(code.field, code.check_basis[:, list(code.check_positions)])
    return pack_rows(on_checks.sum(0, keepdims=True) % 2)[0]


def pattern_count(code: LinearCode, decoding: Decoding) -> int:
    """A bound on the number of `error_patterns`, without listing them."""
    order = code.field.order
    if decoding.leaders:
        return int(order**code.redundancy)
    if decoding.burst:
        return int(code.length * (order - 1) * order ** (decoding.burst - 1))
    return sphere_size(code.length, decoding.correct, order)


def error_patterns(code: LinearCode, decoding: Decoding) -> Symbols:
    """Every error pattern that the decoder corrects, the zero pattern included."""
    require_patterns(pattern_count(code, decoding), code.length)
    if decoding.leaders:
        table = cosets(code)
        wanted = np.ones_like(table.tied) if decoding.leaders == "complete" else ~table.tied
        return table.leaders().compress(wanted, axis=0)
    return patterns_on(code.field, code.length, _supports(code.length, decoding))


def require_patterns(count: int, length: int) -> None:
    if count > MAX_PATTERNS or count * length > _MAX_CELLS:
        shown = f"{count:,}" if count < 10**12 else f"over 2^{count.bit_length() - 1}"
        limit = min(MAX_PATTERNS, _MAX_CELLS // length)
        raise TooLargeError(f"its table would have {shown} error patterns; the limit is {limit:,}")


def patterns_on(field: Field, length: int, supports: Iterator[tuple[int, ...]]) -> Symbols:
    """Every pattern whose non-zero symbols stand on exactly one of the `supports`."""
    symbols = range(1, field.order)
    listed = [
        (support, values)
        for support in supports
        for values in product(symbols, repeat=len(support))
    ]
    patterns = np.zeros((len(listed), length), field.dtype)
    for pattern, (support, values) in zip(patterns, listed, strict=True):
        pattern[list(support)] = values
    return patterns


def _supports(length: int, decoding: Decoding) -> Iterator[tuple[int, ...]]:
    """Each set of positions that a correctable pattern occupies."""
    yield ()
    for weight in range(decoding.burst or decoding.correct):
        for first in range(length):
            later = range(first + 1, min(length, first + (decoding.burst or length)))
            yield from ((first, *rest) for rest in combinations(later, weight))


def as_numbers(field: Field, words: Symbols) -> list[int]:
    """Each word as it stands on a bus."""
    bits = words[:, :, None] >> np.arange(field.bits, dtype=words.dtype) & 1
    return pack_rows(bits.reshape(len(words), -1))
