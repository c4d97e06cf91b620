"""Frames for the stream encoder of a matrix code."""

from dataclasses import replace

import numpy as np

from xorweave.algebra.field import Symbols

from ..common.frames import Frames, chained
from ..common.spec import Spec
from .word_frames import WordFrames


class MatrixFrames(WordFrames):
    """Makes frames for the word streams of a code that is no polynomial code."""

    def __init__(self, spec: Spec, seed: int) -> None:
        super().__init__(spec, seed)
        self.beats = max(self.beats, spec.period or 0)

    def good(self, count: int) -> tuple[Frames, str]:
        frames, covers = super().good(count)
        if self.spec.period:
            covers += f"; one every {self.spec.period:,} clocks"
        return frames, covers

    def encoded(self, messages: Symbols, codewords: Symbols, *, any_data: bool = False) -> Frames:
        frames = super().encoded(messages, codewords, any_data=any_data)
        if not self.spec.period:
            return frames
        # Nothing leaves an encoder with a period before the whole message is in.
        after = np.repeat(frames.beat_counts - 1, frames.output_counts)
        waits = self.spec.period - frames.beat_counts
        return replace(frames, after=after, waits=waits, period=self.spec.period)

    def _shortened(self, missing_beats: Symbols) -> Frames:
        """Messages that end early. With no shift-invariance, only the count of output is known."""
        parts = []
        for skipped in missing_beats * self.spec.width:
            message = self.channel.symbols(1, self.code.message_length - skipped)
            word = self.channel.symbols(1, self.code.wire_length - skipped)
            parts.append(self.encoded(message, word, any_data=True))
        return chained(parts)
