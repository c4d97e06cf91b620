"""Every core against the reference, as a model and as Verilog."""

import numpy as np
import pytest
from core_cases import CASES, cores_of, mostly_slow
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from support import in_verilog, with_bench
from xorweave import CyclicCode, Field, LinearCode, Polynomial, XorweaveError, codes, load_code
from xorweave.codes.crc import Crc
from xorweave.hdl import Decoder, Encoder, StreamDecoder, StreamEncoder, StreamSyndrome, Syndrome
from xorweave.hdl.catalogue import make_core
from xorweave.sim import verify


@pytest.mark.parametrize("case", mostly_slow())
def test_verilog(case):
    in_verilog([with_bench(core, 300) for core in cores_of(case)])


@pytest.mark.parametrize("case", ["pipelined", "serial", "rs", "crc bytes", "ternary stream"])
def test_model(case):
    for core in cores_of(case):
        assert [result.status for result in verify(core, sim="amaranth", clocks=100)] == ["passed"]


@pytest.mark.slow
@pytest.mark.parametrize("case", list(CASES)[1::6])
def test_at_length_under_verilator(case):
    in_verilog([with_bench(cores_of(case)[-1], 5000, seed=1)], "verilator")


@settings(max_examples=15)
@given(st.sampled_from([2, 2, 3, 4, 5, 8]), st.integers(0, 9999), st.booleans(), st.integers(0, 2))
def test_random_matrices(order, seed, as_generator, stages):
    draw = np.random.RandomState(seed)
    matrix = draw.randint(order, size=(draw.randint(2, 4), draw.randint(4, 6)))
    assume(matrix.any())
    code = LinearCode(**{"generator" if as_generator else "parity_check": matrix}, field=order)
    options = {
        "effort": 0.03,
        "stages": stages,
        "lut": [4, 6, None][seed % 3],
        "msb_first": bool(seed & 8),
    }
    rule = [{}, {"complete": True}, {"incomplete": True}][seed // 16 % 3]
    for core in (
        Encoder(code, **options),
        Syndrome(code, **options),
        Decoder(code, codeword_out=True, **options, **rule),
    ):
        assert verify(core, clocks=60, seed=seed)


@settings(max_examples=15)
@given(st.sampled_from([2, 2, 2, 3, 4]), st.integers(0, 9999), st.integers(1, 13), st.booleans())
def test_random_polynomials(order, seed, width, systematic):
    draw = np.random.RandomState(seed)
    g = Polynomial(
        [1, *draw.randint(order, size=draw.randint(7)), draw.randint(1, order)], Field(order)
    )
    code = CyclicCode(g.degree + draw.randint(1, 9), g, systematic=systematic).with_wire(
        pad=seed % 3
    )
    cores = [StreamEncoder, StreamSyndrome] + [StreamDecoder] * (order == 2)
    for core in cores:
        assert verify(
            core(code, width=width, effort=0.03, msb_first=bool(seed & 4)), clocks=60, seed=seed
        )


@pytest.mark.slow
@settings(max_examples=15)
@given(
    st.integers(1, 5), st.integers(0, 9999), st.sampled_from([8, 16, 24, 40, 56]), st.integers(0, 3)
)
def test_random_crcs(size, seed, width, stages):
    draws = [np.random.RandomState(seed + i).bytes(size) for i in range(3)]
    poly, init, xorout = map(int.from_bytes, draws)
    crc = Crc(
        width=8 * size,
        poly=poly | 1,
        init=init,
        refin=bool(seed & 1),
        refout=bool(seed & 1),
        xorout=xorout,
    )
    for kind in ("crc", "append", "check"):
        options = {"width": width, "stages": stages, "effort": 0, "msb_first": bool(seed & 2)}
        assert verify(make_core(kind, crc, options), clocks=60, seed=seed)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    st.integers(3, 5),
    st.integers(0, 9999),
    st.sampled_from([1, 1, 2, 3, 8]),
    st.booleans(),
    st.booleans(),
)
def test_random_algebraic_decoders(degree, seed, width, binary, erasures):
    draw = np.random.RandomState(seed)
    length = draw.randint(2 ** (degree - 1), 2**degree)
    roots = {
        "degree": degree,
        "first_root": draw.randint(4),
        "root_step": int(draw.choice([1, 2, 4])),
    }
    try:
        code = (
            codes.bch(length=length, correct=draw.randint(1, 4), **roots)
            if binary
            else codes.reed_solomon(length, length - draw.randint(2, 6), **roots)
        )
    except XorweaveError:
        assume(False)
    core = StreamDecoder(
        code,
        width=width,
        erasures=erasures,
        decoder="algebraic",
        single_pass=seed % 3 == 0,
        effort=0,
    )
    assert verify(core, clocks=200, seed=seed)


@pytest.mark.slow
def test_symbol_errors_cost_far_less_than_their_table():
    code = load_code("rs:n=10,k=8,m=8")
    solved, table = (Decoder(code, effort=0, decoder=method) for method in (None, "table"))
    assert 5 * solved.luts < table.luts


def test_registers_even_out_the_levels():
    depths = Decoder(load_code("secded:k=64"), lut=4, stages=2).pipeline.stage_depths()
    assert sum(depths) == 5 and max(depths) == 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Decoder(load_code("dvb-rs")), r"error patterns.*limit.*stream_decoder"),
        (lambda: StreamDecoder(load_code("secded:k=8")), "needs a polynomial code"),
        (lambda: Encoder(load_code("CRC-32")), "a CRC has no encoder"),
        (lambda: make_core("append", load_code("CRC-12/UMTS"), {}), "no agreed place"),
        (
            lambda: StreamEncoder(load_code("golay:n=23"), width=1025),
            "--width must be from 1 to 1,024",
        ),
        (lambda: Encoder(load_code("parity:k=2,q=257")), r"up to GF\(256\)"),
        (lambda: Encoder(load_code("bch:n=65535,t=2")), "65,535 bits"),
        (lambda: StreamEncoder(load_code("parity:k=9,q=65536"), width=1024), "16,384 bits"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(XorweaveError, match=message):
        make()


def test_erasures_with_votes_that_fall_short_of_the_distance():
    """The distance is 5 or more, but the orthogonal checks correct only one error."""
    code = codes.dual(load_code("secded:k=8"))
    in_verilog([with_bench(Decoder(code, correct=1, erasures=True, decoder="majority", effort=0))])
