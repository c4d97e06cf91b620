"""The encoder of a convolutional code."""

from collections.abc import Mapping
from math import gcd
from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from xorweave.codes.convolutional import ConvolutionalCode

from ..core import describe
from ..logic.dataflow import Dataflow
from ..logic.linear import xor_network
from ..parts.code_gate import id_field, tid_of, tid_passed
from ..parts.lanes import joined
from ..parts.part import DiagramBox, beat_stream, named, section
from ..parts.per_code import by_code
from .base import ConvolutionalCore, Lengths
from .frame_store import FrameStore
from .packer import Packer, Run
from .phases import Cycle, by_phase


class ConvolutionalEncoder(ConvolutionalCore):
    """An encoder that takes a whole beat of steps at once, through one XOR network.

    `_runs` has, for each beat until the puncturing repeats, the lane and generator of each bit that
    is sent. `_made` lists all of those, as the network gives them. The network inverts as the first
    code does, and `_flips` has what each code inverts otherwise.
    """

    kind = "stream_encoder"

    def _design(self, options: Mapping[str, Any]) -> None:
        self._begin(options)
        code, width = self.code, self.width
        self._runs = Cycle([_runs_of(each, width) for each in self.codes])
        self._made = sorted({bit for run in self._runs.entries for bit in run})
        matrix = np.zeros((code.memory + width, len(self._made)), np.uint8)
        places = np.arange(code.constraint_length)
        for column, (lane, index) in enumerate(self._made):
            matrix[lane + places, column] = code.generators[index] >> places & 1
        flip, *_ = flips = [
            sum(each.invert[index] << column for column, (_, index) in enumerate(self._made))
            for each in self.codes
        ]
        self._flips = [each ^ flip for each in flips]
        flow = Dataflow(self.shape)
        inputs = flow.input("past", code.memory) + flow.input("message", width)
        coded = xor_network(flow, matrix, inputs, "coded", flip=flip, main=True)
        self._logic = self._plan(flow, {"coded": coded})
        counts = [len(run) for run in self._runs.entries]
        self._holds_back = any(each.has_silent_steps for each in self.codes)
        self._packer = Packer(
            self._runs, len(self.codes), width, self.shape, holds_back=self._holds_back
        )
        self._include([self._packer])
        choices = (len(counts) - 1).bit_length()
        self._allow(2 * width + code.tail + choices * (2 + max(counts)) + 3, self.levels + 2)
        self._store = None
        if self.max_bits:
            beats, note_bits = -(-self.max_bits // width), 2 * code.memory + width + self.id_bits
            self._store = FrameStore(width, beats, note_bits, self.shape)
            self._include([self._store])
            self._allow(code.memory * (width + 4) + 20)
            self._own_ready_is_registered = True
        self._declare(
            self._fields(1, "the message"), self._fields(1, "the coded bits"), framed=True
        )

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        live = self._live(m, i)
        misfit = self._misfit(m, i, live, [Lengths(1, self.max_bits)] * len(self.codes))
        tid = id_field(len(self.codes))
        beats = beat_stream(data=self.width, keep=self.width, **tid).create(path=("beat",))
        past = Signal(self.code.memory)
        state: Value = past
        if self._store is not None:
            state = self._through_store(m, i, live, misfit, beats, past)
        else:
            m.d.comb += [
                beats.valid.eq(i.valid),
                beats.payload.data.eq(self._in_order(i.payload.data)),
                beats.payload.keep.eq(live),
                beats.payload.last.eq(i.payload.last),
                i.ready.eq(beats.ready),
                *tid_passed(i, beats),
            ]
        purpose = "A beat of steps at once: the register, the generators' sums and the puncturing."
        self._encode(section(m, "steps", purpose), beats, state, past)
        m.submodules.packer = packer = self._packer
        m.d.comb += [
            o.valid.eq(packer.o.valid),
            o.payload.data.eq(self._in_order(packer.o.payload.data)),
            o.payload.last.eq(packer.o.payload.last),
            packer.o.ready.eq(o.ready),
            *tid_passed(packer.o, o),
        ]
        if self.width > 1:
            m.d.comb += o.payload.keep.eq(self._in_order(packer.o.payload.keep))

    def _encode(self, m: Module, beats: stream.Interface, state: Value, past: Signal) -> None:
        """Gives the packer a run for each beat, and for each further beat that the tail takes."""
        code, width, packer = self.code, self.width, self._packer
        runs = packer.i
        loads = named(m, runs.valid & runs.ready, "loads")
        message, steps, last = beats.payload.data, beats.payload.keep, beats.payload.last
        in_tail: Value = Const(0)
        if code.tail:
            owed = Signal(code.tail, name="tail_steps")  # a 1 for each
            in_tail = owed[0]
            with_tail = Mux(last, Cat(Const(-1, code.tail), steps), steps)
            all_steps = named(m, Mux(in_tail, owed, with_tail), "all_steps")
            with m.If(loads):
                m.d.sync += owed.eq(all_steps[width:])
            message = named(m, Mux(in_tail, 0, message & steps), "bits")
            steps, last = all_steps[:width], (in_tail | last) & ~all_steps[width]
        with m.If(loads & last):
            m.d.sync += past.eq(0)
        with m.Elif(loads):
            m.d.sync += past.eq(Cat(state, message)[width:])
        coded = named(m, self._logic.build(m, past=state, message=message)["coded"], "sums")
        if self.instance.several:  # the packer still has the tid of the frame whose tail this is
            m.d.comb += runs.payload.id.eq(Mux(in_tail, packer.o.payload.id, beats.payload.id))
        if any(self._flips):
            coded = named(m, coded ^ by_code(runs.payload.id, self._flips), "inverted")
        column = {bit: index for index, bit in enumerate(self._made)}
        bits = [joined(coded[column[bit]] for bit in run) for run in self._runs.entries]
        flags = [joined(steps[lane] for lane, _ in run) for run in self._runs.entries]
        size = len(runs.payload.data)
        kept = by_phase(m, packer.phase, flags, size, "kept")
        m.d.comb += [
            runs.valid.eq(beats.valid | in_tail),
            runs.payload.data.eq(by_phase(m, packer.phase, bits, size, "sent") & kept),
            runs.payload.keep.eq(kept),
            runs.payload.last.eq(last),
            beats.ready.eq(runs.ready & ~in_tail),
        ]

    def _through_store(
        self,
        m: Module,
        i: stream.Interface,
        live: Value,
        misfit: Value,
        beats: stream.Interface,
        past: Value,
    ) -> Value:
        """Drives `beats` with messages that have wholly come in, and gives each beat's state."""
        assert self._store is not None
        m.submodules.store = store = self._store
        memory, frame, message = self.code.memory, store.frame, self._in_order(i.payload.data)
        # The latest bits of the message, and which of them there are.
        latest = Signal(memory)
        seen = Signal(memory)
        final_lane = named(m, live & ~Cat(live[1:], 0), "final_lane")
        ending = []
        for register, more in ((latest, message), (seen, Const(-1, self.width).as_unsigned())):
            both = named(m, Cat(register, more), f"{register.name}_and_new")
            ending += [(both[at + 1 :][: self.width] & final_lane).any() for at in range(memory)]
            with m.If(i.valid & i.ready):
                m.d.sync += register.eq(Mux(i.payload.last, 0, both[self.width :]))
        m.d.comb += [
            store.i.valid.eq(i.valid),
            store.i.payload.data.eq(message),
            store.i.payload.note.eq(Cat(*ending, live, tid_of(i))),
            store.i.payload.drop.eq(misfit),
            store.i.payload.last.eq(i.payload.last),
            i.ready.eq(store.i.ready),
        ]

        address = Signal(len(frame.address))
        first = Signal()
        start = Signal(memory)
        is_final = named(m, address == frame.final, "is_final")
        advances = named(m, ~beats.valid | beats.ready, "advances")
        m.d.comb += [
            frame.read.eq(advances & frame.valid),
            frame.address.eq(address),
            frame.done.eq(frame.read & is_final),
            beats.payload.data.eq(frame.data),
        ]
        with m.If(advances):
            m.d.sync += beats.valid.eq(frame.valid)
        with m.If(frame.read):
            m.d.sync += [
                address.eq(Mux(is_final, 0, address + 1)),
                first.eq(address == 0),
                start.eq(_repeated(frame.note[:memory], frame.note[memory : 2 * memory])),
                beats.payload.keep.eq(
                    frame.note[2 * memory :][: self.width] | (~is_final).replicate(self.width)
                ),
                beats.payload.last.eq(is_final),
            ]
            if self.instance.several:
                m.d.sync += beats.payload.id.eq(frame.note[-self.id_bits :])
        return named(m, Mux(first, start, past), "state")

    def _blocks(self) -> list[DiagramBox]:
        stored = [] if self._store is None else [DiagramBox("two messages", 2)]
        return [*stored, DiagramBox("generators", 0), *self._packer.blocks()]

    def datasheet(self) -> list[str]:
        latency = f"Latency: {describe.count(self.latency, 'clock')}"
        rate = "While the input keeps up, a beat goes out on every clock, from frame to frame too."
        if self.max_bits:
            faulty = "a longer one, or an empty last beat" if self.width > 1 else "a longer one"
            framing = (
                f"a message ends at s_axis_tlast, and may have 1 to {self.max_bits:,} bits. After "
                f"{faulty}, framing_error pulses a clock later, and that frame is dropped."
            )
            latency += ", from a message's last beat to its frame's first"
            rate = (
                "The next message comes in meanwhile, so frames of one length go out with no gap."
            )
        else:
            framing = (
                "a message ends at s_axis_tlast, and may have any length from 1 bit. With no "
                "tlast it is an endless stream. "
            )
            if self.width > 1:
                framing += "An empty last beat counts as one bit, and framing_error then pulses."
            elif not self.instance.several:
                framing += "framing_error stays low."
        if self._holds_back:
            rate = "As some steps send nothing, a beat waits for a later bit or the frame's end."
        return self._sheet("encoder", "bit", f"Framing: {framing.strip()}", f"{latency}. {rate}")


def _runs_of(code: ConvolutionalCode, width: int) -> list[Run]:
    period = len(code.pattern)
    return [
        tuple((lane, index) for lane, index in np.argwhere(code.pattern[steps % period]).tolist())
        for steps in np.arange(period // gcd(period, width) * width).reshape(-1, width)
    ]


def _repeated(latest: Value, seen: Value) -> Value:
    """A state that ends in the `seen` bits of `latest`, with those repeated to fill it."""
    state, size = latest, len(latest)
    for length in reversed(range(1, size)):
        filled = Cat(latest[size - 1 - age % length] for age in reversed(range(size)))
        state = Mux(seen[size - 1 - length], state, filled)
    return state
