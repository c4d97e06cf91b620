"""Framing against a count of beats, with stalls and with tlast in and out of place."""

from random import Random

from amaranth import Module, Signal

from clocked import simulate
from xorweave import load_code
from xorweave.hdl.logic.dataflow import Dataflow, Shape, flatten
from xorweave.hdl.logic.pipeline import Pipeline
from xorweave.hdl.parts.framing import Deframer, count_frame
from xorweave.hdl.parts.part import beat_stream
from xorweave.hdl.parts.variable_length import VariableDeframer
from xorweave.hdl.parts.word_format import WordFormat

CODE = load_code("cyclic:n=7,g=0xb")


async def fixed_frames(context, i, ready, error, beats):
    """Offers random beats and checks `error`. Yields each one's place, taking and tlast."""
    rng, place = Random(5), 0
    for _ in range(200):
        valid, takes = rng.random() < 0.7, rng.random() < 0.7
        last = (place == beats - 1) != (rng.random() < 0.2)
        context.set(i.valid, valid)
        context.set(ready, takes)
        context.set(i.payload, {"data": rng.getrandbits(3), "last": last})
        taken = valid and takes
        yield place, taken, last
        await context.tick()
        assert context.get(error) == (taken and last != (place == beats - 1))
        if taken:
            place = 0 if last else (place + 1) % beats


def test_count_frame():
    m, i, error = Module(), beat_stream(data=3).create(), Signal()
    beat, taken = count_frame(m, i, 4, error)

    async def bench(context):
        async for place, is_taken, _ in fixed_frames(context, i, i.ready, error, 4):
            assert (context.get(beat.value), context.get(taken)) == (place, is_taken)

    simulate(m, bench)


def test_the_deframer_blanks_the_end_of_a_word_and_completes_only_whole_ones():
    m, i, running, error = Module(), beat_stream(data=3).create(), Signal(), Signal()
    flow = Dataflow(Shape())
    deframer = Deframer(flow, WordFormat(CODE, 3, False, flow.shape))
    arrival = deframer.build(m, i, running, error)
    lanes = Pipeline(flow, {"lanes": flatten(deframer.lanes)}).build(m, **arrival.inputs)["lanes"]

    async def bench(context):
        async for place, taken, last in fixed_frames(context, i, running, error, 3):
            used = 0b001 if place == 2 else 0b111
            assert context.get(lanes) == context.get(i.payload.data) & used
            assert context.get(arrival.completes) == (taken and place == 2)
            assert context.get(arrival.ends) == (taken and (last or place == 2))

    simulate(m, bench)


def test_the_variable_deframer_drops_words_that_are_too_short_or_too_long():
    m, i, running, error = Module(), beat_stream(data=1).create(), Signal(), Signal()
    flow, rng = Dataflow(Shape()), Random(6)
    words = WordFormat(CODE, 1, False, flow.shape, variable=True)
    arrival = VariableDeframer(flow, words, fills=False).build(m, i, running, error)

    async def bench(context):
        for length in rng.sample(range(1, 14), 13):
            left, fits = length, 4 <= length <= 7
            while left:
                valid, ready = rng.random() < 0.7, rng.random() < 0.7
                context.set(i.valid, valid)
                context.set(running, ready)
                context.set(i.payload.last, left == 1)
                left -= valid and ready
                assert context.get(arrival.completes) == (not left and fits)
                await context.tick()
                assert context.get(error) == (not left and not fits)

    simulate(m, bench)
