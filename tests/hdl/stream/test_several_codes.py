"""Stream cores for a list of BCH or Reed-Solomon codes, against other libraries."""

import random
import subprocess
from itertools import pairwise, permutations
from typing import NamedTuple

import pytest
import reedsolo
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from support import in_verilog, port, require_icarus, require_module, run, with_bench
from xorweave import CyclicCode, XorweaveError, codes, load_code, load_codes
from xorweave.hdl import StreamDecoder, StreamEncoder, StreamSyndrome, to_verilog
from xorweave.sim import verify

SMALL = [(15, 9), (15, 13), (10, 4), (7, 3)]

_BENCH = """
module tb;
  reg clk = 0, rst = 1;
  always #1 clk = ~clk;
  reg [{bits} + 8:0] beats [0:{count}];
  integer sent = 0, clock = 0, answers = 0;
  wire [{bits} + 8:0] beat = beats[sent];
  wire ready;
  wire offered = !rst && sent < {count};
  dut dut (.clk(clk), .rst(rst), .s_axis_tdata(beat[9 +: {bits}]), .s_axis_tid(beat[1 +: {ids}]),
    .s_axis_tlast(beat[0]), .s_axis_tvalid(offered), .s_axis_tready(ready), .m_axis_tready(1'b1));
  initial $readmemh("beats.hex", beats);
  always @(posedge clk) begin
    rst <= 0;
    clock <= clock + 1;
    if (offered && ready) sent <= sent + 1;
    if (offered && ready && beat[0]) $display("in %0d", clock);
    if (!rst && dut.m_axis_tvalid) begin
      $display("out %0d %0d %0d %0d %0d", clock, dut.m_axis_tid, dut.m_axis_tlast, {user},
        dut.m_axis_tdata);
      answers <= answers + dut.m_axis_tlast;
    end
    if (answers == {frames} || clock > {most}) $finish;
  end
endmodule
"""


class Answer(NamedTuple):
    """What came out for a frame, and the clocks of its last beat in and its first beat out."""

    tid: int
    symbols: list[int]
    user: int
    ended: int
    began: int


def exchange(core, frames, folder, bits):
    """Sends (tid, symbols of so many bits) back to back through the core's Verilog."""
    require_icarus()
    beat_bits, rows = len(core.i.payload.data), []
    width, lanes = beat_bits // bits, len(core.o.payload.data) // bits
    for tid, symbols in frames:
        for at in range(0, len(symbols), width):
            is_last = at + width >= len(symbols)
            rows.append(
                port(symbols[at : at + width], bits) << 9 | (0 if at else tid) << 1 | is_last
            )
    (folder / "beats.hex").write_text("".join(f"{row:x}\n" for row in [*rows, 0]))
    user = "dut.m_axis_tuser" if core.kind == "stream_decoder" else 0
    sizes = {"count": len(rows), "frames": len(frames), "most": 20 * len(rows) + 9 * core.latency}
    bench = _BENCH.format(bits=beat_bits, ids=len(core.i.payload.id), user=user, **sizes)
    (folder / "tb.v").write_text(to_verilog(core, "dut") + bench)
    command = "iverilog -o tb tb.v && vvp -n tb"
    printed = subprocess.run(
        command, shell=True, cwd=folder, capture_output=True, text=True, check=True
    )
    lines = [line.split() for line in printed.stdout.splitlines()]
    ends = [int(line[1]) for line in lines if line[0] == "in"]
    answers, beats = [], []
    for line in (line for line in lines if line[0] == "out"):
        beats.append(list(map(int, line[1:])))
        _, tid, last, user, _ = beats[-1]
        if last:
            assert {beat[1] for beat in beats} == {tid}
            symbols = [x[4] >> bits * at & (1 << bits) - 1 for x in beats for at in range(lanes)]
            answers.append(Answer(tid, symbols, user, ends[len(answers)], beats[0][0]))
            beats = []
    assert [each.tid for each in answers] == [tid for tid, _ in frames]
    return answers


def filled(symbols, answer):
    return [*symbols, *[0] * (len(answer.symbols) - len(symbols))]


def every_change(count):
    """Tids in which each follows each, itself too."""
    pairs = [tid for pair in permutations(range(count), 2) for tid in pair]
    return pairs + [tid for tid in range(count) for _ in range(3)]


def reed_solomon_list(sizes, bits):
    """Our codes, and reedsolo's."""
    ours = load_codes(*(f"rs:n={n},k={k},m={bits},first_root=0" for n, k in sizes))
    modulus = ours[0].field.modulus
    return ours, [reedsolo.RSCodec(n - k, 2**bits - 1, 0, modulus, 2, bits) for n, k in sizes]


@pytest.mark.parametrize("width", [1, 4])
def test_each_message_gets_reedsolo_s_parity_for_its_own_code(width, tmp_path):
    chance, (ours, theirs) = random.Random(width), reed_solomon_list(SMALL, 4)
    frames = [(tid, chance.choices(range(16), k=SMALL[tid][1])) for tid in every_change(4)]
    answers = exchange(StreamEncoder(ours, width=width, effort=0), frames, tmp_path, 4)
    for (tid, message), answer in zip(frames, answers, strict=True):
        assert answer.symbols == filled(theirs[tid].encode(message), answer)
    for answer, following in pairwise(answers):
        assert following.began - answer.began == -(-SMALL[answer.tid][0] // width)


def test_each_word_gets_the_remainder_by_its_own_generator(tmp_path):
    chance, (ours, theirs) = random.Random(0), reed_solomon_list(SMALL, 4)
    frames = [(tid, chance.choices(range(16), k=SMALL[tid][0])) for tid in every_change(4)]
    answers = exchange(StreamSyndrome(ours, width=3, effort=0), frames, tmp_path, 4)
    for (tid, word), answer in zip(frames, answers, strict=True):
        k = SMALL[tid][1]
        remainder = [a ^ b for a, b in zip(theirs[tid].encode(word[:k])[k:], word[k:], strict=True)]
        assert answer.symbols == filled(remainder, answer)


@pytest.mark.parametrize(
    ("sizes", "bits", "width"),
    [
        (SMALL, 4, 1),
        pytest.param(SMALL, 4, 4, marks=pytest.mark.slow),
        pytest.param([(255, 239), (255, 247), (204, 188)], 8, 1, marks=pytest.mark.slow),
    ],
)
def test_each_word_is_decoded_up_to_its_own_t_and_on_time(sizes, bits, width, tmp_path):
    chance, (ours, theirs) = random.Random(0), reed_solomon_list(sizes, bits)
    frames, expected = [], []
    for turn, tid in enumerate(every_change(len(sizes))):
        n, k = sizes[tid]
        word = list(theirs[tid].encode(chance.choices(range(2**bits), k=k)))
        for at in chance.sample(range(n), (n - k) // 2 + turn // 2 % 2):
            word[at] ^= chance.randrange(1, 2**bits)
        frames.append((tid, word))
        try:
            message, _, places = theirs[tid].decode(word)
            expected.append((list(message), len(places) << 1))
        except reedsolo.ReedSolomonError:
            expected.append((word[:k], 1))
    flagged = {tid for (tid, _), (_, user) in zip(frames, expected, strict=True) if user & 1}
    assert len(flagged) >= 3

    core = StreamDecoder(ours, width=width, effort=0)
    answers = exchange(core, frames, tmp_path, bits)
    for (message, user), answer in zip(expected, answers, strict=True):
        assert (answer.symbols, answer.user) == (filled(message, answer), user)
    # The header's rule: only a word that is D beats shorter than the one before waits, for 2 D.
    beats, held = [-(-n // width) for n, _ in sizes], 0
    for before, answer in pairwise(answers):
        rest = (core.timings[before.tid].period or beats[before.tid]) - beats[before.tid]
        assert answer.ended - before.ended == held + rest + beats[answer.tid]
        held = 2 * max(0, beats[before.tid] - beats[answer.tid])
        assert answer.began - answer.ended == core.timings[answer.tid].latency + held
        assert held <= core.timings[before.tid].change


@pytest.mark.slow
def test_a_nand_controller_s_strengths_are_bchlib_s(tmp_path):
    require_module("bchlib")
    import bchlib

    chance, ours = random.Random(0), load_codes("nand-bch4", "nand-bch8")
    theirs, tids = [bchlib.BCH(t, prim_poly=0x201B) for t in (4, 8)], [0, 1, 1, 0, 0]

    def written(tid, sector):
        """Linux inverts the parity so that an erased page is a codeword."""
        parities = zip(*(theirs[tid].encode(x) for x in (sector, b"\xff" * 512)), strict=True)
        return [*sector, *(own ^ erased ^ 0xFF for own, erased in parities)]

    sectors = [(tid, chance.randbytes(512)) for tid in tids]
    words = [(tid, written(tid, sector)) for tid, sector in sectors]
    answers = exchange(StreamEncoder(ours, width=8, effort=0), sectors, tmp_path, 8)
    assert [(each.tid, each.symbols) for each in answers] == words

    weights = [4, 8, 5, 5, 8]
    for (_, word), weight in zip(words, weights, strict=True):
        for at in chance.sample(range(518), weight):
            word[at] ^= 1 << chance.randrange(8)
    answers = exchange(StreamDecoder(ours, width=8, effort=0), words, tmp_path, 8)
    assert [each.user for each in answers] == [4 << 1, 8 << 1, 5 << 1, 1, 1]
    expected = [sector for _, sector in sectors[:3]] + [word[:512] for _, word in words[3:]]
    assert [each.symbols for each in answers] == list(map(list, expected))


@pytest.mark.slow
def test_dvb_s2_s_outer_codes_are_galois_s(tmp_path):
    require_module("galois")
    import galois

    # The minimal polynomials of alpha, alpha^3 and so on, from table 6a of EN 302 307.
    minimal = [0x1002D, 0x10173, 0x10FBD, 0x15A55, 0x11F2F, 0x1F7B5, 0x1AF65, 0x17367]
    minimal += [0x10EA1, 0x175A7, 0x13A2D, 0x11AE3]
    strengths = {16200: 12, 43200: 10, 57600: 8}
    ours = load_codes(*(f"dvb-s2-bch:n={n}" for n in strengths))
    frames, expected = [], []
    for tid, (n, t) in reversed(list(enumerate(strengths.items()))):
        generator, message = galois.Poly.One(), random.Random(n).randbytes(n // 8 - 2 * t)
        for factor in minimal[:t]:
            generator *= galois.Poly.Int(factor)
        parity = galois.Poly.Int(int.from_bytes(message) << 16 * t) % generator
        frames.append((tid, message))
        expected.append(list(message + int(parity).to_bytes(2 * t)))
    answers = exchange(StreamEncoder(ours, width=8, effort=0), frames, tmp_path, 8)
    assert [each.symbols for each in answers] == expected


TINY = "rs:n=7,k=3 rs:n=5,k=3,m=3 rs:n=6,k=3,m=3"
BINARY = "bch:n=15,t=1 bch:n=13,t=2,m=4"


@pytest.mark.parametrize(
    ("make", "names", "options"),
    [
        (StreamEncoder, TINY, {"width": 3, "variable_length": True}),
        (StreamEncoder, BINARY, {"width": 12, "byte_lanes": True}),
        (StreamSyndrome, BINARY, {"width": 3, "variable_length": True, "msb_first": True}),
        (StreamDecoder, TINY, {"erasures": True, "variable_length": True}),
        (StreamDecoder, BINARY, {"width": 2, "single_pass": True}),
        pytest.param(StreamDecoder, BINARY, {"width": 13}, marks=pytest.mark.slow),
        pytest.param(StreamDecoder, TINY, {"levels": 4, "lut": 4}, marks=pytest.mark.slow),
    ],
)
def test_options_work_with_a_list(make, names, options):
    in_verilog([with_bench(make(load_codes(*names.split()), effort=0, **options), clocks=200)])


@pytest.mark.slow
@settings(max_examples=14, phases=[Phase.generate])
@given(
    st.randoms(use_true_random=True),
    st.sampled_from([StreamEncoder, StreamSyndrome, StreamDecoder]),
)
def test_any_list_passes_its_bench(chance, make):
    first, is_binary, systematic = (chance.random() < share for share in (0.5, 0.5, 0.8))
    listed = []
    for _ in range(chance.randint(2, 4)):
        checks = chance.randint(2, 5)
        name = f"rs:n={(n := chance.randint(checks + 1, 7))},k={n - checks},m=3"
        if is_binary:
            name = f"bch:n={chance.randint(10, 15)},t={checks // 2},m=4"
        code = load_code(f"{name},first_root={int(first)}")
        listed.append(
            CyclicCode(code.length, code.polynomial, systematic=systematic, roots=code.roots)
        )
    options = {"width": chance.choice([1, 2, 3, 8]), "msb_first": chance.random() < 0.5}
    if chance.random() < 0.3:
        options["variable_length"] = True
    else:
        listed[0] = listed[0].with_wire(pad=chance.randrange(4))
        options |= {"single_pass": chance.random() < 0.5} if make is StreamDecoder else {}
    assert verify(make(listed, effort=0, **options), clocks=200)


def test_one_decoder_is_little_larger_than_that_of_its_largest_code():
    ours = load_codes("rs:n=63,k=55", "rs:n=63,k=59", "rs:n=58,k=50,m=6")
    shared = StreamDecoder(ours, effort=0)
    assert shared.luts < 1.35 * StreamDecoder(ours[0], effort=0).luts
    assert [each.period for each in shared.timings] == [None] * 3


@pytest.mark.parametrize(
    ("other", "why"),
    [
        ("rs:n=7,k=3", r"symbols differ: GF\(16\) modulo 0x13 and GF\(8\) modulo 0xb"),
        ("rs:n=15,k=9,poly=0x19", r"symbols differ: .* 0x13 and .* 0x19"),
        ("rs:n=15,k=9,first_root=0", r"first roots differ: alpha\^1 and alpha\^0"),
        ("rs:n=15,k=9,root_step=2,first_root=8", "roots go in different steps: 1 and 2"),
    ],
)
def test_codes_that_cannot_share_a_decoder_are_named(other, why):
    with pytest.raises(XorweaveError, match=rf"code 0 .* and code 2 .* cannot share .*{why}"):
        StreamDecoder(load_codes("rs:n=15,k=11", "rs:n=15,k=13", other))


def test_bch_codes_of_two_fields_share_all_but_a_decoder(tmp_path):
    arguments = "generate", "bch:n=15,t=2", "bch:n=31,t=2", "-o", tmp_path, "--effort", 0
    assert "roots lie in different fields" in run(*arguments, "--no-verify").output
    assert len(list(tmp_path.glob("*.v"))) == 2


@pytest.mark.parametrize(
    ("change", "options", "why"),
    [
        (codes.extend, {}, "code 1 .*an extension bit needs a core of its own"),
        (lambda code: code.with_checks(range(4)), {}, "code 1 .*--checks needs a core of its own"),
        (lambda code: codes.interleave(code, 2), {}, "interleaved words need a decoder"),
        (None, {"burst": 1}, "--burst takes a circuit for one g"),
        (None, {"decoder": "table"}, "--decoder table takes a circuit for one g"),
        (None, {"correct": 0}, "code 0 .*would correct nothing"),
        (None, {"correct": 2}, "--correct 2 is too many"),
    ],
)
def test_what_a_shared_decoder_cannot_do_is_refused(change, options, why):
    first, other = load_codes("bch:n=15,t=2", "bch:n=15,t=1")
    with pytest.raises(XorweaveError, match=why):
        StreamDecoder([first, change(other) if change else other], **options)
