"""A RAM with a write port and a read port, in the form that synthesis infers."""

from typing import Any

from amaranth import Module

from ..core.estimate import memory_luts
from ..levels.memories import SPARE_CLOCKS
from ..logic.dataflow import Shape
from ..logic.memory import WideMemory


def ram(
    m: Module,
    name: str,
    width: int,
    depth: int,
    *,
    style: str | None = None,
    spare_clocks: int = 0,
    data_name: str | None = None,
) -> tuple[Any, Any]:
    """Add a RAM to `m`, and return its write port and its read port.

    A read takes a clock, and must not meet a write to the same address. `style` is the attribute
    `ram_style`. `spare_clocks` is how far pipelining may let reads fall behind writes.
    `data_name` names the data that is read; by default it is NAME_out.
    """
    attrs: dict[str, int | str] = {"no_rw_check": 1, "uninitialised": 1}
    if style:
        attrs["ram_style"] = style
    if spare_clocks:
        attrs[SPARE_CLOCKS] = spare_clocks
    memory = WideMemory(shape=width, depth=max(2, depth), init=[], attrs=attrs)
    m.submodules[name] = memory
    writer, reader = memory.write_port(), memory.read_port()
    reader.data.name = data_name or f"{name}_out"
    return writer, reader


def ram_luts(width: int, depth: int, shape: Shape) -> int:
    """The LUTs that a RAM with no style takes. Synthesis puts a deep one in block RAM."""
    return memory_luts(width, depth, shape, style="block" if depth > 64 else None)
