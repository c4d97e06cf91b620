"""The error rates of a convolutional code in Gaussian noise, simulated."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xorweave.common import progress
from xorweave.common.errors import InputError, require_range

from ..reference import ConvolutionalReference
from ..reference.soft import noisy_symbols
from .error_rates import AwgnPoint, awgn_point

USUAL_BITS = {"tail": 8192, "none": 8192, "bite": 40}
_ENOUGH_FAILURES = 400
_BATCH_BITS = 1 << 20


def convolutional_error_rates(
    reference: ConvolutionalReference,
    decibels: ArrayLike,
    *,
    message_bits: int | None = None,
    words: int = 1000,
    seed: int = 0,
) -> list[AwgnPoint]:
    """The error rates of random messages sent as BPSK, at each Eb/N0. A tail counts as energy.

    With `end=none`, a message is a stretch of an endless stream, so its last bits are as safe as
    the others. Each point simulates up to `words` frames, and stops after enough failures.
    """
    code, chance = reference.code, np.random.RandomState(seed % 2**32)
    length = USUAL_BITS[code.end] if message_bits is None else message_bits
    require_range("the number of words", words, 1, 10**9)
    require_range("--message-bits", length, 1, _BATCH_BITS)
    levels = np.atleast_1d(np.asarray(decibels, float)).tolist()
    if not all(-100 <= level <= 100 for level in levels):
        raise InputError("Eb/N0 must be from -100 to 100 dB")
    batch = max(1, _BATCH_BITS // (length + 2 * reference.soft_decoding.block))
    points = []
    with progress.task("Simulating the channel", len(levels) * words) as advance:
        for level in levels:
            wrong: list[int] = []
            sent = 0
            while sent < words and len(wrong) < _ENOUGH_FAILURES:
                errors = _wrong_bits(reference, level, min(batch, words - sent), length, chance)
                wrong += errors[errors > 0].tolist()
                sent += len(errors)
                advance(len(errors))
            advance(words - sent)
            points.append(awgn_point(level, length, wrong, sent, None))
    return points


def energy_rate(reference: ConvolutionalReference, length: int) -> float:
    """Message bits for each bit sent, for messages of this length."""
    code = reference.code
    return float(code.rate) if code.end == "none" else length / code.frame_length(length)


def _wrong_bits(
    reference: ConvolutionalReference,
    level: float,
    count: int,
    length: int,
    chance: np.random.RandomState,
) -> NDArray[np.intp]:
    """The wrong bits in each of `count` messages."""
    code, total = reference.code, length
    if code.end == "none":
        total += 2 * reference.soft_decoding.block
    messages = chance.randint(2, size=(count, total), dtype=np.uint8)
    symbols = noisy_symbols(
        reference.encode(messages), level, energy_rate(reference, length), chance
    )
    found = reference.decode_soft(reference.quantised(symbols)).message
    # Where the last steps send nothing, the message comes out short. What it lacks reads as zeros.
    found = np.pad(found, ((0, 0), (0, total - found.shape[1])))
    return np.asarray((found != messages)[:, :length].sum(1))
