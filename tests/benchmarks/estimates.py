"""Measures a spread of cores, fits the estimates to some, and tests them on the rest.

`python tests/benchmarks/estimates.py` measures the cases of estimate_cases.py that have no record
in tests/data/estimates.json. `estimates.py WORDS...` takes afresh only those whose names hold any
WORDS, such as "stream_encoder of dvb-rs". `--all` does so for every case, as a change to the survey
needs. It shares the results that hardware.py keeps, so an unchanged circuit is only surveyed.

It then writes hdl/sizing/weights.json, and the table of docs/sizing.md. `--fit` does only that.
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


def gather(chosen, *, afresh):
    """Measures these cases, or what they lack. It stores as it goes, so a run can be cut short."""
    hardware.CACHE.mkdir(parents=True, exist_ok=True)
    records = {
        record_key(each["code"], each["core"], each["options"], each["family"]): each
        for each in json.loads(RECORDS.read_text())
    }
    for case in chosen:
        missing = [x for x in families_of(case) if record_key(*case[:3], x) not in records]
        for family, found in measured(case, families_of(case) if afresh else missing):
            records[record_key(*case[:3], family)] = found
            store(records)
    store(records)


def store(records):
    """The cases say which records are kept, and which are held out."""
    lines = []
    for case in CASES:
        for family in families_of(case):
            if found := records.get(record_key(*case[:3], family)):
                record = {"code": case.code, "core": case.core, "options": case.options}
                record |= {"family": family, "held_out": case.held_out}
                record |= {part: found[part] for part in ("survey", "measured")}
                rounded = json.loads(json.dumps(record), parse_float=lambda x: round(float(x), 2))
                lines.append(json.dumps(rounded, separators=(",", ":")))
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
    parser.add_argument("--fit", action="store_true")
    asked = parser.parse_args()
    for word in asked.words:
        if not any(word in str(case) for case in CASES):
            parser.error(f"no case has {word!r} in its name")
    named = [case for case in CASES if any(word in str(case) for word in asked.words)]
    if not asked.fit:
        gather(named or CASES, afresh=asked.all or bool(named))
    records = stored_records()
    weights = fitted(records)
    (hardware.ROOT / "hdl/sizing/weights.json").write_text(json.dumps(weights, indent=2) + "\n")
    print(found := table(records, weights))
    page = hardware.ROOT / "docs/sizing.md"
    page.write_text(re.sub(r"(?<=<!-- errors -->\n)(\|.*\n)*", lambda _: found, page.read_text()))


if __name__ == "__main__":
    main()
