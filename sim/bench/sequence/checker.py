"""The bench of the sequence checker: a line that fails in every way, judged clock by clock."""

import random
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from xorweave.common.errors import InputError

from ...reference import SequenceReference
from ..common.columns import from_bits, from_numbers, noise_above, to_bits
from ..common.spec import Spec, port_slots
from ..common.vectors import VectorBench, Vectors

_COVERS = (
    "locking at any phase, with gaps; errors in the seed and in lock, at and past the limit; "
    "slips, noise, and a stuck or inverted line; clear and resets"
)


def checker_ports(spec: Spec) -> tuple[dict[str, int], dict[str, int]]:
    inputs = {"rst": 1, "s_axis_tdata": spec.data_bits(spec.width), "s_axis_tvalid": 1, "clear": 1}
    status = {"locked": 1, "lock_lost": 1, "error_count": spec.options["count_bits"]}
    return inputs, {"s_axis_tready": 1, **status}


class CheckerModel:
    """The checker as the manual tells it. A beat is a number, with the earliest bit of y lowest."""

    def __init__(self, spec: Spec) -> None:
        if not spec.latency:
            raise InputError(
                "when a checker gains and loses its lock is its maker's choice, so a module can be "
                "held only to ours, clock for clock. To do that, give its --latency"
            )
        self.reference = SequenceReference(spec.lfsr)
        self.width, self.degree = spec.width, spec.lfsr.degree
        self.delay = spec.latency - 1
        self.full_count = (1 << spec.options["count_bits"]) - 1
        self.seed_beats = -(-self.degree // self.width)
        self.clean_beats = -(-max(64, 2 * self.degree) // self.width)
        self.window_beats = -(-max(256, 4 * self.degree) // self.width)
        self.most_wrong = self.window_beats * self.width // 4
        self.stuck_states = spec.lfsr.stuck_states
        self.past = 0
        self.reset()

    def reset(self) -> None:
        self.error_count = 0
        self.lock_lost = False
        self._seek()

    def _seek(self) -> None:
        self.locked = False
        self.seeded = self.beats = self.in_window = 0
        self.on_the_way: deque[tuple[int, bool] | None] = deque([None] * self.delay)

    def clock(self, beat: int | None, clear: bool) -> None:
        if clear:
            self.error_count = 0
            self.lock_lost = False
        self.on_the_way.append(None if beat is None else self._compare(beat))
        if arrived := self.on_the_way.popleft():
            self._judge(*arrived)

    def after(self, past: int, beat: int) -> int:
        return (beat << self.degree | past) >> self.width

    def _compare(self, beat: int) -> tuple[int, bool] | None:
        """The wrong bits, and whether the register is stuck. None for a beat of the seed."""
        past = self.past
        if self.seeded < self.seed_beats:
            self.seeded += 1
            self.past = self.after(past, beat)
            return None
        due = self.reference.following(past, self.width)
        self.past = self.after(past, due)
        return (due ^ beat).bit_count(), past in self.stuck_states

    def _judge(self, wrong: int, stuck: bool) -> None:
        self.beats += 1
        self.in_window += wrong
        if self.locked:
            self.error_count = min(self.error_count + wrong, self.full_count)
            fails = self.in_window > self.most_wrong
        else:
            fails = wrong > 0 or stuck
        if fails:
            self.lock_lost |= self.locked
            self._seek()
        elif self.beats == (self.window_beats if self.locked else self.clean_beats):
            self.locked = True
            self.beats = self.in_window = 0


class _Line:
    """The line that feeds a checker, as a tour of scenes that are each a run of beats."""

    def __init__(self, model: CheckerModel, chance: random.Random) -> None:
        self.model, self.chance = model, chance
        self.ones = (1 << model.width) - 1
        self.to_lock = model.seed_beats + model.clean_beats + model.delay + 2
        self._slip()

    def tour(self) -> Iterator[int | None]:
        """The beats of every scene. None stands for a reset."""
        model, chance, window = self.model, self.chance, self.model.window_beats
        yield from self._relocked()
        yield from self._sent(self._one_bit() if at % 4 == 0 else 0 for at in range(24))
        for weight in (model.most_wrong, model.most_wrong + 1):
            yield from self._sent(self._spread(weight) * 3)
        for level in chance.sample([0, self.ones], 2):
            yield from self._relocked()
            yield from repeat(level, window + 2 * self.to_lock)
        yield None
        for _ in range(3):  # an error in the seed, or before the lock
            yield from self._sent([*[0] * chance.randrange(self.to_lock), self._one_bit()])
        yield from self._relocked()
        yield from self._sent(repeat(self.ones, window + self.to_lock))
        yield from self._relocked()
        self._slip()
        yield from self._sent(repeat(0, window + self.to_lock))
        for _ in range(4):
            yield from self._relocked()
            yield from self._sent(self._spread(chance.randint(1, window * model.width)))
        yield from self._relocked()
        yield from self._sent(repeat(self.ones, chance.randint(1, model.delay + 1)))
        yield None

    def _slip(self) -> None:
        """Jumps to a random phase of the sequence."""
        self.past = self.chance.randrange(1, (1 << self.model.degree) - 1)

    def _sent(self, errors: Iterable[int]) -> Iterator[int]:
        for error in errors:
            beat = self.model.reference.following(self.past, self.model.width)
            self.past = self.model.after(self.past, beat)
            yield beat ^ error

    def _relocked(self) -> Iterator[int]:
        """Clean beats, until no earlier error is on its way and the checker is locked."""
        yield from self._sent(repeat(0, self.model.delay + 1))
        while not self.model.locked:
            yield from self._sent([0])

    def _one_bit(self) -> int:
        return 1 << self.chance.randrange(self.model.width)

    def _spread(self, weight: int) -> list[int]:
        """The errors of each beat of a window, with `weight` wrong bits in all."""
        width, errors = self.model.width, [0] * self.model.window_beats
        for place in self.chance.sample(range(len(errors) * width), weight):
            errors[place // width] |= 1 << place % width
        return errors


def checker_bench(spec: Spec, seed: int, clocks: int) -> VectorBench:
    inputs, outputs = map(spec.present, checker_ports(spec))
    spec.lfsr.require_running()
    model, chance = CheckerModel(spec), random.Random(seed)
    line = _Line(model, chance)
    rows: list[tuple[int, ...]] = []

    def clock(beat: int | None, *, reset: bool = False) -> None:
        clear = "clear" in inputs and len(rows) > 2 * line.to_lock and chance.random() < 0.02
        if reset and spec.reset == "async":
            model.reset()
        data = chance.getrandbits(spec.width) if beat is None else beat
        status = model.locked, model.lock_lost, model.error_count
        rows.append((reset, data, beat is not None, clear, 1, *status))
        model.clock(beat, clear)
        if reset:
            model.reset()

    clock(None, reset="rst" in inputs)
    while len(rows) < max(2, clocks):
        for beat in line.tour():
            if beat is None:
                clock(chance.getrandbits(spec.width), reset="rst" in inputs)
                continue
            while "s_axis_tvalid" in inputs and len(rows) & 128 and chance.random() < 0.3:
                clock(None)
            clock(beat)
    clock(None)

    widths = {port: width for side in checker_ports(spec) for port, width in side.items()}
    by_port = zip(widths, zip(*rows, strict=True), strict=True)
    table = {port: from_numbers(values, widths[port]) for port, values in by_port}
    bits = to_bits(table["s_axis_tdata"], spec.width) ^ np.uint8(spec.lfsr.inverted)
    data = from_bits(bits[:, port_slots(spec.width, spec.msb_first)])
    spare = np.random.RandomState(seed % 2**32)
    table["s_axis_tdata"] = noise_above(spare, data, spec.width, widths["s_axis_tdata"])
    judged = (table["rst"][:, 0] == 0) | (spec.reset is not None)
    judged[0] = spec.reset == "async"
    given, expected = ({port: table[port] for port in side} for side in (inputs, outputs))
    beats = int(table["s_axis_tvalid"].sum())
    vectors = Vectors(given, expected, dict.fromkeys(outputs, judged))
    return VectorBench(
        inputs,
        outputs,
        clocked=True,
        seed=seed,
        covers=f"{beats:,} beats: {_COVERS}",
        words=beats,
        vectors=vectors,
    )
