"""The test patterns and scramblers of real standards."""

from typing import NamedTuple

from ..sequence import Lfsr


class SequencePreset(NamedTuple):
    """A named sequence, with the standard that it comes from."""

    source: str
    lfsr: Lfsr


def _trinomial(
    title: str, degree: int, tap: int, *, inverted: bool = False, init: int | None = None
) -> Lfsr:
    """The register of x^degree + x^tap + 1. It starts from all ones unless `init` is given."""
    start = (1 << degree) - 1 if init is None else init
    return Lfsr(g=1 << degree | 1 << tap | 1, init=start, inverted=inverted, title=title)


_O150 = "ITU-T O.150"

SEQUENCES = {
    "prbs7": SequencePreset("common use; not in ITU-T O.150", _trinomial("PRBS7", 7, 6)),
    # The standard has this pattern begin with its nine ones, which follow from this start.
    "prbs9": SequencePreset(_O150, _trinomial("PRBS9", 9, 5, init=0xF0)),
    "prbs11": SequencePreset(_O150, _trinomial("PRBS11", 11, 9)),
    "prbs15": SequencePreset(_O150, _trinomial("PRBS15", 15, 14, inverted=True)),
    "prbs23": SequencePreset(_O150, _trinomial("PRBS23", 23, 18, inverted=True)),
    "prbs31": SequencePreset(_O150, _trinomial("PRBS31", 31, 28, inverted=True)),
    "64b66b": SequencePreset("IEEE 802.3 clause 49", _trinomial("64b/66b", 58, 39)),
}
