"""Each stage of a chain in software, in both directions.

A coder lasts for one stream of frames, since some stages remember earlier ones.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from xorweave.algebra.bits import pack_rows, unpack_rows
from xorweave.codes.analysis.decoding import DecodingOptions
from xorweave.codes.chain import Chain
from xorweave.codes.stages import (
    BlockInterleaver,
    ConvolutionalStage,
    CrcStage,
    Dispersal,
    Forney,
    Marker,
    ScramblingStage,
    WordStage,
)
from xorweave.design.chain.checks import heeds
from xorweave.design.chain.plan import stage_options, value_bits
from xorweave.design.options import keywords_in
from xorweave.design.soft_decoding import SoftOptions, ViterbiOptions

from ..codec import Reference
from ..convolutional import ConvolutionalReference
from ..crc import CrcReference
from ..sequence import SequenceReference

Bits = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Values = NDArray[np.int16]  # in two's complement, so a hard 1 is -1


@dataclass(frozen=True)
class Batch:
    """Frames on their way through a receiver, with a row of `values` for each.

    A frame is `broken` if it does not follow the one before it on the line. `places` say where
    the frames were found.
    """

    values: Values
    places: NDArray[np.int64]
    bad: Flags
    broken: Flags
    corrected: Flags

    @classmethod
    def of(cls, values: Values, places: Any, broken: Any = False) -> Self:
        none = np.zeros(len(values), bool)
        return cls(values, np.asarray(places, np.int64), none, none | broken, none)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Batch":
        return Batch(*(getattr(self, each.name)[rows] for each in fields(self)))

    def __add__(self, later: "Batch") -> "Batch":
        pairs = ([getattr(part, each.name) for part in (self, later)] for each in fields(self))
        return Batch(*map(np.concatenate, pairs))


def hard(bits: NDArray[Any]) -> Values:
    return -bits.astype(np.int16)


def signs(values: Values) -> Bits:
    return (values < 0).astype(np.uint8)


def inverted(values: Values, bits: int, where: Any = True) -> Values:
    """Values of so many bits with the other meaning. The least has no negative, so it saturates."""
    opposite = ~values if bits == 1 else np.minimum(-values, (1 << bits - 1) - 1)
    return np.where(where, opposite, values)


def resized(values: Values, bits: int, wanted: int) -> Values:
    """Values of so many bits for a stage that takes another size."""
    if wanted == bits:
        return values
    if wanted == 1:
        return hard(values < 0)
    return (2 * values + 1) << wanted - 2 if bits == 1 else values << wanted - bits


class Coder:
    """Stage number `index` of a chain. A receiver gives it values of `value_bits` bits."""

    stage: Any

    def __init__(self, chain: Chain, index: int, options: Mapping[str, Any]) -> None:
        self.chain, self.index, self.options = chain, index, options
        self.stage, self.words = chain.stages[index], chain.words[index]
        self.value_bits = value_bits(chain, index + 1, options["llr_bits"])

    def send(self, frames: Bits) -> Bits:
        """What is sent for these frames, which have a row each. Its shape does not matter."""
        raise NotImplementedError

    def receive(self, batch: Batch) -> Batch:
        """The frames that are whole once these have come. There is at least one in `batch`."""
        raise NotImplementedError

    def finish(self) -> Batch | None:
        """The frames that were still waiting when the line ended, if it can decide those."""
        return None

    def _rows(self, batch: Batch, values: NDArray[Any], **changes: Any) -> Batch:
        return replace(batch, values=values.reshape(len(batch), -1), **changes)


class WordCoder(Coder):
    stage: WordStage

    @cached_property
    def _reference(self) -> Reference:
        options = stage_options(self.chain, self.index, self.options)
        soft, promise = keywords_in(SoftOptions, options), keywords_in(DecodingOptions, options)
        return Reference(self.stage.code, **soft, **promise)

    def send(self, frames: Bits) -> Bits:
        return self._bits(self._reference.encode(self._symbols(frames, self.words.taken)))

    def receive(self, batch: Batch) -> Batch:
        reference = self._reference
        if self.stage.decodes_soft:
            values = resized(batch.values, self.value_bits, reference.soft_decoding.llr_bits)
            decoded: Any = reference.decode_soft(values.reshape(-1, self.words.sent))
        else:
            decoded = reference.decode(self._symbols(signs(batch.values), self.words.sent))
        failed = decoded.uncorrectable.reshape(len(batch), -1).any(1)
        changed = decoded.changed.reshape(len(batch), -1).any(1)
        return self._rows(
            batch,
            hard(self._bits(decoded.message)),
            bad=batch.bad | (failed & heeds(self.chain, self.index)),
            corrected=batch.corrected | changed,
        )

    @property
    def _places(self) -> NDArray[np.int32]:
        return np.arange(self.stage.code.field.bits, dtype=np.int32)[::-1]

    def _symbols(self, bits: Bits, word_bits: int) -> NDArray[Any]:
        size = len(self._places)
        return np.asarray(bits.reshape(-1, word_bits // size, size) @ (1 << self._places))

    def _bits(self, symbols: NDArray[Any]) -> Bits:
        return np.asarray(symbols[..., None] >> self._places & 1, np.uint8)


class CrcCoder(Coder):
    stage: CrcStage

    @cached_property
    def _reference(self) -> CrcReference:
        return CrcReference(self.stage.code)

    def send(self, frames: Bits) -> Bits:
        reference = self._reference
        if self.stage.unit(self.words.taken) == 1:
            trailers = [reference.trailer(reference.compute(row, 1), 1) for row in frames.tolist()]
            return np.hstack([frames, np.array(trailers, np.uint8)])
        trailers = [
            reference.trailer(reference.compute(bytes(row))) for row in np.packbits(frames, 1)
        ]
        return np.hstack([frames, np.unpackbits(np.array(trailers, np.uint8), 1)])

    def receive(self, batch: Batch) -> Batch:
        bits, length = signs(batch.values), self.words.taken
        wrong = (self.send(bits[:, :length]) != bits).any(1)
        return self._rows(batch, batch.values[:, :length], bad=batch.bad | wrong)


class ScramblingCoder(Coder):
    stage: ScramblingStage

    def __init__(self, chain: Chain, index: int, options: Mapping[str, Any]) -> None:
        super().__init__(chain, index, options)
        self._reference = SequenceReference(self.stage.code)
        self._past = self._reference.start

    @cached_property
    def _key(self) -> Bits:
        return np.asarray(self._reference.sequence(self.words.taken), np.uint8)

    def send(self, frames: Bits) -> Bits:
        if self.stage.is_additive:
            return frames ^ self._key
        (data,) = pack_rows(frames.reshape(1, -1))
        line = self._reference.following(self._past, frames.size, data)
        self._remember(line, frames.size)
        return unpack_rows([line], frames.size) ^ np.uint8(self.stage.code.inverted)

    def receive(self, batch: Batch) -> Batch:
        if self.stage.is_additive:
            return self._rows(batch, inverted(batch.values, self.value_bits, self._key))
        return self._rows(batch, self.stream(batch.values.reshape(-1)))

    def stream(self, values: Values) -> Values:
        """Undoes it on the next values of an endless stream."""
        if not len(values):
            return values
        (line,) = pack_rows(signs(values)[None] ^ np.uint8(self.stage.code.inverted))
        data = self._reference.data_in(self._past, len(values), line)
        self._remember(line, len(values))
        return hard(unpack_rows([data], len(values))[0])

    def _remember(self, line: int, count: int) -> None:
        self._past = (line << self.stage.code.degree | self._past) >> count


class ConvolutionalCoder(Coder):
    stage: ConvolutionalStage

    def __init__(self, chain: Chain, index: int, options: Mapping[str, Any]) -> None:
        super().__init__(chain, index, options)
        own = keywords_in(ViterbiOptions, stage_options(chain, index, options))
        self.reference = ConvolutionalReference(self.stage.code, **own)
        self._sent = np.zeros(0, np.uint8)  # the latest bits, from the start of a period
        self._pieces: deque[Values] = deque()
        self._decoder = self.reference.decode_pieces(self._given())
        self._decoded = np.zeros(0, np.int16)
        self._waiting: Batch | None = None

    def send(self, frames: Bits) -> Bits:
        code = self.stage.code
        if not self.stage.runs_on:
            return self.reference.encode(frames)
        bits, period = np.append(self._sent, frames), len(code.pattern)
        line = self.reference.encode(bits)[code.sent_in(len(self._sent)) :]
        self._sent = bits[max(0, len(bits) - code.memory) // period * period :]
        return line

    def receive(self, batch: Batch) -> Batch:
        if self.stage.runs_on:
            self._waiting = batch if self._waiting is None else self._waiting + batch
            return self._whole_frames(self.stream(batch.values.reshape(-1)))
        decoded = self.reference.decode_soft(self._as_taken(batch.values))
        changed = batch.corrected | decoded.changed.any(1)
        return self._rows(batch, hard(decoded.message), corrected=changed)

    def finish(self) -> Batch | None:
        return None if self._waiting is None else self._whole_frames(self.flush())

    def stream(self, values: Values) -> Values:
        """The bits that are decided by the next values of an endless stream, or of a batch."""
        self._pieces.append(self._as_taken(values))
        return hard(next(self._decoder))

    def flush(self) -> Values:
        """The rest of those bits, once the stream has ended."""
        return hard(next(self._decoder, np.zeros(0, np.uint8)))

    def _given(self) -> Iterator[Values]:
        while self._pieces:
            yield self._pieces.popleft()

    def _as_taken(self, values: Values) -> Values:
        return -values if self.value_bits == 1 else values

    def _whole_frames(self, decided: Values) -> Batch:
        assert self._waiting is not None
        bits, length = np.append(self._decoded, decided), self.words.taken
        count = len(bits) // length
        done, self._waiting = self._waiting[:count], self._waiting[count:]
        self._decoded = bits[count * length :]
        return replace(done, values=bits[: count * length].reshape(count, length))


class MarkerCoder(Coder):
    """A receiver takes the marker off as it finds the frames."""

    stage: Marker

    def send(self, frames: Bits) -> Bits:
        marker = unpack_rows([self.stage.pattern], self.stage.length)[:, ::-1]
        return np.hstack([marker.repeat(len(frames), 0), frames])

    def receive(self, batch: Batch) -> Batch:
        return batch


class ForneyCoder(Coder):
    stage: Forney

    def __init__(self, chain: Chain, index: int, options: Mapping[str, Any]) -> None:
        super().__init__(chain, index, options)
        self._held = self.stage.frames_held(self.words.taken)
        self._sent = np.zeros((self._held, self.words.taken), np.uint8)
        self._waiting: Batch | None = None

    def send(self, frames: Bits) -> Bits:
        both = np.vstack([self._sent, frames])
        self._sent = both[len(frames) :]
        return self._moved(both, self._held, len(frames), direction=-1)

    def receive(self, batch: Batch) -> Batch:
        """A frame's cells lie in it and in the next `held`. A break among those spoils it."""
        both = batch if self._waiting is None else self._waiting + batch
        count = max(0, len(both) - self._held)
        self._waiting = both[count:]
        spread = np.arange(count)[:, None] + np.arange(self._held + 1)
        spoilt = both.broken[spread[:, 1:]].any(1)
        if not self.chain.is_checked_after(self.index):
            spoilt |= both.bad[spread].any(1)
        values = self._moved(both.values, 0, count, direction=1)
        return replace(both[:count], values=values, bad=spoilt, broken=spoilt)

    def _moved(self, frames: NDArray[Any], first: int, count: int, direction: int) -> NDArray[Any]:
        """So many frames from the first, with each cell fetched from across its branch's delay."""
        stage, length = self.stage, self.words.taken
        places = np.arange(first * length // stage.bits, (first + count) * length // stage.bits)
        delays = places % stage.branches * stage.branches * stage.step
        cells = frames.reshape(-1, stage.bits)[places + direction * delays]
        return np.asarray(cells.reshape(count, length))


class BlockCoder(Coder):
    stage: BlockInterleaver

    def send(self, frames: Bits) -> Bits:
        return self._transposed(frames, self.stage.rows, self.stage.columns)

    def receive(self, batch: Batch) -> Batch:
        return self._rows(
            batch, self._transposed(batch.values, self.stage.columns, self.stage.rows)
        )

    def _transposed(self, frames: NDArray[Any], rows: int, columns: int) -> NDArray[Any]:
        cell = self.words.taken // (rows * columns)
        return frames.reshape(-1, rows, columns, cell).swapaxes(1, 2)


class DispersalCoder(Coder):
    """A receiver drops packets while it does not know their place in the group.

    If it `looks_back`, it gives the latest of those once an inverted sync byte has placed them.
    """

    stage: Dispersal
    looks_back = False

    def __init__(self, chain: Chain, index: int, options: Mapping[str, Any]) -> None:
        super().__init__(chain, index, options)
        sequence = SequenceReference(Dispersal.SEQUENCE).sequence(
            Dispersal.GROUP * Dispersal.PACKET_BITS
        )
        self._keys = np.roll(sequence, 8).reshape(Dispersal.GROUP, -1).astype(np.uint8)
        self._sync = np.unpackbits(np.uint8(Dispersal.SYNC))
        self._place, self._knows_place, self._bad_run = 0, False, 0
        self._dropped: deque[Batch] = deque(maxlen=Dispersal.GROUP - 1)

    def send(self, frames: Bits) -> Bits:
        places = (self._place + np.arange(len(frames))) % Dispersal.GROUP
        self._place += len(frames)
        sent = frames ^ self._keys[places]
        sent[:, :8] = self._sync ^ (places == 0)[:, None]
        return np.asarray(sent)

    def receive(self, batch: Batch) -> Batch:
        given = batch[:0]
        for packet in (batch[at : at + 1] for at in range(len(batch))):
            (bad,), (broken,) = packet.bad, packet.broken
            sync = signs(packet.values[0, :8])
            starts = bool((sync != self._sync).all())
            is_kept = self._knows_place or starts
            self._bad_run = self._bad_run + 1 if bad else 0
            is_adrift = broken or self._bad_run >= Dispersal.TOO_MANY_BAD
            expected = self._knows_place and not is_adrift
            if is_adrift:
                self._dropped.clear()
            if starts:
                self._knows_place = not bad or (expected and self._place == 0)
                self._place = 0
            else:
                fits = (sync == self._sync).all() and self._place > 0
                self._knows_place = expected and (bad or fits)
            if self.looks_back and self._knows_place:
                for place, earlier in enumerate(self._dropped, -len(self._dropped)):
                    is_packet = (signs(earlier.values[0, :8]) == self._sync).all()
                    given += self._restored(earlier, place, is_sure=bool(is_packet))
            if is_kept:
                self._dropped.clear()
                given += self._restored(packet, self._place, is_sure=self._knows_place)
            else:
                self._dropped.append(packet)
            self._place = (self._place + 1) % Dispersal.GROUP
        return given

    def _restored(self, packet: Batch, place: int, *, is_sure: bool) -> Batch:
        bits = signs(packet.values) ^ self._keys[place]
        bits[:, :8] = self._sync
        return replace(packet, values=hard(bits), bad=packet.bad | (not is_sure))


CODERS: dict[type, type[Coder]] = {
    WordStage: WordCoder,
    CrcStage: CrcCoder,
    ScramblingStage: ScramblingCoder,
    ConvolutionalStage: ConvolutionalCoder,
    Marker: MarkerCoder,
    Forney: ForneyCoder,
    BlockInterleaver: BlockCoder,
    Dispersal: DispersalCoder,
}
