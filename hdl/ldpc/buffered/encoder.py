"""The stream encoder that holds a word in RAM."""

from collections.abc import Mapping
from typing import Any

from amaranth import EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import connect

from xorweave.codes.linear import LinearCode
from xorweave.codes.sparse_code import SparseCode

from ...core import describe
from ...logic.dataflow import require_room
from ...parts.counters import Counter, Sweep, index_bits
from ...parts.framing import check_tlast
from ...parts.part import DiagramBox, named, section
from ...parts.table import MAX_TABLE_BITS
from ..base import EncoderCore
from ..encoder import sends_enough
from .plan import Plan

_SHORT_PARITY = 1000  # bits


class BufferedEncoder(EncoderCore):
    """Takes a whole message, sums its parity from a table, and then sends the word.

    All its parts share one clock enable, so they keep to the plan's timetable with no handshakes.
    """

    def _design(self, options: Mapping[str, Any]) -> None:
        self._begin()
        self._parts = plan = Plan(self.code, self.width, self.shape)
        self.period = plan.period
        self._include([plan.filler, plan.gearbox, plan.engine, *plan.stores, plan.trimmer])
        self._allow(4 * index_bits(plan.period) + 2 * self.width + 20, 3)
        require_room(self.luts)
        self._declare_words()

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        plan = self._parts
        control = section(m, "control", "Counts a message's beats, and makes up any that it lacks.")
        advance = named(control, ~o.valid | o.ready, "advance")
        for name in ("filler", "gearbox", "engine", "trimmer"):
            m.submodules[name] = EnableInserter(advance)(getattr(plan, name))
        for name, store in zip(("word", "parity"), plan.stores, strict=False):
            m.submodules[name] = EnableInserter(advance)(store)

        timer = section(m, "timer", "Starts each part in turn, and spaces the messages.", advance)
        complete = Signal()
        since = Sweep(timer, plan.period - 1, complete, "since")
        sends = Signal()
        for pulse, clock in ((plan.engine.start, plan.summing), (sends, plan.sending)):
            timer.d.sync += pulse.eq(since.active & (since.value == clock - 2))
        missing = self._receive(control, i, advance, since.active, complete)
        self._load(section(m, "loader", "Writes the message into the engine's RAM.", advance))
        self._join_stores(m, sends)

        out = section(m, "out", "Holds each beat until it is taken.", advance)
        beat = plan.trimmer.o
        skips = Signal.like(missing, name="skips")
        with out.If(sends):
            out.d.sync += skips.eq(missing)
        with out.Elif(beat.valid & skips.any()):
            out.d.sync += skips.eq(skips - 1)
        sent = self._masked(out, beat.payload.data, beat.valid, beat.payload.last)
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

    def _receive(
        self, m: Module, i: stream.Interface, advance: Value, too_soon: Value, complete: Signal
    ) -> Signal:
        """Pass whole messages to the filler. Return the beats that the last one lacked."""
        filler = self._parts.filler.i
        beat = Counter(self.message_beats, "beat")
        making_up = Signal()
        allowed = named(m, ~(beat.last & too_soon), "allowed")
        taken = named(m, i.valid & i.ready, "taken")
        moves = named(m, advance & filler.valid & filler.ready, "moves")
        m.d.comb += [
            filler.valid.eq(allowed & (i.valid | making_up)),
            filler.payload.data.eq(self._in_order(i.payload.data)),
            i.ready.eq(advance & allowed & filler.ready & ~making_up),
            complete.eq(moves & beat.last),
        ]
        beat.count(m, moves)
        check_tlast(m, i, taken, beat.last, self.framing_error)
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
            ]
            first, start = first + store.rams, store.valid & store.last
            valid, data = valid | store.valid, Mux(store.valid, store.data, data)
        m.d.comb += [plan.trimmer.i.valid.eq(valid), plan.trimmer.i.payload.data.eq(data)]

    def _blocks(self) -> list[DiagramBox]:
        plan = self._parts
        return [
            DiagramBox("message RAM", plan.summing),
            DiagramBox(plan.engine.title, plan.sending - plan.summing),
            DiagramBox("word RAM", plan.latency - plan.trimmer.latency - plan.sending),
            *plan.trimmer.blocks(),
            DiagramBox("output register", 1),
        ]

    def datasheet(self) -> list[str]:
        plan, code = self._parts, self.code
        program = plan.program
        unit = "a dense multiplier" if program.dense else "a shifter"
        method = (
            f"Method: it holds the message in blocks of {describe.count(plan.size, 'bit')}. "
            f"A table of {describe.count(len(program.terms), 'term')} sums the word from them, "
            f"through {unit} of {describe.count(program.lanes, 'bit')}."
        )
        if plan.staircase:
            method += " The parity is a running sum of the checks."
        return self._encoder_sheet(
            method,
            f"Latency: {describe.count(self.latency, 'clock')} from a message's last beat to its "
            "word's first. m_axis_tvalid may fall between the beats of a word.",
            f"Rate: a word every {describe.count(plan.period, 'clock')}, which is "
            f"{code.wire_length / plan.period:.2f} bits a clock out and "
            f"{code.message_length / plan.period:.2f} in. A message's last beat waits for that.",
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
