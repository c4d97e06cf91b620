"""Which files may be replaced: never what someone else wrote."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..common import staging
from ..common.errors import InputError
from ..common.files import folders_made, replacing
from ..common.text import MAX_FILE_BYTES
from ..formats.manifest import MANIFEST_NAME, Manifest, digest, is_manifest, read_manifest


def require_replaceable(path: str, mark: bytes, what: str) -> None:
    """Raises if the file exists, unless `mark` in it shows it to be of the kind to be written."""
    if not os.path.lexists(path):
        return
    if os.path.isfile(path):
        with open(path, "rb") as file:
            if mark in file.read(1 << 22):
                return
    raise InputError(f"{path} exists and is not {what}; choose another name")


def write_file(path: str, content: bytes, *, replace: bool) -> None:
    """Writes a file whole or not at all."""
    if os.path.isfile(path) and not replace:
        raise InputError(f"{path} exists; choose another name, or give --force")
    if os.path.lexists(path) and not os.path.isfile(path):
        raise InputError(f"{path} exists; choose another name")
    with folders_made([Path(path).parent]), replacing(Path(path)) as aside:
        aside.write_bytes(content)


def ours_in(folder: Path, name: str, files: Sequence[str], force: bool) -> dict[str, str | None]:
    """The files of an earlier run that may go, each with its fingerprint.

    Raises if `files` would replace any other.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    staging.finish_stopped_run(folder)
    earlier = [each for left in _left_by_old_release(folder) for each in _manifests_in(left)]
    may_go = {}
    if os.path.lexists(folder / MANIFEST_NAME):
        may_go[MANIFEST_NAME] = staging.fingerprint(folder / MANIFEST_NAME)
        earlier.append(_manifest_of(folder, name, force))
    present = {file for each in earlier for file in each.files if (folder / file).is_file()}
    for file in sorted(present):
        fingerprint = staging.fingerprint(folder / file)
        intact = _digest_of(folder / file) in [each.files.get(file) for each in earlier]
        if intact or (force and file in files):
            may_go[file] = fingerprint
    for file in files:
        if file in may_go or not os.path.lexists(folder / file):
            continue
        if file in present:
            raise InputError(
                f"{folder / file} has been edited since it was generated. Move it, or "
                "replace it with --force"
            )
        raise InputError(
            f"{folder / file} was not written by xorweave, so it stays. Move it, or "
            "choose another folder or --name"
        )
    return may_go


def write_folder(
    folder: Path, files: Mapping[str, bytes], may_go: Mapping[str, str | None]
) -> None:
    """Writes a design whole or not at all. `may_go` comes from `ours_in`."""
    staging.write_folder(folder, files, may_go)
    for left in _left_by_old_release(folder):
        with suppress(OSError):
            for path in list(left.iterdir()):
                path.unlink()
            left.rmdir()


def _manifest_of(folder: Path, name: str, force: bool) -> Manifest:
    """The folder's manifest, which must be that of the design `name` unless `force` is set."""
    try:
        earlier = read_manifest(folder)
    except InputError as error:
        raise InputError(
            f"{error}. Nothing was written; choose another folder, or move that file"
        ) from None
    if earlier.name != name and not force:
        raise InputError(
            f"{folder} holds the design {earlier.name}, and a folder has room for one. "
            "Choose another, or replace it with --force"
        )
    return earlier


def _left_by_old_release(folder: Path) -> list[Path]:
    """The staging folders of killed runs that kept no journal.

    The manifests in them still tell which files are ours.
    """
    found = []
    for path in folder.glob(".xorweave-????????"):
        with suppress(OSError):
            staged = all(re.fullmatch(r"(old|new)\d+", name) for name in os.listdir(path))
            if staged and not path.is_symlink():
                found.append(path)
    return found


def _manifests_in(left: Path) -> list[Manifest]:
    manifests = []
    for path in left.iterdir():
        with suppress(InputError, OSError), path.open("rb") as file:
            if is_manifest(file.read(400)):
                manifests.append(read_manifest(path))
    return manifests


def _digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return digest(file.read(4 * MAX_FILE_BYTES))
