"""The arithmetic of one parity check."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from xorweave.design.min_sum import MinSumRule

from ..parts.part import named, registered


def check_control(slot_bits: int) -> wiring.Signature:
    """The signals that steer a check.

    `takes`, `first` and `slot` come two clocks after a `total`. `closes` comes a clock after a
    turn's last `takes`. From the next clock on, `reply_slot` says which edge is to be answered.
    """
    members = {"takes": 1, "first": 1, "slot": slot_bits, "closes": 1, "reply_slot": slot_bits}
    return wiring.Signature({name: Out(bits) for name, bits in members.items()})


def widest_rule(rules: Sequence[MinSumRule]) -> MinSumRule:
    """The rule that the checks are built for, if they are to serve all of these."""
    fields = "parallel", "size_bits", "offset", "keeps_one"
    return replace(rules[0], **{name: max(getattr(x, name) for x in rules) for name in fields})


def exceptions(rules: Sequence[MinSumRule]) -> dict[str, list[bool]]:
    """Each way in which some rule differs from the widest, and whether each rule does.

    Rules for the same soft values differ by one size bit at the most, and have one offset or none.
    """
    widest = widest_rule(rules)
    ways = {
        "narrow": [rule.size_bits < widest.size_bits for rule in rules],
        "no_offset": [rule.offset < widest.offset for rule in rules],
        "drops_one": [rule.keeps_one < widest.keeps_one for rule in rules],
    }
    return {name: flags for name, flags in ways.items() if any(flags)}


class _Record(NamedTuple):
    """The magnitudes of a check's replies: one for the edge in `slot`, and one for the others."""

    to_others: Value
    to_least: Value
    slot: Value

    def reply(self, slot: Value, negative: Value) -> Value:
        """The reply to an edge, in ones' complement, which an adder's carry input makes up for."""
        size = Mux(self.slot == slot, self.to_least, self.to_others)
        return Cat(size ^ negative.replicate(len(size)), negative)


class _AnyCheck(wiring.Component):
    """Offset min-sum, an edge a clock.

    `incoming` is `total` less the edge's old reply, a clock later. It is handed back as
    `returning` when its edge is answered, and a clock after that comes the `new_total`.

    It has an input for each of the `exceptions` to its rule.
    """

    repeated_as = "check"
    control: Any
    total: Signal
    incoming: Signal
    returning: Signal
    new_total: Signal

    def __init__(
        self,
        rule: MinSumRule,
        total_bits: int,
        slot_bits: int,
        more: Mapping[str, wiring.Member],
        exceptions: Sequence[str] = (),
    ) -> None:
        self._rule = rule
        totals = {"total": In(total_bits), "incoming": Out(total_bits)}
        totals |= {"returning": In(total_bits), "new_total": Out(total_bits)}
        flags = {name: In(1) for name in exceptions}
        super().__init__({"control": In(check_control(slot_bits)), **totals, **more, **flags})
        self.exceptions: dict[str, Value] = {name: getattr(self, name) for name in exceptions}

    def _update(self, m: Module, old_reply: Value, own_sign: Value) -> tuple[Value, _Record]:
        """Add the data path, and return the reply and the held magnitudes.

        `own_sign` comes with `returning`, and is the sign that its edge gave to the check.
        """
        control = self.control
        incoming = registered(m, _plus(self.total, ~old_reply), "difference")
        # Taking the offset off before the minima are found serves them both.
        magnitude = named(m, self._magnitude(m, incoming), "magnitude")
        size = registered(m, self._reduced(magnitude), "size")
        negative = registered(m, incoming[-1], "negative")

        least = Signal(len(size), reset_less=True)
        second = Signal(len(size), reset_less=True)
        least_slot = Signal(len(control.slot), reset_less=True)
        sign = Signal(reset_less=True)
        with m.If(control.takes):
            m.d.sync += sign.eq(negative ^ (sign & ~control.first))
            with m.If(control.first | (size < least)):
                m.d.sync += [least.eq(size), least_slot.eq(control.slot)]
                m.d.sync += second.eq(Mux(control.first, self._largest(), least))
            with m.Elif(size < second):
                m.d.sync += second.eq(size)

        to_others = Signal(len(size), reset_less=True)
        to_least = Signal(len(size), reset_less=True)
        held_slot = Signal(len(control.slot), reset_less=True)
        held_sign = Signal(reset_less=True)
        with m.If(control.closes):
            m.d.sync += [to_others.eq(least), to_least.eq(second)]
            m.d.sync += [held_slot.eq(least_slot), held_sign.eq(sign)]

        record = _Record(to_others, to_least, held_slot)
        flipped = named(m, held_sign ^ own_sign, "flipped")
        reply = registered(m, record.reply(control.reply_slot, flipped), "answer")
        returned = registered(m, self.returning, "returned")
        m.d.comb += [self.incoming.eq(incoming), self.new_total.eq(_plus(returned, reply))]
        return reply, record

    def _largest(self) -> Value:
        """The largest magnitude of a reply."""

        def less_offset(size: int) -> Value:
            return self._unless("no_offset", Const(size - self._rule.offset), Const(size))

        size = self._rule.largest_size
        return self._unless("narrow", less_offset(size), less_offset(size >> 1))

    def _unless(self, exception: str, usual: Value, otherwise: Value) -> Value:
        flag = self.exceptions.get(exception)
        return usual if flag is None else Mux(flag, otherwise, usual)

    def _magnitude(self, m: Module, value: Value) -> Value:
        """The value's magnitude, clipped to a reply's width. Gates beat a carry chain here."""
        bits, sign = self._rule.size_bits, value[-1]
        low = Cat(value[0], *(value[at] ^ (sign & value[:at].any()) for at in range(1, bits)))
        large = Mux(sign, ~value[bits:-1].all() | ~value[:bits].any(), value[bits:-1].any())
        size = low | named(m, large, "clipped").replicate(bits)
        return self._unless("narrow", size, size[:-1] | size[-1].replicate(bits - 1))

    def _reduced(self, size: Value) -> Value:
        """The size less the offset, which is a power of two."""
        if not self._rule.offset:
            return size
        place = self._rule.offset.bit_length() - 1
        upper = size[place:]
        less = Cat(~upper[0], *(upper[at] ^ ~upper[:at].any() for at in range(1, len(upper))))
        floor = self._unless("drops_one", size.any(), Const(0)) if self._rule.keeps_one else 0
        reduced = Mux(size > self._rule.offset, Cat(size[:place], less), floor)
        return self._unless("no_offset", reduced, size)


class Check(_AnyCheck):
    """One check of the layer: offset min-sum, an edge a clock.

    The `old_reply` comes with the `total`, and the `reply` with the `new_total`.
    """

    old_reply: Signal
    reply: Signal

    def __init__(self, rule: MinSumRule, total_bits: int, slot_bits: int) -> None:
        bits = rule.size_bits + 1
        super().__init__(rule, total_bits, slot_bits, {"old_reply": In(bits), "reply": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        reply, _ = self._update(m, self.old_reply, self.returning[-1])
        m.d.comb += self.reply.eq(reply)
        return m


class PackedCheck(_AnyCheck):
    """One check: offset min-sum, an edge a clock. Its replies are two minima, a place and signs.

    The `old_record`, `old_sign` and `old_slot` come a clock before the `total`; with `blank`, the
    old reply is zero. `own_sign` comes with `returning`, and so does the turn's `new_record`.
    The `new_sign` comes with the `new_total`.
    """

    old_record: Signal
    old_sign: Signal
    old_slot: Signal
    blank: Signal
    own_sign: Signal
    new_record: Signal
    new_sign: Signal

    def __init__(
        self, rule: MinSumRule, total_bits: int, slot_bits: int, exceptions: Sequence[str]
    ) -> None:
        bits = record_bits(rule, slot_bits)
        old = {"old_record": In(bits), "old_sign": In(1), "old_slot": In(slot_bits), "blank": In(1)}
        new = {"own_sign": In(1), "new_record": Out(bits), "new_sign": Out(1)}
        super().__init__(rule, total_bits, slot_bits, old | new, exceptions)

    def elaborate(self, platform: Any) -> Module:
        m, bits, stored = Module(), self._rule.size_bits, self.old_record
        old = _Record(stored[:bits], stored[bits : 2 * bits], stored[2 * bits :])
        unpacked = Mux(self.blank, 0, old.reply(self.old_slot, self.old_sign))
        reply, record = self._update(m, registered(m, unpacked, "old_reply"), self.own_sign)
        m.d.comb += [self.new_record.eq(Cat(record)), self.new_sign.eq(reply[-1])]
        return m


def record_bits(rule: MinSumRule, slot_bits: int) -> int:
    """The width of a check's two minima and the place of the least."""
    return 2 * rule.size_bits + slot_bits


def _plus(total: Value, reply: Value) -> Value:
    """A total plus a reply in ones' complement, whose sign is the carry input."""
    sign = reply[-1]
    extended = Cat(reply, sign.replicate(len(total) - len(reply)))
    return (Cat(1, total) + Cat(sign, extended))[1 : len(total) + 1]
