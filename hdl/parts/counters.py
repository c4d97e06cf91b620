"""Counters of beats, and the flags that depend on a beat's place in its word."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..logic.dataflow import ONE, ZERO, Bus, Dataflow
from .per_code import by_code

PerCode = int | Sequence[int]  # one number, or one for each code of a list
ONLY_CODE = Const(0, 0)


def index_bits(length: int) -> int:
    """The bits of an index into `length` items, and at least one."""
    return max(1, (length - 1).bit_length())


def _each(numbers: PerCode, codes: int = 1) -> list[int]:
    return list(map(int, numbers)) if isinstance(numbers, Sequence) else [numbers] * codes


class Counter:
    """A counter that goes from 0 to `length` - 1 and wraps.

    `last` is high at the highest value. It is a register, so that it comes early in the clock.
    With a length for each code, `code` chooses among them, and must hold for a whole count.
    """

    def __init__(self, length: PerCode, name: str, code: Value = ONLY_CODE) -> None:
        self.lengths, self.code = _each(length), code
        self.length = max(self.lengths)
        self.value = Signal(index_bits(self.length), name=name)
        self._reached = Signal(name=f"{name}_is_last")
        self.last: Value = self._reached if self.length > 1 else Const(1)
        if min(self.lengths) == 1 < self.length:
            self.last |= by_code(code, [each == 1 for each in self.lengths])

    def count(self, m: Module, step: Value, restart: Value | None = None) -> None:
        """Add the logic that counts on `step`. `restart` goes back to 0, with or without a step."""
        if self.length == 1:
            return
        wraps = step & self.last
        before_last = by_code(self.code, [max(0, each - 2) for each in self.lengths])
        with m.If(wraps if restart is None else wraps | restart):
            m.d.sync += [self.value.eq(0), self._reached.eq(0)]
        with m.Elif(step):
            m.d.sync += [self.value.eq(self.value + 1), self._reached.eq(self.value == before_last)]

    def count_until(self, m: Module, step: Value, ends: Value) -> None:
        """The same, but a step on which `ends` is high goes back to 0. That takes fewer levels."""
        if self.length == 1:
            return
        before_last = by_code(self.code, [max(0, each - 2) for each in self.lengths])
        following = Cat((self.value + 1)[:-1], self.value == before_last)
        goes_on = (~self.last & ~ends).replicate(len(following))
        with m.If(step):
            m.d.sync += Cat(self.value, self._reached).eq(following & goes_on)

    def below(self, limit: PerCode) -> Value:
        """Whether the count is below `limit`."""
        pairs = list(zip(_each(limit, len(self.lengths)), self.lengths, strict=True))
        limits = [max(0, min(pair)) for pair in pairs]
        if any(0 < limit < length - 1 for limit, length in pairs):
            return self.value < by_code(self.code, limits)
        return _below_by_last(limits, self.lengths, self.last, self.code)


def _below_by_last(
    limits: Sequence[int], lengths: Sequence[int], last: Value, code: Value
) -> Value:
    """Whether a count is below a limit that lets through no beat, all, or all but the `last`."""
    at_last = [limit >= length for limit, length in zip(limits, lengths, strict=True)]
    before = [limit > 0 for limit in limits]
    if at_last == before:
        return by_code(code, before)
    if all(before) and not any(at_last):
        return ~last
    return Mux(last, by_code(code, at_last), by_code(code, before))


class Sweep(Counter):
    """A counter that runs through once for each `start`, and is `active` meanwhile.

    The next start may come on its last clock.
    """

    def __init__(
        self, m: Module, length: PerCode, start: Value, name: str, code: Value = ONLY_CODE
    ) -> None:
        super().__init__(length, f"{name}_beat", code)
        self.active = Signal(name=f"{name}_active")
        m.d.sync += self.active.eq(start | (self.active & ~self.last))
        self.count(m, self.active)


class Limit:
    """Flags in a graph that say which `lanes` of a beat hold a position below `limit`.

    A lane is below the limit until the beat that is its cutoff. Lanes with the same cutoff in every
    code share a bit of the graph's input `name`, so for one code that has at most two bits. With
    `backward`, the word's last beat comes first.
    """

    def __init__(
        self,
        flow: Dataflow,
        limit: PerCode,
        width: int,
        beats: PerCode,
        name: str,
        *,
        backward: bool = False,
    ) -> None:
        self.beats, self.backward = _each(beats), backward
        codes = list(zip(_each(limit), self.beats, strict=True))
        cutoffs = [
            tuple(min(-(-(limit - lane) // width), beats) for limit, beats in codes)
            for lane in range(width)
        ]
        flag_for = {(0,) * len(codes): ZERO, tuple(self.beats): ONE}
        self.cutoffs = sorted(set(cutoffs) - flag_for.keys())
        flag_for |= zip(self.cutoffs, flow.input(name, len(self.cutoffs)), strict=True)
        self.lanes: Bus = [flag_for[cutoff] for cutoff in cutoffs]

    def flags(self, beat: Counter) -> Value:
        """The value of this limit's input to the graph."""
        if not self.backward:
            return Cat(map(beat.below, self.cutoffs))
        beyond = ([a - b for a, b in zip(self.beats, each, strict=True)] for each in self.cutoffs)
        return Cat(~beat.below(each) for each in beyond)

    def flags_by_last(self, last: Value, code: Value) -> Value:
        """The same with no counter, if the limit lies in the last beat."""
        return Cat(_below_by_last(each, self.beats, last, code) for each in self.cutoffs)
