"""Chooses a core's bench, and what it does in the clocks that it has."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import cycle, pairwise
from math import perm
from typing import NamedTuple

import numpy as np

from .block.stimulus import block_bench, pipeline_ports
from .chain.link_bench import link_bench, link_frames, longest_silence, takes_last
from .common.columns import Indices
from .common.frames import FrameMaker, Frames, chained, starts
from .common.protocol import Bench, Mismatch
from .common.several import SeveralFrames, every_pair, late_changes, mingled
from .common.spec import Spec
from .common.stream import PaceJudge, Phase, Promise, StreamBench
from .common.stream_rules import StreamRules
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
from .words.kinds import decoder_is_eager, encoder_is_eager, syndrome_is_eager, word_frames
from .words.variable_frames import VariableFrames
from .words.word_frames import WordFrames

_FULL_FRAMES = 12
_LEAST_FRAMES = 5
_TOUR_FRAMES = 48
_MOST_MISFRAMED = 256
_OVERRUN_CHOICES = 8
_SWEPT_BEATS = 3  # a first, a middle and a last
_ALWAYS_PAIRED = 4  # codes, of which even a quick bench sends every ordered pair
_MOST_PAIRED = 16  # codes, and these only if their pairs fit in so many clocks:
_PAIRS_CLOCKS = 1_000_000
_CHANGES_IN_A_ROW = 8  # after which the core comes to rest, so that no slack builds up

Ports = tuple[dict[str, int], dict[str, int]]


class Framed(NamedTuple):
    """The bench of a kind of core that answers frames with frames.

    For a core that remembers earlier frames, `in_turn` puts the answers right once their order is
    known. `eager` says whether it refuses input only while it has output to give. A core whose
    time depends on the data must answer within its `delay`, which is 0 for any other, and if it is
    ours `off_pace` judges its timing. One that `expands` its frames makes its input wait in them.
    `frame_clocks` is the most that each frame takes at full rate.

    A kind that is no row of like frames has a `bench` of its own, from a seed, clocks and ports.
    """

    maker: Callable[[Spec, int], FrameMaker]
    in_turn: Callable[[Spec, list[Phase]], list[Phase]] | None = None
    eager: Callable[[Spec], bool] = lambda spec: True
    delay: Callable[[Spec], int] = lambda spec: 0
    off_pace: Callable[[Spec, StreamRules], Iterator[Mismatch]] | None = None
    frame_clocks: Callable[[Spec, Frames], Indices] = lambda _, x: x.beat_counts + x.waits
    expands: bool = False
    bench: Callable[[Spec, int, int, Ports], StreamBench] | None = None
    takes_last: Callable[[Spec], bool] = lambda spec: True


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
    "transmitter": Framed(link_frames, delay=longest_silence, bench=link_bench),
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
            frames += (1 if quick else 2) * len(spec.instance.codes) + len(
                _tour(spec, 0, quick=quick)
            )
        return clocks_for(spec, frames) + 3 * (spec.latency or 0)
    inputs, _ = port_widths(spec)
    return CLOCKWISE[spec.kind].opening(spec) + (16 if quick else sum(inputs.values()))


def make_bench(spec: Spec, seed: int, clocks: int, *, quick: bool = False) -> Bench:
    """A bench of about `clocks` clocks. Unless `quick`, it overruns that for the essentials."""
    if spec.instance.several:
        return _several_bench(spec, seed, clocks, quick=quick)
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
        # Resets come with more and more words in flight. The words they destroy are sent again.
        cuts = [Phase(frames[:words], cut=True) for words in (1, 2, 3, 4)[: 1 + count // 16]]
        phases[1:1] = cuts
        budget = 0 if quick else max(min(clocks // 2, 3000), clocks // 8)
        if sweep := _reset_sweep(frames, spec.latency or 0, budget):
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
    elif _pace_judge(spec):
        covers += f"; no later than latency {spec.latency} and the stated rate allow back to back, "
        covers += f"and with {', '.join(upsets)}"
    elif spec.latency is None or spec.instance.entry_in(FRAMED).delay(spec):
        covers += f"; with {', '.join(upsets)}; latency and rate were not checked"
    else:
        covers += f"; latency {spec.latency}, back to back and with {', '.join(upsets)}"
    return stream_bench(spec, phases, seed, covers=covers, words=len(frames))


def _several_bench(spec: Spec, seed: int, clocks: int, *, quick: bool) -> StreamBench:
    """Each code alone by its own rules, then the changes back to back, then all upsets at once."""
    kind, members = spec.instance.entry_in(FRAMED), _members(spec)
    maker = frame_maker(spec, seed)
    assert isinstance(maker, SeveralFrames)
    count, random = 2 * clocks // (3 * maker.beats), maker.random
    phases, groups, faulty, unsent = [], [], [], []
    for tid, (member, own) in enumerate(zip(members, maker.makers, strict=True)):
        frames, _ = own.good(max(2, 3 * count // (4 * len(members))))
        tagged, alone = maker.tagged(frames, tid), max(1 if quick else 2, len(frames) // 4)
        phases.append(Phase(tagged[:alone], smooth=True, promise=_promise(member)))
        unsent.append(np.arange(len(frames)) >= alone)
        groups.append(replace(tagged, waits=kind.frame_clocks(member, frames) - frames.beat_counts))
        misframes = not quick and (count >= _FULL_FRAMES * len(members) or tid < _ALWAYS_PAIRED)
        if isinstance(own, WordFrames) and misframes:
            bad = own.misframed(frames, min(len(frames) // 8 + 1, _MOST_MISFRAMED))
            faulty.append(maker.tagged(bad, tid))
    pool, sizes = mingled(groups), np.array([len(group) for group in groups])

    tour = np.array(_tour(spec, count, quick=quick))
    toured = starts(sizes)[tour] + random.randint(sizes[tour])
    changing = Promise(None, partial(late_changes, spec.timings))
    for at in range(0, len(tour) - 1, _CHANGES_IN_A_ROW):
        frames = pool[toured[at : at + _CHANGES_IN_A_ROW + 1]]
        phases.append(Phase(frames, smooth=True, promise=changing))

    extra = random.randint(len(pool), size=2 if quick else _FULL_FRAMES // 2)
    rough = pool[random.permutation(np.append(np.flatnonzero(np.concatenate(unsent)), extra))]
    upsets = ["gaps", "stalls", *(["misplaced tlast"] if faulty else [])]
    if maker.unknown_tids:
        faulty.append(maker.of_no_code(pool, min(len(rough) // 8 + 4, _MOST_MISFRAMED)))
        upsets.append("tids that name no code")
    phases += [Phase(rough[:words], cut=True) for words in (1, 2, 3, 4)[: 1 + count // 16]]
    phases.append(Phase(_among(rough, mingled(faulty), random) if faulty else rough))
    phases.append(Phase(rough[:2], wary=True))
    budget = 0 if quick else min(clocks // 8, 3000)
    if sweep := _reset_sweep(rough, spec.latency or 0, budget):
        phases += [*sweep, Phase(rough[:2])]
    words = sum(len(phase.frames) for phase in phases if not phase.cut) - sum(map(len, faulty))
    pairs = len(set(pairwise(tour.tolist())))
    changes = "every ordered pair" if pairs == perm(len(members), 2) else f"{pairs:,} ordered pairs"
    is_timed = all(any(each is not None for each in _promise(member)) for member in members)
    timing = "at its stated latency and rate" if is_timed else "with its latency not checked"
    covers = (
        f"{words:,} words of all {len(members):,} codes; each code alone, {timing}; {changes} back "
        f"to back, within the stated cost of a change; and mixed, with {', '.join(upsets)}, resets"
    )
    return stream_bench(spec, phases, seed, covers=covers, words=words)


def _members(spec: Spec) -> list[Spec]:
    """A spec for each code of a core."""
    return [spec.alone(tid) for tid in range(len(spec.timings))] or [spec]


def _tour(spec: Spec, words: int, *, quick: bool) -> list[int]:
    """The tids in which a bench of so many words changes code: every ordered pair, if few."""
    codes = len(spec.instance.codes)
    pairs = perm(codes, 2)
    are_few = codes <= _MOST_PAIRED and not quick and clocks_for(spec, pairs) <= _PAIRS_CLOCKS
    if codes <= _ALWAYS_PAIRED or are_few or 2 * pairs <= words:
        return every_pair(codes)
    # From end to end of the list and back, where the codes usually differ most.
    zigzag = [tid for low in range(codes) for tid in (low, codes - 1 - low)][:codes]
    return [*zigzag, 0]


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
        bad = misframer.misframed(rough, min(len(rough) // 6 + 1, _MOST_MISFRAMED))
        rough = _among(rough, bad, misframer.channel.random)
    return [Phase(frames[:smooth], smooth=True), Phase(rough)]


def vector_bench(spec: Spec, seed: int, clocks: int, *, quick: bool) -> VectorBench:
    return CLOCKWISE[spec.kind].bench(spec, seed, clocks, quick)


def frame_maker(spec: Spec, seed: int) -> FrameMaker:
    make = spec.instance.entry_in(FRAMED).maker
    if not spec.instance.several:
        return make(spec, seed)
    return SeveralFrames([make(each, seed + tid) for tid, each in enumerate(_members(spec))], seed)


def longest_wait(spec: Spec) -> int:
    """The clocks from a frame's last beat to its answer, at the most."""
    delay = spec.instance.entry_in(FRAMED).delay
    return max(delay(each) or each.latency or 0 for each in _members(spec))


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
    members = _members(spec)
    delay = max(kind.delay(each) for each in members)
    latency, off_pace = _promise(members[0])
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


def _promise(spec: Spec) -> Promise:
    """How frames of one code are timed."""
    has_delay = spec.instance.entry_in(FRAMED).delay(spec)
    return Promise(None if has_delay else spec.latency, _pace_judge(spec))


def _pace_judge(spec: Spec) -> PaceJudge | None:
    judge = spec.instance.entry_in(FRAMED).off_pace
    return partial(judge, spec) if judge and not spec.foreign else None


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


def _among(good: Frames, bad: Frames, random: np.random.RandomState) -> Frames:
    """The good frames with the bad ones among them, at random places and some in a row.

    The last frame is a good one, to show the recovery.
    """
    places = random.uniform(-1, len(good) - 1, len(bad))
    order = np.argsort(np.append(np.arange(len(good)), places), kind="stable")
    return chained([good, bad])[order]
