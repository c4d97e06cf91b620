"""What the stream cores of a matrix code share."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from amaranth import Module, Mux, Value

from xorweave.algebra.bits import pack_rows
from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError
from xorweave.design.sharing import named_in

from ..core import describe
from ..parts.counters import ONLY_CODE, Counter, index_bits
from ..parts.lanes import last_beat_lanes
from ..parts.part import named
from ..parts.per_code import by_code
from ..parts.stream_core import StreamCore
from ..parts.table import Table


class MatrixCore(StreamCore):
    """A stream core that works from the matrix of a binary code."""

    code: LinearCode

    def _begin(self) -> None:
        self.width: int = self.instance.options["width"]
        if self.instance.options["variable_length"]:
            raise UnsuitedError("it works from the matrix, so it takes no --variable-length")
        if any(code.wire.order for code in self.codes):
            raise UnsuitedError("the word is reordered on the wire, so it cannot be streamed")
        self.message_beats = -(-self.code.message_length // self.width)
        self.word_beats = -(-self.code.wire_length // self.width)

    def _last_bits(self, length: int) -> list[bool]:
        return last_beat_lanes(length, self.width, self.msb_first)

    def _sheet(self, what: str, unit: str, *behaviour: str) -> list[str]:
        sizes = (
            f"A message is {describe.count(self.message_beats, 'beat')} and a word "
            f"{self.word_beats:,}. Each"
        )
        return [
            f"{what} for {self._subject()}, {describe.count(self.width, unit)} a clock",
            *self._code_facts(),
            f"{describe.bit_order(self.code, self.msb_first)} "
            f"{'Each message or word' if self.instance.several else sizes} starts on a new beat; "
            "the rest of its last beat is zero on output and ignored on input.",
            *behaviour,
            *self._port_notes(),
        ]


class EncoderCore(MatrixCore):
    """What the stream encoders of a matrix code share: their ports, and the mask."""

    kind = "stream_encoder"

    def _begin(self) -> None:
        super()._begin()
        for tid, code in enumerate(self.codes):
            if not code.systematic or code.message_positions != tuple(range(code.dimension)):
                whose = f"the message of {named_in(self.codes, tid)}"
                raise UnsuitedError(
                    f"{whose if self.instance.several else 'its message'} does not stand first in "
                    "the word, so checks would have to be sent before it has arrived; use the "
                    "encoder core, or move the checks with --checks"
                )
        masks = [_in_beats(code.wire.mask or (), self.width) for code in self.codes]
        self._mask_beats = [len(each) for each in masks]
        self._mask = None
        if any(masks):
            self._mask = Table("mask", {"inverted": [beat for each in masks for beat in each]})
            self._allow(self._mask.luts(self.shape))

    def _declare_words(self) -> None:
        inputs = {"data": (self.width, "the message")}
        outputs = {"data": (self.width, "the codeword")}
        rows = [self._last_bits(code.wire_length) for code in self.codes]
        last_bits = rows if self.instance.several else rows[0]
        self._declare(inputs, outputs, framed=True, last_bits=last_bits)

    def _masked(
        self, m: Module, beat: Value, moves: Value, word_ends: Value, code: Value = ONLY_CODE
    ) -> Value:
        """A beat of the word, with the code's mask on it."""
        if self._mask is None:
            return beat
        lengths = self._mask_beats
        index = Counter(max(lengths), "sent_beat")
        index.count(m, moves, moves & word_ends)
        if not self.instance.several:
            return beat ^ self._mask.read(m, index.value)["inverted"]
        row = index.value + named(m, by_code(code, [0, *accumulate(lengths[:-1])]), "mask_start")
        mask = self._mask.read(m, row[: index_bits(sum(lengths))])["inverted"]
        return beat ^ Mux(named(m, by_code(code, list(map(bool, lengths))), "has_mask"), mask, 0)

    def _encoder_sheet(self, *behaviour: str) -> list[str]:
        return self._sheet(
            "stream encoder",
            "bit",
            *behaviour,
            "Framing: a message ends after its count of beats or at s_axis_tlast, whichever is "
            "first; if they differ, framing_error pulses a clock later. A short message is still "
            "followed by the beats of parity, but what goes out for it is no codeword.",
        )


def _in_beats(bits: Sequence[int], width: int) -> list[int]:
    return pack_rows(np.pad(bits, (0, -len(bits) % width)).reshape(-1, width)) if bits else []
