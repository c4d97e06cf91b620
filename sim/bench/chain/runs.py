"""What the benches of a chain's two cores share. A *run* is all that one gets between resets."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xorweave.codes.chain import Chain
from xorweave.codes.stages import Dispersal
from xorweave.codes.wire import MsbFirst
from xorweave.design.chain.plan import plan_of
from xorweave.design.cores import CORE_KINDS

from ...reference import ChainReference
from ..common.columns import Column, Flags, Table, from_bits, from_flags
from ..common.frames import Frames
from ..common.protocol import PACES, Mismatch, Script, Sink, Trace, first
from ..common.spec import Spec, port_bits
from ..common.stream import Phase, StreamBench
from ..common.stream_rules import StreamRules


class Run(NamedTuple):
    """The beats of a run as one frame, whose last `spare` output beats need not come.

    It has so many whole `frames` out, and meets these `upsets`. `locked` changes after about each
    of these counts of input beats.
    """

    beats: Frames
    spare: int
    frames: int
    upsets: list[str]
    changes: tuple[int, ...] = ()
    is_cut_short: bool = False


class LinkFrames:
    """Makes runs for one of a chain's cores."""

    inputs: dict[str, int]
    outputs: dict[str, int]
    lag = 0  # the most input beats by which `locked` is late

    def __init__(self, spec: Spec, seed: int) -> None:
        assert isinstance(spec.code, Chain)
        self.spec, self.chain, self.plan = spec, spec.code, plan_of(spec.instance)
        options = spec.options.items()
        taken = {name: value for name, value in options if name in CORE_KINDS["receiver"].options}
        self.reference = ChainReference(self.chain, **taken)
        self.random = np.random.RandomState(seed % 2**32)
        self.line_beats = -(-self.chain.sizes[-1] // spec.width)
        self.beats = max(self.line_beats, spec.pace.word_clocks // 2 if spec.pace else 0)
        self.port_bytes = self.plan.port_bits // 8

    def run(self, count: int, *, rough: bool) -> Run:
        """A run of about so many frames, or the fewest that bring one out."""
        raise NotImplementedError

    def good(self, count: int) -> tuple[Frames, str]:
        return without_spare(self.run(count, rough=False)), ""

    def messages(self, count: int) -> NDArray[np.uint8]:
        messages = self.random.randint(256, size=(count, self.chain.frame), dtype=np.uint8)
        if isinstance(self.chain.stages[0], Dispersal):
            messages[:, 0] = Dispersal.SYNC
        return messages

    def byte_beats(self, frames: NDArray[Any], *, fill: int) -> Column:
        return in_beats(frames, self.port_bytes, 8, self.spec.msb_first is True, fill)

    def keep_of(self, lanes: int, length: int, bits: int, order: MsbFirst) -> Column | None:
        """tkeep for each beat of a frame of `length` lanes, if --byte-lanes gives it one."""
        if not (self.spec.options["byte_lanes"] and length % lanes):
            return None
        used = in_beats(np.full((1, length), (1 << bits) - 1), lanes, bits, order, 0)
        return from_bits(used > 0)

    def misframing(self, count: int, beats: int, *, rough: bool) -> tuple[NDArray[Any], Flags]:
        """How many beats of each frame are sent, and whether the last of those has tlast."""
        sent, has_last = np.full(count, beats), np.ones(count, bool)
        if rough and count > 3:
            has_last[2::7] = False
            sent[1::7] = self.random.randint(1, max(2, beats), len(sent[1::7]))
        return sent, has_last


def without_spare(run: Run) -> Frames:
    beats = run.beats
    return beats.cut(slice(None), beats.beat_counts, beats.output_counts - run.spare)


def in_beats(frames: NDArray[Any], lanes: int, bits: int, order: MsbFirst, fill: int) -> Column:
    """Each row as beats of so many lanes. The unused end of its last beat is `fill`."""
    padded = np.pad(frames, ((0, 0), (0, -frames.shape[1] % lanes)), constant_values=fill)
    return from_bits(port_bits(padded.reshape(-1, lanes), bits, order))


def framed_input(data: Column, sent: NDArray[Any], has_last: Flags) -> tuple[Table, Flags]:
    """The table of beats for what `misframing` gave, and which of them pulse framing_error."""
    places = np.arange(len(data) // len(sent))
    is_sent = places < sent[:, None]
    last = (places == sent[:, None] - 1) & has_last[:, None]
    table = {"s_axis_tdata": data[is_sent.ravel()], "s_axis_tlast": from_flags(last[is_sent])}
    return table, (last != (places == places[-1]))[is_sent]


def as_one_frame(beats: Table, misframed: Flags, outputs: Table) -> Frames:
    due = len(outputs["m_axis_tdata"])
    return Frames(
        beats=beats,
        misframed=misframed,
        beat_counts=np.array([len(misframed)]),
        outputs=outputs,
        after=np.zeros(due, np.int32),
        later=np.zeros(due, np.int32),
        any_data=np.zeros(due, bool),
        output_counts=np.array([due]),
        waits=np.zeros(1, np.int32),
    )


@dataclass
class LinkBench(StreamBench):
    """A bench with a phase for each of the `runs`, which also judges `locked` and the line's pace.

    In a smooth phase the port `never_low` stays high for all but so many `idle_clocks`.
    A paced sink takes this `share` of the clocks, if one is given.
    """

    runs: list[Run] = field(default_factory=list)
    lag: int = 0
    never_low: str | None = None
    idle_clocks: int = 0
    share: float | None = None

    @cached_property
    def script(self) -> Script:
        script, _ = self._written
        script = replace(script, patience=2 * PACES + self.delay)
        if self.never_low:
            beats = len(script.control) + sum(len(run.beats.after) for run in self.runs)
            script = replace(script, most=min(script.most, 8 * beats + 4 * script.patience))
        if self.share is None:
            return script
        # One long stall lets the buffers fill, and short ones meet every handshake.
        random, stall = np.random.RandomState(self.seed % 2**32), PACES // 3
        paces = np.where(random.random_sample(PACES) < 1.5 * self.share, Sink.READY, Sink.STALLED)
        paces[-stall:], paces[0] = Sink.STALLED, Sink.READY
        return replace(script, paces=paces.astype(np.uint8))

    def _rows(
        self, phase: Phase, random: np.random.RandomState
    ) -> tuple[Table, NDArray[np.uint32]]:
        """A reset follows every run, so each phase is `cut`. Most wait for their output first."""
        run = next(each for each in self.runs if each.beats is phase.frames)
        frames = without_spare(run)
        return super()._rows(phase._replace(frames=frames, cut=run.is_cut_short), random)

    def mismatches(self, trace: Trace) -> Iterator[Mismatch]:
        yield from super().mismatches(trace)
        for (phase, rules), run in zip(self._rules(trace), self.runs, strict=False):
            if "locked" in trace.outputs:
                yield from self._locking(rules, run)
            if phase.smooth and not run.is_cut_short and self.never_low:
                yield from self._pace(rules, run)

    def _locking(self, rules: StreamRules, run: Run) -> Iterator[Mismatch]:
        taken = np.searchsorted(rules.accepted, np.arange(len(rules.valid)))
        least, most = (
            np.searchsorted(run.changes, taken + by) for by in (-self.lag, self.lag // 4)
        )
        wrong = rules.trace.differs("locked", rules.clocks, from_flags(least % 2)) & (least == most)
        for clock in first(wrong):
            why = f"after {taken[clock]:,} beats of the line"
            yield Mismatch(rules.clocks.start + clock, "locked", int(least[clock] % 2), {}, why)

    def _pace(self, rules: StreamRules, run: Run) -> Iterator[Mismatch]:
        assert self.never_low
        idle = rules.offering & ~rules.accepting
        if self.never_low == "m_axis_tvalid":
            stop = len(run.beats.after) - run.spare
            idle = ~rules.valid & (rules.turn > 0) & (rules.turn < stop)
        for clock in first(np.cumsum(idle) > self.idle_clocks):
            why = "the line has a beat on every clock"
            yield Mismatch(rules.clocks.start + clock, self.never_low, 1, {}, why)
