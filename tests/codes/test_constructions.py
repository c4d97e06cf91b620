"""Each construction against its definition on lists of words."""

import pickle

import numpy as np
import pytest
from codes import brute
from hypothesis import given, settings
from hypothesis import strategies as st

from support import matrix
from xorweave import CyclicCode, Field, LinearCode, Polynomial, XorweaveError, codes, load_code

fields = st.sampled_from(list(brute.FIELDS))
seeds = st.integers(0, 2**32).map(np.random.default_rng)
cyclic = st.sampled_from([(7, 2), (9, 2), (6, 2), (6, 3), (5, 4), (4, 5), (4, 9)]).flatmap(
    lambda size: st.sampled_from(list(codes.cyclic_codes(*size)))
)
any_code = fields.flatmap(brute.codes) | cyclic


def check(build, expected):
    """The result has just these words by its G and by its H; or is refused, if they are only 0."""
    if not np.any(expected):
        with pytest.raises(XorweaveError):
            build()
        return
    code = build()
    q = code.field.order
    assert brute.as_set(brute.span(q, code.generator)) == brute.as_set(expected)
    assert len(brute.as_set(expected)) == q**code.dimension
    assert not brute.matmul(q, code.generator, code.parity_check.T).any()
    assert len(brute.span(q, code.check_basis)) == q**code.redundancy


def sums(q, words):
    return brute.matmul(q, words, np.ones((words.shape[1], 1), int))[:, 0]


@settings(max_examples=80)
@given(any_code, seeds)
def test_puncture_and_shorten(code, chance):
    words, count = brute.codewords(code), chance.integers(1, min(3, code.length))
    for gone in (list(range(count)), chance.permutation(code.length)[:count].tolist()):
        check(lambda gone=gone: codes.puncture(code, gone), np.delete(words, gone, 1))
        kept = words[~words[:, gone].any(1)]
        check(lambda gone=gone: codes.shorten(code, gone), np.delete(kept, gone, 1))
        if kept.any() and count < code.redundancy:
            punctured_dual = codes.puncture(codes.dual(code), gone)
            assert codes.same_codewords(codes.dual(codes.shorten(code, gone)), punctured_dual)


@settings(max_examples=80)
@given(any_code)
def test_dual_extend_and_even_like_subcode(code):
    q, words = code.field.order, brute.codewords(code)
    check(lambda: codes.dual(code), brute.kernel(q, code.generator))
    if code.redundancy:
        check(lambda: codes.dual(codes.dual(code)), words)
    total = sums(q, words)
    check(lambda: codes.extend(code), np.column_stack([words, brute.subtract(q, 0, total)]))
    check(lambda: codes.expurgate(code), words[total == 0] if total.any() else 0)


@given(any_code, seeds)
def test_augment_lengthen_expurgate_and_permute(code, chance):
    q, n, words = code.field.order, code.length, brute.codewords(code)
    extra = chance.integers(0, q, n)
    new = tuple(extra) not in brute.as_set(words)
    rows = np.vstack([code.generator, extra])
    check(lambda: codes.augment(code, extra), brute.span(q, rows) if new else 0)
    if new:
        assert codes.lengthen(code, extra).dimension == code.dimension + 1
        check(lambda: codes.shorten(codes.lengthen(code, extra), [n]), words)
    passing = brute.matmul(q, words, extra[:, None])[:, 0] == 0
    check(lambda: codes.expurgate(code, extra), 0 if passing.all() else words[passing])
    order, scales = chance.permutation(n), chance.integers(1, q, n)
    check(lambda: codes.permute(code, order, scales), brute.tables(q)[1][words[:, order], scales])


@given(fields, st.data())
def test_sums_and_interleaving(q, data):
    first, second = (data.draw(brute.codes(q, 5 if q == 2 else 3)) for _ in range(2))
    us, vs = brute.codewords(first), brute.codewords(second)
    u, v = np.repeat(us, len(vs), 0), np.tile(vs, (len(us), 1))
    check(lambda: codes.direct_sum(first, second), np.hstack([u, v]))
    check(lambda: codes.plotkin_sum(first, second), np.hstack([u, brute.tables(q)[0][u, v]]))
    pairs = np.dstack([np.repeat(us, len(us), 0), np.tile(us, (len(us), 1))])
    check(lambda: codes.interleave(first, 2), pairs.reshape(len(pairs), -1))


@pytest.mark.parametrize(("n", "q"), [(7, 2), (8, 2), (6, 3), (5, 4), (4, 5)])
def test_lists_every_cyclic_code(n, q):
    """A cyclic code is the span of the rotations of one word."""
    listed = list(codes.cyclic_codes(n, q))
    found = [frozenset(brute.as_set(brute.codewords(code))) for code in listed]
    monic = [w for w in brute.space(q, n) if w[-1] and w[w > 0][0] == 1]
    circulants = ([np.roll(w, shift) for shift in range(n)] for w in monic)
    assert set(found) == {frozenset(brute.as_set(brute.span(q, rows))) for rows in circulants}
    assert len(found) == len(set(found))
    assert codes.cyclic_dimensions(n, q) == sorted({code.dimension for code in listed})
    for code, words in zip(listed, found, strict=True):
        assert brute.as_set(brute.span(q, code.generator_band)) == words
        assert brute.as_set(brute.kernel(q, code.parity_band)) == words
        assert CyclicCode.from_parity_polynomial(n, code.parity_polynomial) == code


def test_shortened_and_overlong_polynomial_codes():
    assert [CyclicCode(n, 0x13).is_cyclic for n in (12, 15, 20, 30)] == [False, True, False, True]
    assert CyclicCode(20, 0x13).period == 15
    assert codes.minimum_distance(CyclicCode(16, 0x13)).exact == 2
    with pytest.raises(XorweaveError, match="there is no h"):
        _ = CyclicCode(12, 0x13).parity_polynomial


@pytest.mark.parametrize(
    ("rows", "checks"),
    [
        ("1001011 0101110 0010111", (0, 1, 2)),
        ("1010101 0110011 0001111", (0, 1, 3)),
        ("11010 00101", (3, 4)),
        ("1111 0111 1000", (0, 3)),
    ],
)
def test_check_positions_are_unit_columns_or_else_the_last_independent_ones(rows, checks):
    code = LinearCode(parity_check=matrix(rows))
    assert code.check_positions == checks
    assert np.array_equal(code.generator[:, code.message_positions], np.eye(code.dimension))


def test_codes_are_immutable_values():
    rows = matrix("1010 1101").astype(np.uint8)
    code = LinearCode(generator=rows)
    rows[0, 0] = 0
    same = LinearCode(generator=matrix("1010 1101"))
    assert len({code, same, pickle.loads(pickle.dumps(code))}) == 1
    assert code != LinearCode(parity_check=matrix("1010 1101"))
    with pytest.raises(AttributeError):
        code.length = 5
    with pytest.raises(ValueError, match="read-only"):
        code.parity_check[0, 0] = 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: LinearCode(), "needs parity_check="),
        (lambda: LinearCode(generator=[[0, 0]]), "no codeword but zero"),
        (lambda: LinearCode(generator=[1, 0]), "must be a matrix"),
        (lambda: LinearCode(generator=[[1, 0]], parity_check=[[1, 1]]), "not of one code"),
        (lambda: LinearCode(generator=[[1, 1, 1]], parity_check=[[1, 1, 0]]), "needs rank 2"),
        (lambda: CyclicCode(7, 0b1010), "constant term"),
        (lambda: CyclicCode(3, 0b1011), "above the degree"),
        (lambda: CyclicCode(7, Polynomial([2, 1], Field(3))), "monic"),
        (lambda: codes.puncture(codes.hamming(3), [7]), "from 0 to 6"),
        (lambda: codes.shorten(codes.hamming(3), [1, 1]), "twice"),
        (lambda: codes.extend(load_code("teletext")), "--bare"),
        (lambda: codes.direct_sum(codes.golay(23), codes.golay(11)), "are over"),
        (lambda: codes.hamming(3).with_wire(order=[0] * 7), "each position"),
        (lambda: codes.hamming(3).with_wire(mask=[1]), "a word has 7"),
        (lambda: codes.hamming(2, 4).with_wire(basis=[1, 1]), "independent"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(XorweaveError, match=message):
        build()
