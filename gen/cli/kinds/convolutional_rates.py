"""What the ber command simulates for a convolutional code."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from statistics import NormalDist

import numpy as np

from xorweave.sim.checking.convolutional_rates import (
    USUAL_BITS,
    convolutional_error_rates,
    energy_rate,
)
from xorweave.sim.checking.error_rates import AwgnPoint
from xorweave.sim.reference import ConvolutionalReference

from ...common.errors import InputError
from ..terminal.loading import Loaded

_USUAL_PROBABILITIES = 0.005, 0.08


@dataclass(frozen=True)
class FlipPoint(AwgnPoint):
    """The error rates on a symmetric channel, which hard decisions at `ebn0_db` amount to."""

    p: float


class NoisyChannel(ABC):
    """A decoder behind Gaussian noise. A bit on the line has `energy_rate` of a message bit's."""

    decoder: str
    energy_rate: float

    @abstractmethod
    def in_noise(self, decibels: np.ndarray, words: int, seed: int) -> list[AwgnPoint]: ...

    def with_flips(
        self, ends: tuple[float | None, float | None], points: int, words: int, seed: int
    ) -> list[AwgnPoint]:
        """The rates at probabilities of a flip between these ends, either of which may be None."""
        if any(each is not None and not 1e-30 <= each <= 0.499 for each in ends):
            raise InputError(
                "--from and --to are probabilities below 0.5 here; for Eb/N0 give --channel awgn"
            )
        low, high = _USUAL_PROBABILITIES
        highest = ends[1] or max(high, ends[0] or 0)
        chances = np.geomspace(ends[0] or min(low, highest / 10), highest, points).tolist()
        distances = np.array([NormalDist().inv_cdf(p) for p in chances])
        levels = 10 * np.log10(distances**2 / 2 / self.energy_rate)
        curve = self.in_noise(levels.round(4), words, seed)
        return [FlipPoint(**asdict(point), p=p) for point, p in zip(curve, chances, strict=True)]


class ConvolutionalChannel(NoisyChannel):
    """A code's decoder behind a channel. `decoder` describes it, and `length` is a message's."""

    def __init__(self, loaded: Loaded, message_bits: int | None, *, hard: bool) -> None:
        reference = loaded.convolutional_reference()
        code, rule = reference.code, reference.soft_decoding
        if hard:
            reference = ConvolutionalReference(code, llr_bits=1, traceback=rule.traceback)
        self._reference, self.is_hard = reference, reference.soft_decoding.is_hard
        self.length = USUAL_BITS[code.end] if message_bits is None else message_bits
        values = "hard decisions" if self.is_hard else f"soft values of {rule.llr_bits} bits"
        unit = "stretches of an endless stream" if code.end == "none" else "messages"
        self.decoder = f"{values}, traceback {rule.traceback}, in {unit} of {self.length:,} bits"
        self.energy_rate = energy_rate(reference, self.length)
        self.usual_start = round(8 * code.rate) / 2 + (1 if self.is_hard else -1)

    def in_noise(self, decibels: np.ndarray, words: int, seed: int) -> list[AwgnPoint]:
        return convolutional_error_rates(
            self._reference, decibels, message_bits=self.length, words=words, seed=seed
        )
