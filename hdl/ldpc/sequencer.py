"""Steps through the folded decoder's program, and works out each read's addresses."""

from collections.abc import Sequence
from itertools import accumulate

from amaranth import Const, Module, Mux, Signal, Value

from ..logic.dataflow import Shape
from ..parts.counters import Counter, index_bits
from ..parts.part import named, registered
from ..parts.table import Table
from .engine import DelayedFields, Settings
from .folded_schedule import Line, Program

STAGES = 4  # from the table of lines to a read's fields
_FLAGS = ("reads", "updates")
_PASSED_ON = [*_FLAGS, "first", "last", "ends", "retires", "fresh", "gap", "slot", "wait"]
_PASSED_ON += ["kept", "foreign", "answered"]


class Sequencer:
    """The `programs` of the codes, one after another in two tables: of lines, and of runs.

    Each keeps the decisions of its first `kept` words.
    """

    def __init__(self, programs: Sequence[Program], kept: Sequence[int]) -> None:
        self._programs = programs
        self._address_bits = {
            "edge": index_bits(max(each.edges for each in programs)),
            "record": index_bits(max(each.records for each in programs)),
        }
        tasks = list(zip(programs, kept, strict=True))
        stored = [task for at, task in enumerate(tasks) if tasks.index(task) == at]
        rows = [self._row(x, line, words) for x, words in stored for line in x.lines]
        self._length = len(rows)
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        self._lines = Table("schedule", columns, programs=len(stored))

        following = [run for x, _ in stored for run in x.runs[1:] + x.runs[:1]]
        self._spans = [len(run.lines) - 1 for run in following]
        self._repeats = [run.repeats - 1 for run in following]
        columns = {"span": self._spans, "repeats": self._repeats}
        if len(stored) > 1:
            columns["final"] = [
                at == len(x.runs) - 1 for x, _ in stored for at in range(len(x.runs))
            ]
        self._runs = Table("runs", columns, programs=len(stored))
        first_lines = [0, *accumulate(len(x.lines) for x, _ in stored)]
        first_runs = [0, *accumulate(len(x.runs) for x, _ in stored)]
        self._first_lines = [first_lines[stored.index(task)] for task in tasks]
        self._first_runs = [first_runs[stored.index(task)] for task in tasks]

    def _row(self, program: Program, line: Line, kept: int) -> dict[str, int]:
        """A line as it is stored. Each shift is split into its word and its lanes."""
        fold = program.fold
        lanes, word = divmod(line.shift, fold)
        stored_lanes, stored_word = divmod(line.stored_shift, fold)
        return {
            "reads": line.counts,
            "updates": line.updates,
            "first": line.counts and line.slot == 0,
            "last": line.last,
            "ends": line.ends,
            "retires": line.retires,
            "fresh": line.fresh,
            "kept": line.fresh and line.column * fold < kept,
            "gap": line.gap,
            "foreign": line.foreign,
            "answered": line.answered,
            "slot": line.slot,
            "wait": line.wait,
            "base": line.column * fold,
            "word": word,
            "stored_word": stored_word,
            "lanes": lanes,
            "relative_lanes": (lanes - stored_lanes - 1) % program.parallel,
            "edge": line.edge % (1 << self._address_bits["edge"]),
            "record": line.record % (1 << self._address_bits["record"]),
        }

    def luts(self, shape: Shape) -> int:
        return self._lines.luts(shape) + self._runs.luts(shape) + 200

    def build(self, m: Module, running: Value, words: int, settings: Settings) -> DelayedFields:
        """Add the logic. The program starts anew whenever `running` rises."""
        step, wraps = self._walk(m, running, settings)
        opening = Signal(init=1)
        m.d.sync += opening.eq(~running | (opening & ~wraps))
        live = Signal(STAGES + 1)
        m.d.sync += live.eq(Mux(running, live << 1 | 1, 0))
        read = self._lines.read(m, step, Const(1))
        line = {name: _delayed(m, value, f"line_{name}", 1) for name, value in read.items()}

        turn = Counter([each.fold for each in self._programs], "turn", settings.code)
        turn.count(m, line["last"] & live[1], ~live[1])
        place = turn.value if turn.length > 1 else Const(0)
        fields = self._addresses(m, line, place, words, settings)
        for name in _PASSED_ON:
            fields[name] = _delayed(m, line[name], f"next_{name}", STAGES - 1)
        first_iteration = registered(m, opening, "first_iteration", STAGES + 1)
        fields["blank"] = first_iteration & ~fields["answered"]
        from_channel = named(m, first_iteration & fields["fresh"], "from_channel")
        fields["from_channel"] = from_channel
        fields["rotation"] = Mux(from_channel, fields["shift"], fields["rotation"])
        return DelayedFields(m, fields, _FLAGS, running, live[-1])

    def _walk(self, m: Module, running: Value, settings: Settings) -> tuple[Value, Value]:
        """Add the counters of the runs. Return the line's index, and whether it ends the period."""
        step = Signal(index_bits(self._length), reset_less=True)
        span = _loop_register("span", self._spans)
        lines_left = _loop_register("lines_left", self._spans)
        repeats_left = _loop_register("repeats_left", self._repeats)
        run_ends = named(m, (lines_left == 0) & (repeats_left == 0), "run_ends")
        following = self._following(m, running, run_ends, settings)
        firsts = [each.runs[0] for each in self._programs]
        first_line = settings.of(self._first_lines, "first_line")
        first_span = settings.of([len(run.lines) - 1 for run in firsts], "first_span")
        first_repeats = settings.of([run.repeats - 1 for run in firsts], "first_repeats")
        with m.If(~running):
            m.d.sync += [span.eq(first_span), lines_left.eq(first_span)]
            m.d.sync += [step.eq(first_line), repeats_left.eq(first_repeats)]
        with m.Elif(lines_left != 0):
            m.d.sync += [step.eq(step + 1), lines_left.eq(lines_left - 1)]
        with m.Elif(repeats_left != 0):
            m.d.sync += [step.eq(step - span), lines_left.eq(span)]
            m.d.sync += repeats_left.eq(repeats_left - 1)
        with m.Else():
            m.d.sync += [span.eq(following["span"]), lines_left.eq(following["span"])]
            m.d.sync += step.eq(Mux(following["final"], first_line, step + 1))
            m.d.sync += repeats_left.eq(following["repeats"])
        return step, run_ends & following["final"]

    def _following(
        self, m: Module, running: Value, run_ends: Value, settings: Settings
    ) -> dict[str, Value]:
        """The span and repeats of the next run, and whether the present one is the `final` one."""
        if not any(self._first_runs):
            counter = Counter(len(self._spans), "run")
            counter.count(m, run_ends, ~running)
            return self._runs.read(m, counter.value) | {"final": counter.last}
        # The table of several programs may need a block RAM, so it is read a clock ahead.
        moves = named(m, ~running | run_ends, "run_begins")
        run = Signal(index_bits(len(self._spans)))
        next_run = Signal(len(run), reset_less=True)
        following = self._runs.read(m, run, moves)
        first = settings.of(self._first_runs, "first_run")
        m.d.comb += run.eq(Mux(~running | following["final"], first, next_run))
        with m.If(moves):
            m.d.sync += next_run.eq(run + 1)
        return following

    def _addresses(
        self, m: Module, line: dict[str, Value], place: Value, words: int, settings: Settings
    ) -> dict[str, Value]:
        """Add the three stages that move a line on by `place` turns."""
        fold = _Modulus([each.fold for each in self._programs], settings, "fold")
        parallel = _Modulus([each.parallel for each in self._programs], settings, "lanes_in_use")
        fields = {
            name: registered(m, (line[name] + place)[:bits], f"next_{name}", STAGES - 1)
            for name, bits in self._address_bits.items()
        }
        reached = registered(m, line["word"] + place, "word_reached")
        wraps = registered(m, reached >= fold.value, "word_wraps")
        word = registered(m, fold.reduced(reached), "next_word")
        late = {
            name: _delayed(m, line[name], f"next_{name}", 2)
            for name in ("base", "stored_word", "lanes", "relative_lanes")
        }
        # Whoever wrote the word last shifted it one lane further if its own count had wrapped.
        rotation = late["relative_lanes"] + wraps + (word >= late["stored_word"])
        rotation = named(m, rotation[: (parallel.most + 1).bit_length()], "unreduced_rotation")
        shift = named(m, late["lanes"] + wraps, "unreduced_shift")
        return fields | {
            "column": registered(m, (late["base"] + word)[: index_bits(words)], "next_column"),
            "shift": registered(m, parallel.reduced(shift), "next_shift"),
            "rotation": registered(m, parallel.reduced(rotation), "next_rotation"),
        }


def _loop_register(name: str, values: Sequence[int]) -> Signal:
    return Signal(index_bits(max(values) + 1), reset_less=True, name=name)


def _delayed(m: Module, value: Value, name: str, clocks: int) -> Value:
    return value if isinstance(value, Const) else registered(m, value, name, clocks)


class _Modulus:
    """A modulus for each code. `value` is the present code's."""

    def __init__(self, moduli: Sequence[int], settings: Settings, name: str) -> None:
        self.most = max(moduli)
        self.value = settings.of(moduli, name)
        self._is_one = settings.of([each == 1 for each in moduli], f"{name}_is_one")

    def reduced(self, value: Value) -> Value:
        """A value that exceeds the modulus by less than the modulus, or by 1, brought below it."""
        bits = index_bits(self.most)
        if self.most == 1:
            return Const(0)
        if isinstance(self.value, Const) and self.most == 1 << bits:
            return value[:bits]
        reduced = Mux(value >= self.value, (value - self.value)[:bits], value[:bits])
        return reduced if isinstance(self._is_one, Const) else Mux(self._is_one, 0, reduced)
