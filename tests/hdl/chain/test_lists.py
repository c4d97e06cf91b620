"""One transmitter for a list of chains, as Verilog."""

import numpy as np
import pytest
from links import ANSWERS, chain_of, digest, play, shake

from support import in_verilog, with_bench
from xorweave import XorweaveError, load_codes
from xorweave.hdl import Receiver, Transmitter

QUICK = {"effort": 0, "lut": None}
SCRAMBLER = "prbs7 --additive"
CODED = [
    [(SCRAMBLER, "bch:n=15,k=11 --shorten 0-2", "nr-ldpc:bg=2,z=2,k=12,n=29"), 1],
    [(SCRAMBLER, "bch:n=31,k=21 --shorten 0-4", "nr-ldpc:bg=2,z=3,k=26,n=50"), 2],
    [(SCRAMBLER, "bch:n=31,k=26 --shorten 0,1", "nr-ldpc:bg=2,z=4,k=29,n=48"), 3],
]
PUNCTURED = [[("CRC-8", "conv:g=5/7"), 1], [("CRC-8", "conv:g=5/7,keep=1101"), 4]]
SCRAMBLED = [[("CRC-8", SCRAMBLER), 2], [("CRC-8", SCRAMBLER), 5]]


def chains_of(rows):
    return [chain_of(*stages, frame=frame) for stages, frame in rows]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (CODED, {"width": 3}),
        pytest.param(CODED, {"width": 16, "byte_lanes": True}, marks=pytest.mark.slow),
        pytest.param(PUNCTURED, {"width": 2, "msb_first": True}, marks=pytest.mark.slow),
        pytest.param(SCRAMBLED, {"width": 16}, marks=pytest.mark.slow),
    ],
)
def test_a_transmitter_passes_its_bench(rows, options):
    in_verilog([with_bench(Transmitter(chains_of(rows), **options, **QUICK), 300)])


@pytest.mark.slow
def test_one_dvb_s2_transmitter_gives_gnu_radio_s_bits_at_every_rate():
    chains = load_codes("dvb-s2:n=64800,rate=all")
    rates = ["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"]
    tids = [10, 0, 9, 1, 8, 2, 7, 3, 6, 5]  # GNU Radio's answer for 3/5 is not at hand
    core, sizes = Transmitter(chains, width=8, **QUICK), [chains[tid].frame for tid in tids]
    frames = np.concatenate([shake(size) for size in sizes])
    (run,) = play(core, [frames], idle=20_000, frame_beats=sizes, tids=tids, simulator="verilator")
    assert [digest(word) for word in run.bits.reshape(-1, 64_800)] == [
        ANSWERS["dvb-s2"]["by_keys"][f"n=64800,rate={rates[tid]}"] for tid in tids
    ]
    assert not any(timing.change for timing in core.timings)


@pytest.mark.parametrize(
    ("other", "frame", "reason"),
    [
        (("CRC-8",), 2, "one has 2 stages, and the other 1"),
        (("CRC-16/X-25", SCRAMBLER), 2, "in stage 1, they differ"),
        (("CRC-8", "conv:g=7/5"), 2, "in stage 2, one has .*, and the other a convolutional code"),
        (("CRC-8", "marker:eb90"), 2, "marker:eb90, is not a code that starts again"),
        (("CRC-8", "prbs7"), 2, "prbs7, is not a code that starts again"),
        (("hamming:m=3", SCRAMBLER), 1, "stage 1, hamming:m=3, takes several words"),
    ],
)
def test_chains_that_clash_are_refused(other, frame, reason):
    with pytest.raises(XorweaveError, match=f"code 0 .* and code 1 .* cannot share.*{reason}"):
        Transmitter(chains_of([SCRAMBLED[0], [other, frame]]))


def test_a_receiver_takes_one_chain():
    with pytest.raises(XorweaveError, match="receiver core takes one code"):
        Receiver(chains_of(SCRAMBLED))
