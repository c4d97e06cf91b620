"""The skid buffer against a queue of two beats."""

from random import Random

from clocked import simulate
from xorweave.hdl.parts.part import beat_stream
from xorweave.hdl.parts.skid_buffer import SkidBuffer


def test_it_is_a_queue_of_two():
    buffer, rng = SkidBuffer(beat_stream(data=8), copies=2), Random(1)

    async def bench(context):
        queue = []
        for data in range(250):
            valid, ready, room = rng.getrandbits(1), rng.getrandbits(1), len(queue) < 2
            context.set(buffer.i.valid, valid)
            context.set(buffer.i.payload.data, data)
            context.set(buffer.o.ready, ready)
            assert context.get(buffer.i.ready) == room
            assert context.get(buffer.stalled) == (0 if room else 0b11)
            assert context.get(buffer.o.valid) == bool(queue)
            if queue and ready:
                assert context.get(buffer.o.payload.data) == queue.pop(0)
            if valid and room:
                queue.append(data)
            await context.tick()

    simulate(buffer, bench)
