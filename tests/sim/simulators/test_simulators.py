"""The back ends, and what they share."""

import os
import sys
import time
from functools import partial

import numpy as np
import pytest

from support import require_compiler, require_icarus, spec_for, with_bench
from xorweave import XorweaveError, load_code
from xorweave.common import cache
from xorweave.common.tools import in_parallel, run_tool
from xorweave.hdl import StreamEncoder
from xorweave.sim import verify
from xorweave.sim.checking.budget import BEFORE_WRITING, THOROUGH, Run, plan_run
from xorweave.sim.checking.runs import SimOptions, simulation_of
from xorweave.sim.checking.subjects import subject_of
from xorweave.sim.simulators import verilator
from xorweave.sim.simulators.rig import rig_for


def trace_under(simulator):
    core, bench = with_bench(StreamEncoder(load_code("rs:n=7,k=3"), width=2, effort=0), 300)
    rig = rig_for(subject_of(core).design, bench)
    with simulation_of(rig, Run(simulator, 300), SimOptions(), lambda: core) as simulation:
        trace = simulation.play(bench.script)
    assert bench.judge(trace) is None
    return [trace.row, trace.ready, *trace.outputs.values()]


@pytest.mark.parametrize(
    "simulator",
    ["icarus", *(pytest.param(x, marks=pytest.mark.slow) for x in ("verilator", "cocotb"))],
)
def test_every_player_gives_the_same_trace(simulator):
    (require_compiler if simulator == "verilator" else require_icarus)()
    for theirs, models in zip(trace_under(simulator), trace_under("amaranth"), strict=True):
        assert np.array_equal(theirs, models)


@pytest.mark.slow
def test_cocotb_runs_on_verilator_where_there_is_no_icarus(monkeypatch):
    require_compiler()
    monkeypatch.setattr("xorweave.sim.simulators.through_cocotb.is_installed", "verilator".__eq__)
    assert len(trace_under("cocotb")[0]) > 300


@pytest.mark.parametrize(
    ("code", "kind", "depth", "chosen"),
    [
        ("hamming:m=3", "decoder", THOROUGH, "icarus"),
        ("dvb-rs", "stream_decoder", BEFORE_WRITING, "verilator"),
    ],
)
def test_only_a_large_job_waits_for_a_compiler(code, kind, depth, chosen):
    spec = spec_for(load_code(code), kind, {}, 0)
    assert plan_run(spec, 20_000, ["icarus", "verilator"], depth).simulator == chosen


def test_the_cache_forgets_what_is_damaged_and_survives_a_bad_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XORWEAVE_CACHE", str(tmp_path))
    in_parallel([partial(cache.remember, "kind", "key", b"content" * 9999)] * 8)
    assert cache.recall("kind", "key") == b"content" * 9999
    assert os.listdir(tmp_path / "kind") == ["key"]
    entry = tmp_path / "kind" / "key"
    entry.write_bytes(entry.read_bytes()[:-1])
    assert cache.recall("kind", "key") is None
    for folder in (entry, ""):  # a file where the folder should be; no cache
        monkeypatch.setenv("XORWEAVE_CACHE", str(folder))
        cache.remember("kind", "key", b"content")
        assert cache.recall("kind", "key") is None


@pytest.mark.slow
def test_verilator_s_runtime_is_built_once_and_again_if_damaged(tmp_path, monkeypatch):
    require_compiler()
    monkeypatch.setenv("XORWEAVE_CACHE", str(tmp_path))
    core, stamps = StreamEncoder(load_code("rs:n=7,k=3"), effort=0), []
    for damage in (False, True, False):
        monkeypatch.setattr(verilator, "_built", {})
        verify(core, sim="verilator", clocks=50)
        (entry,) = (tmp_path / "verilator").iterdir()
        stamps.append(entry.stat().st_mtime_ns)
        if damage:
            entry.write_bytes(entry.read_bytes()[:5000])
    assert stamps[0] == stamps[1] < stamps[2] and entry.stat().st_size > 5000


def test_one_job_s_error_stops_the_other_s_tool(tmp_path, monkeypatch):
    monkeypatch.setattr("xorweave.common.tools.core_count", lambda: 2)
    script = "import os, time; open('pid', 'w').write(str(os.getpid())); time.sleep(600)"

    def fails():
        while not (tmp_path / "pid").exists() or not (tmp_path / "pid").read_text():
            time.sleep(0.01)
        raise XorweaveError("no")

    with pytest.raises(XorweaveError, match="no"):
        in_parallel(
            [lambda: run_tool("sleep", [sys.executable, "-c", script], tmp_path, 900), fails]
        )
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)
