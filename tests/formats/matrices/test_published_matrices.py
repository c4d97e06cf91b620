"""Matrices as authors publish them: the parity block, index lists, labels and variable names."""

import json

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from support import matrix, run
from xorweave import LinearCode, XorweaveError, codes, load_code
from xorweave.formats.matrices.reader import Reading, read_code

A = "1101\n1011\n0111\n"
H = matrix("1101100 1011010 0111001")
COLUMNS = "1 2\n1 3\n2 3\n1 2 3\n1\n2\n3\n"


def read(text, **options):
    return read_code(text.encode(), Reading(**options))


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


def test_the_parity_block():
    assert run("encode", "-", "--parity-block", "1000", stdin=A).stdout == "1000110\n"
    flags = ["--parity-block", "--generator"]
    assert run("encode", "-", *flags, "1000", stdin="110\n101\n011\n111\n").stdout == "1000110\n"
    # Over GF(3), H = [A, I] makes each check the negative of its sum.
    ternary = run("encode", "-", "--parity-block", "--field", 3, "10", stdin="1 1\n1 2\n")
    assert ternary.stdout == "1022\n"
    assert read("0xb\n0xd\n0xe\n", parity_block=True, columns=4) == LinearCode(parity_check=H)
    assert read("1 2 4\n1 3 4\n2 3 4\n", parity_block=True, index_lists="rows").length == 7


@pytest.mark.parametrize(
    ("text", "generator"),
    [
        (A, False),
        ("00001111111\n01110001111\n10110110011\n11011010101\n", False),
        ("A = [1 1 0 1 1; 0 1 1 1 0; 0 1 1 0 1]", False),
        ("110\n011\n111\n", True),
    ],
)
def test_a_likely_parity_block_is_warned_of(text, generator, caplog):
    read(text, generator=generator)
    assert ["--parity-block" in each for each in warnings(caplog)] == [True]


@pytest.mark.parametrize(
    ("text", "generator"), [("110\n011\n111\n", False), ("110\n101\n011\n111\n001\n", True)]
)
def test_a_parity_block_that_gives_no_code_is_named(text, generator):
    with pytest.raises(XorweaveError, match="--parity-block"):
        read(text, generator=generator)


@pytest.mark.parametrize(
    "checks",
    [
        H,
        matrix("1100 0110 0011"),
        matrix("1101000 0110100 0011010 0001101 1000110 0100011 1010001"),
        codes.extended_hamming(3).parity_check,
        codes.reed_muller(1, 4).parity_check,
        codes.golay(24).parity_check,
        codes.secded(16).parity_check,
        load_code("cyclic:n=15,g=0x1d1").parity_band,
    ],
)
def test_a_whole_matrix_is_not(checks, caplog):
    read("\n".join("".join(map(str, row)) for row in checks))
    assert warnings(caplog) == []


@pytest.mark.parametrize(
    ("text", "kind", "first"),
    [
        (COLUMNS, "columns", None),
        ("1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n", "columns", None),
        ("1,2,\n1,3,\n2,3,\n1,2,3\n1,,\n2,,\n3,,\n", "columns", 1),
        ("0 1 -1\n0 2 -1\n1 2 -1\n0 1 2\n0 -1 -1\n1 -1 -1\n2 -1 -1\n", "columns", 0),
        ("Hamming code, 3 by 7\n1 2 4 5\n1 3 4 6  # the second\n7 4 3 2\n", "rows", None),
        ("row 1: 1 2 4 5\nrow 2: 1 3 4 6\nrow 3: 2 3 4 7\n", "rows", None),
        ("check;a;b;c;d\ns0;1,0;2,0;4,0;5,0\ns1;1;3;4;6\ns2;2;3;4;7\n", "rows", None),
        ("1,2,4,5,s0\n1,3,4,6,s1\n2,3,4,7,s2\n", "rows", None),
        ("row,1,2,3,4\nrow 1,1,2,4,5\nrow 2,1,3,4,6\nrow 3,2,3,4,7\n", "rows", None),
        ("[[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]]", "rows", 0),
        ("H = [1 2 4 5; 1 3 4 6; 2 3 4 7];", "rows", None),
    ],
)
def test_index_lists(text, kind, first, caplog):
    assert read(text, index_lists=kind, first_index=first) == LinearCode(parity_check=H)
    assert warnings(caplog) == []


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 999), st.sampled_from(["rows", "columns"]), st.integers(0, 1))
def test_any_matrix_as_index_lists(seed, kind, first):
    random = np.random.default_rng(seed)
    checks = random.integers(2, size=(random.integers(1, 5), random.integers(5, 9)))
    checks[-1, 0] = 1
    lists = [np.flatnonzero(each) + first for each in (checks if kind == "rows" else checks.T)]
    text = "\n".join(" ".join(map(str, each)) or str(first - 1) for each in lists)
    code = read(text, index_lists=kind, first_index=first, columns=checks.shape[1])
    assert np.array_equal(code.parity_check, checks)


@pytest.mark.parametrize("text", [COLUMNS, "1 2 4 5\n1 3 4 6\n2 3 4 7\n", "[[0, 1], [1, 2, 3]]"])
def test_index_lists_without_their_flag(text):
    with pytest.raises(XorweaveError, match="--index-lists"):
        read(text)


@pytest.mark.parametrize("text", ["1011\n010\n", "1 0 1 1\n0 1 0\n", "1 0 1 2\n0 1 1 1\n"])
def test_a_damaged_table_is_not_taken_for_index_lists(text):
    with pytest.raises(XorweaveError) as error:
        read(text)
    assert "--index-lists" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "first", "warning"),
    [
        ("0 1 3 4\n0 2 3 5\n1 2 3 6\n", None, "give --first-index 0"),
        ("1 2 4 5\n1 3 4 6\n2 3 4 7\n", 0, "leave out --first-index 0"),
        ("3 7\n1 2 4 5\n1 3 4 6\n2 3 4 7\n", None, "If it is the size"),
        ("2 4 5\n3 1 4 6\n2 3 7\n", None, "count of ones"),
        ("1 2 4 5\n2 3 4 6\n3 1 4 7\n", None, "count upwards"),
    ],
)
def test_index_lists_with_a_second_meaning(text, first, warning, caplog):
    read(text, index_lists="rows", first_index=first)
    assert [warning in each for each in warnings(caplog)] == [True]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1 2 2\n1 3\n", {}, "line 1 lists 2 twice"),
        ("1 0 1 1\n0 1 0 1\n", {}, "leave out --index-lists"),
        ("1 2 O\n1 3 4\n", {}, "line 1: 'O' is not a number"),
        ("inf,2,4\n1,3,4\n2,3\n", {}, "line 1: 'inf' is not a number"),
        ("s0,about 1,2\ns1,1,3\ns2,2,3\n", {}, "line 1: 'about' is not a number"),
        ("1,,4\n1,3,4\n2,3\n", {}, "line 1 has an empty cell"),
        ("s0,1,2\ns1,1,3\nTotal,2,5\n", {}, "line 3 looks like a sum"),
        ("1 2\ns1 1 3\ns2 2 3\n", {}, "line 1 has no label"),
        ("1 2\n1 99999999\n", {}, "line 2: 99999999 is no index"),
        ("1 2\n1 5\n", {"columns": 4}, "a row lists 5"),
        ("1 2\n1 5\n", {"lift": 7}, "excludes --index-lists"),
        ("1 2\n1 5\n", {"first_index": 2}, "from 0 to 1"),
        ("1 2\n1 5\n", {"index_lists": None, "first_index": 0}, "needs --index-lists"),
        ("4 2\n2 3\n1 1 1 2\n3 2\n1\n2\n1\n1 2\n1 3 4\n2 4\n", {}, "needs no --index-lists"),
    ],
)
def test_bad_index_lists(text, options, message):
    with pytest.raises(XorweaveError, match=message):
        read(text, **{"index_lists": "rows", **options})


def test_these_flags_need_a_matrix_file():
    with pytest.raises(XorweaveError, match="only to a matrix file"):
        load_code("hamming:m=3", parity_block=True)


@pytest.mark.parametrize("name", ["H", "Hm", "h_matrix"])
def test_a_vector_beside_the_matrix(name, tmp_path):
    scipy.io.savemat(tmp_path / "code.mat", {name: H, "h": [1, 0, 1, 1, 1]})
    assert load_code(tmp_path / "code.mat") == LinearCode(parity_check=H)


def test_names_in_other_letter_cases(tmp_path):
    scipy.io.savemat(tmp_path / "code.mat", {"h": H, "other": H[:2], "A": H[:, :4]})
    assert load_code(tmp_path / "code.mat") == LinearCode(parity_check=H)
    assert load_code(tmp_path / "code.mat", parity_block=True) == LinearCode(parity_check=H)
    for key in ("H", "matrix"):
        text = json.dumps({key: H.tolist(), "h": [1, 0, 1, 1, 1]})
        assert read(text) == LinearCode(parity_check=H)


@pytest.mark.parametrize(
    "text",
    [
        "1,0,1,1,s0\n0,1,0,1,s1\n1,1,0,0,s2\n",
        "d0,d1,d2,d3,check\n1,0,1,1,row 1\n0,1,0,1,row 2\n1,1,0,0,row 3\n",
        "d0;d1;d2;d3;\n1;0;1;1;a\n0;1;0;1;b\n1;1;0;0;c\n",
        "A title\n1 0 1 1 | p0\n0 1 0 1 | p1\n1 1 0 0 | p2\n",
        "a,b,c,d,check,Notes\n1,0,1,1,s0,ok\n0,1,0,1,s1,\n1,1,0,0,s2,ok\n",
        "1011 p0\n0101 p1\n1100 p2\n",
        "a,b,c,d,row\n1,0,1,1,0\n0,1,0,1,1\n1,1,0,0,2\n",
        "1,0,1,1,1\n0,1,0,1,2\n1,1,0,0,3\n",
    ],
)
def test_row_labels_on_the_right(text):
    assert read(text) == LinearCode(parity_check=matrix("1011 0101 1100"))


@pytest.mark.parametrize(
    "text",
    [
        "1,0,1,O\n0,1,0,l\n",
        "1,0,1,x\n0,1,0,x\n",
        "1,0,1,NaN\n0,1,0,b\n",
        "1,0,1,1\n0,1,0,a\n1,1,0,b\n",
        "1,0,1,a\n0,1,0,b\n1,1,0,1\n",
        "1,0,1,a\n",
    ],
)
def test_a_damaged_last_column_is_no_label(text):
    with pytest.raises(XorweaveError):
        read(text)
