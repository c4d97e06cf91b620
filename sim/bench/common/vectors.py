"""The bench for cores with no handshake: inputs and answers that are fixed clock by clock."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .columns import Flags, Indices, Table, from_flags, noise, number, rows_of
from .protocol import Bench, Mismatch, Script, Trace, first


@dataclass(frozen=True)
class Vectors:
    """Rows of inputs, and the outputs that are expected for each.

    An output that has an entry in `care` counts only in the rows that it marks.
    """

    given: Table
    expected: Table
    care: dict[str, Flags] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.given.values())))

    def take(self, rows: Indices) -> "Vectors":
        care = {port: flags[rows] for port, flags in self.care.items()}
        return Vectors(rows_of(self.given, rows), rows_of(self.expected, rows), care)


@dataclass
class VectorBench(Bench):
    """A bench that plays vectors, one to a clock.

    With a `latency`, they go through a pipeline, and each answer is due on one exact clock. The
    pipeline gets gaps and stalls, and resets too if `disturbed`. `reset` says when they act, as in
    a Spec.
    """

    vectors: Vectors
    latency: int = 0
    reset: str | None = None
    disturbed: bool = True

    @property
    def by_clock(self) -> Vectors:
        vectors, _ = self._by_clock
        return vectors

    @cached_property
    def script(self) -> Script:
        clocks = self.by_clock
        rows = {port: clocks.given[port] for port in self.inputs}
        return Script(rows, np.zeros(len(clocks), np.uint32), most=len(clocks))

    def mismatches(self, trace: Trace) -> Iterator[Mismatch]:
        clocks, causes = self._by_clock
        played = slice(len(trace))
        for port in (port for port in clocks.expected if port in self.outputs):
            wrong = trace.differs(port, played, clocks.expected[port][played])
            if port in clocks.care:
                wrong &= clocks.care[port][played]
            for clock in first(wrong):
                cause = causes[clock]
                given = self.vectors.given if cause >= 0 else {}
                yield Mismatch(
                    clock,
                    port,
                    number(clocks.expected[port][clock]),
                    {name: number(column[cause]) for name, column in given.items()},
                    f"the latency is {self.latency}" if port == "out_valid" else "",
                )

    @cached_property
    def _by_clock(self) -> tuple[Vectors, Indices]:
        """A vector for each clock; and which of ours each clock answers, or -1."""
        if not self.latency:
            return self.vectors, np.arange(len(self.vectors))
        random = np.random.RandomState(self.seed % 2**32)
        reset, enabled, offered = self._schedule(random)
        clocks = np.arange(len(reset))

        moves = np.flatnonzero(enabled)
        behind = np.cumsum(enabled) - enabled - self.latency
        entered = moves[np.maximum(behind, 0)]
        last_reset = np.maximum.accumulate(np.where(reset, clocks, -1))
        survives = (behind >= 0) & (entered > np.append(-1, last_reset[:-1]))
        survives &= ~reset | (self.reset != "async")
        causes = np.where(survives, offered[entered], -1)

        given = rows_of(self.vectors.given, offered)
        for port, column in given.items():
            column[offered < 0] = noise(random, int((offered < 0).sum()), self.inputs[port])
        control = {"rst": reset, "en": enabled, "in_valid": offered >= 0}
        given |= {port: from_flags(flags) for port, flags in control.items()}
        answers = self.vectors.take(causes)
        expected = {"out_valid": from_flags(causes >= 0), **answers.expected}
        judged = ~reset | (self.reset is not None)
        judged[0] = not reset[0] or self.reset == "async"
        care = {port: answers.care.get(port, True) & (causes >= 0) & judged for port in expected}
        return Vectors(given, expected, care | {"out_valid": judged}), causes

    def _schedule(self, random: np.random.RandomState) -> tuple[Flags, Flags, Indices]:
        """For each clock: rst, en, and the vector on offer or -1."""
        count, latency = len(self.vectors), self.latency
        resets = "rst" in self.inputs and self.disturbed
        opening = 6 * latency + 9 if resets else 0
        chances = random.random_sample((2, 2 * count + 4 * latency + 100))
        chances[:, : latency + 6] = 1
        enabled = (chances[0] > 0.1) | ("en" not in self.inputs)
        valid = chances[1] > 0.1
        sent = enabled & valid
        turn = np.cumsum(sent) - sent
        offered = np.where(valid & (turn < count), turn, -1)
        last_sent = np.flatnonzero(sent)[count - 1]
        end = np.flatnonzero(enabled[last_sent:])[latency] + last_sent + 1

        offered = np.append(np.arange(opening) % count, offered[:end])
        enabled = np.append(np.ones(opening, bool), enabled[:end])
        reset = np.zeros(len(offered), bool)
        if resets:  # the second and third meet a full pipeline, once with `en` low
            reset[[0, 3 * latency + 4, opening - 1]] = True
            enabled[3 * latency + 4] = "en" not in self.inputs
        return reset, enabled, offered
