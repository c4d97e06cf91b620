"""Keeps the logic that synthesis builds around a memory to one level.

A memory that is too deep for a few LUT RAMs, or that would become flip-flops, goes into block RAM.
"""

from typing import Any

from ..internals.primitives import MemoryArray
from .graph import GATE_INPUTS

SPARE_CLOCKS = "spare_clocks"
"""An attribute of a memory: each word stays this long after its last read, so reads may lag."""

_DEEPEST_IN_ONE_BLOCK = 256  # words
_DEEPEST_IN_LUT_RAM = {4: 32, 6: 128}
_MOST_BITS_IN_FLIP_FLOPS = 128  # for each 16 columns, on iCE40, which has no LUT RAM


def spare_clocks(memory: MemoryArray) -> int:
    return int(memory.attributes.get(SPARE_CLOCKS, 0))


def is_large_table(memory: MemoryArray, fan_in: int) -> bool:
    """Whether it is better in block RAM than in logic. A circuit of gates has no block RAM."""
    if fan_in == GATE_INPUTS:
        return False
    bits = memory.depth * memory.width
    most_bits = 1024 if fan_in == 4 else 8192
    words_in_a_lut = 1 << fan_in
    return memory.depth > 4 * words_in_a_lut and bits > most_bits


def read_levels(memory: MemoryArray) -> int:
    """The levels of LUTs that choose among a memory's blocks when it is read."""
    return 1 if memory.depth > _DEEPEST_IN_ONE_BLOCK else 0


def ram_style(memory: MemoryArray, fan_in: int) -> str | None:
    """The kind of RAM to ask synthesis for, or None to leave that to it."""
    asked: str | None = memory.attributes.get("ram_style")
    if asked or fan_in == GATE_INPUTS:
        return asked
    tiny = memory.width * memory.depth <= _MOST_BITS_IN_FLIP_FLOPS * -(-memory.width // 16)
    in_block = memory.depth > _DEEPEST_IN_LUT_RAM[fan_in] or (tiny and fan_in == 4)
    return "block" if in_block else None


def attributes_for(memory: MemoryArray, fan_in: int, *, written: bool) -> dict[str, Any]:
    """The attributes of a memory when it is built again."""
    if not written:
        return {"rom_style": "block"}
    attributes = {name: value for name, value in memory.attributes.items() if name != SPARE_CLOCKS}
    if style := ram_style(memory, fan_in):
        attributes["ram_style"] = style
    return attributes
