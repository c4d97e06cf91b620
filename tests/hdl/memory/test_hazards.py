"""Proves the promises in hazards.v of a small memory, for runs of any length."""

import re
from pathlib import Path

import pytest
from equivalence import ask_abc

from support import require_abc
from xorweave import codes, load_code
from xorweave.hdl import ProtectedMemory
from xorweave.hdl.printing.emit import print_design
from xorweave.hdl.synthesis.yosys import Sources, run_yosys

pytestmark = pytest.mark.slow

TO_AIGER = (
    "chparam -set DEPTH {depth} -set LATENCY {latency} -set REPAIRS {repairs:d} hazards; "
    "hierarchy -check -top hazards; "
    "proc; flatten; memory -nordff; techmap; setundef -zero -init; dffunmap; aigmap; opt_clean; "
    "write_aiger -zinit hazards.aig"
)


def holds(folder, depth, stages, fault=None):
    """True if the promises are proved, False if one is broken, and None if ABC gives up."""
    require_abc()
    # The provers cannot cope with long XORs, so each of nine data bits is stored four times.
    code = codes.interleave(load_code("repetition:n=4"), 9)
    core = ProtectedMemory(code, memory_depth=depth, stages=stages, lut=None)
    text, _ = print_design(core, "dut", language="verilog", asic=True)
    for old, new in [(r"dut_ram_\w+(?= store)", "macro"), *([fault] if fault else [])]:
        text, changes = re.subn(old, new, text)
        assert changes == 1
    files = {
        "dut.v": text.encode(),
        "hazards.v": Path(__file__).with_name("hazards.v").read_bytes(),
    }
    # With stages, the bound on a repair is too deep for the prover.
    script = TO_AIGER.format(depth=depth, latency=core.latency, repairs=not stages)
    run_yosys(Sources(files, "hazards"), script, folder)
    verdict = ask_abc("read_aiger hazards.aig; scorr; dc2; scorr; pdr", folder, seconds=100)
    return {"equivalent": True, "differs": False}.get(verdict)


@pytest.mark.parametrize(("depth", "stages"), [(3, 0), (4, 4)])
def test_the_promises_hold(depth, stages, tmp_path):
    assert holds(tmp_path, depth, stages) is True


@pytest.mark.parametrize(
    "fault",
    [
        (r"&\s+~scrubber_stale", ""),  # a repair undoes a write
        (
            r"store_merges_q1\s+&\s+~store_is_lost",
            "store_merges_q1",
        ),  # a partial write hides a loss
        (r"\(store_scrubs_q1\s+&\s+store_is_corrected\)", "1'b0"),  # nothing is repaired
    ],
)
def test_the_proof_finds_a_hazard(fault, tmp_path):
    assert holds(tmp_path, 3, 0, fault) is False
