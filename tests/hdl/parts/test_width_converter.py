"""The width converter against frames that are cut up in Python."""

from random import Random

import pytest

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
