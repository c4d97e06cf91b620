"""Frames for the CRC cores."""

from collections import Counter
from functools import lru_cache
from itertools import repeat
from operator import xor

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.bits import pack_rows, reflect, unpack_rows
from xorweave.codes.crc import Crc

from ...reference import CrcReference
from ..block.answers import crc_unit
from ..common.columns import Table, from_bits, from_flags, from_numbers, noise_above
from ..common.frames import Frames, alike, chained
from ..common.spec import Spec

Units = NDArray[np.uint8]  # bits: by frame, by unit, and lowest first

_LONG_BEATS = 300  # a few frames run on, past where a narrow counter would wrap


@lru_cache(maxsize=1 << 12)
def power_of_x(crc: Crc, exponent: int) -> int:
    """A power of x modulo the CRC's polynomial. The exponent is below the width, and may be
    negative.
    """
    value = 1 << max(exponent, 0)
    for _ in range(-exponent):
        if value & 1:
            value ^= crc.poly | 1 << crc.width
        value >>= 1
    return value


def has_keep(spec: Spec) -> bool:
    """Whether our core for this spec has tkeep."""
    return spec.width % 8 == 0 and not spec.options["whole_beats"]


class CrcFrames:
    """Makes frames for the crc, append and check cores.

    A frame is a row of units: bytes, or whole beats where those are no whole bytes.
    """

    def __init__(self, spec: Spec, seed: int) -> None:
        self.spec, self.crc = spec, spec.crc
        self.random = np.random.RandomState(seed % 2**32)
        self.reference, self.unit = CrcReference(self.crc), crc_unit(spec)
        self.lanes = spec.width // self.unit
        self.trailer = -(-self.crc.width // self.unit)
        self.has_keep = has_keep(spec) and "s_axis_tkeep" not in spec.absent
        self.beats = 3 + self.trailer // self.lanes
        self.inputs = {"s_axis_tdata": spec.data_bits(spec.width)}
        if self.has_keep:
            self.inputs["s_axis_tkeep"] = self.lanes
        if spec.kind == "crc":
            self.outputs = {"m_axis_tdata": spec.data_bits(self.crc.width)}
        else:  # the frame itself comes out
            self.outputs = {f"m{port[1:]}": width for port, width in self.inputs.items()}
        if spec.kind == "check":
            self.outputs["m_axis_tuser"] = 1

    def good(self, count: int) -> tuple[Frames, str]:
        """Frames with each length of last beat, of one beat and of several."""
        ours, random = not self.spec.foreign, self.random
        fewest = 0 if ours else 1  # only our cores promise to take an empty last beat
        ends = np.arange(fewest, self.lanes + 1) if self.has_keep else np.array([self.lanes])
        count = max(count, 2 * len(ends))
        turn, end = np.divmod(np.arange(count), len(ends))
        in_trailer = self.trailer // self.lanes
        whole = np.where(
            turn % 4 == 1,
            random.randint(in_trailer + 1, size=count),
            random.randint(1, self.beats + 2, count) + in_trailer,
        )
        whole[999::1000] = _LONG_BEATS
        whole = np.maximum(whole, 0 if ours else self.trailer)
        shapes = Counter(zip(whole.tolist(), ends[end].tolist(), strict=True))
        parts = []
        for (beats, last), alike_count in shapes.items():
            shape = alike_count, beats * self.lanes + last, self.unit
            units = random.randint(2, size=shape, dtype=np.uint8)
            # Under some CRCs, zeros leave a good remainder even in a frame too short to hold one.
            units[random.random_sample(alike_count) < 0.1] = 0
            parts.append(self.frames(self._often_valid(units), empty_last=not last))
        frames = chained(parts)[random.permutation(count)]
        if self.has_keep:
            digits = unpack_rows(b"123456789", 8)[None]
            digits = self._with_crc(digits) if self.spec.kind == "check" else digits
            frames = chained([self.frames(digits), frames])
        covers = f"{len(frames):,} frames of up to {frames.beat_counts.max():,} beats"
        if len(ends) > 2:
            covers += ", with every length of last beat"
        return frames, covers

    def _often_valid(self, units: Units) -> Units:
        """For `check`, the frames with their CRC at the end; for other cores, the frames unchanged.

        One in five then has a bit flipped, and two in five are near misses.
        """
        count, length, _ = units.shape
        if self.spec.kind != "check" or length < self.trailer:
            return units
        random, width = self.random, self.crc.width
        fate = np.asarray(random.randint(5, size=count))
        # A core may compare the CRCs, or the remainder, or that of the frame filled to whole
        # beats. Each near miss is wrong in just one bit of one of those.
        lags = [0, width, width + -length % self.lanes * self.unit]
        shifts = random.randint(width, size=count) - random.choice(lags, count)
        errors = [power_of_x(self.crc, shift) for shift in shifts.tolist()]
        errors = [reflect(error, width) for error in errors] if self.crc.refout else errors
        near = [
            error if each >= 3 else 0 for error, each in zip(errors, fate.tolist(), strict=True)
        ]
        units = self._with_crc(units[:, : length - self.trailer], near)
        flipped = np.flatnonzero(fate == 0)
        unit, bit = (random.randint(size, size=len(flipped)) for size in units.shape[1:])
        units[flipped, unit, bit] ^= 1
        return units

    def frames(self, units: Units, *, empty_last: bool = False) -> Frames:
        """The frames that carry these units, with this kind of core's answers."""
        answered = {"crc": self._summed, "append": self._appended, "check": self._checked}
        beats = self._beats("s", units, empty_last=empty_last)
        last = len(beats["s_axis_tdata"]) // len(units) - 1
        return answered[self.spec.kind](units, beats, last)

    def _summed(self, units: Units, beats: Table, last: int) -> Frames:
        crcs = {"m_axis_tdata": from_numbers(self._crcs(units), self.crc.width)}
        return alike(len(units), beats, crcs, after=np.array([last]))

    def _appended(self, units: Units, beats: Table, last: int) -> Frames:
        outputs = self._beats("m", self._with_crc(units), empty_last=False)
        places = np.arange(len(outputs["m_axis_tdata"]) // len(units))
        return alike(len(units), beats, outputs, after=np.minimum(places, last))

    def _checked(self, units: Units, beats: Table, last: int) -> Frames:
        count = len(units)
        empty_last = last * self.lanes == units.shape[1]
        payload = units[:, : -self.trailer]
        ends_empty = not payload.size or (empty_last and self.trailer % self.lanes == 0)
        outputs = self._beats("m", payload, empty_last=ends_empty)
        bad = np.zeros((count, len(outputs["m_axis_tdata"]) // count), bool)
        too_short = units.shape[1] < self.trailer
        bad[:, -1] = too_short or (self._with_crc(payload) != units).any((1, 2))
        outputs["m_axis_tuser"] = from_flags(bad)
        freed_by = np.arange(bad.shape[1]) + -(-self.trailer // self.lanes)
        later = (freed_by > last).astype(np.int32)
        return alike(count, beats, outputs, after=np.minimum(freed_by, last), later=later)

    def _crcs(self, units: Units) -> list[int]:
        if self.unit == 8:
            contents = np.packbits(units, axis=2, bitorder="little")
            return [self.reference.compute(each.tobytes()) for each in contents]
        return [self.reference.compute(pack_rows(each), self.unit) for each in units]

    def _with_crc(self, units: Units, errors: list[int] | None = None) -> Units:
        crcs = map(xor, self._crcs(units), errors or repeat(0))
        added = [unit for crc in crcs for unit in self.reference.trailer(crc, self.unit)]
        trailers = unpack_rows(added, self.unit).reshape(len(units), self.trailer, self.unit)
        return np.concatenate([units, trailers], axis=1)

    def _beats(self, side: str, units: Units, *, empty_last: bool) -> Table:
        """The beats of these frames on side "s" or "m". Inputs carry noise that must be ignored."""
        count, length, _ = units.shape
        beats = -(-length // self.lanes)
        if empty_last:
            beats += 1
        shape = count, beats * self.lanes, self.unit
        filled = self.random.randint(2 if side == "s" else 1, size=shape, dtype=np.uint8)
        filled[:, :length] = units
        keep = np.tile(np.arange(shape[1]) < length, (count, 1)).reshape(count, beats, self.lanes)
        if side == "s" and not self.spec.foreign:
            early = keep[:, :-1]
            noisy = self.random.random_sample((count, beats - 1, 1)) < 0.3
            early ^= noisy & (self.random.randint(2, size=early.shape) > 0)
        order = slice(None, None, -1 if self.spec.msb_first else 1)
        lanes = filled.reshape(-1, self.lanes, self.unit)[:, order]
        table = {f"{side}_axis_tdata": from_bits(lanes.reshape(len(lanes), -1))}
        if side == "s":
            noise_above(
                self.random, table["s_axis_tdata"], self.spec.width, self.inputs["s_axis_tdata"]
            )
        if self.has_keep:
            table[f"{side}_axis_tkeep"] = from_bits(keep.reshape(-1, self.lanes)[:, order])
        return table
