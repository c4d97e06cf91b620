"""Small non-linear pieces: wide AND and OR, selection, counting, and tables."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import or_

from amaranth import Cat, Const, Mux, Value

from .cells import table_cell
from .dataflow import ONE, ZERO, Bit, Bus, Dataflow, split


def all_of(flow: Dataflow, bits: Sequence[Bit], name: str) -> Bit:
    kept = [bit for bit in dict.fromkeys(bits) if bit != ONE]
    if ZERO in kept:
        return ZERO
    if not kept:
        return ONE
    return reduce_tree(flow, kept, name, lambda label, bus: flow.logic(label, 1, Value.all, bus)[0])


def any_of(flow: Dataflow, bits: Sequence[Bit], name: str) -> Bit:
    kept = [bit for bit in dict.fromkeys(bits) if bit != ZERO]
    if ONE in kept:
        return ONE
    if not kept:
        return ZERO
    return reduce_tree(flow, kept, name, lambda label, bus: flow.logic(label, 1, Value.any, bus)[0])


def none_of(flow: Dataflow, bits: Sequence[Bit], name: str) -> Bit:
    return all_of(flow, [~bit for bit in bits], name)


def equal(flow: Dataflow, first: Bus, second: Bus, name: str) -> Bit:
    if not any(bit.node for bit in second):
        agree = [bit if wanted == ONE else ~bit for bit, wanted in zip(first, second, strict=True)]
        return all_of(flow, agree, name)
    size = flow.shape.fan_in // 2
    pairs = enumerate(zip(split(first, size), split(second, size), strict=True))
    parts = [flow.logic(f"{name}_bits{i}", 1, Value.__eq__, a, b)[0] for i, (a, b) in pairs]
    return all_of(flow, parts, name)


def reduce_tree(flow: Dataflow, bits: Bus, name: str, gate: Callable[[str, Bus], Bit]) -> Bit:
    """Combine the earliest bits first, in the fewest gates."""
    fan_in, left = flow.shape.fan_in, list(bits)
    # The first gate takes as few as leave every later one full.
    take = (len(left) - 2) % (fan_in - 1) + 2
    part = 0
    while len(left) > 1:
        left.sort(key=lambda bit: bit.level)
        label = name if len(left) == take else f"{name}_part{part}"
        left = [*left[take:], gate(label, left[:take])]
        take, part = fan_in, part + 1
    return left[0]


def select(flow: Dataflow, condition: Bit, chosen: Bus, otherwise: Bus, name: str) -> Bus:
    if condition.node is None:
        return chosen if condition == ONE else otherwise
    return flow.logic(name, len(chosen), Mux, [condition], chosen, otherwise)


def only_if(flow: Dataflow, condition: Bit, bus: Bus, name: str) -> Bus:
    """The bus while the condition holds, and otherwise zeros."""
    return select(flow, condition, bus, [ZERO] * len(bus), name)


def one_hot_select(flow: Dataflow, choices: Sequence[tuple[Bit, Bus]], name: str) -> Bus:
    """The OR of the buses whose condition holds."""
    choices = [choice for choice in choices if choice[0] != ZERO] or choices[:1]
    width, per_gate = len(choices[0][1]), flow.shape.fan_in // 2

    def merge(*operands: Value) -> Value:
        terms = [
            flag.replicate(width) & bus
            for flag, bus in zip(operands[::2], operands[1::2], strict=True)
        ]
        return _or(*terms)

    parts: list[Bus] = []
    for start in range(0, len(choices), per_gate):
        operands = [
            bus for flag, each in choices[start : start + per_gate] for bus in ([flag], each)
        ]
        label = name if len(choices) <= per_gate else f"{name}_part{len(parts)}"
        parts.append(flow.logic(label, width, merge, *operands))
    return merge_buses(flow, parts, name)


def merge_buses(flow: Dataflow, buses: Sequence[Bus], name: str) -> Bus:
    """The bitwise OR of the buses."""
    left, fan_in = list(buses), flow.shape.fan_in
    while len(left) > 1:
        label = name if len(left) <= fan_in else f"{name}_merged{len(left)}"
        left = [*left[fan_in:], flow.logic(label, len(left[0]), _or, *left[:fan_in])]
    return left[0]


def _or(*values: Value) -> Value:
    return reduce(or_, values)


def table(
    flow: Dataflow,
    function: Callable[[int], int],
    width: int,
    address: Bus,
    name: str,
    note: str = "",
) -> Bus:
    """Any function of a few bits, given as a Python function of their value."""
    words = [int(function(value)) for value in range(1 << len(address))]
    if len(address) > flow.shape.fan_in:
        return flow.rom(name, words, width, address)
    columns = [
        sum((word >> bit & 1) << index for index, word in enumerate(words)) for bit in range(width)
    ]
    return flow.logic(name, width, partial(_look_up, columns), address, note=note)


def table_in_cells(
    flow: Dataflow, words: Sequence[int], width: int, address: Bus, name: str
) -> Bus:
    """A table as kept cells, for words with no pattern, of which synthesis would make more LUTs.

    Each bit has a LUT for each few words, and a tree of multiplexers.
    """
    fan_in = flow.shape.fan_in
    low, size, result = address[:fan_in], 1 << min(fan_in, len(address)), []
    for place in range(width):
        column = [word >> place & 1 for word in words]
        bits = [
            _table_cell(flow, f"{name}_{place}_from{at}", column[at : at + size], low)
            for at in range(0, len(column), size)
        ]
        for selects in split(address[fan_in:], fan_in // 3):
            ways = 1 << len(selects)
            choice = [value >> (value >> ways) & 1 for value in range(ways << ways)]
            label = f"{name}_{place}_choice"
            bits = [_table_cell(flow, label, choice, each + selects) for each in split(bits, ways)]
        result += bits
    return result


def _table_cell(flow: Dataflow, name: str, values: Sequence[int], inputs: Bus) -> Bit:
    truth = sum(value << at for at, value in enumerate(values))
    return flow.cell(name, table_cell(len(inputs), truth), inputs)


def _look_up(columns: list[int], address: Value) -> Value:
    return Cat(Const(column, 1 << len(address)).bit_select(address, 1) for column in columns)


def count_ones(flow: Dataflow, bits: Sequence[Bit], name: str, width: int | None = None) -> Bus:
    """How many of the bits are set, modulo 2^width."""
    width = width or max(1, len(bits).bit_length())
    # Column i has the bits of weight 2^i. Each is summed until one bit is left of it.
    columns: list[Bus] = [[bit for bit in bits if bit != ZERO], *([] for _ in range(width))]
    fan_in, part = flow.shape.fan_in, 0
    for place, column in enumerate(columns[:width]):
        while len(column) > 1:
            column.sort(key=lambda bit: bit.level)
            group = column[:fan_in]
            del column[:fan_in]
            size = min(len(group).bit_length(), width - place)
            total = table(flow, int.bit_count, size, group, f"{name}_part{part}")
            part += 1
            for offset, bit in enumerate(total):
                columns[place + offset].append(bit)
    return [column[0] if column else ZERO for column in columns[:width]]


def count_exceeds(flow: Dataflow, bits: Sequence[Bit], limit: int, name: str) -> Bit:
    """Whether more than `limit` of the bits are set."""
    if limit >= len(bits):
        return ZERO
    if limit == 0:
        return any_of(flow, bits, name)
    if len(bits) <= flow.shape.fan_in:
        return table(flow, lambda value: value.bit_count() > limit, 1, list(bits), name)[0]
    total = count_ones(flow, bits, f"{name}_count")
    return table(flow, lambda count: count > limit, 1, total, name)[0]
