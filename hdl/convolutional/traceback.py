"""The survivors of the Viterbi decoder, and the walk back along them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from xorweave.codes.convolutional import ConvolutionalCode

from ..core.estimate import memory_luts
from ..logic.dataflow import Shape
from ..logic.pipeline import delayed
from ..parts.counters import index_bits
from ..parts.part import Part, named
from ..parts.ram import ram
from .trellis import decided_steps

_BLOCK_RAM_BITS = 4096
_CLOCKS_TO_A_STATE = 3  # the read, its register, and the choice by a state's early bits


def traced_bits(depth: int) -> wiring.Signature:
    """Pairs of decided bits, by their `address` in a ring of `depth` steps.

    They come in any order, but all those before the address `decided` have come.
    """
    address = Out(index_bits(depth // 2))
    return wiring.Signature(
        {"valid": Out(1), "address": address, "bits": Out(2), "decided": address}
    )


class Traceback(Part):
    """Keeps the decisions in a ring, and walks back from state zero at two steps a clock.

    After each block of a frame but the first, a walk skips that block and decides the one before.
    After a frame's end, a walk decides all that is left. If more frames end before it can start,
    it starts from the latest.

    A walk takes at most a block's clocks, and a frame's first block is traced two blocks after the
    last frame ended. So a block never finds a walk in its way, and the input need not wait.
    """

    title = "traceback"
    i: Any
    o: Any

    def __init__(self, code: ConvolutionalCode, block: int, depth: int, shape: Shape) -> None:
        self._memory, self._block, self._pairs = code.memory, block, depth // 2
        states = 1 << code.memory
        self._style = "block" if states * self._pairs >= _BLOCK_RAM_BITS else None
        self.latency = 3 * block + _CLOCKS_TO_A_STATE
        rams = 2 * memory_luts(states, self._pairs, shape, style=self._style)
        choices = 2 * states * (2 if shape.fan_in == 4 else 1) // 3
        self._allow(rams + choices + 7 * index_bits(depth), 3)
        super().__init__({"i": In(decided_steps(code)), "o": Out(traced_bits(depth))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        written = Signal(1 + len(o.address))
        address = Signal(len(o.address))
        walking = Signal()
        first = Signal()
        with m.If(i.valid):
            m.d.sync += written.eq(written + 1)
        words = []
        for name, is_its_turn in (("even", ~written[0]), ("odd", written[0])):
            writer, reader = ram(m, name, len(i.decisions), self._pairs, style=self._style)
            word = Signal(len(i.decisions), reset_less=True, name=f"{name}_word")
            m.d.comb += [
                writer.en.eq(i.valid & is_its_turn),
                writer.addr.eq(written[1:]),
                writer.data.eq(i.decisions),
                reader.en.eq(walking),
                reader.addr.eq(address),
            ]
            m.d.sync += word.eq(reader.data)
            words.append(word)
        decides, floor = self._control(m, written, address, walking, first)
        even, odd = words
        state = self._walk(m, even, odd, delayed(m, first, _CLOCKS_TO_A_STATE - 1, "starts"))
        m.d.comb += [
            o.valid.eq(delayed(m, decides, _CLOCKS_TO_A_STATE, "decides")),
            o.address.eq(delayed(m, address, _CLOCKS_TO_A_STATE, "address_traced")),
            o.bits.eq(state[-2:]),
            o.decided.eq(delayed(m, floor, _CLOCKS_TO_A_STATE, "decided")),
        ]
        return m

    def _control(
        self, m: Module, written: Value, address: Signal, walking: Signal, first: Signal
    ) -> tuple[Value, Value]:
        """Starts and ends the walks. Gives whether this pair is decided, and the first that is not.

        Everything here counts pairs of steps.
        """
        i, half = self.i, self._block // 2
        until_block = Signal(range(2 * half), init=2 * half - 1)
        to_skip = Signal(range(half + 1))
        end, floor, top = (Signal(len(address), name=x) for x in ("end", "floor", "top"))
        end_waits = Signal()
        has_top = Signal()
        pair_done = named(m, i.valid & written[0], "pair_done")
        block_done = named(m, pair_done & ~i.closes & (until_block == 0), "block_done")
        with m.If(pair_done & i.closes):
            m.d.sync += [until_block.eq(2 * half - 1), end.eq(written[1:]), end_waits.eq(1)]
        with m.Else():
            m.d.sync += end_waits.eq(end_waits & walking)
            with m.If(pair_done):
                m.d.sync += until_block.eq(Mux(until_block == 0, half - 1, until_block - 1))

        decides = named(m, walking & (to_skip == 0), "deciding")
        arrives = named(m, decides & (address == floor), "arrives")
        with m.If(block_done):
            m.d.sync += [address.eq(written[1:]), to_skip.eq(half)]
        with m.Else():
            m.d.sync += address.eq(Mux(walking, address - 1, end))
            with m.If(to_skip != 0):
                m.d.sync += to_skip.eq(to_skip - 1)
        starts = named(m, block_done | (end_waits & ~walking), "starting")
        m.d.sync += [
            first.eq(starts),
            walking.eq(starts | (walking & ~arrives)),
            has_top.eq(decides & ~arrives),
        ]
        # A walk decides at least two pairs, so its top is known before it arrives.
        with m.If(~has_top):
            m.d.sync += top.eq(address)
        with m.If(arrives):
            m.d.sync += floor.eq(top + 1)
        return decides, floor

    def _walk(self, m: Module, even: Value, odd: Value, starts: Value) -> Value:
        """The state after each pair of steps, whose top two bits are the pair's message bits.

        Two steps back, a state's low bits have become its high ones. Those are thus known a clock
        early, and narrow the choice of decisions to a few.
        """
        state = Signal(self._memory, reset_less=True)
        early = (
            named(m, Mux(starts, 0, state[:-2]), "early_bits") if self._memory > 2 else state[:0]
        )
        odd_few = Signal(4, reset_less=True)
        even_few = Signal(min(8, len(even)), reset_less=True)
        m.d.sync += odd_few.eq(_picked(m, odd, early, "odd"))
        m.d.sync += even_few.eq(_picked(m, even, early[:-1], "even"))
        from_odd = _picked(m, odd_few, state[:2], "from_odd")
        either = _picked(m, even_few, state[: min(2, self._memory - 1)], "either")
        from_even = Mux(from_odd, either[1], either[0])
        m.d.sync += state.eq(Mux(starts, 0, Cat(from_even, from_odd, state[:-2])))
        return state


def _picked(m: Module, value: Value, index: Value, name: str) -> Value:
    """One of the equal parts of a value, by a tree of multiplexers."""
    for bit in reversed(index):
        half = len(value) // 2
        value = named(m, Mux(bit, value[half:], value[:half]), f"{name}_{half}")
    return value
