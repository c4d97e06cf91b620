"""Small codes by exhaustion, with arithmetic of their own: the truth that the tests go by."""

from functools import cache
from itertools import product

import numpy as np
from hypothesis import strategies as st

from xorweave import LinearCode

# The characteristic, and the field polynomial without its top term, constant term first.
FIELDS = {2: (2, [0]), 3: (3, [0]), 4: (2, [1, 1]), 5: (5, [0]), 8: (2, [1, 1, 0]), 9: (3, [2, 1])}
LONGEST = {2: 11, 3: 7, 4: 6, 5: 5, 8: 4, 9: 4}  # keeps q^n to a few thousand words


@cache
def tables(q):
    """The addition and multiplication tables, by schoolbook arithmetic on polynomials."""
    p, low = FIELDS[q]
    places = p ** np.arange(len(low))
    digits = np.arange(q)[:, None] // places % p
    add, times = np.zeros((2, q, q), int)
    for a, b in product(range(q), repeat=2):
        add[a, b] = (digits[a] + digits[b]) % p @ places
        full = np.convolve(digits[a], digits[b])
        while len(full) > len(low):
            full[-1 - len(low) : -1] -= full[-1] * np.array(low)
            full = full[:-1]
        times[a, b] = full % p @ places
    return add, times


def subtract(q, a, b):
    add = tables(q)[0]
    return add[a, (add == 0).argmax(1)[b]]


def matmul(q, a, b):
    add, times = tables(q)
    total = np.zeros((len(a), np.shape(b)[1]), int)
    for column, row in zip(np.transpose(a), b, strict=True):
        total = add[total, times[column[:, None], row]]
    return total


@cache
def space(q, length):
    """Every word, in lexicographic order."""
    return np.array(list(product(range(q), repeat=length)), int).reshape(q**length, length)


def span(q, rows):
    return np.unique(matmul(q, space(q, len(rows)), rows), axis=0)


def kernel(q, checks):
    words = space(q, np.shape(checks)[1])
    return words[~matmul(q, words, np.transpose(checks)).any(1)]


def codewords(code):
    """From the matrix that the code was given, where it was given one."""
    if code.given_generator is None and code.given_parity_check is not None:
        return kernel(code.field.order, code.given_parity_check)
    return span(code.field.order, code.generator)


def as_set(words):
    return set(map(tuple, np.asarray(words).tolist()))


def weights(words):
    return np.count_nonzero(words, axis=-1)


def distance(words):
    return int(weights(words[words.any(1)]).min())


def spans(words):
    """The length of each word as a burst."""
    used = words > 0
    return np.where(used.any(1), used.shape[1] - used[:, ::-1].argmax(1) - used.argmax(1), 0)


def cosets(code):
    """Each coset's words, lightest first and then in lexicographic order."""
    q = code.field.order
    words = space(q, code.length)
    words = words[np.argsort(weights(words), kind="stable")]
    names = matmul(q, words, code.parity_check.T) @ q ** np.arange(code.syndrome_length)
    return words[np.argsort(names, kind="stable")].reshape(q**code.redundancy, -1, code.length)


@st.composite
def codes(draw, q, length=None):
    """A random code from G or from H, whose rows need not be independent."""
    chance = np.random.default_rng(draw(st.integers(0, 2**32)))
    length = length or int(chance.integers(max(2, LONGEST[q] - 4), LONGEST[q] + 1))
    rows = chance.integers(0, q, (chance.integers(1, length), length))
    rows[chance.random(rows.shape) < chance.choice([0, 0, 0.4])] = 0
    rows[0, chance.integers(length)] = 1
    return LinearCode(**{str(chance.choice(["generator", "parity_check"])): rows}, field=q)
