"""What the ber command simulates for a chain."""

from dataclasses import replace

import numpy as np

from xorweave.sim.checking.error_rates import AwgnPoint
from xorweave.sim.checking.link_error_rates import link_error_rates, link_waterfall

from ..terminal.loading import Loaded
from .convolutional_rates import NoisyChannel


class LinkChannel(NoisyChannel):
    """A chain's receiver behind a channel. `decoder` describes it; a frame has `length` bits."""

    def __init__(self, loaded: Loaded, *, hard: bool) -> None:
        if hard:
            loaded = replace(
                loaded, options=loaded.options | {"llr_bits": 1, "positive_one": False}
            )
        self._reference = loaded.chain_reference()
        chain, rule = self._reference.chain, self._reference.soft_values
        values = "hard decisions" if rule.is_hard else f"soft values of {rule.llr_bits} bits"
        self.decoder = f"{values}, with the receiver in lock at the start"
        self.length, self.energy_rate = chain.sizes[-1], float(chain.rate)

    def usual_ends(self, seed: int) -> tuple[float, float]:
        top = link_waterfall(self._reference, seed)
        return top - 2, top + 1

    def in_noise(self, decibels: np.ndarray, words: int, seed: int) -> list[AwgnPoint]:
        return link_error_rates(self._reference, decibels, frames=words, seed=seed)
