"""A protected RAM behind a pipelined Wishbone port, inside an Amaranth design of your own.

It simulates a burst of requests with errors in it, and writes wishbone_ram.v.
"""

from pathlib import Path

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from xorweave import load_code
from xorweave.hdl import ProtectedMemory, to_verilog

CODE = load_code("secded:k=32")


class WishboneRam(wiring.Component):
    """Each request ends in `ack`, or in `err` if it reads a word that cannot be corrected."""

    cyc: In(1)
    stb: In(1)
    we: In(1)
    adr: In(6)
    sel: In(4)
    dat_w: In(32)
    dat_r: Out(32)
    stall: Out(1)
    ack: Out(1)
    err: Out(1)
    inject: In(CODE.length)  # bits to flip in the word that is written, for testing

    def elaborate(self, platform):
        m = Module()
        m.submodules.memory = memory = ProtectedMemory(CODE, memory_depth=64, address_bits=6)
        # Writes wait as long as reads, so that the replies keep their order.
        owed = Signal(memory.latency)
        m.d.sync += owed.eq(Mux(self.cyc, Cat(self.stb & memory.req_ready, owed[:-1]), 0))
        m.d.comb += [
            memory.req_valid.eq(self.cyc & self.stb),
            memory.req_write.eq(self.we),
            memory.req_address.eq(self.adr),
            memory.req_mask.eq(self.sel),
            memory.req_data.eq(self.dat_w),
            memory.inject.eq(self.inject),
            memory.scrub.eq(1),
            self.stall.eq(~memory.req_ready),
            self.dat_r.eq(memory.rsp_data),
            self.ack.eq(self.cyc & owed[-1] & ~memory.rsp_uncorrectable),
            self.err.eq(self.cyc & owed[-1] & memory.rsp_uncorrectable),
        ]
        return m


ram = WishboneRam()
# Each request's inputs, and its reply: the data of a read, "ack" for a write, or "err".
BURST = [
    ({"we": 1, "adr": 1, "dat_w": 0x12345678, "sel": 0b1111, "inject": 1 << 17}, "ack"),
    ({"we": 0, "adr": 1}, 0x12345678),
    ({"we": 1, "adr": 1, "dat_w": 0x000000AB, "sel": 0b0001, "inject": 0}, "ack"),
    ({"we": 0, "adr": 1}, 0x123456AB),
    ({"we": 1, "adr": 2, "dat_w": 0x12345678, "sel": 0b1111, "inject": 0b11}, "ack"),
    ({"we": 0, "adr": 2}, "err"),
    ({"we": 0, "adr": 3}, 0),
]


async def master(context):
    context.set(ram.cyc, 1)
    context.set(ram.stb, 1)
    for inputs, _ in BURST:
        for port, value in inputs.items():
            context.set(getattr(ram, port), value)
        await context.tick().until(~ram.stall)
    context.set(ram.stb, 0)


async def replies(context):
    for inputs, expected in BURST:
        failed, data = await context.tick().sample(ram.err, ram.dat_r).until(ram.ack | ram.err)
        reply = "ack" if inputs["we"] else data
        assert ("err" if failed else reply) == expected
    print(f"All {len(BURST)} replies were right.")


simulator = Simulator(ram)
simulator.add_clock(1e-8)
simulator.add_testbench(master)
simulator.add_testbench(replies)
simulator.run()
Path("wishbone_ram.v").write_text(to_verilog(WishboneRam(), "wishbone_ram"))
