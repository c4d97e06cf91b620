"""Times the optimiser and the commands.

Run `python tests/benchmarks/timing.py` on an idle machine.
"""

import os
import subprocess
import sys
import tempfile
import time

_SETUP = """
import time, numpy as np
from xorweave import load_code
from xorweave.algebra.lfsr import step_matrix
from xorweave.networks.optimiser import optimise
def crc(width):
    return step_matrix(load_code("CRC-32").polynomial, width, 32).T
def sparse(weight):
    return np.random.RandomState(0).rand(384, 2048).argsort(0) < weight
def report(matrix, lut):
    start = time.perf_counter()
    luts = optimise(matrix, lut=lut).lut_count
    print(f"{luts} LUTs, {time.perf_counter() - start:.1f} s", end="")
"""
NETWORKS = ["crc(64)", "crc(512)", "sparse(4)"]
COMMANDS = [
    "--help",
    "generate secded:k=64 -o ecc",
    "verify ecc --prove --cores encoder,decoder",
    "generate CRC-32 --width 512 --cores step -o crc",
    "verify crc --prove",
    "generate dvb-rs -o dvb",
    "generate dvb-s2-bch:n=58320 -o s2",
]


def timed(arguments, folder):
    """Seconds, peak megabytes, and what it printed."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss // 1024, output.decode()


def main():
    with tempfile.TemporaryDirectory() as folder:
        for matrix in NETWORKS:
            for lut in (4, 6):
                script = f"{_SETUP}\nreport({matrix}, {lut})"
                seconds, megabytes, result = timed(["-c", script], folder)
                print(
                    f"network {matrix}, LUT{lut}: {result}; "
                    f"whole process {seconds:.1f} s, {megabytes} MB",
                    flush=True,
                )
        for command in COMMANDS:
            seconds, megabytes, _ = timed(["-m", "xorweave", *command.split()], folder)
            print(f"xorweave {command}: {seconds:.2f} s, {megabytes} MB", flush=True)


if __name__ == "__main__":
    main()
