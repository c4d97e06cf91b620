"""The user's cache folder. It only ever saves time, so any fault in it counts as a miss."""

import hashlib
import logging
import os
import re
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from .errors import InputError
from .files import ASIDE_PATTERN, replacing

_SEAL_BYTES = hashlib.sha256().digest_size
_DEFAULT_MEGABYTES = 256
_BLOCK = 4096  # sizes are counted in these, as a disk does
_HOUR = 3600
# The limit at the last sweep, and then a byte for each block that has been added since.
_TALLY = "xorweave-tally"

_log = logging.getLogger(__name__)


def cache_folder() -> Path | None:
    """The folder of the cache, or None if there is to be no cache.

    XORWEAVE_CACHE names another folder; set but empty, it turns the cache off.
    """
    if (named := os.environ.get("XORWEAVE_CACHE")) is not None:
        return Path(named) if named else None
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    parent = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or usual
    folder = Path(os.path.expanduser(parent), "xorweave")
    return folder if folder.is_absolute() else None


def cache_key(*parts: bytes | str) -> str:
    """The name of a cache entry. `parts` must be all that the entry depends on."""
    hashes = (hashlib.sha256(x.encode() if isinstance(x, str) else x).digest() for x in parts)
    return hashlib.sha256(b"".join(hashes)).hexdigest()


def recall(kind: str, key: str) -> bytes | None:
    """What was remembered under this key, if it is there and intact."""
    if (folder := cache_folder()) is None:
        return None
    path = folder / kind / key
    if (content := _read(path)) is not None:
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - _HOUR:
                os.utime(path)  # an entry's time is that of its last use, to the hour
    return content


def remember(kind: str, key: str, content: bytes) -> None:
    """Stores an entry. It appears whole or not at all, so runs may share the folder."""
    if (folder := cache_folder()) is None:
        return
    limit = _block_limit(os.environ.get("XORWEAVE_CACHE_MB", ""))
    blocks = _blocks(_SEAL_BYTES + len(content))
    with suppress(OSError, InputError):
        (folder / kind).mkdir(parents=True, exist_ok=True)
        with replacing(folder / kind / key) as aside:
            aside.write_bytes(_seal(key, content) + content)
        _add_to_tally(folder, blocks, limit)


@cache
def _block_limit(megabytes: str) -> int:
    """The most blocks that the cache may hold."""
    if re.fullmatch(r"[0-9]{1,12}", megabytes):
        return (int(megabytes) << 20) // _BLOCK
    if megabytes:
        _log.warning(
            "XORWEAVE_CACHE_MB must be a whole number, not %r; %d is used",
            megabytes,
            _DEFAULT_MEGABYTES,
        )
    return (_DEFAULT_MEGABYTES << 20) // _BLOCK


def _add_to_tally(folder: Path, blocks: int, limit: int) -> None:
    """Records that the cache has grown by `blocks`, and sweeps it when that is due.

    A sweep frees a tenth of the limit, which lasts until the next.
    """
    heading, spare = f"{limit}\n".encode(), limit // 10
    with (folder / _TALLY).open("a+b", buffering=0) as tally:
        tally.write(b"." * blocks)
        added = tally.tell() - len(heading)
        tally.seek(0)
        if added > spare or tally.read(len(heading)) != heading:
            tally.truncate(0)
            tally.write(heading)
            _sweep(folder, limit - spare)


def _sweep(folder: Path, room: int) -> None:
    """Removes the entries that were used longest ago, until the rest fit in `room` blocks."""
    entries = []
    for path in folder.glob("*/*"):
        with suppress(OSError):  # another run may sweep too
            if re.fullmatch(r"[0-9a-f]{64}", path.name) and path.is_file():
                status = path.lstat()
                entries.append((status.st_mtime_ns, _blocks(status.st_size), path))
            elif re.fullmatch(ASIDE_PATTERN, path.name) and _is_abandoned(path):
                path.unlink()
    held = sum(blocks for _, blocks, _ in entries)
    for _, blocks, path in sorted(entries):
        if held <= room:
            break
        held -= blocks
        if _read(path) is not None:  # the folder may be shared, and the seal shows what is ours
            with suppress(OSError):
                path.unlink()


def _is_abandoned(aside: Path) -> bool:
    """Whether a half-written file is so old that its run must have died."""
    return aside.lstat().st_mtime < time.time() - 24 * _HOUR


def _blocks(size: int) -> int:
    return -(-size // _BLOCK)


def _read(path: Path) -> bytes | None:
    """An entry's content, if its seal is intact."""
    try:
        entry = path.read_bytes()
    except OSError:
        return None
    seal, content = entry[:_SEAL_BYTES], entry[_SEAL_BYTES:]
    return content if seal == _seal(path.name, content) else None


def _seal(key: str, content: bytes) -> bytes:
    """The digest at the head of an entry, which shows that it is ours and undamaged."""
    return hashlib.sha256(key.encode() + content).digest()
