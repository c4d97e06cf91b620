"""Frames for stream cores whose words may have any length."""

from dataclasses import replace

import numpy as np

from xorweave.algebra.field import Symbols
from xorweave.codes.composite import as_polynomial_code

from ...reference.encoding import divide
from ..common.columns import Table
from ..common.frames import Frames, chained
from ..common.spec import Spec
from .word_frames import WordFrames

_MOST_LENGTHS = 512
_MOST_BAD_LENGTHS = 48


class VariableFrames(WordFrames):
    """Makes frames of every length. A length here counts the symbols that go in."""

    def __init__(self, spec: Spec, seed: int) -> None:
        super().__init__(spec, seed)
        self.encodes = spec.kind == "stream_encoder"
        self.shortest = 1 if self.encodes else self.code.redundancy + 1
        self.longest = self.code.dimension if self.encodes else self.code.length
        if spec.width > 1:
            self.inputs["s_axis_tkeep"] = spec.width
            if spec.kind != "stream_syndrome":
                self.outputs["m_axis_tkeep"] = spec.width

    def good(self, count: int) -> tuple[Frames, str]:
        """Half are whole words, with all their corners. The shortest comes next, then the rest."""
        random = self.channel.random
        whole, covers = super().good(count - count // 2)
        lengths = self.shortest + np.append(0, 1 + random.permutation(self.code.dimension - 1))
        lengths = lengths[: min(count // 2, _MOST_LENGTHS)]
        shares = np.bincount(np.arange(count // 2) % len(lengths))
        parts = map(self._of_length, lengths.tolist(), shares.tolist())
        frames = chained([whole, *parts])[np.append(0, 1 + random.permutation(count - 1))]
        every = len({*lengths.tolist(), self.longest}) == self.code.dimension
        spread = "every length" if every else f"{len(lengths):,} lengths"
        return frames, f"{covers}; {count // 2:,} more, of {spread} from {self.shortest} symbols"

    def misframed(self, good: Frames, count: int) -> Frames:
        """Frames that are too long, too short, or end in an empty beat; near misses first."""
        random, width = self.channel.random, self.spec.width
        wanted, count = count, min(count, _MOST_BAD_LENGTHS)
        near = 1 + np.arange(max(2, count)) % (2 * width)
        beyond = [*near.tolist(), *random.randint(1, 2 * self.longest + width, count).tolist()]
        lengths = [self.longest + each for each in beyond]
        lengths += list(range(self.shortest - 1, 0, -1))[:count]
        parts = [self._bad(length) for length in lengths]
        empty_ends = count if width > 1 else 0
        for beats in random.randint(-(-self.longest // width), size=empty_ends):
            parts.append(self._bad(int(beats) * width + 1))
            parts[-1].beats["s_axis_tkeep"][-1] = 0
        # Each comes again and again, so that stalls fall on every beat of it.
        again = np.resize(np.arange(len(parts)), max(len(parts), 4 * wanted))
        return chained(parts)[again].with_wrong_tlast(True)

    def _of_length(self, length: int, count: int) -> Frames:
        channel, reference, missing = self.channel, self.spec.reference, self.longest - length
        messages = channel.symbols(count, self.code.dimension)
        if self.encodes:
            return self.encoded(messages[:, missing:], reference.encode(messages[:, missing:]))
        # One word in five is near a codeword that has a symbol in the missing part, often its last.
        kept = np.zeros(messages.shape, bool)
        kept[:, missing:] = True
        share = 0.2 if missing else 0
        rows = np.flatnonzero(channel.random.random_sample(count) < share)
        places = (channel.random.random_sample(len(rows)) ** 4 * missing).astype(int)
        kept[rows, missing - 1 - places] = True
        errors, erased = channel.errors_within(length, count)
        words = self.code.field.add(reference.encode(messages * kept)[:, missing:], errors)
        frames = self.received(words, erased)
        if self.spec.kind == "stream_syndrome":
            return frames
        # The clocks in which the decoder makes the word whole.
        filling = self.beats - frames.beat_counts
        return replace(frames, later=frames.later + int(filling[0]), waits=frames.waits + filling)

    def _bad(self, length: int) -> Frames:
        """One frame of this length, which no word may have."""
        symbols = self.channel.symbols(1, length)
        if not self.encodes:
            return self.dropped(symbols)
        base = as_polynomial_code(self.code)
        assert base is not None
        word = np.pad(symbols, ((0, 0), (0, base.redundancy)))
        word[:, length:] = base.field.negate(divide(word, base.polynomial)[1])
        plain = base.systematic and not self.code.wire.basis
        return self.encoded(symbols, word, any_data=not plain)

    def _input_beats(self, words: Symbols, erased: Symbols | None = None) -> Table:
        beats = super()._input_beats(words, erased)
        if "s_axis_tkeep" in self.inputs:
            keep = self._used_lanes(words).reshape(len(words), -1, self.spec.width)
            if not self.spec.foreign:  # it is read only with tlast
                keep[::3, :-1] = self.channel.symbols(*keep[::3, :-1].shape) % 2
            beats["s_axis_tkeep"] = self.spec.column(keep.reshape(-1, self.spec.width), 1)
        return beats

    def _keep(self, words: Symbols) -> Table:
        return {"m_axis_tkeep": self.spec.column(self._used_lanes(words), 1)}
