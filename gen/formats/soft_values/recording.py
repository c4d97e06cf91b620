"""A long recording of soft values, in pieces."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple

import numpy as np

from ...common.errors import InputError, TooLargeError
from ...common.text import MAX_FILE_BYTES, STANDARD_INPUT
from ..matrices import npy
from .layout import Reals
from .reader import RAW_TYPES, frames_in_file, read_raw

PIECE = 1 << 18  # values


class Recording(NamedTuple):
    """The `pieces` of a recording, which has `length` values in all, or 0 if that is unknown."""

    pieces: Iterator[Reals]
    length: int


@contextmanager
def opened(path: str) -> Iterator[tuple[BinaryIO, int]]:
    """A file or standard input, and its size if it has one."""
    if path == STANDARD_INPUT:
        yield sys.stdin.buffer, 0
        return
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    with file:
        yield file, os.fstat(file.fileno()).st_size


def in_pieces(values: Reals) -> Recording:
    return Recording((values[at : at + PIECE] for at in range(0, len(values), PIECE)), len(values))


def read_recording(file: BinaryIO, size: int, file_format: str | None) -> Recording:
    """Raw numbers and .npy files may have any length. Text is read whole, row after row."""
    head = file.read(len(npy.NPY_MAGIC))
    if head == npy.NPY_MAGIC and file_format in (None, "npy"):
        return _npy_recording(file)
    if file_format in RAW_TYPES and head != npy.NPY_MAGIC:
        name = str(file_format)
        length = size // np.dtype(RAW_TYPES[name]).itemsize
        return Recording(_finite(_raw_pieces(file, head, name)), length)
    content = head + file.read(MAX_FILE_BYTES)
    if len(content) > MAX_FILE_BYTES:
        raise TooLargeError(
            f"text may have {MAX_FILE_BYTES >> 20} MiB; a longer recording must be .npy, or raw "
            "numbers with --soft-format"
        )
    return in_pieces(np.concatenate(frames_in_file(content, file_format)))


def _raw_pieces(file: BinaryIO, head: bytes, name: str) -> Iterator[Reals]:
    item = np.dtype(RAW_TYPES[name]).itemsize
    content, total = head + file.read(PIECE * item - len(head)), 0
    if not content:
        raise InputError("there are no soft values in it")
    while content:
        if (total := total + len(content)) % item:
            raise InputError(f"it has {total:,} bytes, but a {name} takes {item}")
        yield read_raw(content, name)
        content = file.read(PIECE * item)


def _npy_recording(file: BinaryIO) -> Recording:
    with npy.reporting_damage(".npy"):
        old = np.lib.format.read_magic(io.BytesIO(npy.NPY_MAGIC + file.read(2))) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, by_column, dtype = read(file)
    length, sides = int(np.prod(shape, dtype=object)), [each for each in shape if each != 1]
    if dtype.kind not in "biuf":
        raise InputError(f"it holds {dtype}; give a real number for each bit")
    if not length or len(sides) > 2 or (len(sides) == 2 and (by_column or sides[1] == 2)):
        raise InputError(f"it holds an array of shape {shape}; give the values in one row")

    def pieces() -> Iterator[Reals]:
        for start in range(0, length, PIECE):
            wanted = min(PIECE, length - start) * dtype.itemsize
            if len(content := file.read(wanted)) < wanted:
                raise InputError(f"it claims {length:,} values but is cut short")
            with np.errstate(all="ignore"):
                values = np.frombuffer(content, dtype).astype(np.float64)
            yield values

    return Recording(_finite(pieces()), length)


def _finite(pieces: Iterator[Reals]) -> Iterator[Reals]:
    done = 0
    for piece in pieces:
        if (missing := np.flatnonzero(np.isnan(piece))).size:
            raise InputError(f"value {done + missing[0]:,} is NaN; give 0 for an unknown bit")
        done += len(piece)
        yield piece
