"""Measures cores for several codes beside the largest code alone, for docs/benchmarks.md.

Run `python tests/benchmarks/several_codes.py [WORD...]`, which keeps the cases that have one of
the words in their list or core. It needs the [dev] extra.
"""

import sys
from typing import NamedTuple

from xorweave import load_codes
from xorweave.hdl import to_verilog
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.synthesis.flows import measure
from xorweave.hdl.synthesis.yosys import Sources


class Case(NamedTuple):
    """`names` is the list, with spaces between. Each of `rivals` is measured alone with the same
    options, and the one with the most LUTs counts as the largest."""

    names: str
    core: str
    options: dict
    rivals: tuple[str, ...]


DVB_RATES = tuple(f"dvb-conv:rate={rate}" for rate in ("1/2", "2/3", "3/4", "5/6", "7/8"))
RS = tuple(f"rs:n={n},k={k},m=8" for n, k in [(255, 239), (255, 247), (204, 188)])
CASES = [
    Case(" ".join(RS), "stream_decoder", {}, RS[::2]),
    Case("dvb-s2-bch:n=all", "stream_encoder", {"width": 8}, ("dvb-s2-bch:n=48600",)),
    Case("dvb-conv:rate=all", "stream_encoder", {"width": 8}, DVB_RATES),
    Case("dvb-conv:rate=all", "soft_decoder", {}, DVB_RATES[::4]),
    Case("wifi-ldpc:n=all,rate=all", "soft_decoder", {"width": 8}, ("wifi-ldpc:n=1944,rate=1/2",)),
    Case(
        "dvb-s2-ldpc:n=all,rate=all",
        "stream_encoder",
        {"width": 8},
        ("dvb-s2-ldpc:n=64800,rate=5/6",),
    ),
    Case(
        "wifi-ldpc:n=all,rate=all", "stream_encoder", {"width": 8}, ("wifi-ldpc:n=1944,rate=1/2",)
    ),
]


def size_of(names, case):
    core = make_core(case.core, load_codes(*names.split()), case.options)
    return measure(Sources({"top.v": to_verilog(core, "top").encode()}, "top"), "xc7")


def row(case):
    whole = size_of(case.names, case)
    alone = {name: size_of(name, case) for name in case.rivals}
    largest = max(alone, key=lambda name: alone[name].luts)
    flags = "".join(f" --{key.replace('_', '-')} {value}" for key, value in case.options.items())
    cells = [
        f"`{case.names}{flags}`",
        f"`{case.core}`",
        f"{whole.luts:,}",
        whole.brams,
        f"`{largest}`",
        f"{alone[largest].luts:,}",
        alone[largest].brams,
        f"{whole.luts / alone[largest].luts:.2f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    for case in CASES:
        if not sys.argv[1:] or any(word in f"{case.names} {case.core}" for word in sys.argv[1:]):
            print(row(case), flush=True)
