"""manifest.json: all that is needed to verify an output folder or to make it again."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ..codes.any_code import Code
from ..common.errors import InputError
from ..common.identifiers import check_name
from ..common.staging import FILE_NAME_PATTERN, finish_stopped_run
from ..common.text import decode, read_bytes, shown
from ..design.code_table import code_rows
from ..design.cores import CORE_KINDS
from ..design.design import Design
from ..design.fit import Fit
from ..design.instance import Instance
from ..design.option import Option
from ..design.options import OPTIONS
from ..design.pace import Pace, Timing
from .schema import NULL, Node, Types, UnknownError
from .stored import restore_code, store_code, store_list

MANIFEST_NAME = "manifest.json"
FORMAT = 1

_KEY_TYPES: dict[str, Types] = {
    "format": (int,),
    **dict.fromkeys(["xorweave", "name"], (str,)),
    "source": (list, NULL),
    "firmware": (bool,),
    **dict.fromkeys(["options", "cores", "files"], (dict,)),
}
_KEYS_BY_CORE = ("ram_bits", "estimates", "modules")  # each may be missing, or lack some cores
# An entry has these only where the design's code, or list, and shared options do not say all.
_OWN_KEYS = ("kind", "codes", "options")


class PortEntry(NamedTuple):
    """A port of a module, as its file declares it."""

    name: str
    direction: str
    width: int


@dataclass(frozen=True)
class Size:
    """The LUTs and block RAMs that a core is estimated to take on one family of FPGA."""

    luts: int
    brams: int


class CoreEntry(NamedTuple):
    """An instance's figures. `estimates` are by family, and `size` is the LUTs of the first.

    With `--lut none` there are no estimates, and `size` is the core's own rough count. A core that
    holds whole words has a `period`, in clocks. One for several codes has `timings`. Older
    manifests have no `ports` or `estimates`.
    """

    latency: int
    size: int
    period: int | None = None
    ram_bits: int = 0
    ports: tuple[PortEntry, ...] = ()
    timings: tuple[Timing, ...] = ()
    estimates: Mapping[str, Size] = {}


@dataclass(frozen=True)
class Manifest:
    """A design, and the record of how it was written.

    `cores` has an entry for each instance, and `files` the digest of each file. `source` is the
    code as it was named on the command line, without folders.
    """

    design: Design
    cores: dict[str, CoreEntry]
    files: dict[str, str]
    source: tuple[str, ...] | None
    firmware: bool
    version: str

    @property
    def name(self) -> str:
        return self.design.name

    @property
    def code(self) -> Code:
        """The design's first code, which is usually its only one."""
        return self.design.first_codes[0]

    @cached_property
    def options(self) -> dict[str, Any]:
        """The options that its instances share, and those of its fit."""
        return self.design.shared_options()

    def chosen(self, cores: list[str] | None) -> list[str]:
        """The names of these cores, which the design must have; given none, the names of all."""
        for core in cores or []:
            if core not in self.cores:
                raise InputError(f"the folder has no core {core!r}; it has {', '.join(self.cores)}")
        return list(dict.fromkeys(cores or self.cores))

    def text(self) -> str:
        """The content of manifest.json."""
        content: dict[str, Any] = {
            "format": FORMAT,
            "xorweave": self.version,
            "name": self.name,
            "source": self.source,
            "options": self.options,
            "firmware": self.firmware,
            "cores": {name: self._entry(name) for name in self.cores},
        }
        # The first release takes no other key in a core's entry, but passes over those out here.
        if ram_bits := {name: x.ram_bits for name, x in self.cores.items() if x.ram_bits}:
            content["ram_bits"] = ram_bits
        for name, entry in self.cores.items():
            for family, size in entry.estimates.items():
                content.setdefault("estimates", {}).setdefault(name, {})[family] = asdict(size)
        if modules := {name: self._module(name) for name, x in self.cores.items() if x.ports}:
            content["modules"] = modules
        content["files"] = self.files
        if len(codes := self.design.first_codes) > 1:
            content["codes"] = store_list(codes)
        else:
            content["code"] = store_code(self.code)
        return json.dumps(content, indent=2) + "\n"

    def _module(self, name: str) -> dict[str, Any]:
        """An instance's entry under "modules"."""
        ports = [port._asdict() for port in self.cores[name].ports]
        return {"name": self.design.module(name), "ports": ports}

    def _entry(self, name: str) -> dict[str, Any]:
        """An instance's entry under "cores"."""
        instance, figures = self.design.instances[name], self.cores[name]
        entry: dict[str, Any] = {"latency": figures.latency, "size": figures.size}
        if figures.period:
            entry["period"] = figures.period
        if instance.kind.name != name:
            entry["kind"] = instance.kind.name
        if instance.several:
            rows = zip(code_rows(instance, figures.timings), figures.timings, strict=True)
            entry["by_tid"] = [
                row._asdict() | {"period": timing.period, "pace": timing.pace}
                for row, timing in rows
            ]
        if instance.codes != self.design.first_codes:
            entry["codes"] = store_list(instance.codes)
        options = instance.recorded_options().items()
        if own := {key: value for key, value in options if key not in self.options}:
            entry["options"] = own
        return entry


def digest(content: bytes) -> str:
    """A file's SHA-256. Line ends do not count, since version control may change them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def is_manifest(content: bytes) -> bool:
    """Whether a file starts as a manifest does."""
    return all(key in content[:400] for key in (b'"format"', b'"xorweave"'))


def read_manifest(path: str | os.PathLike[str]) -> Manifest:
    """Reads a manifest, given the file or its folder. A killed run there is finished first."""
    file = Path(path, MANIFEST_NAME) if os.path.isdir(path) else Path(path)
    if file.name == MANIFEST_NAME:
        finish_stopped_run(file.parent)
    if not file.exists():
        raise InputError(f"there is no {file}; give a folder that `xorweave generate` wrote")
    return parse_manifest(read_bytes(file), str(file))


def parse_manifest(content: bytes, place: str) -> Manifest:
    """The manifest that these bytes hold. An error names `place`, and the key at fault."""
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
    """The words that say whether a fault is damage or a later release's doing.

    Releases may share a version number, so an unknown name can be either.
    """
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
    """The numbers at the start of a version, by which versions compare."""
    numbers = re.match(r"\d{1,9}(\.\d{1,9})*", version, re.ASCII)
    return [int(each) for each in numbers[0].split(".")] if numbers else []


def _restore(stored: Node) -> Manifest:
    optional: dict[str, Types] = {key: (dict,) for key in _KEYS_BY_CORE if key in stored.of(dict)}
    is_list = "codes" in stored.value
    values = stored.record(
        _KEY_TYPES | optional | ({"codes": (list,)} if is_list else {"code": (dict,)})
    )
    with stored["name"].blamed():
        check_name(values["name"])
    source = None
    if values["source"] is not None:
        source = tuple(each.of(str) for each in stored["source"].items())
    options = _restore_options(stored["options"])
    entries = stored["cores"]
    if not entries.of(dict):
        raise entries.wrong("one core or more")
    for key in optional:
        stored[key].require_known(entries.value, "core")
    codes = list(map(restore_code, stored["codes"].items() if is_list else [stored["code"]]))
    instances = {name: _restore_instance(entries, name, codes, options) for name in entries.value}
    with entries.blamed():
        design = Design(values["name"], instances, Fit.of(options))
    return Manifest(
        design=design,
        cores={name: _restore_figures(stored, name, each) for name, each in instances.items()},
        files=_restore_files(stored["files"]),
        source=source,
        firmware=values["firmware"],
        version=values["xorweave"],
    )


def _restore_options(node: Node) -> dict[str, Any]:
    node.require_known(OPTIONS, "option")
    return {name: _restore_option(node[name], OPTIONS[name]) for name in node.value}


def _restore_option(node: Node, option: Option) -> Any:
    """An option's value.

    This is stricter than for a keyword: JSON has a type for each value, so none is converted.
    """
    types = [type(value) for value in option.choices.values()] or [option.type]
    if option.type is float:
        types.insert(0, int)
    if option.default is None:
        types.append(NULL)
    value = node.of(*dict.fromkeys(types))
    if isinstance(value, str):
        node.choice([each for each in option.choices.values() if isinstance(each, str)])
    if isinstance(value, dict):
        for name in value:
            node[name].of(str)
            with node[name].blamed():
                option.checked({name: value[name]})
    if option.type is int and option.limits and value is not None:
        node.whole(*option.limits)
    with node.blamed():
        return option.checked(value)


def _restore_instance(
    entries: Node, name: str, codes: list[Code], shared: dict[str, Any]
) -> Instance:
    entry = entries[name]
    if "kind" in entry.of(dict):
        kind = entry["kind"].choice(CORE_KINDS, "core")
    else:
        # The instance's name is then its kind, so that one key must name a core.
        Node({name: None}, entries.path).require_known(CORE_KINDS, "core")
        kind = name
    entry.require_known(["latency", "size", "period", "by_tid", *_OWN_KEYS])
    if "codes" in entry.value:
        codes = [restore_code(each) for each in entry["codes"].items()]
    own = _restore_options(entry["options"]) if "options" in entry.value else {}
    with entry.blamed():
        return Instance.of(CORE_KINDS[kind], codes, shared | own)


def _restore_figures(stored: Node, name: str, instance: Instance) -> CoreEntry:
    entry, most = stored["cores"][name], (1 << 24) - 1
    has_ram = name in stored.value.get("ram_bits", {})
    has_module = name in stored.value.get("modules", {})
    has_estimates = name in stored.value.get("estimates", {})
    return CoreEntry(
        latency=entry["latency"].whole(0, most),
        size=entry["size"].whole(0, most),
        period=entry["period"].whole(1, most) if "period" in entry.value else None,
        ram_bits=stored["ram_bits"][name].whole(0, 1 << 48) if has_ram else 0,
        ports=_restore_ports(stored["modules"][name]) if has_module else (),
        timings=_restore_timings(entry["by_tid"], instance) if instance.several else (),
        estimates=_restore_sizes(stored["estimates"][name]) if has_estimates else {},
    )


def _restore_sizes(node: Node) -> dict[str, Size]:
    return {
        family: Size(*(node[family][key].whole(0, 1 << 32) for key in ("luts", "brams")))
        for family in node.of(dict)
    }


def _restore_ports(module: Node) -> tuple[PortEntry, ...]:
    module.record({"name": (str,), "ports": (list,)})
    ports = []
    for port in module["ports"].items():
        port.require_known(PortEntry._fields)
        direction = port["direction"].choice(["input", "output"])
        ports.append(PortEntry(port["name"].of(str), direction, port["width"].whole(1, 1 << 24)))
    return tuple(ports)


def _restore_timings(node: Node, instance: Instance) -> tuple[Timing, ...]:
    """The rest of each row follows from its code and these."""
    rows, most, timings = node.items(), 1 << 30, []
    if len(rows) != len(instance.codes):
        raise node.wrong(f"a list of {len(instance.codes)}, with an entry for each code")
    for row in rows:
        period = None if row["period"].value is None else row["period"].whole(1, most)
        pace = None
        if "iterations" in instance.options:
            if len(clocks := row["pace"].items()) != len(Pace._fields):
                raise row["pace"].wrong(f"a list of {len(Pace._fields)} numbers")
            pace = Pace(*(each.whole(0, most) for each in clocks))
        latency, change = (row[key].whole(0, most) for key in ("latency", "change"))
        timings.append(Timing(latency, period, pace, change))
    return tuple(timings)


def _restore_files(node: Node) -> dict[str, str]:
    for name in node.value:
        if not re.fullmatch(FILE_NAME_PATTERN, name, re.ASCII):
            raise UnknownError(f"{shown(name)} in files, which is no name that xorweave writes")
    return {name: node[name].of(str) for name in node.value}
