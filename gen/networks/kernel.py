"""Searches that run compiled, on every core.

A kernel is translated to WebAssembly and run by Wasmtime, which Amaranth already installs. That
needs no C compiler, starts in milliseconds, and gives the same integers on every machine.
"""

import atexit
import sys
import threading
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from decimal import ROUND_HALF_EVEN, Context
from functools import cache
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from ..common import progress
from ..common.tools import core_count
from .translator import translate

Numbers: TypeAlias = "array[int]"
_Result = TypeVar("_Result")

_MULTIPLIER = 6364136223846793005  # Knuth's, from MMIX
_STATE_MASK = (1 << 63) - 1
_PAGE_BYTES = 1 << 16
_SLICE = 4_000_000  # the work between two looks at Ctrl-C: some hundredths of a second
_POLL_SECONDS = 0.1
_MOST_THREADS = 8
_COMPILING = threading.Lock()


def numbers(values: Iterable[int]) -> Numbers:
    """An array of 64-bit integers, the only kind of array that a kernel may hold."""
    return array("q", values)


def zeros(count: int) -> Numbers:
    return array("q", bytes(8 * count))


@cache
def gumbel_quantiles(count: int) -> tuple[int, ...]:
    """Evenly spaced quantiles of the Gumbel distribution, in 256ths.

    Decimal logarithms are correctly rounded, so all machines agree.
    """
    exact = Context(prec=12, rounding=ROUND_HALF_EVEN)
    shares = (exact.divide(2 * count, 2 * index + 1) for index in range(count))
    return tuple(-int(exact.multiply(exact.ln(exact.ln(share)), 256)) for share in shares)


@cache
def exponential_quantiles(count: int) -> tuple[int, ...]:
    """The same for the exponential distribution."""
    exact = Context(prec=12, rounding=ROUND_HALF_EVEN)
    shares = (exact.divide(2 * count, 2 * index + 1) for index in range(count))
    return tuple(int(exact.multiply(exact.ln(share), 256)) for share in shares)


class Kernel(Generic[_Result]):
    """A search that takes `budget` units of work, each a few nanoseconds long.

    `step`, and all that it calls, must keep to the Python that the translator knows.
    """

    def __init__(self, seed: int, budget: int) -> None:
        self.budget = budget
        self.work = 0
        self.state = (seed + 1) * 0x9E3779B97F4A7C15 & _STATE_MASK

    def step(self) -> None:
        """Searches a little, and adds to `work`."""
        raise NotImplementedError

    def result(self) -> _Result:
        """The best that was found."""
        raise NotImplementedError

    def run(self, until: int) -> int:
        """Steps until the work reaches `until` or the budget, and gives the work done."""
        while self.work < min(until, self.budget):
            self.step()
        return self.work

    def below(self, limit: int) -> int:
        """A random number from 0 to `limit` - 1, for a limit of up to 2^31."""
        self.state = (self.state * _MULTIPLIER + 1) & _STATE_MASK
        return (self.state >> 32) * limit >> 31


class KernelJob(NamedTuple, Generic[_Result]):
    """A kernel that is yet to be made and run.

    `make` is given the budget. It is called late, so that few kernels are in memory at once.
    """

    make: Callable[[int], Kernel[_Result]]
    budget: int


def run_jobs(title: str, jobs: Sequence[KernelJob[_Result]]) -> list[_Result]:
    """Runs the kernels in threads, as one task of this title, and gives their results in order.

    The jobs share nothing, so the number of threads changes no result.
    """
    stop = threading.Event()
    done = [0] * len(jobs)

    def run(index: int) -> _Result:
        kernel = jobs[index].make(jobs[index].budget)
        for work in _slices(kernel):
            done[index] = work
            if stop.is_set():
                raise CancelledError
        return kernel.result()

    total = sum(job.budget for job in jobs)
    with progress.task(title, total) as advance, ThreadPoolExecutor(_thread_count()) as pool:
        try:
            futures = [pool.submit(run, index) for index in range(len(jobs))]
            shown = 0
            for future in futures:
                while wait([future], _POLL_SECONDS).not_done:
                    reached = sum(done)
                    advance(reached - shown)
                    shown = reached
                future.result()
            advance(total - shown)
            return [future.result() for future in futures]
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _thread_count() -> int:
    return min(core_count(), _MOST_THREADS)


@cache
def _engine() -> Any:
    import wasmtime

    config = wasmtime.Config()
    # Its pool of threads would not survive a fork.
    config.parallel_compilation = False
    if _address_space_is_limited():
        # Reserving 4 GB of addresses for each kernel only spares it the checks of its indices.
        config.memory_reservation = config.memory_reservation_for_growth = 0
    return _closed_at_exit(wasmtime.Engine(config))


def _closed_at_exit(handle: Any) -> Any:
    """Has a Wasmtime object closed at exit, and gives it back.

    Left to Python's last sweep, it would outlive the library that frees it.
    """
    atexit.register(handle.close)
    return handle


def _address_space_is_limited() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    soft_limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return soft_limit != resource.RLIM_INFINITY


@cache
def _compiled(kind: type) -> tuple[Any, list[str]]:
    """The WebAssembly module of a class of kernel, and the attributes that it uses."""
    import wasmtime

    text, attributes = translate(kind)
    return _closed_at_exit(wasmtime.Module(_engine(), text)), attributes


def _slices(kernel: Kernel[Any]) -> Iterator[int]:
    """Runs a compiled copy of the kernel, giving the work so far, and at the end copies it back."""
    with _COMPILING:
        import wasmtime

        kind: type = type(kernel)
        module, attributes = _compiled(kind)
    values = [getattr(kernel, name) for name in attributes]
    # The memory starts with a word for each attribute: its value, or the address of its array.
    header, end = zeros(0), 8 * len(values)
    for value in values:
        if isinstance(value, array):
            header.append(end)
            end += 8 * len(value)
        else:
            header.append(value)

    store = wasmtime.Store(_engine())
    pages = end // _PAGE_BYTES + 1
    memory = wasmtime.Memory(store, wasmtime.MemoryType(wasmtime.Limits(pages, pages)))
    words = memoryview(memory.get_buffer_ptr(store)).cast("B").cast("q")
    words[: len(header)] = header
    for start, value in zip(header, values, strict=True):
        if isinstance(value, array):
            words[start // 8 : start // 8 + len(value)] = value

    run: Any = wasmtime.Instance(store, module, [memory]).exports(store)["run"]
    work = 0
    while work < kernel.budget:
        work = run(store, work + _SLICE)
        yield min(work, kernel.budget)

    for name, word, value in zip(attributes, words, values, strict=False):
        if isinstance(value, array):
            memoryview(value)[:] = words[word // 8 : word // 8 + len(value)]
        else:
            setattr(kernel, name, word)
