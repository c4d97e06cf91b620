"""Large inputs load, and those past a limit are refused, under a cap on memory and time."""

import io
import os
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
import scipy.io

from xorweave import LinearCode, codes, load_code
from xorweave.algebra.sparse_matrix import SparseMatrix
from xorweave.codes.sparse_code import SparseCode
from xorweave.common.errors import TooLargeError
from xorweave.common.text import MAX_FILE_BYTES
from xorweave.formats import export_matrix
from xorweave.sim import Reference

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (40, 40))
from xorweave import XorweaveError, load_code
for name in sys.argv[1:]:
    try:
        print("loaded", load_code(name, lift=60000 if "lift" in name else None))
    except XorweaveError as error:
        print(ascii(str(error)))
"""


def capped(folder, files, names=()):
    """What loading each file or name ends in."""
    if sys.platform != "linux":
        pytest.skip("the caps need Linux")
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    command = [sys.executable, "-c", CAPPED, *files, *names]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return dict(zip([*files, *names], done.stdout.splitlines(), strict=True))


def npy_claiming(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return file.getvalue()


def mat_claiming(rows, columns, size=None):
    file = io.BytesIO()
    scipy.io.savemat(file, {"H": np.ones((2, 3))})
    head, body = file.getvalue()[:128], file.getvalue()[128:]
    body = body.replace(struct.pack("<4i", 5, 8, 2, 3), struct.pack("<4i", 5, 8, rows, columns))
    body = zlib.compress(body[:4] + struct.pack("<I", size or len(body) - 8) + body[8:])
    return head + struct.pack("<II", 15, len(body)) + body


def test_small_inputs_that_claim_huge_sizes(tmp_path):
    market = "%%MatrixMarket matrix {} integer general\n{}\n"
    files = {
        "sizes.alist": "999999999 999999999\n3 6\n3 3 3\n",
        "weights.alist": "3 1\n999999999 3\n999999999 1 1\n3\n",
        "short.alist": "65535 65535\n3 6\n3 3 3\n",
        "sizes.mtx": market.format("coordinate", "999999999 999999999 1"),
        "count.mtx": market.format("coordinate", "9 9 999999999999"),
        "array.mtx": market.format("array", "60000 60000"),
        "sizes.npy": npy_claiming((60000, 60000)),
        "short.npy": npy_claiming((8000, 8000)),
        "sizes.mat": mat_claiming(60000, 60000),
        "unpacked.mat": mat_claiming(2, 3, 1 << 31),
        "masks.txt": "999999'h1\n",
        "wide masks.txt": "65535'h1\n" * 2000,
        "sage.txt": "matrix(GF(2), 999999, 999999, [1])",
        "field.txt": "matrix(GF(999999^99), [[1, 1]])",
        "lift.txt": "0 1 5 " * 6 + "\n",
        "exponent.txt": "1e99 1 1\n",
        "lines.txt": "1\n" * 5_000_000,
        "rows.json": "[" + "[]," * 5_000_000 + "[]]",
        "nested.json": "[" * 100_000,
        "large.txt": bytes(MAX_FILE_BYTES + 1),
    }
    names = [
        "hamming:m=99",
        "hamming:m=16,q=65536",
        "rm:r=9,m=40",
        "repetition:n=999999999",
        "bch:n=65535,t=30000",
        "rs:n=65535,k=3",
        "cyclic:n=999999999,g=0x13",
        "cyclic:n=65535,h=x+1",
        "cyclic:n=65535,g=x^60000+1",
        "secded:k=999999999",
        "fire:b=99999",
        "crc:width=999999999,poly=1",
        "parity:k=8,q=999999999989",
    ]
    for name, outcome in capped(tmp_path, files, names).items():
        assert not outcome.startswith("loaded"), name


@pytest.mark.slow
def test_long_runs_of_one_piece_take_linear_time(tmp_path):
    pieces = [*' \r1,;[]({"-.a=#&G_|', "1 ", "1,", "[]", "(1,", "/*", "\\begin{", "\\\\[", "H="]
    frames = [("1 0 1\n1", "\n1 1 1"), ("H = [1", "1]x"), ("", "x\\begin{matrix}1\\end{matrix}")]
    texts = [start + piece * 200_000 + end for piece in pieces for start, end in frames]
    capped(tmp_path, {f"{index}.txt": text for index, text in enumerate(texts)})


@pytest.mark.slow
@pytest.mark.parametrize("staircase", [True, False])
def test_sparse_32400_by_64800(staircase, tmp_path):
    """Each has full rank by its making, until its last row becomes the sum of two others."""
    m, chance = 32400, np.random.default_rng(0)
    if staircase:
        rows = [
            {*left, m + i, m + max(0, i - 1)}
            for i, left in enumerate(chance.integers(0, m, (m, 5)).tolist())
        ]
    else:  # three ones in each column; a dependency is then very unlikely
        rows = list(map(set, chance.permutation(np.arange(2 * m).repeat(3)).reshape(m, 6).tolist()))
    rows[-1] = rows[0] ^ rows[1]
    checks = SparseMatrix(tuple(tuple(sorted(row)) for row in rows), 2 * m)
    (tmp_path / "h.alist").write_bytes(export_matrix(SparseCode(checks), "alist"))
    code = load_code(tmp_path / "h.alist")
    assert (code.length, code.dimension) == (2 * m, m + 1)
    word = chance.integers(0, 2, 2 * m).tolist()
    assert Reference(code).syndrome(word).tolist() == [
        sum(word[i] for i in row) % 2 for row in rows
    ]
    message = chance.integers(0, 2, code.dimension)
    word = Reference(code).encode(message)
    assert np.array_equal(word[list(code.message_positions)], message)
    assert not any(word[list(row)].sum() % 2 for row in rows)


@pytest.mark.parametrize(
    ("name", "positions"),
    [
        ("hamming:m=16", [40000]),
        ("bch:n=65535,t=12", list(range(0, 65535, 5957))),
        pytest.param("cyclic:n=65535,g=0x1002d", [65534], marks=pytest.mark.slow),
        pytest.param("fire:b=16,n=65535", [100, 107, 115], marks=pytest.mark.slow),
    ],
)
def test_the_longest_codes(name, positions):
    code = load_code(name)
    reference, message = Reference(code), np.random.default_rng(0).integers(0, 2, code.dimension)
    word = reference.encode(message)
    word[positions] ^= 1
    result = reference.decode(word)
    assert result.errors == positions and np.array_equal(result.message, message)


def test_elimination_that_would_take_hours_is_refused():
    dense = np.random.default_rng(0).integers(0, 256, (2000, 4000), np.uint8)
    with pytest.raises(TooLargeError, match="elimination"):
        LinearCode(parity_check=dense, field=256)
    dense[:, :2000] = np.eye(2000)
    assert codes.singleton_bound(LinearCode(parity_check=dense, field=256)) == 2001
