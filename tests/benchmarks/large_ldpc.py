"""Measures the folded soft decoder on the large codes, for docs/ldpc.md.

Run `python tests/benchmarks/large_ldpc.py [sizes] [speed] [folds] [error_rates] [generation]`. It
needs the [dev] extra.
"""

import json
import os
import subprocess
import sys
import tempfile

from xorweave import load_code
from xorweave.hdl import SoftDecoder, to_verilog
from xorweave.hdl.synthesis.flows import max_frequency, measure
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim import Reference, awgn_error_rates

WIDTH = 8
SMALLEST = "nr-ldpc:bg=1,z=384,n=9216"
ITERATIONS = {SMALLEST: 10, "ccsds-c2": 10, "dvb-s2-ldpc:n=64800,rate=1/2": 25}
POINTS = [  # the code, iterations, Eb/N0 and words
    ("nr-ldpc:bg=1,z=384,k=8000,n=16000", 20, [1.25, 1.35], 2_000),
    ("dvb-s2-ldpc:n=16200,rate=3/4", 25, [2.5, 2.65], 10_000),
]
HEAVIEST = [
    "dvb-s2-ldpc:n=64800,rate=3/5",
    "nr-ldpc:bg=1,z=384",
    "ccsds-ar4ja:k=16384,rate=1/2",
    "ccsds-c2",
]


def design_of(core):
    return Sources({"top.v": to_verilog(core, "top").encode()}, "top")


def described(core):
    rate = core.code.message_length / core.pace.clocks(core.iterations)
    return f"P = {core.parallel}, {rate:.2f} bits a clock, {core.ram_bits:,} RAM bits"


def sizes():
    for name, iterations in ITERATIONS.items():
        core = SoftDecoder(load_code(name), width=WIDTH, iterations=iterations)
        size = measure(design_of(core), "xc7")
        print(f"{name}: {described(core)}; {size}; estimated {core.luts} LUTs", flush=True)


def speed():
    core = SoftDecoder(load_code(SMALLEST), width=WIDTH, lut=4)
    print(f"{SMALLEST}: {max_frequency(design_of(core))} MHz", flush=True)


def folds():
    """The sizes here are estimates."""
    for parallel in (4, 16, 48, 128, 384):
        core = SoftDecoder(load_code(SMALLEST), width=WIDTH, parallel=parallel)
        print(f"{described(core)}, {core.iteration_clocks} an iteration, about {core.luts} LUTs")


def error_rates():
    for name, iterations, decibels, words in POINTS:
        reference = Reference(load_code(name), iterations=iterations)
        for point in awgn_error_rates(reference, decibels, words=words):
            print(f"{name}: {point}", flush=True)


def generation():
    """All of `generate` with its defaults, for the heaviest member of each family."""
    for name in HEAVIEST:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "xorweave", "generate", name, "-o", folder, "--json"]
            child = subprocess.Popen(command, stdout=subprocess.PIPE)
            made = json.load(child.stdout)
            _, _, used = os.wait4(child.pid, 0)
        print(f"{name}: {used.ru_utime + used.ru_stime:.0f} CPU s, {used.ru_maxrss // 1024} MB")
        for check in made["checks"]:
            print(f"  {check['status']}: {check['detail']}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sizes, speed, folds, error_rates, generation)}
    for name in sys.argv[1:] or parts:
        parts[name]()
