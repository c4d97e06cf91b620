"""Attributes for synthesis tools: the design's own, and each vendor's spelling of ours."""

from collections.abc import Mapping
from math import isfinite

from amaranth import Const

from xorweave.common.errors import InputError

from ..logic.cells import IN_FLIP_FLOPS
from .netlist import Attributes

UNINITIALISED = "uninitialised"
_NOT_FOR_TOOLS = ("note", UNINITIALISED, "enum_base_type")
# Our hints are Yosys's, and the styles are Vivado's too. docs/printing.md has the sources.
_SPELLINGS = {
    ("ram_style", "block"): {"syn_ramstyle": "block_ram"},
    ("ram_style", "distributed"): {"ramstyle": "MLAB", "syn_ramstyle": "distributed"},
    ("rom_style", "block"): {"syn_romstyle": "EBR"},
}
# Quartus reads both names, so ours must not contradict the design's. Each takes a list of values.
_RAM_STYLE_SEPARATORS = {"ramstyle": ", ", "syn_ramstyle": ","}
_FPGA_HINTS = {
    "no_rw_check",
    "rw_addr_collision",
    "ram_style",
    "ramstyle",
    "syn_ramstyle",
    "rom_style",
    "romstyle",
    "syn_romstyle",
}


def for_tools(attributes: Mapping[str, object], owner: str) -> Attributes:
    """The attributes that are meant for synthesis tools, checked. Errors name the `owner`."""
    meant = {
        name: value
        for name, value in attributes.items()
        if name not in _NOT_FOR_TOOLS and not name.startswith("enum_value_")
    }
    return printable(meant, f"the attribute {{}} of {owner}")


def with_vendor_spellings(attributes: Attributes) -> Attributes:
    """A RAM's or a ROM's attributes, and its hints as other tools spell them."""
    added: dict[str, str] = {}
    for (hint, value), spellings in _SPELLINGS.items():
        if attributes.get(hint) == value:
            added |= spellings
    if attributes.get("no_rw_check"):
        for name, separator in _RAM_STYLE_SEPARATORS.items():
            added[name] = separator.join(filter(None, [added.get(name), "no_rw_check"]))
    chosen = {name.lower() for name in attributes}
    if not chosen.isdisjoint(_RAM_STYLE_SEPARATORS):
        chosen.update(_RAM_STYLE_SEPARATORS)
    return attributes | {name: value for name, value in added.items() if name not in chosen}


def without_fpga_hints(attributes: Attributes) -> Attributes:
    """The attributes, less those that steer a memory or a chain of registers on an FPGA."""
    if attributes == IN_FLIP_FLOPS:  # any other `keep` may be meant for an ASIC too
        return {}
    return {name: value for name, value in attributes.items() if name.lower() not in _FPGA_HINTS}


def printable(values: Mapping[str, object], what: str) -> Attributes:
    """A copy of parameters or attributes, if both languages can spell their values.

    `what` describes one in an error, with {} where its name goes.
    """
    for name, value in values.items():
        if not _is_printable(value):
            raise InputError(
                f"cannot print {what.replace('{}', name, 1)}: {value!r} is no integer, finite "
                "float, string or Const of one bit or more"
            )
    return dict(values)


def _is_printable(value: object) -> bool:
    if isinstance(value, float):
        return isfinite(value)
    if isinstance(value, Const):
        return len(value) > 0
    return isinstance(value, int | str)
