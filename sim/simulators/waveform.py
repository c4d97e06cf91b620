"""Joins the waveforms of several runs into one file."""

import re
from collections.abc import Mapping
from typing import TextIO

_FEMTOSECONDS = {"s": 10**15, "ms": 10**12, "us": 10**9, "ns": 10**6, "ps": 1000, "fs": 1}


def write_joined(dumps: Mapping[str, str], file: TextIO) -> None:
    """Writes several VCD texts as one. Each gets a scope of its name, and all share a time axis."""
    file.write("$timescale 1 ps $end\n")
    changes: dict[int, list[str]] = {}
    for index, (name, text) in enumerate(dumps.items()):
        head, _, body = text.partition("$enddefinitions")
        prefix = f"{index}:"  # keeps the dumps' identifier codes apart
        file.write(f"$scope module {name} $end\n")
        _write_declarations(head, prefix, file)
        file.write("$upscope $end\n")
        _add_changes(changes, body, prefix, tick=_tick(head))
    file.write("$enddefinitions $end\n")
    for time in sorted(changes):
        file.writelines([f"#{time}\n", *changes[time]])


def _write_declarations(head: str, prefix: str, file: TextIO) -> None:
    """Copies a dump's scopes and variables, with a prefix on each identifier code."""
    for kind, text in re.findall(r"\$(scope|upscope|var)\b(.*?)\s\$end\b", head, re.DOTALL):
        words = text.split()
        if len(words) > 2:  # a variable: its type, its width, its code and its name
            words[2] = prefix + words[2]
        file.write(f"${' '.join([kind, *words])} $end\n")


def _tick(head: str) -> int:
    """A dump's unit of time, in femtoseconds."""
    scale = re.search(r"\$timescale\s*(\d+)\s*([munpf]?s)", head)
    return int(scale[1]) * _FEMTOSECONDS[scale[2]] if scale else _FEMTOSECONDS["ps"]


def _add_changes(changes: dict[int, list[str]], body: str, prefix: str, *, tick: int) -> None:
    """Adds a dump's changes of value to `changes`, which has them by the picosecond."""
    now = changes.setdefault(0, [])
    for line in body.splitlines()[1:]:
        if line.startswith("#"):
            now = changes.setdefault(int(line[1:]) * tick // _FEMTOSECONDS["ps"], [])
        elif line and not line.startswith("$"):
            # The code follows a vector's value after a space, and a single bit's at once.
            cut = line.rindex(" ") + 1 if " " in line else 1
            now.append(f"{line[:cut]}{prefix}{line[cut:]}\n")
