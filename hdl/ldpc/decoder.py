"""The soft decoder of a matrix code, or of several."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from amaranth import Module
from amaranth.lib import stream
from amaranth.lib.wiring import connect

from xorweave.codes.linear import LinearCode
from xorweave.common.errors import TooLargeError
from xorweave.design.cores import UnsuitedError
from xorweave.design.pace import Pace, Timing
from xorweave.design.sharing import named_in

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
from .folded_ends import FoldedLoader, FoldedSender, Times
from .folded_engine import FoldedEngine
from .stripes import plain_blocks


class MinSumDecoder(MatrixCore):
    """A decoder of soft values by layered min-sum: a loader, an engine, results, and a sender."""

    kind = "soft_decoder"
    _own_ready_is_registered = True
    pace: Pace
    _loader: Loader | FoldedLoader
    _engine: Engine
    _sender: Sender | FoldedSender

    def _design(self, options: Mapping[str, Any]) -> None:
        self._begin()
        self._rules = rules = [each.min_sum for each in self.instance.members]
        self._is_classic = rules[0].classic and not self.instance.several
        self.parallels = [each.parallel for each in rules]
        self.rule, self.parallel = rules[0].soft, max(self.parallels)
        self.llr_bits, self.iterations = self.rule.llr_bits, self.rule.iterations
        self._require_decodable()
        require_port("tdata", self.width * self.llr_bits)
        kept = self._plan_classic() if self._is_classic else self._plan_folded()
        note_bits = len(self._engine.decided.note)
        self._decided = DoubleBuffer("Two results.", self.parallel, kept, self.shape, note_bits)
        self._out = SkidBuffer(self._sender.o.signature)
        self._include([self._loader, self._engine, self._decided, self._sender, self._out])
        self._require_room(self.luts)
        self._paces = [self._pace(tid) for tid in range(len(rules))]
        self.pace = max(self._paces, key=lambda each: each.clocks(self.iterations))
        self.iteration_clocks, self.word_clocks, _ = self.pace
        inputs = {"data": (self.width * self.llr_bits, f"soft values, {self._sign_rule()}")}
        status = rules[0].status_bits, "on the last beat: {iterations used, failed}"
        outputs = {"data": (self.width, "the message"), "user": status}
        rows = [self._last_bits(code.message_length) for code in self.codes]
        last_bits = rows if self.instance.several else rows[0]
        self._declare(inputs, outputs, framed=True, last_bits=last_bits)

    def _require_decodable(self) -> None:
        for tid, code in enumerate(self.codes):
            if reason := _refusal(code, classic=self._is_classic):
                whose = f"{named_in(self.codes, tid)}: " if self.instance.several else ""
                raise UnsuitedError(whose + reason)

    def _pace(self, tid: int) -> Pace:
        word_clocks, loading = self._engine.latencies[tid] + 1, self._loading[tid].clocks
        if not self._is_classic:  # the one buffer is in use until the first iteration has read it
            loading += word_clocks
        return Pace(self._engine.periods[tid], word_clocks, max(loading, self._sending[tid].clocks))

    def _own_latencies(self, tid: int) -> tuple[int, int, int]:
        """One code's latency in the loader, the engine and the sender."""
        return self._loading[tid].latency, self._engine.latencies[tid], self._sending[tid].latency

    def _slowest_latencies(self) -> tuple[int, int, int]:
        return max(map(self._own_latencies, range(len(self.codes))), key=sum)

    def _timing(self, tid: int) -> Timing:
        """One code's figures.

        Nothing drains at a change of code. But a word's clocks suppose that its loading and its
        sending overlap the work on words like it, and a shorter word hides less of them.
        """
        loading, sending = self._loading[tid].clocks, self._sending[tid].clocks
        lost = [
            loading - other.clocks + max(0, sending - pace.clocks(0))
            for other, pace in zip(self._loading, self._paces, strict=True)
        ]
        sooner = sum(self._slowest_latencies()) - sum(self._own_latencies(tid))
        return Timing(self.latency - sooner, pace=self._paces[tid], change=max(lost))

    def _require_room(self, luts: int) -> None:
        try:
            require_room(luts)
        except TooLargeError as error:
            raise TooLargeError(f"{error}; give a smaller --parallel") from None

    def _plan_classic(self) -> int:
        """Makes the parts around the results, and returns how many words of those are kept."""
        code, rule, shape = self.code, self._rules[0], self.shape
        blocks, kept = code.circulants, kept_columns(code)
        self._loader = loader = Loader(code, self.width, rule.soft, shape)
        self._engine = ClassicEngine(blocks, rule, loader.value_bits, kept, shape)
        self._sender = sender = Sender(code, self.width, rule.status_bits, shape)
        self._loading = [Times(loader.latency, loader.clocks)]
        self._sending = [Times(sender.latency, sender.clocks)]
        column_bits = blocks.size * loader.value_bits
        self._received = DoubleBuffer("Two received words.", column_bits, blocks.columns, shape)
        self._include([self._received])
        return kept

    def _plan_folded(self) -> int:
        """As `_plan_classic`."""
        codes, rules, shape = self.codes, self._rules, self.shape
        self._sender = sender = FoldedSender(codes, self.width, rules, shape)
        self._loader = loader = FoldedLoader(codes, self.width, rules, shape)
        matrices = [code.circulants for code in codes]
        self._engine = FoldedEngine(matrices, rules, sender.words, loader.value_bits, shape)
        self._loading, self._sending = loader.times, sender.times
        return max(sender.words)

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
            self._misframed.eq(loader.framing_error),
            o.valid.eq(out.o.valid),
            o.payload.data.eq(self._in_order(out.o.payload.data)),
            o.payload.user.eq(out.o.payload.user),
            o.payload.last.eq(out.o.payload.last),
            out.o.ready.eq(o.ready),
        ]
        if isinstance(loader, FoldedLoader) and self.instance.several:
            m.d.comb += [
                loader.i.payload.id.eq(i.payload.id),
                self._word_ends.eq(loader.word_ends),
                o.payload.id.eq(out.o.payload.id),
            ]

    def _blocks(self) -> list[DiagramBox]:
        loading, working, sending = self._slowest_latencies()
        received = (
            [DiagramBox("received words", self._received.latency)] if self._is_classic else []
        )
        return [
            DiagramBox(self._loader.title, loading),
            *received,
            DiagramBox(self._engine.title, working),
            DiagramBox("results", self._decided.latency),
            DiagramBox(self._sender.title, sending),
            *self._out.blocks(),
        ]

    def datasheet(self) -> list[str]:
        rule, several = self._rules[0], self.instance.several
        scaling = ""
        if any(each.eighths < 8 for each in self._rules):
            gain = "a gain of at most 1" if several else f"{rule.eighths}/8"
            scaling = f" The core multiplies each value by {gain}, to suit the rate."
        method = (
            f"with an offset of {rule.offset}, {describe.count(rule.parallel, 'check')} at a time"
        )
        return self._sheet(
            "soft decoder",
            "soft value",
            f"Input: in place of each bit stands a soft value of {self.llr_bits} bits in two's "
            f"complement, {self._sign_rule()}. Scale a noiseless symbol to about "
            f"+-{rule.soft.unit}.{scaling}",
            f"Decoding: by layered min-sum{'' if several else f' {method}'}, "
            f"for up to {describe.count(self.iterations, 'iteration')}. It stops at a codeword, "
            "and uses no iteration if the signs already are one. The flag failed is low only if "
            "every check holds on the word whose message is put out; that can still be another "
            "codeword than was sent. A failed word gives its last decisions. "
            "m_axis_tuser is zero before the last beat.",
            *(self._list_notes() if several else self._speed_notes()),
            FRAMING,
        )

    def _speed_notes(self) -> list[str]:
        pace, most = self.pace, self.pace.clocks(self.iterations)
        waiting = pace.iteration_clocks - self._engine.busy[0]
        return [
            f"Iteration: {pace.iteration_clocks:,} clocks, of which {waiting:,} wait "
            f"for the pipeline. A word keeps the checks busy for {self.word_clocks:,} clocks plus "
            "its iterations. Meanwhile the next word is loaded and the last message is sent, "
            f"which takes up to {pace.port_clocks:,} clocks.",
            f"Rate: a word every {most:,} clocks or sooner.",
            f"Latency: {self.latency:,} clocks plus the iterations, from a word's last beat to "
            "its message's first, if no earlier word is in the way.",
        ]

    def _list_notes(self) -> list[str]:
        groups = [
            f"{parallel} for tid "
            + ", ".join(str(tid) for tid, own in enumerate(self.parallels) if own == parallel)
            for parallel in sorted(set(self.parallels))
        ]
        shares = "; ".join(groups) if len(groups) > 1 else f"{self.parallel} for every code"
        return [
            f"Checks at a time: P is {shares}. Each word gets the answer that its code alone gets "
            "with --parallel P, from a core or from decode --soft.",
            "Latency: it counts from a word's last beat to its message's first, if no earlier word "
            "is in the way. While one word is decoded, the next is loaded and the last message is "
            "sent. A change of code drains nothing, and costs only where a short word hides less "
            "of that than a long one.",
        ]

    def _sign_rule(self) -> str:
        return "positive for a 1 bit" if self.rule.positive_one else "positive for a 0 bit"


def _refusal(code: LinearCode, *, classic: bool) -> str | None:
    """Why the classic decoder, or else the folded one, cannot take a code."""
    blocks = code.circulants
    if not code.systematic:
        return "the message does not stand unchanged in the word; see --checks"
    if [] in code.checks.columns:
        return f"position {code.checks.columns.index([])} is in no check"
    if any(len(blocks.layers[row // blocks.size]) == 1 for row, _ in blocks.missing):
        return "a row of H is empty, but not the rest of its block; remove it"
    if plain_blocks(blocks) is None:
        return (
            "it can undo only DVB's order of columns, in which the last positions go round their "
            "blocks one to each; reorder the columns of H instead"
        )
    if not classic and any(a > b for a, b in pairwise(code.unfilled_positions)):
        return "the message's bits are not in order in the word; see --checks"
    return None
