"""What the commands do for a convolutional code."""

from typing import Any

import numpy as np

from xorweave.sim.reference import ConvolutionalReference, ViterbiDecoded, scale_soft_values

from ...algebra.field import GF2, Symbols
from ...codes.analysis.spectrum import distance_spectrum, free_distance, usual_traceback
from ...codes.convolutional import ConvolutionalCode
from ...common.errors import InputError
from ...design.kinds.convolutional import ending_of, taps_of
from ...design.option import flag_of
from ...formats import words as notation
from ..terminal import console
from ..terminal.facts import Facts, Questions
from ..terminal.loading import Loaded
from .base import Handler, Job, refuse_additive, refuse_ascending
from .bit_strings import read_bit_strings
from .soft_input import note_scaling, read_soft_frames, warn_of_one_sign


class ConvolutionalHandler(Handler[ConvolutionalCode]):
    def encode(self, code: ConvolutionalCode, job: Job) -> None:
        reference = job.loaded.convolutional_reference()
        frames = [reference.encode(message) for message in _read(code, job)]
        if job.as_json:
            console.say_json([frame.tolist() for frame in frames])
        else:
            console.say(*(_text(code, job, frame) for frame in frames))

    def syndrome(self, code: ConvolutionalCode, job: Job) -> None:
        raise InputError(
            "a convolutional code has no syndrome here; `decode` lists a frame's errors"
        )

    def decode(self, code: ConvolutionalCode, job: Job) -> list[str]:
        reference = job.loaded.convolutional_reference()
        frames = _read(code, job)
        if job.given.as_bytes:
            frames = [_without_padding(code, frames[0])]
        return _print_results(code, job, [reference.decode(frame) for frame in frames])

    def decode_soft(self, code: ConvolutionalCode, job: Job) -> list[str]:
        _refuse_other_flags(job)
        reference = job.loaded.convolutional_reference()
        frames = read_soft_frames(job.given)
        if len(frames) > 1 and not job.given.words:
            console.note(f"Each of the {len(frames):,} rows is taken as a frame of its own.")
        results = [reference.decode_soft(_fitted(reference, frame)) for frame in frames]
        return _print_results(code, job, results, in_bits=True)

    def describe(self, code: ConvolutionalCode, loaded: Loaded, asked: Questions) -> Facts:
        for name, value in (asked._asdict() | dict(loaded.decoding)).items():
            if name != "effort" and value is not None and value is not False:
                raise InputError(f"{flag_of(name)} does not apply to a convolutional code")
        facts, octal = Facts(), [f"{each:o}" for each in code.generators]
        distance, depth = free_distance(code), usual_traceback(code)
        facts.add("code", code.title, title=code.title)
        facts.add("name", f"conv:{code}", name=f"conv:{code}")
        facts.add(
            "generators", f"{', '.join(octal)} in octal", generators=octal, invert=code.invert
        )
        size = f"{code.constraint_length}, so {1 << code.memory} states"
        facts.add("constraint length", size, constraint_length=code.constraint_length)
        facts.add("rate", code.rate, rate=str(code.rate), keep=code.keep)
        facts.add("end", f"{code.end}. {ending_of(code)}", end=code.end)
        facts.add("impulse", f"{code.impulse}, for a 1 and then zeros", impulse=code.impulse)
        facts.add("free distance", distance, free_distance=distance)
        facts.add("usual traceback", depth, traceback=depth)
        facts.block(
            "Taps, in the order sent; u[n] is the newest bit", taps_of(code), taps=code.taps
        )
        terms, title = distance_spectrum(code, terms=7), "Spectrum"
        if len(code.pattern) > 1:
            title += f", summed over the {len(code.pattern)} steps of the puncturing"
        table = console.table([["distance", "paths", "bit errors"], *map(list, terms)])
        facts.block(title, table, spectrum=[term._asdict() for term in terms])
        return facts


def _refuse_other_flags(job: Job) -> None:
    refuse_ascending(job.given.ascending)
    refuse_additive(job.loaded)


def _top_bit_first(code: ConvolutionalCode, job: Job) -> bool:
    return bool(job.loaded.options.get("msb_first", code.top_bit_first))


def _read(code: ConvolutionalCode, job: Job) -> list[Symbols]:
    _refuse_other_flags(job)
    frames = read_bit_strings(job.given, msb_first=_top_bit_first(code, job))
    if not all(map(len, frames)):
        raise InputError("a message or a frame needs at least one bit")
    return frames


def _without_padding(code: ConvolutionalCode, bits: Symbols) -> Symbols:
    """The frame in these bytes. One for a message of whole bytes is likeliest, then the longest."""
    lengths = [size for size in range(len(bits), len(bits) - 8, -1) if code.fits(size)]
    whole = [size for size in lengths if code.message_length(size) % 8 == 0]
    length = next(iter(whole + lengths), len(bits))
    if length < len(bits):
        console.note(f"The frame is taken to be {length:,} bits, and the rest to fill a byte.")
    return bits[:length]


def _fitted(reference: ConvolutionalReference, frame: np.ndarray) -> np.ndarray:
    """A frame's real values as the decoder takes them."""
    rule = reference.soft_decoding
    if rule.is_hard:
        if not np.isin(frame, (0, 1)).all():
            raise InputError("--llr-bits 1 takes hard bits, so each value must be 0 or 1")
        return frame
    scaled = scale_soft_values(frame[None], rule.llr_bits)
    note_scaling(frame[None], scaled, rule)
    warn_of_one_sign(frame, rule)
    return np.asarray(scaled.values[0])


def _text(code: ConvolutionalCode, job: Job, bits: Symbols) -> str:
    """Bytes go back as hex, and bits as bits."""
    if not job.given.as_bytes:
        return notation.format_word(bits, GF2)
    if len(bits) % 8:
        console.note(f"There are {len(bits):,} bits, and zeros fill the last byte.")
    return notation.word_to_bytes(bits, GF2, msb_first=_top_bit_first(code, job)).hex()


def _print_results(
    code: ConvolutionalCode, job: Job, frames: list[ViterbiDecoded], *, in_bits: bool = False
) -> list[str]:
    """Prints what decoding gave, and returns each frame's status."""
    results: list[dict[str, Any]] = []
    for number, frame in enumerate(frames, 1):
        if frame.failed:
            console.warn(
                f"frame {number} has a length of {len(frame.changed):,}, which fits no message; "
                f"the next that does is {len(frame.codeword):,}"
            )
        results.append(
            {
                "codeword": frame.codeword.tolist(),
                "message": frame.message.tolist(),
                "status": frame.status,
                "errors": np.flatnonzero(frame.changed).tolist(),
            }
        )
    if job.as_json:
        console.say_json(results)
        return [result["status"] for result in results]
    for frame, result in zip(frames, results, strict=True):
        message = frame.message
        text = notation.format_word(message, GF2) if in_bits else _text(code, job, message)
        wrong = f"  wrong signs {frame.wrong_signs}" if frame.wrong_signs else ""
        console.say(f"message {text}  {result['status']}{wrong}")
    return [result["status"] for result in results]
