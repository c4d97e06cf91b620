"""The clocks by which the Viterbi decoder must answer, as its header states them."""

from collections.abc import Iterator

import numpy as np

from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.design.soft_decoding import ViterbiDecoding

from ..common.columns import Indices
from ..common.frames import Frames
from ..common.protocol import Mismatch, first
from ..common.spec import Spec
from ..common.stream_rules import StreamRules

_AFTER_AN_END = 1  # a walk from a frame's end starts a clock later than one from a block's


def late_bits(spec: Spec, rules: StreamRules) -> Iterator[Mismatch]:
    """Where frames that were sent back to back, to an idle decoder, were answered too late."""
    clocks = len(rules.gives)
    latest = _latest_answers(spec, rules.frames)
    given = np.append(np.flatnonzero(rules.gives), np.full(len(latest), clocks))[: len(latest)]
    for beat in first(given > latest):
        why = f"it is later than a latency of {spec.latency} and the stated rate allow"
        yield Mismatch(rules.clocks.start + int(latest[beat]), "m_axis_tvalid", 1, {}, why)


def viterbi_clocks(spec: Spec, frames: Frames) -> Indices:
    """The most clocks that each frame takes at full rate."""
    code, width = spec.convolutional, spec.width
    lengths = _message_lengths(spec, frames)
    waits = _waits(code, width, int(lengths.max()) + code.constraint_length)
    steps = lengths + code.memory
    if code.end == "bite":  # frames of unlike lengths may come in and be read by turns
        block = ViterbiDecoding.of(code, traceback=spec.options["traceback"]).block
        return np.asarray(2 * frames.beat_counts + 2 * steps + 3 * block)
    return np.asarray(steps + steps % 2 + waits[lengths + code.tail - 1])


def _latest_answers(spec: Spec, frames: Frames) -> Indices:
    """The clock by which each output beat is due, if the first input beat comes on clock 0."""
    code, width, latency = spec.convolutional, spec.width, spec.latency or 0
    block = ViterbiDecoding.of(code, traceback=spec.options["traceback"]).block
    lengths = _message_lengths(spec, frames)
    most = code.steps_for(int(frames.beat_counts.max()) * width) + code.constraint_length
    waits = _waits(code, width, most)
    due, free, stored, read = [], 0, -1, -1
    for length, beats in zip(lengths.tolist(), frames.beat_counts.tolist(), strict=True):
        bits = np.minimum(np.arange(width, length + width, width), length) - 1
        steps = length + code.memory
        if code.end == "bite":
            # A frame comes in while the one before is read. Any excess takes its time too.
            is_longest = code.frame_length(length) == code.frame_length(spec.options["max_bits"])
            sent = code.steps_for(beats * width) if is_longest else length
            stored = max(stored, read) + sent + waits[sent - 1]
            read = max(stored, free)
            warm_up = block if length >= block else block + -block % length
            due.append(read + warm_up - block + latency + bits)
            steps += block
            free = read + warm_up + steps + steps % 2
        else:
            # Once it has left the register, a bit waits for the beats of up to two blocks.
            final, ahead = length + code.tail - 1, code.memory + 2 * block
            due.append(free + bits + waits[np.minimum(bits + ahead, final)] + latency)
            free += steps + steps % 2 + waits[final]
    return np.asarray(np.concatenate(due) + _AFTER_AN_END)


def _waits(code: ConvolutionalCode, width: int, steps: int) -> Indices:
    """The clocks lost up to each step of a frame. A step takes one for each new beat that it needs.

    One that sends nothing needs the next value, which shows that the frame goes on.
    """
    counts = np.resize(code.pattern.sum(1), steps)
    beats = -(-(np.cumsum(counts) + (counts == 0)) // width)
    return np.cumsum(np.maximum(np.diff(beats, prepend=0) - 1, 0))


def _message_lengths(spec: Spec, frames: Frames) -> Indices:
    if spec.width == 1:
        return frames.output_counts
    last_keeps = frames.outputs["m_axis_tkeep"][np.cumsum(frames.output_counts) - 1]
    in_last = np.bitwise_count(last_keeps).sum(1, int)
    return np.asarray((frames.output_counts - 1) * spec.width + in_last)
