"""A mask that is a pseudo-random sequence, from its shift register in place of a table."""

import numpy as np
from amaranth import Cat, Module, Signal, Value

from xorweave.algebra.bits import pack_rows, unpack_rows
from xorweave.codes.analysis.identify import Sample, least_register
from xorweave.codes.register_forms import DELAYS, Register

from ..logic.dataflow import Dataflow, rom_cost
from ..logic.linear import xor_network
from ..logic.pipeline import Pipeline
from .lanes import lanes_of
from .word_format import WordFormat

_FLIP_FLOPS_TO_A_LUT = 2  # in weighing the register against the table


class MaskRegister:
    """Holds the mask's next bits, so that a beat's part of it comes straight from flip-flops."""

    def __init__(self, words: WordFormat, sequence: Register) -> None:
        self._format = words
        degree, sent = sequence.g.bit_length() - 1, words.beat_bits
        self._size = size = max(degree, sent)
        self._first = sequence.output(size)
        # The latest `degree` bits fix those that follow.
        alone = (Register.beginning(DELAYS, sequence.g, 1 << place) for place in range(degree))
        rows = [each.output(degree + sent) >> (degree + sent - size) for each in alone]
        flow = Dataflow(words.shape)
        latest = flow.input("mask", size)[-degree:]
        following = xor_network(flow, unpack_rows(rows, size), latest, "next_mask")
        self.step = Pipeline(flow, {"next": following})
        self.cost = self.step.luts + size // _FLIP_FLOPS_TO_A_LUT

    def build(self, m: Module, taken: Value, ends: Value) -> Value:
        """Add the register, and return the mask of the beat that is to be `taken` next."""
        mask = Signal(self._size, init=self._first)
        following = self.step.build(m, mask=mask)["next"]
        with m.If(ends):
            m.d.sync += mask.eq(self._first)
        with m.Elif(taken):
            m.d.sync += mask.eq(following)
        symbols = lanes_of(mask[: self._format.beat_bits], self._format.field.bits)
        return Cat(symbol[::-1] for symbol in symbols)


def mask_register_for(words: WordFormat) -> MaskRegister | None:
    """A register that sends the mask, each symbol's top bit first, if a table would be larger.

    With `levels` the table is kept, as it is pipelined and the register's loop cannot be.
    """
    mask, shape = words.code.wire.mask, words.shape
    if not mask or words.several or shape.levels:
        return None
    address_bits = 0  # that the table depends on, which are few if the mask soon repeats
    while mask[(period := words.width << address_bits) :] != mask[:-period]:
        address_bits += 1
    if address_bits < shape.fan_in:  # it then shares the LUT of its XOR
        return None
    bits = words.field.digits(np.array(mask))[:, ::-1].reshape(1, -1)
    sequence = least_register(Sample(pack_rows(bits)[0], bits.size))
    if sequence is None:
        return None
    _, table_luts = rom_cost(address_bits, words.beat_bits, shape.fan_in)
    register = MaskRegister(words, sequence)
    return register if register.cost < table_luts else None
