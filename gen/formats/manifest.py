"""manifest.json: all that is needed to verify an output folder or to make it again."""

import hashlib
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..codes.crc import Code
from ..common.errors import InputError
from ..common.identifiers import check_name
from ..common.text import decode, read_bytes
from .fit import Fit
from .stored import restore_code, store_code

MANIFEST_NAME = "manifest.json"
FORMAT = 1

_NOTHING = type(None)
_OPTION_TYPES: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(["width", "stages", "lut", "max_depth", "correct", "burst"], (int, _NOTHING)),
    **dict.fromkeys(["complete", "incomplete", "erasures", "codeword_out", "single_pass"], (bool,)),
    **dict.fromkeys(["registered_ready", "byte_lanes", "variable_length", "additive"], (bool,)),
    **dict.fromkeys(["count_bits", "levels"], (int,)),
    **dict.fromkeys(["lut_ram", "no_initial_values", "asic"], (bool,)),
    **dict.fromkeys(["language", "reset_style"], (str,)),
    **dict.fromkeys(["ports", "modules"], (dict,)),
    **dict.fromkeys(["llr_bits", "iterations"], (int,)),
    "effort": (int, float),
    "msb_first": (bool, str, _NOTHING),
    "decoder": (str, _NOTHING),
}


class CoreEntry(NamedTuple):
    """`size` estimates the LUTs, or with `--lut none` the gates."""

    latency: int
    size: int


@dataclass(frozen=True)
class Manifest:
    """`files` has the digest of each file that was written.

    `source` is the code as it was named on the command line, without folders.
    """

    name: str
    code: Code
    options: dict[str, Any]
    cores: dict[str, CoreEntry]
    files: dict[str, str]
    source: tuple[str, ...] | None
    firmware: bool
    version: str

    @property
    def fit(self) -> Fit:
        return Fit.of(self.options)

    def module(self, core: str) -> str:
        return self.fit.modules.get(core, f"{self.name}_{core}")

    def file(self, core: str) -> str:
        return self.module(core) + self.fit.suffix

    def chosen(self, cores: list[str] | None) -> list[str]:
        """These cores, or all."""
        for core in cores or []:
            if core not in self.cores:
                raise InputError(f"the folder has no core {core!r}; it has {', '.join(self.cores)}")
        return list(dict.fromkeys(cores or self.cores))

    def text(self) -> str:
        content = {
            "format": FORMAT,
            "xorweave": self.version,
            "name": self.name,
            "source": self.source,
            "options": self.options,
            "firmware": self.firmware,
            "cores": {core: entry._asdict() for core, entry in self.cores.items()},
            "files": self.files,
            "code": store_code(self.code),
        }
        return json.dumps(content, indent=2) + "\n"


def digest(content: bytes) -> str:
    """Line ends do not count, since version control may change them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def is_manifest(content: bytes) -> bool:
    return all(key in content[:400] for key in (b'"format"', b'"xorweave"'))


def read_manifest(path: str | os.PathLike[str]) -> Manifest:
    """From a manifest, or the folder that holds one."""
    file = Path(path, MANIFEST_NAME) if os.path.isdir(path) else Path(path)
    if not file.exists():
        raise InputError(f"there is no {file}; give a folder that `xorweave generate` wrote")
    return parse_manifest(read_bytes(file), str(file))


def parse_manifest(content: bytes, place: str) -> Manifest:
    try:
        stored = json.loads(decode(content))
        version = stored["format"]
        if version == FORMAT:
            return _restore(stored)
        if not isinstance(version, int) or version < FORMAT:
            raise InputError(f"its format is {version!r}")
    except KeyError as error:
        raise InputError(f"{place} is damaged or not xorweave's: it lacks {error}") from None
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{place} is damaged: {error}") from None
    raise InputError(
        f"{place} has format {version}, from a newer xorweave; this one reads format {FORMAT}. "
        "Upgrade xorweave"
    )


def _restore(stored: dict[str, Any]) -> Manifest:
    check_name(stored["name"])
    options = dict(stored["options"])
    for key, value in options.items():
        if type(value) not in _OPTION_TYPES.get(key, ()):
            raise InputError(f"the option {key} cannot be {value!r}")
    Fit.of(options)
    cores = {core: CoreEntry(**entry) for core, entry in stored["cores"].items()}
    if not cores or not all(
        type(x) is int and 0 <= x < 1 << 24 for each in cores.values() for x in each
    ):
        raise InputError("it lists no core, or one whose latency or size is no count")
    files = {name: str(value) for name, value in stored["files"].items()}
    for name in [*files, *cores]:
        # These names get replaced and removed, so none may lead out of the folder.
        if not re.fullmatch(r"(tb/)?\w+(\.\w+)?", name, re.ASCII):
            raise InputError(f"{name!r} is no name that xorweave writes")
    source = stored["source"]
    return Manifest(
        stored["name"],
        restore_code(stored["code"]),
        options,
        cores,
        files,
        None if source is None else tuple(map(str, source)),
        bool(stored["firmware"]),
        str(stored["xorweave"]),
    )
