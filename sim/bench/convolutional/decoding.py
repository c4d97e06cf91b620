"""Frames for the Viterbi decoder."""

import numpy as np

from xorweave.codes.analysis.spectrum import free_distance
from xorweave.design.options import keywords_in
from xorweave.design.soft_decoding import ViterbiOptions

from ...reference import ConvolutionalReference
from ...reference.soft import noisy_symbols
from ..common.columns import byte_count, from_bits
from ..common.frames import Frames, alike, chained
from ..common.spec import Spec
from .lanes import Rows, flagged, input_beats, mixed, output_beats, shares

_KINDS = 12  # of frame, which take turns; those with no special meaning are in the waterfall
_NOISE = 2  # the kind that has the most wrong signs
_RANDOM_LENGTHS = 24
_LONGEST = 320_000  # steps, in which noise overflows a count of 16 bits at rate 1/2
_FRAMES_FOR_FAULTS = 12


class DecoderFrames:
    """Makes frames of soft values in many lengths, with the answers of the reference."""

    def __init__(self, spec: Spec, seed: int) -> None:
        self.spec, self.code, width = spec, spec.convolutional, spec.width
        self.random = np.random.RandomState(seed % 2**32)
        self.reference = _reference(spec)
        self._rule = rule = self.reference.soft_decoding
        self._most = spec.options.get("max_bits")
        self._usual = max(rule.block, width)
        self._made = self._most_wrong = 0
        self.beats = max(self._usual, self.code.frame_length(self._usual) // width)
        if self._most:
            self.beats += 2 * rule.block
        self.inputs = {"s_axis_tdata": spec.data_bits(width * rule.llr_bits)}
        self.outputs = {"m_axis_tdata": spec.data_bits(width), "framing_error": 1}
        self.outputs["m_axis_tuser"] = 1 + spec.options["count_bits"]
        if width > 1:
            self.inputs["s_axis_tkeep"] = self.outputs["m_axis_tkeep"] = width

    def good(self, count: int) -> tuple[Frames, str]:
        code, lengths = self.code, self._lengths()
        counts = shares(count, [min(length, self._most or length) for length in lengths])
        groups = [self._frames(code.frame_length(x), times) for x, times in counts.items()]
        misfits = []
        if count >= _FRAMES_FOR_FAULTS and not self.spec.foreign:
            misfits = self._misfits(count)
        for place, group in enumerate(misfits):
            groups.insert(3 + 2 * place, group)
        frames, longest = [mixed(groups, self.random)], max(counts)
        long = self._most or min(_LONGEST, count * self._usual // 8)
        if longest < long <= count * self._usual:
            self._made, longest = _NOISE, long
            frames.append(self._frames(code.frame_length(long), 2))
        kinds = "noisy, saturated, all-zero and full of ties"
        if self.spec.promise_only:
            kinds = "with few errors"
        covers = (
            f"{count:,} frames of 1 to {longest:,} bits, {kinds}, with up to {self._most_wrong:,} "
            "wrong signs"
        )
        return chained(frames), f"{covers}, and faulty ones" if misfits else covers

    def _lengths(self) -> list[int]:
        """Lengths of message, the most telling first: the shortest, and those that end a block."""
        block, memory, random = self._rule.block, self.code.memory, self.random
        tiny = list(range(1, memory + 3))
        edges = [times * block - memory + off for off in (1, 0, -1, 2) for times in (2, 3)]
        others = (3 * self._usual * random.random_sample(_RANDOM_LENGTHS) ** 2).astype(int) + 1
        rest = random.permutation([*tiny, *tiny, *edges, *others, block - 1, block, block + 1])
        return [2 * memory + 1, 1, edges[0], 2, 5 * self._usual + 3, *rest.tolist()]

    def _misfits(self, count: int) -> list[Frames]:
        """Frames that are too short or too long, end inside a step, or end in an empty beat."""
        code, width, times = self.code, self.spec.width, 1 + count // 200
        least, period = code.frame_length(1), code.sent_in(len(code.pattern))
        inside = least + self.random.permutation(max(2 * period, 2 * width, self._usual))
        sizes = [1, least - 1, *[x for x in inside.tolist() if not code.fits(x)][: 2 * times]]
        sizes = [size for size in dict.fromkeys(sizes) if size and not code.fits(size)]
        if self._most and self._most <= count * self._usual:
            sizes += [code.frame_length(self._most) + 1, code.frame_length(2 * self._most + width)]
        groups = [flagged(self._frames(size, 1, faulty=True)) for size in sizes]
        if width > 1:
            fitting = (x for x in range(1, least + width * period, width) if code.fits(x))
            for size in dict.fromkeys([1, next(fitting, 1)]):
                groups.append(flagged(self._frames(size, 1, faulty=True), emptied=True))
        return groups

    def _frames(self, size: int, count: int, *, faulty: bool = False) -> Frames:
        """Frames of `size` values. What lies past the longest tail-biting frame is ignored."""
        spec, width = self.spec, self.spec.width
        values = self._values(size, count)
        heeded = self.code.frame_length(self._most) if self._most else size
        decoded = self.reference.decode_soft(values[:, :heeded])
        self._most_wrong = max(self._most_wrong, int(decoded.wrong_signs.max()))
        bits, due = self.outputs["m_axis_tuser"], -(-decoded.message.shape[1] // width)
        wrong = np.minimum(decoded.wrong_signs, (1 << min(bits - 1, 32)) - 1)
        status = np.zeros((count, bits), np.uint8)
        status[:, 0] = faulty
        status[:, 1:33] = wrong[:, None] >> np.arange(min(bits - 1, 32)) & 1
        user = np.zeros((count * due, byte_count(bits)), np.uint8)
        user[due - 1 :: due] = from_bits(status)
        outputs = output_beats(spec, decoded.message, width) | {"m_axis_tuser": user}
        beats = input_beats(spec, values, self._rule.llr_bits, self.random)
        return alike(count, beats, outputs, np.full(due, (size - 1) // width))

    def _values(self, size: int, count: int) -> Rows:
        code, random, fitted = self.code, self.random, self.reference.quantised
        messages = random.randint(2, size=(count, code.message_length(size)), dtype=np.uint8)
        sent = self.reference.encode(messages)[:, :size]
        clean = 1 - 2.0 * sent
        if self.spec.promise_only:
            return fitted(clean * self._few_flips(size, count, messages.shape[1]))
        decibels = 4 * float(code.rate) - 2 + random.uniform(0, 4, (count, 1))
        symbols = noisy_symbols(sent, decibels, float(code.rate), random)
        kinds = (self._made + np.arange(count)) % _KINDS
        self._made += count
        chance = random.standard_normal(sent.shape)
        special = {
            1: clean,
            _NOISE: 1e9 * chance,
            4: 1e9 * symbols,
            5: chance,
            6: symbols / self._rule.unit,  # many ties and zeros
            # Full strength and few errors drive the metrics as far apart as they go.
            8: np.where(chance > 2.3, -1e9, 1e9) * clean,
            9: np.full_like(clean, random.choice([0, 0, -1e9, 1e9])),
        }
        for kind, rows in special.items():
            symbols[kinds == kind] = rows[kinds == kind]
        return fitted(symbols)

    def _few_flips(self, size: int, count: int, length: int) -> Rows:
        """Signs to multiply by, with no more wrong than any decoder of this code must correct."""
        signs = np.ones((count, size), int)
        if self.code.tail or length > 4 * self._rule.block:
            low, high = (0, size) if self.code.tail else (size // 4, size // 2)
            places = self.random.randint(low, high, (count, (free_distance(self.code) - 1) // 2))
            np.put_along_axis(signs, places, -1, 1)
        return signs


def decoder_delay(spec: Spec) -> int:
    """More clocks than it may take over a frame, beside those for its beats."""
    block = _reference(spec).soft_decoding.block
    stored: int = spec.options.get("max_bits", 0)
    return 8 * block + 4 * spec.width + 3 * stored + (spec.latency or 0)


def _reference(spec: Spec) -> ConvolutionalReference:
    options = keywords_in(ViterbiOptions, spec.options)
    if spec.promise_only:  # the answer is then the message, which a short traceback could miss
        del options["traceback"]
    return ConvolutionalReference(spec.convolutional, **options)
