"""Steps through the folded decoder's program, and works out each read's addresses."""

from collections.abc import Sequence

from amaranth import Const, Module, Mux, Signal, Value

from ..logic.dataflow import Shape
from ..parts.counters import Counter, index_bits
from ..parts.part import named, registered
from ..parts.table import Table
from .engine import DelayedFields
from .folded_schedule import Line, Program

STAGES = 4  # from the table of lines to a read's fields
_FLAGS = ("reads", "updates")
_PASSED_ON = (*_FLAGS, "first", "last", "ends", "retires", "fresh", "gap", "slot", "wait")


class Sequencer:
    """The program as tables, for a layer of `fold` turns of `parallel` checks.

    The memories of signs and of records have `edges` and `records` addresses. The decisions of the
    first `kept` words are kept.
    """

    def __init__(
        self, program: Program, fold: int, parallel: int, *, edges: int, records: int, kept: int
    ) -> None:
        self._fold, self._parallel = fold, parallel
        self._address_bits = {"edge": index_bits(edges), "record": index_bits(records)}
        lines = [line for run in program.runs for line in run.lines]
        self._length = len(lines)
        rows = [self._row(line, kept) for line in lines]
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        self._lines = Table("schedule", columns)
        self._spans = [len(run.lines) - 1 for run in program.runs]
        self._repeats = [run.repeats - 1 for run in program.runs]
        following = {"span": self._spans, "repeats": self._repeats}
        self._runs = Table("runs", {name: x[1:] + x[:1] for name, x in following.items()})

    def _row(self, line: Line, kept: int) -> dict[str, int]:
        """A line as it is stored. Each shift is split into its word and its lanes."""
        lanes, word = divmod(line.shift, self._fold)
        stored_lanes, stored_word = divmod(line.stored_shift, self._fold)
        return {
            "reads": line.counts,
            "updates": line.updates,
            "first": line.counts and line.slot == 0,
            "last": line.last,
            "ends": line.ends,
            "retires": line.retires,
            "fresh": line.fresh,
            "kept": line.fresh and line.column * self._fold < kept,
            "gap": line.gap,
            "slot": line.slot,
            "wait": line.wait,
            "base": line.column * self._fold,
            "word": word,
            "stored_word": stored_word,
            "lanes": lanes,
            "relative_lanes": (lanes - stored_lanes - 1) % self._parallel,
            "edge": line.edge % (1 << self._address_bits["edge"]),
            "record": line.record % (1 << self._address_bits["record"]),
        }

    def luts(self, shape: Shape) -> int:
        return self._lines.luts(shape) + self._runs.luts(shape) + 200

    def build(self, m: Module, running: Value, words: int) -> DelayedFields:
        """Add the logic. The program starts anew whenever `running` rises."""
        step, wraps = self._walk(m, running)
        opening = Signal(init=1)
        m.d.sync += opening.eq(~running | (opening & ~wraps))
        live = Signal(STAGES + 1)
        m.d.sync += live.eq(Mux(running, live << 1 | 1, 0))
        read = self._lines.read(m, step, Const(1))
        line = {name: _delayed(m, value, f"line_{name}", 1) for name, value in read.items()}

        turn = Counter(self._fold, "turn")
        turn.count(m, line["last"] & live[1], ~live[1])
        place = turn.value if self._fold > 1 else Const(0)
        fields = self._addresses(m, line, place, words)
        for name in (*_PASSED_ON, "kept"):
            fields[name] = _delayed(m, line[name], f"next_{name}", STAGES - 1)
        fields["blank"] = registered(m, opening, "first_iteration", STAGES + 1)
        from_channel = named(m, fields["blank"] & fields["fresh"], "from_channel")
        fields["from_channel"] = from_channel
        fields["rotation"] = Mux(from_channel, fields["shift"], fields["rotation"])
        return DelayedFields(m, fields, _FLAGS, running, live[-1])

    def _walk(self, m: Module, running: Value) -> tuple[Value, Value]:
        """Add the counters of the runs. Return the line's index, and whether it ends the period."""
        run = Counter(len(self._spans), "run")
        following = self._runs.read(m, run.value)
        step = Signal(index_bits(self._length), reset_less=True)
        span = _loop_register("span", self._spans)
        lines_left = _loop_register("lines_left", self._spans)
        repeats_left = _loop_register("repeats_left", self._repeats)
        run_ends = named(m, (lines_left == 0) & (repeats_left == 0), "run_ends")
        run.count(m, run_ends, ~running)
        with m.If(~running):
            m.d.sync += [span.eq(self._spans[0]), lines_left.eq(self._spans[0])]
            m.d.sync += [step.eq(0), repeats_left.eq(self._repeats[0])]
        with m.Elif(lines_left != 0):
            m.d.sync += [step.eq(step + 1), lines_left.eq(lines_left - 1)]
        with m.Elif(repeats_left != 0):
            m.d.sync += [step.eq(step - span), lines_left.eq(span)]
            m.d.sync += repeats_left.eq(repeats_left - 1)
        with m.Else():
            m.d.sync += [span.eq(following["span"]), lines_left.eq(following["span"])]
            m.d.sync += [step.eq(Mux(run.last, 0, step + 1)), repeats_left.eq(following["repeats"])]
        return step, run_ends & run.last

    def _addresses(
        self, m: Module, line: dict[str, Value], place: Value, words: int
    ) -> dict[str, Value]:
        """Add the three stages that move a line on by `place` turns."""
        fields = {
            name: registered(m, (line[name] + place)[:bits], f"next_{name}", STAGES - 1)
            for name, bits in self._address_bits.items()
        }
        reached = registered(m, line["word"] + place, "word_reached")
        wraps = registered(m, reached >= self._fold, "word_wraps")
        word = registered(m, _reduced(reached, self._fold), "next_word")
        late = {
            name: _delayed(m, line[name], f"next_{name}", 2)
            for name in ("base", "stored_word", "lanes", "relative_lanes")
        }
        # Whoever wrote the word last shifted it one lane further if its own count had wrapped.
        rotation = late["relative_lanes"] + wraps + (word >= late["stored_word"])
        rotation = named(m, rotation[: (self._parallel + 1).bit_length()], "unreduced_rotation")
        shift = named(m, late["lanes"] + wraps, "unreduced_shift")
        return fields | {
            "column": registered(m, (late["base"] + word)[: index_bits(words)], "next_column"),
            "shift": registered(m, _reduced(shift, self._parallel), "next_shift"),
            "rotation": registered(m, _reduced(rotation, self._parallel), "next_rotation"),
        }


def _loop_register(name: str, values: Sequence[int]) -> Signal:
    return Signal(index_bits(max(values) + 1), reset_less=True, name=name)


def _delayed(m: Module, value: Value, name: str, clocks: int) -> Value:
    return value if isinstance(value, Const) else registered(m, value, name, clocks)


def _reduced(value: Value, modulus: int) -> Value:
    """A value below twice the modulus, brought below the modulus."""
    if modulus == 1:
        return Const(0)
    bits = index_bits(modulus)
    if modulus == 1 << bits:
        return value[:bits]
    return Mux(value >= modulus, (value - modulus)[:bits], value[:bits])
