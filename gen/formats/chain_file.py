"""Chain files: TOML with the length of a frame, and a list of stages."""

import json
import re
import tomllib
from collections.abc import Callable
from typing import Any

from ..codes.chain import MOST_FRAME_BYTES, MOST_STAGES, Chain
from ..codes.stages import Stage
from ..common.errors import InputError, require_range, suggestion
from ..common.text import decode, plain_characters, shown

_KEYS = "frame", "stages"
_EXAMPLE = 'stages = ["ccsds-rs", "ccsds-randomiser", "marker:1acffc1d"]'
_STRING_OR_COMMENT = re.compile(
    r'''"""(?s:.*?)"""|'{3}(?s:.*?)'{3}|"(?:\\.|[^"\\])*"|'[^']*'|#.*'''
)
_LONGEST_FILE = 1 << 20


def is_chain_file(name: str, content: bytes) -> bool:
    """Whether a file's name or its content says that it is a chain."""
    return name.lower().endswith(".toml") or bool(
        re.search(rb"""(?m)^\s*stages\s*=\s*\[\s*["'#]""", content[:4096])
    )


def read_chain(content: bytes, title: str, stages_of: Callable[[str], list[Stage]]) -> Chain:
    """The chain in a file. `stages_of` reads one entry of its list. Errors name the line."""
    if len(content) > _LONGEST_FILE:
        raise InputError("it is too long for a chain file")
    text = plain_characters(decode(content))
    table = _table(text)
    stages: list[Stage] = []
    lines: list[int] = []
    for entry, line in zip(table["stages"], _lines_of_entries(text), strict=False):
        try:
            own = stages_of(entry)
        except InputError as error:
            place = f"line {line}: stage {len(stages) + 1}, {shown(entry)}"
            raise type(error)(f"{place}: {error}") from None
        stages += own
        lines += [line] * len(own)
    return Chain(stages=stages, frame=table.get("frame", 0), title=title, lines=lines)


def _table(text: str) -> dict[str, Any]:
    """The file's keys, which are checked."""
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(?s)(.*) \(at (line \d+, column \d+|end of document)\)", str(error))
        reason, place = found.groups() if found else ("it cannot be read", "line 1")
        place = place.replace("end of document", f"line {len(text.rstrip().splitlines())}")
        if "overwrite" in reason:
            raise InputError(f"{place}: this key is given twice") from None
        raise InputError(
            f"{place}: this is not TOML: {reason[:1].lower()}{reason[1:]}. Put each stage in "
            f"quotes, with commas between, as in {_EXAMPLE}"
        ) from None
    for key, value in table.items():
        try:
            _check(key, value)
        except InputError as error:
            raise InputError(f"line {_line_of_key(text, key)}: {error}") from None
    if "stages" not in table:
        raise InputError(f"it lists no stages, as in {_EXAMPLE}")
    return table


def _check(key: str, value: Any) -> None:
    if key not in _KEYS:
        raise InputError(
            f"a chain file has no key {shown(key)}; it takes frame and stages, with no heading."
            + suggestion(key, _KEYS)
        )
    if key == "frame":
        require_range("frame, in bytes,", value, 1, MOST_FRAME_BYTES)
    elif not isinstance(value, list) or not all(isinstance(each, str) for each in value):
        raise InputError(f"stages must be a list of texts, as in {_EXAMPLE}")
    else:
        require_range("the number of stages", len(value), 1, MOST_STAGES)


def _start_of_key(text: str, key: str) -> int:
    found = re.search(rf"""(?m)^[ \t\["']*{re.escape(key)}\b""", text)
    return found.end() if found else 0


def _line_of_key(text: str, key: str) -> int:
    return text.count("\n", 0, _start_of_key(text, key)) + 1


def _lines_of_entries(text: str) -> list[int]:
    """The line of each text in the list of stages. The TOML reader does not keep those."""
    start = text.index("[", _start_of_key(text, "stages"))
    pieces = _STRING_OR_COMMENT.finditer(text, start)
    return [text.count("\n", 0, each.start()) + 1 for each in pieces if each[0][0] != "#"]


def chain_text(chain: Chain) -> str:
    """The file that stands for a chain."""
    if not all(stage.text for stage in chain.stages):
        raise InputError("this chain was not read from text, so its stages have no names")
    title = re.sub(r"[^ -~]", "?", chain.title)
    stages = [f"    {json.dumps(stage.text, ensure_ascii=False)}," for stage in chain.stages]
    return "\n".join([f"# {title}", f"frame = {chain.frame}", "stages = [", *stages, "]", ""])
