"""A DVB RS(204,188) decoder, in a cocotb test of your own. It needs Icarus.

Run as a script, this generates the core and starts the simulator, which imports the same file
for the test. From a shell the core is:
    xorweave generate dvb-rs --cores stream_decoder --name dvb -o dvb
"""

import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from xorweave import generate, load_code
from xorweave.sim import Reference, Scoreboard, StreamSink, StreamSource

CODE = load_code("dvb-rs")


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def transport_packets(dut):
    Clock(dut.clk, 10, "ns").start()
    source = StreamSource(dut, "s_axis", CODE, idle=0.1)
    sink = StreamSink(dut, "m_axis", CODE, idle=0.1)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    reference, chance = Reference(CODE), random.Random(1)
    scoreboard = Scoreboard(reference)
    damage = [0, 1, 8, 9]
    for errors in damage:
        word = reference.encode([0x47, *chance.randbytes(187)])
        for position in chance.sample(range(204), errors):
            word[position] ^= chance.randrange(1, 256)
        scoreboard.expect_decoded(word)
        await source.send(word)
    for errors in damage:
        frame = await sink.receive()
        scoreboard.check(frame)
        assert frame.user == (errors << 1 if errors <= 8 else 1)
    scoreboard.finish()


if __name__ == "__main__":
    from cocotb_tools.check_results import get_results
    from cocotb_tools.runner import get_runner

    generate(CODE, "dvb", name="dvb", cores=["stream_decoder"])
    runner, top = get_runner("icarus"), "dvb_stream_decoder"
    runner.build(sources=[f"dvb/{top}.v"], hdl_toplevel=top, timescale=("1ns", "1ps"), always=True)
    # The runner returns normally even if a test fails, so count them.
    assert get_results(runner.test(Path(__file__).stem, top)) == (1, 0)
