"""Our benches and proofs, on a module that xorweave did not write."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from xorweave.codes.any_code import Code
from xorweave.common import progress
from xorweave.common.errors import InputError, MissingToolError, require_range
from xorweave.common.tools import time_limit
from xorweave.design.cores import CoreKind, Interface, core_kind
from xorweave.design.instance import Instance
from xorweave.design.option import Trait
from xorweave.hdl.synthesis.vhdl import UnsynthesisableError
from xorweave.hdl.synthesis.yosys import Sources

from ..bench.common.spec import Spec
from ..bench.plan import make_bench
from ..checking.budget import BEFORE_WRITING, Run, plan_run
from ..checking.results import Result, Status, require_ok
from ..checking.runs import Choice, SimOptions, play, save_waves, simulation_of
from ..simulators.rig import Rig, RigLayout
from ..simulators.wiring import Wiring
from .core_fit import offered_ports, optional_ports, other_cores
from .diagnosis import diagnose
from .kinds import FOREIGN_KINDS
from .port_map import map_ports, require_driven
from .runnable import Runnable, runnable
from .user_design import Files, Settings, read_design

_UNEXPLAINED = "\nNone of the usual mistakes explains it."
_DECODING = {Trait.HARD_DECODING, Trait.SOFT_DECODING}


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
    such as "data,parity[6:0]", lowest bits first, or to logic such as "~ok" or "a|b". A parameter
    is a number or a Verilog literal. Each run of an outside tool stops after `timeout` seconds.
    """
    if isinstance(code, list | tuple):
        raise InputError(
            "check takes one code, not a list; tie the module's tid, and name that code"
        )
    kind = core_kind(core)
    if refusal := FOREIGN_KINDS[core].refusal:
        raise InputError(f"check takes no {core}: {refusal}")
    require_range("--latency", latency or 0, 0, 1 << 20)
    sim_options = SimOptions(
        sim=sim or "auto", seed=seed, clocks=clocks, vcd=Path(vcd) if vcd else None
    )
    sim_options.check(["auto", "icarus", "verilator", "cocotb", "ghdl"])
    latency = _latency_to_check(kind, latency)
    asked = dict(ports or {})
    if clock:
        asked["clk"] = clock
    if reset:
        asked["rst"] = reset
    options = dict(options or {})
    for port, option in FOREIGN_KINDS[core].port_turns_on.items():
        if port in asked:
            options[option] = True
    spec = Spec(Instance.of(kind, code, options), latency, promise_only=promise_only, foreign=True)
    design = read_design(files, top, parameters or {}, includes, defines or {})
    with time_limit(timeout):
        module = runnable(design, sim_options.sim)
        if spec.instance.entry_in(FOREIGN_KINDS).may_widen and options.get("width") is None:
            spec = _with_own_width(spec, module, asked, ties or {})
        spec, rig = _connect(spec, module, asked, ties or {}, reset_low)
        results = [_simulated(spec, module.name, rig, sim_options)]
        if design.is_vhdl:
            method = results[0].method
            if not rig.design.is_vhdl:
                method = f"GHDL's synthesis, then {method}"
            results = [replace(results[0], method=method, subject="vhdl")]
        if prove and results[0].ok:
            verdict = _proved(replace(design, top=module.name), spec, rig)
            results.append(Result(module.name, "proof", *verdict, results[0].subject))
    return require_ok(results)


def _simulated(spec: Spec, top: str, rig: Rig, sim_options: SimOptions) -> Result:
    """The result of the bench, on the best simulator that takes the module."""
    plan = partial(plan_run, spec, rig.size, depth=BEFORE_WRITING, clocks=sim_options.clocks)
    choice = Choice(sim_options, "vhdl" if rig.design.is_vhdl else "verilog")
    result = choice.run(plan, partial(_simulate, spec, top, rig, sim_options), lenient=True)
    if result is None:
        raise MissingToolError(
            "check needs Icarus Verilog, or a C++ compiler for Verilator. On Debian or Ubuntu: "
            "apt-get install iverilog g++"
        )
    return result


def _proved(design: Sources, spec: Spec, rig: Rig) -> tuple[Status, str]:
    """The proof's verdict. VHDL that has passed its bench may yet be refused by synthesis."""
    from ..proof.prover import prove_design

    try:
        return prove_design(design, spec, rig.wiring)
    except UnsynthesisableError as error:
        return "not proved", f"a proof reads VHDL through GHDL's synthesis, and {error}"


def _latency_to_check(kind: CoreKind, given: int | None) -> int | None:
    """The latency that the module is held to. A block is combinational unless one is given."""
    fixed = FOREIGN_KINDS[kind.name].fixed_latency
    if fixed is not None:
        if given not in (None, fixed):
            raise InputError(f"the {kind.name} core's latency is always {fixed}")
        return fixed
    if kind.interface is Interface.BLOCK:
        return given or 0
    return given


def _simulate(spec: Spec, top: str, rig: Rig, sim_options: SimOptions, run: Run) -> Result:
    """Runs the bench on the module, and looks for the cause if it fails."""
    bench = make_bench(spec, sim_options.seed, run.clocks)
    if wrong_width := _wrong_width(rig):
        return Result(top, run.simulator, "failed", wrong_width)
    with progress.task(f"Checking {top}", 0), simulation_of(rig, run, sim_options) as simulation:
        failure, clocks, waves = play(simulation, bench, rig, sim_options)
        save_waves(sim_options, {top: waves})
        if failure:
            cause = diagnose(simulation, spec, rig.wiring, sim_options.seed, run.clocks)
            failure += f"\nThe module passes if {cause}." if cause else _UNEXPLAINED
    detail = failure or bench.covers + _left_out(spec, rig)
    status: Status = "failed" if failure else "passed"
    return Result(top, run.simulator, status, detail, words=bench.words, clocks=clocks)


def _wrong_width(rig: Rig) -> str | None:
    for port, width in {**rig.layout.inputs, **rig.layout.outputs}.items():
        if (actual := rig.wiring.width_of(port)) != width:
            return f"port {port} should have {width} bits, but has {actual}"
    return None


def _left_out(spec: Spec, rig: Rig) -> str:
    """What a pass does not cover, as clauses to follow those on what it does."""
    notes = []
    if absent := sorted(spec.absent - {"rst", "en", "in_valid", "out_valid"}):
        notes.append(f"it has no {', '.join(absent)}")
    mapped = [pin for pins in rig.wiring.ports.values() for pin in pins]
    if unread := rig.wiring.unused([*mapped, *rig.wiring.ties]):
        notes.append(f"not looked at: {', '.join(unread)}")
    if rig.wiring.ties:
        ties = [f"{pin} = {value}" for pin, value in rig.wiring.ties.items()]
        notes.append(f"only with {', '.join(ties)}")
    if spec.takes_first:
        notes.append("s_axis_first was low between beats")
    if caveat := spec.instance.entry_in(FOREIGN_KINDS).caveat:
        notes.append(caveat)
    if spec.latency is None and not spec.streams:
        notes.append("latency and rate were not checked")
    if spec.promise_only and _DECODING.intersection(spec.instance.kind.traits):
        notes.append("only errors that the code guarantees to correct or detect")
    return "".join(f"; {note}" for note in notes)


def _with_own_width(spec: Spec, module: Runnable, asked: Mapping[str, str], ties: Settings) -> Spec:
    """The spec, at the width of the module's input. `_connect` reports any fault in the ports."""
    inputs, outputs = offered_ports(spec)
    with suppress(InputError):
        wiring = map_ports([*inputs, *outputs], asked, ties, module.ports)
        if "s_axis_tdata" in wiring.ports and not spec.options["byte_lanes"]:
            return spec.as_kind(spec.kind, width=wiring.width_of("s_axis_tdata"))
    return spec


def _widened(spec: Spec, wiring: Wiring) -> Spec:
    """The spec of an encoder, which says so if its output has all the coded bits of a beat."""
    code, bits = spec.convolutional, wiring.width_of("m_axis_tdata")
    is_steady = spec.width % len(code.pattern) == 0
    if is_steady and bits == code.sent_in(spec.width) and bits != spec.data_bits(spec.width):
        return replace(spec, output_width=bits)
    return spec


def _connect(
    spec: Spec, module: Runnable, asked: Mapping[str, str], ties: Settings, reset_low: bool
) -> tuple[Spec, Rig]:
    """Maps our ports to the module's. The spec that it returns knows which of ours are absent."""
    theirs = module.ports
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
    absent = frozenset({*ours} - {*wiring.ports, "clk", "s_axis_first"})
    spec = replace(spec, absent=absent, takes_first="s_axis_first" in wiring.ports)
    if spec.instance.entry_in(FOREIGN_KINDS).may_widen:
        spec = _widened(spec, wiring)
        _, outputs = offered_ports(replace(spec, absent=frozenset()))
    if "m_axis_tvalid" in absent:  # only the latency can say when a beat is due
        spec = replace(spec, latency=spec.latency or 0)
    inputs = {port: width for port, width in inputs.items() if port in wiring.ports}
    inputs.pop("clk", None)
    layout = RigLayout(inputs, spec.present(outputs))
    twists = {"rst": "inverted"} if reset_low else {}
    return spec, Rig(module.design, layout, replace(wiring, twists=twists))
