"""What the stream cores of a matrix code share."""

from amaranth import Module, Signal, Value
from amaranth.lib import stream

from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..core.component import in_port_order
from ..stream.base import StreamCore
from ..stream.framing import Counter
from .lanes import joined, lanes_of, named


class MatrixCore(StreamCore):
    """A stream core that works from the matrix of a binary code."""

    code: LinearCode

    def _begin(self) -> None:
        self.width: int = self.instance.options["width"]
        if self.instance.options["variable_length"]:
            raise UnsuitedError("it works from the matrix, so it takes no --variable-length")
        if self.code.wire.order or self.code.wire.pad:
            raise UnsuitedError(
                "the word is reordered or padded on the wire, so it cannot be streamed"
            )
        self.message_beats = -(-self.code.dimension // self.width)
        self.word_beats = -(-self.code.length // self.width)

    def _in_order(self, value: Value, bits: int = 1) -> Value:
        """From a port's order of lanes to that of the positions, or back."""
        if not self.msb_first:
            return value
        return joined(in_port_order(lanes_of(value, bits), self.msb_first))

    def _last_bits(self, length: int) -> list[bool]:
        used = [lane <= (length - 1) % self.width for lane in range(self.width)]
        return in_port_order(used, self.msb_first)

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


def count_word(
    m: Module, i: stream.Interface, beats: int, framing_error: Signal
) -> tuple[Counter, Value]:
    """The beat's place in its frame, and whether it is taken. A tlast restarts the count."""
    beat = Counter(beats, "beat")
    taken = named(m, i.valid & i.ready, "taken")
    beat.count(m, taken, taken & i.payload.last)
    m.d.sync += framing_error.eq(taken & (beat.last != i.payload.last))
    return beat, taken
