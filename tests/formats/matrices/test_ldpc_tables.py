"""LDPC matrices as their authors give them: .qc, sums, 3GPP's shifts, DVB's addresses, lists.

Every file here is made up, in the form of a public one.
"""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import matrix, run, run_json
from xorweave import XorweaveError, codes, load_code
from xorweave.formats import export_matrix
from xorweave.formats.matrices.reader import Reading, read_code
from xorweave.sim import Reference

SHIFTS = "0 1 0 -1\n2 0 1 0\n"
QC = f"4 2 3\n\n{SHIFTS}\n1 1 1 0\n"
OCTAVE = "# type: sparse matrix\n# rows: 2\n# columns: 3\n1 1 1\n1 2 1\n2 2 1\n2 3 1\n"
DENSE = "# name: H\n# type: matrix\n# rows: 2\n# columns: 3\n 1 1 0\n 0 1 1\n"
LIBLDPC = (
    "nc: 3\nmc: 2\nnct: 2\nmct: 2\nnnz: 4\npuncture [1]: 1\nshorten [0]: \n0 0\n0 1\n1 1\n1 2\n"
)
SETS_TITLE = "Row index;Column index;Set index ;;;;;;;\n;;0;1;2;3;4;5;6;7\n"
PLACES = [(row, column) for row in (0, 1) for column in range(row, 11 + row, 2 - row)]
SETS = [[row, at, *(37 * row + at * at + 11 * i for i in range(8))] for row, at in PLACES]


def read(text, name="", **options):
    return read_code(text.encode(), Reading(**options), name)


def lifted(base, size):
    """H from a list of shifts for each block."""
    unit = np.eye(size, dtype=int)
    return np.block(
        [[sum((np.roll(unit, s, 1) for s in block), 0 * unit) for block in row] for row in base]
    )


def lines(rows, between=" "):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


H = lifted([[[0], [1], [0], []], [[2], [0], [1], [0]]], 3)


@pytest.mark.parametrize(
    "text",
    [
        QC,
        QC.replace("\n\n", "\n"),
        QC.replace(" ", "\t"),
        QC.replace(" ", ",").replace("\n\n", "\n,,,\n"),
        QC.replace("4 2 3", "My code\n2 4 3"),
        QC.replace("2 0 1 0", "5 3 1 0"),
    ],
)
def test_a_qc_file(text):
    code = read(text)
    assert np.array_equal(code.parity_check, H)
    assert (code.dimension, code.wire.unsent) == (6, (9, 10, 11))


def test_a_qc_file_with_its_marks_left_out(tmp_path):
    (tmp_path / "a.qc").write_text(QC)
    assert load_code(tmp_path / "a.qc", bare=True) == read(f"4 2 3\n{SHIFTS}", lift=3)


def test_three_columns_have_a_size_line_only_by_name_or_gap():
    assert read("3 1 4\n0 1 2\n", "a.qc").length == read("3 1 4\n\n0 1 2\n").length == 12
    assert read("3 1 4\n0 1 2\n", lift=5).parity_check.shape == (10, 15)


@pytest.mark.parametrize("gap", ["\n", "# sent\n", ",,,\n"])
def test_a_last_row_of_bits_after_a_gap_marks_the_sent_blocks(gap, caplog):
    assert read(f"{SHIFTS}{gap}1 1 1 0\n", lift=3) == read(QC)
    assert "Line 4 is set off" in caplog.text


def test_a_last_row_of_bits_that_is_not_set_off_is_shifts(caplog):
    text = f"{SHIFTS}1 1 1 0\n"
    assert read(text, lift=3).syndrome_length == 9 and "Line" not in caplog.text
    assert read(text.replace("\n", "\n\n"), lift=3).syndrome_length == 9
    assert "Line 5 is taken as shifts" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        f"H = [{SHIFTS}\n1 1 1 0\n];",
        "\\begin{matrix} 0&1&0&-1 \\\\\n2&0&1&0 \\\\\n\n1 & 1 & 1 & 0\\\\\n\\end{matrix}",
    ],
)
def test_such_a_row_in_a_pasted_matrix_is_shifts_with_a_warning(text, caplog):
    assert read(text, lift=3).syndrome_length == 9
    assert "Line 4 is taken as shifts" in caplog.text


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (f"{SHIFTS}--------\n1 1 1 0\n", ""),
        ("[[0, 1, 0, -1],\n[2, 0, 1, 0],\n\n[1, 1, 1, 0]]", ""),
        (f"\n{SHIFTS}1 1 1 0\n", "a.qc"),
    ],
)
def test_other_signs_that_a_last_row_may_be_marks(text, name, caplog):
    assert read(text, name, lift=3).syndrome_length == 9
    assert "Line 4 is taken as shifts" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "0 1 NaN  % not -1\nNaN 2 0\n",
        "0,1,nan\nnan,2,0\n",
        "[[0, 1, NaN], [NaN, 2, 0]]",
        "np.array([[0, 1, np.nan], [np.nan, 2, 0]])",
    ],
)
def test_nan_for_a_zero_block(text, caplog):
    assert read(text, lift=3) == read("0 1 -1\n-1 2 0\n", lift=3)
    assert "Each NaN is taken as a zero block" in caplog.text


def test_nan_in_an_array(tmp_path):
    np.save(tmp_path / "sound.npy", [[0, 1, np.nan], [np.nan, 2, 0]])
    assert load_code(tmp_path / "sound.npy", lift=3) == read("0 1 -1\n-1 2 0\n", lift=3)
    np.save(tmp_path / "damaged.npy", [[0, 1, np.nan], [-1, 2, 0]])
    with pytest.raises(XorweaveError, match="row 1, entry 3"):
        load_code(tmp_path / "damaged.npy", lift=3)


def test_a_dot_is_a_shift_with_a_warning(caplog):
    assert read("1 . 2 -1", lift=3) == read("1 0 2 -1", lift=3)
    assert "For a zero block, write -1" in caplog.text


@pytest.mark.parametrize(
    "text", ["0+2 1 0", "0 + 2, 1, 0", "H = [0+2 1 0]", "[[[0, 2], 1, [0]]]", "3 1 5\n\n2+0 1 0"]
)
def test_a_sum_of_circulants(text):
    assert np.array_equal(read(text, lift=5).parity_check, lifted([[[0, 2], [1], [0]]], 5))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.lists(st.sets(st.integers(0, 4)), min_size=4, max_size=4), min_size=1, max_size=3)
)
def test_any_base_matrix(base):
    text = lines([["+".join(map(str, block)) or "-1" for block in row] for row in base])
    assert np.array_equal(read(text, lift=5).parity_check, lifted(base, 5))
    assert np.array_equal(read(f"4 {len(base)} 5\n{text}", "a.qc").parity_check, lifted(base, 5))


def sets_as_printed():
    return lines([[row if at == row else "", at, *rest] for row, at, *rest in SETS], ";")


@pytest.mark.parametrize(("size", "chosen"), [(4, 0), (6, 1), (5, 2), (14, 3), (15, 7)])
@pytest.mark.parametrize(
    "text",
    [
        SETS_TITLE + sets_as_printed(),
        sets_as_printed().replace(";", " "),
        lines(SETS),
        json.dumps(SETS),
        "int bg[17][10] = {\n" + "".join(f"{{{str(x)[1:-1]}}},\n" for x in SETS) + "};\n",
    ],
    ids=["csv", "pasted", "full", "json", "c"],
)
def test_3gpp_s_table(text, size, chosen):
    base = [[[] for _ in range(12)] for _ in range(2)]
    for row, column, *shifts in SETS:
        base[row][column].append(shifts[chosen])
    assert np.array_equal(read(text, lift=size).parity_check, lifted(base, size))


def test_3gpp_s_table_names_what_5g_does_not_send_and_warns_when_cut_short():
    said = run("info", "-", "--lift", 4, stdin=lines(SETS[:-1])).stderr
    assert "--unsent 0-7" in said and "cut short" in said


def accumulated(table, length, group, message):
    """The parity, by the steps of ETSI EN 302 307-1, 5.3.2."""
    parity = np.zeros(length - len(message), int)
    for at, bit in enumerate(message):
        for address in table[at // group]:
            parity[(address + at % group * len(parity) // group) % len(parity)] ^= bit
    return np.bitwise_xor.accumulate(parity).tolist()


def test_an_address_table():
    flags = ["--address-table", 12, "--lift", 3]
    assert run("encode", "-", *flags, "100000", stdin="0,3\n1,2,5\n").stdout == "100000111000\n"


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.sets(st.integers(0, 7), min_size=1), min_size=1, max_size=4), st.randoms())
def test_any_address_table(table, chance):
    table = [sorted(line) for line in table]
    length, message = 4 * len(table) + 8, [chance.randrange(2) for _ in range(4 * len(table))]
    code = read(json.dumps([[-1, *line] for line in table]), address_table=length, lift=4)
    word = Reference(code).encode(message).tolist()
    assert word == message + accumulated(table, length, 4, message)


def test_an_address_table_in_c_with_counts_and_padding(caplog):
    text = "const int mapper::table[3][4]=\n{\n  {3,0,4,5},\n  {2,1,0,0},\n  {2,2,3,0}\n};\n"
    options = {"address_table": 15, "lift": 3}
    assert read(text, **options) == read("0 4 5\n1 0\n2 3\n", **options)
    assert "taken as its count" in caplog.text


def test_a_table_too_large_to_hold_in_full():
    table = [[at, 4000 + at, 8000 + at] for at in range(20)]
    message = np.random.default_rng(0).integers(0, 2, 7200).tolist()
    word = Reference(read(lines(table), address_table=16200)).encode(message).tolist()
    assert word == message + accumulated(table, 16200, 360, message)


@pytest.mark.parametrize(
    "text",
    [
        OCTAVE,
        "# Created by Octave\n# name: H\n" + OCTAVE.replace("sparse", "sparse bool") + "\n\n",
        f"# name: n\n# type: scalar\n3\n\n# name: A\n{OCTAVE}\n# name: k\n# type: scalar\n1\n",
        f"# name: G\n{OCTAVE}{DENSE}",
        DENSE,
        DENSE.replace(" 1 1 0\n 0", "My code\ns0 1 1 0\ns1 0"),
        LIBLDPC,
    ],
)
def test_lists_under_a_head(text):
    assert np.array_equal(read(text).parity_check, matrix("110 011"))


def test_a_dense_g_alone_is_h_with_a_warning(caplog):
    assert read(DENSE.replace("H", "G"), generator=True).dimension == 2 and not caplog.text
    assert read(DENSE.replace("H", "G")).dimension == 1
    assert "without --generator it is taken as H" in caplog.text


@pytest.mark.parametrize("key", ["unsent", "punctured_bits", "Shortened"])
def test_a_json_key_that_would_change_the_code(key, caplog):
    assert read(json.dumps({"H": ["110", "011"], key: []})).length == 3 and not caplog.text
    assert read(json.dumps({"H": ["110", "011"], key: [2]})).wire_length == 3
    assert f"The key '{key}' is not read" in caplog.text


def test_libldpc_s_punctured_positions_are_unsent():
    assert read(LIBLDPC).wire.unsent == (1,)


def transposed_alist(rows):
    """An alist that gives its rows before its columns."""
    halves = [[np.flatnonzero(line) + 1 for line in half] for half in (rows, rows.T)]
    weights = [list(map(len, half)) for half in halves]
    return lines([rows.shape, map(max, weights), *weights, *halves[0], *halves[1]])


def test_an_alist_with_its_rows_first(caplog):
    checks = load_code("ccsds-ldpc:n=128").parity_check
    assert np.array_equal(read(transposed_alist(checks)).parity_check, checks)
    assert "taken as 64 rows of 128" in caplog.text


def test_a_tall_dense_alist_may_be_a_parity_block():
    text = transposed_alist(matrix("1101 1011 0111"))
    with pytest.raises(XorweaveError, match="--parity-block"):
        read(text, "a.alist")
    assert read(text, "a.alist", parity_block=True).dimension == 3


@pytest.mark.parametrize(
    ("name", "warns"),
    [
        *((name, True) for name in ("n7_gen_matrix.alist", "G.alist", "GenMatrix_7.alist")),
        *((name, False) for name in ("5G_bg1.alist", "G.709.alist", "H_from_G.alist", "general")),
    ],
)
def test_a_name_that_says_generator(name, warns, tmp_path):
    (tmp_path / name).write_bytes(export_matrix(codes.hamming(3), "alist", generator=True))
    result = run("info", tmp_path / name, "--json")
    assert json.loads(result.stdout)["k"] == 3 and ("give --generator" in result.stderr) == warns
    assert run_json("info", tmp_path / name, "--generator")["k"] == 4


@pytest.mark.parametrize("generator", [True, False])
def test_an_alist_that_looks_like_an_ldpc_code_s_generator(generator, caplog):
    read(export_matrix(load_code("ccsds-ldpc:n=128"), "alist", generator=generator).decode())
    assert ("give --generator" in caplog.text) == generator


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (QC, {"lift": 4}, "line 1 says that Z is 3"),
        ("4 2 3\n0 1 0 -1\n", {}, "announces 2 rows of 4 shifts, but 1"),
        (QC.replace("4 2 3", "4 3 3"), {}, "line 6 looks like the row of sent blocks"),
        (QC.replace("1 1 1 0", "1 1 2 0"), {}, "line 6 follows the shifts"),
        (QC.replace("1 1 1 0", "1 0 0 0"), {}, "cannot be worked out"),
        (QC, {"parity_block": True}, "no --parity-block"),
        ("7 3 4\n" + lines(matrix("1101100 1011010 0111001")), {}, "only 0s and 1s follow"),
        (QC.replace("0 1 0 -1", ",1,0,-1").replace(" ", ","), {}, "line 3, entry 1"),
        ("0 1 NaN\n-1 2 0\n", {"lift": 3}, "line 1, entry 3"),
        ("0 1 NaN\n- 2 0\n", {"lift": 3}, "line 1, entry 3"),
        ("0+2 1 0\n", {}, "needs --lift"),
        ("2+2 1 0\n", {"lift": 5}, "line 1, entry 1: '2\\+2' has a shift twice"),
        ("0+5 1 0\n", {"lift": 5}, "-1 to 4, not 5"),
        (SETS_TITLE + sets_as_printed(), {}, "3GPP table.*give --lift Z"),
        (lines(SETS), {"lift": 17}, "none of 3GPP's sets"),
        (SETS_TITLE + lines(SETS[:3] + SETS[2:]), {"lift": 4}, "line 6: row 0, column 4 cannot"),
        (SETS_TITLE + lines([*SETS[:3], SETS[3][:-1], *SETS[4:]]), {"lift": 4}, "line 6 lacks"),
        ("0 3\n1 6\n", {"address_table": 12, "lift": 3}, "line 2: 6 is no address from 0 to 5"),
        ("3 0 0\n1 2 5\n", {"address_table": 12, "lift": 3}, "pad with -1"),
        ("0 3\n", {"address_table": 100}, "no multiple"),
        ("0 3\n", {"address_table": 360}, "no checks"),
        ("0 3\n", {"address_table": 720, "generator": True}, "excludes"),
        ("0 3000 700\n1 900\n", {}, "give --address-table"),
        ("# nnz: 5\n" + OCTAVE, {}, "announces 5 entries, but it has 4"),
        (DENSE.replace("rows: 2", "rows: 3"), {}, "line 3 announces 3 rows of 3, but 2 follow"),
        (f"# name: G\n{OCTAVE}{DENSE} 1 0 1\n", {}, "announces 2 rows of 3, but 3 follow"),
        (DENSE.replace("columns: 3", "columns: 4"), {}, "the last has 3"),
        ("# type: int8 matrix\n# ndims: 2\n 1 2\n 1\n 1\n", {}, "as double or sparse"),
        (OCTAVE + "3 1 1\n", {}, "line 8: row 3, column 1"),
        (OCTAVE + "2 1\n", {}, "line 8 must have a row, a column and a value"),
        (f"# name: A\n{OCTAVE}# name: B\n{OCTAVE}", {}, "2 real matrices"),
        (f"# name: G\n{OCTAVE}", {}, "give --generator"),
        (LIBLDPC.replace("shorten [0]:", "shorten [1]: 0"), {}, "--shorten"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(XorweaveError, match=words):
        read(text, **options)
