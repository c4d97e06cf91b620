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
from xorweave.hdl.synthesis.yosys import Sources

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

    With a `family`, the source is the netlist that synthesis made for it. `rams` is the file of
    an ASIC's RAMs, which once edited may include files from `includes`.
    """

    module: str
    spec: Spec
    source: bytes
    edited: bool = False
    core: Core | None = None
    family: str | None = None
    fit: Fit = field(default_factory=Fit)
    rams: bytes | None = None
    includes: tuple[Path, ...] = ()

    @property
    def wiring(self) -> Wiring:
        names = self.fit.port_names(self.spec.kind, all_ports(self.spec))
        twists = {"rst": "inverted"} if self.fit.reset_low and self.spec.clocked else {}
        return Wiring({port: (name,) for port, name in names.items()}, twists)

    @property
    def kind(self) -> SubjectKind:
        return "netlist" if self.family else "vhdl" if self.fit.language == "vhdl" else "verilog"

    @property
    def design(self) -> Sources:
        """Its files are in the order in which VHDL must be analysed."""
        if self.family:
            return Sources({f"{self.module}.v": self.source}, self.module)
        rams = {} if self.rams is None else {self.fit.rams_file(self.module): self.rams}
        sources = rams | {self.module + self.fit.suffix: self.source}
        return Sources(sources, self.module, includes=self.includes)

    def model(self) -> Core:
        return self.core or make_core(self.spec.kind, self.spec.code, self.spec.options)


def subject_of(core: Core) -> Subject:
    module = f"code_{core.kind}"
    return Subject(module, spec_of(core), to_verilog(core, module).encode(), core=core)


def subjects_in(path: str | os.PathLike[str], cores: list[str] | None) -> list[Subject]:
    manifest = read_manifest(path)
    folder = Path(path) if os.path.isdir(path) else Path(path).parent
    fit, subjects = manifest.fit, []
    for kind in manifest.chosen(cores):
        module, file = manifest.module(kind), manifest.file(kind)
        sources = {file: read_bytes(folder / file)}
        rams = None
        if fit.asic and (rams_file := fit.rams_file(module)) in manifest.files:
            sources[rams_file] = rams = read_bytes(folder / rams_file)
        edited = any(digest(text) != manifest.files.get(name) for name, text in sources.items())
        spec = spec_in(manifest, kind)
        includes = (folder,) if edited and rams else ()
        subjects.append(
            Subject(module, spec, sources[file], edited, fit=fit, rams=rams, includes=includes)
        )
    return subjects
