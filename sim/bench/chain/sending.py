"""Runs for a transmitter."""

from dataclasses import replace
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ..common.columns import Flags, from_flags
from ..common.frames import Frames
from ..common.spec import Spec
from .runs import LinkFrames, Run, as_one_frame, framed_input, in_beats


class TransmitterFrames(LinkFrames):
    def __init__(self, spec: Spec, seed: int) -> None:
        super().__init__(spec, seed)
        self.inputs = {"s_axis_tdata": self.plan.port_bits}
        self.outputs = {"m_axis_tdata": spec.data_bits(spec.width), "framing_error": 1}
        self._frame_beats = -(-self.chain.frame // self.port_bytes)
        self._keep = None
        if not self.chain.is_marked:
            self._keep = self.keep_of(spec.width, self.chain.sizes[-1], 1, spec.msb_first)
        if self._keep is not None:
            self.outputs["m_axis_tkeep"] = -(-spec.width // 8)

    def run(self, count: int, *, rough: bool) -> Run:
        spare = self._spare_beats()
        count += spare // self.line_beats
        messages = self.messages(count)
        if rough:
            messages[-1] = self.random.choice([0, 255])
        sent, has_last = self.misframing(count, self._frame_beats, rough=rough)
        frames = self._answered(messages, sent, has_last)
        return Run(frames, spare, count, ["misplaced tlast"] if frames.misframed.any() else [])

    def good(self, count: int) -> tuple[Frames, str]:
        if not self.spec.instance.among:
            return super().good(count)
        return self._apart(np.full(count, self._frame_beats), np.ones(count, bool)), ""

    def misframed(self, good: Frames, count: int) -> Frames:
        """For a chain of a list: `count` frames that lack their tlast, and as many cut short."""
        short = self.random.randint(1, max(2, self._frame_beats), count)
        sent = np.append(np.full(count, self._frame_beats), short)
        return self._apart(sent, np.arange(2 * count) >= count)

    def _apart(self, sent: NDArray[np.int_], has_last: Flags) -> Frames:
        """Frames that may be sent in any order, as those of a list's chains may."""
        assert self.spec.period
        return replace(
            self._answered(self.messages(len(sent)), sent, has_last),
            beat_counts=sent,
            output_counts=np.full(len(sent), self.line_beats),
            waits=self.spec.period - sent,
        )

    def _answered(
        self, messages: NDArray[np.uint8], sent: NDArray[np.int_], has_last: Flags
    ) -> Frames:
        """The messages, each cut to the beats that are `sent`, and their line, all as one frame."""
        chain, width, count = self.chain, self.spec.width, len(messages)
        data = self.byte_beats(messages, fill=0xA5)
        messages[np.arange(chain.frame) >= self.port_bytes * sent[:, None]] = 0
        line = self.reference.encode(messages)
        if chain.is_marked:
            rows = line[: len(line) // width * width].reshape(1, -1)
            ends = [(chain.line_bits(at + 1) - 1) // width for at in range(count)]
        else:
            rows = line.reshape(count, -1)
            ends = list(range(self.line_beats - 1, count * self.line_beats, self.line_beats))
        outputs = {"m_axis_tdata": in_beats(rows, width, 1, self.spec.msb_first, 0)}
        outputs["m_axis_tlast"] = from_flags(np.isin(range(len(outputs["m_axis_tdata"])), ends))
        if self._keep is not None:
            outputs["m_axis_tkeep"] = np.tile(self._keep, (count, 1))
        return as_one_frame(*framed_input(data, sent, has_last), outputs)

    def _spare_beats(self) -> int:
        """A stage that runs on may keep a beat on each side of it, until more comes."""
        chain = self.chain
        kept = sum(
            2 * step.width * chain.sizes[-1] / chain.sizes[step.place]
            for step in self.plan.steps
            if step.stage.runs_on
        )
        return ceil(kept / self.spec.width) + bool(kept)
