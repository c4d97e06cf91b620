"""Standard forms, information sets, and the classic properties and bounds of a code."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...algebra import matrix as linalg
from ...algebra.field import Symbols
from ...common.errors import InputError, TooLargeError, require_range
from ..linear import LinearCode
from ..sparse_code import SparseCode
from .distance import minimum_distance


class StandardForm(NamedTuple):
    """G and H of an equivalent code, whose position i is position `order[i]` of the original."""

    generator: Symbols
    parity_check: Symbols
    order: list[int]


def standard_form(code: LinearCode, *, identity_last: bool = False) -> StandardForm:
    """The matrices of an equivalent code, as G = [I | A] and H = [-A^T | I].

    With `identity_last` they are G = [P | I] and H = [I | -P^T].
    """
    positions = range(code.length)
    preference = positions[::-1] if identity_last else positions
    reduced, pivots = linalg.row_reduce(code.field, code.generator, preference)
    message, rest = sorted(pivots), linalg.other_positions(pivots, code.length)
    order = rest + message if identity_last else message + rest
    checks = linalg.null_space(code.field, code.generator, message)
    return StandardForm(reduced[np.argsort(pivots)][:, order], checks[:, order], order)


def is_information_set(code: LinearCode, positions: Sequence[int]) -> bool:
    """Whether these k positions fix a codeword."""
    for position in positions:
        require_range("a position", position, 0, code.length - 1)
    block = code.generator[:, list(positions)]
    return len(positions) == code.dimension == linalg.rank(code.field, block)


def information_sets(code: LinearCode) -> Iterator[tuple[int, ...]]:
    """Every information set, in lexicographic order, one at a time."""
    choices = combinations(range(code.length), code.dimension)
    return (positions for positions in choices if is_information_set(code, positions))


def recover_message(code: LinearCode, positions: Sequence[int], symbols: ArrayLike) -> Symbols:
    """The message whose codeword has these symbols on this information set."""
    if not is_information_set(code, positions):
        raise InputError(f"{list(positions)} is no information set of the code")
    known = code.field.array(symbols, "the symbols")
    if known.shape != (code.dimension,):
        raise InputError(f"there must be {code.dimension} symbols, one for each position")
    recovery = linalg.inverse(code.field, code.generator[:, list(positions)])
    return np.asarray(code.field.matmul(known[None], recovery)[0])


def hamming_weight(word: ArrayLike) -> int:
    return int(np.count_nonzero(word))


def hamming_distance(first: ArrayLike, second: ArrayLike) -> int:
    if np.shape(first) != np.shape(second):
        raise InputError(f"the words differ in shape: {np.shape(first)} and {np.shape(second)}")
    return hamming_weight(np.not_equal(first, second))


def same_parameters(first: LinearCode, second: LinearCode) -> bool:
    """Whether two codes have the same field, length and dimension."""
    same_sizes = first.length == second.length and first.dimension == second.dimension
    return first.field == second.field and same_sizes


def same_codewords(first: LinearCode, second: LinearCode) -> bool:
    """Whether two codes are the same set of words, however each maps messages to them."""
    if not same_parameters(first, second):
        return False
    return not first.field.matmul(first.generator, second.check_basis.T).any()


def is_self_orthogonal(code: LinearCode) -> bool:
    if code.dimension > code.redundancy:
        return False
    if isinstance(code, SparseCode):  # a few words nearly always settle it, with no G
        words = code.codewords(np.random.RandomState(0).randint(0, 2, (8, code.dimension), "u1"))
        if code.field.matmul(words, words.T).any():
            return False
    return not code.field.matmul(code.generator, code.generator.T).any()


def is_self_dual(code: LinearCode) -> bool:
    return code.dimension == code.redundancy and is_self_orthogonal(code)


def sphere_size(length: int, radius: int, order: int = 2) -> int:
    """The number of words within `radius` of a word."""
    return sum(comb(length, weight) * (order - 1) ** weight for weight in range(radius + 1))


def singleton_bound(code: LinearCode) -> int:
    """The greatest distance that the Singleton bound allows at this length and dimension."""
    return code.redundancy + 1


def sphere_packing_bound(code: LinearCode) -> int:
    """The most errors that sphere packing lets a code of this length and dimension correct."""
    order = code.field.order
    room = order**code.redundancy - 1
    radius, shell = 0, 1
    while True:
        shell = shell * (code.length - radius) * (order - 1) // (radius + 1)
        room -= shell
        if room < 0:
            return radius
        radius += 1


def is_perfect(code: LinearCode) -> bool:
    """Whether the spheres of radius t fill the space."""
    radius = sphere_packing_bound(code)
    if code.redundancy > 64 and code.dimension > 1:
        return False  # past the Hamming and Golay codes, only repetition codes are perfect
    if sphere_size(code.length, radius, code.field.order) != code.field.order**code.redundancy:
        return False
    distance = minimum_distance(code)
    if distance.lower <= 2 * radius < distance.upper:
        raise TooLargeError(f"the distance is {distance}, which leaves it open")
    return distance.lower > 2 * radius
