"""The arithmetic of one parity check."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from xorweave.design.soft_decoding import SoftDecoding

from ..parts.part import named, registered


def check_control(slot_bits: int) -> wiring.Signature:
    """The signals that steer the checks.

    What all checks share. `takes`, `first` and `slot` come two clocks after a `total`.

    `closes` comes a clock after a turn's last `takes`. From the next clock on, `reply_slot` says
    which of its edges is to be answered.
    """
    members = {"takes": 1, "first": 1, "slot": slot_bits, "closes": 1, "reply_slot": slot_bits}
    return wiring.Signature({name: Out(bits) for name, bits in members.items()})


class Check(wiring.Component):
    """One check of the layer: offset min-sum, an edge a clock.

    `incoming` is `total` less the `old_reply`, a clock later. It is handed back as `returning`
    when its edge is answered, and a clock after that come the `reply` and the `new_total`.
    A reply is in ones' complement, which an adder's carry input makes up for at no cost.
    """

    repeated_as = "check"
    control: Any
    total: Signal
    old_reply: Signal
    incoming: Signal
    returning: Signal
    reply: Signal
    new_total: Signal

    def __init__(self, rule: SoftDecoding, total_bits: int, slot_bits: int) -> None:
        self._rule = rule
        super().__init__(
            {
                "control": In(check_control(slot_bits)),
                "total": In(total_bits),
                "old_reply": In(rule.llr_bits),
                "incoming": Out(total_bits),
                "returning": In(total_bits),
                "reply": Out(rule.llr_bits),
                "new_total": Out(total_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, control = Module(), self.control
        incoming = registered(m, _plus(self.total, ~self.old_reply), "difference")
        size = registered(m, self._magnitude(m, incoming), "size")
        negative = registered(m, incoming[-1], "negative")

        least = Signal(len(size), reset_less=True)
        second = Signal(len(size), reset_less=True)
        least_slot = Signal(len(control.slot), reset_less=True)
        sign = Signal(reset_less=True)
        with m.If(control.takes):
            m.d.sync += sign.eq(negative ^ (sign & ~control.first))
            with m.If(control.first | (size < least)):
                m.d.sync += [least.eq(size), least_slot.eq(control.slot)]
                m.d.sync += second.eq(Mux(control.first, self._rule.values[-1], least))
            with m.Elif(size < second):
                m.d.sync += second.eq(size)

        to_others = Signal(len(size), reset_less=True)
        to_least = Signal(len(size), reset_less=True)
        held_slot = Signal(len(control.slot), reset_less=True)
        held_sign = Signal(reset_less=True)
        with m.If(control.closes):
            m.d.sync += [to_others.eq(self._reduced(least)), to_least.eq(self._reduced(second))]
            m.d.sync += [held_slot.eq(least_slot), held_sign.eq(sign)]

        flipped = named(m, held_sign ^ self.returning[-1], "flipped")
        chosen = Mux(held_slot == control.reply_slot, to_least, to_others)
        reply = registered(m, Cat(chosen ^ flipped.replicate(len(size)), flipped), "answer")
        returned = registered(m, self.returning, "returned")
        m.d.comb += [
            self.incoming.eq(incoming),
            self.reply.eq(reply),
            self.new_total.eq(_plus(returned, reply)),
        ]
        return m

    def _magnitude(self, m: Module, value: Value) -> Value:
        """The value's magnitude, clipped to a reply's width. Gates beat a carry chain here."""
        bits, sign = self._rule.llr_bits - 1, value[-1]
        low = Cat(value[0], *(value[at] ^ (sign & value[:at].any()) for at in range(1, bits)))
        large = Mux(sign, ~value[bits:-1].all() | ~value[:bits].any(), value[bits:-1].any())
        return low | named(m, large, "clipped").replicate(bits)

    def _reduced(self, size: Value) -> Value:
        """The size less the offset, which is a power of two, but not brought down to zero."""
        if not self._rule.offset:
            return size
        place = self._rule.offset.bit_length() - 1
        upper = size[place:]
        less = Cat(~upper[0], *(upper[at] ^ ~upper[:at].any() for at in range(1, len(upper))))
        return Mux(size > self._rule.offset, Cat(size[:place], less), size.any())


def _plus(total: Value, reply: Value) -> Value:
    """A total plus a reply in ones' complement, whose sign is the carry input."""
    sign = reply[-1]
    extended = Cat(reply, sign.replicate(len(total) - len(reply)))
    return (Cat(1, total) + Cat(sign, extended))[1 : len(total) + 1]
