"""Makes the buffered encoder's parts, and works out when each of them runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xorweave.codes.linear import LinearCode
from xorweave.design.pace import Timing

from ...logic.dataflow import Shape
from ...parts.splicer import Splicer
from ...parts.width_converter import WidthConverter
from .engine import Engine, Place
from .layout import Layout, Loading, best_programs, splice_between
from .stores import BlockStore, Contents, StaircaseStore, Store


class Timetable(NamedTuple):
    """The times of one code's word, from the clock on which the filler takes its last beat.

    The engine starts at `summing`, the first store at `sending`, and the first beat leaves the
    trimmer `lag` clocks after that. Each part is done with a word within `spacing` clocks.
    The next word's sending may start `leaving` clocks after this one's.
    """

    summing: int
    sending: int
    lag: int
    spacing: int
    leaving: int

    @property
    def overhang(self) -> int:
        """The least `sending` of a word that follows this one after `spacing` clocks."""
        return self.sending + self.leaving - self.spacing


class Plan:
    """The parts of a buffered encoder, and a timetable for each of its codes.

    A message goes through the `filler` and the `gearbox` into the `engine`, which writes the word
    into the `stores`. Those are read one after another, through the `trimmer`.

    With several codes, a message's first beat waits for `opening` clocks while the filler turns to
    its code. The stores and the trimmer turn to it `turning` clocks before they start.
    """

    def __init__(self, codes: Sequence[LinearCode], width: int, shape: Shape) -> None:
        self.layouts = layouts = [Layout(code) for code in codes]
        self.filler = Splicer([each.filling for each in layouts], width, 1, shape)
        self._loadings = [Loading(steps, width) for steps in self.filler.steps]
        self.is_one_beat = [code.message_length <= width for code in codes]
        self.programs = best_programs(layouts, self._loadings, shape)

        lanes = [program.lanes for program in self.programs]
        loaded = [len(each.filling.sources) for each in layouts]
        self.gearbox = WidthConverter(width, lanes, loaded, shape)
        self.stores: list[Store] = []
        plain, stairs = [x.plain for x in layouts], [x.stairs for x in layouts]
        for kind, blocks in ((BlockStore, plain), (StaircaseStore, stairs)):
            if any(blocks):
                rows = zip(blocks, layouts, lanes, strict=True)
                contents = [Contents(own, x.sent, x.size, bits) for own, x, bits in rows]
                self.stores.append(kind(contents, width, shape))
        tids = range(len(codes))
        trimmings = [splice_between(self._stored(x), layouts[x].on_wire.tolist()) for x in tids]
        self.trimmer = Splicer(trimmings, width, 1, shape)
        self.engine = Engine(self.programs, [self._places(tid) for tid in tids], shape)

        self._is_shared = len(codes) > 1
        self.opening = max(2, 1 + self.filler.change_clocks) if self._is_shared else 0
        self.turning = max(1, self.trimmer.change_clocks - 1) if self._is_shared else 0
        soonest = [self._timetable(tid) for tid in tids]
        # A word that would leave sooner than the one ahead of it has to wait. So all codes send as
        # late as the latest, as far as they can, and then follow each other with no gap.
        latest = max(each.sending for each in soonest)
        self.timetables = [each._replace(sending=min(latest, each.spacing)) for each in soonest]
        self.timings = self._timings()

    def _stored(self, tid: int) -> list[int]:
        """The position in each lane of each beat that the stores give."""
        readings = (store.readings[tid] for store in self.stores if tid in store.readings)
        return list(np.concatenate([each.positions for each in readings]).tolist())

    def _places(self, tid: int) -> dict[int, Place]:
        places, rams = {}, 0
        for store in self.stores:
            if tid in store.readings:
                for block, place in store.readings[tid].places.items():
                    places[self.layouts[tid].sum_for(block)] = place._replace(ram=rams + place.ram)
            rams += store.rams
        return places

    def _timetable(self, tid: int) -> Timetable:
        """The soonest times for a code. It also gives two slots to each store that needs them."""
        layout, program, loading = self.layouts[tid], self.programs[tid], self._loadings[tid]
        stores = [store for store in self.stores if tid in store.readings]
        # Each store starts on the last beat of the one before. `spare` is how long each slice would
        # wait there, for its first read and for its last, if sending began with summing.
        start, beats, spare = 0, [], []
        for reading in (store.readings[tid] for store in stores):
            first = np.array([program.written_at(layout.sum_for(x)) for x in reading.places])
            written = first[:, None] + np.arange(program.slices) - start
            waits = reading.first_reads - written, reading.last_reads - written
            spare.append((waits[0].min(), waits[1].max()))
            beats += (start + reading.beat_times).tolist()
            start = beats[-1]
        trimming = self.trimmer.steps[tid]
        steps = beats + list(range(start + 1, start + 1 + len(trimming) - len(beats)))
        delay = 1 - int(min(least for least, _ in spare))
        summing = loading.flush(program)
        lag = steps[[step.emits for step in trimming].index(True)] + self.trimmer.latency
        leaving = steps[-1] + max(2, 1 + self.turning)
        spacing = max(loading.least_period(program), leaving)
        if self._is_shared and not self.is_one_beat[tid]:
            spacing = max(spacing, summing + 1 + self._load_clocks(tid))
        for store, (_, most) in zip(stores, spare, strict=True):
            store.two_slots = self._is_shared or bool(delay + most >= spacing)
        return Timetable(summing, summing + delay, lag, spacing, leaving)

    def _load_clocks(self, tid: int) -> int:
        """From a message's first beat until the filler can take its last. Exact for one beat."""
        loading = self._loadings[tid]
        one_beat = self.is_one_beat[tid]
        return self.opening + (loading.lead if one_beat else loading.clocks(self.programs[tid]))

    def _timings(self) -> list[Timing]:
        """Each code's figures at the ports, but for the registers behind the trimmer."""
        summing, sending, lag, spacing, _ = np.array(self.timetables).T
        load = np.array([self._load_clocks(tid) for tid in range(len(spacing))])
        # A message of one beat must not start before its time, since its first beat is its last.
        one_beat = np.array(self.is_one_beat)
        period = spacing + np.where(one_beat, load, 0)
        latency = sending + lag + np.where(one_beat & self._is_shared, load, 0)
        reopens = np.where(one_beat, spacing, summing + 1)

        # `gaps` has the clocks between last beats, by the earlier code and the later. What a long
        # message needs to load is hidden, if the words before it are so far `ahead` of their time.
        sooner = np.array([each.overhang for each in self.timetables])[:, None] - sending
        waits = np.where(sooner > 0, sooner + 1, 0) + np.where(one_beat, load - self.opening, 0)
        gaps = np.maximum(spacing[:, None] + waits, reopens[:, None] + load)
        ahead = np.minimum(load.max(), period - reopens)
        change = np.maximum(0, (gaps - ahead).max(1) + ahead - period) * self._is_shared
        rows = zip(latency.tolist(), period.tolist(), change.tolist(), strict=True)
        return [Timing(clocks, every, change=lost) for clocks, every, lost in rows]
