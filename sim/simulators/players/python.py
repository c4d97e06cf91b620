"""The player for Amaranth's simulator and for cocotb."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from ...bench.common.columns import Column, from_numbers, number
from ...bench.common.protocol import COUNT_SHIFT, PACES, UNTIL_GIVEN, UNTIL_TAKEN, Sink

_SINK_MASK = 3  # of a control word
_ACCEPTS, _OFFERS = 4, 8  # s_axis_tready and m_axis_tvalid in `seen`

# A clock applies `given` for one cycle. It returns `seen`, and a mask of its unknown bits.
Clock = Callable[[int], Awaitable[tuple[int, int]]]


class Tape(NamedTuple):
    """A script as players take it. A row is its control word, and then `given`."""

    rows: Column
    paces: bytes
    patience: int
    most: int


class Recording(NamedTuple):
    """What a player saw: `seen` for each clock, and its `unknown` bits if the simulator has X."""

    seen: Column
    unknown: Column | None


async def play(tape: Tape, clock: Clock, seen_bits: int) -> Recording:
    """Plays a tape to its end, or until a row stays for too long."""
    samples: list[int] = []
    unknowns: list[int] = []
    count = 0  # output beats since the last row that waited for some
    holding = False  # whether the last clock's output beat was left untaken
    for row in map(number, tape.rows):
        control, given = row & 0xFFFFFFFF, row >> 32
        fresh = stays = True
        quiet = 0  # clocks of this row since an output beat
        while stays and quiet <= tape.patience and len(samples) < tape.most:
            sink = control & _SINK_MASK
            if sink == Sink.PACED:
                sink = tape.paces[len(samples) % PACES]
            ready = sink == Sink.READY or (sink == Sink.WARY and holding)
            seen, unknown = await clock(given | fresh << 1 | ready)
            samples.append(seen)
            unknowns.append(unknown)
            accepts, offers = bool(seen & _ACCEPTS), bool(seen & _OFFERS)
            holding = offers and not ready
            if offers and ready:
                count += 1
                quiet = 0
            else:
                quiet += 1
            fresh = False
            untaken = bool(control & UNTIL_TAKEN) and not accepts
            stays = untaken or (bool(control & UNTIL_GIVEN) and count < control >> COUNT_SHIFT)
        if stays:
            break
        if control & UNTIL_GIVEN:
            count = 0
    return Recording(from_numbers(samples, seen_bits), from_numbers(unknowns, seen_bits))
