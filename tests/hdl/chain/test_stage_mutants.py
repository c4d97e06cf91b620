"""A short bench finds a sample of faults in each stage that only a chain has."""

import pytest
from chain_mutants import MODULES, faults_in

from support import mismatch_in, with_bench
from xorweave import load_codes
from xorweave.hdl import to_verilog
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.synthesis.yosys import Sources


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES)
def test_a_seeded_sample_is_caught(name):
    (path, kind, options), _ = MODULES[name]
    core = make_core(kind, load_codes(*path.split()), {"effort": 0, **options})
    _, bench = with_bench(core, 8000 if name == "phase search" else 1500)
    text = to_verilog(core, "dut")

    def failure(text):
        return mismatch_in(Sources({"dut.v": text.encode()}, "dut"), bench)

    assert failure(text) is None
    # The check misses faults in the guards of the flags' queues, as docs/verification.md says.
    faults = [
        each for each in faults_in(name, text, 12, seed=1) if "flags_allow" not in each.change
    ]
    assert [each.change for each in faults[:2] if not failure(each.text)] == []
