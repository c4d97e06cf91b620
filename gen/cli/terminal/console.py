"""Results go to standard output; notes and progress go to standard error."""

import json
import logging
import os
import re
import sys
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import click

from ...common import progress

_warnings_shown: set[str] = set()  # by the command that is running


def _printable(text: str) -> str:
    """Escapes whatever could steer the terminal or fail to encode, as a file's name might."""
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda odd: f"\\x{ord(odd[0]):02x}", text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(*lines: str) -> None:
    """Prints results, on standard output."""
    if lines:
        click.echo(_printable("\n".join(lines)))


def drop_output() -> None:
    """Gives up on standard output, so that Python does not try it again when it exits."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def note(text: str) -> None:
    """Prints a remark, on standard error."""
    click.echo(_printable(text), file=sys.stderr)


def warn(text: str) -> None:
    """Shows a warning, unless this command has shown the same one already."""
    if text not in _warnings_shown:
        _warnings_shown.add(text)
        note(f"warning: {text}")


def note_traceback(error: BaseException) -> None:
    """Shows where an unexpected error arose, for a bug report, or else how to see that."""
    if os.environ.get("XORWEAVE_TRACEBACK", "") in ("", "0"):
        note("This is a bug in xorweave. To report it, run again with XORWEAVE_TRACEBACK=1.")
    else:
        note("".join(traceback.format_exception(error)).rstrip())


def say_json(value: Any) -> None:
    sys.set_int_max_str_digits(0)  # weight counts can have thousands of digits
    click.echo(json.dumps(value))


def table(rows: Iterable[Sequence[object]]) -> list[str]:
    """The rows as lines, with their columns aligned."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in cells
    ]


class _Notes(logging.Handler):
    """Shows the library's log as notes and warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            warn(record.getMessage())
        else:
            note(record.getMessage())
        if record.exc_info and record.exc_info[1]:
            note_traceback(record.exc_info[1])


@contextmanager
def reporting() -> Iterator[None]:
    """Show the library's notes, and on a terminal its progress."""
    log, handler = logging.getLogger("xorweave"), _Notes()
    level = log.level
    _warnings_shown.clear()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    token = progress.watcher.set(_Bars().task) if sys.stderr.isatty() else None
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        if token:
            progress.watcher.reset(token)


class _Bars:
    """A bar for each open task. A task with no total gets one that just moves."""

    def __init__(self) -> None:
        self._display: Any = None

    @contextmanager
    def task(self, title: str, total: int) -> Iterator[progress.Advance]:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

        if self._display is None:
            columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
            self._display = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
        display = self._display
        bar = display.add_task(title, total=total or None)
        display.start()
        try:
            yield lambda amount: display.advance(bar, amount)
        finally:
            display.remove_task(bar)
            if not display.tasks:
                display.stop()
