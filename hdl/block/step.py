"""Many steps of an LFSR at once."""

from collections.abc import Mapping
from typing import Any, Unpack

from amaranth import Signal

from xorweave.algebra.bits import reflect
from xorweave.algebra.lfsr import step_matrix
from xorweave.codes.any_code import Code
from xorweave.codes.crc import Crc
from xorweave.design.kinds import kind_of

from ..core import describe
from ..core.component import CoreOptions
from ..core.crc_layout import CrcBeatLayout
from ..logic.dataflow import flatten
from ..logic.linear import linear_map, xor_network
from .base import BlockCore

_POLYNOMIAL_USE = (
    "Use: next_state = (state * x^W + data * x^r) mod g, where r is the degree of g. "
    "Start from zero; after the message, the state is minus the parity. "
    "Nothing that the code does on the wire is applied."
)


class Step(BlockCore):
    """One beat of a division by g(x), with no register of its own.

    The inputs are `state` and `data`, which has W = `width` symbols. The output `next_state` is
    (state·x^W + data·x^r) mod g, where r is the degree of g. For a CRC, `state` is the register as
    software keeps it: reflected if `refin`.

    With `stages` it is a pipeline, and gains the ports `en`, `in_valid` and `out_valid`. It also
    takes the keywords of every core: `lut`, `effort`, `max_depth`, `levels` and `msb_first`.
    """

    kind = "step"
    state: Signal
    data: Signal
    next_state: Signal

    def __init__(
        self,
        code: Code,
        *,
        width: int | None = None,
        stages: int = 0,
        **options: Unpack[CoreOptions],
    ) -> None:
        super().__init__(code, width=width, stages=stages, **options)

    def _design(self, options: Mapping[str, Any]) -> None:
        code, flow = self.code, self._begin()
        self.width: int = options["width"]
        if isinstance(code, Crc):
            beat = self._beat(code)
            way = 1 if code.refin else -1
            state = self._input_bus("state", code.width, "the register before this beat")[::way]
            data = flatten(beat.in_sending_order(self._input_bus("data", self.width, "one beat")))
            matrix = step_matrix(code.polynomial, self.width, code.width)
            following = xor_network(flow, matrix, state + data, "next", main=True)
            self._output_bus("next_state", following[::way], "the register after it")
        else:
            g = kind_of(code).divisor(code)
            assert g is not None
            field = g.field
            word = self._input("state", field, g.degree, "the remainder so far")
            word += self._input("data", field, self.width, "one beat")
            matrix = step_matrix(g, self.width, g.degree)
            result = linear_map(flow, field, matrix, word, "next", main=True)
            self._output("next_state", result, "the remainder after it")
        self._finish()

    def datasheet(self) -> list[str]:
        code = self.code
        if isinstance(code, Crc):
            unit, paragraphs = "bit", [self._beat(code).describe(), _crc_use(code)]
        else:
            unit, paragraphs = "symbol", [_POLYNOMIAL_USE]
        if self.clocked:
            remedy = "raise --levels" if self.max_levels else "leave out --stages"
            paragraphs.append(
                f"Warning: next_state comes {describe.count(self.latency, 'clock')} after state, "
                "so it cannot be fed back each clock through a register. "
                f"Take independent messages in turn, or {remedy}."
            )
        return self._sheet(f"LFSR step of {describe.count(self.width, unit)}", *paragraphs)

    def _beat(self, crc: Crc) -> CrcBeatLayout:
        return CrcBeatLayout(crc, self.width, bool(self.msb_first))


def _crc_use(crc: Crc) -> str:
    start = reflect(crc.init, crc.width) if crc.refin else crc.init
    mirrored = ", mirrored," if crc.refin != crc.refout else ""
    return (
        f"Use: start a frame with state = 0x{crc.hex(start)}. "
        f"After its last beat, the CRC is next_state{mirrored} XOR 0x{crc.hex(crc.xorout)}. "
        "Every beat must be full."
    )
