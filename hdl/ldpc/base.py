"""What the stream cores of a matrix code share."""

import numpy as np
from amaranth import Module, Value

from xorweave.algebra.bits import pack_rows
from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..core.component import in_port_order
from ..parts.counters import Counter
from ..parts.lanes import joined, lanes_of, last_beat_lanes
from ..parts.stream_core import StreamCore
from ..parts.table import Table


class MatrixCore(StreamCore):
    """A stream core that works from the matrix of a binary code."""

    code: LinearCode

    def _begin(self) -> None:
        self.width: int = self.instance.options["width"]
        if self.instance.options["variable_length"]:
            raise UnsuitedError("it works from the matrix, so it takes no --variable-length")
        if self.code.wire.order:
            raise UnsuitedError("the word is reordered on the wire, so it cannot be streamed")
        self.message_beats = -(-self.code.message_length // self.width)
        self.word_beats = -(-self.code.wire_length // self.width)

    def _in_order(self, value: Value, bits: int = 1) -> Value:
        """Reorder lanes of `bits` from a port's order to that of the positions, or back."""
        if not self.msb_first:
            return value
        return joined(in_port_order(lanes_of(value, bits), self.msb_first))

    def _last_bits(self, length: int) -> list[bool]:
        return last_beat_lanes(length, self.width, self.msb_first)

    def _sheet(self, what: str, unit: str, *behaviour: str) -> list[str]:
        return [
            f"{what} for the {describe.summary(self.code)}, "
            f"{describe.count(self.width, unit)} a clock",
            *describe.code_facts(self.code),
            f"{describe.bit_order(self.code, self.msb_first)} A message is "
            f"{describe.count(self.message_beats, 'beat')} and a word {self.word_beats:,}. "
            "Each starts on a new beat; the rest of its last beat is zero on output and ignored "
            "on input.",
            *behaviour,
            *self._port_notes(),
        ]


class EncoderCore(MatrixCore):
    """What the stream encoders of a matrix code share: their ports, and the mask."""

    kind = "stream_encoder"

    def _begin(self) -> None:
        super()._begin()
        code = self.code
        if not code.systematic or code.message_positions != tuple(range(code.dimension)):
            raise UnsuitedError(
                "its message does not stand first in the word, so checks would have to be sent "
                "before it has arrived; use the encoder core, or move the checks with --checks"
            )
        self._mask = None
        if code.wire.mask:
            mask = np.pad(code.wire.mask, (0, -code.wire_length % self.width))
            self._mask = Table("mask", {"inverted": pack_rows(mask.reshape(-1, self.width))})
            self._allow(self._mask.luts(self.shape))

    def _declare_words(self) -> None:
        inputs = {"data": (self.width, "the message")}
        outputs = {"data": (self.width, "the codeword")}
        last_bits = self._last_bits(self.code.wire_length)
        self._declare(inputs, outputs, framed=True, last_bits=last_bits)

    def _masked(self, m: Module, beat: Value, moves: Value, word_ends: Value) -> Value:
        """A beat of the word, with the code's mask on it."""
        if self._mask is None:
            return beat
        index = Counter(self.word_beats, "sent_beat")
        index.count(m, moves, moves & word_ends)
        return beat ^ self._mask.read(m, index.value)["inverted"]

    def _encoder_sheet(self, *behaviour: str) -> list[str]:
        return self._sheet(
            "stream encoder",
            "bit",
            *behaviour,
            "Framing: a message ends after its count of beats or at s_axis_tlast, whichever is "
            "first; if they differ, framing_error pulses a clock later. A short message is still "
            "followed by the beats of parity, but what goes out for it is no codeword.",
        )
