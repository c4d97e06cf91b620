"""The measured cost of a generated folder."""

import logging
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from xorweave.common import progress
from xorweave.common.errors import InputError
from xorweave.formats.manifest import read_manifest
from xorweave.hdl.synthesis.flows import FAMILIES, Placing, max_frequency, measure
from xorweave.hdl.synthesis.standard_cells import CELLS, measure_cells

from .subjects import Subject, subjects_in

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Measurement:
    """What one module costs on one family of FPGA."""

    module: str
    family: str
    luts: int
    levels: int
    ffs: int
    brams: int
    ecp5_mhz: float | None


@dataclass(frozen=True)
class CellMeasurement:
    """What one module costs in standard cells: square micrometres, and its longest path."""

    module: str
    family: str
    area: float
    ns: float


def synthesise(
    folder: str | os.PathLike[str],
    *,
    families: Sequence[str] | None = None,
    fmax: bool = False,
    cores: list[str] | None = None,
    device: str | None = None,
    speed_grade: int | None = None,
    placements: int | None = None,
) -> list[Measurement | CellMeasurement]:
    """Measures each core on each family, and with `fmax` its clock rate on ECP5 too.

    That is the median of some `placements` on a `device` of a `speed_grade`: by default of three,
    on an "85k" of grade 8. The family "cells" takes only the combinational cores.
    """
    given = {"device": device, "speed_grade": speed_grade, "placements": placements}
    settings: dict[str, Any] = {name: x for name, x in given.items() if x is not None}
    if settings and not fmax:
        raise InputError(f"--{next(iter(settings)).replace('_', '-')} needs --fmax")
    placing = Placing(**settings)
    subjects = subjects_in(folder, cores)
    options = read_manifest(folder).options
    if options.get("lut_ram") and not families:
        _log.info("iCE40 is left out: it has no LUT RAM.")
        families = [family for family in FAMILIES if family != "ice40"]
    families = families or FAMILIES
    if CELLS in families:
        _require_combinational(subjects, alone=set(families) == {CELLS}, fmax=fmax)
        if options.get("lut"):
            _log.info("These cores are shaped for LUTs. For standard cells, generate with --asic.")
    if options.get("lut") == 6 and (fmax or set(families) - {"xc7", CELLS}):
        _log.info(
            "These cores are shaped for 6-input LUTs. For iCE40 and ECP5, generate with --lut 4."
        )
    if fmax:
        _log.info("Each clock rate is from %s.", placing)
    rows: list[Measurement | CellMeasurement] = []
    with progress.task("Synthesising", len(subjects) * len(families)) as advance:
        for subject in subjects:
            design = subject.design.in_verilog()
            (clock,) = subject.wiring.ports.get("clk", [""])
            mhz = max_frequency(design, clock, placing) if fmax else None
            for family in families:
                if family != CELLS:
                    cost = asdict(measure(design, family))
                    rows.append(Measurement(subject.module, family, **cost, ecp5_mhz=mhz))
                elif not clock:
                    cost = asdict(measure_cells(design))
                    rows.append(CellMeasurement(subject.module, family, **cost))
                advance(1)
    return rows


def _require_combinational(subjects: Sequence[Subject], *, alone: bool, fmax: bool) -> None:
    """Says which cores the cells flow leaves out. If it is the only flow, it must take some."""
    if alone and fmax:
        raise InputError("--fmax places for ECP5, so give an FPGA family beside cells")
    clocked = [subject.module for subject in subjects if "clk" in subject.wiring.ports]
    note = f"takes only combinational cores, and so leaves out {', '.join(clocked)}"
    if alone and len(clocked) == len(subjects):
        raise InputError(f"the cells flow {note}")
    if clocked:
        _log.info("The cells flow %s.", note)
