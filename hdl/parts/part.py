"""The base class of parts, the block diagram that they give, and helpers for writing them."""

from typing import ClassVar, NamedTuple

from amaranth import Const, EnableInserter, Module, Signal, Value
from amaranth.lib import data, stream

from ..core.component import Planned


class DiagramBox(NamedTuple):
    """A box of a block diagram.

    The boxes on the data's path are listed in order, and their latencies add up to the core's.
    Any other lies `between` two of those, which are given by their titles.
    """

    title: str
    latency: int
    between: tuple[str, str] | None = None
    copies: int = 1


class Part(Planned):
    """A component with a box of its own in the block diagram, or several."""

    title: ClassVar[str]

    def blocks(self) -> list[DiagramBox]:
        return [DiagramBox(self.title, self.latency)]


def beat_stream(**widths: int) -> stream.Signature:
    """A stream whose payload has these fields, and `last`."""
    return stream.Signature(data.StructLayout({**widths, "last": 1}))


def section(m: Module, name: str, purpose: str, enable: Value | None = None) -> Module:
    """Add a submodule that gets its own section in the printed file, headed by `purpose`."""
    inner = Module()
    inner.purpose = purpose
    m.submodules[name] = inner if enable is None else EnableInserter(enable)(inner)
    return inner


def registered(m: Module, value: Value, name: str, clocks: int = 1) -> Value:
    """The value `clocks` later, through registers that have no reset."""
    for left in reversed(range(clocks)):
        register = Signal(len(value), reset_less=True, name=f"{name}_early{left}" if left else name)
        m.d.sync += register.eq(value)
        value = register
    return value


def held(m: Module, value: Value, loads: Value, name: str) -> Value:
    """The value as it was on the last clock on which `loads` was high. It has no reset."""
    register = Signal(len(value), reset_less=True, name=name)
    with m.If(loads):
        m.d.sync += register.eq(value)
    return register


def named(m: Module, value: Value, name: str) -> Value:
    """The value as a signal, unless it is a constant. Amaranth copies an expression at each use."""
    if isinstance(value, Const):
        return value
    signal = Signal(value.shape(), name=name)
    m.d.comb += signal.eq(value)
    return signal
