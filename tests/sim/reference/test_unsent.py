"""Positions that stay in H but are not on the wire."""

import json
from itertools import combinations, product

import numpy as np
import pytest

from support import changed, run, run_json
from xorweave import codes, load_code
from xorweave.formats.schema import Node
from xorweave.formats.stored import restore_code, store_code
from xorweave.sim import Reference
from xorweave.sim.checking.error_rates import awgn_error_rates, error_rates

LDPC = "ccsds-ldpc:n=128"


@pytest.mark.parametrize(
    ("name", "flags", "corrects"),
    [
        ("bch:n=15,t=3", "unsent 0,14", 2),
        ("golay:n=24", "unsent 1 unsent 1,5,20", 2),
        ("golay:n=11", "unsent 2,8", 1),
        ("rs:n=7,k=3", "checks 1-4 unsent 0,1", 1),
        ("rs:n=7,k=3", "unsent 0,6 basis 3,7,5 invert 1,2,3", 1),
        ("bch:n=15,t=2", "unsent 3 interleave 2", 1),
        ("bch:n=15,t=2", "interleave 2 unsent 0,1,2,3", 1),
        ("bch:n=15,t=2", "unsent 3,4 order 12-0 invert 0x3", 1),
        ("hamming:m=3", "unsent 0", 0),
    ],
)
def test_every_error_within_reach_is_corrected(name, flags, corrects):
    code = changed(name, flags)
    reference, field, length = Reference(code), code.field, code.wire_length
    assert reference.decoding.correct == corrects
    message = np.random.RandomState(1).randint(1, field.order + 1, code.dimension) % field.order
    word = reference.encode(message)
    assert length == len(word) == code.length - len(code.wire.unsent)
    places = [list(x) for count in range(corrects + 1) for x in combinations(range(length), count)]
    errors = np.array([np.isin(range(length), each) for each in places], field.dtype)
    decoded = reference.decode(field.add(word, errors))
    assert (decoded.message == message).all() and (decoded.codeword == word).all()
    assert decoded.errors == places
    assert decoded.status == ["clean"] + ["corrected"] * (len(places) - 1)
    assert restore_code(Node(json.loads(json.dumps(store_code(code))))) == code


@pytest.mark.parametrize("unsent", [[0], [1, 6], [4, 5, 6]])
def test_just_the_punctured_codewords_are_clean(unsent):
    whole = Reference(codes.hamming(3)).encode(list(product([0, 1], repeat=4)))
    sent = np.delete(whole, unsent, 1).tolist()
    reference = Reference(codes.hamming(3).with_wire(unsent=unsent))
    assert reference.encode(list(product([0, 1], repeat=4))).tolist() == sent
    words = list(map(list, product([0, 1], repeat=7 - len(unsent))))
    assert [not x.any() for x in reference.syndrome(words)] == [word in sent for word in words]
    assert [x == "clean" for x in reference.decode(words).status] == [x in sent for x in words]


def test_padding_follows_what_is_sent():
    flags = ["cyclic:n=7,g=0xb", "--unsent", "0", "--pad", 2]
    assert run("encode", *flags, "1000").stdout == "00010100\n"
    assert "is in positions 6-7" in run("info", *flags).stdout


def test_an_unsent_message_bit_of_an_uncorrectable_word_is_unknown():
    result = run("decode", "cyclic:n=7,g=0xb", "--unsent", 0, "000001", status=1)
    assert "message ?000" in result.stdout and "corrects no errors" in result.stderr


def test_soft_decoding_starts_them_from_zero():
    whole, unsent = load_code(LDPC), [*range(8), 127]
    reference, chance = Reference(whole.with_wire(unsent=unsent)), np.random.RandomState(0)
    messages = chance.randint(2, size=(20, 64))
    values = 5 - 10 * Reference(whole).encode(messages).astype(int)
    values[1:, 40] //= -5
    values[:, unsent] = 0
    decoded = reference.decode_soft(np.delete(values, unsent, 1))
    assert (decoded.message == messages).all()
    assert (decoded.iterations == Reference(whole).decode_soft(values).iterations).all()
    assert decoded.errors == [[]] + [[32]] * 19
    assert decoded.status == ["clean"] + ["corrected"] * 19


def test_info_counts_only_what_is_sent():
    facts = run_json("info", "golay:n=24", "--unsent", "0-3")
    assert [facts[x] for x in ("n", "wire_length", "rate", "d", "t")] == [24, 20, 0.6, 8, 1]
    assert facts["wire"]["unsent"] == [0, 1, 2, 3]
    assert "unsent" not in run_json("info", "rds")["wire"] | store_code(load_code("rds"))["wire"]


def test_error_rates_count_only_what_is_sent():
    code = changed("repetition:n=5", "unsent 0,1")
    (point,) = error_rates(code, [0.2], words=4000)
    assert point.decoding_error == pytest.approx(3 * 0.2**2 * 0.8 + 0.2**3)
    assert point.undetected == pytest.approx(0.2**3)
    assert point.low < point.decoding_error < point.high
    (mixed,) = error_rates(changed("repetition:n=5", "interleave 2 unsent 0,2"), [0.2], words=4000)
    assert mixed.decoding_error == pytest.approx(1 - 0.896 * (0.8**5 + 0.8**4))
    # One bit sent for one of the message is plain BPSK, which at 0 dB has Q(sqrt 2) wrong.
    (plain,) = awgn_error_rates(Reference(changed("repetition:n=3", "unsent 0,1")), [0], soft=False)
    assert plain.ber_low < 0.0786 < plain.ber_high


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("info hamming:m=3 --unsent 7", "positions are 0 to 6"),
        ("info hamming:m=3 --unsent 1,1", "named twice"),
        ("info hamming:m=3 --unsent 0-3", "cannot be worked out"),
        ("info hamming:m=3 --pad 1 --unsent 0", "put any --pad after"),
        *(
            (f"info hamming:m=3 --unsent 0 {flag}", "put any --unsent after")
            for flag in ("--extend", "--dual", "--expurgate", "--shorten 1", "--puncture 1")
        ),
        ("info hamming:m=3 --unsent 0 --invert auto", "no unsent positions"),
        ("info hamming:m=3 --unsent 0 --table", "not by a table"),
        ("info golay:n=23 --unsent 0 --correct 3", "the most is 2"),
        ("info hamming:m=3 --unsent 0 --complete", "decoded as erasures"),
        ("info fire:b=2 --unsent 0 --burst 2", "decoded as erasures"),
        ("encode bch:n=15,t=2 --unsent 0 --variable-length 1", "excludes --unsent"),
        ("info CRC-8/SMBUS --unsent 0", "does not apply"),
    ],
)
def test_refusals(command, words):
    assert words in run(*command.split(), status=2).stderr


def test_puncturing_an_ldpc_code_names_unsent(tmp_path):
    flags = [LDPC, "--puncture", "120-127"]
    assert "give --unsent" in run("decode", *flags, "--soft", ",".join("7" * 120)).stderr
    cores = ["--cores", "soft_decoder", "-o", tmp_path]
    assert "give --unsent" in run("generate", LDPC, "--puncture", 0, *cores, status=2).stderr
    assert "--unsent" not in run("info", "hamming:m=3", "--puncture", 0).stderr
