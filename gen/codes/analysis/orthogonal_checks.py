"""Orthogonal check sets, and the votes of a majority-logic decoder."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...algebra import matrix as linalg
from ...algebra.bits import pack_rows
from ...algebra.field import Symbols
from ...common.errors import TooLargeError, require_range
from ..cyclic import CyclicCode
from ..families.reed_muller import monomial_rows, monomials, reed_muller_order
from ..linear import LinearCode
from .distance import minimum_distance

MAX_LENGTH = 512
_WHOLE_DUAL = 1 << 17
_CANDIDATES = 3000
_SEARCH_WORK = 4_000_000  # over all positions


@dataclass(frozen=True)
class Round:
    """One round of majority votes.

    Decision j is the value that most of the checks `votes[j]` give on the word, else zero.

    The decisions times `update` are then taken off the word.
    """

    votes: Symbols
    update: Symbols


@dataclass(frozen=True)
class MajorityPlan:
    """The rounds of a majority-logic decoder, which are right for up to `correct` errors.

    They end with the codeword, or with the error pattern if `leaves_error`.
    """

    rounds: tuple[Round, ...]
    correct: int
    leaves_error: bool


def orthogonal_checks(code: LinearCode, position: int) -> Symbols:
    """Parity checks that all have a 1 at `position` and share no other position.

    The set is as large as possible for a small code, and the best found otherwise.
    """
    require_range("the position", position, 0, code.length - 1)
    field, pool = code.field, _light_checks(code.bare())
    checks = pool[pool[:, position] > 0][:_CANDIDATES]
    checks = field.multiply(checks, field.inverse(checks[:, position, None]))
    supports = [mask & ~(1 << position) for mask in pack_rows(checks > 0)]
    most = code.length if 0 in supports else _lightest_word_through(code, position) - 1
    return checks[_most_disjoint(supports, most, _SEARCH_WORK // code.length)]


@lru_cache(maxsize=8)
def majority_plan(code: LinearCode) -> MajorityPlan:
    """The decoder's rounds: Reed's steps for a Reed-Muller code, and one step for any other."""
    if (order := reed_muller_order(code)) is not None and code.length <= MAX_LENGTH:
        return _reed_plan(order, code.length.bit_length() - 1)
    if isinstance(code, CyclicCode) and code.is_cyclic:
        first = orthogonal_checks(code, 0)
        sets = [np.roll(first, shift, axis=1) for shift in range(code.length)]
    else:
        sets = [orthogonal_checks(code, position) for position in range(code.length)]
    # A check on one position alone gives its error outright, so it may vote any number of times.
    sure = [len(checks) > 0 and np.count_nonzero(checks[0]) == 1 for checks in sets]
    correct = min(len(checks) for checks, alone in zip(sets, sure, strict=True) if not alone) // 2
    votes = [
        checks[:1].repeat(2 * correct, axis=0) if alone else checks[: 2 * correct]
        for checks, alone in zip(sets, sure, strict=True)
    ]
    step = Round(np.array(votes), np.eye(code.length, dtype=code.field.dtype))
    return MajorityPlan((step,), correct, leaves_error=False)


def _reed_plan(order: int, variables: int) -> MajorityPlan:
    """Reed's rounds, which find the message's coefficients from the highest degree down.

    A top coefficient is the sum over any subcube along its variables, and those are disjoint.
    """
    points = np.arange(1 << variables)
    rounds = []
    for degree in range(order, -1, -1):
        masks = monomials(degree, variables)
        votes = [(points & ~mask) == points[points & mask == 0, None] for mask in masks]
        rounds.append(Round(np.array(votes, np.uint8), monomial_rows(masks, variables)))
    distance = 1 << (variables - order)
    return MajorityPlan(tuple(rounds), correct=(distance - 1) // 2, leaves_error=True)


def _lightest_word_through(code: LinearCode, position: int) -> int:
    """The weight of the lightest codeword known that is not zero here, or else n.

    Such a word meets each orthogonal check in another position, so it bounds their number.
    """
    distance = minimum_distance(code)
    return distance.upper if distance.witness and distance.witness[position] else code.length


@lru_cache(maxsize=2)
def _light_checks(code: LinearCode) -> Symbols:
    """Words of the dual, lightest first: all of them, or the light ones that a search meets."""
    if code.length > MAX_LENGTH:
        raise TooLargeError(f"majority logic is limited to n = {MAX_LENGTH}, not {code.length}")
    field = code.field
    if field.order**code.redundancy <= _WHOLE_DUAL:
        checks = field.matmul(linalg.all_words(field, code.redundancy), code.check_basis)
    else:
        chance = np.random.RandomState(0)
        orders = (chance.permutation(code.length).tolist() for _ in range(64))
        reductions = (linalg.row_reduce(field, code.check_basis, order) for order in orders)
        checks = np.vstack([code.parity_check, *(reduced for reduced, _ in reductions)])
        if isinstance(code, CyclicCode) and code.is_cyclic:
            lightest = _lightest_first(checks)[:64]
            checks = np.vstack([np.roll(lightest, shift, axis=1) for shift in range(code.length)])
    _, distinct = np.unique(np.packbits(checks > 0, axis=1), axis=0, return_index=True)
    return _lightest_first(checks[distinct])


def _lightest_first(words: Symbols) -> Symbols:
    return np.asarray(words[np.argsort(np.count_nonzero(words, axis=1), kind="stable")])


def _most_disjoint(masks: list[int], most: int, budget: int) -> list[int]:
    """The indices of as many disjoint masks as a bounded search finds. Light masks come first."""
    best: list[int] = []

    def search(chosen: list[int], candidates: list[int]) -> None:
        nonlocal best, budget
        best = max(best, chosen, key=len)
        room = 0
        for index in candidates:
            room |= masks[index]
        for place, index in enumerate(candidates):
            size = masks[index].bit_count()
            hopeless = size and len(chosen) + room.bit_count() // size <= len(best)
            if hopeless or len(best) >= most or (budget < 0 and place):
                return
            budget -= len(candidates) - place
            rest = [other for other in candidates[place + 1 :] if not masks[other] & masks[index]]
            search([*chosen, index], rest)

    search([], list(range(len(masks))))
    return best
