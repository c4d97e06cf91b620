"""Reed-Solomon block decoders in closed form, and the port `errors` of every block decoder."""

import random
import re

import numpy as np
import pytest
import reedsolo
from amaranth import Module, Signal
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from support import changed, in_verilog, mismatch_in, port, quickly, with_bench, with_vectors
from xorweave import codes, load_code
from xorweave.algebra.field import Field
from xorweave.hdl import Decoder, to_verilog
from xorweave.hdl.logic.dataflow import Dataflow, Shape
from xorweave.hdl.logic.pipeline import Pipeline
from xorweave.hdl.logic.reciprocal import reciprocal
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim import Reference
from xorweave.sim.checking.subjects import spec_of

SLOW = pytest.mark.slow


def by_reedsolo(code, chance, first=1, step=1, **options):
    """A decoder, with vectors of each mix of errors and erasures, up to just past its reach."""
    core = Decoder(code, codeword_out=True, errors_out=True, effort=0, **options)
    bits, checks, modulus = code.field.bits, code.redundancy, code.field.modulus
    reedsolo.init_tables(modulus, 2, bits)
    theirs = reedsolo.RSCodec(checks, 2**bits - 1, first, modulus, reedsolo.gf_pow(2, step), bits)
    most, vectors = options.get("correct", checks // 2), []
    for lost in range(checks + 2 if options.get("erasures") else 1):
        for wrong in [*range(min(most + 2, code.length - lost) + 1)] * 3:
            sent = theirs.encode([chance.getrandbits(bits) for _ in range(code.dimension)])
            word, places = list(sent), chance.sample(range(code.length), lost + wrong)
            for turn, at in enumerate(places):
                word[at] ^= chance.randrange(turn >= lost, 2**bits)
            erased = np.isin(range(code.length), places[:lost])
            try:
                found = np.array(theirs.decode(word, erase_pos=places[:lost])[1])
            except reedsolo.ReedSolomonError:
                failed = True
            else:  # reedsolo may return a word from beyond the bound
                errors = ((found != word) & ~erased).sum()
                failed = errors > most or 2 * errors + lost > checks
            assert (wrong > most or 2 * wrong + lost > checks) or list(found) == list(sent)
            found = np.array(word) if failed else found
            expected = {
                "codeword": port(found, bits),
                "errors": port(found != word),
                "corrected": not failed and bool(lost or (found != word).any()),
                "uncorrectable": failed,
            }
            vectors.append(({"received": port(word, bits), "erased": port(erased)}, expected))
    return with_vectors(core, *vectors)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rs:n=18,k=16,m=8", {"erasures": True}),
        pytest.param("rs:n=36,k=32,m=8", {"stages": 3}, marks=SLOW),
        pytest.param("rs:n=40,k=32,m=8", {"correct": 2}, marks=SLOW),
        pytest.param("rs:n=12,k=8,m=8", {"erasures": True, "lut": 4}, marks=SLOW),
        pytest.param("rs:n=10,k=8,m=16", {"erasures": True, "lut": None}, marks=SLOW),
        pytest.param("rs:n=20,k=16,m=16", {}, marks=SLOW),
        pytest.param("rs:n=12,k=8,m=4", {"erasures": True, "levels": 3}, marks=SLOW),
    ],
)
def test_dram_codes_decode_as_reedsolo_does(name, options):
    in_verilog([by_reedsolo(load_code(name), random.Random(0), **options)])


@settings(max_examples=6)
@given(st.randoms(use_true_random=True))
def test_any_roots_and_polynomial_decode_as_reedsolo_does(chance):
    modulus, step = chance.choice([(0xB, 1), (0xD, 3), (0x13, 2), (0x19, 1), (0x19, 7)])
    units = 2 ** (modulus.bit_length() - 1) - 1
    length, first = chance.randint(6, min(units, 10)), chance.randrange(units)
    checks = chance.randint(1, 5)
    code = codes.reed_solomon(
        length, length - checks, modulus=modulus, first_root=first, root_step=step
    )
    correct = max(0, checks // 2 - chance.choice([0, 0, 1]))
    options = {"correct": correct, "erasures": chance.random() < 0.6, "decoder": "algebraic"}
    in_verilog([by_reedsolo(code, chance, first, step, **options)])


@pytest.mark.parametrize("bits", [3, 9, 11, 16])
def test_a_symbol_times_its_reciprocal_is_one(bits):
    field, flow = Field(2**bits), Dataflow(Shape(effort=0))
    over = reciprocal(flow, field, flow.input("symbol", bits), "over")
    m, symbol = Module(), Signal(bits)
    result = Pipeline(flow, {"over": over}).build(m, symbol=symbol)["over"]

    async def bench(context):
        for value in [0, 1, *random.Random(0).sample(range(field.order), 6)]:
            context.set(symbol, value)
            product = reedsolo.gf_mult_noLUT(value, context.get(result), field.modulus, field.order)
            assert product == (value > 0)

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(
    ("name", "flags", "options"),
    [
        ("secded:k=8", "pad 3", {"msb_first": "bytes"}),
        ("teletext", "", {"stages": 1}),
        ("bch:n=15,t=2", "extend", {"decoder": "algebraic"}),
        ("rm:r=1,m=3", "", {"decoder": "majority"}),
        ("hamming:m=2,q=3", "", {"erasures": True}),
        ("rs:n=5,k=3,m=8", "fill 0", {"msb_first": True}),
        ("rs:n=5,k=3", "interleave 2", {"erasures": True}),
    ],
)
def test_errors_marks_the_one_wrong_position(name, flags, options):
    code = changed(name, flags)
    core = Decoder(code, errors_out=True, effort=0, **options)
    pack, sent = spec_of(core).pack, Reference(code).encode([[1] * code.message_length])
    vectors = [({"received": pack(sent)[0], "erased": 0}, {"errors": 0})]
    for at, unit in enumerate(np.eye(code.wire_length, dtype=int)[:, None]):
        is_padding = at >= code.wire_length - code.wire.pad
        (received,), (marked,) = pack(code.field.add(sent, unit)), pack(unit, bits=1)
        vectors.append(({"received": received}, {"errors": 0 if is_padding else marked}))
    in_verilog([with_vectors(core, *vectors)])


def test_a_small_two_error_decoder_keeps_its_released_depth():
    """The first release gave it 9 levels, and a design's timing rests on that."""
    code = load_code("rs:n=15,k=11")
    usual, closed = Decoder(code, effort=0), Decoder(code, decoder="algebraic", effort=0)
    assert usual.levels <= 9 < closed.levels and closed.luts < usual.luts / 2


def test_three_errors_are_refused_with_the_way_out(tmp_path):
    refusal = quickly(tmp_path, "rs:n=40,k=32,m=8", "--cores", "decoder", "--erasures", status=2)
    assert "Try a lower --correct, or the stream_decoder core" in refusal.stderr


@SLOW
def test_the_check_misses_no_equation_that_a_decoder_leaves_out():
    """A random word that fails one equation nearly always fails another."""
    options = {"correct": 2, "decoder": "algebraic", "effort": 0, "lut": None}
    core, bench = with_bench(Decoder(load_code("rs:n=9,k=2,m=6"), **options))
    text = to_verilog(core, "dut")
    tests = list(re.finditer(r"assign residue\d_nonzero =([^;]*);", text))
    assert len(tests) == 5
    for test in tests:
        mutant = f"{text[: test.start(1)]} 1'b0{text[test.end(1) :]}"
        assert mismatch_in(Sources({"dut.v": mutant.encode()}, "dut"), bench), test[0]
