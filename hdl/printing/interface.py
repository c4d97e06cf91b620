"""What the outside sees of a design: its ports, their names, and its reset."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple, Protocol, runtime_checkable

from amaranth import Const, Value
from amaranth.lib import wiring

from xorweave.common.errors import InputError, suggestion
from xorweave.common.identifiers import check_name, check_vhdl_name
from xorweave.design.options import OPTIONS

Language = Literal["verilog", "vhdl"]
ResetStyle = Literal["sync", "sync-low", "async", "async-low"]
RESET_STYLES: tuple[ResetStyle, ...] = tuple(OPTIONS["reset_style"].choices.values())

_LONGEST_NAME = 128


class PortDescription(Protocol):
    """What the printers need to know of a port. Its `meaning` is printed beside it."""

    @property
    def name(self) -> str: ...
    @property
    def direction(self) -> str: ...
    @property
    def value(self) -> Value: ...
    @property
    def meaning(self) -> str: ...


@runtime_checkable
class Described(Protocol):
    """A component that lists its own ports, and writes its own header."""

    @property
    def kind(self) -> str: ...
    @property
    def clocked(self) -> bool: ...
    def ports(self) -> Sequence[PortDescription]: ...
    def header(self) -> Sequence[str]: ...


class _MemberPort(NamedTuple):
    """A port made from a member of a component's signature."""

    name: str
    direction: str
    value: Value
    meaning: str = ""


def ports_of(component: wiring.Component) -> Sequence[PortDescription]:
    """A component's ports. A member that is constant or has no bits makes none."""
    if isinstance(component, Described):
        return component.ports()
    ports = []
    for path, member, attribute in component.signature.flatten(component):
        value = Value.cast(attribute)
        if len(value) and not isinstance(value, Const):
            direction = "input" if member.flow == wiring.In else "output"
            ports.append(_MemberPort("_".join(map(str, path)), direction, value))
    return ports


def final_names(
    usual: Sequence[str],
    module: str,
    language: Language,
    reset_style: ResetStyle,
    renames: Mapping[str, str] | None,
) -> dict[str, str]:
    """Checks the names, and gives each port's name in the file, in order, under its usual name.

    The reset's usual name is rst in every style. VHDL's rules apply only to VHDL, and on top of
    Verilog's, so that a design in VHDL can always be written in both.
    """
    check_module_name(module, language)
    if twice := [name for index, name in enumerate(usual) if name in usual[:index]]:
        raise InputError(f"two ports would be named {twice[0]}")
    renames = dict(renames or {})
    if is_low(reset_style) and "rst" in usual:
        if "rst_n" in renames and "rst_n" not in usual:
            if "rst" in renames:
                raise InputError("the reset is renamed twice, as rst and as rst_n")
            renames["rst"] = renames.pop("rst_n")
        renames.setdefault("rst", "rst_n")
    if unknown := [name for name in renames if name not in usual]:
        raise InputError(
            f"{module} has no port {unknown[0]!r} to rename; its ports are {', '.join(usual)}."
            + suggestion(str(unknown[0]), usual)
        )
    names = {name: renames.get(name, name) for name in usual}
    _check_port_names(names, module, language, renamed=renames)
    return names


def _check_port_names(
    names: Mapping[str, str], module: str, language: Language, *, renamed: Collection[str]
) -> None:
    """Refuse a final name that is illegal, or that another port or the module has."""
    fold = str.lower if language == "vhdl" else str
    owners: dict[str, str] = {}
    for name, final in names.items():
        check_name(final, "the port name", _LONGEST_NAME)
        if language == "vhdl":
            check_vhdl_name(final, "the port name")
        other = owners.setdefault(fold(final), name)
        if other != name:
            reason = _why_alike(final, names[other])
            raise InputError(f"ports {other} and {name} would both be named {final}{reason}")
        if fold(final) == fold(module) and (name in renamed or language == "vhdl"):
            reason = _why_alike(final, module)
            raise InputError(f"the port {final} would have its module's name{reason}")


def _why_alike(first: str, second: str) -> str:
    return "" if first == second else ", as VHDL ignores case"


def check_module_name(module: str, language: Language) -> None:
    check_name(module, "the module name", _LONGEST_NAME)
    if language == "vhdl":
        check_vhdl_name(module, "the module name")


def is_low(style: ResetStyle) -> bool:
    return style.endswith("-low")


def is_asynchronous(style: ResetStyle) -> bool:
    return style.startswith("async")


def reset_meaning(style: ResetStyle) -> str:
    timing = "asynchronous" if is_asynchronous(style) else "synchronous"
    return f"{timing}, active {'low' if is_low(style) else 'high'}"


def with_port_names(text: str, names: Mapping[str, str]) -> str:
    """The text, with each port under its final name.

    A name such as `data` may be plain English, and is left as it is.
    """

    def final(word: re.Match[str]) -> str:
        is_port = "_" in word[0] or word[0] in ("clk", "rst", "en")
        return names.get(word[0], word[0]) if is_port else word[0]

    return re.sub(r"\w+", final, text)
