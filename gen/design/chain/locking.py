"""The rules by which a receiver finds its frames, and the phase of its inner code.

*Evidence* is in bits: noise passes a test with evidence E once in 2^E tries.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil, erfc, log, sqrt
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...algebra.field import GF2
from ...algebra.matrix import all_words, null_space
from ...codes.chain import Chain
from ...codes.convolutional import ConvolutionalCode
from ...codes.stages import ConvolutionalStage, Dispersal, Marker
from ...common.errors import InputError
from .checks import check_evidence, log_sphere

PROOF = 30  # the evidence on which a frame is put out as good
_CLUE = 18  # the evidence on which one is tried
_SEEKING, _HOLDING = 0.56, 0.28  # the share of a marker's bits that must be left as evidence
_SHORT_FRAME = 1 << 14  # bits; two of these may wait for a marker

_MOST_PHASES = 32
_MOST_CHECK_PERIODS = 32
_MOST_CHECKS_TRIED = 10  # independent ones
_MARGIN_DB = 1  # below the cutoff rate's Eb/N0
_STEADINESS = 14  # there, a right phase is left once in about e^14 tries
_MOST_CREDIT = 255


@dataclass(frozen=True, kw_only=True)
class FrameSearch:
    """How frames are found. A marker of `length` bits comes every `period` bits.

    A receiver starts a frame at the last of `run` markers in a row that have up to `seek_errors`
    wrong bits each. Where the next one is due, it allows `hold_errors`, and is then locked. It
    rides over `most_lost` markers in a row, and their frames wait for the next that comes.

    With `in_frame` the marker is DVB's sync byte: part of the frame, and now and then inverted.
    `checked` is the evidence that the chain's own checks give for a frame.
    """

    pattern: int
    length: int
    period: int
    in_frame: bool
    checked: float

    @classmethod
    def of(cls, chain: Chain) -> Self:
        assert chain.found_at is not None
        marker = chain.stages[chain.found_at - 1]
        pattern, length = Dispersal.SYNC, 8
        if isinstance(marker, Marker):
            pattern, length = marker.pattern, marker.length
        return cls(
            pattern=pattern,
            length=length,
            period=chain.sizes[chain.found_at],
            in_frame=not isinstance(marker, Marker),
            checked=sum(check_evidence(chain, index) for index in range(chain.found_at)),
        )

    @property
    def skipped(self) -> int:
        """The bits from a marker's first to its frame's first."""
        return 0 if self.in_frame else self.length

    @property
    def body(self) -> int:
        return self.period - self.skipped

    def evidence(self, errors: int) -> float:
        """That of a marker with up to so many wrong bits, in either polarity."""
        return self.length - 1 - log_sphere(self.length, errors, 2)

    @cached_property
    def seek_errors(self) -> int:
        return self._errors_leaving(_SEEKING)

    @cached_property
    def hold_errors(self) -> int:
        """With no check to flag a frame of noise, a marker must be as good as in the search."""
        return self._errors_leaving(_HOLDING if self.checked >= 8 else _SEEKING)

    @cached_property
    def run(self) -> int:
        needed = max(_CLUE, PROOF - max(self.checked, self.evidence(self.hold_errors)))
        return ceil(needed / self.evidence(self.seek_errors))

    @cached_property
    def trusts_first(self) -> bool:
        """Whether the first frame is put out without waiting for the next marker."""
        return self.run * self.evidence(self.seek_errors) + self.checked >= PROOF

    @cached_property
    def locks_on_exact(self) -> bool:
        """Whether one marker with no wrong bit is enough to lock."""
        return self.evidence(0) >= PROOF

    @property
    def most_lost(self) -> int:
        return 2 if self.period <= _SHORT_FRAME else 1

    def _errors_leaving(self, share: float) -> int:
        allowed = range(self.length // 2)
        return max(errors for errors in allowed if self.evidence(errors) >= share * self.length)


@dataclass(frozen=True, kw_only=True)
class PhaseSearch:
    """How the phase of a running convolutional code is found, from the signs on the line.

    The puncturing repeats every `period` values. In the right phase, the values under the ones of
    `check` sum to `parity` at the end of each period; in any other the sum is random. Phase j takes
    periods to end j values earlier. With two `polarities`, an inverted line is no codeword, and
    phase `period` + j is phase j of the inverted line.

    Each phase has a credit, which starts at `first_credit`. It goes up, as far as `most_credit`,
    when that phase's check fails, and down when the check of the phase in use fails. The first
    whose credit is gone takes over. The values wait for `delay` periods behind their checks, so a
    new phase holds from about where it began to show.
    """

    period: int
    check: tuple[int, ...]
    parity: int
    polarities: int
    most_credit: int
    delay: int
    first_credit: int = 6

    @property
    def phases(self) -> int:
        return self.period * self.polarities


def phase_search(chain: Chain, index: int) -> PhaseSearch:
    """The search for the phase of this stage, which is a convolutional code."""
    stage = chain.stages[index]
    assert isinstance(stage, ConvolutionalStage)
    return _phase_search(stage.code, chain.sizes[index])


@cache
def _phase_search(code: ConvolutionalCode, frame_bits: int) -> PhaseSearch:
    steps = len(code.pattern)
    period = code.sent_in(steps)
    if period > _MOST_PHASES:
        raise InputError(f"it has {period} phases, and a receiver searches up to {_MOST_PHASES}")
    is_transparent = all(generator.bit_count() % 2 for generator in code.generators)
    for periods in range(1, _MOST_CHECK_PERIODS):
        length, rows = periods * period, _generator(code, (periods + 1) * steps)
        basis = null_space(GF2, rows[:, :length])[:_MOST_CHECKS_TRIED]
        sums = GF2.matmul(all_words(GF2, len(basis)), basis)[1:] if len(basis) else basis
        for check in sorted(sums, key=np.count_nonzero):
            shifted = (rows[:, shift : shift + length] for shift in range(1, period))
            tells_phase = all(GF2.matmul(each, check[:, None]).any() for each in shifted)
            if tells_phase and (is_transparent or check.sum() % 2):
                sent = np.tile(code.pattern, (periods, 1))
                inverted = np.broadcast_to(code.invert, sent.shape)[sent]
                credit = _credit(float(code.rate), int(check.sum()))
                return PhaseSearch(
                    period=period,
                    check=tuple(check.tolist()),
                    parity=int(inverted @ check) % 2,
                    polarities=1 if is_transparent else 2,
                    most_credit=credit,
                    # On a clean line, a wrong phase fails every other check.
                    delay=max(2, min(2 * (credit + periods), frame_bits // steps // 4)),
                )
    raise InputError("no parity check tells its phases apart, so a receiver cannot find the phase")


def _generator(code: ConvolutionalCode, steps: int) -> NDArray[np.uint8]:
    """What is sent in so many steps, with a row for each bit of the state and of the message."""
    rows = np.zeros((code.memory + steps, steps, len(code.generators)), np.uint8)
    for step in range(steps):
        for place in range(code.constraint_length):
            rows[step + place, step] = code.outputs[1 << place]
    return np.asarray(rows[:, code.pattern[np.arange(steps) % len(code.pattern)]])


def _credit(rate: float, weight: int) -> int:
    """Enough to stay in the right phase in more noise than the code can correct."""
    energy = -log(2 ** (1 - min(rate, 0.99)) - 1) / 10 ** (_MARGIN_DB / 10)
    bias = (1 - erfc(sqrt(energy))) ** weight
    return max(8, min(_MOST_CREDIT, ceil(_STEADINESS / log((1 + bias) / (1 - bias)))))
