"""What a combinational module costs in standard cells, by Yosys and OpenSTA."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from xorweave.common.errors import InputError, MissingToolError
from xorweave.common.tools import complaint, run_tool, scratch_folder

from .yosys import Sources, run_yosys

CELLS = "cells"  # its name beside the families of FPGA
OSU_LIBRARY = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")

_DRIVER = "INVX2"
_LOAD = 0.02  # pF
_TIMEOUT = 3600
_INSTALL = "On Debian or Ubuntu: apt-get install qflow-tech-osu018 opensta"


@dataclass(frozen=True)
class CellCost:
    """A module's `area` in square micrometres, and its longest path with no wires."""

    area: float
    ns: float


def measure_cells(design: Sources) -> CellCost:
    """Maps a design to the OSU 180 nm library. An inverter drives each input."""
    if not OSU_LIBRARY.is_file():
        raise MissingToolError(f"the cells flow needs the library {OSU_LIBRARY}. {_INSTALL}")
    if not shutil.which("sta"):
        raise MissingToolError(f"the cells flow needs OpenSTA, as sta. {_INSTALL}")
    design = design.in_verilog()
    mapping = (
        f"synth -flatten -top {design.top}; abc -liberty cells.lib -constr ports.constr; "
        "splitnets -ports; opt_clean -purge; tee -o area.txt stat -liberty cells.lib; "
        f"rename {design.top} mapped_top; write_verilog -noattr -noexpr mapped.v"
    )
    timing = [
        "read_liberty cells.lib",
        "read_verilog mapped.v",
        "link_design mapped_top",
        f"set_driving_cell -lib_cell {_DRIVER} [all_inputs]",
        f"set_load {_LOAD} [all_outputs]",
        "create_clock -name c -period 100",
        "set_input_delay 0 -clock c [all_inputs]",
        "set_output_delay 0 -clock c [all_outputs]",
        "report_checks",
        "exit\n",
    ]
    with scratch_folder() as folder:
        shutil.copyfile(OSU_LIBRARY, folder / "cells.lib")
        (folder / "ports.constr").write_text(f"set_driving_cell {_DRIVER}\nset_load {_LOAD}\n")
        (folder / "timing.tcl").write_text("\n".join(timing))
        run_yosys(design, mapping, folder)
        areas = re.findall(r"Chip area.*?: ([\d.]+)", (folder / "area.txt").read_text())
        status, log = run_tool("sta", ["sta", "-no_splash", "timing.tcl"], folder, _TIMEOUT)
    arrival = re.search(r"([\d.]+)\s+data arrival", log)
    if status or not arrival:
        raise InputError(f"OpenSTA gave no timing:\n{complaint(log)}")
    return CellCost(float(areas[-1]) if areas else 0.0, float(arrival[1]))
