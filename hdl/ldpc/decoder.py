"""The soft decoder of a matrix code."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module
from amaranth.lib import stream
from amaranth.lib.wiring import connect

from xorweave.common.errors import TooLargeError
from xorweave.design.cores import UnsuitedError
from xorweave.design.pace import Pace

from ..core import describe
from ..core.component import require_port
from ..logic.dataflow import require_room
from ..parts.double_buffer import DoubleBuffer
from ..parts.framing import FRAMING
from ..parts.part import DiagramBox
from ..parts.skid_buffer import SkidBuffer
from .base import MatrixCore
from .classic_ends import Loader, Sender, kept_columns
from .classic_engine import ClassicEngine
from .engine import Engine
from .folded_ends import FoldedLoader, FoldedSender
from .folded_engine import FoldedEngine
from .stripes import Stripes


class MinSumDecoder(MatrixCore):
    """A decoder of soft values by layered min-sum: a loader, an engine, results, and a sender."""

    kind = "soft_decoder"
    _own_ready_is_registered = True
    pace: Pace
    _loader: Loader | FoldedLoader
    _engine: Engine
    _sender: Sender | FoldedSender

    def _design(self, options: Mapping[str, Any]) -> None:
        code = self.code
        self._begin()
        self._rule = rule = self.instance.min_sum
        self.rule, self.parallel = rule.soft, rule.parallel
        self.llr_bits, self.iterations = rule.soft.llr_bits, rule.soft.iterations
        self._require_decodable()
        require_port("tdata", self.width * self.llr_bits)
        kept = self._plan_classic() if rule.classic else self._plan_folded()
        loader, engine, sender = self._loader, self._engine, self._sender
        self._decided = DoubleBuffer(
            "Two results.", rule.parallel, kept, self.shape, rule.status_bits
        )
        self._out = SkidBuffer(sender.o.signature)
        self._include([loader, engine, self._decided, sender, self._out])
        self._require_room(self.luts)
        self.iteration_clocks = engine.period
        self.word_clocks = engine.latency + 1
        # The folded loader's one buffer is in use until the first iteration has read it.
        loading = loader.clocks if rule.classic else loader.clocks + self.word_clocks
        self.pace = Pace(engine.period, self.word_clocks, max(loading, sender.clocks))
        inputs = {"data": (self.width * self.llr_bits, f"soft values, {self._sign_rule()}")}
        status = rule.status_bits, "on the last beat: {iterations used, failed}"
        outputs = {"data": (self.width, "the message"), "user": status}
        self._declare(inputs, outputs, framed=True, last_bits=self._last_bits(code.message_length))

    def _require_decodable(self) -> None:
        code = self.code
        if not code.systematic:
            raise UnsuitedError("the message does not stand unchanged in the word; see --checks")
        if [] in code.checks.columns:
            raise UnsuitedError(f"position {code.checks.columns.index([])} is in no check")
        blocks = code.circulants
        if any(len(blocks.layers[row // blocks.size]) == 1 for row, _ in blocks.missing):
            raise UnsuitedError("a row of H is empty, but not the rest of its block; remove it")

    def _require_room(self, luts: int) -> None:
        try:
            require_room(luts)
        except TooLargeError as error:
            raise TooLargeError(f"{error}; give a smaller --parallel") from None

    def _plan_classic(self) -> int:
        """Makes the parts around the results, and returns how many words of those are kept."""
        code, rule, shape = self.code, self._rule, self.shape
        blocks, kept = code.circulants, kept_columns(code)
        self._loader = loader = Loader(code, self.width, rule.soft, shape)
        self._engine = ClassicEngine(blocks, rule, loader.value_bits, kept, shape)
        self._sender = Sender(code, self.width, rule.status_bits, shape)
        column_bits = blocks.size * loader.value_bits
        self._received = DoubleBuffer("Two received words.", column_bits, blocks.columns, shape)
        self._include([self._received])
        return kept

    def _plan_folded(self) -> int:
        """As `_plan_classic`."""
        code, rule, shape = self.code, self._rule, self.shape
        blocks, last = code.circulants, max(code.unfilled_positions)
        stripes = Stripes(blocks, rule.parallel, highest=last, width=self.width, bits=self.llr_bits)
        self._engine = FoldedEngine(blocks, rule, stripes.words, shape)
        self._require_room(self._engine.luts)
        self._loader = FoldedLoader(code, self.width, rule, shape)
        self._sender = FoldedSender(code, stripes, self.width, rule, shape)
        return stripes.words

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        m.submodules.loader = loader = self._loader
        if isinstance(loader, Loader):
            m.submodules.received = self._received
            connect(m, loader.columns, self._received.write)
            connect(m, self._engine.channel, self._received.read)
        else:
            connect(m, self._engine.channel, loader.words)
        m.submodules += self._engine
        m.submodules.decided = self._decided
        m.submodules.sender = self._sender
        m.submodules.out = out = self._out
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
        received = (
            [DiagramBox("received words", self._received.latency)] if self._rule.classic else []
        )
        return [
            *self._loader.blocks(),
            *received,
            *self._engine.blocks(),
            DiagramBox("results", self._decided.latency),
            *self._sender.blocks(),
            *self._out.blocks(),
        ]

    def datasheet(self) -> list[str]:
        rule, engine, pace = self._rule, self._engine, self.pace
        checks = describe.count(rule.parallel, "check")
        scaling = ""
        if rule.eighths < 8:
            scaling = f" The core multiplies each value by {rule.eighths}/8, to suit the rate."
        most = pace.clocks(self.iterations)
        return self._sheet(
            "soft decoder",
            "soft value",
            f"Input: in place of each bit stands a soft value of {self.llr_bits} bits in two's "
            f"complement, {self._sign_rule()}. Scale a noiseless symbol to about "
            f"+-{rule.soft.unit}.{scaling}",
            f"Decoding: by layered min-sum with an offset of {rule.offset}, {checks} at a time, "
            f"for up to {describe.count(self.iterations, 'iteration')}. It stops at a codeword, "
            "and uses no iteration if the signs already are one. The flag failed is low only if "
            "every check holds on the word whose message is put out; that can still be another "
            "codeword than was sent. A failed word gives its last decisions. "
            "m_axis_tuser is zero before the last beat.",
            f"Iteration: {engine.period:,} clocks, of which {engine.period - engine.busy:,} wait "
            f"for the pipeline. A word keeps the checks busy for {self.word_clocks:,} clocks plus "
            "its iterations. Meanwhile the next word is loaded and the last message is sent, "
            f"which takes up to {pace.port_clocks:,} clocks.",
            f"Rate: a word every {most:,} clocks or sooner, which is at least "
            f"{self.code.message_length / most:.3g} message bits a clock.",
            f"Latency: {self.latency:,} clocks plus the iterations, from a word's last beat to "
            "its message's first, if no earlier word is in the way.",
            FRAMING,
        )

    def _sign_rule(self) -> str:
        return "positive for a 1 bit" if self.rule.positive_one else "positive for a 0 bit"
