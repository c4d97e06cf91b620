"""Constants that depend on the code of the present word. For one code they add no logic."""

from collections.abc import Sequence

from amaranth import Const, Module, Shape, Value

from .lanes import chosen
from .part import named


def by_code(code: Value, values: Sequence[int]) -> Value:
    """`values[code]`, which is a constant if all are equal."""
    numbers = list(map(int, values))
    if len(set(numbers)) == 1:
        return Const(numbers[0])
    shape = Shape.cast(range(min(0, *numbers), max(numbers) + 1))
    return chosen(code, [Const(each, shape) for each in numbers])


def for_code(m: Module, code: Value, values: Sequence[int], name: str) -> Value:
    """As `by_code`, but what is no constant is a signal with this name."""
    value = by_code(code, values)
    return value if isinstance(value, Const) else named(m, value, name)
