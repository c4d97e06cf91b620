"""Checks that JSON data has the shape that it should, and names the key where it has not."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..common.errors import InputError
from ..common.text import shown

Types = tuple[type, ...]
NULL = type(None)

_NOUNS: dict[type, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a fraction",
    str: "a text",
    list: "a list",
    dict: "an object",
    NULL: "null",
}


class UnknownError(InputError):
    """The data holds a name that this release does not know, though a later one may."""


class Node:
    """A value in JSON data, and the `path` of keys that leads to it."""

    def __init__(self, value: Any, path: str = "") -> None:
        self.value: Any = list(value) if isinstance(value, tuple) else value  # as in JSON
        self.path = path

    def __getitem__(self, key: str) -> "Node":
        path = f"{self.path}.{key}" if self.path else key
        if key not in self.of(dict):
            raise InputError(f"it lacks {path!r}")
        return Node(self.value[key], path)

    def of(self, *types: type) -> Any:
        """The value, which must have one of these types."""
        if type(self.value) not in types:
            raise self.wrong(" or ".join(_NOUNS[each] for each in types))
        return self.value

    def wrong(self, wanted: str) -> InputError:
        """The error for this value, where it should have been as `wanted` says."""
        given = json.dumps(self.value)
        if len(given) > 40:
            given = given[:37] + "..."
        return InputError(f"{self.path or 'its content'} cannot be {given}; it must be {wanted}")

    def require_known(self, keys: Collection[str], noun: str = "key") -> None:
        """Raises if this object has any other keys."""
        if unknown := [shown(key) for key in self.of(dict) if key not in keys]:
            where = f" in {self.path}" if self.path else ""
            raise UnknownError(f"an unknown {noun}{where}, {', '.join(unknown[:8])}")

    def record(self, types: Mapping[str, Types]) -> dict[str, Any]:
        """This object, which must have exactly these keys."""
        self.require_known(types)
        return {key: self[key].of(*types[key]) for key in types}

    def choice(self, known: Collection[str], noun: str = "value") -> str:
        """The value, which must be one of these texts."""
        text: str = self.of(str)
        if text not in known:
            raise UnknownError(f"an unknown {noun} in {self.path}, {shown(text)}")
        return text

    def items(self) -> list["Node"]:
        """A node for each item of this list."""
        return [Node(each, f"{self.path}[{at}]") for at, each in enumerate(self.of(list))]

    def whole(self, least: int, most: int) -> int:
        """The value, which must be a whole number in this range."""
        number: int = self.of(int)
        if not least <= number <= most:
            raise self.wrong(f"from {least:,} to {most:,}")
        return number

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Puts this value's path in front of any InputError that the block raises."""
        try:
            yield
        except InputError as error:
            raise InputError(f"in {self.path}, {error}") from None
