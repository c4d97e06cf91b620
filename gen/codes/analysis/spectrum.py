"""The distances of a convolutional code, from its detours: paths that leave state zero once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..convolutional import ConvolutionalCode

_FAR = 1 << 30
_DEEPEST = 1024


class SpectrumTerm(NamedTuple):
    """The detours of one weight, and the message bits that are set in all of them together.

    A punctured code's counts are summed over the steps of its `pattern` at which they can start.
    """

    distance: int
    paths: int
    bit_errors: int


@lru_cache(maxsize=64)
def free_distance(code: ConvolutionalCode) -> int:
    """The least weight of a detour."""
    return _lightest(code, reach=1)[0]


@lru_cache(maxsize=64)
def usual_traceback(code: ConvolutionalCode) -> int:
    """A depth at which a Viterbi decoder loses little by tracing back from an arbitrary state.

    That state may be behind the best by about the free distance. So this is the depth at which
    every path that is still away from state zero weighs twice that.
    """
    return min(_DEEPEST, -(-_lightest(code, reach=2)[1] // 8) * 8)


def _lightest(code: ConvolutionalCode, reach: int) -> tuple[int, int]:
    """The free distance, and the steps until every open detour weighs `reach` times as much."""
    states = 1 << code.memory
    least = np.full((len(code.pattern), states), _FAR)
    least[:, 0] = 0
    distance, steps = _FAR, 0
    while least.min() < min(_FAR, reach * distance):
        branches = np.tile(least, 2) + code.weights
        branches[:, 0] = _FAR
        least = np.roll(branches.reshape(-1, states, 2).min(2), 1, 0)
        distance = min(distance, int(least[:, 0].min()))
        least[:, 0] = _FAR
        steps += 1
    return distance, steps


def distance_spectrum(code: ConvolutionalCode, terms: int = 5) -> list[SpectrumTerm]:
    """The detours of the lowest `terms` weights from the free distance up, if they have any."""
    states, size = 1 << code.memory, free_distance(code) + terms
    # Counts by phase, state and weight: of the paths, and of their message bits.
    counts = np.zeros((2, len(code.pattern), states, size), np.int64)
    counts[0, :, 0, 0] = 1
    ended = np.zeros((2, size), np.int64)
    while counts.any():
        branches = np.tile(counts, (2, 1))
        branches[1, :, states:] += branches[0, :, states:]
        branches[:, :, 0] = 0
        heavier = np.zeros_like(branches)
        for weight in range(min(size, len(code.generators) + 1)):
            chosen = code.weights == weight
            heavier[:, chosen, weight:] = branches[:, chosen, : size - weight]
        counts = np.roll(heavier[:, :, ::2] + heavier[:, :, 1::2], 1, 1)
        ended += counts[:, :, 0].sum(1)
        counts[:, :, 0] = 0
    return [SpectrumTerm(at, *each) for at, each in enumerate(ended.T.tolist()) if each[0]]
