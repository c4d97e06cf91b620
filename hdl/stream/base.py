"""What the stream cores of a polynomial code share."""

from amaranth import Module, Value

from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..parts.stream_core import StreamCore
from ..parts.word_format import WordFormat


class WordStreamCore(StreamCore):
    """A stream core for the words of a polynomial code, or of several."""

    code: LinearCode

    def _begin(self) -> WordFormat:
        self.width: int = self.instance.options["width"]
        self.variable_length = variable = self.instance.options["variable_length"]
        self.format = WordFormat(
            self.codes, self.width, self.msb_first, self.shape, variable=variable
        )
        if self.byte_lanes and self.format.has_keep and self.format.field.bits != 8:
            raise UnsuitedError(
                "with --variable-length, tkeep has a bit for each symbol, "
                "so --byte-lanes needs symbols of 8 bits or a width of 1"
            )
        self.message_beats = self.format.message_beats
        self.word_beats = self.format.word_beats
        return self.format

    def _end_words_at(self, m: Module, last_by_count: Value) -> None:
        """Say which beat ends a word without a tlast, so that the next beat's tid is read."""
        if self.format.several:
            m.d.comb += self._word_ends.eq(last_by_count)

    def _sheet(self, what: str, *behaviour: str) -> list[str]:
        rate = describe.count(self.width, "bit" if self.code.field.order == 2 else "symbol")
        most = "at most " if self.variable_length else ""
        beats = (
            f"A message is {most}{describe.count(self.message_beats, 'beat')} "
            f"and a word {most}{self.word_beats:,}. Each starts on a new beat"
        )
        if self.format.several:
            beats = "Each message and each word starts on a new beat"
        return [
            f"{what} for {self._subject()}, {rate} a clock",
            *self._code_facts(),
            f"{describe.bit_order(self.code, self.msb_first)} {beats}; "
            "the unused end of its last beat is zero on output and ignored on input.",
            *behaviour,
            *self._port_notes(),
        ]
