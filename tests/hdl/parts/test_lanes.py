"""The helpers for lanes and registers against shifts of integers."""

from random import Random

from amaranth import Module, Signal

from clocked import simulate
from xorweave.hdl.logic.dataflow import Dataflow, Shape, flatten, split
from xorweave.hdl.logic.pipeline import Pipeline
from xorweave.hdl.parts import lanes
from xorweave.hdl.parts.part import registered, section


def test_rotations_and_sums():
    m, value, amount, rng = Module(), Signal(12), Signal(2), Random(11)
    down = lanes.rotated(m, value, amount, 3, "down")
    total = lanes.xor_of(lanes.lanes_of(value, 4))

    async def bench(context):
        for _ in range(30):
            number, places = rng.getrandbits(12), rng.randrange(4)
            context.set(value, number)
            context.set(amount, places)
            assert context.get(down) == ((number << 12 | number) >> 3 * places) % 4096
            assert context.get(total) == (number ^ number >> 4 ^ number >> 8) % 16

    simulate(m, bench)


def test_a_short_beat_is_blanked_and_moved_to_the_end():
    m, data, live, flow = Module(), Signal(20), Signal(5), Dataflow(Shape(effort=0))
    flags = flow.input("live", 5)
    used = lanes.gated(flow, flags, split(flow.input("data", 20), 4), "used")
    moved = lanes.moved_later(flow, used, lanes.empty_count(flow, flags), "moved")
    outputs = {"used": flatten(used), "moved": flatten(moved)}
    results = Pipeline(flow, outputs).build(m, data=data, live=live)

    async def bench(context):
        context.set(data, 0x54321)
        for count in range(1, 6):
            context.set(live, (1 << count) - 1)
            assert context.get(results["used"]) == 0x54321 % 16**count
            assert context.get(results["moved"]) == 0x54321 * 16 ** (5 - count) % 16**5

    simulate(m, bench)


def test_last_beat_lanes():
    assert lanes.last_beat_lanes(7, 3, msb_first=False) == [True, False, False]
    assert lanes.last_beat_lanes(8, 3, msb_first=True) == [False, True, True]


def test_registers_in_a_section_move_only_when_it_is_enabled():
    m, value, enable, rng = Module(), Signal(8), Signal(), Random(12)
    late = registered(section(m, "delay", "Delays.", enable), value, "late", clocks=3)

    async def bench(context):
        line = [0, 0, 0]
        for number in range(1, 50):
            context.set(value, number)
            context.set(enable, rng.getrandbits(1))
            if context.get(enable):
                line.append(number)
            await context.tick()
            assert context.get(late) == line[-3]

    simulate(m, bench)
