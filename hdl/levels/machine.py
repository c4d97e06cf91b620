"""A clocked circuit as logic between elements: its registers, memory ports and outputs."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from ..internals.primitives import MemoryArray, Scope
from .graph import TRUE, Graph
from .memories import spare_clocks

ElementKind = Literal["register", "write", "read", "table", "ports"]


@dataclass(eq=False)
class Element:
    """Something at which logic ends: a register, a memory's port, or a group of outputs.

    It takes the literals in `pins`, and drives the nodes in `results`. These are its kinds:

    - A "register" has the pins "data", "enable" and "clear". A clear needs no enable, and gives
      zeros. If the register `resets`, so does the reset.
    - A "write" or a "read" is a clocked port of its `memory`.
    - A "table" is a port that is read with no clock, until the pipeline gives it one.
    - "ports" has a pin for each of some outputs.

    Synthesis may add LUTs of its own: `tails` behind each pin, and `head` before the results.

    `running` and `awake` are source nodes, or 0 if it has none. Once the element has a stage, the
    first is wired to the pipeline's control, and the second goes high when that stage has come
    out of reset.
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
        """The nodes on its pins, other than the constant."""
        return (literal >> 1 for pin in self.pins.values() for literal in pin if literal > TRUE)

    def sources(self) -> list[int]:
        """The nodes that are there only once this element has its stage."""
        return [node for node in (*self.results, self.running, self.awake) if node]


@dataclass
class Machine:
    """A circuit as a graph of gates, and the elements that the graph lies between.

    `inputs` has the nodes of each input. Among the elements, `prompt` has the outputs that cannot
    be delayed, and `later` the others.
    """

    graph: Graph
    fan_in: int
    inputs: dict[str, list[int]]
    elements: list[Element]
    prompt: Element
    later: Element

    def writers(self, reader: Element) -> list[Element]:
        """The ports that write the memory of `reader`."""
        return [port for port in self.ports_of(reader.array) if port.kind == "write"]

    def ports_of(self, memory: MemoryArray) -> list[Element]:
        return [element for element in self.elements if element.memory is memory]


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
                before += machine.ports_of(vertex.array)
        found[vertex] = before
        waiting += before
    return found


def gate_feeds(machine: Machine) -> dict[Vertex, list[Vertex]]:
    """`feeds`, for a machine that is not yet mapped to LUTs."""
    gates = machine.graph.gates
    return feeds(machine, lambda node: (literal >> 1 for literal in gates[node].inputs))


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
    # `lowest` has the lowest place on the stack that each vertex reaches, or `done`.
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
