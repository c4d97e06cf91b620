"""Measures a spread of cores, fits the estimates to some, and tests them on the rest.

`python tests/benchmarks/estimates.py` measures the cases of estimate_cases.py that have no record
in tests/data/estimates.json. `estimates.py WORDS...` takes afresh those whose names hold any of the
WORDS, such as "stream_encoder of dvb-rs". `--all` does so for every case, as a change to the survey
needs. It shares the results that hardware.py keeps, so an unchanged circuit is only surveyed.

It then writes hdl/sizing/weights.json, and the table of docs/sizing.md.
"""

import argparse
import json
import re
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

import hardware
from estimate_cases import CASES
from estimate_fit import RECORDS, errors, fitted, stored_records

from xorweave import load_codes
from xorweave.hdl import to_verilog
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.sizing.families import LUT_INPUTS
from xorweave.hdl.sizing.model import PLACED_FAMILY
from xorweave.hdl.sizing.survey import survey


def families_of(case):
    flows = case.flows.replace("mhz", PLACED_FAMILY)
    return [family for family in LUT_INPUTS if family in flows]


def record_key(code, core, options, family):
    return json.dumps([code, core, options, family], sort_keys=True)


def measured(case, families):
    """The case's structure and figures on each of these families."""
    codes = load_codes(*case.code.split())
    for lut in sorted({LUT_INPUTS[family] for family in families}):
        options = {**case.options, "lut": lut}
        core = make_core(case.core, codes if codes[1:] else codes[0], options)
        text = to_verilog(core, "top")
        for family in (each for each in families if LUT_INPUTS[each] == lut):
            figures = hardware.figures_of(text, family) if family in case.flows else {}
            if family == PLACED_FAMILY and "mhz" in case.flows:
                figures["mhz"] = hardware.figures_of(text, "mhz", case.placements)
            print(case, family, figures, file=sys.stderr, flush=True)
            yield family, {"survey": survey(core, family)._asdict(), "measured": figures}


def gather(cases, is_stale):
    """Measures what is missing or stale. It stores as it goes, so a run can be cut short."""
    hardware.CACHE.mkdir(parents=True, exist_ok=True)
    records = {
        record_key(each["code"], each["core"], each["options"], each["family"]): each
        for each in json.loads(RECORDS.read_text())
    }
    for case in cases:
        missing = [x for x in families_of(case) if record_key(*case[:3], x) not in records]
        for family, found in measured(case, families_of(case) if is_stale(case) else missing):
            records[record_key(*case[:3], family)] = found
            store(cases, records)
    store(cases, records)


def store(cases, records):
    """The cases say which records are kept, and which are held out."""
    lines = []
    for case in cases:
        for family in families_of(case):
            if found := records.get(record_key(*case[:3], family)):
                record = {"code": case.code, "core": case.core, "options": case.options}
                record |= {"family": family, "held_out": case.held_out}
                record |= {part: found[part] for part in ("survey", "measured")}
                line = json.dumps(record, separators=(",", ":"))
                lines.append(re.sub(r"(\.\d\d)\d+", r"\1", line))
    RECORDS.write_text("[\n" + ",\n".join(lines) + "\n]\n")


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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--all", action="store_true")
    asked = parser.parse_args()
    for word in asked.words:
        if not any(word in str(case) for case in CASES):
            parser.error(f"no case has {word!r} in its name")
    gather(CASES, lambda case: asked.all or any(word in str(case) for word in asked.words))
    records = stored_records()
    weights = fitted(records)
    (hardware.ROOT / "hdl/sizing/weights.json").write_text(json.dumps(weights, indent=2) + "\n")
    print(found := table(records, weights))
    page = hardware.ROOT / "docs/sizing.md"
    page.write_text(re.sub(r"(?<=<!-- errors -->\n)(\|.*\n)*", lambda _: found, page.read_text()))


if __name__ == "__main__":
    main()
