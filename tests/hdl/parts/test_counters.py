"""The counters against integers."""

from random import Random

import pytest
from amaranth import Module, Signal

from clocked import simulate
from xorweave.hdl.parts.counters import Counter, Sweep


@pytest.mark.parametrize("length", [2, 5, 8])
def test_a_counter_steps_wraps_and_restarts(length):
    m, step, restart, rng = Module(), Signal(), Signal(), Random(3)
    counter = Counter(length, "beat")
    counter.count(m, step, restart)

    async def bench(context):
        value = 0
        for _ in range(100):
            assert context.get(counter.value) == value
            assert context.get(counter.last) == (value == length - 1)
            limit = rng.randrange(length + 1)
            assert context.get(counter.below(limit)) == (value < limit)
            steps, restarts = rng.random() < 0.7, rng.random() < 0.05
            context.set(step, steps)
            context.set(restart, restarts)
            value = 0 if restarts else (value + steps) % length
            await context.tick()

    simulate(m, bench)


@pytest.mark.parametrize("length", [1, 3])
def test_a_sweep_runs_once_for_each_start(length):
    m, start, rng = Module(), Signal(), Random(4)
    sweep = Sweep(m, length, start, "send")

    async def bench(context):
        to_come = []
        for _ in range(60):
            assert context.get(sweep.active) == bool(to_come)
            if to_come:
                assert context.get(sweep.value) == to_come.pop(0)
            starts = not to_come and rng.random() < 0.5
            context.set(start, starts)
            if starts:
                to_come = list(range(length))
            await context.tick()

    simulate(m, bench)
