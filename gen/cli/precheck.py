"""The check that `generate` makes before it writes. It stays short however long the words are."""

from collections.abc import Mapping
from typing import Any

from xorweave import codes
from xorweave.codes.composite import ExtendedCode, InterleavedCode
from xorweave.codes.cyclic import CyclicCode
from xorweave.codes.linear import LinearCode
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.core import Core
from xorweave.hdl.stream.base import WordStreamCore
from xorweave.sim.bench.plan import make_bench
from xorweave.sim.bench.protocol import Bench
from xorweave.sim.simulators.amaranth import run_models
from xorweave.sim.simulators.verilog import run_modules
from xorweave.sim.subjects import spec_of
from xorweave.sim.verification import Result, budget, require_ok, results_of

# Clocks times LUTs that Amaranth's simulator gets for one core: about 20 seconds.
MODEL_WORK = 14_000_000
_WORDS_IN_FLIGHT = 14  # a quick bench's words and latencies, counted in words


def clocks_allowed(core: Core) -> int:
    return MODEL_WORK // (core.luts + 150)


def precheck(
    cores: Mapping[str, Core], verilog: Mapping[str, bytes], options: Mapping[str, Any], sim: str
) -> list[Result]:
    """`cores` is by module name."""
    if sim != "amaranth":
        benches = {
            name: make_bench(spec_of(core), 0, budget(core.luts, sim))
            for name, core in cores.items()
        }
        return require_ok(results_of(benches, run_modules(verilog, benches, sim), sim))
    results = []
    for name, core in cores.items():
        model, bench = _affordable(core, options)
        results += results_of({name: bench}, run_models({name: (model, bench)}), "Amaranth model")
    return require_ok(results)


def _affordable(core: Core, options: Mapping[str, Any]) -> tuple[Core, Bench]:
    model, caveat = core, ""
    if isinstance(core, WordStreamCore) and _WORDS_IN_FLIGHT * core.word_beats > clocks_allowed(
        core
    ):
        beats = max(
            2,
            clocks_allowed(core) // _WORDS_IN_FLIGHT,
            2 * -(-core.code.redundancy // core.width) + 2,
        )
        if beats < core.word_beats:
            shorter = _shortened(core.code, (core.word_beats - beats) * core.width)
            model = make_core(core.kind, shorter, options)
            caveat = (
                "; NOT this core, but the same one for the code shortened to n = "
                f"{shorter.length}, as "
                "whole words take too long here. Run `xorweave verify --sim verilator`"
            )
    bench = make_bench(spec_of(model), 0, budget(model.luts, "amaranth") // 3, quick=True)
    bench.covers += caveat
    return model, bench


def _shortened(code: LinearCode, count: int) -> LinearCode:
    """Without about `count` of its first positions, and otherwise sent as before."""
    if isinstance(code, ExtendedCode):
        shorter = codes.extend(_shortened(code.base, count))
    elif isinstance(code, InterleavedCode):
        shorter = codes.interleave(_shortened(code.base, count // code.depth), code.depth)
    else:
        assert isinstance(code, CyclicCode)
        shorter = codes.shorten(code.bare(), range(min(count, code.dimension - 1)))
    wire = code.wire
    mask = wire.mask and wire.mask[code.length - shorter.length :]
    return shorter.with_wire(pad=wire.pad, basis=wire.basis, mask=mask, msb_first=wire.msb_first)
