"""The usual mistakes, each as a trial that a module with that mistake would pass."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from xorweave.algebra.field import GF2, Symbols
from xorweave.codes.sequence import Lfsr
from xorweave.common.errors import InputError

from ..bench.common.columns import from_bits, number, to_bits
from ..bench.common.protocol import Bench, Trace
from ..bench.common.spec import Spec
from ..bench.common.vectors import VectorBench
from ..bench.plan import make_bench, port_widths
from ..simulators.players.python import Recording
from ..simulators.simulation import Simulation
from ..simulators.wiring import TWISTS, Wiring, twists_for
from .kinds import FOREIGN_KINDS
from .own_sequence import own_sequences
from .probing import probe_for
from .suspects import Evidence, other_codes

_CLOCKS = 200
_WORD_PORTS = {
    *("state", "next_state", "data", "codeword", "received", "syndrome", "crc"),
    *("s_axis_tdata", "m_axis_tdata"),
}
_MOST_TRIALS = 1500
_MOST_FULL_RUNS = 4

_PROMISE = "it is held only to the errors that the code guarantees (--promise-only)"
_BASIS = (
    "its syndrome is taken in another basis of the same H (xorweave extract, given the ports "
    "received and syndrome, recovers that H)"
)
_MIRRORED = (
    "the bits of every port are reversed: it shifts the other way, with the opposite bit order"
)
_CLEAR = "clear never comes with data, which it drops (name it with --reset instead)"


class Suspicion(NamedTuple):
    """A guess at what is wrong, as a bench and a wiring under which the module would pass.

    Those with the fewest `mistakes` are tried first. `cause` finishes "The module passes if ...".
    `bench` makes a bench of about so many clocks, or a short one for 0. With a `basis`, the
    module's syndrome is multiplied by it before it is judged.
    """

    mistakes: float
    cause: str
    bench: Callable[[int], Bench]
    twists: dict[str, str]
    basis: Symbols | None = None


def diagnose(
    simulation: Simulation, spec: Spec, wiring: Wiring, seed: int, clocks: int
) -> str | None:
    """The simplest change with which the module passes a run of the length that it failed."""
    layout = simulation.layout
    recordings: dict[bytes, Recording] = {}

    def passes(suspicion: Suspicion, clocks: int) -> bool:
        try:
            bench = suspicion.bench(clocks)
        except InputError:  # the other code may not offer the decoding that was asked for
            return False
        # Most suspicions differ only in what they expect, and can share a run.
        tape = layout.tape(bench.script, suspicion.twists)
        key = hashlib.sha256(tape.rows.data).digest()
        if key not in recordings:
            recordings[key] = simulation.record(tape, -1)
        trace = layout.trace(recordings[key], suspicion.twists)
        return bench.first_mismatch(_rebased(trace, suspicion.basis)) is None

    suspicions = (
        each
        for way_text, way in _ways(spec)
        for each in _suspicions(simulation, way, way_text, wiring, seed)
    )
    ranked = sorted(suspicions, key=lambda each: each.mistakes)
    # A rare fault passes any short run, so only a full one can tell.
    likely = (each for each in ranked[:_MOST_TRIALS] if passes(each, 0))
    confirmed = (each for each in islice(likely, _MOST_FULL_RUNS) if passes(each, clocks))
    return next((each.cause for each in confirmed), None)


def _ways(spec: Spec) -> Iterator[tuple[str, Spec]]:
    """The spec, and a scrambler's with the other way of scrambling, each after its description."""
    yield "", spec
    if "additive" in spec.instance.kind.options:
        additive = not spec.options.get("additive")
        text = (
            "it is additive (--additive)"
            if additive
            else "it is self-synchronising (--self-synchronising)"
        )
        with suppress(InputError):  # an additive one may not start stuck
            yield text, spec.as_kind(spec.kind, additive=additive)


def _suspicions(
    simulation: Simulation, spec: Spec, way_text: str, wiring: Wiring, seed: int
) -> Iterator[Suspicion]:
    probe = probe_for(simulation, spec, wiring)
    basis = probe.change_of_basis() if probe else None
    crc_error = _crc_error(simulation, spec, wiring, seed)
    evidence = Evidence(probe, crc_error, _sequences(simulation, spec, wiring))
    codes = [("", spec.code), *other_codes(spec, evidence)]
    inputs, outputs = port_widths(spec)
    all_twists = list(_twists(inputs | outputs))
    for (code_text, code), (time_text, latency), excuse in product(
        codes, _latencies(spec, wiring), _excuses(spec)
    ):
        promise_only = spec.promise_only or excuse == _PROMISE
        other = replace(spec.with_code(code), latency=latency, promise_only=promise_only)
        bench = cache(partial(_clears_alone if excuse == _CLEAR else _bench, other, seed))
        texts = [text for text in (way_text, code_text, time_text) if text]
        mistakes = len(texts) + (0.5 if excuse else 0)
        for changes, twist_text, twists in all_twists:
            if cause := _joined(*texts, twist_text, excuse):
                yield Suspicion(mistakes + changes, cause, bench, {**wiring.twists, **twists})
        if basis is not None:
            # It comes after a twist, since a syndrome in reverse is in another basis too.
            cause = _joined(*texts, _BASIS, excuse)
            yield Suspicion(mistakes + 1.1, cause, bench, dict(wiring.twists), basis)


def _excuses(spec: Spec) -> list[str]:
    """The ways in which less might be asked of the module. The first, "", asks everything."""
    excuses = [""]
    if spec.instance.decodes and not spec.promise_only:
        excuses.append(_PROMISE)
    if spec.instance.entry_in(FOREIGN_KINDS).clears_with_data and "clear" not in spec.absent:
        excuses.append(_CLEAR)
    return excuses


def _joined(*reasons: str) -> str:
    return ", and ".join(filter(None, reasons))


def _bench(spec: Spec, seed: int, clocks: int) -> Bench:
    """A bench of about so many clocks, or a short one if `clocks` is 0."""
    return make_bench(spec, seed, clocks or _CLOCKS, quick=not clocks)


def _clears_alone(spec: Spec, seed: int, clocks: int) -> Bench:
    """A register's bench that starts each frame with clear where it would with a reset."""
    bench = _bench(replace(spec, absent=spec.absent - {"rst"} | {"clear"}), seed, clocks)
    assert isinstance(bench, VectorBench)
    given = bench.vectors.given
    given = {**given, "clear": given["rst"], "rst": np.zeros_like(given["rst"])}
    inputs, _ = port_widths(spec)
    return replace(bench, inputs=inputs, vectors=replace(bench.vectors, given=given))


def _rebased(trace: Trace, basis: Symbols | None) -> Trace:
    """The trace with each syndrome multiplied by `basis`."""
    if basis is None:
        return trace
    port = "syndrome" if "syndrome" in trace.outputs else "m_axis_tdata"
    syndromes = from_bits(GF2.matmul(to_bits(trace.outputs[port], len(basis)), basis))
    return replace(trace, outputs={**trace.outputs, port: syndromes})


def _crc_error(simulation: Simulation, spec: Spec, wiring: Wiring, seed: int) -> int:
    """The first wrong CRC, XORed with the right one. It is 0 if no wrong CRC is seen."""
    port = spec.instance.entry_in(FOREIGN_KINDS).crc_port
    if port is None:
        return 0
    bench = _bench(spec, seed, 0)
    trace = simulation.play(bench.script, wiring.twists)
    mismatch = bench.first_mismatch(trace)
    if mismatch is None or mismatch.port != port:
        return 0
    return mismatch.expected ^ number(trace.outputs[port][mismatch.clock])


def _sequences(simulation: Simulation, spec: Spec, wiring: Wiring) -> list[Lfsr] | None:
    """The registers that the module's output suggests. None if it puts out no sequence."""
    if not spec.instance.entry_in(FOREIGN_KINDS).shows_sequence:
        return None
    latencies = [spec.latency]
    if "m_axis_tvalid" in spec.absent:
        latencies = [latency for _, latency in _latencies(spec, wiring)]
    specs = (replace(spec, latency=latency) for latency in latencies)
    return [lfsr for each in specs for lfsr in own_sequences(simulation, each, wiring.twists)]


def _latencies(spec: Spec, wiring: Wiring) -> Iterator[tuple[str, int | None]]:
    """The stated latency and its neighbours, each after the words that describe it."""
    yield "", spec.latency
    is_fixed = spec.instance.entry_in(FOREIGN_KINDS).fixed_latency is not None
    if spec.latency is None or is_fixed or "clk" not in wiring.ports:
        return
    least = 0 if spec.is_block or "m_axis_tvalid" in spec.absent else 1
    for latency in (spec.latency + 1, spec.latency - 1):
        if latency >= least:
            yield f"its latency is {latency}, not {spec.latency}", latency


def _twists(ports: Mapping[str, int]) -> Iterator[tuple[float, str, dict[str, str]]]:
    """Every way to twist the ports that carry words: its count of mistakes, its text, and itself.

    The same twist on several ports counts as about one mistake.
    """
    widths = {port: width for port, width in ports.items() if port in _WORD_PORTS}

    for choice in product(*map(twists_for, widths.values())):
        twists = {port: twist for port, twist in zip(widths, choice, strict=True) if twist}
        kinds = list(dict.fromkeys(twists.values()))
        texts = [
            TWISTS[kind].format(" and ".join(port for port in twists if twists[port] == kind))
            for kind in kinds
        ]
        if kinds == ["bits"] and len(twists) == len(widths):
            texts = [_MIRRORED]
        yield len(kinds) + len(twists) / 100, ", and ".join(texts), twists
