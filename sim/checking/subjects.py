"""What is to be checked or measured: a core, or the modules of a generated folder."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xorweave.common.text import read_bytes
from xorweave.formats.fit import Fit
from xorweave.formats.manifest import Manifest, digest, read_manifest
from xorweave.hdl.catalogue import make_core, require_core
from xorweave.hdl.core.component import Core
from xorweave.hdl.printing.emit import to_verilog
from xorweave.hdl.synthesis.yosys import Design

from ..bench.common.spec import BLOCK_CORES, Spec
from ..bench.plan import all_ports
from ..simulators.wiring import Wiring
from .results import SubjectKind

_SEEN_AT_PORTS = (
    "llr_bits",
    "iterations",
    "width",
    "single_pass",
    "msb_first",
    "registered_ready",
    "byte_lanes",
    "variable_length",
    "additive",
    "count_bits",
)


def spec_of(core: Core, fit: Fit | None = None) -> Spec:
    options: dict[str, Any] = {name: getattr(core, name, None) for name in _SEEN_AT_PORTS}
    options |= fit.options() if fit else {}
    options["levels"] = core.max_levels
    options["codeword_out"] = "codeword" in core.signature.members
    if decoding := getattr(core, "decoding", None):
        options |= decoding.options()
    return Spec(core.code, core.kind, options, core.latency)


def spec_in(manifest: Manifest, kind: str) -> Spec:
    require_core(kind)
    by_stages = kind in BLOCK_CORES and not manifest.options.get("levels")
    promised = manifest.options.get("stages") or 0 if by_stages else manifest.cores[kind].latency
    return Spec(manifest.code, kind, manifest.options, promised)


@dataclass(frozen=True)
class Subject:
    """`edited` says that the source is no longer what `generate` wrote.

    With a `family`, the source is the netlist that synthesis made for it.
    """

    module: str
    spec: Spec
    source: bytes
    edited: bool = False
    core: Core | None = None
    family: str | None = None
    fit: Fit = field(default_factory=Fit)

    @property
    def wiring(self) -> Wiring:
        names = self.fit.port_names(self.spec.kind, all_ports(self.spec))
        twists = {"rst": "inverted"} if self.fit.reset_low and self.spec.clocked else {}
        return Wiring({port: (name,) for port, name in names.items()}, twists)

    @property
    def kind(self) -> SubjectKind:
        return "netlist" if self.family else "vhdl" if self.fit.language == "vhdl" else "verilog"

    @property
    def design(self) -> Design:
        suffix = ".v" if self.family else self.fit.suffix
        return Design({self.module + suffix: self.source}, self.module)

    def model(self) -> Core:
        return self.core or make_core(self.spec.kind, self.spec.code, self.spec.options)


def subject_of(core: Core) -> Subject:
    module = f"code_{core.kind}"
    return Subject(module, spec_of(core), to_verilog(core, module).encode(), core=core)


def subjects_in(path: str | os.PathLike[str], cores: list[str] | None) -> list[Subject]:
    manifest = read_manifest(path)
    folder = Path(path) if os.path.isdir(path) else Path(path).parent
    subjects = []
    for kind in manifest.chosen(cores):
        source = read_bytes(folder / manifest.file(kind))
        edited = digest(source) != manifest.files.get(manifest.file(kind))
        spec = spec_in(manifest, kind)
        subjects.append(Subject(manifest.module(kind), spec, source, edited, fit=manifest.fit))
    return subjects
