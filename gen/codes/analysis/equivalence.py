"""Whether two small codes differ only by a permutation or a monomial map."""

from typing import NamedTuple

import numpy as np

from ...algebra.field import Symbols
from ...algebra.matrix import all_words
from ...common.errors import TooLargeError
from ..linear import LinearCode
from .structure import same_parameters

MAX_WORDS = 1 << 16
MAX_LENGTH = 256
_MAX_WORK = 200_000_000


class Equivalence(NamedTuple):
    """A map between two codes: `permute(first, order, scales)` has the second's codewords."""

    order: list[int]
    scales: list[int]


def find_equivalence(
    first: LinearCode, second: LinearCode, *, monomial: bool = True
) -> Equivalence | None:
    """A map from the first code to the second, or None if there is none.

    Without `monomial`, positions may move but not be scaled.
    """
    if not same_parameters(first, second):
        return None
    field, size = first.field, min(first.dimension, first.redundancy)
    if field.order**size > MAX_WORDS or first.length > MAX_LENGTH:
        raise TooLargeError(
            f"equivalence is limited to n = {MAX_LENGTH} and {MAX_WORDS:,} words in the code or "
            f"its dual; these have n = {first.length} and {field.order}^{size}"
        )
    on_duals = size < first.dimension
    bases = [code.check_basis if on_duals else code.generator for code in (first, second)]
    ours, theirs = (field.matmul(all_words(field, size), basis) for basis in bases)
    found = _Matcher(first, ours, theirs, monomial).match()
    if found is not None and on_duals:
        return Equivalence(found.order, field.inverse(found.scales).tolist())
    return found


class _Matcher:
    """The search for a map from one list of words to another.

    It fills the positions in turn, and goes back once the two lists stop looking alike.

    A word's label sums up its weight and its symbols so far.
    """

    def __init__(self, code: LinearCode, ours: Symbols, theirs: Symbols, monomial: bool) -> None:
        self.field, self.ours, self.theirs = code.field, ours, theirs
        self.scales = list(range(1, code.field.order)) if monomial else [1]
        self.work = 0

    def match(self) -> Equivalence | None:
        labels = (np.count_nonzero(words, axis=1) for words in (self.ours, self.theirs))
        return self._extend(Equivalence([], []), *labels)

    def _extend(self, partial: Equivalence, ours: Symbols, theirs: Symbols) -> Equivalence | None:
        """A whole map that starts as `partial`, if any. `ours` and `theirs` are the labels."""
        place, length = len(partial.order), self.ours.shape[1]
        if place == length:
            return partial
        wanted = theirs * self.field.order + self.theirs[:, place]
        in_order = np.sort(wanted)
        names = np.unique(in_order)
        tried: set[bytes] = set()
        unused = [position for position in range(length) if position not in partial.order]
        # A multiple of a codeword is a codeword, so the first position needs no scaling.
        scales = self.scales if place else [1]
        for position in unused:
            for scale in scales:
                column = self.field.multiply(self.ours[:, position], scale)
                if column.tobytes() in tried:
                    continue
                tried.add(column.tobytes())
                self._charge(len(column) + 1000)
                labels = ours * self.field.order + column
                if np.array_equal(np.sort(labels), in_order):
                    longer = Equivalence([*partial.order, position], [*partial.scales, scale])
                    renamed = names.searchsorted(labels), names.searchsorted(wanted)
                    if found := self._extend(longer, *renamed):
                        return found
        return None

    def _charge(self, work: int) -> None:
        self.work += work
        if self.work > _MAX_WORK:
            raise TooLargeError("the search for an equivalence ran past its work limit, undecided")
