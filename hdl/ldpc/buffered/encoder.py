"""The stream encoder that holds a word in RAM."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import connect

from xorweave.codes.linear import LinearCode
from xorweave.codes.sparse_code import SparseCode
from xorweave.design.pace import Timing

from ...core import describe
from ...logic.dataflow import require_room, rom_cost
from ...parts.counters import Counter, Sweep, index_bits
from ...parts.framing import check_tlast
from ...parts.part import DiagramBox, named, registered, section
from ...parts.per_code import by_code
from ...parts.table import MAX_TABLE_BITS
from ..base import EncoderCore
from ..encoder import sends_enough
from .opener import Opener
from .plan import Plan

_SHORT_PARITY = 1000  # bits
_SETTINGS = 14  # about so many lengths and times depend on the code


class BufferedEncoder(EncoderCore):
    """Takes a whole message, sums its parity from a table, and then sends the word.

    All its parts share one clock enable, so they keep to the plan's timetable with no handshakes.
    With several codes, the loading, the summing and the sending each have a code of their own.
    """

    def _design(self, options: Mapping[str, Any]) -> None:
        self._begin()
        self._parts = plan = Plan(self.codes, self.width, self.shape)
        self.period = max(timing.period or 0 for timing in plan.timings)
        self._include([plan.filler, plan.gearbox, plan.engine, *plan.stores, plan.trimmer])
        self._allow(4 * index_bits(self.period) + 2 * self.width + 20, 3)
        self._opener = None
        if self.instance.several:
            self._opener = Opener(self.width, self.id_bits, plan.opening)
            self._include([self._opener])
            settings = _SETTINGS * index_bits(self.period)
            self._allow(rom_cost(self.id_bits, settings, self.shape.fan_in)[1])
        require_room(self.luts)
        self._declare_words()

    def _timing(self, tid: int) -> Timing:
        timings = self._parts.timings
        sooner = max(each.latency for each in timings) - timings[tid].latency
        return timings[tid]._replace(latency=self.latency - sooner)

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        plan = self._parts
        control = section(m, "control", "Counts a message's beats, and makes up any that it lacks.")
        advance = named(control, ~o.valid | o.ready, "advance")
        for name in ("filler", "gearbox", "engine", "trimmer"):
            m.submodules[name] = EnableInserter(advance)(getattr(plan, name))
        for name, store in zip(("word", "parity"), plan.stores, strict=False):
            m.submodules[name] = EnableInserter(advance)(store)
        if self._opener:
            m.submodules.opener = EnableInserter(advance)(self._opener)

        timer = section(m, "timer", "Starts each part in turn, and spaces the messages.", advance)
        complete = Signal()
        sends, too_soon = self._time(timer, complete)
        missing = self._receive(control, i, advance, too_soon, complete)
        self._load(section(m, "loader", "Writes the message into the engine's RAM.", advance))
        self._join_stores(m, sends)

        out = section(m, "out", "Holds each beat until it is taken.", advance)
        beat, code = plan.trimmer.o, plan.trimmer.code
        skips = Signal.like(missing, name="skips")
        with out.If(sends):
            out.d.sync += skips.eq(missing)
        with out.Elif(beat.valid & skips.any()):
            out.d.sync += skips.eq(skips - 1)
        sent = self._masked(out, beat.payload.data, beat.valid, beat.payload.last, code)
        out_data = Signal(self.width, reset_less=True)
        out_last = Signal(reset_less=True)
        out.d.sync += [
            o.valid.eq(beat.valid & ~skips.any()),
            out_data.eq(sent),
            out_last.eq(beat.payload.last),
        ]
        out.d.comb += [
            beat.ready.eq(1),
            o.payload.data.eq(self._in_order(out_data)),
            o.payload.last.eq(out_last),
        ]
        if self._opener:
            out.d.comb += o.payload.id.eq(registered(out, code, "out_id"))

    def _time(self, m: Module, complete: Value) -> tuple[Value, Value]:
        """Start the engine. Return when to start the stores, and when a last beat must wait."""
        plan, code = self._parts, self._parts.engine.code
        spacings = [times.spacing - 1 for times in plan.timetables]
        since = Sweep(m, spacings, complete, "since", code)
        busy = since.active

        def pulse_at(pulse: Signal, clocks: list[int], name: str) -> None:
            before = named(m, by_code(code, [clock - 2 for clock in clocks]), name)
            m.d.sync += pulse.eq(busy & (since.value == before))

        pulse_at(plan.engine.start, [times.summing for times in plan.timetables], "before_summing")
        sendings = [times.sending for times in plan.timetables]
        sends = Signal()
        if self._opener is None:
            pulse_at(sends, sendings, "before_sending")
            return sends, busy

        turns = Signal()
        pulse_at(turns, [clock - plan.turning for clock in sendings], "before_turning")
        turning = Signal(plan.turning - 1)
        m.d.sync += Cat(turning, sends).eq(Cat(turns, turning))
        with m.If(complete):
            m.d.sync += code.eq(self._opener.code)
        with m.If(turns):
            m.d.sync += plan.trimmer.code.eq(code)
        was_one_beat = named(m, by_code(code, plan.is_one_beat), "was_one_beat")
        m.d.comb += self._opener.reopens.eq(Mux(was_one_beat, busy & since.last, plan.engine.start))
        overhangs = [max(0, times.overhang - min(sendings)) for times in plan.timetables]
        if not any(overhangs):
            return sends, busy

        # A word waits if it would be sent before the one ahead of it has left.
        delays = [clock - min(sendings) for clock in sendings]
        backlog, would_overtake = Signal(range(max(overhangs) + 1)), Signal()
        ahead = named(m, by_code(code, overhangs), "overhang")
        with m.If(busy):
            m.d.sync += backlog.eq(ahead)
        with m.Elif(backlog.any()):
            m.d.sync += backlog.eq(backlog - 1)
        own_delay = named(m, by_code(self._opener.code, delays), "own_delay")
        m.d.sync += would_overtake.eq(backlog > own_delay)
        return sends, busy | would_overtake

    def _receive(
        self, m: Module, port: stream.Interface, advance: Value, too_soon: Value, complete: Signal
    ) -> Signal:
        """Pass whole messages to the filler. Return the beats that the last one lacked."""
        plan, opener, filler = self._parts, self._opener, self._parts.filler.i
        i = opener.o if opener else port
        lengths = [-(-code.message_length // self.width) for code in self.codes]
        beat = Counter(lengths, "beat", plan.filler.code)
        making_up = Signal()
        allowed = named(m, ~(beat.last & too_soon), "allowed")
        taken = named(m, port.valid & port.ready, "taken")
        moves = named(m, advance & filler.valid & filler.ready, "moves")
        m.d.comb += [
            filler.valid.eq(allowed & (i.valid | making_up)),
            filler.payload.data.eq(self._in_order(i.payload.data)),
            i.ready.eq(advance & allowed & filler.ready & ~making_up),
            complete.eq(moves & beat.last),
        ]
        beat.count(m, moves)
        ends = beat.last
        if opener:
            is_one_beat = named(m, by_code(port.payload.id, plan.is_one_beat), "is_one_beat")
            ends = self._word_ends
            m.d.comb += [
                opener.i.valid.eq(port.valid),
                opener.i.payload.eq(port.payload),
                port.ready.eq(advance & opener.i.ready),
                opener.complete.eq(complete),
                plan.filler.code.eq(opener.code),
                plan.gearbox.code.eq(opener.code),
                ends.eq(Mux(opener.idle, is_one_beat, beat.last)),
            ]
        check_tlast(m, port, taken, ends, self._misframed)
        made_up = Signal(len(beat.value))
        missing = Signal(len(beat.value), reset_less=True)
        with m.If(complete):
            m.d.sync += [making_up.eq(0), made_up.eq(0), missing.eq(made_up)]
        with m.Elif(moves & (making_up | i.payload.last)):
            m.d.sync += [making_up.eq(1), made_up.eq(made_up + 1)]
        return missing

    def _load(self, m: Module) -> None:
        plan = self._parts
        slices, message = plan.gearbox.o, plan.engine.message
        connect(m, plan.filler.o, plan.gearbox.i)
        m.d.sync += message.slot.eq(message.slot ^ (slices.valid & slices.payload.last))
        m.d.comb += [
            slices.ready.eq(1),
            message.en.eq(slices.valid),
            message.address.eq(plan.gearbox.index),
            message.data.eq(slices.payload.data),
        ]

    def _join_stores(self, m: Module, start: Value) -> None:
        """Let the engine write the stores, and those feed the trimmer in turn."""
        plan = self._parts
        result, first = plan.engine.result, 0
        valid, data = Value.cast(0), plan.stores[0].data
        for store in plan.stores:
            m.d.comb += [
                store.write.en.eq(result.en[first : first + store.rams]),
                store.write.slot.eq(result.slot),
                store.write.address.eq(result.address),
                store.write.data.eq(result.data),
                store.start.eq(start),
                store.code.eq(plan.trimmer.code),
            ]
            first, start = first + store.rams, store.done
            valid, data = valid | store.valid, Mux(store.valid, store.data, data)
        m.d.comb += [plan.trimmer.i.valid.eq(valid), plan.trimmer.i.payload.data.eq(data)]

    def _blocks(self) -> list[DiagramBox]:
        plan = self._parts
        latencies = [timing.latency for timing in plan.timings]
        times = plan.timetables[latencies.index(max(latencies))]
        summing = times.sending - times.summing
        return [
            DiagramBox("message RAM", max(latencies) - times.lag - summing),
            DiagramBox(plan.engine.title, summing),
            DiagramBox("word RAM", times.lag - plan.trimmer.latency),
            *plan.trimmer.blocks(),
            DiagramBox("output register", 1),
        ]

    def datasheet(self) -> list[str]:
        plan, widest = self._parts, self._parts.engine.widest
        sizes = sorted({layout.size for layout in plan.layouts})
        blocks = describe.count(sizes[-1], "bit")
        if len(sizes) > 1:
            blocks = f"{sizes[0]} to {blocks}"
        terms = sum(len(program.terms) for program in plan.programs)
        unit = "a dense multiplier" if widest.dense else "a shifter"
        method = (
            f"Method: it holds the message in blocks of {blocks}. "
            f"A table of {describe.count(terms, 'term')} sums the word from them, "
            f"through {unit} of {describe.count(widest.lanes, 'bit')}."
        )
        if all(layout.stairs for layout in plan.layouts):
            method += " The parity is a running sum of the checks."
        timing = "from a message's last beat to its word's first"
        pauses = "m_axis_tvalid may fall between the beats of a word."
        if self.instance.several:
            return self._encoder_sheet(method, f"Latency: it counts {timing}. {pauses}")
        assert self.period
        return self._encoder_sheet(
            method,
            f"Latency: {describe.count(self.latency, 'clock')} {timing}. {pauses}",
            f"Rate: a word every {describe.count(self.period, 'clock')}. "
            "A message's last beat waits for that.",
        )


def needs_buffer(code: LinearCode) -> bool:
    """Whether a code is for this encoder, even if its parity would fit in registers.

    Codes that had an encoder before this one came keep theirs, however long their parity.
    """
    wire = code.wire
    if not sends_enough(code):
        return True
    if code.redundancy <= _SHORT_PARITY:
        return False
    if wire.left_out or wire.pad or code.is_subcode:
        return True
    beyond_rom = code.dimension * code.redundancy > MAX_TABLE_BITS
    return beyond_rom and isinstance(code, SparseCode) and code.is_beyond_dense
