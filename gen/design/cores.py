"""The kinds of core: what each is, which codes and options it takes, and when it is a default.

The command's help reads this file, so the mathematics is imported only where it is used.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, partial
from typing import Any

from ..common.errors import InputError, suggestion
from .option import Effect, Trait
from .options import OPTIONS

_WIDEST_DEFAULT_BLOCK = 512  # bits, for a code that also has stream cores


class UnsuitedError(InputError):
    """This kind of core does not exist for this code or these options."""


class Interface(Enum):
    """How a core meets the world, which decides how it is checked."""

    BLOCK = auto()  # whole words on plain ports; combinational unless it is pipelined
    FRAMES = auto()  # frames in and frames out, on AXI4-Stream
    CLOCKED = auto()  # any other ports, on a clock


@dataclass(frozen=True, kw_only=True)
class CoreKind:
    """One kind of core. `hdl` registers a circuit under its name, and `sim` a bench.

    `code_kinds` names the kinds of code that it takes; `sharing.py` says which it takes a list of.
    `refusal` says why a code of such a kind still cannot have this core. `waits` says why a code
    that usually gets it must ask for it, given the cores that have been left out so far. Both
    give None if there is no such reason.
    """

    name: str
    summary: str
    interface: Interface
    code_kinds: tuple[str, ...]
    traits: tuple[Trait, ...] = ()
    refusal: Callable[[Any], str | None] = lambda code: None
    waits: Callable[[Any, Collection[str]], str | None] = lambda code, left_out: None

    @cached_property
    def options(self) -> list[str]:
        """The names of the options that its circuit takes."""
        own = {Trait.ANY, self.name, *self.traits}
        return [
            name
            for name, option in OPTIONS.items()
            if option.effect is not Effect.PRINTING and not own.isdisjoint(option.taken_by)
        ]


def _needs_binary(code: Any) -> str | None:
    return None if code.field.order == 2 else "it needs a binary code"


def _needs_polynomial(code: Any) -> str | None:
    from ..codes.composite import InterleavedCode, innermost, is_polynomial

    if is_polynomial(code):
        return None
    if not is_polynomial(innermost(code)):
        return "it needs a polynomial code"
    if isinstance(code, InterleavedCode):
        cause = "interleaving extended words does not give one; leave out --extend or --interleave"
    else:
        cause = "only one extension bit, added last, may be put on it"
    return f"it needs a polynomial code, and {cause}"


def _needs_binary_or_polynomial(code: Any) -> str | None:
    if _needs_binary(code) and _needs_polynomial(code):
        return "it needs a binary code or a polynomial code"
    return None


def _needs_divisor(code: Any) -> str | None:
    from .kinds import kind_of

    if kind_of(code).divisor(code) is None:
        return "it needs a polynomial code or a CRC"
    return None


def _block_waits(code: Any, left_out: Collection[str]) -> str | None:
    """A long word, or a standard's LDPC code, is better streamed."""
    from ..codes.composite import leading_fill
    from ..codes.families.ldpc import TITLES

    bits = code.wire_length * code.field.bits
    is_whole = not code.wire.unsent and leading_fill(code) is not None
    is_long = bits > _WIDEST_DEFAULT_BLOCK and not _needs_polynomial(code) and is_whole
    can_stream = not code.wire.order and not code.checks_moved
    if can_stream and (is_long or code.title in TITLES):
        return f"a word has {bits:,} bits, which suits the stream cores; --cores can ask for it"
    return None


def _stream_waits(block_core: str, code: Any, left_out: Collection[str]) -> str | None:
    """A matrix code gets a stream core unasked only in place of the block core."""
    from .kinds import kind_of

    has_block = block_core in kind_of(code).usual_cores(code) and block_core not in left_out
    if _needs_polynomial(code) and has_block:
        return "it is no polynomial code, so only --cores asks for it"
    return None


def _soft_waits(code: Any, left_out: Collection[str]) -> str | None:
    """A code gets the soft decoder unasked only if it is too large for the others."""
    from ..codes.analysis.soft_decoding import is_only_streamed

    return None if is_only_streamed(code) else "only --cores asks for it"


def _if_linear(waits: Callable[..., str | None]) -> Callable[..., str | None]:
    """The same reason to wait, but only for a linear code. Others have no block core instead."""

    def reason(code: Any, left_out: Collection[str]) -> str | None:
        from ..codes.linear import LinearCode

        return waits(code, left_out) if isinstance(code, LinearCode) else None

    return reason


_STREAM = Trait.BEATS, Trait.STREAM_IN, Trait.STREAM_OUT

_TABLE = [
    CoreKind(
        name="encoder",
        summary="A whole message in, its codeword out.",
        interface=Interface.BLOCK,
        code_kinds=("linear",),
        traits=(Trait.STAGES,),
        waits=_block_waits,
    ),
    CoreKind(
        name="syndrome",
        summary="A whole word in, its syndrome out.",
        interface=Interface.BLOCK,
        code_kinds=("linear",),
        traits=(Trait.STAGES,),
        waits=_block_waits,
    ),
    CoreKind(
        name="decoder",
        summary="A whole word in, its corrected message and two flags out.",
        interface=Interface.BLOCK,
        code_kinds=("linear",),
        traits=(Trait.STAGES, Trait.HARD_DECODING),
        waits=_block_waits,
    ),
    CoreKind(
        name="memory",
        summary="A RAM of protected words, with byte writes, a scrubber and error counts.",
        interface=Interface.CLOCKED,
        code_kinds=("linear",),
        traits=(Trait.STAGES, Trait.HARD_DECODING),
    ),
    CoreKind(
        name="stream_encoder",
        summary="Encodes a stream of messages.",
        interface=Interface.FRAMES,
        code_kinds=("linear", "convolutional"),
        traits=(*_STREAM, Trait.WORDS),
        refusal=_needs_binary_or_polynomial,
        waits=_if_linear(partial(_stream_waits, "encoder")),
    ),
    CoreKind(
        name="stream_syndrome",
        summary="Gives the syndrome of each word of a stream.",
        interface=Interface.FRAMES,
        code_kinds=("linear",),
        traits=(*_STREAM, Trait.WORDS),
        refusal=_needs_binary_or_polynomial,
        waits=partial(_stream_waits, "syndrome"),
    ),
    CoreKind(
        name="stream_decoder",
        summary="Corrects a stream of words of a polynomial code, such as BCH or Reed-Solomon.",
        interface=Interface.FRAMES,
        code_kinds=("linear",),
        traits=(*_STREAM, Trait.WORDS, Trait.HARD_DECODING),
        refusal=_needs_polynomial,
    ),
    CoreKind(
        name="soft_decoder",
        summary="Decodes a stream of soft values by min-sum for LDPC, or by Viterbi.",
        interface=Interface.FRAMES,
        code_kinds=("linear", "convolutional"),
        traits=(*_STREAM, Trait.WORDS, Trait.SOFT_DECODING),
        refusal=_needs_binary,
        waits=_if_linear(_soft_waits),
    ),
    CoreKind(
        name="step",
        summary="One beat of a division by g(x), with no register.",
        interface=Interface.BLOCK,
        code_kinds=("linear", "crc"),
        traits=(Trait.BEATS, Trait.STAGES),
        refusal=_needs_divisor,
    ),
    CoreKind(
        name="crc",
        summary="Gives the CRC of each frame of a stream.",
        interface=Interface.FRAMES,
        code_kinds=("crc",),
        traits=(*_STREAM, Trait.STAGES),
    ),
    CoreKind(
        name="append",
        summary="Puts its CRC behind each frame.",
        interface=Interface.FRAMES,
        code_kinds=("crc",),
        traits=(*_STREAM, Trait.STAGES),
    ),
    CoreKind(
        name="check",
        summary="Takes the CRC off each frame, and flags a bad one.",
        interface=Interface.FRAMES,
        code_kinds=("crc",),
        traits=(*_STREAM, Trait.STAGES),
    ),
    CoreKind(
        name="register",
        summary="A CRC register with an enable and a clear.",
        interface=Interface.CLOCKED,
        code_kinds=("crc",),
        traits=(Trait.BEATS,),
    ),
    CoreKind(
        name="sequence",
        summary="Sends a PRBS or another sequence.",
        interface=Interface.CLOCKED,
        code_kinds=("sequence",),
        traits=(Trait.BEATS, Trait.STREAM_OUT),
    ),
    CoreKind(
        name="sequence_check",
        summary="Locks to a sequence, and counts its wrong bits.",
        interface=Interface.CLOCKED,
        code_kinds=("sequence",),
        traits=(Trait.BEATS, Trait.STREAM_IN),
    ),
    CoreKind(
        name="scrambler",
        summary="Scrambles a stream.",
        interface=Interface.FRAMES,
        code_kinds=("sequence",),
        traits=(*_STREAM, Trait.SCRAMBLING),
    ),
    CoreKind(
        name="descrambler",
        summary="Undoes the scrambler.",
        interface=Interface.FRAMES,
        code_kinds=("sequence",),
        traits=(*_STREAM, Trait.SCRAMBLING),
    ),
    CoreKind(
        name="transmitter",
        summary="A link's whole sending side: frames of bytes in, the line's bits out.",
        interface=Interface.FRAMES,
        code_kinds=("chain",),
        traits=_STREAM,
    ),
    CoreKind(
        name="receiver",
        summary="A link's whole receiving side: soft values in, frames of bytes out.",
        interface=Interface.FRAMES,
        code_kinds=("chain",),
        traits=(*_STREAM, Trait.SOFT_DECODING),
    ),
]
CORE_KINDS = {kind.name: kind for kind in _TABLE}


def core_kind(name: str) -> CoreKind:
    if name not in CORE_KINDS:
        known = ", ".join(CORE_KINDS)
        raise InputError(
            f"there is no core {name!r}; there are {known}.{suggestion(name, CORE_KINDS)}"
        )
    return CORE_KINDS[name]
