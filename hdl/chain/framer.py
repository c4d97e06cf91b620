"""Finds the frames in an endless stream."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out

from xorweave.design.chain.locking import FrameSearch

from ..core.estimate import counter_luts
from ..logic.dataflow import Shape
from ..parts.counters import Counter, index_bits
from ..parts.lanes import chosen, joined, lanes_of
from ..parts.part import named, section
from ..parts.ram import ram, ram_luts
from .block import Block, Format, delay_line, inverted, signs, window


class _Sight(NamedTuple):
    """What is known of one beat. All but `valid` and `values` have a bit for each lane.

    A marker that ends in a lane may be good enough to hold, `upright` or `opposite`; may be
    `exact`; and may end a run, so that frames are `found` there, on a line that is `upside_down`.
    """

    valid: Value
    values: Value
    upright: Value
    opposite: Value
    exact: Value
    found: Value
    upside_down: Value


class Framer(Block):
    """Finds the frames by their markers, and turns them upright if the line is inverted.

    Frames pass through a RAM, where one in doubt waits and can still be taken back. A lane's *age*
    is the count of lanes after it in its beat.
    """

    latency = 6
    locked: Signal

    def __init__(
        self, rule: FrameSearch, width: int, bits: int, shape: Shape, *, tells: bool
    ) -> None:
        self._rule, frames = rule, Format(width, rule.body, bits)
        self._address_bits = index_bits((rule.most_lost + 1) * frames.beats + 8)
        self._allow(ram_luts(width * bits + tells, 1 << self._address_bits, shape))
        lanes = width * (rule.length + 12 + 2 * rule.run + bits * (1 + width.bit_length() // 2))
        counters = counter_luts(frames.beats, shape) * (2 + (rule.run > 1))
        self._allow(lanes + counters + 4 * self._address_bits + 20, 5)
        self._declare(Format(width, None, bits), frames, tells=tells, locked=Out(1))

    def elaborate(self, platform: Any) -> Module:
        m, size = Module(), self._address_bits
        writer, reader = ram(m, "frames", len(self.o.payload.data) + self.tells, 1 << size)
        # Each place has a bit more than an address, which tells a full RAM from an empty one.
        written, settled, read = (Signal(size + 1, name=x) for x in ("written", "settled", "read"))
        running = named(m, written != read ^ (1 << size), "running")
        m.d.comb += self.i.ready.eq(running)
        purpose = "Counts the bits in which each lane's latest values differ from the marker."
        sight = self._look(section(m, "search", purpose, enable=running))
        purpose = "Follows the markers, stores their frames, and settles or takes back each."
        self._follow(section(m, "lock", purpose), sight, running, writer, written, settled)

        o, valid = self.o, Signal(name="has_beat")
        beat = Counter(self.gives.beats, "out_beat")
        may_go = self._pass_frames(m, valid, beat.last, broken=reader.data[-1])
        moves = named(m, ~valid | may_go, "moves")
        beat.count(m, valid & may_go)
        m.d.comb += [
            reader.en.eq(moves & (read != settled)),
            reader.addr.eq(read),
            o.payload.data.eq(reader.data),
            o.payload.last.eq(beat.last),
        ]
        m.d.sync += read.eq(read + reader.en)
        with m.If(moves):
            m.d.sync += valid.eq(reader.en)
        return m

    def _look(self, m: Module) -> _Sight:
        """Three ranks of registers: the latest values, the counts of wrong bits, and the sight."""
        rule, i, width, bits = self._rule, self.i, self.takes.width, self.takes.bits
        behind = rule.length - rule.skipped  # a sync byte is stored with its frame
        latest = Signal((behind + 2 * width - 1) * bits)
        latest_signs = Signal(rule.length + width - 1)
        taken, counted, seen = Signal(), Signal(), Signal()
        m.d.sync += [taken.eq(i.valid), counted.eq(taken), seen.eq(counted)]
        with m.If(i.valid):
            m.d.sync += latest.eq(Cat(i.payload.data, latest))
            m.d.sync += latest_signs.eq(Cat(signs(i.payload.data, bits), latest_signs))
        errors = []
        for age in range(width):
            wrong = named(m, latest_signs[age : age + rule.length] ^ rule.pattern, f"wrong{age}")
            errors.append(_stored(m, _ones(wrong)[: rule.length.bit_length()], f"errors{age}"))
        values = _stored(m, _stored(m, latest[behind * bits :], "counted_values"), "values")

        def within(most: int, *, of_opposite: bool = False) -> Value:
            return joined(x >= rule.length - most if of_opposite else x <= most for x in errors)

        plus = named(m, within(rule.seek_errors), "plus")
        minus = named(m, within(rule.seek_errors, of_opposite=True), "minus")
        found, upside_down = self._runs(m, counted, plus, minus)
        exact = within(0) | within(0, of_opposite=True) if rule.locks_on_exact else Const(0, width)
        return _Sight(
            valid=seen,
            values=values,
            upright=_stored(m, within(rule.hold_errors), "upright"),
            opposite=_stored(m, within(rule.hold_errors, of_opposite=True), "opposite"),
            exact=_stored(m, exact, "exact"),
            found=_stored(m, found, "found"),
            upside_down=_stored(m, upside_down, "upside_down"),
        )

    def _runs(self, m: Module, step: Value, plus: Value, minus: Value) -> tuple[Value, Value]:
        """For each lane, whether it ends a run of markers, and whether those are inverted."""
        rule, width = self._rule, self.takes.width
        if rule.run == 1:
            return plus | minus, minus
        size = 2 * (rule.run - 1)  # a lane's entry: a plus and a minus for each of its last markers
        entries = Signal(width * size)
        older = lanes_of(self._a_frame_earlier(m, step, entries, size), size)
        runs = [Cat(plus[age], minus[age], older[age]) for age in range(width)]
        m.d.comb += entries.eq(joined(run[:size] for run in runs))
        if rule.in_frame:
            # One sync byte in eight is inverted, so most of any three show the line's polarity.
            found = joined((run[::2] | run[1::2]).all() for run in runs)
            return found, joined(_ones(run[1:6:2]) > 1 for run in runs)
        return joined(run[::2].all() | run[1::2].all() for run in runs), minus

    def _a_frame_earlier(self, m: Module, step: Value, entries: Value, size: int) -> Value:
        """Each lane's entry of one period before. Those from before the reset are zero."""
        beats, lanes = divmod(self._rule.period, self.takes.width)
        older, is_filled = delay_line(m, step, entries, beats, "history")
        recalled = named(m, Mux(is_filled, older, 0), "recalled")
        before = Signal(lanes * size)
        with m.If(step):
            m.d.sync += before.eq(recalled)
        return Cat(recalled, before)[lanes * size :]

    def _follow(
        self, m: Module, sight: _Sight, running: Value, writer: Any, written: Value, settled: Value
    ) -> None:
        rule, width, bits, beats = self._rule, self.takes.width, self.takes.bits, self.gives.beats
        between, drift = divmod(rule.period, width)
        in_frame, storing = Signal(), Signal()
        age = Signal(range(width))  # of the last lane of this frame's marker
        index = Signal(range(between + 1))  # of this beat, from the one after that marker
        lost = Signal(range(rule.most_lost + 1))
        is_sure, is_inverted = Signal(), Signal()  # Amaranth finds no names for four in a row
        is_odd, is_broken = Signal(), Signal()

        next_age, is_late = age, Const(0)
        if drift:
            is_late = named(m, age < drift, "is_late")
            next_age = named(m, (age + Mux(is_late, width - drift, -drift))[: len(age)], "next_age")
        due = named(m, in_frame & (index == between - 1 + is_late), "due")
        upright, opposite = (chosen(next_age, list(x)) for x in (sight.upright, sight.opposite))
        same = named(m, Mux(is_inverted, opposite, upright), "same")
        odd = Const(0)
        if rule.in_frame:
            odd = named(m, Mux(is_inverted, upright, opposite) & ~is_odd, "odd")
        holds = named(m, due & (same | odd), "holds")
        # Another marker is taken while there is no frame, or the last marker that was due is lost.
        seeks = named(m, ~in_frame | lost.any(), "seeks")
        is_open = joined(
            Mux(due & (next_age >= lane if lane else 1), ~holds, seeks) for lane in range(width)
        )
        rivals = named(m, sight.found & is_open, "rivals")
        first = Signal.like(age, name="first_rival")
        for lane in range(1, width):
            with m.If(rivals[lane]):
                m.d.comb += first.eq(lane)

        steps = named(m, sight.valid & running, "steps")
        beat = window(m, sight.values, bits, age, width - 1, width, "beat")
        m.d.comb += [
            writer.en.eq(steps & storing),
            writer.addr.eq(written),
            writer.data.eq(Cat(inverted(beat, bits, is_inverted), is_broken)),
        ]
        after = named(m, (written + storing)[: len(written)], "after")
        completes = named(m, storing & (index == beats - 1), "completes")
        settles = named(m, (storing & is_sure) | (holds & ~rivals.any()), "settles")
        gives_up = due & ~holds & (~self.locked | (lost == rule.most_lost))
        with m.If(steps):
            m.d.sync += [written.eq(after), index.eq(index + 1), storing.eq(storing & ~completes)]
            with m.If(settles):
                m.d.sync += settled.eq(after)
            with m.Elif(rivals.any() | gives_up):
                m.d.sync += written.eq(settled)
            with m.If(rivals.any()):
                exact, upside_down, is_opposite = (
                    chosen(first, list(x)) for x in (sight.exact, sight.upside_down, sight.opposite)
                )
                m.d.sync += [in_frame.eq(1), storing.eq(1), index.eq(0), age.eq(first), lost.eq(0)]
                m.d.sync += [self.locked.eq(exact), is_sure.eq(exact | rule.trusts_first)]
                m.d.sync += is_inverted.eq(upside_down)
                m.d.sync += [is_odd.eq(upside_down != is_opposite), is_broken.eq(1)]
            with m.Elif(gives_up):
                m.d.sync += [in_frame.eq(0), storing.eq(0), self.locked.eq(0)]
            with m.Elif(due):
                m.d.sync += [storing.eq(1), index.eq(0), age.eq(next_age), is_broken.eq(0)]
                m.d.sync += [lost.eq(Mux(holds, 0, lost + 1)), is_sure.eq(holds), is_odd.eq(odd)]
                m.d.sync += self.locked.eq(1)


def _stored(m: Module, value: Value, name: str) -> Value:
    register = Signal(len(value), reset_less=True, name=name)
    m.d.sync += register.eq(value)
    return register


def _ones(bits: Value) -> Value:
    """The count of ones, by a tree of adders."""
    if len(bits) == 1:
        return bits
    half = len(bits) // 2
    return (_ones(bits[:half]) + _ones(bits[half:]))[: len(bits).bit_length()]
