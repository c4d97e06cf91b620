"""Matrices as people keep them: each gives the same code as a clean file, or a clear refusal."""

import contextlib
import io
import sys

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from codes import brute
from hypothesis import given, settings
from hypothesis import strategies as st

from support import matrix, sample
from xorweave import Field, LinearCode, XorweaveError, codes, load_code
from xorweave.formats import export_matrix
from xorweave.formats.matrices.export import FORMATS
from xorweave.formats.matrices.reader import Reading, read_code
from xorweave.sim import Reference

H = matrix("1011 0101")
PLAIN, CSV = "1 0 1 1\n0 1 0 1\n", "1,0,1,1\n0,1,0,1\n"
ALIST = "4 2\n2 3\n1 1 1 2\n3 2\n1 0\n2 0\n1 0\n1 2\n1 3 4\n2 4 0\n"
MARKET = "%%MatrixMarket matrix coordinate pattern general\n% H\n2 4 5\n1 1\n1 3\n1 4\n2 2\n2 4\n"


def read(content, q=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_code(content, Reading(field=q and Field(q), **options))


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


TITLES = [
    "Hamming (7,4)",
    "Code 1",
    "H matrix, 2 x 4",
    "2 4",
    "4 2",
    "n=4 k=2",
    "n = 4\nk = 2\nH =",
    "2024-01-01",
    "[1] Prüfmatrix",
    "[7,4,3] code",
    "Wait... a title",
    "/*\n1 1 1 1\n*/",
    "# 1 1 1 1",
    "% 1 1 1 1",
    "H =\n\n  2x4 logical array\n",
    "=======",
    "d0 d1 p0 p1",
    "0 1 2 3",
    "1 2 3 4",
]
SPELLINGS = [
    *(f"{title}\n{PLAIN}" for title in TITLES),
    "1011\n0101",
    "A title\n\n1011 # first\n\n0101 // second\n",
    "10 11\n01 01",
    "10|11\n01|01",
    "1 0 | 1 1\n0 1 | 0 1",
    "1 . 1 1\n. 1 . 1",
    "1 0 1 1; 0 1 0 1",
    "1,0,1,1;0,1,0,1",
    "r1 1 0 1 1\nr2 0 1 0 1",
    "1: 1 0 1 1\n2: 0 1 0 1",
    "row 1 1 0 1 1\nrow 2 0 1 0 1",
    "s0 = 1011\ns1 = 0101",
    f"```text\n{PLAIN}```\n",
    "1\u00a00\u00a01\u00a01\n0 1 0 1",
    # spreadsheets and data frames
    CSV,
    CSV.replace(",", ";"),
    CSV.replace(",", "\t"),
    CSV.replace(",", ", "),
    "sep=,\n" + CSV,
    '"1","0","1","1"\n"0","1","0","1"',
    "1,0,1,1,,\n0,1,0,1,,\n,,,,,\n",
    ",1,0,1,1\n,0,1,0,1",
    "1,0;0,0;1,0;1,0\n0,0;1,0;0,0;1,0",
    "TRUE,FALSE,TRUE,TRUE\nFALSE,TRUE,FALSE,TRUE",
    "My code,,,\nd0,d1,p0,p1\n" + CSV,
    ",0,1,2,3\n0,1,0,1,1\n1,0,1,0,1",
    "#,a,b,c,d\n1,1,0,1,1\n2,0,1,0,1",
    "a,b,c,d\n0,1,0,1,1\n1,0,1,0,1",
    '"","V1","V2","V3","V4"\n"1",1,0,1,1\n"2",0,1,0,1',
    "   0  1  2  3\n0  1  0  1  1\n1  0  1  0  1",
    "check,a,b,c,d\ns0,1,0,1,1\ns1,0,1,0,1",
    "a,b,c,d,Remarks\n1,0,1,1,checked\n0,1,0,1,",
    "| a | b | c | d |\n|---|---|---|---|\n| 1 | 0 | 1 | 1 |\n| 0 | 1 | 0 | 1 |",
    # programs and papers
    "H = [1 0 1 1; 0 1 0 1];",
    "H = [1 0 ...\n 1 1\n 0 1 0 1]",
    "H = [\n1011\n0101\n]",
    "[1,0,1,1\n0,1,0,1]",
    "H =\n Columns 1 through 3\n 1 0 1\n 0 1 0\n Column 4\n 1\n 1\n",
    str(H),
    repr(H.astype(np.uint8)),
    str(H * 1.0),
    repr(H > 0),
    "[[1 0\n  1 1]\n [0 1\n  0 1]]",
    "import numpy as np\nH = np.array([[1, 0, 1, 1],  # first\n  [0, 1, 0, 1],\n], dtype=int)",
    "((1,0,1,1),(0,1,0,1))",
    "['1011',\n'0101']",
    "GF([[1, 0, 1, 1],\n    [0, 1, 0, 1]], order=2)",
    "const uint8_t H[2][4] = {{1,0,1,1},{0,1,0,1}};",
    "⎡1 0 1 1⎤\n⎣0 1 0 1⎦",
    "[1 0|1 1]\n[---+---]\n[0 1|0 1]",
    "sage: matrix(GF(2), [[1,0,1,1],[0,1,0,1]])",
    "Matrix(GF(2),2,4,[1,0,1,1,\n0,1,0,1])",
    r"$H = \begin{pmatrix}1&0&1&1\\0&1&0&1\end{pmatrix}$",
    r"\left[\begin{array}{cc|cc}1&0&1&1\\ \hline 0&1&0&1\\\end{array}\right]",
    "[[1,0,1,1],[0,1,0,1]]",
    '["1011", "0101"]',
    '// a note\n{"name": "#1", "q": 2, "H": [[1,0,1,1],[0,1,0,1]]}',
    '{"G": [[1,0,1,0],[1,1,0,1]], "parity_check": ["1011", "0101"]}',
    # lists of entries, and masks
    ALIST,
    ALIST.replace(" 0", ""),
    "# H\n" + ALIST.replace(" ", "\t"),
    MARKET,
    "4'hd,\n4'ha",
]
FILES = {
    "savetxt": saved(np.savetxt, H, header="H"),
    "savetxt csv": saved(np.savetxt, H, delimiter=","),
    "npy": saved(np.save, H),
    "npy of columns": saved(np.save, np.asfortranarray(H, ">f4")),
    "npy of flags": saved(np.save, H > 0),
    "mat": saved(scipy.io.savemat, {"H": H, "G": H[::-1], "n": 4}),
    "mat, sparse": saved(
        scipy.io.savemat, {"A": scipy.sparse.csc_array(H * 1.0)}, do_compression=True
    ),
    "mat, logical": saved(scipy.io.savemat, {"H": scipy.sparse.csc_array(H > 0), "note": "text"}),
    "mtx array": saved(scipy.io.mmwrite, H),
    "mtx": saved(scipy.io.mmwrite, scipy.sparse.coo_array(H * 1.0)),
}


@pytest.mark.parametrize("text", SPELLINGS)
def test_spelling_in_every_encoding_and_line_end(text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
        if encoding != "cp1252" or max(text) < "\u0100":
            for ending in ("\n", "\r\n", "\r"):
                content = text.replace("\n", ending).encode(encoding)
                assert np.array_equal(read(content).parity_check, H), (encoding, ending)


@pytest.mark.parametrize("name", FILES)
def test_files_that_libraries_write(name):
    assert np.array_equal(read(FILES[name]).parity_check, H)


@pytest.mark.parametrize(
    ("text", "q", "expected"),
    [
        ("1 -1 0\n0 1 \u22121", 3, [[1, 2, 0], [0, 1, 2]]),
        (saved(np.save, np.array([[1, -1, -2]])), 5, [[1, 4, 3]]),
        ("matrix(GF(3), [[1,1,0]])", None, [[1, 1, 0]]),
        ("q = 3\n110", None, [[1, 1, 0]]),
        ("10 11 0x0f\n1 0 1", 16, [[10, 11, 15], [1, 0, 1]]),
        ("0 1 2 3\n1 1 1 1", 5, [[0, 1, 2, 3], [1, 1, 1, 1]]),
    ],
)
def test_other_fields(text, q, expected):
    code = read(text, q)
    assert (code.field.order, code.parity_check.tolist()) == (q or 3, expected)


def test_quasi_cyclic_base_matrix():
    expected = matrix("100010000 010001000 001100000 000001100 000100010 000010001")
    for text in ("0 1 -1\n-1 2 0", "0 1 -\n- 2 0", saved(np.save, [[0, 1, -1], [-1, 2, 0]])):
        assert np.array_equal(read(text, lift=3).parity_check, expected)
    with pytest.raises(XorweaveError, match="scale them first"):
        read("0 5 -1", lift=3)


def test_hex_masks_and_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"0xD\n0xA\n")))
    assert np.array_equal(load_code("-", columns=4).parity_check, H)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no matrix"),
        ("1 0 2 1\n0 1 0 1", "line 1, entry 3: 2 is no symbol.*--field"),
        ("1 0 0.5 1\n0 1 0 1", "not a whole number"),
        ("1 0 -1 1", "no symbol"),
        (PLAIN + "1 1 1", "line 3 has 3 entries"),
        (PLAIN + "end", "line 3.*start it with #"),
        # a damaged first row must not pass for a title, nor a damaged cell for a comment
        ("1 O 1 1\n" + PLAIN, "line 1, entry 2"),
        ("l011\n1011\n0101", "line 1"),
        ("1f\n0b\n11", "line 1"),
        ("1 0 1 1 (row 1)\n" + PLAIN, "line 1"),
        ("1,0,1,1\n" + PLAIN, "line 1"),
        ("1,,,1\n" + CSV, "line 1, entry 2: the cell is empty"),
        ("nan,nan,nan,nan\n" + CSV, "line 1, entry 1"),
        (CSV + "#DIV/0!,0,1,1\n" + CSV, "line 3, entry 1"),
        ("1,0,1,#N/A\n0,1,0,#N/A", "entry 4"),
        ("x,1,0,1\nx,0,1,1", "no entry"),
        ("[1 O 1 1]\n[0 1 0 1]\n[1 1 1 1]", "line 1"),
        ("a,b,c,d,e\n1,0,1,1,\n0,1,0,1,", "column e, which has no entries"),
        ("a,b,c\n,1,0\n,1,1", "column a, which has no entries"),
        ("[[1,,0,1],[0,,1,1]]", "missing before a comma"),
        ("[[10,11],[11,10]]", "10 is no symbol"),
        ("10,11\n11,10", "10 is no symbol"),
        ("1011 0101", "one row or 2"),
        ("[1,0,1,1,\n0,1,0,1]", "several rows in MATLAB but one in Python"),
        ("0xD\n0xA", "--columns"),
        ("3'hD\n3'hA", "has 4 bits"),
        # not the matrix that was meant
        ("G = [1 0 1 1; 0 1 0 1]", "--generator"),
        ("Generator matrix\n" + PLAIN, "--generator"),
        (r"\mathbf{G}_{1} = \begin{bmatrix}1&0&1\end{bmatrix}", "--generator"),
        (f"H =\n{PLAIN}G =\n{PLAIN}", "second matrix"),
        (str(H.T), "looks transposed"),
        ("Ht = [1 0 1 1]", "looks transposed"),
        (r"H^T = \begin{bmatrix}1&0&1\end{bmatrix}", "transposed"),
        ("[1 0 1 1; 0 1 0 1]'", "follows the matrix"),
        ("np.array([[1,0,1,1]]).T", "follows the matrix"),
        ("fliplr([1 0 1 1; 0 1 0 1])", "applies fliplr"),
        ("[[1 0; 0 1] [1 1; 0 1]]", "blocks"),
        # cut short
        (str(np.eye(40, 80, dtype=int)), "cut short"),
        ("1 0 1 …\n0 1 0 …", "cut short"),
        (r"\begin{matrix}1&\cdots&1\end{matrix}", "cut short"),
        ("[[1,0,1,1],\n[0,1,0,1]", "cut short"),
        (ALIST[:-6], "cut short"),
        (MARKET[:-4], "cut short"),
        (FILES["npy"][:-9], "damaged"),
        (FILES["mat"][:176] + b"\xee" + FILES["mat"][177:], "damaged"),  # an unknown data type
        (saved(scipy.io.savemat, {"H": H * 1j}), "complex"),
        (saved(scipy.io.savemat, {"A": H, "B": H}), "one named H"),
        ('{"H": [[1,0,1]', "damaged"),
        ("/* 1 1 1 1\n" + PLAIN, "never ends"),
        (ALIST.replace("2 4 0", "2 3 0"), "halves of the alist disagree at row 2, column 3"),
        (MARKET.replace("2 2", "1 1"), "listed twice"),
        (saved(np.save, np.array([[print]])), "never loaded"),
        (b"PK\3\4\0\0" + bytes(range(1, 99)), "save it as CSV"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_refusal_names_the_cause(content, message):
    with pytest.raises(XorweaveError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("text", "q", "message"),
    [
        ("1 2 3 4\n1 1 1 1", 5, "taken as a row, not a header"),
        ("1 2 3 4\n1 1 1 1", 4, "taken as column numbers"),
        ("0 1 1 1\n1 0 1 1\n2 1 1 1", 2, "taken as row numbers"),
        (f"{PLAIN}\n{PLAIN}", 2, "taken as one matrix"),
        ("110\n110\n011\n101", 2, "looks transposed"),
    ],
)
def test_a_doubtful_reading_is_announced(text, q, message, caplog):
    read(text, q)
    assert message in caplog.text


@settings(max_examples=400)
@given(st.sampled_from(["text", "csv", "json", "matlab", "python", "latex", "hex"]), st.data())
def test_a_slip_in_one_entry_is_always_refused(form, data):
    text = export_matrix(codes.hamming(3), form).decode()
    if form == "text" and data.draw(st.booleans()):
        text = text.replace(" ", "")
    start = text.index("[") if form == "json" else 0
    place = data.draw(st.sampled_from([i for i in range(start, len(text)) if text[i].isdigit()]))
    slip = data.draw(st.sampled_from(["O", "l", "?", "NaN", "#N/A", "#REF!", "n/a", "1%", "0.5"]))
    with pytest.raises(XorweaveError):
        read(text[:place] + slip + text[place + 1 :])


@pytest.mark.parametrize("form", FORMATS)
@given(st.sampled_from(list(brute.FIELDS)), st.data(), st.booleans())
def test_export_reads_back_equal(form, q, data, generator):
    q = 2 if form in ("alist", "hex") else q
    code = data.draw(brute.codes(q))
    again = read(export_matrix(code, form, generator=generator), q, generator=generator)
    name = "generator" if generator else "parity_check"
    assert np.array_equal(getattr(again, name), getattr(code, name))


def test_json_export_keeps_the_field():
    code = codes.reed_solomon(12, 8, modulus=0x187)
    content = export_matrix(code, "json")
    assert codes.same_codewords(read(content), code)
    with pytest.raises(XorweaveError, match="0x187"):
        read(content, 256)


def test_others_read_our_exports():
    code = LinearCode(parity_check=H)
    file = {form: io.BytesIO(export_matrix(code, form)) for form in FORMATS}
    assert np.array_equal(scipy.io.mmread(file["mtx"]).toarray(), H)
    assert np.array_equal(scipy.io.loadmat(file["mat"])["H"], H)
    assert np.array_equal(np.loadtxt(file["csv"], delimiter=","), H)
    assert file["alist"].read().decode() == ALIST


@pytest.mark.parametrize(
    ("name", "n", "k"),
    [
        ("BCH_N31_K16.txt", 31, 16),
        ("CCSDS_N128_K64.alist", 128, 64),
        ("LDPC_N49_K24.alist", 49, 24),
        ("MACKAY_N96_K48.alist", 96, 48),
        ("opentitan_39_32.txt", 39, 32),
        ("opentitan_72_64.txt", 72, 64),
    ],
)
def test_other_peoples_files(name, n, k):
    code = load_code(sample(name))
    assert (code.length, code.dimension) == (n, k)
    assert not (code.parity_check @ Reference(code).encode(np.eye(k)).T % 2).any()


def test_redundant_rows_stay_in_the_syndrome():
    code = read(PLAIN + "1 1 1 0")
    assert code.dimension == 2 and Reference(code).syndrome([1, 0, 0, 0]).tolist() == [1, 0, 1]


SEEDS = [text.encode() for text in SPELLINGS] + list(FILES.values())
PIECES = [
    *(bytes([each]) for each in b"0129 \n,;\t[](){}\"'#%-.=&\\|eH\0\xff"),
    b"99999999999",
    b"",
]
readings = st.builds(
    Reading,
    st.booleans(),
    st.sampled_from([None, None, Field(3), Field(16)]),
    st.sampled_from([None, None, None, 3]),
    st.sampled_from([None, None, None, 4]),
)


@st.composite
def damaged_files(draw):
    content = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        rest = content[start + draw(st.sampled_from([0, 1, 1, 3, 1000])) :]
        content = content[:start] + draw(st.sampled_from(PIECES)) + rest
    return content


@settings(max_examples=1500)
@given(damaged_files() | st.lists(st.sampled_from(PIECES)).map(b"".join) | st.binary(), readings)
def test_any_bytes_end_in_a_code_or_our_error(content, reading):
    with contextlib.suppress(XorweaveError):
        assert read_code(content, reading).dimension > 0
