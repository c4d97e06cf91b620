"""Measures the chains, and prints the figures of docs/benchmarks.md.

Run `python tests/benchmarks/chains.py [cost] [curve]`. It needs the [dev] extra.
"""

import sys

from xorweave import load_code
from xorweave.hdl import Receiver, Transmitter, to_verilog
from xorweave.hdl.chain.coded import CoreBlock
from xorweave.hdl.chain.ends import Converter, Intake, Outlet
from xorweave.hdl.chain.phase import PhaseFinder
from xorweave.hdl.synthesis.flows import measure
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim import ChainReference
from xorweave.sim.checking.link_error_rates import link_error_rates

CORES = [
    (Receiver, "ccsds-tm:interleave=5", {"width": 2}),
    (Transmitter, "ccsds-tm:interleave=5", {"width": 2}),
    (Transmitter, "dvb-s:rate=3/4", {"width": 2}),
    (Receiver, "dvb-s:rate=3/4", {}),
]
GLUE = Converter | Intake | Outlet | PhaseFinder


def size_of(component):
    return measure(Sources({"top.v": to_verilog(component, "top").encode()}, "top"), "xc7")


def cost():
    """Each whole core, and the sum of its stages, each of which is synthesised alone."""
    for kind, name, options in CORES:
        core = kind(load_code(name), **options)
        stages = {
            block.module_as: size_of(block.core if isinstance(block, CoreBlock) else block).luts
            for block in core.row
            if not isinstance(block, GLUE)
        }
        whole = size_of(core)
        print(
            name,
            core.kind,
            whole,
            f"estimated {core.luts}",
            sum(stages.values()),
            stages,
            flush=True,
        )


def curve():
    reference = ChainReference(load_code("ccsds-tm:interleave=5"))
    for point in link_error_rates(reference, [2.35], frames=4000):
        print(point, flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, curve)}
    for name in sys.argv[1:] or parts:
        parts[name]()
