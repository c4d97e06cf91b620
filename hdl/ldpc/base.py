"""What the stream cores of a matrix code share."""

from amaranth import Value

from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..core.component import in_port_order
from ..parts.lanes import joined, lanes_of, last_beat_lanes
from ..parts.stream_core import StreamCore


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
