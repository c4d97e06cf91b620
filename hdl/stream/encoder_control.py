"""When the stream encoder takes a beat of the message, and when it sends one of parity."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from ..core.component import in_port_order
from ..parts.counters import Counter, index_bits
from ..parts.framing import check_tlast
from ..parts.variable_length import bad_length, live_lanes
from ..parts.word_format import WordFormat


class EncoderControl(NamedTuple):
    """The signals that steer the encoder's data path.

    On `step` a beat goes to the output register. `inputs` are for the encoder's graph.
    """

    step: Value
    in_parity: Value
    word_ends: Value
    inputs: dict[str, Value]
    keep: Value | None = None


def count_beats(
    m: Module, words: WordFormat, i: stream.Interface, advance: Value, framing_error: Signal
) -> EncoderControl:
    """Add the control for messages of one length."""
    message_beats, word_beats = words.message_beats, words.word_beats
    has_parity_beats = word_beats > message_beats
    beat = Signal(index_bits(word_beats))
    in_parity = Signal(name="in_parity") if has_parity_beats else Const(0)
    at_boundary = Signal(init=message_beats == 1)  # the message's last beat, or the word's
    step = Signal()
    message_ends = Signal()
    word_ends = Signal()
    m.d.comb += [
        i.ready.eq(advance & ~in_parity),
        step.eq(advance & (in_parity | i.valid)),
        message_ends.eq(~in_parity & (at_boundary | i.payload.last)),
        word_ends.eq(in_parity & at_boundary if has_parity_beats else message_ends),
    ]
    ends = sorted({count - 2 for count in (message_beats, word_beats) if count > 1})
    with m.If(step):
        with m.If(word_ends):
            m.d.sync += [beat.eq(0), at_boundary.eq(message_beats == 1)]
        with m.Elif(message_ends):
            m.d.sync += beat.eq(message_beats)
            m.d.sync += at_boundary.eq(word_beats == message_beats + 1)
        with m.Else():
            m.d.sync += [beat.eq(beat + 1), at_boundary.eq(beat.matches(*ends) if ends else 1)]
        if has_parity_beats:
            m.d.sync += in_parity.eq(message_ends | (in_parity & ~at_boundary))
    check_tlast(m, i, i.valid & i.ready, at_boundary, framing_error)
    inputs = {"beat": beat, "in_parity": in_parity, "last_of_message": message_ends}
    return EncoderControl(step, in_parity, word_ends, inputs)


def follow_tlast(
    m: Module, words: WordFormat, i: stream.Interface, advance: Value, framing_error: Signal
) -> EncoderControl:
    """Add the control for messages of any length."""
    width, checks = words.width, words.code.redundancy
    in_parity = Signal()
    step = Signal()
    message_ends = Signal()
    m.d.comb += [
        i.ready.eq(advance & ~in_parity),
        step.eq(advance & (in_parity | i.valid)),
        message_ends.eq(~in_parity & i.payload.last),
    ]
    taken = i.valid & i.ready
    beat = Counter(words.message_beats, "beat")
    beat.count(m, taken, taken & i.payload.last)
    bad = bad_length(m, words, i, beat, range(1, words.code.dimension + 1))
    m.d.sync += framing_error.eq(taken & i.payload.last & bad)

    live = live_lanes(m, words, i, message_ends)
    # The parity fills so many beats, and one more if its odd symbols overflow the message's last.
    whole, odd = divmod(checks, width)
    overflows = live[width - odd] if odd else Const(0)
    final_keep = Mux(overflows, live[width - odd :], Cat([1] * odd, live)[:width])
    beats_left = Signal(range(whole + 2), reset_less=True)
    on_last = Signal(reset_less=True)
    last_keep = Signal(width, reset_less=True)
    word_ends = Signal()
    m.d.comb += word_ends.eq(in_parity & on_last | message_ends & ~overflows & (whole == 0))
    with m.If(step):
        m.d.sync += in_parity.eq((in_parity | message_ends) & ~word_ends)
        with m.If(in_parity):
            m.d.sync += [beats_left.eq(beats_left - 1), on_last.eq(beats_left == 2)]
        with m.Else():
            m.d.sync += beats_left.eq(Mux(overflows, whole + 1, whole))
            m.d.sync += on_last.eq(Mux(overflows, whole == 0, whole == 1))
            m.d.sync += last_keep.eq(final_keep)
    ending_keep = last_keep if whole else Mux(in_parity, last_keep, final_keep)
    keep = [~word_ends | flag for flag in ending_keep]
    on_port = Cat(in_port_order(keep, words.msb_first)) if words.has_keep else None
    return EncoderControl(
        step, in_parity, word_ends, {"in_parity": in_parity, "live": live}, on_port
    )
