"""One entry of a chain file: a CODE with its flags, or a stage that is no code."""

import os
import re
import shlex
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ..codes.analysis.decoding import DecodingOptions, choose_decoding
from ..codes.any_code import Code
from ..codes.chain import Chain
from ..codes.stages import BlockInterleaver, Dispersal, Forney, Marker, Stage, WordStage, code_stage
from ..common.errors import InputError, suggestion
from ..common.text import shown
from ..design.chain.plan import cores_of
from ..design.cores import CORE_KINDS
from ..design.instance import options_for
from ..design.modifiers import MODIFIERS
from ..design.option import Effect, Option, flag_of
from ..design.options import OPTIONS, keywords_in
from .family_names import Keys, parse_field
from .modifiers import modified
from .polynomials import parse_number

OTHER_STAGES = {
    "marker": "marker:1acffc1d",
    "forney": "forney:branches=12,step=17",
    "block": "block:rows=8,columns=16",
    "dvb-dispersal": "dvb-dispersal",
}
_SWITCHES = "bare", "generator", "parity_block", "non_systematic"
_NUMBERS = "field", "first_index", "lift", "columns", "address_table"
_TEXTS = "field_poly", "index_lists"
# The options that would change a core's ports, which the chain must choose.
_PORT_OPTIONS = {
    *("width", "msb_first", "byte_lanes", "registered_ready", "variable_length", "whole_beats"),
    *("erasures", "llr_bits", "positive_one", "count_bits", "max_bits", "lut"),
}


def read_stages(text: str, load: Callable[..., Code]) -> list[Stage]:
    """The stage that an entry names, or a chain's preset's. `load` is as `load_code`."""
    name, *flags = _words(text)
    head, _, keys = name.partition(":")
    if head.lower() in OTHER_STAGES:
        if flags:
            raise InputError(f"{head} takes no flags; write it as in {OTHER_STAGES[head.lower()]}")
        return [replace(_other_stage(head.lower(), keys), text=text.strip())]
    reading, modifiers, options = _read_flags(flags)
    try:
        code = load(name, **reading)
    except InputError as error:
        raise type(error)(f"{error}{suggestion(head, OTHER_STAGES)}") from None
    if isinstance(code, Chain):
        if flags:
            raise InputError("a whole chain takes no flags; list its stages instead")
        return list(code.stages)
    for flag, value in modifiers:
        code = modified(code, flag, value, mirrored=True)
    stage = code_stage(code, options, text.strip())
    taken = {each for core in cores_of(stage) for each in options_for(CORE_KINDS[core], code)}
    if idle := sorted(options.keys() - taken):
        raise InputError(f"{OPTIONS[idle[0]].flag} does not apply to this stage")
    if isinstance(stage, WordStage) and (promise := keywords_in(DecodingOptions, options)):
        choose_decoding(stage.code, **promise)  # a wrong one is told now, with its line
    return [stage]


def split_entry(text: str) -> tuple[str, dict[str, Any], list[tuple[str, str]]]:
    """One CODE of a list, which may have flags of its own in the same quotes.

    It gives the name, the keywords of `load_code`, and the modifiers.
    """
    if os.path.exists(text) or not re.search(r"\S\s+--[a-z]", text):
        return text, {}, []
    name, *flags = _words(text)
    own = {*MODIFIERS, *_SWITCHES, *_NUMBERS, *_TEXTS}
    for flag in (word.partition("=")[0] for word in flags if word.startswith("--")):
        if flag[2:].replace("-", "_") not in own:
            raise InputError(
                f"{shown(flag)} neither reads nor changes a code, so it cannot stand in the quotes "
                f"of {name}.{suggestion(flag, map(flag_of, own))}"
            )
    reading, modifiers, _ = _read_flags(flags)
    return name, reading, modifiers


def _words(text: str) -> list[str]:
    """The name, which may hold spaces, and then the words of the flags."""
    name, *rest = re.split(r"\s+(?=-{1,2}[A-Za-z])", text.strip(), maxsplit=1)
    if not name or name.startswith("-"):
        raise InputError("a stage starts with its CODE, and has its flags in the same quotes")
    try:
        return [name.strip("\"'"), *shlex.split("".join(rest))]
    except ValueError:
        raise InputError("a quotation mark is not closed") from None


def _other_stage(name: str, text: str) -> Stage:
    if name == "marker":
        return _marker(text.strip())
    known = {"forney": ["branches", "step", "bits"], "block": ["rows", "columns", "bits"]}
    keys = Keys(name, text, known.get(name, []), None)
    for key in known.get(name, [])[:2]:
        if key not in keys.values:
            raise InputError(f"{name} needs {key}=, as in {OTHER_STAGES[name]}")
    if name == "forney":
        branches, step = keys.number("branches"), keys.number("step")
        return Forney(branches=branches, step=step, bits=keys.number("bits", 8))
    if name == "block":
        rows, columns = keys.number("rows"), keys.number("columns")
        return BlockInterleaver(rows=rows, columns=columns, bits=keys.optional("bits"))
    return Dispersal()


def _marker(text: str) -> Marker:
    digits = re.sub(r"[\s_]", "", text.lower())
    if found := re.fullmatch(r"(?:0b)?([01]{8,})", digits):
        raise InputError(
            f"this may be bits or hex digits; write marker:bits={found[1]} or marker:0x{digits}"
        )
    digits = digits.removeprefix("0x")
    if found := re.fullmatch(r"bits=([01]+)", digits):
        return Marker(pattern=int(found[1], 2), length=len(found[1]))
    if not re.fullmatch(r"[0-9a-f]+", digits):
        raise InputError(
            "a marker is hex digits, as in marker:1acffc1d, or bits, as in marker:bits=10110111000"
        )
    return Marker(pattern=int(digits, 16), length=4 * len(digits))


def _read_flags(words: list[str]) -> tuple[dict[str, Any], list[tuple[str, str]], dict[str, Any]]:
    """The keywords for reading the code, its modifiers in order, and its cores' options."""
    reading: dict[str, Any] = {}
    modifiers, options = [], {}
    by_flag = {
        flag: option
        for option in OPTIONS.values()
        for flag in option.flag_for_each_choice or [option.flag]
    }
    rest = iter(word for each in words for word in re.split(r"(?<=[a-z])=", each, maxsplit=1))
    for flag in rest:
        key = flag.removeprefix("--").replace("-", "_") if flag.startswith("--") else ""
        if key in MODIFIERS:
            modifiers.append((key, _value(flag, rest) if MODIFIERS[key].metavar else ""))
        elif key in _SWITCHES:
            reading[key] = True
        elif key in _NUMBERS:
            reading[key] = parse_number(_value(flag, rest), flag)
        elif key in _TEXTS:
            reading[key] = _value(flag, rest)
        elif flag in by_flag:
            options[by_flag[flag].name] = _option(by_flag[flag], flag, rest)
        else:
            known = [*by_flag, *map(flag_of, [*MODIFIERS, *_SWITCHES, *_NUMBERS, *_TEXTS])]
            raise InputError(f"a stage has no flag {shown(flag)}.{suggestion(flag, known)}")
    if "field" in reading:
        reading["field"] = parse_field(reading["field"], reading.pop("field_poly", None))
    if "field_poly" in reading:
        raise InputError("--field-poly needs --field")
    if reading.pop("non_systematic", False):
        reading["systematic"] = False
    return reading, modifiers, options


def _value(flag: str, rest: Iterator[str]) -> str:
    if (value := next(rest, "--")).startswith("--"):
        raise InputError(f"{flag} needs a value")
    return value


def _option(option: Option, flag: str, rest: Iterator[str]) -> Any:
    if option.name in _PORT_OPTIONS or option.effect is Effect.PRINTING:
        raise InputError(
            f"{flag} is not for one stage. The chain joins its stages itself, with each byte top "
            "bit first; its own ports and files take their flags from the command"
        )
    if option.flag_for_each_choice:
        return option.choices[flag]
    if option.type is bool:
        return True
    text = _value(flag, rest)
    if option.choices:
        return option.checked(option.choices.get(text, text))
    if option.type is float and re.fullmatch(r"\d*\.\d+", text):
        return option.checked(float(text))
    return option.checked(parse_number(text, flag))
