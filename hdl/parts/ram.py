"""A RAM with a write port and a read port, in the form that synthesis infers."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Signal, Value

from ..core.estimate import memory_luts
from ..levels.memories import SPARE_CLOCKS
from ..logic.dataflow import Shape
from ..logic.memory import WideMemory

WIDEST_BLOCK_RAM = 72
DEEPEST_LUT_RAM = 64


class _Port(NamedTuple):
    en: Value
    addr: Value
    data: Value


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


def wide_ram(m: Module, name: str, width: int, depth: int) -> tuple[Any, Any]:
    """As `ram`, but what is left over from whole block RAMs is a RAM of its own.

    Synthesis builds a RAM from one kind of block, so it would else take half blocks throughout.
    """
    whole = width - width % WIDEST_BLOCK_RAM
    if whole in (0, width) or depth <= DEEPEST_LUT_RAM:
        return ram(m, name, width, depth)
    writer, reader = ram(m, name, whole, depth)
    rest_writer, rest_reader = ram(m, f"{name}_rest", width - whole, depth)
    written = Signal(width, name=f"{name}_in")
    m.d.comb += [
        Cat(writer.data, rest_writer.data).eq(written),
        rest_writer.en.eq(writer.en),
        rest_writer.addr.eq(writer.addr),
        rest_reader.en.eq(reader.en),
        rest_reader.addr.eq(reader.addr),
    ]
    found = Cat(reader.data, rest_reader.data)
    return _Port(writer.en, writer.addr, written), _Port(reader.en, reader.addr, found)


def ram_luts(width: int, depth: int, shape: Shape) -> int:
    """The LUTs that a RAM with no style takes. Synthesis puts a deep one in block RAM."""
    return memory_luts(width, depth, shape, style="block" if depth > DEEPEST_LUT_RAM else None)
