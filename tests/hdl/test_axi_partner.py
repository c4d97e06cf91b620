from pathlib import Path

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from support import quickly, require_icarus


@pytest.mark.parametrize("core", ["append", "check"])
def test_with_an_independent_source_and_sink(core, tmp_path, monkeypatch):
    require_icarus()
    monkeypatch.syspath_prepend(Path(__file__).parent)
    quickly(tmp_path, "CRC-32", "--width", 64, "--stages", 2, "--name", "fcs", "--cores", core)
    runner, top = get_runner("icarus"), f"fcs_{core}"
    runner.build(
        sources=[tmp_path / f"{top}.v"],
        hdl_toplevel=top,
        build_dir=tmp_path / "build",
        timescale=("1ns", "1ps"),
    )
    assert get_results(runner.test("axi_partner", top)) == (1, 0)
