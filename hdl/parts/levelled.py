"""A stream core that is pipelined to a depth of LUTs or gates."""

from collections.abc import Callable
from typing import Any

from amaranth import Elaboratable, Module, Signal, Value
from amaranth.lib import stream

from ..core.component import Core
from ..internals.objects import mark_used
from ..levels.depth import MappedCircuit, Pipelining, TooDeepError
from .part import DiagramBox
from .skid_buffer import SkidBuffer

_LOADS_ON_ONE_ENABLE = 200  # flip-flops
_BUFFER_LUTS, _BUFFER_GATES = 1, 4  # the depth of the output buffer's logic
_TABLE_BITS_BESIDE_LUT_RAM = 8192  # block RAM would undo its speed, but more is too large in LUTs

Body = Callable[[stream.Interface], Module]


class Levelled(Elaboratable):
    """The core `as_is`, if that is given and shallow enough. Otherwise its `body`, pipelined.

    The body drives the stream that it is given, and is never refused a beat. An output buffer
    stops the whole pipeline instead, through as many flip-flops as keep each one's load small.
    """

    def __init__(self, core: Core, body: Body, as_is: Callable[[], Module] | None) -> None:
        mark_used(self)
        self.blocks: list[DiagramBox] = []
        self._buffer: MappedCircuit | None = None
        failures = []
        try:
            if as_is:
                self.mapped = core.hold_to_levels(as_is())
                return
        except TooDeepError as error:
            failures.append(error)
        try:
            self._pipeline(core, body)
        except TooDeepError as error:
            raise min([error, *failures], key=lambda each: each.least) from None

    def _pipeline(self, core: Core, body: Body) -> None:
        o = core.o
        inner = o.signature.create(path=("result",))
        m = Module()
        m.submodules += body(inner)
        m.d.comb += inner.ready.eq(1)
        inputs, outputs = core.port_values("input"), core.port_values("output")
        del inputs["m_axis_tready"]
        prompt = {name: x for name, x in outputs.items() if not name.startswith("m_axis")}
        results = {"valid": inner.valid, "beat": Value.cast(inner.payload)}
        pulses = prompt.keys() & {"framing_error"}
        tables = _TABLE_BITS_BESIDE_LUT_RAM if core.shape.lut_ram else 0
        tail = _BUFFER_LUTS if core.shape.lut else _BUFFER_GATES
        pipelining = Pipelining(
            stalls=True,
            prompt=prompt.keys(),
            pulses=pulses,
            rests={"valid": 0},
            tail=tail,
            table_bits=tables,
        )
        self.mapped = core.hold_to_levels(m, inputs, prompt | results, pipelining)

        buffer = SkidBuffer(o.signature, copies=-(-self.mapped.flip_flops // _LOADS_ON_ONE_ENABLE))
        m = Module()
        m.submodules.out = buffer
        self._stalled = Signal(len(buffer.stalled), name="stalled")
        m.d.comb += [
            buffer.i.valid.eq(inner.valid),
            buffer.i.payload.eq(inner.payload),
            buffer.o.ready.eq(o.ready),
        ]
        sent = {"o_valid": buffer.o.valid, "o_beat": Value.cast(buffer.o.payload)}
        sent["stalled"] = buffer.stalled
        self._sent = {"o_valid": o.valid, "o_beat": Value.cast(o.payload), "stalled": self._stalled}
        given = results | {"ready": o.ready}
        self._buffer = MappedCircuit(m, given, sent, core.shape.lut, tail)
        core.luts += self._buffer.luts
        stages = [DiagramBox("pipeline", self.mapped.stages)] if self.mapped.stages else []
        self.blocks = stages + buffer.blocks()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self._buffer is None:
            m.submodules += self.mapped.circuit()
        else:
            m.submodules += self.mapped.circuit(list(self._stalled))
            m.submodules += self._buffer.circuit(**self._sent)
        return m
