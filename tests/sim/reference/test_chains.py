"""The reference for chains, against GNU Radio, a satellite, and plain models of the stages."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from links import ANSWERS, KS_1Q_FRAME, KS_1Q_VALUES, chain_of, digest, packets, shake

from xorweave import load_code
from xorweave.design.chain.locking import FrameSearch
from xorweave.sim import ChainReference, link_error_rates

DVB_S2 = ANSWERS["dvb-s2"]["by_keys"]


def messages(frames):
    return [frame.message for frame in frames]


def test_dvb_s_is_gnu_radio_s_at_each_stage_and_rate():
    reference, bits = ChainReference(load_code("dvb-s")), np.unpackbits(packets(40))
    assert [digest(reference.through(bits, range(x))) for x in (1, 2, 3)] == ANSWERS["dvb-s"][
        "by_stages"
    ]
    for rate, answer in ANSWERS["dvb-s"]["by_rate"].items():
        line = ChainReference(load_code(f"dvb-s:rate={rate}")).encode(packets(40))
        assert digest(line[:65_280]) == answer


@pytest.mark.parametrize(
    "keys",
    [pytest.param(x, marks=[] if x == "n=16200,rate=1/4" else pytest.mark.slow) for x in DVB_S2],
)
def test_dvb_s2_is_gnu_radio_s(keys):
    chain = load_code(f"dvb-s2:{keys}")
    assert digest(ChainReference(chain).encode(shake(chain.frame))) == DVB_S2[keys]


@pytest.mark.parametrize(("sign", "cut"), [(1, 0), (-1, 63)])
def test_the_satellite_s_frame_is_found(sign, cut):
    (frame,) = ChainReference(load_code("ccsds-tm")).decode_soft(sign * KS_1Q_VALUES[cut:])
    assert (frame.message, frame.status) == (KS_1Q_FRAME, "clean") and abs(
        frame.place - 64 + cut
    ) < 2


def test_dvb_packets_ahead_of_the_first_inverted_sync_byte_are_found():
    reference = ChainReference(chain_of("dvb-dispersal", "dvb-rs", "forney:branches=12,step=17"))
    found = reference.decode(1 - reference.encode(packets(22))[2 * 1632 - 5 :])
    assert messages(found) == list(map(bytes, packets(22)[2:11]))


def test_the_interleavers_are_the_textbook_s():
    data = np.arange(1, 25, dtype=np.uint8)
    forney = ChainReference(chain_of("forney:branches=3,step=2", frame=6)).encode(data)
    queues = [[0] * 2 * branch for branch in range(3)]
    expected = []
    for at, byte in enumerate(data):
        queues[at % 3].append(byte)
        expected.append(queues[at % 3].pop(0))
    assert np.packbits(forney).tolist() == expected
    block = ChainReference(chain_of("block:rows=2,columns=3", frame=6)).encode(data[:6])
    assert np.packbits(block).tolist() == [1, 4, 2, 5, 3, 6]


LINKS = [
    ("CRC-16/X-25", "marker:eb90", "conv:g=5/7,keep=1101,end=none"),
    ("CRC-32", "prbs7 --additive", "marker:1acffc1d", "prbs9"),
    ("CRC-16/X-25", "conv:g=7/5", "prbs7 --additive", "marker:1acffc1d"),
]


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(LINKS), st.integers(0, 2**16), st.integers(0, 1), st.integers(20, 400))
def test_every_frame_of_two_bursts_is_found_in_pieces_of_any_size(stages, seed, inverted, size):
    reference, random = ChainReference(chain_of(*stages, frame=5)), np.random.RandomState(seed)
    sent = random.randint(256, size=(7, 5), dtype=np.uint8)
    lead = random.randint(2, size=random.randint(90) if "prbs9" not in stages else 0)
    bursts = [lead, reference.encode(sent[:4]), reference.encode(sent[4:]) ^ inverted]
    if "prbs9" in stages:  # a self-synchronising scrambler spoils the first marker after a break
        bursts = [reference.encode(sent) ^ inverted]
    elif "end=none" in stages[-1]:  # and a running code needs a gap to end in
        bursts.insert(2, np.full(41, 0.5))
    values = (4 - 8 * np.concatenate(bursts).astype(float)).astype(int)
    pieces = np.split(values, range(size, len(values), size))
    found = [frame for frame in reference.decode_pieces(pieces) if frame.status != "uncorrectable"]
    skipped = "prbs9" in stages and inverted and len(found) == 6
    assert messages(found) == list(map(bytes, sent))[skipped:]


def test_noise_and_silence_hold_no_frame():
    reference = ChainReference(load_code("ccsds-tm:conv=none"))
    line = 4 - 8 * reference.encode(shake(223)).astype(int)
    # The randomiser's own sequence is a Reed-Solomon codeword, so silence would pass for frames.
    values = np.r_[np.random.RandomState(0).randint(-8, 8, 50_000), line, np.zeros(9000, int)]
    assert messages(reference.decode_soft(values)) == [bytes(shake(223))]
    assert messages(reference.receive(values).frames) == [bytes(shake(223))]


@pytest.mark.parametrize("lost", [1, 8, 20])
def test_a_frame_that_a_slip_brings_forward_may_end_the_recording(lost):
    reference = ChainReference(chain_of("CRC-16/X-25", "marker:1acffc1d", frame=4))
    line = np.delete(reference.encode(b"one two last"), range(120, 120 + lost))
    first, slipped, last = reference.decode(line)
    assert (first.message, slipped.status, last.message) == (b"one ", "uncorrectable", b"last")


def test_a_weak_outer_code_does_not_overrule_a_failed_ldpc_decoder():
    """It has 64 check bits, but each of its four words passes noise 19 times in 20."""
    chain = chain_of("rs:n=243,k=241,m=8 --interleave 4", "wifi-ldpc:n=648,rate=3/4")
    noise = np.random.RandomState(0).randint(-8, 8, 2 * chain.sizes[-1])
    frames = ChainReference(chain, iterations=1).decode_soft(noise)
    assert [frame.status for frame in frames] == ["uncorrectable"] * 2


def test_a_check_whose_flag_is_dropped_is_no_evidence_of_a_frame():
    chain = chain_of("CRC-8", "forney:branches=3,step=1", "CRC-32", "marker:eb90", frame=2)
    assert FrameSearch.of(chain).checked == 8


def test_the_error_rate_of_a_crc_alone_is_that_of_its_bits():
    """At 6 dB a bit of the line is wrong with Q(sqrt(2 * 0.8 * 10^0.6)) = 0.0058."""
    (point,) = link_error_rates(ChainReference(chain_of("CRC-16/X-25", frame=8)), [6], frames=1000)
    assert point.fer_low < 1 - (1 - 0.0058) ** 80 < point.fer_high
