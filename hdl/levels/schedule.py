"""Gives each LUT and element a stage. A wire gets a register for each stage that it crosses."""

from collections.abc import Mapping
from typing import NamedTuple

from .machine import Element, Machine, Vertex, behind, clusters, feeds
from .mapping import Lut
from .memories import spare_clocks


class Obstacle(NamedTuple):
    """The deepest path that no register can cut: its `levels`, and the element where it ends.

    It is `prompt` if the outputs that cannot be delayed need it, and `looped` if it is a loop.
    """

    levels: int
    end: Element
    prompt: bool
    looped: bool


class _Cluster(NamedTuple):
    """LUTs and elements that must share a stage. `outside` has the nodes that feed them."""

    luts: list[int]
    elements: list[Element]
    outside: list[int]


def _clusters_of(
    machine: Machine, luts: Mapping[int, Lut], sources: dict[Vertex, list[Vertex]]
) -> list[_Cluster]:
    """The clusters that hold anything, each after those that feed it."""
    order = {node: place for place, node in enumerate(luts)}
    found = []
    for group in clusters(sources, machine.prompt):
        nodes = [vertex for vertex in group if isinstance(vertex, int) and vertex in luts]
        nodes.sort(key=order.__getitem__)
        elements = [vertex for vertex in group if isinstance(vertex, Element)]
        if nodes or elements:
            members = set(group)
            readers: list[Vertex] = [*nodes, *elements]
            read = (source for reader in readers for source in sources[reader])
            outside = [node for node in read if isinstance(node, int) and node not in members]
            found.append(_Cluster(nodes, elements, outside))
    return found


class Schedule:
    """The stage of each LUT and element of a machine.

    Only `obstacle` is known from the start. Once the schedule has been `cut`, `stage` has the
    stages, `level` each node's depth within its stage, and `read` the last stage in which each node
    is read.
    """

    def __init__(self, machine: Machine, luts: Mapping[int, Lut]) -> None:
        self.machine = machine
        sources = feeds(machine, lambda node: luts[node].inputs if node in luts else ())
        self.luts = luts = {node: lut for node, lut in luts.items() if node in sources}
        self._clusters = _clusters_of(machine, luts, sources)
        self.elements = [each for cluster in self._clusters for each in cluster.elements]
        self.stage: dict[Vertex, int] = {}
        self.level: dict[int, int] = {}
        self._least = [self._depth(cluster, {})[0] for cluster in self._clusters]
        loops = [at for at, cluster in enumerate(self._clusters) if cluster.elements]
        worst = max(loops, key=self._least.__getitem__)
        levels, end = self._depth(self._clusters[worst], {})
        assert end is not None
        after = behind(sources, end)
        looped = any(node in after for node in end.results)
        self.obstacle = Obstacle(levels, end, prompt=worst == 0, looped=looped)

    @property
    def stages(self) -> int:
        return self.stage[self.machine.later]

    def cut(self, limit: int) -> None:
        """Cut it into as few stages as keep to `limit` levels, and make those shallowest."""
        self._place(limit)
        fewest = self.stages
        for period in reversed(range(1, min(limit, self.depth))):
            self._place(period)
            if self.stages > fewest:
                self._place(period + 1)
                break
        reads = [(x, self.stage[node]) for node, lut in self.luts.items() for x in lut.inputs]
        reads += [(x, self.stage[each]) for each in self.elements for x in each.inputs()]
        self.read = dict(sorted(reads))
        delays = sum(stage - self.stage.get(node, 0) for node, stage in self.read.items())
        self.flip_flops = delays + sum(len(x.results) for x in self.elements if x.memory is None)

    def _place(self, period: int) -> None:
        """Place each cluster as early as it fits in stages of `period` levels.

        No write comes earlier than its memory can wait for the read.
        """
        floors = {each: 1 for each in self.elements if each.kind == "register" and each.awake}
        while True:
            self.stage, self.level = {}, {}
            self._depths: dict[int, int] = {}
            for cluster, least in zip(self._clusters, self._least, strict=True):
                self._place_cluster(cluster, max(period, least), period, floors)
            early = {
                writer: self.stage[reader] - spare
                for reader in self.elements
                if reader.kind == "read" and (spare := spare_clocks(reader.array))
                for writer in self.machine.writers(reader)
                if self.stage[writer] < self.stage[reader] - spare
            }
            if not early:
                return
            floors |= early

    def _place_cluster(
        self, cluster: _Cluster, limit: int, period: int, floors: Mapping[Element, int]
    ) -> None:
        """Place one cluster, which may be `limit` deep. `floors` are elements' earliest stages."""
        stages = [self.stage.get(node, 0) for node in cluster.outside]
        for element in cluster.elements:
            stages.append(floors.get(element, 0))
            if element.kind == "read":
                stages += [self.stage.get(x, 0) for x in self.machine.writers(element)]
        stage = max(stages, default=0)
        levels = {x: self.level.get(x, 0) for x in cluster.outside if self.stage.get(x) == stage}
        depth, _ = self._depth(cluster, levels)
        if depth > limit:
            stage, levels = stage + 1, {}
            depth, _ = self._depth(cluster, levels)
        self._depths[stage] = max(depth, self._depths.get(stage, 0))
        for node in cluster.luts:
            self.stage[node], self.level[node] = stage, levels[node]
        for element in cluster.elements:
            self.stage[element] = stage
            self.stage |= dict.fromkeys(element.sources(), stage)
            if element.memory is not None:
                # Block RAM is so slow to answer that a register had best follow at once.
                self.level |= dict.fromkeys(element.results, period)
                if element.kind == "table":  # its read now takes a clock
                    self.stage |= dict.fromkeys(element.results, stage + 1)

    def _depth(self, cluster: _Cluster, levels: dict[int, int]) -> tuple[int, Element | None]:
        """A cluster's depth, and the element at which its deepest path ends.

        `levels` has those of the nodes that feed it. The cluster's own are added to it.
        """
        for element in cluster.elements:
            levels |= dict.fromkeys(element.results, element.head)
        for node in cluster.luts:
            levels[node] = 1 + max([levels.get(x, 0) for x in self.luts[node].inputs])
        ends = [
            (levels.get(literal >> 1, 0) + element.tails.get(name, 0), element)
            for element in cluster.elements
            for name, pin in element.pins.items()
            for literal in pin
        ]
        depth, end = max(ends, key=lambda each: each[0], default=(0, None))
        depth = max([depth, *(levels[node] for node in cluster.luts)])
        return depth, end or next(iter(cluster.elements), None)

    @property
    def depth(self) -> int:
        return max(self._depths.values())

    def stage_depths(self) -> list[int]:
        return [self._depths.get(stage, 0) for stage in range(self.stages + 1)]
