"""Minimum distance: exact with a witness where the work budget allows, else proved bounds."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...algebra.field import Symbols
from ...common import progress
from ...common.errors import InputError, TooLargeError
from ..composite import ExtendedCode, InterleavedCode, innermost
from ..cyclic import CyclicCode
from ..families.reed_muller import reed_muller_order
from ..linear import LinearCode
from ..sparse_code import SparseCode
from .distance_search import Collisions, InformationSets, random_information_set

WORK = 600_000_000  # at effort 1, in operations on 64-bit cells: a few seconds


@dataclass(frozen=True)
class Distance:
    """What is known of a minimum distance: it lies from `lower` to `upper`.

    `witness` is a codeword of weight `upper`.
    """

    lower: int
    upper: int
    witness: tuple[int, ...] | None = None

    @property
    def exact(self) -> int | None:
        return self.lower if self.lower == self.upper else None

    def __str__(self) -> str:
        return str(self.exact or f"{self.lower} to {self.upper}")

    def __repr__(self) -> str:
        return f"<distance {self}>"


def minimum_distance(code: LinearCode, effort: float = 1) -> Distance:
    """The code's minimum distance, or bounds on it.

    `effort` scales the work budget. At 0 only the code's structure is used.
    """
    if not 0 <= effort <= 1e6:
        raise InputError(f"effort must be from 0 to 1,000,000, not {effort}")
    return _distance(code.bare(), int(effort * WORK))


def usual_effort(code: LinearCode) -> float:
    """The effort where a distance is only reported: none if the search would make H dense."""
    return 0 if isinstance(innermost(code), SparseCode) else 1


@lru_cache(maxsize=64)
def _distance(code: LinearCode, budget: int) -> Distance:
    known = _from_structure(code, budget)
    if (known.exact and known.witness) or not budget or isinstance(code, InterleavedCode):
        return known
    try:
        with progress.task("Finding the distance", budget) as advance:
            return _search(code, known, budget, advance)
    except TooLargeError:
        return known


def _from_structure(code: LinearCode, budget: int) -> Distance:
    """The bounds that follow from how the code was built, with no search of its own."""
    singleton = code.redundancy + 1
    if isinstance(code, CyclicCode):
        word = code.polynomial.array(code.length)
        return _with_witness(code.roots.count + 1 if code.roots else 1, word)
    if isinstance(code, ExtendedCode | InterleavedCode):
        return _from_base(code, _distance(code.base, budget))
    if isinstance(code, SparseCode):
        columns = {tuple(column) for column in code.checks.columns}
        if () not in columns and len(columns) == code.length:
            return Distance(3, singleton)
        weight = 1 if () in columns else 2  # a column is zero, or two are equal
        return Distance(weight, singleton if code.is_subcode else weight)
    if (order := reed_muller_order(code)) is not None:
        word = (np.arange(code.length) < code.length >> order).astype(np.uint8)
        return _with_witness(code.length >> order, word)
    return Distance(1, singleton)


def _from_base(code: ExtendedCode | InterleavedCode, base: Distance) -> Distance:
    """The bounds that follow from those of the code inside."""
    if base.witness is None:
        return Distance(base.lower, min(base.upper + 1, code.redundancy + 1))
    word = np.zeros(code.length, code.field.dtype)
    if isinstance(code, InterleavedCode):
        word[:: code.depth] = base.witness
        return _with_witness(base.lower, word)
    word[:-1] = base.witness
    word[-1] = code.field.negate(code.field.sum(word, axis=0))
    lower = base.lower
    if code.field.order == 2 and lower % 2:  # every weight is even now
        lower += 1
    return _with_witness(lower, word)


def _with_witness(lower: int, word: Symbols) -> Distance:
    """The bounds from `lower` to the weight of this codeword."""
    weight = int(np.count_nonzero(word))
    return Distance(min(lower, weight), weight, tuple(word.tolist()))


def _search(code: LinearCode, known: Distance, budget: int, advance: progress.Advance) -> Distance:
    """Narrows the known bounds, always by the cheapest step that can raise the lower one."""

    def improved(word: Symbols | None, lower: int = 0) -> Distance:
        """The bounds, given a word that was met and a lower bound that was proved."""
        lower = -(-max(lower, known.lower) // divisor) * divisor
        if word is not None and (not known.witness or np.count_nonzero(word) < known.upper):
            return _with_witness(lower, word)
        return Distance(min(lower, known.upper), known.upper, known.witness)

    sets = InformationSets(code)
    divisor = sets.weight_divisor()
    methods: list[InformationSets | Collisions] = [sets, Collisions(code)]
    spare = budget // 4
    known = improved(*sets.advance(known.lower))
    while not known.exact:
        method = min(methods, key=lambda each: each.cost(known.lower))
        cost = method.cost(known.lower)
        if cost > budget - spare:
            break
        known = improved(*method.advance(known.lower))
        budget -= cost
        advance(cost)
    # The lower bound is stuck. Light words are far easier to find than to rule out.
    chance = np.random.RandomState(0)
    while not known.exact and spare > 0:
        word, cost = random_information_set(code, chance, spare)
        known = improved(word)
        spare -= cost
        advance(cost)
    return known
