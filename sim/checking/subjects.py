"""What is to be checked or measured: a core, or the modules of a generated folder."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from xorweave.common.text import read_bytes
from xorweave.design.cores import Interface
from xorweave.design.fit import Fit
from xorweave.formats.manifest import Manifest, digest, read_manifest
from xorweave.hdl.catalogue import circuit_of
from xorweave.hdl.core.component import Core
from xorweave.hdl.printing.emit import to_verilog
from xorweave.hdl.synthesis.yosys import Sources

from ..bench.common.spec import Spec
from ..bench.plan import all_ports
from ..simulators.wiring import Wiring
from .results import SubjectKind


def spec_of(core: Core) -> Spec:
    timings = tuple(core.timings) if core.instance.several else ()
    return Spec(core.instance, core.latency, pace=core.pace, period=core.period, timings=timings)


def spec_in(manifest: Manifest, name: str) -> Spec:
    """What a manifest promises of one of its instances."""
    design = manifest.design
    instance, latency = design.instances[name], manifest.cores[name].latency
    if instance.kind.interface is Interface.BLOCK and not instance.options["levels"]:
        latency = instance.options["stages"]
    if instance.several:
        return Spec(instance, latency, design.fit.reset_style, timings=manifest.cores[name].timings)
    # A manifest has no pace, since released ones lack it. It follows from the instance alone.
    pace = circuit_of(instance).pace if "iterations" in instance.options else None
    period = manifest.cores[name].period
    return Spec(instance, latency, design.fit.reset_style, pace=pace, period=period)


@dataclass(frozen=True)
class Subject:
    """A module's source, and what it is meant to do.

    `edited` says that the source is no longer what `generate` wrote. `name` is its instance's.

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
    name: str = ""

    @property
    def wiring(self) -> Wiring:
        names = self.fit.port_names(self.name, all_ports(self.spec))
        twists = {"rst": "inverted"} if self.fit.reset_low and self.spec.clocked else {}
        return Wiring({port: (name,) for port, name in names.items()}, twists)

    @property
    def kind(self) -> SubjectKind:
        if self.family:
            return "netlist"
        return "vhdl" if self.fit.language == "vhdl" else "verilog"

    @property
    def design(self) -> Sources:
        """The files of the module, in the order in which VHDL must be analysed."""
        if self.family:
            return Sources({f"{self.module}.v": self.source}, self.module)
        rams = {} if self.rams is None else {self.fit.rams_file(self.module): self.rams}
        sources = rams | {self.module + self.fit.suffix: self.source}
        return Sources(sources, self.module, includes=self.includes)

    def model(self) -> Core:
        return self.core or circuit_of(self.spec.instance)


def subject_of(core: Core) -> Subject:
    module = f"code_{core.kind}"
    return Subject(module, spec_of(core), to_verilog(core, module).encode(), core=core)


def subject_in(
    manifest: Manifest, name: str, files: Mapping[str, bytes], core: Core | None = None
) -> Subject:
    """One instance of a design, whose files are among `files`."""
    design = manifest.design
    module, fit = design.module(name), design.fit
    return Subject(
        module,
        spec_in(manifest, name),
        files[design.file(name)],
        core=core,
        fit=fit,
        rams=files.get(fit.rams_file(module)) if fit.asic else None,
        name=name,
    )


def subjects_in(path: str | os.PathLike[str], cores: list[str] | None) -> list[Subject]:
    """The instances of a generated folder: those that are named, or all."""
    manifest = read_manifest(path)
    design = manifest.design
    folder = Path(path) if os.path.isdir(path) else Path(path).parent
    subjects = []
    for name in manifest.chosen(cores):
        files = {design.file(name): read_bytes(folder / design.file(name))}
        rams_file = design.fit.rams_file(design.module(name))
        if design.fit.asic and rams_file in manifest.files:
            files[rams_file] = read_bytes(folder / rams_file)
        subject = subject_in(manifest, name, files)
        if any(digest(text) != manifest.files.get(file) for file, text in files.items()):
            subject = replace(subject, edited=True, includes=(folder,) if subject.rams else ())
        subjects.append(subject)
    return subjects
