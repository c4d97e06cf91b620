"""What a code does to its words on the wire, as logic: their order, mask and basis."""

from typing import TypeVar

from xorweave.algebra.field import GF2, Field
from xorweave.algebra.matrix import inverse
from xorweave.codes.linear import LinearCode

from ..logic.dataflow import ZERO, Dataflow, Word, invert
from ..logic.linear import xor_network

_Item = TypeVar("_Item")


def mask_of(code: LinearCode) -> list[int]:
    """The mask at each position that is sent, in the code's own order."""
    return unplaced(code, list(code.wire.mask or [0] * code.wire_length))


def as_number(symbols: list[int], bits: int) -> int:
    """Symbols of `bits` each as one number, with the first lowest."""
    return sum(symbol << index * bits for index, symbol in enumerate(symbols))


def unplaced(code: LinearCode, sent: list[_Item]) -> list[_Item]:
    """What is sent in the code's own order, padding last."""
    return [sent[place] for place in code.wire.positions(code.length).argsort()]


def placed(code: LinearCode, word: Word) -> Word:
    """The word in the order in which it is sent."""
    return [word[at] for at in code.wire.order] if code.wire.order else word


def masked(code: LinearCode, word: Word) -> Word:
    """The word XOR the code's mask."""
    return [invert(symbol, mask) for symbol, mask in zip(word, mask_of(code), strict=False)]


def rebased(flow: Dataflow, code: LinearCode, word: Word, name: str, *, to_wire: bool) -> Word:
    """The word with each symbol converted to the wire's basis, or from it."""
    if not code.wire.basis:
        return word
    matrix = code.wire.basis_matrix(code.field)
    matrix = matrix if to_wire else inverse(GF2, matrix)
    return [
        xor_network(flow, matrix, symbol, f"{name}{index}") for index, symbol in enumerate(word)
    ]


def bare_word(flow: Dataflow, code: LinearCode, sent: Word) -> Word:
    """The code's own word, with the wire's order, padding, mask and basis undone.

    The code must send all its positions.
    """
    word = masked(code, unplaced(code, sent)[: code.length])
    return rebased(flow, code, word, "symbol", to_wire=False)


def zeros(field: Field, length: int) -> Word:
    return [[ZERO] * field.bits for _ in range(length)]
