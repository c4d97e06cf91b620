"""The error rates of a whole link, with its receiver in lock."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xorweave.codes.stages import Dispersal, Forney
from xorweave.common import progress
from xorweave.common.errors import InputError, require_range
from xorweave.design.chain.locking import FrameSearch

from ..reference import ChainReference, Frame
from ..reference.soft import noisy_symbols
from .error_rates import AwgnPoint, awgn_point

_LEAST_DB, _MOST_DB = 1, 12
_ENOUGH_FAILURES = 400
_VALUES_AT_ONCE = 1 << 23
_LEAD_BITS = 1024
_MOST_LINES = 32


def link_error_rates(
    reference: ChainReference,
    levels: ArrayLike,
    *,
    frames: int = 1000,
    seed: int = 0,
) -> list[AwgnPoint]:
    """The error rates of the receiver core, for BPSK at each Eb/N0. Markers count as energy.

    A frame is wrong if it is flagged, altered or lost. Half the bits of a lost one count as wrong.
    """
    require_range("the number of frames", frames, 1, 10**9)
    chain, chance, points = reference.chain, np.random.RandomState(seed % 2**32), []
    chosen = np.atleast_1d(np.asarray(levels, float)).tolist()
    if not all(-100 <= level <= 100 for level in chosen):
        raise InputError("Eb/N0 must be from -100 to 100 dB")
    with progress.task("Simulating the link", len(chosen) * frames) as advance:
        for level in chosen:
            wrong: list[int] = []
            sent = 0
            while sent < frames and len(wrong) < _ENOUGH_FAILURES:
                count = min(frames - sent, max(32, _VALUES_AT_ONCE // chain.sizes[-1]))
                wrong += _wrong_frames(reference, level, count, chance)
                sent += count
                advance(count)
            advance(frames - sent)
            points.append(awgn_point(level, 8 * chain.frame, wrong, sent, None))
    return points


def link_waterfall(reference: ChainReference, seed: int) -> float:
    """The least whole Eb/N0 in dB at which a few frames all get through."""
    chance = np.random.RandomState(seed % 2**32)
    count = max(8, min(100, _VALUES_AT_ONCE // 64 // reference.chain.sizes[-1]))
    with progress.task("Finding the waterfall", 0):
        levels = (
            x for x in range(_LEAST_DB, _MOST_DB) if not _wrong_frames(reference, x, count, chance)
        )
        return next(levels, _MOST_DB)


def _wrong_frames(
    reference: ChainReference, level: float, count: int, chance: np.random.RandomState
) -> list[int]:
    """The wrong bits in each wrong frame, of so many, which go on several lines at once."""
    chain = reference.chain
    held = sum(
        stage.frames_held(size)
        for stage, size in zip(chain.stages, chain.sizes, strict=False)
        if isinstance(stage, Forney)
    )
    # Frames with no noise go first, in which the receiver locks.
    lead = FrameSearch.of(chain).run + _LEAD_BITS // chain.sizes[-1] if chain.is_marked else 0
    if chain.places_of(Dispersal):
        lead += Dispersal.GROUP
    lines = max(1, min(_MOST_LINES, count // (8 * (lead + held + 1))))
    each = -(-count // lines)
    shape = lines, lead + each + held + chain.is_marked, chain.frame
    sent = chance.randint(256, size=shape, dtype=np.uint8)
    if isinstance(chain.stages[0], Dispersal):
        sent[..., 0] = Dispersal.SYNC
    noisy, values = slice(chain.line_bits(lead), chain.line_bits(lead + each + held)), []
    for line in map(reference.encode, sent):
        symbols = 1 - 2.0 * line
        symbols[noisy] = noisy_symbols(line[noisy], level, float(chain.rate), chance)
        values.append(_quantised(symbols, reference))
    spacing = sum(chain.line_lengths) / len(chain.line_lengths)
    outcomes = []
    for messages, received in zip(sent, reference.receive_each(values), strict=True):
        by_index = {round(frame.place / spacing): frame for frame in received.frames}
        outcomes += [_wrong_bits(by_index.get(at), messages[at]) for at in range(lead, lead + each)]
    return [bits for bits in outcomes[:count] if bits is not None]


def _wrong_bits(frame: Frame | None, message: NDArray[np.uint8]) -> int | None:
    """None for a frame that came through."""
    if frame is None:
        return 4 * len(message)
    bits = int(np.bitwise_count(np.frombuffer(frame.message, np.uint8) ^ message).sum())
    return bits if bits or frame.status == "uncorrectable" else None


def _quantised(symbols: NDArray[np.float64], reference: ChainReference) -> NDArray[np.int16]:
    """With no soft decoder only signs count, and rounding to zero would lose some."""
    rule, chain = reference.soft_values, reference.chain
    if rule.is_hard:
        return (symbols < 0).astype(np.int16)
    if not chain.wants_soft(len(chain.stages)):
        symbols = np.sign(symbols)
    scaled = np.rint(symbols * rule.unit * rule.sign_of_zero)
    return np.asarray(scaled.clip(rule.values[0], rule.values[-1]), np.int16)
