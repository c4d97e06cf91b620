"""A basis in which a square matrix over GF(2) is sparse. A vector or a row is an integer."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import xor

from .bits import set_bits

_TRIES = 12


def companion_basis(rows: Sequence[int]) -> list[int]:
    """A basis made of chains v, vM, vM^2, ..., where M is the matrix with these rows.

    In this basis M shifts along each chain, and only a chain's last vector goes anywhere else:
    where it can be arranged, which is nearly always, just into its own chain.
    """
    basis: list[int] = []
    while len(basis) < len(rows):
        span = _Span(basis)
        units = (1 << place for place in range(len(rows)))
        starts = [unit for unit in units if unit not in span]
        # One unit vector will do for a shift register; a sum of many suits any other matrix.
        tries = [starts[0], starts[-1], *(_random_sum(starts, seed) for seed in range(_TRIES))]
        chain = max((_chain(rows, start, basis) for start in tries), key=len)
        basis += _closed_chain(rows, chain, basis)
    return basis


def _times(vector: int, rows: Sequence[int]) -> int:
    """The vector times the matrix: the sum of the rows that its bits select."""
    return reduce(xor, (rows[place] for place in set_bits(vector)), 0)


def _random_sum(vectors: Sequence[int], seed: int) -> int:
    """The sum of about half of the vectors, chosen by the middle bits of a power of 5."""
    picks = pow(5, 1000 + 97 * seed + len(vectors), 1 << len(vectors) + 16) >> 16
    return _times(picks, vectors)


class _Span:
    """The space that some vectors span, kept in echelon form."""

    def __init__(self, vectors: Iterable[int]) -> None:
        self._by_top: dict[int, tuple[int, int]] = {}
        self._count = 0
        for vector in vectors:
            self.add(vector)

    def __contains__(self, vector: int) -> bool:
        left, _ = self.reduced(vector)
        return not left

    def reduced(self, vector: int) -> tuple[int, int]:
        """What is left of a vector after elimination, and a mask of the vectors taken off it.

        Nothing is left exactly when it lies in the span.
        """
        taken = 0
        while vector.bit_length() in self._by_top:
            row, parts = self._by_top[vector.bit_length()]
            vector, taken = vector ^ row, taken ^ parts
        return vector, taken

    def add(self, vector: int) -> bool:
        """Adds a vector, and tells whether that made the span larger."""
        left, taken = self.reduced(vector)
        if left:
            self._by_top[left.bit_length()] = left, taken | 1 << self._count
        self._count += 1
        return bool(left)


def _chain(rows: Sequence[int], start: int, basis: Sequence[int]) -> list[int]:
    """The vectors start, start M, ..., while they are independent of `basis` and each other."""
    span, chain = _Span(basis), []
    while span.add(start):
        chain.append(start)
        start = _times(start, rows)
    return chain


def _closed_chain(rows: Sequence[int], chain: list[int], basis: list[int]) -> list[int]:
    """The chain moved to a start from which its end leads back into itself alone.

    If there is no such start, the chain stays as it is.
    """
    _, parts = _Span(basis + chain).reduced(_times(chain[-1], rows))
    # The vector after the last is a sum of this chain's vectors, and of stray earlier ones.
    polynomial, earlier = divmod(parts, 1 << len(basis))
    stray = _times(earlier, basis)
    if not stray:
        return chain

    def at_matrix(vector: int) -> int:
        """The vector times the chain's polynomial in M, by Horner's rule."""
        total = vector
        for power in reversed(range(len(chain))):
            total = _times(total, rows)
            if polynomial >> power & 1:
                total ^= vector
        return total

    left, offset = _Span(map(at_matrix, basis)).reduced(stray)
    return chain if left else _chain(rows, chain[0] ^ _times(offset, basis), basis)
