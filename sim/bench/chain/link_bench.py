"""The bench of a chain's core: which runs it has in the clocks that it is given."""

from ..common.spec import Spec
from ..common.stream import Phase
from .receiving import ReceiverFrames
from .runs import LinkBench, LinkFrames
from .sending import TransmitterFrames

_MANY_FRAMES = 200  # past these, the reference takes longer over a frame than a simulator does
_ENOUGH_FOR_ALL = 60
_FRAMES_IN_FLIGHT = 8
_CLOCKS_TO_GET_GOING = 8
_SINK_SPEED = 0.6  # of what a receiver's line needs, so that every buffer comes to be full


def link_frames(spec: Spec, seed: int) -> LinkFrames:
    return ReceiverFrames(spec, seed) if spec.kind == "receiver" else TransmitterFrames(spec, seed)


def longest_silence(spec: Spec) -> int:
    """The clocks for which neither port may move, though the output is free."""
    decoding = spec.pace.word_clocks if spec.pace else 0
    clocks = spec.instance.code.sizes[-1] + (spec.latency or 0) + decoding
    return _FRAMES_IN_FLIGHT * int(clocks)


def link_bench(spec: Spec, seed: int, clocks: int, ports: tuple[dict[str, int], ...]) -> LinkBench:
    """A run with gaps and stalls, some that a reset cuts short, and one with no idle clock."""
    maker = link_frames(spec, seed)
    count = 2 * clocks // (3 * maker.beats)
    count = min(count, _MANY_FRAMES + count // 8)
    rough = maker.run(max(2, 2 * count // 3), rough=True)
    cuts = [maker.run(frames, rough=False) for frames in (2, 5, 3, 7)[: 1 + count // 48]]
    smooth = maker.run(max(3, count // 3, min(count, 24) - rough.frames), rough=False)
    # Here the gaps in the input let every buffer run dry.
    dry = [maker.run(count // 6, rough=True)] if count >= _ENOUGH_FOR_ALL else []
    runs = [rough, *(run._replace(is_cut_short=True) for run in cuts), *dry, smooth]
    phases = [Phase(rough.beats, cut=True)]
    phases += [Phase(run.beats, smooth=at % 2 > 0, cut=True) for at, run in enumerate(cuts)]
    phases += [Phase(run.beats, wary=True, cut=True) for run in dry]
    phases.append(Phase(smooth.beats, smooth=True, cut=True))
    receives = spec.kind == "receiver"
    never_low, pace = None, "rate and latency were not checked"
    if maker.plan.receiver_keeps_pace(spec.pace) if receives else maker.plan.keeps_pace:
        never_low = "s_axis_tready" if receives else "m_axis_tvalid"
        pace = "a beat of the line on every clock; latency was not checked"
    upsets = dict.fromkeys([*rough.upsets, *smooth.upsets, "gaps", "stalls", "resets"])
    words = sum(run.frames for run in runs if not run.is_cut_short)
    share = _SINK_SPEED * maker.chain.frame / maker.port_bytes / maker.beats
    inputs, outputs = ports
    return LinkBench(
        inputs=inputs,
        outputs=outputs,
        clocked=True,
        seed=seed,
        covers=f"{words:,} whole frames; with {', '.join(upsets)}; {pace}",
        words=words,
        phases=phases,
        latency=None,
        eager=False,
        reset=spec.reset,
        delay=longest_silence(spec),
        runs=runs,
        lag=maker.lag,
        never_low=never_low,
        idle_clocks=0 if receives or maker.plan.is_even else _CLOCKS_TO_GET_GOING,
        share=share if receives else None,
    )


def takes_last(spec: Spec) -> bool:
    """Whether a receiver is told where its frames end."""
    return not spec.instance.code.is_marked
