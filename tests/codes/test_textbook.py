"""Values that textbooks work out by hand."""

from math import comb

import numpy as np
import pytest

from support import matrix, word
from xorweave import CyclicCode, LinearCode, codes, load_code
from xorweave.algebra import factor_unity
from xorweave.sim import Reference


def decoded(code, text, **options):
    erased = [symbol == "?" for symbol in text]
    result = Reference(code, **options).decode(word(text.replace("?", "0")), erased)
    return "".join(map(str, result.codeword)), result.status


def distance(code):
    return codes.minimum_distance(code).exact


def weights(code):
    return {i: count for i, count in enumerate(codes.weight_distribution(code)) if i and count}


def test_hamming_7_4():
    code = LinearCode(
        generator=matrix("1000011 0100101 0010110 0001111"),
        parity_check=matrix("0111100 1011010 1101001"),
    )
    assert distance(code) == 3 and codes.is_perfect(code)
    assert Reference(code).encode(word("1010")).tolist() == word("1010101")
    assert Reference(code).syndrome(word("1001001")).tolist() == word("101")
    assert decoded(code, "1001001") == ("1101001", "corrected")
    dual = codes.dual(code)
    assert (dual.length, dual.dimension, distance(dual)) == (7, 3, 4)
    assert codes.is_self_orthogonal(dual) and not codes.is_self_dual(dual)
    assert codes.coset_weights(dual) == [1, 7, 7, 1]


def test_standard_array_and_ties():
    code = LinearCode(generator=matrix("1010 1101"), parity_check=matrix("1011 0101"))
    reference = Reference(code, complete=True)
    assert np.array_equal(reference.standard_array()[0], matrix("0000 1010 1101 0111"))
    syndromes, leaders = reference.syndrome_table()
    assert np.array_equal(leaders, matrix("0000 0001 0010 0100"))
    assert np.array_equal(syndromes, matrix("00 11 10 01"))
    assert decoded(code, "1111", complete=True) == ("1101", "corrected")
    assert decoded(code, "1111", incomplete=True) == ("1111", "uncorrectable")


def test_ternary_10_5():
    rows = matrix("1000002211 0100020121 0010021012 0001021201 0000122110")
    code = LinearCode(generator=rows, field=3)
    assert Reference(code).encode(word("12020")).tolist() == word("1202021222")
    assert distance(code) == 5
    assert weights(code) == {5: 72, 6: 60, 8: 90, 9: 20}
    assert decoded(code, "1022012100") == ("1021002100", "corrected")


def test_orthogonal_checks():
    code = LinearCode(generator=matrix("10011011 01010100 00101100"))
    assert distance(code) == 3
    checks = codes.orthogonal_checks(code, 0)
    assert sorted(checks.tolist()) == matrix("10000001 10000010 10101000 11010000").tolist()
    assert (np.array(sorted(checks.tolist())) @ word("11110000") % 2).tolist() == [1, 1, 0, 1]
    assert decoded(code, "11110000", complete=True) == ("01111000", "corrected")


def test_error_with_erasure():
    code = LinearCode(parity_check=matrix("0111000 1110100 1100010 1010001"))
    assert distance(code) == 4
    assert decoded(code, "11?1010") == ("1011010", "corrected")


def test_9_5_code():
    code = LinearCode(parity_check=matrix("010011000 011100100 111100010 111010001"))
    assert distance(code) == 3
    assert Reference(code).syndrome(word("000110011")).any()
    assert decoded(code, "110101101") == ("111101101", "corrected")
    codewords = Reference(code).encode(np.array(list(np.ndindex(*[2] * 5))))
    assert sorted(codes.hamming_distance(each, [1] * 9) for each in codewords)[:4] == [2, 2, 2, 3]
    assert decoded(code, "111111111", incomplete=True)[1] == "uncorrectable"


def test_ternary_erasure():
    code = LinearCode(parity_check=matrix("21201000 11020100 20110010 02120001"), field=3)
    assert distance(code) == 4
    assert decoded(code, "100?0020") == ("11020020", "corrected")


def test_golay_from_its_bordered_matrix():
    rotations = [[1, *np.roll(word("11011100010"), -shift)] for shift in range(11)]
    code = LinearCode(generator=np.hstack([np.eye(12), [[0] + [1] * 11, *rotations]]))
    assert codes.is_self_dual(code)
    assert weights(code) == weights(codes.golay()) == {8: 759, 12: 2576, 16: 759, 24: 1}
    order, _ = codes.find_equivalence(code, codes.golay())
    assert codes.same_codewords(codes.permute(code, order), codes.golay())


def test_the_other_golay_codes():
    assert [distance(codes.golay(n)) for n in (23, 11, 12)] == [7, 5, 6]
    assert [codes.is_perfect(codes.golay(n)) for n in (23, 24, 11, 12)] == [True, False] * 2
    assert weights(codes.golay(12)) == {6: 264, 9: 440, 12: 24}
    assert [codes.covering_radius(codes.golay(n)) for n in (23, 24, 11, 12)] == [3, 4, 2, 3]


def test_hamming_15_11():
    counts = [35, 105, 168, 280, 435, 435, 280, 168, 105, 35]
    assert codes.weight_distribution(codes.hamming(4)) == [1, 0, 0, *counts, 0, 0, 1]
    syndromes = Reference(load_code("hamming:m=4,order=counting")).syndrome(np.eye(15))
    assert (syndromes @ [8, 4, 2, 1]).tolist() == list(range(1, 16))


@pytest.mark.parametrize("m", [2, 3, 5, 8])
def test_hamming_weight_enumerator(m):
    n = 2**m - 1
    signs = [(-1) ** ((i + 1) // 2) for i in range(n + 1)]
    expected = [(comb(n, i) + n * signs[i] * comb(n // 2, i // 2)) >> m for i in range(n + 1)]
    assert codes.weight_distribution(codes.hamming(m)) == expected


def test_non_systematic_cyclic_code():
    """The book writes the constant term first, which mirrors words and matrices."""
    code = load_code("cyclic:n=7,g=x^4+x^3+x^2+1", systematic=False)
    assert str(code.parity_polynomial) == "x^3 + x^2 + 1"
    assert np.array_equal(np.flip(code.generator), matrix("1011100 0101110 0010111"))
    assert np.array_equal(np.flip(code.parity_band), matrix("1101000 0110100 0011010 0001101"))
    assert Reference(code).encode(word("101")).tolist()[::-1] == word("1001011")
    assert str(codes.dual(code).polynomial) == "x^3 + x + 1"


def test_cyclic_codes_of_lengths_15_and_25():
    assert [factor.degree for factor, _ in factor_unity(15)] == [1, 2, 4, 4, 4]
    assert [factor.degree for factor, _ in factor_unity(25)] == [1, 4, 20]
    assert codes.cyclic_dimensions(15) == list(range(1, 16))
    assert codes.cyclic_dimensions(25) == [1, 4, 5, 20, 21, 24, 25]


@pytest.mark.parametrize(
    ("name", "t"), [("repetition:n=3", 1), ("repetition:n=9", 4), ("hamming:m=3", 1)]
)
@pytest.mark.parametrize("p", [0, 1e-9, 0.01, 0.5, 1])
def test_failure_is_more_than_t_errors(name, t, p):
    code = load_code(name)
    n = code.length
    expected = sum(comb(n, i) * p**i * (1 - p) ** (n - i) for i in range(t + 1, n + 1))
    assert codes.decoding_error_probability(code, p) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(("r", "m"), [(1, 2), (1, 3), (2, 4), (1, 5), (2, 5), (3, 5), (2, 6)])
def test_reed_muller(r, m):
    code = codes.reed_muller(r, m)
    halves = codes.reed_muller(r, m - 1), codes.reed_muller(r - 1, m - 1)
    assert codes.same_codewords(code, codes.plotkin_sum(*halves))
    assert code.dimension == sum(comb(m, j) for j in range(r + 1))
    shuffled = codes.permute(code, np.random.default_rng(0).permutation(2**m))
    assert distance(code) == distance(shuffled) == 2 ** (m - r)


@pytest.mark.parametrize(("q", "m"), [(2, 4), (3, 2), (3, 3), (4, 3), (5, 2), (8, 2), (9, 2)])
def test_hamming_and_simplex_over_any_field(q, m):
    code, n = codes.hamming(m, q), (q**m - 1) // (q - 1)
    assert (code.length, code.dimension, distance(code)) == (n, n - m, 3)
    assert codes.is_perfect(code)
    assert codes.same_codewords(codes.simplex(m, q), codes.dual(code))
    assert weights(codes.simplex(m, q)) == {q ** (m - 1): q**m - 1}


@pytest.mark.parametrize("m", [2, 3, 6])
def test_biorthogonal(m):
    code = codes.biorthogonal(m)
    assert (code.length, code.dimension, distance(code)) == (2**m, m + 1, 2 ** (m - 1))
    assert codes.same_codewords(code, codes.dual(codes.extended_hamming(m)))


@pytest.mark.parametrize("q", [2, 3, 4])
def test_parity_and_repetition(q):
    assert distance(codes.single_parity(6, q)) == 2
    assert distance(codes.repetition(6, q)) == 6
    bare = LinearCode(parity_check=codes.interleaved_parity(9, 4, q).parity_check, field=q)
    assert (bare.length, codes.longest_burst_detected(bare)) == (13, 4)


@pytest.mark.parametrize(("b", "n", "k"), [(2, 21, 15), (3, 35, 27), (4, 105, 94), (5, 279, 265)])
def test_fire_codes(b, n, k):
    code = codes.fire(b)
    assert (code.length, code.dimension) == (n, k)
    assert codes.longest_burst_corrected(code) >= b


@pytest.mark.parametrize(
    ("n", "g", "b"), [(7, 0o35, 2), (15, 0o171, 3), (15, 0o721, 4), (31, 0o161, 2)]
)
def test_best_burst_correcting_cyclic_codes(n, g, b):
    assert codes.longest_burst_corrected(CyclicCode(n, g)) == b
