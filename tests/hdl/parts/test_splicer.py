"""The splicer against frames that are spliced in Python."""

from itertools import pairwise
from random import Random

import pytest

from clocked import simulate, through
from xorweave.hdl.logic.dataflow import Shape
from xorweave.hdl.parts.splicer import Constant, Splice, Splicer

BITS = 3


def packed(items, lanes):
    starts = range(0, len(items), lanes)
    return [sum(x << BITS * at for at, x in enumerate(items[s : s + lanes])) for s in starts]


def any_splice(rng, lanes):
    length, sources = 0, []
    for _ in range(rng.randint(1, 4)):
        length += rng.choice([0, 1, 2 * lanes + 1])
        sources += [Constant(rng.randrange(8))] * rng.choice([0, 1, lanes + 1])
        kept = rng.randint(1, 3 * lanes)
        sources += range(length, length + kept)
        length += kept
    length += rng.choice([0, 2 * lanes])
    sources += [Constant(5)] * rng.choice([0, 2 * lanes])
    return Splice(sources, length)


def any_frame(rng, splice, lanes):
    """The data of its beats, in and out."""
    frame = [rng.randrange(8) for _ in range(splice.length + -splice.length % lanes)]
    sent = [x.value if isinstance(x, Constant) else frame[x] for x in splice.sources]
    return packed(frame, lanes), packed(sent, lanes)


@pytest.mark.parametrize("seed", range(16))
def test_items_are_dropped_and_inserted_anywhere(seed):
    rng = Random(seed)
    lanes = rng.randint(1, 5)
    splice = any_splice(rng, lanes)
    beats, expected = [], []
    for _ in range(3):
        taken, sent = any_frame(rng, splice, lanes)
        beats += [{"data": x} for x in taken]
        expected += [{"data": x, "last": int(at == len(sent) - 1)} for at, x in enumerate(sent)]
    assert through(Splicer([splice], lanes, BITS, Shape()), beats, rng, stalls=0.3) == expected


@pytest.mark.parametrize("seed", range(4))
def test_each_code_has_its_own_splice_and_only_a_change_costs_clocks(seed):
    rng, lanes = Random(seed), seed + 1
    splices = [any_splice(rng, lanes), Splice([0], 1), any_splice(rng, lanes)]
    splicer = Splicer(splices, lanes, BITS, Shape())

    async def bench(context):
        context.set(splicer.o.ready, 1)
        for before, code in pairwise([None, 2, 2, 0, 1, 1, 1, 2, 1, 0, 0, 2]):
            if code != before:
                context.set(splicer.code, code)
                await context.tick().repeat(splicer.change_clocks)
            (taken, expected), sent = any_frame(rng, splices[code], lanes), []
            for step in splicer.steps[code]:
                context.set(splicer.i.valid, bool(taken))
                context.set(splicer.i.payload.data, taken[0] if taken else 0)
                assert context.get(splicer.i.ready) == step.takes
                taken = taken[step.takes :]
                await context.tick()
                if context.get(splicer.o.valid):
                    sent.append(context.get(splicer.o.payload.data))
            context.set(splicer.i.valid, 0)
            assert sent == expected

    simulate(splicer, bench)


def test_it_keeps_to_its_steps_at_a_beat_a_clock():
    splice = Splice([None] * 5 + [*range(2, 30), *range(39, 60)], 60)
    splicer = Splicer([splice], 4, BITS, Shape())
    (steps,), seen = splicer.steps, []

    async def bench(context):
        context.set(splicer.i.valid, 1)
        context.set(splicer.o.ready, 1)
        for _ in range(2 * len(steps)):
            takes = context.get(splicer.i.ready)
            await context.tick()
            seen.append((takes, context.get(splicer.o.valid)))

    simulate(splicer, bench)
    assert seen == 2 * steps
    assert len(steps) <= 17  # 15 beats come in, and 5 items are added


def test_sources_must_rise():
    with pytest.raises(ValueError, match="rise"):
        Splicer([Splice([1, 0], 2)], 1, 1, Shape())
