"""Someone else's RTL: its files and its settings."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from xorweave.common.errors import InputError
from xorweave.common.identifiers import check_name
from xorweave.common.text import read_bytes, shown
from xorweave.formats.polynomials import is_number, parse_number
from xorweave.hdl.synthesis.vhdl import is_vhdl
from xorweave.hdl.synthesis.yosys import Sources

Files = Sequence[str | os.PathLike[str]]
Settings = Mapping[str, int | str]

_BASED = re.compile(r"(\d*)'(s?)([bodh])([0-9a-f][0-9a-f_]*)", re.IGNORECASE)
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}
_REAL = re.compile(r"-?\d+(\.\d+(e[-+]?\d+)?|e[-+]?\d+)", re.IGNORECASE)
_STRING = re.compile(r'"([ !#-\[\]-~]*)"|([A-Za-z_][\w.-]*)', re.ASCII)
_COMMENT_OR_STRING = re.compile(rb'//.*|/\*[\s\S]*?\*/|"(?:\\.|[^"\\\n])*"')


def read_design(
    files: Files, top: str, parameters: Settings, includes: Files, defines: Settings
) -> Sources:
    """Reads the files of a design, and checks its settings."""
    check_name(top, "the module name", 1024)
    if isinstance(files, str | os.PathLike):
        raise InputError("files must be a list of paths")
    sources = {os.fspath(file): read_bytes(Path(file)) for file in files}
    vhdl = any(map(is_vhdl, sources))
    literals = {name: _literal(name, value, vhdl) for name, value in parameters.items()}
    if vhdl:
        if not all(map(is_vhdl, sources)):
            raise InputError("give either Verilog or VHDL files; no tool here reads a mix")
        if defines or includes:
            raise InputError("-D and -I apply only to Verilog")
        return Sources(sources, top, literals)
    folders = dict.fromkeys([*map(Path, includes), *(Path(file).parent for file in files)])
    macros = {"xorweave_defines.v": _macros(defines)} if defines else {}
    return Sources(macros | _packages_first(sources), top, literals, list(folders))


def number_in(text: str, what: str) -> tuple[int, int | None]:
    """A number as we write it or as Verilog does, and its size if it has one."""
    if not (based := _BASED.fullmatch(text)):
        return parse_number(text, what), None
    try:
        value = int(based[4].replace("_", ""), _BASES[based[3].lower()])
        size = int(based[1]) if based[1] else None
    except ValueError:
        raise InputError(f"{what}: {shown(text)} has a digit outside its base") from None
    if size is not None and not max(1, value.bit_length()) <= size <= 1 << 16:
        raise InputError(f"{what}: {shown(text)} does not fit in its {size} bits")
    return value, size


def _literal(name: str, given: int | str, vhdl: bool) -> int | str:
    """A parameter's value as Verilog or GHDL's -g takes it. A bare word is a string."""
    check_name(name, "the parameter", 1024)
    what = f"--param {name}"
    if not isinstance(given, str):
        return _number(int(given), vhdl)
    if _BASED.fullmatch(given):
        value, size = number_in(given, what)
        if not vhdl:
            return given
        return value if size is None else f"{value:0{size}b}"
    if is_number(given.removeprefix("-")):
        value = parse_number(given.removeprefix("-"), what)
        return _number(-value if given.startswith("-") else value, vhdl)
    if _REAL.fullmatch(given) or (vhdl and re.fullmatch("'[01]'", given)):
        return given
    if string := _STRING.fullmatch(given):
        text = string[string.lastindex or 0]
        return text if vhdl else f'"{text}"'
    raise InputError(
        f"{what} must be a number such as 12, 0x1f or 8'h1f, or a string with no quote or "
        f"backslash inside; not {shown(given)}"
    )


def _number(value: int, vhdl: bool) -> int | str:
    """A number, sized if it overflows an integer: tools disagree about such a one with no size."""
    return value if vhdl or value < 1 << 31 else f"{value.bit_length()}'h{value:x}"


def _macros(defines: Settings) -> bytes:
    for name, value in defines.items():
        check_name(name, "the macro", 1024)
        if not str(value).isprintable() or str(value).endswith("\\"):
            raise InputError(f"-D {name} must be one line of text")
    return "".join(f"`define {name} {value}\n" for name, value in defines.items()).encode()


def _packages_first(sources: dict[str, bytes]) -> dict[str, bytes]:
    """The files in the order given, except that a package precedes the first file that uses it."""
    texts = {name: _COMMENT_OR_STRING.sub(b" ", text) for name, text in sources.items()}
    homes = {
        package: name
        for name, text in texts.items()
        for package in re.findall(rb"\bpackage\s+(?:automatic\s+|static\s+)?(\w+)", text)
    }
    ordered: dict[str, bytes] = {}
    met = set()

    def add(name: str) -> None:
        if name not in met:
            met.add(name)
            for package in re.findall(rb"\b(\w+)\s*::", texts[name]):
                add(homes.get(package, name))
            ordered[name] = sources[name]

    for name in sources:
        add(name)
    return ordered
