"""What the commands do for a chain."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from xorweave.sim.reference import ChainReference, Frame, scale_soft_values

from ...algebra.field import GF2, Field
from ...codes.chain import Chain
from ...codes.stages import Dispersal, size_text
from ...common import progress
from ...common.errors import InputError
from ...common.text import STANDARD_INPUT
from ...design.kinds.chain import stage_lines
from ...design.option import flag_of
from ...design.soft_decoding import SoftValues
from ...formats import words as notation
from ...formats.soft_values.layout import Reals
from ...formats.soft_values.recording import PIECE, Recording, in_pieces, opened, read_recording
from ..terminal import console
from ..terminal.facts import Facts, Questions
from ..terminal.given import Given, piped_lines
from ..terminal.loading import Loaded
from .base import Handler, Job, refuse_additive, refuse_ascending
from .bit_strings import read_bit_strings
from .soft_input import read_soft_frames, warn_of_one_sign

_SCALED_TOGETHER = 4096  # values, so that the gain follows a signal that fades


class ChainHandler(Handler[Chain]):
    def encode(self, code: Chain, job: Job) -> None:
        frames = _read_frames(code, job)
        if isinstance(code.stages[0], Dispersal) and (frames[:, 0] != Dispersal.SYNC).any():
            console.warn(
                "a packet does not start with the sync byte 47, which is sent in its place"
            )
        line = job.loaded.chain_reference().encode(frames)
        if job.as_json:
            console.say_json([each.tolist() for each in _by_frame(code, line, len(frames))])
        elif job.given.as_bytes:
            if len(line) % 8:
                console.note(f"There are {len(line):,} bits, and zeros fill the last byte.")
            console.say(np.packbits(line).tobytes().hex())
        else:
            console.say(*(notation.format_word(x, GF2) for x in _by_frame(code, line, len(frames))))

    def syndrome(self, code: Chain, job: Job) -> None:
        raise InputError("a chain has no syndrome; `decode` gives the status of each frame")

    def decode(self, code: Chain, job: Job) -> list[str]:
        _refuse_other_flags(job)
        reference = job.loaded.chain_reference()
        rule = reference.soft_values
        with _hard_recording(job.given) as (pieces, length):
            if not rule.is_hard:
                pieces = ((1 - 2 * bits) * rule.unit * rule.sign_of_zero for bits in pieces)
            return _decode(reference, Recording(pieces, length), job)

    def decode_soft(self, code: Chain, job: Job) -> list[str]:
        _refuse_other_flags(job)
        reference = job.loaded.chain_reference()
        with _soft_recording(job.given) as (pieces, length):
            return _decode(reference, Recording(_fitted(pieces, reference), length), job)

    def describe(self, code: Chain, loaded: Loaded, asked: Questions) -> Facts:
        for name, value in (asked._asdict() | dict(loaded.decoding)).items():
            if name != "effort" and value is not None and value is not False:
                raise InputError(f"{flag_of(name)} does not apply to a chain; ask it of a stage")
        facts, lengths = Facts(), code.line_lengths
        facts.add("chain", code.title, title=code.title)
        facts.add("frame", size_text(8 * code.frame), frame=code.frame)
        on_line = " or ".join(f"{each:,}" for each in sorted(set(lengths)))
        facts.add("on the line", f"{on_line} bits", line_bits=lengths)
        facts.add("rate", f"{float(code.rate):.4g}", rate=float(code.rate))
        found = "by their markers" if code.is_marked else "by counting, from the first bit"
        facts.add("frames are found", found, marked=code.is_marked)
        stages = [
            {"name": stage.text, "title": stage.title, "bits_in": taken, "bits_out": sent}
            for stage, taken, sent in zip(code.stages, code.sizes, code.sizes[1:], strict=False)
        ]
        facts.block("Stages, with the frame that each sends", stage_lines(code), stages=stages)
        return facts


def _refuse_other_flags(job: Job) -> None:
    refuse_ascending(job.given.ascending)
    refuse_additive(job.loaded)
    if job.given.msb_first is False:
        raise InputError("a chain sends each byte top bit first, so --lsb-first does not apply")


def _read_frames(chain: Chain, job: Job) -> np.ndarray:
    """The frames to send, with a row of bytes for each."""
    _refuse_other_flags(job)
    given = job.given
    if given.as_bytes:
        data = np.frombuffer(given.content(), np.uint8)
    elif given.bits is not None:
        if len(bits := given.message_bits()) % 8:
            raise InputError(f"a frame is whole bytes, but there are {len(bits):,} bits")
        data = np.packbits(np.array(bits, np.uint8))
    else:
        texts = given.words or [line for _, line in piped_lines()]
        try:
            words = [notation.parse_word(text, Field(256), chain.frame) for text in texts]
        except InputError as error:
            raise InputError(f"{error}. A frame is bytes, as in 17,203,5, or --hex") from None
        if any(None in word for word in words):
            raise InputError("a frame to send cannot have an erasure")
        data = np.array(words, np.uint8)
    if not data.size or data.size % chain.frame:
        raise InputError(
            f"a frame has {size_text(8 * chain.frame)}, and {size_text(8 * data.size)} are no "
            "whole number of frames"
        )
    return data.reshape(-1, chain.frame)


def _by_frame(chain: Chain, line: np.ndarray, count: int) -> list[np.ndarray]:
    return np.split(line, [chain.line_bits(at) for at in range(1, count)])


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(
            f"{'standard input' if path == STANDARD_INPUT else path}: {error}"
        ) from None


@contextmanager
def _hard_recording(given: Given) -> Iterator[Recording]:
    if given.path is None:
        yield in_pieces(np.concatenate(read_bit_strings(given, msb_first=True)).astype(float))
        return
    with _naming(given.path), opened(given.path) as (file, size):
        contents = iter(lambda: file.read(PIECE // 8), b"")
        pieces = (np.unpackbits(np.frombuffer(each, np.uint8)).astype(float) for each in contents)
        yield Recording(pieces, 8 * size)


@contextmanager
def _soft_recording(given: Given) -> Iterator[Recording]:
    if given.words or (given.text, given.hex_bytes, given.bits) != (None, None, None):
        yield in_pieces(np.concatenate(read_soft_frames(given)))
        return
    path = STANDARD_INPUT if given.path is None else given.path
    with _naming(path), opened(path) as (file, size):
        yield read_recording(file, size, given.soft_format)


def _fitted(pieces: Iterable[Reals], reference: ChainReference) -> Iterator[Reals]:
    """Real values as the receiver takes them."""
    rule, chain = reference.soft_values, reference.chain
    has_noted = False
    for number, piece in enumerate(pieces):
        if rule.is_hard:
            yield _hard_bits(piece, rule)
            continue
        if not number:
            warn_of_one_sign(piece, rule)
        fits = (piece == np.rint(piece)) & (piece >= rule.values[0]) & (piece <= rule.values[-1])
        if fits.all():
            yield piece
        elif not chain.wants_soft(len(chain.stages)):
            yield np.sign(piece)
        else:
            if not has_noted:
                console.note(f"The soft values are scaled and clipped to {rule.llr_bits} bits.")
            has_noted = True
            parts = np.array_split(piece, -(-len(piece) // _SCALED_TOGETHER))
            yield np.concatenate([scale_soft_values(each, rule.llr_bits).values for each in parts])


def _hard_bits(piece: Reals, rule: SoftValues) -> Reals:
    if not np.isin(piece, rule.values).all():
        raise InputError("--llr-bits 1 takes hard bits, so each value must be 0 or 1")
    return piece


def _decode(reference: ChainReference, recording: Recording, job: Job) -> list[str]:
    """Prints the frames of a recording as they are found, and returns their statuses."""
    chain, frames, statuses, length = reference.chain, list[Frame](), [], 0
    with progress.task("Decoding", recording.length) as advance:

        def counted() -> Iterator[Reals]:
            nonlocal length
            for piece in recording.pieces:
                yield piece
                length += len(piece)
                advance(len(piece))

        for frame in reference.decode_pieces(counted()):
            statuses.append(frame.status)
            if job.as_json:
                frames.append(frame)
            else:
                console.say(f"{frame.message.hex()}  {frame.status}  at {frame.place}")
    if job.as_json:
        console.say_json([frame._asdict() | {"message": list(frame.message)} for frame in frames])
    if not chain.is_marked and (left := length % chain.sizes[-1]) >= 8:
        console.warn(f"the last {left:,} bits are no whole frame of {chain.sizes[-1]:,}")
    if not statuses:
        console.warn(f"no whole frame was found in {length:,} bits; one takes {chain.sizes[-1]:,}")
        return ["uncorrectable"]
    bad = statuses.count("uncorrectable")
    console.note(f"Frames found: {len(statuses):,}, of which {bad:,} uncorrectable.")
    return statuses
