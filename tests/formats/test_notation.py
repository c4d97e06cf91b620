"""Polynomials, words and code names as people type them."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xorweave import Field, Polynomial, XorweaveError, load_code
from xorweave.common.identifiers import comment_text
from xorweave.formats import words
from xorweave.formats.family_names import FAMILIES
from xorweave.formats.polynomials import parse_polynomial

fields = st.sampled_from([2, 2, 3, 4, 9, 11, 256]).map(Field)


@pytest.mark.parametrize(
    "text",
    [
        "x^4+x+1",
        "X**4 + X + 1",
        "1+D+D^4",
        "x⁴ + x + 1",
        "x^{4}+x^{1}+x^0",
        "$z^(4)+z+1$",
        "x4+x+1",
        "g_1(x) = x^4 \u2212 x \u2295 1",
        "1x4+0x3+0x2+1x1+1",
        "(x^2)^2+(x+1)",
        "0x13",
        "0o23",
        "0b1_0011",
        "19",
        "4,1,0",
        "[0, 1, 4]",
        "(4 1 0)",
    ],
)
def test_spellings_of_one_polynomial(text):
    assert parse_polynomial(text).coefficients == (1, 0, 0, 1, 1)


@pytest.mark.parametrize(
    ("text", "q", "coefficients"),
    [
        ("(x+1)(x^3+x+1)", 2, (1, 1, 1, 0, 1)),
        ("x^5+x^4-x^3+x^2-1", 3, (1, 1, 2, 1, 0, 2)),
        ("-1+2*x+2x^2", 5, (2, 2, 4)),
        ("x^2+a^3x+a", 8, (1, 3, 2)),
        ("x²+\u03b1³x+\\alpha", 8, (1, 3, 2)),
        ("x^2+0x1d*x+200", 256, (1, 29, 200)),
    ],
)
def test_coefficients(text, q, coefficients):
    assert parse_polynomial(text, Field(q)).coefficients == coefficients


@given(fields, st.data())
def test_a_printed_polynomial_reads_back(field, data):
    polynomial = Polynomial(data.draw(st.lists(st.integers(0, field.order - 1))), field)
    assert parse_polynomial(str(polynomial), field) == polynomial


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("10011", r"In base 2 it is x\^4 \+ x \+ 1 \(write 0x13\); in decimal"),
        ("023", "In base 8"),
        ("[1,0,0,1,1]", "highest degree first .* constant term first"),
        ("x^4 x+1", "missing before x"),
        ("x^4+x^4+1", "two terms of degree 4"),
        ("x^4+y+1", "mixes the letters"),
        ("x^4+2x+1", "no symbol"),
        ("x^4+alpha", "out of place"),
        ("x^-1+1", "0 or more"),
        ("(x+1", "not closed"),
        ("x^99999999999+1", "past the limit"),
        ("((x+1)^60000)^60000", "too large"),
        ("(" * 5000 + "x", "nest too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_refused_polynomials(text, message):
    with pytest.raises(XorweaveError, match=message):
        parse_polynomial(text)


def test_a_number_that_may_be_octal_is_announced(caplog):
    assert parse_polynomial("721").number == 721
    assert "write 0o721" in caplog.text


@pytest.mark.parametrize(
    ("text", "q", "symbols"),
    [
        ("1010", 2, [1, 0, 1, 0]),
        (" 1 0 ? 0", 2, [1, 0, None, 0]),
        ("10_11 01", 2, [1, 0, 1, 1, 0, 1]),
        ("[1, 2, 0]", 3, [1, 2, 0]),
        ("17,203,5", 256, [17, 203, 5]),
        ("0x11 ? 10", 256, [17, None, 10]),
    ],
)
def test_words(text, q, symbols):
    field = Field(q)
    assert words.parse_word(text, field, len(symbols)) == symbols
    assert words.parse_word(words.format_word(symbols, field), field) == symbols


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1021", "'2' at position 2"),
        ("101", "3 symbols, but 4"),
        ("1,,0,1,1", "between two commas"),
    ],
)
def test_refused_words(text, message):
    with pytest.raises(XorweaveError, match=message):
        words.parse_word(text, Field(2), 4)


def test_bytes_and_positions():
    assert words.parse_hex("0x12, 0x34 56:78AB") == b"\x12\x34\x56\x78\xab"
    for msb_first, bits in ((True, [1, 1, 0, 0, 0, 0, 0, 1]), (False, [1, 0, 0, 0, 0, 0, 1, 1])):
        assert words.bytes_to_word(b"\xc1", Field(2), 8, msb_first=msb_first).tolist() == bits
        assert words.word_to_bytes(np.uint8(bits), Field(2), msb_first=msb_first) == b"\xc1"
    assert words.parse_positions("0,3,8-10,6-5", 11) == [0, 3, 8, 9, 10, 6, 5]
    with pytest.raises(XorweaveError, match="two hex digits"):
        words.parse_hex("1 2")
    with pytest.raises(XorweaveError, match="outside the word"):
        words.parse_positions("0-99999999999", 11)


@pytest.mark.parametrize(
    ("name", "n", "k", "q"),
    [
        ("cyclic:n=15,g=4,1,0", 15, 11, 2),
        ("cyclic:n=7,h=x^3+x+1", 7, 3, 2),
        ("cyclic:n=5,q=4,g=x^2+ax+1", 5, 3, 4),
        ("Hamming: M = 3, q = 3", 13, 10, 3),
        ("hamming:m=2,q=9,poly=x^2+1", 10, 8, 9),
        ("secded:k=64", 72, 64, 2),
        ("golay:n=12", 12, 6, 3),
        ("rm:r=1,m=5", 32, 6, 2),
        ("parity:k=8,b=3", 11, 8, 2),
        ("fire:b=1", 7, 3, 2),
        ("fire:b=12,n=224,p=x^17+x^3+1", 224, 184, 2),
        ("bch:n=4200,t=8,m=13", 4200, 4096, 2),
        ("bch:k=64,t=2", 78, 64, 2),
        ("bch:m=5,t=3", 31, 16, 2),
        ("rs:n=204,t=8,first-root=0", 204, 188, 256),
    ],
)
def test_names(name, n, k, q):
    code = load_code(name)
    assert (code.length, code.dimension, code.field.order) == (n, k, q)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_example_of_each_family_loads(name):
    assert load_code(FAMILIES[name].example).title


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("haming:m=3", {}, "Did you mean hamming"),
        ("ccsds-rz", {}, "Did you mean ccsds-rs"),
        ("CRC-32/ISO-HDCL", {}, "Did you mean CRC-32/ISO-HDLC"),
        ("bch:n=15,t=2,frist_root=0", {}, "Did you mean first_root"),
        ("hamming", {}, "needs m="),
        ("hamming:m=3,m=4", {}, "once"),
        ("crc:width=16,poly=1021", {}, "write 0x1021"),
        ("missing.txt", {}, "there is no file"),
        ("golay:n=24", {"field": 3}, "--field cannot change"),
        ("hamming:m=3", {"generator": True}, "only to a matrix file"),
        ("hamming:m=3", {"systematic": False}, "only to a polynomial code"),
    ],
)
def test_refused_names(name, options, message):
    with pytest.raises(XorweaveError, match=message):
        load_code(name, **options)


def test_a_file_that_shadows_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pocsag").write_text("111")
    assert load_code("./pocsag").length == 3
    with pytest.raises(XorweaveError, match="both a built-in code and a file"):
        load_code("pocsag")


def test_titles_stay_text_in_a_comment():
    text = comment_text("a */ b\n`define synthesis translate_off é \\")
    assert text.isascii() and text.isprintable()
    assert not any(risky in text for risky in ("*/", "`", "\\", "synthesis", "translate_off"))


PIECES = [*"xXDa^*+-(){}[],;?_ 0129²\u0663\0", "0x", "0b", "**", "alpha", "65535", "9" * 4400]
texts = st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text()
VALUES = ["0", "1", "2", "3", "4", "7", "15", "16", "0x13", "x+1", "x^3+x+1", "true", "", "9" * 40]


@settings(max_examples=600)
@given(texts, fields)
def test_any_text_ends_in_a_value_or_our_error(text, field):
    for parse in (
        lambda: parse_polynomial(text, field),
        lambda: words.parse_word(text, field),
        lambda: words.parse_hex(text),
        lambda: words.parse_positions(text, 20),
        lambda: load_code(f"x{text}"),
    ):
        with contextlib.suppress(XorweaveError):
            parse()


@settings(max_examples=600)
@given(st.sampled_from(list(FAMILIES)), st.data(), st.none() | fields)
def test_any_keys_end_in_a_code_or_our_error(name, data, field):
    family = FAMILIES[name]
    keys = dict(pair.split("=") for pair in family.example.partition(":")[2].split(",") if pair)
    values, names = st.sampled_from(VALUES) | texts, family.keys.split() or ["n"]
    keys |= data.draw(st.dictionaries(st.sampled_from(names), values, max_size=3))
    with contextlib.suppress(XorweaveError):
        load_code(f"{name}:" + ",".join(map("=".join, keys.items())), field=field)
