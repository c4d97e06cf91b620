"""What the stream decoder's parts are built for, and the links that pass between them.

No link has a `ready`: the parts share one clock enable, so every delay among them is fixed.
Each carries its word's `code`, the place in the decoder's list. For one code that has no bits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from amaranth.lib import stream
from amaranth.lib.wiring import Member, Out, Signature

from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.composite import InterleavedCode

from ..parts.code_gate import id_field
from ..parts.counters import index_bits
from ..parts.part import beat_stream
from ..parts.word_buffers import MOST_BEATS_OUTSIDE_BLOCK_RAM, write_port
from ..parts.word_format import WordFormat


@dataclass(frozen=True)
class DecoderSpec:
    """What a stream decoder is built for: the format of its words, and what each code corrects.

    With `single_pass`, errors are taken off as they are found, so they must come in order.
    A `compact` decoder gives up some latency for size.
    """

    format: WordFormat
    decodings: Sequence[Decoding]
    single_pass: bool = False
    compact: bool = False

    @property
    def decoding(self) -> Decoding:
        """The decoding that corrects the most. The others differ from it only in how many."""
        return max(self.decodings, key=_most_changed)

    @property
    def count_bits(self) -> int:
        """The width of the count of symbols changed."""
        return max(1, (_most_changed(self.decoding) * self.depth).bit_length())

    @property
    def ram_ranks(self) -> int:
        """The ranks of spare registers on each side of the memories.

        A block RAM's read leaves no time for a long wire. With these ranks, and relays around the
        arithmetic, nothing draws the register that takes it away from the RAM. They add latency,
        which a compact decoder may, but a single pass has no time to read so far ahead.
        """
        shape, is_long = self.format.shape, self.format.word_beats > MOST_BEATS_OUTSIDE_BLOCK_RAM
        in_block_ram = is_long and shape.lut and not shape.lut_ram
        return 2 if self.compact and in_block_ram and not self.single_pass else 0

    @property
    def keeps_mask(self) -> bool:
        """Whether the mask is only on the checks, so that the syndromes can cancel it.

        No table is then needed. With several codes, a word's is known too late for that.
        """
        words, code = self.format, self.format.code
        is_plain = not (words.several or words.extended or words.shape.levels or code.wire.basis)
        checks_last = code.systematic and not code.checks_moved
        mask = code.wire.mask or ()
        return is_plain and checks_last and any(mask) and not any(mask[: code.dimension])

    @property
    def depth(self) -> int:
        """How many interleaved words are each to be decoded by itself."""
        code = self.format.code
        return code.depth if isinstance(code, InterleavedCode) and self.decoding.is_bounded else 1


def _most_changed(rule: Decoding) -> int:
    return rule.burst or (rule.distance - 1 if rule.erasures else rule.correct)


def received(spec: DecoderSpec) -> stream.Signature:
    """The stream of words as they are on the wire. `user` flags the erased symbols."""
    erased = {"user": spec.format.width} if spec.decoding.erasures else {}
    return beat_stream(**_symbols(spec), **erased, **_id(spec))


def decoded(spec: DecoderSpec) -> stream.Signature:
    """The stream of messages. On the last beat `user` is {symbols changed, uncorrectable}."""
    return beat_stream(**_symbols(spec), user=1 + spec.count_bits, **_id(spec))


def corrected(spec: DecoderSpec) -> stream.Signature:
    """The stream of messages before each is cut down to its own length."""
    return beat_stream(data=spec.format.beat_bits, user=1 + spec.count_bits, **_id(spec))


def _symbols(spec: DecoderSpec) -> dict[str, int]:
    return {name: width for name, (width, _) in spec.format.fields("").items()}


def _id(spec: DecoderSpec) -> dict[str, int]:
    return id_field(len(spec.format.codes))


def with_code(spec: DecoderSpec, members: Mapping[str, Member]) -> Signature:
    """A link with these members, and its word's `code`."""
    return Signature({**members, "code": Out(spec.format.id_bits)})


def end_port(spec: DecoderSpec) -> Signature:
    """Writes where something ends: its last beat, then a flag for each lane but the first."""
    return write_port(index_bits(spec.format.word_beats) + spec.format.width - 1, 1)


def beats(spec: DecoderSpec) -> Signature:
    """A word of the polynomial code, with zeros after its last position.

    `ends` marks its last beat, and `completes` that it was not cut short. `ends` is also high for
    a clock after a reset, so registers that it clears need no reset of their own.
    """
    erased = {"erased": Out(spec.format.width)} if spec.decoding.erasures else {}
    flags = dict.fromkeys(["valid", "ends", "completes"], Out(1))
    return with_code(spec, {**flags, "data": Out(spec.format.beat_bits), **erased})


def syndromes(spec: DecoderSpec, bits: int) -> Signature:
    """The link that carries syndromes. `valid` pulses once for each whole word."""
    return with_code(spec, {"valid": Out(1), "value": Out(bits)})


def errors(spec: DecoderSpec) -> Signature:
    """A word's error pattern, a beat on each clock with no gap. `correctable` holds with `last`."""
    flags = dict.fromkeys(["valid", "last", "correctable"], Out(1))
    return with_code(spec, {**flags, "pattern": Out(spec.format.beat_bits)})


def verdict(spec: DecoderSpec) -> Signature:
    """The link that says whether a word `failed`, and the `count` of its errors.

    For each word `imminent` pulses, and then `ready`. From then the others hold until the next
    word.
    """
    flags = dict.fromkeys(["imminent", "ready", "failed"], Out(1))
    return with_code(spec, {**flags, "count": Out(spec.count_bits)})
