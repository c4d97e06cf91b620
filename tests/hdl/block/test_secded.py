import hashlib

import numpy as np
import pytest

from support import port, run, run_json
from xorweave.codes import secded
from xorweave.sim import Reference


@pytest.mark.slow
def test_the_matrices_never_change():
    """Users' memories hold data that was written with these."""
    assert [hex(port(row)) for row in secded(64).parity_check] == [
        "0x11f071111112cb2cb",
        "0x22f0b222222555555",
        "0x44f0d4444449a69a6",
        "0x88f0e888888e38e38",
        "0x10f17000f0ff00003f",
        "0x20f2b00f0f0f000fc0",
        "0x40f4d0f00ff003f000",
        "0x80f8e0fff000fc0000",
    ]
    every = hashlib.sha256()
    for k in range(1, 2049):
        matrix = secded(k).parity_check
        every.update(matrix.tobytes())
        checks = len(matrix)
        assert (matrix.sum(0) % 2 == 1).all() and 2 ** (checks - 2) < k + checks - 1
        assert len(np.unique((1 << np.arange(checks)) @ matrix)) == k + checks
    assert every.hexdigest() == "de94f85c857f395aec898b5562d254eeda6f8dee989a3b6ba56933f275fbba16"


def test_the_classic_layout_numbers_its_errors():
    words = ["0" * at + "1" + "0" * (12 - at) for at in range(13)]
    syndromes = run("syndrome", "secded:k=8,layout=hamming", *words).stdout.split()
    assert syndromes == [f"{place % 13:04b}1" for place in range(1, 14)]
    assert run_json("info", "secded:k=8,layout=hamming")["message_positions"] == [
        2,
        4,
        5,
        6,
        8,
        9,
        10,
        11,
    ]


@pytest.mark.parametrize("k", [8, 32, 57, 64])
def test_an_automatic_mask_flags_both_stuck_words(k):
    n = secded(k).length
    results = run_json("decode", f"secded:k={k}", "--invert", "auto", "0" * n, "1" * n, status=1)
    assert [result["status"] for result in results] == ["uncorrectable"] * 2


@pytest.mark.parametrize("mask", ["0xa00", "01010", "0000000001010"])
def test_three_ways_to_write_one_mask(mask):
    plain = Reference(secded(8)).encode([1] * 8)
    (inverted,) = run_json("encode", "secded:k=8", "--invert", mask, "11111111")
    assert np.flatnonzero(plain != inverted).tolist() == [9, 11]
