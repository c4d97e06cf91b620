"""A chain as a design of instances: each stage's width, and the core that does its work."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import gcd
from typing import Any, NamedTuple, cast

from ...codes.chain import Chain
from ...codes.composite import InterleavedCode
from ...codes.linear import LinearCode
from ...codes.stages import (
    BlockInterleaver,
    CodeStage,
    ConvolutionalStage,
    CrcStage,
    Dispersal,
    Forney,
    Marker,
    ScramblingStage,
    Stage,
    Words,
    WordStage,
)
from ...common.errors import InputError
from ..cores import CORE_KINDS, UnsuitedError
from ..instance import Instance
from ..min_sum import MinSumRule
from ..option import Effect, Section
from ..options import OPTIONS
from ..pace import Pace
from ..soft_decoding import SoftDecoding, SoftValues

_WIDEST = 1024
_LEAST_LDPC_BITS = 3
_MOST_CHECKS = 192  # at a time in an LDPC decoder, unless they are asked for
_WAITING = 1.3  # its clocks for each that it works
_CORES: dict[type, tuple[str, str]] = {
    WordStage: ("stream_encoder", "stream_decoder"),
    CrcStage: ("append", "check"),
    ScramblingStage: ("scrambler", "descrambler"),
    ConvolutionalStage: ("stream_encoder", "soft_decoder"),
}


class Step(NamedTuple):
    """A stage as it is built: `width` bits or soft values a beat, and an `instance` for a code.

    For a list, `stage` and `words` are the first one's, and `listed` has each one's words.
    """

    place: int
    stage: Stage
    words: Words
    width: int
    instance: Instance | None
    listed: tuple[Words, ...] = ()


@dataclass(frozen=True)
class Plan:
    """A transmitter or a receiver. `steps` are in the order of sending, in both.

    A beat of the frames' own port has `port_bits`, which is whole bytes, and one of the line has
    `line_bits`.
    """

    steps: list[Step]
    port_bits: int
    line_bits: int

    @property
    def is_even(self) -> bool:
        """Whether every beat is full, and of two neighbours' widths one divides the other."""
        widths = [self.port_bits, *(step.width for step in self.steps), self.line_bits]
        lengths = [(step.words.taken, step.words.sent, step.width) for step in self.steps]
        lengths.append((self.steps[0].words.count * self.steps[0].words.taken, 0, self.port_bits))
        divide = all(max(pair) % min(pair) == 0 for pair in pairwise(widths))
        return divide and all(taken % width == sent % width == 0 for taken, sent, width in lengths)

    @property
    def keeps_pace(self) -> bool:
        """Whether it is sure to keep up with the line. Some cores rest between their words."""
        return not any(step.stage.decodes_soft and not step.stage.runs_on for step in self.steps)

    def receiver_keeps_pace(self, pace: Pace | None) -> bool:
        """The same, given the `pace` of its slowest LDPC decoder."""
        stages = [step.stage for step in self.steps if not step.stage.runs_on]
        if any(isinstance(stage, ConvolutionalStage) for stage in stages):
            return False
        words = self.steps[-1].words
        return pace is None or pace.word_clocks * self.line_bits <= words.count * words.sent


def plan_of(instance: Instance) -> Plan:
    """Gives each stage the least width that carries the line's rate, working from the line inwards.

    A block code passes its message at the line's own rate, so only a convolutional code lowers it.
    The chains of a list get the widths that suit them all.
    """
    chain: Chain = instance.code
    chains = cast(Sequence[Chain], instance.among or instance.codes)
    outer = instance.options["width"]
    if chain.is_marked and 2 * outer > chain.sizes[-1]:
        raise UnsuitedError(f"a frame is only {chain.sizes[-1]} bits, so --width is too great")
    rate, steps = Fraction(outer), []
    for index in reversed(range(len(chain.stages))):
        stage, words = chain.stages[index], tuple(each.words[index] for each in chains)
        with chain.blaming(index):
            fast, *others = (_fast_widths(instance, each, index, rate, outer) for each in chains)
            if not (fast := sorted(set(fast).intersection(*others))):
                raise UnsuitedError("no width suits it in all the chains")
            is_cheap = not isinstance(stage, WordStage)
            if not (is_cheap and outer in fast and outer <= 2 * fast[0]):
                outer = _handiest(fast, words, outer)
            core, listed = _core(instance, index, outer), words if instance.several else ()
            steps.append(Step(index, stage, chain.words[index], outer, core, listed))
        stages = (each.stages[index] for each in chains)
        rate *= max((x.code.rate for x in stages if isinstance(x, ConvolutionalStage)), default=1)
    return Plan(steps[::-1], port_bits=8 * -(-rate // 8), line_bits=instance.options["width"])


def _fast_widths(
    instance: Instance, chain: Chain, index: int, rate: Fraction, outer: int
) -> list[int]:
    """The widths at which a stage carries `rate` bits a clock, ahead of one of width `outer`."""
    stage, line = chain.stages[index], instance.options["width"]
    receives = instance.kind.name == "receiver"
    clocks = Fraction(min(chain.line_lengths), line)
    if not chain.is_marked:
        clocks = Fraction(-(-chain.sizes[-1] // line))
    widths = list(_widths(chain, index))
    # An LDPC decoder may pause between words, and must then catch up.
    pauses = receives and isinstance(stage, WordStage) and stage.decodes_soft
    fast = [each for each in widths if each >= (2 * rate if pauses else rate)]
    if receives and index + 1 == chain.found_at:
        fast = [each for each in fast if _can_frame(chain, each)]
    elif not stage.runs_on:
        fast = [each for each in fast if _keeps_up(chain.words[index], each, outer, clocks)]
    if receives and isinstance(stage, ConvolutionalStage) and rate * stage.code.rate > 1:
        raise _too_fast(instance, 1 / stage.code.rate / rate)
    if not fast:
        raise _too_fast(instance, min(Fraction(max(widths)), rate - 1) / rate)
    return _without_regrouping(stage, fast) if receives and isinstance(stage, WordStage) else fast


def _too_fast(instance: Instance, share: Fraction) -> UnsuitedError:
    """The error for a stage that has only this share of the speed that the line asks."""
    width = instance.options["width"]
    advice = f"; try --width {most}" if (most := int(width * share)) else ""
    return UnsuitedError(f"it cannot keep up with the line at --width {width}{advice}")


def _widths(chain: Chain, index: int) -> Iterable[int]:
    """The widths in bits at which a stage can be built."""
    stage, bits = chain.stages[index], chain.sizes[index]
    if isinstance(stage, WordStage):
        return [stage.code.field.bits * lanes for lanes in range(1, _WIDEST + 1)]
    if isinstance(stage, CrcStage):
        if stage.unit(bits) == 8:
            return range(8, _WIDEST + 1, 8)
        return _divisors(gcd(bits, stage.code.width))
    if isinstance(stage, ScramblingStage) and stage.runs_on and not chain.is_endless(index):
        return _divisors(bits)  # or a frame's end would wait for the next frame
    if isinstance(stage, Forney):
        return [stage.bits * lanes for lanes in _divisors(stage.branches)]
    if isinstance(stage, BlockInterleaver):
        cell = stage.cell_bits(bits)
        return [cell * lanes for lanes in _divisors(gcd(stage.rows, stage.columns))]
    if isinstance(stage, Dispersal):
        return [8 * lanes for lanes in _divisors(bits // 8)]
    return range(1, _WIDEST + 1)


def _divisors(number: int) -> list[int]:
    return [each for each in range(1, min(number, _WIDEST) + 1) if number % each == 0]


def _can_frame(chain: Chain, width: int) -> bool:
    """Whether a frame, in beats of its own, takes no more beats than it does on the line."""
    assert chain.found_at
    marker, period = chain.stages[chain.found_at - 1], chain.sizes[chain.found_at]
    body = period - marker.length if isinstance(marker, Marker) else period
    return 2 <= period // width >= -(-body // width)


def _keeps_up(words: Words, width: int, outer: int, clocks: Fraction) -> bool:
    """A word that ends inside a beat wastes the rest, and may cost a converter a clock."""
    if words.taken % width == words.sent % width == 0:
        return True
    is_converted = width != outer or words.count > 1
    return words.count * (-(-words.sent // width) + is_converted) <= clocks


def _without_regrouping(stage: WordStage, widths: list[int]) -> list[int]:
    """A decoder of interleaved words works at one symbol or at a multiple of their count."""
    code = stage.code
    depth, bits = code.depth if isinstance(code, InterleavedCode) else 1, code.field.bits
    return [each for each in widths if each == bits or each % (depth * bits) == 0] or widths


def _handiest(widths: list[int], words: Sequence[Words], outer: int) -> int:
    """The least width, unless one a little greater spares a converter its shifter."""
    for width in widths:
        is_even = all(each.taken % width == each.sent % width == 0 for each in words)
        fits = width == outer or (is_even and (width % outer == 0 or outer % width == 0))
        if fits and width <= 2 * widths[0]:
            return width
    return widths[0]


def _core(whole: Instance, index: int, width: int) -> Instance | None:
    """The instance for a stage that is a code. Its ports have the first bit on top."""
    chain: Chain = whole.code
    chains = cast(Sequence[Chain], whole.codes)
    stage = chain.stages[index]
    if not isinstance(stage, CodeStage):
        return None
    name = cores_of(stage)[whole.kind.name == "receiver"]
    shape = {key: x for key, x in whole.options.items() if OPTIONS[key].effect is Effect.SHAPE}
    options = shape | stage_options(chain, index, whole.options) | {"msb_first": True}
    options["width"] = width // stage.code.field.bits if isinstance(stage, WordStage) else width
    if isinstance(stage, ConvolutionalStage) and stage.code.end == "bite":
        options["max_bits"] = max(each.sizes[index] for each in chains)
    codes = [cast(CodeStage, each.stages[index]).code for each in chains]
    is_common = all(code == stage.code for code in codes[1:])
    return Instance.of(CORE_KINDS[name], stage.code if is_common else codes, options)


def line_values(receiver: Instance) -> SoftValues:
    """The form of the values on a receiver's input."""
    values = SoftValues(receiver.options["llr_bits"], receiver.options["positive_one"])
    if values.is_hard and values.positive_one:
        raise InputError("hard bits have no sign, so --llr-bits 1 excludes --positive-one")
    return values


def cores_of(stage: CodeStage) -> tuple[str, str]:
    """The kinds of core that send a stage and undo it."""
    sender, receiver = _CORES[type(stage)]
    return sender, "soft_decoder" if stage.decodes_soft else receiver


def value_bits(chain: Chain, count: int, llr_bits: int) -> int:
    """The bits that a receiver has for each one that the first `count` stages send."""
    is_from_line = all(stage.passes_soft for stage in chain.stages[count:])
    return llr_bits if is_from_line and chain.wants_soft(count) else 1


def stage_options(chain: Chain, index: int, options: Mapping[str, Any]) -> dict[str, Any]:
    """A code's own options, over those of the whole receiver that are for soft decoders."""
    stage = chain.stages[index]
    if not isinstance(stage, CodeStage):
        raise InputError(f"{chain.label(index)} takes no options")
    if not stage.decodes_soft or "llr_bits" not in options:
        return dict(stage.options)
    shared = {
        name: value
        for name, value in options.items()
        if OPTIONS[name].section is Section.SOFT_DECODING and name != "positive_one"
    }
    least = _LEAST_LDPC_BITS if isinstance(stage, WordStage) else 1
    bits = max(least, value_bits(chain, index + 1, options["llr_bits"]))
    own = {**shared, **stage.options, "llr_bits": bits}
    if isinstance(stage, WordStage) and not own.get("parallel"):
        clocks = min(chain.line_lengths) / options["width"] / chain.words[index].count
        own["parallel"] = _checks_at_a_time(stage.code, own, clocks)
    return own


def _checks_at_a_time(code: LinearCode, options: Mapping[str, Any], clocks: float) -> int | None:
    """Enough for a word with all its iterations to take about so many clocks, within reason."""
    soft = SoftDecoding.of(options["llr_bits"], options["iterations"])
    usual, size = MinSumRule.of(code, soft), code.circulants.size
    if usual.classic:
        return None
    reads = size * sum(map(len, code.circulants.layers)) * (soft.iterations + 1)
    most = max(usual.parallel, _MOST_CHECKS)
    choices = [each for each in _divisors(size) if usual.parallel <= each <= most] or [size]
    return next((each for each in choices if _WAITING * reads <= each * clocks), choices[-1])
