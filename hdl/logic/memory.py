"""A memory of any width."""

from math import isqrt
from typing import Any

from amaranth.lib.memory import Memory

from ..internals.objects import repeat_write_enables

_MOST_REPEATS = 1000


class WideMemory(Memory):
    """A memory that Amaranth's simulator can compile at any width.

    That simulator repeats a write enable for each bit in one expression, which overflows near 3,000
    bits. Here it is repeated in two steps. The netlist is the same, with an enable for each bit.
    """

    def elaborate(self, platform: Any) -> Any:
        instance = super().elaborate(platform)
        repeat_write_enables(instance, _first_repeats)
        return instance


def _first_repeats(width: int) -> int:
    """How often an enable is repeated in the first step. It must divide the width."""
    counts = [count for count in range(1, isqrt(width) + 1) if width % count == 0]
    # The simulator's work grows with the count, so the least that will do is taken.
    enough = (count for count in counts if width // count <= _MOST_REPEATS)
    return next(enough, counts[-1])
