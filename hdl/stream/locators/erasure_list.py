"""Keeps the places of a word's erasures until the solver takes them."""

from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, Signature

from xorweave.codes.roots import Roots

from ...core.estimate import counter_luts
from ...logic.dataflow import Dataflow
from ...logic.gates import all_of, one_hot_select
from ...logic.linear import linear_map
from ...parts.part import Part, named, registered
from ...parts.per_code import by_code
from ...parts.word_buffers import WordBuffer
from .. import links

_MOST_BITS_IN_REGISTERS = 64  # iCE40 would make a memory this small of more LUTs than they take


def erasure_entries(spec: links.DecoderSpec, roots: Roots) -> Signature:
    """The link that carries the places of a word's erasures.

    An entry is a beat that has erasures: their `lanes`, and the `place` of its last lane.

    This is a word's latest entry so far, and how many came `earlier`. With `push`, the next takes
    its place. Counting stops where the entries are already more than the code can use.
    """
    entry = {"lanes": Out(spec.format.width), "place": Out(roots.field.bits)}
    return Signature(
        {**entry, "earlier": Out(range(_most_earlier(spec, roots) + 1)), "push": Out(1)}
    )


def _most_earlier(spec: links.DecoderSpec, roots: Roots) -> int:
    return min(roots.count, spec.format.word_beats - 1)


class ErasureList(Part):
    """Notes where each word's erasures are.

    `o` has a word's final entry for one clock, `latency` after its last beat.
    """

    title = "erasure list"
    latency = 1
    i: Any
    o: Any

    def __init__(self, spec: links.DecoderSpec, roots: Roots) -> None:
        words, field = spec.format, roots.field
        last_beats = np.array(words.beats_by_code) - 1
        self._firsts: list[int] = field.exp(roots.step * words.width * last_beats).tolist()
        flow = Dataflow(words.shape)
        stride = field.exp([[-roots.step * words.width]])
        place = flow.input("place", field.bits)
        (following,) = linear_map(flow, field, stride, [place], "next_place")
        self._step = self._plan(flow, {"next": following})
        self._most = _most_earlier(spec, roots)
        self._allow(words.width + 6 + counter_luts(self._most + 1, words.shape))
        super().__init__({"i": In(links.beats(spec)), "o": Out(erasure_entries(spec, roots))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        first = self._firsts[0]
        place = next_place = Signal(len(self._step.outputs["next"]), init=first, name="place")
        fresh = Signal(init=1)
        if len(set(self._firsts)) > 1:
            place = named(m, Mux(fresh, by_code(i.code, self._firsts), place), "own_place")
        erased_lanes = Signal(len(o.lanes), reset_less=True)
        erased_place = Signal(len(o.place), reset_less=True)
        earlier = Signal(len(o.earlier), reset_less=True)
        following = self._step.build(m, place=place)["next"]
        with m.If(i.ends):
            m.d.sync += [next_place.eq(first), fresh.eq(1)]
        with m.Elif(i.valid):
            m.d.sync += [next_place.eq(following), fresh.eq(0)]
        with m.If(i.valid & (fresh | i.erased.any())):
            m.d.sync += [erased_lanes.eq(i.erased), erased_place.eq(place)]
        displaces = i.valid & ~fresh & i.erased.any() & erased_lanes.any()
        m.d.comb += o.push.eq(displaces & (earlier != self._most))
        with m.If(fresh):
            m.d.sync += earlier.eq(0)
        with m.Elif(o.push):
            m.d.sync += earlier.eq(earlier + 1)
        m.d.comb += [o.lanes.eq(erased_lanes), o.place.eq(erased_place), o.earlier.eq(earlier)]
        return m


class ErasureStack(Part):
    """One solver's erasures. A `pop` takes the one at `locator`, if `any` is left.

    A pop may follow a `load` at once, but not another pop. Meanwhile the next word's entries
    gather apart. `done` frees a word's entries, no later than the next load.
    """

    i: Any
    load: Signal
    pop: Signal
    done: Signal
    any: Signal
    locator: Signal
    taken: Signal

    def __init__(self, spec: links.DecoderSpec, roots: Roots) -> None:
        width = spec.format.width
        flow, field = Dataflow(spec.format.shape), roots.field
        lanes, place = flow.input("lanes", width), flow.input("place", field.bits)
        offsets = field.exp(roots.step * np.arange(width)[None, ::-1])
        locators = linear_map(flow, field, offsets, [place], "lane_locator")
        lowest = [
            all_of(flow, [lane, *(~other for other in lanes[:index])], f"lowest_{index}")
            for index, lane in enumerate(lanes)
        ]
        choices = list(zip(lowest, locators, strict=True))
        chosen = one_hot_select(flow, choices, "erasure_locator") if width > 1 else place
        self._pick = self._plan(flow, {"locator": chosen, "lowest": lowest})
        controls = {"load": In(1), "pop": In(1), "done": In(1)}
        results = {"any": Out(1), "locator": Out(field.bits), "taken": Out(range(roots.count + 1))}
        super().__init__({"i": In(erasure_entries(spec, roots)), **controls, **results})
        self._allow(field.bits + 3 * width + 2 * len(self.i.earlier) + len(self.taken) + 4)
        self._most, bits = _most_earlier(spec, roots), width + field.bits
        self._memory = None
        if self._most and (self._most + 1) * bits > _MOST_BITS_IN_REGISTERS:
            self._memory = WordBuffer(bits, beats=self._most + 1, slots=2, shape=spec.format.shape)
            self._include([self._memory])
        else:
            self._allow(max(0, self._most - 1) * bits)

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        lanes = Signal(len(i.lanes), reset_less=True, name="top_lanes")
        place = Signal(len(i.place), reset_less=True, name="top_place")
        erasures = Signal(len(self.taken), reset_less=True)
        picked = self._pick.build(m, lanes=lanes, place=place)
        m.d.comb += [
            self.any.eq(lanes.any()),
            self.locator.eq(picked["locator"]),
            self.taken.eq(erasures),
        ]
        with m.If(self.pop & self.any):
            m.d.sync += [erasures.eq(erasures + 1), lanes.eq(lanes & ~picked["lowest"])]
        if self._most:
            self._refill(m, Cat(lanes, place))
        with m.If(self.load):
            m.d.sync += [erasures.eq(0), lanes.eq(i.lanes), place.eq(i.place)]
        return m

    def _refill(self, m: Module, top: Value) -> None:
        """Load the next entry, on the clock after a pop has emptied the top."""
        left = Signal(len(self.i.earlier), reset_less=True, name="entries_left")
        refills = registered(m, self.pop & left.any(), "may_refill") & ~self.any
        entry = Cat(self.i.lanes, self.i.place)
        if self._memory is None:
            following = self._from_registers(m, entry, refills)
        else:
            following = self._from_memory(m, entry, self._memory, left)
        with m.If(refills):
            m.d.sync += [top.eq(following), left.eq(left - 1)]
        with m.If(self.load):
            m.d.sync += left.eq(self.i.earlier)

    def _from_registers(self, m: Module, entry: Value, refills: Value) -> Value:
        gathered = Signal(self._most * len(entry), reset_less=True)
        waiting = Signal(len(gathered), reset_less=True)
        with m.If(self.i.push):
            m.d.sync += gathered.eq(Cat(entry, gathered))
        with m.If(self.load):
            m.d.sync += waiting.eq(gathered)
        with m.Elif(refills):
            m.d.sync += waiting[: -len(entry)].eq(waiting[len(entry) :])
        return waiting[: len(entry)]

    def _from_memory(self, m: Module, entry: Value, memory: WordBuffer, left: Value) -> Value:
        """Entries are stored from place 1 up, so those left give the place of the next."""
        m.submodules += memory
        m.d.comb += [
            memory.write.en.eq(self.i.push),
            memory.write.beat.eq(self.i.earlier + 1),
            memory.write.data.eq(entry),
            memory.write.word_done.eq(self.load),
            memory.read.en.eq(self.pop),
            memory.read.beat.eq(left),
            memory.read.word_done.eq(self.done),
        ]
        return Value.cast(memory.read.data)
