"""The header of a VHDL entity, as text. What its types and expressions mean is left to GHDL."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

# A character literal may hold a quote or a bracket; after a name, the tick starts none.
_LITERAL = r""""[^"\n]*"|(?<![\w)])'.'"""
_COMMENT = re.compile(rf"({_LITERAL})|--[^\n]*|/\*.*?\*/", re.DOTALL)
_MARK = re.compile(rf"{_LITERAL}|[();]")
_CONTEXT = re.compile(r"\s*(?:library|use|context)\s+[\w\s.,]+", re.IGNORECASE)
_DECLARATION = re.compile(
    r"\s*(?:(?:signal|constant)\s+)?(\w[\w\s,]*):\s*(?:(in|out|inout|buffer)\s+)?(.+?)"
    r"(?::=(.+))?",
    re.IGNORECASE | re.DOTALL,
)


class Declaration(NamedTuple):
    """A generic or a port. `default` is empty if it has none."""

    name: str
    mode: str
    subtype: str
    default: str


class Entity(NamedTuple):
    """An entity's name as declared, the library and use clauses before it, and its interface."""

    name: str
    context: str
    generics: list[Declaration]
    ports: list[Declaration]


def find_entity(sources: Iterable[bytes], name: str) -> Entity | None:
    """The entity of this name. None if there is none, or if it has generic types or the like."""
    for source in reversed(list(sources)):
        text = _COMMENT.sub(lambda found: found[1] or " ", source.decode("latin-1"))
        if not (header := re.search(rf"(?i)\bentity\s+({re.escape(name)})\s+is\b", text)):
            continue
        context = ""
        for statement in reversed(text[: header.start()].split(";")[:-1]):
            if not _CONTEXT.fullmatch(statement):
                break
            context = f"{statement};{context}"
        rest, lists = text[header.end() :], []
        for keyword in ("generic", "port"):
            items: list[str] = []
            if opening := re.match(rf"(?i)[\s;]*{keyword}\s*\(", rest):
                *items, rest = _split(rest[opening.end() :])
            declared = [_DECLARATION.fullmatch(item) for item in items]
            if not all(declared):
                return None
            lists.append([each for found in declared if found for each in _declarations(found)])
        generics, ports = lists
        return Entity(header[1], context, generics, ports)
    return None


def _split(text: str) -> Iterator[str]:
    """The items of a list whose bracket is already open, and then the text after that list."""
    depth = start = 0
    for mark in _MARK.finditer(text):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        if depth < 0 or (depth == 0 and mark[0] == ";"):
            yield text[start : mark.start()]
            start = mark.end()
        if depth < 0:
            break
    yield text[start:]


def _declarations(found: re.Match[str]) -> Iterator[Declaration]:
    names, mode, subtype, default = found.groups("")
    for name in names.split(","):
        yield Declaration(name.strip(), mode.lower() or "in", subtype.strip(), default.strip())
