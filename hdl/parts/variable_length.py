"""Frames that end at tlast, whatever their length."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from ..core.component import in_port_order
from ..core.estimate import counter_luts
from ..core.wire import rebased
from ..logic.dataflow import Dataflow
from ..logic.pipeline import Pipeline
from .code_gate import tid_of
from .code_switch import made_by_code
from .counters import Counter
from .framing import FRAMING, Arrival, Deframer
from .lanes import gated
from .part import named
from .per_code import by_code
from .word_format import WordFormat


def live_lanes(m: Module, words: WordFormat, i: stream.Interface, closing: Value) -> Value:
    """Which lanes hold a symbol, first to last. The first always counts as one."""
    if not words.has_keep:
        return Const(1)
    live = Signal(words.width)
    keep = in_port_order(list(i.payload.keep), words.msb_first)
    m.d.comb += live.eq(Cat(1, *(flag | ~closing for flag in keep[1:])))
    return live


def bad_length(
    m: Module, words: WordFormat, i: stream.Interface, beat: Counter, lengths: Sequence[range]
) -> Value:
    """On a frame's last beat: whether that is empty, or the frame's symbols are not in `lengths`.

    Each code has its range. `beat` counts the beats of the longest frame that the code allows.
    """
    keep = in_port_order(list(i.payload.keep), words.msb_first) if words.has_keep else [Const(1)]
    overran = Signal()
    with m.If(i.valid & i.ready):
        m.d.sync += overran.eq(~i.payload.last & (overran | beat.last))
    faults = [overran, ~keep[0]]

    def is_kept(lanes: list[int], otherwise: int) -> Value:
        return made_by_code(beat.code, lanes, lambda lane: keep[lane] if lane else Const(otherwise))

    if any(past_the_most := [each[-1] % words.width for each in lengths]):
        faults.append(beat.last & is_kept(past_the_most, 0))
    whole_beats = [(each[0] - 1) // words.width for each in lengths]
    is_before = beat.below(whole_beats)
    is_near = beat.value == by_code(beat.code, whole_beats)
    if words.shape.levels and any(whole_beats):  # the comparisons would deepen the counter's loop
        is_before, is_near = _place_by_flags(m, i, beat, whole_beats)
    faults.append(is_before)
    if any(at_the_least := [(each[0] - 1) % words.width for each in lengths]):
        faults.append(is_near & ~is_kept(at_the_least, 1))
    bad = Signal()
    m.d.comb += bad.eq(Cat(faults).any())
    return bad


def _place_by_flags(
    m: Module, i: stream.Interface, beat: Counter, places: Sequence[int]
) -> tuple[Value, Value]:
    """Whether a frame's beat is before its code's place, and whether it is not past it."""
    has_come = Signal()
    has_passed = Signal()
    reached = has_come | by_code(beat.code, [place == 0 for place in places])
    is_next = beat.value == by_code(beat.code, [max(0, place - 1) for place in places])
    with m.If(i.valid & i.ready):
        m.d.sync += has_come.eq(~i.payload.last & (reached | is_next))
        m.d.sync += has_passed.eq(~i.payload.last & reached)
    return ~reached, ~has_passed


class VariableDeframer:
    """Takes words of any length off the wire, and drops those that are too short or too long.

    If it `fills`, it then holds off the input, and adds zeros up to the full length. That
    multiplies the word by a power of x, so a codeword stays one, and its errors keep their places.
    """

    def __init__(self, flow: Dataflow, words: WordFormat, *, fills: bool) -> None:
        self._format = words
        self._fills = fills and words.word_beats > 1
        self.present = flow.input("present", words.width)
        lanes = rebased(flow, words.code, words.lanes_of(flow, "data"), "symbol", to_wire=False)
        may_be_absent = self._fills or words.has_keep
        self.lanes = gated(flow, self.present, lanes, "used") if may_be_absent else lanes
        self.whole = self.lanes
        self.luts = counter_luts(words.word_beats, words.shape) + words.width + (9 if fills else 6)
        self.pipelines: list[Pipeline] = []

    def build(
        self, m: Module, i: stream.Interface, running: Value, framing_error: Signal
    ) -> Arrival:
        words, last = self._format, i.payload.last
        filling = Signal(name="filling") if self._fills else Const(0)
        code = tid_of(i)
        if words.several and self._fills:
            filled_code = Signal(words.id_bits, reset_less=True)
            code = named(m, Mux(filling, filled_code, code), "word_code")
            m.d.sync += filled_code.eq(code)
        beat = Counter(words.beats_by_code, "beat", code)
        live = live_lanes(m, words, i, last)
        bad = bad_length(m, words, i, beat, _word_lengths(words))
        step = Signal()
        closes = Signal()
        dropped = Signal()
        word_ends = Signal()
        word_complete = Signal()
        m.d.comb += [
            i.ready.eq(running & ~filling),
            step.eq(running & (filling | i.valid)),
            closes.eq(i.valid & i.ready & last & ~bad),
            dropped.eq(i.valid & i.ready & last & bad),
            word_ends.eq(word_complete | dropped),
        ]
        # With `levels`, what is read only on a step leaves out the handshake, and is shallower.
        is_shallow = bool(words.shape.levels)
        if self._fills:
            m.d.comb += word_complete.eq(beat.last & (closes | (filling & running)))
            with m.If(step):
                fills_on = filling | (last & ~bad if is_shallow else closes)
                m.d.sync += filling.eq(fills_on & ~beat.last)
        else:
            m.d.comb += word_complete.eq(closes)
        if is_shallow:
            beat.count_until(m, step, last & ~filling & bad if self._fills else last)
        else:
            beat.count(m, step, word_ends)
        m.d.sync += framing_error.eq(dropped)
        inputs = {"data": i.payload.data, "beat": beat.value, "present": Mux(filling, 0, live)}
        inputs |= {"code": code, "live": live, "closes": closes}
        return Arrival(step, word_ends, word_complete, Const(0), inputs)


def deframer_for(
    flow: Dataflow, words: WordFormat, *, fills: bool, unmasks: bool = True
) -> Deframer | VariableDeframer:
    if words.variable:
        return VariableDeframer(flow, words, fills=fills)
    return Deframer(flow, words, unmasks=unmasks)


def describe_words(words: WordFormat) -> str:
    """How a core that receives words tells where they end."""
    if not words.variable:
        return FRAMING
    fate = "That frame is dropped."
    return describe_frames(words, "a word", _word_lengths(words), "n - k + 1 to n", fate)


def _word_lengths(words: WordFormat) -> list[range]:
    return [range(code.redundancy + 1, code.length + 1) for code in words.codes]


def describe_frames(
    words: WordFormat, what: str, lengths: Sequence[range], formula: str, fate: str
) -> str:
    """The paragraph on frames of any length. `fate` says what becomes of a faulty one.

    With several codes, the `formula` stands for their `lengths`.
    """
    span = formula if words.several else f"{lengths[0][0]:,} to {lengths[0][-1]:,}"
    faulty, keep = "any other frame", ""
    if words.has_keep:
        faulty += ", or an empty last beat"
        keep = (
            " Each tkeep has a bit for each symbol. s_axis_tkeep is read only with s_axis_tlast, "
            "and must have no holes."
        )
    return (
        f"Framing: {what} ends at s_axis_tlast, and may have {span} "
        "symbols; the code is shortened to suit it. "
        f"After {faulty}, framing_error pulses a clock later. {fate}{keep}"
    )
