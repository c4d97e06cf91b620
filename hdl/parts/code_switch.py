"""Logic that differs from code to code of a list. For a list of one it adds nothing."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
from amaranth import Mux, Value

from xorweave.algebra.field import Field, Symbols

from ..logic.dataflow import ONE, ZERO, Bit, Bus, Dataflow, Word
from ..logic.gates import one_hot_select, table
from ..logic.linear import linear_map
from .lanes import gated
from .per_code import by_code

_Key = TypeVar("_Key", bound=Hashable)


def made_by_code(code: Value, keys: Sequence[_Key], make: Callable[[_Key], Value]) -> Value:
    """What `make` gives for the key of this `code`. Codes with equal keys share their logic."""
    first, *others = dict.fromkeys(keys)
    value = make(first)
    for key in others:
        value = Mux(by_code(code, [each == key for each in keys]), make(key), value)
    return value


class CodeSwitch:
    """Adds logic to a graph that depends on its input `code`, the place in a list of `codes`."""

    def __init__(self, flow: Dataflow, codes: int) -> None:
        self._flow = flow
        self._code = flow.input("code", (codes - 1).bit_length())

    def flag(self, holds: Sequence[bool]) -> Bit:
        """Whether the code is one of those for which something `holds`."""
        if all(holds) or not any(holds):
            return ONE if holds[0] else ZERO
        tids = [tid for tid, each in enumerate(holds) if each]
        name = f"code_is{tids[0]}" if len(tids) == 1 else f"code_among{tids[0]}_{tids[-1]}"

        def make() -> Bus:
            return table(self._flow, tids.__contains__, 1, self._code, name)

        return self._flow.once((self, *tids), make)[0]

    def number(self, values: Sequence[int]) -> Bus:
        """The code's own number among these."""
        places = range(max(values).bit_length())
        return [self.flag([bool(value >> place & 1) for value in values]) for place in places]

    def choose(self, buses: Sequence[Bus], name: str) -> Bus:
        """The code's own bus among these."""
        distinct = [list(bus) for bus in dict.fromkeys(map(tuple, buses))]
        choices = [(self.flag([each == bus for each in buses]), bus) for bus in distinct]
        return one_hot_select(self._flow, choices, name) if distinct[1:] else buses[0]

    def product(
        self, field: Field, matrices: Sequence[Symbols], word: Word, name: str, **options: Any
    ) -> Word:
        """The word times the code's own matrix, in one network. `options` are `linear_map`'s.

        A symbol enters once for each different row that it has, through a gate on the code.
        """
        entries = []
        for at, symbol in enumerate(word):
            rows = {matrix[at].tobytes(): matrix[at] for matrix in matrices}
            for key, row in rows.items():
                flag = self.flag([matrix[at].tobytes() == key for matrix in matrices])
                entries.append((flag, symbol, row))
        flags, symbols, weights = map(list, zip(*entries, strict=True))
        inputs = gated(self._flow, flags, symbols, f"{name}_for_code")
        return linear_map(self._flow, field, np.array(weights), inputs, name, **options)
