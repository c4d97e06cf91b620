"""Linear feedback whose loop must fit a depth of LUTs."""

import numpy as np

from xorweave.algebra.bits import pack_rows, set_bits, unpack_rows
from xorweave.algebra.companion import companion_basis
from xorweave.algebra.field import GF2, Symbols
from xorweave.algebra.matrix import inverse

from .dataflow import Bus, Dataflow, Shape
from .linear import xor_network


class Recurrence:
    """A register whose next state is [state, data] times a matrix over GF(2).

    If that is too deep for the shape's `levels`, less those that are `taken` by other logic in the
    loop, the data's share is summed outside it. If it still is, the register holds the state in a
    basis in which the step is a shift with feedback from few bits (Derby's transformation).
    """

    def __init__(self, shape: Shape, matrix: Symbols, *, taken: int = 0) -> None:
        size = matrix.shape[1]
        self._own, self._data = matrix[:size], matrix[size:]
        self._basis: Symbols | None = None
        self._apart = False
        if shape.levels:
            most = shape.fan_in ** max(1, shape.levels - taken)
            self._apart = matrix.sum(0).max() > most
            data_inputs = 1 if len(self._data) else 0  # once its share is summed apart
            if self._own.sum(0).max() + data_inputs > most:
                self._apart = True
                self._basis = unpack_rows(companion_basis(pack_rows(self._own)), size)
                self._inverse = inverse(GF2, self._basis)
                self._own = GF2.matmul(GF2.matmul(self._basis, self._own), self._inverse)
                self._data = GF2.matmul(self._data, self._inverse)

    @property
    def is_whole(self) -> bool:
        """Whether the step fits as it is, in one network."""
        return self._basis is None and not self._apart

    def step(
        self, flow: Dataflow, held: Bus, data: Bus, name: str, *, flip: int = 0, main: bool = True
    ) -> Bus:
        """What the register is to hold next, with the bits in `flip` inverted."""
        weights = self._data
        if self._apart and data:
            data = xor_network(flow, weights, data, f"{name}_data", main=True)
            weights = np.eye(len(held), dtype=np.uint8)
        matrix = np.vstack([self._own, weights])
        if flow.shape.levels:
            main = False  # --max-depth must not deepen the loop
        return xor_network(flow, matrix, held + data, name, flip=flip, main=main)

    def state(self, flow: Dataflow, held: Bus, name: str) -> Bus:
        """The state that the register stands for, given what it holds."""
        return held if self._basis is None else xor_network(flow, self._basis, held, name)

    def held(self, flow: Dataflow, state: Bus, name: str) -> Bus:
        """What the register must hold to stand for this state."""
        return state if self._basis is None else xor_network(flow, self._inverse, state, name)

    def held_constant(self, state: int) -> int:
        """`held`, for a state that is a constant."""
        if self._basis is None:
            return state
        return pack_rows(self._inverse[list(set_bits(state))].sum(0, keepdims=True) % 2)[0]
