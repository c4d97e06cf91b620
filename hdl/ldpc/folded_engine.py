"""The folded soft decoder's iterations: P checks at a time, with their replies packed.

A difference waits for its reply in a *wheel*: a small RAM that is read round and round. It is put
as far ahead of the reader as it has to wait, with the addresses of its write beside it. So the
program holds only reads, and a turn's lines do not depend on the turn before.
"""

from collections.abc import Iterable, Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from xorweave.algebra.quasi_cyclic import QuasiCyclic
from xorweave.design.min_sum import MinSumRule

from ..logic.dataflow import Shape
from ..parts.counters import index_bits
from ..parts.lanes import joined, lanes_of
from ..parts.part import named, registered, section
from ..parts.ram import ram, ram_luts, wide_ram
from .check import PackedCheck, exceptions, record_bits
from .engine import DelayedFields, Engine
from .folded_schedule import Line, plan
from .sequencer import STAGES, Sequencer

_ERRAND = ("column", "edge", "record", "slot", "retires", "gap")  # what a write needs of its read


class FoldedEngine(Engine):
    """Runs iterations on a word until its checks hold, or the limit is reached."""

    def __init__(
        self,
        matrices: Sequence[QuasiCyclic],
        rules: Sequence[MinSumRule],
        kept: Sequence[int],
        value_bits: int,
        shape: Shape,
    ) -> None:
        """Each code has one of the `matrices` and of the `rules`, and so many words are `kept`."""
        codes = list(zip(matrices, rules, strict=True))
        programs = [plan(blocks, rule.parallel, classic=rule.classic) for blocks, rule in codes]
        super().__init__(
            rules,
            shape,
            columns=max(blocks.columns * blocks.size // rule.parallel for blocks, rule in codes),
            kept=max(kept),
            value_bits=value_bits,
            last_reads=[STAGES + each.last_read for each in programs],
        )
        rule, lanes = self._rule, self._rule.parallel
        self.periods, self.busy = [x.period for x in programs], [x.busy for x in programs]
        self._exceptions = exceptions(rules)
        self._gap_lanes = [each.gap_lane for each in programs]
        self._edges = max(each.edges for each in programs)
        self._records = max(each.records for each in programs)
        self._sequencer = Sequencer(programs, kept)
        lines = [line for each in programs for line in each.lines]
        self._wheel_bits = _wheel_bits(line for line in lines if line.updates)
        # A patch's difference is not the one whose sign the check counted.
        has_patches = any(line.updates and not line.counts for line in lines)
        self._sign_wheel_bits = _wheel_bits(lines) if has_patches else 0
        self._slot_bits = index_bits(max(line.slot for line in lines) + 1)
        self._record_bits = record_bits(rule, self._slot_bits)
        self.total_bits = max(rule.total_bits(blocks) for blocks, rule in codes)
        unpacking = (1 if shape.fan_in == 6 else 2) * (rule.size_bits + self._slot_bits)
        self.gates = lanes * (self._lane_luts(self.total_bits, self._slot_bits, shape) + unpacking)
        memories = [
            (self.total_bits + 1, self._columns),
            (self.total_bits + 1, 1 << self._wheel_bits),
            (self._record_bits, self._records),
            (1, self._edges),
        ]
        luts = sum(ram_luts(lanes * width, depth, shape) for width, depth in memories)
        self._allow(self.gates + luts + self._sequencer.luts(shape) + 100, 4)

    def _sequence(self, m: Module, running: Value) -> DelayedFields:
        return self._sequencer.build(m, running, self._columns, self._settings)

    def _update(self, m: Module, program: DelayedFields, running: Value) -> tuple[Value, Value]:
        size, bits = self._rule.parallel, self.total_bits
        store_total, totals = ram(m, "totals", size * (bits + 1), self._columns)
        store_record, records = wide_ram(m, "minima", size * self._record_bits, self._records)
        store_sign, signs = wide_ram(m, "signs", size, self._edges)

        fetch = section(m, "fetch", "Reads a word, and rotates it to meet the turn's checks.")
        lanes, decisions = self._fetch(fetch, program, totals)
        fetch.d.comb += [
            records.addr.eq(program.at("record", 1)),
            signs.addr.eq(program.at("edge", 1)),
        ]
        old_records = lanes_of(registered(fetch, records.data, "old_minima"), self._record_bits)
        old_signs = registered(fetch, signs.data, "old_signs")

        flags = {name: self._settings.of(each, name) for name, each in self._exceptions.items()}
        checks = [PackedCheck(self._rule, bits, self._slot_bits, list(flags)) for _ in range(size)]
        gaps = self._gaps()
        wheel = section(m, "wheel", "Keeps each difference until its reply is known.")
        going = registered(wheel, decisions, "decisions_out")
        leaving = [Cat(check.incoming, bit) for check, bit in zip(checks, going, strict=True)]
        writes, errand, returning, own_signs = self._wheel(wheel, program, running, leaving)
        for index, check in enumerate(checks):
            m.submodules[f"check{index}"] = check
            takes, blank = program.at("reads", 6), program.at("blank", 3)
            if index in gaps:
                takes &= ~(gaps[index] & program.at("gap", 6))
                blank |= gaps[index] & program.at("gap", 3)
            m.d.comb += [check.exceptions[name].eq(flag) for name, flag in flags.items()]
            self._steer(m, check.control, program, takes)
            m.d.comb += [
                check.blank.eq(blank),
                check.old_slot.eq(program.at("slot", 3)),
                check.old_record.eq(old_records[index]),
                check.old_sign.eq(old_signs[index]),
                check.total.eq(lanes[index]),
                check.control.reply_slot.eq(errand.slot),
                check.returning.eq(returning[index][:-1]),
                check.own_sign.eq(own_signs[index]),
            ]

        store = section(m, "store", "Writes the totals, the minima and the signs of the replies.")
        storing = Signal(name="storing")
        store.d.sync += storing.eq(writes & running)
        coming = registered(store, joined(lane[-1] for lane in returning), "decisions_back")
        new_totals: list[Value] = [check.new_total for check in checks]
        counted = decisions
        for gap, is_here in gaps.items():
            unchanged = registered(store, returning[gap][:-1], "unchanged")
            in_gap = registered(store, is_here & errand.gap, "in_gap")
            new_totals[gap] = Mux(in_gap, unchanged, new_totals[gap])
            bit = decisions[gap] & ~(is_here & program.at("gap", 4))
            counted = Cat(counted[:gap], bit, counted[gap + 1 :])
        store.d.comb += [
            store_record.en.eq(writes & errand.retires),
            store_record.addr.eq(errand.record),
            store_record.data.eq(joined(check.new_record for check in checks)),
            store_total.en.eq(storing),
            store_total.addr.eq(registered(store, errand.column, "write_column")),
            store_total.data.eq(joined(map(Cat, new_totals, coming))),
            store_sign.en.eq(storing),
            store_sign.addr.eq(registered(store, errand.edge, "write_edge")),
            store_sign.data.eq(joined(check.new_sign for check in checks)),
        ]
        return decisions, counted

    def _gaps(self) -> dict[int, Value]:
        """The lanes in which some code has its gap, each with whether the present one may."""
        return {
            lane: self._settings.of([x in (lane, None) for x in self._gap_lanes], f"gap_in{lane}")
            for lane in sorted(x for x in set(self._gap_lanes) if x is not None)
        }

    def _wheel(
        self, m: Module, program: DelayedFields, running: Value, leaving: list[Value]
    ) -> tuple[Value, data.View, list[Value], list[Value]]:
        """Add the wheel, which takes the lanes that are `leaving` stage 5.

        Return, at stage 8, whether there is a write, its errand, its lanes, and their own signs.
        """
        bits = self._wheel_bits
        hand = Signal(max(bits, self._sign_wheel_bits), name="hand")
        m.d.sync += hand.eq(hand + 1)
        ahead = registered(m, (hand + 1 + program.at("wait", 4))[: len(hand)], "ahead")
        fields = [program.at(name, 5) for name in _ERRAND]
        layout = data.StructLayout(dict(zip(_ERRAND, map(len, fields), strict=True)))
        entry = Cat(*fields, joined(leaving))
        put, got = ram(m, "differences", len(entry), 1 << bits)
        m.d.comb += [put.en.eq(program.at("updates", 5)), put.data.eq(entry)]
        m.d.comb += [put.addr.eq(ahead[:bits]), got.addr.eq(hand[:bits])]
        errand = data.View(layout, got.data[: layout.size])
        returning = lanes_of(got.data[layout.size :], len(leaving[0]))

        due = Signal(1 << bits, name="due")  # bit i: a write reaches stage 8 in i clocks
        booked = named(m, (program.at("updates", 5) << program.at("wait", 5)[:bits]), "booked")
        m.d.sync += due.eq(Mux(running, due >> 1 | booked, 0))

        own_signs = [lane[-2] for lane in returning]
        if bits := self._sign_wheel_bits:
            is_answered = program.at("reads", 5) & ~program.at("foreign", 5)
            put, got = ram(m, "counted_signs", len(leaving), 1 << bits)
            m.d.comb += [put.en.eq(is_answered), put.addr.eq(ahead[:bits])]
            m.d.comb += [put.data.eq(joined(x[-2] for x in leaving)), got.addr.eq(hand[:bits])]
            own_signs = list(got.data)
        return due[0], errand, returning, own_signs


def _wheel_bits(lines: Iterable[Line]) -> int:
    """The address bits of a wheel in which these reads can wait."""
    return max(line.wait for line in lines).bit_length()
