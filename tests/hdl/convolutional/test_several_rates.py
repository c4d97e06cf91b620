"""One convolutional core for several puncturings."""

import numpy as np
import pytest
from convolutional_vectors import VECTORS

from support import in_verilog, with_bench
from xorweave import XorweaveError, load_code, load_codes
from xorweave.hdl import SoftDecoder, StreamEncoder, to_verilog
from xorweave.sim.bench.common.frames import alike
from xorweave.sim.bench.common.several import mingled
from xorweave.sim.bench.common.stream import Phase
from xorweave.sim.bench.convolutional.lanes import input_beats, output_beats
from xorweave.sim.bench.plan import frame_maker, stream_bench
from xorweave.sim.checking.subjects import spec_of

SLOW = pytest.mark.slow
CASES = [
    ("g=5/7,end=none", ["invert=01", "keep=1101", "keep=110110"], {"width": 3}, {"llr_bits": 2}),
    *(
        pytest.param(*case, marks=SLOW)
        for case in [
            ("g=7/5", ["keep=1110", "keep=1"], {"width": 1, "byte_lanes": True}, {"llr_bits": 1}),
            ("g=7/5/6", ["keep=111000111", "invert=110", "keep=110"], {"width": 4}, {}),
            ("g=15/13/17,end=bite", ["keep=1", "keep=110,invert=010"], {"max_bits": 13}, {}),
        ]
    ),
]


@pytest.mark.parametrize(("common", "own", "shared", "decoding"), CASES)
def test_both_cores_equal_each_code_s_reference(common, own, shared, decoding):
    codes = load_codes(*(f"conv:{common},{keys}" for keys in own))
    encoder = StreamEncoder(codes, effort=0, **shared)
    decoder = SoftDecoder(codes, traceback=6, **shared, **decoding)
    in_verilog([with_bench(encoder, 900), with_bench(decoder, 900)])


@SLOW
def test_a_stall_of_the_pipeline_does_not_stretch_the_pulse_for_a_bad_tid():
    masks = "keep=1", "invert=01,keep=111100", "keep=101111011"
    codes = load_codes(*(f"conv:g=5/7,end=none,{keys}" for keys in masks))
    in_verilog([with_bench(StreamEncoder(codes, effort=0, levels=5), 2500, seed=6)])


@pytest.mark.parametrize(
    "names", ["wifi-conv:rate=all", pytest.param("m17-conv:frame=all", marks=SLOW)]
)
def test_known_answers_of_each_rate_come_out_of_one_encoder(names):
    codes = load_codes(names)
    spec = spec_of(core := StreamEncoder(codes, width=8, effort=0))
    maker, groups = frame_maker(spec, 0), []
    for name, message, sent in VECTORS:
        if (code := load_code(name)) in codes:
            frame = maker.makers[codes.index(code)].reference.encode(message)
            frame[: len(sent)] = sent  # a published answer may stop before the tail
            beats = input_beats(spec, message[None], 1, np.random.RandomState(0))
            due = output_beats(spec, frame[None], 8)
            frames = alike(1, beats, due, np.zeros(-(-len(frame) // 8)))
            groups.append(maker.tagged(frames, codes.index(code)))
    assert len(groups) == 2
    in_verilog([(core, stream_bench(spec, [Phase(mingled([*groups, *groups]))], 0))])


def test_the_decoder_has_one_trellis_and_the_deepest_traceback():
    codes = load_codes("dvb-conv:rate=all")
    core = SoftDecoder(codes)
    assert core.traceback == max(SoftDecoder(code).traceback for code in codes) == 136
    small = SoftDecoder(load_codes("conv:g=5/7", "conv:g=5/7,keep=1101"))
    assert to_verilog(small, "dut").count("\n  dut_state ") == 4


@pytest.mark.parametrize(
    ("other", "why"),
    [
        ("conv:g=7/5", "generators differ"),
        ("conv:g=5/7,k=4", "constraint lengths differ"),
        ("conv:g=5/7,end=none", "ends differ"),
    ],
)
def test_codes_on_different_trellises_clash(other, why):
    with pytest.raises(XorweaveError, match=f"code 0 .* and code 2 .* cannot share.*{why}"):
        StreamEncoder(load_codes("conv:g=5/7", "conv:g=5/7,keep=1101", other))


def test_tail_biting_codes_must_agree_on_the_longest_frame():
    codes = load_codes("conv:g=7/5/6,end=bite", "conv:g=7/5/6,end=bite,keep=111000111")
    with pytest.raises(XorweaveError, match="sends nothing for bit 8; choose another --max-bits"):
        SoftDecoder(codes, max_bits=8)
    assert SoftDecoder(codes, max_bits=9).max_bits == 9
