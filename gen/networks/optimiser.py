"""Turn a GF(2) matrix into a small, shallow network of LUT-sized XOR gates."""

import itertools
import operator
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..algebra.bits import pack_rows
from ..common.errors import InputError, require_range
from .network import Network
from .request import Request
from .search import balance, search
from .stored import stored_network

MAX_EFFORT = 100
_SPARE_LEVELS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_PATIENCE = 2  # so many deeper searches in a row may find nothing


def optimise(
    matrix: ArrayLike,
    *,
    lut: int = 6,
    effort: float = 1,
    max_depth: int | None = None,
    arrival: Sequence[int] | None = None,
    deadlines: Sequence[int] | None = None,
) -> Network:
    """A network whose output i is the sum of the inputs j with `matrix[i][j]` set.

    Its depth is the least possible, counting from each input's `arrival` level, unless
    `max_depth` allows more, which never gives a larger network. `deadlines` holds each output to
    a level of its own as well. `effort` scales the search; 0 shares nothing. The same arguments
    always give the same network.
    """
    require_range("lut", lut, 2, 8)
    check_effort(effort)
    bits = np.asarray(matrix)
    if bits.ndim != 2 or ((bits != 0) & (bits != 1)).any():
        raise InputError("an XOR network needs a two-dimensional matrix of 0s and 1s")
    arrival = (0,) * bits.shape[1] if arrival is None else tuple(map(int, arrival))
    if len(arrival) != bits.shape[1]:
        raise InputError(f"arrival has {len(arrival)} levels for {bits.shape[1]} inputs")
    rows = tuple(pack_rows(bits))
    needed = least_depths(bits, arrival, lut)
    least = max(needed, default=0)
    if max_depth is not None and max_depth < least:
        gates = "two-input gates" if lut == 2 else f"{lut}-input LUTs"
        raise InputError(
            f"--max-depth {max_depth} is out of reach: "
            f"with {gates} the widest output needs {least} levels"
        )
    deepest = max_depth or least
    deadlines = [deepest] * len(rows) if deadlines is None else deadlines
    if len(deadlines) != len(rows) or any(map(operator.lt, deadlines, needed)):
        raise InputError("each output needs a deadline that it can meet")

    def at_depth(depth: int) -> Request:
        limits = tuple(min(depth, deadline) for deadline in deadlines)
        return Request(rows, arrival, limits, lut, float(effort))

    # Each depth's search starts from the one before, whatever `max_depth` is.
    best = _optimise(at_depth(least), None)
    fastest = _balanced(at_depth(least), best) if lut == 2 else best
    fruitless = 0
    for spare in _SPARE_LEVELS:
        if least + spare > deepest or fruitless == _PATIENCE:
            break
        deeper = _optimise(at_depth(least + spare), best)
        fruitless = fruitless + 1 if deeper == best else 0
        best = deeper
    return best if best.lut_count < fastest.lut_count else fastest


def check_effort(effort: float) -> None:
    if not isinstance(effort, int | float) or not 0 <= effort <= MAX_EFFORT:
        raise InputError(f"effort must be a number from 0 to {MAX_EFFORT}, not {effort!r}")


def least_depths(matrix: NDArray[Any], arrival: Sequence[int], lut: int) -> list[int]:
    """For each row, the first level at which `lut`-input gates can give its sum."""
    loads = [0] * len(matrix)
    for level in set(arrival):
        counts = np.count_nonzero(matrix[:, np.equal(arrival, level)], axis=1).tolist()
        loads = [load + count * lut**level for load, count in zip(loads, counts, strict=True)]
    return [next(depth for depth in itertools.count() if lut**depth >= load) for load in loads]


@lru_cache(maxsize=512)
def _optimise(request: Request, start: Network | None) -> Network:
    """A network smaller than `start`, or else that one."""
    if request.effort and request.can_share():
        found = stored_network(request, start, partial(search, request, start))
    else:
        found = start or request.unshared()
    return _checked(request, found)


@lru_cache(maxsize=512)
def _balanced(request: Request, start: Network) -> Network:
    """A network of two-input gates that is faster than `start` and no larger, or else that one."""
    if not (request.effort and request.can_share()):
        return start
    found = stored_network(request, ("balanced", start), partial(balance, request, start))
    return _checked(request, found)


def _checked(request: Request, found: Network) -> Network:
    if not request.is_met_by(found):
        raise AssertionError("the optimised network does not match its matrix and depth")
    return found
