"""Times the optimiser and the commands, on an idle machine.

`python tests/benchmarks/timing.py [PYTHON]`. With the interpreter of a venv that holds the first
release with its [synth] extra, the commands are timed there too. Each job starts with a cache that
holds only Verilator's runtime, unless it says otherwise.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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
README = f"generate {Path(__file__).parents[2] / 'docs/examples/hamming.txt'} -o out"
# A note in brackets changes the conditions. After a bar is what the first release runs instead.
COMMANDS = [
    f"{README} (empty cache, no Icarus)",
    README,
    "--help",
    "generate secded:k=64 -o ecc",
    "verify ecc --prove --cores encoder,decoder",
    "generate CRC-32 --width 512 --cores step -o crc",
    "verify crc --prove",
    "generate dvb-rs -o dvb",
    "generate dvb-rs -o dvb (again)",
    "verify dvb | verify dvb --sim verilator",
    "generate gsm-fire -o fire",
    "generate dvb-s2-bch:n=58320 --width 8 -o s2",
    "generate ieee-rs528 --width 16 --cores stream_encoder,stream_decoder --no-verify -o rs",
    "generate CRC-32 --cores crc --width 64 -o crc64",
    "generate CRC-32 --cores crc --width 640 -o crc640",
]


def timed(command, folder, **variables):
    """Seconds and peak megabytes as text, and what it printed."""
    start = time.perf_counter()
    child = subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    output = child.stdout.read().decode()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return f"{time.perf_counter() - start:.1f} s, {usage.ru_maxrss // 1024} MB", output


def without_icarus(folder):
    """A PATH with every program but Icarus."""
    folder.mkdir(exist_ok=True)
    for each in filter(Path.is_dir, map(Path, os.get_exec_path())):
        for program in each.iterdir():
            if program.name != "iverilog" and not os.path.lexists(folder / program.name):
                (folder / program.name).symlink_to(program)
    return str(folder)


def time_command(python, line, folder, cache):
    text, _, conditions = line.partition(" (")
    for kind in cache.glob("*/"):
        if "empty" in conditions or (kind.name != "verilator" and "again" not in conditions):
            shutil.rmtree(kind)
    variables = {"XORWEAVE_CACHE": str(cache)}
    variables |= {"PATH": without_icarus(folder / "bin")} if "no Icarus" in conditions else {}
    variables |= {} if python == sys.executable else {"PYTHONPATH": ""}
    command = [python, "-m", "xorweave", *text.split(), *["--json"] * (text != "--help")]
    cost, output = timed(command, folder, **variables)
    if text == "--help":
        return cost
    checks = json.loads(output)
    checks = checks["checks"] if isinstance(checks, dict) else checks
    if not checks:
        return cost
    return f"{cost}; {checks[-1]['module']} ({checks[-1]['method']}): {checks[-1]['detail'][:60]}"


def main(release=None):
    with tempfile.TemporaryDirectory() as name:
        ours, theirs, cache = (Path(name, each) for each in ("ours", "theirs", "cache"))
        ours.mkdir()
        theirs.mkdir()
        for matrix in NETWORKS:
            for lut in (4, 6):
                script = f"{_SETUP}\nreport({matrix}, {lut})"
                cost, result = timed([sys.executable, "-c", script], ours, XORWEAVE_CACHE="")
                print(f"network {matrix}, LUT{lut}: {result}; whole process {cost}", flush=True)
        for line in COMMANDS:
            now, _, before = line.partition(" | ")
            print(f"{now}\n  now: {time_command(sys.executable, now, ours, cache)}", flush=True)
            if release and "(" not in line:
                print(f"  was: {time_command(release, before or now, theirs, theirs / 'none')}")


if __name__ == "__main__":
    main(*sys.argv[1:])
