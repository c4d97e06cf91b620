"""Chosen check positions, Reed-Solomon codes over any field, and the other forms of named codes."""

import ctypes
import itertools
import re
import shlex
import subprocess

import numpy as np
import pytest
import reedsolo
from hypothesis import given, settings
from hypothesis import strategies as st

from support import port, quickly, require_compiler, run, run_json
from xorweave import XorweaveError, codes, load_code
from xorweave.formats.schema import Node
from xorweave.formats.stored import restore_code, store_code
from xorweave.sim import Reference
from xorweave.sim.reference.berlekamp_massey import discrepancies

SMALL = [
    codes.hamming(3),
    codes.hamming(2, 3),
    codes.reed_muller(1, 3),
    codes.extended_hamming(3),
    codes.reed_solomon(5, 2),
    codes.reed_solomon(6, 2, field=7),
    codes.extend(codes.bch(length=7, correct=1)),
    codes.interleave(codes.repetition(3), 2),
]


def codewords(code):
    messages = list(itertools.product(range(code.field.order), repeat=code.dimension))
    return np.array(messages), Reference(code).encode(messages)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(SMALL), st.data())
def test_chosen_checks_keep_the_codewords(code, data):
    checks = data.draw(st.permutations(range(code.length)))[: code.redundancy]
    others = [at for at in range(code.length) if at not in checks]
    _, words = codewords(code)
    if len({tuple(word) for word in words[:, others]}) < len(words):
        with pytest.raises(XorweaveError, match="cannot hold the checks"):
            code.with_checks(checks)
        return
    moved = code.with_checks(checks)
    messages, sent = codewords(moved)
    assert sorted(sent.tolist()) == sorted(words.tolist())
    assert (sent[:, others] == messages).all()
    assert (code.field.matmul(messages, moved.generator) == sent).all()
    received = sent.copy()
    received[:, others[0]] = code.field.add(sent[:, others[0]], 1)
    assert (Reference(moved).decode(received).message == messages).all()
    assert (Reference(moved).syndrome(received) == Reference(code).syndrome(received)).all()
    assert restore_code(Node(store_code(moved))) == moved
    assert moved.with_usual_checks() == code and (moved == code) != moved.checks_moved


def test_checks_in_the_middle_of_a_reed_solomon_word():
    code = ["rs:n=7,k=3", "--checks", "1-4"]
    assert run("encode", *code, "123").stdout == "1301223\n"
    decoded = run("decode", *code, "--decoder", "algebraic", "7301220").stdout
    assert decoded.startswith("1301223  message 123")
    assert run_json("info", *code)["message_positions"] == [0, 5, 6]
    assert run("encode", *code, "--invert", "1111", "123").stdout == "1210323\n"
    assert run("encode", *code, "--interleave", 2, "102030").stdout == "10300010202030\n"
    assert load_code("rs:n=7,k=3").with_checks(range(3, 7)) == load_code("rs:n=7,k=3")


def test_info_takes_one_position_as_orthogonal_checks():
    facts = run_json("info", "hamming:m=3", "--checks", 0)
    assert facts == run_json("info", "hamming:m=3", "--orthogonal", 0)
    assert "--checks 0-0" in run("info", "parity:k=3", "--checks", 0).stderr
    assert run_json("info", "parity:k=3", "--checks", "0-0")["message_positions"] == [1, 2, 3]


@pytest.mark.parametrize(
    ("design", "message", "word"),
    [
        ("rs:n=7,k=3 --checks 1-4 --invert 1111", "123", "1210323"),
        ("rs:n=7,k=3 --checks 1-4 --extend", "123", "13012230"),
        ("rs:n=10,k=6,q=11", "1,2,3,4,5,6", "1,2,3,4,5,6,4,7,4,3"),
        ("a.txt --parity-block", "1000", "1000110"),
        ("a.txt --index-lists rows --first-index 0 --columns 4", "11", "1111"),
    ],
)
def test_a_design_can_be_made_again(design, message, word, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.txt").write_text("0 2\n1 3\n" if "index" in design else "1101\n1011\n0111\n")
    quickly("first", *design.split(), "--cores", "encoder", "--name", "e")
    assert run("encode", "first", message).stdout == f"{word}\n"
    text = (tmp_path / "first/e_encoder.v").read_text()
    command = re.search(r"xorweave (generate .*?) -o \.", text.replace("\n//", " "))[1]
    run(*shlex.split(command), "-o", "second", "--no-verify")
    quickly("third", "first/manifest.json")
    for folder in ("second", "third"):
        assert (tmp_path / folder / "e_encoder.v").read_text() == text


def test_firmware_with_chosen_checks(tmp_path):
    require_compiler()
    design = ["cyclic:n=7,g=0xb", "--checks", "0,1,3", "--cores", "encoder,decoder", "--name", "e"]
    quickly(tmp_path, *design, "--firmware")
    subprocess.run(["cc", "-shared", "-fPIC", "e.c", "-o", "e.so"], cwd=tmp_path, check=True)
    library = ctypes.CDLL(str(tmp_path / "e.so"))
    _, words = codewords(load_code("cyclic:n=7,g=0xb"))
    for word in words:
        message, out = port(word[[2, 4, 5, 6]]), ctypes.create_string_buffer(1)
        library.e_encode(bytes([message]), out)
        assert out.raw[0] == port(word)


def test_reed_solomon_over_a_prime_field():
    assert Reference(load_code("rs:n=10,k=6,q=11")).encode(range(1, 7))[6:].tolist() == [4, 7, 4, 3]
    assert load_code("rs:n=10,k=6", field=11) == codes.reed_solomon(10, 6, field=11)
    assert load_code("rs:n=8,k=4,q=256") == load_code("rs:n=8,k=4,m=8")


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([(5, 2), (7, 3), (11, 2), (257, 3), (929, 3), (65521, 17)]), st.data())
def test_prime_fields_against_plain_arithmetic(field, data):
    prime, alpha = field
    length = data.draw(st.integers(3, min(prime - 1, 24)))
    checks = data.draw(st.integers(1, length - 1))
    first = data.draw(st.integers(0, 3))
    code = codes.reed_solomon(length, length - checks, field=prime, first_root=first)
    random = np.random.default_rng(data.draw(st.integers(0, 99)))
    reference = Reference(code, decoder="algebraic")
    sent = reference.encode(random.integers(prime, size=code.dimension)).tolist()
    for exponent in range(first, first + checks):
        terms = (symbol * pow(alpha, exponent * i, prime) for i, symbol in enumerate(sent[::-1]))
        assert sum(terms) % prime == 0
    erasures = data.draw(st.integers(0, checks))
    places = random.permutation(length)[: erasures + (checks - erasures) // 2]
    received = np.array(sent)
    received[places] += random.integers(1, prime, size=len(places))
    erased = np.isin(range(length), places[:erasures])
    assert reference.decode(received % prime, erased).codeword.tolist() == sent


def test_a_field_polynomial_that_is_not_primitive():
    peer = reedsolo.RSCodec(4, fcr=1, prim=0x11B, generator=3)
    result = run("encode", "rs:n=8,k=4,q=256,poly=0x11b", "--text", "abcd")
    assert result.stdout == peer.encode(b"abcd").hex() + "\n" and "powers of 3" in result.stderr


def test_discrepancies_of_one_error():
    field = load_code("rs:n=7,k=3").field
    # An error of 1 at degree 1: the first two steps find it, and the rest agree.
    assert discrepancies(field, np.uint8([[1], [2], [4], [3]])).tolist() == [[1], [3], [0], [0]]


def test_both_golay_polynomials():
    word = run("encode", "golay:n=24,g=0xC75", "000000000001").stdout
    assert int(word, 2) == 0x0018EB
    assert load_code("golay:n=23,g=0xAE3") == codes.golay(23)
    assert codes.minimum_distance(load_code("golay:n=12,g=x^5+2x^3+x^2+2x+2")).exact == 6


def test_ccsds_with_eight_errors():
    message = bytes(range(239))
    # reedsolo takes the step between roots as its generator: 0xAD is x^11 modulo 0x187.
    peer = reedsolo.RSCodec(16, fcr=120, prim=0x187, generator=0xAD)
    conventional = load_code("ccsds-rs-conventional:e=8")
    assert bytes(Reference(conventional).encode(list(message))) == peer.encode(message)
    g = conventional.polynomial.coefficients
    assert g == g[::-1]
    dual = load_code("ccsds-rs:e=8")
    assert dual.bare() == conventional and dual.wire == load_code("ccsds-rs").wire
    assert dual.title == "CCSDS RS(255,239), dual basis"
    assert load_code("ccsds-rs:e=16") == load_code("ccsds-rs")


@pytest.mark.parametrize(
    ("arguments", "warning"),
    [
        ("crc:g=x^6+x^5+1", None),
        ("crc:g=0x61", None),
        ("crc:poly=x^6+x^5+1", None),
        ("crc:reflected=0x21", None),
        ("crc:koopman=0x30", None),
        ("crc:width=6,poly=0x21", "koopman=0x21"),
        ("crc:g=0x1021", "g=0x11021"),
        ("crc:g=0x1021,width=12", None),
        ("cyclic:n=20,g=0x8005 --effort 0", "g=0x18005"),
        ("cyclic:n=7,g=0xb --invert 0x7", "--invert 111"),
        ("cyclic:n=7,g=0xb --invert 0x6", "--invert 110"),
        ("cyclic:n=7,g=0xb --invert 0x70", None),
        ("cyclic:n=7,g=0xb --invert 0x7f", None),
        ("hamming:m=3,order=counting --invert 0x3", None),
    ],
)
def test_warnings_only_where_there_is_a_second_meaning(arguments, warning):
    notes = run("info", *arguments.split()).stderr.splitlines()
    warnings = [line for line in notes if line.startswith("warning")]
    assert [warning in line for line in warnings] == [True] * bool(warning)


def test_a_mask_as_a_number_keeps_its_meaning():
    assert run("encode", "cyclic:n=7,g=0xb", "--invert", "0x7", "0000").stdout == "1110000\n"
    assert run("encode", "cyclic:n=7,g=0xb", "--invert", "111", "0000").stdout == "0000111\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("hamming:m=3 --checks 0,1", "n - k = 3 checks"),
        ("hamming:m=3 --checks 0,1,1", "position 1 is named twice"),
        ("hamming:m=3 --checks 0,1,7", "positions are 0 to 6"),
        ("hamming:m=3 --checks 0-2", "cannot hold the checks"),
        ("rs:n=7,k=3 --checks 1-4 --shorten 0", "give --checks after this"),
        ("rs:n=7,k=3 --non-systematic --checks 1-4", "no check positions"),
        ("teletext --checks 0-3", "has a new order and a mask on the wire"),
        ("rs:n=11,k=6,q=11", "the most is 10"),
        ("rs:n=5,k=3,q=12", "power of a prime"),
        ("rs:n=5,k=3,q=16,m=5", "does not agree"),
        ("golay:n=24,g=0xC77", "(0xc75)"),
        ("ccsds-rs:e=4", "one of 16, 8"),
        ("crc:g=0x60", "no constant term"),
    ],
)
def test_bad_input(arguments, message):
    assert message in run("info", *arguments.split(), status=2).stderr
