"""A plain CRC register with an enable."""

from collections.abc import Mapping
from typing import Any, Unpack

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from xorweave.algebra.bits import reflect
from xorweave.algebra.lfsr import step_matrix
from xorweave.codes.crc import Crc

from ..core import describe
from ..core.component import Core, CoreOptions, Port
from ..core.crc_layout import CrcBeatLayout, good_remainder, output_mask
from ..levels.depth import MappedCircuit, Pipelining, TooDeepError
from ..logic.dataflow import Bus, Dataflow, constant, flatten, invert
from ..logic.gates import equal, select
from ..logic.linear import xor_network
from ..logic.recurrence import Recurrence

_MEANINGS = {
    "clear": "start a frame; with en, this data is its first",
    "en": "take data",
    "data": "one beat",
    "crc": "the CRC of the data taken so far",
    "match": "the data taken so far ends in its own CRC",
}


class CrcRegister(Core):
    """A CRC register with an enable, and no handshake.

    It takes `data`, of `width` bits, on each clock with `en` high. `clear` starts a new frame.
    `crc` is the finished CRC of all the data taken up to the last clock edge, and `match` is high
    if that data ends in its own CRC.

    It also takes the keywords of every core: `lut`, `effort`, `max_depth`, `levels` and
    `msb_first`. With `levels` the outputs may come later, by `latency` - 1 clocks.
    """

    kind = "register"
    latency = 1
    clocked = True
    _mapped: MappedCircuit | None = None
    code: Crc
    clear: Signal
    en: Signal
    data: Signal
    crc: Signal
    match: Signal

    def __init__(
        self, code: Crc, *, width: int | None = None, **options: Unpack[CoreOptions]
    ) -> None:
        super().__init__(code, width=width, **options)

    def _design(self, options: Mapping[str, Any]) -> None:
        code = self.code
        self.width: int = options["width"]
        self._beat = CrcBeatLayout(code, self.width, bool(self.msb_first))
        flow = Dataflow(self.shape)
        # The register holds the CRC with xorout applied, so the output needs no inverters.
        state = flow.input("state", code.width)
        self._start = self._empty = reflect(code.init, code.width) ^ output_mask(code)
        loop = Recurrence(self.shape, step_matrix(code.polynomial, self.width, code.width), taken=1)
        if loop.is_whole:
            following = self._following(flow, state)
        else:
            following, state = self._apart(flow, loop, state)
        match = equal(flow, state, constant(good_remainder(code), code.width), "match")
        self._logic = self._plan(flow, {"next": following, "crc": state, "match": [match]})
        self._allow(2)
        inputs = {"clear": In(1), "en": In(1), "data": In(self.width)}
        self._add_ports({**inputs, "crc": Out(code.width), "match": Out(1)})
        if self.max_levels:
            self._mapped = self._map_to_levels()
            self.latency += self._mapped.stages

    def _map_to_levels(self) -> MappedCircuit:
        try:
            return self.hold_to_levels(self._circuit())
        except TooDeepError:
            code = self.code
            crc = self._empty if code.refout else reflect(self._empty, code.width)
            rests = {"crc": crc, "match": int(self._empty == good_remainder(code))}
            return self.hold_to_levels(self._circuit(), pipelining=Pipelining(rests=rests))

    def _apart(self, flow: Dataflow, loop: Recurrence, held: Bus) -> tuple[Bus, Bus]:
        """The register's next value, and the CRC. Only the clear and the state are in the loop."""
        code = self.code
        data = flatten(self._beat.in_sending_order(flow.input("data", self.width)))
        self._start = loop.held_constant(reflect(code.init, code.width))
        (clear,) = flow.input("clear", 1)
        kept = select(flow, clear, constant(self._start, len(held)), held, "kept")
        following = loop.step(flow, kept, data, "next")
        return following, invert(loop.state(flow, held, "sum"), output_mask(code))

    def _following(self, flow: Dataflow, state: Bus) -> Bus:
        """The register's next value, where the whole step fits in the loop."""
        code, mask = self.code, output_mask(self.code)
        data = flatten(self._beat.in_sending_order(flow.input("data", self.width)))
        clear = flow.input("clear", 1)
        state = invert(state, mask)
        init = constant(reflect(code.init, code.width), code.width)
        # The top bits of the state meet the data one for one, so one LUT both clears and adds them.
        met = min(code.width, self.width)
        summed = flow.logic("folded", met, _cleared_sum, clear, init[:met], state[:met], data[:met])
        matrix = step_matrix(code.polynomial, self.width, code.width)
        if met < code.width:
            summed += select(flow, clear[0], init[met:], state[met:], "kept")
            matrix = matrix[: code.width]
        else:
            summed += data[met:]
            matrix = matrix[code.width :]
        return xor_network(flow, matrix, summed, "next", flip=mask, main=True, open_ends=True)

    def ports(self) -> list[Port]:
        return self._plain_ports(_MEANINGS)

    def elaborate(self, platform: Any) -> Any:
        return self._mapped.circuit() if self._mapped else self._circuit()

    def _circuit(self) -> Module:
        m, code, start = Module(), self.code, self._start
        state = Signal(code.width, init=start)
        logic = self._logic.build(m, state=state, data=self.data, clear=self.clear)
        with m.If(self.clear & ~self.en):
            m.d.sync += state.eq(start)
        with m.Elif(self.en):
            m.d.sync += state.eq(logic["next"])
        m.d.comb += self.crc.eq(logic["crc"] if code.refout else logic["crc"][::-1])
        m.d.comb += self.match.eq(logic["match"])
        return m

    def datasheet(self) -> list[str]:
        return [
            f"CRC register for {self.code.title}, {describe.count(self.width, 'bit')} a clock",
            *describe.code_facts(self.code),
            f"{self._beat.describe()} Every beat must be full.",
            "Use: a beat is taken on each clock with en high. clear starts a new frame: "
            "with en high that beat is its first, and otherwise it is empty, as after a reset.",
            f"Latency: {describe.count(self.latency, 'clock')}. "
            "crc is the finished CRC of the frame so far, as the catalogue "
            "writes it. match is high if the frame so far ends in its CRC, highest degree first.",
            *self._depth_note(),
        ]


def _cleared_sum(clear: Value, init: Value, state: Value, data: Value) -> Value:
    return Mux(clear, init, state) ^ data
