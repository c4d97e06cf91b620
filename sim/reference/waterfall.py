"""Finds the narrow range of Eb/N0 in which a code's frames go from all wrong to all right."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xorweave.common import progress

from .codec import Reference
from .soft import noisy_symbols, quantised

_WIDEST = -2.0, 14.0  # dB; no code works below -1.6
_ROUNDS = 4
_STEPS = 0.01, 0.02, 0.025, 0.03, 0.04, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.5, 1
_USUAL_GAPS = 12


class Waterfall(NamedTuple):
    """A frame at x dB is lost with a chance of 1 / (1 + exp((x - `middle`) / `scale`))."""

    middle: float
    scale: float

    def round_ends(self) -> tuple[float, float]:
        """Round values of Eb/N0, at which about 19 frames in 20 are lost, and 1 in 1,000."""
        step = min(_STEPS, key=lambda step: abs(np.log(step * _USUAL_GAPS / (10 * self.scale))))
        lowest = round(self.middle / step - 0.3 * _USUAL_GAPS) * step
        return round(lowest, 6), round(lowest + _USUAL_GAPS * step, 6)


def find_waterfall(reference: Reference, seed: int = 0, words: int = 64) -> Waterfall:
    """The waterfall of soft decoding, from a few rounds of so many words.

    Each word is sent at an Eb/N0 of its own. A logistic curve is fitted to which of them were lost,
    and the next round's words are spread over its slope.
    """
    chance = np.random.RandomState([seed % 2**32, 1])  # not the noise of the curve itself
    levels, lost = np.zeros(0), np.zeros(0, bool)
    low, high = _WIDEST
    with progress.task("Finding the waterfall", _ROUNDS) as advance:
        for _ in range(_ROUNDS):
            tried = np.linspace(low, high, words)
            levels = np.append(levels, tried)
            lost = np.append(lost, _frames_lost(reference, tried, chance))
            middle, scale = _fitted(levels, lost)
            reach = max(4 * scale, 1.5 * (tried[1] - tried[0]))
            low, high = np.clip([middle - reach, middle + reach], *_WIDEST)
            advance(1)
    return Waterfall(middle, scale)


def _frames_lost(
    reference: Reference, decibels: NDArray[np.float64], chance: np.random.RandomState
) -> NDArray[np.bool_]:
    """Sends a word at each Eb/N0, and says which of them soft decoding gets wrong."""
    code = reference.code
    messages = chance.randint(2, size=(len(decibels), code.message_length)).astype(np.uint8)
    rate = code.message_length / code.wire_length
    symbols = noisy_symbols(reference.encode(messages), decibels[:, None], rate, chance)
    decoded = reference.decode_soft(quantised(symbols, reference.soft_decoding))
    return np.asarray((decoded.message != messages).any(1))


def _fitted(levels: NDArray[np.float64], lost: NDArray[np.bool_]) -> Waterfall:
    """The likeliest curve, given which of the frames at these levels were lost."""
    middles, scales = np.arange(*_WIDEST, 0.01), np.geomspace(0.01, 1, 30)
    surprise = (levels - middles[:, None]) * np.where(lost, 1, -1)
    costs = np.array([np.logaddexp(0, surprise / scale).sum(1) for scale in scales])
    scale, middle = np.unravel_index(costs.argmin(), costs.shape)
    return Waterfall(float(middles[middle]), float(scales[scale]))
