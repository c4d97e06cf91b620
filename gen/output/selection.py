"""Which cores a code gets, and under what name."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xorweave.hdl.catalogue import SIZE_GUARDS, circuit_of
from xorweave.hdl.core.component import Core
from xorweave.hdl.levels.depth import TooDeepError

from ..codes.any_code import Codes
from ..codes.families.convolutional import CONVOLUTIONAL_PRESETS
from ..codes.families.presets import PRESETS
from ..codes.families.sequences import SEQUENCES
from ..common import progress
from ..common.errors import InputError, TooLargeError
from ..common.identifiers import MAX_NAME_LENGTH, as_identifier
from ..design.cores import CORE_KINDS, CoreKind, UnsuitedError, core_kind
from ..design.fit import FIT_OPTIONS
from ..design.instance import Instance, cores_for, listed, require_meaningful, require_suited
from ..design.kinds import kind_of
from ..design.options import OPTIONS
from ..design.sharing import ClashError, family_of
from ..formats.chain_presets import CHAIN_PRESETS
from ..formats.family_names import FAMILIES

_log = logging.getLogger(__name__)


@dataclass
class Selection:
    """The cores that were made, by kind, and why each of the other usual ones was left out.

    `failed` lists those of the latter that were tried. `further` lists the kinds that were not
    tried, though the code can have them.
    """

    made: dict[str, Core] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    failed: list[str] = field(default_factory=list)
    further: list[str] = field(default_factory=list)


def choose_cores(
    given: Codes, asked: Sequence[str] | None, options: Mapping[str, Any]
) -> Selection:
    """Makes the cores that were `asked` for, or else those that suit the code or the list."""
    code, *others = codes = listed(given)
    usual = family_of(codes).cores if others else kind_of(code).usual_cores(code)
    kinds = [core_kind(name) for name in dict.fromkeys(asked or usual)]
    if asked:
        _require_used(kinds, options, left_out={})
    if taken := {name for kind in kinds for name in kind.options} & options.keys():
        require_meaningful(code, {name: options[name] for name in sorted(taken)}, kinds)
    chosen = Selection()
    too_deep: dict[str, TooDeepError] = {}
    errors: list[InputError] = []
    for kind in kinds:
        may_wait = not asked and not others
        if may_wait and (reason := kind.refusal(code) or kind.waits(code, chosen.left_out)):
            chosen.left_out[kind.name] = reason
            continue
        try:
            chosen.made[kind.name] = _make(kind, codes, options, unasked=not asked)
        except (UnsuitedError, TooLargeError) as error:
            if asked:
                raise type(error)(f"cannot make the {kind.name} core: {error}") from None
            errors.append(error)
            chosen.left_out[kind.name] = str(error)
            chosen.failed.append(kind.name)
        except TooDeepError as error:
            too_deep[kind.name] = error
    if too_deep:
        name = max(too_deep, key=lambda name: too_deep[name].least)
        way_out = f", or leave it out with --cores {','.join(chosen.made)}" if chosen.made else ""
        raise InputError(f"cannot make the {name} core: {too_deep[name]}{way_out}")
    if not chosen.made:
        if len(set(map(str, errors))) == 1 and isinstance(errors[0], ClashError):
            raise errors[0]
        raise InputError(
            f"no core suits this {'list' if others else 'code'}:" + _reasons(chosen.left_out)
        )
    _require_used([CORE_KINDS[name] for name in chosen.made], options, chosen.left_out)
    made = {name: core.instance.options for name, core in chosen.made.items()}
    warnings = [each for core in chosen.made.values() for each in core.warnings()]
    doubts = [
        f"code {tid}: {doubt}" if others else doubt
        for tid, each in enumerate(codes)
        for doubt in kind_of(each).doubts(each, made)
    ]
    for doubt in [*doubts, *warnings]:
        _log.warning("%s", doubt)
    if not asked and not others:
        tried = [*chosen.made, *chosen.failed]
        chosen.further = [kind.name for kind in cores_for(code) if kind.name not in tried]
    return chosen


def _make(kind: CoreKind, code: Codes, options: Mapping[str, Any], *, unasked: bool) -> Core:
    with progress.task(f"Planning the {kind.name} core", 0):
        require_suited(kind, code)
        instance = Instance.of(kind, code, options)
        if unasked and kind.name in SIZE_GUARDS:
            SIZE_GUARDS[kind.name](instance)
        return circuit_of(instance)


def _require_used(
    kinds: Sequence[CoreKind], options: Mapping[str, Any], left_out: Mapping[str, str]
) -> None:
    """Raises if an option is set that none of these cores takes."""
    taken = {name for kind in kinds for name in kind.options}
    for name, value in options.items():
        if name not in taken and name not in FIT_OPTIONS and OPTIONS[name].is_set(value):
            takers = {
                core: why for core, why in left_out.items() if name in CORE_KINDS[core].options
            }
            cores = ", ".join(kind.name for kind in kinds)
            raise InputError(
                f"{OPTIONS[name].flag} applies to none of the cores {cores}" + _reasons(takers)
            )


def _reasons(left_out: Mapping[str, str]) -> str:
    return "".join(f"\n  left out {kind}: {why}" for kind, why in left_out.items())


def asic_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The cores' options under --asic."""
    if options.get("lut") is not None:
        raise InputError(f"an ASIC has no LUTs, so --asic excludes --lut {options['lut']}")
    if options.get("lut_ram"):
        raise InputError("an ASIC has no LUTs, so --asic excludes --lut-ram")
    return {**options, "lut": None}


def default_name(given: Codes, source: Sequence[str] | None) -> str:
    """A design's name, from the way in which a command line named its code.

    A list is named after its first code's family, preset or file, and its length.
    """
    code, *others = codes = listed(given)
    first = source[0].partition(" --")[0] if source else "code:"
    head = first.partition(":")[0].lower()
    is_file = ":" not in first and head != "-"
    is_family = not (
        is_file or head in {*PRESETS, *SEQUENCES, *CONVOLUTIONAL_PRESETS, *CHAIN_PRESETS}
    )
    if not is_family:
        stem = as_identifier(Path(head).stem[: MAX_NAME_LENGTH - 6])
    elif head in FAMILIES:
        stem = head.replace("-", "_")
    else:
        stem = re.sub(r"[^a-z]", "", head) or "code"
    if others:
        return f"{stem}_x{len(codes)}"
    return kind_of(code).default_name(code, stem, is_family=is_family)
