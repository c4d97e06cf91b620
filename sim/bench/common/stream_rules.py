"""The rules of a stream core, held against a stretch of its trace all at once."""

from collections.abc import Iterator

import numpy as np

from .columns import Flags, Indices, from_flags, number
from .frames import Frames, starts
from .protocol import UNTIL_TAKEN, Mismatch, Script, Trace, first


class StreamRules:
    """Judges one stretch of a trace by the rules of a stream core.

    `clocks` is the stretch in which these frames were sent, with no others in flight. If the trace
    has no m_axis_tvalid, a beat is taken to be valid when the `latency` makes it due.
    """

    def __init__(
        self, frames: Frames, script: Script, trace: Trace, clocks: slice, latency: int
    ) -> None:
        self.frames, self.script, self.trace, self.clocks = frames, script, trace, clocks
        self.offering = script.control[trace.row[clocks]] & UNTIL_TAKEN > 0
        self.accepting = np.ones_like(self.offering)
        if "s_axis_tready" in trace.outputs:
            self.accepting = trace.high("s_axis_tready", clocks)
        self.accepted = np.flatnonzero(self.offering & self.accepting)  # the clock of each beat
        self.causes = np.repeat(starts(frames.beat_counts), frames.output_counts) + frames.after
        if "m_axis_tvalid" in trace.outputs:
            self.valid = trace.high("m_axis_tvalid", clocks)
        else:
            self.valid = self._due(latency)
        if "s_axis_tvalid" not in script.rows:  # it also answers the noise after the last frame
            self.valid &= np.cumsum(self.valid) <= len(self.causes)
        self.gives = self.valid & trace.ready[clocks]
        self.turn = np.cumsum(self.gives, dtype=np.int32) - self.gives  # the output beat now due

    def mismatches(self, latency: int | None, eager: bool, expands: bool) -> Iterator[Mismatch]:
        """The first breach of each rule. With a `latency`, timing is judged too."""
        yield from self._framing()
        for port in ("s_axis_tready", "m_axis_tvalid"):
            if port in self.trace.unknown:
                unknown = self.trace.unknown[port][self.clocks, 0] > 0
                yield from self._at_input(unknown, port, 0, "a handshake must be 0 or 1")
        if eager:
            idle = ~self.valid & ~self.accepting
            yield from self._at_input(idle, "s_axis_tready", 1, "it has no output to wait for")
        period = self.frames.period
        if latency is not None:
            yield from self._spacing(period) if period else self._rate(expands)
        for clock in first(self.valid & (self.turn >= len(self.causes))):
            why = "no more output is due"
            yield Mismatch(self.clocks.start + clock, "m_axis_tvalid", 0, {}, why)
        held = np.append(False, (self.valid & ~self.gives)[:-1])
        for clock in first(held & ~self.valid):
            yield self._at_output(clock, "m_axis_tvalid", 1, "a beat must stay until it is taken")
        if latency is not None:
            yield from self._openings(latency) if period else self._timing(latency)
        yield from self._payloads()

    def _framing(self) -> Iterator[Mismatch]:
        if "framing_error" not in self.trace.outputs:
            return
        pulses = np.zeros(len(self.valid) + 1, bool)
        pulses[self.accepted + 1] = self.frames.misframed[: len(self.accepted)]
        wrong = self.trace.differs("framing_error", self.clocks, from_flags(pulses[:-1]))
        for clock in first(wrong):
            why = "a pulse follows each tlast out of place"
            yield from self._at_input(wrong, "framing_error", int(pulses[clock]), why)

    def _rate(self, expands: bool) -> Iterator[Mismatch]:
        """Input may be refused only for the clocks that earlier frames have earned.

        If the core `expands` a frame as it goes, the frame earns them with its first beat.
        """
        frames = self.frames
        earning = starts(frames.beat_counts) if expands else np.cumsum(frames.beat_counts) - 1
        sent = earning < len(self.accepted)
        credit = -(self.offering & ~self.accepting).astype(np.int32)
        credit[self.accepted[earning[sent]]] = frames.waits[sent]
        why = "words must flow with no idle clock"
        yield from self._at_input(np.cumsum(credit) < 0, "s_axis_tready", 1, why)

    def _spacing(self, period: int) -> Iterator[Mismatch]:
        """The last beats of frames must be taken `period` clocks apart."""
        taken = self._last_beats_taken()
        for index in first(np.diff(taken) != period):
            due, seen = taken[index] + period, taken[index + 1]
            wrong = np.arange(len(self.valid)) == min(due, seen)
            why = f"it takes a frame every {period} clocks"
            yield from self._at_input(wrong, "s_axis_tready", int(due < seen), why)

    def _openings(self, latency: int) -> Iterator[Mismatch]:
        """Each frame's first beat must come out `latency` clocks after its last went in."""
        expected = np.isin(np.arange(len(self.valid)), self._last_beats_taken() + latency)
        opens = self.valid & np.isin(self.turn, starts(self.frames.output_counts))
        for clock in first(expected != opens):
            why = f"the latency is {latency}"
            yield self._at_output(clock, "m_axis_tvalid", int(expected[clock]), why)

    def _last_beats_taken(self) -> Indices:
        ends = np.cumsum(self.frames.beat_counts) - 1
        return self.accepted[ends[ends < len(self.accepted)]]

    def _due(self, latency: int) -> Flags:
        """The clocks that have an output beat, if the sink is always ready."""
        causes = self.causes[self.causes < len(self.accepted)]
        order = np.arange(len(causes))
        earliest = self.accepted[causes] + latency + self.frames.later[: len(causes)]
        due = np.maximum.accumulate(earliest - order) + order  # one beat a clock at the most
        expected = np.zeros_like(self.offering)
        expected[due[due < len(expected)]] = True
        return expected

    def _timing(self, latency: int) -> Iterator[Mismatch]:
        expected = self._due(latency)
        for clock in first(expected != self.valid):
            why = f"the latency is {latency}"
            yield self._at_output(clock, "m_axis_tvalid", int(expected[clock]), why)

    def _payloads(self) -> Iterator[Mismatch]:
        frames = self.frames
        clocks = np.flatnonzero(self.valid & (self.turn < len(self.causes)))
        beats = self.turn[clocks]
        for port in (port for port in frames.outputs if port in self.trace.outputs):
            expected = frames.outputs[port][beats]
            wrong = self.trace.differs(port, clocks + self.clocks.start, expected)
            if port == "m_axis_tdata":
                wrong &= ~frames.any_data[beats]
            for index in first(wrong):
                frame = np.searchsorted(np.cumsum(frames.output_counts), beats[index], "right")
                place = beats[index] - starts(frames.output_counts)[frame]
                why = f"output beat {place} of a frame"
                yield self._at_output(int(clocks[index]), port, number(expected[index]), why)

    def _at_input(self, wrong: Flags, port: str, expected: int, why: str) -> Iterator[Mismatch]:
        """The first wrong clock, if any, shown with what was then on the input bus."""
        for clock in first(wrong):
            row = self.trace.row[self.clocks][clock]
            rows = self.script.rows
            given = {name: number(rows[name][row]) for name in self.frames.beats if name in rows}
            yield Mismatch(self.clocks.start + clock, port, expected, given, why)

    def _at_output(self, clock: int, port: str, expected: int, why: str) -> Mismatch:
        """A mismatch at this clock, shown with the input beat on which the output beat waited."""
        given = {}
        if self.turn[clock] < len(self.causes):
            cause = self.causes[self.turn[clock]]
            given = {name: number(column[cause]) for name, column in self.frames.beats.items()}
        return Mismatch(self.clocks.start + clock, port, expected, given, why)
