"""Finds the narrow range of Eb/N0 in which a long code's frames go from all wrong to all right."""

import numpy as np
from numpy.typing import NDArray

from xorweave.common import progress

from ..reference import Reference
from .error_rates import frames_lost

_WIDEST = -2.0, 14.0  # dB; no code works below -1.6
_ROUNDS = 4
_WORDS = 64  # in a round
_STEPS = 0.01, 0.02, 0.025, 0.03, 0.04, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.5, 1
_USUAL_GAPS = 12


def find_waterfall(reference: Reference, seed: int = 0) -> tuple[float, float]:
    """Round values of Eb/N0: one where soft decoding mostly fails, and one where it seldom does.

    Each word is sent at an Eb/N0 of its own. A logistic curve is fitted to which of them were lost,
    and the next round's words are spread over its slope.
    """
    chance = np.random.RandomState([seed % 2**32, 1])  # not the noise of the curve itself
    levels, lost = np.zeros(0), np.zeros(0, bool)
    low, high = _WIDEST
    with progress.task("Finding the waterfall", _ROUNDS) as advance:
        for _ in range(_ROUNDS):
            tried = np.linspace(low, high, _WORDS)
            levels = np.append(levels, tried)
            lost = np.append(lost, frames_lost(reference, tried, chance))
            middle, scale = _fitted(levels, lost)
            reach = max(4 * scale, 2 * (tried[1] - tried[0]))
            low, high = np.clip([middle - reach, middle + reach], *_WIDEST)
            advance(1)
    # On that curve, 19 frames in 20 are lost at the lowest point, and 1 in 1,000 at the highest.
    step = min(_STEPS, key=lambda step: abs(np.log(step * _USUAL_GAPS / (10 * scale))))
    lowest = round(middle / step - 0.3 * _USUAL_GAPS) * step
    return round(lowest, 6), round(lowest + _USUAL_GAPS * step, 6)


def _fitted(levels: NDArray[np.float64], lost: NDArray[np.bool_]) -> tuple[float, float]:
    """The likeliest m and s, if a frame at x dB is lost with chance 1 / (1 + exp((x - m) / s))."""
    middles, scales = np.arange(*_WIDEST, 0.01), np.geomspace(0.01, 1, 30)
    surprise = (levels - middles[:, None]) * np.where(lost, 1, -1)
    costs = np.array([np.logaddexp(0, surprise / scale).sum(1) for scale in scales])
    scale, middle = np.unravel_index(costs.argmin(), costs.shape)
    return float(middles[middle]), float(scales[scale])
