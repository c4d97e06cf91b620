"""What a module costs on an FPGA, by Yosys and nextpnr."""

import json
import statistics
from dataclasses import dataclass
from typing import Any

from xorweave.common.errors import InputError
from xorweave.common.tools import scratch_folder

from .yosys import Sources, run_yosys, yosys_netlist
from .yowasp import run_yowasp

# Wide-function multiplexers are off, so that every family's logic is counted in plain LUTs.
_SCRIPTS = {
    "ice40": "synth_ice40",
    "ecp5": "synth_ecp5 -nowidelut",
    "xc7": "synth_xilinx -flatten -noiopad -noclkbuf -nowidelut",
}
_MODELS = {
    "ice40": "+/ice40/cells_sim.v",
    "ecp5": "+/lattice/cells_sim_ecp5.v",
    "xc7": "+/xilinx/cells_sim.v",
}
FAMILIES = tuple(_SCRIPTS)
# As nextpnr names them. Its 12k is left out, since it places that on all of a 25k.
DEVICES = tuple(f"{line}{size}k" for line in ("", "um-", "um5g-") for size in (25, 45, 85))
_MOST_PLACEMENTS = 100

_LUTS = {"SB_LUT4", "INV", *(f"LUT{inputs}" for inputs in range(1, 7))}
# Carry cells, shift registers and small RAMs are made of this many LUTs each.
_MADE_OF_LUTS = {"SRL16E": 1, "SRLC32E": 1, "CCU2C": 2, "RAM64X1D": 2, "TRELLIS_DPR16X4": 6}
_MADE_OF_LUTS |= dict.fromkeys(["RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"], 4)
_FLIP_FLOPS = ("SB_DFF", "TRELLIS_FF", "FDRE", "FDSE", "FDCE", "FDPE")
_BLOCK_RAMS = ("SB_RAM40", "RAMB", "DP16KD", "PDPW16KD")
_MEMORY_STYLES = ("ram_style", "ramstyle", "syn_ramstyle", "rom_style", "romstyle", "syn_romstyle")


@dataclass(frozen=True)
class Cost:
    """A module's size: its LUTs, their longest run, its flip-flops and its block RAMs."""

    luts: int
    levels: int
    ffs: int
    brams: int


@dataclass(frozen=True)
class Placing:
    """The ECP5 to place a design on, and how many `placements` to take the median of."""

    device: str = "85k"
    speed_grade: int = 8
    placements: int = 3

    def __post_init__(self) -> None:
        if self.device not in DEVICES:
            raise InputError(f"the device must be one of {', '.join(DEVICES)}; not {self.device!r}")
        if self.speed_grade not in (6, 7, 8):
            raise InputError(f"an ECP5's speed grade is 6, 7 or 8, not {self.speed_grade}")
        if self.device.startswith("um5g") and self.speed_grade != 8:
            raise InputError(f"the {self.device} comes only in speed grade 8")
        if not 1 <= self.placements <= _MOST_PLACEMENTS:
            raise InputError(f"--placements must be from 1 to {_MOST_PLACEMENTS}")

    def __str__(self) -> str:
        runs = f"the median of {self.placements} placements"
        if self.placements == 1:
            runs = "one placement"
        return f"{runs} on an ECP5 {self.device} of speed grade {self.speed_grade}"


def measure(design: Sources, family: str) -> Cost:
    """Synthesise a design for a family of FPGAs, and count its cells."""
    script = f"{_script(family)} -top {design.top}; FLATTEN"
    with scratch_folder() as folder:
        cells = list(yosys_netlist(design, script, folder)["cells"].values())
    kinds = [cell["type"] for cell in cells]
    return Cost(
        luts=sum(1 if kind in _LUTS else _MADE_OF_LUTS.get(kind, 0) for kind in kinds),
        levels=_levels([cell["connections"] for cell in cells if cell["type"] in _LUTS]),
        ffs=sum(kind.startswith(_FLIP_FLOPS) for kind in kinds),
        brams=sum(kind.startswith(_BLOCK_RAMS) for kind in kinds),
    )


def _script(family: str) -> str:
    if family not in _SCRIPTS:
        raise InputError(f"the family must be one of {', '.join(FAMILIES)}; not {family!r}")
    return _SCRIPTS[family]


def _levels(luts: list[dict[str, list[Any]]]) -> int:
    """The longest run of LUTs, found by peeling off those that no other LUT feeds."""
    feeds = {}
    for pins in luts:
        output = "Z" if "Z" in pins else "O"
        feeds[pins[output][0]] = {
            net for pin, nets in pins.items() if pin != output for net in nets
        }
    levels = 0
    while feeds and levels < len(luts):
        feeds = {
            net: sources for net, sources in feeds.items() if not feeds.keys().isdisjoint(sources)
        }
        levels += 1
    return levels


def max_frequency(design: Sources, clock: str = "clk", placing: Placing | None = None) -> float:
    """The clock rate in MHz on an ECP5, out of context. Every port but `clock` gets a register."""
    design, placing = design.in_verilog(), placing or Placing()
    with scratch_folder() as folder:
        ports = yosys_netlist(design, f"hierarchy -top {design.top}; proc", folder)["ports"]
    harness = _between_registers(design.top, ports, clock).encode()
    registered = Sources({**design.sources, "harness.v": harness}, "harness")
    achieved = []
    with scratch_folder() as folder:
        yosys_netlist(registered, f"{_SCRIPTS['ecp5']} -top harness; FLATTEN", folder)
        device = f"--{placing.device} --speed {placing.speed_grade}"
        device += " --out-of-context --freq 400 --timing-allow-fail"
        for seed in range(1, placing.placements + 1):
            run_yowasp(
                "nextpnr_ecp5",
                f"{device} --seed {seed} --json netlist.json --report timing.json".split(),
                folder,
            )
            clocks = json.loads((folder / "timing.json").read_text())["fmax"].values()
            achieved.append(min(each["achieved"] for each in clocks))
    return float(round(statistics.median(achieved), 1))


def _between_registers(top: str, ports: dict[str, Any], clock: str) -> str:
    """The Verilog of a harness that puts a register on every port of `top`.

    Placement depends on names and order, so keep these as they are for comparable figures.
    """
    pins = ["input clk"]
    lines, connections = [], []
    for name, port in ports.items():
        if name == clock:
            connections.append(f".\\{name} (clk)")
            continue
        connections.append(f".\\{name} (i_{name})")
        bits = f"[{len(port['bits']) - 1}:0]"
        if port["direction"] == "input":
            pins.append(f"input {bits} p_{name}")
            lines.append(f"reg {bits} i_{name}; always @(posedge clk) i_{name} <= p_{name};")
        else:
            pins.append(f"output reg {bits} p_{name}")
            lines.append(f"wire {bits} i_{name}; always @(posedge clk) p_{name} <= i_{name};")
    head = f"module harness({', '.join(pins)});"
    return "\n".join([head, *lines, f"{top} dut({', '.join(connections)});", "endmodule\n"])


def gate_level(design: Sources, family: str) -> bytes:
    """The synthesised netlist, with the family's cell models folded in for any simulator.

    Yosys has a model of block RAM only for iCE40. Elsewhere memories go into LUTs instead.
    """
    top = f"-top {design.top}"
    synthesis = f"{_script(family)} {top}"
    if family != "ice40":
        # A style overrules -nobram. On a `case`, it is within reach only after `proc`.
        unset = " ".join(f"-unset {name}" for name in _MEMORY_STYLES)
        synthesis = f"hierarchy {top}; proc; setattr {unset}; {synthesis} -nobram"
    models = (
        f"read_verilog -sv -defer -D NO_ICE40_DEFAULT_ASSIGNMENTS -I +/lattice {_MODELS[family]}"
    )
    folded = (
        f"hierarchy -check {top}; proc; flatten -wb; hierarchy {top}; "
        "memory_collect; setundef -zero -params; opt_clean -purge; splitnets"
    )
    with scratch_folder() as folder:
        script = f"{synthesis}; FLATTEN; hierarchy {top}; write_verilog -noattr mapped.v"
        yosys_netlist(design, script, folder)
        mapped = Sources({"netlist.v": (folder / "mapped.v").read_bytes()}, design.top)
        run_yosys(mapped, f"{models}; {folded}; write_verilog -noattr folded.v", folder)
        return (folder / "folded.v").read_bytes()
