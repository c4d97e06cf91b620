"""Drives a small circuit in Amaranth's simulator, for tests that compare it with a model."""

from amaranth.sim import Simulator


def simulate(circuit, bench):
    simulator = Simulator(circuit)
    simulator.add_clock(1e-6, if_exists=True)
    simulator.add_testbench(bench)
    simulator.run()


def through(part, beats, rng, stalls=0.4):
    """The payloads that leave `part.o` when `beats` go into `part.i`, with stalls on both sides.

    A beat that is offered must hold until it is taken.
    """
    taken = []

    async def bench(context):
        waiting, offered, held = list(beats), False, None
        for _ in range(12 * len(beats) + 200):
            offered = offered or (bool(waiting) and rng.random() >= stalls)
            ready = rng.random() >= stalls
            context.set(part.i.valid, offered)
            context.set(part.o.ready, ready)
            if offered:
                context.set(part.i.payload, waiting[0])
            beat = None
            if context.get(part.o.valid):
                payload = context.get(part.o.payload)
                beat = {name: payload[name] for name, _ in payload.shape()}
            assert held in (None, beat)
            held = None if ready else beat
            if beat and ready:
                taken.append(beat)
            if offered and context.get(part.i.ready):
                waiting, offered = waiting[1:], False
            await context.tick()

    simulate(part, bench)
    return taken
