"""The classic soft decoder's iterations: whole layers, with every reply stored."""

from amaranth import Cat, Const, Module, Mux, Signal, Value

from xorweave.algebra.quasi_cyclic import QuasiCyclic
from xorweave.common.errors import TooLargeError
from xorweave.design.min_sum import MOST_CLASSIC_READS, MinSumRule, classic_reads

from ..logic.dataflow import Shape
from ..parts.counters import Counter, index_bits
from ..parts.lanes import joined, lanes_of
from ..parts.part import named, registered, section
from ..parts.ram import ram, ram_luts
from ..parts.table import Table
from .check import Check
from .engine import DelayedFields, Engine
from .schedule import TO_REPLY, Timetable, schedule


class ClassicEngine(Engine):
    """Runs iterations on a word until its checks hold, or the limit is reached."""

    def __init__(
        self, blocks: QuasiCyclic, rule: MinSumRule, value_bits: int, kept: int, shape: Shape
    ) -> None:
        if (reads := classic_reads(blocks)) > MOST_CLASSIC_READS:
            raise TooLargeError(
                f"an iteration would read {reads:,} blocks of {blocks.size} x {blocks.size}, "
                f"and the limit is {MOST_CLASSIC_READS:,} where H is dense"
            )
        plan = schedule(blocks)
        super().__init__(
            [rule],
            shape,
            columns=blocks.columns,
            kept=kept,
            value_bits=value_bits,
            last_reads=[max(plan.reads)],
        )
        self.periods, self.busy = [plan.period], [len(plan.reads)]
        self._program = _program(plan, kept)
        self._edges = sum(map(len, blocks.layers))
        self._slot_bits = index_bits(max(map(len, blocks.layers)))
        self.total_bits = rule.total_bits(blocks)
        self.gates = blocks.size * self._lane_luts(self.total_bits, self._slot_bits, shape)
        memories = 2 * ram_luts(blocks.size * (self.total_bits + 1), blocks.columns, shape)
        memories += ram_luts(blocks.size * rule.soft.llr_bits, self._edges, shape)
        self._allow(self.gates + memories + self._program.luts(shape) + 60, 4)

    def _update(self, m: Module, program: DelayedFields, running: Value) -> tuple[Value, Value]:
        size, bits, reply_bits = self._rule.parallel, self.total_bits, self._rule.soft.llr_bits
        store_total, totals = ram(m, "totals", size * (bits + 1), self._columns)
        store_reply, replies = ram(m, "replies", size * reply_bits, self._edges)
        store_difference, differences = ram(m, "differences", size * (bits + 1), self._columns)

        def of_write(name: str, stage: int) -> Value:
            """A field of the writes, whose line of the program comes `TO_REPLY` stages late."""
            return program.at(name, stage - TO_REPLY)

        fetch = section(m, "fetch", "Reads a column, and rotates it to meet the layer's checks.")
        fetch.d.comb += replies.addr.eq(program.at("edge", 2))
        lanes, decisions = self._fetch(fetch, program, totals)
        old_replies = registered(fetch, Mux(program.at("blank", 3), 0, replies.data), "old_replies")

        returning = lanes_of(differences.data, bits + 1)
        checks = [Check(self._rule, bits, self._slot_bits) for _ in range(size)]
        for index, (check, old) in enumerate(
            zip(checks, lanes_of(old_replies, reply_bits), strict=True)
        ):
            m.submodules[f"check{index}"] = check
            self._steer(m, check.control, program, program.at("reads", 6))
            m.d.comb += [
                check.control.reply_slot.eq(of_write("write_slot", 8)),
                check.total.eq(lanes[index]),
                check.old_reply.eq(old),
                check.returning.eq(returning[index][:-1]),
            ]

        store = section(m, "store", "Writes the differences, and later the totals and replies.")
        going = registered(store, decisions, "decisions_out")
        coming = registered(store, joined(lane[-1] for lane in returning), "decisions_back")
        store.d.comb += [
            store_difference.en.eq(program.when("updates", 5)),
            store_difference.addr.eq(program.at("column", 5)),
            store_difference.data.eq(joined(map(Cat, (x.incoming for x in checks), going))),
            differences.addr.eq(of_write("write_column", 7)),
            store_total.en.eq(of_write("writes", 9)),
            store_total.addr.eq(of_write("write_column", 9)),
            store_total.data.eq(joined(map(Cat, (x.new_total for x in checks), coming))),
            store_reply.en.eq(of_write("writes", 9)),
            store_reply.addr.eq(of_write("write_edge", 9)),
            store_reply.data.eq(joined(check.reply for check in checks)),
        ]
        return decisions, decisions

    def _sequence(self, m: Module, running: Value) -> DelayedFields:
        step = Counter(self.periods[0], "step")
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
        return DelayedFields(m, fields, ("reads", "writes"), running, live)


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
