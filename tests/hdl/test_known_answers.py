"""The Verilog against values from textbooks, standards and other libraries, not our reference."""

import json
import random
from itertools import combinations

import crccheck.crc
import numpy as np
import pytest
import reedsolo

from support import ROOT, as_table, in_verilog, matrix, port, with_bench, with_vectors, word
from xorweave import LinearCode, Polynomial, codes, load_code
from xorweave.hdl import CrcAppend, CrcCompute, Decoder, Encoder, Step, StreamEncoder, Syndrome
from xorweave.sim.bench.common.frames import alike, chained
from xorweave.sim.bench.common.stream import Phase
from xorweave.sim.bench.plan import frame_maker, stream_bench
from xorweave.sim.checking.subjects import spec_of

STANDARDS = json.loads((ROOT / "tests/data/standards.json").read_text())["presets"]
QUICK = {"effort": 0.03}


def encodes(code, message, codeword):
    bits = code.field.bits
    return with_vectors(
        Encoder(code, **QUICK),
        ({"data": port(word(message), bits)}, {"codeword": port(word(codeword), bits)}),
    )


def decodes(code, received, codeword, **rule):
    """A `codeword` of None is uncorrectable."""
    bits, symbols = code.field.bits, word(received.replace("?", "0"))
    given = {"received": port(symbols, bits)} | (
        {"erased": port(x == "?" for x in received)} if "?" in received else {}
    )
    core = Decoder(code, codeword_out=True, erasures="?" in received, **rule, **QUICK)
    expected = {
        "codeword": port(word(codeword or received), bits),
        "corrected": int(bool(codeword)),
        "uncorrectable": int(not codeword),
    }
    return with_vectors(core, (given, expected))


def by_g(rows, field=2):
    return LinearCode(generator=matrix(rows), field=field)


def by_h(rows, field=2):
    return LinearCode(parity_check=matrix(rows), field=field)


def test_textbook_codes():
    hamming, tiny = by_g("1000011 0100101 0010110 0001111"), by_h("1011 0101")
    ternary = by_g("1000002211 0100020121 0010021012 0001021201 0000122110", 3)
    nine = by_h("010011000 011100100 111100010 111010001")
    rotations = ["1" + ("11011100010" * 2)[i : i + 11] for i in range(11)]
    golay = LinearCode(
        generator=np.hstack([np.eye(12, dtype=int), matrix(" ".join(["0" + "1" * 11, *rotations]))])
    )
    counting = Syndrome(load_code("hamming:m=4,order=counting"), msb_first=True, **QUICK)
    in_verilog(
        [
            encodes(hamming, "1010", "1010101"),
            with_vectors(
                Syndrome(hamming), ({"received": port(word("1001001"))}, {"syndrome": 0b101})
            ),
            decodes(hamming, "1001001", "1101001"),
            decodes(tiny, "1111", "1101", complete=True),
            decodes(tiny, "1111", None, incomplete=True),
            encodes(ternary, "12020", "1202021222"),
            decodes(ternary, "1022012100", "1021002100"),
            decodes(by_g("10011011 01010100 00101100"), "11110000", "01111000", complete=True),
            decodes(by_h("0111000 1110100 1100010 1010001"), "11?1010", "1011010"),
            decodes(nine, "110101101", "111101101"),
            decodes(nine, "111111111", None, incomplete=True),
            decodes(by_h("21201000 11020100 20110010 02120001", 3), "100?0020", "11020020"),
            encodes(golay, "1" + "0" * 11, "1" + "0" * 12 + "1" * 11),
            decodes(golay, "0111" + "0" * 20, "0" * 24),
            with_vectors(
                counting,
                *(({"received": 1 << 15 - place}, {"syndrome": place}) for place in range(1, 16)),
            ),
            encodes(
                load_code("cyclic:n=7,g=x^4+x^3+x^2+1", systematic=False), "101", "1001011"[::-1]
            ),
            decodes(codes.repetition(5), "11010", "11111"),
            decodes(codes.reed_muller(1, 4), "1110" + "0" * 12, "0" * 16, decoder="majority"),
            decodes(codes.simplex(3), "0000100", "0" * 7, decoder="majority"),
            decodes(codes.biorthogonal(3), "11111110", "1" * 8),
        ]
    )


def test_cases_that_trip_other_tools():
    code = load_code("secded:k=8,layout=hamming")
    flipped = [
        ({"received": 1 << at}, {"codeword": 0, "corrected": 1}) for at in code.check_positions
    ]
    in_verilog(
        [
            with_vectors(Decoder(code, codeword_out=True), *flipped),
            decodes(by_h("0111100 1011010 1101001"), "0001000", "0000000"),
            decodes(load_code("rs:n=7,k=5,poly=0xb"), "0000011", "0001011"),
            decodes(load_code("rs:n=5,k=3,poly=0xb"), "00013", None),
        ]
    )


@pytest.mark.slow
def test_a_matrix_over_gf_256_corrects_any_two_bytes():
    """Its table would have 7 million patterns, and a shuffled matrix has no roots to go by."""
    chance, cyclic = np.random.default_rng(0), load_code("rs:n=15,k=11,m=8,first_root=0")
    order = chance.permutation(15)
    code = LinearCode(parity_check=cyclic.parity_check[:, order], field=cyclic.field)
    core, vectors = Decoder(code, codeword_out=True, effort=0), []
    for pair in combinations(range(15), 2):
        sent = np.array(reedsolo.RSCodec(4).encode(chance.bytes(11)))[order]
        received = sent.copy()
        received[list(pair)] ^= chance.integers(1, 256, 2, np.uint8)
        expected = {"codeword": port(sent.tolist(), 8), "corrected": 1, "uncorrectable": 0}
        vectors.append(({"received": port(received.tolist(), 8)}, expected))
    in_verilog([with_vectors(core, *vectors), with_bench(core, 40)])


def with_frames(core, frames):
    spec, frames = spec_of(core), chained(frames)
    return core, stream_bench(spec, [Phase(frames, smooth=True), Phase(frames)], 0)


@pytest.mark.parametrize("name", [name for name in STANDARDS if STANDARDS[name]["vectors"]])
def test_presets_give_their_standard_s_words(name):
    jobs = []
    for vector in STANDARDS[name]["vectors"]:
        bare = codes.preset(name, vector.get("choice"), bare=True)
        message = Polynomial.from_number(int(vector["codeword"], 16), bare.field).array(
            bare.length
        )[: bare.dimension]
        for key, code in (
            ("codeword", bare),
            ("on_wire", codes.preset(name, vector.get("choice"))),
        ):
            if key == "on_wire" and key not in vector:
                continue
            sent = Polynomial.from_number(int(vector[key], 16), code.field).array(code.wire_length)
            given, bits = sent[: code.dimension] if code.wire.basis else message, code.field.bits
            if code.length * bits <= 64:
                core = Encoder(code, effort=0, msb_first=False)
                jobs.append(
                    with_vectors(
                        core, ({"data": port(given, bits)}, {"codeword": port(sent, bits)})
                    )
                )
            else:
                core = StreamEncoder(code, width=16 if bits == 1 else 1, effort=0)
                jobs.append(
                    with_frames(
                        core, [frame_maker(spec_of(core), 0).encoded(given[None], sent[None])]
                    )
                )
    in_verilog(jobs)


def test_presets_put_their_words_on_ports_as_the_standards_write_them():
    pocsag, hdmi, ccsds = (
        Encoder(load_code(name), **QUICK) for name in ("pocsag", "hdmi-header", "ccsds-tc")
    )
    block = bytes.fromhex("22f600ff00421a12")
    in_verilog(
        [
            with_vectors(pocsag, ({"data": 0x7CD215D8 >> 11}, {"codeword": 0x7CD215D8})),
            with_vectors(hdmi, ({"data": 0x0D0282}, {"codeword": 0xE40D0282})),
            with_vectors(ccsds, ({"data": port(block[:7], 8)}, {"codeword": port(block, 8)})),
        ]
    )


def beats(side, content, lanes):
    parts = [content[start : start + lanes] for start in range(0, len(content), lanes)]
    data, keep = f"{side}_axis_tdata", f"{side}_axis_tkeep"
    rows = [{data: port(part, 8), keep: (1 << len(part)) - 1} for part in parts]
    return as_table({data: 8 * lanes, keep: lanes}, rows)


def computes(crc, width, contents, values, **options):
    frames = [
        alike(
            1,
            beats("s", content, width // 8),
            as_table({"m_axis_tdata": crc.width}, [{"m_axis_tdata": value}]),
            np.array([(len(content) - 1) // (width // 8)]),
        )
        for content, value in zip(contents, values, strict=True)
    ]
    return with_frames(CrcCompute(crc, width=width, effort=0, **options), frames)


def test_crc_worked_examples():
    ethernet, digits = load_code("CRC-32/ISO-HDLC"), b"123456789"
    x25 = load_code("crc:width=16,poly=0x1021,init=0xffff,refin=true,xorout=0xffff")
    jobs = [computes(ethernet, width, [digits], [0xCBF43926]) for width in (32, 64)]
    jobs += [
        computes(x25, 32, [bytes(range(0x60, 0x80))], [0x1214]),
        computes(load_code("crc:width=6,poly=0x21"), 16, [digits], [0x15]),
    ]
    for lanes in (1, 2, 3, 4, 5, 8, 16):
        sent, due = beats("s", digits, lanes), beats("m", digits + bytes.fromhex("2639f4cb"), lanes)
        frame = alike(1, sent, due, np.minimum(np.arange(-(-13 // lanes)), 8 // lanes))
        jobs.append(with_frames(CrcAppend(ethernet, width=8 * lanes, effort=0), [frame]))
    step = ({"state": 0xFFFFFFFF, "data": port(digits, 8)}, {"next_state": 0xCBF43926 ^ 0xFFFFFFFF})
    in_verilog([*jobs, with_vectors(Step(ethernet, width=72, effort=0), step)])


def test_whole_beats_keep_the_order_of_the_bytes():
    jobs, content = [], b"xorweave"
    for name, peer, order in (("CRC-32", "Crc32", "little"), ("CRC-32/BZIP2", "Crc32Bzip2", "big")):
        crc = getattr(crccheck.crc, peer).calc(content)
        sent, due = beats("s", content, 2), beats("m", content + crc.to_bytes(4, order), 2)
        del sent["s_axis_tkeep"], due["m_axis_tkeep"]
        core = CrcAppend(load_code(name), width=16, whole_beats=True, effort=0)
        assert not any("keep" in each.name for each in core.ports())
        jobs.append(with_frames(core, [alike(1, sent, due, np.minimum(np.arange(6), 3))]))
    in_verilog(jobs)


@pytest.mark.parametrize(
    "width", [8, 32, *(pytest.param(x, marks=pytest.mark.slow) for x in (64, 512))]
)
def test_a_spread_of_crcs_at_every_last_beat_length(width):
    chance, jobs = random.Random(width), []
    for name in (
        "CRC-3/GSM",
        "CRC-5/USB",
        "CRC-12/UMTS",
        "CRC-32/ISCSI",
        "CRC-64/XZ",
        "CRC-82/DARC",
    ):
        peer = next(each for each in crccheck.crc.ALLCRCCLASSES if name in each._names)
        contents = [
            b"123456789",
            *(chance.randbytes(size) for size in range(width // 16 + 1, 3 * width // 16 + 2)),
        ]
        jobs.append(
            computes(
                load_code(name), width, contents, list(map(peer.calc, contents)), stages=width // 64
            )
        )
    in_verilog(jobs)


@pytest.mark.slow
def test_the_widest_beats():
    cores = [
        StreamEncoder(load_code("10gbase-kr"), width=1024, effort=0.02),
        Step(load_code("CRC-16"), width=1024, effort=0.02),
    ]
    in_verilog([with_bench(core, 60) for core in cores])
