"""The pipeline that all CRC stream cores share."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple, Unpack

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from xorweave.algebra.bits import reflect
from xorweave.algebra.field import Symbols
from xorweave.algebra.lfsr import powers_of_x, step_matrix
from xorweave.codes.crc import Crc
from xorweave.design.cores import UnsuitedError

from ..core import describe
from ..core.crc_layout import CrcBeatLayout, output_mask
from ..logic.dataflow import ONE, Bus, Dataflow, flatten, invert
from ..logic.gates import all_of, only_if
from ..logic.linear import xor_network
from ..logic.pipeline import Pipeline, delayed
from ..logic.recurrence import Recurrence
from ..parts.lanes import empty_count
from ..parts.part import DiagramBox, registered, section
from ..parts.stream_core import Fields, StreamCore, StreamOptions
from .conditional import mapped_if

_CONTROL_LUTS = 6
_MOST_FOLDED_BITS = 128  # a wider beat's own share of the sum is worked out ahead of the loop
_SLICE_ENTRIES = 2048  # of the matrix for one slice of such a beat
_LEAST_SLICE_BITS = 64


class _Front(NamedTuple):
    """The graph in front of the loop.

    The loop takes `summed`, and the `carried` buses pass beside it. If `filled`, a stage of its own
    has already zeroed the empty lanes.
    """

    flow: Dataflow
    summed: Bus
    carried: dict[str, Bus]
    filled: bool


class _Split(NamedTuple):
    """One way to share the stages between the logic `before` the loop and `after` it."""

    filled: bool
    before: Pipeline
    after: Pipeline

    def cost(self) -> tuple[int, bool, int]:
        """A key by which the best split is the least.

        First the longest stretch. Among equals, a stage for the filling saves a LUT a bit.

        With one, spare stages go behind the loop, where they take the fewest flip-flops. Without,
        they shorten the front, whose wires span the whole beat and so are slow.
        """
        longest = max(self.before.period, self.after.period)
        front = self.before.stages if self.filled else max(self.before.stage_depths())
        return longest, not self.filled, front


class CrcCore(StreamCore):
    """The base of the CRC stream cores: logic in front of a feedback loop, and logic behind it.

    A short last beat is filled with zeros and goes through the same network as any other. That
    multiplies the CRC by a power of x, which the logic behind the loop undoes or allows for.
    Registers hold the CRC with `xorout` already applied, so the output needs no inverters.
    """

    code: Crc
    _back_purpose: str

    def __init__(
        self,
        code: Crc,
        *,
        width: int | None = None,
        stages: int = 0,
        whole_beats: bool = False,
        **options: Unpack[StreamOptions],
    ) -> None:
        super().__init__(code, width=width, stages=stages, whole_beats=whole_beats, **options)

    def _design(self, options: Mapping[str, Any]) -> None:
        code = self.code
        self.width: int = options["width"]
        self.stages: int = options["stages"]
        self.beat = CrcBeatLayout(code, self.width, bool(self.msb_first), options["whole_beats"])
        self.xorout = output_mask(code)
        self._plan_front_and_loop()
        back = Dataflow(self.shape, pipelined=self.stages > 0)
        widths = {"sum": code.width, **self._carried}
        self._behind = {name: back.input(name, size) for name, size in widths.items()}
        results, outputs = self._plan_back(back)
        self._share_stages(back, results)
        inputs = {"data": (self.width, "the frame")}
        if self.beat.has_keep:
            meaning = "on the last beat: the lanes in use, from the first on"
            inputs["keep"] = self.beat.lanes, meaning
        self._declare(inputs, outputs, framed=False)

    def _plan_back(self, flow: Dataflow) -> tuple[Mapping[str, Bus], Fields]:
        """Plan the logic behind the loop, from the inputs in `_behind`.

        It returns the buses that `_build` needs, and the fields of the output.
        """
        raise NotImplementedError

    def _plan_front_and_loop(self) -> None:
        code = self.code
        matrix = step_matrix(code.polynomial, self.width, code.width)
        wide = self.width > max(_MOST_FOLDED_BITS, 2 * code.width)
        if wide and (self.stages or self.max_levels):
            if not self.beat.has_keep:
                choices = [False]
            elif self.max_levels:
                choices = [True]
            else:
                choices = [True, False]
            self._fronts = [self._plan_front(matrix[code.width :], filled) for filled in choices]
            matrix = np.vstack([matrix[: code.width], np.eye(code.width, dtype=np.uint8)])
        else:
            self._fronts = [self._plan_front(None, filled=False)]
        self._carried = {name: len(bus) for name, bus in self._fronts[0].carried.items()}

        flow, loop = Dataflow(self.shape), Recurrence(self.shape, matrix)
        flip = self.xorout if loop.is_whole else 0
        state = invert(flow.input("state", code.width), flip)
        summed = flow.input("summed", len(matrix) - code.width)
        following = loop.step(flow, state, summed, "next", flip=flip)
        total = invert(loop.state(flow, following, "total"), self.xorout ^ flip)
        self._start = loop.held_constant(reflect(code.init, code.width)) ^ flip
        self._loop = self._plan(flow, {"next": following, "sum": total})

    def _plan_front(self, matrix: Symbols | None, filled: bool) -> _Front:
        """Plan the logic in front of the loop.

        With a `matrix`, the loop gets the beat's share of the sum in place of the beat.
        """
        beat, flow = self.beat, Dataflow(self.shape, pipelined=self.stages > 0)
        lanes, last = beat.in_sending_order(flow.input("data", self.width)), flow.input("last", 1)
        live, empty = [ONE], []
        if beat.has_keep:
            keep = beat.first_to_last(flow.input("keep", beat.lanes))
            live = flow.logic("live", beat.lanes, _live_lanes, keep, last, levels=0)
            if empty := empty_count(flow, keep):
                empty = only_if(flow, all_of(flow, [*last, keep[0]], "counts"), empty, "empty")
        kept = [
            lane if filled and index else only_if(flow, flag, lane, f"lane{index}")
            for index, (flag, lane) in enumerate(zip(live, lanes, strict=True))
        ]
        # An empty first lane means an empty beat, which the loop skips.
        summed = lanes[0] + flatten(kept[1:])
        if matrix is not None:
            summed = _beat_sum(flow, matrix, summed)
        carried = {"last": last, "live": live, "empty": empty, "data": flatten(kept)}
        return _Front(flow, summed, carried, filled)

    def _true_crc(self, flow: Dataflow, *, in_place: bool = False) -> Bus:
        """The CRC, highest degree first: one division by a power of x for each bit of the count.

        A division moves bits along. With `in_place`, the last one moves them whether it divides or
        not, which takes fewer LUTs: an even count then leaves the CRC rotated a byte later.
        """
        value, code = self._behind["sum"], self.code
        for place, flag in reversed(list(enumerate(self._behind["empty"]))):
            matrix = powers_of_x(code.polynomial, -(8 << place), code.width)
            bare = invert(value, self.xorout)
            if in_place and not place:
                value = value[-8:] + value[:-8]
            value = mapped_if(flow, flag, matrix, bare, value, f"unpadded{1 << place}", self.xorout)
        return value

    def _share_stages(self, back: Dataflow, results: Mapping[str, Bus]) -> None:
        """Share the stages between the front and the back so that the longest stretch is least."""
        results = {**results, "last": self._behind["last"]}
        used = {node.name for node in Pipeline(back, results).nodes if node.action is None}
        splits = []
        for front in self._fronts:
            ahead = {"summed": front.summed, "nonempty": front.carried["live"][:1]}
            ahead |= {name: bus for name, bus in front.carried.items() if name in used}
            stages = max(0, self.stages - int(front.filled))
            for early in range(stages + 1):
                before = Pipeline(front.flow, ahead, early, tail=self._loop.depth)
                after = Pipeline(back, results, stages - early, tail=1)
                splits.append(_Split(front.filled, before, after))
        self._filled, self._before, self._after = min(splits, key=_Split.cost)
        self._count(self._before, self.shape)
        self._count(self._after, self.shape)
        resets = self.beat.lanes if self._filled else 0
        self._allow(_CONTROL_LUTS + resets, self._loop.depth + self._before.stage_depths()[-1])

    def _engine(self, m: Module, i: stream.Interface, advance: Value) -> dict[str, Value]:
        """The results behind the loop, with `valid`. Nothing moves unless `advance`."""
        m.d.comb += i.ready.eq(advance)

        fills = "Fills a short last beat with zeros."
        front = section(m, "front", "Takes each beat in." if self.beat.whole else fills, advance)
        keep = i.payload.keep if self.beat.has_keep else Const(1)
        taken = {"data": i.payload.data, "last": i.payload.last, "keep": keep}
        if self._filled:
            taken["data"] = self._zero_filled(front, **taken)
            taken = {
                name: registered(front, each, f"filled_{name}") for name, each in taken.items()
            }
        beat = self._before.build(front, **taken)
        valid = delayed(front, i.valid, self._front_latency, "valid")

        loop = section(m, "loop", "Divides the frame by g(x), a beat on each clock.")
        carried = [name for name in self._carried if name in beat]
        with loop.If(advance):
            summed = {name: registered(loop, beat[name], name) for name in carried}
            summed_valid = delayed(loop, valid, 1, "valid")
        summed["sum"] = self._divide(loop, valid & advance, beat)

        back = section(m, "back", self._back_purpose, advance)
        results = self._after.build(back, **summed)
        return results | {"valid": delayed(back, summed_valid, self._after.stages, "valid")}

    def _zero_filled(self, m: Module, data: Value, last: Value, keep: Value) -> Value:
        """The beat with zeros in each empty lane but the first.

        Straight before a register, this becomes the flip-flops' reset.
        """
        live = Signal(len(keep), name="lane_live")
        m.d.comb += live.eq(_live_lanes(keep, last))
        first = len(live) - 1 if self.msb_first else 0
        lanes = [data.word_select(index, self.beat.unit) for index in range(len(live))]
        return Cat(lane if at == first else Mux(live[at], lane, 0) for at, lane in enumerate(lanes))

    def _divide(self, m: Module, valid: Value, beat: Mapping[str, Value]) -> Value:
        """Add the loop, and return the register that holds the sum so far."""
        state = Signal(self.code.width, init=self._start)
        result = Signal(self.code.width, reset_less=True)
        fresh = Signal(init=1)
        logic = self._loop.build(m, state=state, summed=beat["summed"])
        # Constants come first, under no enable, so that synthesis makes resets of them and no LUTs.
        with m.If(valid & beat["last"]):
            m.d.sync += [state.eq(self._start), fresh.eq(1)]
        with m.Elif(valid):
            m.d.sync += [state.eq(logic["next"]), fresh.eq(0)]
        # After an empty last beat, `result` still holds the sum of the beats before it.
        with m.If(valid & fresh & ~beat["nonempty"]):
            m.d.sync += result.eq(reflect(self.code.init, self.code.width) ^ self.xorout)
        with m.Elif(valid & beat["nonempty"]):
            m.d.sync += result.eq(logic["sum"])
        return result

    def _blocks(self) -> list[DiagramBox]:
        front = DiagramBox("front", self._front_latency)
        back = DiagramBox("back", self._after.stages)
        return [
            front,
            DiagramBox("loop", 1),
            back,
            DiagramBox("output", int(self._has_output_register)),
        ]

    @property
    def _front_latency(self) -> int:
        return int(self._filled) + self._before.stages

    @property
    def _has_output_register(self) -> bool:
        return True

    def _trailer_units(self) -> int:
        """The lanes that the CRC takes in a frame. It raises if the CRC has no place there."""
        code, unit = self.code, self.beat.unit
        if code.refin != code.refout:
            raise UnsuitedError(
                "refin differs from refout, so this CRC has no agreed place in a frame. "
                "The crc and register cores give its value"
            )
        if code.width % unit and self.beat.has_bytes and code.width % 8 == 0:
            raise UnsuitedError(
                f"a CRC of {code.width} bits is no whole number of {unit}-bit beats, so the output "
                f"needs tkeep. Leave out --whole-beats, or give a --width that divides {code.width}"
            )
        if code.width % unit:
            widths = ", ".join(map(str, _widths_for_trailer(code.width)))
            raise UnsuitedError(
                f"a CRC of {code.width} bits has no agreed place in a frame of {unit}-bit lanes. "
                f"These values of --width work: {widths}. "
                "At any width, the crc and register cores give its value"
            )
        return code.width // unit

    def _frame_fields(self, meaning: str) -> dict[str, tuple[int, str]]:
        keep = {"keep": (self.beat.lanes, "the lanes in use")} if self.beat.has_keep else {}
        return {"data": (self.width, meaning), **keep}

    def _sheet(self, what: str, *behaviour: str) -> list[str]:
        order = self.beat.describe()
        if self.beat.has_keep:
            order += " s_axis_tkeep is read only with s_axis_tlast."
            order += " It must have no holes, and may be all low."
        elif self.beat.whole:
            order += " Every beat must be full."
        return [
            f"{what} for {self.code.title}, {describe.count(self.width, 'bit')} a clock",
            *describe.code_facts(self.code),
            order,
            *behaviour,
            "A new frame may start on the very next clock.",
            *self._port_notes(),
        ]


def _widths_for_trailer(bits: int) -> list[object]:
    divisors: list[object] = [each for each in range(1, bits + 1) if each % 8 and not bits % each]
    if bits % 8 == 0:
        return [*divisors, "any multiple of 8"]
    return divisors


def _live_lanes(keep: Value, last: Value) -> Value:
    return keep | ~last.replicate(len(keep))


def _beat_sum(flow: Dataflow, matrix: Symbols, data: Bus) -> Bus:
    """`data` times `matrix`. Four-input LUTs share terms only within a slice of the beat.

    Shared across a wide beat they are a fifth fewer, but their wires congest an FPGA.
    --max-depth asks for area first, and limits the depth of one network.
    """
    bits = matrix.shape[1]
    slices = -(-len(data) // max(_LEAST_SLICE_BITS, _SLICE_ENTRIES // bits))
    if slices == 1 or flow.shape.lut != 4 or flow.shape.max_depth:
        return xor_network(flow, matrix, data, "beat_sum", main=True)
    ends = pairwise(index * len(data) // slices for index in range(slices + 1))
    parts = flatten(
        xor_network(flow, matrix[start:end], data[start:end], f"slice{index}_sum")
        for index, (start, end) in enumerate(ends)
    )
    return xor_network(flow, np.tile(np.eye(bits, dtype=np.uint8), (slices, 1)), parts, "beat_sum")
