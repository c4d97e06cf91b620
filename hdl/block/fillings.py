"""Errors with erasures: fill the erased positions in a few ways, and decode each filling."""

from collections.abc import Callable

import numpy as np
from amaranth import Value

from xorweave.algebra.field import Field, Symbols
from xorweave.algebra.matrix import all_words
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.linear import LinearCode
from xorweave.common.errors import TooLargeError

from ..logic.dataflow import Bus, Dataflow, Word, constant, flatten, split
from ..logic.gates import all_of, any_of, count_ones, one_hot_select, select, table
from .base import syndrome_of
from .correction import Correction

_MAX_FILLS = 1 << 11


def correct_with_erasures(
    flow: Dataflow,
    code: LinearCode,
    decoding: Decoding,
    word: Word,
    erased: Bus,
    correct_errors: Callable[[Word], Correction],
) -> Correction:
    """Run `correct_errors` on each filling, and take the result that is within reach."""
    field = code.field
    erasures = count_ones(flow, erased, "erasures")

    def within_reach(errors: Value, lost: Value) -> Value:
        most = min(decoding.correct, (1 << len(errors)) - 2)
        return (errors <= most) & (errors + errors + lost < decoding.distance)

    choices = []
    for number, fill in enumerate(_fills(field, decoding)):
        trial = []
        for at, symbol in enumerate(word):
            filler = _filler(flow, field, fill, erased[:at])
            trial.append(select(flow, erased[at], filler, symbol, f"trial{number}_{at}"))
        result = correct_errors(trial)
        changed = []
        levels = 2 if field.bits > 2 else 1
        for at, flag in enumerate(erased):
            compared = result.word[at], word[at], [flag]
            changed += flow.logic(f"changed{number}_{at}", 1, _changed, *compared, levels=levels)
        errors = count_ones(flow, changed, f"errors{number}", len(erasures) + 1)
        near = flow.logic(f"near{number}", 1, within_reach, errors, erasures, levels=3)[0]
        fits = all_of(flow, [near, ~result.uncorrectable], f"accepted{number}")
        choices.append((fits, flatten(result.word)))
    accepted = any_of(flow, [flag for flag, _ in choices], "accepted")
    fixed = one_hot_select(flow, [*choices, (~accepted, flatten(word))], "fixed")
    damaged = any_of(flow, [*erased, *flatten(syndrome_of(flow, code, word))], "damaged")
    method = f"{result.method}, on {len(choices)} fillings of the erased positions"
    corrected = all_of(flow, [accepted, damaged], "corrected")
    return Correction(split(fixed, field.bits), corrected, ~accepted, method)


def _changed(new: Value, old: Value, erased: Value) -> Value:
    return (new != old) & ~erased


def _filler(flow: Dataflow, field: Field, fill: list[int], earlier: Bus) -> Bus:
    """The value for a position if it is erased: `fill[i]`, where i `earlier` flags are high."""
    if len(set(fill)) == 1 or not earlier:
        return constant(fill[0], field.bits)
    rank = flow.once(("rank", *earlier), lambda: count_ones(flow, earlier, f"rank{len(earlier)}"))
    name = f"fill{len(earlier)}"
    return table(flow, lambda i: fill[min(i, len(fill) - 1)], field.bits, rank, name)


def _fills(field: Field, decoding: Decoding) -> list[list[int]]:
    """Enough fillings that, whatever was erased, one leaves few enough errors to correct."""
    most = decoding.distance - 1
    if not most:
        return [[0]]
    if field.order == 2:
        return [[0], [1]]
    if field.order**most > _MAX_FILLS:
        raise TooLargeError(
            f"its {most} erasures could hold {field.order}^{most} values, "
            f"and the limit is {_MAX_FILLS:,}"
        )
    words = all_words(field, most)
    # wrong[f, v, e]: the errors that filling f makes in e + 1 erasures whose true values are v.
    wrong = (words[:, None] != words).cumsum(2, dtype=np.int8)
    spare = most // 2 - np.minimum(decoding.correct, (most - np.arange(1, most + 1)) // 2)
    serves: Symbols = (wrong <= spare).reshape(len(words), -1)
    plain = (words == words[:, :1]).all(1)  # these need no count of the earlier erasures
    unserved, chosen = np.ones(serves.shape[1], bool), []
    while unserved.any():
        worth = serves[:, unserved].sum(1) * np.where(plain, 2, 1)
        best = int(worth.argmax())
        chosen.append(words[best].tolist())
        unserved &= ~serves[best]
    return chosen
