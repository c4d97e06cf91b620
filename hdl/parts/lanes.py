"""Helpers for a beat that is a row of equal lanes, with lane 0 lowest.

Those that take a `Value` write Amaranth directly. Those that take a `Dataflow` add to its graph.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from amaranth import Cat, Module, Mux, Value

from xorweave.codes.wire import MsbFirst

from ..core.component import in_port_order
from ..logic.dataflow import ZERO, Bus, Dataflow, Shape, Word, flatten, split
from ..logic.gates import only_if, select
from ..logic.linear import xor_network
from ..logic.pipeline import concatenate
from .part import named


def lanes_of(value: Value, bits: int) -> list[Value]:
    """Cut a value into lanes of `bits` each."""
    return [value[start : start + bits] for start in range(0, len(value), bits)]


def joined(lanes: Iterable[Value]) -> Value:
    """Concatenate lanes. Unlike `Cat`, it takes more than Amaranth's simulator does in one."""
    return Cat(concatenate(list(lanes)))


def chosen(index: Value, values: Sequence[Value]) -> Value:
    """The value at `index`, by a tree of multiplexers. The index must be in range."""
    if len(values) == 1:
        return values[0]
    top = (len(values) - 1).bit_length() - 1
    return Mux(index[top], chosen(index, values[1 << top :]), chosen(index, values[: 1 << top]))


def rotated(m: Module, value: Value, amount: Value, step: int, name: str) -> Value:
    """The value rotated down by `amount` times `step` bits. A negative step rotates up."""
    for place, turns in enumerate(amount):
        turned = value.rotate_right((step << place) % len(value))
        value = named(m, Mux(turns, turned, value), f"{name}_by{abs(step) << place}")
    return value


def shifter_levels(choices: int, shape: Shape) -> int:
    """LUTs in a row that choose among so many shifts of a bit."""
    bits = (choices - 1).bit_length()
    return bits if shape.fan_in == 4 else -(-bits // 2)


def rotated_blocks(value: Value, size: int, places: int) -> Value:
    """Each block of `size` bits, rotated up."""
    if places % size == 0:
        return value
    return joined(block.rotate_left(places % size) for block in lanes_of(value, size))


def xor_of(terms: Sequence[Value]) -> Value:
    """The XOR of the terms, as a balanced tree."""
    half = len(terms) // 2
    return xor_of(terms[:half]) ^ xor_of(terms[half:]) if half else terms[0]


def gated(flow: Dataflow, conditions: Bus, lanes: Word, name: str) -> Word:
    """Each lane where its condition holds, and zero elsewhere. Neighbours share a statement."""
    result: Word = []
    while len(result) < len(lanes):
        start = stop = len(result)
        while stop < len(lanes) and conditions[stop] == conditions[start]:
            stop += 1
        run = only_if(flow, conditions[start], flatten(lanes[start:stop]), name)
        result += split(run, len(lanes[0]))
    return result


def empty_count(flow: Dataflow, live: Bus) -> Bus:
    """The number of lanes after the first that are empty.

    `live` has no holes, so each bit of the number is an XOR of flags.
    """
    count = len(live)
    if count == 1:
        return []
    # Emptying a lane brings the count to `reached`, and toggles each bit whose weight divides that.
    reached = count - np.arange(count)
    weights = 1 << np.arange((count - 1).bit_length())
    toggles = reached[:, None] % weights == 0
    toggles[0] = False
    return xor_network(flow, toggles.astype(np.uint8), [~flag for flag in live], "empty_sum")


def moved_later(flow: Dataflow, word: Word, places: Bus, name: str) -> Word:
    """The word with its symbols moved `places` lanes later. Zeros enter at the start."""
    bits = len(word[0])
    value = flatten(word)
    for power, flag in enumerate(places):
        moved = ([ZERO] * (bits << power) + value)[: len(value)]
        value = select(flow, flag, moved, value, f"{name}{1 << power}")
    return split(value, bits)


def moved_earlier(flow: Dataflow, word: Word, places: Bus, name: str) -> Word:
    """The word with its symbols moved `places` lanes earlier. Zeros enter at the end."""
    return moved_later(flow, word[::-1], places, name)[::-1]


def last_beat_lanes(length: int, width: int, msb_first: MsbFirst) -> list[bool]:
    """Which lanes of a port are in use on the last beat of a frame of `length` symbols."""
    used = [lane <= (length - 1) % width for lane in range(width)]
    return in_port_order(used, msb_first)
