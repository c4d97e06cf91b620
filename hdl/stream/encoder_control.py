"""When the stream encoder takes a beat of the message, and when it sends one of parity."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from ..core.component import in_port_order
from ..parts.code_gate import tid_of
from ..parts.code_switch import made_by_code
from ..parts.counters import Counter, index_bits
from ..parts.framing import check_tlast
from ..parts.part import named
from ..parts.per_code import by_code
from ..parts.variable_length import bad_length, live_lanes
from ..parts.word_format import WordFormat


class EncoderControl(NamedTuple):
    """The signals that steer the encoder's data path.

    On `step` a beat goes to the output register. The beat on the input `fills` its message if it
    is the last by count. `inputs` are for the encoder's graph.
    """

    step: Value
    in_parity: Value
    word_ends: Value
    fills: Value
    inputs: dict[str, Value]
    keep: Value | None = None


def _code_now(
    m: Module, words: WordFormat, i: stream.Interface, in_parity: Value, sent_code: Value
) -> Value:
    """The code of the beat to send. That of parity is the code of the beat before."""
    code = tid_of(i)
    return named(m, Mux(in_parity, sent_code, code), "word_code") if words.several else code


def count_beats(
    m: Module,
    words: WordFormat,
    i: stream.Interface,
    advance: Value,
    sent_code: Value,
    framing_error: Signal,
) -> EncoderControl:
    """Add the control for messages whose length is set by their code."""
    message_beats, word_beats = words.message_beats_by_code, words.beats_by_code
    parity_beats = [word - message for word, message in zip(word_beats, message_beats, strict=True)]
    beat = Signal(index_bits(words.word_beats))
    in_parity = Signal(name="in_parity") if any(parity_beats) else Const(0)
    code = _code_now(m, words, i, in_parity, sent_code)
    # At the message's last beat, or the word's.
    at_boundary = boundary_flag = Signal(init=words.message_beats == 1, name="at_boundary")
    if min(message_beats) == 1 < words.message_beats:
        is_lone = ~in_parity & by_code(code, [count == 1 for count in message_beats])
        at_boundary = named(m, at_boundary | is_lone, "at_any_boundary")
    step = Signal()
    message_ends = Signal()
    word_ends = Signal()
    has_parity_beats = [count > 0 for count in parity_beats]
    ending = {True: in_parity & at_boundary, False: message_ends}
    m.d.comb += [
        i.ready.eq(advance & ~in_parity),
        step.eq(advance & (in_parity | i.valid)),
        message_ends.eq(~in_parity & (at_boundary | i.payload.last)),
        word_ends.eq(made_by_code(code, has_parity_beats, ending.__getitem__)),
    ]
    ends = [[max(0, count - 2) for count in counts] for counts in (message_beats, word_beats)]
    if words.several:
        is_next = beat == Mux(in_parity, by_code(code, ends[1]), by_code(code, ends[0]))
    else:
        known = sorted({count - 2 for count in (*message_beats, *word_beats) if count > 1})
        is_next = beat.matches(*known) if known else Const(1)
    with m.If(step):
        with m.If(word_ends):
            m.d.sync += [beat.eq(0), boundary_flag.eq(words.message_beats == 1)]
        with m.Elif(message_ends):
            m.d.sync += beat.eq(by_code(code, message_beats))
            m.d.sync += boundary_flag.eq(by_code(code, [count == 1 for count in parity_beats]))
        with m.Else():
            m.d.sync += [beat.eq(beat + 1), boundary_flag.eq(is_next)]
        if any(parity_beats):
            begins = message_ends if all(parity_beats) else message_ends & ~word_ends
            m.d.sync += in_parity.eq(begins | (in_parity & ~at_boundary))
    check_tlast(m, i, i.valid & i.ready, at_boundary, framing_error)
    inputs = {"beat": beat, "in_parity": in_parity, "last_of_message": message_ends, "code": code}
    return EncoderControl(step, in_parity, word_ends, at_boundary, inputs)


def follow_tlast(
    m: Module,
    words: WordFormat,
    i: stream.Interface,
    advance: Value,
    sent_code: Value,
    framing_error: Signal,
) -> EncoderControl:
    """Add the control for messages of any length."""
    width = words.width
    in_parity = Signal()
    code = _code_now(m, words, i, in_parity, sent_code)
    step = Signal()
    message_ends = Signal()
    m.d.comb += [
        i.ready.eq(advance & ~in_parity),
        step.eq(advance & (in_parity | i.valid)),
        message_ends.eq(~in_parity & i.payload.last),
    ]
    taken = i.valid & i.ready
    beat = Counter(words.message_beats_by_code, "beat", code)
    beat.count(m, taken, taken & i.payload.last)
    bad = bad_length(m, words, i, beat, message_lengths(words))
    m.d.sync += framing_error.eq(taken & i.payload.last & bad)

    live = live_lanes(m, words, i, message_ends)
    # The parity fills so many beats, and one more if its odd symbols overflow the message's last.
    whole = [checks // width for checks in words.checks_by_code]
    odd = [checks % width for checks in words.checks_by_code]

    def overflows_by(odd: int) -> Value:
        return live[width - odd] if odd else Const(0)

    def keep_after(odd: int) -> Value:
        return Mux(overflows_by(odd), live[width - odd :], Cat([1] * odd, live)[:width])

    overflows = made_by_code(code, odd, overflows_by)
    final_keep = made_by_code(code, odd, keep_after)
    has_none, has_one = (by_code(code, [each == count for each in whole]) for count in (0, 1))
    beats_left = Signal(range(max(whole) + 2), reset_less=True)
    on_last = Signal(reset_less=True)
    last_keep = Signal(width, reset_less=True)
    word_ends = Signal()
    m.d.comb += word_ends.eq(in_parity & on_last | message_ends & ~overflows & has_none)
    with m.If(step):
        m.d.sync += in_parity.eq((in_parity | message_ends) & ~word_ends)
        with m.If(in_parity):
            m.d.sync += [beats_left.eq(beats_left - 1), on_last.eq(beats_left == 2)]
        with m.Else():
            one_more = by_code(code, [each + 1 for each in whole])
            m.d.sync += beats_left.eq(Mux(overflows, one_more, by_code(code, whole)))
            m.d.sync += on_last.eq(Mux(overflows, has_none, has_one))
            m.d.sync += last_keep.eq(final_keep)
    ending_keep = last_keep if all(whole) else Mux(in_parity, last_keep, final_keep)
    keep = [~word_ends | flag for flag in ending_keep]
    on_port = Cat(in_port_order(keep, words.msb_first)) if words.has_keep else None
    inputs = {"in_parity": in_parity, "live": live, "code": code}
    return EncoderControl(step, in_parity, word_ends, Const(0), inputs, on_port)


def message_lengths(words: WordFormat) -> list[range]:
    """The lengths that each code's messages may have, if they vary."""
    return [range(1, code.dimension + 1) for code in words.codes]
