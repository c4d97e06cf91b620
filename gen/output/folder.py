"""Makes an output folder."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from xorweave.hdl.catalogue import circuit_of
from xorweave.hdl.core.component import Core
from xorweave.hdl.sizing.model import estimate
from xorweave.hdl.sizing.survey import surveys
from xorweave.sim.checking.results import Result
from xorweave.sim.checking.runs import SimOptions
from xorweave.sim.checking.subjects import spec_of, subject_in

from .. import __version__
from ..codes.any_code import Codes
from ..common import progress
from ..common.errors import InputError, describe_unexpected
from ..common.identifiers import check_name
from ..design.design import Design
from ..design.fit import Fit
from ..design.options import OPTIONS
from ..formats.manifest import MANIFEST_NAME, CoreEntry, Manifest, Size, digest
from . import selection
from .again import command
from .evidence.datasheet import datasheet
from .evidence.firmware import firmware_files
from .evidence.project import module_ports
from .evidence.testbench import testbench_files
from .precheck import precheck
from .printing import core_files, require_fitting
from .writing import ours_in, write_folder

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Generated:
    """What `generate` wrote.

    `left_out` gives the reason for each of the code's usual cores that was not made, and `failed`
    lists those of them that were tried. `further` lists the untried cores that can be asked for.

    Each module that is shaped for LUTs has `estimates` of its size by family, and `luts` has those
    of its first family. For the others, `xor_gates` and `xor_depth` give the two-input gates of the
    XOR networks, and the most of them in a row. With `levels`, `gates` counts all their two-input
    gates instead. `latencies` are in clocks.
    """

    modules: list[str]
    files: list[Path]
    checks: list[Result]
    left_out: dict[str, str]
    luts: dict[str, int]
    xor_gates: dict[str, int] = field(default_factory=dict)
    xor_depth: dict[str, int] = field(default_factory=dict)
    latencies: dict[str, int] = field(default_factory=dict)
    gates: dict[str, int] = field(default_factory=dict)
    failed: list[str] = field(default_factory=list)
    further: list[str] = field(default_factory=list)
    estimates: dict[str, dict[str, Size]] = field(default_factory=dict)


def generate(
    code: Codes,
    folder: str | os.PathLike[str],
    *,
    name: str | None = None,
    cores: Sequence[str] | None = None,
    firmware: bool = False,
    sim: str | None = "auto",
    force: bool = False,
    source: Sequence[str] | None = None,
    **options: Any,
) -> Generated:
    """Write a code's cores with their evidence, once they have passed a check on `sim`.

    `code` may be a list, whose cores then choose a code for each word by `s_axis_tid`.
    `options` are those of the manual's table of options. `source` is how a command line names the
    code, for the files' headers. `force` allows replacing generated files that were edited.
    """
    if unknown := options.keys() - OPTIONS.keys():
        raise TypeError(f"generate has no option {unknown.pop()!r}")
    name = selection.default_name(code, source) if name is None else name
    check_name(name)
    destination = _Destination.checked(
        name, folder, sim=sim, force=force, firmware=firmware, source=source
    )
    fit = Fit.of(options)
    if fit.asic:
        options = selection.asic_options(options)
    chosen = selection.choose_cores(code, cores, options)
    design = Design(name, {kind: core.instance for kind, core in chosen.made.items()}, fit)
    written = _write(design, chosen.made, destination)
    return replace(written, left_out=chosen.left_out, failed=chosen.failed, further=chosen.further)


def write_design(
    design: Design,
    folder: str | os.PathLike[str],
    *,
    firmware: bool = False,
    sim: str | None = "auto",
    force: bool = False,
) -> Generated:
    """As `generate`, for any design: its instances may differ in code and options."""
    destination = _Destination.checked(
        design.name, folder, sim=sim, force=force, firmware=firmware, source=None
    )
    cores = {name: circuit_of(instance) for name, instance in design.instances.items()}
    return _write(design, cores, destination)


@dataclass(frozen=True)
class _Destination:
    """Where a design is to be written, and how. The fields are arguments of `generate`."""

    folder: Path
    sim: str | None
    force: bool
    firmware: bool
    source: Sequence[str] | None

    @classmethod
    def checked(cls, name: str, folder: str | os.PathLike[str], **others: Any) -> Self:
        """Refuses what it can before the long work begins."""
        destination = cls(Path(folder), **others)
        if destination.sim is not None:
            SimOptions(destination.sim).check()
        if not os.fspath(folder):
            raise InputError("the output folder needs a name")
        ours_in(destination.folder, name, files=[], force=destination.force)
        return destination


def _write(design: Design, cores: Mapping[str, Core], destination: _Destination) -> Generated:
    """Prints the cores, checks those files, and only then writes the folder."""
    require_fitting(design.fit, cores)
    manifest = Manifest(
        design=design,
        cores={name: _entry(design, name, core) for name, core in cores.items()},
        files={},
        source=tuple(destination.source) if destination.source else None,
        firmware=destination.firmware,
        version=__version__,
    )
    again = command(manifest)
    remarks = [f"Generated by xorweave {__version__}. Do not edit; to make it again:", f"  {again}"]
    files = core_files(design, cores, remarks)
    subjects = [subject_in(manifest, name, files, core=core) for name, core in cores.items()]
    if destination.firmware:
        files |= firmware_files(design, remarks)
    checks = precheck(subjects, destination.sim) if destination.sim else []
    with progress.task("Making the testbenches and the datasheet", 0):
        files |= testbench_files(design, subjects)
        files["datasheet.html"] = datasheet(manifest, cores, checks, again)
    manifest = replace(manifest, files={file: digest(content) for file, content in files.items()})
    files[MANIFEST_NAME] = manifest.text().encode()
    may_go = ours_in(destination.folder, design.name, files=list(files), force=destination.force)
    write_folder(destination.folder, files, may_go)
    return _outcome(manifest, cores, [destination.folder / file for file in files], checks)


def _entry(design: Design, name: str, core: Core) -> CoreEntry:
    estimates = _estimates(design.module(name), core)
    return CoreEntry(
        latency=core.latency,
        size=next((each.luts for each in estimates.values()), core.luts),
        period=core.period,
        ram_bits=core.ram_bits,
        ports=module_ports(design, name, core),
        timings=spec_of(core).timings,
        estimates=estimates,
    )


def _estimates(module: str, core: Core) -> dict[str, Size]:
    """A core's size by family. A fault in estimating must not cost the user the core."""
    try:
        with progress.task(f"Estimating the size of {module}", 0):
            figures = {family: estimate(found, family) for family, found in surveys(core).items()}
    except Exception as error:
        _log.warning(
            "%s has only a rough count of its LUTs, since estimating them failed (%s). The core "
            "is not affected",
            module,
            describe_unexpected(error),
            exc_info=error,
        )
        return {}
    return {family: Size(each.luts, each.brams) for family, each in figures.items()}


def _outcome(
    manifest: Manifest, cores: Mapping[str, Core], files: list[Path], checks: list[Result]
) -> Generated:
    design = manifest.design
    in_luts = {
        design.module(name): x for name, x in manifest.cores.items() if cores[name].shape.lut
    }
    modules = {design.module(name): core for name, core in cores.items()}
    with_xors = {module: core for module, core in modules.items() if core.xor_gates}
    return Generated(
        modules=list(modules),
        files=files,
        checks=checks,
        left_out={},
        luts={module: entry.size for module, entry in in_luts.items()},
        estimates={module: dict(entry.estimates) for module, entry in in_luts.items()},
        xor_gates={module: core.xor_gates for module, core in with_xors.items()},
        xor_depth={module: core.xor_depth for module, core in with_xors.items()},
        latencies={module: core.latency for module, core in modules.items()},
        gates={
            module: core.luts
            for module, core in modules.items()
            if core.max_levels and not core.shape.lut
        },
    )
