"""Layered offset min-sum decoding in fixed point, and the channel that gives it soft values."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xorweave.algebra.field import Symbols
from xorweave.algebra.quasi_cyclic import QuasiCyclic
from xorweave.codes.linear import LinearCode
from xorweave.design.min_sum import MinSumRule
from xorweave.design.soft_decoding import SoftDecoding

Values = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]

_PIECE = 1 << 20  # messages held at a time, which keeps the working arrays in the cache
_LEAST_WORDS = 64


def noisy_symbols(
    bits: Symbols, decibels: ArrayLike, rate: float, random: np.random.RandomState
) -> NDArray[np.float64]:
    """The bits as received by BPSK, with +1 for a 0, in white Gaussian noise at this Eb/N0."""
    deviation = (2 * rate * 10 ** (np.asarray(decibels) / 10)) ** -0.5
    return np.asarray(1 - 2.0 * bits + deviation * random.standard_normal(bits.shape))


def quantised(symbols: NDArray[np.float64], rule: SoftDecoding) -> Values:
    """Received symbols, with +1 for a 0, as the rule's soft values: scaled, rounded and clipped."""
    scaled = np.rint(symbols * rule.unit * rule.sign_of_zero)
    return np.asarray(scaled.clip(rule.values[0], rule.values[-1]), np.int16)


class _Layer(NamedTuple):
    """Checks that are updated together.

    `positions[e, i]` is where check i has its one of circulant e. A one that H lacks is given the
    position n, and is marked in `gaps`.

    Each of the `passes` lists the circulants that are updated in it. Where a block is a sum, two
    checks share a position; if they are `shared`, the position takes both changes.
    """

    positions: NDArray[np.intp]
    passes: list[NDArray[np.intp] | slice]
    shared: bool = False
    gaps: Flags | None = None


class MinSum:
    """The min-sum decoder, for a batch of bare words."""

    def __init__(self, code: LinearCode, rule: MinSumRule) -> None:
        self._rule, self._fill = rule, code.wire.fill
        self._layers = list(_layers(code.circulants, rule))
        self._type = np.int16 if rule.total_bits(code.circulants) < 16 else np.int32

    def decode(self, values: Values) -> tuple[Flags, NDArray[np.int32], Flags]:
        """The hard decisions, the iterations used, and whether some check still fails."""
        ones = sum(layer.positions.size for layer in self._layers)
        step = max(_LEAST_WORDS, _PIECE // max(1, ones))
        starts = range(0, max(1, len(values)), step)
        pieces = [self._decode(values[start : start + step]) for start in starts]
        words, iterations, failed = map(np.concatenate, zip(*pieces, strict=True))
        return words, iterations, failed

    def _decode(self, values: Values) -> tuple[Flags, NDArray[np.int32], Flags]:
        """Decodes one piece of a batch.

        Words run along the last axis, and each leaves once it is a codeword.
        """
        words = np.zeros(values.shape, bool)
        iterations = np.zeros(len(values), np.int32)
        failed = np.zeros(len(values), bool)
        active = np.arange(len(values))
        totals: Values = np.full(
            (values.shape[1] + 1, len(values)), self._rule.largest_size, self._type
        )
        totals[:-1] = self._first_totals(values).T
        messages = [
            np.zeros((*layer.positions.shape, len(values)), self._type) for layer in self._layers
        ]
        for iteration in range(self._rule.soft.iterations + 1):
            decisions = totals < 0
            failing = np.zeros(len(active), bool)
            for layer in self._layers:
                failing |= np.logical_xor.reduce(decisions[layer.positions]).any(0)
            words[active] = decisions[:-1].T
            iterations[active] = iteration
            failed[active] = failing
            if iteration == self._rule.soft.iterations or not failing.any():
                break
            active = active[failing]
            totals = totals.compress(failing, -1)
            messages = [each.compress(failing, -1) for each in messages]
            for layer, sent in zip(self._layers, messages, strict=True):
                self._update(layer, totals, sent)
        return words, iterations, failed

    def _first_totals(self, values: Values) -> Values:
        """The soft values as a decoder takes them in."""
        if self._rule.classic:
            return values
        most = self._rule.soft.values[-1]
        sizes = (np.minimum(np.abs(values), most) * self._rule.eighths + 4) // 8
        totals: Values = np.sign(values) * sizes
        totals[:, self._fill] = most
        return totals

    def _update(self, layer: _Layer, totals: Values, sent: Values) -> None:
        """Replaces the replies that a layer has `sent`, there and in the totals."""
        for edges in layer.passes:
            incoming = totals[layer.positions] - sent
            replies = self._replies(incoming)
            if layer.gaps is not None:
                replies[layer.gaps] = 0
            if layer.shared:
                for positions, change in zip(layer.positions, replies - sent, strict=True):
                    totals[positions] += change
            else:
                totals[layer.positions[edges]] = incoming[edges] + replies[edges]
            sent[edges] = replies[edges]

    def _replies(self, incoming: Values) -> Values:
        """What each check sends back to each of its positions.

        That is the least magnitude of the other positions, less the offset, with the product of
        their signs.
        """
        most = self._rule.largest_size
        sizes = np.abs(incoming)
        before = np.full_like(sizes, most)
        after = np.full_like(sizes, most)
        for index in range(1, len(sizes)):
            before[index] = np.minimum(before[index - 1], sizes[index - 1])
            after[-1 - index] = np.minimum(after[-index], sizes[-index])
        least = np.minimum(before, after)
        floor = np.minimum(least, 1) if self._rule.keeps_one else 0
        reduced = np.maximum(least - self._rule.offset, floor)
        negative = incoming < 0
        flipped = negative ^ np.logical_xor.reduce(negative)
        return np.asarray(reduced * (1 - 2 * flipped.view(np.int8)))


def _layers(blocks: QuasiCyclic, rule: MinSumRule) -> Iterator[_Layer]:
    """The checks in the order of their updates, but for rows of circulants that are all zero."""
    size, length = blocks.size, blocks.size * blocks.columns
    order = np.array(blocks.column_order or range(length))
    for index, layer in enumerate(blocks.layers):
        if not layer:
            continue
        columns, shifts = np.array(sorted(layer)).T
        places = columns[:, None] * size + (np.arange(size) + shifts[:, None]) % size
        gaps = np.zeros(places.shape, bool)
        for row, column in blocks.missing:
            gaps |= (places == column) & (index * size + np.arange(size) == row)
        positions = np.where(gaps, length, order[places])
        rank = np.arange(len(columns)) - np.searchsorted(columns, columns)
        if rule.classic:  # the circulants of a sum take turns, lowest shift first
            yield _Layer(
                positions, [np.flatnonzero(rank == turn) for turn in range(rank.max() + 1)]
            )
            continue
        # Only with a sum does it matter that the checks are taken a few at a time.
        fold = size // rule.parallel if rank.any() else 1
        for checks in (slice(first, None, fold) for first in range(fold)):
            own_gaps = gaps[:, checks] if gaps.any() else None
            yield _Layer(positions[:, checks], [slice(None)], bool(rank.any()), own_gaps)
