"""What both soft decoders' iterations share: the pipeline, the rotator, and the verdict.

One circulant enters the pipeline each clock. Its stages are:

    0  address the column            5  take the magnitude; store the difference
    1  choose channel or total       6  keep the two least magnitudes
    2  rotate                        7  after a turn's last edge, hold them; address a difference
    3  rotate further                8  choose its reply
    4  subtract the old reply        9  add; store the total and the reply

Beside each total travels a decision: its sign as the last iteration left it. Each iteration thus
also checks the word that the one before it made, with the rotator that is there anyway.

Where codes share an engine, each uses the lowest of its lanes, and the others hold anything.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out

from xorweave.design.min_sum import MinSumRule

from ..logic.dataflow import Shape
from ..parts.double_buffer import read_side, write_side
from ..parts.lanes import chosen, joined, lanes_of, rotated, shifter_levels
from ..parts.part import Part, named, registered, section
from ..parts.per_code import by_code
from .check import widest_rule
from .rotator import further_on, lanes_from, mended, rotated_by_fours

_VERDICT = 6  # the stage at which the checks of an iteration are known to hold
_TO_START = 3  # clocks from a word's being there to its first read, if the program comes at once
# Every lane reads these fields. A reset keeps them out of shift-register LUTs, which are slow.
_WIDELY_READ = {"rotation", "shift", "source", "fresh", "blank", "slot", "first", "last"}
_WIDELY_READ |= {"rotation_further", "shift_further"}
_FEW_SIZES = 3  # among more than these, a second rotator is smaller and faster than a multiplexer


class DelayedFields:
    """The program's fields, each delayed to whichever stage asks for it.

    The `flags` among them count only while the program is `live`, and drop when a word is finished.
    """

    def __init__(
        self,
        m: Module,
        fields: dict[str, Value],
        flags: Sequence[str],
        running: Value,
        live: Value,
    ) -> None:
        self._m, self._flags, self._running = m, flags, running
        self._taps = {name: [value] for name, value in fields.items()}
        for flag in flags:
            self._taps[flag] = [fields[flag] & live]

    def undelayed(self, name: str) -> Value:
        """A field as the program gives it, before stage 0."""
        return self._taps[name][0]

    def define(self, name: str, value: Value) -> None:
        """Add a field, or replace one that no stage has asked for yet."""
        self._taps[name] = [value]

    def at(self, name: str, stage: int) -> Value:
        """A field as it stands at a stage of the pipeline."""
        taps = self._taps[name]
        if isinstance(taps[0], Const):
            return taps[0]
        while len(taps) <= stage + 1:
            is_flag = name in self._flags
            resets = is_flag or name in _WIDELY_READ
            tap = Signal(len(taps[0]), name=f"{name}_{len(taps) - 1}", reset_less=not resets)
            self._m.d.sync += tap.eq(taps[-1] & self._running if is_flag else taps[-1])
            taps.append(tap)
        return taps[stage + 1]

    def when(self, name: str, stage: int) -> Value:
        """Whether a stage holds a read that has this flag."""
        return self.at("reads", stage) & self.at(name, stage)


class Settings:
    """What depends on the code of the word in the engine.

    Each is a register, which follows the `next_code` until the engine is `running`. That stays low
    for two clocks between words, so a setting is right from the second of them.
    """

    def __init__(self, m: Module, codes: int, next_code: Value, running: Value) -> None:
        self._m, self._next_code, self._running = m, next_code, running
        self.code = self.of(range(codes), "code")[: len(next_code)]

    def of(self, values: Sequence[int], name: str) -> Value:
        """The present code's value, which is a constant if all are equal."""
        following = named(self._m, by_code(self._next_code, values), f"next_{name}")
        if isinstance(following, Const):
            return following
        setting = Signal(len(following), reset_less=True, name=name)
        with self._m.If(~self._running):
            self._m.d.sync += setting.eq(following)
        return setting


class Engine(Part):
    """Runs iterations on a word until its checks hold, or the limit is reached.

    It reads the `channel` values, and writes the `decided` bits of the first `kept` columns with
    the note {code, iterations, failed}. The channel's note is the code, which picks one of the
    `rules`. For each code, `latencies` has that of a codeword; each iteration adds one of the
    `periods`, and reads on `busy` of those clocks.

    A subclass has the program, and stores the replies.
    """

    title = "layered min-sum"
    channel: Any
    decided: Any
    periods: list[int]
    busy: list[int]
    _settings: Settings

    def __init__(
        self,
        rules: Sequence[MinSumRule],
        shape: Shape,
        *,
        columns: int,
        kept: int,
        value_bits: int,
        last_reads: Sequence[int],
    ) -> None:
        """`last_reads` are the clocks of an iteration's last read, from the start of a word."""
        self._rule = rule = widest_rule(rules)
        self._columns = columns
        self._sizes = [each.parallel for each in rules]
        self._short_sizes = sorted(set(self._sizes) - {rule.parallel}, reverse=True)
        self._by_fours = shape.lut == 6
        self._amount_bits = (rule.parallel - 1).bit_length()
        self.latencies = [_TO_START + each + _VERDICT + 1 for each in last_reads]
        self.latency = max(self.latencies)
        code_bits = (len(rules) - 1).bit_length()
        channel = read_side(rule.parallel * value_bits, columns, code_bits)
        decided = write_side(rule.parallel, kept, rule.status_bits + code_bits)
        super().__init__({"channel": Out(channel), "decided": Out(decided)})

    def _lane_luts(self, total_bits: int, slot_bits: int, shape: Shape) -> int:
        """Estimate the LUTs of one check, and of its share of the rotators."""
        stored, bits = total_bits + 1, self._rule.size_bits + 1
        arithmetic = 3 * stored + (7 if shape.fan_in == 6 else 11) * bits + slot_bits
        levels = shifter_levels(self._rule.parallel, shape)
        if len(self._short_sizes) > _FEW_SIZES:
            levels *= 2
        return arithmetic + (stored + 1) * (levels + bool(self._short_sizes))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        running = Signal()
        self._settings = Settings(m, len(self._sizes), self.channel.note, running)
        program = self._sequence(section(m, "sequencer", "Steps through the schedule."), running)
        whole_rotation = program.undelayed("rotation")
        self._define_source(program)
        if self._short_sizes:
            self._define_wraps(program, whole_rotation)
        decisions, counted = self._update(m, program, running)
        purpose = "Checks the last iteration's decisions, keeps them, and ends the word."
        self._judge(section(m, "judge", purpose), program, decisions, counted, running)
        return m

    def _define_source(self, program: DelayedFields) -> None:
        """Define the field that chooses stage 1's word.

        Where a LUT takes two bits of a rotation, an odd bit shares one with that choice. The two
        are in Gray code, which leaves ABC no multiplexer to share between lanes.
        """
        rotation, source = program.undelayed("rotation"), program.undelayed("from_channel")
        if self._by_fours and self._amount_bits % 2:
            top = self._amount_bits - 1
            source = Cat(rotation[top : top + 1].any() ^ source, source)
            program.define("rotation", rotation[:top])
        program.define("source", source)

    def _define_wraps(self, program: DelayedFields, whole_rotation: Value) -> None:
        """Define where each rotation wraps round the lanes in use, and the amounts for those."""
        lanes, bits = self._rule.parallel, self._amount_bits
        # A code that uses every lane needs no mending, so it is given a border beyond them.
        limit = self._settings.of(
            [x if x < lanes else 2 * lanes for x in self._sizes], "lane_limit"
        )
        program.define("rotation_border", (limit - whole_rotation)[: len(limit)])
        is_short = self._settings.of([x < lanes for x in self._sizes], "has_spare_lanes")
        program.define("shift_border", Mux(is_short, program.undelayed("shift"), 0))
        if len(self._short_sizes) > _FEW_SIZES:
            spare = self._settings.of([lanes - x for x in self._sizes], "spare_lanes")
            for name in ("rotation", "shift"):
                program.define(f"{name}_further", (program.undelayed(name) + spare)[:bits])

    def _sequence(self, m: Module, running: Value) -> DelayedFields:
        """Add the logic that steps through the program."""
        raise NotImplementedError

    def _update(self, m: Module, program: DelayedFields, running: Value) -> tuple[Value, Value]:
        """Add the checks and their memories. Return the decisions of stage 4, and those again as
        the checks count them.
        """
        raise NotImplementedError

    def _fetch(self, m: Module, program: DelayedFields, totals: Any) -> tuple[list[Value], Value]:
        """Add stages 0 to 3 behind the read port of the `totals`. Return the totals and decisions.

        Each lane of that memory is a total, with its decision above it.
        """
        size, channel, stored = self._rule.parallel, self.channel, totals.data
        bits = len(stored) // size
        m.d.comb += totals.addr.eq(program.at("column", 0))
        m.d.comb += [channel.en.eq(1), channel.column.eq(program.at("column", 0))]
        received = joined(
            Cat(value, value[-1].replicate(bits - len(value)))
            for value in lanes_of(channel.data, len(channel.data) // size)
        )
        fresh = program.at("fresh", 1)
        renewed = joined(Cat(x[:-1], Mux(fresh, x[-2], x[-1])) for x in lanes_of(stored, bits))
        renewed, received = named(m, renewed, "renewed"), named(m, received, "received")
        source, choices = program.at("source", 1), [renewed, received]
        if len(source) > 1:
            half = bits << self._amount_bits - 1
            choices = [renewed, renewed.rotate_right(half), received.rotate_right(half), received]
        column = registered(m, chosen(source, choices), "column")
        lanes = lanes_of(self._rotate(m, column, program, by="rotation", stage=2, step=bits), bits)
        decisions = named(m, joined(lane[-1] for lane in lanes), "decisions")
        return [lane[:-1] for lane in lanes], decisions

    def _rotate(
        self, m: Module, value: Value, program: DelayedFields, by: str, stage: int, step: int
    ) -> Value:
        """Rotate the lanes in use by the field `by` times `step` bits, over two stages."""
        turned = self._turn(m, value, program, by, stage, step)
        if sizes := self._short_sizes:
            if len(sizes) > _FEW_SIZES:
                again = section(m, "further", "Rotates for the lanes that wrap round.")
                wrapped = self._turn(again, value, program, f"{by}_further", stage, step)
            else:
                places = [sizes.index(x) if x in sizes else 0 for x in self._sizes]
                index = self._settings.of(places, f"{by}_size")
                wrapped = named(m, further_on(turned, sizes, index, step), "wrapped")
            beyond = lanes_from(program.at(f"{by}_border", stage), sizes[0])
            wraps = registered(m, beyond if step > 0 else ~beyond, "wraps")
            turned = mended(turned, wrapped, wraps, abs(step))
        return registered(m, turned, "rotated")

    def _turn(
        self, m: Module, value: Value, program: DelayedFields, by: str, stage: int, step: int
    ) -> Value:
        """As `_rotate`, but of all the lanes, and with no register at the end."""
        bits = self._amount_bits
        early = min(bits, (bits + 2) // 4 * 2)  # a six-input LUT takes two bits of the amount
        rotate = rotated_by_fours if self._by_fours else rotated
        partly = rotate(m, value, program.at(by, stage)[:early], step, "fine")
        partly = registered(m, partly, "partly_rotated")
        return rotate(m, partly, program.at(by, stage + 1)[early:bits], step << early, "coarse")

    def _any_in_use(self, flags: Value) -> Value:
        """Whether any lane that the code uses has its flag set."""
        (_, least), *bands = pairwise([0, *sorted(set(self._sizes))])
        further = [
            flags[low:high].any()
            & self._settings.of([x >= high for x in self._sizes], f"uses{high}")
            for low, high in bands
        ]
        return Cat(flags[:least], *further).any()

    def _steer(self, m: Module, control: Any, program: DelayedFields, takes: Value) -> None:
        """Drive all of a check's controls but `reply_slot`."""
        m.d.comb += [
            control.takes.eq(takes),
            control.first.eq(program.at("first", 6)),
            control.slot.eq(program.at("slot", 6)),
            control.closes.eq(program.at("last", 7)),
        ]

    def _judge(
        self, m: Module, program: DelayedFields, decisions: Value, counted: Value, running: Signal
    ) -> None:
        decided = self.decided
        parities = Signal(len(decisions), reset_less=True)
        with m.If(program.at("reads", 4)):
            m.d.sync += parities.eq(Mux(program.at("first", 4), 0, parities) ^ counted)
        odd = self._any_in_use(parities)
        layer_fails = registered(m, program.when("last", 5) & odd, "layer_fails")
        m.d.comb += [
            decided.en.eq(program.when("kept", _VERDICT) & running),
            decided.column.eq(program.at("column", _VERDICT)),
            decided.data.eq(self._rotate(m, decisions, program, by="shift", stage=4, step=-1)),
        ]

        most = self._rule.soft.iterations
        iteration = Signal(range(most + 1), reset_less=True)
        failed = Signal(reset_less=True)
        fails = named(m, failed | layer_fails, "fails")
        ends = named(m, program.when("ends", _VERDICT) & running, "iteration_ends")
        stops = named(m, ends & (~fails | (iteration == most)), "stops")
        m.d.sync += [decided.done.eq(stops), self.channel.done.eq(ends & (iteration == 0))]
        m.d.comb += decided.note.eq(Cat(failed, iteration, self._settings.code))
        with m.If(~running):
            m.d.sync += running.eq(self.channel.waiting & decided.room & ~decided.done)
            m.d.sync += [iteration.eq(0), failed.eq(0)]
        with m.Elif(ends & ~stops):
            m.d.sync += [iteration.eq(iteration + 1), failed.eq(0)]
        with m.Else():
            m.d.sync += [running.eq(~stops), failed.eq(fails)]
