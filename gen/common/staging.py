"""Changes several files of a folder as one, even if the process is killed.

The new files are first written to a staging folder inside it. Then a journal appears there, which
lists the changes, and only then is anything renamed. Whoever finds a journal finishes its work. A
lock, which the system drops when its process ends, tells a live run from a dead one.
"""

import errno
import hashlib
import json
import logging
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from .errors import InputError
from .files import cannot_write, folders_made
from .signals import uninterrupted

STAGING_NAME = ".xorweave-writing"
# The names that get replaced and removed. None leads out of the folder.
FILE_NAME_PATTERN = r"(tb/)?\w+(\.\w+)?"

_LOCK, _JOURNAL = "lock", "journal"
_UNCHANGED = "Nothing was changed"
_log = logging.getLogger(__name__)


class _Change(NamedTuple):
    """One file to write or to remove.

    `before` is the fingerprint of the old file that may be lost, or None if none may.
    """

    name: str
    before: str | None
    removes: bool


def fingerprint(path: Path) -> str | None:
    """The digest of a file, an empty text for anything else, or None if nothing is there."""
    if not path.is_file():
        return "" if os.path.lexists(path) else None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_folder(
    folder: Path, files: Mapping[str, bytes], may_go: Mapping[str, str | None]
) -> None:
    """Writes all of `files`, or none.

    `may_go` has the fingerprints of the old files that may be lost. Each is replaced if `files`
    has its name, and removed if not.
    """
    # Removals come first, for file systems that ignore case. The last file, the manifest, is next:
    # with it in place the folder can be made again, whatever else is missing.
    changes = [_Change(name, may_go[name], removes=True) for name in may_go if name not in files]
    changes += [_Change(name, may_go.get(name), removes=False) for name in reversed([*files])]
    with folders_made({(folder / name).parent for name in files}), _locked(folder) as staging:
        _finish(staging)
        for change in changes:
            _require_as_seen(folder, change, files.get(change.name))
        for index, change in enumerate(changes):
            if not change.removes:
                _stage(staging / f"new{index}", files[change.name], folder / change.name)
        _stage(staging / "draft", json.dumps(changes).encode(), staging / _JOURNAL)
        with uninterrupted():
            _commit(staging, changes)


def finish_stopped_run(folder: Path) -> None:
    """Waits for a run that is writing this folder, or finishes the work of one that was killed."""
    staging = folder / STAGING_NAME
    # With no journal the folder is whole, and may be read by one who cannot tidy it.
    if os.access(staging, os.W_OK) or os.path.exists(staging / _JOURNAL):
        with _locked(folder):
            _finish(staging)


def _require_as_seen(folder: Path, change: _Change, content: bytes | None) -> None:
    """Refuses a change whose file has been altered since its fingerprint was taken."""
    harmless = [None, change.before]
    if content is not None:
        harmless.append(hashlib.sha256(content).hexdigest())
    if fingerprint(folder / change.name) not in harmless:
        raise InputError(
            f"{folder / change.name} has just been changed, perhaps by another run. "
            "This one wrote nothing"
        )


def _stage(path: Path, content: bytes, meant_for: Path) -> None:
    """Writes a file in the staging folder. An error names `meant_for`, which the user knows."""
    try:
        path.write_bytes(content)
        _flush(path)
    except OSError as error:
        raise cannot_write(meant_for, error, _UNCHANGED) from None


def _commit(staging: Path, changes: list[_Change]) -> None:
    """Makes the changes. If one fails, those before it are undone."""
    done: list[tuple[Path, Path]] = []
    place = staging / _JOURNAL
    try:
        _move(staging / "draft", place, done)
        _flush(staging)
        for index, change in enumerate(changes):
            place = staging.parent / change.name
            _apply(staging, index, change, done)
    except BaseException as error:
        try:
            for source, target in reversed(done):
                os.replace(target, source)
            sequel = _UNCHANGED
        except OSError:
            sequel = "The next run on this folder will finish the work"
        if isinstance(error, OSError):
            raise cannot_write(place, error, sequel) from None
        raise
    _close_journal(staging, changes)


def _apply(staging: Path, index: int, change: _Change, done: list[tuple[Path, Path]]) -> None:
    """Makes one change, unless it is made already, and lists in `done` the moves to undo."""
    target = staging.parent / change.name
    new, old = staging / f"new{index}", staging / f"old{index}"
    if not change.removes and not new.exists():
        return
    found = fingerprint(target)
    if found not in (None, change.before):
        if found != fingerprint(new):
            _log.warning("%s has been changed since that run, so it stays as it is", target)
        return
    if change.removes:
        if found is not None:
            _move(target, old, done)
        return
    if found is not None:
        try:
            os.link(target, old, follow_symlinks=False)  # so that the name is never missing
            done.append((target, old))
        except (OSError, NotImplementedError):
            _move(target, old, done)
    target.parent.mkdir(exist_ok=True)
    _move(new, target, done)


def _move(source: Path, target: Path, done: list[tuple[Path, Path]]) -> None:
    os.replace(source, target)
    done.append((source, target))


def _finish(staging: Path) -> None:
    """Does what a journal lists, and clears away what a dead run left."""
    if (staging / _JOURNAL).exists():
        changes = _read_journal(staging)
        _log.info(
            "A run was stopped while it wrote %s. Its work is finished first.", staging.parent
        )
        for index, change in enumerate(changes):
            try:
                _apply(staging, index, change, done=[])
            except OSError as error:
                raise cannot_write(staging.parent / change.name, error) from None
        _close_journal(staging, changes)
    _clear(staging)


def _read_journal(staging: Path) -> list[_Change]:
    with suppress(ValueError, TypeError):
        changes = [_Change(*each) for each in json.loads((staging / _JOURNAL).read_bytes())]
        if all(re.fullmatch(FILE_NAME_PATTERN, each.name, re.ASCII) for each in changes):
            return changes
    raise InputError(
        f"{staging / _JOURNAL} is damaged, so the run that left it cannot be finished. "
        f"Remove {staging}, and generate again with --force"
    )


def _close_journal(staging: Path, changes: list[_Change]) -> None:
    """Removes the journal, once its changes are safely on the disk."""
    for folder in {(staging.parent / change.name).parent for change in changes}:
        _flush(folder)
    (staging / _JOURNAL).unlink()


def _clear(staging: Path) -> None:
    """Removes the staged files, and the old ones that were kept for undoing."""
    for path in list(staging.iterdir()):
        if re.fullmatch(r"(new|old)\d+|draft", path.name):
            path.unlink()


def _flush(path: Path) -> None:
    """Forces a file or folder to the disk, so that a power cut keeps the order of the steps."""
    is_folder = path.is_dir()
    try:
        descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_WRONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Not every system can flush a folder, nor every file system a file.
        if not is_folder and error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EACCES):
            raise


@contextmanager
def _locked(folder: Path) -> Iterator[Path]:
    """Locks and gives the staging folder, which goes afterwards unless it holds a journal."""
    staging, lock = folder / STAGING_NAME, None
    if staging.is_symlink() or staging.is_file():
        raise InputError(f"{staging} is in the way of a folder of that name. Move it")
    try:
        try:
            lock = _take_lock(staging)
        except OSError as error:
            if os.path.exists(staging / _JOURNAL):
                raise cannot_write(folder, error, "A run has left it half written") from None
            raise cannot_write(folder, error, _UNCHANGED) from None
        try:
            yield staging
        finally:
            with suppress(OSError):
                if not (staging / _JOURNAL).exists():
                    _clear(staging)
                    (staging / _LOCK).unlink()
    finally:
        if lock is not None:
            os.close(lock)
        with suppress(OSError):
            staging.rmdir()


def _take_lock(staging: Path) -> int | None:
    """Waits for the lock, and gives the descriptor that holds it. Windows gets no lock."""
    if sys.platform == "win32":
        staging.mkdir(exist_ok=True)
        return None
    import fcntl

    while True:
        with suppress(FileExistsError):
            staging.mkdir()
        try:
            lock = os.open(staging / _LOCK, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        except FileNotFoundError:  # its last holder has just removed the folder
            continue
        try:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                _log.info("Waiting for another run, which is writing %s.", staging.parent)
                fcntl.flock(lock, fcntl.LOCK_EX)
            except OSError:  # a file system with no locks
                return lock
            # The holder removes the file before it lets go, and a lock on that file is worthless.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(lock), os.stat(staging / _LOCK)):
                    return lock
        except BaseException:
            os.close(lock)
            raise
        os.close(lock)
