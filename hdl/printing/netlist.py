"""A flattened design as wires, memories and instances, ready to be spelled in either language."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..internals.primitives import Scope
from .statements import Body, terms_of
from .terms import Term, Terms

Attributes = dict[str, object]


class Clock(NamedTuple):
    """A clock, and which of its edges acts."""

    signal: Term
    rising: bool


@dataclass(eq=False)
class ClockedBlock:
    """The statements that run on a clock's edge: an `always` block, or a process.

    While the asynchronous `reset` is high, `cleared` runs in place of `body`. A block that is
    `alone` is never merged with others, since synthesis tools know a memory's port by its form.
    """

    clock: Clock
    body: Body
    reset: Term | None = None
    cleared: Body = field(default_factory=list)
    alone: bool = False

    def terms(self) -> Iterator[Term]:
        """Every term that it reads."""
        yield self.clock.signal
        if self.reset:
            yield self.reset
        yield from terms_of([*self.cleared, *self.body])


@dataclass(eq=False, repr=False, kw_only=True)
class Named(Term):
    """A term that is declared under a name: a wire or a memory.

    `order` rises in the order that the design was written. The `note` is printed as a comment.
    """

    name: str
    scope: Scope
    order: int
    attributes: Attributes = field(default_factory=dict)
    note: str = ""


@dataclass(eq=False, repr=False, kw_only=True)
class NamedWire(Named):
    """A wire or a register.

    The `driver` of a register is a clocked block, and an input has none. With no `init`, a register
    starts unknown.
    """

    driver: "Term | ClockedBlock | ModuleInstance | None" = None
    init: int | None = 0


@dataclass(eq=False, repr=False, kw_only=True)
class Memory(Named):
    """A RAM, or a `table`, which is never written and so is printed as constants.

    The words of a RAM that is not `initialised` start unknown.
    """

    words: tuple[int, ...]
    initialised: bool
    table: bool
    read_unclocked: bool = False
    writes: list[ClockedBlock] = field(default_factory=list)

    @property
    def address_width(self) -> int:
        return max(1, (len(self.words) - 1).bit_length())


@dataclass(eq=False)
class ModuleInstance:
    """An instance of another module. An anonymous one has an empty `name`."""

    module: str
    name: str
    scope: Scope
    order: int
    parameters: Attributes
    attributes: Attributes
    inputs: dict[str, Term] = field(default_factory=dict)
    outputs: dict[str, NamedWire] = field(default_factory=dict)


@dataclass
class Netlist:
    """All that one module holds. Its `inputs` are not among the `declared`."""

    terms: Terms
    top: Scope
    inputs: dict[str, NamedWire] = field(default_factory=dict)
    outputs: dict[str, Term] = field(default_factory=dict)
    declared: list[Named] = field(default_factory=list)
    instances: list[ModuleInstance] = field(default_factory=list)
