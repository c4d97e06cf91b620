"""The searches behind the minimum distance.

Each has `cost(lower)`, the work of its next step given that no word is lighter than `lower`, and
`advance(lower)`, which takes that step and gives any light word it met and a new lower bound.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ...algebra import matrix as linalg
from ...algebra.field import Symbols
from ..cyclic import CyclicCode
from ..linear import LinearCode
from . import sums

_IMPOSSIBLE = 1 << 62
_CALL_COST = 3000  # the overhead of a numpy call, in cell operations
_MAX_SETS = 64
_MAX_STORED_KEYS = 1 << 23
_FILTER_BITS = 24


class _Systematic:
    """The code in systematic form, on the first information set in an order of preference."""

    def __init__(self, code: LinearCode, preference: Sequence[int]) -> None:
        self.code, field = code, code.field
        if code.dimension <= code.redundancy:
            reduced, self.positions = linalg.row_reduce(field, code.generator, preference)
            self.rest = linalg.other_positions(self.positions, code.length)
            parity = reduced[:, self.rest]
        else:
            reduced, self.rest = linalg.row_reduce(field, code.check_basis, preference[::-1])
            self.positions = linalg.other_positions(self.rest, code.length)
            parity = field.negate(reduced[:, self.positions].T)
        self.sums = sums.Sums(field, parity)

    def cost(self, weight: int) -> int:
        """The work that `lightest` takes for this weight."""
        cells = sums.cells_per_word(self.code.field, self.code.redundancy)
        return self.sums.count(weight, monic=True) * cells + _CALL_COST * self.code.dimension

    def lightest(self, weight: int, good_enough: int = 0) -> Symbols:
        """The lightest codeword whose message has this weight, or one that is `good_enough`."""
        field = self.code.field
        least, where, start = self.code.length + 1, 0, 0
        for block in self.sums.blocks(weight, monic=True):
            weights = sums.weights(field, block)
            if len(weights) and weights.min() < least:
                least, where = int(weights.min()), start + int(weights.argmin())
                if least + weight <= good_enough:
                    break
            start += len(weights)
        message = self.sums.pattern(weight, where, monic=True)
        word = np.zeros(self.code.length, field.dtype)
        word[self.positions] = message
        word[self.rest] = field.matmul(message[None], self.sums.rows)[0]
        return word


class InformationSets:
    """The search through light messages on several information sets (Brouwer and Zimmermann).

    Once every message up to weight w has been tried on an information set, each word not yet seen
    has over w symbols in that set. Disjoint sets add up to a lower bound.
    """

    def __init__(self, code: LinearCode) -> None:
        self.code = code
        self.forms = [_Systematic(code, range(code.length))]
        self.overlaps = [0]  # for each set, how many positions it shares with earlier ones
        self.done = [0]  # and the weight up to which its messages have been tried

    def weight_divisor(self) -> int:
        """A number that divides the weight of every codeword."""
        field, parity = self.code.field, self.forms[0].sums.rows
        weights = np.count_nonzero(parity, axis=1) + 1
        if field.order > 3 or (weights % field.order).any():
            return 1
        if self.code.dimension <= self.code.redundancy:
            products = field.negate(field.matmul(parity, parity.T))
            if np.array_equal(products, np.eye(len(parity))):  # self-orthogonal
                if field.order == 3:
                    return 3
                return 2 if (weights % 4).any() else 4
        return 2 if field.order == 2 else 1

    def cost(self, lower: int) -> int:
        index = self._next_set()
        return self.forms[index].cost(self.done[index] + 1)

    def advance(self, lower: int) -> tuple[Symbols, int]:
        if not self.done[0]:
            self._add_sets()
        index = self._next_set()
        self.done[index] += 1
        word = self.forms[index].lightest(self.done[index], lower)
        if self.done[index] == self.code.dimension:
            return word, self.code.length  # every word has been seen
        pairs = zip(self.done, self.overlaps, strict=True)
        return word, sum(max(0, done + 1 - overlap) for done, overlap in pairs)

    def _next_set(self) -> int:
        """The index of the set on which the next weight is to be tried."""
        # A set that overlaps the others adds nothing until the weight outgrows the overlap.
        return min(range(len(self.done)), key=lambda i: max(self.done[i] + 1, self.overlaps[i]))

    def _add_sets(self) -> None:
        """Adds sets that overlap those before them little, unless one set will do."""
        code = self.code
        if code.field.order**code.dimension <= 1 << 12 or code.dimension > 512:
            return
        used = set(self.forms[0].positions)
        while len(self.forms) < _MAX_SETS and code.length - len(used) > code.dimension // 2:
            form = _Systematic(code, sorted(range(code.length), key=used.__contains__))
            overlap = len(used.intersection(form.positions))
            if overlap > code.dimension // 2:
                return
            used.update(form.positions)
            self.forms.append(form)
            self.overlaps.append(overlap)
            self.done.append(0)


class Collisions:
    """The search that splits a word of weight w into two halves with opposite syndromes."""

    def __init__(self, code: LinearCode) -> None:
        self.code = code
        # Any word of a polynomial code can be shifted and scaled to start with a 1.
        self.anchored = isinstance(code, CyclicCode)

    @cached_property
    def sums(self) -> sums.Sums:
        columns = self.code.check_basis.T
        return sums.Sums(self.code.field, columns[1:] if self.anchored else columns)

    def cost(self, lower: int) -> int:
        if not 0 < self.code.redundancy <= 1024:
            return _IMPOSSIBLE
        stored, streamed = map(self.sums.count, self._halves(lower))
        if stored > _MAX_STORED_KEYS:
            return _IMPOSSIBLE
        cells = sums.cells_per_word(self.code.field, self.code.redundancy)
        return (30 * stored + 3 * streamed) * cells + _CALL_COST * self.code.length

    def advance(self, lower: int) -> tuple[Symbols | None, int]:
        field = self.code.field
        small, large = self._halves(lower)
        keys = np.concatenate([self._keys(block) for block in self.sums.blocks(small)])
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        for place, key in self._hits(large, keys, same=small == large and not self.anchored):
            for match in order[keys.searchsorted(key) : keys.searchsorted(key, "right")]:
                word = field.subtract(
                    self.sums.pattern(large, place), self.sums.pattern(small, int(match))
                )
                if self.anchored:
                    word = np.append(1, word).astype(field.dtype)
                if word.any() and not field.matmul(word[None], self.code.check_basis.T).any():
                    return word, lower
        return None, lower + 1

    def _halves(self, weight: int) -> tuple[int, int]:
        """The weights of the half that is stored and of the half that is streamed past it."""
        free = weight - 1 if self.anchored else weight
        return free // 2, free - free // 2

    def _hits(self, weight: int, keys: Symbols, *, same: bool) -> Iterator[tuple[int, np.uint64]]:
        """The place and key of each sum whose key is among the sorted `keys`."""
        if same:  # every sum meets itself, so only repeated keys count
            keys = keys[1:][keys[1:] == keys[:-1]]
        if not len(keys):
            return
        field, shift = self.code.field, np.uint64(64 - _FILTER_BITS)
        present = np.zeros(1 << _FILTER_BITS, bool)
        present[keys >> shift] = True
        anchor = sums.pack(field, self.code.check_basis.T[:1])
        start = 0
        for block in self.sums.blocks(weight):
            ours = self._keys(sums.add(field, block, anchor) if self.anchored else block)
            maybe = np.flatnonzero(present.take((ours >> shift).view(np.int64)))
            found = keys.take(keys.searchsorted(ours[maybe]), mode="clip") == ours[maybe]
            yield from ((start + index, ours[index]) for index in maybe[found].tolist())
            start += len(ours)

    @staticmethod
    def _keys(block: Symbols) -> Symbols:
        """A 64-bit hash of each word of a block."""
        keys = np.zeros(block.shape[1], np.uint64)
        for cells in block:
            keys ^= cells
            keys ^= keys >> np.uint64(32)
            keys *= np.uint64(0x9E3779B97F4A7C15)
        return keys


def random_information_set(
    code: LinearCode, chance: np.random.RandomState, budget: int
) -> tuple[Symbols, int]:
    """A light word found on a random information set, and the work that took."""
    form = _Systematic(code, chance.permutation(code.length).tolist())
    pivots = min(code.dimension, code.redundancy)
    reduction = pivots * (10 * _CALL_COST + pivots * sums.cells_per_word(code.field, code.length))
    weights = [1, 2] if code.dimension > 1 and form.cost(2) <= budget else [1]
    word = min(map(form.lightest, weights), key=np.count_nonzero)
    return word, reduction + 50 * code.length + sum(map(form.cost, weights))
