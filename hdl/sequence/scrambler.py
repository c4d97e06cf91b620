"""Scramblers and descramblers, self-synchronising or additive."""

from collections.abc import Mapping
from functools import reduce
from operator import xor
from typing import Any, ClassVar, Unpack

from amaranth import Module, Signal
from amaranth.lib import stream

from xorweave.codes.any_code import Code

from ..core import describe
from ..logic.dataflow import Bus, Dataflow, invert
from ..parts.part import DiagramBox
from ..parts.stream_core import StreamCore, StreamOptions
from .base import SequenceCore, luts_unshared, sums, units, unrolled

_WORTH_STAGES = 2  # a flat network is shallower, and shares some of its terms


class _Scrambling(SequenceCore, StreamCore):
    """The base of the scrambler and the descrambler.

    `past` holds the latest bits of y: those of the line, or if `additive` of the sequence.
    """

    _sends: ClassVar[bool]

    def __init__(
        self,
        code: Code,
        *,
        width: int | None = None,
        additive: bool | None = None,
        **options: Unpack[StreamOptions],
    ) -> None:
        super().__init__(code, width=width, additive=additive, **options)

    def _design(self, options: Mapping[str, Any]) -> None:
        flow = self._begin()
        self.additive: bool = options["additive"]
        degree, start = self.code.degree, self._as_number(self._start)
        # iCE40's flip-flops power up as zeros, and each that must not costs two LUTs. So a start
        # is XORed onto a register of zeros: for ever, or where that would keep the line from going
        # straight into the register, for the first beat.
        self._by_flag = not self.additive and self.width >= degree and start != 0
        self._init = 0 if self.additive or self._by_flag else start
        past = flow.input("past", degree)
        data = self._ordered(flow.input("data", self.width))
        ahead = None
        if self.shape.levels and (self.additive or self._sends):
            loop = self._recurrence(0 if self.additive else self.width)
            if not loop.is_whole:
                self._by_flag, self._init = False, self._held_start(loop)
                ahead = loop.step(flow, past, [] if self.additive else data, "next")
                past = self._line(loop.state(flow, past, "latest"))
                if self.additive:
                    past = invert(past, start)
        if self.additive:
            result, following = self._add(flow, past, data, start)
        else:
            before, bus = units(degree), self._line(past) + data
            if self._by_flag:
                first = 1 << len(bus)
                before = [bit | first if start >> at & 1 else bit for at, bit in enumerate(before)]
                bus.append(~flow.input("started", 1)[0])
            step = self._divide if self._sends else self._multiply
            result = step(flow, bus, before, units(degree + self.width)[degree:])
            following = (past + (result if self._sends else data))[-degree:]
        self._logic = self._plan(
            flow, {"result": self._ordered(result), "past": ahead or following}
        )
        self._allow(4 if self.additive else 3, 1)
        plain = {"data": (self.width, "the data")}
        scrambled = {"data": (self.width, "the scrambled data")}
        if self._sends:
            self._declare(plain, scrambled, framed=False)
        else:
            self._declare(scrambled, plain, framed=False)

    def _add(self, flow: Dataflow, past: Bus, data: Bus, start: int) -> tuple[Bus, Bus]:
        """The result, and the next `past`, which is kept XORed with `start`."""
        self.code.require_running()
        degree, width = len(past), self.width
        inputs = units(degree + width)
        key = unrolled(self.code.taps, inputs[:degree], [0] * width)
        rows = [bit ^ own for bit, own in zip(key, inputs[degree:], strict=True)]
        rows += (inputs[:degree] + key)[-degree:]
        flip = self._inversion(len(rows)) ^ start << width
        both = sums(flow, rows, self._line(invert(past, start)) + data, "mixed", flip)
        return both[:width], both[width:]

    def _divide(self, flow: Dataflow, bus: Bus, past: list[int], data: list[int]) -> Bus:
        """The scrambled beat: the data divided by g. `past` and `data` are sums of `bus`'s bits."""
        rows = unrolled(self.code.taps, past, data)
        factors = self._factors(past, data)
        staged = sum(luts_unshared(each, self.shape) for each in factors)
        most_levels = self.shape.levels or self.shape.max_depth
        too_deep = most_levels and len(factors) > most_levels
        if not too_deep and luts_unshared(rows, self.shape) > _WORTH_STAGES * staged:
            *earlier, rows = factors
            for index, step in enumerate(earlier):
                bus = sums(flow, step, bus, f"factor{index}")
        return sums(flow, rows, bus, "scrambled", self._inversion(self.width))

    def _factors(self, past: list[int], data: list[int]) -> list[list[int]]:
        """Sparse networks which, one after another, divide a wide beat by g.

        The first adds the past to the data. Within a beat, 1/g(x) is g(x) g(x^2) g(x^4) ...
        """
        taps, zeros = self.code.taps, [0] * self.width
        factors = [_filtered(taps, past + zeros, data)]
        while taps[0] < self.width:
            factors.append(_filtered(taps, [0] * taps[-1] + units(self.width), units(self.width)))
            taps = [2 * tap for tap in taps]
        return factors

    def _multiply(self, flow: Dataflow, bus: Bus, past: list[int], line: list[int]) -> Bus:
        """The descrambled beat: the line multiplied by g."""
        inversion = self._inversion(self.width) << len(past)
        rows = _filtered(self.code.taps, past + line, line)
        return sums(flow, rows, invert(bus, inversion), "descrambled")

    def _blocks(self) -> list[DiagramBox]:
        return [DiagramBox(self.kind, 1)]

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        past = Signal(self.code.degree, init=self._init)
        started = Signal()
        # With the same reset, synthesis keeps one register for a scrambler's output and its past.
        result = Signal(self.width, reset_less=not (self._sends and self._by_flag))
        last = Signal(reset_less=True)
        logic = self._logic.build(m, past=past, data=i.payload.data, started=started)
        m.d.comb += i.ready.eq(~o.valid | o.ready)
        with m.If(i.ready):
            m.d.sync += [o.valid.eq(i.valid), last.eq(i.payload.last)]
        with m.If(i.valid & i.ready):
            m.d.sync += [past.eq(logic["past"]), result.eq(logic["result"])]
            if self._by_flag:
                m.d.sync += started.eq(1)
            if self.additive:
                with m.If(i.payload.last):
                    m.d.sync += past.eq(self._init)
        m.d.comb += [o.payload.data.eq(result), o.payload.last.eq(last)]

    def datasheet(self) -> list[str]:
        taps = self.code.recurrence
        if self.additive:
            use = (
                f"the data is XORed with the line's form of the sequence y[n] = {taps}, "
                "which restarts after a reset and after each beat with s_axis_tlast."
            )
        elif self._sends:
            use = f"y[n] = x[n] + {taps}, where x is the data. tlast only passes through."
        else:
            use = (
                f"the data is x[n] = y[n] + {taps}. Whatever the scrambler started from, it is "
                f"right after {describe.count(self.code.degree, 'bit')}. One wrong bit on the line "
                f"makes {len(self.code.taps) + 1} in the data. tlast only passes through."
            )
        return self._sheet(
            f"{'Additive' if self.additive else 'Self-synchronising'} {self.kind}",
            f"Use: {use} Every beat must be full.",
            f"Latency: {describe.count(self.latency, 'clock')}, at a beat on every clock.",
            *self._port_notes(),
        )


def _filtered(taps: list[int], line: list[int], onto: list[int]) -> list[int]:
    """Each of `onto`, plus the taps of `line`. The two end together."""
    places = enumerate(onto, len(line) - len(onto))
    return [reduce(xor, (line[at - tap] for tap in taps), own) for at, own in places]


class Scrambler(_Scrambling):
    """A scrambler on AXI4-Stream.

    Data comes in on `i`, and goes out scrambled on `o`, at `width` bits a beat. It is
    self-synchronising: y[n] is x[n] plus the taps of y. With `additive` it is instead the data XOR
    the sequence, which restarts after each `last`.

    It also takes `registered_ready`, `byte_lanes` and the keywords of every core: `lut`, `effort`,
    `max_depth`, `levels` and `msb_first`.
    """

    kind = "scrambler"
    _sends = True


class Descrambler(_Scrambling):
    """A descrambler on AXI4-Stream, which undoes a `Scrambler` with the same `additive`.

    Scrambled data comes in on `i`, and goes out plain on `o`, at `width` bits a beat.

    It also takes `registered_ready`, `byte_lanes` and the keywords of every core: `lut`, `effort`,
    `max_depth`, `levels` and `msb_first`.
    """

    kind = "descrambler"
    _sends = False
