"""One core of a design, before any circuit is made for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

from ..codes.analysis.decoding import Decoding, DecodingOptions, choose_decoding
from ..codes.any_code import Code, Codes, as_list
from ..codes.chain import Chain
from ..common.errors import InputError
from .cores import CORE_KINDS, CoreKind, UnsuitedError
from .kinds import CODE_KINDS, kind_of
from .min_sum import MinSumRule, shared_parallel
from .option import Effect, Trait
from .options import OPTIONS, keywords_in, recorded
from .sharing import clash_error, named_in, require_sharing
from .soft_decoding import SoftDecoding

_Entry = TypeVar("_Entry")


@dataclass(frozen=True)
class Instance:
    """A kind of core, its codes, and a value for every option that it takes.

    The circuit, its bench and its entry in the manifest are all made from this, so they cannot
    disagree about a default. One that stands for a single code of a list is `among` that list.
    """

    kind: CoreKind
    codes: tuple[Code, ...]
    options: Mapping[str, Any]
    among: tuple[Any, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, kind: CoreKind, code: Codes, options: Mapping[str, Any]) -> Self:
        """Checks the options that this kind takes, and fills in the rest. Others are ignored.

        `code` may be a list of codes.
        """
        codes = listed(code)
        if len(codes) > 1:
            require_sharing(kind.name, codes)
        _require_kind_of_code(kind, codes[0])
        code_kind = kind_of(codes[0])
        values, usual = {}, usual_options(codes)
        if options.get("msb_first") is None:
            _require_one_bit_order(codes)
        for name in options_for(kind, codes[0]):
            option = OPTIONS[name]
            if name in usual and options.get(name) is None:
                values[name] = usual[name]
            else:
                values[name] = option.checked(options[name]) if name in options else option.default
        if values["msb_first"] == "bytes" and not code_kind.takes_order_in_bytes(codes[0]):
            raise InputError("--msb-first-bytes, the bit order in a byte, needs a binary code")
        if values["levels"] and values.get("stages"):
            raise InputError("--levels picks the stages, so it cannot be combined with --stages")
        return cls(kind, codes, values)

    @property
    def code(self) -> Any:
        """Its first code, which is the only one unless it has `several`."""
        return self.codes[0]

    @property
    def several(self) -> bool:
        """Whether a tid chooses each word's code."""
        return len(self.codes) > 1

    @cached_property
    def members(self) -> list["Instance"]:
        """An instance for each of its codes, with the same options."""
        if not self.several:
            return [self]
        return [Instance(self.kind, (code,), self.options, self.codes) for code in self.codes]

    def entry_in(self, register: Mapping[Any, _Entry]) -> _Entry:
        """A register's entry for (its kind of core, its kind of code), or else for the former."""
        both = self.kind.name, kind_of(self.code).name
        return register[both] if both in register else register[self.kind.name]

    @property
    def decodes(self) -> bool:
        return Trait.HARD_DECODING in self.kind.traits

    @cached_property
    def decoding(self) -> Decoding:
        """What a decoder promises. Finding that can take a search, so it waits until it is used."""
        try:
            return choose_decoding(self.code, **keywords_in(DecodingOptions, self.options))
        except InputError as error:
            if len(codes := self.among or self.codes) == 1:
                raise
            raise type(error)(f"{named_in(codes, codes.index(self.code))}: {error}") from None

    @cached_property
    def min_sum(self) -> MinSumRule:
        """How a soft decoder of a linear code decodes."""
        return MinSumRule.of(self.code, self._soft_decoding, self.parallel)

    @cached_property
    def parallel(self) -> int | None:
        """The option `parallel` with which its code alone is decoded as it is here."""
        given: int | None = self.options["parallel"]
        if not self.among:
            return given
        return shared_parallel(self.code, self.among, self._soft_decoding, given)

    @property
    def _soft_decoding(self) -> SoftDecoding:
        names = "llr_bits", "iterations", "positive_one"
        return SoftDecoding.of(*(self.options[name] for name in names))

    @property
    def behaviour(self) -> dict[str, Any]:
        """The options that can be seen at the ports."""
        items = self.options.items()
        return {name: value for name, value in items if OPTIONS[name].effect is Effect.BEHAVIOUR}

    def recorded_options(self) -> dict[str, Any]:
        """The options for a manifest, stated so that no later change of a default can alter it."""
        settled: dict[str, Any] = {}
        if self.decodes:
            first, *others = (dict(each.decoding.options()) for each in self.members)
            settled = {x: first[x] for x in first if all(y.get(x) == first[x] for y in others)}
        if "parallel" in self.options and self.kind.name == "soft_decoder":
            is_classic = not self.several and self.min_sum.classic
            most = max(each.min_sum.parallel for each in self.members)
            settled["parallel"] = None if is_classic else most
        return dict(sorted(recorded({**self.options, **settled}).items()))


def listed(code: Codes) -> tuple[Code, ...]:
    """One code or several, as a list that is not empty."""
    if not (codes := as_list(code)):
        raise InputError("the list of codes is empty")
    return codes


def usual_options(codes: Sequence[Code]) -> dict[str, Any]:
    """The options whose defaults depend on the code. A list takes the greatest of each number."""
    each = [kind_of(code).usual_options(code) for code in codes]
    return {
        name: value if name == "msb_first" else max(usual[name] for usual in each)
        for name, value in each[0].items()
    }


def _require_one_bit_order(codes: Sequence[Code]) -> None:
    orders = [kind_of(code).bit_order(code) for code in codes]
    for tid, order in enumerate(orders):
        if order != orders[0]:
            why = "their bit orders differ; choose one, such as --msb-first or --lsb-first"
            raise clash_error(codes, 0, tid, why)


def options_for(kind: CoreKind, code: Code) -> list[str]:
    """The names of the options that this kind of core takes for this code."""
    # A core for one kind of code takes all its options, but a chain's depend on its stages.
    if len(kind.code_kinds) == 1 and not isinstance(code, Chain):
        return kind.options
    return [name for name in kind.options if kind_of(code).takes(code, OPTIONS[name])]


def require_meaningful(
    code: Code, options: Mapping[str, Any], cores: Sequence[CoreKind] = ()
) -> None:
    """Raises if an option is set that means nothing for this code, in these cores or in any."""
    kind = kind_of(code)
    suited = (core for core in cores or CORE_KINDS.values() if kind.name in core.code_kinds)
    taken = {name for core in suited for name in options_for(core, code)}
    for name, value in options.items():
        if OPTIONS[name].is_set(value) and not (name in taken or kind.takes(code, OPTIONS[name])):
            raise InputError(f"{OPTIONS[name].flag} does not apply to the {kind.summary(code)}")


def cores_for(code: Code) -> list[CoreKind]:
    """The kinds of core that this code can have."""
    return [kind for kind in _cores_of_its_kind(code) if not kind.refusal(code)]


def require_suited(kind: CoreKind, code: Codes) -> None:
    """Raises unless we have a circuit of this kind for this code, or for this list."""
    codes = listed(code)
    if len(codes) > 1:
        require_sharing(kind.name, codes)
    for tid, each in enumerate(codes):
        _require_kind_of_code(kind, each)
        if reason := kind.refusal(each):
            raise UnsuitedError(f"{named_in(codes, tid)}: {reason}" if codes[1:] else reason)


def _cores_of_its_kind(code: Code) -> list[CoreKind]:
    return [kind for kind in CORE_KINDS.values() if kind_of(code).name in kind.code_kinds]


def _require_kind_of_code(kind: CoreKind, code: Code) -> None:
    if kind_of(code).name not in kind.code_kinds:
        needed = " or ".join(CODE_KINDS[name].noun for name in kind.code_kinds)
        others = ", ".join(each.name for each in cores_for(code))
        raise UnsuitedError(
            f"{kind_of(code).noun} has no {kind.name} core, which needs {needed}; "
            f"its cores are {others}"
        )
