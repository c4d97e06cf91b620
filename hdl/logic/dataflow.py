"""A graph of small operations whose LUT levels are known."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from amaranth import Value

from xorweave.common.errors import TooLargeError
from xorweave.design.options import OPTIONS
from xorweave.networks.network import Network
from xorweave.networks.optimiser import optimise

from .cells import Cell, settling_xor_cell, xor_cell

MAX_LUTS = 60_000

Optimiser = Callable[..., Network]


@dataclass(frozen=True)
class Shape:
    """How logic is fitted to LUTs. With `lut` None it is plain expressions of two-input gates.

    With `levels`, the logic is to be pipelined afterwards, and its loops should be no deeper.
    `lut_ram` keeps buffers out of block RAM.
    """

    lut: int | None = OPTIONS["lut"].default
    effort: float = OPTIONS["effort"].default
    max_depth: int | None = None
    levels: int | None = None
    lut_ram: bool = False

    @property
    def fan_in(self) -> int:
        return self.lut or 4


@dataclass(eq=False)
class Node:
    """One step of the graph: an input, a function of some buses, a kept cell, or a table of words.

    Its `action` says which, and is None for an input. It takes `luts` LUTs in `levels` levels, and
    its result is ready at `level`. Without LUTs, `xor_gates` counts its gates in XOR networks, and
    `xor_depth` the most such gates on a path from the graph's inputs to its result.
    """

    name: str
    width: int
    inputs: list["Bus"] = field(default_factory=list)
    action: Callable[..., Value] | Cell | Sequence[int] | None = None
    levels: int = 0
    luts: int = 0
    level: int = 0
    note: str = ""
    xor_gates: int = 0
    xor_depth: int = 0

    def sources(self) -> list["Node"]:
        return [bit.node for bus in self.inputs for bit in bus if bit.node]


class Bit(NamedTuple):
    """One bit of a node, or without a node a constant. Inverting costs nothing until it is used."""

    node: Node | None
    place: int = 0
    inverted: bool = False

    def __invert__(self) -> "Bit":
        return self._replace(inverted=not self.inverted)

    @property
    def level(self) -> int:
        return self.node.level if self.node else 0


Bus = list[Bit]
Word = list[Bus]  # a bus for each symbol

ZERO = Bit(None)
ONE = ~ZERO


def constant(value: int, width: int) -> Bus:
    return [ONE if value >> place & 1 else ZERO for place in range(width)]


def invert(bus: Bus, mask: int) -> Bus:
    """The bus, with the bits that are set in `mask` inverted."""
    return [~bit if mask >> place & 1 else bit for place, bit in enumerate(bus)]


def flatten(word: Iterable[Bus]) -> Bus:
    return [bit for symbol in word for bit in symbol]


def split(bus: Bus, size: int) -> Word:
    return [bus[start : start + size] for start in range(0, len(bus), size)]


class Dataflow:
    """A graph of combinational logic, which `Pipeline` turns into Amaranth.

    Each node is added after those that it reads. The graph is `pipelined` if it may be cut into
    stages. `optimiser` is called as `optimise` is, for each XOR network. Logic that is `deep`
    has many XOR networks in a row.
    """

    def __init__(
        self, shape: Shape, *, pipelined: bool = False, optimiser: Optimiser = optimise
    ) -> None:
        self.shape = shape
        self.pipelined = pipelined
        self.optimiser = optimiser
        self.deep = False
        self.nodes: list[Node] = []
        self.luts = 0
        self._made: dict[object, Bus] = {}

    def input(self, name: str, width: int) -> Bus:
        return self._add(Node(name, width))

    def logic(
        self,
        name: str,
        width: int,
        function: Callable[..., Value],
        *inputs: Bus,
        levels: int = 1,
        note: str = "",
    ) -> Bus:
        """Add a node that `function` computes from a value for each bus.

        Synthesis may merge it with its neighbours.
        """
        node = Node(
            name, width, list(inputs), function, levels=levels, luts=width * levels, note=note
        )
        return self._add(node)

    def cell(self, name: str, cell: Cell, inputs: Bus, note: str = "") -> Bit:
        """Add a kept cell, or without LUTs its plain expression."""
        action = cell if self.shape.lut else cell.function
        return self._add(Node(name, 1, [inputs], action, levels=1, luts=1, note=note))[0]

    def xor_cell(self, inputs: int, *, inverted: bool = False, products: int = 0) -> Cell:
        """The form of `cells.xor_cell` that suits this graph."""
        if self.deep and self.shape.lut and not products:
            return settling_xor_cell(inputs, inverted=inverted)
        return xor_cell(inputs, inverted=inverted, products=products)

    def xor_tree(
        self, name: str, function: Callable[..., Value], leaves: list[tuple[Bit, int]], level: int
    ) -> Bit:
        """Add a tree of two-input XOR gates that ends at `level`.

        Each leaf comes with the number of gates that it passes through.
        """
        gates = len(leaves) - 1
        node = Node(name, 1, [[bit] for bit, _ in leaves], function, xor_gates=gates)
        node.levels = max(0, level - max(bit.level for bit, _ in leaves))
        (result,) = self._add(node)
        # Set only now, as the limit on size was applied to the network's matrix.
        node.luts = -(-gates // (self.shape.fan_in - 1))
        node.xor_depth = max(depth + bit.node.xor_depth for bit, depth in leaves if bit.node)
        return result

    def rom(self, name: str, words: Sequence[int], width: int, address: Bus) -> Bus:
        levels, luts = rom_cost(len(address), width, self.shape.fan_in)
        return self._add(Node(name, width, [address], words, levels=levels, luts=luts))

    def once(self, key: object, make: Callable[[], Bus]) -> Bus:
        """What `make` gave for this key, calling it only the first time."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def _add(self, node: Node) -> Bus:
        sources = node.sources()
        node.level = node.levels + max((source.level for source in sources), default=0)
        node.xor_depth = max((source.xor_depth for source in sources), default=0)
        self.nodes.append(node)
        self.luts += node.luts
        # Plain XORs cost the tools far less than kept cells do, and have always had more room.
        require_room(self.luts if self.shape.lut else self.luts // 4)
        return [Bit(node, place) for place in range(node.width)]


def require_room(luts: int) -> None:
    """Refuse a circuit of more LUTs than the tools can take."""
    if luts > MAX_LUTS:
        raise TooLargeError(f"it would take over {luts - 1:,} LUTs, and the limit is {MAX_LUTS:,}")


def rom_cost(address_bits: int, width: int, fan_in: int) -> tuple[int, int]:
    """Levels and LUTs of a table in logic: a LUT for each few words, and a tree of multiplexers."""
    select_bits = max(0, address_bits - fan_in)
    bits_per_level = 2 if fan_in >= 6 else 1
    leaves = 1 << select_bits
    multiplexer_levels = -(-select_bits // bits_per_level)
    multiplexers = -(-(leaves - 1) // (2**bits_per_level - 1))
    return 1 + multiplexer_levels, width * (leaves + multiplexers)
