"""Counters of beats, and the flags that depend on a beat's place in its word."""

from amaranth import Cat, Const, Module, Signal, Value

from ..logic.dataflow import ONE, ZERO, Bus, Dataflow


def index_bits(length: int) -> int:
    return max(1, (length - 1).bit_length())


class Counter:
    """Counts from 0 to `length` - 1 and wraps. `last` is a register, so that it comes early."""

    def __init__(self, length: int, name: str) -> None:
        self.length = length
        self.value = Signal(index_bits(length), name=name)
        self.last = Signal(name=f"{name}_is_last") if length > 1 else Const(1)

    def count(self, m: Module, step: Value, restart: Value | None = None) -> None:
        if self.length == 1:
            return
        wraps = step & self.last
        with m.If(wraps if restart is None else wraps | restart):
            m.d.sync += [self.value.eq(0), self.last.eq(0)]
        with m.Elif(step):
            m.d.sync += [self.value.eq(self.value + 1), self.last.eq(self.value == self.length - 2)]

    def below(self, limit: int) -> Value:
        if not 0 < limit < self.length:
            return Const(limit > 0)
        return ~self.last if limit == self.length - 1 else self.value < limit


class Sweep(Counter):
    """Runs through its count once for each `start`, which may come on its last clock."""

    def __init__(self, m: Module, length: int, start: Value, name: str) -> None:
        super().__init__(length, f"{name}_beat")
        self.active = Signal(name=f"{name}_active")
        m.d.sync += self.active.eq(start | (self.active & ~self.last))
        self.count(m, self.active)


class Limit:
    """Which lanes of a beat hold a position below `limit`. At most two comparisons tell."""

    def __init__(
        self,
        flow: Dataflow,
        limit: int,
        width: int,
        beats: int,
        name: str,
        *,
        backward: bool = False,
    ) -> None:
        self.beats, self.backward = beats, backward
        cutoffs = [-(-(limit - lane) // width) for lane in range(width)]
        self.cutoffs = sorted({cutoff for cutoff in cutoffs if 0 < cutoff < beats})
        flags = flow.input(name, len(self.cutoffs))
        flag_for = dict(zip(self.cutoffs, flags, strict=True))
        self.lanes: Bus = [flag_for.get(each, ONE if each > 0 else ZERO) for each in cutoffs]

    def flags(self, beat: Counter) -> Value:
        """The value of this limit's input to the graph."""
        if self.backward:
            return Cat(~beat.below(self.beats - cutoff) for cutoff in self.cutoffs)
        return Cat(map(beat.below, self.cutoffs))
