"""manifest.json: all that is needed to verify an output folder or to make it again."""

import hashlib
import json
import os
import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ..codes.crc import Code
from ..common.errors import InputError
from ..common.identifiers import check_name
from ..common.staging import FILE_NAME_PATTERN, finish_stopped_run
from ..common.text import decode, read_bytes, shown
from .fit import FIT_OPTIONS, Fit
from .schema import NULL, Node, Types, UnknownError
from .stored import restore_code, store_code

MANIFEST_NAME = "manifest.json"
FORMAT = 1

CORE_NAMES = (
    "encoder",
    "syndrome",
    "decoder",
    "stream_encoder",
    "stream_syndrome",
    "stream_decoder",
    "soft_decoder",
    "step",
    "crc",
    "append",
    "check",
    "register",
    "sequence",
    "sequence_check",
    "scrambler",
    "descrambler",
)

_KEY_TYPES: dict[str, Types] = {
    "format": (int,),
    **dict.fromkeys(["xorweave", "name"], (str,)),
    "source": (list, NULL),
    "firmware": (bool,),
    **dict.fromkeys(["options", "cores", "files", "code"], (dict,)),
}
_OPTION_TYPES: dict[str, Types] = {
    **dict.fromkeys(["width", "stages", "lut", "max_depth", "correct", "burst"], (int, NULL)),
    **dict.fromkeys(["complete", "incomplete", "erasures", "codeword_out", "single_pass"], (bool,)),
    **dict.fromkeys(["registered_ready", "byte_lanes", "variable_length", "additive"], (bool,)),
    **dict.fromkeys(["count_bits", "levels"], (int,)),
    **dict.fromkeys(["lut_ram", "no_initial_values", "asic"], (bool,)),
    **dict.fromkeys(["language", "reset_style"], (str,)),
    **dict.fromkeys(["ports", "modules"], (dict,)),
    **dict.fromkeys(["llr_bits", "iterations"], (int,)),
    "effort": (int, float),
    "msb_first": (bool, str, NULL),
    "decoder": (str, NULL),
}
# The least of each size. A bench is built from these before any core has checked them.
_OPTION_LEAST = {"width": 1, "stages": 0, "levels": 0, "count_bits": 1}
_OPTION_CHOICES = {"msb_first": ["bytes"], "decoder": ["table", "nearest", "majority", "algebraic"]}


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
    """From a manifest, or the folder that holds one. A killed run there is finished first."""
    file = Path(path, MANIFEST_NAME) if os.path.isdir(path) else Path(path)
    if file.name == MANIFEST_NAME:
        finish_stopped_run(file.parent)
    if not file.exists():
        raise InputError(f"there is no {file}; give a folder that `xorweave generate` wrote")
    return parse_manifest(read_bytes(file), str(file))


def parse_manifest(content: bytes, place: str) -> Manifest:
    """From a manifest's bytes. An error names the key at fault."""
    try:
        stored = Node(json.loads(decode(content)))
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place} is damaged: it stops being JSON at {where}") from None
    except InputError:
        raise InputError(f"{place} is damaged: it is not text") from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{place} is damaged: a number is too long, or it nests too deep"
        ) from None
    try:
        if (form := stored["format"].whole(FORMAT, 1 << 30)) == FORMAT:
            return _restore(stored)
    except InputError as error:
        raise InputError(f"{place} {_verdict(stored.value, error)}") from None
    except RecursionError:
        raise InputError(f"{place} is damaged: code.base nests too deep") from None
    raise InputError(
        f"{place} has format {form}, from a newer xorweave; this one reads format {FORMAT}. "
        "Upgrade xorweave"
    )


def _verdict(stored: Any, error: InputError) -> str:
    """Whether a fault is damage or a later release's doing. Releases may share a version number."""
    if not isinstance(stored, dict) or not stored.keys() & {"format", "xorweave"}:
        return f"is damaged or not xorweave's: {error}"
    version = stored.get("xorweave")
    ours = import_module("xorweave").__version__  # an import would reach the layers above
    fault = f"it has {error}" if isinstance(error, UnknownError) else str(error)
    if isinstance(version, str) and _release(version) > _release(ours):
        return (
            f"is from a newer xorweave, {shown(version)}, and this is {ours}: {fault}. "
            "Upgrade xorweave"
        )
    if isinstance(error, UnknownError):
        return (
            f"may be from a newer xorweave: {fault}. "
            "Upgrade xorweave, or mend the file if it was edited"
        )
    return f"is damaged: {fault}"


def _release(version: str) -> list[int]:
    numbers = re.match(r"\d{1,9}(\.\d{1,9})*", version, re.ASCII)
    return [int(each) for each in numbers[0].split(".")] if numbers else []


def _restore(stored: Node) -> Manifest:
    values = stored.record(_KEY_TYPES)
    with stored["name"].blamed():
        check_name(values["name"])
    source = None
    if values["source"] is not None:
        source = tuple(each.of(str) for each in stored["source"].items())
    return Manifest(
        name=values["name"],
        options=_restore_options(stored["options"]),
        cores=_restore_cores(stored["cores"]),
        files=_restore_files(stored["files"]),
        code=restore_code(values["code"]),
        source=source,
        firmware=values["firmware"],
        version=values["xorweave"],
    )


def _restore_options(node: Node) -> dict[str, Any]:
    node.require_known(_OPTION_TYPES, "option")
    options = {key: node[key].of(*_OPTION_TYPES[key]) for key in node.value}
    for key, value in options.items():
        if isinstance(value, str) and key in _OPTION_CHOICES:
            node[key].choice(_OPTION_CHOICES[key])
        elif value is not None and key in _OPTION_LEAST:
            node[key].whole(_OPTION_LEAST[key], 1 << 16)
        elif isinstance(value, dict):
            for name in value:
                node[key][name].of(str)
                with node[key][name].blamed():
                    Fit.of({key: {name: value[name]}})
        elif key in FIT_OPTIONS:
            try:
                Fit.of({key: value})
            except InputError:
                raise UnknownError(f"an unknown value in options.{key}, {shown(value)}") from None
    return options


def _restore_cores(node: Node) -> dict[str, CoreEntry]:
    node.require_known(CORE_NAMES, "core")
    if not node.value:
        raise node.wrong("one core or more")
    cores = {}
    for core in node.value:
        node[core].require_known(CoreEntry._fields)
        cores[core] = CoreEntry(*(node[core][x].whole(0, (1 << 24) - 1) for x in CoreEntry._fields))
    return cores


def _restore_files(node: Node) -> dict[str, str]:
    for name in node.value:
        if not re.fullmatch(FILE_NAME_PATTERN, name, re.ASCII):
            raise UnknownError(f"{shown(name)} in files, which is no name that xorweave writes")
    return {name: node[name].of(str) for name in node.value}
