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
    return bool(memory.depth > 4 << fan_in and bits > (1 << 10 if fan_in == 4 else 1 << 13))


def read_levels(memory: MemoryArray) -> int:
    """For the choice among blocks."""
    return int(memory.depth > _DEEPEST_IN_ONE_BLOCK)


def ram_style(memory: MemoryArray, fan_in: int) -> str | None:
    asked: str | None = memory.attributes.get("ram_style")
    if asked or fan_in == GATE_INPUTS:
        return asked
    tiny = memory.width * memory.depth <= _MOST_BITS_IN_FLIP_FLOPS * -(-memory.width // 16)
    in_block = memory.depth > _DEEPEST_IN_LUT_RAM[fan_in] or (tiny and fan_in == 4)
    return "block" if in_block else None


def attributes_for(memory: MemoryArray, fan_in: int, *, written: bool) -> dict[str, Any]:
    if not written:
        return {"rom_style": "block"}
    attributes = {name: x for name, x in memory.attributes.items() if name != SPARE_CLOCKS}
    return attributes | ({"ram_style": style} if (style := ram_style(memory, fan_in)) else {})
