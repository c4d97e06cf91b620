"""The verdict on each word."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ...logic.dataflow import Dataflow, split
from ...logic.gates import any_of, count_ones
from ...logic.pipeline import delayed
from ...parts.part import Part, held, registered
from ...parts.word_buffers import read_port
from .. import links

_OWN_REGISTERS = 3  # a beat's count, the word's total, and the verdict


class Judge(Part):
    """Counts each word's errors, and says whether they can be corrected.

    Its latency is from the last beat of errors to `o.ready`. For an extended code it reads the sum
    of the word's bits from `parity`.
    """

    title = "judge"
    i: Any
    parity: Any
    o: Any

    def __init__(self, spec: links.DecoderSpec) -> None:
        self._job = spec
        words = spec.format
        flow = Dataflow(words.shape, pipelined=True)
        lanes = split(flow.input("pattern", words.beat_bits), words.field.bits)
        wrong = [any_of(flow, lane, f"wrong_{index}") for index, lane in enumerate(lanes)]
        count = count_ones(flow, wrong, "wrong_count", spec.count_bits)
        outputs = {"count": count, "flags": flow.input("tally_flags", 2)}
        outputs["code"] = flow.input("code", words.id_bits)
        self._tally = self._plan(flow, outputs, stages=None)
        self.latency = self._tally.stages + _OWN_REGISTERS
        luts_per_bit = 5 if words.extended else 2
        self._allow(luts_per_bit * spec.count_bits + 5, 3)
        parity = {"parity": Out(read_port(1, 1))} if words.extended else {}
        super().__init__({"i": In(links.errors(spec)), **parity, "o": Out(links.verdict(spec))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, count_bits = Module(), self.i, self.o, self._job.count_bits
        flags: Value = Cat(i.last, i.correctable)
        tally = self._tally.build(m, pattern=i.pattern, tally_flags=flags, code=i.code)
        in_beat = registered(m, tally["count"], "errors_in_beat")
        flags = registered(m, tally["flags"], "tallied")
        valid = delayed(m, i.valid, self._tally.stages + 1, "tally_valid")
        word_ends = valid & flags[0]

        total = Signal(count_bits, reset_less=True)
        correctable = registered(m, flags[1], "correctable")
        counted = delayed(m, word_ends, 1, "counted")
        counting = delayed(m, valid & ~flags[0], 1, "counting")
        m.d.sync += total.eq(Mux(counting, total, 0) + in_beat)
        count: Value = total
        if self._job.format.extended:
            # The extension bit is wrong if the errors so far do not explain the word's parity.
            count = Signal(count_bits + 1, name="errors_with_extension")
            m.d.comb += [
                self.parity.en.eq(word_ends),
                self.parity.word_done.eq(word_ends),
                count.eq(total + (self.parity.data ^ total[0])),
            ]
            correctable = correctable & (count <= self._job.decoding.correct)

        failed = Signal(reset_less=True)
        corrections = Signal(count_bits, reset_less=True)
        with m.If(counted):
            m.d.sync += [failed.eq(~correctable), corrections.eq(Mux(correctable, count, 0))]
        m.d.comb += [
            o.imminent.eq(counted),
            o.ready.eq(delayed(m, counted, 1, "judged")),
            o.failed.eq(failed),
            o.count.eq(corrections),
            o.code.eq(held(m, registered(m, tally["code"], "code", 2), counted, "judged_code")),
        ]
        return m
