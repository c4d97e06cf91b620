"""The splicer against frames that are spliced in Python."""

from random import Random

import pytest

from clocked import simulate, through
from xorweave.hdl.logic.dataflow import Shape
from xorweave.hdl.parts.splicer import Constant, Splicer

BITS = 3


def packed(items, lanes):
    starts = range(0, len(items), lanes)
    return [sum(x << BITS * at for at, x in enumerate(items[s : s + lanes])) for s in starts]


@pytest.mark.parametrize("seed", range(16))
def test_items_are_dropped_and_inserted_anywhere(seed):
    rng = Random(seed)
    lanes, length, sources = rng.randint(1, 5), 0, []
    for _ in range(rng.randint(1, 4)):
        length += rng.choice([0, 1, 2 * lanes + 1])
        sources += [Constant(rng.randrange(8))] * rng.choice([0, 1, lanes + 1])
        kept = rng.randint(1, 3 * lanes)
        sources += range(length, length + kept)
        length += kept
    length += rng.choice([0, 2 * lanes])
    sources += [Constant(5)] * rng.choice([0, 2 * lanes])
    beats, expected = [], []
    for _ in range(3):
        frame = [rng.randrange(8) for _ in range(length + -length % lanes)]
        beats += [{"data": x} for x in packed(frame, lanes)]
        sent = packed([x.value if isinstance(x, Constant) else frame[x] for x in sources], lanes)
        expected += [{"data": x, "last": int(at == len(sent) - 1)} for at, x in enumerate(sent)]
    splicer = Splicer(sources, length, lanes, BITS, Shape())
    assert through(splicer, beats, rng, stalls=0.3) == expected


def test_it_keeps_to_its_steps_at_a_beat_a_clock():
    splicer = Splicer([None] * 5 + [*range(2, 30), *range(39, 60)], 60, 4, BITS, Shape())
    seen = []

    async def bench(context):
        context.set(splicer.i.valid, 1)
        context.set(splicer.o.ready, 1)
        for _ in range(2 * len(splicer.steps)):
            takes = context.get(splicer.i.ready)
            await context.tick()
            seen.append((takes, context.get(splicer.o.valid)))

    simulate(splicer, bench)
    assert seen == 2 * splicer.steps
    assert len(splicer.steps) <= 17  # 15 beats come in, and 5 items are added


def test_sources_must_rise():
    with pytest.raises(ValueError, match="rise"):
        Splicer([1, 0], 2, 1, 1, Shape())
