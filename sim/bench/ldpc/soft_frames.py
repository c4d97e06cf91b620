"""Frames for the soft decoder of a linear code, and the rules of its timing."""

from collections.abc import Iterator

import numpy as np

from xorweave.design.pace import Pace

from ...reference import SoftDecoded
from ...reference.soft import Values, noisy_symbols, quantised
from ...reference.waterfall import find_waterfall
from ..common.columns import Indices, Table, byte_count, from_bits, noise_above
from ..common.frames import Frames, alike, starts
from ..common.protocol import Mismatch, first
from ..common.spec import Spec
from ..common.stream_rules import StreamRules
from ..words.word_frames import WordFrames

_KINDS = 24  # of word, which take turns; those with no special meaning are in the waterfall
_SEARCH_WORDS = 12  # in each round of the search for the waterfall
_LEAST_SLOPE = 4  # dB, over the root of the message's length; a short search may find less
_COARSE_DB = 2  # what a word loses if its values are hard, overdriven or faint


class SoftFrames(WordFrames):
    """Makes frames of soft values, and the answers of the soft decoder.

    `beats` guesses the clocks that a word takes, which the iterations mostly decide.
    """

    def __init__(self, spec: Spec, seed: int) -> None:
        super().__init__(spec, seed)
        self._rule = rule = spec.reference.soft_decoding
        self._word_beats = self.beats
        if spec.pace:
            self.beats = max(self.beats, spec.pace.clocks(rule.iterations * 2 // 3))
        self.inputs = {"s_axis_tdata": spec.data_bits(spec.width * rule.llr_bits)}
        self.outputs["m_axis_tuser"] = 1 + rule.iterations.bit_length()

    def good(self, count: int) -> tuple[Frames, str]:
        values = self._values(count)
        decoded = self.spec.reference.decode_soft(values)
        used = decoded.iterations
        covers = (
            f"{count:,} words, most in the waterfall and some saturated or all-zero, which took "
            f"{used.min()} to {used.max()} iterations; {decoded.corrected.sum():,} were corrected "
            f"and {decoded.failed.sum():,} failed"
        )
        return self.answered(values, decoded), covers

    def answered(self, values: Values, decoded: SoftDecoded) -> Frames:
        """The frames that carry these values in, and this result out."""
        due = -(-self.code.message_length // self.spec.width)
        status = decoded.iterations << 1 | decoded.failed
        bits = self.outputs["m_axis_tuser"]
        user = np.zeros((len(values) * due, byte_count(bits)), np.uint8)
        user[due - 1 :: due] = from_bits(status[:, None] >> np.arange(bits) & 1)
        outputs = self._output_beats(decoded.message) | {"m_axis_tuser": user}
        after = np.full(due, self._word_beats - 1)
        return alike(len(values), self._soft_beats(values), outputs, after)

    def _values(self, count: int) -> Values:
        """The soft values of `count` words, the most telling first."""
        code, rule, random = self.code, self._rule, self.channel.random
        lowest, highest = rule.values[0], rule.values[-1]

        def kind(number: int, every: int = _KINDS) -> slice:
            return slice(number, None, every)

        sent = self.spec.reference.encode(self.channel.symbols(count, code.message_length))
        middle, scale = find_waterfall(self.spec.reference, words=_SEARCH_WORDS)
        scale = max(scale, _LEAST_SLOPE / code.message_length**0.5)
        decibels = middle + scale * random.uniform(0, 6, (count, 1))
        decibels[0] = middle + 4 * scale
        for coarse in (2, 6, 8):
            decibels[kind(coarse)] += _COARSE_DB
        symbols = noisy_symbols(sent, decibels, code.rate, random)
        negative = sent ^ rule.positive_one  # the bits whose values are negative without noise
        values = quantised(symbols, rule)
        values[kind(1)] = random.randint(lowest, highest + 1, values[kind(1)].shape)
        values[kind(2)] = np.where(symbols[kind(2)] * rule.sign_of_zero < 0, lowest, highest)
        values[kind(3, 8 * _KINDS)] = 0
        values[kind(4)] = np.where(negative[kind(4)], -rule.unit, rule.unit)
        values[kind(6)] = quantised(3 * symbols[kind(6)], rule)
        values[kind(8)] = quantised(2 * symbols[kind(8)] / rule.unit, rule)  # many ties and zeros
        values[kind(10, 8 * _KINDS)] = lowest
        # Full strength but for a few bits, which drives the totals as far as they can go.
        wrong = random.random_sample(sent[kind(12)].shape) < 2 / code.wire_length
        values[kind(12)] = np.where(negative[kind(12)] ^ wrong, lowest, highest)
        return values

    def _soft_beats(self, values: Values) -> Table:
        spec, bits, random = self.spec, self._rule.llr_bits, self.channel.random
        filler = random.randint(1 << bits, size=(len(values), spec.width), dtype=np.int16)
        column = spec.column(self._lanes(values & (1 << bits) - 1, filler), bits)
        sizes = spec.width * bits, self.inputs["s_axis_tdata"]
        return {"s_axis_tdata": noise_above(random, column, *sizes)}


def longest_decoding(spec: Spec) -> int:
    """More clocks than any word may take."""
    pace = _pace(spec)
    return (spec.latency or 0) + pace.clocks(spec.options["iterations"]) + pace.port_clocks


def off_pace(spec: Spec, rules: StreamRules) -> Iterator[Mismatch]:
    """Where words that were sent back to back, to an idle core, were not answered as promised.

    The first is answered after exactly its latency and iterations, and no other sooner. None is
    later than the pace of the words up to it allows.
    """
    frames, pace, latency = rules.frames, _pace(spec), spec.latency or 0
    last_beats = np.cumsum(frames.beat_counts) - 1
    ends = rules.accepted[last_beats[last_beats < len(rules.accepted)]]
    if not len(ends):
        return
    used = _iterations(frames)
    earliest = ends + latency + used[: len(ends)] * pace.iteration_clocks
    latest = ends[0] + latency - pace.word_clocks + np.cumsum(decoding_clocks(spec, frames))
    latest[0] = earliest[0]
    given = np.append(np.flatnonzero(rules.gives), len(rules.gives))
    answered = given[np.minimum(starts(frames.output_counts), len(given) - 1)]

    why = f"the latency is {latency}, and {pace.iteration_clocks} more for each iteration"
    for word in first(answered[: len(ends)] < np.minimum(earliest, len(rules.gives))):
        yield Mismatch(rules.clocks.start + int(answered[word]), "m_axis_tvalid", 0, {}, why)
    for word in first(answered > latest):
        if word:
            why = f"word {word} of a stream is later than the stated rate allows"
        yield Mismatch(rules.clocks.start + int(latest[word]), "m_axis_tvalid", 1, {}, why)


def decoding_clocks(spec: Spec, frames: Frames) -> Indices:
    """The most clocks that each word takes at full rate."""
    return np.array([_pace(spec).clocks(used) for used in _iterations(frames)])


def _iterations(frames: Frames) -> Indices:
    status = frames.outputs["m_axis_tuser"][np.cumsum(frames.output_counts) - 1].astype(int)
    return np.asarray(status @ (1 << 8 * np.arange(status.shape[1])) >> 1)


def _pace(spec: Spec) -> Pace:
    assert spec.pace, "only our own soft decoders are checked, and they state their pace"
    return spec.pace
