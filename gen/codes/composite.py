"""Codes that remember the code inside them, so that its decoders and stream cores still apply."""

from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np

from ..algebra.field import Symbols
from ..algebra.polynomial import Polynomial
from ..algebra.sparse_matrix import require_dense_fits
from ..common.errors import InputError, require_range
from .cyclic import CyclicCode
from .linear import LinearCode, frozen

MAX_INTERLEAVE = 256


class _Composite(LinearCode):
    """A code that is built around a `base` code."""

    base: LinearCode

    @cached_property
    def systematic(self) -> bool:
        return self.base.systematic

    @property
    def checks_moved(self) -> bool:
        return super().checks_moved or self.base.checks_moved


class ExtendedCode(_Composite):
    """The base code and one more symbol, which makes each word sum to zero.

    The syndrome is the base code's, then that sum.
    """

    def __init__(self, base: LinearCode) -> None:
        title = f"extended {base.title}"
        self._define(base.field, base.length + 1, base.dimension, title, base=base.bare())

    def _definition(self) -> Hashable:
        return self.base

    @property
    def syndrome_length(self) -> int:
        return self.base.syndrome_length + 1

    @cached_property
    def message_positions(self) -> tuple[int, ...]:
        return self.base.message_positions

    def _usual_generator(self) -> Symbols:
        rows = self.base.generator
        return frozen(np.column_stack([rows, self.field.negate(self.field.sum(rows, 1))]))

    @cached_property
    def parity_check(self) -> Symbols:
        checks = np.pad(self.base.parity_check, (0, 1))
        checks[-1] = 1
        return frozen(checks)


class InterleavedCode(_Composite):
    """`depth` words of the base code, sent a symbol of each in turn.

    Messages and syndromes are interleaved in the same way. Each word is decoded by itself.
    """

    depth: int

    def __init__(self, base: LinearCode, depth: int) -> None:
        require_range("the interleaving depth", depth, 2, MAX_INTERLEAVE)
        title = f"{base.title}, interleaved to depth {depth}"
        length, dimension = base.length * depth, base.dimension * depth
        self._define(base.field, length, dimension, title, base=base.bare(), depth=depth)

    def _definition(self) -> Hashable:
        return self.base, self.depth

    @property
    def syndrome_length(self) -> int:
        return self.base.syndrome_length * self.depth

    @cached_property
    def message_positions(self) -> tuple[int, ...]:
        lanes = range(self.depth)
        return tuple(at * self.depth + lane for at in self.base.message_positions for lane in lanes)

    def _usual_generator(self) -> Symbols:
        require_dense_fits(self.dimension, self.length, "the generator matrix")
        return self._spread(self.base.generator)

    @cached_property
    def parity_check(self) -> Symbols:
        require_dense_fits(self.syndrome_length, self.length, "the parity-check matrix")
        return self._spread(self.base.parity_check)

    def _spread(self, matrix: Symbols) -> Symbols:
        """The base code's matrix with each entry made a diagonal block of `depth` x `depth`."""
        return frozen(np.kron(matrix, np.eye(self.depth, dtype=matrix.dtype)))


def as_polynomial_code(code: LinearCode) -> CyclicCode | None:
    """The polynomial code with the same words and syndromes, if there is one.

    Its checks come last, wherever those of `code` were moved to.
    """
    if isinstance(code, CyclicCode):
        return code.with_usual_checks().bare()
    if isinstance(code, InterleavedCode) and (base := as_polynomial_code(code.base)):
        # Interleaving turns g(x) into g(x^depth).
        spread = np.zeros(base.redundancy * code.depth + 1, code.field.dtype)
        spread[:: code.depth] = base.polynomial.coefficients
        return CyclicCode(code.length, Polynomial(spread, code.field), systematic=base.systematic)
    return None


def unextended(code: LinearCode) -> LinearCode:
    """The code inside an extended code, or any other code itself."""
    return code.base if isinstance(code, ExtendedCode) else code


def innermost(code: LinearCode) -> LinearCode:
    """The code that is left when every extension and interleaving is taken off."""
    while isinstance(code, ExtendedCode | InterleavedCode):
        code = code.base
    return code


def by_word(code: LinearCode, positions: Iterable[int]) -> list[list[int]]:
    """The positions as those of each word that is interleaved, or of the code's only word."""
    depth = code.depth if isinstance(code, InterleavedCode) else 1
    words: list[list[int]] = [[] for _ in range(depth)]
    for position in positions:
        words[position % depth].append(position // depth)
    return words


def most_unsent(code: LinearCode) -> int:
    """The greatest number of unsent positions that one word's decoder meets."""
    return max(map(len, by_word(code, code.wire.unsent)))


def leading_fill(code: LinearCode) -> int | None:
    """How many symbols the fill takes from the start of each word that is interleaved.

    None if it takes any others, or more from one word than from another.
    """
    fill, depth = code.wire.fill, code.depth if isinstance(code, InterleavedCode) else 1
    leading = not fill or fill[-1] == len(fill) - 1
    return len(fill) // depth if leading and not len(fill) % depth else None


def require_variable_length(code: object) -> None:
    """Raises unless a shorter word is simply this code's word without its leading zeros."""
    if not isinstance(code, LinearCode) or not isinstance(unextended(code), CyclicCode):
        raise InputError(
            "--variable-length needs a polynomial code that is not interleaved, such as BCH or "
            "Reed-Solomon"
        )
    if code.wire.unsent:
        raise InputError("--variable-length sends every position, so it excludes --unsent")
    if code.wire.fill:
        raise InputError("--variable-length fills each word as it needs, so it excludes --fill")
    if code.checks_moved or code.wire.order:
        raise InputError("--variable-length needs the message first and the checks last")
    if code.wire.mask and any(code.wire.mask[: code.dimension]):
        raise InputError("--variable-length allows a mask on the checks, but not on the message")


def is_polynomial(code: LinearCode) -> bool:
    """Whether a shift register can stream it. Any other code is streamed by its matrix."""
    return as_polynomial_code(unextended(code)) is not None
