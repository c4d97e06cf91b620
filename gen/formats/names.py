"""CODE: one argument that names any code."""

import os
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..algebra.field import Field, as_field
from ..codes.any_code import Code
from ..codes.chain import Chain
from ..codes.cyclic import CyclicCode
from ..codes.families.convolutional import CONVOLUTIONAL_PRESETS, ConvolutionalPreset
from ..codes.families.crc_catalogue import catalogue, find_crc
from ..codes.families.presets import PRESETS, Preset
from ..codes.families.sequences import SEQUENCES
from ..codes.stages import Stage
from ..codes.wire import STEPS
from ..common.errors import InputError, suggestion
from ..common.text import STANDARD_INPUT, plain_characters, read_bytes, shown
from ..design.kinds import kind_of
from .chain_file import is_chain_file, read_chain
from .chain_presets import CHAIN_PRESETS
from .family_names import FAMILIES, Keys, family_code
from .lists import each_code, require_one
from .manifest import MANIFEST_NAME, Manifest, is_manifest, read_manifest
from .matrices.reader import Reading, read_code
from .modifiers import modified
from .stage_names import OTHER_STAGES, read_stages, split_entry


def load_code(
    name: str | os.PathLike[str],
    *,
    generator: bool = False,
    field: Field | int | None = None,
    systematic: bool = True,
    lift: int | None = None,
    columns: int | None = None,
    bare: bool = False,
    parity_block: bool = False,
    index_lists: str | None = None,
    first_index: int | None = None,
    address_table: int | None = None,
) -> Code:
    """The code that a matrix file, a family, a CRC name, a preset or a manifest stands for.

    A matrix is H unless `generator`. `lift` expands a quasi-cyclic base matrix, and `columns` is
    the width of hex masks. With `parity_block` the file holds only A of H = [A, I], or P of
    G = [I, P]. With `index_lists`, each line lists the ones of one of the "rows" or "columns",
    counted from `first_index`, by default 1. With `address_table`, the file is DVB's table of
    parity addresses for words of that many bits. `bare` leaves out what a preset or a file does on
    the wire.
    """
    own_field = None if field is None else as_field(field)
    reading = Reading(
        generator=generator,
        field=own_field,
        lift=lift,
        columns=columns,
        parity_block=parity_block,
        index_lists=index_lists,
        first_index=first_index,
        address_table=address_table,
    )
    found = load_source(name, reading, systematic=systematic, bare=bare)
    return code_in(found)


def load_codes(*names: str | os.PathLike[str], **how: Any) -> list[Code]:
    """The list of codes that these names stand for. The keywords are those of `load_code`.

    A key's value `all` stands for each of its values, and a manifest for its list. A name may have
    flags of its own, as in "base.txt --lift 27".
    """
    return [code for _, code in named_codes([os.fspath(name) for name in names], **how)]


def named_codes(entries: Sequence[str], **how: Any) -> list[tuple[str, Code]]:
    """As `load_codes`, but each code comes with a name for it alone."""
    found: list[tuple[str, Code]] = []
    for entry in entries:
        try:
            found += _codes_of_entry(entry, **how)
        except InputError as error:
            if len(entries) == 1:
                raise
            raise type(error)(f"code {len(found)} ({shown(entry)}): {error}") from None
    return found


def _codes_of_entry(entry: str, **how: Any) -> list[tuple[str, Code]]:
    if is_manifest_path(entry) and not how:
        return [(entry, code) for code in codes_in(read_manifest(entry))]
    name, own, modifiers = split_entry(entry)
    flags = entry.strip().partition(name)[2] if own or modifiers else ""
    found = []
    for each, code in each_code(name, partial(load_code, **how | own)):
        for flag, value in modifiers:
            code = modified(code, flag, value, mirrored=bool(kind_of(code).bit_order(code)))
        found.append((each + flags, code))
    return found


def is_manifest_path(path: str) -> bool:
    return Path(path).name == MANIFEST_NAME or os.path.isfile(os.path.join(path, MANIFEST_NAME))


def codes_in(manifest: Manifest) -> tuple[Code, ...]:
    """The code, or the list, that all the cores of a design have."""
    if not manifest.design.is_plain:
        raise InputError(
            f"the cores of {manifest.name} have codes, options or names of their own, "
            "so that design cannot stand for one code"
        )
    return manifest.design.first_codes


def code_in(found: Code | Manifest) -> Code:
    """The one code that `load_source` found."""
    if not isinstance(found, Manifest):
        return found
    first, *others = codes_in(found)
    if others:
        raise InputError(
            f"{found.name} is a design for a list of {1 + len(others)} codes, and one is needed "
            "here. Name that code itself; xorweave info shows the list"
        )
    return first


def load_source(
    name: str | os.PathLike[str], reading: Reading, *, systematic: bool = True, bare: bool = False
) -> Code | Manifest:
    """As `load_code`, but a manifest comes back whole."""
    built_in = _built_in(name, reading, bare) if isinstance(name, str) else None
    if built_in and os.path.isfile(name):
        raise InputError(
            f"{name} names both a built-in code and a file; for the file write ./{name}"
        )
    found = built_in or _from_file(os.fspath(name), reading)
    from_matrix = not (built_in or isinstance(found, Manifest | Chain))
    if not from_matrix and reading != Reading(field=reading.field):
        raise InputError(
            "--generator, --parity-block, --index-lists, --address-table, --lift and --columns "
            "apply only to a matrix file"
        )
    if isinstance(found, Manifest) and found.design.first_codes[1:] and (bare or not systematic):
        raise InputError("--bare and --non-systematic cannot change the list of a manifest")
    code = found.code if isinstance(found, Manifest) else found
    own_field = kind_of(code).field(code)
    if reading.field not in (None, own_field):
        raise InputError(f"this code is over {own_field!r}, so --field cannot change that")
    if bare and (bare_code := kind_of(code).bare(code)) is not code:
        found = code = bare_code
    return found if systematic else _non_systematic(code)


def _non_systematic(code: Code) -> CyclicCode:
    """The same polynomial code, encoded as m(x)g(x)."""
    if not isinstance(code, CyclicCode):
        raise InputError("--non-systematic applies only to a polynomial code")
    try:
        code.wire.require_without(STEPS, code.title)
    except InputError as error:
        raise InputError(f"--non-systematic: {error}") from None
    if code.checks_moved:
        raise InputError("--non-systematic does not apply to a code with chosen checks")
    roots, burst = code.stated_roots, code.burst
    return CyclicCode(
        code.length, code.polynomial, systematic=False, roots=roots, burst=burst, title=code.title
    ).with_wire(msb_first=code.wire.msb_first)


def _built_in(name: str, reading: Reading, bare: bool) -> Code | None:
    """The family's code, sequence, preset or CRC of this name, if there is one."""
    require_one(name)
    head, colon, keys = name.strip().partition(":")
    head = head.strip().lower()
    if head in FAMILIES and (colon or not os.path.exists(name)):
        return family_code(head, keys, reading.field)
    if head in SEQUENCES:
        return _preset_sequence(head, keys)
    if head in PRESETS:
        return PRESETS[head].code(_choice(head, keys, PRESETS[head]), bare=bare)
    if preset := CONVOLUTIONAL_PRESETS.get(head):
        return preset.code(_choice(head, keys, preset))
    if head in CHAIN_PRESETS:
        return _preset_chain(head, keys)
    if os.path.exists(name) or name == STANDARD_INPUT:
        return None
    if head in OTHER_STAGES:
        raise InputError(f'{head} is a stage for a chain file, as in stages = ["{name.strip()}"]')
    return find_crc(name)


def _choice(name: str, text: str, preset: Preset | ConvolutionalPreset) -> str | None:
    """The value that the text gives a preset's one key."""
    key = preset.choice_key
    return Keys(name, text, [key] if key else [], None).values.get(key or "")


def _preset_chain(name: str, text: str) -> Chain:
    preset = CHAIN_PRESETS[name]
    keys = Keys(name, text, preset.keys.split(), None)
    stages = [stage for entry in preset.stages(keys) for stage in _stages(None, entry)]
    # Only the keys tell the chains of a list apart.
    given = ",".join(f"{key}={plain_characters(value)}" for key, value in keys.values.items())
    return Chain(stages=stages, title=f"{preset.title} ({given})" if given else preset.title)


def _stages(folder: Path | None, entry: str) -> list[Stage]:
    """What one entry of a chain stands for. A file is sought beside the chain's own."""

    def load(name: str, *, bare: bool = False, systematic: bool = True, **how: Any) -> Code:
        if folder is not None and os.path.exists(path := os.path.join(folder, name)):
            if os.path.isfile(path) and is_chain_file(name, read_bytes(path)):
                raise InputError("a chain file cannot hold another; list its stages instead")
            name = path
        elif re.search(r"\.\w+$|^-$|/", name) and ":" not in name and not find_crc(name):
            raise InputError(f"there is no file {name} beside the chain file")
        return load_code(name, bare=bare, systematic=systematic, **how)

    return read_stages(entry, load)


def _preset_sequence(name: str, text: str) -> Code:
    preset = SEQUENCES[name]
    if not preset.variants:
        return preset.code(init=Keys(name, text, ["init"], None).seed())
    keys = Keys(name, text, [preset.variants.key, "init"], None)
    return preset.code(keys.optional(preset.variants.key), keys.seed())


def _from_file(path: str, reading: Reading) -> Code | Manifest:
    if os.path.isdir(path) and os.path.isfile(os.path.join(path, MANIFEST_NAME)):
        return read_manifest(path)
    if path != STANDARD_INPUT and not os.path.exists(path):
        if re.search(r"\.\w+$", path) and ":" not in path:
            raise InputError(f"there is no file {path}")
        known = [
            *FAMILIES,
            *PRESETS,
            *CONVOLUTIONAL_PRESETS,
            *CHAIN_PRESETS,
            *SEQUENCES,
            *catalogue(),
        ]
        close = suggestion(path.partition(":")[0][:40], known)
        raise InputError(
            f"{shown(path)} is no file, family, preset or CRC.{close} `xorweave list` shows them "
            "all."
        )
    content = read_bytes(path)
    file_name = Path(path).name
    if file_name == MANIFEST_NAME or is_manifest(content):
        return read_manifest(path)
    try:
        if is_chain_file(file_name, content):
            title = "chain" if path == STANDARD_INPUT else f"chain from {file_name}"
            return read_chain(content, title, partial(_stages, Path(path).parent))
        code = read_code(content, reading, file_name)
    except InputError as error:
        place = "standard input" if path == STANDARD_INPUT else path
        raise type(error)(f"{place}: {error}") from None
    return code if path == STANDARD_INPUT else code.titled(f"code from {file_name}")
