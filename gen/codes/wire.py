"""What a standard does to a codeword on its way to the wire."""

from bisect import bisect_left
from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..algebra.bits import unpack_rows
from ..algebra.field import GF2, Field, Symbols
from ..algebra.matrix import rank
from ..common.errors import InputError, require_range

MsbFirst = bool | Literal["bytes"]

MAX_PAD = 1024
STEPS = ("fill", "unsent", "pad", "order", "basis", "mask")
_NOUNS = {
    "fill": "filled positions",
    "unsent": "unsent positions",
    "pad": "padding",
    "order": "a new order",
    "basis": "another basis",
    "mask": "a mask",
}
_FLAGS = {
    "fill": "--fill",
    "unsent": "--unsent",
    "pad": "--pad",
    "order": "--order",
    "basis": "--basis",
    "mask": "--invert",
}


@dataclass(frozen=True)
class Wire:
    """The steps from a codeword to the word that is sent.

    First some positions are left out. Those of the `fill` are message positions that always hold
    zero, so messages lack them too. A receiver takes the `unsent` ones as unknown. `pad` zeros are
    appended; a receiver ignores them. Position i then takes the symbol at `order[i]`. Each symbol,
    in messages too, goes to another basis, in which bit j becomes `basis[j]`. Last, `mask` is XORed
    in. `msb_first` is the bit order that ports get by default.
    """

    pad: int = 0
    order: tuple[int, ...] | None = None
    basis: tuple[int, ...] | None = None
    mask: tuple[int, ...] | None = None
    msb_first: MsbFirst = False
    unsent: tuple[int, ...] = ()
    fill: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        for name in ("order", "basis", "mask"):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, tuple(np.asarray(values).tolist()))
        for name in ("fill", "unsent"):
            object.__setattr__(self, name, tuple(sorted(np.asarray(getattr(self, name)).tolist())))

    @cached_property
    def left_out(self) -> tuple[int, ...]:
        """The positions that are filled or unsent, in order."""
        return tuple(sorted(self.fill + self.unsent))

    @property
    def changes_words(self) -> bool:
        return any(getattr(self, step) for step in STEPS)

    def as_data(self) -> dict[str, Any]:
        """The fields by name. `fill` and `unsent` are among them only if they are used."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value or name not in STEPS[:2]}

    def require_without(self, steps: Collection[str], title: str, adding: str = "") -> None:
        """Refuses a change to the code `title` that must come before any of these steps.

        `adding` is the step that the change itself makes, if it is one.
        """
        present = [step for step in steps if getattr(self, step)]
        if not present:
            return
        advice = "Give --bare to leave out what a preset or a manifest does there"
        if "unsent" in present:
            advice = "Give --bare to leave out what a matrix file does there"
        if adding in present:
            advice += f"; give {_FLAGS[adding]} at most once"
        if later := [_FLAGS[step] for step in present if step != adding]:
            advice += f"; put any {' or '.join(later)} after this flag"
        raise InputError(
            f"the {title} already has {' and '.join(_NOUNS[step] for step in present)} on the "
            f"wire, which this change would not fit. {advice}"
        )

    def check(self, field: Field, length: int) -> None:
        """Refuses steps that do not fit a code of this field and length."""
        require_range("pad", self.pad, 0, MAX_PAD)
        check_msb_first(self.msb_first)
        for position in self.fill:
            require_range("a filled position", position, 0, length - 1)
        for position in self.unsent:
            require_range("an unsent position", position, 0, length - 1)
        if both := set(self.fill) & set(self.unsent):
            raise InputError(f"position {min(both)} cannot be both filled and unsent")
        if twice := [first for first, second in pairwise(self.left_out) if first == second]:
            raise InputError(f"position {twice[0]} is named twice")
        sent = length - len(self.left_out) + self.pad
        if self.order is not None and sorted(self.order) != list(range(sent)):
            raise InputError(f"the order must name each position from 0 to {sent - 1} once")
        if (self.basis or self.mask) and field.characteristic != 2:
            raise InputError(f"a mask or a basis needs a field GF(2^m), not {field}")
        if self.mask is not None and field.array(self.mask, "the mask").shape != (sent,):
            raise InputError(f"the mask has {len(self.mask)} symbols, but a word has {sent}")
        if self.basis is not None:
            images = field.array(self.basis, "the basis").tolist()
            if not len(images) == rank(GF2, unpack_rows(images, field.bits)) == field.bits:
                raise InputError(f"a basis of {field} is {field.bits} independent symbols")

    def basis_matrix(self, field: Field) -> Symbols:
        """The matrix that takes a row of a symbol's bits to its bits on the wire."""
        return unpack_rows(self.basis or [1 << j for j in range(field.bits)], field.bits)

    def place(self, position: int) -> int:
        """Where a position of the codeword is sent. Those of the padding follow the codeword's."""
        if not self.sends(position):
            raise InputError(f"position {position} is not sent")
        position -= bisect_left(self.left_out, position)
        return self._places_in_order[position] if self.order else position

    @cached_property
    def _places_in_order(self) -> list[int]:
        return list(np.argsort(self.order or ()).tolist())

    def places(self, positions: Iterable[int]) -> list[int]:
        """Where these positions are sent, without those that are not."""
        return [self.place(at) for at in positions if self.sends(at)]

    def sends(self, position: int) -> bool:
        index = bisect_left(self.left_out, position)
        return self.left_out[index : index + 1] != (position,)

    def positions(self, length: int) -> NDArray[np.intp]:
        """For each place on the wire, the position that it carries of a codeword of this length.

        Padding has the positions from `length` up. This undoes `place`.
        """
        sent = np.delete(np.arange(length + self.pad), np.array(self.left_out, np.intp))
        return sent[list(self.order)] if self.order else sent


def check_msb_first(msb_first: object) -> None:
    if msb_first not in (True, False, "bytes"):
        raise InputError(f'msb_first must be True, False or "bytes", not {msb_first!r}')
