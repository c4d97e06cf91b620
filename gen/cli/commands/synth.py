"""xorweave synth."""

from typing import Any

import click

from ..terminal import console, options


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--family",
    "families",
    multiple=True,
    type=click.Choice(["ice40", "ecp5", "xc7", "cells"]),
    help="Only this FPGA family, or standard cells. [default: the three FPGAs]",
)
@click.option(
    "--fmax", is_flag=True, help="Also place and route for ECP5, and give the clock rate."
)
@click.option(
    "--device",
    metavar="NAME",
    help="The ECP5 for --fmax: 25k, 45k or 85k, alone or after um- or um5g-. [default: 85k]",
)
@click.option("--speed-grade", type=int, metavar="6|7|8", help="Its speed grade. [default: 8]")
@click.option(
    "--placements", type=int, metavar="N", help="Give the median of N placements. [default: 3]"
)
@options.cores
@options.as_json
def synth(
    folder: str,
    families: tuple[str, ...],
    fmax: bool,
    cores: list[str] | None,
    as_json: bool,
    **placing: Any,
) -> None:
    """Measure each core's LUTs, levels, flip-flops and block RAMs with Yosys.

    In standard cells, it gives the area and delay of each combinational core.
    """
    from dataclasses import asdict

    from xorweave.sim.checking.costs import CellMeasurement, synthesise

    rows = synthesise(folder, families=families or None, fmax=fmax, cores=cores, **placing)
    if as_json:
        console.say_json([asdict(row) for row in rows])
        return
    table: list[list[object]] = [["module", "family", "LUTs", "levels", "FFs", "block RAMs"]]
    if fmax:
        table[0].append("ECP5 MHz")
    in_cells: list[list[object]] = [["module", "family", "square micrometres", "ns"]]
    for row in rows:
        if isinstance(row, CellMeasurement):
            in_cells.append([row.module, row.family, round(row.area), f"{row.ns:.2f}"])
            continue
        cells: list[object] = [row.module, row.family, row.luts, row.levels, row.ffs, row.brams]
        if fmax:
            cells.append(row.ecp5_mhz)
        table.append(cells)
    for each in (table, in_cells):
        if each[1:]:
            console.say(*console.table(each))
