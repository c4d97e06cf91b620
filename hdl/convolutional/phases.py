"""Where a frame stands in its puncturing, and the choices that follow from that."""

from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

from amaranth import Cat, Const, Module, Signal, Value

from ..parts.counters import Counter, index_bits
from ..parts.per_code import by_code

_Entry = TypeVar("_Entry", bound=Hashable)


class Cycle(Generic[_Entry]):
    """For each code, a row of entries that take turns from a frame's start.

    A phase is a place in `entries`. Codes share the entries that they have in common, so that the
    logic which a phase steers is there only once.
    """

    def __init__(self, rows: Sequence[Sequence[_Entry]]) -> None:
        self._rows = rows
        self.entries = list(rows[0])
        if len(rows) > 1:
            self.entries = list(dict.fromkeys(entry for row in rows for entry in row))

    def phase(self, m: Module, step: Value, restart: Value, tid: Value, name: str) -> Value:
        """Adds the counter, which `step` moves on and `restart` takes back."""
        turn = Counter(max(map(len, self._rows)), name)
        if len(self._rows) == 1:
            turn.count(m, step, restart)
            return turn.value
        wraps = turn.value == by_code(tid, [len(row) - 1 for row in self._rows])
        turn.count(m, step, restart | (step & wraps))
        phase = Signal(index_bits(len(self.entries)), name=f"{name}_entry")
        places: list[list[int]] = [[] for _ in self.entries]
        for code, row in enumerate(self._rows):
            for at, entry in enumerate(row):
                places[self.entries.index(entry)].append(code << len(turn.value) | at)
        with m.Switch(Cat(turn.value, tid)):
            for index, own in enumerate(places[1:], 1):
                with m.Case(*own):
                    m.d.comb += phase.eq(index)
        return phase


def by_phase(m: Module, phase: Value, values: Sequence[Value | int], bits: int, name: str) -> Value:
    """The one of `values` that the phase picks."""
    if all(isinstance(value, int) and value == values[0] for value in values):
        return Const(values[0], bits)
    chosen = Signal(bits, name=name)
    m.d.comb += chosen.eq(values[0])
    if len(values) > 1:
        with m.Switch(phase):
            for index, value in enumerate(values[1:], 1):
                with m.Case(index):
                    m.d.comb += chosen.eq(value)
    return chosen
