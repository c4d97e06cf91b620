"""The bits a clock that a header states, beside those that the circuit moves."""

import pytest

from clocked import simulate
from support import ROOT
from xorweave import load_code, load_codes
from xorweave.hdl import to_verilog
from xorweave.hdl.catalogue import make_core


def core_of(kind, name, **options):
    return make_core(kind, load_code(name), {"effort": 0, **options})


def beats_a_clock(core, side, frame_beats, clocks):
    """On one stream, with nothing to hold the core up, once it is under way."""
    moved = []

    async def bench(context):
        sent = 0
        context.set(core.i.valid, 1)
        context.set(core.o.ready, 1)
        if "keep" in core.i.payload.shape().members:
            context.set(core.i.payload.keep, -1)
        for _ in range(clocks + clocks // 2):
            context.set(core.i.payload.last, (sent + 1) % frame_beats == 0)
            sent += context.get(core.i.ready)
            moved.append(context.get(side.valid & side.ready))
            await context.tick()

    simulate(core, bench)
    return sum(moved[-clocks:]) / clocks


@pytest.mark.parametrize(
    ("kind", "name", "width", "frame_beats", "coded_bits_a_beat"),
    [
        ("stream_encoder", "rs:n=7,k=3", 2, 2, 21 / 4),
        ("stream_decoder", "cyclic:n=15,g=0x13", 4, 4, 15 / 4),
        ("stream_encoder", "conv:g=5/7,keep=1101", 3, 10**6, 3),
        ("soft_decoder", "conv:g=5/7,keep=1101", 1, 10**6, 1),
        ("soft_decoder", "conv:g=5/7,keep=1101", 3, 10**6, 3),
        pytest.param("soft_decoder", "conv:g=5/7/7", 2, 10**6, 2, marks=pytest.mark.slow),
    ],
)
def test_the_circuit_moves_what_is_stated(kind, name, width, frame_beats, coded_bits_a_beat):
    core = core_of(kind, name, width=width)
    side = core.o if kind == "stream_encoder" else core.i
    moved = coded_bits_a_beat * beats_a_clock(core, side, frame_beats, 120)
    assert moved == pytest.approx(float(core.throughput.coded), rel=0.03)


def test_a_viterbi_decoder_with_narrow_beats_is_no_slower_than_stated():
    core = core_of("soft_decoder", "conv:g=5/7/7,keep=111100100", width=2)
    assert 1.4 < core.throughput.coded <= 2 * beats_a_clock(core, core.i, 10**6, 120) < 2


@pytest.mark.parametrize(
    ("kind", "name", "options", "stated"),
    [
        # 204 bytes in 26 beats.
        (
            "stream_syndrome",
            "rs:n=204,k=202",
            {"width": 8},
            "62.77 bits a clock on the codeword side, and 62.15",
        ),
        ("sequence", "prbs7", {"width": 1}, "1 bit a clock."),
        ("register", "CRC-8", {"width": 16}, "16 bits a clock, while beats are full."),
        (
            "transmitter",
            str(ROOT / "tests/data/chains/marker.toml"),
            {"width": 2},
            "2 bits a clock",
        ),
    ],
)
def test_the_header_gives_it(kind, name, options, stated):
    assert f"// Throughput: {stated}" in to_verilog(core_of(kind, name, **options))


def test_a_list_of_chains_states_the_rate_that_its_table_holds_it_to(tmp_path):
    for frame in (2, 5):
        (tmp_path / f"{frame}.toml").write_text(f'frame = {frame}\nstages = ["CRC-8"]')
    chains = load_codes(str(tmp_path / "2.toml"), str(tmp_path / "5.toml"))
    core = make_core("transmitter", chains, {"width": 16, "effort": 0})
    slowest = min(bits / each.period for bits, each in zip((24, 48), core.timings, strict=True))
    assert core.throughput.assured and float(core.throughput.coded) == slowest


@pytest.mark.parametrize("kind", ["stream_encoder", "soft_decoder"])
def test_an_ldpc_header_states_it_once(kind):
    header = " ".join(core_of(kind, "nr-ldpc:bg=2,z=2,k=12,n=29").header())
    assert header.count("bits a clock") == 1


def test_a_block_core_states_none():
    assert "Throughput" not in to_verilog(core_of("step", "CRC-8"))
