"""Amaranth's simulator runs LDPC cores of thousands of bits."""

import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from xorweave import LinearCode
from xorweave.algebra.quasi_cyclic import QuasiCyclic
from xorweave.common.errors import TooLargeError
from xorweave.hdl import SoftDecoder
from xorweave.hdl.parts.lanes import rotated_blocks
from xorweave.hdl.parts.ram import ram
from xorweave.output.evidence import timing


def test_a_wide_ram_and_a_long_row_of_lanes():
    m, width = Module(), 2 * 3500
    writer, reader = ram(m, "wide", width, 2)
    swapped = Signal(width)
    m.d.comb += swapped.eq(rotated_blocks(reader.data, 2, 1))
    seen = []

    async def bench(context):
        for enable, value in ((1, 1 << width - 1 | 1), (0, 0), (0, 0)):
            context.set(writer.en, enable)
            context.set(writer.data, value)
            await context.tick()
        seen.append(context.get(swapped))

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == [1 << width - 2 | 2]


def wide_decoder():
    layers = ((0, 0), (1, 5), (2, 17), (3, 100), (4, 0)), ((0, 33), (1, 0), (4, 0), (5, 0))
    return SoftDecoder(LinearCode(parity_check=QuasiCyclic(384, 6, layers).expanded().dense()))


def test_a_core_past_the_limit_gets_no_timing_diagram(monkeypatch):
    monkeypatch.setattr(timing, "_MOST_GATES", 40_000)
    with pytest.raises(TooLargeError):
        timing.timing_picture(wide_decoder(), {"clk": "clk"})


@pytest.mark.slow
def test_the_model_of_a_decoder_with_384_lanes_runs():
    assert "s_axis_tdata" in timing.timing_picture(wide_decoder(), {"clk": "clk"}).picture
