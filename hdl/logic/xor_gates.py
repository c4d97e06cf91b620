"""A network of two-input gates as plain expressions, for `--lut none`.

The graph still counts levels of four-input LUTs, two gates to each, so that XOR gates and other
logic are cut into stages by one measure.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TypeAlias

from amaranth import Value

from xorweave.networks.network import Network

from .dataflow import Bit, Bus, Dataflow

GATES_PER_LEVEL = 2

Tree: TypeAlias = "int | tuple[Tree, Tree]"  # a signal of the network, or the sum of two trees


def place_gates(
    flow: Dataflow, network: Network, inputs: Bus, labels: Sequence[str], first_level: int
) -> dict[int, Bit]:
    """Add a network to the graph, and give the bits of its inputs and named gates, by number.

    The network's level 0 is the graph's `first_level`. A gate that only one other reads is part of
    that one's expression, unless a register may have to come between them.
    """
    levels = [first_level + -(-level // GATES_PER_LEVEL) for level in network.levels]
    gates = dict(enumerate(network.gates, len(inputs)))
    readers = Counter(signal for gate in network.gates for signal in gate)
    named = {signal for signal, count in readers.items() if count > 1} | set(network.outputs)
    if flow.pipelined:
        named |= {
            each for own, gate in gates.items() for each in gate if levels[each] < levels[own]
        }

    bits = dict(enumerate(inputs))
    trees: dict[int, Tree] = {}
    for (number, (first, second)), label in zip(gates.items(), labels, strict=True):
        tree = trees.pop(first, first), trees.pop(second, second)
        if number not in named:
            trees[number] = tree
            continue
        leaves = list(_leaves(tree))
        operands = [(bits[leaf], depth) for leaf, depth in leaves]
        bits[number] = flow.xor_tree(label, partial(_expression, tree), operands, levels[number])
    return bits


def _leaves(tree: Tree, depth: int = 0) -> Iterator[tuple[int, int]]:
    """From left to right, each signal and the gates between it and the result."""
    if isinstance(tree, int):
        yield tree, depth
    else:
        for branch in tree:
            yield from _leaves(branch, depth + 1)


def _expression(tree: Tree, *operands: Value) -> Value:
    """A tree's sum, given an operand for each of its leaves from left to right."""
    unread = iter(operands)

    def value(part: Tree) -> Value:
        if isinstance(part, int):
            return next(unread)
        left, right = part
        return value(left) ^ value(right)

    return value(tree)
