"""Convolutional codes and their reference, against published answers and brute force."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from convolutional_vectors import KNOWN, VECTORS, bits_of
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from xorweave import ConvolutionalCode, XorweaveError, codes, load_code
from xorweave.sim import ConvolutionalReference


@st.composite
def small_codes(draw, ends=("tail", "none", "bite")):
    generators = draw(st.lists(st.integers(1, 15), min_size=2, max_size=3))
    bits = st.lists(st.integers(0, 1), min_size=len(generators), max_size=len(generators))
    keep = [1, *draw(st.lists(st.sampled_from([1, 1, 0]), max_size=6))]
    try:
        return ConvolutionalCode(
            generators=generators, invert=draw(bits), keep=keep, end=draw(st.sampled_from(ends))
        )
    except XorweaveError:
        assume(False)


def by_convolution(code, message):
    """A frame, by numpy's convolution."""
    memory, length = code.constraint_length - 1, len(message)
    taps = [[int(bit) for bit in f"{g:0{memory + 1}b}"] for g in code.generators]
    if code.end == "bite":
        streams = [np.convolve(np.tile(message, 9), each)[8 * length : 9 * length] for each in taps]
    else:
        streams = [np.convolve(message, each)[: length + code.tail] for each in taps]
    serial = ((np.transpose(streams) + code.invert) % 2).ravel()
    return serial[np.resize(code.keep, len(serial)) == 1]


@pytest.mark.parametrize(("name", "message", "sent"), VECTORS, ids=[x[0] for x in VECTORS])
def test_known_answers(name, message, sent):
    reference = ConvolutionalReference(load_code(name))
    frame = reference.encode(message)
    assert frame[: len(sent)].tolist() == sent.tolist()
    frame[5] ^= 1
    assert reference.decode(frame).message.tolist() == message.tolist()


def test_the_presets_masks_and_gsm_s_polynomials():
    for name, mask in KNOWN["masks"].items():
        code = load_code(name)
        assert "".join(map(str, code.keep)) == mask and not any(code.invert)
    # 1 + D^3 + D^4 and 1 + D + D^3 + D^4, as in libosmocore.
    assert load_code("gsm-conv").impulse == "11 01 00 11 11"


def test_a_satellite_s_symbols_give_its_frame():
    capture = KNOWN["capture"]
    values = [(int(digit, 16) + 8) % 16 - 8 for digit in capture["soft"]]
    message = ConvolutionalReference(load_code("ccsds-conv")).decode_soft(values).message
    assert message[32:64].tolist() == bits_of("1acffc1d").tolist()
    assert (message[64:192] ^ bits_of(capture["randomiser"]) == bits_of(capture["frame"])).all()


def test_the_published_spectrum():
    terms = codes.distance_spectrum(load_code("dvb-conv"), terms=13)
    assert [x.distance for x in terms] == list(range(10, 23, 2))
    assert [x.bit_errors for x in terms] == [36, 211, 1404, 11633, 77433, 502690, 3322763]


@pytest.mark.parametrize("name", ["conv:g=5/7,keep=1101", "conv:g=15/17,keep=111001"])
def test_a_punctured_spectrum_by_walking_every_detour(name):
    code = load_code(name)
    most, paths, errors = codes.free_distance(code) + 1, Counter(), Counter()
    walks = [[0] * phase + [1] for phase in range(len(code.pattern))]
    while walks:
        message = walks.pop()
        weight = by_convolution(code, message)[: code.sent_in(len(message))].sum()
        if weight <= most and any(message[-code.memory :]):
            walks += [[*message, 0], [*message, 1]]
        elif weight <= most:
            paths[weight] += 1
            errors[weight] += sum(message)
    assert codes.distance_spectrum(code, 2) == [(d, paths[d], errors[d]) for d in sorted(paths)]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(small_codes(), st.lists(st.integers(0, 1), min_size=1, max_size=12))
def test_encoding_is_convolution(code, message):
    frame = ConvolutionalReference(code).encode(message)
    assert frame.tolist() == by_convolution(code, message).tolist() and code.fits(len(frame))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(small_codes(ends=("tail", "none")), st.integers(1, 7), st.booleans())
def test_a_short_frame_is_decoded_by_maximum_likelihood(code, length, positive_one):
    size = code.frame_length(length)
    every = [by_convolution(code, x) for x in product((0, 1), repeat=code.message_length(size))]
    values = np.random.RandomState(length).randint(-8, 8, (30, size))
    reference = ConvolutionalReference(code, positive_one=positive_one)
    decoded = reference.decode_soft(-values.clip(-7) if positive_one else values.clip(-7))
    costs = values.clip(-7) @ np.transpose(every)
    assert ((values.clip(-7) * decoded.codeword).sum(1) == costs.min(1)).all()
    assert (decoded.wrong_signs == (values * (1 - 2.0 * decoded.codeword) < 0).sum(1)).all()


def test_tail_biting_is_close_to_maximum_likelihood():
    reference, random = ConvolutionalReference(load_code("lte-conv")), np.random.RandomState(0)
    every = reference.encode(list(product((0, 1), repeat=12)))
    sent = every[random.randint(len(every), size=1500)]
    values = reference.quantised(1 - 2.0 * sent + 1.1 * random.standard_normal(sent.shape))
    best = every[(values.astype(float) @ every.T).argmin(1)]
    found = reference.decode_soft(values).codeword
    lost, ours = ((x != sent).any(1).sum() for x in (best, found))
    assert 30 < lost <= ours < 2 * lost


@pytest.mark.parametrize("name", ["dvb-conv:rate=7/8", "m17-conv:frame=lsf"])
def test_pieces_give_the_same_bits(name):
    reference, random = ConvolutionalReference(load_code(name)), np.random.RandomState(0)
    values = random.randint(-8, 8, (2, 1001))
    pieces = np.split(values, [0, 1, 2, 2, 333, 700, 1001], axis=1)
    found = list(reference.decode_pieces(pieces))
    assert (np.hstack(found) == reference.decode_soft(values).message).all() and found[5].size


def test_a_length_that_fits_no_message_fails():
    reference = ConvolutionalReference(load_code("conv:g=7/5"))
    failed = [bool(reference.decode([0] * length).failed) for length in range(1, 9)]
    assert failed == [True] * 5 + [False, True, False]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("conv:g=6/5", "catastrophic: its generators have a common factor"),
        ("conv:g=7/5,keep=1101", "catastrophic: keep=1101"),
        ("conv:g=7/5,keep=100", "rate is above 1"),
        ("conv:g=7/5,keep=00111111,end=none", "first bit"),
        ("conv:g=171/139", "in octal.*8 or a 9"),
        ("conv:g=0x79/0x5b", "in octal"),
        ("conv:g=171", "number of generators"),
        ("conv:g=7/5/7/5/7/5/7", "number of generators"),
        ("conv:g=7/0", "taps some bit"),
        ("conv:g=171/133,k=6", "171 has 7 bits"),
        ("conv:g=7/5,k=0", "constraint length"),
        ("conv:g=1167/1545", "constraint length"),
        ("conv:g=7/5,invert=1", "a bit for each"),
        ("conv:g=7/5,keep=12", "0s and 1s"),
        ("conv:g=7/5,end=zero", "tail or bite or none"),
        ("m17-conv", "needs frame="),
        ("wifi-conv:rate=7/8", "one of 1/2"),
    ],
)
def test_refusals(name, reason):
    with pytest.raises(XorweaveError, match=reason):
        load_code(name)
