"""Which block decoders are made unasked, and what a user sees meanwhile."""

import os
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from xorweave import generate, load_code
from xorweave.common import progress
from xorweave.design.cores import CORE_KINDS
from xorweave.design.instance import Instance
from xorweave.hdl.block.decoder import Decoder
from xorweave.hdl.block.sizing import decoder_luts
from xorweave.networks import optimiser
from xorweave.output.selection import choose_cores

# The size that the first release gave each decoder. Up to 8,000, it made one unasked.
RELEASED = [
    ("gsm-fire", 6, 6304),
    ("bch:n=255,t=3", None, 6134),
]


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(optimiser, "stored_network", lambda *_: pytest.fail("a search was run"))


@pytest.mark.parametrize(("name", "lut", "released"), RELEASED)
def test_the_estimate_is_a_little_under_the_released_size(no_search, name, lut, released):
    decoder = Instance.of(CORE_KINDS["decoder"], load_code(name), {"lut": lut})
    assert 0.6 * released < decoder_luts(decoder) <= released


def test_a_large_decoder_is_left_out_unbuilt(monkeypatch):
    built = []
    finish = Decoder._finish
    monkeypatch.setattr(Decoder, "_finish", lambda core: built.append(type(core)) or finish(core))
    options = {"correct": 2, "erasures": True, "effort": 0}
    chosen = choose_cores(load_code("rs:n=32,k=24,m=8"), None, options)
    assert "encoder" in chosen.made and "--cores" in chosen.left_out["decoder"]
    assert Decoder not in built


def test_a_decoder_for_dram_is_small_enough_to_make_unasked():
    chosen = choose_cores(load_code("rs:n=24,k=20,m=8"), None, {"effort": 0})
    assert chosen.made["decoder"].luts < 2000


def test_effort_has_no_bearing_on_the_choice():
    chosen = choose_cores(load_code("bch:n=400,t=3"), None, {"effort": 0})
    assert chosen.made["decoder"].luts > 8000


def test_each_long_phase_is_a_task(tmp_path):
    titles = []

    @contextmanager
    def watch(title, total):
        titles.append(title)
        yield lambda amount: None

    token = progress.watcher.set(watch)
    try:
        generate(load_code("secded:k=8"), tmp_path, name="ecc", cores=["decoder"], effort=0)
    finally:
        progress.watcher.reset(token)
    # A code keeps its distance, so whether that is searched for depends on the tests before.
    phases = [title for title in titles if title != "Finding the distance"]
    assert phases[:4] == [
        "Planning the decoder core",
        "Estimating the size of ecc_decoder",
        "Printing ecc_decoder",
        "Checking",
    ]
    assert "Making the testbenches and the datasheet" in phases


def test_progress_shows_on_a_terminal_and_not_on_a_pipe(tmp_path):
    pty = pytest.importorskip("pty")
    command = [sys.executable, "-m", "xorweave", "generate", "secded:k=16", "-o", tmp_path]
    command += ["--cores", "encoder", "--effort", "0.01", "--no-verify"]
    variables = os.environ | {"TERM": "xterm", "XORWEAVE_CACHE": ""}
    assert not subprocess.run(command, env=variables, capture_output=True, check=True).stderr

    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen(command, env=variables, stdout=subprocess.DEVNULL, stderr=terminal):
        os.close(terminal)
        with suppress(OSError):  # how Linux reports the end
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    for title in (b"Planning the encoder core", b"Sharing terms", b"Printing", b"datasheet"):
        assert title in shown
