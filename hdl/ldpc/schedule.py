"""The clock at which the soft decoder reads and writes each circulant.

A column is never read while its new value is still in the pipeline. So the order within a layer,
and the idle clocks, change only how long an iteration takes.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from xorweave.algebra.quasi_cyclic import QuasiCyclic

TO_REPLY = 7  # clocks from a turn's last read to its first write
TO_STORE = 3  # clocks from a write until the column may be read


class Edge(NamedTuple):
    """A circulant. `number` is its place in the memory of messages."""

    number: int
    column: int
    shift: int


class Turn(NamedTuple):
    """One pass over a layer.

    Reads a layer's `edges`, and updates those among them that are `updated`.

    A layer is one turn, unless a block of it is a sum of circulants. Those would write one column
    at once, so each has a turn of its own.
    """

    edges: list[Edge]
    updated: set[Edge]


class Read(NamedTuple):
    """The read of one edge.

    `slot` counts the reads of a turn. A column is stored as its last writer saw it, so it is still
    to be rotated by `rotation`. It is `fresh` until its first write of the iteration, and the
    edge's message is `unsent` likewise.
    """

    edge: Edge
    slot: int
    rotation: int
    updates: bool
    fresh: bool
    unsent: bool
    last: bool


class Write(NamedTuple):
    """The write of one edge, which was read in this `slot` of its turn."""

    edge: Edge
    slot: int


@dataclass(frozen=True)
class Timetable:
    """The reads and writes of one iteration, by clock from 0 to `period` - 1.

    The last writes fall early in the next iteration.
    """

    reads: dict[int, Read]
    writes: dict[int, Write]
    period: int


def schedule(blocks: QuasiCyclic) -> Timetable:
    turns = _turns(blocks)
    planner = _Planner(turns, blocks.size)
    planner.iteration()  # only to learn what an iteration leaves in the pipeline
    reads, writes = planner.iteration()
    first_read = {read.edge.column: clock for clock, read in reversed(reads.items())}
    period = max(
        max(reads) + 1 - min(reads),
        max(writes) + 1 - min(writes),
        *(planner.ready[column] - clock for column, clock in first_read.items()),
    )
    start = min(reads)
    return Timetable(
        {clock - start: read for clock, read in reads.items()},
        {(clock - start) % period: write for clock, write in writes.items()},
        period,
    )


def _turns(blocks: QuasiCyclic) -> list[Turn]:
    turns, count = [], 0
    for layer in blocks.layers:
        edges = [Edge(count + index, *circulant) for index, circulant in enumerate(layer)]
        count += len(edges)
        seen: Counter[int] = Counter()
        by_rank = defaultdict(set)
        for edge in edges:
            by_rank[seen[edge.column]].add(edge)
            seen[edge.column] += 1
        turns += [Turn(edges, updated) for updated in by_rank.values()]
    return turns


class _Planner:
    """A greedy planner of iterations.

    Reads first what has been ready longest, and writes first what is needed soonest.
    """

    def __init__(self, turns: list[Turn], size: int) -> None:
        self._turns, self._size = turns, size
        self.ready: dict[int, int] = defaultdict(int)
        self._stored_shift: dict[int, int] = defaultdict(int)
        self._next_read = self._next_write = 0
        self._readers = defaultdict(list)
        for index, turn in enumerate(turns):
            for edge in turn.edges:
                self._readers[edge.column].append(index)

    def iteration(self) -> tuple[dict[int, Read], dict[int, Write]]:
        reads: dict[int, Read] = {}
        writes: dict[int, Write] = {}
        written: set[int] = set()
        sent: set[Edge] = set()
        for index, turn in enumerate(self._turns):
            order = sorted(turn.edges, key=lambda edge: self.ready[edge.column])
            for slot, edge in enumerate(order):
                last = slot == len(order) - 1
                reads[self._read_clock(edge, last)] = Read(
                    edge,
                    slot,
                    rotation=(edge.shift - self._stored_shift[edge.column]) % self._size,
                    updates=edge in turn.updated,
                    fresh=edge.column not in written,
                    unsent=edge not in sent,
                    last=last,
                )
            writes |= self._writes(index, order)
            written.update(edge.column for edge in turn.updated)
            sent.update(turn.updated)
        return reads, writes

    def _read_clock(self, edge: Edge, last: bool) -> int:
        clock = max(self._next_read, self.ready[edge.column])
        if last:  # the checks hold the replies of one turn at a time
            clock = max(clock, self._next_write - TO_REPLY)
        self._next_read = clock + 1
        return clock

    def _writes(self, index: int, order: list[Edge]) -> dict[int, Write]:
        def turns_to_next_read(write: Write) -> int:
            readers = self._readers[write.edge.column]
            return min((reader - index - 1) % len(self._turns) for reader in readers)

        updated = self._turns[index].updated
        due = [Write(edge, slot) for slot, edge in enumerate(order) if edge in updated]
        start = self._next_read - 1 + TO_REPLY
        writes = dict(enumerate(sorted(due, key=turns_to_next_read), start))
        for clock, (edge, _) in writes.items():
            self.ready[edge.column] = clock + TO_STORE
            self._stored_shift[edge.column] = edge.shift
        self._next_write = start + len(writes)
        return writes
