"""Layered offset min-sum decoding in fixed point, and the channel that gives it soft values."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xorweave.algebra.field import Symbols
from xorweave.codes.linear import LinearCode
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
    """The checks of one row of circulants, which are updated together.

    `positions[e, i]` is where check i of the layer has its one number e.

    Where a block is a sum of circulants, two checks of the layer share a position. The circulants
    then take `turns`, lowest shift first, so that no position is updated twice at once.
    """

    positions: NDArray[np.intp]
    turns: list[NDArray[np.intp]]


class MinSum:
    """The min-sum decoder, for a batch of bare words."""

    def __init__(self, code: LinearCode, rule: SoftDecoding) -> None:
        self._rule = rule
        self._layers = list(_layers(code))
        heaviest = max(map(len, code.checks.columns))
        fits_16_bits = ((heaviest + 1) << rule.llr_bits) < (1 << 15)
        self._type = np.int16 if fits_16_bits else np.int32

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
        totals: Values = np.array(values.T, self._type, order="C")
        messages = [
            np.zeros((*layer.positions.shape, len(values)), self._type) for layer in self._layers
        ]
        for iteration in range(self._rule.iterations + 1):
            decisions = totals < 0
            failing = np.zeros(len(active), bool)
            for layer in self._layers:
                failing |= np.logical_xor.reduce(decisions[layer.positions]).any(0)
            words[active] = decisions.T
            iterations[active] = iteration
            failed[active] = failing
            if iteration == self._rule.iterations or not failing.any():
                break
            active = active[failing]
            totals = totals.compress(failing, -1)
            messages = [each.compress(failing, -1) for each in messages]
            for layer, sent in zip(self._layers, messages, strict=True):
                for turn in layer.turns:
                    incoming = totals[layer.positions] - sent
                    sent[turn] = self._replies(incoming)[turn]
                    totals[layer.positions[turn]] = incoming[turn] + sent[turn]
        return words, iterations, failed

    def _replies(self, incoming: Values) -> Values:
        """What each check sends back to each of its positions.

        That is the least magnitude of the other positions, less the offset, with the product of
        their signs. The offset never takes a magnitude down to zero.
        """
        most = self._rule.values[-1]
        sizes = np.abs(incoming)
        before = np.full_like(sizes, most)
        after = np.full_like(sizes, most)
        for index in range(1, len(sizes)):
            before[index] = np.minimum(before[index - 1], sizes[index - 1])
            after[-1 - index] = np.minimum(after[-index], sizes[-index])
        least = np.minimum(before, after)
        reduced = np.maximum(least - self._rule.offset, np.minimum(least, 1))
        negative = incoming < 0
        flipped = negative ^ np.logical_xor.reduce(negative)
        return np.asarray(reduced * (1 - 2 * flipped.view(np.int8)))


def _layers(code: LinearCode) -> Iterator[_Layer]:
    """The code's layers, but for rows of circulants that are all zero."""
    size, rows = code.circulants.size, code.checks.rows
    for top in range(0, len(rows), size):
        if not rows[top]:
            continue
        by_shift = [
            sorted(row, key=lambda at: (at // size, (at - index) % size))
            for index, row in enumerate(rows[top : top + size])
        ]
        positions = np.array(by_shift).T
        blocks = positions[:, 0] // size
        rank = np.arange(len(blocks)) - np.searchsorted(blocks, blocks)
        yield _Layer(positions, [np.flatnonzero(rank == turn) for turn in range(rank.max() + 1)])
