"""The width converter against frames that are cut up in Python."""

from random import Random

import pytest
from amaranth import Module

from clocked import through
from xorweave.hdl.logic.dataflow import Shape
from xorweave.hdl.parts.width_converter import WidthConverter


def beats_of(frames, length, width):
    return [
        {"data": (frame >> start) % (1 << width), "last": int(start + width >= length)}
        for frame in frames
        for start in range(0, length, width)
    ]


@pytest.mark.parametrize("stalls", [0, 0.4])
@pytest.mark.parametrize(
    ("taken", "given", "length"), [(4, 4, 10), (3, 8, 20), (8, 3, 20), (4, 6, 12), (1, 5, 3)]
)
def test_frames_keep_their_bits(taken, given, length, stalls):
    rng = Random(2)
    frames = [rng.getrandbits(length) for _ in range(6)]
    converter = WidthConverter(taken, given, length, Shape())
    sent = through(converter, beats_of(frames, length, taken), rng, stalls)
    assert sent == beats_of(frames, length, given)


@pytest.mark.parametrize("code", range(4))
@pytest.mark.parametrize(("taken", "given"), [(4, [9, 2, 4, 7]), ([9, 2, 4, 7], 4), (3, 3)])
def test_the_code_picks_the_widths_and_the_length(taken, given, code):
    rng, lengths = Random(code), [20, 7, 3, 28]
    converter = WidthConverter(taken, given, lengths, Shape())
    taken, given, length = (x if isinstance(x, int) else x[code] for x in (taken, given, lengths))
    m = Module()
    m.submodules.converter, m.i, m.o = converter, converter.i, converter.o
    m.d.comb += converter.code.eq(code)
    frames = [rng.getrandbits(length) for _ in range(4)]
    sent = through(m, beats_of(frames, length, taken), rng)
    used = [beat | {"data": beat["data"] % (1 << given)} for beat in sent]
    assert used == beats_of(frames, length, given)
