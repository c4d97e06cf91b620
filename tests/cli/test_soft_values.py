"""decode --soft: scaling, warnings, and the meaning of the sign."""

import json

import numpy as np
import pytest

from tests.support import quickly, run, run_json
from xorweave import load_code
from xorweave.common.errors import InputError
from xorweave.sim import Reference, awgn_error_rates, scale_soft_values

HAMMING = ("decode", "hamming:m=3", "--soft")
REALS = "-0.9,1.1,-0.1,0.7,1.2,-1.0,-0.8"
WHOLE = "-7,8,-1,6,9,-8,-7"


def test_real_numbers_decode_as_whole_ones_do(tmp_path):
    expected = run(*HAMMING, "--", WHOLE)
    assert "scaled" not in expected.stderr
    values = np.array(REALS.split(","), np.float32)
    np.savetxt(tmp_path / "llr.txt", values)
    for result in [
        run(*HAMMING, "--", REALS),
        run(*HAMMING, "--", *REALS.split(",")),
        run(*HAMMING, "--file", tmp_path / "llr.txt"),
        run(*HAMMING, "--soft-format", "float32", stdin=values.tobytes()),
    ]:
        assert result.stdout == expected.stdout
        assert "scaled by 8.89 to fit 5 bits: 0 of 7 clipped" in result.stderr
    assert "give --file" in run(*HAMMING, tmp_path / "llr.txt", status=2).stderr


def test_each_word_is_scaled_by_its_median():
    words = [[0, 0, 0, np.inf, -1e9, 0.5, -0.25], [-16, 15, 0, 1, 2, 3, 4], [0.0] * 6 + [-np.inf]]
    scaled = scale_soft_values(words)
    assert scaled.values.tolist() == [[0, 0, 0, 15, -16, 8, -4], words[1], [0] * 6 + [-16]]
    assert (scaled.scale.tolist(), scaled.clipped.tolist()) == ([16, 1, 1], [2, 0, 1])
    assert scale_soft_values([100, -50, 25], llr_bits=8).values.tolist() == [100, -50, 25]
    with pytest.raises(InputError, match="NaN"):
        scale_soft_values([1, np.nan])


@pytest.mark.parametrize("gain", [1e-300, 1e-3, 40, 1e300])
def test_the_gain_does_not_matter(gain):
    samples = np.random.default_rng(0).normal(1, 0.6, (4, 128))
    assert (scale_soft_values(gain * samples).values == scale_soft_values(samples).values).all()


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        ("1,0,1,1,0,1,0", "look like hard bits"),
        ("0,0,0,0,0,0,0", "says nothing"),
        ("250,3,240,10,0,255,7", "no soft value is negative"),
    ],
)
def test_values_without_signs_get_a_warning(values, warning):
    assert warning in run(*HAMMING, values).stderr
    assert "warning" not in run(*HAMMING, "--", values, WHOLE).stderr


def test_positive_one_negates_even_the_lowest_value():
    code = load_code("ccsds-ldpc:n=128")
    word = Reference(code).encode([1, 0, 0, 1] * 16)
    values = np.where(word, 15, -16)
    values[[3, 70]] //= -4
    decoded = Reference(code, positive_one=True).decode_soft(values)
    assert (decoded.codeword == word).all() and decoded.errors == [3, 70]
    (point,) = awgn_error_rates(Reference(code, positive_one=True), [6], words=64)
    assert point.fer == 0


def test_reversed_signs_are_pointed_out():
    arguments = "decode", "wifi-ldpc:n=648,rate=1/2", "--soft"
    word = Reference(load_code(arguments[1])).encode([1, 0, 0] * 108)
    text = str(np.where(word, 0.9, -0.9).tolist())
    assert run_json(*arguments, "--positive-one", stdin=text)[0]["codeword"] == word.tolist()
    assert "decodes with --positive-one" in run(*arguments, stdin=text, status=1).stderr


def test_a_folder_keeps_the_meaning_of_the_sign(tmp_path):
    quickly(tmp_path, "hamming:m=3", "--cores", "soft_decoder", "--positive-one")
    (manifest,) = tmp_path.glob("*.json")
    assert json.loads(manifest.read_text())["options"]["positive_one"] is True
    (core,) = tmp_path.rglob("*soft_decoder.v")
    assert "positive for a 1 bit" in core.read_text() and "--positive-one" in core.read_text()
    negated = run("decode", manifest, "--soft", "7,-8,1,-6,-9,8,7")
    assert negated.stdout == run(*HAMMING, "--", WHOLE).stdout
