"""Error rates from several processes, and the search for a waterfall."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support import changed
from xorweave import XorweaveError, load_code
from xorweave.common.workers import Workers
from xorweave.sim import Reference, awgn_error_rates, error_rates
from xorweave.sim.reference.waterfall import find_waterfall

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has workers")


@pytest.mark.parametrize("workers", [1, 3])
def test_a_seed_gives_what_the_last_release_gave(workers):
    """The first points stop early, so the noise that was drawn ahead must be given back."""
    reference = Reference(load_code("ccsds-ldpc:n=128"))
    curve = awgn_error_rates(reference, [1, 2, 3], words=9000, seed=3, workers=workers)
    counts = [(point.frame_errors, point.words) for point in curve]
    assert counts == [(1606, 2048), (814, 2048), (505, 6144)]


def test_workers_change_nothing_on_a_symmetric_channel():
    code = load_code("hamming:m=5")
    alone, shared = (error_rates(code, [0.05, 0.002], words=20_000, workers=n) for n in (1, 2))
    assert alone == shared and alone[0].words < alone[1].words


def test_the_fill_takes_no_noise_and_no_energy():
    # Two bits are sent for one, and nothing is corrected: at 0 dB, Q(1) of them are wrong.
    twice = Reference(changed("cyclic:n=5,g=0x3", "fill 0-2"))
    (point,) = awgn_error_rates(twice, [0], soft=False)
    assert point.ber_low < 0.1587 < point.ber_high
    # The only other codeword that is left is 1011.
    (point,) = error_rates(changed("cyclic:n=7,g=0xb", "fill 0-2"), [0.2], words=4000)
    assert point.decoding_error == pytest.approx(1 - 0.8**4 - 4 * 0.2 * 0.8**3)
    assert point.undetected == pytest.approx(0.2**3 * 0.8)
    margin = point.high - point.low  # four deviations
    assert point.simulated == pytest.approx(point.decoding_error, abs=margin)


def test_the_waterfall_is_found():
    reference = Reference(load_code("wifi-ldpc:n=1296,rate=5/6"))
    ends = find_waterfall(reference).round_ends()
    worst, best = awgn_error_rates(reference, ends, words=200)
    assert worst.fer > 0.7 and best.fer < 0.02 and ends[1] - ends[0] < 2


@on_linux
def test_a_worker_s_error_or_death_is_raised():
    with Workers(lambda job: 1 // job, 2) as pool, pytest.raises(ZeroDivisionError):
        list(pool.map([1, 0, 1]))
    with Workers(os._exit, 2) as pool, pytest.raises(XorweaveError, match="was killed"):
        list(pool.map([1]))


def is_running(process):
    try:
        return "\nState:\tZ" not in Path(f"/proc/{process}/status").read_text()
    except OSError:
        return False


@on_linux
@pytest.mark.slow
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_leaves_no_worker(stop, status):
    flags = "ber ccsds-ldpc:n=128 --channel awgn --from 9 --words 1000000000 --workers 2"
    command = [sys.executable, "-m", "xorweave", *flags.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as run:
        try:
            children = Path(f"/proc/{run.pid}/task/{run.pid}/children")
            while len(workers := children.read_text().split()) < 2:
                assert run.poll() is None
                time.sleep(0.05)
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)
            _, said = run.communicate(timeout=60)  # which waits for all who hold the pipe
        finally:
            run.kill()
    assert run.returncode == status and b"Traceback" not in said
    deadline = time.monotonic() + 60
    while any(map(is_running, workers)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
