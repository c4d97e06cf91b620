"""A clocked circuit as logic between elements: registers, the ports of memories, and its own."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from ..internals.primitives import MemoryArray, Scope
from .graph import Graph
from .memories import spare_clocks

ElementKind = Literal["register", "write", "read", "table", "ports"]


@dataclass(eq=False)
class Element:
    """Takes the literals in `pins`, and drives the nodes in `results`.

    A register has the pins "data", "enable" and "clear"; a clear needs no enable, and gives zeros.
    If it `resets`, so does the reset. A "table" is a memory that is read with no clock, until the
    pipeline gives it one. "Ports" have a pin for each output.

    Synthesis may add `tails` LUTs behind a pin, and `head` before the results.
    Its `running` and `awake` nodes are its own view of the pipeline that it is put into.
    """

    kind: ElementKind
    name: str
    scope: Scope
    pins: dict[str, list[int]]
    results: list[int] = field(default_factory=list)
    resets: bool = False
    memory: MemoryArray | None = None
    tails: dict[str, int] = field(default_factory=dict)
    head: int = 0
    running: int = 0
    awake: int = 0

    @property
    def array(self) -> MemoryArray:
        """The `memory` of an element that is known to be a port of one."""
        assert self.memory is not None
        return self.memory

    def inputs(self) -> Iterator[int]:
        return (literal >> 1 for pin in self.pins.values() for literal in pin if literal > 1)

    def sources(self) -> list[int]:
        return [node for node in (*self.results, self.running, self.awake) if node]


@dataclass
class Machine:
    """`prompt` has the outputs that cannot be delayed, and `later` the others."""

    graph: Graph
    fan_in: int
    inputs: dict[str, list[int]]
    elements: list[Element]
    prompt: Element
    later: Element

    def writers(self, reader: Element) -> list[Element]:
        return [x for x in self.elements if x.kind == "write" and x.memory is reader.memory]


Vertex = int | Element


def feeds(
    machine: Machine, inputs_of: Callable[[int], Iterable[int]]
) -> dict[Vertex, list[Vertex]]:
    """What each node and element that the outputs need is made from, or must keep in step with."""
    owners = {node: each for each in machine.elements for node in each.sources()}
    found: dict[Vertex, list[Vertex]] = {}
    waiting: list[Vertex] = [machine.prompt, machine.later]
    while waiting:
        vertex = waiting.pop()
        if vertex in found:
            continue
        before: list[Vertex]
        if not isinstance(vertex, Element):
            before = [owners[vertex]] if vertex in owners else list(inputs_of(vertex))
        else:
            before = list(vertex.inputs())
            if vertex.kind == "read":
                before += machine.writers(vertex)
            if vertex.kind == "write" and not spare_clocks(vertex.array):
                before += [x for x in machine.elements if x.memory is vertex.memory]
        found[vertex] = before
        waiting += before
    return found


def behind(sources: dict[Vertex, list[Vertex]], end: Vertex) -> list[Vertex]:
    """`end`, and all that it depends on."""
    found, seen = [end], {end}
    for vertex in found:
        for each in sources[vertex]:
            if each not in seen:
                seen.add(each)
                found.append(each)
    return found


def clusters(sources: dict[Vertex, list[Vertex]], prompt: Element) -> list[list[Vertex]]:
    """Groups into which no register can be put, each after those that feed it.

    The first is all that the `prompt` outputs need. The others are loops, by Tarjan's method, or
    single vertices.
    """
    found = [behind(sources, prompt)]
    done = len(sources)
    lowest = dict.fromkeys(found[0], done)
    stack: list[Vertex] = []
    for root in sources:
        path: list[tuple[Vertex, int, Iterator[Vertex]]] = []
        following: Vertex | None = None if root in lowest else root
        while following is not None or path:
            if following is not None:
                lowest[following] = len(stack)
                path.append((following, len(stack), iter(sources[following])))
                stack.append(following)
            vertex, place, others = path[-1]
            following = next((each for each in others if each not in lowest), None)
            if following is None:
                path.pop()
                lowest[vertex] = min([place, *(lowest[each] for each in sources[vertex])])
                if lowest[vertex] == place:
                    found.append(stack[place:])
                    lowest |= dict.fromkeys(stack[place:], done)
                    del stack[place:]
    return found
