"""Runs benches on modules, side by side, and says what came of it."""

import io
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from xorweave.common import progress
from xorweave.common.errors import InputError, MissingToolError, require_range
from xorweave.common.files import replacing
from xorweave.common.tools import in_parallel, scratch_folder
from xorweave.hdl.core.component import Core

from ..bench.common.protocol import Bench
from ..bench.plan import make_bench
from ..simulators.ghdl import Ghdl
from ..simulators.icarus import Icarus
from ..simulators.locate import is_installed
from ..simulators.model import Model
from ..simulators.rig import Rig, rig_for
from ..simulators.simulation import Simulation, ToolSimulation, UnbuildableError
from ..simulators.through_cocotb import Cocotb
from ..simulators.verilator import Verilator
from ..simulators.waveform import write_joined
from .budget import Depth, Run, plan_run
from .results import Result, SubjectKind
from .subjects import Subject

TOOLS: dict[str, type[ToolSimulation]] = {
    each.tool: each for each in (Icarus, Verilator, Cocotb, Ghdl)
}
SIMULATORS = ("auto", "amaranth", *TOOLS)
MAX_CLOCKS = 100_000_000
_WAVEFORM_CLOCKS = 10_000
_LONG_SECONDS = 120

_TO_INSTALL = {
    "verilog": (
        "Verilog",
        "Icarus, or a C++ compiler for Verilator. On Debian or Ubuntu: "
        "apt-get install iverilog g++; on macOS: brew install icarus-verilog",
    ),
    "vhdl": ("VHDL", "GHDL. On Debian or Ubuntu: apt-get install ghdl"),
}

_Done = TypeVar("_Done")
_log = logging.getLogger(__name__)


class SimOptions(NamedTuple):
    """What the user asked of a simulation."""

    sim: str = "auto"
    seed: int = 0
    clocks: int | None = None
    vcd: Path | None = None

    def check(self, simulators: Sequence[str] = SIMULATORS) -> None:
        if self.sim not in simulators:
            raise InputError(
                f"the simulator must be one of {', '.join(simulators)}; not {self.sim!r}"
            )
        if self.clocks is not None:
            require_range("--clocks", self.clocks, 1, MAX_CLOCKS)
        if self.vcd and not self.vcd.parent.is_dir():
            raise InputError(f"there is no folder {self.vcd.parent} for the waveform")


class Outcome(NamedTuple):
    """What came of playing a bench.

    `failure` is None if the module passed. `waves` is VCD text, if that was asked for.
    """

    failure: str | None
    clocks: int
    waves: str


def simulators_for(sim: str, kind: SubjectKind = "verilog") -> list[str]:
    """The simulators among which to choose. For "auto" there may be none."""
    if sim == "auto":
        return list(filter(is_installed, ["ghdl"] if kind == "vhdl" else ["icarus", "verilator"]))
    if sim != "amaranth" and (sim == "ghdl") != (kind == "vhdl"):
        language = "VHDL, which only ghdl runs" if kind == "vhdl" else "Verilog"
        raise InputError(f"--sim {sim} cannot run this design: it is {language}")
    return [sim]


class Choice:
    """The simulators that may be used. Under "auto", one that does not work is passed over."""

    def __init__(self, sim_options: SimOptions, kind: SubjectKind = "verilog") -> None:
        self.simulators = simulators_for(sim_options.sim, kind)
        self._sim_options = sim_options
        self._passed_over: dict[str, MissingToolError] = {}

    def run(
        self,
        plan: Callable[[list[str]], Run],
        job: Callable[[Run], _Done],
        *,
        lenient: bool = False,
    ) -> _Done | None:
        """The job, on the best outside tool that works. None if there is no such tool.

        If `lenient`, a design that one tool refuses goes to the next.
        """
        left = [each for each in self.simulators if each in TOOLS]
        refusal = None
        while left:
            run = plan(left)
            left.remove(run.simulator)
            try:
                return job(run)
            except UnbuildableError as error:
                if not lenient:
                    raise
                refusal = error
            except MissingToolError as error:
                if self._sim_options.sim != "auto":
                    raise
                if self._passed_over.setdefault(run.simulator, error) is error:
                    _log.warning("passing over %s: %s", run.simulator, error)
        if refusal:
            raise refusal
        return None


def simulate(
    subjects: Sequence[Subject],
    sim_options: SimOptions,
    depth: Depth,
    stand_in: Callable[[Subject], Subject] = lambda subject: subject,
) -> list[Result]:
    """Runs the bench of each subject. They are all of one kind.

    If no tool runs a subject, the model of what `stand_in` gives for it is run instead.
    """
    if not subjects:
        return []
    kind = subjects[0].kind
    choice = Choice(sim_options, kind)

    def plan(subject: Subject, simulators: list[str]) -> Run:
        run = plan_run(subject.spec, len(subject.source), simulators, depth, sim_options.clocks)
        if run.seconds > _LONG_SECONDS:
            note = f"Checking {subject.module} may take {run.seconds // 60:.0f} minutes."
            if simulators == ["icarus"]:
                note += " With a C++ compiler, Verilator is quicker."
            _log.info("%s", note)
        return run

    def on_a_tool(subject: Subject) -> tuple[Result, str] | None:
        return choice.run(partial(plan, subject), partial(_check, subject, sim_options, advance))

    def on_the_model(subject: Subject) -> tuple[Result, str]:
        if kind == "netlist":
            raise MissingToolError("a netlist needs a simulator: apt-get install iverilog, or g++")
        model = stand_in(subject)
        return _check(model, sim_options, advance, plan(model, ["amaranth"]))

    with progress.task("Checking", len(subjects)) as advance:
        largest_first = sorted(subjects, key=lambda each: -len(each.source))
        on_tools = in_parallel([partial(on_a_tool, each) for each in largest_first])
        # Amaranth's simulator holds Python's lock, so threads would gain it nothing.
        checked = [
            done or on_the_model(each) for each, done in zip(largest_first, on_tools, strict=True)
        ]
    by_module = {result.module: (result, waves) for result, waves in checked}
    checked = [by_module[each.module] for each in subjects]
    save_waves(sim_options, {result.module: waves for result, waves in checked})
    results = [result for result, _ in checked]
    if sim_options.sim == "auto" and any(result.subject == "model" for result in results):
        _log.warning(
            "no working simulator was found, so the %s was not run: only the Amaranth model that "
            "it is printed from. Install %s. Then run xorweave verify on the folder",
            *_TO_INSTALL[kind],
        )
    return results


def _check(
    subject: Subject, sim_options: SimOptions, advance: progress.Advance, run: Run
) -> tuple[Result, str]:
    method = f"{run.simulator}, {subject.family} netlist" if subject.family else run.simulator
    spec, wiring = subject.spec, subject.wiring
    if run.simulator == "amaranth":  # names and reset styles are applied only in printing
        spec = replace(spec, reset_style="sync")
        wiring = replace(wiring, twists={})
    bench = make_bench(spec, sim_options.seed, run.clocks, quick=run.quick)
    rig = rig_for(subject.design, bench, wiring)
    with simulation_of(rig, run, sim_options, subject.model) as simulation:
        failure, clocks, waves = play(simulation, bench, rig, sim_options)
    advance(1)
    kind = "model" if run.simulator == "amaranth" else subject.kind
    result = Result(subject.module, method, "passed", bench.covers, kind, bench.words, clocks)
    if failure:
        result = replace(result, status="failed", detail=failure)
    return result, waves


@contextmanager
def simulation_of(
    rig: Rig, run: Run, sim_options: SimOptions, model: Callable[[], Core] | None = None
) -> Iterator[Simulation]:
    waves = bool(sim_options.vcd)
    with scratch_folder() as folder:
        if run.simulator == "amaranth" and model:
            yield Model(model(), rig.layout, folder, waves=waves)
        else:
            tool = TOOLS[run.simulator]
            yield tool(rig, folder, clocks=run.clocks, waves=waves)


def play(simulation: Simulation, bench: Bench, rig: Rig, sim_options: SimOptions) -> Outcome:
    """Plays a bench and judges it.

    A default run is too long to dump whole, so its waveform ends at the mismatch, if any.
    """
    trace = simulation.play(bench.script, rig.wiring.twists)
    waves = ""
    if sim_options.vcd:
        mismatch = bench.first_mismatch(trace)
        span = len(trace) if sim_options.clocks else _WAVEFORM_CLOCKS
        end = mismatch.clock + 8 if mismatch else span
        simulation.play(bench.script, rig.wiring.twists, range(max(0, end - span - 8), end))
        waves = simulation.waveform.read_text(errors="replace")
    return Outcome(bench.judge(trace), len(trace), waves)


def save_waves(sim_options: SimOptions, dumps: dict[str, str]) -> None:
    if sim_options.vcd:
        text = io.StringIO()
        write_joined(dumps, text)
        with replacing(sim_options.vcd) as aside:
            aside.write_text(text.getvalue())
