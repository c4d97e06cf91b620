"""ECC on a 64-bit RAM, inside an Amaranth design of your own.

It simulates the RAM with errors in it, and writes ecc_ram.v.
"""

from pathlib import Path

from amaranth import Module
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from xorweave import load_code
from xorweave.hdl import Decoder, Encoder, to_verilog

CODE = load_code("secded:k=64")


class EccRam(wiring.Component):
    """Read data and its flags come one clock after the address."""

    address: In(9)
    write: In(1)
    write_data: In(64)
    inject: In(CODE.length)  # bits to flip on the way in, for testing
    read_data: Out(64)
    corrected: Out(1)
    uncorrectable: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.encoder = encoder = Encoder(CODE)
        m.submodules.decoder = decoder = Decoder(CODE)
        m.submodules.ram = ram = memory.Memory(shape=CODE.length, depth=512, init=[])
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            encoder.data.eq(self.write_data),
            write.addr.eq(self.address),
            write.en.eq(self.write),
            write.data.eq(encoder.codeword ^ self.inject),
            read.addr.eq(self.address),
            decoder.received.eq(read.data),
            self.read_data.eq(decoder.data),
            self.corrected.eq(decoder.corrected),
            self.uncorrectable.eq(decoder.uncorrectable),
        ]
        return m


ram = EccRam()


async def bench(context):
    value = 0x0123456789ABCDEF
    for address, flips in enumerate([0, 1 << 17, 1 << 17 | 1 << 70]):
        context.set(ram.address, address)
        context.set(ram.write_data, value)
        context.set(ram.inject, flips)
        for writing in (1, 0):
            context.set(ram.write, writing)
            await context.tick()
        errors = flips.bit_count()
        flags = context.get(ram.corrected), context.get(ram.uncorrectable)
        assert flags == (errors == 1, errors == 2)
        assert errors == 2 or context.get(ram.read_data) == value
        print(f"{errors} bits flipped: corrected {flags[0]}, uncorrectable {flags[1]}")


simulator = Simulator(ram)
simulator.add_clock(1e-8)
simulator.add_testbench(bench)
simulator.run()
Path("ecc_ram.v").write_text(to_verilog(EccRam(), "ecc_ram"))
