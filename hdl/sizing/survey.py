"""Counts what a core's size and speed on one family follow from. Nothing here is fitted."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from math import ceil, log2
from operator import add
from typing import NamedTuple

from ..core.component import Core
from ..levels.graph import FALSE
from ..levels.machine import Element
from .families import LUT_INPUTS, families_with, has_lut_ram, storage_for, table_luts
from .netlist import CarryChain, KeptCell, MappedNetlist

_SHORTEST_SHIFT_LUT, _LONGEST_SHIFT_LUT = 3, 32  # flip-flops in a row, on xc7


class Path(NamedTuple):
    """A path between registers.

    Of its `levels`, so many are `kept` cells, as in an XOR network. A carry chain is one level, and
    `carries` counts the places along those. `fan_out` sums the log2 of each wire's readers.
    """

    levels: int = 0
    kept: int = 0
    carries: int = 0
    fan_out: float = 0

    def then(self, step: "Path") -> "Path":
        return Path(*map(add, self, step))

    def length(self) -> float:
        """Its delay in levels, roughly. This only picks the paths that the fit is applied to."""
        return self.levels + self.kept / 4 + self.carries / 12 + self.fan_out / 4


_DIRECT = Path()


class Survey(NamedTuple):
    """The structure of a core on one family.

    `certain` counts the LUTs that synthesis has no say in: kept cells and LUT RAM. `open` counts
    what it builds the others from, by kind. `logic_path` is the longest path from a flip-flop or a
    port, and `ram_path` the longest from a block RAM, if there is one. `sharing` is the share of
    the kept cells that have several readers.
    """

    certain: int
    open: dict[str, float]
    ffs: int
    brams: int
    levels: int
    logic_path: Path
    ram_path: Path | None
    sharing: float


def survey(core: Core, family: str) -> Survey:
    return _Surveyor(MappedNetlist(core, LUT_INPUTS[family]), family).result()


def surveys(core: Core) -> dict[str, Survey]:
    """A survey for each family that the core was shaped for. With `lut` None there is none."""
    if not core.shape.lut:
        return {}
    families = families_with(core.shape.lut)
    if core.instance.options.get("lut_ram"):
        families = list(filter(has_lut_ram, families))
    netlist = MappedNetlist(core, core.shape.lut)
    return {family: _Surveyor(netlist, family).result() for family in families}


class _Surveyor:
    """Goes through a netlist's elements.

    `steps` has each node that follows others with no clock: those others, and the way from them.
    `from_ram` has the nodes that a block RAM drives, and `ends` those at which a path stops.
    """

    def __init__(self, netlist: MappedNetlist, family: str) -> None:
        self.netlist, self.family, self.fan_in = netlist, family, LUT_INPUTS[family]
        self.certain = self.brams = 0
        self.ffs = sum(len(register.results) for register in netlist.registers)
        self.open: dict[str, float] = dict.fromkeys(["logic", "carries", "choices", "tables"], 0)
        self.open["logic"] = len(netlist.luts)
        self.steps = {node: (inputs, Path(1)) for node, inputs in netlist.luts.items()}
        self.from_ram: dict[int, Path] = {}
        self.ends: list[tuple[int, Path]] = []
        self.written = {each.memory for each in netlist.elements if each.kind == "write"}
        for element in netlist.elements:
            if isinstance(element, KeptCell):
                self.certain += 1
                self._through(element, Path(1, kept=1))
            elif isinstance(element, CarryChain):
                self._chain(element)
            elif element.kind in ("read", "table"):
                self._memory(element)
            else:
                self._end_at(element)
        if family == "xc7":
            lines = (x for x in netlist.delay_lines() if x >= _SHORTEST_SHIFT_LUT)
            self.open["delay_lines"] = sum(-(-x // _LONGEST_SHIFT_LUT) for x in lines)

    def _through(self, element: Element, step: Path) -> None:
        self.steps |= dict.fromkeys(element.results, (tuple(element.inputs()), step))

    def _end_at(self, element: Element, tail: Path = _DIRECT) -> None:
        self.ends += [(node, tail) for node in element.inputs()]

    def _chain(self, chain: CarryChain) -> None:
        """Each place takes a LUT. But on xc7 a constant needs none, nor on ice40 a bare carry."""
        places = chain.bits if self.family == "xc7" else chain.length
        if len(chain.results) > 1:
            used = (at for at, node in enumerate(chain.results, 1) if self.netlist.loads[node])
            places = min(places, max(used, default=0))
        elif self.family == "ice40":
            places = 0
        self.open["carries"] += places
        self._through(chain, Path(1, carries=chain.length))

    def _memory(self, port: Element) -> None:
        memory, written = port.array, port.array in self.written
        storage = storage_for(memory, self.family, written=written)
        varying = [at for at, bit in enumerate(port.pins["address"], 1) if bit != FALSE]
        storage = storage.read_below(1 << max(varying, default=0))
        results: list[int] | None = port.results
        if port.kind == "table":
            # Block RAM needs a clock, so it must take over the flip-flops after the table.
            results = self.netlist.registered(port.results)
        if results is None or (storage.style == "logic" and not written):
            luts = table_luts(memory, self.fan_in)
            self.open["tables"] += luts
            # Its address goes to every LUT of the first level, which is about half of them.
            first = Path(1, fan_out=log2(1 + luts / 2))
            way = first.then(self._choice_among(-(-memory.depth >> self.fan_in)))
        else:
            self.certain += storage.luts
            self.brams += storage.blocks
            self.open["choices"] += (storage.banks - 1) * (memory.width + written)
            way = self._choice_among(storage.banks)
            if storage.style == "block":
                self.from_ram |= dict.fromkeys(results, way)
                if self.family == "ice40" and storage.banks == 1:
                    # Its RAM's output has no initial value, so a gate gives each bit one.
                    self.open["logic"] += len(self.netlist.pinned.intersection(results))
                self._end_at(port)
                return
            self.ffs += memory.width * (1 + memory.depth * (storage.style == "logic"))
            way = way.then(Path(1))
        if port.kind == "table":
            self._through(port, way)
        else:
            self._end_at(port, way)

    def _choice_among(self, count: int) -> Path:
        """A tree of multiplexers. A LUT4 chooses between two, and a LUT6 among four."""
        return Path(ceil(log2(count) / (self.fan_in // 2 - 1)))

    def result(self) -> Survey:
        graph = {node: inputs for node, (inputs, _) in self.steps.items()}
        order = [x for x in TopologicalSorter(graph).static_order() if x in self.steps]
        sources = self.netlist.loads.keys() - self.steps.keys() - self.from_ram.keys()
        logic = list(self._paths(dict.fromkeys(sources, _DIRECT), order))
        ram = list(self._paths(self.from_ram, order))
        cells = [each for each in self.netlist.elements if isinstance(each, KeptCell)]
        shared = sum(self.netlist.loads[cell.results[0]] > 1 for cell in cells)
        return Survey(
            certain=self.certain,
            open=self.open,
            ffs=self.ffs,
            brams=self.brams,
            levels=max((path.levels for path in logic + ram), default=0),
            logic_path=max(logic, key=Path.length, default=_DIRECT),
            ram_path=max(ram, key=Path.length, default=None),
            sharing=shared / max(1, len(cells)),
        )

    def _paths(self, starts: dict[int, Path], order: list[int]) -> Iterator[Path]:
        """The longest path from any of these nodes to each end that they reach."""
        found = {node: path.then(self._wire(node)) for node, path in starts.items()}
        for node in order:
            inputs, step = self.steps[node]
            if earlier := [found[each] for each in inputs if each in found]:
                found[node] = max(earlier, key=Path.length).then(step).then(self._wire(node))
        return (found[node].then(tail) for node, tail in self.ends if node in found)

    def _wire(self, node: int) -> Path:
        return Path(fan_out=log2(self.netlist.loads[node] or 1))
