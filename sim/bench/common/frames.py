"""Frames of a stream core in bulk: the beats that go in, and those that must come out."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol

import numpy as np

from .columns import Flags, Indices, Table, from_flags, rows_of, stacked


@dataclass(frozen=True)
class Frames:
    """A run of frames, with the input beats of each and the output beats that are due.

    The beats stand end to end, and `beat_counts` and `output_counts` tell the frames apart.
    `misframed` marks the input beats that must pulse framing_error. In free flow an output beat
    comes the latency, plus `later`, after input beat `after` of its frame. Where `any_data` is set,
    its tdata is not judged. After each frame the input may be refused for `waits` clocks.

    Frames with a `period` are held whole, and may pause on either side. Their last beats go in so
    many clocks apart, and only their first beats out are timed.
    """

    beats: Table
    misframed: Flags
    beat_counts: Indices
    outputs: Table
    after: Indices
    later: Indices
    any_data: Flags
    output_counts: Indices
    waits: Indices
    period: int | None = None

    def __len__(self) -> int:
        return len(self.beat_counts)

    def __getitem__(self, chosen: Indices | slice) -> "Frames":
        return self.cut(chosen, self.beat_counts[chosen], self.output_counts[chosen])

    def cut(self, chosen: Indices | slice, beats: Indices, outputs: Indices) -> "Frames":
        """The chosen frames, each with only its first so many input and output beats."""
        sent = spans(starts(self.beat_counts)[chosen], beats)
        due = spans(starts(self.output_counts)[chosen], outputs)
        return Frames(
            beats=rows_of(self.beats, sent),
            misframed=self.misframed[sent],
            beat_counts=beats,
            outputs=rows_of(self.outputs, due),
            after=self.after[due],
            later=self.later[due],
            any_data=self.any_data[due],
            output_counts=outputs,
            waits=self.waits[chosen],
            period=self.period,
        )

    def with_wrong_tlast(self, level: bool) -> "Frames":
        """A copy that has tlast at this level on each last beat, where it does not belong."""
        copy, ends = self[:], np.cumsum(self.beat_counts) - 1
        copy.beats["s_axis_tlast"][ends] = level
        copy.misframed[ends] = True
        return copy


class FrameMaker(Protocol):
    """Makes frames for one stream core, with the answers that are due.

    `inputs` and `outputs` leave out the handshake and tlast. A frame takes about `beats` clocks.
    """

    inputs: dict[str, int]
    outputs: dict[str, int]
    beats: int

    def good(self, count: int) -> tuple[Frames, str]:
        """At least so many frames, and what they cover."""


def alike(
    count: int,
    beats: Table,
    outputs: Table,
    after: Indices,
    later: Indices | None = None,
    any_data: Flags | None = None,
) -> Frames:
    """`count` frames of one length. `after` and `later` are those of one, `any_data` of each frame.

    tlast is added on both sides.
    """
    sent, due = len(beats["s_axis_tdata"]) // count, len(after)

    def last(length: int) -> Flags:
        return np.tile(np.arange(length) == length - 1, count)

    return Frames(
        beats=beats | {"s_axis_tlast": from_flags(last(sent))},
        misframed=np.zeros(count * sent, bool),
        beat_counts=np.full(count, sent),
        outputs=outputs | {"m_axis_tlast": from_flags(last(due))},
        after=np.tile(after.astype(np.int32), count),
        later=np.zeros(count * due, np.int32) if later is None else np.tile(later, count),
        any_data=np.zeros(count * due, bool) if any_data is None else np.repeat(any_data, due),
        output_counts=np.full(count, due),
        waits=np.full(count, max(0, due - sent)),
    )


def chained(parts: Sequence[Frames]) -> Frames:
    """The frames of all the parts, in order."""
    names = [each.name for each in fields(Frames) if each.name != "period"]
    columns = ([getattr(part, name) for part in parts] for name in names)
    joined: list[Any] = [
        stacked(each) if isinstance(each[0], dict) else np.concatenate(each) for each in columns
    ]
    return replace(Frames(*joined), period=parts[0].period)


def starts(counts: Indices) -> Indices:
    """The first index of each run, when runs of these lengths stand end to end."""
    return np.cumsum(counts) - counts


def spans(firsts: Indices, counts: Indices) -> Indices:
    """The ranges of these lengths from these first indices, end to end."""
    return np.asarray(np.repeat(firsts - starts(counts), counts) + np.arange(counts.sum()))
