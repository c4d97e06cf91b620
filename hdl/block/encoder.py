"""The block encoder."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from amaranth import Signal

from xorweave.codes.constructions import unfilled_rows
from xorweave.codes.linear import LinearCode

from ..core.component import CoreOptions, require_port
from ..core.wire import as_number, mask_of, placed, unplaced
from ..logic.dataflow import invert
from ..logic.linear import linear_map
from .base import BlockCore


class Encoder(BlockCore):
    """An encoder that takes a whole message at once.

    The input is `data`, and the output `codeword` is that times G. With `address_bits`, the
    input `address` is folded into its checks.

    With `stages` it is a pipeline, and gains the ports `en`, `in_valid` and `out_valid`. It also
    takes the keywords of every core: `lut`, `effort`, `max_depth`, `levels` and `msb_first`.
    """

    kind = "encoder"
    code: LinearCode
    data: Signal
    address: Signal
    codeword: Signal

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
        code, flow = self.code, self._begin()
        field = code.field
        require_port("codeword", code.wire_length * field.bits)
        message = self._input("data", field, code.message_length, "the message")
        positions = sorted(code.wire.positions(code.length).tolist())
        mask = dict(zip(positions, mask_of(code), strict=True))
        word = {}
        if code.systematic:
            copied = zip(code.unfilled_positions, message, strict=True)
            word = {at: invert(symbol, mask[at]) for at, symbol in copied if at in mask}
        rest = [at for at in positions if at not in word]
        plus = None
        if address := self._input_address():
            places = dict(zip(positions, unplaced(code, list(range(len(positions)))), strict=True))
            flips = address.flips[:, [places[at] for at in rest]]
            plus = address.bus, flips.reshape(len(flips), -1)
        computed = linear_map(
            flow,
            field,
            np.pad(code.generator[unfilled_rows(code)], ((0, 0), (0, code.wire.pad)))[:, rest],
            message,
            "check" if code.systematic else "coded",
            flip=as_number([mask[at] for at in rest], field.bits),
            basis=code.wire.basis_matrix(field) if code.wire.basis else None,
            plus=plus,
            main=True,
        )
        word.update(zip(rest, computed, strict=True))
        sent = placed(code, [word[at] for at in positions])
        self._output("codeword", sent, "the word to send or store")
        self._finish()

    def datasheet(self) -> list[str]:
        return self._sheet("encoder")
