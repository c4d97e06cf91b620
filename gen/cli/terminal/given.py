"""The words, bytes or bits that encode, syndrome and decode were given."""

import os
from dataclasses import dataclass
from typing import Any

from ...common.errors import InputError
from ...common.text import STANDARD_INPUT, decode, numbered_lines, read_bytes
from ...formats.words import parse_bits, parse_hex

_WAYS = ("words", "text", "hex_bytes", "path", "bits")


@dataclass(frozen=True)
class Given:
    """The input of a command, in the one way in which it was given.

    `msb_first` is None unless a flag gave the bit order, and `soft_format` unless one gave that.
    """

    words: tuple[str, ...]
    text: str | None
    hex_bytes: str | None
    path: str | None
    bits: str | None
    ascending: bool
    msb_first: bool | None
    soft_format: str | None = None

    @classmethod
    def take(cls, code: str, flags: dict[str, Any]) -> "Given":
        """Takes its own flags out, and leaves those that the code needs."""
        ways = {name: flags.pop(name) for name in _WAYS}
        used = [value for value in ways.values() if value not in (None, ())]
        if len(used) > 1:
            raise InputError("give only one of WORD, --text, --hex, --file and --bits")
        if code == STANDARD_INPUT and (not used or code in (ways["path"], ways["bits"])):
            raise InputError("standard input cannot hold both the matrix and the words")
        order = None
        if flags["msb_first_bytes"]:
            order = True
        elif flags["lsb_first"]:
            order = False
        return cls(
            **ways,
            ascending=flags.pop("ascending"),
            msb_first=order,
            soft_format=flags.pop("soft_format", None),
        )

    @property
    def as_bytes(self) -> bool:
        return (self.text, self.hex_bytes, self.path) != (None, None, None)

    def content(self, bits: int | None = None) -> bytes:
        """The bytes of --text, --hex or --file. `bits` is as for `parse_hex`."""
        if self.text is not None:
            return os.fsencode(self.text)
        if self.hex_bytes is not None:
            return parse_hex(self.hex_bytes, bits=bits)
        return read_bytes(self.path or "")

    def message_bits(self) -> list[int]:
        """The bits of --bits."""
        if self.bits == STANDARD_INPUT:
            return parse_bits(decode(read_bytes(STANDARD_INPUT)))
        return parse_bits(self.bits or "")


def piped_lines() -> list[tuple[str, str]]:
    """Each line of standard input, behind the place by which an error names it."""
    lines = numbered_lines(decode(read_bytes(STANDARD_INPUT)))
    return [(f"line {number}", line) for number, line in lines]
