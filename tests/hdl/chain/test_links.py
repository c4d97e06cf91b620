"""The emitted transmitters and receivers, against outside answers and the manual's promises."""

import re

import numpy as np
import pytest
from links import ANSWERS, KS_1Q_FRAME, KS_1Q_VALUES, chain_of, digest, packets, play, shake

from support import in_verilog, with_bench
from xorweave import XorweaveError, load_code
from xorweave.hdl import Receiver, Transmitter, to_verilog
from xorweave.sim import ChainReference

QUICK = {"effort": 0, "lut": None}


def bpsk(bits):
    return 4 - 8 * bits.astype(int)


@pytest.mark.slow
def test_ccsds_receiver_gives_the_satellite_s_frame_and_locks_in_any_phase():
    chain, random = load_code("ccsds-tm"), np.random.RandomState(0)
    frames = random.randint(256, size=(5, 223), dtype=np.uint8)
    line = bpsk(ChainReference(chain).encode(frames))
    silence, noise = np.zeros(1000, int), random.randint(-8, 8, 60_000)
    recordings = [np.r_[sign * KS_1Q_VALUES[cut:], silence] for sign in (1, -1) for cut in (0, 1)]
    repeated = np.r_[np.tile(KS_1Q_VALUES, 3), np.zeros(15_000, int)]
    runs = [*recordings, repeated, np.r_[-line[1001:], silence], noise]
    *alone, again, joined, nothing = play(
        Receiver(chain, **QUICK), runs, idle=900, simulator="verilator"
    )
    assert [run.frames() for run in alone] == [[(KS_1Q_FRAME, False)]] * 4
    assert again.frames() == [(KS_1Q_FRAME, False)] * 3
    assert joined.good() == list(map(bytes, frames[1:]))
    assert joined.locked[2 * 4144 :].all() and not joined.stalls
    assert not nothing.good() and not nothing.locked.any() and not nothing.stalls


@pytest.mark.slow
def test_dvb_s_receiver_locks_in_each_phase_of_the_puncturing():
    chain, sent = load_code("dvb-s:rate=7/8"), packets(32)
    line = bpsk(ChainReference(chain).encode(sent))
    runs = [(-1) ** phase * line[1500 + 233 * phase :] for phase in range(8)]
    runs.append(np.random.RandomState(0).randint(-8, 8, 60_000))
    *joined, nothing = play(Receiver(chain, **QUICK), runs, idle=900, simulator="verilator")
    for run in joined:
        assert run.good() == list(map(bytes, sent[8:20]))
        assert run.locked[6 * 1866 :].all() and not run.stalls
    assert not nothing.good() and not nothing.locked.any()


@pytest.mark.slow
def test_dvb_s_transmitter_gives_gnu_radio_s_bits():
    core = Transmitter(load_code("dvb-s:rate=3/4"), width=8, **QUICK)
    (run,) = play(core, [packets(31)], idle=60, frame_beats=188)
    assert digest(run.bits.ravel()[:65_280]) == ANSWERS["dvb-s"]["by_rate"]["3/4"]


@pytest.mark.slow
def test_dvb_s2_transmitter_gives_gnu_radio_s_bits():
    chain = load_code("dvb-s2:n=16200,rate=3/4")
    core = Transmitter(chain, width=8, **QUICK)
    (run,) = play(core, [shake(chain.frame)], idle=4000, frame_beats=chain.frame)
    assert digest(run.bits.ravel()) == ANSWERS["dvb-s2"]["by_keys"]["n=16200,rate=3/4"]


def test_a_receiver_rides_over_damage_and_locks_again_after_a_slip():
    chain = chain_of("CRC-16/X-25", "prbs9 --additive", "marker:1acffc1d", frame=3)
    sent = np.arange(36, dtype=np.uint8).reshape(12, 3)
    frames = ChainReference(chain).encode(sent).reshape(12, 72)
    frames[1, :6] ^= 1  # tolerated
    frames[3, :32] = 0  # lost
    frames[5, 40] ^= 1  # a wrong frame
    line = np.r_[[1, 0, 1], np.delete(frames.ravel(), 7 * 72 + 50), [0] * 8]
    (run,) = play(Receiver(chain, width=3, llr_bits=1, **QUICK), [1 - line], idle=40)
    assert run.good() == [bytes(sent[at]) for at in (0, 1, 2, 3, 4, 6, 9, 10, 11)]
    assert [bad for _, bad in run.frames()].count(True) == 2 and not run.stalls


def test_a_flag_of_an_inner_code_reaches_the_end():
    chain = chain_of("CRC-8", "rs:n=7,k=4,m=4", frame=1)
    line = ChainReference(chain).encode(bytes([7, 8])).reshape(2, -1)
    line[0, [-1, -5]] ^= 1  # two of the checks, where the CRC cannot see them
    core = Receiver(chain, width=4, llr_bits=1, **QUICK)
    (run,) = play(core, [line], idle=80, frame_beats=7)
    assert run.frames() == [(b"\7", True), (b"\10", False)]


BENCHED = [
    (("CRC-8", "forney:branches=4,step=2,bits=2", "marker:eb90"), 3, {"width": 3}),
    (("CRC-16/X-25", "bch:n=15,k=7 --shorten 0,1,2"), 3, {"width": 5, "byte_lanes": True}),
    (("CRC-32", "marker:bits=1111100110101", "prbs9"), 9, {"width": 10, "msb_first": True}),
    (("CRC-8", "marker:eb90", "conv:g=5/7,keep=1101,end=none"), 2, {}),
    (("CRC-8", "conv:g=7/5,end=none"), 4, {"width": 2}),
    (("CRC-8", "prbs7", "marker:eb90"), 2, {"width": 5}),
    (("conv:g=7/5", "block:rows=6,columns=6", "prbs7 --additive", "marker:eb90"), 2, {"width": 2}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("stages", "frame", "options"), BENCHED, ids=lambda x: str(x)[:40])
def test_both_cores_pass_their_bench(stages, frame, options):
    chain = chain_of(*stages, frame=frame)
    cores = (
        Transmitter(chain, **options, **QUICK),
        Receiver(chain, positive_one=True, **options, **QUICK),
    )
    in_verilog([with_bench(core, 40 * chain.sizes[-1] // core.width) for core in cores])


def test_each_stage_is_a_module():
    chain = chain_of("CRC-8", "block:rows=4,columns=4", "prbs7 --additive", "marker:eb90", frame=1)
    names = ["stage1_crc", "stage2_interleaver", "stage3_scrambler", "stage4_marker"]
    for core in (Transmitter, Receiver):
        text = to_verilog(core(chain, **QUICK), "dut")
        assert sorted(re.findall(r"(?m)^module dut_(stage\w+)", text)) == names
        assert "<U+" not in text  # as a docstring's backticks would be printed


@pytest.mark.parametrize(
    ("stages", "width", "reason"),
    [
        (("marker:eb90", "dvb-conv"), 4, "stage 2, dvb-conv: it cannot keep up .* try --width 2"),
        (("marker:eb90", "CRC-8"), 1, "stage 2, CRC-8: a receiver must know where frames start"),
        (("block:rows=3,columns=8",), 2, "stage 1, block:rows=3,columns=8: it cannot keep up"),
    ],
)
def test_a_receiver_that_cannot_be_built_names_the_stage(stages, width, reason):
    with pytest.raises(XorweaveError, match=reason):
        Receiver(chain_of(*stages, frame=3), width=width)
