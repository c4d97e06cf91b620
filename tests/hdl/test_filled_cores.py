"""Cores for codes with filled or unsent positions."""

from functools import reduce
from operator import xor

import numpy as np
import pytest
import reedsolo

from support import changed, in_verilog, quickly, run, with_bench
from xorweave.hdl import Decoder, Encoder, StreamDecoder, StreamEncoder, StreamSyndrome, Syndrome
from xorweave.sim import Reference

STREAM = StreamEncoder, StreamSyndrome, StreamDecoder


def ccsds_frames(messages, depth):
    """By reedsolo, with the dual basis worked out from its definition in CCSDS 131.0-B."""
    reedsolo.RSCodec(32, prim=0x187)
    multiply, power = reedsolo.gf_mul, reedsolo.gf_pow

    def trace(x):
        return reduce(xor, (power(x, 1 << i) for i in range(8))) if x else 0

    dual = np.array(
        [sum(trace(multiply(x, power(2, 117 * j))) << 7 - j for j in range(8)) for x in range(256)]
    )
    codec = reedsolo.RSCodec(32, fcr=112, prim=0x187, generator=power(2, 11))
    lanes = np.argsort(dual)[messages].reshape(len(messages), -1, depth).swapaxes(1, 2)
    words = [[list(codec.encode(bytes(lane.tolist()))) for lane in frame] for frame in lanes]
    return dual[np.array(words).swapaxes(1, 2).reshape(len(messages), -1)]


@pytest.mark.parametrize(("flags", "depth"), [("fill 0-9", 1), ("interleave 5 fill 0-49", 5)])
def test_ccsds_virtual_fill_is_reedsolo_s_shortened_code(flags, depth):
    reference = Reference(changed("ccsds-rs", flags))
    messages = np.random.RandomState(0).randint(256, size=(2, 213 * depth))
    frames = ccsds_frames(messages, depth)
    assert np.array_equal(reference.encode(messages), frames)
    frames[:, 100 : 100 + 16 * depth] ^= 0x5A
    assert np.array_equal(reference.decode(frames).message, messages)


@pytest.mark.slow
def test_ccsds_stream_cores():
    code = changed("ccsds-rs", "fill 0-210 interleave 2")
    in_verilog([with_bench(kind(code, effort=0), 600) for kind in STREAM])


def cases(*rows):
    """Every row but the first is slow."""
    return [pytest.param(*row, marks=[pytest.mark.slow] * (at > 0)) for at, row in enumerate(rows)]


@pytest.mark.parametrize(
    ("name", "flags", "options"),
    cases(
        ("rs:n=7,k=3", "basis 3,7,5 interleave 2 fill 0,1", {"width": 2}),
        ("bch:n=15,t=2", "extend pad 1 invert 0x8000 fill 0-2", {"width": 3}),
        ("fire:b=2", "fill 0,1", {}),
        ("rs:n=7,k=3", "fill 0 interleave 3", {}),
    ),
)
def test_stream_cores(name, flags, options):
    code = changed(name, flags)
    in_verilog([with_bench(kind(code, effort=0, **options)) for kind in STREAM])


@pytest.mark.parametrize(
    ("name", "flags", "options"),
    cases(
        ("secded:k=8", "fill 1,6 invert auto", {"codeword_out": True}),
        ("bch:n=15,t=2", "checks 0-7 fill 9 pad 1 order 14-0", {"erasures": True}),
        ("hamming:m=3", "checks 4-6 fill 1 interleave 2", {}),
        ("rs:n=7,k=5", "basis 3,7,5 fill 2", {"codeword_out": True}),
        ("bch:n=31,t=2", "extend fill 0-9", {"decoder": "algebraic"}),
        ("cyclic:n=7,g=0x17", "fill 1", {"decoder": "majority"}),
    ),
)
def test_block_cores(name, flags, options):
    code = changed(name, flags)
    cores = [Encoder(code, effort=0), Syndrome(code, effort=0), Decoder(code, effort=0, **options)]
    in_verilog([with_bench(core) for core in cores])


@pytest.mark.parametrize(
    ("name", "flags", "options"),
    cases(
        ("cyclic:n=7,g=0xb", "interleave 6", {"width": 23, "single_pass": True}),
        ("bch:n=15,t=1", "fill 0 interleave 5", {"width": 2, "msb_first": True}),
        ("rs:n=7,k=3", "fill 0 interleave 3", {"width": 4, "erasures": True}),
        ("cyclic:n=7,g=0xb", "fill 0 interleave 6", {"width": 40, "byte_lanes": True}),
        ("cyclic:n=7,g=0xb", "interleave 2", {"width": 3, "levels": 4}),
    ),
)
def test_interleaved_words_are_decoded_at_any_width(name, flags, options):
    in_verilog([with_bench(StreamDecoder(changed(name, flags), effort=0, **options))])


def test_the_block_encoder_leaves_out_unsent_positions():
    code = changed("golay:n=23", "fill 3 unsent 0,20 pad 2 order 21-0 invert 0x15")
    in_verilog([with_bench(Encoder(code, effort=0))])


def test_a_decoder_s_bench_points_into_the_fill():
    _, bench = with_bench(StreamDecoder(changed("rs:n=15,k=9", "fill 0-3"), effort=0), 2000)
    assert "point into the fill" in bench.covers


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--unsent 0 --cores syndrome", "some are unsent"),
        ("--unsent 0 --cores decoder", "some are unsent"),
        ("--unsent 0 --cores stream_encoder", "takes no --unsent"),
        ("--unsent 0 --firmware", "excludes --unsent"),
        ("--fill 1 --cores stream_syndrome", "takes its first positions"),
        ("--interleave 2 --fill 0 --cores stream_decoder", "as many from each word"),
        ("--interleave 2 --fill 0 --cores decoder", "the same positions of each"),
        ("--fill 0 --variable-length --cores stream_encoder", "excludes --fill"),
    ],
)
def test_refusals(flags, words, tmp_path):
    assert words in quickly(tmp_path, "bch:n=15,t=2", *flags.split(), status=2).stderr


@pytest.mark.slow
def test_check_holds_a_module_to_the_fill(tmp_path):
    quickly(tmp_path, "bch:n=15,t=2", "--shorten", "0-2", "--name", "c", "--cores", "decoder")
    (file,) = tmp_path.rglob("c_decoder.v")
    flags = ["--top", "c_decoder", "--code", "bch:n=15,t=2", "--core", "decoder", "--fill"]
    run("check", file, *flags, "0-2")
    run("check", file, *flags, "1-3", status=1)
