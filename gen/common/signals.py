"""Requests to stop, which should leave no tool running and no file half written."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# Those that a user, a terminal or a batch system sends, and that would end the process at once.
_NAMES = "SIGINT SIGTERM SIGHUP SIGQUIT SIGUSR1 SIGUSR2 SIGALRM SIGXCPU SIGBREAK"


def _heeded() -> list[signal.Signals]:
    """The stopping signals, without those that `nohup` or the like has us ignore."""
    known = [getattr(signal, name) for name in _NAMES.split() if hasattr(signal, name)]
    return [each for each in known if signal.getsignal(each) not in (signal.SIG_IGN, None)]


def stop_as_on_ctrl_c() -> None:
    """Makes each request to stop a KeyboardInterrupt, so that every clean-up runs."""
    for each in _heeded():
        if signal.getsignal(each) == signal.SIG_DFL:
            signal.signal(each, _interrupt)


def _interrupt(number: int, frame: FrameType | None) -> None:
    # A hang-up can come twice, and the second must not cut the clean-up short.
    error = sys.exception()
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            return
        error = error.__context__
    raise KeyboardInterrupt


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Holds back any request to stop until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        each: signal.signal(each, lambda number, _: caught.append(number)) for each in _heeded()
    }
    try:
        yield
    finally:
        for each, handler in handlers.items():
            signal.signal(each, handler)
        for number in dict.fromkeys(caught):
            signal.raise_signal(number)
