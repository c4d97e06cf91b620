"""Names that stand for several codes: a key's value `all` is each of its values in turn."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from itertools import product

from ..codes.any_code import Code
from ..codes.families.convolutional import CONVOLUTIONAL_PRESETS
from ..codes.families.presets import PRESETS
from ..codes.families.sequences import SEQUENCES
from ..common.errors import InputError
from .chain_presets import CHAIN_PRESETS
from .family_names import FAMILIES

_ALL = re.compile(r"(?<=[:,])\s*([\w-]+)\s*=\s*all\s*(?=,|$)", re.IGNORECASE)

_log = logging.getLogger(__name__)


def each_name(name: str) -> list[str]:
    """The names that `name` stands for, which is itself unless it has an `all`.

    Values go upwards, and the key that is written first changes slowest.
    """
    head = name.partition(":")[0].strip().lower()
    values = None if os.path.exists(name) else listed_values(head)
    if values is None or not _ALL.search(name):
        return [name]
    texts, keys = _ALL.split(name)[::2], [key.lower() for key in _ALL.findall(name)]
    for key in keys:
        if key not in values:
            which = f"; only {' and '.join(values)} can" if values else ""
            raise InputError(
                f"the key {key} of {head} cannot be all{which}. Name each code instead"
            )
    names = []
    for chosen in product(*(_upwards(values[key]) for key in keys)):
        pairs = (f"{key}={value}" for key, value in zip(keys, chosen, strict=True))
        names.append(texts[0] + "".join(x + y for x, y in zip(pairs, texts[1:], strict=True)))
    return names


def each_code(name: str, load: Callable[[str], Code]) -> list[tuple[str, Code]]:
    """The codes that `name` stands for, with their own names, less those that do not exist."""
    found, missing = [], {}
    for each in each_name(name):
        try:
            found.append((each, load(each)))
        except InputError as error:
            missing[each] = error
    if not found:
        raise next(iter(missing.values()))
    if missing:
        (first, why), *others = missing.items()
        more = f" and {len(others)} more" if others else ""
        _log.info("The list leaves out %s%s: %s.", first, more, why)
    return found


def require_one(name: str) -> None:
    """Raises if the name stands for a list."""
    if (names := each_name(name)) != [name]:
        raise InputError(
            f"{name} is a list of codes, and one is needed here, such as {names[-1]}. "
            "Lists are for generate and info, and in Python for load_codes"
        )


def listed_values(head: str) -> Mapping[str, Iterable[object]] | None:
    """The values of those keys of a built-in name that have only a few. None for any other name."""
    if named := FAMILIES.get(head) or CHAIN_PRESETS.get(head):
        return named.values
    if preset := PRESETS.get(head) or CONVOLUTIONAL_PRESETS.get(head):
        return {preset.choice_key: preset.choices} if preset.choice_key else {}
    if head in SEQUENCES:
        variants = SEQUENCES[head].variants
        return {variants.key: variants.registers} if variants else {}
    return None


def _upwards(values: Iterable[object]) -> list[str]:
    """Each value once. Numbers and rates are sorted, and words keep their order."""
    texts = list(dict.fromkeys(map(str, values)))
    are_numbers = all(re.fullmatch(r"\d+(/\d+)?", text) for text in texts)
    return sorted(texts, key=Fraction) if are_numbers else texts
