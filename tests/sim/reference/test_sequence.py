"""Sequences by name, in the reference, and through the commands."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import quickly, run, run_json, word
from xorweave import Lfsr, codes, load_code
from xorweave.sim import SequenceReference

# IEEE 802.11, 17.3.5.5: the scrambler's sequence from the all-ones state.
WIFI = (
    "00001110111100101100100100000010001001100010111010110110000011001101010011100111"
    "10110100001010101111101001010001101110001111111"
)


@st.composite
def registers(draw, most):
    degree = draw(st.integers(1, most))
    g = draw(st.integers(1 << degree, (2 << degree) - 1)) | 1
    return Lfsr(g=g, init=draw(st.integers(0, (1 << degree) - 1)), inverted=draw(st.booleans()))


def shifted(lfsr, data):
    """A shift register as the standards draw it: each bit sent, and the state after it."""
    state = lfsr.init
    for bit in data:
        bit ^= (state & lfsr.g >> 1).bit_count() % 2
        state = (state << 1 | bit) % (1 << lfsr.degree)
        yield bit ^ lfsr.inverted, state


def test_the_wifi_sequence():
    assert SequenceReference(load_code("lfsr:g=x^7+x^4+1")).sequence(254).tolist() == word(WIFI * 2)
    ones = run("encode", "lfsr:g=x^7+x^4+1", "--additive", "1" * 127).stdout.strip()
    assert word(ones) == [1 - bit for bit in word(WIFI)]


def test_prbs9_is_bluetooths_test_payload():
    assert run("encode", "prbs9", "--hex", "00" * 8).stdout.strip() == "ffc1fbe84c90728b"
    assert run("encode", "prbs9", "--hex", "0000", "--msb-first-bytes").stdout.strip() == "ff83"


def test_the_sample_frame_of_10_gigabit_ethernet():
    """Its first two blocks, from Walker's talk to IEEE 802.3ae of July 2000."""
    plain, line = "1e0000000000000078555555555555d5", "1e00000080f0ff7b7815adaaaa163062"
    assert run("encode", "64b66b", "--hex", plain).stdout.strip() == line
    assert run("decode", "64b66b", "--hex", line).stdout.strip() == plain


@pytest.mark.parametrize(("degree", "zeros"), [(7, 6), (9, 8), (11, 10), (15, 15)])
def test_the_longest_run_of_zeros_is_that_of_o150(degree, zeros):
    bits = SequenceReference(load_code(f"prbs{degree}")).sequence(2 << degree).tolist()
    assert max(len(list(run)) for bit, run in groupby(bits) if not bit) == zeros


@pytest.mark.parametrize(("degree", "tap"), [(23, 18), (31, 28)])
def test_the_long_patterns_are_inverted_unless_bare(degree, tap):
    for bare in (False, True):
        bits = SequenceReference(load_code(f"prbs{degree}", bare=bare)).sequence(500)
        assert set(bits[degree:] ^ bits[degree - tap : -tap] ^ bits[:-degree]) == {int(not bare)}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(registers(70), st.lists(st.integers(0, 1), max_size=200))
def test_scrambling_is_that_of_a_shift_register(lfsr, data):
    reference = SequenceReference(lfsr)
    line = [bit for bit, _ in shifted(lfsr, data)]
    assert reference.scramble(np.array(data, int)).tolist() == line
    assert reference.descramble(np.array(line, int)).tolist() == data


@settings(max_examples=80, derandomize=True, deadline=None)
@given(registers(10).filter(lambda lfsr: lfsr.init not in lfsr.stuck_states))
def test_the_period_is_that_found_by_running(lfsr):
    states = [state for _, state in shifted(lfsr, [0] * 1024)]
    assert codes.sequence_period(lfsr) == states.index(lfsr.init) + 1 > 1


@pytest.mark.parametrize(
    "name", ["prbs7", "prbs9", "prbs11", "prbs15", "prbs23", "prbs31", "64b66b"]
)
def test_each_preset_is_listed_and_maximal(name):
    facts = run_json("info", name)
    assert facts["period"] == 2 ** facts["degree"] - 1
    (row,) = [row for row in run_json("list")["sequences"] if row["name"] == name]
    assert load_code(row["definition"]) == load_code(name)


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("info lfsr:g=x^7+x^6+1,init=0", "stays zero"),
        ("encode prbs7:init=0 --additive 101", "stays zero"),
        ("info lfsr:g=x^4+x^2+x+1", "stays all ones"),
        ("info lfsr:g=x^7+x^6", "constant term"),
        ("info lfsr:g=0", "degree"),
        ("info prbs7:init=128", "init"),
        ("info prbs7 --weights", "does not apply to a sequence"),
        ("info prbs7 --export text", "a sequence has no fixed length"),
        ("info prbs7 --extend", "does not apply to a sequence"),
        ("ber prbs7", "a sequence has no fixed length"),
        ("syndrome prbs7 101", "no syndrome"),
        ("decode prbs7 --correct 1 101", "does not apply to a sequence"),
        ("encode prbs7 c0ffee", "--hex"),
        ("encode hamming:m=3 --additive 1010", "only to a sequence"),
    ],
)
def test_refusals(command, reason):
    assert reason in run(*command.split(), status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("prbs7:init=0", "stays zero"),
        ("prbs7 --cores encoder", "a sequence has no encoder"),
        ("prbs7 --cores step", "a sequence has no step"),
        ("prbs7 --cores crc", "CRC"),
        ("CRC-32 --cores scrambler", "needs a sequence"),
        ("prbs7 --stages 1", "applies to none"),
        ("prbs7 --variable-length", "applies to none"),
        ("prbs7 --cores sequence --additive", "applies to none"),
        ("prbs7 --width 1025", "--width"),
        ("prbs7 --count-bits 0", "--count-bits"),
        ("prbs7 --firmware", "block code"),
    ],
)
def test_refused_designs(arguments, reason, tmp_path):
    assert reason in quickly(tmp_path / "out", *arguments.split(), status=2).stderr
    assert not (tmp_path / "out").exists()
