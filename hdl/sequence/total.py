"""The checker's count of wrong bits, which `clear` starts afresh and which stops at all ones."""

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..parts.part import named

_NEAR_BITS = 4  # whose carry takes two levels of four-input LUTs
_QUICK_BITS = 2  # above the adder: they give the slower ones a clock to get ready
_SLOW_BITS = 8  # that share one flag


def add_up(m: Module, count: Signal, added: Value, clear: Value) -> None:
    """Makes `count` a register, with the whole sum in its loop."""
    bits = len(count)
    total = Signal(max(bits, len(added)) + 1)
    m.d.comb += total.eq(Mux(clear, 0, count) + added)
    m.d.sync += count.eq(Mux(total[bits:].any(), (1 << bits) - 1, total[:bits]))


def add_up_shallow(m: Module, count: Signal, added: Value, clear: Value) -> None:
    """Gives `count` the same values as `add_up`, on the same clocks, with less in any one path.

    The adder is only as wide as `added`. Its carry is held in a register, and is added to the
    higher bits on their way to the output.
    """
    bits = len(count)
    low, carried, stopped = Signal(len(added)), Signal(), Signal()
    high = Signal(max(0, bits - len(low)))
    carries = [_carry(low[:place], added[:place], ~clear) for place in range(len(low) + 1)]
    m.d.sync += Cat(low, carried).eq(Mux(clear, 0, low) ^ added ^ Cat(carries))

    flips = [Cat(carried, high[:place]).all() for place in range(min(len(high) + 1, _QUICK_BITS))]
    for start in range(_QUICK_BITS, len(high) + 1, _SLOW_BITS):
        # It is a clock late only when the quick bits have just gone back to zero.
        full = Signal(name=f"full_below{len(low) + start}")
        m.d.sync += full.eq(high[_QUICK_BITS:start].all())
        reaches = Cat(carried, high[:_QUICK_BITS], full).all()
        places = range(start, min(start + _SLOW_BITS, len(high) + 1))
        flips += [reaches & high[start:place].all() for place in places]
    total = named(m, Cat(low, high ^ Cat(flips)), "total")
    over = named(m, stopped | total[bits:].any(), "over")
    m.d.sync += Cat(high, stopped).eq(Mux(clear, 0, Cat(total[len(low) : -1], over)))
    m.d.comb += count.eq(total | over.replicate(bits))


def _carry(first: Value, second: Value, wanted: Value) -> Value:
    """The carry out of a sum, while it is `wanted`, grouped to fit three levels of small LUTs."""
    if not len(first):
        return Const(0)
    near = (first[:_NEAR_BITS] + second[:_NEAR_BITS])[-1]
    if len(first) <= _NEAR_BITS:
        return near & wanted
    first, second = first[_NEAR_BITS:], second[_NEAR_BITS:]
    makes, passes = (first + second)[-1], (first | second).all()
    if len(first) == _NEAR_BITS:
        return (makes | passes & near) & wanted
    return (makes & wanted) | (passes & wanted) & near
