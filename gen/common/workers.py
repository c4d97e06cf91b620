"""Forked processes that each run one function, for work that threads cannot share."""

import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Generic, NoReturn, Self, TypeVar

from .errors import XorweaveError
from .signals import uninterrupted

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


class Workers(Generic[_Job, _Result]):
    """`count` processes that run `function`, from the start of a `with` block to its end.

    They inherit all that the function has worked out so far; only jobs and results are copied.
    With a count of 1, or anywhere but on Linux, where forking is safe, the caller does the work.
    """

    def __init__(self, function: Callable[[_Job], _Result], count: int) -> None:
        self._function = function
        self._count = count if count > 1 and sys.platform == "linux" else 0
        self._links: dict[int, Connection] = {}  # by process
        self._busy: deque[Connection] = deque()

    def __enter__(self) -> Self:
        try:
            # A worker never leaves this block, so it leaves every request to stop to its parent.
            with uninterrupted(), suppress(OSError):  # with no room for more, fewer will do
                for _ in range(self._count):
                    self._fork()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with uninterrupted():
            for process, link in self._links.items():
                link.close()
                with suppress(ProcessLookupError, ChildProcessError):
                    os.kill(process, signal.SIGKILL)
                    os.waitpid(process, 0)
            self._links.clear()

    def map(self, jobs: Iterable[_Job]) -> Iterator[_Result]:
        """The results, in order. Jobs are taken a few ahead, and the caller may stop early."""
        if not self._links:
            yield from map(self._function, jobs)
            return
        try:
            yield from self._shared(jobs)
        except (EOFError, ConnectionError):
            raise XorweaveError("a worker process was killed, perhaps for lack of memory") from None

    def _shared(self, jobs: Iterable[_Job]) -> Iterator[_Result]:
        while self._busy:  # with jobs that the last caller no longer wanted
            self._busy.popleft().recv()
        idle = list(self._links.values())
        for job in jobs:
            results = []
            if not idle:
                idle.append(self._busy[0])
                results.append(self._next_result())
            idle[-1].send(job)
            self._busy.append(idle.pop())
            yield from results
        while self._busy:
            yield self._next_result()

    def _next_result(self) -> _Result:
        result: _Result | Exception = self._busy.popleft().recv()
        if isinstance(result, Exception):
            raise result
        return result

    def _fork(self) -> None:
        ours, theirs = Pipe()
        with theirs:
            if not (process := os.fork()):
                self._serve(theirs, inherited=[ours, *self._links.values()])
            self._links[process] = ours

    def _serve(self, link: Connection, inherited: list[Connection]) -> NoReturn:
        """A worker's life. It ends when the link does, so also if the parent is killed."""
        try:
            for each in inherited:
                each.close()
            while True:
                job = link.recv()
                try:
                    link.send(self._function(job))
                except Exception as error:
                    link.send(error)
        finally:
            os._exit(0)
