"""Rows of soft values into words."""

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError

Reals = NDArray[np.float64]


def as_words(values: Reals, rows: list[tuple[str, int]], length: int) -> Reals:
    """The values with a row for each word. `rows` has the place and size of each row as given.

    A row may hold several words, and a word may take several rows. But no row holds parts of two
    words, since a value that is missing would then shift all the others unseen.
    """
    if not values.size:
        raise InputError("there are no soft values in it")
    _refuse_columns([size for _, size in rows], length)
    start, end, held = "", "", 0
    for place, size in rows:
        if held and held + size > length:
            raise _miscounted(_span(start, end), held, length)
        if size > length and size % length:
            raise _miscounted(place, size, length)
        if not held:
            start = place
        end, held = place, (held + size) % length
    if held and max(size for _, size in rows) == 1:
        raise _miscounted("it", len(rows), length)
    if held:
        raise _miscounted(_span(start, end), held, length)
    return values.reshape(-1, length)


def as_frames(values: Reals, sizes: list[int]) -> list[Reals]:
    """The values as frames of any length. Each row is one, and so is a single column."""
    if not values.size:
        raise InputError("there are no soft values in it")
    if max(sizes) == 1:
        return [values]
    if len(sizes) > 2 and set(sizes) == {2}:
        raise InputError(
            f"it has {len(sizes):,} rows of 2 values, which may be pairs such as I and Q. Give a "
            "frame in each row, or one value in each"
        )
    return np.split(values, np.cumsum(sizes)[:-1])


def _refuse_columns(sizes: list[int], length: int) -> None:
    """Refuses a table whose columns could be words, or pairs such as I and Q."""
    height, width = len(sizes), sizes[0]
    if width == 1 or width % length == 0 or set(sizes) != {width}:
        return
    if height == length or (width == 2 and height % length == 0):
        raise InputError(
            f"it has {height:,} rows of {width:,} values, and a word has {length:,}. If a column "
            "is a word, transpose it; if only one column has the soft values, keep that alone"
        )


def _span(first: str, last: str) -> str:
    return first if first == last else f"the word from {first} to {last}"


def _miscounted(place: str, count: int, length: int) -> InputError:
    message = f"{place} has {count:,} soft values, but {length:,} are needed for each word"
    if count > length:
        message += f", which leaves {count % length:,} over"
    return InputError(message)
