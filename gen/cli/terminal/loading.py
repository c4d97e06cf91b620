"""From a command's arguments to a code and its options."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from ...codes.analysis.decoding import DecodingOptions
from ...codes.any_code import Code
from ...codes.chain import Chain
from ...codes.convolutional import ConvolutionalCode
from ...codes.linear import LinearCode
from ...common.errors import InputError
from ...design.kinds import kind_of
from ...design.option import Section, as_flags
from ...design.options import OPTIONS, keywords_in
from ...design.sharing import named_in
from ...design.soft_decoding import SoftOptions, ViterbiOptions
from ...formats.family_names import parse_field
from ...formats.lists import each_name, require_one
from ...formats.manifest import Manifest
from ...formats.matrices.reader import Reading
from ...formats.modifiers import modified
from ...formats.names import code_in, is_manifest_path, load_source, named_codes
from ...formats.stage_names import split_entry
from . import console
from .options import take_options

if TYPE_CHECKING:
    from xorweave.sim.reference import ChainReference, ConvolutionalReference

MATRIX_FLAGS = (
    "generator",
    "parity_block",
    "index_lists",
    "first_index",
    "lift",
    "columns",
    "address_table",
)
# In the order in which a header's command has always listed them.
_READING_FLAGS = ("generator", "field", "field_poly", *MATRIX_FLAGS[1:], "non_systematic", "bare")
_DECODING_RULES = ("correct", "complete", "incomplete", "burst")


@dataclass(frozen=True)
class Loaded:
    """A command's code and options.

    `options` are the flags that were given, over those of the manifest if CODE is one. `changed`
    says that there were such flags, or modifiers. `source` names the code again, without folders.
    A list has several `codes`, with `names` unless they come from a manifest.
    """

    codes: tuple[Code, ...]
    options: dict[str, Any]
    source: tuple[str, ...] | None
    manifest: Manifest | None
    changed: bool
    names: tuple[str, ...] = ()

    @property
    def code(self) -> Code:
        return self.codes[0]

    def listing(self) -> list[str]:
        """A line for each code of a list."""
        rows = [[f"tid {tid}", kind_of(code).summary(code)] for tid, code in enumerate(self.codes)]
        for row, name in zip(rows, self.names, strict=False):
            row.append(name)
        return console.table(rows)

    @property
    def decoding(self) -> DecodingOptions:
        return cast(DecodingOptions, keywords_in(DecodingOptions, self.options))

    @property
    def soft(self) -> SoftOptions:
        return cast(SoftOptions, keywords_in(SoftOptions, self.options))

    def convolutional_reference(self) -> "ConvolutionalReference":
        from xorweave.sim.reference import ConvolutionalReference

        assert isinstance(self.code, ConvolutionalCode)
        if self.decoding:
            raise InputError(f"--{min(self.decoding)} does not apply to a convolutional code")
        return ConvolutionalReference(self.code, **keywords_in(ViterbiOptions, self.options))

    def chain_reference(self) -> "ChainReference":
        from xorweave.sim.reference import ChainReference

        assert isinstance(self.code, Chain)
        if self.decoding:
            raise InputError(
                f"--{min(self.decoding)} is for one stage, so put it in the chain file"
            )
        soft = [name for name in self.options if OPTIONS[name].section is Section.SOFT_DECODING]
        # A manifest's width bears on how its LDPC decoder is folded.
        taken = {name: x for name, x in self.options.items() if name in (*soft, "width")}
        return ChainReference(self.code, **taken)

    def linear(self, command: str) -> LinearCode:
        """The code, which must be linear. `command` names what needs that, for the error."""
        if not isinstance(self.code, LinearCode):
            noun = kind_of(self.code).noun
            raise InputError(f"{command} needs a linear code; {noun} has no fixed length")
        return self.code


def load(name: str, flags: dict[str, Any]) -> Loaded:
    """The one code that `name` stands for, changed by the modifiers, and its options.

    `flags` are all that the command has not taken for itself.
    """
    require_one(split_entry(name)[0])
    loaded = load_list([name], flags)
    if loaded.manifest:
        code_in(loaded.manifest)
    return loaded


def load_list(names: Sequence[str], flags: dict[str, Any]) -> Loaded:
    """As `load`, for one code or several. The flags apply to each.

    A manifest may hold any design. `codes` are then those of its first core.
    """
    flags = dict(flags)
    given = take_options(flags)
    reading_flags = {flag: flags[flag] for flag in _READING_FLAGS if flags.get(flag) is not None}
    modifiers = flags.get("modifiers", [])
    found = _found(names, reading_flags)
    source: tuple[str, ...] | None
    if isinstance(found, Manifest):
        manifest, codes, own_names = found, list(found.design.first_codes), []
        source = found.source
        options = _over_stored(given, found.options, new_code=bool(modifiers))
    else:
        manifest, codes, own_names = None, [code for _, code in found], [name for name, _ in found]
        source, options = (*map(_without_folders, names), *as_flags(reading_flags)), given
    for flag, value in modifiers:
        codes = [_modified(codes, tid, flag, value, options) for tid in range(len(codes))]
        if source:
            source = (*source, f"--{flag}", value) if value else (*source, f"--{flag}")
    if len(codes) == 1:
        for line in kind_of(codes[0]).echo(codes[0]):
            console.note(line)
    changed = bool(given or modifiers)
    return Loaded(tuple(codes), options, source, manifest, changed, tuple(own_names))


def _found(names: Sequence[str], flags: dict[str, Any]) -> Manifest | list[tuple[str, Code]]:
    """A manifest, or each code with its name."""
    reading, first = _reading(flags), names[0]
    how = {"systematic": "non_systematic" not in flags, "bare": "bare" in flags}
    if not names[1:] and split_entry(first)[0] == first and each_name(first) == [first]:
        found = load_source(first, reading, **how)
        return found if isinstance(found, Manifest) else [(first, found)]
    if any(map(is_manifest_path, names)):
        raise InputError("a manifest brings its own options, so it cannot be one CODE of several")
    keywords = {name: getattr(reading, name) for name in (*MATRIX_FLAGS, "field")} | how
    return named_codes(names, **keywords)


def _without_folders(entry: str) -> str:
    name, _, _ = split_entry(entry)
    return entry.replace(name, os.path.basename(name), 1) if os.path.exists(name) else entry


def _modified(codes: list[Code], tid: int, flag: str, value: str, options: dict[str, Any]) -> Code:
    code = codes[tid]
    order = options.get("msb_first", kind_of(code).bit_order(code))
    try:
        return modified(code, flag, value, mirrored=bool(order))
    except InputError as error:
        if len(codes) == 1:
            raise
        raise type(error)(f"{named_in(codes, tid)}: {error}") from None


def code_words(flags: dict[str, Any]) -> list[str]:
    """Those of a command's flags that read or change the code, as words for another command."""
    words = as_flags({flag: flags.get(flag) for flag in _READING_FLAGS})
    return words + [x for flag, value in flags["modifiers"] for x in (f"--{flag}", value) if x]


def _reading(flags: dict[str, Any]) -> Reading:
    """How these flags say that a matrix is to be read."""
    field = None
    if "field" in flags:
        field = parse_field(flags["field"], flags.get("field_poly"))
    elif "field_poly" in flags:
        raise InputError("--field-poly needs --field")
    return Reading(field=field, **{flag: flags[flag] for flag in MATRIX_FLAGS if flag in flags})


def _over_stored(
    given: dict[str, Any], stored: dict[str, Any], *, new_code: bool
) -> dict[str, Any]:
    """A manifest's options under the flags that were given, less those that these overrule."""
    overruled: set[str] = set()
    if new_code or not given.keys().isdisjoint(_DECODING_RULES):
        overruled.update(_DECODING_RULES)
    if given.get("asic"):
        overruled.update(["lut", "lut_ram"])
    if given.get("lut"):
        overruled.add("asic")
    options = {name: value for name, value in stored.items() if name not in overruled}
    for name, value in given.items():
        if isinstance(value, dict):
            options[name] = options.get(name, {}) | value
        else:
            options[name] = value
    return options
