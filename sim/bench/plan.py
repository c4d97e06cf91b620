"""Chooses a core's bench, and what it does in the clocks that it has."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .block.stimulus import block_bench, pipeline_ports
from .chain.link_bench import link_bench, link_frames, longest_silence, takes_last
from .common.framed import Framed, Ports
from .common.frames import FrameMaker, Frames
from .common.protocol import Bench
from .common.spec import Spec
from .common.stream import Phase, Promise, StreamBench
from .common.upsets import MOST_FAULTY, among, reset_sweep, resets_in_flight
from .common.vectors import VectorBench
from .convolutional.decoding import DecoderFrames, decoder_delay
from .convolutional.encoding import EncoderFrames, encoded_in_turn, encoder_delay, encoding_clocks
from .convolutional.timing import late_bits, viterbi_clocks
from .crc.crc_frames import CrcFrames
from .crc.crc_register import frame_clocks, register_bench, register_ports
from .ldpc.soft_frames import SoftFrames, decoding_clocks, longest_decoding, off_pace
from .memory.model import memory_ports
from .memory.traffic import memory_bench, memory_sketch, zeroing_clocks
from .sequence.checker import checker_bench, checker_ports
from .sequence.generator import generator_bench, generator_ports
from .sequence.scrambling import ScramblerFrames, answered_in_turn
from .several import least_words, several_maker, several_phases
from .words.kinds import decoder_is_eager, encoder_is_eager, syndrome_is_eager, word_frames
from .words.variable_frames import VariableFrames
from .words.word_frames import WordFrames

_FULL_FRAMES = 12
_LEAST_FRAMES = 5
_TOUR_FRAMES = 48
_OVERRUN_CHOICES = 8


class Clockwise(NamedTuple):
    """The bench of a kind of core that is judged clock by clock.

    `bench` takes a seed, the clocks, and `quick`. If what it counts as a word lasts several
    clocks, `word_clocks` says how many to allow for one. `opening` is the clocks that it adds to
    those it is given. A `sketch` is a few clocks to draw, where the bench's first show nothing.
    """

    ports: Callable[[Spec], Ports]
    bench: Callable[[Spec, int, int, bool], VectorBench]
    word_clocks: Callable[[Spec], int] | None = None
    opening: Callable[[Spec], int] = lambda spec: 0
    sketch: Callable[[Spec], VectorBench] | None = None


def _block_bench(spec: Spec, seed: int, clocks: int, quick: bool) -> VectorBench:
    return block_bench(spec, seed, clocks, all_units=not quick)


def _never_quick(bench: Callable[[Spec, int, int], VectorBench]) -> Callable[..., VectorBench]:
    return lambda spec, seed, clocks, quick: bench(spec, seed, clocks)


FRAMED: dict[str | tuple[str, str], Framed] = {
    "stream_encoder": Framed(word_frames, eager=encoder_is_eager),
    "stream_syndrome": Framed(word_frames, eager=syndrome_is_eager),
    "stream_decoder": Framed(word_frames, eager=decoder_is_eager),
    "soft_decoder": Framed(
        SoftFrames,
        eager=lambda spec: False,
        delay=longest_decoding,
        off_pace=off_pace,
        frame_clocks=decoding_clocks,
    ),
    ("stream_encoder", "convolutional"): Framed(
        EncoderFrames,
        in_turn=encoded_in_turn,
        eager=lambda spec: not encoder_delay(spec),
        delay=encoder_delay,
        frame_clocks=encoding_clocks,
        expands=True,
    ),
    ("soft_decoder", "convolutional"): Framed(
        DecoderFrames,
        eager=lambda spec: False,
        delay=decoder_delay,
        off_pace=late_bits,
        frame_clocks=viterbi_clocks,
    ),
    "crc": Framed(CrcFrames),
    "append": Framed(CrcFrames),
    "check": Framed(CrcFrames),
    "scrambler": Framed(ScramblerFrames, in_turn=answered_in_turn),
    "descrambler": Framed(ScramblerFrames, in_turn=answered_in_turn),
    "transmitter": Framed(
        link_frames, eager=lambda spec: False, delay=longest_silence, bench=link_bench
    ),
    "receiver": Framed(link_frames, delay=longest_silence, bench=link_bench, takes_last=takes_last),
}
CLOCKWISE = {
    "encoder": Clockwise(pipeline_ports, _block_bench),
    "syndrome": Clockwise(pipeline_ports, _block_bench),
    "decoder": Clockwise(pipeline_ports, _block_bench),
    "memory": Clockwise(memory_ports, memory_bench, opening=zeroing_clocks, sketch=memory_sketch),
    "step": Clockwise(pipeline_ports, _block_bench),
    "register": Clockwise(register_ports, _never_quick(register_bench), word_clocks=frame_clocks),
    "sequence": Clockwise(generator_ports, _never_quick(generator_bench)),
    "sequence_check": Clockwise(checker_ports, _never_quick(checker_bench)),
}


def port_widths(spec: Spec) -> Ports:
    """The widths of the inputs, `clk` aside, and of the outputs."""
    if spec.streams:
        maker = frame_maker(spec, 0)
        inputs = {
            "rst": 1,
            **maker.inputs,
            "s_axis_tvalid": 1,
            "s_axis_tlast": 1,
            "m_axis_tready": 1,
        }
        if not spec.instance.entry_in(FRAMED).takes_last(spec):
            del inputs["s_axis_tlast"]
        if spec.takes_first:
            inputs["s_axis_first"] = 1
        outputs = {"s_axis_tready": 1, "m_axis_tvalid": 1, "m_axis_tlast": 1, **maker.outputs}
    else:
        inputs, outputs = CLOCKWISE[spec.kind].ports(spec)
    return spec.present(inputs), spec.present(outputs)


def all_ports(spec: Spec) -> list[str]:
    inputs, outputs = port_widths(spec)
    clock = ["clk"] if spec.clocked else []
    return [*clock, *inputs, *outputs]


def clocks_for(spec: Spec, words: int) -> int:
    """The clocks with which `make_bench` sends this many words, or all that there are."""
    if spec.streams:
        return -(-3 * words * frame_maker(spec, 0).beats // 2)
    if spec.clocked:
        return words
    inputs, _ = CLOCKWISE[spec.kind].ports(spec)
    return min(words, 1 << min(40, sum(inputs.values())))


def clocks_for_whole_words(spec: Spec, words: int) -> int:
    """As `clocks_for`, but enough for this many even where a word lasts several vectors."""
    if not spec.streams and (word_clocks := CLOCKWISE[spec.kind].word_clocks):
        return words * word_clocks(spec)
    return clocks_for(spec, words)


def least_clocks(spec: Spec, *, quick: bool) -> int:
    """About how long the shortest bench really runs."""
    if spec.streams:
        frames = _LEAST_FRAMES if quick else _FULL_FRAMES + 6
        if spec.instance.several:
            frames += least_words(spec, frame_maker(spec, 0).beats, quick=quick)
        return clocks_for(spec, frames) + 3 * (spec.latency or 0)
    inputs, _ = port_widths(spec)
    return CLOCKWISE[spec.kind].opening(spec) + (16 if quick else sum(inputs.values()))


def make_bench(spec: Spec, seed: int, clocks: int, *, quick: bool = False) -> Bench:
    """A bench of about `clocks` clocks. Unless `quick`, it overruns that for the essentials."""
    if spec.instance.several:
        kind = spec.instance.entry_in(FRAMED)
        phases, covers, words = several_phases(spec, kind, seed, clocks, quick=quick)
        return stream_bench(spec, phases, seed, covers=covers, words=words)
    if spec.streams and (own_bench := spec.instance.entry_in(FRAMED).bench):
        return own_bench(spec, seed, clocks, port_widths(spec))
    if spec.streams:
        return _framed_bench(spec, seed, clocks, quick=quick)
    return vector_bench(spec, seed, clocks, quick=quick)


def _framed_bench(spec: Spec, seed: int, clocks: int, *, quick: bool) -> StreamBench:
    """A short tour meets every upset early. The rest then runs with no reset, as a link does."""
    maker = frame_maker(spec, seed)
    count = max(2 * clocks // (3 * maker.beats), _LEAST_FRAMES if quick else _FULL_FRAMES)
    frames, covers = maker.good(count)
    if "s_axis_tvalid" in spec.absent:
        return _unbroken_bench(spec, frames, seed, covers)
    full = count >= _FULL_FRAMES

    upsets = ["gaps"]
    if "m_axis_tready" not in spec.absent:
        upsets.append("stalls")
    misframer = None
    if isinstance(maker, WordFrames) and full and "framing_error" not in spec.absent:
        misframer = maker
        upsets.append("misplaced tlast")

    toured = _TOUR_FRAMES if len(frames) > 2 * _TOUR_FRAMES else len(frames)
    phases = _flow(frames[:toured], misframer)
    if full:
        phases.append(Phase(frames[:2], wary=True))
    if "rst" not in spec.absent:
        cuts = resets_in_flight(frames, count)  # the words that they destroy are sent again
        phases[1:1] = cuts
        budget = 0 if quick else max(min(clocks // 2, 3000), clocks // 8)
        if sweep := reset_sweep(frames, spec.latency or 0, budget):
            if isinstance(misframer, VariableFrames):
                sweep.insert(0, _reset_in_overrun(misframer, frames))
            phases += [*sweep, Phase(frames[:2], smooth=True)]
        resets = len(cuts) + len(sweep)
        upsets.append(f"{resets:,} resets" if resets > 1 else "a reset")
    if toured < len(frames):
        phases += _flow(frames[toured:], misframer)

    if spec.pace:
        covers += f"; latency {spec.latency} and {spec.pace.iteration_clocks:,} an iteration, "
        covers += f"at the stated rate back to back, and with {', '.join(upsets)}"
    elif spec.instance.entry_in(FRAMED).promise(spec).off_pace:
        covers += f"; no later than latency {spec.latency} and the stated rate allow back to back, "
        covers += f"and with {', '.join(upsets)}"
    elif spec.latency is None or spec.instance.entry_in(FRAMED).delay(spec):
        covers += f"; with {', '.join(upsets)}; latency and rate were not checked"
    else:
        covers += f"; latency {spec.latency}, back to back and with {', '.join(upsets)}"
    return stream_bench(spec, phases, seed, covers=covers, words=len(frames))


def _unbroken_bench(spec: Spec, frames: Frames, seed: int, covers: str) -> StreamBench:
    """The bench of a module that takes a beat on every clock, so only a reset can part phases."""
    phases = [Phase(frames, smooth=True)]
    covers += "; back to back"
    if "rst" not in spec.absent:
        phases[:0] = [Phase(frames[:words], smooth=True, cut=True) for words in (4, 1, 2, 3)]
        covers += ", with 4 resets"
    covers += "; latency was not checked" if spec.latency is None else f"; latency {spec.latency}"
    return stream_bench(spec, phases, seed, covers=covers, words=len(frames))


def _flow(frames: Frames, misframer: WordFrames | None) -> list[Phase]:
    """A third of the frames back to back, then the rest with gaps, stalls and framing errors."""
    smooth = max(2, len(frames) // 3)
    rough = frames[smooth:]
    if misframer:
        bad = misframer.misframed(rough, min(len(rough) // 6 + 1, MOST_FAULTY))
        rough = among(rough, bad, misframer.channel.random)
    return [Phase(frames[:smooth], smooth=True), Phase(rough)]


def vector_bench(spec: Spec, seed: int, clocks: int, *, quick: bool) -> VectorBench:
    return CLOCKWISE[spec.kind].bench(spec, seed, clocks, quick)


def frame_maker(spec: Spec, seed: int) -> FrameMaker:
    kind = spec.instance.entry_in(FRAMED)
    return several_maker(spec, kind, seed) if spec.instance.several else kind.maker(spec, seed)


def longest_wait(spec: Spec) -> int:
    """The clocks from a frame's last beat to its answer, at the most."""
    delay = spec.instance.entry_in(FRAMED).delay
    return max(delay(each) or each.latency or 0 for each in spec.members)


def stream_bench(
    spec: Spec, phases: list[Phase], seed: int, covers: str = "", words: int = 0
) -> StreamBench:
    """The bench that sends these phases to a stream core."""
    inputs, outputs = port_widths(spec)
    kind = spec.instance.entry_in(FRAMED)
    if kind.in_turn:
        phases = kind.in_turn(spec, phases)
    # With either of these options, the first output is a clock or more behind.
    lags = spec.options.get("registered_ready") or spec.options.get("levels")
    members = spec.members
    delay = max(kind.delay(each) for each in members)
    latency, off_pace = kind.promise(members[0])
    if spec.instance.several:  # only a phase that has a promise of its own is timed
        phases = [each._replace(promise=each.promise or Promise(None, None)) for each in phases]
        latency = None if delay else spec.latency
        delay += max(2 * (each.period or 0) + each.change for each in spec.timings)
    return StreamBench(
        inputs=inputs,
        outputs=outputs,
        clocked=True,
        seed=seed,
        covers=covers,
        words=words,
        phases=phases,
        latency=latency,
        eager=all(map(kind.eager, members)) and not spec.foreign and not lags,
        reset=spec.reset,
        delay=delay,
        expands=kind.expands,
        off_pace=off_pace,
    )


def _reset_in_overrun(maker: VariableFrames, good: Frames) -> Phase:
    """A frame that is too long, with a reset in place of its last beat."""
    bad = maker.misframed(good, _OVERRUN_CHOICES)
    longest = bad[np.array([bad.beat_counts.argmax()])]
    return Phase(longest, smooth=True, cut=True, clocks=max(1, len(longest.misframed) - 1))
