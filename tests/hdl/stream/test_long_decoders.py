"""The decoders of real standards, in Verilog."""

import numpy as np
import pytest

from support import in_verilog, with_bench
from xorweave import codes, load_code
from xorweave.hdl import Decoder, StreamDecoder
from xorweave.sim.bench.common.stream import Phase
from xorweave.sim.bench.plan import frame_maker, stream_bench
from xorweave.sim.checking.subjects import spec_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("dvb-rs", {}),
        ("ccsds-rs", {}),
        ("ieee-rs544", {}),
        ("ieee-rs528", {"width": 4}),
        ("nand-bch8", {"width": 8}),
        ("rs:n=255,k=233", {"erasures": True}),
    ],
)
def test_equals_the_reference_up_to_three_errors_too_many(name, options):
    core = StreamDecoder(load_code(name), effort=0.05, **options)
    in_verilog([with_bench(core, 600 * core.word_beats)], "verilator")


def test_every_syndrome():
    """Some words beyond reach leave a locator of all zeros, which has a root everywhere."""
    cases = [
        ("rs:n=7,k=3", 1, 88_000),
        ("bch:n=15,t=3", 1, 48_000),
        ("rs:n=7,k=4,first_root=0", 4, 4000),
        ("bch:n=14,t=2,first_root=0", 4, 8000),
    ]
    jobs = [
        with_bench(StreamDecoder(load_code(name), width=width, decoder="algebraic"), clocks)
        for name, width, clocks in cases
    ]
    assert all("every syndrome" in bench.covers for _, bench in jobs)
    in_verilog(jobs, "verilator")


def test_the_fire_decoder_corrects_an_11_bit_burst_at_every_offset():
    code, draw = load_code("10gbase-kr"), np.random.RandomState(0)
    core = StreamDecoder(code, width=32, effort=0.1)
    spec = spec_of(core)
    messages = draw.randint(2, size=(code.length - 10, code.dimension))
    words = spec.reference.encode(messages)
    for offset, word in enumerate(words):
        word[offset : offset + 11] ^= np.array([1, *draw.randint(2, size=9), 1], np.uint8)
    assert np.array_equal(spec.reference.decode(words).message, messages)
    maker = frame_maker(spec, 0)
    frames = maker.received(words, np.zeros(words.shape, bool))
    in_verilog([(core, stream_bench(spec, [Phase(frames, smooth=True)], 0))], "verilator")


@pytest.mark.parametrize(
    ("k", "t", "extended"), [(32, 2, False), (256, 2, True), (32, 3, True), (256, 3, False)]
)
def test_block_bch_on_memory_words(k, t, extended):
    code = codes.bch(dimension=k, correct=t)
    core = Decoder(codes.extend(code) if extended else code, stages=3, effort=0.03)
    assert "closed form" in "".join(core.datasheet())
    in_verilog([with_bench(core, 600)])


def test_interleaved_ccsds():
    core = StreamDecoder(codes.interleave(load_code("ccsds-rs"), 5), effort=0.05)
    in_verilog([with_bench(core, 200_000)], "verilator")
