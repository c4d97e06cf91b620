"""The kept cell for any truth table.

Its expression is one that a simulator resolves whenever the known inputs settle it, so that an
unknown word from a memory or an idle bus does not spread through a choice that passes it over.
"""

from functools import cache, reduce
from itertools import permutations, product
from operator import and_, or_

from amaranth import Cat, Const, Value

from ..logic.cells import Cell, table_cell, truth_digits, xor_cell
from .graph import all_ones, changes, composed, parity_truth, variables

_Product = tuple[tuple[int, bool], ...]  # inputs, and whether each must be high

_MOST_PRODUCTS = 24


@cache
def cell_for(count: int, truth: int) -> tuple[Cell, tuple[int, ...]]:
    """The cell, and which of the table's inputs goes to each of its own."""
    ones, inputs = all_ones(count), variables(count)
    if count > 1 and truth in (parity_truth(count), parity_truth(count) ^ ones):
        return xor_cell(count, inverted=bool(truth & 1)), tuple(range(count))

    def reordered(order: tuple[int, ...]) -> int:
        return composed(truth, [inputs[order.index(at)] for at in range(count)], ones)

    def character(at: int) -> tuple[int, int]:
        return changes(truth, count, at).bit_count(), (truth & inputs[at]).bit_count()

    # Tables that differ only in the order of their inputs mostly come to share a cell.
    order = tuple(sorted(range(count), key=character))
    if count <= 4:
        order = min(permutations(range(count)), key=reordered)
    return _cell(count, reordered(order)), order


@cache
def _cell(count: int, truth: int) -> Cell:
    """A cell written as some products XORed onto an OR of others, or as the inverse of that."""
    added, rest = _sum_of_disjoint_products(count, truth)
    plain, inverse = _primes(count, rest), _primes(count, rest ^ all_ones(count))
    inverted = _size(inverse) < _size(plain)
    primes = inverse if inverted else plain
    if len(primes) > _MOST_PRODUCTS:
        return table_cell(count, truth)

    def function(i: Value) -> Value:
        def term(each: _Product) -> Value:
            bits = [i[at] if high else ~i[at] for at, high in each]
            return reduce(and_, bits) if bits else Const(1)

        terms = [term(each) for each in added]
        if primes:
            terms.append(reduce(or_, map(term, primes)))
        total = Cat(terms).xor() if terms else Const(0)
        return ~total if inverted else total

    return Cell(f"gate{count}_{truth_digits(count, truth)}", count, function)


def _size(products: list[_Product]) -> int:
    return sum(len(each) + 1 for each in products)


def _sum_of_disjoint_products(count: int, truth: int) -> tuple[list[_Product], int]:
    """Products of one or two inputs that are XORed onto the rest, which has none of them."""
    added = []
    for each in _products(count):
        if 0 < len(each) <= 2:
            rest = truth ^ _truth(count, each)
            if not any(changes(rest, count, at) for at, _ in each):
                added.append(each)
                truth = rest
    return added, truth


def _primes(count: int, truth: int) -> list[_Product]:
    """Every product that implies the table, and has no input to spare."""
    found: list[_Product] = []
    for each in _products(count):
        implies = not _truth(count, each) & ~truth
        if implies and not any(set(shorter) <= set(each) for shorter in found):
            found.append(each)
    return found


@cache
def _products(count: int) -> list[_Product]:
    """Every product of some of `count` inputs, shortest first."""
    products = [
        tuple((at, high) for at, high in enumerate(senses) if high is not None)
        for senses in product([None, True, False], repeat=count)
    ]
    return sorted(products, key=len)


@cache
def _truth(count: int, each: _Product) -> int:
    inputs, truth = variables(count), all_ones(count)
    for at, high in each:
        truth &= inputs[at] if high else ~inputs[at]
    return truth
