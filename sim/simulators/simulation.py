"""What every back end offers: built once, it plays any number of scripts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from xorweave.common.errors import InputError, VerificationError
from xorweave.common.tools import OutOfTimeError, complaint, scratch_folder
from xorweave.hdl.synthesis.yosys import Sources

from ..bench.common.protocol import Script, Trace
from .locate import BrokenToolError, run_program
from .players.python import Recording, Tape
from .rig import Rig, RigLayout
from .wiring import Wiring

TRIAL = Sources(
    {"trial.v": b"module xorweave_trial (input wire a, output wire y); assign y = a; endmodule\n"},
    "xorweave_trial",
)
"""A design that any working simulator can run."""


class UnbuildableError(InputError):
    """A simulator refused the design."""


class Simulation:
    """A design that is ready to play scripts.

    Its files go into `folder`. With `waves`, a play may leave a waveform there too.
    """

    def __init__(self, layout: RigLayout, folder: Path, *, waves: bool = False) -> None:
        self.layout, self.folder, self.waves = layout, folder, waves
        self.waveform = folder / "dump.vcd"

    def play(
        self, script: Script, twists: Mapping[str, str] | None = None, window: range | None = None
    ) -> Trace:
        """Plays a script, and returns what the design did.

        With a `window`, the run ends with it, and the waveform has at least those clocks.
        """
        twists = twists or {}
        dump_from = -1
        if window:
            script = replace(script, most=window.stop)
            dump_from = window.start
        recording = self.record(self.layout.tape(script, twists), dump_from)
        return self.layout.trace(recording, twists)

    def record(self, tape: Tape, dump_from: int) -> Recording:
        """Plays a tape. The waveform starts by clock `dump_from`, and -1 asks for none."""
        raise NotImplementedError


class ToolSimulation(Simulation):
    """A simulation by an outside program, which builds the design when this is made.

    `clocks` is about the longest run to come. With no `time_limit`, a step gets many times what a
    sound one takes, so only a hung one is stopped. A tool that fails is tried on a sound design, to
    tell its own faults from the design's.
    """

    tool: str
    trial = TRIAL

    def __init__(
        self,
        rig: Rig,
        folder: Path,
        *,
        clocks: int = 0,
        waves: bool = False,
    ) -> None:
        super().__init__(rig.layout, folder, waves=waves)
        self.rig, self.clocks = rig, clocks
        self.environment: Mapping[str, str] | None = None
        with self._on_trial_if_it_fails():
            self.build()

    def build(self) -> None:
        raise NotImplementedError

    def play(
        self, script: Script, twists: Mapping[str, str] | None = None, window: range | None = None
    ) -> Trace:
        with self._on_trial_if_it_fails():
            return super().play(script, twists, window)

    @classmethod
    def require_working(cls) -> None:
        """Raises a MissingToolError unless the tool can run the trial design."""
        layout = RigLayout(inputs={"a": 1}, outputs={"y": 1})
        rig = Rig(cls.trial, layout, Wiring({"a": ("a",), "y": ("y",)}))
        script = Script(
            rows={"a": np.ones((1, 1), np.uint8)}, control=np.zeros(1, np.uint32), most=1
        )
        try:
            with scratch_folder() as folder:
                cls(rig, folder).play(script)
        except OutOfTimeError:
            raise
        except (UnbuildableError, VerificationError) as error:
            raise BrokenToolError(
                f"{cls.tool} is broken or too old, as it fails on a module of one wire: {error}"
            ) from None

    @contextmanager
    def _on_trial_if_it_fails(self) -> Iterator[None]:
        try:
            yield
        except OutOfTimeError:
            raise
        except (UnbuildableError, VerificationError):
            if self.rig.design is not self.trial:
                self.require_working()
            raise

    def run(self, command: Sequence[str], rows: int = 0) -> tuple[int, str]:
        """Runs a step that plays so many rows, and returns its exit status and its log."""
        megabytes = self.rig.size / 1e6
        seconds = 120 + 600 * megabytes + rows * (0.002 + 0.1 * megabytes)
        return run_program(self.tool, command, self.folder, self.environment, seconds)

    def build_by_first_of(self, *commands: Sequence[str]) -> None:
        """Tries the commands until one succeeds. If none does, it reports the first one's log."""
        logs = []
        for command in commands:
            status, log = self.run(command)
            if not status:
                return
            logs.append(log)
        top = self.rig.design.top
        raise UnbuildableError(f"{self.tool} could not build {top}:\n{complaint(logs[0])}")

    def run_player(self, command: Sequence[str], tape: Tape, *, four_state: bool) -> Recording:
        """Runs a player that reads its tape from a file, and reads the record that it leaves.

        A four-state record has, for each word of `seen`, its value and then its unknown bits.
        """
        (self.folder / "ended").unlink(missing_ok=True)
        with (self.folder / "tape.bin").open("wb") as file:
            file.write(tape.paces)
            file.write(np.ascontiguousarray(tape.rows).data)
        _, log = self.run(command, len(tape.rows))
        if not (self.folder / "ended").exists():
            raise self.ended_early(log)
        content = np.fromfile(self.folder / "record.bin", np.uint8)
        size = self.layout.seen_bits // 8
        if not four_state:
            return Recording(content.reshape(-1, size), unknown=None)
        pairs = content.reshape(-1, 2, 4)
        value, unknown = pairs[:, 0].reshape(-1, size), pairs[:, 1].reshape(-1, size)
        return Recording(value & ~unknown, unknown)

    def ended_early(self, log: str) -> VerificationError:
        """The error for a run that stopped before its tape did."""
        return VerificationError(
            f"the simulation of {self.rig.design.top} ended, but no test ran to its end:\n"
            + complaint(log)
        )
