"""The soft decoder's iterations.

One circulant enters the pipeline each clock. Its stages are:

    0  address the column            5  take the magnitude; store the difference
    1  choose channel or total       6  keep the two least magnitudes
    2  rotate                        7  after a turn's last edge, hold them; address a difference
    3  rotate further                8  choose its reply
    4  subtract the old reply        9  add; store the total and the reply

Beside each total travels a decision: its sign as the last iteration left it. Each iteration thus
also checks the word that the one before it made, with the rotator that is there anyway.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out

from xorweave.algebra.quasi_cyclic import QuasiCyclic, most_in_a_column
from xorweave.common.errors import TooLargeError
from xorweave.design.soft_decoding import SoftDecoding

from ..logic.dataflow import Shape
from ..parts.counters import Counter, index_bits
from ..parts.double_buffer import read_side, write_side
from ..parts.lanes import joined, lanes_of, rotated, shifter_levels
from ..parts.part import Part, named, registered, section
from ..parts.ram import ram, ram_luts
from ..parts.table import Table
from .check import Check
from .schedule import TO_REPLY, Timetable, schedule

MAX_CIRCULANTS = 16_384
_VERDICT = 6  # the stage at which the checks of an iteration are known to hold
_TO_START = 3  # clocks from a word's being there to its first read


class _DelayedFields:
    """The program's fields, each delayed to whichever stage asks for it."""

    def __init__(self, m: Module, fields: dict[str, Value], running: Value, live: Value) -> None:
        self._m, self._running = m, running
        self._taps = {name: [value] for name, value in fields.items()}
        for flag in ("reads", "writes"):
            self._taps[flag] = [fields[flag] & live]

    def at(self, name: str, stage: int) -> Value:
        """A field as it stands at a stage of the pipeline."""
        taps = self._taps[name]
        if isinstance(taps[0], Const):
            return taps[0]
        while len(taps) <= stage + 1:
            is_flag = name in ("reads", "writes")  # these drop when a word is finished
            tap = Signal(len(taps[0]), name=f"{name}_{len(taps) - 1}", reset_less=not is_flag)
            self._m.d.sync += tap.eq(taps[-1] & self._running if is_flag else taps[-1])
            taps.append(tap)
        return taps[stage + 1]

    def when(self, name: str, stage: int) -> Value:
        """Whether a stage holds a read that has this flag."""
        return self.at("reads", stage) & self.at(name, stage)

    def of_write(self, name: str, stage: int) -> Value:
        """A field of the writes, whose line of the program comes `TO_REPLY` stages late."""
        return self.at(name, stage - TO_REPLY)


class Engine(Part):
    """Runs iterations on a word until its checks hold, or the limit is reached.

    It reads the `channel` values, and writes the `decided` bits of the first `kept` columns with
    the note {iterations, failed}. Its latency is that of a codeword; each iteration adds `period`.
    """

    title = "layered min-sum"
    channel: Any
    decided: Any

    def __init__(
        self, blocks: QuasiCyclic, rule: SoftDecoding, value_bits: int, kept: int, shape: Shape
    ) -> None:
        self._edges = sum(map(len, blocks.layers))
        reads = sum(len(layer) * most_in_a_column(layer) for layer in blocks.layers)
        if reads > MAX_CIRCULANTS:
            raise TooLargeError(
                f"an iteration would read {reads:,} blocks of {blocks.size} x {blocks.size}, "
                f"and the limit is {MAX_CIRCULANTS:,}"
            )
        self._blocks, self._rule = blocks, rule
        plan = schedule(blocks)
        self.period, self.busy = plan.period, len(plan.reads)
        self.latency = _TO_START + max(plan.reads) + _VERDICT + 1
        self._program = _program(plan, kept)
        self._slot_bits = index_bits(max(map(len, blocks.layers)))
        # Wide enough for the channel's value and every reply, so that no total ever saturates.
        heaviest = most_in_a_column(each for layer in blocks.layers for each in layer)
        largest = -rule.values[0] + heaviest * (rule.values[-1] - rule.offset)
        self.total_bits = largest.bit_length() + 1
        self._estimate(shape)
        self.status_bits = 1 + rule.iterations.bit_length()
        channel = read_side(blocks.size * value_bits, blocks.columns)
        decided = write_side(blocks.size, kept, self.status_bits)
        super().__init__({"channel": Out(channel), "decided": Out(decided)})

    def _estimate(self, shape: Shape) -> None:
        size, stored, bits = self._blocks.size, self.total_bits + 1, self._rule.llr_bits
        arithmetic = 3 * stored + (7 if shape.fan_in == 6 else 11) * bits + self._slot_bits
        lane = arithmetic + (stored + 1) * shifter_levels(size, shape)
        memories = 2 * ram_luts(size * stored, self._blocks.columns, shape)
        memories += ram_luts(size * bits, self._edges, shape)
        self._allow(size * lane + memories + self._program.luts(shape) + 60, 4)
        self.gates = size * lane

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        running = Signal()
        program = self._sequence(section(m, "sequencer", "Steps through the schedule."), running)
        size, bits = self._blocks.size, self.total_bits
        columns = self._blocks.columns
        store_total, totals = ram(m, "totals", size * (bits + 1), columns)
        store_reply, replies = ram(m, "replies", size * self._rule.llr_bits, self._edges)
        store_difference, differences = ram(m, "differences", size * (bits + 1), columns)

        fetch = section(m, "fetch", "Reads a column, and rotates it to meet the layer's checks.")
        fetch.d.comb += [
            totals.addr.eq(program.at("column", 0)),
            replies.addr.eq(program.at("edge", 2)),
        ]
        lanes = lanes_of(self._fetch(fetch, program, totals.data), bits + 1)
        decisions = named(fetch, joined(lane[-1] for lane in lanes), "decisions")
        old_replies = registered(fetch, Mux(program.at("blank", 3), 0, replies.data), "old_replies")

        returning = lanes_of(differences.data, bits + 1)
        checks = [self._check(m, index, program) for index in range(size)]
        for check, lane, old, back in zip(
            checks, lanes, lanes_of(old_replies, self._rule.llr_bits), returning, strict=True
        ):
            m.d.comb += [check.total.eq(lane[:-1]), check.old_reply.eq(old)]
            m.d.comb += check.returning.eq(back[:-1])

        store = section(m, "store", "Writes the differences, and later the totals and replies.")
        going = registered(store, decisions, "decisions_out")
        coming = registered(store, joined(lane[-1] for lane in returning), "decisions_back")
        store.d.comb += [
            store_difference.en.eq(program.when("updates", 5)),
            store_difference.addr.eq(program.at("column", 5)),
            store_difference.data.eq(joined(map(Cat, (x.incoming for x in checks), going))),
            differences.addr.eq(program.of_write("write_column", 7)),
            store_total.en.eq(program.of_write("writes", 9)),
            store_total.addr.eq(program.of_write("write_column", 9)),
            store_total.data.eq(joined(map(Cat, (x.new_total for x in checks), coming))),
            store_reply.en.eq(program.of_write("writes", 9)),
            store_reply.addr.eq(program.of_write("write_edge", 9)),
            store_reply.data.eq(joined(check.reply for check in checks)),
        ]
        purpose = "Checks the last iteration's decisions, keeps them, and ends the word."
        self._judge(section(m, "judge", purpose), program, decisions, running)
        return m

    def _sequence(self, m: Module, running: Value) -> _DelayedFields:
        step = Counter(self.period, "step")
        step.count(m, running, ~running)
        opening = Signal(init=1)
        m.d.sync += opening.eq(~running | (opening & ~step.last))
        live = Signal()
        m.d.sync += live.eq(running)
        fields = self._program.read(m, step.value, Const(1))
        first_iteration = registered(m, opening, "first_iteration")
        from_channel = named(m, first_iteration & fields["fresh"], "from_channel")
        fields |= {
            "from_channel": from_channel,
            "blank": first_iteration & fields["unsent"],
            "rotation": Mux(from_channel, fields["shift"], fields["rotation"]),
        }
        return _DelayedFields(m, fields, running, live)

    def _fetch(self, m: Module, program: _DelayedFields, stored: Value) -> Value:
        """Add stages 0 to 3, and return the column.

        Each lane is a total, with its decision above it.
        """
        size, bits, channel = self._blocks.size, self.total_bits + 1, self.channel
        m.d.comb += [channel.en.eq(1), channel.column.eq(program.at("column", 0))]
        received = joined(
            Cat(value, value[-1].replicate(bits - len(value)))
            for value in lanes_of(channel.data, len(channel.data) // size)
        )
        fresh = program.at("fresh", 1)
        renewed = joined(Cat(x[:-1], Mux(fresh, x[-2], x[-1])) for x in lanes_of(stored, bits))
        column = registered(m, Mux(program.at("from_channel", 1), received, renewed), "column")
        return self._rotate(m, column, program, by="rotation", stage=2, step=bits)

    def _rotate(
        self, m: Module, value: Value, program: _DelayedFields, by: str, stage: int, step: int
    ) -> Value:
        """Rotate by the field `by` times `step` bits, over this stage and the next."""
        bits = (self._blocks.size - 1).bit_length()
        early = min(bits, (bits + 2) // 4 * 2)  # a six-input LUT takes two bits of the amount
        partly = rotated(m, value, program.at(by, stage)[:early], step, "fine")
        partly = registered(m, partly, "partly_rotated")
        wholly = rotated(m, partly, program.at(by, stage + 1)[early:bits], step << early, "coarse")
        return registered(m, wholly, "rotated")

    def _check(self, m: Module, index: int, program: _DelayedFields) -> Check:
        check = Check(self._rule, self.total_bits, self._slot_bits)
        m.submodules[f"check{index}"] = check
        m.d.comb += [
            check.control.takes.eq(program.at("reads", 6)),
            check.control.first.eq(program.at("first", 6)),
            check.control.slot.eq(program.at("slot", 6)),
            check.control.closes.eq(program.at("last", 7)),
            check.control.reply_slot.eq(program.of_write("write_slot", 8)),
        ]
        return check

    def _judge(self, m: Module, program: _DelayedFields, decisions: Value, running: Signal) -> None:
        decided = self.decided
        parities = Signal(len(decisions), reset_less=True)
        with m.If(program.at("reads", 4)):
            m.d.sync += parities.eq(Mux(program.at("first", 4), 0, parities) ^ decisions)
        layer_fails = registered(m, program.when("last", 5) & parities.any(), "layer_fails")
        m.d.comb += [
            decided.en.eq(program.when("kept", _VERDICT) & running),
            decided.column.eq(program.at("column", _VERDICT)),
            decided.data.eq(self._rotate(m, decisions, program, by="shift", stage=4, step=-1)),
        ]

        iteration = Signal(range(self._rule.iterations + 1), reset_less=True)
        failed = Signal(reset_less=True)
        fails = named(m, failed | layer_fails, "fails")
        ends = named(m, program.when("ends", _VERDICT) & running, "iteration_ends")
        stops = named(m, ends & (~fails | (iteration == self._rule.iterations)), "stops")
        m.d.sync += [decided.done.eq(stops), self.channel.done.eq(ends & (iteration == 0))]
        m.d.comb += decided.note.eq(Cat(failed, iteration))
        with m.If(~running):
            m.d.sync += running.eq(self.channel.waiting & decided.room & ~decided.done)
            m.d.sync += [iteration.eq(0), failed.eq(0)]
        with m.Elif(ends & ~stops):
            m.d.sync += [iteration.eq(iteration + 1), failed.eq(0)]
        with m.Else():
            m.d.sync += [running.eq(~stops), failed.eq(fails)]


def _program(plan: Timetable, kept: int) -> Table:
    """The timetable as a table, with a line for each clock of an iteration."""
    lines: list[dict[str, int]] = [{} for _ in range(plan.period)]
    for clock, read in plan.reads.items():
        lines[clock] |= {
            "reads": 1,
            "edge": read.edge.number,
            "column": read.edge.column,
            "shift": read.edge.shift,
            "kept": read.fresh and read.edge.column < kept,
            "first": read.slot == 0,
            "ends": 0,
        }
        lines[clock] |= {name: getattr(read, name) for name in read._fields if name != "edge"}
    lines[max(plan.reads)]["ends"] = 1
    for clock, (edge, slot) in plan.writes.items():
        lines[clock] |= {"writes": 1, "write_slot": slot}
        lines[clock] |= {"write_edge": edge.number, "write_column": edge.column}
    names = dict.fromkeys(name for line in lines for name in line)
    return Table("schedule", {name: [line.get(name, 0) for line in lines] for name in names})
