"""Exact error probabilities on the q-ary symmetric channel.

Each symbol is wrong with probability p, and then takes any other value with equal chance.
"""

from collections import Counter
from math import comb
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import InputError
from ..composite import InterleavedCode, by_word
from ..constructions import as_sent
from ..linear import LinearCode
from .cosets import cosets
from .decoding import Decoding, DecodingOptions, choose_decoding
from .weights import weight_distribution

Probabilities = NDArray[np.float64]


def undetected_error_probability(code: LinearCode, p: ArrayLike) -> Probabilities:
    """The chance that the channel turns a codeword into another."""
    if code.wire.left_out:
        code = as_sent(code)
    counts = weight_distribution(code)
    shares = [
        count / _pattern_count(code, weight) if count else 0 for weight, count in enumerate(counts)
    ]
    return _expectation(np.array([0, *shares[1:]]), p)


def decoding_error_probability(
    code: LinearCode, p: ArrayLike, **options: Unpack[DecodingOptions]
) -> Probabilities:
    """The chance that the decoder does not give back the word that was sent, flagged or not."""
    decoding = choose_decoding(code, **options)
    if isinstance(code, InterleavedCode) and decoding.is_bounded:
        logarithm = np.zeros(np.shape(p))
        for left_out, count in Counter(map(len, by_word(code, code.wire.left_out))).items():
            weights = np.arange(code.base.length - left_out + 1)
            each = _expectation((weights > decoding.correct).astype(float), p)
            with np.errstate(divide="ignore"):
                logarithm += count * np.log1p(-each)
        return np.asarray(-np.expm1(logarithm))
    failing = np.ones(_sent(code) + 1)
    for weight, count in enumerate(_corrected_patterns(code, decoding)):
        failing[weight] = (_pattern_count(code, weight) - count) / _pattern_count(code, weight)
    return _expectation(failing, p)


def _sent(code: LinearCode) -> int:
    return code.length - len(code.wire.left_out)


def _pattern_count(code: LinearCode, weight: int) -> int:
    """The number of error patterns of this weight, in the positions that are sent."""
    return int(comb(_sent(code), weight) * (code.field.order - 1) ** weight)


def _corrected_patterns(code: LinearCode, decoding: Decoding) -> list[int]:
    """How many error patterns of each weight the decoder takes off."""
    if decoding.leaders:
        table = cosets(code)
        weights = table.weights[~table.tied] if decoding.leaders == "incomplete" else table.weights
        return [int(count) for count in np.bincount(weights)]
    if not decoding.burst:
        return [_pattern_count(code, weight) for weight in range(decoding.correct + 1)]
    counts = [1, _pattern_count(code, 1)]
    for weight in range(2, decoding.burst + 1):
        spans = range(weight, decoding.burst + 1)
        supports = sum((_sent(code) - span + 1) * comb(span - 2, weight - 2) for span in spans)
        counts.append(supports * (code.field.order - 1) ** weight)
    return counts


def _expectation(by_weight: Probabilities, p: ArrayLike) -> Probabilities:
    """The mean of `by_weight[errors]`, through logarithms so that long words do not underflow."""
    rates = np.asarray(p, float)[..., None]
    if not ((rates >= 0) & (rates <= 1)).all():
        raise InputError(f"an error probability must be from 0 to 1, not {p!r}")
    length = len(by_weight) - 1
    weights = np.arange(length + 1)
    log_ways = np.append(0, np.log((length - weights[:-1]) / weights[1:]).cumsum())
    with np.errstate(divide="ignore", invalid="ignore"):
        wrong = np.where(weights > 0, weights * np.log(rates), 0)
        right = np.where(weights < length, (length - weights) * np.log1p(-rates), 0)
    return np.asarray(np.minimum(np.exp(log_ways + wrong + right) @ by_weight, 1))
