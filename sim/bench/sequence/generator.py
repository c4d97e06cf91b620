"""The bench of the sequence generator: a sink that stalls, and resets."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...reference import SequenceReference
from ..common.columns import Column, Flags, Indices, Table, from_bits, from_flags
from ..common.protocol import Mismatch, Script, Sink, Trace
from ..common.spec import Spec, port_slots
from ..common.vectors import VectorBench, Vectors

_LONGEST_START = 16  # clocks that someone else's module may take to offer a beat


def generator_ports(spec: Spec) -> tuple[dict[str, int], dict[str, int]]:
    outputs = {"m_axis_tdata": spec.data_bits(spec.width), "m_axis_tvalid": 1}
    return {"rst": 1, "m_axis_tready": 1}, outputs


@dataclass(kw_only=True)
class GeneratorBench(VectorBench):
    """A bench that takes `beats` from a sequence generator.

    With no latency in its `spec`, the module itself decides when it offers a beat.
    """

    spec: Spec
    beats: Column

    @cached_property
    def script(self) -> Script:
        given = self.vectors.given
        rows = {port: given[port] for port in self.inputs if port != "m_axis_tready"}
        sinks = np.where(given["m_axis_tready"][:, 0], Sink.READY, Sink.STALLED)
        return Script(rows, sinks.astype(np.uint32), most=len(sinks))

    def mismatches(self, trace: Trace) -> Iterator[Mismatch]:
        if self.spec.latency is not None or "m_axis_tvalid" not in self.outputs:
            yield from super().mismatches(trace)
            return
        given = {port: column[: len(trace)] for port, column in self.vectors.given.items()}
        valid = trace.high("m_axis_tvalid", slice(None))
        reset, ready = (given[port][:, 0] > 0 for port in ("rst", "m_axis_tready"))
        held = np.append(False, (valid & ~ready & ~reset)[:-1])
        overdue = _since(valid | reset, np.ones_like(valid)) > _LONGEST_START
        vectors = _vectors(self.spec, given, valid | held | overdue, self.beats)
        bench = VectorBench(
            self.inputs,
            self.outputs,
            clocked=True,
            seed=self.seed,
            covers="",
            words=0,
            vectors=vectors,
        )
        yield from bench.mismatches(trace)


def generator_bench(spec: Spec, seed: int, clocks: int) -> GeneratorBench:
    inputs, outputs = map(spec.present, generator_ports(spec))
    random = np.random.RandomState(seed % 2**32)
    # Even a short run goes round the register several times, after the wait for the first beat.
    clocks = max(clocks, 100 + (spec.latency or 0) + 8 * spec.lfsr.degree // spec.width)
    ready = random.random_sample(clocks) < np.resize(np.repeat([1, 0.7, 0.2, 1], 8), clocks)
    ready[[20, 21, 33, 40, 41]] = False, False, True, True, False
    ready |= "m_axis_tready" not in inputs
    reset = np.zeros(clocks, bool)
    reset[[0, 20, 33, 38, 39, 40]] = "rst" in inputs

    slots = port_slots(spec.width, spec.msb_first)
    bits = SequenceReference(spec.lfsr).sequence(clocks * spec.width)
    beats = from_bits(bits.reshape(clocks, spec.width)[:, slots])
    valid = _since(reset, np.ones(clocks, bool)) >= (spec.latency or 0)
    if "m_axis_tvalid" not in outputs:  # m_axis_tready is then an enable, which asks for a beat
        valid &= np.roll(ready, spec.latency or 0)
    valid &= ~reset | (spec.reset != "async")
    given = {"rst": from_flags(reset), "m_axis_tready": from_flags(ready)}
    taken = int((_leaving(spec, valid, ready) & ~reset).sum())
    upset_by = {"m_axis_tready": "stalls", "rst": "resets"}
    covers = f"{taken:,} beats of the sequence"
    if upsets := [name for port, name in upset_by.items() if port in inputs]:
        covers += f", with {' and '.join(upsets)}"
    vectors = _vectors(spec, given, valid, beats)
    return GeneratorBench(
        inputs,
        outputs,
        clocked=True,
        seed=seed,
        covers=covers,
        words=taken,
        vectors=vectors,
        spec=spec,
        beats=beats,
    )


def _vectors(spec: Spec, given: Table, valid: Flags, beats: Column) -> Vectors:
    reset, ready = (given[port][:, 0] > 0 for port in ("rst", "m_axis_tready"))
    judged = ~reset | (spec.reset is not None)
    judged[0] = not reset[0] or spec.reset == "async"
    turn = _since(reset, _leaving(spec, valid, ready))
    expected = {"m_axis_tvalid": from_flags(valid), "m_axis_tdata": beats[turn]}
    return Vectors(given, expected, {"m_axis_tvalid": judged, "m_axis_tdata": judged & valid})


def _leaving(spec: Spec, valid: Flags, ready: Flags) -> Flags:
    """The clocks on which a beat leaves. With no handshake, it does not wait."""
    return valid if "m_axis_tvalid" in spec.absent else valid & ready


def _since(marks: Flags, events: Flags) -> Indices:
    """For each clock, the events before it and after the last marked clock before it."""
    total = np.cumsum(events)
    counts: Indices = total - np.maximum.accumulate(np.where(marks, total, 0))
    return np.append(0, counts[:-1])
