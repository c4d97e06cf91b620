"""Upsets for a run of frames: resets in mid-frame, and faulty frames among the good."""

from itertools import cycle

import numpy as np

from .frames import Frames, chained
from .stream import Phase

MOST_FAULTY = 256  # frames of one sort
_SWEPT_BEATS = 3  # a first, a middle and a last


def resets_in_flight(frames: Frames, count: int) -> list[Phase]:
    """Resets with more and more words in flight, for a bench of `count` frames."""
    return [Phase(frames[:words], cut=True) for words in (1, 2, 3, 4)[: 1 + count // 16]]


def reset_sweep(frames: Frames, latency: int, budget: int) -> list[Phase]:
    """A reset on each clock of a frame's way through, or on as many as the budget allows.

    Others go ahead of it, until the first of them is out. That shows what the last reset left
    behind, which may take a whole latency to reach a port, and it keeps every stage busy. Every
    other run opens with the shortest frame, and the last reset meets a core that is stalled.
    """
    swept = int(np.minimum(frames.beat_counts, _SWEPT_BEATS).argmax())
    span = int(frames.beat_counts[swept] + latency + frames.output_counts[swept])
    if span > budget // 4:
        return []
    ahead = (swept + np.arange(span + 1)) % len(frames)
    clocks = np.cumsum((frames.beat_counts + frames.waits)[ahead])
    last = np.searchsorted(clocks, span) + 1
    step = -(-span * (int(clocks[last]) + span // 2) // budget)
    order = [*ahead[: last + 1], swept]
    bursts = frames[np.array(order)], frames[np.array([_shortest(frames), *order])]
    runs = [
        Phase(sent, smooth=True, cut=True, clocks=int(sent.beat_counts[:-1].sum()) + at)
        for sent, at in zip(cycle(bursts), [*range(1, span, step), span])
    ]
    return [*runs[:-1], runs[-1]._replace(jammed=True)]


def _shortest(frames: Frames) -> int:
    """The index of a frame with the fewest beats, and the fewest lanes in its last."""
    keys = [frames.beat_counts]
    if (keep := frames.beats.get("s_axis_tkeep")) is not None:
        keys.insert(0, keep[np.cumsum(frames.beat_counts) - 1].sum(1))
    return int(np.lexsort(keys)[0])


def among(good: Frames, bad: Frames, random: np.random.RandomState) -> Frames:
    """The good frames with the bad ones among them, at random places and some in a row.

    The last frame is a good one, to show the recovery.
    """
    places = random.uniform(-1, len(good) - 1, len(bad))
    order = np.argsort(np.append(np.arange(len(good)), places), kind="stable")
    return chained([good, bad])[order]
