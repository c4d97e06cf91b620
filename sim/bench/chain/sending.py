"""Runs for a transmitter."""

from math import ceil

import numpy as np

from ..common.columns import from_flags
from ..common.spec import Spec
from .runs import LinkFrames, Run, as_one_frame, framed_input, in_beats


class TransmitterFrames(LinkFrames):
    def __init__(self, spec: Spec, seed: int) -> None:
        super().__init__(spec, seed)
        self.inputs = {"s_axis_tdata": self.plan.port_bits}
        self.outputs = {"m_axis_tdata": spec.data_bits(spec.width), "framing_error": 1}
        self._keep = None
        if not self.chain.is_marked:
            self._keep = self.keep_of(spec.width, self.chain.sizes[-1], 1, spec.msb_first)
        if self._keep is not None:
            self.outputs["m_axis_tkeep"] = -(-spec.width // 8)

    def run(self, count: int, *, rough: bool) -> Run:
        chain, width = self.chain, self.spec.width
        spare = self._spare_beats()
        count += spare // self.line_beats
        messages = self.messages(count)
        if rough:
            messages[-1] = self.random.choice([0, 255])
        data = self.byte_beats(messages, fill=0xA5)
        sent, has_last = self.misframing(count, len(data) // count, rough=rough)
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
        beats, misframed = framed_input(data, sent, has_last)
        upsets = ["misplaced tlast"] if misframed.any() else []
        return Run(as_one_frame(beats, misframed, outputs), spare, count, upsets)

    def _spare_beats(self) -> int:
        """A stage that runs on may keep a beat on each side of it, until more comes."""
        chain = self.chain
        kept = sum(
            2 * step.width * chain.sizes[-1] / chain.sizes[step.place]
            for step in self.plan.steps
            if step.stage.runs_on
        )
        return ceil(kept / self.spec.width) + bool(kept)
