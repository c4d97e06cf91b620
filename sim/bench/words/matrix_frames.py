"""Frames for the stream encoder of a matrix code."""

from xorweave.algebra.field import Symbols

from ..common.frames import Frames, chained
from .word_frames import WordFrames


class MatrixFrames(WordFrames):
    """Makes frames for the word streams of a code that is no polynomial code."""

    def _shortened(self, missing_beats: Symbols) -> Frames:
        """Messages that end early. With no shift-invariance, only the count of output is known."""
        parts = []
        for skipped in missing_beats * self.spec.width:
            message = self.channel.symbols(1, self.code.message_length - skipped)
            word = self.channel.symbols(1, self.code.wire_length - skipped)
            parts.append(self.encoded(message, word, any_data=True))
        return chained(parts)
