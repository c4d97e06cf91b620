"""Measures the LDPC cores, and prints the figures of docs/ldpc.md.

Run `python tests/benchmarks/ldpc.py [cost] [encoders] [curve] [presets]`. It needs the [dev]
extra. `curve` also draws docs/ldpc.svg.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from xorweave import generate, load_code
from xorweave.codes.families.ldpc import CCSDS, WIFI
from xorweave.hdl import SoftDecoder, StreamEncoder, to_verilog
from xorweave.hdl.synthesis.flows import max_frequency, measure
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim import Reference
from xorweave.sim.checking.error_rates import awgn_error_rates

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests"))
from sum_product import frame_errors  # noqa: E402

CODE = "wifi-ldpc:n=648,rate=5/6"
WIDTH = 27
DECIBELS = [3.0, 3.25, 3.5, 3.75, 4.0, 4.25, 4.5, 4.75]
WORDS = 400_000
FLOATING_WORDS = {3.0: 1_000, 3.5: 4_000, 4.0: 30_000}
PRESETS = [f"wifi-ldpc:n={n},rate={rate}" for n, rate in WIFI]
PRESETS += [f"ccsds-ldpc:n={n}" for n in CCSDS]
# With the LUT6 that the author of dshekhalev/FEC gives for its encoder, from Vivado.
ENCODERS = {
    "nr-ldpc:bg=1,z=384,n=9216": 1_400,
    "dvb-s2-ldpc:n=64800,rate=5/6": 3_700,
    "ccsds-c2": 4_672,
}


def design_of(core):
    return Sources({"top.v": to_verilog(core, "top").encode()}, "top")


def rate_of(decoder):
    """Message bits a clock, when every word takes every iteration."""
    clocks = decoder.word_clocks + decoder.iterations * decoder.iteration_clocks
    return decoder.code.dimension / clocks


def cost():
    code = load_code(CODE)
    for kind in (StreamEncoder, SoftDecoder):
        core = kind(code, width=WIDTH)
        size = measure(design_of(core), "xc7")
        speed = max_frequency(design_of(kind(code, width=WIDTH, lut=4)))
        print(f"{core.kind}: {size}, {speed} MHz; estimated {core.luts} LUTs", flush=True)
    print(f"soft_decoder: {rate_of(core):.3f} bits a clock at {core.iterations} iterations")


def encoders():
    """The encoders of the large codes at width 8. `generate` raises unless the check passes."""
    print("| code | LUT6 | peer's | FFs | block RAMs | RAM bits | bits a clock | latency | CPU s |")
    for name, peer in ENCODERS.items():
        start = sum(os.times()[:4])
        code = load_code(name)
        with tempfile.TemporaryDirectory() as folder:
            generate(code, folder, cores=["stream_encoder"], width=8)
        seconds = sum(os.times()[:4]) - start
        core = StreamEncoder(code, width=8)
        size = measure(design_of(core), "xc7")
        cells = f"`{name}`", size.luts, peer, size.ffs, size.brams, core.ram_bits
        speed = f"{code.wire_length / core.period:.2f}", core.latency, f"{seconds:.0f}"
        print("|", " | ".join(map(str, cells + speed)), "|", flush=True)
    smallest = StreamEncoder(load_code(next(iter(ENCODERS))), width=8, lut=4)
    print(f"the first: {max_frequency(design_of(smallest))} MHz")


def crossing(decibels, rates, rate=1e-3):
    """By a straight line between points, on a logarithmic scale."""
    return np.interp(-np.log(rate), -np.log(rates), decibels)


def curve():
    code = load_code(CODE)
    ours = awgn_error_rates(Reference(code), DECIBELS, words=WORDS)
    for point in ours:
        print(point, flush=True)
    rates = np.array([point.fer for point in ours])
    print(f"ours: 1e-3 at {crossing(DECIBELS, rates):.2f} dB")
    _, axes = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    bars = [rates - [x.fer_low for x in ours], [x.fer_high for x in ours] - rates]
    axes.errorbar(DECIBELS, rates, bars, fmt="o-", capsize=3, label="xorweave, 5 bits (95 %)")
    names = {"SPA": "sum-product", "NMS": "plain min-sum"}
    for entry in json.loads((ROOT / "tests/data/ldpc.json").read_text())["curves"]:
        if entry["code"] == CODE:
            decibels, rates, _ = np.array([x for x in entry["points"] if 3 <= x[0] <= 4.8]).T
            label = f"AFF3CT, floating-point {names[entry['rule']]}"
            axes.plot(decibels, rates, "--", label=label)
            print(f"{label}: 1e-3 at {crossing(decibels, rates):.2f} dB")
    floating = {
        level: frame_errors(code.parity_check, code.dimension, level, 10, words) / words
        for level, words in FLOATING_WORDS.items()
    }
    print("the tests' sum-product:", floating)
    axes.plot(list(floating), list(floating.values()), "kx", label="our tests' sum-product")
    axes.set(xlabel="Eb/N0 in dB", ylabel="frame error rate", yscale="log")
    axes.set_title(f"{CODE}, layered, up to 10 iterations")
    axes.grid(alpha=0.3)
    axes.legend()
    with plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": "ldpc"}):
        plt.savefig(ROOT / "docs/ldpc.svg", metadata={"Date": None})


def presets():
    """`generate` raises unless both cores pass the default check."""
    print("| code | Z | clocks an iteration | bits a clock | CPU seconds |")
    for name in PRESETS:
        start = sum(os.times()[:4])
        code = load_code(name)
        size = code.circulants.size
        with tempfile.TemporaryDirectory() as folder:
            made = generate(code, folder, cores=["stream_encoder", "soft_decoder"], width=size)
        assert [check.subject for check in made.checks] == ["verilog"] * 2
        seconds = sum(os.times()[:4]) - start
        core = SoftDecoder(code, width=size)
        cells = f"`{name}`", size, core.iteration_clocks, f"{rate_of(core):.2f}", f"{seconds:.0f}"
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, encoders, curve, presets)}
    for name in sys.argv[1:] or parts:
        parts[name]()
