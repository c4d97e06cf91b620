"""A flattened design, in no language yet."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..internals.primitives import Scope
from .statements import Body, terms_of
from .terms import Term, Terms

Attributes = dict[str, object]


class Clock(NamedTuple):
    signal: Term
    rising: bool


@dataclass(eq=False)
class Block:
    """What happens on a clock's edge, unless the asynchronous `reset` is high and `cleared` does.

    Synthesis tools know a memory's port by its form, so that stays `alone`.
    """

    clock: Clock
    body: Body
    reset: Term | None = None
    cleared: Body = field(default_factory=list)
    alone: bool = False

    def terms(self) -> Iterator[Term]:
        yield self.clock.signal
        if self.reset:
            yield self.reset
        yield from terms_of([*self.cleared, *self.body])


@dataclass(eq=False, repr=False, kw_only=True)
class Named(Term):
    """`order` rises in the order that the design was written."""

    name: str
    scope: Scope
    order: int
    attributes: Attributes = field(default_factory=dict)
    note: str = ""


@dataclass(eq=False, repr=False, kw_only=True)
class Wire(Named):
    """An input has no driver, and a register has a block. With no `init` it starts unknown."""

    driver: "Term | Block | Instance | None" = None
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
    writes: list[Block] = field(default_factory=list)

    @property
    def address_width(self) -> int:
        return max(1, (len(self.words) - 1).bit_length())


@dataclass(eq=False)
class Instance:
    """Of a module that the design does not hold. An anonymous one has an empty `name`."""

    module: str
    name: str
    scope: Scope
    order: int
    parameters: Attributes
    attributes: Attributes
    inputs: dict[str, Term] = field(default_factory=dict)
    outputs: dict[str, Wire] = field(default_factory=dict)


@dataclass
class Netlist:
    terms: Terms
    top: Scope
    inputs: dict[str, Wire] = field(default_factory=dict)
    outputs: dict[str, Term] = field(default_factory=dict)
    declared: list[Named] = field(default_factory=list)
    instances: list[Instance] = field(default_factory=list)
