"""The stream syndrome calculator of a matrix code."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import stream

from xorweave.algebra.bits import pack_rows
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..core.component import require_port
from ..parts.framing import FRAMING, count_frame
from ..parts.part import DiagramBox, named, section
from .base import MatrixCore
from .product import check_matrix, product


class MatrixSyndrome(MatrixCore):
    """Words in; for each, one beat with H times the word."""

    kind = "stream_syndrome"

    def _design(self, options: Mapping[str, Any]) -> None:
        code = self.code
        self._begin()
        if code.wire.unsent:
            raise UnsuitedError("the checks need the unsent positions, which only a decoder finds")
        require_port("tdata", code.syndrome_length)
        self._positions = code.wire.positions(code.length)
        self._product = product(check_matrix(code), self._positions, self.width, self.shape)
        self._include([self._product])
        self._allow(self.word_beats.bit_length() + 10, 2)
        outputs = {"data": (code.syndrome_length, "zero for a codeword")}
        self._declare({"data": (self.width, "the word")}, outputs, framed=True)

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        receiver = section(m, "receiver", "Counts each word's beats, and says when it is summed.")
        receiver.d.comb += i.ready.eq(~o.valid | o.ready)
        beat, taken = count_frame(receiver, i, self.word_beats, self.framing_error)
        complete = Signal()
        with receiver.If(i.ready):
            receiver.d.sync += [complete.eq(taken & beat.last), o.valid.eq(complete)]

        m.submodules.product = sums = self._product
        syndrome = sums.sums
        if self.code.wire.mask:
            mask = np.zeros((1, self.code.length + self.code.wire.pad), np.uint8)
            mask[0, self._positions] = self.code.wire.mask
            (of_mask,) = pack_rows(self.code.checks.times(mask[:, : self.code.length]))
            syndrome = named(m, syndrome ^ of_mask, "unmasked")
        m.d.comb += [
            sums.advance.eq(i.ready),
            sums.adds.eq(i.valid),
            sums.first.eq(beat.value == 0),
            sums.beat.eq(beat.value),
            sums.data.eq(self._in_order(i.payload.data)),
            o.payload.data.eq(self._in_order(syndrome)),
            o.payload.last.eq(1),
        ]

    def _blocks(self) -> list[DiagramBox]:
        return [DiagramBox("receiver", 0), *self._product.blocks()]

    def datasheet(self) -> list[str]:
        return self._sheet(
            "stream syndrome calculator",
            "bit",
            "Output: one beat for each word: H times the word, with H's first row at position 0. "
            f"It is summed with {self._product.method}.",
            f"Latency: {describe.count(self.latency, 'clock')} from a word's last beat. "
            "Words may follow with no idle clock.",
            FRAMING,
        )
