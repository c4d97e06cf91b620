"""Error rates: on a symmetric channel, exact and simulated; in Gaussian noise, simulated."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from xorweave.algebra.field import Symbols
from xorweave.codes.analysis.decoding import DecodingOptions
from xorweave.codes.analysis.error_probability import (
    decoding_error_probability,
    undetected_error_probability,
)
from xorweave.codes.linear import LinearCode
from xorweave.common import progress
from xorweave.common.errors import InputError, TooLargeError, require_range

from ..reference import Reference
from ..reference.soft import noisy_symbols, quantised

_Z = 1.959964  # for 95 % confidence
_ENOUGH_FAILURES = 400
_BATCH_SYMBOLS = 1 << 18


@dataclass(frozen=True)
class Point:
    """The error rates on a symmetric channel whose symbols are wrong with probability `p`.

    `low` to `high` is Wilson's 95 % interval for `simulated`. `undetected` is None where the weight
    enumerator is out of reach. `symbol_errors` is the simulated share of message symbols that come
    out wrong.
    """

    p: float
    decoding_error: float
    undetected: float | None
    simulated: float
    low: float
    high: float
    symbol_errors: float
    words: int


def error_rates(
    code: LinearCode,
    probabilities: ArrayLike,
    *,
    words: int = 20_000,
    seed: int = 0,
    **options: Unpack[DecodingOptions],
) -> list[Point]:
    """The error rates of a code on a symmetric channel, at each probability.

    Each point simulates up to `words` words, and stops once it has seen enough failures.
    """
    require_range("the number of words", words, 1, 10**9)
    code = code.bare().with_wire(unsent=code.wire.unsent)
    rates = np.atleast_1d(np.asarray(probabilities, float))
    exact = decoding_error_probability(code, rates, **options).tolist()
    undetected: list[float | None] = [None] * len(rates)
    with suppress(TooLargeError):
        undetected = undetected_error_probability(code, rates).tolist()
    reference, chance, points = Reference(code, **options), np.random.RandomState(seed % 2**32), []
    with progress.task("Simulating the channel", len(rates)) as advance:
        for p, failing, unseen in zip(rates.tolist(), exact, undetected, strict=True):
            sent, failures, wrong = _simulate(reference, p, words, chance)
            low, high = wilson_interval(failures, sent)
            share = wrong / sent / code.dimension
            points.append(
                Point(
                    p=p,
                    decoding_error=failing,
                    undetected=unseen,
                    simulated=failures / sent,
                    low=low,
                    high=high,
                    symbol_errors=share,
                    words=sent,
                )
            )
            advance(1)
    return points


def _simulate(
    reference: Reference, p: float, most: int, chance: np.random.RandomState
) -> tuple[int, int, int]:
    """Counts the words sent, the words that failed, and the wrong message symbols."""
    code, field = reference.code, reference.code.field
    sent = failures = wrong = 0
    while sent < most and failures < _ENOUGH_FAILURES:
        count = min(most - sent, max(16, _BATCH_SYMBOLS // code.length))
        messages = chance.randint(field.order, size=(count, code.dimension))
        codewords = reference.encode(messages)
        wrong_places = chance.rand(*codewords.shape) < p
        errors = wrong_places * chance.randint(1, field.order, codewords.shape)
        decoded = reference.decode(field.add(codewords, errors))
        failures += int((decoded.codeword != codewords).any(1).sum())
        wrong += int((decoded.message != messages).sum())
        sent += count
    return sent, failures, wrong


@dataclass(frozen=True)
class AwgnPoint:
    """The error rates in Gaussian noise at one Eb/N0, each with its 95 % interval.

    A frame is wrong if any bit of its message is. `iterations` is their mean, and None for hard
    decisions.
    """

    ebn0_db: float
    fer: float
    fer_low: float
    fer_high: float
    ber: float
    ber_low: float
    ber_high: float
    frame_errors: int
    words: int
    iterations: float | None


def awgn_error_rates(
    reference: Reference,
    decibels: ArrayLike,
    *,
    soft: bool = True,
    words: int = 20_000,
    seed: int = 0,
) -> list[AwgnPoint]:
    """The error rates of random messages sent as BPSK, at each Eb/N0. Padding counts as energy.

    Unsent positions take none.
    Each point simulates up to `words` words, and stops once it has seen enough failures.
    """
    require_range("the number of words", words, 1, 10**9)
    code, chance = reference.code, np.random.RandomState(seed % 2**32)
    if code.field.characteristic != 2:
        raise InputError(f"BPSK needs a code over GF(2^m), not {code.field}")
    levels = np.atleast_1d(np.asarray(decibels, float)).tolist()
    if not all(-100 <= level <= 100 for level in levels):
        raise InputError("Eb/N0 must be from -100 to 100 dB")
    points = []
    with progress.task("Simulating the channel", len(levels) * words) as advance:
        for level in levels:
            wrong: list[int] = []
            sent = iterations = 0
            while sent < words and len(wrong) < _ENOUGH_FAILURES:
                count = min(words - sent, max(64, _BATCH_SYMBOLS // code.length))
                errors, used = _through_noise(reference, level, count, soft, chance)
                wrong += errors[errors > 0].tolist()
                iterations += used
                sent += count
                advance(count)
            advance(words - sent)
            points.append(_point(level, code, wrong, sent, iterations / sent if soft else None))
    return points


def _through_noise(
    reference: Reference, level: float, count: int, soft: bool, chance: np.random.RandomState
) -> tuple[Symbols, int]:
    """The wrong bits in each message, and the iterations in all."""
    code, field = reference.code, reference.code.field
    messages = chance.randint(field.order, size=(count, code.dimension)).astype(field.dtype)
    places = np.arange(field.bits, dtype=field.dtype)
    bits = reference.encode(messages)[..., None] >> places & 1
    symbols = noisy_symbols(bits, level, code.dimension / code.wire_length, chance)
    if soft:
        decoded = reference.decode_soft(quantised(symbols[..., 0], reference.soft_decoding))
        found, iterations = decoded.message, int(decoded.iterations.sum())
    else:
        found, iterations = reference.decode((symbols < 0) @ (1 << places)).message, 0
    return np.bitwise_count(found ^ messages).sum(1), iterations


def _point(
    level: float, code: LinearCode, wrong: list[int], sent: int, iterations: float | None
) -> AwgnPoint:
    """The rates, from the count of wrong bits in each frame that failed.

    Wrong bits come in clusters, a frame at a time, so each cluster counts as one trial.
    """
    bits = code.dimension * code.field.bits
    cluster = sum(count**2 for count in wrong) / sum(wrong) if wrong else bits
    fer_low, fer_high = wilson_interval(len(wrong), sent)
    ber_low, ber_high = wilson_interval(sum(wrong) / cluster, sent * bits / cluster)
    return AwgnPoint(
        ebn0_db=level,
        fer=len(wrong) / sent,
        fer_low=fer_low,
        fer_high=fer_high,
        ber=sum(wrong) / (sent * bits),
        ber_low=ber_low,
        ber_high=ber_high,
        frame_errors=len(wrong),
        words=sent,
        iterations=iterations,
    )


def wilson_interval(failures: float, trials: float) -> tuple[float, float]:
    centre = (failures + _Z**2 / 2) / (trials + _Z**2)
    spread = _Z * (failures * (trials - failures) / trials + _Z**2 / 4) ** 0.5 / (trials + _Z**2)
    low = max(0.0, centre - spread) if failures else 0.0
    return low, min(1.0, centre + spread)
