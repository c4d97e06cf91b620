"""Products of two unknowns in GF(2^m)."""

from collections.abc import Sequence

import numpy as np

from xorweave.algebra.field import Field, Symbols

from .dataflow import ZERO, Bit, Bus, Dataflow, Word, flatten
from .gates import reduce_tree
from .linear import linear_map, xor_network


def multiples(flow: Dataflow, field: Field, symbol: Bus, name: str) -> Word:
    """symbol, symbol·x, symbol·x^2, ...: the linear half of a multiplier, which many can share."""
    return linear_map(flow, field, (1 << np.arange(field.bits))[None], [symbol], name)


def sum_of_products(
    flow: Dataflow, pairs: Sequence[tuple[Bus, Word]], name: str, plus: Bus | None = None
) -> Bus:
    """The sum of some products, and of `plus`.

    Each pair is one factor, and the `multiples` of the other.
    """

    def xor(label: str, bits: Bus, products: int = 0) -> Bit:
        return flow.cell(label, flow.xor_cell(len(bits), products=products), bits)

    per_gate, result = flow.shape.fan_in // 2, []
    for place in range(len(pairs[0][0])):
        terms = [
            [bit, row[place]]
            for factor, rows in pairs
            for bit, row in zip(factor, rows, strict=True)
        ]
        groups = [terms[start : start + per_gate] for start in range(0, len(terms), per_gate)]
        parts = [
            xor(f"{name}_{place}_and{i}", flatten(group), products=len(group))
            for i, group in enumerate(groups)
        ]
        if plus and plus[place] != ZERO:
            parts.append(plus[place])
        result.append(reduce_tree(flow, parts, f"{name}_{place}", xor))
    return result


def multiply(
    flow: Dataflow, field: Field, first: Bus, second: Bus, name: str, plus: Bus | None = None
) -> Bus:
    """first·second + plus. The factor that is ready sooner goes through the linear half."""
    early, late = sorted([first, second], key=lambda bus: max(bit.level for bit in bus))
    rows = multiples(flow, field, early, f"{name}_multiples")
    return sum_of_products(flow, [(late, rows)], name, plus)


def squaring_matrix(field: Field, times: int = 1) -> Symbols:
    """The matrix over GF(2) that squares a symbol so many `times`."""
    logarithms = field.log(1 << np.arange(field.bits)).astype(int)
    return field.digits(field.exp(logarithms << times)).astype(np.uint8)


def square(flow: Dataflow, field: Field, symbol: Bus, name: str, times: int = 1) -> Bus:
    return xor_network(flow, squaring_matrix(field, times), symbol, name)
