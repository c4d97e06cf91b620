"""Constants that depend on the code of the present word. For one code they add no logic."""

from collections.abc import Sequence

from amaranth import Const, Shape, Value

from .lanes import chosen


def by_code(code: Value, values: Sequence[int]) -> Value:
    """`values[code]`, which is a constant if all are equal."""
    numbers = list(map(int, values))
    if len(set(numbers)) == 1:
        return Const(numbers[0])
    shape = Shape.cast(range(min(0, *numbers), max(numbers) + 1))
    return chosen(code, [Const(each, shape) for each in numbers])
