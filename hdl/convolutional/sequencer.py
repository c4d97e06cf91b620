"""Joins frames into one unbroken trellis."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.design.soft_decoding import ViterbiDecoding

from ..parts.code_gate import id_field, tid_of
from ..parts.lanes import lanes_of
from ..parts.part import Part, held, named
from ..parts.per_code import by_code
from .depuncturer import step_stream


def largest_costs(
    codes: Sequence[ConvolutionalCode], rule: ViterbiDecoding
) -> list[tuple[int, int]]:
    """For each generator, the most that a branch can cost on which its sum is 0, and is 1."""
    of_bits = (1, 1) if rule.is_hard else (-rule.values[0], rule.values[-1])
    largest = []
    for flip, *others in zip(*(code.invert for code in codes), strict=True):
        if any(other != flip for other in others):
            largest.append((max(of_bits), max(of_bits)))
        else:
            largest.append(of_bits[::-1] if flip ^ rule.positive_one else of_bits)
    return largest


def costed_steps(code: ConvolutionalCode, rule: ViterbiDecoding) -> wiring.Signature:
    """Steps for the trellis, which cannot refuse one.

    `costs` are as `largest_costs` lists them. A step is `stored` unless it is a warm-up. `opening`
    is high until a frame's own bits fill the register, and `closes` on the frame's very last.
    """
    flags = {name: Out(1) for name in ("valid", "stored", "opening", "closes")}
    return wiring.Signature({**flags, "costs": Out(2 * len(code.generators) * rule.llr_bits)})


def step_notes(codes: Sequence[ConvolutionalCode]) -> wiring.Signature:
    """What the sender must know of each stored step. A few more may come after `room` has fallen.

    `signs` has a bit for each cost that is not zero. `last` marks the step on which the message's
    last bit leaves the register. There `flag` means a misfit, and elsewhere that a bit leaves it.
    A tail-biting frame's first bits are its `head`, which it `repeats` after its last.
    """
    fields = {"signs": 2 * len(codes[0].generators), "last": 1, "flag": 1, **id_field(len(codes))}
    if codes[0].end == "bite":
        fields |= {"head": 1, "repeats": 1}
    return wiring.Signature(
        {"valid": Out(1), "note": Out(data.StructLayout(fields)), "room": In(1)}
    )


class Sequencer(Part):
    """Turns soft values into costs, and makes every frame end in state zero on an odd step.

    A frame with no tail gets one of unknown values. Those steps cost nothing, so they lead the best
    path into state zero, and no search for it is needed.
    """

    title = "costs"
    latency = 1
    i: stream.Interface
    o: Any
    notes: Any

    def __init__(self, codes: Sequence[ConvolutionalCode], rule: ViterbiDecoding) -> None:
        self._code = code = codes[0]
        self._codes, self._rule = codes, rule
        self._allow(len(code.generators) * (rule.llr_bits + 4) + (14 if code.tail else 24), 3)
        steps = {"i": In(step_stream(codes, rule.llr_bits)), "o": Out(costed_steps(code, rule))}
        super().__init__(steps | {"notes": Out(step_notes(codes))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, code, note = Module(), self.i, self.o, self._code, self.notes.note
        age = Signal(code.memory)  # a 1 for each step of this frame
        closing = Signal()
        padding = Signal()
        odd = Signal()
        misfit = Signal()
        opening = ~age[-1]
        takes = Signal()
        steps = Signal()
        stored = Signal()
        ended = named(m, closing | (~padding & i.payload.last), "ended")
        if code.tail:
            final = over = named(m, ended & ~opening, "final")
            leaves, reads_on = ~opening, ~closing
        else:
            final, over, within, reads_on = self._added_steps(m, closing, stored)
            leaves = ~opening & within
        m.d.comb += [
            takes.eq(reads_on & ~padding),
            i.ready.eq(self.notes.room & takes),
            steps.eq(self.notes.room & (i.valid | ~takes)),
            stored.eq(steps & ~(takes & i.payload.warm_up)),
        ]
        is_misfit = named(m, Mux(closing, misfit, i.payload.misfit), "is_misfit")
        with m.If(stored):
            m.d.sync += [
                age.eq(Mux(over | padding, 0, Cat(1, age))),
                closing.eq(ended & ~over),
                padding.eq(over & ~odd),
                odd.eq(~odd),
                misfit.eq(is_misfit),
            ]
        costs = self._costs(m, named(m, Mux(takes, i.payload.known, 0), "known"))
        signs = Cat(cost.any() for cost in costs)
        last = Signal(reset_less=True)
        flag = Signal(reset_less=True)
        m.d.sync += [
            o.valid.eq(steps),
            o.stored.eq(stored),
            o.opening.eq(opening),
            o.closes.eq(odd & (over | padding)),
            last.eq(final),
            flag.eq(Mux(final, is_misfit, leaves)),
        ]
        if len(self._codes) > 1:
            m.d.comb += note.id.eq(held(m, i.payload.id, takes, "tid"))
        if code.end == "bite":
            # Each step of the circle is counted once, where the whole register is known.
            signs = Mux(last | flag, signs, 0)
            head = Signal(reset_less=True)
            repeats = Signal(reset_less=True)
            m.d.sync += [head.eq(opening & ~padding), repeats.eq(closing & within)]
            m.d.comb += [note.head.eq(head), note.repeats.eq(repeats)]
        m.d.comb += [o.costs.eq(Cat(costs)), self.notes.valid.eq(o.stored)]
        m.d.comb += [note.signs.eq(signs), note.last.eq(last), note.flag.eq(flag)]
        return m

    def _added_steps(
        self, m: Module, closing: Value, stored: Value
    ) -> tuple[Value, Value, Value, Value]:
        """Counts the steps after a message that has no tail.

        It gives whether this one is that of the last bit, is the very last, is no later than the
        last bit, and comes from the input.
        """
        memory = self._code.memory
        circled = self._rule.block if self._code.end == "bite" else 0
        after = Signal(range(circled + memory), name="steps_after")
        final = named(m, after == memory - 1, "final")
        over = named(m, after == circled + memory - 1, "over") if circled else final
        with m.If(stored & closing):
            m.d.sync += after.eq(Mux(over, 0, after + 1))
        if not circled:
            return final, over, Const(1), ~closing
        return final, over, named(m, after < memory, "within"), after < circled

    def _costs(self, m: Module, known: Value) -> list[Value]:
        """A bit that goes against a value's sign costs its magnitude, and the other nothing."""
        rule, costs = self._rule, []
        for index, value in enumerate(lanes_of(self.i.payload.values, rule.llr_bits)):
            sizes = (1, 1) if rule.is_hard else (_negated(value), value[:-1])
            pair = [(value[-1], sizes[0]), (~value[-1], sizes[1])]
            if self._code.invert[index] ^ rule.positive_one:
                pair.reverse()
            own = [Mux(known[index] & goes_against, size, 0) for goes_against, size in pair]
            swaps = [code.invert[index] ^ self._code.invert[index] for code in self._codes]
            if any(swaps):
                swap = named(m, by_code(tid_of(self.i), swaps), f"g{index}_is_swapped")
                own = [named(m, each, f"g{index}_cost{bit}") for bit, each in enumerate(own)]
                own = [Mux(swap, own[1], own[0]), Mux(swap, own[0], own[1])]
            for bit, each in enumerate(own):
                cost = Signal(rule.llr_bits, reset_less=True, name=f"g{index}_as_{bit}")
                m.d.sync += cost.eq(each)
                costs.append(cost)
        return costs


def _negated(value: Value) -> Value:
    """Gates beat a carry chain here."""
    return Cat(value[0], *(value[at] ^ value[:at].any() for at in range(1, len(value))))
