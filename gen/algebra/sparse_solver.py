"""Solving a sparse binary system for some of its positions.

Most unknowns follow one after another, each from a row that has no other left. Where that stops,
one is guessed, and the rows left over then give a small dense system for the guesses.

A value here is a Python integer that holds one position's bit of many words.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..common.errors import TooLargeError
from . import matrix as linalg
from .bits import pack_rows, unpack_rows
from .field import GF2
from .sparse_matrix import MAX_GAP, SparseMatrix

Bits = NDArray[np.uint8]


class Solver:
    """Finds the `unknown` positions of words from their others, so that the matrix's checks hold.

    `rank` is that of the unknown columns. Solving needs them to be independent.
    """

    def __init__(self, matrix: SparseMatrix, unknown: Sequence[int]) -> None:
        self._matrix, self._unknown = matrix, np.array(unknown, np.intp)
        by_unknown = matrix.transposed(unknown)
        self._terms = by_unknown.columns  # each row's unknowns
        self._steps, _ = by_unknown.triangulate()
        self._guessed = linalg.other_positions([found for found, _ in self._steps], len(unknown))
        if len(self._guessed) > MAX_GAP:
            raise TooLargeError(
                f"the matrix is too dense for its size: solving it needs an elimination over "
                f"{len(self._guessed):,} columns, and the limit is {MAX_GAP:,}"
            )
        spare = linalg.other_positions([row for _, row in self._steps], len(matrix.rows))
        zeros = [0] * len(matrix.rows)
        effects = self._substituted(zeros, [1 << index for index in range(len(self._guessed))])
        equations = [_sum(effects, self._terms[row]) for row in spare]
        chosen = _independent(equations, len(self._guessed))
        self._spare = [spare[index] for index in chosen]
        self._dense = unpack_rows([equations[index] for index in chosen], len(self._guessed))
        self.rank = len(self._steps) + len(chosen)

    def completed(self, words: Bits) -> Bits:
        """The words, whose unknown positions must be zero, with those worked out."""
        sums = pack_rows(self._matrix.times(words).T)
        values = self._substituted(sums, [0] * len(self._guessed))
        if self._guessed:
            failing = [sums[row] ^ _sum(values, self._terms[row]) for row in self._spare]
            guesses = GF2.matmul(unpack_rows(failing, len(words)).T, self._inverse.T)
            values = self._substituted(sums, pack_rows(guesses.T))
        whole = words.copy()
        whole[:, self._unknown] = unpack_rows(values, len(words)).T
        return whole

    def null_space(self) -> list[int]:
        """For each unknown, its bit in every word of a basis of the solutions with all else 0."""
        guesses = linalg.null_space(GF2, self._dense).T
        return self._substituted([0] * len(self._matrix.rows), pack_rows(guesses))

    @cached_property
    def _inverse(self) -> Bits:
        return linalg.inverse(GF2, self._dense)

    def _substituted(self, sums: list[int], guesses: list[int]) -> list[int]:
        """The unknowns, from the guesses and from what the known positions add to each row."""
        values = [0] * len(self._unknown)
        for index, guess in zip(self._guessed, guesses, strict=True):
            values[index] = guess
        for found, row in self._steps:
            total = sums[row]
            for index in self._terms[row]:
                total ^= values[index]
            values[found] = total
        return values


def pivot_columns(matrix: SparseMatrix, columns: Sequence[int], first: Solver) -> list[int]:
    """Those of `columns` that are no combination of the ones before them.

    `first` solves for as many of the first of them as there will be pivots, in reverse order. Few
    of those are dependent in a sparse matrix, so few others are needed.
    """
    relations = first.null_space()
    head, tail = columns[: len(relations)], columns[len(relations) :]
    lacking = len(head) - first.rank
    dependent = {head[-1 - index] for index in _independent(relations, lacking)}
    pivots = [column for column in head if column not in dependent]
    if not (lacking and tail):
        return pivots
    # A later column is new if it shows in the sums of rows that are zero on all of the first.
    unseen = Solver(matrix.transposed(head), range(len(matrix.rows))).null_space()
    images = (_sum(unseen, matrix.columns[column]) for column in tail)
    return pivots + [tail[index] for index in _independent(images, lacking)]


def _sum(values: list[int], indices: Iterable[int]) -> int:
    total = 0
    for index in indices:
        total ^= values[index]
    return total


def _independent(vectors: Iterable[int], most: int) -> list[int]:
    """The indices of the first `most` vectors that are no sum of earlier ones."""
    by_top_bit: dict[int, int] = {}
    indices: list[int] = []
    for index, vector in enumerate(vectors):
        if len(indices) == most:
            break
        rest = vector
        while earlier := by_top_bit.get(rest.bit_length()):
            rest ^= earlier
        if rest:
            by_top_bit[rest.bit_length()] = rest
            indices.append(index)
    return indices
