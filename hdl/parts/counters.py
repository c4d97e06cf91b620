"""Counters of beats, and the flags that depend on a beat's place in its word."""

from amaranth import Cat, Const, Module, Signal, Value

from ..logic.dataflow import ONE, ZERO, Bus, Dataflow


def index_bits(length: int) -> int:
    """The bits of an index into `length` items, and at least one."""
    return max(1, (length - 1).bit_length())


class Counter:
    """A counter that goes from 0 to `length` - 1 and wraps.

    `last` is high at the highest value. It is a register, so that it comes early in the clock.
    """

    def __init__(self, length: int, name: str) -> None:
        self.length = length
        self.value = Signal(index_bits(length), name=name)
        self.last = Signal(name=f"{name}_is_last") if length > 1 else Const(1)

    def count(self, m: Module, step: Value, restart: Value | None = None) -> None:
        """Add the logic that counts on `step`. `restart` goes back to 0, with or without a step."""
        if self.length == 1:
            return
        wraps = step & self.last
        with m.If(wraps if restart is None else wraps | restart):
            m.d.sync += [self.value.eq(0), self.last.eq(0)]
        with m.Elif(step):
            m.d.sync += [self.value.eq(self.value + 1), self.last.eq(self.value == self.length - 2)]

    def below(self, limit: int) -> Value:
        """Whether the count is below `limit`."""
        if not 0 < limit < self.length:
            return Const(limit > 0)
        return ~self.last if limit == self.length - 1 else self.value < limit


class Sweep(Counter):
    """A counter that runs through once for each `start`, and is `active` meanwhile.

    The next start may come on its last clock.
    """

    def __init__(self, m: Module, length: int, start: Value, name: str) -> None:
        super().__init__(length, f"{name}_beat")
        self.active = Signal(name=f"{name}_active")
        m.d.sync += self.active.eq(start | (self.active & ~self.last))
        self.count(m, self.active)


class Limit:
    """Flags in a graph that say which `lanes` of a beat hold a position below `limit`.

    A lane is below the limit until the beat that is its cutoff. There are at most two `cutoffs`, so
    the graph's input `name` has at most two bits. With `backward`, the word's last beat comes
    first.
    """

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
        self.lanes: Bus = []
        for cutoff in cutoffs:
            if cutoff <= 0:
                self.lanes.append(ZERO)
            elif cutoff >= beats:
                self.lanes.append(ONE)
            else:
                self.lanes.append(flag_for[cutoff])

    def flags(self, beat: Counter) -> Value:
        """The value of this limit's input to the graph."""
        if self.backward:
            return Cat(~beat.below(self.beats - cutoff) for cutoff in self.cutoffs)
        return Cat(map(beat.below, self.cutoffs))
