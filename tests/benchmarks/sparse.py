"""Time and peak memory of a sparse code, at DVB-S2's size and at ten times it.

    python tests/benchmarks/sparse.py [LENGTH...]

Each code has rate 1/2 and DVB's structure, with 3.5 ones for each bit, from a random table. It is
read from a plain alist. Each size runs in a process of its own, and each step adds to its peak.
"""

import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from xorweave import load_code
from xorweave.algebra.quasi_cyclic import from_addresses
from xorweave.codes.sparse_code import SparseCode
from xorweave.formats.matrices.export import export_matrix
from xorweave.formats.schema import Node
from xorweave.formats.stored import restore_code, store_code
from xorweave.sim import Reference

LENGTHS = (64_800, 648_000)
WORDS = 64


def write_alist(length, path):
    chance, groups = random.Random(0), length // 720
    table = [chance.sample(range(length // 2), 8 if at % 5 < 2 else 3) for at in range(groups)]
    Path(path).write_bytes(export_matrix(SparseCode(from_addresses(table, length, 360)), "alist"))


def timed(step, action):
    start = time.process_time()
    result = action()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"  {step}: {time.process_time() - start:.2f} s, {megabytes:.0f} MB", flush=True)
    return result


def measure(path):
    code = timed("load", lambda: load_code(path))
    reference = Reference(code)
    messages = np.random.default_rng(0).integers(0, 2, (WORDS, code.dimension), np.uint8)
    timed("first word", lambda: reference.encode(messages[0]))
    words = timed(f"{WORDS} more", lambda: reference.encode(messages))
    assert not reference.syndrome(words).any()
    text = timed("write the manifest's code", lambda: json.dumps(store_code(code)))
    again = timed("read it", lambda: restore_code(Node(json.loads(text))))
    assert again == code and code.circulants.size == 360
    print(f"  {code.checks.weight:,} ones, stored in {len(text):,} bytes")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", length, path]:
            write_alist(int(length), path)
        case ["measure", path]:
            measure(path)
        case lengths:
            for length in lengths or LENGTHS:
                print(f"n = {int(length):,}", flush=True)
                with tempfile.TemporaryDirectory() as folder:
                    path = f"{folder}/h.alist"
                    for step in (["write", str(length), path], ["measure", path]):
                        subprocess.run([sys.executable, __file__, *step], check=True)
