"""Solves for the parity of a quasi-cyclic code, one block at a time."""

from itertools import accumulate
from operator import xor
from typing import NamedTuple

from amaranth import Module, Value

from xorweave.algebra.quasi_cyclic import Circulant, QuasiCyclic

from ..parts.lanes import joined, lanes_of, xor_of
from ..parts.part import named

_MOST_ROUNDS = 16  # each lengthens the path through the logic


class SolvedBlock(NamedTuple):
    """How one block of parity is solved for.

    The sum of these `layers` meets the `known` blocks of parity and one more, which is thus
    `found`.
    """

    layers: range
    known: list[Circulant]
    found: Circulant


def substitution(blocks: QuasiCyclic, dimension: int) -> list[SolvedBlock] | None:
    """The blocks in solving order, if the parity part of H is triangular or dual-diagonal.

    A dual diagonal cancels in the sum of its layers, which leaves the first block of parity alone.
    """
    if blocks.size == 1 or dimension % blocks.size:
        return None
    start = dimension // blocks.size
    rows = [{(at - start, shift) for at, shift in layer if at >= start} for layer in blocks.layers]
    singles = [(range(index, index + 1), row) for index, row in enumerate(rows)]
    sums = [(range(index + 1), row) for index, row in enumerate(accumulate(rows, xor))]
    steps: dict[int, SolvedBlock] = {}
    for _ in range(_MOST_ROUNDS):
        steps |= _solvable(singles, set(steps)) or _solvable(sums, set(steps))
        if len(steps) == blocks.columns - start:
            return list(steps.values())
    return None


def _solvable(
    equations: list[tuple[range, set[Circulant]]], known: set[int]
) -> dict[int, SolvedBlock]:
    steps: dict[int, SolvedBlock] = {}
    for layers, circulants in equations:
        unknown = [(column, shift) for column, shift in circulants if column not in known]
        if len(unknown) == 1:
            step = SolvedBlock(layers, sorted(circulants - set(unknown)), unknown[0])
            column, _ = step.found
            steps.setdefault(column, step)
    return steps


def solved(m: Module, steps: list[SolvedBlock], sums: Value, size: int) -> Value:
    """The parity, from what the message adds to each check."""
    layers = lanes_of(sums, size)
    parity: dict[int, Value] = {}
    for step in steps:
        terms = [layers[index] for index in step.layers]
        terms += [parity[column].rotate_right(shift) for column, shift in step.known]
        column, shift = step.found
        total = named(m, xor_of(terms), f"block{column}")
        parity[column] = total.rotate_left(shift)
    return joined(parity[column] for column in sorted(parity))
