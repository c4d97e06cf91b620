"""The folded decoder's program: what it reads on each clock, and when that is written back.

With P checks at a time, a block of Z positions is F = Z / P *words* of P lanes: position j is in
word j mod F, at lane j div F. Likewise a layer is F *turns*, and turn r has the checks r, r + F and
so on. A circulant of shift s then joins turn r to word (r + s) mod F, by a circulant of size P and
shift (r + s) div F.

A word is never read while its new value is in the pipeline, so the plan changes only the time.
Several turns are in the pipeline at once.

Where a turn has one word twice, from a sum of circulants, only one edge can write it. The other is
a *patch*: once the first is stored, the word is read again and gets the second reply too.

By the classic rule, a layer with sums has no patches. It is one turn, which is run in *passes*, one
for each circulant of a sum. Each pass reads every edge, and answers only its own.

A line of the program is stated relative to the turn, so a run of like turns is stored once.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, groupby
from typing import NamedTuple

from xorweave.algebra.quasi_cyclic import QuasiCyclic

from .schedule import TO_REPLY, TO_STORE

TO_DIFFERENCE = 5  # clocks from a read until its difference is stored
_TO_READ_AGAIN = TO_REPLY + TO_STORE  # from a turn's last read, for its first write
_STARTS_TRIED = 16


class Line(NamedTuple):
    """One clock of the program. A line of zeros is idle.

    With r for the turns of the layer that are over, it reads the word that `shift` + r gives in
    block `column`, whose last writer had `stored_shift`. The edge's old sign is at `edge` + r, and
    the turn's old minima at `record` + r.

    A read that `counts` enters the minima, at its `slot`. Such a read may be the turn's `last`,
    and the one that `ends` the iteration. A read that `updates` is written back: its difference is
    fetched `wait` clocks after it is stored. The turn's last write `retires` it.

    The word is `fresh` until its first write of the iteration. The edge of a `gap` lacks a one.
    An edge that is `foreign` belongs to another pass, which may have `answered` it already.
    """

    counts: bool = False
    updates: bool = False
    column: int = 0
    shift: int = 0
    stored_shift: int = 0
    edge: int = 0
    record: int = 0
    slot: int = 0
    wait: int = 0
    last: bool = False
    ends: bool = False
    retires: bool = False
    fresh: bool = False
    gap: bool = False
    foreign: bool = False
    answered: bool = False


class Run(NamedTuple):
    """Lines that are gone through `repeats` times."""

    lines: tuple[Line, ...]
    repeats: int


@dataclass(frozen=True)
class Program:
    """The lines of one iteration, which takes `period` clocks and is `busy` for so many.

    Its last counted read is at clock `last_read`, and its last writes fall early in the next
    iteration. The check in `gap_lane` lacks the one of the edge that is marked `gap`.

    A layer is `fold` turns of `parallel` checks. The memories of signs and of minima need `edges`
    and `records` addresses.
    """

    runs: list[Run]
    period: int
    last_read: int
    busy: int
    gap_lane: int | None
    fold: int
    parallel: int
    edges: int
    records: int

    @property
    def lines(self) -> list[Line]:
        return [line for run in self.runs for line in run.lines]


class _Edge(NamedTuple):
    """A circulant within one turn. `number` counts the circulants of the matrix.

    The pass that answers it is so many passes `later`.
    """

    number: int
    column: int
    shift: int
    word: int
    gap: bool
    later: int = 0


class _Turn(NamedTuple):
    """P checks of a layer, which is begun at its row `start`. `place` counts the layer's turns.

    Each pass counts as a `layer`.
    """

    layer: int
    start: int
    place: int
    edges: list[_Edge]


@dataclass
class _Read:
    """A read that is being planned. `write` is the clock on which its difference is fetched."""

    turn: _Turn
    edge: _Edge
    slot: int
    stored_shift: int
    counts: bool
    updates: bool
    fresh: bool
    write: int = 0
    retires: bool = False


class _Due(NamedTuple):
    """A write that waits for its clock. For a patch, `counted` is the edge's first read."""

    earliest: int
    urgency: int
    read: _Read
    counted: _Read


def plan(blocks: QuasiCyclic, parallel: int, *, classic: bool = False) -> Program:
    fold = blocks.size // parallel
    turns = list(_turns(blocks, fold))
    if classic:
        turns = list(_in_passes(turns))
    planner = _Planner(turns, blocks.columns * fold)
    planner.iteration()  # only to learn what an iteration leaves in the pipeline
    reads = planner.iteration()
    start, period = min(reads), planner.period(reads)
    last_read = max(clock for clock, read in reads.items() if read.counts)
    stretches: list[list[Line]] = [[]]
    for clock in range(start, start + period):
        place = (len(stretches) - 1) % fold
        line = _line(reads[clock], clock, place, blocks.size, fold) if clock in reads else Line()
        stretches[-1].append(line._replace(ends=clock == last_read))
        if line.last:
            stretches.append([])
    runs: list[Run] = []
    for lines, alike in groupby(tuple(each) for each in stretches if each):
        repeats = len(list(alike))
        if repeats == 1 and runs and runs[-1].repeats == 1:
            lines = runs.pop().lines + lines
        runs.append(Run(lines, repeats))
    gap_lane = None
    for turn in turns:
        if any(edge.gap for edge in turn.edges):
            row = blocks.missing[0][0] % blocks.size
            gap_lane = (row - turn.start) % blocks.size // fold
    return Program(
        runs,
        period,
        last_read - start,
        len(reads),
        gap_lane,
        fold,
        parallel,
        edges=fold * sum(map(len, blocks.layers)),
        records=len(turns),
    )


def _line(read: _Read, clock: int, place: int, size: int, fold: int) -> Line:
    """A read as a line, to be run when `place` turns of some layer are over."""
    ahead = read.turn.place - place  # not 0 for a patch, which comes during a later turn
    return Line(
        counts=read.counts,
        updates=read.updates,
        column=read.edge.column,
        shift=(read.edge.shift + ahead) % size,
        stored_shift=read.stored_shift,
        edge=read.edge.number * fold + ahead,
        record=(read.turn.layer + read.edge.later) * fold + ahead,
        slot=read.slot,
        wait=0 if read.edge.later else read.write - clock - TO_DIFFERENCE,
        last=read.counts and read.slot == len(read.turn.edges) - 1,
        retires=read.retires,
        fresh=read.fresh,
        gap=read.edge.gap,
        foreign=read.edge.later != 0,
        answered=read.edge.later < 0,
    )


def _turns(blocks: QuasiCyclic, fold: int) -> Iterator[_Turn]:
    """The turns of an iteration.

    The turns of a layer with no sum share no word, so it may begin at any row. It begins where it
    least waits for the layers before it.
    """
    size, first, clock = blocks.size, 0, 0
    ready: dict[int, int] = defaultdict(int)
    layers = [(top * size, layer) for top, layer in enumerate(blocks.layers) if layer]
    for number, (top, layer) in enumerate(layers):
        start = 0
        if len(dict(layer)) == len(layer):
            starts = range(min(fold, _STARTS_TRIED))
            start = min(starts, key=lambda row: _waiting(layer, row, fold, ready, clock))
        for place in range(fold):
            edges = []
            for index, (column, shift) in enumerate(layer, first):
                gap = any(
                    0 <= row - top < size
                    and (row - start - place) % fold == 0
                    and at == column * size + (row + shift) % size
                    for row, at in blocks.missing
                )
                word = column * fold + (start + place + shift) % fold
                edges.append(_Edge(index, column, (start + shift) % size, word, gap))
            clock += len(edges)
            ready.update((edge.word, clock + _TO_READ_AGAIN) for edge in edges)
            yield _Turn(number, start, place, edges)
        first += len(layer)


def _in_passes(turns: list[_Turn]) -> Iterator[_Turn]:
    """Whole layers, each once for every circulant of its longest sum, lowest shift first."""
    numbers = count()
    for turn in turns:
        ranks = {
            edge: sum(x.word == edge.word and x.shift < edge.shift for x in turn.edges)
            for edge in turn.edges
        }
        for now in range(max(ranks.values()) + 1):
            edges = [edge._replace(later=rank - now) for edge, rank in ranks.items()]
            yield turn._replace(layer=next(numbers), edges=edges)


def _waiting(
    layer: tuple[tuple[int, int], ...], start: int, fold: int, ready: dict[int, int], clock: int
) -> int:
    """How long a layer that begins at row `start` would wait for its words, as a rough measure."""
    total = 0
    for place in range(min(fold, _TO_READ_AGAIN // len(layer) + 2)):
        due = clock + place * len(layer) + len(layer) // 2
        words = (column * fold + (start + place + shift) % fold for column, shift in layer)
        total += sum(max(0, ready[word] - due) for word in words)
    return total


class _Planner:
    """A greedy planner. It reads last what comes late, and writes first what is needed soon."""

    def __init__(self, turns: list[_Turn], words: int) -> None:
        self._turns = turns
        self._ready = [0] * words
        self._stored_shift = [0] * words
        self._retired = [-1] * len(turns)
        self._next_read = self._next_write = 0
        self._reads: dict[int, _Read] = {}
        self._written: set[int] = set()
        # For each word, the edges before each turn that reads it, over two iterations.
        self._needed: list[list[int]] = [[] for _ in range(words)]
        self._edges_before = [0]
        for turn in turns * 2:
            for edge in turn.edges:
                self._needed[edge.word].append(self._edges_before[-1])
            self._edges_before.append(self._edges_before[-1] + len(turn.edges))

    def iteration(self) -> dict[int, _Read]:
        """Plans one more iteration, and returns its reads by clock."""
        self._next_read = max(self._reads, default=-1) + 1
        self._reads, self._written = {}, set()
        for index in range(len(self._turns)):
            self._write(index, self._read(index))
        return self._reads

    def period(self, reads: dict[int, _Read]) -> int:
        """The least clocks after which the iteration just planned can follow itself."""
        writes = [read.write for read in reads.values() if read.updates]
        least = max(max(reads) + 1 - min(reads), max(writes) + 1 - min(writes))
        fold = self._turns[-1].place + 1
        for clock, read in reads.items():
            retired = self._retired[(read.turn.layer + read.edge.later) * fold + read.turn.place]
            least = max(least, self._ready[read.edge.word] - clock, retired + 1 - clock)
        return least

    def _free_clock(self, earliest: int) -> int:
        """The first clock from `earliest` on that no patch has taken."""
        while earliest in self._reads:
            earliest += 1
        return earliest

    def _read(self, index: int) -> list[_Read]:
        """Plans a turn's counted reads."""
        turn = self._turns[index]
        passes = {index + edge.later for edge in turn.edges}  # those whose minima it needs
        begin = max(self._next_read, *(self._retired[each] + 1 for each in passes))
        order = list(turn.edges)
        if len(passes) == 1:  # else an edge must have the same slot in every pass
            order.sort(key=lambda edge: max(begin, self._ready[edge.word]))
        if order[0].gap:  # a check that sits out an edge cannot start its minima there
            order.insert(1, order.pop(0))
        reads = []
        writers = {edge.word: edge for edge in reversed(turn.edges) if not edge.later}
        for slot, edge in enumerate(order):
            clock = max(begin, self._next_read, self._ready[edge.word])
            if slot == len(order) - 1:  # the checks hold the replies of one turn at a time
                clock = max(clock, self._next_write - TO_REPLY)
            clock = self._free_clock(clock)
            self._reads[clock] = _Read(
                turn,
                edge,
                slot,
                self._stored_shift[edge.word],
                counts=True,
                updates=edge is writers.get(edge.word),
                fresh=edge.word not in self._written,
            )
            reads.append(self._reads[clock])
            self._next_read = clock + 1
        return reads

    def _write(self, index: int, reads: list[_Read]) -> None:
        """Plans a turn's writes, and its patches."""
        unpatched: dict[int, list[_Read]] = defaultdict(list)
        for read in sorted(reads, key=lambda each: each.edge.number):
            if not (read.updates or read.edge.later):
                unpatched[read.edge.word].append(read)
        now = self._edges_before[index + 1]
        soon = len(reads) + _TO_READ_AGAIN

        def urgency(read: _Read) -> int:
            needed = self._needed[read.edge.word]
            if unpatched[read.edge.word]:
                return -1
            return min(soon, needed[bisect_right(needed, now - 1)] - now)

        clock = self._next_read - 1 + TO_REPLY
        due = [_Due(clock, urgency(read), read, read) for read in reads if read.updates]
        while due:
            clock = max(clock, min(each.earliest for each in due))
            possible = (each for each in due if each.earliest <= clock)
            choice = min(possible, key=lambda each: each.urgency)
            due = [each for each in due if each is not choice]
            edge = choice.read.edge
            choice.read.write = choice.counted.write = clock
            self._ready[edge.word], self._stored_shift[edge.word] = clock + TO_STORE, edge.shift
            self._written.add(edge.word)
            if unpatched[edge.word]:
                counted = unpatched[edge.word].pop(0)
                at = self._free_clock(clock + TO_STORE)
                self._reads[at] = patch = replace(
                    counted, stored_shift=edge.shift, counts=False, updates=True, fresh=False
                )
                due.append(_Due(at + TO_DIFFERENCE + 1, urgency(patch), patch, counted))
            choice.read.retires = not due
            clock += 1
        self._retired[index], self._next_write = clock - 1, clock
