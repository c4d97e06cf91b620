"""Chooses the buffered encoder's data path, and works out when each of its parts runs."""

from collections.abc import Iterator

import numpy as np

from xorweave.codes.linear import LinearCode
from xorweave.common.errors import TooLargeError

from ...logic.dataflow import Shape
from ...parts.splicer import Constant, Source, Splice, Splicer
from ...parts.width_converter import WidthConverter
from .engine import Engine, Place, Program
from .stores import BlockStore, StaircaseStore, Store, banks_for
from .sums import Sums, parity_of, simplified

# Beyond these, speed is given up for size.
_MOST_LANES = 1024
_MOST_DENSE_LANES = 128
_MOST_BANKED_LANES = 4096
_MOST_TERMS = 100_000
_SLOWER = 1.05  # than the fastest data path, which a smaller one may be


class Plan:
    """The parts of a buffered encoder, and their timetable.

    A message goes through the `filler` and the `gearbox` into the `engine`, which writes the word
    into the `stores`. Those are read one after another, through the `trimmer`. Blocks that are all
    fill, or all unsent, take no room and no time.

    Times count from the clock that takes a message's last beat. The engine starts at `summing`, the
    first store at `sending`, and the first beat leaves the trimmer at `latency`. Each part is done
    with a word within `period` clocks.
    """

    def __init__(self, code: LinearCode, width: int, shape: Shape) -> None:
        parity = parity_of(code)
        self.size = size = parity.size
        self._width, self._shape = width, shape
        self.staircase = parity.staircase
        given = np.array(code.unfilled_positions)
        self._message: list[int] = np.unique(given // size).tolist()
        loaded = (np.array(self._message)[:, None] * size + np.arange(size)).ravel()
        self.filler = _splicer(given.tolist(), loaded.tolist(), width, shape)

        on_wire = code.wire.positions(code.length)
        sent = on_wire[on_wire < code.length]
        first, end = code.dimension // size, code.length // size
        self._plain: list[int] = np.unique(sent // size).tolist()
        self._stairs: list[int] = []
        if parity.staircase and self._plain[-1] >= first:
            self._plain = [block for block in self._plain if block < first]
            self._stairs = list(range(first, end))
        self._banks = banks_for(len(self._stairs), width) if self._stairs else 1
        # The engine copies the message first, so that it can leave while the parity is summed.
        # The copies have numbers of their own, below zero.
        self._names = {block: -1 - block for block in self._plain if block < first}
        copies = {name: {block: 1} for block, name in self._names.items()}
        zeros = set(range(first)) - set(self._message)
        sums = copies | simplified(parity, {*self._plain, *self._stairs}, zeros)
        self.program = program = self._best_program(sums)

        lanes = program.lanes
        self.gearbox = WidthConverter(width, lanes, len(loaded), shape)
        kinds = (BlockStore, self._plain), (StaircaseStore, self._stairs)
        self.stores: list[Store] = [
            kind(blocks, sent, size, lanes, width, shape) for kind, blocks in kinds if blocks
        ]
        stored = np.concatenate([store.positions for store in self.stores])
        self.trimmer = _splicer(stored.tolist(), on_wire.tolist(), width, shape)
        places, rams = {}, 0
        for store in self.stores:
            for block, place in store.places.items():
                places[self._names.get(block, block)] = Place(rams + place.ram, place.address)
            rams += store.rams
        self.engine = Engine(program, places, shape)
        self._schedule()

    def _best_program(self, sums: Sums) -> Program:
        """The smallest that is nearly as fast as any."""
        programs = list(self._programs(sums))
        if not programs:
            raise TooLargeError(f"its parity would be a sum of over {_MOST_TERMS:,} terms")

        def period(program: Program) -> int:
            plain = len(self._plain) * self.size // min(program.lanes, self._width)
            sending = plain + self.size * -(-len(self._stairs) // self._banks)
            return max(self._least_period(program), sending)

        enough = _SLOWER * min(map(period, programs))
        fast = (program for program in programs if period(program) <= enough)
        return min(fast, key=lambda program: program.luts(self._shape))

    def _programs(self, sums: Sums) -> Iterator[Program]:
        most = min(_MOST_LANES, _MOST_BANKED_LANES // self._banks)
        weights = [factor.bit_count() for terms in sums.values() for factor in terms.values()]
        for lanes in range(1, min(self.size, most) + 1):
            if self.size % lanes:
                continue
            if sum(weights) <= _MOST_TERMS:
                yield Program(sums, self._message, self.size, lanes, dense=False)
            passes = sum(min(weight, self.size // lanes) for weight in weights)
            if lanes <= _MOST_DENSE_LANES and passes <= min(_MOST_TERMS, sum(weights) // 2):
                yield Program(sums, self._message, self.size, lanes, dense=True)

    def _flush(self, lanes: int) -> int:
        """Enough clocks for a message's last beat, and the fill behind it, to reach the RAM."""
        behind = [step.takes for step in reversed(self.filler.steps[0])].index(True)
        return 1 + -(-(behind + 2) * self._width // min(lanes, self._width))

    def _least_period(self, program: Program) -> int:
        """The clocks in which a message can be loaded, and those in which one can be summed."""
        loading = max(len(self.filler.steps[0]), len(self._message) * program.slices) + 4
        return max(loading, self._flush(program.lanes) + program.clocks + 1)

    def _schedule(self) -> None:
        # Each store starts on the last beat of the one before. `spare` is how long each slice would
        # wait there, for its first read and for its last, if sending began with summing.
        start, beats, spare = 0, [], []
        for store in self.stores:
            blocks = [self._names.get(block, block) for block in store.places]
            first = np.array([self.program.written_at(block) for block in blocks])
            written = first[:, None] + np.arange(self.program.slices) - start
            spare.append(((store.first_reads - written).min(), (store.last_reads - written).max()))
            beats += (start + store.beat_times).tolist()
            start = beats[-1]
        steps = beats + list(range(start + 1, start + 1 + len(self.trimmer.steps[0]) - len(beats)))
        delay = 1 - int(min(least for least, _ in spare))
        self.summing = self._flush(self.program.lanes)
        self.sending = self.summing + delay
        first_step = [step.emits for step in self.trimmer.steps[0]].index(True)
        self.latency: int = self.sending + steps[first_step] + self.trimmer.latency
        self.period: int = max(self._least_period(self.program), steps[-1] + 2)
        for store, (_, most) in zip(self.stores, spare, strict=True):
            store.two_slots = bool(delay + most >= self.period)


def _splicer(given: list[int], wanted: list[int], width: int, shape: Shape) -> Splicer:
    """A splicer between two lists of positions. Those that are not `given` are zero."""
    index: dict[int, Source] = {position: at for at, position in enumerate(given)}
    zero = Constant(0)
    splice = Splice([index.get(position, zero) for position in wanted], len(given))
    return Splicer([splice], width, 1, shape)
