"""Correction by majority logic."""

import numpy as np

from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.analysis.orthogonal_checks import majority_plan
from xorweave.codes.linear import LinearCode

from ..logic.dataflow import ONE, Bus, Dataflow, Word, flatten
from ..logic.gates import all_of, any_of, count_exceeds, none_of
from ..logic.linear import linear_map
from ..logic.modular import as_symbols
from .base import syndrome_of
from .correction import Correction, correct_if


def correct_by_majority(
    flow: Dataflow, code: LinearCode, decoding: Decoding, word: Word
) -> Correction:
    """Correct a word by rounds of votes among orthogonal checks.

    Votes never fail by themselves, so the result is checked: it must be a codeword, and within
    reach.
    """
    field, plan = code.field, majority_plan(code)
    left = word
    for number, step in enumerate(plan.rounds):
        _, voters, length = step.votes.shape
        votes = linear_map(flow, field, step.votes.reshape(-1, length).T, left, f"vote{number}")
        decisions = [
            _most_voted(flow, votes[start : start + voters], f"decision{number}_{start // voters}")
            for start in range(0, len(votes), voters)
        ]
        decisions = as_symbols(flow, field, decisions, f"decided{number}")
        update = np.vstack([np.eye(length, dtype=field.dtype), field.negate(step.update)])
        left = linear_map(flow, field, update, left + decisions, f"left{number}")
    errors, is_codeword = left, ONE
    if not plan.leaves_error:
        errors = decisions
        recheck = flatten(syndrome_of(flow, code, left, "recheck"))
        is_codeword = none_of(flow, recheck, "is_codeword")
    wrong = [any_of(flow, error, f"wrong_{at}") for at, error in enumerate(errors)]
    too_many = count_exceeds(flow, wrong, decoding.correct, "too_many")
    accepted = all_of(flow, [is_codeword, ~too_many], "accepted")
    damaged = any_of(flow, flatten(syndrome_of(flow, code, word)), "damaged")
    return correct_if(flow, field, word, errors, accepted, damaged, "majority logic")


def _most_voted(flow: Dataflow, votes: Word, name: str) -> Bus:
    """The symbol that has a majority.

    A symbol with most of the votes has most of them in each of its bits.
    """
    columns = enumerate(zip(*votes, strict=True))
    return [count_exceeds(flow, bits, len(votes) // 2, f"{name}_{at}") for at, bits in columns]
