"""A chain's two cores."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, ClassVar, Unpack

from amaranth import Const, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out, connect

from xorweave.codes.any_code import Codes
from xorweave.codes.chain import Chain
from xorweave.common.errors import InputError
from xorweave.design.chain.plan import line_values, plan_of, value_bits
from xorweave.design.cores import UnsuitedError
from xorweave.design.pace import Pace, Timing
from xorweave.design.throughput import Throughput

from ..core.component import Port, in_port_order, require_port
from ..logic.dataflow import require_room
from ..parts.lanes import joined, lanes_of, last_beat_lanes
from ..parts.part import DiagramBox, named
from ..parts.queue import Queue
from ..parts.stream_core import StreamCore, StreamOptions
from . import sheets
from .block import FLAGS, Block, Format, inverted, signs
from .coded import CoreBlock
from .ends import Converter, Intake, Outlet, is_uneven
from .framer import Framer
from .stages import Site, blocks_for


class ChainCore(StreamCore):
    """A row of blocks: the stages' own, with a converter wherever two of them differ.

    `row` lists them from input to output, and `plan` has each stage's width and instance.
    """

    code: Chain
    _receives: ClassVar[bool]
    _own_ready_is_registered = True

    def _begin(self, options: Mapping[str, Any]) -> None:
        if self.max_levels:
            raise UnsuitedError(
                "--levels would merge the stages' modules. Give it to a stage in the chain file"
            )
        self.width: int = options["width"]
        if self._receives:
            try:
                self.code.require_receivable()
            except InputError as error:
                raise UnsuitedError(str(error)) from None
        self.plan = plan_of(self.instance)
        self._frames = Format.of(self.plan.port_bits, (8 * chain.frame for chain in self.codes))

    def _lay_out(self, first: Format, intake: Block | None, last: Format) -> None:
        """Makes `row`, from an input of the `first` format to an output of the `last`."""
        chain, shape = self.code, self.shape
        blocks = [] if intake is None else [intake.called("intake", "intake")]
        for step in reversed(self.plan.steps) if self._receives else self.plan.steps:
            bits = blocks[-1].gives.bits if blocks else first.bits
            told = any(block.tells for block in blocks)
            with chain.blaming(step.place):
                blocks += blocks_for(Site(chain, step, shape, self._receives, bits, told))
        lengths = chain.line_lengths if last.length is None else ()
        self._outlet = Outlet(last, told=any(block.tells for block in blocks), lengths=lengths)
        blocks.append(self._outlet.called("outlet", "outlet"))

        given = [first, *(block.gives for block in blocks)]
        joints = [(each, block.takes) for each, block in zip(given, blocks, strict=False)]
        differing = [joint for joint in joints if _needs_converter(*joint)]
        # A core that is stalled stops its input too, and only a framer's RAM would hide that.
        narrows = (
            self._receives and not chain.is_marked and any(a.width > b.width for a, b in differing)
        )
        queued = narrows or any(is_uneven(*joint) for joint in differing)
        self.row: list[Block] = []
        for joint, block in zip(joints, blocks, strict=True):
            if _needs_converter(*joint):
                converter = Converter(*joint, shape, queued=queued)
                label = f"{joint[0].width} to {joint[1].width}"
                self.row.append(converter.called(f"to_{block.module_as}", label))
            self.row.append(block)
        self._flag_queues = self._queues_for_flags()
        self._include([*self.row, *self._flag_queues.values()])
        require_room(self.luts)

    def _queues_for_flags(self) -> dict[tuple[int, int], Queue]:
        """A queue from each block that tells to the next that is told, for the frames between."""
        tellers = [at for at, block in enumerate(self.row) if block.tells]
        told = [at for at, block in enumerate(self.row) if block.told]
        return {
            (start, end): Queue(
                FLAGS, 1 + sum(x.frames_held for x in self.row[start + 1 : end + 1])
            )
            for start, end in zip(tellers, told, strict=True)
        }

    def _join(self, m: Module, i: stream.Interface, o: stream.Interface, beat: Value) -> Value:
        """Adds the row between these streams. It takes this `beat`, and gives the output's."""
        for block in self.row:
            m.submodules[block.module_as] = block
        for earlier, later in pairwise(self.row):
            connect(m, earlier.o, later.i)
        for (start, end), queue in self._flag_queues.items():
            m.submodules[f"flags_of_{self.row[start].module_as}"] = queue
            connect(m, self.row[start].flags_o, queue.i)
            connect(m, queue.o, self.row[end].flags_i)
        first, last = self.row[0], self._outlet
        m.d.comb += [
            first.i.valid.eq(i.valid),
            first.i.payload.data.eq(beat),
            i.ready.eq(first.i.ready),
            o.valid.eq(last.o.valid),
            o.payload.last.eq(last.o.payload.last),
            last.o.ready.eq(o.ready),
        ]
        if isinstance(first, Intake):
            m.d.comb += first.i.payload.last.eq(i.payload.last)
            m.d.comb += self._misframed.eq(first.framing_error)
        if self.instance.several:
            m.d.comb += [
                first.i.payload.id.eq(i.payload.id),
                self._word_ends.eq(first.o.payload.last),
                o.payload.id.eq(last.o.payload.id),
            ]
        return last.o.payload.data

    def _bytes_in_order(self, beat: Value) -> Value:
        """Reorders bytes from a port's order to the blocks', or back."""
        return beat if self.msb_first is True else joined(reversed(lanes_of(beat, 8)))

    @property
    def throughput(self) -> Throughput:
        """That of the line, unless a stage may rest. Then the slowest stage sets a limit."""
        line, plan = super().throughput, self.plan
        if self.instance.several:  # each chain's period allows for the rests
            return line
        if plan.receiver_keeps_pace(self.pace) if self._receives else plan.keeps_pace:
            return line
        assert line.message
        frames = line.message / (8 * self.code.frame)
        most = [
            block.core.throughput.coded / (step.words.count * step.words.sent)
            for step in plan.steps
            for block in self.row
            if isinstance(block, CoreBlock) and block.core.instance is step.instance
        ]
        share = min(frames, *most) / frames
        condition = "if every word takes all its iterations" if self.pace else ""
        return Throughput(share * line.coded, share * line.message, condition, assured=False)

    def _blocks(self) -> list[DiagramBox]:
        return [box for block in self.row for box in block.blocks()]


def _needs_converter(given: Format, taken: Format) -> bool:
    is_whole = given.last_lanes == given.width
    return given != taken and not (given.width == taken.width and taken.length is None and is_whole)


class Transmitter(ChainCore):
    """A chain's transmitter on AXI4-Stream.

    Frames of bytes come in on `i`, and the line goes out on `o`, at `width` bits a beat. `last` is
    on each beat in which a frame ends. `framing_error` pulses after a `last` that is out of place.
    For a list of chains, each payload's `id` is the frame's chain.

    It also takes `registered_ready`, `byte_lanes` and the keywords of every core but `levels`.
    """

    kind = "transmitter"
    _receives = False

    def __init__(
        self, code: Codes, *, width: int | None = None, **options: Unpack[StreamOptions]
    ) -> None:
        super().__init__(code, width=width, **options)

    def _design(self, options: Mapping[str, Any]) -> None:
        self._begin(options)
        chain, frames = self.code, self._frames
        line = Format.of(self.width, (each.sizes[-1] for each in self.codes))
        if chain.is_marked:
            line = line._replace(length=None)
        self._lay_out(frames, Intake(frames, self.shape, tells=False), line)
        rows = [
            last_beat_lanes(each.length, self.width, self.msb_first) if each.length else []
            for each in line.members
        ]
        inputs, outputs = {"data": (frames.width, "the frame")}, {"data": (self.width, "the line")}
        self._declare(inputs, outputs, framed=True, last_bits=rows if line.lengths else rows[0])

    def _timing(self, tid: int) -> Timing:
        """For a list, a frame takes its beats on the line, and all that the blocks may lose."""
        if not self.instance.several:
            return super()._timing(tid)
        latency, clocks, change, loads = 0, self._outlet.gives.members[tid].beats, 0, []
        for block in self.row:
            own = block.timing(tid)
            latency, change = latency + own.latency, change + own.change
            clocks += (own.period or 0) - block.gives.members[tid].beats
            if isinstance(block, CoreBlock) and block.holds_words:
                loads.append(own.period or 0)
        return Timing(latency + sum(loads[1:]), clocks, change=change)

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        beat = self._join(m, i, o, self._bytes_in_order(i.payload.data))
        m.d.comb += o.payload.data.eq(joined(in_port_order(list(beat)[::-1], self.msb_first)))

    def datasheet(self) -> list[str]:
        about = self._subject(), self._code_facts()
        return [
            *sheets.transmitter(self.instance, *about, self.plan, self.row),
            *self._port_notes(),
        ]


class Receiver(ChainCore):
    """A chain's receiver on AXI4-Stream.

    The line comes in on `i`, at `width` soft values a beat, and frames of bytes go out on `o`. The
    output's `user` is high on the last beat of a bad frame.

    With a marker it finds the frames itself, ignores the input's `last`, and has `locked`. With
    none, each frame starts on a new beat, and `framing_error` pulses after a misplaced `last`.

    A value has `llr_bits` bits in two's complement, and is positive for a 0 bit, or with
    `positive_one` for a 1 bit. With one bit it is the bit itself. `iterations`, `parallel` and
    `traceback` are for its soft decoders. It also takes `registered_ready`, `byte_lanes` and the
    keywords of every core but `levels`.
    """

    kind = "receiver"
    _receives = True
    locked: Signal

    def __init__(
        self,
        code: Chain,
        *,
        width: int | None = None,
        llr_bits: int | None = None,
        iterations: int | None = None,
        parallel: int | None = None,
        traceback: int | None = None,
        positive_one: bool = False,
        **options: Unpack[StreamOptions],
    ) -> None:
        super().__init__(
            code,
            width=width,
            llr_bits=llr_bits,
            iterations=iterations,
            parallel=parallel,
            traceback=traceback,
            positive_one=positive_one,
            **options,
        )

    def _design(self, options: Mapping[str, Any]) -> None:
        self._begin(options)
        chain, frames = self.code, self._frames
        values = line_values(self.instance)
        self.llr_bits, self.positive_one = values.llr_bits, values.positive_one
        require_port("tdata", self.width * self.llr_bits)
        bits = value_bits(chain, len(chain.stages), self.llr_bits)
        line = Format(self.width, None if chain.is_marked else chain.sizes[-1], bits)
        intake = None if chain.is_marked else Intake(line, self.shape, tells=True)
        self._lay_out(line, intake, frames)
        self.pace = self._slowest_pace()
        used = last_beat_lanes(chain.frame, frames.width // 8, self.msb_first is True)
        self._declare(
            {"data": (self.width * self.llr_bits, sheets.values_text(self.instance))},
            {
                "data": (frames.width, "the frame"),
                "user": (1, "on the last beat: the frame is bad"),
            },
            framed=not chain.is_marked,
            last_bits=[flag for flag in used for _ in range(8)],
        )

    def _slowest_pace(self) -> Pace | None:
        """A frame's clocks in the slowest decoder that iterates, if all its iterations run."""
        clocks = [
            block.words * block.core.pace.clocks(block.core.instance.options["iterations"])
            for block in self.row
            if isinstance(block, CoreBlock) and block.core.pace
        ]
        return Pace(iteration_clocks=0, word_clocks=max(clocks), port_clocks=0) if clocks else None

    def warnings(self) -> list[str]:
        slow = sheets.shortfall(self.instance, self.pace)
        return (
            [f"{slow} Try a lower --width or --iterations, or a greater --parallel"] if slow else []
        )

    def _add_ports(self, members: Mapping[str, wiring.Member] | wiring.Signature) -> None:
        assert isinstance(members, Mapping)
        super()._add_ports({**members, "locked": Out(1)} if self.code.is_marked else members)

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        bits = self.llr_bits
        beat = joined(in_port_order(lanes_of(i.payload.data, bits), self.msb_first)[::-1])
        if self.positive_one:
            beat = inverted(named(m, beat, "positive_for_1"), bits, Const(1))
        if self.row[0].takes.bits == 1:
            beat = signs(named(m, beat, "values"), bits)
        m.d.comb += o.payload.data.eq(self._bytes_in_order(self._join(m, i, o, beat)))
        m.d.comb += o.payload.user.eq(self._outlet.bad)
        for block in self.row:
            if isinstance(block, Framer):
                m.d.comb += self.locked.eq(block.locked)

    def ports(self) -> list[Port]:
        if not self.code.is_marked:
            return super().ports()
        ports = [port for port in super().ports() if port.name != "s_axis_tlast"]
        return [*ports, Port("locked", "output", self.locked, "markers come where they are due")]

    def datasheet(self) -> list[str]:
        return [
            *sheets.receiver(self.instance, self.plan, self.row, self.pace),
            *self._port_notes(),
        ]
