"""A code's parity as a list of sums of rotated blocks.

A block is `size` neighbouring positions. Blocks are numbered as in the word, and sums that are no
part of the word have higher numbers. A *factor* is a sum of circulants, as a polynomial modulo
x^size + 1: with its bit s, place i of the product takes place i + s of the block.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from xorweave.algebra.bits import pack_rows, set_bits
from xorweave.algebra.circulant_generator import inverse_of
from xorweave.algebra.quasi_cyclic import Circulant, QuasiCyclic
from xorweave.codes.linear import LinearCode
from xorweave.common.errors import TooLargeError

_LARGEST_BLOCK = 8192  # a register holds one
_LARGEST_GAP = 512  # blocks; the dense part has the square of it
_LONGEST_INLINED = 64  # terms; without a limit, a chain of sums would take quadratic time

Sum = dict[int, int]  # the factor of each block in it
Sums = dict[int, Sum]  # in an order in which they can be worked out


class Parity(NamedTuple):
    """How the blocks of parity follow from those of the message.

    With a `staircase`, as in DVB, the q blocks of parity hold checks instead. Check j is in block
    j mod q at place j div q, and bit j of the parity is the sum of the checks up to j.
    """

    size: int
    sums: Sums
    staircase: bool = False


class _Ring:
    """Arithmetic on vectors of `length` factors, which stand side by side in one number."""

    def __init__(self, size: int, length: int = 1) -> None:
        self.size = size
        self._lowest = ((1 << size * length) - 1) // ((1 << size) - 1)

    def times(self, vector: int, factor: int) -> int:
        total = 0
        for shift in set_bits(factor):
            stays = self._lowest * ((1 << self.size - shift) - 1)
            total ^= (vector & stays) << shift | (vector & ~stays) >> self.size - shift
        return total

    def entry(self, vector: int, index: int) -> int:
        return vector >> index * self.size & (1 << self.size) - 1


def parity_of(code: LinearCode) -> Parity:
    """The sums for a code whose message stands first in the word."""
    blocks = code.circulants
    size, first = blocks.size, code.dimension // blocks.size
    layers: Sequence[Iterable[Circulant]] = blocks.layers
    staircase = _has_staircase(blocks, code.dimension)
    if size > _LARGEST_BLOCK or code.dimension % size or not (staircase or blocks.is_plain):
        size, first, staircase = 1, code.dimension, False
        layers = [[(column, 0) for column in row] for row in code.checks.rows]
    checks = [_collected((column, 1 << shift) for column, shift in layer) for layer in layers]
    shares = [{at: x for at, x in check.items() if at < first} for check in checks]
    if staircase:
        return Parity(size, dict(enumerate(shares, first)), staircase=True)
    unknowns = [{at: x for at, x in check.items() if at >= first} for check in checks]
    parity = range(first, code.length // size)
    sums = _by_substitution(shares, unknowns, parity, size)
    return Parity(size, sums or _by_generator(code, shares, unknowns, parity, size))


def _has_staircase(blocks: QuasiCyclic, dimension: int) -> bool:
    size, height, first = blocks.size, len(blocks.layers), dimension // blocks.size
    order = dimension + np.arange(size * height).reshape(size, height).T.ravel()
    steps = [{(first, 0), (blocks.columns - 1, size - 1)}]
    steps += [{(column - 1, 0), (column, 0)} for column in range(first + 1, blocks.columns)]
    return (
        blocks.missing == ((0, blocks.columns * size - 1),)
        and blocks.column_order == (*range(dimension), *order.tolist())
        and steps == [{x for x in layer if x[0] >= first} for layer in blocks.layers]
    )


def _by_substitution(
    shares: list[Sum], unknowns: list[Sum], parity: range, size: int
) -> Sums | None:
    """Richardson and Urbanke's method, on blocks. It gives None if H does not fix the parity.

    A layer with one unknown circulant gives that block. Where no layer has, a block is set aside in
    the *gap*. A trial with zeros in the gap leaves residues in the layers that were not used, and
    the gap is a dense product of those.
    """
    triangle, gap = _triangle(unknowns, parity)
    if len(gap) > _LARGEST_GAP:
        raise TooLargeError(
            f"H is too far from triangular: {len(gap):,} blocks of its parity depend on each "
            f"other, and the limit is {_LARGEST_GAP}"
        )
    ring, spare = _Ring(size, max(1, len(gap))), count(parity.stop)
    share = [next(spare) for _ in shares]
    sums = dict(zip(share, shares, strict=True))

    def check(layer: int, names: dict[int, int]) -> Sum:
        return {share[layer]: 1} | {
            names[at]: x for at, x in unknowns[layer].items() if at in names
        }

    def solved(layer: int, block: int, names: dict[int, int]) -> Sum:
        undo = 1 << (1 - unknowns[layer][block].bit_length()) % size
        return {at: ring.times(x, undo) for at, x in check(layer, names).items()}

    # `effects` says how each sum of the trial would change with the blocks of the gap.
    effects = {block: 1 << index * size for index, block in enumerate(gap)}

    def effect(layer: int) -> int:
        total = 0
        for block, factor in unknowns[layer].items():
            total ^= ring.times(effects.get(block, 0), factor)
        return total

    trial: dict[int, int] = {}
    for layer, block in triangle.items():
        terms = solved(layer, block, trial)
        trial[block] = next(spare)
        sums[trial[block]] = terms
        effects[block] = ring.times(effect(layer), terms[share[layer]])
    unused = [layer for layer in range(len(shares)) if layer not in triangle]
    residues = {next(spare): check(layer, trial) for layer in unused}
    inverse = _left_inverse([effect(layer) for layer in unused], len(gap), size)
    if inverse is None:
        return None
    sums |= residues
    for block, row in zip(gap, inverse, strict=True):
        sums[block] = _collected(zip(residues, row, strict=True))
    known = {block: block for block in gap}
    for layer, block in triangle.items():
        sums[block] = solved(layer, block, known)
        known[block] = block
    return sums


def _triangle(unknowns: list[Sum], parity: range) -> tuple[dict[int, int], list[int]]:
    """The block that each layer gives, in the order of solving, and the blocks of the gap."""
    layers_of: dict[int, list[int]] = {block: [] for block in parity}
    for layer, terms in enumerate(unknowns):
        for block in terms:
            layers_of[block].append(layer)
    degree = {at: sum(unknowns[x][at].bit_count() for x in layers_of[at]) for at in parity}
    left = [sum(x.bit_count() for x in terms.values()) for terms in unknowns]
    ready = [layer for layer, weight in enumerate(left) if weight == 1]
    triangle, gap = {}, []
    while layers_of:
        if ready:
            if not left[layer := ready.pop()]:
                continue
            block = triangle[layer] = next(at for at in unknowns[layer] if at in layers_of)
        else:
            lightest = min(filter(None, left), default=0)
            choice = unknowns[left.index(lightest)] if lightest else layers_of
            block = max((at for at in choice if at in layers_of), key=degree.__getitem__)
            gap.append(block)
        for layer in layers_of.pop(block):
            left[layer] -= unknowns[layer][block].bit_count()
            if left[layer] == 1:
                ready.append(layer)
    return triangle, gap


def _left_inverse(matrix: list[int], columns: int, size: int) -> list[list[int]] | None:
    """The factors with which the rows sum to each unit vector, if there are any.

    The factors form no field, so Euclid's algorithm brings each column down to one entry.
    """
    ring = _Ring(size, columns + len(matrix))
    rows = [row | 1 << (columns + index) * size for index, row in enumerate(matrix)]
    for column in range(columns):
        if column == len(rows):
            return None
        for other in range(column + 1, len(rows)):
            while entry := ring.entry(rows[other], column):
                shift = ring.entry(rows[column], column).bit_length() - entry.bit_length()
                if shift < 0:
                    rows[column], rows[other] = rows[other], rows[column]
                else:
                    rows[column] ^= ring.times(rows[other], 1 << shift)
        undo = inverse_of(ring.entry(rows[column], column), size)
        if undo is None:
            return None
        rows[column] = ring.times(rows[column], undo)
        for other in range(column):
            rows[other] ^= ring.times(rows[column], ring.entry(rows[other], column))
    return [[ring.entry(row, columns + x) for x in range(len(matrix))] for row in rows[:columns]]


def _by_generator(
    code: LinearCode, shares: list[Sum], unknowns: list[Sum], parity: range, size: int
) -> Sums:
    """The generator's parity, where H leaves a choice.

    Circulants of even weight lose only the parity of each block. With all ones added on its
    diagonal, that part of H then has an inverse which gives the rest. The generator differs from
    that by few distinct factors, and each takes one product. For another H the rest is all of G.
    """
    ring, spare = _Ring(size), count(parity.stop)
    ones = (1 << size) - 1
    matrix = [
        sum(x << (at - parity.start) * size for at, x in terms.items()) ^ ones << index * size
        for index, terms in enumerate(unknowns[: len(parity)])
    ]
    inverse = _left_inverse(matrix, len(parity), size) or [[]] * len(parity)
    share = [next(spare) for _ in shares]
    sums = dict(zip(share, shares, strict=True))
    for block, row, wanted in zip(parity, inverse, _generator(code, size), strict=True):
        terms = _collected(zip(share, row, strict=False))
        given = [(at, ring.times(x, by)) for y, by in terms.items() for at, x in sums[y].items()]
        rest = _collected([*enumerate(wanted), *given])
        for factor in dict.fromkeys(rest.values()):
            sums[name := next(spare)] = {at: 1 for at, x in rest.items() if x == factor}
            terms[name] = factor
        sums[block] = terms
    return sums


def _generator(code: LinearCode, size: int) -> list[list[int]]:
    """For each block of parity, the factor of each block of the message."""
    rows = code.first_parity_rows if size > 1 else code.parity_part
    assert rows is not None
    mirrored = rows.reshape(-1, size)[:, -np.arange(size)]
    factors, blocks = pack_rows(mirrored), code.redundancy // size
    return [factors[block::blocks] for block in range(blocks)]


def _collected(terms: Iterable[tuple[int, int]]) -> Sum:
    """The terms, with those of each block added up."""
    total: Sum = {}
    for block, factor in terms:
        total[block] = total.get(block, 0) ^ factor
    return {block: factor for block, factor in total.items() if factor}


def simplified(parity: Parity, wanted: Collection[int], zeros: Collection[int]) -> Sums:
    """The sums that the `wanted` blocks need, when the blocks in `zeros` are zero.

    A sum that is used once, or that only rotates a block, goes into those that use it.
    """
    ring, sums = _Ring(parity.size), _needed(parity.sums, wanted)
    uses = Counter(block for terms in sums.values() for block in terms)
    inlined: Sums = {block: {} for block in zeros}
    dense = {at for terms in sums.values() for at, x in terms.items() if x.bit_count() > 1}
    for block, terms in sums.items():
        sums[block] = own = _collected(
            (source, ring.times(factor, x))
            for at, factor in terms.items()
            for source, x in inlined.get(at, {at: 1}).items()
        )
        once = uses[block] == 1 and block not in wanted and block not in dense
        if sum(x.bit_count() for x in own.values()) <= (_LONGEST_INLINED if once else 1):
            inlined[block] = own
    return _needed(sums, wanted)


def _needed(sums: Sums, wanted: Collection[int]) -> Sums:
    needed = set(wanted)
    for block in reversed(sums):
        if block in needed:
            needed.update(sums[block])
    return {block: terms for block, terms in sums.items() if block in needed}
