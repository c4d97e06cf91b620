"""Bursts, and single errors, by error trapping."""

from functools import partial
from typing import Any

import numpy as np
from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from xorweave.algebra.lfsr import powers_of_x

from ...core.estimate import choice_luts, counter_luts
from ...logic.dataflow import ZERO, Bit, Bus, Dataflow
from ...logic.gates import all_of, any_of, none_of, one_hot_select
from ...logic.linear import xor_network
from ...logic.pipeline import delayed
from ...logic.recurrence import Recurrence
from ...logic.released import released_pipeline
from ...parts.counters import Limit, Sweep
from ...parts.part import Part, registered
from .. import links

_OWN_REGISTERS = 2  # the window, and the errors


class TrapSearch(Part):
    """Shifts the remainder along the word until it shows one short burst, which is the error.

    Shifted to a window of r positions, the remainder is the error pattern if that lies within it.
    Each beat tries a few overlapping windows. Nothing feeds back, so the search is pipelined.
    """

    title = "error trap"
    i: Any
    o: Any

    def __init__(self, spec: links.DecoderSpec) -> None:
        words, code = spec.format, spec.format.base
        g, checks, width = code.polynomial, code.redundancy, words.width
        burst = spec.decoding.burst or spec.decoding.correct
        flow = Dataflow(words.shape)
        state = flow.input("state", checks)
        loop = Recurrence(words.shape, powers_of_x(g, width, checks), taken=1)
        shifted = loop.step(flow, state, [], "next_window", main=False)
        first = loop.held(flow, flow.input("remainder", checks), "first_window")
        plain = loop.state(flow, state, "plain_window")
        self._shift = self._plan(flow, {"first": first, "next": shifted, "plain": plain})

        self._search = released_pipeline(words.shape, partial(self._describe, spec, burst))
        self._count(self._search, words.shape)
        self.latency = self._search.stages + _OWN_REGISTERS
        control = counter_luts(words.word_beats, words.shape) + 2 * len(self._starts.cutoffs) + 3
        self._allow(choice_luts(shifted) + max(0, burst - 1) + control, self.levels + 1)
        super().__init__({"i": In(links.syndromes(spec, checks)), "o": Out(links.errors(spec))})

    def _describe(self, spec: links.DecoderSpec, burst: int, flow: Dataflow) -> dict[str, Bus]:
        """The graph that tries one beat's windows."""
        words, code = spec.format, spec.format.base
        g, checks, width = code.polynomial, code.redundancy, words.width
        state = flow.input("state", checks)
        # A burst that would run past the end of the word is no correctable pattern.
        self._starts = Limit(flow, code.length - burst + 1, width, words.word_beats, "may_start")
        starts_in_window = checks - burst + 1 if burst else 1
        offsets = range(0, width if burst else 1, starts_in_window)
        matrix = np.hstack([powers_of_x(g, offset, checks) for offset in offsets])
        windows = xor_network(flow, matrix, state, "window")
        span = width + max(0, burst - 1)
        trapped = []
        for index, offset in enumerate(offsets):
            window = windows[index * checks : (index + 1) * checks]
            starts = range(min(width - offset, starts_in_window))
            hits = []
            for start in starts:
                tests = [self._starts.lanes[offset + start], _clear(flow, window, start, burst)]
                hits.append(all_of(flow, tests, f"hit_{offset + start}"))
            placed = ([ZERO] * offset + window[: starts[-1] + burst] + [ZERO] * span)[:span]
            trapped.append((any_of(flow, hits, f"trapped_{offset}"), placed))
        return {
            "found": [any_of(flow, [hit for hit, _ in trapped], "trapped")],
            "burst": one_hot_select(flow, trapped, "burst"),
            "last": flow.input("search_last", 1),
        }

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        sweep = Sweep(m, self._starts.beats, i.valid, "search")
        window = Signal(len(i.value), reset_less=True)
        shift = self._shift.build(m, state=window, remainder=i.value)
        m.d.sync += window.eq(Mux(i.valid, shift["first"], shift["next"]))
        may_start = self._starts.flags(sweep)
        place = {"may_start": may_start, "search_last": sweep.last}
        search = self._search.build(m, state=shift["plain"], **place)

        # The end of a burst may belong to later beats.
        pending = Signal(len(search["burst"]), reset_less=True)
        found = Signal(reset_less=True)
        with m.If(o.valid & ~o.last):
            m.d.sync += pending.eq(search["burst"] | pending[len(o.pattern) :])
            m.d.sync += found.eq(found | search["found"])
        with m.Else():
            m.d.sync += [pending.eq(search["burst"]), found.eq(search["found"])]
        m.d.comb += [
            o.valid.eq(delayed(m, sweep.active, self._search.stages + 1, "searching")),
            o.last.eq(registered(m, search["last"], "error_last")),
            o.pattern.eq(pending),
            o.correctable.eq(found),
        ]
        return m


def _clear(flow: Dataflow, window: Bus, start: int, burst: int) -> Bit:
    """Whether the window is zero outside one burst. Whole groups of bits are tested once."""
    size, parts = flow.shape.fan_in, []
    for low in range(0, len(window), size):
        places = enumerate(window[low : low + size], low)
        group = [bit for at, bit in places if not start <= at < start + burst]
        parts += flow.once(("clear", *group), partial(_all_low, flow, group, f"clear_{low}"))
    return all_of(flow, parts, f"clear_but_{start}")


def _all_low(flow: Dataflow, bits: Bus, name: str) -> Bus:
    return [none_of(flow, bits, name)]
