"""Finding every whole frame of a recording, which can be read both ahead and back."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from xorweave.design.chain.locking import PROOF, FrameSearch

from .locking import marker_errors
from .stages import Batch, Values, inverted

_AHEAD = 6  # markers that may speak for a frame
_BACK = 4  # frames before the one that is found, whose markers were too damaged to start from


class FrameFinder:
    """Finds the frames in one stream of values of so many `bits`, which comes in pieces.

    A run of frames starts where the markers from there on are proof enough. Failing that, they
    and the chain's checks may be, given a test of whether a lone frame `passes` those. A stream
    that is little more than the run needs no proof. A run goes on while markers come, with up to
    `most_lost` in a row lost.
    """

    def __init__(
        self, rule: FrameSearch, bits: int, passes: Callable[[Batch], bool] | None
    ) -> None:
        self._rule, self._bits, self._passes = rule, bits, passes
        self._evidence = [rule.evidence(errors) for errors in range(rule.hold_errors + 1)]
        self._values = np.zeros(0, np.int16)
        self._errors = np.zeros(0, np.int16)
        self._start = 0  # the place of `_values` in the stream; the other places are within those
        self._free = 0  # where the last frame ended
        self._next = 0  # where the search goes on
        self._inverted: bool | None = None  # None unless a frame is due at `_next`

    def feed(self, values: Values, *, is_last: bool) -> Batch:
        """The frames that are settled once these values have come."""
        rule = self._rule
        self._values = np.append(self._values, values)
        self._errors = marker_errors(self._values, rule)
        limit = len(self._values) - (1 if is_last else _AHEAD + 1) * rule.period + 1
        hopeful = self._hopeful(is_last)
        taken: list[tuple[int, bool, bool]] = []
        while (place := self._next) < limit or (is_last and self._inverted is not None):
            if self._inverted is not None:
                if not self._goes_on(place, self._inverted):
                    # A slip may have brought the next marker forward, into the last frame.
                    self._inverted = None
                    self._free = self._next = max(0, place - rule.period + rule.length)
                elif place < limit:
                    taken.append((place, self._inverted, False))
                    self._free = self._next = place + rule.period
                else:
                    break
                continue
            later = hopeful[np.searchsorted(hopeful, place) :]
            place = int(later[0]) if len(later) else limit
            self._next = min(place + 1, limit)
            if place < limit and (is_inverted := self._starts_run(place, is_last)) is not None:
                for _ in range(_BACK):
                    if place - rule.period < self._free:
                        break
                    if self._wrong(place - rule.period, is_inverted) is None:
                        break
                    place -= rule.period
                taken.append((place, is_inverted, True))
                self._inverted = is_inverted
                self._free = self._next = place + rule.period
        batch = self._frames(taken)
        spent = max(0, self._next - (_BACK + 1) * rule.period)
        self._values = self._values[spent:]
        self._start += spent
        self._next, self._free = self._next - spent, max(0, self._free - spent)
        return batch

    def _hopeful(self, is_last: bool) -> NDArray[np.intp]:
        """The places that are worth a closer look, as the markers there and ahead may be enough."""
        rule, errors = self._rule, self._errors
        by_errors = np.pad(np.array(self._evidence, np.float32), (0, rule.length))
        own = by_errors[np.minimum(errors, rule.length - errors)]
        total = own.copy()
        for ahead in range(rule.period, _AHEAD * rule.period, rule.period):
            total[:-ahead] += own[ahead:]
        is_enough = total >= PROOF - (rule.checked if self._passes else 0)
        is_enough[: max(0, rule.period - self._start)] |= is_last
        return np.flatnonzero(is_enough & (own > 0))

    def _frames(self, taken: list[tuple[int, bool, bool]]) -> Batch:
        places, flips, broken = np.array(taken, np.int64).reshape(-1, 3).T
        frames = self._values[places[:, None] + self._rule.skipped + np.arange(self._rule.body)]
        frames = inverted(frames, self._bits, flips[:, None])
        return Batch.of(frames, self._start + places, broken > 0)

    def _wrong(self, place: int, is_inverted: bool, *, or_odd: bool = True) -> int | None:
        """The wrong bits of a marker, or None if there is none. DVB's may be the odd one out."""
        rule = self._rule
        if place >= len(self._errors):
            return None
        errors = int(self._errors[place])
        wrong = rule.length - errors if is_inverted else errors
        if rule.in_frame and or_odd:
            is_alone = self._wrong(place + rule.period, not is_inverted, or_odd=False) is None
            wrong = min(wrong, rule.length - wrong) if is_alone else wrong
        return wrong if wrong <= rule.hold_errors else None

    def _goes_on(self, place: int, is_inverted: bool) -> bool:
        rule = self._rule
        for lost in range(rule.most_lost + 1):
            if self._wrong(place + lost * rule.period, is_inverted) is not None:
                return True
        return False

    def _starts_run(self, place: int, is_last: bool) -> bool | None:
        """Whether the line is inverted, if a run of frames starts here. Otherwise None."""
        rule = self._rule
        places = range(place, min(place + _AHEAD * rule.period, len(self._errors)), rule.period)
        votes = 2 * self._errors[places[: 3 if rule.in_frame else 1]] > rule.length
        # Of two sync bytes that differ, the first is taken as the one that starts a group.
        is_inverted = bool(2 * votes.sum() > len(votes) if len(votes) > 2 else votes[-1])
        evidence, seen, lost = 0.0, 0, 0
        for each in places:
            if (wrong := self._wrong(each, is_inverted)) is not None:
                evidence, seen = evidence + self._evidence[wrong], seen + 1
            elif each == place or (lost := lost + 1) > 1:
                break
        if self._wrong(place, is_inverted) is None:
            return None
        if evidence >= PROOF + 2 * lost:
            return is_inverted
        fills_stream = is_last and self._start + place < rule.period and seen == len(places)
        if fills_stream and evidence >= np.log2(self._start + place + 1) + rule.length - 5:
            return is_inverted
        least = max(PROOF - rule.checked, self._evidence[rule.seek_errors])
        if self._passes and evidence >= least:
            return is_inverted if self._passes(self._frames([(place, is_inverted, True)])) else None
        return None
