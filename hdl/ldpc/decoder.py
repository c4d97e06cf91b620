"""The soft decoder."""

from collections.abc import Mapping
from typing import Any, Unpack

from amaranth import Module
from amaranth.lib import stream
from amaranth.lib.wiring import connect

from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError
from xorweave.design.soft_decoding import SoftDecoding

from ..core import describe
from ..core.component import require_port
from ..logic.dataflow import require_room
from ..parts.double_buffer import DoubleBuffer
from ..parts.framing import FRAMING
from ..parts.part import DiagramBox
from ..parts.skid_buffer import SkidBuffer
from ..parts.stream_core import WordStreamOptions
from .base import MatrixCore
from .ends import Loader, Sender, kept_columns
from .engine import Engine


class SoftDecoder(MatrixCore):
    """A decoder of soft values on AXI4-Stream, by layered min-sum, as for LDPC codes.

    Words come in on `i`, at `width` soft values a beat, and messages go out on `o`. On the last
    beat the output's `user` is {iterations, failed in bit 0}. `framing_error` pulses after a `last`
    that is out of place.

    A value has `llr_bits` bits in two's complement, and is positive for a 0 bit, or with
    `positive_one` for a 1 bit. `iterations` is the most that a word gets. It also takes
    `registered_ready`, `byte_lanes` and the keywords of every core: `lut`, `effort`, `max_depth`,
    `levels` and `msb_first`.

    `latency` is that of a word which needs no iteration, and each iteration adds
    `iteration_clocks`. The words of a stream follow each other by `word_clocks` plus their
    iterations, if the ports keep up.
    """

    kind = "soft_decoder"
    _own_ready_is_registered = True

    def __init__(
        self,
        code: LinearCode,
        *,
        width: int | None = None,
        llr_bits: int | None = None,
        iterations: int | None = None,
        positive_one: bool = False,
        **options: Unpack[WordStreamOptions],
    ) -> None:
        super().__init__(
            code,
            width=width,
            llr_bits=llr_bits,
            iterations=iterations,
            positive_one=positive_one,
            **options,
        )

    def _design(self, options: Mapping[str, Any]) -> None:
        code = self.code
        self._begin()
        self.rule = rule = SoftDecoding(
            options["llr_bits"], options["iterations"], options["positive_one"]
        )
        self.llr_bits, self.iterations = rule.llr_bits, rule.iterations
        if not code.systematic:
            raise UnsuitedError("the message does not stand unchanged in the word; see --checks")
        if [] in code.checks.columns:
            raise UnsuitedError(f"position {code.checks.columns.index([])} is in no check")
        blocks, shape, kept = code.circulants, self.shape, kept_columns(code)
        require_port("tdata", self.width * rule.llr_bits)
        self._loader = loader = Loader(code, self.width, rule, shape)
        self._engine = engine = Engine(blocks, rule, loader.value_bits, kept, shape)
        self._sender = Sender(code, self.width, engine.status_bits, shape)
        column_bits = blocks.size * loader.value_bits
        self._received = DoubleBuffer("Two received words.", column_bits, blocks.columns, shape)
        self._decided = DoubleBuffer("Two results.", blocks.size, kept, shape, engine.status_bits)
        self._out = SkidBuffer(self._sender.o.signature)
        self._include([loader, self._received, engine, self._decided, self._sender, self._out])
        require_room(self.luts)
        self.iteration_clocks = engine.period
        self.word_clocks = engine.latency + 1
        inputs = {"data": (self.width * rule.llr_bits, f"soft values, {_sign_rule(rule)}")}
        status = engine.status_bits, "on the last beat: {iterations used, failed}"
        outputs = {"data": (self.width, "the message"), "user": status}
        self._declare(inputs, outputs, framed=True, last_bits=self._last_bits(code.dimension))

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        m.submodules.loader = loader = self._loader
        m.submodules.received = self._received
        m.submodules += self._engine
        m.submodules.decided = self._decided
        m.submodules.sender = self._sender
        m.submodules.out = out = self._out
        connect(m, loader.columns, self._received.write)
        connect(m, self._engine.channel, self._received.read)
        connect(m, self._engine.decided, self._decided.write)
        connect(m, self._sender.columns, self._decided.read)
        connect(m, self._sender.o, out.i)
        m.d.comb += [
            loader.i.valid.eq(i.valid),
            loader.i.payload.data.eq(self._in_order(i.payload.data, self.llr_bits)),
            loader.i.payload.last.eq(i.payload.last),
            i.ready.eq(loader.i.ready),
            self.framing_error.eq(loader.framing_error),
            o.valid.eq(out.o.valid),
            o.payload.data.eq(self._in_order(out.o.payload.data)),
            o.payload.user.eq(out.o.payload.user),
            o.payload.last.eq(out.o.payload.last),
            out.o.ready.eq(o.ready),
        ]

    def _blocks(self) -> list[DiagramBox]:
        return [
            *self._loader.blocks(),
            DiagramBox("received words", self._received.latency),
            *self._engine.blocks(),
            DiagramBox("results", self._decided.latency),
            *self._sender.blocks(),
            *self._out.blocks(),
        ]

    def datasheet(self) -> list[str]:
        rule, engine = self.rule, self._engine
        checks = describe.count(self.code.circulants.size, "check")
        most = self.word_clocks + rule.iterations * engine.period
        return self._sheet(
            "soft decoder",
            "soft value",
            f"Input: in place of each bit stands a soft value of {rule.llr_bits} bits in two's "
            f"complement, {_sign_rule(rule)}. Scale a noiseless symbol to about +-{rule.unit}.",
            f"Decoding: by layered min-sum with an offset of {rule.offset}, {checks} at a time, "
            f"for up to {describe.count(rule.iterations, 'iteration')}. It stops at a codeword, "
            "and uses no iteration if the signs already are one. The flag failed is low only if "
            "every check holds on the word whose message is put out; that can still be another "
            "codeword than was sent. A failed word gives its last decisions. "
            "m_axis_tuser is zero before the last beat.",
            f"Iteration: {engine.period:,} clocks, of which {engine.period - engine.busy:,} wait "
            f"for the pipeline. A word keeps the checks busy for {self.word_clocks:,} clocks plus "
            f"its iterations, so {most:,} at the most. Meanwhile the next word is loaded and the "
            f"last message is sent, at up to {describe.count(self._sender.piece, 'bit')} a clock.",
            f"Latency: {self.latency:,} clocks plus the iterations, from a word's last beat to "
            "its message's first, if no earlier word is in the way.",
            FRAMING,
        )


def _sign_rule(rule: SoftDecoding) -> str:
    return "positive for a 1 bit" if rule.positive_one else "positive for a 0 bit"
