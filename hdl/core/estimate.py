"""What synthesis makes of planned logic, counters and memories, without running it.

The rules follow Yosys, for iCE40 with four-input LUTs and for Xilinx 7-series with six. Their
constants were fitted to what `xorweave synth` measures. Cores choose among plans by this count.
Once a core is whole, `hdl.sizing` gives the closer estimates that `generate` prints.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from xorweave.algebra.bits import unpack_rows

from ..logic.dataflow import Bus, Node, Shape
from ..logic.pipeline import Pipeline

_Wire = tuple[Node, int]


def pipeline_luts(pipeline: Pipeline, shape: Shape) -> int:
    """Estimate a pipeline's LUTs.

    A kept cell is one LUT. An open gate, which synthesis may restructure, merges into each open
    reader that has room for it.
    """
    outputs = _wires([bit for bus in pipeline.outputs.values() for bit in bus])
    sources = _sources(pipeline, outputs)
    readers = Counter(wire for inputs in sources.values() for wire in inputs)
    for gate in reversed([wire for wire in sources if _is_open(wire[0])]):
        stage = pipeline.times[gate[0]][0]
        earlier = sorted(sources[gate], key=lambda each: (readers[each], len(sources[each])))
        for node in dict.fromkeys(node for node, _ in earlier):
            if _is_open(node) and pipeline.times[node][0] == stage:
                together: dict[_Wire, None] = {}
                for wire in sources[gate]:
                    together |= sources[wire] if wire[0] is node else {wire: None}
                if len(together) <= shape.fan_in:
                    sources[gate] = together
    left = dict(outputs)
    for wire, inputs in sources.items():
        if wire in left:
            left.update(inputs)
    gates = sum(_luts_per_bit(node) for node, _ in left if node.action and not _is_table(node))
    tables = filter(_is_table, pipeline.nodes)
    return gates + sum(_table_luts(pipeline, table, shape) for table in tables)


def _luts_per_bit(node: Node) -> int:
    """An adder's carries take levels, but few LUTs."""
    return max(1, node.levels if node.width == 1 else min(node.levels, 2))


def _sources(pipeline: Pipeline, outputs: dict[_Wire, None]) -> dict[_Wire, dict[_Wire, None]]:
    """Each bit that the outputs need, the last first, with those that it is made from."""
    wanted = set(outputs)
    sources = {}
    for node in reversed(pipeline.nodes):
        # A table of a few bits reads them all. Other gates on equal buses work bit by bit.
        bitwise = _is_open(node) and not isinstance(node.action, partial)
        for place in range(node.width):
            if (node, place) in wanted:
                parts = [
                    bus[place : place + 1] if bitwise and len(bus) == node.width else bus
                    for bus in node.inputs
                ]
                sources[node, place] = _wires([bit for part in parts for bit in part])
                wanted.update(sources[node, place])
    return sources


def _wires(bus: Bus) -> dict[_Wire, None]:
    return {(bit.node, bit.place): None for bit in bus if bit.node}


def _is_open(node: Node) -> bool:
    """Whether a node is a plain expression of one level, which synthesis may merge with others."""
    return callable(node.action) and node.levels <= 1


def _is_table(node: Node) -> bool:
    return isinstance(node.action, Sequence)


def _table_luts(pipeline: Pipeline, node: Node, shape: Shape) -> int:
    """Estimate a table's LUTs.

    A large table with registers at either end is block RAM. Others cost by what they hold.
    """
    assert isinstance(node.action, Sequence)
    stage = pipeline.times[node][0]
    before = [pipeline.times[source][0] for source in node.sources()]
    after = [pipeline.times[other][0] for other in pipeline.nodes if node in other.sources()]
    registered = max(before, default=stage) < stage or min(after, default=pipeline.stages) > stage
    most_bits_in_luts = 1 << 10 if shape.fan_in == 4 else 1 << 13
    if registered and len(node.action) * node.width > most_bits_in_luts:
        return 0
    last_nonzero = max((at for at, word in enumerate(node.action) if word), default=0)
    words = node.action[: last_nonzero + 1]
    if shape.fan_in == 6 and len(node.action) <= 256:
        return round(1.3 * node.luts * len(words) / len(node.action))
    return table_luts(words, node.width, shape.fan_in)


def table_luts(words: Sequence[int], width: int, fan_in: int) -> int:
    """The LUTs of a large table that is built from logic."""
    scale, power = (0.33, 0.875) if fan_in == 4 else (0.85, 0.73)
    return int(scale * _entropy(words, width) ** power)


def _entropy(words: Sequence[int], width: int) -> float:
    """The information in a table, in bits, with each column taken by itself."""
    ones = unpack_rows(list(words), width).mean(0)
    shares = np.append(ones, 1 - ones)
    shares = shares[shares > 0]
    return float(-len(words) * shares @ np.log2(shares))


def choice_luts(bus: Bus) -> int:
    """The LUTs that let a register load either this bus or another.

    An open gate takes the choice in at no cost.
    """
    return sum(not (bit.node and _is_open(bit.node)) for bit in bus)


def counter_luts(length: int, shape: Shape) -> int:
    """The LUTs of a counter to `length` - 1, with its restart and its flag for the last value."""
    bits = (length - 1).bit_length()
    if not bits:
        return 0
    return bits + 2 + bits // 3 if shape.fan_in == 4 else 3 + bits // 4


def memories_luts(memories: Iterable[tuple[int, int, str | None]], shape: Shape) -> int:
    """The LUTs of several memories, each given as its width, depth and `ram_style`."""
    return sum(memory_luts(width, depth, shape, style=style) for width, depth, style in memories)


def memory_luts(width: int, depth: int, shape: Shape, *, style: str | None) -> int:
    """The LUTs of a memory with a write port and a read port. `style` is its `ram_style`."""
    if style == "block":
        return 0
    if shape.fan_in == 4 and style:
        return 6 * -(-width // 4) * -(-depth // 16)  # on ECP5
    if shape.fan_in == 4:
        # iCE40 has no LUT RAM, so a few bits become flip-flops and a tree of multiplexers.
        in_flip_flops = width * depth <= 64 * -(-width // 16)
        return depth * (3 * width + 5) // 4 if in_flip_flops else 0
    blocks = -(-width // 6) if depth <= 32 else -(-width // 3) * -(-depth // 64)
    return 4 * blocks + (width + 1) * (depth // 128)
