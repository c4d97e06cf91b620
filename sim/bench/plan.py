"""Chooses a core's bench, and what it does in the clocks that it has."""

from collections.abc import Callable
from itertools import cycle
from typing import NamedTuple, Protocol

import numpy as np

from xorweave.codes.composite import InterleavedCode, is_polynomial

from .block.answers import block_ports
from .block.stimulus import block_bench, pipeline_ports
from .common.frames import Frames, chained
from .common.protocol import Bench
from .common.spec import Spec
from .common.stream import Phase, StreamBench
from .common.vectors import VectorBench
from .crc.crc_frames import CrcFrames
from .crc.crc_register import register_bench, register_ports
from .ldpc.matrix_frames import MatrixFrames
from .ldpc.soft_frames import PatientBench, SoftFrames, longest_decoding
from .sequence.checker import checker_bench, checker_ports
from .sequence.generator import generator_bench, generator_ports
from .sequence.scrambling import ScramblerFrames, answered_in_turn
from .words.variable_frames import VariableFrames
from .words.word_frames import WordFrames

_FULL_FRAMES = 12
_LEAST_FRAMES = 5
_TOUR_FRAMES = 48
_MOST_MISFRAMED = 256
_OVERRUN_CHOICES = 8
_SWEPT_BEATS = 3  # a first, a middle and a last

Ports = tuple[dict[str, int], dict[str, int]]


class FrameMaker(Protocol):
    """`inputs` and `outputs` leave out the handshake and tlast. A frame takes about `beats`."""

    inputs: dict[str, int]
    outputs: dict[str, int]
    beats: int

    def good(self, count: int) -> tuple[Frames, str]:
        """At least so many frames, and what they cover."""


class Framed(NamedTuple):
    """A kind of core that answers frames with frames.

    One that remembers earlier frames has its answers put right by `in_turn`. An `eager` one
    refuses input only while it has output to give. One whose time depends on the data is not
    timed, but must answer within its `delay`.
    """

    maker: Callable[[Spec, int], FrameMaker]
    in_turn: Callable[[Spec, list[Phase]], list[Phase]] | None = None
    eager: bool = True
    delay: Callable[[Spec], int] | None = None


class Clockwise(NamedTuple):
    """A kind that is judged clock by clock. `bench` takes a seed, the clocks, and `quick`."""

    ports: Callable[[Spec], Ports]
    bench: Callable[[Spec, int, int, bool], VectorBench]


def _word_frames(spec: Spec, seed: int) -> WordFrames:
    if not is_polynomial(spec.linear):
        return MatrixFrames(spec, seed)
    return (VariableFrames if spec.variable_length else WordFrames)(spec, seed)


def _block_bench(spec: Spec, seed: int, clocks: int, quick: bool) -> VectorBench:
    return block_bench(spec, seed, clocks, all_units=not quick)


def _never_quick(bench: Callable[[Spec, int, int], VectorBench]) -> Callable[..., VectorBench]:
    return lambda spec, seed, clocks, quick: bench(spec, seed, clocks)


FRAMED = {
    **dict.fromkeys(["stream_encoder", "stream_syndrome", "stream_decoder"], Framed(_word_frames)),
    **dict.fromkeys(["crc", "append", "check"], Framed(CrcFrames)),
    "soft_decoder": Framed(SoftFrames, eager=False, delay=longest_decoding),
    **dict.fromkeys(["scrambler", "descrambler"], Framed(ScramblerFrames, answered_in_turn)),
}
CLOCKWISE = {
    **dict.fromkeys(
        ["encoder", "syndrome", "decoder", "step"], Clockwise(pipeline_ports, _block_bench)
    ),
    "register": Clockwise(register_ports, _never_quick(register_bench)),
    "sequence": Clockwise(generator_ports, _never_quick(generator_bench)),
    "sequence_check": Clockwise(checker_ports, _never_quick(checker_bench)),
}


def port_widths(spec: Spec) -> Ports:
    """The inputs, `clk` aside, and the outputs."""
    if spec.streams:
        maker = frame_maker(spec, 0)
        inputs = {
            "rst": 1,
            **maker.inputs,
            "s_axis_tvalid": 1,
            "s_axis_tlast": 1,
            "m_axis_tready": 1,
        }
        outputs = {"s_axis_tready": 1, "m_axis_tvalid": 1, "m_axis_tlast": 1, **maker.outputs}
    else:
        inputs, outputs = CLOCKWISE[spec.kind].ports(spec)
    return spec.present(inputs), spec.present(outputs)


def all_ports(spec: Spec) -> list[str]:
    inputs, outputs = port_widths(spec)
    return [*["clk"] * spec.clocked, *inputs, *outputs]


def clocks_for(spec: Spec, words: int) -> int:
    """The clocks with which `make_bench` sends this many words, or all that there are."""
    if spec.streams:
        return -(-3 * words * frame_maker(spec, 0).beats // 2)
    return words if spec.clocked else min(words, 1 << min(40, sum(block_ports(spec)[0].values())))


def least_clocks(spec: Spec, *, quick: bool) -> int:
    """About how long the shortest bench really runs."""
    if not spec.streams:
        return 16 if quick else sum(port_widths(spec)[0].values())
    return clocks_for(spec, _LEAST_FRAMES if quick else _FULL_FRAMES + 6) + 3 * (spec.latency or 0)


def make_bench(spec: Spec, seed: int, clocks: int, *, quick: bool = False) -> Bench:
    """A bench of about `clocks` clocks. Unless `quick`, it overruns that for the essentials."""
    if not spec.streams:
        return vector_bench(spec, seed, clocks, quick=quick)
    maker = frame_maker(spec, seed)
    count = max(2 * clocks // (3 * maker.beats), _LEAST_FRAMES if quick else _FULL_FRAMES)
    frames, covers = maker.good(count)
    full = count >= _FULL_FRAMES
    misframes = isinstance(maker, WordFrames) and full and "framing_error" not in spec.absent
    upsets = ["gaps"] + ["stalls"] * ("m_axis_tready" not in spec.absent)
    upsets += ["misplaced tlast"] * misframes

    def flow(sent: Frames) -> list[Phase]:
        smooth = max(2, len(sent) // 3)
        rough = sent[smooth:]
        if isinstance(maker, WordFrames) and misframes:
            rough = _with_framing_errors(maker, rough)
        return [Phase(sent[:smooth], smooth=True), Phase(rough)]

    # A short tour meets every upset early. The rest then runs with no reset, as a link does.
    toured = _TOUR_FRAMES if len(frames) > 2 * _TOUR_FRAMES else len(frames)
    phases = flow(frames[:toured]) + [Phase(frames[:2], wary=True)] * full
    if "rst" not in spec.absent:
        # Resets come with more and more words in flight. The words they destroy are sent again.
        cuts = [Phase(frames[:words], cut=True) for words in (1, 2, 3, 4)[: 1 + count // 16]]
        phases[1:1] = cuts
        budget = 0 if quick else max(min(clocks // 2, 3000), clocks // 8)
        if sweep := _reset_sweep(frames, spec.latency or 0, budget):
            if isinstance(maker, VariableFrames) and misframes:
                sweep.insert(0, _reset_in_overrun(maker, frames))
            phases += [*sweep, Phase(frames[:2], smooth=True)]
        upsets.append(f"{len(cuts) + len(sweep):,} resets" if sweep or cuts[1:] else "a reset")
    phases += flow(frames[toured:]) if toured < len(frames) else []
    timed = spec.latency is not None and not FRAMED[spec.kind].delay
    timing = f"latency {spec.latency}, back to back and " * timed
    covers = f"{covers}; {timing}with {', '.join(upsets)}"
    covers += "" if timed else "; latency and rate were not checked"
    return stream_bench(spec, phases, seed, covers, len(frames))


def vector_bench(spec: Spec, seed: int, clocks: int, *, quick: bool) -> VectorBench:
    return CLOCKWISE[spec.kind].bench(spec, seed, clocks, quick)


def frame_maker(spec: Spec, seed: int) -> FrameMaker:
    return FRAMED[spec.kind].maker(spec, seed)


def longest_wait(spec: Spec) -> int:
    """The clocks from a frame's last beat to its answer, at the most."""
    delay = FRAMED[spec.kind].delay
    return delay(spec) if delay else spec.latency or 0


def stream_bench(
    spec: Spec, phases: list[Phase], seed: int, covers: str = "", words: int = 0
) -> StreamBench:
    inputs, outputs = port_widths(spec)
    kind = FRAMED[spec.kind]
    phases = kind.in_turn(spec, phases) if kind.in_turn else phases
    eager = kind.eager and not spec.foreign and not isinstance(spec.code, InterleavedCode)
    # With either of these, its first output is a clock or more behind.
    eager &= not (spec.options.get("registered_ready") or spec.options.get("levels"))
    eager &= not (spec.variable_length and spec.kind == "stream_decoder")  # it fills short words
    if spec.kind == "stream_encoder":
        eager &= is_polynomial(spec.linear)  # the other has a pipeline to fill
    if kind.delay:
        untimed = inputs, outputs, True, seed, covers, words, phases, None, eager, spec.reset
        return PatientBench(*untimed, delay=kind.delay(spec))
    return StreamBench(
        inputs, outputs, True, seed, covers, words, phases, spec.latency, eager, spec.reset
    )


def _reset_sweep(frames: Frames, latency: int, budget: int) -> list[Phase]:
    """A reset on each clock of a frame's way through, or on as many as the budget allows.

    Others go ahead of it, until the first of them is out. That shows what the last reset left
    behind, which may take a whole latency to reach a port, and it keeps every stage busy. Every
    other run opens with the shortest frame, and the last reset meets a core that is stalled.
    """
    swept = int(np.minimum(frames.beat_counts, _SWEPT_BEATS).argmax())
    span = int(frames.beat_counts[swept] + latency + frames.output_counts[swept])
    if span > budget // 4:
        return []
    ahead = (swept + np.arange(span + 1)) % len(frames)
    clocks = np.cumsum((frames.beat_counts + frames.waits)[ahead])
    last = np.searchsorted(clocks, span) + 1
    step = -(-span * (int(clocks[last]) + span // 2) // budget)
    order = [*ahead[: last + 1], swept]
    bursts = frames[np.array(order)], frames[np.array([_shortest(frames), *order])]
    runs = [
        Phase(sent, smooth=True, cut=True, clocks=int(sent.beat_counts[:-1].sum()) + at)
        for sent, at in zip(cycle(bursts), [*range(1, span, step), span])
    ]
    return [*runs[:-1], runs[-1]._replace(jammed=True)]


def _reset_in_overrun(maker: VariableFrames, good: Frames) -> Phase:
    """A frame that is too long, with a reset in place of its last beat."""
    bad = maker.misframed(good, _OVERRUN_CHOICES)
    longest = bad[np.array([bad.beat_counts.argmax()])]
    return Phase(longest, smooth=True, cut=True, clocks=max(1, len(longest.misframed) - 1))


def _shortest(frames: Frames) -> int:
    """The index of a frame with the fewest beats, and the fewest lanes in its last."""
    keys = [frames.beat_counts]
    if (keep := frames.beats.get("s_axis_tkeep")) is not None:
        keys.insert(0, keep[np.cumsum(frames.beat_counts) - 1].sum(1))
    return int(np.lexsort(keys)[0])


def _with_framing_errors(maker: WordFrames, good: Frames) -> Frames:
    """At random places, some in a row. The last frame is a good one, to show the recovery."""
    bad = maker.misframed(good, min(len(good) // 6 + 1, _MOST_MISFRAMED))
    places = maker.channel.random.uniform(-1, len(good) - 1, len(bad))
    order = np.argsort(np.append(np.arange(len(good)), places), kind="stable")
    return chained([good, bad])[order]
