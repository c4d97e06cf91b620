"""A whole link in software."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xorweave.codes.chain import Chain
from xorweave.codes.stages import ConvolutionalStage, Dispersal, Forney
from xorweave.common.errors import InputError
from xorweave.design.chain.locking import FrameSearch, phase_search
from xorweave.design.chain.plan import line_values, value_bits
from xorweave.design.cores import CORE_KINDS
from xorweave.design.instance import Instance

from .locking import framed, in_phase
from .recording import FrameFinder
from .stages import (
    CODERS,
    Batch,
    Bits,
    Coder,
    ConvolutionalCoder,
    DispersalCoder,
    ScramblingCoder,
    Values,
    hard,
    inverted,
    resized,
    signs,
)


class Frame(NamedTuple):
    """A frame that was received. It starts at about value number `place` of the line.

    `status` is "uncorrectable" for a bad frame, "corrected" if a code for frames or words changed
    it, and otherwise "clean".
    """

    message: bytes
    status: str
    place: int


class Received(NamedTuple):
    """What a receiver core gives. `locked` changes after about each of these counts of values."""

    frames: list[Frame]
    changes: list[int]


class ChainReference:
    """Sends and receives the frames of a chain. Each call starts as a core does after a reset.

    The keywords are those of the receiver core. With an `llr_bits` of 1, soft values are bits.
    """

    def __init__(self, chain: Chain, **options: Any) -> None:
        if not isinstance(chain, Chain):
            raise InputError("ChainReference takes a chain, such as load_code('ccsds-tm')")
        if unknown := options.keys() - set(CORE_KINDS["receiver"].options):
            raise TypeError(f"ChainReference has no option {unknown.pop()!r}")
        self.chain = chain
        receiver = Instance.of(CORE_KINDS["receiver"], chain, options)
        self._options, self.soft_values = receiver.options, line_values(receiver)

    def encode(self, frames: bytes | ArrayLike) -> Bits:
        """The line's bits for these frames, which are bytes in a row or a row of bytes for each."""
        data = np.frombuffer(frames, np.uint8) if isinstance(frames, bytes) else np.asarray(frames)
        length = self.chain.frame
        if not data.size or data.size % length or (data.ndim > 1 and data.shape[-1] != length):
            raise InputError(f"a frame has {length:,} bytes, but {data.size:,} were given")
        if data.dtype.kind not in "iu" or data.min() < 0 or data.max() > 255:
            raise InputError("a frame is made of bytes, which are whole numbers from 0 to 255")
        return self.through(np.unpackbits(data.astype(np.uint8)), range(len(self.chain.stages)))

    def through(self, bits: Bits, stages: range) -> Bits:
        """What these stages send for whole frames of bits. Those that run on take any number."""
        for index in stages:
            length = len(bits) if self.chain.stages[index].runs_on else self.chain.sizes[index]
            frames = bits.reshape(-1, length)
            bits = self._coder(index).send(frames).reshape(-1)
        return bits

    def decode(self, bits: ArrayLike) -> list[Frame]:
        """Every whole frame of a recording of hard bits."""
        rule = self.soft_values
        values = np.asarray(bits, np.int16)
        if not np.isin(values, (0, 1)).all():
            raise InputError("hard bits are 0 or 1; for soft values there is decode_soft")
        if not rule.is_hard:
            values = (1 - 2 * values) * rule.unit * rule.sign_of_zero
        return self.decode_soft(values)

    def decode_soft(self, values: ArrayLike) -> list[Frame]:
        """Every whole frame of a recording of soft values."""
        return list(self.decode_pieces([values]))

    def decode_pieces(self, pieces: Iterable[ArrayLike]) -> Iterator[Frame]:
        """The same, for soft values that come in pieces of any length."""
        self.chain.require_receivable()
        lines = (self._from_line(piece) for piece in pieces)
        return self._sought(lines) if self.chain.is_marked else self._counted(lines)

    def receive(self, values: ArrayLike, *, short: ArrayLike = False) -> Received:
        """What the receiver core gives for a line, bit for bit, but for the line's last values.

        With no marker, `short` flags the frames that the core had to fill with zeros.
        """
        if self.chain.is_marked:
            return self.receive_each([values])[0]
        batch = self._cut(self._from_line(values), 0)
        batch = replace(batch, bad=batch.bad | np.asarray(short))
        coders = self._coders(len(self.chain.stages))
        return Received(self._frames(_undone(coders, batch, is_last=True)), [])

    def receive_each(self, lines: Sequence[ArrayLike]) -> list[Received]:
        """The same for several lines of one length, which is much quicker than one by one."""
        chain, found_at = self.chain, self.chain.found_at
        if found_at is None:
            return [self.receive(line) for line in lines]
        chain.require_receivable()
        streams = np.array([self._from_line(line) for line in lines])
        for index in reversed(range(found_at, len(chain.stages))):
            if isinstance(coder := self._coder(index), ConvolutionalCoder):
                with chain.blaming(index):
                    search = phase_search(chain, index)
                streams = np.array([in_phase(each, coder.value_bits, search) for each in streams])
                streams = _streamed(coder, streams, is_last=True)
            else:
                streams = np.array(
                    [_streamed(self._coder(index), x, is_last=True) for x in streams]
                )
        rule, received = FrameSearch.of(chain), []
        for stream in streams:
            batch, changes = framed(stream, self._bits(found_at), rule)
            frames = self._frames(_undone(self._coders(found_at), batch, is_last=True))
            received.append(Received(frames, [self._on_line(place) for place in changes]))
        return received

    def _counted(self, lines: Iterable[Values]) -> Iterator[Frame]:
        """With no marker, the first frame starts with the first value."""
        coders = self._coders(len(self.chain.stages), looks_back=True)
        held, done = np.zeros(0, np.int16), 0
        for line in lines:
            held = np.append(held, line)
            batch = self._cut(held, done)
            held, done = held[batch.values.size :], done + batch.values.size
            yield from self._frames(_undone(coders, batch, is_last=False))
        yield from self._frames(_undone(coders, self._cut(held, done), is_last=True))

    def _sought(self, lines: Iterable[Values]) -> Iterator[Frame]:
        """Every phase of the inner codes is decoded, and searched for frames of its own."""
        chain, found_at = self.chain, self.chain.found_at
        assert found_at is not None
        rule = FrameSearch.of(chain)
        fans = [_Fan(self._coder(at)) for at in reversed(range(found_at, len(chain.stages)))]
        finders: list[tuple[FrameFinder, list[Coder]]] = []
        trial = self._coders(found_at)
        runs_on = any(stage.runs_on for stage in chain.stages[:found_at])
        stands_alone = not (chain.places_of(Forney) or chain.places_of(Dispersal))

        def passes(batch: Batch) -> bool:
            coders = self._coders(found_at) if runs_on else trial
            alone = _undone(coders, batch, is_last=True)
            return len(alone) > 0 and not alone.bad.any()

        def frames_in(line: Values, *, is_last: bool) -> list[Frame]:
            streams, frames = line[None], []
            for fan in fans:
                streams = fan.feed(streams, is_last=is_last)
            while len(finders) < len(streams):
                finder = FrameFinder(rule, self._bits(found_at), passes if stands_alone else None)
                finders.append((finder, self._coders(found_at, looks_back=True)))
            for stream, (finder, coders) in zip(streams, finders, strict=True):
                batch = finder.feed(stream, is_last=is_last)
                frames += self._frames(_undone(coders, batch, is_last=is_last))
            return sorted(frames, key=lambda frame: frame.place)

        for line in lines:
            yield from frames_in(line, is_last=False)
        yield from frames_in(np.zeros(0, np.int16), is_last=True)

    def _coder(self, index: int) -> Coder:
        return CODERS[type(self.chain.stages[index])](self.chain, index, self._options)

    def _coders(self, count: int, *, looks_back: bool = False) -> list[Coder]:
        """Those of the first so many stages, in a receiver's order."""
        coders = [self._coder(index) for index in reversed(range(count))]
        for coder in coders:
            if isinstance(coder, DispersalCoder):
                coder.looks_back = looks_back
        return coders

    def _bits(self, count: int) -> int:
        return value_bits(self.chain, count, self.soft_values.llr_bits)

    def _from_line(self, given: ArrayLike) -> Values:
        """Checks soft values, and gives them as the last stage takes them."""
        rule, values = self.soft_values, np.asarray(given).reshape(-1)
        lowest, highest = rule.values[0], rule.values[-1]
        if ((values != np.rint(values)) | (values < lowest) | (values > highest)).any():
            raise InputError(
                f"with llr_bits={rule.llr_bits}, soft values are whole numbers from {lowest} to "
                f"{highest}; scale, round and clip them, as scale_soft_values does"
            )
        line = hard(values) if rule.is_hard else values.astype(np.int16)
        line = inverted(line, rule.llr_bits, rule.positive_one)
        return resized(line, rule.llr_bits, self._bits(len(self.chain.stages)))

    def _cut(self, line: Values, place: int) -> Batch:
        length = self.chain.sizes[-1]
        count = len(line) // length
        frames = line[: count * length].reshape(count, length)
        return Batch.of(frames, place + length * np.arange(count))

    def _on_line(self, place: int) -> int:
        """The count of values on the line for so many where the frames are found."""
        for stage in self.chain.stages[self.chain.found_at or len(self.chain.stages) :]:
            if isinstance(stage, ConvolutionalStage):
                place = stage.code.sent_in(place)
        return place

    def _frames(self, batch: Batch) -> list[Frame]:
        statuses = np.where(batch.corrected, "corrected", "clean")
        statuses = np.where(batch.bad, "uncorrectable", statuses).tolist()
        rows = zip(
            np.packbits(signs(batch.values), 1), statuses, batch.places.tolist(), strict=True
        )
        return [Frame(bytes(row), status, self._on_line(max(0, at))) for row, status, at in rows]


def _undone(coders: Sequence[Coder], batch: Batch, *, is_last: bool) -> Batch:
    """The frames that come out of these coders."""
    for coder in coders:
        given = replace(batch[:0], values=np.zeros((0, coder.chain.sizes[coder.index]), np.int16))
        if len(batch):
            given += coder.receive(batch)
        if is_last and (rest := coder.finish()) is not None:
            given += rest
        batch = given
    return batch


def _streamed(coder: Coder, values: Values, *, is_last: bool) -> Values:
    """What a stage that runs on gives for the next values of an endless stream."""
    assert isinstance(coder, ConvolutionalCoder | ScramblingCoder)
    given = coder.stream(values)
    if is_last and isinstance(coder, ConvolutionalCoder) and (rest := coder.flush()).size:
        return np.concatenate([given, rest], -1)
    return given


class _Fan:
    """Undoes a stage that runs on, on a batch of streams. Each gives one for each of its phases."""

    def __init__(self, coder: Coder) -> None:
        self._first = coder
        self._coders: list[Coder] = []
        self._recent: NDArray[np.int16] | None = None
        self._unasked = 0

    def feed(self, streams: Values, *, is_last: bool) -> Values:
        coder = self._first
        if isinstance(coder, ConvolutionalCoder):
            return self._decoded(coder, streams, is_last)
        while len(self._coders) < len(streams):
            self._coders.append(type(coder)(coder.chain, coder.index, coder.options))
        pairs = zip(self._coders, streams, strict=True)
        return np.array([_streamed(each, stream, is_last=is_last) for each, stream in pairs])

    def _decoded(self, coder: ConvolutionalCoder, streams: Values, is_last: bool) -> Values:
        """Unknown values go ahead, so that a recording may start in any state."""
        code = coder.stage.code
        steps = len(code.pattern)
        period = code.sent_in(steps)
        if self._recent is None:
            self._unasked = steps * -(-code.memory // steps)
            self._recent = np.zeros((len(streams), period - 1), np.int16)
            streams = np.pad(streams, ((0, 0), (code.sent_in(self._unasked), 0)))
        if is_last:
            streams = np.pad(streams, ((0, 0), (0, period)))
        both, count = np.hstack([self._recent, streams]), streams.shape[1]
        self._recent = both[:, count:]
        phases = np.vstack([both[:, start : start + count] for start in range(period)])
        if not all(generator.bit_count() % 2 for generator in code.generators):
            phases = np.vstack([phases, inverted(phases, coder.value_bits)])
        bits = _streamed(coder, phases, is_last=is_last)
        dropped = min(self._unasked, bits.shape[1])
        self._unasked -= dropped
        return bits[:, dropped:]
