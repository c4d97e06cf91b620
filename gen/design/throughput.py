"""How many bits a core moves in a clock."""

from fractions import Fraction
from itertools import pairwise
from math import lcm
from typing import NamedTuple

from ..codes.chain import Chain
from ..codes.convolutional import ConvolutionalCode
from ..codes.crc import Crc
from ..codes.linear import LinearCode
from .instance import Instance
from .pace import Pace
from .soft_decoding import ViterbiDecoding


class Throughput(NamedTuple):
    """Bits a clock, while the input keeps coming and the output is taken. A soft value is a bit.

    `coded` is on the codeword side, and `message` is None where the two sides are alike.
    `condition` says what else the figures need. One that is not `assured` is only a limit.
    """

    coded: Fraction
    message: Fraction | None = None
    condition: str = ""
    assured: bool = True

    def __str__(self) -> str:
        text = f"{figure(self.coded)} {'bit' if self.coded == 1 else 'bits'} a clock"
        if self.message is not None:
            text += f" on the codeword side, and {figure(self.message)} of message"
        if self.condition:
            text += f", {self.condition}"
        return text if self.assured else f"at most {text}"


def figure(rate: Fraction | float) -> str:
    """A rate to four digits, with no exponent."""
    return f"{float(f'{float(rate):.4g}'):,.8f}".rstrip("0").removesuffix(".")


def throughput_of(
    instance: Instance, period: int | None = None, pace: Pace | None = None
) -> Throughput:
    """The throughput that an instance's ports allow, less what its `period` or `pace` takes."""
    code, width = instance.code, instance.options.get("width")
    if isinstance(code, LinearCode) and instance.kind.name != "step":
        return _of_words(instance, period, pace)
    assert width
    if isinstance(code, ConvolutionalCode):
        return _of_convolution(instance, code, width)
    if isinstance(code, Chain):
        line_bits = Fraction(sum(code.line_lengths), len(code.line_lengths))
        clocks = line_bits / width if code.is_marked else Fraction(-(-line_bits // width))
        clocks = Fraction(period or clocks)
        return Throughput(line_bits / clocks, 8 * code.frame / clocks)
    if isinstance(code, Crc):
        return Throughput(Fraction(width), condition="while beats are full")
    return Throughput(Fraction(width * (code.field.bits if isinstance(code, LinearCode) else 1)))


def _of_words(instance: Instance, period: int | None, pace: Pace | None) -> Throughput:
    code, options, condition = instance.code, instance.options, ""
    clocks = period or -(-code.wire_length // options.get("width", code.wire_length))
    if pace:
        clocks = pace.clocks(options["iterations"])
        condition = "if every word takes all its iterations"
    elif options.get("variable_length"):
        condition = "for words of full length"
    a_symbol = Fraction(code.field.bits, clocks)
    return Throughput(code.wire_length * a_symbol, code.message_length * a_symbol, condition)


def _of_convolution(instance: Instance, code: ConvolutionalCode, width: int) -> Throughput:
    options = instance.options
    if instance.kind.name == "stream_encoder":
        steps = min(width * code.rate, Fraction(width))
        return Throughput(steps / code.rate, steps, "in a long frame", not code.has_silent_steps)
    # A step takes a clock, or one for each new beat that it needs.
    cycle = lcm(code.sent_in(len(code.pattern)), width) * code.rate
    beats = [-(-code.sent_in(step) // width) for step in range(int(cycle) + 1)]
    steps = cycle / sum(max(1, later - earlier) for earlier, later in pairwise(beats))
    if not (most := options.get("max_bits")):
        return Throughput(steps / code.rate, steps, "in a long frame")
    block = ViterbiDecoding.of(code, options["llr_bits"], options["traceback"], False).block
    circle = most + code.memory + (2 if most >= block else 3) * block
    steps = min(steps, Fraction(most, circle))
    return Throughput(steps / code.rate, steps, "for the longest frames", assured=False)
