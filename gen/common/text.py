"""Reading users' files as plain text, and quoting their text in messages."""

import codecs
import re
import sys
import unicodedata
from pathlib import Path

from .errors import InputError, TooLargeError

MAX_FILE_BYTES = 1 << 26
MAX_LINES = 1 << 22
STANDARD_INPUT = "-"

Lines = list[tuple[int, str]]  # each with its number

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LOOKALIKES = {
    **dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-"),
    **dict.fromkeys(map(ord, "\u201c\u201d"), '"'),
    **dict.fromkeys(map(ord, "\u2018\u2019"), "'"),
    **dict.fromkeys(map(ord, "\u23a1\u23a2\u23a3"), "["),
    **dict.fromkeys(map(ord, "\u23a4\u23a5\u23a6"), "]"),
    **dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"), None),
}
# A spreadsheet's #N/A, a column headed # and 100% are cells, not comments.
_COMMENT = re.compile(
    r"(?:#(?!#*+[,;\t]|N/A|[A-Z/0]{3,7}[!?])|(?<!\d)%|//|```)[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)"
)


def read_bytes(path: str | Path) -> bytes:
    """The content of a file, or of standard input for "-", within the size limit."""
    try:
        if path == STANDARD_INPUT:
            content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            with open(path, "rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise TooLargeError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return content


def decode(content: bytes) -> str:
    """The text of a file in any common encoding, with plain line ends."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    head = content[:4096]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"the file starts as {encoding.upper()} but is damaged") from None
        # Code pages agree on digits and separators, and only a title can hold anything else.
        text = content.decode("cp1252", "replace")
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("the file is neither text nor a .npy or .mat file; save it as CSV")
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(ending, "\n")
    return text


def plain_characters(text: str) -> str:
    """The text with ASCII for the dashes, quotes, spaces and wide digits of documents."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)


def numbered_lines(text: str) -> Lines:
    """The lines that hold something besides a comment or a Markdown fence."""
    if text.count("\n") > MAX_LINES:
        raise TooLargeError(f"it has more lines than the limit of {MAX_LINES:,}")
    lines = _COMMENT.sub(_line_ends, text).split("\n")
    return [(number, line) for number, line in enumerate(lines, 1) if line.strip()]


def _line_ends(comment: re.Match[str]) -> str:
    """What replaces a comment: its line ends, so that lines keep their numbers, or a space."""
    if comment[0].startswith("/*") and not comment[0].endswith("*/"):
        raise InputError("a comment starts with /* and never ends")
    return "\n" * comment[0].count("\n") or " "


def shown(text: str) -> str:
    """Users' text, short and quoted, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
