"""What the cores say of themselves, and why they refuse."""

import re

import pytest
from core_cases import cores_of

from xorweave import XorweaveError, codes, load_code
from xorweave.design.cores import UnsuitedError
from xorweave.hdl.catalogue import make_core
from xorweave.sim import Reference


def header(kind, code, **options):
    code = load_code(code) if isinstance(code, str) else code
    return " ".join(make_core(kind, code, {"effort": 0, **options}).datasheet())


@pytest.mark.parametrize("kind", ["decoder", "stream_decoder"])
def test_an_interleaved_decoder_says_that_the_other_words_are_corrected(kind):
    word = load_code("rs:n=7,k=5")
    assert "A word that it flags passes through unchanged" in header(kind, word)
    text = header(kind, codes.interleave(word, 2))
    assert "the others are still corrected" in text and "A word that it flags" not in text


def test_that_is_what_the_reference_does():
    code = codes.interleave(load_code("rs:n=7,k=3"), 2)
    reference = Reference(code, correct=1)
    decoded = reference.decode([1, 5, 1, 0] + [0] * 10)
    assert decoded.uncorrectable and decoded.message.tolist() == [1, 0, 1, 0, 0, 0]


@pytest.mark.parametrize("name", ["CRC-3/GSM", "cyclic:n=7,g=0xb"])
def test_a_pipelined_step_warns_that_it_cannot_be_fed_back(name):
    assert "cannot be fed back each clock" in header("step", name, width=24, stages=5)
    assert "fed back" not in header("step", name, width=24)


@pytest.mark.parametrize("kind", ["append", "check"])
@pytest.mark.parametrize(
    ("name", "width", "listed"),
    [("CRC-7/MMC", 8, "1, 7"), ("CRC-16/XMODEM", 3, "1, 2, 4, any multiple of 8")],
)
def test_a_crc_that_fits_no_lanes_names_the_widths_that_work(kind, name, width, listed):
    with pytest.raises(UnsuitedError, match=f"--width work: {listed}\\. .*crc and register"):
        header(kind, name, width=width)
    for each in re.findall(r"\d+", listed):
        assert header(kind, name, width=int(each))


def test_a_crc_with_mixed_reflection_is_offered_no_width():
    with pytest.raises(XorweaveError, match=r"^refin differs.*crc and register cores"):
        header("append", "CRC-12/UMTS", width=1)


def test_the_primitive_element_of_a_prime_field_is_named():
    assert "where a = 2 in GF(11)" in header("syndrome", "rs:n=10,k=6,q=11")


@pytest.mark.parametrize(
    ("case", "latency"),
    [("rs", 28), ("meggitt", 16), ("rs odd, one pass", 20), ("interleaved in turn", 50)],
)
def test_the_diagram_adds_up_to_the_released_latency(case, latency):
    blocks = cores_of(case)[-1].blocks()
    path = {block.title: block.latency for block in blocks if not block.between}
    assert sum(path.values()) == latency
    assert all(set(block.between) <= path.keys() for block in blocks if block.between)
