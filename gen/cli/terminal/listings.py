"""What `xorweave list` says, as data and as text."""

from typing import Any

from ... import codes
from ...algebra import Field, conjugacy_classes, factor_unity
from ...codes.families.convolutional import CONVOLUTIONAL_PRESETS
from ...codes.families.crc_catalogue import catalogue
from ...codes.families.presets import PRESETS
from ...codes.families.sequences import SEQUENCES, SequencePreset
from ...common.errors import TooLargeError
from ...formats.chain_presets import CHAIN_PRESETS
from ...formats.family_names import FAMILIES
from . import console

_DISTANCE_EFFORT = 4  # shared by all the codes of a length


def _sequence_row(name: str, preset: SequencePreset) -> dict[str, Any]:
    """A preset with a key is defined for the first of that key's values."""
    key, choices = None, []
    if preset.variants:
        key, choices = preset.variants.key, list(preset.variants.registers)
    lfsr = preset.code(min(choices, default=None))
    return {
        "name": name,
        "definition": f"lfsr:{lfsr}",
        "source": preset.source,
        "key": key,
        "choices": choices,
        "additive": lfsr.additive,
        "msb_first": lfsr.msb_first,
    }


def _with_keys(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows, with each name as it is typed."""
    return [
        {**row, "name": f"{row['name']}:{row['key']}=..." if row["key"] else row["name"]}
        for row in rows
    ]


def _section(title: str, rows: list[dict[str, Any]], *columns: str) -> list[str]:
    """These columns of the rows, as a table under a title."""
    cells = (
        [", ".join(row[key]) if isinstance(row[key], list) else row[key] for key in columns]
        for row in rows
    )
    return [f"{title}:", *(f"  {line}" for line in console.table(cells)), ""]


def names() -> tuple[dict[str, Any], list[str]]:
    """Every name that CODE can be, as data and as lines."""
    families = [
        {"name": name, "example": each.example, "keys": each.keys.split(), "summary": each.summary}
        for name, each in FAMILIES.items()
    ]
    presets = [
        {
            "name": name,
            "title": each.title,
            "source": each.source,
            "key": each.choice_key,
            "choices": list(each.choices),
        }
        for name, each in (PRESETS | CONVOLUTIONAL_PRESETS).items()
    ]
    sequences = [_sequence_row(name, each) for name, each in SEQUENCES.items()]
    chains = [
        {
            "name": name,
            "example": x.example,
            "keys": x.keys.split(),
            "title": x.title,
            "source": x.source,
        }
        for name, x in CHAIN_PRESETS.items()
    ]
    aliases: dict[str, list[str]] = {}
    for name, crc in catalogue().items():
        aliases.setdefault(crc.title, [])
        if name != crc.title:
            aliases[crc.title].append(name)
    crcs = [{"name": name, "aliases": others} for name, others in aliases.items()]
    lines = [
        *_section("Families", families, "example", "summary", "keys"),
        *_section("Presets, with their sources", _with_keys(presets), "name", "title", "source"),
        *_section(
            "Sequences and scramblers", _with_keys(sequences), "name", "definition", "source"
        ),
        *_section("Chains, with their sources", chains, "example", "title", "source"),
        *_section("CRCs of Greg Cook's CRC catalogue, with their aliases", crcs, "name", "aliases"),
    ]
    data = {"families": families, "presets": presets, "sequences": sequences, "crcs": crcs}
    return data | {"chains": chains}, lines[:-1]


def cyclic(length: int, field: Field) -> tuple[dict[str, Any], list[str]]:
    """The factors of x^n - 1 and the cyclic codes that they give, as data and as lines."""
    factors = factor_unity(length, field)
    _, multiplicity = factors[0]  # the same for every factor
    classes = conjugacy_classes(length // multiplicity, field.order)
    dimensions = codes.cyclic_dimensions(length, field)
    try:
        found = list(codes.cyclic_codes(length, field))
    except TooLargeError as error:
        console.note(f"The codes themselves are left out: {error}.")
        found = []
    effort = _DISTANCE_EFFORT / len(found) if 0 < len(found) <= 600 and length <= 256 else 0
    distances = [codes.minimum_distance(code, min(1, effort)) for code in found]
    listed = [
        {
            "k": code.dimension,
            "d": d.exact,
            "d_lower": d.lower,
            "d_upper": d.upper,
            "g": str(code.polynomial),
        }
        for code, d in zip(found, distances, strict=True)
    ]
    product = "".join(
        f"({factor})^{times}" if times > 1 else f"({factor})" for factor, times in factors
    )
    sets = " ".join("{" + ",".join(map(str, members)) + "}" for members in classes)
    rows = [[row["k"], d, row["g"]] for row, d in zip(listed, distances, strict=True)]
    lines = [
        f"x^{length} - 1 = {product} over {field}",
        f"Conjugacy classes: {sets}",
        f"Dimensions: {', '.join(map(str, dimensions))}",
        "",
        *console.table([["k", "d", "g(x)"], *rows]),
    ]
    factor_data = [{"factor": str(factor), "multiplicity": times} for factor, times in factors]
    data = {
        "n": length,
        "q": field.order,
        "factors": factor_data,
        "classes": classes,
        "dimensions": dimensions,
        "codes": listed,
    }
    return data, lines
