"""The bench of a core for several codes, made from the frames and rules of each code alone."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import perm
from typing import Protocol, runtime_checkable

import numpy as np

from .common.framed import Framed
from .common.frames import Frames, starts
from .common.several import SeveralFrames, every_pair, late_changes, mingled
from .common.spec import Spec
from .common.stream import Phase, Promise
from .common.upsets import MOST_FAULTY, among, reset_sweep, resets_in_flight

_ALWAYS_PAIRED = 4  # codes, of which even a quick bench sends every ordered pair
_MOST_PAIRED = 16  # codes, and these only if their pairs fit in so many clocks:
_PAIRS_CLOCKS = 1_000_000
_CHANGES_IN_A_ROW = 8  # after which the core comes to rest, so that no slack builds up
_LEAST_MIXED = 6  # words
_WORDS_FOR_FAULTS = 12  # of each code; with fewer, only the first few codes get a misplaced tlast
_MOST_SWEEP_CLOCKS = 3000


@runtime_checkable
class _Misframer(Protocol):
    """A maker that also has frames whose tlast is out of place."""

    def misframed(self, good: Frames, count: int) -> Frames: ...


def several_maker(spec: Spec, kind: Framed, seed: int) -> SeveralFrames:
    makers = [kind.maker(member, seed + tid) for tid, member in enumerate(spec.members)]
    return SeveralFrames(makers, seed)


def least_words(spec: Spec, beats: int, *, quick: bool) -> int:
    """The words that even the shortest bench spends on each code alone, and on the changes."""
    codes = len(spec.timings)
    return _least_alone(quick) * codes + len(_tour(codes, beats, 0, quick=quick))


def several_phases(
    spec: Spec, kind: Framed, seed: int, clocks: int, *, quick: bool
) -> tuple[list[Phase], str, int]:
    """Each code alone by its own rules, then the changes back to back, then all upsets at once.

    It also gives what they cover, and how many words are judged.
    """
    maker, members = several_maker(spec, kind, seed), spec.members
    count, random, codes = 2 * clocks // (3 * maker.beats), maker.random, len(members)
    phases, groups, faulty, unsent = [], [], [], []
    for tid, (member, own) in enumerate(zip(members, maker.makers, strict=True)):
        frames, _ = own.good(max(2, 3 * count // (4 * codes)))
        tagged, alone = maker.tagged(frames, tid), max(_least_alone(quick), len(frames) // 4)
        phases.append(Phase(tagged[:alone], smooth=True, promise=kind.promise(member)))
        unsent.append(np.arange(len(frames)) >= alone)
        groups.append(replace(tagged, waits=kind.frame_clocks(member, frames) - frames.beat_counts))
        has_time = count >= _WORDS_FOR_FAULTS * codes or tid < _ALWAYS_PAIRED
        if isinstance(own, _Misframer) and has_time and not quick:
            bad = own.misframed(frames, min(len(frames) // 8 + 1, MOST_FAULTY))
            faulty.append(maker.tagged(bad, tid))
    is_timed = Promise(None, None) not in [phase.promise for phase in phases]

    tour = _tour(codes, maker.beats, count, quick=quick)
    phases += _changes(spec, groups, tour, random)

    pool, upsets = mingled(groups), ["gaps", "stalls", "resets"]
    again = random.randint(len(pool), size=2 if quick else _LEAST_MIXED)
    mixed = pool[random.permutation(np.append(np.flatnonzero(np.concatenate(unsent)), again))]
    if faulty:
        upsets.append("misplaced tlast")
    if maker.unknown_tids:
        faulty.append(maker.of_no_code(pool, min(len(mixed) // 8 + 4, MOST_FAULTY)))
        upsets.append("tids that name no code")
    words = sum(len(phase.frames) for phase in phases) + len(mixed)
    phases += resets_in_flight(mixed, count)
    phases.append(Phase(among(mixed, mingled(faulty), random) if faulty else mixed))
    phases.append(Phase(mixed[:2], wary=True))
    budget = 0 if quick else min(clocks // 8, _MOST_SWEEP_CLOCKS)
    if sweep := reset_sweep(mixed, spec.latency or 0, budget):
        phases += [*sweep, Phase(mixed[:2])]

    pairs = len(set(pairwise(tour)))
    changes = "every ordered pair" if pairs == perm(codes, 2) else f"{pairs:,} ordered pairs"
    timing = "at its stated latency and rate" if is_timed else "with its latency not checked"
    covers = (
        f"{words:,} words of all {codes:,} codes; each code alone, {timing}; {changes} back to "
        f"back, within the stated cost of a change; and mixed, with {', '.join(upsets)}"
    )
    return phases, covers, words


def _least_alone(quick: bool) -> int:
    """It takes two words to show a rate."""
    return 1 if quick else 2


def _tour(codes: int, beats: int, words: int, *, quick: bool) -> list[int]:
    """The tids in which a bench of so many words changes code: every ordered pair, if few."""
    pairs = perm(codes, 2)
    are_few = codes <= _MOST_PAIRED and not quick and pairs * beats <= _PAIRS_CLOCKS
    if codes <= _ALWAYS_PAIRED or are_few or 2 * pairs <= words:
        return every_pair(codes)
    # From end to end of the list and back, where the codes usually differ most.
    zigzag = [tid for low in range(codes) for tid in (low, codes - 1 - low)][:codes]
    return [*zigzag, 0]


def _changes(
    spec: Spec, groups: list[Frames], tour: list[int], random: np.random.RandomState
) -> list[Phase]:
    """Short runs that make each change of the tour. `groups` has each code's frames."""
    sizes = np.array([len(group) for group in groups])
    frames = mingled(groups)[starts(sizes)[tour] + random.randint(sizes[tour])]
    promise = Promise(None, partial(late_changes, spec.timings))
    return [
        Phase(frames[at : at + _CHANGES_IN_A_ROW + 1], smooth=True, promise=promise)
        for at in range(0, len(tour) - 1, _CHANGES_IN_A_ROW)
    ]
