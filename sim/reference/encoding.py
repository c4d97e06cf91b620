"""Encoding, syndromes and messages of a batch of bare words, one word to a row."""

from collections.abc import Callable

import numpy as np

from xorweave.algebra.field import Symbols
from xorweave.algebra.polynomial import Polynomial
from xorweave.codes.composite import ExtendedCode, InterleavedCode
from xorweave.codes.cyclic import CyclicCode
from xorweave.codes.linear import LinearCode
from xorweave.codes.sparse_code import SparseCode


def encode(code: LinearCode, messages: Symbols) -> Symbols:
    field = code.field
    if isinstance(code, SparseCode):
        return code.codewords(messages)
    if code.chosen_checks is not None:
        return _with_checks_solved(code, messages)
    if isinstance(code, ExtendedCode):
        words = encode(code.base, messages)
        return np.column_stack([words, field.negate(field.sum(words, 1))])
    if isinstance(code, InterleavedCode):
        return _each_word(encode, code, messages)
    if code.given_generator is not None:
        return field.matmul(messages, code.given_generator)
    if not isinstance(code, CyclicCode):
        return _with_checks_solved(code, messages)
    words = np.pad(messages, ((0, 0), (0, code.redundancy)))
    if code.systematic:
        _, remainders = divide(words, code.polynomial)
        words[:, code.dimension :] = field.negate(remainders)
        return words
    product = np.zeros_like(words)
    for shift, coefficient in enumerate(code.polynomial.coefficients):
        product = field.add(product, field.multiply(np.roll(words, shift, 1), coefficient))
    return product


def _with_checks_solved(code: LinearCode, messages: Symbols) -> Symbols:
    """Codewords with each message in the message positions, and the checks that H asks for."""
    words = np.hstack([messages, code.field.matmul(messages, code.parity_part)])
    return words.take(np.argsort(code.message_positions + code.check_positions), axis=1)


def syndrome(code: LinearCode, words: Symbols) -> Symbols:
    if isinstance(code, ExtendedCode):
        return np.column_stack([syndrome(code.base, words[:, :-1]), code.field.sum(words, 1)])
    if isinstance(code, InterleavedCode):
        return _each_word(syndrome, code, words)
    if isinstance(code, CyclicCode):
        _, remainders = divide(words, code.polynomial)
        return remainders
    if isinstance(code, SparseCode):
        return code.checks.times(words)
    return code.field.matmul(words, code.parity_check.T)


def message(code: LinearCode, words: Symbols) -> Symbols:
    """The message whose codeword agrees with the word in the message positions."""
    if code.systematic:
        leading = code.message_positions == tuple(range(code.dimension))
        return words[:, : code.dimension] if leading else words[:, code.message_positions]
    if isinstance(code, ExtendedCode):
        return message(code.base, words[:, :-1])
    if isinstance(code, InterleavedCode):
        return _each_word(message, code, words)
    if isinstance(code, CyclicCode):
        quotients, _ = divide(words, code.polynomial)
        return quotients
    return code.field.matmul(words[:, code.message_positions], code.recovery)


def divide(words: Symbols, g: Polynomial) -> tuple[Symbols, Symbols]:
    """Long division by a monic g: the quotients and the remainders."""
    field, tail = g.field, g.field.negate(g.array()[1:, None])
    work = np.array(words.T, order="C")
    steps = len(work) - g.degree
    for place in range(steps):
        window = work[place + 1 : place + 1 + g.degree]
        window[:] = field.add(window, field.multiply(tail, work[place]))
    return work[:steps].T, work[steps:].T


def deinterleave(frames: Symbols, depth: int) -> Symbols:
    """Splits each frame into its `depth` words, which become consecutive rows."""
    count, length = frames.shape
    lanes = frames.reshape(count, length // depth, depth).swapaxes(1, 2)
    return lanes.reshape(count * depth, length // depth)


def interleave(words: Symbols, depth: int) -> Symbols:
    """Merges each `depth` consecutive words into a frame, a symbol from each in turn."""
    count, length = words.shape
    lanes = words.reshape(count // depth, depth, length).swapaxes(1, 2)
    return lanes.reshape(count // depth, depth * length)


def _each_word(
    action: Callable[[LinearCode, Symbols], Symbols], code: InterleavedCode, frames: Symbols
) -> Symbols:
    """Applies an action of the base code to every word of each interleaved frame."""
    return interleave(action(code.base, deinterleave(frames, code.depth)), code.depth)
