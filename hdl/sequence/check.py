"""Locks to a received sequence, and counts its wrong bits."""

from collections.abc import Mapping
from typing import Any, Unpack

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from xorweave.codes.any_code import Code

from ..core import describe
from ..core.component import CoreOptions, Port
from ..core.estimate import counter_luts
from ..logic.dataflow import Bus, Dataflow, constant
from ..logic.gates import any_of, count_ones, equal, select
from ..parts.part import registered, section
from .base import SequenceCore, sums, units, unrolled

_LEAST_CLEAN_BITS = 64
_LEAST_WINDOW_BITS = 256


class SequenceCheck(SequenceCore):
    """A checker that locks to a received sequence, such as a PRBS, and counts its wrong bits.

    `i` is a stream of `width` bits a beat, which is always ready. While `locked` is high,
    `error_count` counts in `count_bits` bits. `lock_lost` stays high once the lock has been lost,
    and `clear` starts both afresh.

    `byte_lanes` pads the data to whole bytes. `registered_ready` changes nothing. It also takes the
    keywords of every core: `lut`, `effort`, `max_depth`, `levels` and `msb_first`.

    The register is seeded from the line and then runs free, so a wrong bit never enters it and is
    counted once. A wrong seed shows in the beats that must be clean before the lock.
    """

    kind = "sequence_check"
    i: stream.Interface
    clear: Signal
    locked: Signal
    lock_lost: Signal
    error_count: Signal

    def __init__(
        self,
        code: Code,
        *,
        width: int | None = None,
        count_bits: int | None = None,
        byte_lanes: bool = False,
        registered_ready: bool = False,
        **options: Unpack[CoreOptions],
    ) -> None:
        super().__init__(
            code,
            width=width,
            count_bits=count_bits,
            byte_lanes=byte_lanes,
            registered_ready=registered_ready,
            **options,
        )

    def _design(self, options: Mapping[str, Any]) -> None:
        flow = self._begin()
        self.code.require_running()
        self.count_bits = count_bits = options["count_bits"]
        self.byte_lanes: bool = options["byte_lanes"]
        self.registered_ready: bool = options["registered_ready"]  # a constant needs no register
        degree = self.code.degree
        self._seed_beats = -(-degree // self.width)
        self._clean_beats = -(-max(_LEAST_CLEAN_BITS, 2 * degree) // self.width)
        self._window_beats = -(-max(_LEAST_WINDOW_BITS, 4 * degree) // self.width)
        self._most_wrong = self._window_beats * self.width // 4

        self._comparison = self._plan(flow, self._compared(flow))
        flow = Dataflow(self.shape, pipelined=True)
        tally = count_ones(flow, flow.input("wrong", self.width), "tally")
        self._tally = self._plan(flow, {"tally": tally}, stages=None)
        self.latency = self._tally.stages + 3
        self.clocks_to_lock = self._seed_beats + self._clean_beats + self.latency
        counters = sum(
            counter_luts(x, self.shape) for x in (self._seed_beats + 1, self._window_beats)
        )
        self._allow(counters + 2 * count_bits + 2 * self._most_wrong.bit_length() + 8, 4)

        bits = self._port_bits(self.byte_lanes)
        line = stream.Signature(data.StructLayout({"data": bits}))
        status = {"locked": Out(1), "lock_lost": Out(1), "error_count": Out(count_bits)}
        self._add_ports({"i": In(line), "clear": In(1), **status})
        # Losing the lock reseeds the register, so all of it is one loop and none can be delayed.
        self._mapped = self.hold_to_levels(self._circuit()) if self.max_levels else None

    def _compared(self, flow: Dataflow) -> dict[str, Bus]:
        degree = self.code.degree
        past = flow.input("past", degree)
        line = self._ordered(flow.input("line", self.width))
        inputs = units(degree + self.width)
        due = unrolled(self.code.taps, inputs[:degree], [0] * self.width)
        differences = [bit ^ own for bit, own in zip(due, inputs[degree:], strict=True)]
        latest_due = due[-degree:]
        flip = self._inversion(len(latest_due)) << self.width
        both = sums(flow, differences + latest_due, self._line(past + line), "compared", flip)
        (seeding,) = flow.input("seeding", 1)
        latest = select(flow, seeding, line[-degree:], both[self.width :], "latest")
        stuck = [
            equal(flow, self._line(past), constant(state, degree), f"all_{state & 1}")
            for state in self.code.stuck_states
        ]
        return {
            "wrong": both[: self.width],
            "past": (past + latest)[-degree:],
            "stuck": [any_of(flow, stuck, "stuck")],
        }

    def elaborate(self, platform: Any) -> Any:
        return self._mapped.circuit() if self._mapped else self._circuit()

    def _circuit(self) -> Module:
        m = Module()
        restart = Signal()
        front = section(m, "compare", "Seeds the register from the line, then compares the two.")
        wrong, stuck, compared = self._compare(front, restart)

        middle = section(m, "tally", "Counts the wrong bits of each beat.")
        clocks = self.latency - 1
        counted = self._tally.build(middle, wrong=registered(middle, wrong, "wrong"))["tally"]
        tally = registered(middle, counted, "wrong_bits")
        stuck = registered(middle, stuck, "was_stuck", clocks)
        in_flight = Signal(clocks)
        middle.d.sync += in_flight.eq(Mux(restart, 0, in_flight << 1 | compared))

        lock = section(m, "lock", "Gains the lock on clean beats, and loses it on many errors.")
        self._judge(lock, in_flight[-1], tally, stuck, restart)
        self._total(section(m, "total", "Adds up the errors."), in_flight[-1], tally, restart)
        m.d.comb += self.i.ready.eq(1)
        return m

    def _compare(self, m: Module, restart: Signal) -> tuple[Value, Value, Value]:
        """Add the register. Return the wrong bits, whether it is stuck, and whether those count."""
        past = Signal(self.code.degree, reset_less=True)
        seeded = Signal(range(self._seed_beats + 1))
        seeding = Signal(init=1)
        line = self.i.payload.data[: self.width]
        logic = self._comparison.build(m, past=past, line=line, seeding=seeding)
        with m.If(self.i.valid):
            m.d.sync += past.eq(logic["past"])
        with m.If(restart):
            m.d.sync += [seeded.eq(0), seeding.eq(1)]
        with m.Elif(self.i.valid & seeding):
            m.d.sync += [seeded.eq(seeded + 1), seeding.eq(seeded != self._seed_beats - 1)]
        return logic["wrong"], logic["stuck"], self.i.valid & ~seeding

    def _judge(
        self, m: Module, arrives: Value, tally: Value, stuck: Value, restart: Signal
    ) -> None:
        beats = Signal(range(max(2, self._window_beats)))
        in_window = Signal(range(self._most_wrong + 1))
        so_far = Signal(range(self._most_wrong + self.width + 1))
        m.d.comb += so_far.eq(in_window + tally)
        fails = Mux(self.locked, so_far > self._most_wrong, tally.any() | stuck)
        m.d.comb += restart.eq(arrives & fails)
        ends = beats == Mux(self.locked, self._window_beats - 1, self._clean_beats - 1)
        with m.If(restart | (arrives & ends)):
            m.d.sync += [self.locked.eq(~restart), beats.eq(0), in_window.eq(0)]
        with m.Elif(arrives):
            m.d.sync += [beats.eq(beats + 1), in_window.eq(so_far)]

    def _total(self, m: Module, arrives: Value, tally: Value, restart: Signal) -> None:
        bits = self.count_bits
        total = Signal(max(bits, len(tally)) + 1)
        added = Mux(arrives & self.locked, tally, 0)
        m.d.comb += total.eq(Mux(self.clear, 0, self.error_count) + added)
        m.d.sync += self.error_count.eq(Mux(total[bits:].any(), (1 << bits) - 1, total[:bits]))
        m.d.sync += self.lock_lost.eq((self.lock_lost & ~self.clear) | (restart & self.locked))

    def ports(self) -> list[Port]:
        return [
            Port("s_axis_tdata", "input", self.i.payload.data, "the received sequence"),
            Port("s_axis_tvalid", "input", self.i.valid),
            Port("s_axis_tready", "output", self.i.ready, "always high"),
            Port("clear", "input", self.clear, "start error_count and lock_lost afresh"),
            Port("locked", "output", self.locked, "errors are being counted"),
            Port("lock_lost", "output", self.lock_lost, "the lock has been lost since clear"),
            Port("error_count", "output", self.error_count, "wrong bits; it stops at all ones"),
        ]

    def datasheet(self) -> list[str]:
        seed, clean, window = (
            describe.count(beats, "beat")
            for beats in (self._seed_beats, self._clean_beats, self._window_beats)
        )
        padding = ""
        if len(self.i.payload.data) > self.width:
            padding = f" Bits of s_axis_tdata from {self.width} up are ignored."
        return self._sheet(
            "Sequence checker",
            f"Lock: it takes {seed} as its seed, and locks once {clean} more obey "
            f"y[n] = {self.code.recurrence}, at any phase. A wrong bit or a stuck line starts that "
            f"again. It loses the lock when over {self._most_wrong} bits are wrong in a window of "
            f"{window}, and then seeks it anew.",
            "Use: while it is locked, each wrong bit adds 1 to error_count, up to the beat that "
            "loses the lock. Errors that arrive on a clock with clear high start the new count, "
            f"so reading and clearing at once misses none.{padding}",
            f"Latency: a beat shows in the outputs after {self.latency} clocks.",
            *self._depth_note(),
        )
