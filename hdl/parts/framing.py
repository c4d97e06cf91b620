"""Where a frame of fixed length ends, and how a word is taken off the wire."""

from typing import NamedTuple

from amaranth import Module, Signal, Value
from amaranth.lib import stream

from ..core.estimate import counter_luts
from ..core.wire import as_number, rebased
from ..logic.dataflow import Dataflow, Word, flatten, invert, split
from ..logic.lookup import Lookup
from .code_gate import tid_of
from .counters import ONLY_CODE, Counter, Limit, PerCode, index_bits
from .lanes import gated
from .mask_register import mask_register_for
from .part import named
from .word_format import WordFormat


def with_mask(flow: Dataflow, words: WordFormat, lanes: Word, name: str) -> Word:
    """The lanes XOR their part of the code's mask.

    The graph's inputs `beat` and `code` say which part.
    """
    width, bits, beat_bits = words.width, words.field.bits, index_bits(words.word_beats)
    address = flow.input("beat", beat_bits) + flow.input("code", words.id_bits)
    parts = {}
    for tid, code in enumerate(words.codes):
        mask = code.wire.mask or (0,)
        for beat, at in enumerate(range(0, len(mask), width)):
            parts[tid << beat_bits | beat] = as_number(list(mask[at : at + width]), bits)
    entries = {index: part for index, part in parts.items() if part}
    if len(set(parts.values())) == 1:
        return split(invert(flatten(lanes), parts[0]), bits)
    names = [f"{name}_{place}" for place in range(words.beat_bits)]
    lookup = Lookup(flow, address, entries, words.beat_bits, "mask")
    return split(lookup.flip(flatten(lanes), names), bits)


class Arrival(NamedTuple):
    """What a deframer says of the beat on its input.

    The beat is `taken` on this clock. It `ends` a word if the next beat starts a new one, and
    `completes` it if the word is also kept. It `fills` the word if it is the last by count, and
    needs no tlast. `inputs` are for the deframer's graph.
    """

    taken: Value
    ends: Value
    completes: Value
    fills: Value
    inputs: dict[str, Value]


class Deframer:
    """Takes words off the wire. A word ends by count; one that a tlast cuts short is dropped.

    `lanes` has the polynomial code's symbols, and zeros in the lanes that are not `present`.
    `whole` also has the extension bit, if any. Unless it `unmasks` them, they keep the mask.
    `pipelines` has its logic that is outside the graph, for its owner to count with `luts`.
    """

    def __init__(self, flow: Dataflow, words: WordFormat, *, unmasks: bool = True) -> None:
        code, beats = words.code, words.beats_by_code
        lanes = words.lanes_of(flow, "data")
        self._mask = mask_register_for(words) if unmasks else None
        if self._mask is not None:
            mask = flow.input("mask", words.beat_bits)
            bits = flow.logic("unmasked", len(mask), Value.__xor__, flatten(lanes), mask)
            lanes = split(bits, words.field.bits)
        elif unmasks:
            lanes = with_mask(flow, words, lanes, "unmasked")
        lanes = rebased(flow, code, lanes, "symbol", to_wire=False)
        bases, wholes = ([each.length for each in codes] for codes in (words.bases, words.codes))
        self._in_base = Limit(flow, bases, words.width, beats, "in_base")
        self._in_word = Limit(flow, wholes, words.width, beats, "in_word")
        self.present = self._in_base.lanes
        self.lanes = self.whole = gated(flow, self.present, lanes, "used")
        if words.extended:
            self.whole = gated(flow, self._in_word.lanes, lanes, "summed")
        self.luts = counter_luts(words.word_beats, words.shape) + 2
        self.pipelines = [] if self._mask is None else [self._mask.step]

    def build(
        self, m: Module, i: stream.Interface, running: Value, framing_error: Signal
    ) -> Arrival:
        """Add the counter and the handshake. Beats are taken only while `running`."""
        m.d.comb += i.ready.eq(running)
        beat = Counter(self._in_base.beats, "beat", tid_of(i))
        taken = Signal()
        word_ends = Signal()
        word_complete = Signal()
        m.d.comb += [
            taken.eq(i.valid & i.ready),
            word_complete.eq(taken & beat.last),
            word_ends.eq(taken & (beat.last | i.payload.last)),
        ]
        beat.count(m, taken, word_ends)
        check_tlast(m, i, taken, beat.last, framing_error)
        flags = {"in_base": self._in_base.flags(beat), "in_word": self._in_word.flags(beat)}
        inputs = {"data": i.payload.data, "beat": beat.value, "code": beat.code, **flags}
        if self._mask is not None:
            inputs["mask"] = self._mask.build(m, taken, word_ends)
        return Arrival(taken, word_ends, word_complete, beat.last, inputs)


FRAMING = (
    "Framing: a word ends after its count of beats. "
    "If s_axis_tlast is not on that beat, framing_error pulses a clock later. "
    "A word that s_axis_tlast cuts short is dropped, and the next beat starts a new one."
)


def count_frame(
    m: Module,
    i: stream.Interface,
    beats: PerCode,
    framing_error: Signal,
    code: Value = ONLY_CODE,
) -> tuple[Counter, Value]:
    """Count the beats of frames, and return the counter and whether a beat is taken.

    A tlast restarts the count. If it is not on the last of `beats`, `framing_error` pulses. From
    a list of `beats`, `code` picks.
    """
    beat = Counter(beats, "beat", code)
    taken = named(m, i.valid & i.ready, "taken")
    beat.count(m, taken, taken & i.payload.last)
    check_tlast(m, i, taken, beat.last, framing_error)
    return beat, taken


def check_tlast(
    m: Module, i: stream.Interface, taken: Value, is_last: Value, framing_error: Signal
) -> None:
    """Pulse `framing_error` a clock after a beat is `taken` whose tlast differs from `is_last`."""
    m.d.sync += framing_error.eq(taken & (is_last != i.payload.last))
