"""An address that is folded into a word's checks."""

import numpy as np

from xorweave.codes.analysis.addresses import AddressColumns
from xorweave.codes.linear import LinearCode

from ..core.describe import count
from ..logic.dataflow import Bus, Dataflow, Word, flatten, split
from ..logic.linear import xor_network


class Address:
    """The input `address` of a block core.

    For each bit of the `bus`, `flips` has the bits that it inverts: by place on the wire, and then
    by bit of the symbol.
    """

    def __init__(self, code: LinearCode, columns: AddressColumns, bus: Bus) -> None:
        self.columns, self.bus = columns, bus
        self.flips = code.field.digits(columns.words).astype(np.uint8)

    def added_to(self, flow: Dataflow, sent: Word, name: str) -> Word:
        """A word in the wire's order, XOR the address's columns. Adding them twice removes them."""
        bits, flips = flatten(sent), self.flips.reshape(len(self.bus), -1)
        touched = np.flatnonzero(flips.any(0)).tolist()
        matrix = np.vstack([np.eye(len(touched), dtype=np.uint8), flips[:, touched]])
        sums = xor_network(flow, matrix, [*(bits[at] for at in touched), *self.bus], name)
        changed = dict(zip(touched, sums, strict=True))
        return split([changed.get(at, bit) for at, bit in enumerate(bits)], len(sent[0]))

    def paragraphs(self, *, erasures: bool) -> list[str]:
        """What the header says: the columns, and what a decoder makes of a wrong address."""
        bits, (_, rank, distance) = len(self.bus), self.columns
        columns = "; ".join(
            ", ".join(self._place(*each) for each in np.argwhere(flips).tolist())
            for flips in self.flips
        )
        text = (
            f"Address: {count(bits, 'bit')}, folded into the checks and not stored. From bit 0 up, "
            f"they invert these positions: {columns}. "
        )
        condition = " and no erasures" if erasures else ""
        text += f"A word with no errors{condition} that is decoded at a wrong address is "
        if distance is None:
            text += "always flagged as uncorrectable. "
        else:
            text += (
                f"never taken for a correctable one. Of the {2**bits - 1:,} wrong addresses, it "
                f"passes as clean at {2 ** (bits - rank) - 1:,}, and is flagged as uncorrectable "
                f"at the others. Those that pass differ from the right one in at least {distance} "
                f"bits, and never only in the lowest {rank}. "
            )
        return [text + "A word that has errors as well may be miscorrected, or pass as clean."]

    def _place(self, position: int, bit: int) -> str:
        return f"{position} bit {bit}" if self.flips.shape[2] > 1 else str(position)
