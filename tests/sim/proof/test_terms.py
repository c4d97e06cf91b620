"""The algebra under the stream proofs, against truth tables."""

import random
from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from support import require_module
from xorweave.sim.proof.terms import Space, TermAlgebra, assuming

SUMS = st.lists(st.integers(0, 31), min_size=5, max_size=5).map(tuple)


def points(terms, count=4):
    """Every value of some sums of `count` variables."""
    return {
        tuple((term & (point << 1 | 1)).bit_count() % 2 for term in terms)
        for point in range(1 << count)
    }


@given(SUMS, SUMS)
def test_a_join_is_the_least_affine_space_that_holds_both(ours, theirs):
    space = Space(ours)
    assert points(space.terms, space.dimension) == points(ours)
    hull = points(ours) | points(theirs)
    origin = min(hull)
    for point in list(hull):
        hull |= {tuple(a ^ b ^ c for a, b, c in zip(point, origin, x, strict=True)) for x in hull}
    joined = space.joined(theirs)
    assert points(joined.terms, joined.dimension) == hull and len(hull) == 1 << joined.dimension


@given(SUMS, st.integers(2, 31), st.integers(0, 1))
def test_a_case_keeps_just_the_points_that_meet_it(terms, condition, value):
    expected = {point[1:] for point in points((condition, *terms)) if point[0] == value}
    assert points(assuming(condition, value)(terms)) == expected


@given(st.integers(0, 9999))
def test_products_witnesses_and_straightening_agree_with_a_truth_table(seed):
    require_module("pysat")
    draw, terms = random.Random(seed), TermAlgebra()
    columns = [0xFF, 0xAA, 0xCC, 0xF0]
    affine = {a ^ b ^ c ^ d for a, b, c, d in product(*((0, each) for each in columns))}
    signals = list(zip((1, *terms.bits(None, 3)), columns, strict=True))
    for _ in range(12):
        (a, x), (b, y) = draw.choices(signals, k=2)
        signals.append((a ^ b, x ^ y) if draw.random() < 0.5 else (terms.product(a, b), x & y))
    for term, truth in signals:
        (straight,) = terms.straightened([term])
        assert terms.evaluate([term, straight], columns.__getitem__) == [truth, truth]
        assert (straight < 16) == (truth in affine)
        found = terms.witness([term])
        assert truth == 0 if found is None else truth >> (found >> 1) & 1
