"""A file of soft values, in any format, into words."""

import logging
import re

import numpy as np

from ...common.errors import InputError
from ...common.text import decode
from ..matrices import npy
from .layout import Reals, as_words
from .text import read_text

_RAW_TYPES = {"float32": "<f4", "int8": "i1"}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1b-\x1f]")

_log = logging.getLogger(__name__)


def read_soft_values(content: bytes, length: int, file_format: str | None = None) -> Reals:
    """The values in a file, with a row of `length` for each word.

    Without a `file_format`, the file is text or .npy: raw numbers cannot be told by their content.
    """
    is_npy = content.startswith(npy.NPY_MAGIC)
    if file_format is not None and is_npy != (file_format == "npy"):
        kind = "a .npy file" if is_npy else "no .npy file"
        raise InputError(f"it is {kind}, but --soft-format says {file_format}")
    if is_npy:
        words = _read_npy(content, length)
    elif file_format in _RAW_TYPES:
        words = _read_raw(content, length, str(file_format))
    else:
        return read_text(_text(content), length)
    if (missing := np.argwhere(np.isnan(words))).size:
        word, position = missing[0]
        raise InputError(f"word {word + 1}, position {position} is NaN; give 0 for an unknown bit")
    return words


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


def _read_npy(content: bytes, length: int) -> Reals:
    array = npy.load_array(content, _require_two_axes)
    rows = np.atleast_2d(array)
    sizes = [(f"row {number}", rows.shape[1]) for number in range(1, len(rows) + 1)]
    return as_words(_as_reals(rows), sizes, length)


def _require_two_axes(shape: tuple[int, ...]) -> None:
    if len(shape) > 2 or 0 in shape:
        raise InputError(f"it holds an array of shape {shape}; give a row for each word")


def _read_raw(content: bytes, length: int, name: str) -> Reals:
    dtype = np.dtype(_RAW_TYPES[name])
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
    return as_words(values, [("it", len(values))], length)


def _is_tiny(values: Reals) -> np.ndarray:
    return np.asarray((values != 0) & (abs(values) < 1e-20))


def _as_reals(array: np.ndarray) -> Reals:
    with np.errstate(all="ignore"):  # a signalling NaN is reported later, with its place
        return array.astype(np.float64)
