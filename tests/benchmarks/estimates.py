"""Measures a spread of cores, fits the estimates of `explore` to some, and tests them on the rest.

Run `python tests/benchmarks/estimates.py`. It shares the results that hardware.py keeps. It stores
each core's structure and figures in tests/data/estimates.json, writes hdl/sizing/weights.json, and
rewrites the table of docs/sizing.md. With `fit`, it starts from the stored figures instead.
"""

import json
import re
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

import hardware
from estimate_cases import HELD_OUT, LARGE, SMALL
from estimate_fit import RECORDS, errors, fitted, stored_records

from xorweave.hdl import to_verilog
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.sizing.model import PLACED_FAMILY
from xorweave.hdl.sizing.survey import LUT_INPUTS, survey


def cases():
    """Each core, what to measure of it, the placements for its clock rate, and if it is unseen."""
    for core in [*hardware.CORES, *hardware.MEMORIES]:
        yield core, "ice40 xc7 mhz", 3, False
    for link in hardware.LINKS:
        yield link[2:], "ecp5 mhz", 3, False
    for *core, flows in LARGE:
        yield core, flows, 3, False
    for name, kind, options, flows in SMALL:
        yield (name, kind, {**options, "effort": 0}), flows, 1, False
    for name, kind, options in HELD_OUT:
        yield (name, kind, {**options, "effort": 0}), "ice40 ecp5 xc7 mhz", 1, True


def gather():
    hardware.CACHE.mkdir(parents=True, exist_ok=True)
    for (name, kind, options), flows, placements, held_out in cases():
        for family, lut in LUT_INPUTS.items():
            is_placed = family == PLACED_FAMILY and "mhz" in flows
            if family not in flows and not is_placed:
                continue
            core = make_core(kind, hardware.code_named(name), {**options, "lut": lut})
            text = to_verilog(core, "top")
            figures = hardware.figures_of(text, family) if family in flows else {}
            if is_placed:
                figures["mhz"] = hardware.figures_of(text, "mhz", placements)
            print(name, kind, options, family, figures, file=sys.stderr, flush=True)
            case = {"code": name, "core": kind, "options": options, "family": family}
            found = survey(core, family)._asdict()
            yield case | {"held_out": held_out, "survey": found, "measured": figures}


def store(records):
    lines = (json.dumps(each, separators=(",", ":")) for each in records)
    rounded = (re.sub(r"(\.\d\d)\d+", r"\1", line) for line in lines)
    RECORDS.write_text("[\n" + ",\n".join(rounded) + "\n]\n")


def table(records, weights):
    rows = []
    for family, figure in [*((x, "luts") for x in LUT_INPUTS), ("ecp5", "mhz")]:
        seen, unseen = (errors(records, weights, family, figure, held_out=x) for x in (False, True))
        sizes = sorted(map(abs, unseen))
        spread = [f"{sizes[len(sizes) // 2]:.0%}", f"{min(unseen):+.0%}", f"{max(unseen):+.0%}"]
        name = {"luts": "LUTs", "mhz": "MHz"}[figure]
        cells = [len(seen), f"{max(map(abs, seen)):.0%}", len(unseen), *spread]
        rows.append(
            [f"{name} on `{family}`", *(str(x).replace("-", "\N{MINUS SIGN}") for x in cells)]
        )
    head = ["figure", "cores fitted", "their worst error", "cores held out", "median error"]
    return hardware.markdown([*head, "lowest", "highest"], rows)


def main():
    if sys.argv[1:] != ["fit"]:
        store(list(gather()))
    records = stored_records()
    weights = fitted(records)
    (hardware.ROOT / "hdl/sizing/weights.json").write_text(json.dumps(weights, indent=2) + "\n")
    print(found := table(records, weights))
    page = hardware.ROOT / "docs/sizing.md"
    page.write_text(re.sub(r"(?<=<!-- errors -->\n)(\|.*\n)*", lambda _: found, page.read_text()))


if __name__ == "__main__":
    main()
