"""A spread of codes and options that reaches every part of every core."""

import pytest

from xorweave import LinearCode, codes, load_code
from xorweave.algebra.quasi_cyclic import QuasiCyclic
from xorweave.hdl.catalogue import make_core

BLOCK = "encoder syndrome decoder"
STREAM = "stream_encoder stream_syndrome stream_decoder"
CRC = "step crc append check"
CIRCULANTS = ((0, 1), (1, 0), (1, 2), (2, 0)), ((0, 0), (1, 1), (2, 0), (3, 0))

CASES = {
    "hamming": ("hamming:m=3", BLOCK, {}),
    "pipelined": ("secded:k=16", BLOCK, {"stages": 2, "codeword_out": True, "msb_first": True}),
    "more stages than levels": ("secded:k=4", "decoder", {"stages": 7, "lut": 4}),
    "plain expressions": ("secded:k=32", BLOCK, {"lut": None}),
    "detect only": ("secded:k=8", "decoder", {"correct": 0}),
    "serial": ("cyclic:n=15,g=0x13", f"{STREAM} step", {}),
    "ragged beats": ("cyclic:n=15,g=0x13", STREAM, {"width": 4, "single_pass": True}),
    "one beat": ("cyclic:n=15,g=0x13", STREAM, {"width": 32}),
    "meggitt": ("golay:n=23", STREAM, {"width": 3}),
    "shortened meggitt": ("cyclic:n=20,g=0x769", "stream_decoder decoder", {"width": 2}),
    "ternary": ("golay:n=12", BLOCK, {"lut": 4}),
    "ternary stream": ("golay:n=11", "stream_encoder stream_syndrome step", {"width": 2}),
    "GF(9) complete": ("hamming:m=2,q=9", BLOCK, {"complete": True}),
    "GF(11)": ("cyclic:n=10,g=x^2+5x+8,q=11", f"{BLOCK} stream_encoder", {"stages": 1}),
    "extended": ("pocsag", f"{BLOCK} {STREAM}", {"width": 5}),
    "reordered": ("teletext", BLOCK, {"codeword_out": True}),
    "padded": ("ccsds-tc", f"decoder {STREAM}", {"width": 8, "codeword_out": True}),
    "bursts": ("rds", f"decoder {STREAM}", {"width": 2}),
    "rs": ("rs:n=7,k=3", f"{BLOCK} {STREAM}", {}),
    "byte errors": ("rs:n=6,k=4,m=8", "decoder", {"stages": 2, "codeword_out": True}),
    "two symbols": (
        "rs:n=9,k=4,root_step=2",
        "decoder",
        {"errors_out": True, "lut": 4, "decoder": "algebraic"},
    ),
    "promise only": ("secded:k=16", "decoder", {"promise_only": True, "lut": 4}),
    "marked chips": ("rs:n=5,k=3,m=10", "decoder", {"erasures": True, "errors_out": True}),
    "two errors in GF(11)": ("cyclic:n=10,g=x^4+3x^3+5x^2+8x+1,q=11", "decoder", {"lut": 4}),
    "rs wide erasures": (
        "rs:n=15,k=11,first_root=0",
        "stream_decoder",
        {"width": 4, "erasures": True},
    ),
    "erasures, one beat": ("rs:n=7,k=3", "stream_decoder", {"width": 8, "erasures": True}),
    "rs odd, one pass": (
        "rs:n=13,k=8,root_step=2",
        "stream_decoder",
        {"erasures": True, "single_pass": True},
    ),
    "banks": ("bch:n=63,t=2", "stream_decoder", {"width": 3, "lut_ram": True, "lut": 4}),
    "rs compact": ("rs:n=15,k=11", "stream_decoder", {"compact": True}),
    "rs folded": ("rs:n=31,k=27,first_root=3", "stream_decoder", {"erasures": True}),
    "erasures in memory": ("rs:n=31,k=21", "stream_decoder", {"erasures": True, "width": 2}),
    "rs lowered": ("rs:n=15,k=9", "stream_decoder", {"correct": 2, "lut": None}),
    "bch": ("bch:n=31,t=3", "decoder stream_decoder", {"decoder": "algebraic"}),
    "bch even": (
        "bch:n=30,t=2,first_root=0",
        "decoder stream_decoder",
        {"decoder": "algebraic", "width": 8},
    ),
    "bch erasures": ("bch:n=15,t=2", "decoder stream_decoder", {"erasures": True}),
    "reed": ("rm:r=1,m=4", "decoder", {"decoder": "majority"}),
    "one-step majority": ("bch:n=15,t=2", "decoder", {"decoder": "majority", "stages": 2}),
    "ternary majority": ("repetition:n=5,q=3", "decoder", {"decoder": "majority"}),
    "ternary erasures": ("hamming:m=2,q=3", "decoder", {"erasures": True}),
    "incomplete": ("rm:r=1,m=3", "decoder", {"incomplete": True}),
    "crc bytes": ("CRC-32", CRC, {}),
    "crc wide": ("CRC-32", CRC, {"width": 64, "stages": 3}),
    "crc three lanes": ("CRC-16/XMODEM", CRC, {"width": 24, "msb_first": True}),
    "crc whole": ("CRC-16/X-25", CRC, {"width": 16, "whole_beats": True, "msb_first": True}),
    "crc serial": ("CRC-5/USB", CRC, {"width": 1}),
    "crc nibbles": ("CRC-16/GENIBUS", CRC, {"width": 4, "lut": None, "stages": 1}),
    "interleaved in turn": (codes.interleave(load_code("rs:n=7,k=5"), 3), f"decoder {STREAM}", {}),
    "interleaved side by side": (
        codes.interleave(load_code("rs:n=7,k=5"), 2),
        STREAM,
        {"width": 4, "erasures": True},
    ),
    "interleaved, one pass": (
        codes.interleave(load_code("cyclic:n=7,g=0xb"), 2),
        "stream_decoder",
        {"single_pass": True},
    ),
    "non-systematic": (
        load_code("cyclic:n=15,g=0x1d1", systematic=False),
        f"{BLOCK} {STREAM}",
        {"width": 2},
    ),
    "extended bch": (
        codes.extend(load_code("bch:k=16,t=3")),
        "decoder stream_decoder",
        {"decoder": "algebraic"},
    ),
    "checks inside": (
        load_code("rs:n=7,k=3").with_checks([1, 2, 3, 4]),
        f"{BLOCK} stream_syndrome stream_decoder",
        {"width": 2},
    ),
    "checks first, extended": (
        codes.extend(load_code("cyclic:n=15,g=0x13")).with_checks([0, 1, 2, 3, 4]),
        "decoder stream_decoder",
        {"width": 3, "msb_first": True},
    ),
    "prime field": ("rs:n=6,k=4,q=7", f"{BLOCK} stream_encoder stream_syndrome", {"width": 3}),
    "fitted ports": (
        "rs:n=7,k=3",
        STREAM,
        {"width": 5, "byte_lanes": True, "registered_ready": True},
    ),
    "crc register": ("CRC-12/UMTS", "register crc", {"width": 5, "registered_ready": True}),
    "any length": ("rs:n=7,k=3", STREAM, {"width": 2, "variable_length": True, "erasures": True}),
    "other basis": (
        load_code("rs:n=7,k=4").with_wire(basis=[3, 7, 5], mask=range(7)),
        f"{BLOCK} {STREAM}",
        {"width": 2, "codeword_out": True},
    ),
    "matrix": (
        LinearCode(parity_check=QuasiCyclic(3, 4, CIRCULANTS).expanded().dense()),
        "stream_encoder stream_syndrome soft_decoder",
        {"width": 2, "iterations": 2},
    ),
    "memory": (
        "secded:k=12",
        "encoder decoder memory",
        {"memory_depth": 6, "address_bits": 3, "count_bits": 4},
    ),
    "convolutional": ("conv:g=5/7,keep=1101", "stream_encoder soft_decoder", {"width": 3}),
}


def cores_of(case):
    code, kinds, options = CASES[case]
    code = load_code(code) if isinstance(code, str) else code
    return [make_core(kind, code, {"effort": 0.03, **options}) for kind in kinds.split()]


def mostly_slow():
    """The cases as parameters. The README's tests take a quarter of them."""
    quick = list(CASES)[::4]
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in CASES]
