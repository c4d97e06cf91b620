"""Error rates: on a symmetric channel, exact and simulated; in Gaussian noise, simulated."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xorweave.algebra.field import Symbols
from xorweave.codes.analysis.decoding import DecodingOptions
from xorweave.codes.analysis.error_probability import (
    decoding_error_probability,
    undetected_error_probability,
)
from xorweave.codes.linear import LinearCode
from xorweave.common import progress
from xorweave.common.errors import InputError, TooLargeError, require_range
from xorweave.common.tools import core_count
from xorweave.common.workers import Workers

from ..reference import Reference
from ..reference.soft import noisy_symbols, quantised

_Z = 1.959964  # for 95 % confidence
_ENOUGH_FAILURES = 400
_BATCH_SYMBOLS = 1 << 18
_MOST_BATCH_SYMBOLS = 1 << 23  # which bounds the memory for the longest words
_SYMBOLS_WORTH_SHARING = 1 << 22
_MOST_WORKERS = 8  # the one process that draws the noise cannot feed more


class _Batch(NamedTuple):
    """Messages, their codewords if those are needed, and what came out of the channel."""

    messages: Symbols
    received: Symbols
    codewords: Symbols | None = None


class _Outcome(NamedTuple):
    """For each word, whether it failed and how much of its message is wrong; and all iterations."""

    failed: NDArray[np.bool_]
    wrong: Symbols
    iterations: int = 0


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
    workers: int | None = None,
    **options: Unpack[DecodingOptions],
) -> list[Point]:
    """The error rates of a code on a symmetric channel, at each probability.

    Each point simulates up to `words` words, and stops once it has seen enough failures.
    `workers` is the number of processes that decode, by default one a core. It changes no result.
    """
    require_range("the number of words", words, 1, 10**9)
    code = code.bare().with_wire(fill=code.wire.fill, unsent=code.wire.unsent)
    rates = np.atleast_1d(np.asarray(probabilities, float))
    exact = decoding_error_probability(code, rates, **options).tolist()
    undetected: list[float | None] = [None] * len(rates)
    with suppress(TooLargeError):
        undetected = undetected_error_probability(code, rates).tolist()
    reference, chance, points = Reference(code, **options), np.random.RandomState(seed % 2**32), []
    count = _worker_count(workers, len(rates) * words * code.length)
    with (
        Workers(partial(_decode_symbols, reference), count) as pool,
        progress.task("Simulating the channel", len(rates) * words) as advance,
    ):
        for p, failing, unseen in zip(rates.tolist(), exact, undetected, strict=True):
            send = partial(_through_errors, reference, p, chance)
            sent = failures = wrong = 0
            for outcome in _simulate(pool, send, chance, words, _batch_size(code, least=16)):
                sent += len(outcome.failed)
                failures += int(outcome.failed.sum())
                wrong += int(outcome.wrong.sum())
                advance(len(outcome.failed))
            low, high = wilson_interval(failures, sent)
            share = wrong / sent / code.message_length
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
            advance(words - sent)
    return points


def _worker_count(asked: int | None, symbols: int) -> int:
    if asked is not None:
        require_range("the number of workers", asked, 1, 64)
        return asked
    return min(core_count(), _MOST_WORKERS) if symbols >= _SYMBOLS_WORTH_SHARING else 1


def _batch_size(code: LinearCode, least: int) -> int:
    """The words that are drawn at a time. What a seed gives depends on it."""
    size = max(least, _BATCH_SYMBOLS // code.length)
    return max(1, min(size, _MOST_BATCH_SYMBOLS // code.length))


def _simulate(
    pool: Workers[_Batch, _Outcome],
    send: Callable[[int], _Batch],
    chance: np.random.RandomState,
    words: int,
    size: int,
) -> Iterator[_Outcome]:
    """The outcomes of batches of `size`, until there have been `words` words or enough failures.

    `send` draws them all from `chance`, here and in order. What it drew ahead for the workers is
    given back, so that their number changes nothing.
    """
    states: deque[Any] = deque()

    def batches() -> Iterator[_Batch]:
        for start in range(0, words, size):
            batch = send(min(size, words - start))
            states.append(chance.get_state())
            yield batch

    failures = 0
    for outcome in pool.map(batches()):
        yield outcome
        state = states.popleft()
        failures += int(outcome.failed.sum())
        if failures >= _ENOUGH_FAILURES:
            chance.set_state(state)
            return


def _through_errors(
    reference: Reference, p: float, chance: np.random.RandomState, count: int
) -> _Batch:
    field = reference.code.field
    messages = chance.randint(field.order, size=(count, reference.code.message_length))
    codewords = reference.encode(messages)
    wrong_places = chance.rand(*codewords.shape) < p
    errors = wrong_places * chance.randint(1, field.order, codewords.shape)
    received = field.add(codewords, errors)
    return _Batch(messages.astype(field.dtype), received.astype(field.dtype), codewords)


def _decode_symbols(reference: Reference, batch: _Batch) -> _Outcome:
    decoded = reference.decode(batch.received)
    failed = (decoded.codeword != batch.codewords).any(1)
    return _Outcome(failed, (decoded.message != batch.messages).sum(1))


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
    workers: int | None = None,
) -> list[AwgnPoint]:
    """The error rates of random messages sent as BPSK, at each Eb/N0. Padding counts as energy.

    Filled and unsent positions take none. `words` and `workers` are as for `error_rates`.
    """
    require_range("the number of words", words, 1, 10**9)
    code, chance = reference.code, np.random.RandomState(seed % 2**32)
    if code.field.characteristic != 2:
        raise InputError(f"BPSK needs a code over GF(2^m), not {code.field}")
    levels = np.atleast_1d(np.asarray(decibels, float)).tolist()
    if not all(-100 <= level <= 100 for level in levels):
        raise InputError("Eb/N0 must be from -100 to 100 dB")
    points, count = [], _worker_count(workers, len(levels) * words * code.length)
    with (
        Workers(partial(_decode_bits, reference, soft), count) as pool,
        progress.task("Simulating the channel", len(levels) * words) as advance,
    ):
        for level in levels:
            send = partial(_through_noise, reference, level, soft, chance)
            wrong: list[int] = []
            sent = iterations = 0
            for outcome in _simulate(pool, send, chance, words, _batch_size(code, least=64)):
                wrong += outcome.wrong[outcome.failed].tolist()
                iterations += outcome.iterations
                sent += len(outcome.failed)
                advance(len(outcome.failed))
            advance(words - sent)
            bits, mean = code.message_length * code.field.bits, iterations / sent
            points.append(awgn_point(level, bits, wrong, sent, mean if soft else None))
    return points


def _through_noise(
    reference: Reference, level: ArrayLike, soft: bool, chance: np.random.RandomState, count: int
) -> _Batch:
    """Random messages, and the soft values or hard symbols that are received for them."""
    code, field = reference.code, reference.code.field
    messages = chance.randint(field.order, size=(count, code.message_length)).astype(field.dtype)
    places = np.arange(field.bits, dtype=field.dtype)
    bits = reference.encode(messages)[..., None] >> places & 1
    symbols = noisy_symbols(bits, level, code.message_length / code.wire_length, chance)
    if soft:
        return _Batch(messages, quantised(symbols[..., 0], reference.soft_decoding))
    return _Batch(messages, (symbols < 0) @ (1 << places))


def _decode_bits(reference: Reference, soft: bool, batch: _Batch) -> _Outcome:
    if soft:
        decoded = reference.decode_soft(batch.received)
        found, iterations = decoded.message, int(decoded.iterations.sum())
    else:
        found, iterations = reference.decode(batch.received).message, 0
    wrong = np.bitwise_count(found ^ batch.messages).sum(1)
    return _Outcome(wrong > 0, wrong, iterations)


def awgn_point(
    level: float, bits: int, wrong: list[int], sent: int, iterations: float | None
) -> AwgnPoint:
    """The rates, from the count of wrong bits in each frame that failed, of its `bits`.

    Wrong bits come in clusters, a frame at a time, so each cluster counts as one trial.
    """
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
