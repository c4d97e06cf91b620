"""A beat's step of a linear recurrence on symbols, such as a division by g(x)."""

from xorweave.algebra.field import Field, Symbols

from ..logic.dataflow import Dataflow, Shape, Word, flatten, split
from ..logic.linear import linear_map, on_bits
from ..logic.recurrence import Recurrence


class SymbolRecurrence:
    """A linear recurrence that takes a beat of symbols on each step.

    The next state is [state, beat] times a matrix over any field, with symbols in `basis`.
    """

    def __init__(
        self, shape: Shape, field: Field, matrix: Symbols, basis: Symbols | None = None
    ) -> None:
        self._field, self._matrix, self._basis = field, matrix, basis
        self._loop = None
        if shape.levels and field.characteristic == 2:
            self._loop = Recurrence(shape, on_bits(field, matrix, basis))

    @property
    def has_own_loop(self) -> bool:
        """Whether it is planned for `levels`, so that nothing else should go into its loop."""
        return self._loop is not None

    def step(self, flow: Dataflow, held: Word, beat: Word) -> Word:
        """What the register is to hold next."""
        if self._loop is None:
            return self.of_state(flow, held + beat, "next")
        return split(self._loop.step(flow, flatten(held), flatten(beat), "next"), self._field.bits)

    def state(self, flow: Dataflow, held: Word) -> Word:
        """The state that the register's contents stand for."""
        if self._loop is None:
            return held
        return split(self._loop.state(flow, flatten(held), "state"), self._field.bits)

    def of_state(self, flow: Dataflow, word: Word, name: str) -> Word:
        """The step in one network, on the state itself and a beat."""
        return linear_map(flow, self._field, self._matrix, word, name, basis=self._basis, main=True)
