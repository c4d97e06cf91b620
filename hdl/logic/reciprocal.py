"""The inverse of an unknown in GF(2^m), with no clock."""

import numpy as np

from xorweave.algebra.field import GF2, Field
from xorweave.algebra.matrix import row_reduce

from .dataflow import Bus, Dataflow
from .gates import table
from .linear import xor_network
from .products import multiply, square

_MOST_TABLE_BITS = 8


def reciprocal(flow: Dataflow, field: Field, symbol: Bus, name: str) -> Bus:
    """1/symbol, and zero for zero. Asking twice for the same symbol builds it once."""
    return flow.once(("reciprocal", *symbol), lambda: _reciprocal(flow, field, symbol, name))


def _reciprocal(flow: Dataflow, field: Field, symbol: Bus, name: str) -> Bus:
    """A table, or in a large field the method of Itoh and Tsujii.

    A symbol times its other conjugates is its norm, which lies in a subfield. So its inverse is
    those conjugates over the norm, and only the subfield needs a table.
    """
    bits = max(size for size in range(1, _MOST_TABLE_BITS + 1) if field.bits % size == 0)
    if bits == field.bits:
        return table(flow, field.inverse(np.arange(field.order)).item, bits, symbol, name)
    first = square(flow, field, symbol, f"{name}_conjugate", bits)
    others = _conjugates(flow, field, first, bits, field.bits // bits - 1, name)
    if bits == 1:  # the norm is 1
        return others

    # In this basis of the subfield, an element's coordinates are its own bits at the pivots.
    powers = field.exp(np.arange(bits) * ((field.order - 1) // (2**bits - 1)))
    basis, pivots = row_reduce(GF2, field.digits(powers).astype(np.uint8))
    elements = field.from_digits((np.arange(2**bits)[:, None] >> np.arange(bits) & 1) @ basis)
    inverses = field.digits(field.inverse(elements))[:, pivots] @ (1 << np.arange(bits))
    norm = multiply(flow, field, symbol, others, f"{name}_norm")
    small = table(flow, inverses.item, bits, [norm[at] for at in pivots], f"{name}_of_norm")
    return multiply(flow, field, others, xor_network(flow, basis, small, f"{name}_scale"), name)


def _conjugates(flow: Dataflow, field: Field, symbol: Bus, bits: int, count: int, name: str) -> Bus:
    """The product of symbol^(q^i) for each i below `count`, where q is 2^bits."""
    if count == 1:
        return symbol
    done = count - 1 if count % 2 else count // 2
    product = _conjugates(flow, field, symbol, bits, done, name)
    rest = symbol if count % 2 else product
    rest = square(flow, field, rest, f"{name}_raised{count}", bits * done)
    return multiply(flow, field, product, rest, f"{name}_product{count}")
