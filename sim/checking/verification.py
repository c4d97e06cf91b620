"""Holds cores, or a folder of their files, to the reference."""

import logging
import os
import re
from dataclasses import replace
from pathlib import Path

from xorweave.common.tools import time_limit
from xorweave.hdl.core.component import Core
from xorweave.hdl.synthesis.flows import gate_level

from .budget import THOROUGH
from .results import Result, require_ok
from .runs import SIMULATORS, SimOptions, simulate
from .subjects import Subject, subject_of, subjects_in

# A table as earlier releases printed it, in Verilog and in VHDL.
_TABLE_BY_INITIAL_VALUE = rb"initial begin\s+\w+\[0\] =|signal \w+ : \w+_type := \((?!others)"

_log = logging.getLogger(__name__)


def verify(
    target: Core | str | os.PathLike[str],
    *,
    sim: str | None = None,
    seed: int = 0,
    clocks: int | None = None,
    vcd: str | os.PathLike[str] | None = None,
    prove: bool = False,
    netlist: str | None = None,
    cores: list[str] | None = None,
    timeout: float | None = None,
) -> list[Result]:
    """Check a core, or the folder that `generate` wrote. Raises an XorweaveError if it fails.

    `sim` is "auto" (the default), which runs the file under the quickest simulator at hand;
    "icarus", "verilator", "cocotb" or "ghdl"; or "amaranth", which runs only the model. `netlist`
    names an FPGA family to synthesise for first. `clocks` sets about how long each core runs. The
    same seed and clocks give the same stimulus on every simulator. With `prove`, a core that the
    proof settles is simulated only if one of those options, or `vcd`, asks for it. Each run of an
    outside tool is stopped after `timeout` seconds.
    """
    sim_options = SimOptions(
        sim=sim or "auto", seed=seed, clocks=clocks, vcd=Path(vcd) if vcd else None
    )
    sim_options.check([each for each in SIMULATORS if not (netlist and each == "amaranth")])
    subjects = [subject_of(target)] if isinstance(target, Core) else subjects_in(target, cores)
    for subject in subjects:
        if re.search(_TABLE_BY_INITIAL_VALUE, subject.source):
            _log.warning(
                "%s fills a table by initial values, as an earlier xorweave wrote it. A tool that "
                "ignores those builds a wrong circuit, whatever this check says. Make it again: "
                "xorweave generate DIR/manifest.json -o DIR",
                subject.module,
            )
    with time_limit(timeout):
        proofs = [_proof(each) for each in subjects] if prove else []
    if not (sim or netlist or clocks or vcd):
        settled = {each.module for each in proofs if each.status == "failed"}
        # A stream core's proof leaves out its latency and rate.
        proved = {each.module for each in proofs if each.status == "proved"}
        settled |= proved & {each.module for each in subjects if not each.spec.streams}
        subjects = [each for each in subjects if each.module not in settled]
    with time_limit(timeout):
        if netlist:
            subjects = [_synthesised(each, netlist) for each in subjects]
        results = simulate(subjects, sim_options, THOROUGH)
    if sim_options.sim in ("auto", "amaranth") and not netlist:
        results = [
            _refused_as_edited(result) if subject.edited else result
            for subject, result in zip(subjects, results, strict=True)
        ]
    return require_ok(results + proofs)


def _synthesised(subject: Subject, family: str) -> Subject:
    return replace(subject, source=gate_level(subject.design, family), family=family)


def _proof(subject: Subject) -> Result:
    from ..proof.prover import prove_design

    status, detail = prove_design(subject.design, subject.spec, subject.wiring)
    return Result(subject.module, "proof", status, detail, subject.kind)


def _refused_as_edited(result: Result) -> Result:
    """The result for a file that was edited, which fails unless a simulator was named."""
    changed = "its file has been changed since it was written"
    if not result.ok:
        return replace(result, detail=f"{result.detail}\n  Note that {changed}.")
    ran = "only the model was run" if result.subject == "model" else "no mismatch was seen"
    detail = f"{changed}; {ran}. To judge an edited file by its behaviour alone, name the simulator"
    example = "ghdl" if result.subject == "vhdl" else "icarus"
    return replace(result, status="failed", detail=f"{detail}, as in --sim {example}")
