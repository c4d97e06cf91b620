"""Builds our cores and their peers, measures them, and rewrites the tables of docs/benchmarks.md.

Run `python tests/benchmarks/hardware.py`. It needs the [dev] extra. Results are kept in
build/benchmarks by the digest of their Verilog, so a second run measures only what has changed.
"""

import hashlib
import json
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from pathlib import Path

import numpy as np
import peers

from xorweave import LinearCode, load_code
from xorweave.hdl import to_verilog
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.synthesis.flows import Placing, max_frequency, measure
from xorweave.hdl.synthesis.standard_cells import CELLS, measure_cells
from xorweave.hdl.synthesis.yosys import Sources

ROOT = Path(__file__).parents[2]
CACHE = ROOT / "build" / "benchmarks"
FAMILIES = {4: "ice40", 6: "xc7"}

STEPS = [("CRC-32", width) for width in (8, 32, 64, 128)]
STEPS += [
    ("CRC-16/T10-DIF", 32),
    ("CRC-16/XMODEM", 32),
    ("CRC-16/XMODEM", 64),
    ("CRC-32C", 32),
    ("CRC-32C", 64),
    ("CRC-64/XZ", 64),
]
TIMED_STEPS = [("CRC-32", 32), ("CRC-32", 64)]
# OpenTitan's prim_secded modules, measured once by the same method: LUT4, LUT6 and MHz.
OPENTITAN = {
    (32, "encoder"): ("37 / 3", "26 / 3", 393),
    (32, "decoder"): ("91 / 5", "77 / 5", 210),
    (64, "encoder"): ("73 / 3", "59 / 3", 311),
    (64, "decoder"): ("173 / 6", "150 / 5", 189),
}
OPENTITAN_IN_CELLS = {"area": 16_112, "ns": 1.84}  # its (72,64) decoder
STEPS_IN_CELLS = [*TIMED_STEPS, ("CRC-32C", 32), ("CRC-32C", 64), ("CRC-16/XMODEM", 32)]
DECODERS_IN_CELLS = [{}, {"promise_only": True}]
MATRICES = ["secded:k=64", "bch:n=63,t=3", "golay:n=24", "array LDPC"]
CORES = [
    ("secded:k=64", "decoder", {"promise_only": True}),
    ("secded:k=64", "decoder", {"stages": 2}),
    ("CRC-32", "crc", {"width": 8}),
    ("CRC-32", "crc", {"width": 64, "whole_beats": True}),
    ("CRC-32", "crc", {"width": 64, "stages": 3}),
    ("CRC-32", "append", {"width": 64, "stages": 4}),
    ("CRC-32", "check", {"width": 64, "stages": 2}),
    ("10gbase-kr", "stream_decoder", {"width": 32}),
    ("rs:n=255,k=233", "stream_encoder", {}),
    ("rs:n=255,k=233", "stream_decoder", {"erasures": True}),
    ("dvb-rs", "stream_decoder", {}),
    ("dvb-rs", "stream_decoder", {"compact": True}),
    ("nand-bch8", "stream_decoder", {"width": 8}),
    ("bch:k=64,t=2", "decoder", {"stages": 3}),
    ("rs:n=18,k=16,m=8", "decoder", {"stages": 2}),
    ("CRC-32", "crc", {"width": 512, "stages": 12}),
]
MEMORIES = [
    ("secded:k=64", "memory", {}),
    ("secded:k=64", "memory", {"address_bits": 10, "stages": 4}),
    ("secded:k=64", "decoder", {"address_bits": 7}),
    ("secded:k=64", "encoder", {"address_bits": 7}),
]
SYMBOL_DECODERS = [
    ("rs:n=18,k=16,m=8", {"erasures": True}),
    ("rs:n=36,k=32,m=8", {}),
    ("rs:n=36,k=32,m=8", {"stages": 4, "errors_out": True}),
    ("rs:n=36,k=32,m=8", {"erasures": True}),
    ("rs:n=40,k=32,m=8", {"correct": 2}),
    ("rs:n=10,k=8,m=16", {}),
    ("rs:n=20,k=16,m=16", {}),
]
# Each link's rate on the line, in Gb/s, and the cores that must keep up with it.
LINKS = [
    ("10G", 10.3125, "10gbase-kr", "stream_encoder", {"width": 64, "levels": 3}),
    ("10G", 10.3125, "10gbase-kr", "stream_decoder", {"width": 64, "levels": 3}),
    ("10G", 10.3125, "10gbase-kr", "stream_decoder", {"width": 64, "levels": 3, "lut_ram": True}),
    ("25G", 25.78125, "ieee-rs528", "stream_encoder", {"width": 16, "levels": 4}),
    ("25G", 25.78125, "ieee-rs528", "stream_decoder", {"width": 16, "levels": 3}),
    ("100G", 100, "CRC-32", "crc", {"width": 512, "levels": 3}),
]


def code_named(name):
    if name != "array LDPC":
        return load_code(name)
    blocks = [[np.roll(np.eye(11, dtype=int), i * j, 1) for j in range(11)] for i in range(4)]
    return LinearCode(parity_check=np.block(blocks))


def ours(name, kind, options, lut):
    return to_verilog(make_core(kind, code_named(name), {**options, "lut": lut}), "top")


def plain_form(name, kind, lut):
    code = code_named(name)
    return peers.plain(code.generator.T if kind == "encoder" else code.parity_check)


def peer_step(peer, name, width, lut):
    return getattr(peers, peer)(load_code(name), width)


def figures_of(text, family, placements=3):
    """The size of a module named top, or for the family "mhz" its clock rate. It is kept."""
    logic = re.sub(r"(?m)^//.*\n", "", text).encode()
    flow = family if placements == 3 else f"{family}{placements}"
    file = CACHE / f"{hashlib.sha256(logic).hexdigest()[:24]}-{flow}.json"
    if not file.exists():
        design = Sources({"top.v": text.encode()}, "top")
        if family == "mhz":
            found = max_frequency(design, placing=Placing(placements=placements))
        elif family == CELLS:
            found = asdict(measure_cells(design))
        else:
            found = asdict(measure(design, family))
        file.write_text(json.dumps(found))
    return json.loads(file.read_text())


def measured(job):
    """`job` is a function that gives Verilog, its arguments, and whether to time it.

    Other families may follow, each with the size of its LUTs.
    """
    build, arguments, timed, *families = job
    results = {}
    for lut, family in [*(families or FAMILIES.items()), *[(4, "mhz")] * timed]:
        results[family] = figures_of(build(*arguments, lut), family)
    print(*arguments, results, file=sys.stderr, flush=True)
    return results


def jobs():
    listed = {}
    for name, width in STEPS:
        timed = (name, width) in TIMED_STEPS
        listed[name, width, "ours"] = ours, (name, "step", {"width": width}), timed
        others = (
            ["folded"]
            + ["plain_step"] * (width <= 64)
            + ["crcgen", "amaranth_crc"] * (name == "CRC-32" and width <= 64)
        )
        listed |= {
            (name, width, peer): (peer_step, (peer, name, width), timed and peer == "crcgen")
            for peer in others
        }
    listed |= {(k, kind): (ours, (f"secded:k={k}", kind, {}), True) for k, kind in OPENTITAN}
    for name in MATRICES:
        for kind in ("encoder", "syndrome"):
            listed[name, kind, "ours"] = ours, (name, kind, {}), False
            listed[name, kind, "plain"] = plain_form, (name, kind), False
    in_cells = False, (None, CELLS)
    for name, width in STEPS_IN_CELLS:
        listed[CELLS, name, width, "ours"] = ours, (name, "step", {"width": width}), *in_cells
        listed[CELLS, name, width, "crcgen"] = peer_step, ("crcgen", name, width), *in_cells
    for at, options in enumerate(DECODERS_IN_CELLS):
        listed[CELLS, at] = ours, ("secded:k=64", "decoder", options), *in_cells
    for at, (name, options) in enumerate(SYMBOL_DECODERS):
        listed["symbols", at] = ours, (name, "decoder", options), False, (6, "xc7")
    listed |= {("cores", at): (ours, core, True) for at, core in enumerate(CORES)}
    listed |= {("memories", at): (ours, core, True) for at, core in enumerate(MEMORIES)}
    return listed | {("link", at): (ours, x[2:], True, (4, "ecp5")) for at, x in enumerate(LINKS)}


def cell(result, family):
    return f"{result[family]['luts']:,} / {result[family]['levels']}" if result else ""


def markdown(head, rows):
    return "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in [head, ["---"] * len(head), *rows]
    )


def command(name, options):
    flags = (f" --{key}" + f" {value}" * (value is not True) for key, value in options.items())
    return f"`{name}{''.join(flags).replace('_', '-')}`"


def line_rates(found):
    rows = []
    for index, (link, rate, name, kind, options) in enumerate(LINKS):
        x, code = found["link", index], code_named(name)
        bits = options["width"] * (code.field.bits if isinstance(code, LinearCode) else 1)
        latency = make_core(kind, code, {**options, "lut": 4}).latency
        sizes = [cell(x, "ecp5"), f"{x['ecp5']['ffs']:,}", x["ecp5"]["brams"], latency]
        speeds = [round(1000 * rate / bits), f"**{x['mhz']:.0f}**", f"{x['mhz'] * bits / 1000:.1f}"]
        rows.append([link, command(name, options), f"`{kind}`", *sizes, *speeds])
    head = ["link", "code", "core", "LUT4", "FFs", "block RAMs", "latency"]
    return markdown([*head, "MHz needed", "MHz", "Gb/s"], rows)


def whole_cores(found, table, cores):
    rows = []
    for at, (name, kind, options) in enumerate(cores):
        x = found[table, at]
        sizes = [cell(x, "ice40"), cell(x, "xc7"), f"{x['xc7']['ffs']:,}", x["xc7"]["brams"]]
        rows.append([command(name, options), f"`{kind}`", *sizes, round(x["mhz"])])
    return markdown(["code", "core", "LUT4", "LUT6", "FFs", "block RAMs", "MHz"], rows)


def symbol_decoders(found):
    rows = [
        [command(*decoder), cell(x, "xc7"), f"{x['xc7']['ffs']:,}"]
        for at, decoder in enumerate(SYMBOL_DECODERS)
        for x in [found["symbols", at]]
    ]
    return markdown(["code", "LUT6", "FFs"], rows)


def standard_cells(found):
    def row(name, options, kind, own, peer, theirs):
        figures = [[f"{x['area']:,.0f}", f"{x['ns']:.2f}"] for x in (own[CELLS], theirs)]
        return [command(name, options), f"`{kind}`", *figures[0], peer, *figures[1]]

    rows = [
        row("secded:k=64", options, "decoder", found[CELLS, at], "OpenTitan", OPENTITAN_IN_CELLS)
        for at, options in enumerate(DECODERS_IN_CELLS)
    ]
    for name, width in STEPS_IN_CELLS:
        own, theirs = (found[CELLS, name, width, who] for who in ("ours", "crcgen"))
        rows.append(row(name, {"width": width}, "step", own, "crcgen", theirs[CELLS]))
    return markdown(["code", "core", "area", "ns", "peer", "its area", "its ns"], rows)


def tables(found):
    def steps(family):
        rows = []
        for name, width in STEPS:
            results = [
                found.get((name, width, who))
                for who in ("ours", "folded", "plain_step", "crcgen", "amaranth_crc")
            ]
            share = results[0][family]["luts"] / results[1][family]["luts"]
            cells = [cell(each, family) for each in results]
            rows.append([name, width, f"**{cells[0]}**", f"{share:.2f}", *cells[1:]])
        others = ["folded", "plain", "crcgen", "amaranth.lib.crc"]
        return markdown(["CRC", "bits", "xorweave", "of folded", *others], rows)

    speeds = [
        [name, width, *(round(found[name, width, who]["mhz"]) for who in ("ours", "crcgen"))]
        for name, width in TIMED_STEPS
    ]
    secded = [
        [
            f"k = {k} {kind}",
            f"**{cell(x, 'ice40')}**",
            stated[0],
            f"**{cell(x, 'xc7')}**",
            stated[1],
            f"**{x['mhz']:.0f}**",
            stated[2],
        ]
        for (k, kind), stated in OPENTITAN.items()
        for x in [found[k, kind]]
    ]
    matrices = [
        [
            f"`{name}` {kind}",
            *(
                cell(found[name, kind, who], family)
                for family in FAMILIES.values()
                for who in ("ours", "plain")
            ),
        ]
        for name in MATRICES
        for kind in ("encoder", "syndrome")
    ]
    return {
        "steps4": steps("ice40"),
        "steps6": steps("xc7"),
        "speeds": markdown(["CRC", "bits", "xorweave MHz", "crcgen MHz"], speeds),
        "secded": markdown(
            ["core", "LUT4", "OpenTitan", "LUT6", "OpenTitan", "MHz", "OpenTitan"], secded
        ),
        "matrices": markdown(["core", "LUT4", "plain", "LUT6", "plain"], matrices),
        "cores": whole_cores(found, "cores", CORES),
        "memories": whole_cores(found, "memories", MEMORIES),
        "symbols": symbol_decoders(found),
        "cells": standard_cells(found),
        "links": line_rates(found),
    }


def chart(found, path):
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams |= {"svg.hashsalt": "0", "svg.fonttype": "none"}
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    widths = [8, 32, 64]
    for axes, (lut, family) in zip(
        figure.subplots(1, 2, sharey=True), FAMILIES.items(), strict=True
    ):
        for index, (who, colour) in enumerate(
            {"crcgen": "#b8c0cc", "folded": "#7d8a9e", "ours": "#1558b0"}.items()
        ):
            heights = [found["CRC-32", width, who][family]["luts"] for width in widths]
            label = who.replace("ours", "xorweave")
            axes.bar_label(
                axes.bar(
                    np.arange(3) + 0.28 * (index - 1), heights, 0.27, color=colour, label=label
                )
            )
        axes.set(
            xticks=range(3),
            xticklabels=widths,
            xlabel="bits a clock",
            title=f"CRC-32 step, LUT{lut}",
        )
        axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left")
    figure.savefig(path, metadata={"Date": None})


def main():
    CACHE.mkdir(parents=True, exist_ok=True)
    listed = dict(reversed(jobs().items()))  # the longest first
    with ProcessPoolExecutor(int(sys.argv[1]) if sys.argv[1:] else 2) as pool:
        found = dict(zip(listed, pool.map(measured, listed.values()), strict=True))
    page = ROOT / "docs" / "benchmarks.md"
    text = page.read_text()
    for name, table in tables(found).items():
        text = re.sub(
            rf"(<!-- {name} -->\n)(\|.*\n)*", lambda match, table=table: match[1] + table, text
        )
    page.write_text(text)
    chart(found, ROOT / "docs" / "crc32.svg")


if __name__ == "__main__":
    main()
