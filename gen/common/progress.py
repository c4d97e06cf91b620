"""Lets long work report how far it is, without knowing who is watching."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[int], None]
Watcher = Callable[[str, int], AbstractContextManager[Advance]]


@contextmanager
def _unwatched(title: str, total: int) -> Iterator[Advance]:
    yield lambda amount: None


watcher: ContextVar[Watcher] = ContextVar("watcher", default=_unwatched)


def task(title: str, total: int) -> AbstractContextManager[Advance]:
    """Opens a task of `total` units, or 0 if unknown. Call what it gives with each amount done."""
    return watcher.get()(title, total)
