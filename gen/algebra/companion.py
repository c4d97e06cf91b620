"""A basis in which a square matrix over GF(2) is sparse. A vector or a row is an integer."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import xor

from .bits import set_bits

_TRIES = 12


def companion_basis(rows: Sequence[int]) -> list[int]:
    """Chains v, vM, vM^2, ... that span the space.

    In this basis M shifts along each chain, and only a chain's last vector goes anywhere else:
    where it can be arranged, which is nearly always, just into its own chain.
    """
    basis: list[int] = []
    while len(basis) < len(rows):
        span = _Span(basis)
        starts = [1 << place for place in range(len(rows)) if span.reduced(1 << place)[0]]
        # One unit vector will do for a shift register; a sum of many suits any other matrix.
        tries = [starts[0], starts[-1], *(_mixed(starts, seed) for seed in range(_TRIES))]
        chain = max((_chain(rows, start, basis) for start in tries), key=len)
        basis += _closed(rows, chain, basis)
    return basis


def _times(vector: int, rows: Sequence[int]) -> int:
    return reduce(xor, (rows[place] for place in set_bits(vector)), 0)


def _mixed(vectors: Sequence[int], seed: int) -> int:
    picks = pow(5, 1000 + 97 * seed + len(vectors), 1 << len(vectors) + 16) >> 16
    return _times(picks, vectors)


class _Span:
    def __init__(self, vectors: Iterable[int]) -> None:
        self._by_top: dict[int, tuple[int, int]] = {}
        self._count = 0
        for vector in vectors:
            self.add(vector)

    def reduced(self, vector: int) -> tuple[int, int]:
        """What is left of it, which is zero if it lies within; and which vectors were taken off."""
        taken = 0
        while vector.bit_length() in self._by_top:
            row, parts = self._by_top[vector.bit_length()]
            vector, taken = vector ^ row, taken ^ parts
        return vector, taken

    def add(self, vector: int) -> bool:
        left, taken = self.reduced(vector)
        if left:
            self._by_top[left.bit_length()] = left, taken | 1 << self._count
        self._count += 1
        return bool(left)


def _chain(rows: Sequence[int], start: int, basis: Sequence[int]) -> list[int]:
    span, chain = _Span(basis), []
    while span.add(start):
        chain.append(start)
        start = _times(start, rows)
    return chain


def _closed(rows: Sequence[int], chain: list[int], basis: list[int]) -> list[int]:
    """The chain from another start, such that its end leads back into itself alone."""
    _, parts = _Span(basis + chain).reduced(_times(chain[-1], rows))
    stray, polynomial = _times(parts & (1 << len(basis)) - 1, basis), parts >> len(basis)
    if not stray:
        return chain

    def at_matrix(vector: int) -> int:
        total = vector
        for power in reversed(range(len(chain))):
            total = _times(total, rows) ^ vector * (polynomial >> power & 1)
        return total

    left, offset = _Span(map(at_matrix, basis)).reduced(stray)
    return chain if left else _chain(rows, chain[0] ^ _times(offset, basis), basis)
