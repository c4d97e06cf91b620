"""How a bench and a simulator meet.

A bench writes a script, a simulator plays it with no help from the bench, and the bench then judges
the trace. So the clock loop can run outside Python, and every simulator runs the same bench.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import Column, Flags, Indices, Table, number

# A row's control word: a Sink in its lowest two bits, then these flags, then a count of beats.
UNTIL_TAKEN = 4  # the row stays until s_axis_tready is high
UNTIL_GIVEN = 8  # it stays until that many output beats have come since the last such row
COUNT_SHIFT = 4
PACES = 8191  # a prime, so that no word's length keeps step with them


class Sink(IntEnum):
    """What drives m_axis_tready. A wary sink is ready only once it has seen tvalid."""

    READY = 0
    STALLED = 1
    WARY = 2
    PACED = 3  # one of the others, by the script's paces


@dataclass(frozen=True)
class Script:
    """Rows of inputs. Each lasts one clock, unless its `control` word makes it stay.

    `paces` has a Sink for each clock, and repeats. The run is given up once a row has stayed for
    `patience` clocks with no output beat, or after `most` clocks in all.
    """

    rows: Table
    control: NDArray[np.uint32]
    most: int
    patience: int = 1
    paces: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(PACES, np.uint8))


@dataclass(frozen=True)
class Trace:
    """What a simulator saw as it played a script.

    For each clock it has the script's row, m_axis_tready, and the outputs just before the rising
    edge. `unknown` marks X and Z bits, for the ports that had any. They are zero in `outputs`.
    """

    row: Indices
    ready: Flags
    outputs: Table
    unknown: Table

    def __len__(self) -> int:
        return len(self.row)

    def high(self, port: str, clocks: slice) -> Flags:
        return self.outputs[port][clocks, 0].astype(bool)

    def differs(self, port: str, clocks: Indices | slice, expected: Column) -> Flags:
        wrong = self.outputs[port][clocks] ^ expected
        if port in self.unknown:
            wrong |= self.unknown[port][clocks]
        return np.asarray(wrong.any(1))


class Mismatch(NamedTuple):
    """The circuit did something that the reference did not. `given` are the inputs behind it."""

    clock: int
    port: str
    expected: int
    given: Mapping[str, int]
    why: str = ""


@dataclass
class Bench:
    """A script for a core, and the means to judge its trace.

    `inputs` and `outputs` give each port's width, `clk` aside. `covers` is for the report, as is
    the count of whole `words` whose answers are checked.
    """

    inputs: dict[str, int]
    outputs: dict[str, int]
    clocked: bool
    seed: int
    covers: str
    words: int

    @property
    def script(self) -> Script:
        raise NotImplementedError

    def mismatches(self, trace: Trace) -> Iterable[Mismatch]:
        """The first breach of each rule. Later ones may be mere consequences of the earliest."""
        raise NotImplementedError

    def first_mismatch(self, trace: Trace) -> Mismatch | None:
        return min(self.mismatches(trace), key=lambda each: each.clock, default=None)

    def judge(self, trace: Trace) -> str | None:
        """What went wrong first, or None."""
        if (mismatch := self.first_mismatch(trace)) is None:
            return None
        clock, port, expected, given, why = mismatch
        actual = number(trace.outputs[port][clock])
        unknown = number(trace.unknown[port][clock]) if port in trace.unknown else 0
        lines = [f"clock {clock}, port {port}" + (f": {why}" if why else "")]
        lines += [f"  input     {name} = {self._shown(name, each)}" for name, each in given.items()]
        lines.append(f"  expected  {self._shown(port, expected)}")
        lines.append(f"  actual    {self._shown(port, actual, unknown)}")
        lines.append(f"  seed      {self.seed}")
        return "\n".join(lines)

    def _shown(self, port: str, value: int, unknown: int = 0) -> str:
        width = self.inputs.get(port) or self.outputs.get(port, 1)
        if unknown:
            digits = ("x" if unknown >> at & 1 else str(value >> at & 1) for at in range(width))
            return f"{width}'b{''.join(digits)[::-1]}"
        return str(value) if width == 1 else f"{width}'h{value:0{-(-width // 4)}x}"


def first(flags: Flags) -> list[int]:
    """A list of the index of the first true flag, which is empty if there is none."""
    return [int(flags.argmax())] if flags.any() else []
