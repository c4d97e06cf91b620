"""Syndrome-table decoding, and the standard array."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.field import Symbols
from xorweave.algebra.matrix import all_words, word_numbers
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.analysis.structure import sphere_size
from xorweave.codes.linear import LinearCode
from xorweave.common.errors import TooLargeError

from . import encoding

MAX_PATTERNS = 1 << 22
MAX_ARRAY_WORDS = 1 << 16
_MAX_CELLS = 1 << 28
_DIRECT_INDEX = 1 << 20
_DENSE_CELLS = 1 << 24


class _Patterns(NamedTuple):
    """Error patterns of one weight, in lexicographic order."""

    positions: NDArray[np.int32]
    values: Symbols
    syndromes: Symbols

    def where(self, chosen: Symbols) -> "_Patterns":
        return _Patterns._make(part[chosen] for part in self)


def pattern_count(code: LinearCode, decoding: Decoding) -> int:
    """The number of patterns in a code's table. For bursts it is a little too high."""
    order = code.field.order
    if decoding.leaders:
        return int(order ** min(code.redundancy, 64))
    if decoding.burst:
        return int(1 + code.length * (order - 1) * order ** (decoding.burst - 1))
    return sphere_size(code.length, min(decoding.correct, 64), order)


def has_room(code: LinearCode, patterns: int) -> bool:
    """Whether a table of so many patterns is within the limits."""
    return patterns <= MAX_PATTERNS and patterns * code.redundancy <= _MAX_CELLS


class SyndromeTable:
    """A locator that looks each word's syndrome up in a table of error patterns.

    The rows are the patterns, lightest first. A syndrome is looked up by its key, which is a number
    if it fits in one, and otherwise its bytes. The table takes no erasures.
    """

    def __init__(self, code: LinearCode, decoding: Decoding) -> None:
        self.code, self.decoding = code, decoding
        self._require_room(pattern_count(code, decoding))
        self._columns = np.ascontiguousarray(code.check_basis.T)
        self._groups = list(self._leaders() if decoding.leaders else self._light_patterns())
        keys = np.concatenate([self._keys(group.syndromes) for group in self._groups])
        self._order = np.argsort(keys)
        self._sorted_keys = keys[self._order]

    def __call__(self, words: Symbols, erased: Symbols) -> tuple[Symbols, NDArray[np.bool_]]:
        keys = self._word_keys(words)
        rows = self._rows(keys) if self._index is None else self._index.take(keys)
        if self._dense is None:
            errors = self._expand(rows)
        else:
            errors = self._dense.take(rows, 0, mode="clip")  # -1 becomes row 0, of no errors
        return errors, rows < 0

    def patterns(self) -> Symbols:
        """All the error patterns of the table, one to a row."""
        self._require_room(len(self._order) * self.code.length // 16)
        return self._expand(np.arange(len(self._order)))

    def _word_keys(self, words: Symbols) -> Symbols:
        """The key of each word's syndrome."""
        if self._byte_keys is None:
            return self._keys(self.code.field.matmul(words, self._columns))
        size = len(self._byte_keys)
        spare = 8 * size - self.code.length
        # Packing all rows as one is many times quicker than packing each.
        packed = np.packbits(np.pad(words, ((0, 0), (0, spare))) if spare else words)
        places = packed.reshape(-1, size).T.astype(np.intp, "C") + 256 * np.arange(size)[:, None]
        return np.asarray(np.bitwise_xor.reduce(self._byte_keys.take(places)))

    @cached_property
    def _byte_keys(self) -> Symbols | None:
        """For a binary code, `[i, v]` is the key of the word whose only byte, the i-th, is v."""
        field = self.code.field
        if field.order > 2 or self.code.redundancy >= 63:
            return None
        columns = np.pad(self._keys(self._columns), (0, -self.code.length % 8)).reshape(-1, 1, 8)
        return np.asarray(np.bitwise_xor.reduce(columns * all_words(field, 8), 2))

    def _rows(self, keys: Symbols) -> NDArray[np.intp]:
        """The table row of each syndrome, or -1."""
        places = self._sorted_keys.searchsorted(keys).clip(max=len(self._order) - 1)
        return np.where(self._sorted_keys[places] == keys, self._order[places], -1)

    @cached_property
    def _index(self) -> NDArray[np.intp] | None:
        """The table row for every possible key, if there are few enough keys."""
        count = self.code.field.order ** min(self.code.redundancy, 64)
        return self._rows(np.arange(count)) if count <= _DIRECT_INDEX else None

    @cached_property
    def _dense(self) -> Symbols | None:
        """All the patterns written out, if they are few enough."""
        return self.patterns() if len(self._order) * self.code.length <= _DENSE_CELLS else None

    def _expand(self, rows: NDArray[np.intp]) -> Symbols:
        """The error patterns of these table rows. Row -1 gives no errors."""
        errors = np.zeros((len(rows), self.code.length), self.code.field.dtype)
        start = 0
        for positions, values, _ in self._groups:
            words = np.flatnonzero((rows >= start) & (rows < start + len(values)))
            errors[words[:, None], positions[rows[words] - start]] = values[rows[words] - start]
            start += len(values)
        return errors

    def _keys(self, syndromes: Symbols) -> Symbols:
        if self.code.redundancy * self.code.field.bits < 63:
            return word_numbers(self.code.field, syndromes)
        rows = np.ascontiguousarray(syndromes)
        return rows.view(f"V{rows.shape[1] * rows.itemsize}")[:, 0]

    def _zero(self) -> _Patterns:
        dtype = self.code.field.dtype
        syndrome = np.zeros((1, self.code.redundancy), dtype)
        return _Patterns(np.zeros((1, 0), np.int32), np.zeros((1, 0), dtype), syndrome)

    def _light_patterns(self) -> Iterator[_Patterns]:
        """The patterns that a bounded or a burst decoder corrects, weight by weight."""
        patterns = self._zero()
        yield patterns
        for _ in range(self.decoding.burst or self.decoding.correct):
            patterns = self._heavier(patterns)
            yield patterns

    def _leaders(self) -> Iterator[_Patterns]:
        """The coset leaders, weight by weight.

        Taking the last symbol off a lightest word of its coset leaves a lightest word.
        """
        covered = np.zeros(pattern_count(self.code, self.decoding), bool)
        patterns = self._zero()
        while True:
            patterns = patterns.where(~covered[self._keys(patterns.syndromes)])
            keys, firsts, counts = np.unique(
                self._keys(patterns.syndromes), return_index=True, return_counts=True
            )
            covered[keys] = True
            if self.decoding.leaders == "complete":
                patterns = patterns.where(np.sort(firsts))
                yield patterns
            else:
                yield patterns.where(np.sort(firsts[counts == 1]))
            if covered.all():
                return
            patterns = self._heavier(patterns)

    def _heavier(self, patterns: _Patterns) -> _Patterns:
        """Each pattern with one more error after its last."""
        field, length = self.code.field, self.code.length
        count, weight = patterns.positions.shape
        last = patterns.positions[:, -1] if weight else np.full(count, -1)
        limit = np.full(count, length - 1)
        if self.decoding.burst and weight:
            limit = np.minimum(limit, patterns.positions[:, 0] + self.decoding.burst - 1)
        choices = (limit - last) * (field.order - 1)
        self._require_room(int(choices.sum()) // 4)
        parent = np.repeat(np.arange(count), choices)
        first_child = choices.cumsum() - choices
        choice = np.arange(len(parent)) - first_child[parent]
        back, value = np.divmod(choice, field.order - 1)
        position = (limit[parent] - back).astype(np.int32)
        value = (value + 1).astype(field.dtype)
        added = field.multiply(self._columns[position], value[:, None])
        return _Patterns(
            np.column_stack([patterns.positions[parent], position]),
            np.column_stack([patterns.values[parent], value]),
            field.add(patterns.syndromes[parent], added),
        )

    def _require_room(self, count: int) -> None:
        if not has_room(self.code, count):
            raise TooLargeError(
                f"the syndrome table would have about 2^{count.bit_length() - 1} entries of "
                f"{self.code.redundancy} symbols; the limits are 2^22 entries and 2^28 symbols. "
                "Lower --correct, or try --decoder majority or algebraic"
            )


def standard_array(code: LinearCode) -> Symbols:
    """Every word of the space: a row for each coset leader, and a column for each codeword."""
    if code.field.order ** min(code.length, 64) > MAX_ARRAY_WORDS:
        raise TooLargeError(
            f"the standard array has {code.field.order}^{code.length} words, and the limit is "
            f"{MAX_ARRAY_WORDS:,}; the syndrome table says the same in less room"
        )
    leaders = SyndromeTable(code, Decoding(leaders="complete")).patterns()
    codewords = encoding.encode(code, all_words(code.field, code.dimension)[:, ::-1])
    return code.field.add(leaders[:, None], codewords)
