"""Running outside programs: in a scratch folder, with a time limit, leaving nothing behind."""

import errno
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from pathlib import Path
from typing import TypeVar

from .errors import InputError, VerificationError
from .files import NO_ROOM, cannot_write

_MOST_THREADS = 4  # each job may hold a few hundred megabytes
_MOST_LOG_BYTES = 1 << 20
_Result = TypeVar("_Result")
_abandoned: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())
_time_limit: ContextVar[float | None] = ContextVar("time_limit", default=None)


class OutOfTimeError(VerificationError):
    """A tool was stopped at the limit that the user set."""


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Gives each run of a tool this long, in place of its own limit. None leaves it that."""
    token = _time_limit.set(seconds)
    try:
        yield
    finally:
        _time_limit.reset(token)


def is_plain(path: Path | str) -> bool:
    """Whether make and Yosys scripts can take this path as it is."""
    return bool(re.fullmatch(r"[\w./\\:+@-]+", str(path), re.ASCII))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder, under /tmp if the tools could not take the usual place's path."""
    parent = None if is_plain(tempfile.gettempdir()) or not os.path.isdir("/tmp") else "/tmp"
    place = parent or tempfile.gettempdir()
    try:
        with tempfile.TemporaryDirectory(
            prefix="xorweave-", dir=parent, ignore_cleanup_errors=True
        ) as place:
            yield Path(place)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        what = error.filename or f"a scratch file in {place}"
        raise cannot_write(what, error, "TMPDIR chooses another place for scratch files") from None


def copy_sources(sources: Mapping[str, bytes], folder: Path) -> list[str]:
    """Writes HDL sources into a folder under names that no tool can misread, and gives those."""
    names = []
    for index, (name, content) in enumerate(sources.items()):
        plain = re.sub(r"[^\w.]|^\.", "_", Path(name).name, flags=re.ASCII)
        if not plain.endswith((".v", ".sv", ".vhd", ".vhdl")):
            plain += ".sv"
        if (folder / plain).exists():
            plain = f"{index}_{plain}"
        (folder / plain).write_bytes(content)
        names.append(plain)
    return names


def link_includes(folders: Sequence[Path], scratch: Path) -> list[str]:
    """Links each include folder into `scratch` under a plain name, and gives those names."""
    names = [f"include{index}" for index in range(len(folders))]
    for name, folder in zip(names, folders, strict=True):
        if not folder.is_dir():
            raise InputError(f"there is no folder {folder}")
        (scratch / name).symlink_to(folder.resolve())
    return names


def run_tool(
    what: str,
    command: Sequence[str],
    folder: Path,
    timeout: float,
    environment: Mapping[str, str] | None = None,
) -> tuple[int, str]:
    """Runs a program in `folder`, and gives its exit status and the last MiB that it printed.

    `what` names it in the error if it takes over `timeout` seconds, or over the `time_limit`.
    """
    limit = _time_limit.get()
    with tempfile.TemporaryFile(dir=folder) as log:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            status = _wait(process, limit or timeout)
        except subprocess.TimeoutExpired:
            error = OutOfTimeError if limit else VerificationError
            seconds = f"{limit or round(timeout):g}"
            raise error(f"{what} was stopped after {seconds} s without finishing") from None
        finally:
            _kill_with_children(process)
        if status and _is_full(folder):  # then its log may be lost too
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        size = log.seek(0, os.SEEK_END)
        log.seek(max(0, size - _MOST_LOG_BYTES))
        return status, log.read().decode(errors="replace")


def _kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    """Ends a tool's whole process group, since simulators and compilers are its children."""
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()


def _is_full(folder: Path) -> bool:
    usage = shutil.disk_usage(folder)
    return usage.total > 0 and usage.free == 0


def _wait(process: "subprocess.Popen[bytes]", timeout: float) -> int:
    """Waits for the exit status, unless time runs out or `in_parallel` abandons this job."""
    deadline, pause = time.monotonic() + timeout, 0.001
    while (status := process.poll()) is None:
        if any(event.is_set() for event in _abandoned.get()):
            raise CancelledError
        if time.monotonic() > deadline:
            raise subprocess.TimeoutExpired(process.args, timeout)
        time.sleep(pause)
        pause = min(1.1 * pause, 0.05)
    return status


def core_count() -> int:
    """The number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(jobs: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """Runs jobs in threads, which suits those that wait for tools, and gives their results.

    An error, or Ctrl-C, stops those tools.
    """
    if len(jobs) < 2:
        return [job() for job in jobs]
    abandoned = threading.Event()
    events = (*_abandoned.get(), abandoned)

    def watched(job: Callable[[], _Result]) -> _Result:
        _abandoned.set(events)
        return job()

    pool = ThreadPoolExecutor(min(core_count(), _MOST_THREADS))
    try:
        futures = [pool.submit(copy_context().run, watched, job) for job in jobs]
        for future in as_completed(futures):
            future.result()
        return [future.result() for future in futures]
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def complaint(log: str) -> str:
    """The lines of a tool's output that say what went wrong."""
    lines = [line.rstrip() for line in log.splitlines() if line.strip()]
    errors = [line for line in lines if re.search(r"(?i)error|sorry|unknown module", line)]
    return "\n".join(f"  {line[:300]}" for line in errors[:8] or lines[-8:])
