"""Faults in the modules of a chain's own stages. As a script it takes `COUNT [MODULE...]`."""

import re
import sys
from collections import Counter

from mutants import edits_of, judged, mutants_of

from support import ROOT


def _subject(names, kind, **options):
    paths = " ".join(str(ROOT / f"tests/data/chains/{name}.toml") for name in names.split())
    return paths, kind, {"lut": None, **options}


_SENDING = _subject("tiny", "transmitter", width=2)
_RECEIVING = _subject("tiny", "receiver", width=2, llr_bits=1)
_DISPERSING = _subject("dispersal", "transmitter", width=32)
_GATHERING = _subject("dispersal", "receiver", width=32, llr_bits=1)
_PHASES = _subject("phase", "receiver", llr_bits=2, traceback=8)
_LISTED = _subject("short long long", "transmitter", width=5)
MODULES = {
    "marker": (_subject("marker", "transmitter", width=3), "stage2_marker"),
    "forney": (_SENDING, "stage2_interleaver"),
    "block": (_SENDING, "stage3_interleaver"),
    "dispersal": (_DISPERSING, "stage1_dispersal"),
    "frame search": (_subject("marker", "receiver", width=3, llr_bits=1), "stage2_marker"),
    "forney undone": (_RECEIVING, "stage2_interleaver"),
    "dispersal undone": (_GATHERING, "stage1_dispersal"),
    "phase search": (_PHASES, "stage3_phase"),
    "intake of a list": (_LISTED, "intake"),
    "converter of a list": (_LISTED, "to_stage2_code"),
    "outlet of a list": (_LISTED, "outlet"),
}


def faults_in(name, text, count, seed=0):
    """Mutants of the text, with their faults in one module."""
    subject, module = MODULES[name]
    start, end = re.search(rf"(?ms)^module dut_{module} .*?^endmodule", text).span()
    edits = {
        kind: [edit for edit in each if start < edit[0].start() < end]
        for kind, each in edits_of(subject, text).items()
    }
    return mutants_of(text, edits, count, seed)


def verdicts_in(name, count):
    return judged(MODULES[name][0], lambda text: faults_in(name, text, count))


if __name__ == "__main__":
    for name in sys.argv[2:] or MODULES:
        counts = Counter()
        for change, verdict in verdicts_in(name, int(sys.argv[1])):
            counts[verdict] += 1
            if verdict != "caught":
                print(f"  {verdict}: {change}", flush=True)
        print(name, dict(counts), flush=True)
