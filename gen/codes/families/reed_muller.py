"""Reed-Muller codes."""

from itertools import accumulate, combinations
from math import comb

import numpy as np

from ...algebra.field import GF2, Symbols
from ...common.errors import require_range
from ..linear import LinearCode

MAX_VARIABLES = 12


def reed_muller(order: int, variables: int) -> LinearCode:
    """R(r, m): position p is the value, at the bits of p, of a polynomial of degree up to r.

    The message is its coefficients, by degree and then in lexicographic order.
    """
    require_range("m", variables, 1, MAX_VARIABLES)
    require_range("r", order, 0, variables)
    title = f"Reed-Muller code R({order},{variables})"
    return LinearCode(generator=_generator(order, variables), title=title)


def monomials(degree: int, variables: int) -> list[int]:
    """The monomials of this degree, each as a mask of its variables."""
    return [sum(1 << bit for bit in bits) for bits in combinations(range(variables), degree)]


def monomial_rows(masks: list[int], variables: int) -> Symbols:
    """For each monomial, a row of its values at all points."""
    wanted = np.array(masks, int)[:, None]
    return np.asarray(np.arange(1 << variables) & wanted == wanted, np.uint8)


def _generator(order: int, variables: int) -> Symbols:
    masks = [mask for degree in range(order + 1) for mask in monomials(degree, variables)]
    return monomial_rows(masks, variables)


def reed_muller_order(code: LinearCode) -> int | None:
    """The order r, if the codewords are those of R(r, m) in its usual positions."""
    variables = code.length.bit_length() - 1
    if code.field != GF2 or code.length != 1 << variables or variables > MAX_VARIABLES:
        return None
    dimensions = list(accumulate(comb(variables, degree) for degree in range(variables + 1)))
    if code.dimension not in dimensions:
        return None
    order = dimensions.index(code.dimension)
    checks = _generator(variables - order - 1, variables)
    return None if GF2.matmul(code.generator, checks.T).any() else order
