"""Which cores a code gets, with which options, and under what name."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from xorweave.hdl.block.sizing import decoder_luts
from xorweave.hdl.catalogue import CORES, make_core, options_of
from xorweave.hdl.core.component import Core, UnsuitedError
from xorweave.hdl.levels.depth import TooDeepError
from xorweave.sim.bench.plan import all_ports
from xorweave.sim.checking.subjects import spec_in

from ..codes.analysis.soft_decoding import is_low_density
from ..codes.composite import is_polynomial
from ..codes.crc import Code, Crc
from ..codes.families import ldpc
from ..codes.families.presets import PRESETS
from ..codes.linear import LinearCode
from ..codes.sequence import SEQUENCE_CORES, Lfsr
from ..common import progress
from ..common.errors import InputError, TooLargeError
from ..common.identifiers import MAX_NAME_LENGTH, as_identifier
from ..formats.family_names import FAMILIES
from ..formats.fit import Fit
from ..formats.manifest import Manifest
from .flags import as_flags

_BLOCK = ("encoder", "syndrome", "decoder")
_STREAM = ("stream_encoder", "stream_syndrome", "stream_decoder")
_CRC = ("step", "crc", "append", "check")
_WIDEST_DEFAULT_BLOCK = 512  # bits, for a code that also has stream cores
_LARGEST_DEFAULT_DECODER = 8000  # LUTs
_STORED_IF_SET = ("registered_ready", "byte_lanes", "variable_length", "levels", "lut_ram")
_SETTLED_BY_CORES = ("width", "msb_first", "additive", "count_bits", "llr_bits", "iterations")
_DEFAULTS = {"lut": 6, "effort": 1, "stages": 0}


def choose_cores(
    code: Code, asked: Sequence[str] | None, options: Mapping[str, Any]
) -> tuple[dict[str, Core], dict[str, str]]:
    """The cores that were made, and why each of the others was not."""
    if unknown := options.keys() - {name for kind in CORES for name in options_of(kind)}:
        raise TypeError(f"generate has no option {unknown.pop()!r}")
    left_out: dict[str, str] = {}
    if asked:
        _require_used(asked, options, left_out)
    elif isinstance(code, LinearCode) and _suits_only_streams(code):
        bits = code.wire_length * code.field.bits
        why = f"a word has {bits:,} bits, which suits the stream cores; --cores can ask for it"
        left_out = dict.fromkeys(_BLOCK, why)
    made = {}
    too_deep: dict[str, TooDeepError] = {}
    for kind in dict.fromkeys(asked or _usual_cores(code)):
        if not asked and _waits_for_request(code, kind, left_out):
            left_out[kind] = "it is no polynomial code, so only --cores asks for it"
        try:
            if kind not in left_out:
                with progress.task(f"Planning the {kind} core", 0):
                    if not asked and kind == "decoder" and isinstance(code, LinearCode):
                        _require_handy_decoder(code, options)
                    made[kind] = make_core(kind, code, options)
        except (UnsuitedError, TooLargeError) as error:
            if asked:
                raise type(error)(f"cannot make the {kind} core: {error}") from None
            left_out[kind] = str(error)
        except TooDeepError as error:
            too_deep[kind] = error
    if too_deep:
        kind, deepest = max(too_deep.items(), key=lambda each: each[1].least)
        others = f", or leave it out with --cores {','.join(made)}" * bool(made)
        raise InputError(f"cannot make the {kind} core: {deepest}{others}")
    if not asked and isinstance(code, LinearCode) and is_low_density(code):
        left_out["soft_decoder"] = "only --cores asks for it"
    if not made:
        raise InputError("no core suits this code:" + _reasons(left_out))
    _require_used(list(made), options, left_out)
    return made, left_out


def _usual_cores(code: Code) -> Sequence[str]:
    if isinstance(code, LinearCode):
        return _BLOCK + _STREAM
    return _CRC if isinstance(code, Crc) else SEQUENCE_CORES


def _require_handy_decoder(code: LinearCode, options: Mapping[str, Any]) -> None:
    luts = decoder_luts(code, options_for(["decoder"], options))
    if luts > _LARGEST_DEFAULT_DECODER:
        raise TooLargeError(
            f"it would take about {luts:,} LUTs or more; "
            "lower --correct, or ask for it with --cores"
        )


def _suits_only_streams(code: LinearCode) -> bool:
    long = code.wire_length * code.field.bits > _WIDEST_DEFAULT_BLOCK
    streams = not code.wire.order and not code.checks_moved
    return streams and (code.title in ldpc.TITLES or (long and is_polynomial(code)))


def _waits_for_request(code: Code, kind: str, left_out: Mapping[str, str]) -> bool:
    """A matrix code gets a stream core unasked only in place of the block core."""
    if kind not in ("stream_encoder", "stream_syndrome") or not isinstance(code, LinearCode):
        return False
    by_matrix = code.field.order == 2 and not is_polynomial(code)
    return by_matrix and kind.removeprefix("stream_") not in left_out


def _require_used(
    kinds: Sequence[str], options: Mapping[str, Any], left_out: Mapping[str, str]
) -> None:
    for name in options.keys() - options_for(kinds, options).keys():
        if options[name] not in (None, False) or (name == "correct" and options[name] == 0):
            takers = {kind: why for kind, why in left_out.items() if name in options_of(kind)}
            raise InputError(
                f"--{name.replace('_', '-')} applies to none of the cores {', '.join(kinds)}"
                + _reasons(takers)
            )


def _reasons(left_out: Mapping[str, str]) -> str:
    return "".join(f"\n  left out {kind}: {why}" for kind, why in left_out.items())


def options_for(kinds: Sequence[str], options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the options that some of these cores take."""
    taken = {name for kind in kinds for name in options_of(kind)}
    return {name: value for name, value in options.items() if name in taken}


def inherited_options(
    earlier: Manifest, kinds: Sequence[str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Without those of an earlier design's options that belong only to cores it is to lose."""
    kept = options_for(kinds, options)
    kept |= {name: options[name] for name in options.keys() - earlier.options.keys()}
    fit = Fit.of(options)
    specs = [spec_in(earlier, kind) for kind in kinds if kind in earlier.cores]
    keys = {key for x in specs for port in all_ports(x) for key in fit.keys_for(x.kind, port)}
    clocked = len(specs) < len(kinds) or any(spec.clocked for spec in specs)
    fitting = replace(
        fit,
        reset_style=fit.reset_style if clocked else "sync",
        ports={key: name for key, name in fit.ports.items() if key in keys},
        modules={kind: name for kind, name in fit.modules.items() if kind in kinds},
    )
    return kept | fitting.options()


def asic_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The cores' options under --asic."""
    if options.get("lut") is not None:
        raise InputError(f"an ASIC has no LUTs, so --asic excludes --lut {options['lut']}")
    if options.get("lut_ram"):
        raise InputError("an ASIC has no LUTs, so --asic excludes --lut-ram")
    return {**options, "lut": None}


def settled_options(cores: Mapping[str, Core], options: Mapping[str, Any]) -> dict[str, Any]:
    """Every option with its value, so that no later change of a default can alter the circuit's
    behaviour.
    """
    settled = {
        "max_depth": None,
        "codeword_out": False,
        "single_pass": False,
        **_DEFAULTS,
        **options,
    }
    for core in cores.values():
        settled |= {name: getattr(core, name) for name in _SETTLED_BY_CORES if hasattr(core, name)}
        settled |= core.decoding.options() if hasattr(core, "decoding") else {}
    settled["effort"] = int(settled["effort"]) if settled["effort"] % 1 == 0 else settled["effort"]
    # Earlier releases read a manifest only if it has no option that they lack.
    settled = {name: x for name, x in settled.items() if x or name not in _STORED_IF_SET}
    return dict(sorted(options_for(list(cores), settled).items()))


def command_flags(code: Code, options: Mapping[str, Any]) -> list[str]:
    """The flags that give these options."""
    shown = {
        name: value for name, value in options.items() if (name, value) not in _DEFAULTS.items()
    }
    order = shown.pop("msb_first", False)
    if order != (isinstance(code, LinearCode) and code.wire.msb_first):
        shown[{True: "msb_first", False: "lsb_first", "bytes": "msb_first_bytes"}[order]] = True
    return as_flags(shown | ({"lut": "none"} if options.get("lut") is None else {}))


def default_name(code: Code, source: Sequence[str] | None) -> str:
    if isinstance(code, Crc):
        return as_identifier(
            code.title.replace("CRC-", "crc") + str(code.width) * (code.title == "CRC")
        ).lower()
    if isinstance(code, Lfsr):
        return f"{'prbs' if code.title.startswith('PRBS') else 'lfsr'}{code.degree}"
    head = source[0].partition(":")[0] if source else "code"
    if head.lower() in PRESETS or (source and ":" not in source[0] and head != "-"):
        return as_identifier(Path(head).stem.lower()[: MAX_NAME_LENGTH - 6])
    family = "_".join(re.findall(r"[a-z]+", head.lower())) if head.lower() in FAMILIES else None
    return (
        f"{family or re.sub(r'[^a-z]', '', head.lower()) or 'code'}_{code.length}_{code.dimension}"
    )
