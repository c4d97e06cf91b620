"""Locks to a received sequence, and counts its wrong bits."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Unpack

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from xorweave.codes.any_code import Code

from ..core import describe
from ..core.component import CoreOptions, Port
from ..core.estimate import counter_luts
from ..levels.depth import MappedCircuit, Pipelining, TooDeepError
from ..logic.dataflow import Bus, Dataflow, constant
from ..logic.gates import any_of, count_ones, equal, select
from ..parts.part import registered, section
from .base import SequenceCore, sums, units, unrolled
from .total import add_up, add_up_shallow

_LEAST_CLEAN_BITS = 64
_LEAST_WINDOW_BITS = 256


class _Verdict(NamedTuple):
    """What comes of a beat: the errors to count, and whether to start seeking the lock again."""

    added: Value
    fails: Value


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
        counters = sum(
            counter_luts(x, self.shape) for x in (self._seed_beats + 1, self._window_beats)
        )
        self._allow(counters + 2 * count_bits + 2 * self._most_wrong.bit_length() + 8, 4)

        bits = self._port_bits(self.byte_lanes)
        line = stream.Signature(data.StructLayout({"data": bits}))
        status = {"locked": Out(1), "lock_lost": Out(1), "error_count": Out(count_bits)}
        self._add_ports({"i": In(line), "clear": In(1), **status})
        self._mapped = self._map_to_levels() if self.max_levels else []
        self.clocks_to_lock = self._seed_beats + self._clean_beats + self.latency

    def _map_to_levels(self) -> list[MappedCircuit]:
        """Losing the lock reseeds the register, so the plain circuit is one loop."""
        try:
            return [self.hold_to_levels(self._circuit())]
        except TooDeepError:
            return self._map_with_late_restart()

    def _map_with_late_restart(self) -> list[MappedCircuit]:
        """Two circuits: a pipeline that judges the beats, and one that acts on its verdicts.

        The second gives the first its `restart`, so the loop between them may be of any length.
        From a failure until that comes, the first ignores its beats, as if they had been dropped.
        """
        ahead, restart, locked, failed = Module(), Signal(), Signal(), Signal()
        found = self._judged(ahead, restart, locked, shallow=True)
        ahead.d.sync += failed.eq(~restart & (failed | found.fails))
        values = {"fails": found.fails, "added": found.added, "holds": locked}
        verdict = {name: Signal(len(value), name=name) for name, value in values.items()}
        ahead.d.comb += [verdict[name].eq(Mux(failed, 0, value)) for name, value in values.items()]

        behind, added = Module(), Signal.like(verdict["added"], name="errors")
        m = section(behind, "total", "Adds up the errors, and starts again after a failure.")
        m.d.sync += [
            restart.eq(verdict["fails"]),
            added.eq(verdict["added"]),
            self.locked.eq(verdict["holds"]),
        ]
        self._note_loss(m, restart)
        add_up_shallow(m, self.error_count, added, self.clear)
        behind.d.comb += self.i.ready.eq(1)

        line = {"data": self.i.payload.data, "valid": self.i.valid, "restart": restart}
        outputs = self.port_values("output") | {"restart": restart}
        judge = ahead, line, verdict, Pipelining(rests=dict.fromkeys(verdict, 0))
        mapped, errors = [], []
        for circuit in (judge, (behind, verdict | {"clear": self.clear}, outputs, None)):
            try:
                mapped.append(self.hold_to_levels(*circuit))
            except TooDeepError as error:
                errors.append(error)
        if errors:
            raise max(errors, key=lambda error: error.least)
        self.latency += mapped[0].stages + 1
        self.luts = self.gates = sum(each.luts for each in mapped)
        self.levels = max(each.depth for each in mapped)
        return mapped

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
        if len(self._mapped) < 2:
            return self._mapped[0].circuit() if self._mapped else self._circuit()
        m = Module()
        m.submodules += [each.circuit() for each in self._mapped]
        return m

    def _circuit(self) -> Module:
        m = Module()
        restart = Signal()
        found = self._judged(m, restart, self.locked, shallow=False)
        m.d.comb += restart.eq(found.fails)
        total = section(m, "total", "Adds up the errors.")
        add_up(total, self.error_count, found.added, self.clear)
        self._note_loss(total, restart)
        m.d.comb += self.i.ready.eq(1)
        return m

    def _judged(self, m: Module, restart: Signal, locked: Signal, *, shallow: bool) -> _Verdict:
        """Add all that lies between the line and the verdict on a beat."""
        front = section(m, "compare", "Seeds the register from the line, then compares the two.")
        wrong, stuck, compared = self._compare(front, restart)

        middle = section(m, "tally", "Counts the wrong bits of each beat.")
        clocks = self._tally.stages + 2
        counted = self._tally.build(middle, wrong=registered(middle, wrong, "wrong"))["tally"]
        tally = registered(middle, counted, "wrong_bits")
        stuck = registered(middle, stuck, "was_stuck", clocks)
        in_flight = Signal(clocks)
        middle.d.sync += in_flight.eq(Mux(restart, 0, in_flight << 1 | compared))

        lock = section(m, "lock", "Gains the lock on clean beats, and loses it on many errors.")
        arrives = in_flight[-1]
        ends = self._pace(lock, arrives, restart, locked, shallow=shallow)
        in_window = Signal(range(self._most_wrong + 1))
        so_far = Signal(range(self._most_wrong + self.width + 1))
        lock.d.comb += so_far.eq(in_window + tally)
        with lock.If(restart | (arrives & ends)):
            lock.d.sync += [locked.eq(~restart), in_window.eq(0)]
        with lock.Elif(arrives):
            lock.d.sync += in_window.eq(so_far)
        fails = Mux(locked, so_far > self._most_wrong, tally.any() | stuck)
        return _Verdict(Mux(arrives & locked, tally, 0), arrives & fails)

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

    def _pace(
        self, m: Module, arrives: Value, restart: Signal, locked: Signal, *, shallow: bool
    ) -> Value:
        """Count the beats. Return whether the next ends a window, or the run that gains the lock.

        If `shallow`, that is a register.
        """
        window, clean = self._window_beats, self._clean_beats
        beats = Signal(range(max(2, window)))
        ends: Value = beats == Mux(locked, window - 1, clean - 1)
        if shallow:
            ends = Signal(init=clean == 1, name="ends")
            nearly = beats == Mux(locked, max(0, window - 2), max(0, clean - 2))
            with m.If(restart):
                m.d.sync += ends.eq(clean == 1)
            with m.Elif(arrives):
                m.d.sync += ends.eq(Mux(ends, window == 1, nearly))
        with m.If(restart | (arrives & ends)):
            m.d.sync += beats.eq(0)
        with m.Elif(arrives):
            m.d.sync += beats.eq(beats + 1)
        return ends

    def _note_loss(self, m: Module, restart: Signal) -> None:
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
