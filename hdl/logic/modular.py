"""Arithmetic in fields of odd characteristic, with modular adders."""

from collections.abc import Callable

import numpy as np
from amaranth import Mux, Value

from xorweave.algebra.field import Field, Symbols
from xorweave.algebra.matrix import over_prime_field
from xorweave.common.errors import TooLargeError

from .dataflow import ZERO, Bus, Dataflow, Word, flatten, split
from .gates import table

MAX_ODD_ORDER = 256


def as_symbols(flow: Dataflow, field: Field, word: Word, name: str) -> Word:
    """The word, with every bit pattern made a symbol. One of q or more is read as that less q."""
    if field.characteristic == 2:
        return word
    if field.order > MAX_ODD_ORDER:
        raise TooLargeError(f"circuits over odd fields go up to GF({MAX_ODD_ORDER}), not {field}")
    return [
        table(flow, lambda value: value % field.order, field.bits, symbol, f"{name}_{index}")
        for index, symbol in enumerate(word)
    ]


def modular_map(flow: Dataflow, field: Field, matrix: Symbols, word: Word, name: str) -> Word:
    """The product of `word` and `matrix`, in a field of odd characteristic p.

    Symbols are split into base-p digits, on which the map is one over GF(p).
    """
    digits = _Digits(flow, field, name)
    results = []
    for column in matrix.T:
        used = np.flatnonzero(column)
        if len(used) == 1 and column[used[0]] == 1:
            results.append(word[used[0]])
            continue
        inputs = [digit for index in used for digit in digits.split(word[index])]
        factors = over_prime_field(field, column[used, None]).T.tolist()
        results.append(digits.join([digits.combine(row, inputs) for row in factors]))
    return results


class _Digits:
    """Arithmetic on base-p digits. Each step is built once, however many outputs ask for it."""

    def __init__(self, flow: Dataflow, field: Field, name: str) -> None:
        self.flow, self.field, self.name = flow, field, name
        self.prime = field.characteristic
        self.bits = self.prime.bit_length()

    def split(self, symbol: Bus) -> Word:
        def spread(value: int) -> int:
            digits = self.field.digits(value % self.field.order).tolist()
            return sum(digit << (place * self.bits) for place, digit in enumerate(digits))

        if self.field.degree == 1:
            return [symbol]
        return split(
            self._table("digits", spread, self.bits * self.field.degree, symbol), self.bits
        )

    def join(self, digits: Word) -> Bus:
        def gather(value: int) -> int:
            places = np.arange(self.field.degree) * self.bits
            return int(self.field.from_digits((value >> places) & ((1 << self.bits) - 1)))

        if self.field.degree == 1:
            return digits[0]
        return self._table("symbol", gather, self.field.bits, flatten(digits))

    def combine(self, factors: list[int], digits: Word) -> Bus:
        """The sum of each digit times its factor.

        Digits with the same factor are added first, so that each factor is applied once.
        """
        groups: dict[int, Word] = {}
        for factor, digit in zip(factors, digits, strict=True):
            if factor and set(digit) != {ZERO}:
                groups.setdefault(factor, []).append(digit)
        return self._sum(
            [self._scale(factor, self._sum(group)) for factor, group in groups.items()]
        )

    def _scale(self, factor: int, digit: Bus) -> Bus:
        if factor == 1:
            return digit
        if self.prime == 3:
            return digit[::-1]  # doubling swaps 0b01 and 0b10
        return self._table(
            f"times{factor}", lambda value: value * factor % self.prime, self.bits, digit
        )

    def _sum(self, digits: Word) -> Bus:
        left = list(digits) or [[ZERO] * self.bits]
        while len(left) > 1:
            left.sort(key=lambda digit: digit[0].level)
            left = [*left[2:], self._add(*left[:2])]
        return left[0]

    def _add(self, first: Bus, second: Bus) -> Bus:
        prime, size = self.prime, 1 << self.bits
        if 2 * self.bits <= 6:
            return self._table(
                "sum", lambda both: sum(divmod(both, size)) % prime, self.bits, first + second
            )

        def add(a: Value, b: Value) -> Value:
            return Mux(a + b >= prime, a + b - prime, a + b)

        label = f"{self.name}_sum{len(self.flow.nodes)}"
        return self.flow.once(
            ("sum", *first, *second),
            lambda: self.flow.logic(label, self.bits, add, first, second, levels=3),
        )

    def _table(self, step: str, function: Callable[[int], int], width: int, address: Bus) -> Bus:
        label = f"{self.name}_{step}_{len(self.flow.nodes)}"
        return self.flow.once(
            (step, *address), lambda: table(self.flow, function, width, address, label)
        )
