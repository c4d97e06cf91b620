"""Public scramblers and matrices that no preset covers, typed as their sources print them."""

import re

import numpy as np
import pytest

from support import run
from xorweave import load_code
from xorweave.sim import Reference

# IEEE 802.11ad at rate 13/16, with Z = 42: LDPC_matrix.m of jirimilos/802.11ad-phy-sim.
WIGIG = """
    29  30  0   8   33  22  17  4   27  28  20  27  24  23  NaN NaN ;
    37  31  18  23  11  21  6   20  32  9   12  29  10  0   13  NaN ;
    25  22  4   34  31  3   14  15  4   2   14  18  13  13  22  24  ;
"""
# dec/LDPC/AR4JA_4096_8192.qc of aff3ct/configuration_files.
AR4JA = """\
20 12 512

-1 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1 255 -1 -1 -1 -1 -1 -1 219 35
-1 -1 -1 -1 -1 -1 -1 -1 219 -1 -1 -1 -1 -1 -1 -1 5 -1 -1 424
-1 -1 -1 -1 -1 -1 -1 -1 -1 22 -1 -1 -1 -1 -1 -1 478 64 -1 -1
-1 -1 -1 -1 -1 -1 -1 -1 -1 -1 172 -1 -1 -1 -1 -1 -1 146 248 -1
-1 -1 -1 431 -1 279 -1 -1 -1 -1 -1 -1 343 -1 -1 -1 -1 13 466 505
341 -1 -1 -1 -1 -1 115 -1 -1 -1 -1 -1 -1 481 -1 -1 234 -1 116 77
-1 333 -1 -1 -1 -1 -1 116 -1 -1 -1 -1 -1 -1 253 -1 353 480 -1 170
-1 -1 212 -1 230 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1 354 55 14 436 -1
-1 27 -1 -1 -1 270 168 -1 -1 -1 -1 -1 -1 -1 259 317 -1 173 -1 -1
-1 -1 74 -1 -1 -1 8 105 -1 -1 -1 -1 488 -1 -1 382 -1 -1 114 -1
-1 -1 -1 333 282 -1 -1 257 -1 -1 -1 -1 169 51 -1 -1 -1 -1 -1 507
504 -1 -1 -1 262 187 -1 -1 -1 -1 -1 -1 -1 204 474 -1 497 -1 -1 -1

1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 0 0 0 0
"""


def sent(code, count, *flags):
    return run("encode", code, "--additive", *flags, "--hex", "00" * count).stdout.strip()


def passes_every_check(word, rows, size):
    """Whether the blocks of a word, each rotated by its shift, sum to zero in every row."""
    blocks = np.reshape(word, (-1, size)).astype(int)
    for row in rows:
        shifts = [(at, int(cell)) for at, cell in enumerate(row.split()) if cell.isdigit()]
        if (sum(np.roll(blocks[at], -shift) for at, shift in shifts) % 2).any():
            return False
    return True


@pytest.mark.parametrize(
    "keys", ["g=x^15+x+1,init=0x0001,form=fibonacci", "starts=0x1, 0x80, 0x0, 0x60, 0x0, 0x28"]
)
def test_a_cd_rom_s_sectors(keys):
    """ECMA-130's annex B, as several public tests quote it."""
    assert sent(f"lfsr:{keys}", 16) == "018000600028001e80086006a802fe81"


def test_ccsds_telecommands():
    """CCSDS 231.0-B, as public tests quote it. The warning leads from its polynomial to a form."""
    name, due = "lfsr:g=x^8+x^6+x^4+x^3+x^2+x+1", "ff399e5a68e906f5"
    form = re.search(rf"{due}  (form=\w+)", run("info", name).stderr)[1]
    assert sent(f"{name},{form}", 8, "--msb-first-bytes") == due
    assert sent("lfsr:starts=0xFF, 0x39, 0x9E, 0x5A, 0x68", 8) == due


def test_d_star_s_slow_data():
    """The three bytes that public D-STAR decoders XOR with each frame."""
    assert sent("lfsr:g=x^7+x^4+1", 3) == "704f93"
    assert load_code("lfsr:starts=0x70, 0x4F, 0x93") == load_code("lfsr:g=x^7+x^4+1")


def test_ieee_802_11ad(tmp_path):
    (tmp_path / "h.m").write_text(f"base = ...\n  [...{WIGIG}  ];\n")
    code = load_code(tmp_path / "h.m", lift=42)
    assert (code.length, code.dimension) == (672, 672 * 13 // 16)
    word = Reference(code).encode(np.random.default_rng(1).integers(0, 2, code.dimension))
    assert word.any() and passes_every_check(word, WIGIG.strip().splitlines(), 42)


@pytest.mark.slow
def test_aff3ct_s_ar4ja(tmp_path):
    (tmp_path / "h.qc").write_text(AR4JA)
    code = load_code(tmp_path / "h.qc")
    assert (code.dimension, code.wire_length) == (4096, 8192)
    assert code.wire.unsent == tuple(range(8192, 10240))
