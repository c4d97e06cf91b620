"""The message of a word whose checks do not come last."""

from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...core.estimate import counter_luts
from ...logic.dataflow import ONE, ZERO, Bit, Bus, Dataflow, Word
from ...logic.gates import all_of, one_hot_select
from ...logic.linear import xor_network
from ...logic.pipeline import delayed
from ...parts.counters import Limit, Sweep
from ...parts.part import Part, registered
from .. import links


class _Run(NamedTuple):
    """A stretch of the message with no check inside it.

    The message's symbols from `start` up to `stop` stand `skip` places later in the word.
    """

    start: int
    stop: int
    skip: int


class MessagePicker(Part):
    """Takes whole corrected words, and closes the gaps that the checks leave in the message.

    A word's beats must come on consecutive clocks. They pass down a shift register, and each run
    of message symbols is read from its own place in that. The streams' `ready` is not used.
    """

    title = "message picker"
    i: stream.Interface
    o: stream.Interface

    def __init__(self, spec: links.DecoderSpec) -> None:
        self._format = words = spec.format
        runs, width = _runs(words.code.message_positions), words.width
        # No symbol may be wanted before it is in the register, and nor may the word's status.
        farthest = (runs[-1].skip + width - 1) // width
        self.latency = 1 + max(farthest, words.word_beats - words.message_beats)
        flow = Dataflow(words.shape)
        ages = range(self.latency, 0, -1)
        window = [lane for age in ages for lane in words.lanes_of(flow, f"word_q{age}")]
        self._limits = {}
        for run in runs:
            name = f"before{run.stop}"
            self._limits[name] = Limit(flow, run.stop, width, words.message_beats, name)
        lanes = [self._pick(flow, runs, window, lane) for lane in range(width)]
        outputs = {}
        if words.extension_in_message:
            # The other errors are gone, so an odd sum shows that the extension bit is wrong.
            bits = flow.input("word", width) + flow.input("odd_so_far", 1)
            outputs["odd"] = xor_network(flow, np.ones((len(bits), 1), np.uint8), bits, "odd")
            at = (words.code.dimension - 1) % width
            lanes[at] = flow.logic("extension", 1, Value.__xor__, lanes[at], flow.input("flip", 1))
        self._logic = self._plan(flow, {**outputs, "beat": words.beat_of(lanes)})
        counter = counter_luts(words.message_beats, words.shape)
        self._allow(counter + 2 * len(runs) + spec.count_bits + 4, self.levels + 2)
        super().__init__({"i": In(links.decoded(spec)), "o": Out(links.decoded(spec))})

    def _pick(self, flow: Dataflow, runs: list[_Run], window: Word, lane: int) -> Bus:
        """One lane of the output, from whichever run the beat has reached in that lane."""
        choices: list[tuple[Bit, Bus]] = []
        begun = ONE
        for run, limit in zip(runs, self._limits.values(), strict=True):
            if (lane - run.start) % self._format.width < run.stop - run.start:
                within = all_of(flow, [begun, limit.lanes[lane]], f"lane{lane}_from{run.start}")
                choices.append((within, window[lane + run.skip]))
                begun = ~limit.lanes[lane]
        if not choices:
            return [ZERO] * self._format.field.bits
        if choices[0][0] == ONE:
            return choices[0][1]
        return one_hot_select(flow, choices, f"lane{lane}")

    def elaborate(self, platform: Any) -> Module:
        m, i, o, words = Module(), self.i, self.o, self._format
        inputs: dict[str, Value] = {}
        beat = i.payload.data
        for age in range(1, self.latency + 1):
            inputs[f"word_q{age}"] = beat = registered(m, beat, f"word_q{age}")
        in_word = delayed(m, i.valid & ~i.payload.last, 1, "in_word")
        start = delayed(m, i.valid & ~in_word, self.latency - 1, "start")
        sweep = Sweep(m, words.message_beats, start, "send")
        inputs |= {name: limit.flags(sweep) for name, limit in self._limits.items()}
        odd_so_far = Signal(reset_less=True)
        flip = Signal()
        picked = self._logic.build(
            m, word=i.payload.data, odd_so_far=odd_so_far & in_word, flip=flip, **inputs
        )
        lag = self.latency + words.message_beats - words.word_beats
        status = registered(m, i.payload.user, "status", lag)
        if words.extension_in_message:
            m.d.sync += odd_so_far.eq(picked["odd"])
            was_odd = registered(m, odd_so_far, "was_odd", lag - 1)
            m.d.comb += flip.eq(sweep.last & was_odd & ~status[0])
        m.d.comb += [
            o.valid.eq(sweep.active),
            o.payload.eq(Cat(picked["beat"], Mux(sweep.last, status, 0), sweep.last)),
        ]
        return m


def _runs(positions: tuple[int, ...]) -> list[_Run]:
    runs: list[_Run] = []
    for skip, members in groupby(at - index for index, at in enumerate(positions)):
        start = runs[-1].stop if runs else 0
        runs.append(_Run(start, start + len(list(members)), skip))
    return runs
