"""Writing one file whole, and saying which file could not be written."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError

ASIDE_PATTERN = r"\.xorweave-[0-9a-f]{16}\.tmp"
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def cannot_write(place: object, error: OSError, sequel: str = "") -> InputError:
    """The error for a failed write. `sequel` is a sentence to put after the cause."""
    message = f"cannot write {place}: {error.strerror or error}"
    return InputError(f"{message}. {sequel}" if sequel else message)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a temporary path beside `path`, whose file replaces `path` when the block ends."""
    aside = path.parent / f".xorweave-{os.urandom(8).hex()}.tmp"
    try:
        yield aside
        if aside.exists():
            os.replace(aside, path)
    except OSError as error:
        if error.filename is not None and str(error.filename) != str(aside):
            raise
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            aside.unlink()


@contextmanager
def folders_made(folders: Iterable[Path]) -> Iterator[None]:
    """Makes these folders and their parents. If the block fails, the new ones go again."""
    made = []
    try:
        for folder in folders:
            for each in (*reversed(folder.parents), folder):
                if not each.is_dir():
                    _make_folder(each)
                    made.append(each)
        yield
    except BaseException:
        for each in reversed(made):
            with suppress(OSError):
                each.rmdir()
        raise


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder} is a file, not a folder") from None
    except OSError as error:
        raise cannot_write(folder, error) from None
