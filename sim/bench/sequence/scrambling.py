"""Frames for scramblers and descramblers."""

from dataclasses import replace

import numpy as np

from ...reference import SequenceReference
from ..common.columns import from_bits, noise, to_bits
from ..common.frames import Frames, alike, chained
from ..common.spec import Spec, port_slots
from ..common.stream import Phase


class ScramblerFrames:
    """Makes frames of random data for a scrambler or a descrambler."""

    def __init__(self, spec: Spec, seed: int) -> None:
        self.spec = spec
        self.random = np.random.RandomState(seed % 2**32)
        self.reference = SequenceReference(spec.lfsr, additive=bool(spec.options.get("additive")))
        self.beats = 3 + spec.lfsr.degree // spec.width  # enough to go round the register
        self.inputs = {"s_axis_tdata": spec.data_bits(spec.width)}
        self.outputs = {"m_axis_tdata": spec.data_bits(spec.width)}

    def good(self, count: int) -> tuple[Frames, str]:
        """Frames that are answered as if sent in this order after a reset."""
        lengths = np.resize([self.beats, 1, 2 * self.beats, 2, self.beats + 1], count)
        parts = []
        for beats, times in zip(*np.unique(lengths, return_counts=True), strict=True):
            data = noise(self.random, beats * times, self.inputs["s_axis_tdata"])
            parts.append(alike(times, {"s_axis_tdata": data}, {}, np.arange(beats)))
        frames = chained(parts)[self.random.permutation(count)]
        covers = f"{count:,} frames of random data, of up to {lengths.max():,} beats"
        return self.answered([frames])[0], covers

    def answered(self, run: list[Frames]) -> list[Frames]:
        """The same frames, with the answers that they get in one run from a reset."""
        spec, reference = self.spec, self.reference
        slots = port_slots(spec.width, spec.msb_first)
        sent = np.concatenate([frames.beats["s_axis_tdata"] for frames in run])
        bits = to_bits(sent, spec.width)[:, slots]
        if reference.additive and spec.sees_frames:
            turn = np.concatenate([frames.after for frames in run])  # a beat's place in its frame
            key = reference.sequence((int(turn.max()) + 1) * spec.width).reshape(-1, spec.width)
            result = bits ^ key[turn]
        else:
            actions = {"scrambler": reference.scramble, "descrambler": reference.descramble}
            result = actions[spec.kind](bits.ravel()).reshape(bits.shape)
        ends = np.cumsum([len(frames.after) for frames in run])
        columns = np.split(from_bits(result[:, slots]), ends[:-1])
        return [
            replace(frames, outputs=frames.outputs | {"m_axis_tdata": column})
            for frames, column in zip(run, columns, strict=True)
        ]


def answered_in_turn(spec: Spec, phases: list[Phase]) -> list[Phase]:
    """The phases with their true answers, which depend on all that was sent since a reset."""
    maker = ScramblerFrames(spec, 0)
    answered: list[Frames] = []
    for end, phase in enumerate(phases, 1):
        if phase.cut or end == len(phases):
            answered += maker.answered([each.frames for each in phases[len(answered) : end]])
    return [phase._replace(frames=frames) for phase, frames in zip(phases, answered, strict=True)]
