"""Frames for the soft decoder."""

import numpy as np

from xorweave.algebra.quasi_cyclic import most_in_a_column

from ...reference import SoftDecoded
from ...reference.soft import Values, noisy_symbols, quantised
from ..common.columns import Table, byte_count, from_bits, noise_above
from ..common.frames import Frames, alike
from ..common.spec import Spec
from ..words.word_frames import WordFrames

_KINDS = 16  # of word, which take turns; those with no special meaning are in the waterfall
_WATERFALL_DB = 4.5  # wide enough to hold that of any good code
_PIPELINE = 12  # clocks, at the most


class SoftFrames(WordFrames):
    """Makes frames of soft values, and the answers of the soft decoder.

    `beats` guesses the clocks that a word takes, which the iterations mostly decide.
    """

    def __init__(self, spec: Spec, seed: int) -> None:
        super().__init__(spec, seed)
        self._rule = rule = spec.reference.soft_decoding
        self._word_beats = self.beats
        self.beats = max(self.beats, _iteration_clocks(spec) * (3 + rule.iterations) // 8)
        self.inputs = {"s_axis_tdata": spec.data_bits(spec.width * rule.llr_bits)}
        self.outputs["m_axis_tuser"] = 1 + rule.iterations.bit_length()

    def good(self, count: int) -> tuple[Frames, str]:
        values = self._values(count)
        decoded = self.spec.reference.decode_soft(values)
        used = decoded.iterations
        covers = (
            f"{count:,} words, noisy, saturated and all-zero, which took {used.min()} to "
            f"{used.max()} iterations; {decoded.corrected.sum():,} were corrected and "
            f"{decoded.failed.sum():,} failed"
        )
        return self.answered(values, decoded), covers

    def answered(self, values: Values, decoded: SoftDecoded) -> Frames:
        """The frames that carry these values in, and this result out."""
        due = -(-self.code.dimension // self.spec.width)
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
        sent = self.spec.reference.encode(self.channel.symbols(count, code.dimension))
        decibels = 3 * code.rate**2 + random.uniform(0, _WATERFALL_DB, (count, 1))
        decibels[0] = 3 * code.rate**2 + _WATERFALL_DB / 2
        symbols = noisy_symbols(sent, decibels, code.rate, random)
        negative = sent ^ rule.positive_one  # the bits whose values are negative without noise
        values = quantised(symbols, rule)

        def kind(number: int, every: int = _KINDS) -> slice:
            return slice(number, None, every)

        values[kind(1)] = random.randint(lowest, highest + 1, values[kind(1)].shape)
        values[kind(2)] = np.where(symbols[kind(2)] * rule.sign_of_zero < 0, lowest, highest)
        values[kind(3, 8 * _KINDS)] = 0
        values[kind(4)] = np.where(negative[kind(4)], -rule.unit, rule.unit)
        values[kind(6)] = quantised(3 * symbols[kind(6)], rule)
        values[kind(8)] = quantised(2 * symbols[kind(8)] / rule.unit, rule)  # many ties and zeros
        values[kind(10, 8 * _KINDS)] = lowest
        # Full strength but for a few bits, which drives the totals as far as they can go.
        wrong = random.random_sample(sent[kind(12)].shape) < 2 / code.length
        values[kind(12)] = np.where(negative[kind(12)] ^ wrong, lowest, highest)
        return values

    def _soft_beats(self, values: Values) -> Table:
        spec, bits, random = self.spec, self._rule.llr_bits, self.channel.random
        filler = random.randint(1 << bits, size=(len(values), spec.width), dtype=np.int16)
        column = spec.column(self._lanes(values & (1 << bits) - 1, filler), bits)
        sizes = spec.width * bits, self.inputs["s_axis_tdata"]
        return {"s_axis_tdata": noise_above(random, column, *sizes)}


def longest_decoding(spec: Spec) -> int:
    """More clocks than any word may take. The iteration after the last only checks it."""
    iterations = spec.reference.soft_decoding.iterations + 1
    return iterations * _iteration_clocks(spec) + 2 * spec.linear.length


def _iteration_clocks(spec: Spec) -> int:
    """The clocks of one iteration, were each layer read and written before the next began."""
    layers = spec.linear.circulants.layers
    return sum((2 * len(layer) + _PIPELINE) * most_in_a_column(layer) for layer in layers)
