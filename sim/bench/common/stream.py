"""The bench for stream cores: an AXI4-Stream source and sink, written as a script."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import Flags, Indices, Table, from_flags, noise, stacked
from .frames import Frames, starts
from .protocol import (
    COUNT_SHIFT,
    PACES,
    UNTIL_GIVEN,
    UNTIL_TAKEN,
    Bench,
    Mismatch,
    Script,
    Sink,
    Trace,
    first,
)
from .stream_rules import StreamRules

# Source and sink each keep to one of these shares of clocks for a short spell.
_OFFERING = np.array([1, 1, 1, 1, 1, 1, 1, 0.7, 0.7, 0.3, 0])
_TAKING = np.array([1, 1, 1, 1, 1, 1, 0.7, 0.7, 0.3, 0, np.nan])  # the last is wary
_SPELL = 4, 25
_LONG_STALL = 100  # once among the paces, to fill buffers
_LINGER = 4  # clocks after the last beat that is due, in which no more may come


PaceJudge = Callable[[StreamRules], Iterator[Mismatch]]


class Promise(NamedTuple):
    """How frames that flow freely are timed: by a `latency`, by a judge, or by both."""

    latency: int | None
    off_pace: PaceJudge | None


class Phase(NamedTuple):
    """A stretch of a bench, which sends frames with gaps and stalls unless it is `smooth`.

    `cut` ends it with a reset in mid-frame, or after `clocks` if that is given. A `wary` sink is
    never ready before it has seen tvalid, as AXI allows. A `jammed` one takes nothing once the last
    beat is in. A phase may have a `promise` of its own, in place of the bench's.
    """

    frames: Frames
    smooth: bool = False
    cut: bool = False
    wary: bool = False
    clocks: int | None = None
    jammed: bool = False
    promise: Promise | None = None


@dataclass
class StreamBench(Bench):
    """A bench that sends phases of frames to a stream core.

    An `eager` core refuses input only while it has output to give. `reset` says when a reset acts,
    as in a Spec. A core with a `delay` may work on each frame for that many clocks. One that
    `expands` may refuse input within a frame, and not only after it. `off_pace` judges the timing
    of frames that flow freely, where a `latency` cannot.

    A core with no s_axis_tvalid takes a beat on every clock. One with no m_axis_tvalid must give
    each beat on the clock that the `latency` sets.
    """

    phases: list[Phase]
    latency: int | None
    eager: bool
    reset: str | None = None
    delay: int = 0
    expands: bool = False
    off_pace: PaceJudge | None = None

    @property
    def script(self) -> Script:
        script, _ = self._written
        return script

    @cached_property
    def _written(self) -> tuple[Script, list[range]]:
        """The script, and each phase's rows in it."""
        random = np.random.RandomState(self.seed % 2**32)
        parts, rows, end = [], [], 0
        can_idle = "rst" in self.inputs or "s_axis_tvalid" in self.inputs
        for index, phase in enumerate(self.phases):
            if can_idle and (not index or self.phases[index - 1].cut):
                # What is offered in a reset is lost. AXI does not ask that of a foreign core.
                parts.append(self._reset(phase, random, offers=index > 0 and self.reset == "sync"))
                end += 1
            table, control = self._rows(phase, random)
            parts.append((table, control))
            rows.append(range(end, end + len(control)))
            end += len(control)
        frames = [phase.frames for phase in self.phases]
        longest = max(int((each.beat_counts + each.output_counts).max()) for each in frames)
        patience = 200 + 20 * longest + 4 * (self.latency or 200)
        delay = max(self.delay, 2 * (frames[0].period or 0))
        # A slow core may take its patience over every beat, but not give beats without end.
        most = min((end + sum(len(each.after) for each in frames)) * patience, 40 * end + 10**6)
        most += patience * len(frames) + delay * sum(map(len, frames))
        script = Script(
            rows=stacked([table for table, _ in parts]),
            control=np.concatenate([control for _, control in parts]),
            most=min(most, 2**31 - 1),
            patience=patience + delay,
            paces=_paces(random),
        )
        return script, rows

    def _reset(
        self, phase: Phase, random: np.random.RandomState, *, offers: bool
    ) -> tuple[Table, NDArray[np.uint32]]:
        """The row of a reset, and its control word."""
        table = self._table(phase.frames, np.zeros(1, bool), random, reset=True)
        if "s_axis_tvalid" in table:
            table["s_axis_tvalid"] = from_flags(np.full(1, offers))
        sink = random.choice([Sink.READY, Sink.STALLED])
        return table, np.array([UNTIL_GIVEN | sink], np.uint32)

    def _rows(
        self, phase: Phase, random: np.random.RandomState
    ) -> tuple[Table, NDArray[np.uint32]]:
        """The rows of a phase, and their control words."""
        frames = phase.frames
        count = len(frames.misframed)
        if phase.cut and not phase.clocks:
            count -= int(frames.beat_counts[-1]) // 2
        offers = np.ones(count, bool) if phase.smooth else _offers(random, count)
        if phase.clocks:
            offers = np.pad(offers, (0, phase.clocks))[: phase.clocks]
        elif not phase.cut:
            offers = np.pad(offers, (0, self._drain(frames) + 1 + _LINGER))
        sink = Sink.WARY if phase.wary else Sink.PACED
        if "m_axis_tready" not in self.inputs or (phase.smooth and not phase.wary):
            sink = Sink.READY
        control = offers * np.uint32(UNTIL_TAKEN) | np.uint32(sink)
        if phase.jammed and "m_axis_tready" in self.inputs:
            control[count:] = Sink.STALLED
        if not phase.cut and "m_axis_tvalid" in self.outputs:
            control[-1 - _LINGER] |= UNTIL_GIVEN | len(frames.after) << COUNT_SHIFT
        return self._table(frames, offers, random), control

    def _drain(self, frames: Frames) -> int:
        """The idle rows for the last output to come. Given m_axis_tvalid, the script waits too."""
        if "m_axis_tvalid" in self.outputs:
            return self.latency or 0
        return (self.latency or 0) + int(frames.later.max() + frames.output_counts.max())

    def _table(
        self, frames: Frames, offers: Flags, random: np.random.RandomState, *, reset: bool = False
    ) -> Table:
        """The inputs, a row for each of `offers`. The bus carries noise while tvalid is low."""
        table = {
            "rst": from_flags(np.full(len(offers), reset)),
            "s_axis_tvalid": from_flags(offers),
        }
        offered = np.flatnonzero(offers)
        for port in (port for port in frames.beats if port in self.inputs):
            table[port] = noise(random, len(offers), self.inputs[port])
            table[port][offered] = frames.beats[port][: len(offered)]
        if "s_axis_first" in self.inputs:
            firsts = starts(frames.beat_counts)
            table["s_axis_first"] = from_flags(np.zeros(len(offers), bool))
            table["s_axis_first"][offered[firsts[firsts < len(offered)]]] = 1
        return {port: column for port, column in table.items() if port in self.inputs}

    def _rules(self, trace: Trace) -> Iterator[tuple[Phase, StreamRules]]:
        """Each phase that the trace reaches, with the rules for its clocks."""
        script, rows = self._written
        for phase, own in zip(self.phases, rows, strict=True):
            clocks = slice(*np.searchsorted(trace.row, [own.start, own.stop]).tolist())
            if clocks.start == len(trace):
                break
            yield phase, StreamRules(phase.frames, script, trace, clocks, self.latency or 0)

    def output_clocks(self, trace: Trace) -> list[Indices]:
        """For each phase, the clocks on which an output beat was taken."""
        return [np.flatnonzero(each.gives) + each.clocks.start for _, each in self._rules(trace)]

    def mismatches(self, trace: Trace) -> Iterator[Mismatch]:
        script = self.script
        if self.reset == "async":
            resets = np.flatnonzero(script.rows["rst"][:, 0][trace.row])
            for index in first(trace.differs("m_axis_tvalid", resets, np.zeros(1, np.uint8))):
                why = "an asynchronous reset acts at once"
                yield Mismatch(int(resets[index]), "m_axis_tvalid", 0, {"rst": 1}, why)
        for phase, rules in self._rules(trace):
            flows_freely = phase.smooth and not (phase.wary or phase.jammed)
            latency, off_pace = phase.promise or (self.latency, self.off_pace)
            found = list(
                rules.mismatches(latency if flows_freely else None, self.eager, self.expands)
            )
            if flows_freely and off_pace:
                found += off_pace(rules)
            if found:
                yield from found
                return
        if trace.row[-1] < len(script.control) - 1:
            waits_to_send = script.control[trace.row[-1]] & UNTIL_TAKEN
            port = "s_axis_tready" if waits_to_send else "m_axis_tvalid"
            stayed = len(trace) - np.searchsorted(trace.row, trace.row[-1])
            yield Mismatch(len(trace) - 1, port, 1, {}, f"nothing has moved for {stayed} clocks")


def _spells(
    random: np.random.RandomState, shares: NDArray[np.float64], count: int
) -> NDArray[np.float32]:
    """For each of `count` clocks one of the shares, which stays the same for a short spell."""
    lengths = random.randint(*_SPELL, count // _SPELL[0] + 1)
    lengths = lengths[: np.searchsorted(np.cumsum(lengths), count) + 1]
    return np.repeat(random.choice(shares, len(lengths)).astype(np.float32), lengths)[:count]


def _offers(random: np.random.RandomState, count: int) -> Flags:
    """tvalid for each row, up to the one that offers beat number `count`."""
    offers = np.zeros(0, bool)
    while (missing := count - int(offers.sum())) > 0:
        shares = _spells(random, _OFFERING, missing * 4 // 3 + 32)
        offers = np.append(offers, random.random_sample(len(shares)) < shares)
    return offers[: np.flatnonzero(offers)[count - 1] + 1]


def _paces(random: np.random.RandomState) -> NDArray[np.uint8]:
    """What a paced sink does on each clock."""
    shares = _spells(random, _TAKING, PACES)
    paces = np.where(random.random_sample(PACES) < shares, Sink.READY, Sink.STALLED)
    paces[np.isnan(shares)] = Sink.WARY
    paces[-_LONG_STALL:] = Sink.STALLED
    return paces.astype(np.uint8)
