"""A file of soft values, in any format, into words."""

import logging
import re

import numpy as np

from ...common.errors import InputError
from ...common.text import decode
from ..matrices import npy
from .layout import Reals, as_frames, as_words
from .text import frames_in_text, read_text

RAW_TYPES = {"float32": "<f4", "int8": "i1"}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1b-\x1f]")

_log = logging.getLogger(__name__)


def read_soft_values(content: bytes, length: int, file_format: str | None = None) -> Reals:
    """The values in a file, with a row of `length` for each word.

    Without a `file_format`, the file is text or .npy: raw numbers cannot be told by their content.
    """
    if (rows := _binary_rows(content, file_format)) is None:
        return read_text(_text(content), length)
    sizes = [(f"row {number}", rows.shape[1]) for number in range(1, len(rows) + 1)]
    words = as_words(rows, [("it", rows.size)] if file_format in RAW_TYPES else sizes, length)
    _refuse_missing(words)
    return words


def frames_in_file(content: bytes, file_format: str | None = None) -> list[Reals]:
    """As `read_soft_values`, for frames of any length. Raw numbers are one frame."""
    if (rows := _binary_rows(content, file_format)) is None:
        return frames_in_text(_text(content))
    frames = as_frames(rows.ravel(), [rows.shape[1]] * len(rows))
    _refuse_missing(np.array(frames))
    return frames


def _binary_rows(content: bytes, file_format: str | None) -> Reals | None:
    """The rows of a .npy file, or raw numbers as one row. None for text."""
    is_npy = content.startswith(npy.NPY_MAGIC)
    if file_format is not None and is_npy != (file_format == "npy"):
        kind = "a .npy file" if is_npy else "no .npy file"
        raise InputError(f"it is {kind}, but --soft-format says {file_format}")
    if is_npy:
        return _as_reals(np.atleast_2d(npy.load_array(content, _require_two_axes)))
    return read_raw(content, str(file_format))[None] if file_format in RAW_TYPES else None


def _refuse_missing(words: Reals) -> None:
    if (missing := np.argwhere(np.isnan(words))).size:
        word, position = missing[0]
        raise InputError(f"word {word + 1}, position {position} is NaN; give 0 for an unknown bit")


def _text(content: bytes) -> str:
    not_text = InputError(
        "it is neither text nor a .npy file; for raw numbers give --soft-format float32 or int8"
    )
    try:
        text = decode(content)
    except InputError:
        raise not_text from None
    if _CONTROL.search(text) or (text.strip() and not re.search(r"\d|(?i:inf)|[ -~]{3}", text)):
        raise not_text
    return text


def _require_two_axes(shape: tuple[int, ...]) -> None:
    if len(shape) > 2 or 0 in shape:
        raise InputError(f"it holds an array of shape {shape}; give a row for each word")


def read_raw(content: bytes, name: str) -> Reals:
    dtype = np.dtype(RAW_TYPES[name])
    if len(content) % dtype.itemsize:
        raise InputError(f"it has {len(content):,} bytes, but a {name} takes {dtype.itemsize}")
    if re.fullmatch(rb"[-+.,;\[\]\s\de]++", content) and re.search(rb"\d[,;\s]", content):
        _log.warning("The file looks like text, but is read as raw %s.", name)
    values = _as_reals(np.frombuffer(content, dtype))
    if (
        name == "float32"
        and values.size
        and np.mean((abs(values) > 1e10) | _is_tiny(values)) > 1 / 8
    ):
        _log.warning("Many values are huge or tiny. Is the file float64, or big-endian?")
    return values


def _is_tiny(values: Reals) -> np.ndarray:
    return np.asarray((values != 0) & (abs(values) < 1e-20))


def _as_reals(array: np.ndarray) -> Reals:
    with np.errstate(all="ignore"):  # a signalling NaN is reported later, with its place
        return array.astype(np.float64)
