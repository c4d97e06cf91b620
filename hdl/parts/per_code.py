"""Constants and counters that depend on the code of the present word."""

from collections.abc import Sequence

from amaranth import Const, Module, Signal, Value

from .counters import Counter
from .lanes import chosen
from .part import named


def for_code(m: Module, code: Value, values: Sequence[int], name: str) -> Value:
    """`values[code]`, which is a constant if all are equal."""
    if len(set(values)) == 1:
        return Const(int(values[0]))
    shape = Signal(range(min(0, *values), max(values) + 1)).shape()
    return named(m, chosen(code, [Const(int(each), shape) for each in values]), name)


class _CodeCounter(Counter):
    def __init__(self, m: Module, code: Value, lengths: Sequence[int], name: str) -> None:
        super().__init__(max(lengths), name)
        self._reached = self.last
        self._before_last = for_code(m, code, [max(0, x - 2) for x in lengths], f"{name}_limit")
        if 1 in lengths:
            is_single = for_code(m, code, [int(x == 1) for x in lengths], f"{name}_is_single")
            self.last = named(m, self._reached | is_single, f"{name}_ends")

    def count(self, m: Module, step: Value, restart: Value | None = None) -> None:
        wraps = step & self.last
        with m.If(wraps if restart is None else wraps | restart):
            m.d.sync += [self.value.eq(0), self._reached.eq(0)]
        with m.Elif(step):
            reaches = self.value == self._before_last
            m.d.sync += [self.value.eq(self.value + 1), self._reached.eq(reaches)]


def counter_for(m: Module, code: Value, lengths: Sequence[int], name: str) -> Counter:
    """A counter of `lengths[code]`. The code must be steady from its first step to its last."""
    if len(set(lengths)) == 1:
        return Counter(lengths[0], name)
    return _CodeCounter(m, code, lengths, name)


def sweep_for(
    m: Module, code: Value, lengths: Sequence[int], start: Value, name: str
) -> tuple[Counter, Signal]:
    """As a `Sweep` of `lengths[code]`: its counter, and whether it is active."""
    counter, active = counter_for(m, code, lengths, f"{name}_beat"), Signal(name=f"{name}_active")
    m.d.sync += active.eq(start | (active & ~counter.last))
    counter.count(m, active)
    return counter, active
