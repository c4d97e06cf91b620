"""Reed-Solomon errata, which are errors or erasures: their values, once their places are known.

The flagged positions are dealt into a few slots, so that the arithmetic is built for each slot and
not for each position.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from xorweave.algebra.field import Field, Symbols

from ..logic.dataflow import Bus, Dataflow, Word, invert
from ..logic.gates import all_of, one_hot_select
from ..logic.linear import xor_network
from ..logic.products import multiples, multiply, sum_of_products
from ..logic.reciprocal import reciprocal


class Slot(NamedTuple):
    """One flagged position: `here` is high at it alone. An empty slot's `locator` is zero.

    `rows` has the locator's multiples.
    """

    here: Bus
    locator: Bus
    rows: Word


def deal(
    flow: Dataflow, field: Field, flags: Bus, locators: Symbols, count: int, name: str
) -> list[Slot]:
    """The first `count` flagged positions. If there are more, the slots hold nothing of use."""
    # Each bit of the number of earlier flags is the parity of the earlier carries into that bit.
    earlier = np.triu(np.ones((len(flags), len(flags)), np.uint8), 1)
    carries, rank = flags, []
    for place in range((count - 1).bit_length()):
        rank.append(xor_network(flow, earlier, carries, f"{name}_rank{place}"))
        carries = [
            all_of(flow, pair, f"{name}_carry{place}_{at}")
            for at, pair in enumerate(zip(carries, rank[-1], strict=True))
        ]
    slots = []
    for number in range(count):
        label = f"{name}{number}"
        here = [
            all_of(flow, [flag, *invert(bits, ~number)], f"{label}_at_{at}")
            for at, (flag, *bits) in enumerate(zip(flags, *rank, strict=True))
        ]
        locator = _constant_at(flow, field, here, locators, f"{label}_locator")
        slots.append(Slot(here, locator, multiples(flow, field, locator, f"{label}_multiples")))
    return slots


def _constant_at(flow: Dataflow, field: Field, here: Bus, constants: Symbols, name: str) -> Bus:
    """The constant of the one position that is high."""
    return xor_network(flow, field.digits(constants).astype(np.uint8), here, name)


def without(flow: Dataflow, sums: Word, slot: Slot, name: str) -> Word:
    """Power sums, one fewer, to which the slot's position adds nothing.

    They are S[j + 1] + Z·S[j], for its locator Z. Another position's share gains a factor X + Z.
    """
    return [
        sum_of_products(flow, [(sums[j], slot.rows)], f"{name}_{j}", sums[j + 1])
        for j in range(len(sums) - 1)
    ]


def slot_values(
    flow: Dataflow, field: Field, sums: Word, slots: list[Slot], scales: Symbols
) -> Word:
    """The error in each slot, from as many power sums: Forney's formula, in Lagrange's form.

    `scales` has, for each position, its error over its share of the first sum.
    """
    gaps: dict[tuple[int, int], Bus] = {}
    add = np.vstack([np.eye(field.bits, dtype=np.uint8)] * 2)
    for a, b in combinations(range(len(slots)), 2):
        both = slots[a].locator + slots[b].locator
        gaps[a, b] = gaps[b, a] = xor_network(flow, add, both, f"gap{a}_{b}")
    values = []
    for number, value in enumerate(_each_alone(flow, sums, slots, "share")):
        name = f"value{number}"
        if (scales != 1).any():
            scale = _constant_at(flow, field, slots[number].here, scales, f"{name}_scale")
            value = multiply(flow, field, value, scale, f"{name}_scaled")
        if factors := [gap for (own, _), gap in gaps.items() if own == number]:
            below = _product(flow, field, factors, f"{name}_gaps")
            over = reciprocal(flow, field, below, f"{name}_over_gaps")
            value = multiply(flow, field, value, over, name)
        values.append(value)
    return values


def _each_alone(flow: Dataflow, sums: Word, slots: list[Slot], name: str) -> Word:
    """For each slot, the one sum that is left when all the other slots are taken out."""
    if len(slots) == 1:
        return sums
    halves, alone = (slots[: len(slots) // 2], slots[len(slots) // 2 :]), []
    for side, kept in enumerate(halves):
        left = sums
        for step, slot in enumerate(halves[1 - side]):
            left = without(flow, left, slot, f"{name}{side}_step{step}")
        alone += _each_alone(flow, left, kept, f"{name}{side}")
    return alone


def _product(flow: Dataflow, field: Field, factors: Word, name: str) -> Bus:
    left = list(factors)
    while len(left) > 1:
        left = [*left[2:], multiply(flow, field, left[0], left[1], f"{name}{len(left)}")]
    return left[0]


def spread(flow: Dataflow, slots: list[Slot], values: Word, at: int, name: str) -> Bus:
    """The value of the slot that holds this position, or zero."""
    choices = [(slot.here[at], value) for slot, value in zip(slots, values, strict=True)]
    return one_hot_select(flow, choices, f"{name}_{at}")
