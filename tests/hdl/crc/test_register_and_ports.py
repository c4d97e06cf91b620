"""The CRC register, and the options that fit a stream core's ports to a design."""

import random
import zlib

import pytest
from amaranth.sim import Simulator
from crccheck.crc import Crc as TheirCrc

from xorweave import load_code
from xorweave.hdl import StreamDecoder, StreamEncoder, StreamSyndrome
from xorweave.hdl.block.step import Step
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.crc.register import CrcRegister


def simulate(core, bench):
    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


async def feed(context, core, beats, *, clear):
    """With an idle clock after each beat, on which the data is noise."""
    for index, beat in enumerate(beats):
        for en, data in ((1, beat), (0, beat ^ 1)):
            context.set(core.clear, clear and en and not index)
            context.set(core.en, en)
            context.set(core.data, data)
            await context.tick()


@pytest.mark.parametrize(
    ("name", "size"),
    [("CRC-32", 1), ("CRC-32", 4), ("CRC-16/GENIBUS", 3), ("CRC-12/UMTS", 2), ("CRC-5/USB", 1)],
)
def test_the_register_equals_crccheck(name, size):
    crc, chance = load_code(name), random.Random(1)
    core = CrcRegister(crc, width=8 * size, effort=0)
    theirs = TheirCrc(crc.width, crc.poly, crc.init, crc.refin, crc.refout, crc.xorout)

    async def bench(context):
        assert context.get(core.crc) == theirs.calc(b"")
        for length in (3, 1, 5):
            beats = [chance.randbytes(size) for _ in range(length)]
            await feed(context, core, [int.from_bytes(x, "little") for x in beats], clear=True)
            assert context.get(core.crc) == theirs.calc(b"".join(beats))
        context.set(core.clear, 1)
        await context.tick()
        assert context.get(core.crc) == theirs.calc(b"")

    simulate(core, bench)


@pytest.mark.parametrize("flip", [0, 0x100])
def test_the_register_matches_a_frame_that_ends_in_its_crc(flip):
    core = CrcRegister(load_code("CRC-32"), effort=0)

    async def bench(context):
        await feed(context, core, b"weave", clear=False)
        assert not context.get(core.match)
        await feed(context, core, (zlib.crc32(b"weave") ^ flip).to_bytes(4, "little"), clear=False)
        assert context.get(core.match) == (not flip)

    simulate(core, bench)


def test_the_register_costs_little_more_than_a_step():
    crc = load_code("CRC-32")
    assert CrcRegister(crc, width=32, effort=0).luts < 1.3 * Step(crc, width=32, effort=0).luts


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *(("cyclic:n=7,g=0xb", f"stream_{job}") for job in ("encoder", "syndrome", "decoder")),
        *(("CRC-8/SMBUS", kind) for kind in ("crc", "append", "check")),
    ],
)
def test_a_registered_ready_follows_no_input(name, kind):
    options = {"width": 8, "effort": 0}
    plain = make_core(kind, load_code(name), options)
    core = make_core(kind, load_code(name), {**options, "registered_ready": True})
    assert core.latency == plain.latency + (kind != "stream_decoder")
    chance, seen = random.Random(2), set()

    async def bench(context):
        for _ in range(60):
            ready = context.get(core.i.ready)
            for port in core.ports():
                if port.direction == "input":
                    context.set(port.value, chance.getrandbits(len(port.value)))
            assert context.get(core.i.ready) == ready
            seen.add(ready)
            await context.tick()

    simulate(core, bench)
    assert seen == {0, 1}


@pytest.mark.parametrize(
    ("make", "name", "options", "widths", "keep"),
    [
        (StreamEncoder, "rs:n=26,k=16,m=8", {"width": 4}, (32, 32), "0011"),
        (StreamEncoder, "rs:n=26,k=16,m=8", {"width": 4, "msb_first": True}, (32, 32), "1100"),
        (StreamEncoder, "rs:n=15,k=11,m=5", {}, (8, 8), None),
        (StreamSyndrome, "rs:n=15,k=11,m=5", {"width": 2}, (16, 24), None),
        (StreamDecoder, "rs:n=15,k=11,m=5", {"width": 5}, (32, 32), "0001"),
    ],
)
def test_byte_lanes(make, name, options, widths, keep):
    core = make(load_code(name), byte_lanes=True, effort=0, **options)
    assert (len(core.i.payload.data), len(core.o.payload.data)) == widths
    assert ("m_axis_tkeep" in [port.name for port in core.ports()]) == bool(keep)
    assert not keep or f"m_axis_tkeep is {keep} in binary" in " ".join(core.datasheet())
