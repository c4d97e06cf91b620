"""Any table of one or two inputs, as a gate."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from itertools import product
from operator import and_, or_, xor
from typing import Any, NamedTuple

from amaranth import Const, Value

from .graph import all_ones, variables


class PlainGate(NamedTuple):
    """An AND, OR or XOR. `reads` has each input's place, and whether that is inverted."""

    operator: Callable[[Any, Any], Any]
    reads: tuple[tuple[int, bool], ...]

    def apply(self, inputs: Sequence[Value]) -> Value:
        operands = [~inputs[at] if inverted else inputs[at] for at, inverted in self.reads]
        if not operands:
            return Const(1 if self.operator is and_ else 0, 1)
        return reduce(self.operator, operands)


@cache
def gate_for(count: int, truth: int) -> PlainGate:
    """The gate that has this truth table on `count` inputs."""
    ones, tables = all_ones(count), variables(count)
    if truth in (0, ones):
        return PlainGate(and_ if truth else or_, ())
    for operator, senses in product((and_, or_, xor), product((None, False, True), repeat=count)):
        read = tuple((at, sense) for at, sense in enumerate(senses) if sense is not None)
        operands = [tables[at] ^ ones if inverted else tables[at] for at, inverted in read]
        if operands and reduce(operator, operands) == truth:
            return PlainGate(operator, read)
    raise AssertionError(f"a table of {count} inputs is no gate")
