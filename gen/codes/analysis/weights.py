"""The weight enumerator."""

from functools import lru_cache

import numpy as np

from ...algebra.field import Field, Symbols
from ...algebra.matrix import all_words
from ...common import progress
from ...common.errors import TooLargeError
from ..linear import LinearCode
from . import sums

MAX_WORK = 1 << 32
_MAX_TRANSFORM_LENGTH = 8192
_BLOCK_CELLS = 1 << 17


def weight_distribution(code: LinearCode) -> list[int]:
    """A_0 to A_n, where A_i counts the codewords of weight i. Exact, or refused as too large."""
    return list(_distribution(code.bare()))


def weight_work(code: LinearCode) -> int:
    """About how many operations the weight distribution takes."""
    words = code.field.order ** min(code.dimension, code.redundancy, 64)
    return int(words * sums.cells_per_word(code.field, code.length))


@lru_cache(maxsize=16)
def _distribution(code: LinearCode) -> tuple[int, ...]:
    through_dual = code.redundancy < code.dimension
    if weight_work(code) > MAX_WORK:
        words = f"{code.field.order}^{min(code.dimension, code.redundancy)} words"
        raise TooLargeError(
            f"the weights need a pass over {words} of length {code.length}, which is past the "
            "limit of 2^32 operations"
        )
    if through_dual and code.length > _MAX_TRANSFORM_LENGTH:
        raise TooLargeError(f"the weights are limited to n = {_MAX_TRANSFORM_LENGTH:,}")
    if through_dual:
        return tuple(macwilliams(_span_weights(code.field, code.check_basis), code.field.order))
    return tuple(_span_weights(code.field, code.generator))


def macwilliams(weights: list[int], order: int) -> list[int]:
    """The weight distribution of the dual of a code over GF(order) with these weights."""
    length = len(weights) - 1
    totals = [0] * (length + 1)
    for weight, count in enumerate(weights):
        if not count:
            continue
        # The Krawtchouk polynomials K_j(weight), by their three-term recurrence.
        previous, current = 0, count
        for j in range(length + 1):
            totals[j] += current
            slope = (length - j) * (order - 1) + j - order * weight
            following = slope * current - (order - 1) * (length - j + 1) * previous
            previous, current = current, following // (j + 1)
    size = sum(weights)
    return [total // size for total in totals]


def _span_weights(field: Field, basis: Symbols) -> list[int]:
    """How many words of each weight the rows span.

    The span of the first few rows is held as one block. Each word that the other rows span is then
    added to that whole block.
    """
    length = basis.shape[1]
    block = sums.pack(field, np.zeros((1, length), field.dtype))
    inner = 0
    while inner < len(basis) and (not inner or block.size * field.order <= _BLOCK_CELLS):
        multiples = sums.pack(field, field.multiply(np.arange(field.order)[:, None], basis[inner]))
        block = sums.add(field, block[:, None], multiples[:, :, None]).reshape(len(block), -1)
        inner += 1
    outer = basis[inner:]
    counts = np.zeros(length + 1, np.int64)
    total = field.order ** len(outer)
    with progress.task("Counting weights", total) as advance:
        for start in range(0, total, 256):
            messages = all_words(field, len(outer), start, min(total, start + 256))
            for offset in sums.pack(field, field.matmul(messages, outer)).T:
                weights = sums.weights(field, sums.add(field, block, offset[:, None]))
                counts += np.bincount(weights, minlength=length + 1)
            advance(len(messages))
    return [int(count) for count in counts]
