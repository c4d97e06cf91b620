"""What the reference says a stream core owes for each beat that it takes, as terms.

Both references are affine over GF(2), so their answers for zero and for each single bit fix them.
"""

from collections.abc import Callable, Sequence

import numpy as np

from xorweave.algebra.bits import set_bits
from xorweave.codes.crc import Crc

from ..bench.block.answers import crc_unit
from ..bench.common.spec import Spec, pack_words, port_slots
from ..bench.crc import crc_frames
from ..reference import CrcReference, SequenceReference
from .beats import DueBeat, Expectation, Offer, Progress, affine_function
from .convolutional import ConvolutionalFrames
from .search import TooHardError
from .terms import Bits, constant

MAX_WORD_BITS = 12_288
_WORDS_AT_ONCE = 1024


def expectation_of(spec: Spec) -> Expectation:
    """The model of this core's data path. Raises TooHardError if the proofs have none."""
    if spec.kind not in EXPECTATIONS:
        raise TooHardError(f"proofs have no model of the {spec.kind} core")
    model = spec.instance.entry_in(EXPECTATIONS)
    if model is None:
        raise TooHardError("proofs take only linear data paths, and this core's is not")
    if spec.period:
        raise TooHardError("proofs have no model of a core that holds whole words")
    if spec.unmodelled:
        raise TooHardError(f"proofs have no model of {spec.unmodelled}")
    return model(spec)


class _Words:
    """The expectation of a stream encoder or a stream syndrome core.

    Inside this class, bit j of a word's symbol i is at i·m + j, whatever the ports' order.
    """

    def __init__(self, spec: Spec) -> None:
        code = spec.linear
        bits = code.field.bits
        if code.field.characteristic != 2:
            raise TooHardError(f"proofs take sums over GF(2), and this code is over {code.field}")
        if code.wire_length * bits > MAX_WORD_BITS:
            raise TooHardError(
                f"a word has {code.wire_length * bits:,} bits, and the limit is {MAX_WORD_BITS:,}"
            )
        self._encodes = spec.kind == "stream_encoder"
        if self._encodes:
            self._sample(spec.reference.encode, code.message_length, bits)
        else:
            self._sample(spec.reference.syndrome, code.wire_length, bits)
        self._lanes_in = _port_order(spec, spec.width)
        self._lanes_out = _port_order(spec, spec.width if self._encodes else code.syndrome_length)
        self._last_beat = (len(self._columns) - 1) // len(self._lanes_in)
        self._schedule(code.wire_length * bits if self._encodes else len(self._lanes_out))
        self.inputs = {"s_axis_tdata": spec.data_bits(len(self._lanes_in))}
        self.outputs = {"m_axis_tdata": spec.data_bits(len(self._lanes_out)), "framing_error": 1}
        self._full_keep = self._last_keep = 0
        used = code.wire_length % spec.width * bits
        if self._encodes and used and spec.options.get("byte_lanes"):
            lanes = self.outputs["m_axis_tkeep"] = self.outputs["m_axis_tdata"] // 8
            kept = {place // 8 for place, lane in enumerate(self._lanes_out) if lane < used}
            self._full_keep = (1 << lanes) - 1
            self._last_keep = sum(1 << lane for lane in kept)
        self.start = Progress(place=0, sums=())
        self._misframes = not spec.absent & {"framing_error", "s_axis_tlast"}
        what = "messages" if self._encodes else "words"
        self.covers = f"all 2^{len(self._columns)} {what}, any number in a row"
        self.left_out = []
        if self._misframes:
            self.covers += ", with tlast anywhere"
            if self._encodes and self._last_beat:
                self.left_out.append("the data from an early tlast to the end of that word")
        else:
            self.left_out.append("words with tlast out of place")

    def _sample(self, function: Callable[[np.ndarray], np.ndarray], length: int, bits: int) -> None:
        """Reads an affine function off its answers for zero and for each single bit.

        `_offset` is the answer for zero, and `_columns[i]` lists the bits that input bit i flips.
        """
        (self._offset,) = pack_words(
            function(np.zeros((1, length), np.uint16)), bits, msb_first=False
        )
        self._columns: list[list[int]] = []
        for start in range(0, length * bits, _WORDS_AT_ONCE):
            places = np.arange(start, min(start + _WORDS_AT_ONCE, length * bits))
            units = np.zeros((len(places), length), np.uint16)
            units[places - start, places // bits] = 1 << (places % bits)
            images = pack_words(function(units), bits, msb_first=False)
            self._columns += [list(set_bits(image ^ self._offset)) for image in images]

    def _schedule(self, output_bits: int) -> None:
        """Works out when each output beat falls due.

        Before input beat i, `_due[i]` output beats are due, and the bits `_open[i]` are part
        summed.
        """
        size_in, size_out = len(self._lanes_in), len(self._lanes_out)
        self._beats_out = -(-output_bits // size_out)
        complete_at = [
            min(index, self._last_beat) if self._encodes else self._last_beat
            for index in range(self._beats_out)
        ]
        touched: list[set[int]] = [set() for _ in range(self._last_beat + 1)]
        for index, column in enumerate(self._columns):
            touched[index // size_in].update(column)
        for beat, places in enumerate(touched):
            for index in {place // size_out for place in places}:
                complete_at[index] = max(complete_at[index], beat)
        due_at = np.maximum.accumulate(complete_at)
        self._due = np.searchsorted(due_at, range(self._last_beat + 2)).tolist()
        self._open: list[list[int]] = [[]]
        for places, due in zip(touched, self._due[1:], strict=True):
            begun = places.union(self._open[-1])
            self._open.append(sorted(place for place in begun if place >= due * size_out))

    def offers(self, progress: Progress) -> list[Offer]:
        if self._misframes:
            return [Offer(last=0), Offer(last=1)]
        return [Offer(last=progress.place == self._last_beat)]

    def misframed(self, progress: Progress, offer: Offer) -> bool:
        return offer.last != (progress.place == self._last_beat)

    def take(self, progress: Progress, offer: Offer, data: Bits) -> tuple[Progress, list[DueBeat]]:
        beat = progress.place
        if offer.last and beat < self._last_beat:
            return self.start, self._after_early_tlast(beat)
        data = data[: len(self._lanes_in)]
        sums = dict(zip(self._open[beat], progress.sums, strict=True))
        for term, lane in zip(data, self._lanes_in, strict=True):
            if (index := beat * len(data) + lane) < len(self._columns):
                for place in self._columns[index]:
                    sums[place] = sums.get(place, 0) ^ term
        beats = []
        for index in range(self._due[beat], self._due[beat + 1]):
            places = [index * len(self._lanes_out) + lane for lane in self._lanes_out]
            sent = tuple(sums.get(place, 0) ^ (self._offset >> place & 1) for place in places)
            sent = _padded(sent, self.outputs["m_axis_tdata"])
            beats.append(self._beat(sent, last=index == self._beats_out - 1))
        if beat == self._last_beat:
            return self.start, beats
        return Progress(beat + 1, tuple(sums[place] for place in self._open[beat + 1])), beats

    def _after_early_tlast(self, beat: int) -> list[DueBeat]:
        """The beats that end a word cut short. An encoder owes some, of any data."""
        if not self._encodes:
            return []
        missing = self._last_beat - beat
        count = self._beats_out - self._due[beat] - missing
        return [self._beat((), last=index == count - 1) for index in range(count)]

    def _beat(self, data: Bits, *, last: bool) -> DueBeat:
        return DueBeat(data, last, keep=self._last_keep if last else self._full_keep)


def _padded(bits: Sequence[int], width: int) -> Bits:
    return (*bits, *[0] * (width - len(bits)))


def _port_order(spec: Spec, symbols: int) -> list[int]:
    """For each bit of a port of so many symbols, its place among the bits of those symbols."""
    bits = spec.linear.field.bits
    units = spec.unpack([1 << place for place in range(symbols * bits)], symbols)
    return [value.bit_length() - 1 for value in pack_words(units, bits, msb_first=False)]


class _Frames:
    """The expectation of a core that computes or appends a CRC.

    A frame is made of units: bytes, or whole beats where those are no whole bytes.
    """

    def __init__(self, spec: Spec) -> None:
        crc = spec.code
        assert isinstance(crc, Crc)
        if "s_axis_tlast" in spec.absent:
            raise TooHardError("without s_axis_tlast no frame ends")
        reference, unit = CrcReference(crc), crc_unit(spec)
        self._unit = unit
        self._appends = spec.kind == "append"
        self._lanes = list(range(spec.width // unit))
        if spec.msb_first:
            self._lanes.reverse()
        self._advance = crc_advance(crc, unit)

        def ending(register: int) -> int:
            value = reference.finish(register)
            units = reference.trailer(value, unit) if self._appends else [value]
            return sum(each << (index * unit) for index, each in enumerate(units))

        self._ending = affine_function(ending, crc.width, crc.width)
        self.start = Progress(place=0, sums=constant(crc.init, crc.width))
        lanes = len(self._lanes)
        has_keep = crc_frames.has_keep(spec) and "s_axis_tkeep" not in spec.absent
        self.inputs = {"s_axis_tdata": spec.data_bits(spec.width)}
        if has_keep:
            self.inputs["s_axis_tkeep"] = lanes
        self.outputs = {"m_axis_tdata": spec.data_bits(spec.width if self._appends else crc.width)}
        if self._appends and crc_frames.has_keep(spec):
            self.outputs["m_axis_tkeep"] = lanes
        # Only our own cores promise to ignore tkeep without tlast, and to take an empty last beat.
        fewest = 1 if spec.foreign else 0
        counts = range(fewest, lanes + 1) if has_keep else [lanes]
        self._offers = [
            Offer(last=0, keep=self._keep(lanes) if spec.foreign else None),
            *(Offer(last=1, keep=self._keep(count)) for count in counts),
        ]
        size = "any length" if has_keep else "any number of whole beats"
        self.covers = f"every frame of {size}, any number in a row"
        self.left_out = []
        if has_keep and lanes > 1:
            self.left_out.append("tkeep with holes")
        if has_keep and spec.foreign:
            self.left_out += ["empty beats", "tkeep low before tlast"]

    def _keep(self, count: int) -> int:
        """The tkeep of a beat that has so many units."""
        return sum(1 << lane for lane in self._lanes[:count])

    def offers(self, progress: Progress) -> list[Offer]:
        return self._offers

    def misframed(self, progress: Progress, offer: Offer) -> bool:
        return False

    def take(self, progress: Progress, offer: Offer, data: Bits) -> tuple[Progress, list[DueBeat]]:
        size, lanes = self._unit, len(self._lanes)
        count = (offer.keep or 0).bit_count() if offer.last else lanes
        units = [data[lane * size : (lane + 1) * size] for lane in self._lanes[:count]]
        register = progress.sums
        for unit in units:
            register = self._advance(unit + register)
        if not offer.last:
            passed_on = [self._beat(units, last=False)] if self._appends else []
            return Progress(place=0, sums=register), passed_on
        ending = self._ending(register)
        if not self._appends:
            return self.start, [DueBeat(_padded(ending, self.outputs["m_axis_tdata"]), last=1)]
        units += [ending[start : start + size] for start in range(0, len(ending), size)]
        return self.start, [
            self._beat(units[start : start + lanes], last=start + lanes >= len(units))
            for start in range(0, len(units), lanes)
        ]

    def _beat(self, units: Sequence[Bits], *, last: bool) -> DueBeat:
        data = [0] * self.outputs["m_axis_tdata"]
        for unit, lane in zip(units, self._lanes, strict=False):
            data[lane * self._unit : lane * self._unit + len(unit)] = unit
        return DueBeat(tuple(data), last, self._keep(len(units)))


class _Scrambled:
    """The expectation of a scrambler or a descrambler.

    The sums are the latest bits of y, as many as the degree of g.
    """

    def __init__(self, spec: Spec) -> None:
        width, degree = spec.width, spec.lfsr.degree
        reference = SequenceReference(spec.lfsr)
        inversion = (1 << width) - 1 if spec.lfsr.inverted else 0
        self._additive = bool(spec.options.get("additive"))

        def step(both: int) -> int:
            """From a beat with the past bits above it, to its result with the new past above."""
            past, data = divmod(both, 1 << width)
            if self._additive:
                line = reference.following(past, width)
                result = data ^ line ^ inversion
            elif spec.kind != "descrambler":
                line = reference.following(past, width, data)
                result = line ^ inversion
            else:
                line = data ^ inversion
                result = reference.data_in(past, width, line)
            latest = (line << degree | past) >> width
            return latest << width | result

        self._step = affine_function(step, width + degree, width + degree)
        self._slots = port_slots(width, spec.msb_first).tolist()
        self._offers = [Offer(last=0)]
        if "s_axis_tlast" not in spec.absent:
            self._offers.append(Offer(last=1))
        self.start = Progress(place=0, sums=constant(reference.start, degree))
        self.inputs = {"s_axis_tdata": spec.data_bits(width)}
        self.outputs = {"m_axis_tdata": spec.data_bits(width)}
        self.covers = "all data, of any length"
        self.left_out: list[str] = []

    def offers(self, progress: Progress) -> list[Offer]:
        return self._offers

    def misframed(self, progress: Progress, offer: Offer) -> bool:
        return False

    def take(self, progress: Progress, offer: Offer, data: Bits) -> tuple[Progress, list[DueBeat]]:
        both = self._step(tuple(data[slot] for slot in self._slots) + progress.sums)
        sent = _padded([both[slot] for slot in self._slots], self.outputs["m_axis_tdata"])
        if self._additive and offer.last:
            following = self.start
        else:
            following = Progress(place=0, sums=both[len(self._slots) :])
        return following, [DueBeat(sent, offer.last)]


class _Sequence(_Scrambled):
    """The expectation of a sequence generator, which is a scrambler that is fed zeros."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.inputs = {}
        self.covers = "the whole sequence"

    def take(self, progress: Progress, offer: Offer, data: Bits) -> tuple[Progress, list[DueBeat]]:
        return super().take(progress, offer, (0,) * len(self._slots))


# None stands for a data path that is not linear.
EXPECTATIONS: dict[str | tuple[str, str], Callable[[Spec], Expectation] | None] = {
    "stream_encoder": _Words,
    ("stream_encoder", "convolutional"): ConvolutionalFrames,
    "stream_syndrome": _Words,
    "stream_decoder": None,
    "soft_decoder": None,
    "crc": _Frames,
    "append": _Frames,
    "check": None,
    "sequence": _Sequence,
    "sequence_check": None,
    "scrambler": _Scrambled,
    "descrambler": _Scrambled,
}


def crc_advance(crc: Crc, unit: int) -> Callable[[Bits], Bits]:
    """One step of the reference CRC on terms: from a unit, then the register, to the next."""
    reference = CrcReference(crc)
    return affine_function(
        lambda both: reference.advance(both >> unit, [both % (1 << unit)], unit),
        unit + crc.width,
        crc.width,
    )
