"""Amaranth's simulator. It needs no outside tool, but runs the model and not the file."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from amaranth import Cat, ClockDomain, Const, Module, Signal, Value
from amaranth.sim import Simulator

from xorweave.common import progress
from xorweave.hdl.core.component import Core

from .players.python import Recording, Tape, play
from .rig import FRESH, RigLayout
from .simulation import Simulation

_HALF_PERIOD = 5e-9


class Model(Simulation):
    """A simulation of a core's Amaranth model, with the clock loop in Python."""

    def __init__(self, core: Core, layout: RigLayout, folder: Path, *, waves: bool = False) -> None:
        super().__init__(layout, folder, waves=waves)
        top, self.clocked = Module(), core.clocked
        top.domains.sync = self.domain = ClockDomain()
        top.submodules.dut = core
        ports: dict[str, Value] = {port.name: port.value for port in core.ports()}
        if core.clocked:
            ports["rst"] = Value.cast(self.domain.rst)
        widths = {port: len(value) for port, value in ports.items()}
        if widths != {**layout.inputs, **layout.outputs}:
            raise AssertionError(f"the {core.kind} core has the ports {widths}, unlike its bench")
        # One signal for all the inputs, so that the logic settles once for each clock.
        self.given = Signal(layout.given_bits)
        for port in layout.inputs:
            place = layout.given[port]
            top.d.comb += ports[port].eq(self.given[place.start : place.stop])
        sources = {"m_axis_tready": self.given[0], FRESH: self.given[1]}
        sources |= {"s_axis_tready": Const(1), "m_axis_tvalid": Const(0)}
        sources |= {port: ports[port] for port in layout.outputs}
        self.seen = Cat(sources[port] for port in layout.seen)
        self.top = top

    def record(self, tape: Tape, dump_from: int) -> Recording:
        recordings = []

        async def bench(context: Any) -> None:
            async def clock(given: int) -> tuple[int, int]:
                context.set(self.given, given)
                await context.delay(_HALF_PERIOD)
                seen = context.get(self.seen)
                if self.clocked:
                    context.set(self.domain.clk, 1)
                    await context.delay(_HALF_PERIOD)
                    context.set(self.domain.clk, 0)
                advance(given >> 1 & 1)  # by one on a row's first clock
                return seen, 0

            recordings.append(await play(tape, clock, self.layout.seen_bits))

        simulator = Simulator(self.top)
        simulator.add_testbench(bench)
        with (
            progress.task("Running the model", min(len(tape.rows), tape.most)) as advance,
            simulator.write_vcd(str(self.waveform)) if dump_from >= 0 else nullcontext(),
        ):
            simulator.run()
        return recordings[0]
