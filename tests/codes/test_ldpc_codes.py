"""The LDPC presets, quasi-cyclic structure, the soft reference and its commands."""

import json
from itertools import pairwise
from math import erfc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom
from sum_product import frame_errors

from support import ROOT, run, run_json, sample
from xorweave import LinearCode, load_code
from xorweave.algebra.quasi_cyclic import QuasiCyclic, girth
from xorweave.algebra.sparse_matrix import SparseMatrix
from xorweave.common.errors import InputError
from xorweave.sim.checking.error_rates import awgn_error_rates
from xorweave.sim.reference import Reference

PUBLISHED = json.loads((ROOT / "tests/data/ldpc.json").read_text())
WIFI, CCSDS = "wifi-ldpc:n=648,rate=5/6", "ccsds-ldpc:n=128"
seeded = settings(max_examples=40, deadline=None, derandomize=True)


def each(section):
    return pytest.mark.parametrize("entry", PUBLISHED[section], ids=lambda entry: entry["code"])


def bits(digits):
    return np.unpackbits(np.frombuffer(bytes.fromhex(digits), np.uint8))


def published_rate(name, decibels):
    curves = (x for x in PUBLISHED["curves"] if (x["code"], x["rule"]) == (name, "SPA"))
    curve = next(curves)
    return curve["iterations"], {point[0]: point[1] for point in curve["points"]}[decibels]


@each("codes")
def test_the_presets_have_their_published_shapes(entry):
    code = load_code(entry["code"])
    assert (code.dimension, code.circulants.size) == (entry["k"], entry["z"])
    assert code.parity_check.sum() == entry["ones"]
    assert (girth(code.checks, code.circulants) == 4) == entry["has_4_cycles"]


@each("codewords")
def test_published_codewords(entry):
    code, word = load_code(entry["code"]), bits(entry["hex"])
    assert Reference(code).encode(word[: code.dimension]).tolist() == word.tolist()


@each("generators")
def test_published_generators(entry):
    code = load_code(entry["code"])
    rows = code.parity_part[:: code.circulants.size]
    assert rows.tolist() == [bits(row).tolist() for row in entry["first_rows"]]


def test_structure_is_found_in_plain_files(tmp_path):
    run("info", CCSDS, "--export", "alist", "-o", tmp_path / "h.alist")
    assert load_code(tmp_path / "h.alist").circulants.base()[0][:2] == [[0, 7], [2]]
    facts = run_json("info", tmp_path / "h.alist", "--effort", "0")
    assert (facts["lift"], facts["girth"]) == (16, 6)
    assert (facts["column_degrees"], facts["row_degrees"]) == ({"3": 64, "5": 64}, {"8": 64})
    (tmp_path / "base.txt").write_text("0 2 -1\n1 -1 4\n")
    assert load_code(tmp_path / "base.txt", lift=6).circulants.base() == [
        [[0], [2], []],
        [[1], [], [4]],
    ]


def test_the_sample_is_the_preset():
    assert load_code(sample("CCSDS_N128_K64.alist")).circulants == load_code(CCSDS).circulants


def shortest_cycle(matrix):
    """For each edge, the shortest way round without it."""
    rows, columns = matrix.shape
    graph = np.block([[np.zeros((rows, rows)), matrix], [matrix.T, np.zeros((columns, columns))]])
    lengths = []
    for a, b in np.argwhere(np.triu(graph)):
        without = graph.copy()
        without[a, b] = without[b, a] = 0
        power = np.eye(len(graph))
        for steps in range(1, len(graph)):
            power = np.minimum(1, power @ without)
            lengths += [steps + 1] * int(power[a, b])
    return min(lengths, default=None)


@seeded
@given(st.integers(1, 4), st.integers(0, 10**6))
def test_blocks_and_girth(size, seed):
    chosen = np.random.default_rng(seed).random((3, 4, size)) < 0.6 / size
    layers = tuple(tuple(map(tuple, np.argwhere(layer).tolist())) for layer in chosen)
    matrix = QuasiCyclic(size, 4, layers).expanded()
    found = QuasiCyclic.of(SparseMatrix.of(matrix.dense()))
    assert found.size == size and found.layers == layers
    assert (
        girth(matrix, QuasiCyclic(size, 4, layers))
        == girth(matrix)
        == shortest_cycle(matrix.dense())
    )


def by_the_manual(matrix, values, iterations):
    """The arithmetic of docs/ldpc.md with 5 bits, one check at a time."""
    totals, replies = list(values), {}
    for used in range(iterations + 1):
        word = [int(total < 0) for total in totals]
        failed = bool((matrix @ word % 2).any())
        if not failed or used == iterations:
            break
        for index, row in enumerate(matrix):
            incoming = {at: totals[at] - replies.get((index, at), 0) for at in np.flatnonzero(row)}
            for at, own in incoming.items():
                others = [value for place, value in incoming.items() if place != at]
                least = min([15, *map(abs, others)])
                sign = (-1) ** sum(value < 0 for value in others)
                replies[index, at] = sign * (least - (least > 1))
                totals[at] = own + replies[index, at]
    return word, used, failed


@seeded
@given(st.integers(0, 10**6))
def test_the_reference_follows_the_manual(seed):
    random = np.random.default_rng(seed)
    shifts = random.integers(-1, 3, (3, 7)).tolist()
    layers = tuple(tuple((at, x) for at, x in enumerate(row) if x >= 0) for row in shifts)
    matrix = QuasiCyclic(3, 7, layers).expanded().dense()
    values = random.normal(6, 8, (4, 21)).round().clip(-16, 15).astype(int)
    decoded = Reference(LinearCode(parity_check=matrix), iterations=4).decode_soft(values)
    found = zip(decoded.codeword.tolist(), decoded.iterations, decoded.failed, strict=True)
    assert list(found) == [by_the_manual(matrix, word.tolist(), 4) for word in values]


@pytest.mark.parametrize(("name", "decibels"), [(WIFI, 3.5), (CCSDS, 2.5)])
def test_sum_product_agrees_with_the_published_curve(name, decibels):
    """About 100 errors on either side, so 40 % is three deviations."""
    code, (iterations, rate) = load_code(name), published_rate(name, decibels)
    errors = frame_errors(code.parity_check, code.dimension, decibels, iterations, 1200)
    assert errors / 1200 == pytest.approx(rate, rel=0.4)


@pytest.mark.parametrize(("name", "decibels"), [(WIFI, 3.5), (CCSDS, 2.5)])
def test_fixed_point_is_within_a_quarter_decibel_of_sum_product(name, decibels):
    code = load_code(name)
    here, worse = awgn_error_rates(Reference(code), [decibels + 0.25, decibels - 0.25], words=1500)
    floating = frame_errors(code.parity_check, code.dimension, decibels, 10, 1500) / 1500
    assert here.fer < floating < worse.fer


def test_hard_decisions_meet_the_exact_rate():
    """A perfect code fails whenever two bits do."""
    flags = "--channel awgn --from 3 --to 5 --points 2 --words 20000"
    for point in run_json("ber", "hamming:m=3", *flags.split()):
        flipped = erfc((4 / 7 * 10 ** (point["ebn0_db"] / 10)) ** 0.5) / 2
        margin = point["fer_high"] - point["fer_low"]  # four deviations
        assert point["fer"] == pytest.approx(binom.sf(1, 7, flipped), abs=margin)
        assert point["ber_low"] < point["ber"] < point["ber_high"] and point["ber"] < point["fer"]


def test_the_soft_curve_is_plotted(tmp_path):
    flags = "--channel awgn --from 1 --to 9 --points 3 --words 300"
    curve = run_json("ber", CCSDS, *flags.split(), "-o", tmp_path / "fer.svg")
    assert all(
        a["fer"] >= b["fer"] and a["iterations"] > b["iterations"] for a, b in pairwise(curve)
    )
    assert curve[0]["fer"] > 0.5 and curve[-1]["fer"] == 0 < curve[-1]["ber_high"]
    assert "Eb/N0" in (tmp_path / "fer.svg").read_text()


def test_decode_takes_soft_values():
    word = bits(PUBLISHED["codewords"][1]["hex"])
    values = np.where(word, -8, 8)
    values[[3, 40, 100]] //= -4
    text = ",".join(map(str, values))
    (result,) = run_json("decode", CCSDS, "--soft", stdin=text)
    assert result["codeword"] == word.tolist()
    assert (result["errors"], result["iterations"]) == ([3, 40, 100], 1)
    assert "corrected" in run("decode", CCSDS, "--iterations", "2", "--", *values).stdout
    noise = " ".join(map(str, np.random.default_rng(0).integers(-9, 9, 128)))
    assert "uncorrectable" in run("decode", CCSDS, "--soft", stdin=noise, status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("info wifi-ldpc:n=650,rate=1/2", "n=648, 1296 or 1944"),
        ("info wifi-ldpc:n=648", "needs rate="),
        ("info ccsds-ldpc:n=64", "n=128, 256 or 512"),
        ("decode hamming:m=3 --soft 1,2,3", "3 soft values, but 7"),
        ("decode hamming:m=3 --soft --correct 1 1", "excludes --correct"),
        ("decode hamming:m=3 --llr-bits 2 1", "--llr-bits"),
        ("decode rs:n=7,k=5 --soft 1,1,1,1,1,1,1", "binary"),
        ("decode CRC-32 --soft --text a", "linear code"),
        ("ber hamming:m=3 --iterations 3", "--channel awgn"),
        ("ber hamming:m=3 --to 4", "--channel awgn"),
        ("ber hamming:m=3 --channel awgn --to nan", "finite"),
        ("ber golay:n=11 --channel awgn", "GF(2^m)"),
    ],
)
def test_refusals(arguments, reason):
    assert reason in run(*arguments.split(), status=2).stderr


@pytest.mark.parametrize("values", [[1] * 6, [0.5] * 7, [16] * 7, ["1"] * 7, [[1] * 7, [1]]])
def test_the_reference_refuses_other_values(values):
    with pytest.raises(InputError, match="soft values"):
        Reference(load_code("hamming:m=3")).decode_soft(values)
