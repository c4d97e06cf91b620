"""What the decoder's parts are built for, and what passes between them.

No link has a `ready`: the parts share one clock enable, so every delay among them is fixed.
"""

from dataclasses import dataclass

from amaranth.lib import stream
from amaranth.lib.wiring import In, Out, Signature

from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.composite import InterleavedCode

from ..framing import index_bits
from ..part import beat_stream
from ..word_format import WordFormat


@dataclass(frozen=True)
class Job:
    """With `single_pass`, errors are taken off as they are found, so they must come in order."""

    format: WordFormat
    decoding: Decoding
    single_pass: bool = False

    @property
    def count_bits(self) -> int:
        """The width of the count of symbols changed."""
        rule = self.decoding
        most = rule.burst or (rule.distance - 1 if rule.erasures else rule.correct)
        return max(1, (most * self.depth).bit_length())

    @property
    def depth(self) -> int:
        """How many interleaved words are each to be decoded by itself."""
        code = self.format.code
        return code.depth if isinstance(code, InterleavedCode) and self.decoding.is_bounded else 1


def received(job: Job) -> stream.Signature:
    """Words as they are on the wire. `user` flags the erased symbols."""
    erased = {"user": job.format.width} if job.decoding.erasures else {}
    return beat_stream(**_symbols(job), **erased)


def decoded(job: Job) -> stream.Signature:
    """Messages. On the last beat `user` is {symbols changed, uncorrectable}."""
    return beat_stream(**_symbols(job), user=1 + job.count_bits)


def corrected(job: Job) -> stream.Signature:
    """The same, before a message is cut down to its own length."""
    return beat_stream(data=job.format.beat_bits, user=1 + job.count_bits)


def _symbols(job: Job) -> dict[str, int]:
    return {name: width for name, (width, _) in job.format.fields("").items()}


def end_port(job: Job) -> Signature:
    """Writes where something ends: its last beat, then a flag for each lane but the first."""
    return write_port(index_bits(job.format.word_beats) + job.format.width - 1, 1)


def beats(job: Job) -> Signature:
    """A word of the polynomial code, with zeros after its last position.

    `ends` marks its last beat, and `completes` that it was not cut short. `ends` is also high for
    a clock after a reset, so registers that it clears need no reset of their own.
    """
    erased = {"erased": Out(job.format.width)} if job.decoding.erasures else {}
    flags = dict.fromkeys(["valid", "ends", "completes"], Out(1))
    return Signature({**flags, "data": Out(job.format.beat_bits), **erased})


def syndromes(bits: int) -> Signature:
    """`valid` pulses once for each whole word."""
    return Signature({"valid": Out(1), "value": Out(bits)})


def errors(job: Job) -> Signature:
    """A word's error pattern, a beat on each clock with no gap. `correctable` holds with `last`."""
    flags = dict.fromkeys(["valid", "last", "correctable"], Out(1))
    return Signature({**flags, "pattern": Out(job.format.beat_bits)})


def verdict(job: Job) -> Signature:
    """For each word `imminent` pulses, then `ready`, from which the others hold until the next."""
    flags = dict.fromkeys(["imminent", "ready", "failed"], Out(1))
    return Signature({**flags, "count": Out(job.count_bits)})


def write_port(width: int, length: int) -> Signature:
    """Into a buffer of words that have `length` beats. `word_done` moves on to the next word."""
    place = {"en": Out(1), "beat": Out(index_bits(length)), "word_done": Out(1)}
    return Signature({**place, "data": Out(width)})


def read_port(width: int, length: int) -> Signature:
    """Likewise, out of it. The data stays until the next read."""
    return Signature({**write_port(width, length).members, "data": In(width)})
