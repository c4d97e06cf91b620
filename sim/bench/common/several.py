"""Frames for a core that serves several codes, and the rule for what a change of code may cost."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from xorweave.design.pace import Timing

from .columns import Indices, Table, byte_count, from_bits, noise
from .frames import FrameMaker, Frames, chained, starts
from .protocol import Mismatch, first
from .stream_rules import StreamRules


class SeveralFrames:
    """Gives the frames of each code's own maker a tid, and fits them to the core's ports."""

    def __init__(self, makers: Sequence[FrameMaker], seed: int) -> None:
        self.makers = makers
        self.random = np.random.RandomState(seed % 2**32)
        self._bits = (len(makers) - 1).bit_length()
        self.inputs = _widest([each.inputs for each in makers]) | {"s_axis_tid": self._bits}
        self.outputs = _widest([each.outputs for each in makers])
        self.outputs |= {"m_axis_tid": self._bits, "framing_error": 1}
        self.beats = -(-sum(each.beats for each in makers) // len(makers))

    def good(self, count: int) -> tuple[Frames, str]:
        """The codes take turns. With fewer frames than codes, those are spread over the list."""
        codes = len(self.makers)
        tids = np.unique(np.linspace(0, codes - 1, min(count, codes)).round().astype(int)).tolist()
        each = max(2, -(-count // len(tids)))
        groups = [self.tagged(self.makers[tid].good(each)[0], tid) for tid in tids]
        turns = np.concatenate([np.arange(len(group)) for group in groups])
        frames = mingled(groups)[np.argsort(turns, kind="stable")[:count]]
        return frames, f"{len(frames):,} words of {len(tids):,} codes"

    def tagged(self, frames: Frames, tid: int) -> Frames:
        """One code's frames, as the core meets them. After a first beat, s_axis_tid is noise."""
        beats = _widened(frames.beats, self.inputs)
        beats["s_axis_tid"] = noise(self.random, len(frames.misframed), self._bits)
        beats["s_axis_tid"][starts(frames.beat_counts)] = self._column(np.array([tid]))
        outputs = _widened(frames.outputs, self.outputs)
        outputs["m_axis_tid"] = self._column(np.full(len(frames.after), tid))
        if "m_axis_tkeep" in self.outputs and "m_axis_tkeep" not in outputs:
            every = np.ones((len(frames.after), self.outputs["m_axis_tkeep"]), np.uint8)
            outputs["m_axis_tkeep"] = from_bits(every)
        return replace(frames, beats=beats, outputs=outputs)

    @property
    def unknown_tids(self) -> range:
        return range(len(self.makers), 1 << self._bits)

    def of_no_code(self, frames: Frames, count: int) -> Frames:
        """Frames to be dropped for their tid: whole words, single beats, and two words in one."""
        chosen = self.random.randint(len(frames), size=count)
        lengths = np.where(np.arange(count) % 4 == 3, 1, frames.beat_counts[chosen])
        bad = frames.cut(chosen, lengths, np.zeros(count, int))
        pairs = np.flatnonzero(np.arange(count - 1) % 4 == 1)
        lengths[pairs] += lengths[pairs + 1]
        lengths = np.delete(lengths, pairs + 1)
        firsts, places = starts(lengths), np.arange(len(bad.misframed))
        tids = np.resize(self.random.permutation(self.unknown_tids), len(lengths))
        bad.beats["s_axis_tid"][firsts] = self._column(tids)
        bad.beats["s_axis_tlast"][:, 0] = np.isin(places, firsts + lengths - 1)
        none = np.zeros(len(lengths), int)
        misframed = np.isin(places, firsts)
        return replace(
            bad, misframed=misframed, beat_counts=lengths, output_counts=none, waits=none
        )

    def _column(self, tids: Indices) -> np.ndarray:
        return from_bits(tids[:, None] >> np.arange(self._bits) & 1)


def mingled(groups: Sequence[Frames]) -> Frames:
    """The frames of several codes, which have no period in common."""
    return replace(chained(groups), period=None)


def every_pair(codes: int) -> list[int]:
    """A shortest order of tids in which each follows each other one."""
    order = []
    for low in range(codes - 1):
        for high in range(low + 2, codes):
            order += [low, high]
        order.append(low)
    return [*order, *range(codes - 1, -1, -1)]


def late_changes(timings: Sequence[Timing], rules: StreamRules) -> Iterator[Mismatch]:
    """Where words of changing codes, sent back to back to an idle core, were later than promised.

    A word has its own clocks, which are its beats and `waits`, and those of a change after it. The
    next must be taken by then. Its answer must start within a latency more, or follow the last.
    """
    frames, end = rules.frames, len(rules.gives)
    if not len(rules.accepted):
        return
    firsts = starts(frames.beat_counts)
    column = frames.beats["s_axis_tid"][firsts].astype(int)
    tids = column @ (1 << 8 * np.arange(column.shape[1]))
    changes = np.append(np.diff(tids) != 0, False)
    clocks = frames.beat_counts + frames.waits + changes * [timings[x].change for x in tids]
    begins = rules.accepted[0] + starts(clocks)
    taken = np.append(rules.accepted, end)[np.minimum(firsts, len(rules.accepted))]
    for word in first(taken > begins):
        why = f"going from code {tids[word - 1]} to {tids[word]} took more clocks than stated"
        yield Mismatch(rules.clocks.start + int(begins[word]), "s_axis_tready", 1, {}, why)

    # A decoder's latency counts from a word's last beat, and its clocks overlap its loading.
    delays = [x.latency + (x.pace.port_clocks if x.pace else 0) for x in timings]
    latencies = np.maximum.accumulate([delays[x] for x in tids])
    latest = begins + np.maximum.accumulate(clocks + latencies)
    given = np.append(np.flatnonzero(rules.gives), end)
    answered = given[np.minimum(starts(frames.output_counts), len(given) - 1)]
    for word in first((answered > latest) & (frames.output_counts > 0)):
        why = f"a word of code {tids[word]} is later than its latency and the changes allow"
        yield Mismatch(rules.clocks.start + int(latest[word]), "m_axis_tvalid", 1, {}, why)


def _widest(ports: Sequence[dict[str, int]]) -> dict[str, int]:
    names = dict.fromkeys(name for each in ports for name in each)
    return {name: max(each.get(name, 0) for each in ports) for name in names}


def _widened(table: Table, widths: dict[str, int]) -> Table:
    """The columns, with zeros on top where the port is wider."""
    return {
        port: np.pad(column, ((0, 0), (0, byte_count(widths.get(port, 1)) - column.shape[1])))
        for port, column in table.items()
    }
