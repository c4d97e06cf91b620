"""Soft values as programs and people write them."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xorweave.common.errors import InputError
from xorweave.formats.soft_values.reader import read_soft_values

WORD = [-0.9, 1.1, -0.1, 0.7, 1.2, -1.0, -0.8]
TWO = np.array([WORD, WORD[::-1]])


def typed(separator, word=WORD):
    return separator.join(map(str, word))


def with_commas(separator):
    return separator.join(str(value).replace(".", ",") for value in WORD)


def saved(save, array, **keywords):
    file = io.BytesIO()
    save(file, array, **keywords)
    return file.getvalue()


def read(content, file_format=None, length=7):
    content = content.encode() if isinstance(content, str) else content
    return read_soft_values(content, length, file_format).tolist()


@pytest.mark.parametrize(
    "content",
    [
        *map(typed, [",", ", ", ";", " ", "\t", "|", "\n", "\r\n", ",\n"]),
        *map(with_commas, [";", "; ", "\t", " ", "\n", ", "]),
        '"' + with_commas('","') + '"',
        typed(" ").replace("-", "\u2212").encode("utf-16"),
        f"# run 3\n[{typed('; ')}] % the first",
        f"Received 24 May\nllr\n{typed(chr(10))}",
        f"llr = [{typed(' ')}];",
        f"llr = {typed(' ')}",
        f"const float llr[7] = {{{typed('f, ')}f}};",
        f'{{"snr": 3, "llr": {WORD}}}',
        str(tuple(WORD)),
        str(list(np.array(WORD))),
        np.array_repr(np.array(WORD, np.float32), max_line_width=30),
        np.array_str(np.array(WORD), max_line_width=20),
        "Columns 1 through 4\n -0.9 1.1 -0.1 0.7\nColumns 5 through 7\n 1.2 -1 -.8",
        ",0\n" + "".join(f"{index},{value}\n" for index, value in enumerate(WORD)),
        "0\n" + typed("\n"),
        saved(np.savetxt, WORD, header="llr"),
        saved(np.save, WORD),
        saved(np.save, np.array(WORD, ">f8")[:, None]),
    ],
)
def test_one_word(content):
    assert read(content) == [WORD]


@pytest.mark.parametrize(
    "content",
    [
        saved(np.savetxt, TWO),
        saved(np.savetxt, TWO.ravel()),
        saved(np.save, np.asfortranarray(TWO)),
        str(TWO),
        repr(TWO),
        str(TWO.tolist()),
        typed(",", TWO.ravel()),
        f"[{typed(' ')}; {typed(' ', TWO[1])}]",
        f"0,1,2,3,4,5,6\n{typed(',')}\n{typed(',', TWO[1])}",
        f",0,1,2,3,4,5,6\n0,{typed(',')}\n1,{typed(',', TWO[1])}",
        f"a,b,c,d,e,f,g,note\n{typed(',')},seen 2 times\n{typed(',', TWO[1])},",
        f"name,a,b,c,d,e,f,g\nfirst,{typed(',')}\nsecond,{typed(',', TWO[1])}",
    ],
)
def test_two_words(content):
    assert read(content) == TWO.tolist()


def test_raw_numbers_are_read_only_when_named():
    for name in ("float32", "int8"):
        values = (TWO * 100).astype(name)
        assert read(values.tobytes(), name) == values.tolist()
        with pytest.raises(InputError, match="--soft-format"):
            read(values.tobytes())


def test_commas_separate_where_that_gives_a_word():
    assert read("1,2 3,4", length=4) == [[1, 2, 3, 4]]
    assert read("1,2 3,4", length=2) == [[1.2, 3.4]]


def test_infinities_are_values():
    assert read("Inf -inf 1e999", length=3) == [[np.inf, -np.inf, np.inf]]


@pytest.mark.parametrize(
    ("content", "file_format", "reason"),
    [
        ("# nothing", None, "no soft values"),
        ("1 2 3 4 5 6\n1 2 3 4 5 6 7 8", None, "line 1 has 6 soft values, but 7"),
        ("0.5\n" * 15, None, "15 soft values, but 7 .* 1 over"),
        ("nan\n" + "0.5\n" * 6, None, "line 1, entry 1: 'nan' .* give 0"),
        (f"1 2 x 4 5 6 7\n{typed(' ')}", None, "line 1, entry 3: 'x'"),
        ("1 2 0xf8 4 5 6 7", None, "not a decimal number"),
        ("[1 2 3 ... 5 6 7]", None, "cut short"),
        (f"{WORD}\n...,\n{WORD}", None, "line 2, .* cut short"),
        ("(0.9),1.1,(0.1),0.7,1.2,(1),(0.8)", None, "line 1: '.0.9.' may be .* negative"),
        ("1+2j " * 7, None, "complex"),
        (f"-np.array({WORD})", None, "not a decimal number"),
        (with_commas(","), None, "decimal commas"),
        (saved(np.savetxt, TWO.T), None, "transpose"),
        (str(TWO.T.tolist()), None, "transpose"),
        (saved(np.save, TWO.T), None, "transpose"),
        (saved(np.save, [1, np.nan] * 7), None, "word 1, position 1 is NaN"),
        (saved(np.save, TWO)[:-20], None, "damaged"),
        (saved(np.save, TWO), "int8", "is a .npy file"),
        (typed(","), "npy", "no .npy file"),
        (bytes(27), "float32", "27 bytes"),
        (bytes(8), "int8", "8 soft values, but 7"),
    ],
)
def test_refusals(content, file_format, reason):
    with pytest.raises(InputError, match=reason):
        read(content, file_format)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.lists(st.floats(allow_nan=False), min_size=5, max_size=5), min_size=1, max_size=6),
    st.sampled_from([",", ";", " ", "\t", "\n"]),
)
def test_what_numpy_saves_is_read_back(words, delimiter):
    assert read(saved(np.savetxt, words, delimiter=delimiter), length=5) == words
