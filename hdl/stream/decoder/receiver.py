"""The decoder's input."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...core.component import in_port_order
from ...logic.dataflow import Dataflow, flatten, split
from ...logic.linear import xor_network
from ...logic.pipeline import delayed
from ...parts.code_switch import made_by_code
from ...parts.framing import Arrival
from ...parts.lanes import gated
from ...parts.part import Part, registered
from ...parts.per_code import by_code
from ...parts.variable_length import deframer_for
from ...parts.word_buffers import write_port
from .. import links


class Receiver(Part):
    """Counts each word's beats, and undoes what the wire did to them.

    A beat goes to `store` as it is taken, and to `o` a clock later. For an extended code, `parity`
    gets the sum of each word's bits. Where lengths vary, `word_end` and `message_end` get them.
    `running` is the decoder's clock enable, which this part applies itself,
    as `framing_error` must not wait for it. If it is `paced`, it takes no beat while it is told to
    `refuse`, and keeps `o` as it is while told to `hold`. The beat on `i` `fills` its word if it is
    the last by count.
    """

    title = "receiver"
    latency = 1
    i: stream.Interface
    running: Signal
    refuse: Signal
    hold: Signal
    fills: Signal
    o: Any
    store: Any
    parity: Any
    word_end: Any
    message_end: Any
    framing_error: Signal

    def __init__(self, spec: links.DecoderSpec, *, paced: bool = False) -> None:
        self._job, self._paced = spec, paced
        words, erasures = spec.format, spec.decoding.erasures
        flow = Dataflow(words.shape)
        self._deframer = deframer = deframer_for(
            flow, words, fills=True, unmasks=not spec.keeps_mask
        )
        stored = deframer.whole if words.extension_in_message else deframer.lanes
        outputs = {"lanes": flatten(deframer.lanes), "stored": flatten(stored)}
        members = {
            "i": In(links.received(spec)),
            "running": In(1),
            "o": Out(links.beats(spec)),
            "store": Out(write_port(words.beat_bits, words.word_beats)),
            "framing_error": Out(1),
            "fills": Out(1),
        }
        if paced:
            members |= dict.fromkeys(["refuse", "hold"], In(1))
        if erasures:
            flags = split(in_port_order(flow.input("erased", words.width), words.msb_first), 1)
            flags = gated(flow, deframer.present, flags, "erased_in_word")
            outputs["erased"] = flatten(flags)
        if words.extended:
            bits = flatten(deframer.whole) + flow.input("odd", 1)
            outputs["odd"] = xor_network(flow, np.ones((len(bits), 1), np.uint8), bits, "next_odd")
            members["parity"] = Out(write_port(1, 1))
        if words.variable:
            members |= dict.fromkeys(["word_end", "message_end"], Out(links.end_port(spec)))
            self._allow(words.width + 4)
        self._logic = self._plan(flow, outputs)
        self._allow(deframer.luts + 1, 2)
        for pipeline in deframer.pipelines:
            self._count(pipeline, words.shape)
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        erasures = self._job.decoding.erasures
        takes, moves = self.running, self.running
        if self._paced:
            takes, moves = takes & ~self.refuse, moves & ~self.hold
        beat = self._deframer.build(m, i, takes, self.framing_error)
        odd_so_far = Signal()
        erased = i.payload.user if erasures else Const(0)
        received = self._logic.build(m, erased=erased, odd=odd_so_far, **beat.inputs)
        m.d.comb += [
            self.store.en.eq(beat.taken),
            self.store.beat.eq(beat.inputs["beat"]),
            self.store.data.eq(received["stored"]),
            self.store.word_done.eq(beat.completes),
            self.fills.eq(beat.fills),
        ]
        if self._job.format.extended:
            with m.If(beat.taken):
                m.d.sync += odd_so_far.eq(received["odd"] & ~beat.ends)
            m.d.comb += [
                self.parity.en.eq(beat.completes),
                self.parity.data.eq(received["odd"]),
                self.parity.word_done.eq(beat.completes),
            ]
        if self._job.format.variable:
            self._note_ends(m, beat)
        ends = Signal(init=1)
        with m.If(moves):
            m.d.sync += ends.eq(beat.ends)
            outputs = [
                o.valid.eq(delayed(m, beat.taken, 1, "valid")),
                o.ends.eq(ends),
                o.completes.eq(delayed(m, beat.completes, 1, "completes")),
                o.data.eq(registered(m, received["lanes"], "received")),
                o.code.eq(registered(m, beat.inputs["code"], "received_code")),
            ]
            if erasures:
                outputs += [o.erased.eq(registered(m, received["erased"], "erased"))]
        m.d.comb += outputs
        return m

    def _note_ends(self, m: Module, arrival: Arrival) -> None:
        """Write where each word and its message end, as the word's last beat arrives."""
        beat, live, closes, code = (arrival.inputs[x] for x in ("beat", "live", "closes", "code"))
        # The message ends r symbols before the word: so many beats, and perhaps one more.
        checks, width = self._job.format.checks_by_code, len(live)
        beats, lanes = [each // width for each in checks], [each % width for each in checks]
        message_beat = Signal(len(beat))
        message_live = Signal(width)
        with m.If(made_by_code(code, lanes, live.__getitem__)):
            m.d.comb += message_beat.eq(beat - by_code(code, beats))
            m.d.comb += message_live.eq(made_by_code(code, lanes, lambda lane: live[lane:]))
        with m.Else():
            m.d.comb += message_beat.eq(beat - by_code(code, [each + 1 for each in beats]))
            m.d.comb += message_live.eq(
                made_by_code(code, lanes, lambda lane: Cat([1] * (width - lane), live[:lane]))
            )
        ends = Cat(beat, live[1:]), Cat(message_beat, message_live[1:])
        for port, end in zip((self.word_end, self.message_end), ends, strict=True):
            m.d.comb += [port.en.eq(closes), port.word_done.eq(closes), port.data.eq(end)]
