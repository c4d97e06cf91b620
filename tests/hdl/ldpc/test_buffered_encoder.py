"""The encoders of long codes, and the wire's steps in the matrix cores, as Verilog."""

import hashlib
import json
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from ldpc_shapes import even_circulants, on_a_random_wire, random_code, staircase

from support import ROOT, in_verilog, mismatch_in, quickly, run, with_bench
from xorweave import codes, load_code
from xorweave.common.errors import InputError
from xorweave.design.cores import UnsuitedError
from xorweave.hdl import StreamEncoder, StreamSyndrome, to_verilog
from xorweave.hdl.ldpc.buffered.encoder import BufferedEncoder
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim import Reference
from xorweave.sim.bench.common.stream import Phase
from xorweave.sim.bench.plan import frame_maker, make_bench, stream_bench
from xorweave.sim.checking.subjects import spec_of

WORDS = json.loads((ROOT / "tests/data/ldpc_large.json").read_text())["words"]
SMALL_5G = "nr-ldpc:bg=2,z=6,k=40,n=100"


def passes(core):
    in_verilog([with_bench(core, 200)])


@pytest.mark.parametrize(
    ("code", "options", "method"),
    [
        (load_code(SMALL_5G), {"width": 2, "msb_first": True}, "a shifter of 6"),
        (load_code(SMALL_5G), {"width": 11, "registered_ready": True}, "a shifter"),
        (staircase(8, 5, 3), {"width": 3, "byte_lanes": True}, "running sum"),
        (even_circulants(), {"width": 2}, "blocks of 7"),
    ],
)
def test_each_structure(code, options, method):
    core = BufferedEncoder(code, **options)
    assert method in " ".join(core.datasheet())
    passes(core)


@pytest.mark.parametrize("kind", [StreamEncoder, StreamSyndrome])
def test_fill_and_padding_cost_a_short_code_no_clock(kind):
    code = codes.fill(load_code("ccsds-ldpc:n=128"), [0, 1, 2, 20, *range(40, 59)])
    unsent = range(70, 77) if kind is StreamEncoder else []
    code = code.with_wire(unsent=unsent, pad=9)
    core = kind(code.with_wire(mask=np.arange(code.wire_length) % 3 % 2), width=7)
    assert core.period is None and core.latency == kind(code.bare(), width=7).latency
    passes(core)


def test_a_syndrome_needs_every_position():
    with pytest.raises(UnsuitedError, match="unsent"):
        StreamSyndrome(load_code(SMALL_5G))


@pytest.mark.parametrize(("figure", "why"), [("latency", "latency is"), ("period", "every")])
@pytest.mark.parametrize("by", [-1, 1])
def test_the_bench_holds_it_to_its_timing(figure, why, by):
    core = StreamEncoder(load_code(SMALL_5G), width=8)
    spec = replace(spec_of(core), **{figure: getattr(core, figure) + by})
    design = Sources({"dut.v": to_verilog(core, "dut").encode()}, "dut")
    assert why in str(mismatch_in(design, make_bench(spec, 0, 1, quick=True), "icarus"))


def test_a_folder_states_the_rate_and_the_ram(tmp_path):
    quickly(tmp_path, SMALL_5G, "--cores", "stream_encoder", "--width", 8, "--name", "c")
    core = StreamEncoder(load_code(SMALL_5G), width=8)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["cores"]["stream_encoder"]["period"] == core.period
    assert manifest["ram_bits"] == {"stream_encoder": core.ram_bits}
    text = (tmp_path / "c_stream_encoder.v").read_text()
    assert f"RAM: {core.ram_bits:,} bits" in text and f"every {core.period} clocks" in text
    run("verify", tmp_path, "--clocks", 300)


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 20), st.sampled_from(["buffer", "stairs", "short"]))
def test_any_code_on_any_wire(seed, width, sort):
    rng = Random(seed)
    code = random_code(rng)
    if sort == "stairs":
        code = staircase(rng.choice([3, 4, 12]), rng.randint(2, 7), rng.randint(1, 4), seed)
    try:
        code = on_a_random_wire(code, rng, code.dimension if sort == "short" else 0)
    except InputError:
        assume(False)
    passes((StreamEncoder if sort == "short" else BufferedEncoder)(code, width=width))
    if not code.wire.unsent:
        passes(StreamSyndrome(code, width=width))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "width"),
    [
        ("nr-ldpc:bg=1,z=288,k=5781,n=8962", 8),
        ("dvb-s2-ldpc:n=16200,rate=3/4", 8),
        ("ccsds-c2", 8),
        ("ccsds-ar4ja:k=4096,rate=1/2", 16),
    ],
)
def test_the_words_of_other_encoders(name, width):
    entry = next(
        x for x in WORDS if x["code"] == name and x["message"] == "shake" and not x.get("bare")
    )
    content = hashlib.shake_128(b"xorweave").digest(-(-entry["k"] // 8))
    message = np.unpackbits(np.frombuffer(content, np.uint8))[None, : entry["k"]]
    core = StreamEncoder(load_code(name), width=width)
    word = Reference(core.code).encode(message)
    assert hashlib.sha256(np.packbits(word).tobytes()).hexdigest() == entry["sha256"]
    assert core.period < 1.15 * core.word_beats
    spec = spec_of(core)
    frames = frame_maker(spec, 0).encoded(message, word)[np.array([0, 0])]
    in_verilog([(core, stream_bench(spec, [Phase(frames, smooth=True)], 0))])
