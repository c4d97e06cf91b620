"""What a flattened design is made of: nets, signals, scopes and primitives."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Net = int
"""One bit: the constant LOW or HIGH, a bit of a signal, or a bit of a primitive's result."""

Nets = tuple[Net, ...]
"""A value, lowest bit first."""

LOW, HIGH = 0, 1

# Nets keep the numbers that Amaranth gives them, so none has to be translated.
_PLACE_BITS = 16
_PLACE_MASK = (1 << _PLACE_BITS) - 1


def is_constant(net: Net) -> bool:
    return net in (LOW, HIGH)


def is_signal(net: Net) -> bool:
    return net < 0


def is_result(net: Net) -> bool:
    return net > HIGH


def driver_of(result: Net) -> int:
    """The index of the primitive that gives this result."""
    return result >> _PLACE_BITS


def place_of(result: Net) -> int:
    """Which bit of its primitive's result this is."""
    return result & _PLACE_MASK


def result_net(driver: int, place: int) -> Net:
    return driver << _PLACE_BITS | place


@dataclass(eq=False)
class Scope:
    """The top of a design, or a named submodule. An anonymous submodule belongs to its parent's.

    Each is printed as a section of the file.
    """

    path: tuple[str, ...] = ()
    purpose: str = ""
    children: list["Scope"] = field(default_factory=list)

    @property
    def title(self) -> str:
        return ".".join(self.path) or "top level"

    def family(self) -> Iterator["Scope"]:
        """This scope and all those inside it, each before its children."""
        yield self
        for child in self.children:
            yield from child.family()

    def qualified(self, name: str) -> str:
        """A name from this scope, as the whole design knows it."""
        for step in reversed(self.path):
            if not f"{name}_".startswith(f"{step}_"):
                name = f"{step}_{name}"
        return name


class FlatSignal(NamedTuple):
    """A signal of a flattened design, with nets of its own.

    `serial` rises in the order that signals were made. `home` is the last scope that names it.
    """

    name: str
    nets: Nets
    init: int
    attributes: Mapping[str, object]
    serial: int
    home: Scope | None


class Edge(NamedTuple):
    """The edge of a clock on which a primitive acts."""

    clock: Net
    rising: bool


@dataclass(eq=False, repr=False)
class Primitive:
    """One operation of a flattened design. One that is of no kind below does nothing.

    `module` is an index into the design's scopes. `source` is the file and line that made it.
    """

    module: int
    source: tuple[str, int] | None

    def reads(self) -> Iterable[Net]:
        """The nets that its result follows at once, with no clock."""
        return ()


@dataclass(eq=False, repr=False)
class Operation(Primitive):
    """An operator, applied to operands that already have the widths it needs.

    "~" and "neg" are unary. "&", "|", "^", "+", "-", "*", "==", "!=" and "<<" are binary. So are
    ">>", "<", "<=", ">", ">=", "//" and "%", which come after a "u" for unsigned or an "s" for
    signed. "r&", "r|" and "r^" reduce a value to a bit. "?" has a condition, the value if that
    holds, and the value if not.
    """

    operator: str
    operands: tuple[Nets, ...]

    def reads(self) -> Iterable[Net]:
        return (net for operand in self.operands for net in operand)


@dataclass(eq=False, repr=False)
class Selection(Primitive):
    """`width` bits of `value`, from bit `offset` times `stride`. Past its end it is extended."""

    value: Nets
    signed: bool
    offset: Nets
    stride: int
    width: int

    def reads(self) -> Iterable[Net]:
        return self.value + self.offset


@dataclass(eq=False, repr=False)
class PatternTest(Primitive):
    """One bit: whether `value` fits any pattern. A pattern is of 0, 1 and -, highest bit first."""

    value: Nets
    patterns: tuple[str, ...]

    def reads(self) -> Iterable[Net]:
        return self.value


@dataclass(eq=False, repr=False)
class Priority(Primitive):
    """An If or a Switch. It has a bit for each case, high if that is the first that holds.

    A case is a `PatternTest`'s result, or HIGH. `enable` is an outer `Priority`'s bit, or HIGH.
    """

    enable: Net
    cases: Nets

    def reads(self) -> Iterable[Net]:
        return (self.enable, *self.cases)


class Assignment(NamedTuple):
    """Puts `value` at bit `start`, if the `condition` holds: a `Priority`'s bit, or HIGH."""

    condition: Net
    start: int
    value: Nets


@dataclass(eq=False, repr=False)
class Assignments(Primitive):
    """The `default`, overwritten by each assignment in turn."""

    default: Nets
    assignments: list[Assignment]

    def reads(self) -> Iterable[Net]:
        yield from self.default
        for assignment in self.assignments:
            yield assignment.condition
            yield from assignment.value


@dataclass(eq=False, repr=False)
class FlipFlops(Primitive):
    """A register that loads `data` on every edge. `async_reset` sets it to `init`."""

    data: Nets
    init: int
    edge: Edge
    async_reset: Net
    attributes: Mapping[str, object]


@dataclass(eq=False, repr=False)
class MemoryArray(Primitive):
    """The words of a RAM or a ROM. Its ports are primitives of their own."""

    name: str
    anonymous: bool
    width: int
    depth: int
    init: tuple[int, ...]
    attributes: Mapping[str, Any]


@dataclass(eq=False, repr=False)
class MemoryPort(Primitive):
    """A port of the `MemoryArray` whose index is `memory`."""

    memory: int
    address: Nets


@dataclass(eq=False, repr=False)
class WritePort(MemoryPort):
    """A port that writes. It has an enable for each bit of its data."""

    data: Nets
    enables: Nets
    edge: Edge


@dataclass(eq=False, repr=False)
class ClockedRead(MemoryPort):
    """A port that reads into a register.

    It sees at once what is written by the ports whose indices are in `transparent_for`.
    """

    width: int
    enable: Net
    edge: Edge
    transparent_for: tuple[int, ...]


@dataclass(eq=False, repr=False)
class UnclockedRead(MemoryPort):
    """A port whose result follows its address at once."""

    width: int

    def reads(self) -> Iterable[Net]:
        return self.address


@dataclass(eq=False, repr=False)
class BlackBox(Primitive):
    """An instance of a module that the design does not hold.

    `outputs` gives the first bit and the width of each output, within this primitive's result.
    """

    module_name: str
    name: str
    anonymous: bool
    parameters: Mapping[str, object]
    attributes: Mapping[str, object]
    inputs: Mapping[str, Nets]
    outputs: Mapping[str, tuple[int, int]]

    def reads(self) -> Iterable[Net]:
        return (net for nets in self.inputs.values() for net in nets)


@dataclass(eq=False, repr=False)
class Unsupported(Primitive):
    """Something that is no hardware, such as a Print. `what` names it for an error message."""

    what: str
