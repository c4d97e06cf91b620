"""Which codes may share one core, and why two of them cannot."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..algebra.field import Field
from ..codes.analysis.decoding import algebraic_roots
from ..codes.any_code import Code
from ..codes.chain import Chain
from ..codes.composite import InterleavedCode, is_polynomial
from ..codes.convolutional import ConvolutionalCode
from ..codes.linear import LinearCode
from ..codes.stages import CodeStage
from ..common.errors import InputError
from .cores import UnsuitedError
from .kinds import kind_of

MOST_CODES = 1024


class Family(NamedTuple):
    """Codes that are enough alike for one data path.

    `holds` says whether a code belongs. `cores` take a list of such codes, and are the ones that a
    list gets unasked. `clash` is given a core's name, the list's first code and another. It says
    why that core cannot serve both, or gives None.
    """

    noun: str
    holds: Callable[[Code], bool]
    cores: tuple[str, ...] = ()
    clash: Callable[[str, Any, Any], str | None] = lambda core, first, other: None


def _polynomial_clash(core: str, first: LinearCode, other: LinearCode) -> str | None:
    """A shift register takes any g(x). The decoder needs runs of roots that start alike."""
    if first.field != other.field:
        return f"their symbols differ: {_field_name(first.field)} and {_field_name(other.field)}"
    if first.wire.basis != other.wire.basis:
        return "their symbols are sent in different bases"
    if first.systematic != other.systematic and core != "stream_syndrome":
        return "only one of them is systematic"
    return _roots_clash(first, other) if core == "stream_decoder" else None


def _roots_clash(first: LinearCode, other: LinearCode) -> str | None:
    if isinstance(first, InterleavedCode) or isinstance(other, InterleavedCode):
        return "interleaved words need a decoder of their own"
    ours, theirs = algebraic_roots(first), algebraic_roots(other)
    if ours is None or theirs is None:
        return f"the {'second' if ours else 'first'} is no BCH or Reed-Solomon code"
    if ours.field != theirs.field:
        fields = " and ".join(_field_name(each.field) for each in (ours, theirs))
        return f"their roots lie in different fields: {fields}"
    units = ours.field.order - 1
    if (ours.start - theirs.start) % units:
        return f"their first roots differ: alpha^{ours.start} and alpha^{theirs.start}"
    if (ours.step - theirs.step) % units:
        return f"their roots go in different steps: {ours.step} and {theirs.step}"
    return None


def _field_name(field: Field) -> str:
    return str(field) if field.degree == 1 else f"{field} modulo {field.modulus:#x}"


POLYNOMIAL = Family(
    noun="a polynomial code",
    holds=lambda code: isinstance(code, LinearCode) and is_polynomial(code),
    cores=("stream_encoder", "stream_syndrome", "stream_decoder"),
    clash=_polynomial_clash,
)


MATRIX = Family(
    noun="a matrix code",
    holds=lambda code: isinstance(code, LinearCode) and not is_polynomial(code),
    cores=("stream_encoder", "soft_decoder"),
)


def _trellis_clash(core: str, first: ConvolutionalCode, other: ConvolutionalCode) -> str | None:
    """Codes on one trellis may differ in what they puncture and invert."""
    for what, key in (
        ("generators", "generators"),
        ("constraint lengths", "constraint_length"),
        ("ends", "end"),
    ):
        if getattr(first, key) != getattr(other, key):
            return (
                f"their {what} differ, and only keep and invert may: conv:{first} and conv:{other}"
            )
    return None


CONVOLUTIONAL = Family(
    noun="a convolutional code",
    holds=lambda code: isinstance(code, ConvolutionalCode),
    cores=("stream_encoder", "soft_decoder"),
    clash=_trellis_clash,
)


def _chains_clash(core: str, first: Chain, other: Chain) -> str | None:
    if len(first.stages) != len(other.stages):
        return f"one has {len(first.stages)} stages, and the other {len(other.stages)}"
    for index, (one, two) in enumerate(zip(first.stages, other.stages, strict=True)):
        for chain in (first, other):
            if not isinstance(chain.stages[index], CodeStage) or chain.stages[index].runs_on:
                return f"{chain.label(index)}, is not a code that starts again with each frame"
            if chain.words[index].count > 1:
                return f"{chain.label(index)}, takes several words from one frame"
        assert isinstance(one, CodeStage) and isinstance(two, CodeStage)
        if why := _stages_clash(one, two):
            return f"in stage {index + 1}, {why}"
    return None


def _stages_clash(one: CodeStage, two: CodeStage) -> str | None:
    family, other = _family(one.code), _family(two.code)
    if family.noun != other.noun:
        return f"one has {family.noun}, and the other {other.noun}"
    if one.options != two.options:
        return "their options differ"
    if one.code == two.code:
        return None
    if "stream_encoder" not in family.cores:
        return f"they differ, and each core for {family.noun} serves only one"
    return family.clash("stream_encoder", one.code, two.code)


CHAIN = Family(
    noun="a chain",
    holds=lambda code: isinstance(code, Chain),
    cores=("transmitter",),
    clash=_chains_clash,
)


_FAMILIES = POLYNOMIAL, MATRIX, CONVOLUTIONAL, CHAIN


def family_of(codes: Sequence[Code]) -> Family:
    """The family of all these codes. Raises if they have none in common."""
    first, *others = families = [_family(code) for code in codes]
    for tid, other in enumerate(others, 1):
        if other.noun != first.noun:
            raise clash_error(codes, 0, tid, f"one is {first.noun}, and the other {other.noun}")
    if not first.cores:
        raise clash_error(codes, 0, 1, f"each core for {first.noun} serves only one")
    return families[0]


def require_sharing(core: str, codes: Sequence[Code]) -> None:
    """Raises unless one core of this kind can serve all the codes."""
    if len(codes) > MOST_CODES:
        raise InputError(f"a core takes at most {MOST_CODES:,} codes, not {len(codes):,}")
    family = family_of(codes)
    if core not in family.cores:
        raise UnsuitedError(
            f"the {core} core takes one code, not {len(codes)}; the cores for this list are "
            + ", ".join(family.cores)
        )
    for tid, other in enumerate(codes[1:], 1):
        if why := family.clash(core, codes[0], other):
            raise clash_error(codes, 0, tid, why)


class ClashError(UnsuitedError):
    """Two codes of a list cannot share a core."""


def clash_error(codes: Sequence[Code], first: int, second: int, why: str) -> ClashError:
    """The error for the codes at these two places of a list."""
    both = " and ".join(named_in(codes, tid) for tid in (first, second))
    return ClashError(f"{both} cannot share a core: {why}")


def named_in(codes: Sequence[Code], tid: int) -> str:
    """One code of a list, for a message."""
    return f"code {tid} ({kind_of(codes[tid]).summary(codes[tid])})"


def _family(code: Code) -> Family:
    alone = Family(kind_of(code).noun, holds=lambda code: False)
    return next((family for family in _FAMILIES if family.holds(code)), alone)
