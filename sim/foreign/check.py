"""Our benches and proofs, on a module that xorweave did not write."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from xorweave.codes.any_code import Code
from xorweave.common import progress
from xorweave.common.errors import InputError, MissingToolError, require_range
from xorweave.design.cores import Interface, core_kind
from xorweave.design.instance import Instance
from xorweave.hdl.synthesis.yosys import Sources

from ..bench.common.spec import Spec
from ..bench.plan import make_bench
from ..checking.budget import BEFORE_WRITING, Run, plan_run
from ..checking.results import Result, Status, require_ok
from ..checking.runs import Choice, Request, play, save_waves, simulation_of
from ..simulators.rig import Layout, Rig
from .core_fit import offered_ports, optional_ports, other_cores
from .diagnosis import diagnose
from .module_ports import module_ports
from .port_map import map_ports, require_driven
from .user_design import Files, Settings, read_design

_UNEXPLAINED = "\nNone of the usual mistakes explains it."


def check(
    files: Files,
    *,
    top: str,
    code: Code,
    core: str,
    options: Mapping[str, Any] | None = None,
    ports: Mapping[str, str] | None = None,
    parameters: Settings | None = None,
    ties: Settings | None = None,
    defines: Settings | None = None,
    includes: Files = (),
    clock: str | None = None,
    reset: str | None = None,
    reset_low: bool = False,
    latency: int | None = None,
    promise_only: bool = False,
    sim: str | None = None,
    seed: int = 0,
    clocks: int | None = None,
    vcd: str | os.PathLike[str] | None = None,
    prove: bool = False,
    timeout: float | None = None,
) -> list[Result]:
    """Check that the module `top` does what our `core` does. Raises an XorweaveError if not.

    `options` are that core's keywords. `ports` maps our port names to the module's, or to a list
    such as "data,parity[6:0]", lowest bits first. A parameter is a number or a Verilog literal.
    """
    kind = core_kind(core)
    require_range("--latency", latency or 0, 0, 1 << 20)
    request = Request(sim or "auto", seed, clocks, Path(vcd) if vcd else None, timeout)
    request.check(["auto", "icarus", "verilator", "cocotb"])
    if core == "register" and latency not in (None, 1):
        raise InputError("the register core's latency is always 1")
    options = dict(options or {})
    asked = dict(ports or {})
    asked |= {ours: theirs for ours, theirs in (("clk", clock), ("rst", reset)) if theirs}
    options |= {"codeword_out": True} if core == "decoder" and "codeword" in asked else {}
    if kind.interface is Interface.BLOCK or core == "register":
        latency = latency or int(core == "register")
    spec = Spec(Instance.of(kind, code, options), latency, promise_only=promise_only, foreign=True)
    design = read_design(files, top, parameters or {}, includes, defines or {})
    spec, rig = _connect(spec, design.in_verilog(), asked, ties or {}, reset_low)
    plan = partial(plan_run, spec, rig.size, depth=BEFORE_WRITING, clocks=request.clocks)
    result = Choice(request).run(plan, partial(_simulate, spec, rig, request), lenient=True)
    if result is None:
        raise MissingToolError(
            "check needs Icarus Verilog, or a C++ compiler for Verilator. On Debian or Ubuntu: "
            "apt-get install iverilog g++"
        )
    results = [result]
    if design.is_vhdl:
        method = f"GHDL's synthesis, then {results[0].method}"
        results = [replace(results[0], method=method, subject="vhdl")]
    if prove and results[0].ok:
        from ..proof.prover import prove_design

        verdict = prove_design(replace(design, top=rig.design.top), spec, rig.wiring)
        results.append(Result(rig.design.top, "proof", *verdict, results[0].subject))
    return require_ok(results)


def _simulate(spec: Spec, rig: Rig, request: Request, run: Run) -> Result:
    top = rig.design.top
    bench = make_bench(spec, request.seed, run.clocks)
    if wrong_width := _wrong_width(rig):
        return Result(top, run.simulator, "failed", wrong_width)
    with progress.task(f"Checking {top}", 0), simulation_of(rig, run, request) as simulation:
        failure, clocks, waves = play(simulation, bench, rig, request)
        save_waves(request, {top: waves})
        if failure:
            cause = diagnose(simulation, spec, rig.wiring, request.seed, run.clocks)
            failure += f"\nThe module passes if {cause}." if cause else _UNEXPLAINED
    detail = failure or bench.covers + _left_out(spec, rig)
    status: Status = "failed" if failure else "passed"
    return Result(top, run.simulator, status, detail, "verilog", bench.words, clocks)


def _wrong_width(rig: Rig) -> str | None:
    for port, width in {**rig.layout.inputs, **rig.layout.outputs}.items():
        if (actual := rig.wiring.width_of(port)) != width:
            return f"port {port} should have {width} bits, but has {actual}"
    return None


def _left_out(spec: Spec, rig: Rig) -> str:
    notes = []
    if absent := sorted(spec.absent - {"rst", "en", "in_valid", "out_valid"}):
        notes.append(f"it has no {', '.join(absent)}")
    mapped = [pin for pins in rig.wiring.ports.values() for pin in pins]
    if unread := rig.wiring.unused([*mapped, *rig.wiring.ties]):
        notes.append(f"not looked at: {', '.join(unread)}")
    if rig.wiring.ties:
        notes.append(f"only with {', '.join(f'{x} = {y}' for x, y in rig.wiring.ties.items())}")
    if spec.kind == "register":
        notes.append("the outputs before a frame's first beat were not checked")
    if spec.latency is None and not spec.streams:
        notes.append("latency and rate were not checked")
    if spec.promise_only and spec.kind.endswith("decoder"):
        notes.append("only errors that the code guarantees to correct or detect")
    return "".join(f"; {note}" for note in notes)


def _connect(
    spec: Spec, design: Sources, asked: Mapping[str, str], ties: Settings, reset_low: bool
) -> tuple[Spec, Rig]:
    theirs = module_ports(design)
    inputs, outputs = offered_ports(spec)
    ours = [*inputs, *outputs]
    try:
        wiring = map_ports(ours, asked, ties, theirs)
    except InputError as error:
        hint = other_cores(spec, theirs) if asked.keys() - ours else ""
        raise InputError(f"{error}{hint}") from None
    if missing := {*ours} - {*wiring.ports} - optional_ports(spec, wiring.ports):
        port = min(missing, key=ours.index)
        raise InputError(
            f"which port is {port}? Give --port {port}=NAME; the module has "
            f"{', '.join(theirs)}.{other_cores(spec, theirs)}"
        )
    require_driven(inputs, wiring, theirs)
    spec = replace(spec, absent=frozenset({*ours} - {*wiring.ports, "clk"}))
    del inputs["clk"]
    layout = Layout(spec.present(inputs), spec.present(outputs))
    twists = {"rst": "inverted"} if reset_low else {}
    return spec, Rig(design, layout, replace(wiring, twists=twists))
