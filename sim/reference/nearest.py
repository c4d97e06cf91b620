"""Decoding by comparison with every codeword."""

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.field import Symbols
from xorweave.algebra.matrix import all_words
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.linear import LinearCode
from xorweave.common.errors import TooLargeError

from . import encoding

MAX_CODEWORDS = 1 << 16
_MAX_CELLS = 1 << 27


class NearestCodeword:
    """A locator that lists all the codewords, and picks the nearest to each word."""

    def __init__(self, code: LinearCode, decoding: Decoding) -> None:
        count = code.field.order ** min(code.dimension, 64)
        if count > MAX_CODEWORDS or count * code.length > _MAX_CELLS:
            raise TooLargeError(
                f"the code has {code.field.order}^{code.dimension} codewords of length "
                f"{code.length}; a search is limited to 2^16 codewords and 2^27 symbols"
            )
        self.field, self.decoding = code.field, decoding
        self.codewords = encoding.encode(code, all_words(code.field, code.dimension))
        # Summing whole rows is many times quicker than summing along each short one.
        self._by_position = np.ascontiguousarray(self.codewords.T)
        self._count_type = np.min_scalar_type(code.length)

    def __call__(
        self, words: Symbols, erased: NDArray[np.bool_]
    ) -> tuple[Symbols, NDArray[np.bool_]]:
        rule = self.decoding
        errors, failed = np.zeros_like(words), np.ones(len(words), bool)
        for index, (word, unknown) in enumerate(zip(words, erased, strict=True)):
            differs = self._by_position != word[:, None]
            differs[unknown] = False
            distances = differs.view(np.uint8).sum(0, self._count_type)
            least = int(distances.min())
            nearest = self.codewords[distances == least]
            if rule.leaders:
                accepted = rule.leaders == "complete" or len(nearest) == 1
            else:
                accepted = least <= rule.correct and 2 * least + unknown.sum() < rule.distance
            if accepted:
                errors[index] = min(self.field.subtract(word, nearest).tolist())
                failed[index] = False
        return errors, failed
