"""Values that are a row of equal lanes, lane 0 lowest."""

from collections.abc import Iterable, Sequence

from amaranth import Cat, Module, Mux, Signal, Value

from ..logic.dataflow import Shape
from ..logic.pipeline import concatenate


def lanes_of(value: Value, bits: int) -> list[Value]:
    return [value[start : start + bits] for start in range(0, len(value), bits)]


def joined(lanes: Iterable[Value]) -> Value:
    """Like `Cat`, for more lanes than Amaranth's simulator takes in one."""
    return Cat(concatenate(list(lanes)))


def named(m: Module, value: Value, name: str) -> Value:
    """Amaranth copies an expression wherever it is used, unless it is a signal."""
    signal = Signal(value.shape(), name=name)
    m.d.comb += signal.eq(value)
    return signal


def rotated(m: Module, value: Value, amount: Value, step: int, name: str) -> Value:
    """Down by `amount` times `step` bits. A negative step rotates up."""
    for place, chosen in enumerate(amount):
        turned = value.rotate_right((step << place) % len(value))
        value = named(m, Mux(chosen, turned, value), f"{name}_by{abs(step) << place}")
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
    """As a balanced tree."""
    half = len(terms) // 2
    return xor_of(terms[:half]) ^ xor_of(terms[half:]) if half else terms[0]
