"""Wide comparisons in kept cells.

Synthesis cannot see how late a kept cell's output is, so it may give an open comparison behind an
XOR network as many levels as its deepest path elsewhere.
"""

from functools import partial
from itertools import count

from amaranth import Cat, Value

from ..logic.cells import Cell, bits_of, match_cell
from ..logic.dataflow import ONE, Bit, Bus, Dataflow, flatten

_Condition = Bus  # two bits that must be equal, or one that must be high


def all_equal(flow: Dataflow, first: Bus, second: Bus, name: str) -> Bit:
    """Whether two buses are equal. Comparisons with a group of bits in common share its cell."""
    left = [_condition(a, b) for a, b in zip(first, second, strict=True) if a != b]
    fan_in, parts = flow.shape.fan_in, count()
    done: list[_Condition] = []
    while _pins(left + done) > fan_in:
        group: list[_Condition] = []
        while left and _pins([*group, left[0]]) <= fan_in:
            group.append(left.pop(0))
        done.append([_all_hold(flow, group, f"{name}_part{next(parts)}")])
        if not left:
            left, done = done, []
    return _all_hold(flow, left + done, name)


def _condition(a: Bit, b: Bit) -> _Condition:
    if a.node and b.node:
        return [~a, ~b] if a.inverted else [a, b]
    unknown, constant = (a, b) if a.node else (b, a)
    return [unknown if constant == ONE else ~unknown]


def _pins(conditions: list[_Condition]) -> int:
    return sum(map(len, conditions))


def _all_hold(flow: Dataflow, conditions: list[_Condition], name: str) -> Bit:
    pairs = [each for each in conditions if len(each) == 2]
    flags = [each[0] for each in conditions if len(each) == 1]
    if not pairs and len(flags) < 2:
        return flags[0] if flags else ONE
    low = [~flag for flag in flags if flag.inverted]
    inputs = [*flatten(pairs), *(flag for flag in flags if not flag.inverted), *low]
    cell = match_cell(len(flags), len(low))
    if pairs:
        label = f"equal{len(pairs)}_{cell.name}" if flags else f"equal{len(pairs)}"
        cell = Cell(label, len(inputs), partial(_pairs_equal, len(pairs), len(low)))
    return flow.once((cell, *inputs), lambda: [flow.cell(name, cell, inputs)])[0]


def _pairs_equal(pairs: int, low: int, inputs: Value) -> Value:
    """The function of a comparing cell.

    The pairs come first, then the bits that must be high, then the `low` ones.
    """
    bits = bits_of(inputs)
    paired, high = bits[: 2 * pairs], bits[2 * pairs : len(bits) - low]
    equal = Cat(paired[::2]) == Cat(paired[1::2])
    others = [*high, *(~bit for bit in bits[len(bits) - low :])]
    return Cat(equal, *others).all() if others else equal
