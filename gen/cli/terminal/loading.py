"""From a command's arguments to a code and its options."""

import os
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
from ...design.soft_decoding import SoftOptions, ViterbiOptions
from ...formats.family_names import parse_field
from ...formats.manifest import Manifest
from ...formats.matrices.reader import Reading
from ...formats.modifiers import modified
from ...formats.names import code_in, load_source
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
    """

    code: Code
    options: dict[str, Any]
    source: tuple[str, ...] | None
    manifest: Manifest | None
    changed: bool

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


def load(name: str, flags: dict[str, Any], *, any_design: bool = False) -> Loaded:
    """The code that `name` stands for, changed by the modifiers, and its options.

    `flags` are all that the command has not taken for itself. With `any_design`, a manifest may
    hold more than one, and `code` is then its first.
    """
    flags = dict(flags)
    given = take_options(flags)
    reading_flags = {flag: flags[flag] for flag in _READING_FLAGS if flags.get(flag) is not None}
    modifiers = flags.get("modifiers", [])
    found = load_source(
        name,
        _reading(reading_flags),
        systematic="non_systematic" not in reading_flags,
        bare="bare" in reading_flags,
    )

    manifest = found if isinstance(found, Manifest) else None
    code = manifest.code if manifest and any_design else code_in(found)
    short_name = os.path.basename(name) if os.path.exists(name) else name
    source = manifest.source if manifest else (short_name, *as_flags(reading_flags))
    options = _over_stored(given, manifest.options, new_code=bool(modifiers)) if manifest else given
    for flag, value in modifiers:
        order = options.get("msb_first", kind_of(code).bit_order(code))
        code = modified(code, flag, value, mirrored=bool(order))
        if source:
            source = (*source, f"--{flag}", value) if value else (*source, f"--{flag}")
    for line in kind_of(code).echo(code):
        console.note(line)
    return Loaded(code, options, source, manifest, changed=bool(given or modifiers))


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
