"""Frames for the encoder of a convolutional code."""

from dataclasses import replace
from math import gcd, lcm

import numpy as np

from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.common.errors import InputError

from ...reference import ConvolutionalReference
from ..common.columns import Indices, to_bits
from ..common.frames import Frames, alike, chained
from ..common.spec import Spec, port_slots
from ..common.stream import Phase
from .lanes import Rows, flagged, input_beats, mixed, output_beats, shares

_LENGTHS = 400  # that are tried, at the most
_FRAMES_FOR_FAULTS = 12


def code_as_framed(spec: Spec) -> ConvolutionalCode:
    """The spec's code. A module with no s_axis_tlast cannot know where to end a frame."""
    code = spec.convolutional
    if "s_axis_tlast" not in spec.absent:
        return code
    if code.end == "bite":
        raise InputError("a tail-biting encoder must know its message's end, so map s_axis_tlast")
    return replace(code, end="none")


class EncoderFrames:
    """Makes messages of many lengths, with their frames.

    A message is a multiple of `_unit` bits, if the module lacks the ports to be told of others.
    """

    def __init__(self, spec: Spec, seed: int) -> None:
        self.spec, self.code, width = spec, code_as_framed(spec), spec.width
        self.random = np.random.RandomState(seed % 2**32)
        self.reference = ConvolutionalReference(self.code)
        self._out_width = spec.output_width or width
        self._unit = width if "s_axis_tkeep" in spec.absent else 1
        cycle = lcm(width, len(self.code.pattern))
        if "s_axis_tlast" in spec.absent:
            self._unit = cycle * self._out_width // gcd(self._out_width, self.code.sent_in(cycle))
        self._most = spec.options.get("max_bits")
        self._longest = max(2 * (cycle + self.code.memory) + 2 * width, 3 * self._unit)
        self._longest = min(self._longest, self._most or self._longest)
        self.beats = 2 + self.code.frame_length(self._longest // 2) // self._out_width
        self.inputs = {"s_axis_tdata": spec.data_bits(width)}
        self.outputs = {"m_axis_tdata": spec.data_bits(self._out_width), "framing_error": 1}
        if width > 1:
            self.inputs["s_axis_tkeep"] = width
            self.outputs["m_axis_tkeep"] = self._out_width

    def good(self, count: int) -> tuple[Frames, str]:
        unit, width = self._unit, self.spec.width
        every = 1 + self.random.permutation(max(1, self._longest // unit))[:_LENGTHS]
        telling = [min(self._longest, 3 * width + 1), 1, self._longest]
        lengths = [unit * max(1, length // unit) for length in telling] + (unit * every).tolist()
        counts = shares(count, lengths)
        long = self._most or min(16 * self._longest, count * self._longest // 8)
        if unit <= long <= count * self._longest:
            counts.setdefault(long - long % unit, 1)
        groups = [self._frames(length, times) for length, times in counts.items()]
        covers = f"{count:,} frames with {len(counts):,} lengths of message up to {max(counts):,}"
        if not self.spec.sees_frames:
            covers = f"an endless stream of {sum(x * n for x, n in counts.items()):,} bits"
        if (
            not self.spec.foreign
            and count >= _FRAMES_FOR_FAULTS
            and (faulty := self._faulty(count))
        ):
            groups.insert(4, chained(faulty))
            covers += ", and faulty ones"
        return mixed(groups, self.random), covers

    def _frames(self, length: int, count: int) -> Frames:
        code, width, out_width = self.code, self.spec.width, self._out_width
        messages = self.random.randint(2, size=(count, length), dtype=np.uint8)
        sent, last_beat = code.frame_length(length), (length - 1) // width
        ends = np.minimum(np.arange(out_width, sent + out_width, out_width), sent).tolist()
        after = np.minimum([(code.steps_for(end) - 1) // width for end in ends], last_beat)
        beats = input_beats(self.spec, messages, 1, self.random)
        return alike(count, beats, self.answers(messages), after)

    def answers(self, messages: Rows) -> dict[str, np.ndarray]:
        return output_beats(self.spec, self.reference.encode(messages), self._out_width)

    def _faulty(self, count: int) -> list[Frames]:
        """Empty last beats, which count as one bit, and tail-biting messages that are too long."""
        width, most, faulty = self.spec.width, self._most, []
        if width > 1:
            faulty += [flagged(self._frames(x, 1), emptied=True) for x in (1, 2 * width + 1)]
        if most is None:
            return faulty
        if most <= count * self._longest:
            faulty += [flagged(self._frames(x, 1)) for x in (most + 1, 2 * (most + width) + 1)]
        return [each.cut(slice(None), each.beat_counts, 0 * each.output_counts) for each in faulty]


def encoded_in_turn(spec: Spec, phases: list[Phase]) -> list[Phase]:
    """The phases with their true answers, where a module takes all since a reset as one frame."""
    if spec.sees_frames:
        return phases
    maker, slots = EncoderFrames(spec, 0), port_slots(spec.width, spec.msb_first)
    answered: list[Phase] = []
    for end, phase in enumerate(phases, 1):
        if phase.cut or end == len(phases):
            run = phases[len(answered) : end]
            sent = np.concatenate([each.frames.beats["s_axis_tdata"] for each in run])
            data = maker.answers(to_bits(sent, spec.width)[:, slots].reshape(1, -1))["m_axis_tdata"]
            ends = np.cumsum([len(each.frames.after) for each in run])
            for each, column in zip(run, np.split(data, ends[:-1]), strict=True):
                outputs = each.frames.outputs | {"m_axis_tdata": column}
                answered.append(each._replace(frames=replace(each.frames, outputs=outputs)))
    return answered


def encoder_delay(spec: Spec) -> int:
    """More clocks than it may keep a frame, if its timing is not simple enough to judge; else 0."""
    code = spec.convolutional
    # One code with silent steps makes a core hold each beat back for all its codes.
    if code.end == "bite" or any(x.has_silent_steps for x in _sharing(spec)):
        return 16 + code.constraint_length + (spec.latency or 0)
    return 0


def encoding_clocks(spec: Spec, frames: Frames) -> Indices:
    """The most clocks that each frame takes at full rate."""
    if not encoder_delay(spec):
        return np.asarray(frames.beat_counts + frames.waits)
    # Frames of unlike lengths may come in and go out by turns, and silent steps give no beat.
    return np.asarray(frames.beat_counts + frames.output_counts + spec.convolutional.tail + 2)


def _sharing(spec: Spec) -> list[ConvolutionalCode]:
    return [spec.with_code(code).convolutional for code in spec.instance.among or [spec.code]]
