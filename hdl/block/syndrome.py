"""The block syndrome calculator."""

from collections.abc import Mapping
from typing import Any, Unpack

from amaranth import Signal

from xorweave.codes.linear import LinearCode

from ..core.component import CoreOptions
from ..core.wire import bare_word
from .base import BlockCore, as_received, syndrome_of


class Syndrome(BlockCore):
    """A syndrome calculator that takes a whole word at once.

    The input is `received`, and the output `syndrome` is H times that. For a polynomial code it is
    the remainder modulo g. With `address_bits`, the input `address` is first taken out of the word.

    With `stages` it is a pipeline, and gains the ports `en`, `in_valid` and `out_valid`. It also
    takes the keywords of every core: `lut`, `effort`, `max_depth`, `levels` and `msb_first`.
    """

    kind = "syndrome"
    code: LinearCode
    received: Signal
    address: Signal
    syndrome: Signal

    def __init__(
        self,
        code: LinearCode,
        *,
        stages: int = 0,
        address_bits: int | None = None,
        **options: Unpack[CoreOptions],
    ) -> None:
        super().__init__(code, stages=stages, address_bits=address_bits, **options)

    def _design(self, options: Mapping[str, Any]) -> None:
        code, flow = as_received(self.code), self._begin()
        field = code.field
        sent = self._input("received", field, code.wire_length, "the word to check")
        self._input_address()
        word = bare_word(flow, code, self._addressed(sent, "unaddressed"))
        self._output("syndrome", syndrome_of(flow, code, word), "zero for a codeword")
        self._finish()

    def datasheet(self) -> list[str]:
        return self._sheet("syndrome calculator")
