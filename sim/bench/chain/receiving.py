"""Runs for a receiver: a line, and all that can go wrong on it."""

from collections.abc import Sequence
from itertools import cycle
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.bits import unpack_rows
from xorweave.codes.stages import ConvolutionalStage, Dispersal, Forney
from xorweave.design.chain.locking import FrameSearch, phase_search
from xorweave.design.soft_decoding import ViterbiDecoding

from ...reference import Frame
from ..common.columns import Table, from_flags
from ..common.spec import Spec
from .runs import LinkFrames, Run, as_one_frame, framed_input, in_beats

_FILLERS = "0", "01", "0011", "000111"


class _Harm(NamedTuple):
    """What happens to one frame.

    Its marker gets so many `wrong` bits, and if it `mimics` there is another inside it. A `share`
    of its values become noise, and so does a `burst` of them. Then up to `slip` values are
    gained, and the line `turns` over for good.
    """

    wrong: int = 0
    mimics: bool = False
    share: float = 0
    burst: float = 0
    slip: int = 0
    turns: bool = False


class ReceiverFrames(LinkFrames):
    def __init__(self, spec: Spec, seed: int) -> None:
        super().__init__(spec, seed)
        chain, self._rule = self.chain, self.reference.soft_values
        self.inputs = {"s_axis_tdata": spec.data_bits(spec.width * self._rule.llr_bits)}
        self.outputs = {"m_axis_tdata": self.plan.port_bits, "m_axis_tuser": 1}
        self._keep = self.keep_of(self.port_bytes, chain.frame, 8, spec.msb_first is True)
        if self._keep is not None:
            self.outputs["m_axis_tkeep"] = self.port_bytes
        self.outputs["locked" if chain.is_marked else "framing_error"] = 1
        self.lag = ceil(self._values_in_flight() / spec.width)
        # The last frames, which a Viterbi decoder behind the framing holds until more come.
        framed = chain.stages[: chain.found_at]
        holds = any(stage.runs_on and stage.decodes_soft for stage in framed)
        self._waiting = -(-self.lag // self.line_beats) if holds else 0
        # The frames that go in before the first comes out.
        self._lead = Dispersal.GROUP if chain.places_of(Dispersal) else 0
        for step in self.plan.steps:
            if isinstance(step.stage, Forney):
                self._lead += step.stage.frames_held(step.words.taken)

    def run(self, count: int, *, rough: bool) -> Run:
        if self.chain.is_marked:
            return self._marked(count, rough)
        return self._unmarked(count, rough)

    def _unmarked(self, count: int, rough: bool) -> Run:
        count += self._lead + self._waiting
        values = self._values(self.reference.encode(self.messages(count))).reshape(count, -1)
        harms = [harm for _, (harm,) in self._noises()]
        for frame, harm in zip(values[1::2], cycle(harms)):
            self._add_noise(frame, harm)
        sent, has_last = self.misframing(count, self.line_beats, rough=rough)
        beats, misframed = framed_input(self._line_beats(values), sent, has_last)
        values[np.arange(values.shape[1]) >= self.spec.width * sent[:, None]] = 0
        frames = self.reference.receive(values, short=sent < self.line_beats).frames
        outputs = self._frame_beats(frames)
        upsets = ["noise", "misplaced tlast"] if misframed.any() else ["noise"]
        return Run(as_one_frame(beats, misframed, outputs), *self._spare_and_due(frames), upsets)

    def _marked(self, count: int, rough: bool) -> Run:
        chain, width, random = self.chain, self.spec.width, self.random
        found_at, rule = chain.found_at, FrameSearch.of(chain)
        assert found_at is not None
        harms, upsets = self._script(rule, count, rough)
        sent = self.reference.through(np.unpackbits(self.messages(len(harms))), range(found_at))
        frames = sent.reshape(len(harms), -1).copy()
        for frame, harm in zip(frames, harms, strict=True):
            frame[random.permutation(rule.length)[: harm.wrong]] ^= 1
            if harm.mimics and rule.period > 2 * rule.length:
                at = random.randint(rule.length, rule.period - rule.length)
                frame[at : at + rule.length] = _marker(rule)
        lead_in = random.randint(2, size=random.randint(1, 40 + width))
        tail = np.resize(_filler(rule), 2 * self.lag * width + width + rule.length)
        bits = np.concatenate([lead_in, frames.ravel(), tail]).astype(np.uint8)
        line = self.reference.through(bits, range(found_at, len(chain.stages)))

        gain = chain.sizes[-1] / rule.period
        starts = ((len(lead_in) + rule.period * np.arange(len(harms) + 1)) * gain).astype(int)
        before, *pieces, after = np.split(line, starts)
        is_turned, parts = rough, [self._values(before[random.randint(len(before)) :] ^ rough)]
        for piece, harm in zip(pieces, harms, strict=True):
            is_turned ^= harm.turns
            values = self._values(piece ^ is_turned)
            self._add_noise(values, harm)
            at = len(values) // 2
            slip = harm.slip and np.sign(harm.slip) * random.randint(1, abs(harm.slip) + 1)
            parts += [values[: at + slip], values[at:]]
        values = np.concatenate([*parts, self._values(after ^ is_turned)])
        values = values[: len(values) // width * width]

        received = self.reference.receive(values)
        beats = {"s_axis_tdata": self._line_beats(values[None])}
        calm = np.zeros(len(values) // width, bool)
        whole = as_one_frame(beats, calm, self._frame_beats(received.frames))
        changes = tuple(each // width for each in received.changes)
        return Run(whole, *self._spare_and_due(received.frames), upsets, changes)

    def _spare_and_due(self, frames: Sequence[Frame]) -> tuple[int, int]:
        """The output beats that need not come, and the frames that must."""
        waiting = min(self._waiting, len(frames))
        return waiting * -(-self.chain.frame // self.port_bytes), len(frames) - waiting

    def _noises(self) -> list[tuple[str, list[_Harm]]]:
        few = 3 / self.chain.sizes[-1]
        harms = _Harm(share=few), _Harm(burst=0.4), _Harm(share=0.04), _Harm(share=8 * few)
        return [("noise", [harm]) for harm in harms]

    def _script(self, rule: FrameSearch, count: int, rough: bool) -> tuple[list[_Harm], list[str]]:
        """What happens to each frame of a run, and the names of those upsets."""
        whole, lost = _Harm(), _Harm(wrong=rule.hold_errors + 1)
        locking = [whole] * (rule.run + (not rule.trusts_first) + self._frames_for_phase())
        again = [*locking, *[whole] * (self._lead + 1)]
        seeking = [_Harm(wrong=rule.seek_errors + 1), *[_Harm(wrong=rule.seek_errors)] * rule.run]
        light, heavy, *others = self._noises()
        scenes = [
            light,
            ("slips", [_Harm(slip=8), *again]),
            ("a change of polarity", [_Harm(turns=True), *again]),
            ("lost markers", [*[lost] * rule.most_lost, whole]),
            *others,
        ]
        if rough:
            scenes = [
                ("wrong bits in markers", [_Harm(wrong=rule.hold_errors)]),
                ("lost markers", [lost, _Harm(mimics=True)]),
                ("slips", [_Harm(slip=-4), *again]),
                (heavy[0], [*heavy[1], whole]),
                ("lost markers", [*[lost] * (rule.most_lost + 1), *seeking, *again]),
                ("no signal", [*[_Harm(burst=1)] * (rule.most_lost + 1), *again]),
                ("lost markers", [lost._replace(mimics=True), *again]),
                ("no signal", [*[_Harm(burst=1)] * 3, *seeking[1:], lost, *again]),
                *others,
            ]
        harms, upsets = [*locking, *[whole] * self._lead], []
        for name, scene in cycle(scenes):
            if len(harms) + len(scene) >= count + len(again):
                break
            harms += scene
            upsets.append(name)
        harms += [whole] * (max(1, count - len(harms)) + self._waiting)
        return harms, upsets

    def _frames_for_phase(self) -> int:
        """About how many whole frames pass while the phase of an inner code is found."""
        values = 0
        for step in self.plan.steps:
            if isinstance(step.stage, ConvolutionalStage) and self.chain.is_endless(step.place):
                search = phase_search(self.chain, step.place)
                values += 3 * search.most_credit * search.period
        return values // self.chain.sizes[-1]

    def _values_in_flight(self) -> float:
        """The most values of the line that have no effect yet, in the stages that run on."""
        chain, values = self.chain, 0.0
        for step in self.plan.steps:
            if not (step.stage.runs_on or step.place + 1 == chain.found_at):
                continue
            bits = 24 * step.width
            if isinstance(step.stage, ConvolutionalStage) and step.instance:
                traceback = step.instance.options["traceback"]
                bits += 7 * ViterbiDecoding.of(step.stage.code, traceback=traceback).block + 128
                if chain.is_endless(step.place):
                    bits += phase_search(chain, step.place).delay * len(step.stage.code.pattern)
            values += bits * chain.sizes[-1] / chain.sizes[step.place]
        return values

    def _values(self, bits: NDArray[Any]) -> NDArray[np.int16]:
        """A value for each bit, with the right sign and any size."""
        rule = self._rule
        if rule.is_hard:
            return bits.astype(np.int16)
        sizes = self.random.randint(1, 2 * rule.unit + 1, len(bits))
        values = (1 - 2 * bits.astype(np.int16)) * rule.sign_of_zero * sizes
        return np.asarray(values.clip(rule.values[0], rule.values[-1]), np.int16)

    def _add_noise(self, values: NDArray[np.int16], harm: _Harm) -> None:
        if not (harm.share or harm.burst):
            return
        hit = self.random.random_sample(len(values)) < harm.share
        length = int(harm.burst * len(values))
        start = (len(values) - length) // 2
        hit[start : start + length] = True
        values[hit] = self.random.choice(self._rule.values, int(hit.sum()))

    def _line_beats(self, values: NDArray[np.int16]) -> NDArray[np.uint8]:
        bits = self._rule.llr_bits
        return in_beats(values % (1 << bits), self.spec.width, bits, self.spec.msb_first, 1)

    def _frame_beats(self, frames: Sequence[Frame]) -> Table:
        messages = np.frombuffer(b"".join(frame.message for frame in frames), np.uint8)
        beats = -(-self.chain.frame // self.port_bytes)
        last = np.tile(np.arange(beats) == beats - 1, len(frames))
        bad = np.repeat([frame.status == "uncorrectable" for frame in frames], beats).astype(bool)
        table = {
            "m_axis_tdata": self.byte_beats(messages.reshape(-1, self.chain.frame), fill=0),
            "m_axis_tuser": from_flags(last & bad),
            "m_axis_tlast": from_flags(last),
        }
        if self._keep is not None:
            table["m_axis_tkeep"] = np.tile(self._keep, (len(frames), 1))
        return table


def _marker(rule: FrameSearch) -> NDArray[np.uint8]:
    return unpack_rows([rule.pattern], rule.length)[0, ::-1]


def _filler(rule: FrameSearch) -> NDArray[np.uint8]:
    """A few bits which, repeated, are most unlike the marker. They push the last frame out."""

    def distance(filler: NDArray[np.uint8]) -> int:
        turns = (np.resize(np.roll(filler, by), rule.length) for by in range(len(filler)))
        errors = [int((turn != _marker(rule)).sum()) for turn in turns]
        return min(*errors, rule.length - max(errors))

    return max((np.array(list(map(int, text)), np.uint8) for text in _FILLERS), key=distance)
