"""Covers a machine's logic with LUTs: at the least depth, and then with few of them.

A loop counts only its own levels. What comes from outside it can be worked out a clock ahead.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from .graph import TRUE, Gate, all_ones, composed, variables
from .machine import Machine, clusters, gate_feeds

Cut = frozenset[int]

_SHALLOWEST_CUTS = 7
_SMALLEST_CUTS = 3
_MOST_TRIED_CUTS = 120
_UNLIMITED = 1 << 30
_BUFFER = 0b10  # the table that passes its one input on


class Lut(NamedTuple):
    """A truth table on some nodes, none of them inverted."""

    inputs: tuple[int, ...]
    truth: int


def map_to_luts(machine: Machine, fan_in: int) -> dict[int, Lut]:
    """The LUTs by node, each after its inputs. No pin of the machine is left inverted."""
    mapper = _Mapper(machine, fan_in)
    for by_flow in (True, False, False):
        mapper.recover_area(by_flow=by_flow)
    return mapper.luts()


class _Mapper:
    """Maps one machine, by priority cuts.

    A cut of a node is a set of other nodes from which one LUT can make it. By node, `cuts` has
    those worth keeping, `best` the one now chosen, `depth` the level that it gives, and `flow` its
    share of the LUTs behind it. `loop` numbers the loop that a vertex is in, and `uses` counts a
    node's readers among the chosen LUTs and the pins.
    """

    def __init__(self, machine: Machine, fan_in: int) -> None:
        self.machine, self.graph, self.fan_in = machine, machine.graph, fan_in
        gates = self.graph.gates
        sources = gate_feeds(machine)
        groups = enumerate(clusters(sources, machine.prompt), 1)
        self.loop = {x: number for number, group in groups if len(group) > 1 for x in group}
        self.readers = Counter(each for before in sources.values() for each in before)
        self.depth = {x: each.head for each in machine.elements for x in each.results}
        self.flow: dict[int, float] = {}
        self.cuts: dict[int, list[Cut]] = {}
        self.best: dict[int, Cut] = {}
        self.made: dict[tuple[Gate, int | None], int] = {}
        self.uses: Counter[int] = Counter()

        nodes = sorted(x for x in sources if isinstance(x, int) and gates[x].inputs)
        inner = {x >> 1 for node in nodes for x in gates[node].inputs if self._merges(node, x)}
        for node in nodes:
            if node not in inner:
                self._split(node)
        self.least = dict(self.depth)
        self.deadlines = self._deadlines()

    def _merges(self, node: int, literal: int) -> bool:
        """Whether an input is only a part of this AND or XOR."""
        gates = self.graph.gates
        alike = gates[literal >> 1].kind == gates[node].kind != "table"
        return alike and not literal & 1 and self.readers[literal >> 1] == 1

    def _split(self, node: int) -> None:
        """Find a node's cuts.

        An AND or XOR first becomes gates of two inputs, with the latest inputs nearest to its end.
        """
        gate, loop = self.graph.gates[node], self.loop.get(node)
        if gate.kind != "table":
            self.graph.scope = self.graph.scopes[node]
            literals, waiting = [], list(gate.inputs)
            while waiting:
                literal = waiting.pop()
                if self._merges(node, literal):
                    waiting += self.graph.gates[literal >> 1].inputs
                else:
                    literals.append(literal)
            outside = [x for x in literals if loop and self.loop.get(x >> 1) != loop]
            if outside:
                literals = [x for x in literals if x not in outside]
                literals.append(self._joined(gate, self._paired(gate, outside, None), None))
            gate = gate._replace(inputs=self._paired(gate, literals, loop))
            self.graph.gates[node] = gate
        self._enumerate(node)

    def _paired(self, like: Gate, literals: list[int], loop: int | None) -> tuple[int, ...]:
        """No more than two literals that stand for these. Each LUT is filled before the next."""

        def lateness(literal: int) -> tuple[int, int, int]:
            node = literal >> 1
            return self._level([node], loop), len(self.best.get(node, ())), literal

        while len(literals) > 2:
            first, second, *literals = sorted(literals, key=lateness)
            joined = self._joined(like, (first, second), loop)
            while len(literals) > 1 and lateness(literals[0])[0] < self.depth[joined >> 1]:
                more = self._joined(like, (joined, literals[0]), loop)
                if self.depth[more >> 1] > self.depth[joined >> 1]:
                    break
                joined, literals = more, literals[1:]
            literals.append(joined)
        return tuple(literals)

    def _joined(self, like: Gate, literals: tuple[int, ...], loop: int | None) -> int:
        """A gate of the same kind as `like` on these literals, with its cuts found."""
        if len(literals) == 1:
            return literals[0]
        gate = like._replace(inputs=tuple(sorted(literals)))
        key = gate, loop
        if key not in self.made:
            self.made[key] = literal = self.graph.add(gate)
            if loop:
                self.loop[literal >> 1] = loop
            self._enumerate(literal >> 1)
        return self.made[key]

    def _level(self, nodes: Iterable[int], loop: int | None) -> int:
        """When the latest of them arrives, as a node of this loop sees it."""
        depth, loops = self.depth, self.loop
        return max([depth.get(x, 0) if not loop or loops.get(x) == loop else 0 for x in nodes])

    def _flow(self, cut: Cut) -> float:
        """The LUTs behind a cut, each shared out among its readers."""
        return 1 + sum([self.flow.get(leaf, 0) for leaf in sorted(cut)])

    def _enumerate(self, node: int) -> None:
        """Find a node's cuts from those of its inputs. Keep the shallowest and the smallest."""
        inputs = sorted({literal >> 1 for literal in self.graph.gates[node].inputs})
        tried = {frozenset(inputs): None}
        for each in inputs:
            room = self.fan_in
            if each != inputs[-1] and len(inputs) > 2:
                room += 1  # a later input's cut may still narrow it
            for cut in list(tried)[:_MOST_TRIED_CUTS]:
                rest = cut - {each}
                for below in self.cuts.get(each, ()):
                    if len(wider := rest | below) <= room:
                        tried[wider] = None
        loop = self.loop.get(node)
        ranked = [
            (self._level(cut, loop), len(cut), self._flow(cut), order, cut)
            for order, cut in enumerate(tried)
            if len(cut) <= self.fan_in
        ]
        ranked.sort()
        flows = {cut: flow for _, _, flow, _, cut in ranked}
        shallowest = list(flows)[:_SHALLOWEST_CUTS]
        smallest = sorted(flows, key=flows.__getitem__)[:_SMALLEST_CUTS]
        self.cuts[node] = list(dict.fromkeys(shallowest + smallest))
        self._choose(node, shallowest[0])

    def _choose(self, node: int, cut: Cut) -> None:
        self.best[node] = cut
        self.depth[node] = 1 + self._level(cut, self.loop.get(node))
        self.flow[node] = self._flow(cut) / max(1, self.uses[node] or self.readers[node])

    def _deadlines(self) -> list[tuple[int, int]]:
        """Each pin's node, and the latest level that it may have.

        It may be as late as the latest of its loop, or of its element.
        """
        ends: dict[object, list[tuple[int, int]]] = {}
        for element in self.machine.elements:
            for name, pin in element.pins.items():
                for node in (literal >> 1 for literal in pin if literal >> 1 in self.best):
                    loop = self.loop.get(element)
                    group = loop if loop and self.loop.get(node) == loop else (element, name)
                    ends.setdefault(group, []).append((node, element.tails.get(name, 0)))
        deadlines = []
        for pins in ends.values():
            latest = max(self.depth[node] + tail for node, tail in pins)
            deadlines += [(node, latest - tail) for node, tail in pins]
        return deadlines

    def _cover(self) -> dict[int, int]:
        """The nodes that are now LUTs, each with its latest level. Counts their `uses`."""
        due: dict[int, int] = {}
        self.uses = Counter(node for node, _ in self.deadlines)
        for node, level in self.deadlines:
            due[node] = min(level, due.get(node, _UNLIMITED))
        for node in reversed(self.best):
            if node not in due:
                continue
            loop = self.loop.get(node)
            for leaf in self.best[node]:
                if leaf in self.best:
                    enters = loop and self.loop.get(leaf) != loop
                    level = max(self.least[leaf], self.depth[leaf]) if enters else due[node] - 1
                    due[leaf] = min(level, due.get(leaf, _UNLIMITED))
                    self.uses[leaf] += 1
        return due

    def recover_area(self, *, by_flow: bool) -> None:
        """Give each node the cheapest cut that keeps it in time.

        The cost is the cut's flow if `by_flow`, and otherwise the LUTs that it really adds.
        """
        due = self._cover()
        for node, cuts in self.cuts.items():
            cut = self.best[node]
            if len(cuts) > 1:
                loop, latest = self.loop.get(node), due.get(node, _UNLIMITED)
                timely = [each for each in cuts if self._level(each, loop) < latest] or [cut]
                if self.uses[node] and not by_flow:
                    self._use(cut, -1)
                    cut = min(timely, key=self._added_luts)
                    self._use(cut, 1)
                elif node in due or by_flow:
                    cut = min(timely, key=self._flow)
                else:
                    cut = min(timely, key=lambda each: (self._level(each, loop), self._flow(each)))
            self._choose(node, cut)

    def _added_luts(self, cut: Cut) -> int:
        self._use(cut, 1)
        return self._use(cut, -1)

    def _use(self, cut: Cut, change: int) -> int:
        """Adds or takes away one use of each leaf. Gives how many LUTs come or go."""
        count, waiting = 0, list(cut)
        turning_point = 1 if change > 0 else 0  # the uses of a LUT that has just come, or gone
        while waiting:
            node = waiting.pop()
            if node in self.best:
                self.uses[node] += change
                if self.uses[node] == turning_point:
                    count += 1
                    waiting += self.best[node]
        return count

    def luts(self) -> dict[int, Lut]:
        """The chosen LUTs. Each pin that is inverted is moved to a LUT that gives the inverse."""
        graph, cover = self.graph, self._cover()
        pins = [pin for each in self.machine.elements for pin in each.pins.values()]
        wanted = {literal for pin in pins for literal in pin}
        # A LUT that pins want only inverted gives that, and the LUTs that read it make up for it.
        flipped = {node for node in cover if 2 * node + 1 in wanted and 2 * node not in wanted}
        luts = {node: self._lut(node, flipped) for node in self.best if node in cover}
        for node in flipped:
            self._name_inverse(node, of=node)
        inverses = {2 * node + 1: 2 * node for node in flipped}
        for literal in sorted(wanted):
            if literal & 1 and literal != TRUE and literal not in inverses:
                node = literal >> 1
                inputs, truth = luts.get(node, Lut((node,), _BUFFER))
                graph.scope = graph.scopes[node]
                inverses[literal] = graph.source()
                inverse = inverses[literal] >> 1
                luts[inverse] = Lut(inputs, truth ^ all_ones(len(inputs)))
                self._name_inverse(inverse, of=node)
        for pin in pins:
            pin[:] = [inverses.get(literal, literal) for literal in pin]
        return luts

    def _name_inverse(self, node: int, *, of: int) -> None:
        if of in self.graph.names:
            name, inverted = self.graph.names[of]
            self.graph.names[node] = name, not inverted

    def _lut(self, node: int, flipped: set[int]) -> Lut:
        """The LUT of a node's best cut, where each node in `flipped` holds its inverse."""
        inputs = tuple(sorted(self.best[node]))
        ones = all_ones(len(inputs))
        pairs = zip(inputs, variables(len(inputs)), strict=True)
        tables = {leaf: table ^ ones if leaf in flipped else table for leaf, table in pairs}

        def truth_of(literal: int) -> int:
            inner = literal >> 1
            if inner not in tables:
                gate = self.graph.gates[inner]
                tables[inner] = composed(gate.table(), list(map(truth_of, gate.inputs)), ones)
            return tables[inner] ^ ones if literal & 1 else tables[inner]

        return Lut(inputs, truth_of(2 * node + 1 if node in flipped else 2 * node))
