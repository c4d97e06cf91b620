import os
import signal
import subprocess
import sys
import threading
import time
from array import array
from functools import partial

import numpy as np
import pytest

from xorweave.algebra.bits import pack_rows, set_bits
from xorweave.networks import kernel, search
from xorweave.networks.annealer import Annealer
from xorweave.networks.balancing import Balancer
from xorweave.networks.kernel import Kernel, KernelJob, run_jobs, zeros
from xorweave.networks.request import Request
from xorweave.networks.rewiring import Rewirer
from xorweave.networks.tiling import tilings
from xorweave.networks.translator import translate
from xorweave.networks.transposing import Transposer

WORD = (1 << 64) - 1


def request_for(rows, columns, fan_in, depth):
    matrix = np.random.RandomState(3).randint(2, size=(rows, columns))
    return Request(tuple(pack_rows(matrix)), (0,) * columns, (depth,) * rows, fan_in, 0.02)


class Sampler(Kernel):
    """Uses all of the Python that a kernel may hold."""

    def __init__(self, budget):
        super().__init__(1, budget)
        self.sums = zeros(8)
        self.last = 0

    def result(self):
        return list(self.sums)

    def step(self):
        self.work += 1
        a = self.last = self.below(200) - 100
        b = self.below(7)
        self.sums[0] += (a >> 2) * (b << 3) + (~a & 0x55 | b ^ 3) - -a
        self.sums[1] += max(a, 0) // (b + 1) + b % 3 + min(a, b) + b.bit_count()
        self.sums[2] += (a < b) + 2 * (a <= 0) + 4 * (b >= 5) + 8 * (a != b) + 16 * (not b)
        if (a > 0 and b in (1, 2, 5)) or b not in (0, 1, 2, 3) or a == -1:
            self.sums[3] += 1 if a & 1 else self._first_factor(b + 20)
        for bit in set_bits(b << 61 | b):
            if bit == 1:
                continue
            self.sums[4] += bit
        while b:
            b -= 1
            for index in range(b, 4):
                if index == 3:
                    break
                self.sums[5 + index] += b + 1

    def _first_factor(self, number):
        for factor in range(2, number):
            if number % factor == 0:
                return factor
        return -1


def annealer(budget):
    (problem,) = tilings(request_for(20, 30, 4, 3))[0].problems
    return Annealer(problem, search._LOOSE, 0, budget)


def rewirer(budget):
    request = request_for(10, 10, 2, 5)
    return Rewirer(request.unshared(), request.limits, 10, 0, budget)


def balancer(budget):
    request = request_for(8, 12, 2, 4)
    return Balancer(request.unshared(), request.limits, 0, budget)


def transposer(budget):
    request = request_for(5, 16, 2, 4)
    return Transposer(request.unshared(), request.limits, 10, 0, budget)


@pytest.mark.parametrize(
    ("make", "budget"),
    [
        (Sampler, 500),
        (annealer, 300_000),
        (rewirer, 200_000),
        (balancer, 50_000),
        (transposer, 30_000),
    ],
)
def test_a_compiled_kernel_does_what_its_python_does(make, budget):
    def state(each):
        values = vars(each).items()
        kept = {name: [x] for name, x in values if isinstance(x, int)}
        kept |= {name: x for name, x in values if isinstance(x, array | list)}
        return {name: [number & WORD for number in x] for name, x in kept.items()}

    compiled, interpreted = make(budget), make(budget)
    before = state(compiled)
    run_jobs("", [KernelJob(lambda _: compiled, budget)])
    for name, value in vars(interpreted).items():
        if isinstance(value, array):
            is_set = name in ("members", "readers", "best_members")
            setattr(interpreted, name, [x & WORD if is_set else x for x in value])
    interpreted.run(budget)
    assert state(compiled) == state(interpreted) != before


def test_python_that_would_mean_something_else_is_refused():
    class Divides(Kernel):
        def step(self):
            self.work += 1 / 2

    with pytest.raises(SyntaxError, match="cannot hold '1 / 2'"):
        translate(Divides)


@pytest.mark.parametrize("fan_in", [2, 6])
def test_threads_and_slices_change_nothing(monkeypatch, fan_in):
    found = []
    for threads, work in ((1, 10**9), (4, 50_000)):
        monkeypatch.setattr(kernel, "_thread_count", partial(int, threads))
        monkeypatch.setattr(kernel, "_SLICE", work)
        found.append(search.search(request_for(16, 24, fan_in, 5), None))
    assert found[0] == found[1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupt_stops_every_thread():
    def endless(budget):
        started.set()
        return annealer(budget)

    def interrupt():
        started.wait()
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)

    started = threading.Event()
    threads = set(threading.enumerate())
    timer = threading.Thread(target=interrupt)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            run_jobs("", [KernelJob(endless, 10**13)] * 20)
    finally:
        signal.signal(signal.SIGINT, usual)
    timer.join()
    assert set(threading.enumerate()) <= threads


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and a limit on addresses")
def test_runs_with_few_addresses_and_after_a_fork():
    script = """if True:
        import os, resource
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        from xorweave.networks.optimiser import optimise
        matrix = [[1, 1, 1, 1, 1, 0], [0, 1, 1, 1, 1, 1]]
        print(optimise(matrix, lut=4).lut_count, flush=True)
        if os.fork():
            os.wait()
        else:
            print(optimise(matrix, lut=2).lut_count)
    """
    settings = os.environ | {"XORWEAVE_CACHE": "", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-W", "ignore", "-c", script]
    done = subprocess.run(command, env=settings, capture_output=True, text=True, timeout=120)
    assert (done.stdout.split(), done.stderr) == (["3", "5"], "")
