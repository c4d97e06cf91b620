"""Combinational logic as a graph of one-bit gates.

A literal is twice a node's number, plus one if it is inverted. Node 0 is the constant zero.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Literal, NamedTuple

from ..internals.primitives import Scope

FALSE, TRUE = 0, 1
GATE_INPUTS = 2  # the fan-in of a circuit that has no LUTs
_CHOICE = 0b11011000  # of (condition, chosen, otherwise)


class Gate(NamedTuple):
    """A node of the graph. Its `inputs` are literals.

    Bit i of a table's `truth` is its value when its inputs, lowest first, spell i.
    """

    kind: Literal["source", "and", "xor", "table"]
    inputs: tuple[int, ...] = ()
    truth: int = 0

    def table(self) -> int:
        """The gate's truth table on its inputs, whatever its kind."""
        if self.kind == "and":
            return 1 << ((1 << len(self.inputs)) - 1)
        return parity_truth(len(self.inputs)) if self.kind == "xor" else self.truth


class Graph:
    """A graph of gates, whose methods take and give literals. Equal gates are one node.

    Each node belongs to the `scope` that was current when it was made. `names` gives some nodes the
    name of a signal, and whether they are its inverse. With a `fan_in` of two there are no tables,
    only ANDs and XORs.
    """

    def __init__(self, top: Scope, fan_in: int) -> None:
        self.scope, self.fan_in = top, fan_in
        self.gates = [Gate("source")]
        self.scopes = [top]
        self.names: dict[int, tuple[str, bool]] = {}
        self._made: dict[Gate, int] = {}

    def add(self, gate: Gate) -> int:
        """Add a node for this gate, even if an equal one exists."""
        self.gates.append(gate)
        self.scopes.append(self.scope)
        return 2 * len(self.gates) - 2

    def source(self) -> int:
        """A new node that no gate drives: an input, or an element's result."""
        return self.add(Gate("source"))

    def _shared(self, gate: Gate) -> int:
        if gate not in self._made:
            self._made[gate] = self.add(gate)
        return self._made[gate]

    def all(self, literals: Iterable[int]) -> int:
        needed = set(literals) - {TRUE}
        if FALSE in needed or any(literal ^ 1 in needed for literal in needed):
            return FALSE
        if len(needed) < 2:
            return needed.pop() if needed else TRUE
        return self._shared(Gate("and", tuple(sorted(needed))))

    def factors(self, literal: int) -> set[int]:
        """The literals that it is the AND of."""
        gate = self.gates[literal >> 1]
        if gate.kind != "and" or literal & 1:
            return {literal} - {TRUE}
        return {factor for each in gate.inputs for factor in self.factors(each)}

    def any(self, literals: Iterable[int]) -> int:
        return self.all(literal ^ 1 for literal in literals) ^ 1

    def parity(self, literals: Iterable[int]) -> int:
        odd: set[int] = set()
        inverted = 0
        for literal in literals:
            odd ^= {literal & ~1}
            inverted ^= literal & 1
        odd.discard(FALSE)
        if len(odd) < 2:
            return (odd.pop() if odd else FALSE) ^ inverted
        return self._shared(Gate("xor", tuple(sorted(odd)))) ^ inverted

    def choice(self, condition: int, chosen: int, otherwise: int) -> int:
        return self.table(_CHOICE, (condition, chosen, otherwise))

    def table(self, truth: int, literals: Sequence[int]) -> int:
        """Any function of a few literals. It becomes an AND or an XOR if it is one."""
        distinct = sorted({literal & ~1 for literal in literals} - {FALSE})
        renumbered = {FALSE: FALSE} | {each: 2 * node for node, each in enumerate(distinct, 1)}
        places = tuple(renumbered[literal & ~1] | literal & 1 for literal in literals)
        kept, truth = _simplified(truth, places, len(distinct))
        inputs = [distinct[place] for place in kept]
        inverse = truth ^ all_ones(len(inputs))
        if truth == parity_truth(len(inputs)):
            return self.parity(inputs)
        if inverse == parity_truth(len(inputs)):
            return self.parity(inputs) ^ 1
        if truth.bit_count() == 1:
            return self._spells(inputs, truth.bit_length() - 1)
        if inverse.bit_count() == 1:
            return self._spells(inputs, inverse.bit_length() - 1) ^ 1
        if self.fan_in == GATE_INPUTS:
            return self._in_gates(truth, inputs)
        if truth & 1:  # a table and its inverse share the node that is low when its inputs are
            return self._shared(Gate("table", tuple(inputs), inverse)) ^ 1
        return self._shared(Gate("table", tuple(inputs), truth))

    def _spells(self, inputs: Sequence[int], value: int) -> int:
        """Whether the inputs, lowest first, have this value."""
        return self.all(each if value >> at & 1 else each ^ 1 for at, each in enumerate(inputs))

    def _in_gates(self, truth: int, inputs: list[int]) -> int:
        """A table, split on the input that leaves the simplest halves."""
        count = len(inputs)
        halves = [_halves(truth, count, at) for at in range(count)]
        at = min(range(count), key=lambda at: _split_cost(*halves[at], count - 1))
        others = inputs[:at] + inputs[at + 1 :]
        high, low = (self.table(half, others) for half in halves[at])
        return self._choice_in_gates(inputs[at], high, low)

    def _choice_in_gates(self, condition: int, chosen: int, otherwise: int) -> int:
        if chosen == otherwise ^ 1:
            return self.parity([condition, otherwise])
        if chosen == TRUE:
            return self.any([condition, otherwise])
        if otherwise == TRUE:
            return self.any([condition ^ 1, chosen])
        return self.any([self.all([condition, chosen]), self.all([condition ^ 1, otherwise])])

    def look_up(self, truth: int, address: Sequence[int]) -> int:
        """A table of any size, as small ones and a tree of choices."""
        if len(address) <= self.fan_in:
            return self.table(truth, address)
        high, low = _split_on_last(truth, len(address))
        otherwise = self.look_up(low, address[:-1])
        chosen = otherwise if high == low else self.look_up(high, address[:-1])
        return self.choice(address[-1], chosen, otherwise)


def all_ones(count: int) -> int:
    """The truth table of `count` inputs that is always true."""
    return (1 << (1 << count)) - 1


def table_of(literal: int, tables: Sequence[int], ones: int) -> int:
    """A literal's truth table, given that of each node and the table that is always true."""
    table = tables[literal >> 1]
    return table ^ ones if literal & 1 else table


@cache
def variables(count: int) -> list[int]:
    """The truth table of each of so many inputs."""
    values = range(1 << count)
    return [sum(1 << value for value in values if value >> at & 1) for at in range(count)]


@cache
def parity_truth(count: int) -> int:
    return sum((value.bit_count() & 1) << value for value in range(1 << count))


def changes(truth: int, count: int, at: int) -> int:
    """The rows of a table in which input `at` is high, and lowering it changes the value."""
    return (truth ^ (truth << (1 << at))) & variables(count)[at]


def composed(truth: int, inputs: Sequence[int], ones: int) -> int:
    """A table applied to other truth tables, each of as many bits as `ones`."""
    if not truth:
        return 0
    if not inputs:
        return ones
    high, low = _split_on_last(truth, len(inputs))
    otherwise = composed(low, inputs[:-1], ones)
    if high == low:
        return otherwise
    return inputs[-1] & composed(high, inputs[:-1], ones) | ~inputs[-1] & otherwise


def _split_on_last(truth: int, count: int) -> tuple[int, int]:
    """The table of the other inputs when the last is high, and when it is low."""
    return divmod(truth, 1 << (1 << (count - 1)))


@cache
def _halves(truth: int, count: int, at: int) -> tuple[int, int]:
    """The table of the other inputs when this one is high, and when it is low."""
    others, ones = variables(count - 1), all_ones(count - 1)
    high, low = (composed(truth, [*others[:at], x, *others[at:]], ones) for x in (ones, 0))
    return high, low


@cache
def _split_cost(high: int, low: int, count: int) -> int:
    """How many inputs matter to two halves of a table, or 0 if one is the other's inverse."""
    places = tuple(range(2, 2 * count + 2, 2))
    if high ^ low == all_ones(count):
        return 0
    return sum(len(_simplified(half, places, count)[0]) for half in (high, low))


@cache
def _simplified(truth: int, places: tuple[int, ...], count: int) -> tuple[list[int], int]:
    """The inputs that matter to a table, and the table on only those.

    `places` are the literals that it is applied to, over nodes 1 to `count`.
    """
    ones = all_ones(count)
    tables = [0, *variables(count)]
    truth = composed(truth, [table_of(literal, tables, ones) for literal in places], ones)
    kept = [at for at in range(count) if changes(truth, count, at)]
    fewer = dict(zip(kept, variables(len(kept)), strict=True))
    inputs = [fewer.get(at, 0) for at in range(count)]
    return kept, composed(truth, inputs, all_ones(len(kept)))
