"""Finding the phase and the frames as a receiver core does, which cannot look back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.bits import unpack_rows
from xorweave.design.chain.locking import FrameSearch, PhaseSearch

from .stages import Batch, Values, inverted, signs

_PERIODS_AT_ONCE = 2048


def in_phase(values: Values, bits: int, rule: PhaseSearch) -> Values:
    """Each whole period of the line, as the phase that is in use `delay` later reads it."""
    period, count = rule.period, len(values) // rule.period
    lead = len(rule.check) + period
    padded = np.pad(values, (lead, 0))
    sums = _correlation(signs(padded), np.array(rule.check, np.uint8))
    ends = lead + period * np.arange(1, count + 1)
    fails = (sums[ends[:, None] - np.arange(period) - len(rule.check)] + rule.parity) % 2
    fails = np.hstack([fails, 1 - fails])[:, : rule.phases]

    phases = np.zeros(count, np.int32)
    done, phase, credits = 0, 0, np.full(rule.phases, rule.first_credit)
    while done < count:
        ahead = fails[done : done + _PERIODS_AT_ONCE]
        gains = np.cumsum(ahead - ahead[:, [phase]], 0)
        # A credit that is held at the top loses what it would have gained beyond that.
        walk = gains + np.minimum(credits, np.minimum.accumulate(rule.most_credit - gains))
        gone = np.argwhere(walk == 0)
        taken = int(gone[0, 0]) + 1 if len(gone) else len(ahead)
        phases[done : done + taken] = phase
        done, credits = done + taken, walk[-1]
        if len(gone):
            phase, credits = int(gone[0, 1]), np.full(rule.phases, rule.first_credit)
    phases = phases[np.minimum(np.arange(count) + rule.delay, count - 1)]
    periods = padded[(ends - period - phases % period)[:, None] + np.arange(period)]
    return inverted(periods, bits, phases[:, None] >= period).reshape(-1)


def marker_errors(values: Values, rule: FrameSearch) -> NDArray[np.int16]:
    """For each place where a whole marker could start, how many of its bits would be wrong."""
    pattern = unpack_rows([rule.pattern], rule.length)[0, ::-1]
    bits = signs(values)
    return _correlation(bits, 1 - pattern) + _correlation(1 - bits, pattern)


def _correlation(bits: NDArray[np.uint8], mask: NDArray[np.uint8]) -> NDArray[np.int16]:
    """The sum of the bits under the mask's ones, for each place of the whole mask."""
    total = np.zeros(max(0, len(bits) - len(mask) + 1), np.int16)
    for place in np.flatnonzero(mask):
        total += bits[place : place + len(total)]
    return total


class Framed(NamedTuple):
    """The frames that a receiver takes, each placed by its marker's first bit.

    `changes` has the count of values after which `locked` rises, then falls, and so on.
    """

    frames: Batch
    changes: list[int]


def framed(values: Values, bits: int, rule: FrameSearch) -> Framed:
    """Before the first value, the line is taken to have been zeros."""
    lead = rule.length - 1
    values = np.pad(values, (lead, 0))
    errors = marker_errors(values, rule)
    found, upside_down = _runs(errors, rule)
    taken: list[tuple[int, bool, bool]] = []  # each frame's place, and whether inverted and broken
    changes: list[int] = []

    def lock(place: int, locked: bool) -> None:
        if locked != len(changes) % 2:
            changes.append(place + 1)

    def next_found(start: int) -> int:
        later = found[np.searchsorted(found, start) :]
        return int(later[0]) if len(later) else len(errors)

    place = next_found(0)
    while place < len(errors):
        is_inverted = bool(upside_down[place])
        is_odd = is_inverted != (2 * errors[place] > rule.length)
        locked = rule.locks_on_exact and errors[place] in (0, rule.length)
        lock(place, locked)
        waiting, lost = [(place, is_inverted, True)], 0
        if locked or rule.trusts_first:
            taken.append(waiting.pop())
        while True:
            due = place + rule.period
            if lost and (rival := next_found(place + 1)) < min(due, len(errors)):
                place = rival
                break
            if (place := due) >= len(errors):
                break
            wrong = rule.length - errors[due] if is_inverted else errors[due]
            is_odd = rule.in_frame and not is_odd and rule.length - wrong <= rule.hold_errors
            waiting.append((due, is_inverted, False))
            if wrong <= rule.hold_errors or is_odd:
                taken += waiting
                waiting, lost, locked = [], 0, True
                lock(due, True)
            elif next_found(due) == due:
                break
            elif locked and lost < rule.most_lost:
                lost += 1
            else:
                lock(due, False)
                place = next_found(due)
                break
    whole = [each for each in taken if each[0] + rule.length + rule.body <= len(values)]
    places, flips, broken = np.array(whole, np.int64).reshape(-1, 3).T
    frames = values[places[:, None] + rule.skipped + np.arange(rule.body)]
    batch = Batch.of(inverted(frames, bits, flips[:, None]), places - lead, broken > 0)
    return Framed(batch, changes)


def _runs(
    errors: NDArray[np.int16], rule: FrameSearch
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The places that end a run of markers, and for every place whether the line is inverted."""

    def count(hits: NDArray[np.bool_], markers: int) -> NDArray[np.int8]:
        total = hits.astype(np.int8)
        for back in range(rule.period, markers * rule.period, rule.period):
            total[back:] += hits[: max(0, len(hits) - back)]
        return total

    upright, opposite = errors <= rule.seek_errors, errors >= rule.length - rule.seek_errors
    if rule.in_frame:
        return np.flatnonzero(count(upright | opposite, rule.run) == rule.run), count(
            opposite, 3
        ) > 1
    runs = (count(upright, rule.run) == rule.run) | (count(opposite, rule.run) == rule.run)
    return np.flatnonzero(runs), opposite
