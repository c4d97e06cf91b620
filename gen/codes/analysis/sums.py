"""Fast enumeration of the sums of a few rows of a matrix."""

from collections.abc import Iterator
from math import comb

import numpy as np

from ...algebra.field import Field, Symbols

_BLOCK_CELLS = 1 << 19


def pack(field: Field, words: Symbols) -> Symbols:
    """A block: an array with a column for each word. Binary words take 64 symbols to a cell."""
    if field.order > 2:
        return np.ascontiguousarray(words.T)
    length = words.shape[1]
    padding = -length % 64 if length else 64  # an empty word still takes a cell
    padded = np.pad(words, ((0, 0), (0, padding)))
    cells = np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64)
    return np.ascontiguousarray(cells.T)


def add(field: Field, block: Symbols, column: Symbols) -> Symbols:
    """The block with a packed word added to each of its words."""
    return block ^ column if field.characteristic == 2 else field.add(block, column)


def weights(field: Field, block: Symbols) -> Symbols:
    """The weight of each word of a block."""
    counts = np.bitwise_count(block) if field.order == 2 else block != 0
    return np.asarray(counts[0] if len(counts) == 1 else counts.sum(0, np.uint16))


def cells_per_word(field: Field, length: int) -> int:
    """About how much work one word of a block is."""
    if field.order == 2:
        return max(1, -(-length // 64))
    return max(1, length // 4 if field.characteristic == 2 else 2 * length * field.degree**2)


class Sums:
    """The sums of a few rows of a matrix, each row with a non-zero factor.

    A sum's `weight` is its number of rows. The sums of one weight are ordered by their last row and
    that row's factor. With `monic` that factor is always 1, which leaves out the multiples of each
    sum.
    """

    def __init__(self, field: Field, rows: Symbols) -> None:
        self.field, self.rows = field, rows
        self._packed = pack(field, rows)
        self._stored = {0: np.zeros((len(self._packed), 1), self._packed.dtype)}

    def count(self, weight: int, below: int | None = None, *, monic: bool = False) -> int:
        """The number of sums of this weight, among the rows before `below` if that is given."""
        rows = len(self.rows) if below is None else below
        free_factors = weight - 1 if monic and weight > 0 else weight
        return int(comb(rows, weight) * (self.field.order - 1) ** free_factors)

    def blocks(self, weight: int, *, monic: bool = False) -> Iterator[Symbols]:
        """All the sums of this weight, in order, a block at a time."""
        if monic and weight and self.field.order > 2:
            return self._extend(weight, len(self.rows), top_factor=1)
        return self._blocks(weight, len(self.rows))

    def pattern(self, weight: int, index: int, *, monic: bool = False) -> Symbols:
        """The factors of the rows in the sum at `index`."""
        factors = np.zeros(len(self.rows), self.field.dtype)
        last = len(self.rows)
        for left in range(weight, 0, -1):
            while self.count(left, last, monic=monic) > index:
                last -= 1
            index -= self.count(left, last, monic=monic)
            factor, index = divmod(index, self.count(left - 1, last))
            factors[last] = factor + 1
            monic = False  # only the last row's factor is fixed
        return factors

    def _blocks(self, weight: int, below: int) -> Iterator[Symbols]:
        """The sums among the rows before `below`. A weight that fits one block is kept."""
        top = self.field.order - 1
        if weight not in self._stored and self.count(weight) * len(self._packed) <= _BLOCK_CELLS:
            parts = [self._stored[0][:, :0], *self._extend(weight, len(self.rows), top)]
            self._stored[weight] = np.hstack(parts)
        if weight in self._stored:
            yield self._stored[weight][:, : self.count(weight, below)]
        else:
            yield from self._extend(weight, below, top)

    def _extend(self, weight: int, below: int, top_factor: int) -> Iterator[Symbols]:
        """The same sums, made by adding a last row, times 1 to `top_factor`, to lighter ones."""
        if weight == 1:
            factors = np.arange(1, top_factor + 1)
            step = max(1, _BLOCK_CELLS // max(1, len(self._packed) * top_factor))
            for start in range(0, below, step):
                rows = self._packed[:, start : min(below, start + step)]
                block = rows if top_factor == 1 else self.field.multiply(rows[:, :, None], factors)
                yield block.reshape(len(rows), rows.shape[1] * top_factor)
            return
        for last in range(weight - 1, below):
            row = self._packed[:, last, None]
            for factor in range(1, top_factor + 1):
                multiple = row if factor == 1 else self.field.multiply(row, factor)
                for block in self._blocks(weight - 1, last):
                    yield add(self.field, block, multiple)
