"""Message positions that stay in the code, hold zero, and are on no port."""

import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import changed, run, run_json
from xorweave import codes, load_code
from xorweave.codes.constructions import without_fill
from xorweave.formats.schema import Node
from xorweave.formats.stored import restore_code, store_code
from xorweave.sim import Reference


def every_word(field, length):
    return np.array(list(product(range(field.order), repeat=length)), field.dtype)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from(["bch:n=15,t=2", "hamming:m=3", "rs:n=5,k=3,q=7", "secded:k=5"]), st.data())
def test_it_decodes_to_the_near_codeword_that_is_zero_in_the_fill(name, data):
    whole = load_code(name)
    among = st.sampled_from(whole.message_positions)
    fill = list(data.draw(st.sets(among, min_size=1, max_size=whole.dimension - 1)))
    code = codes.fill(whole, fill)
    reference, field = Reference(code), code.field
    codewords = Reference(whole).encode(every_word(field, whole.dimension))
    codewords = np.delete(codewords[~codewords[:, fill].any(1)], fill, 1)
    messages = every_word(field, code.message_length)
    assert np.array_equal(reference.encode(messages), codewords)
    words = np.random.RandomState(0).randint(field.order, size=(200, code.wire_length))
    distances = (words[:, None] != codewords).sum(2)
    near = distances.min(1) <= reference.decoding.correct
    decoded = reference.decode(words)
    assert np.array_equal(decoded.uncorrectable, ~near)
    assert np.array_equal(decoded.message[near], messages[distances.argmin(1)][near])
    assert np.array_equal(decoded.codeword[~near], words[~near])
    assert np.array_equal(Reference(without_fill(code)).syndrome(words), reference.syndrome(words))
    assert restore_code(Node(json.loads(json.dumps(store_code(code))))) == code


def test_an_error_in_the_fill_fails_only_its_own_interleaved_word():
    # 1000101 is a codeword, so 000101 looks like an error in position 0.
    reference = Reference(changed("cyclic:n=7,g=0xb", "fill 0 interleave 2"))
    decoded = reference.decode(np.column_stack([[0, 0, 0, 1, 0, 1], [0, 1, 0, 0, 0, 0]]).ravel())
    assert (decoded.status, decoded.errors) == ("uncorrectable", [3])


def test_each_place_on_the_wire_has_its_position():
    code = changed("hamming:m=3", "checks 4-6 fill 1 unsent 5 pad 1 order 5-0")
    assert code.wire.positions(7).tolist() == [7, 6, 4, 3, 2, 0]
    assert code.wire.places(range(8)) == [5, 4, 3, 2, 1, 0]


def test_flags_commute_where_they_mean_the_same():
    assert changed("ccsds-rs", "interleave 5 fill 0-49") == changed(
        "ccsds-rs", "fill 0-9 interleave 5"
    )
    assert changed("golay:n=23", "unsent 0-2 fill 2,3") == changed(
        "golay:n=23", "fill 2,3 unsent 0-2"
    )
    assert changed("rds", "fill 0,1").wire.mask == load_code("rds").wire.mask[2:]


def test_commands():
    flags = ["cyclic:n=7,g=0xb", "--fill", "0"]
    assert run("encode", *flags, "001").stdout == "001011\n"
    assert run("syndrome", *flags, "001010").stdout == "001\n"
    assert "message 001  corrected  errors at 0" in run("decode", *flags, "101011").stdout
    assert "uncorrectable" in run("decode", *flags, "000101", status=1).stdout
    facts = run_json("info", *flags, "--table")
    assert [facts[x] for x in ("k", "message_length", "wire_length", "rate")] == [4, 3, 6, 0.5]
    assert facts["wire"]["fill"] == [0] and len(facts["table"]) == 7
    assert "fill" not in store_code(load_code("rds"))["wire"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("info cyclic:n=7,g=0xb --fill 4", "position 4 holds a check"),
        ("info cyclic:n=7,g=0xb --fill 7", "positions are 0 to 6"),
        ("info cyclic:n=7,g=0xb --fill 0-3", "no message is left"),
        ("info cyclic:n=7,g=0xb --fill 1,1", "named twice"),
        ("info cyclic:n=7,g=0xb --non-systematic --fill 2", "would not stay zeros"),
        ("info cyclic:n=7,g=0xb --order 6-0 --fill 0", "put any --order after"),
        ("info cyclic:n=7,g=0xb --fill 0 --extend", "put any --fill after"),
        ("info cyclic:n=7,g=0xb --fill 0 --checks 0-2", "put any --fill after"),
        ("info cyclic:n=7,g=0xb --fill 0 --complete", "takes no fill"),
        ("info fire:b=2 --fill 1 --burst 2", "only of the first positions"),
        ("encode bch:n=15,t=2 --fill 0 --variable-length 1", "excludes --fill"),
        ("info ccsds-rs --shorten 0-9", "give --fill"),
        ("info CRC-8/SMBUS --fill 0", "does not apply"),
    ],
)
def test_refusals(command, words):
    assert words in run(*command.split(), status=2).stderr
