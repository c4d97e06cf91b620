"""A few functions of many bits as a small network of LUTs, by Curtis decomposition.

If the values of some inputs fall into only a few classes, as far as the outputs can tell, then a
few LUTs that name the class can stand in for those inputs.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_INPUTS = 14
_BEAM = 6
_CHOICES = 260


class Lut(NamedTuple):
    """Bit i of `table` is the output when the inputs, first one lowest, have the value i."""

    inputs: tuple[int, ...]
    table: int


class _State(NamedTuple):
    """`values` has an axis for each of `signals`. The LUTs are the signals after the inputs."""

    values: NDArray[np.uint8]
    signals: tuple[int, ...]
    luts: tuple[Lut, ...]
    levels: tuple[int, ...]


def decompose(values: NDArray[np.uint8], outputs: int, fan_in: int) -> list[Lut] | None:
    """LUTs whose last `outputs` give the bits of `values[input]`. None if no way is found."""
    luts = _decompose(values.tobytes(), outputs, fan_in)
    return luts and list(luts)


@lru_cache(maxsize=16)
def _decompose(table: bytes, outputs: int, fan_in: int) -> list[Lut] | None:
    values = np.frombuffer(table, np.uint8)
    inputs = len(values).bit_length() - 1
    states = [_State(values.reshape((2,) * inputs), tuple(range(inputs))[::-1], (), (0,) * inputs)]
    finished: list[_State] = []
    while states:
        finished += [state for state in states if len(state.signals) <= fan_in]
        open_states = (state for state in states if len(state.signals) > fan_in)
        following = [step for state in open_states for step in _steps(state, fan_in)]
        states = sorted(following, key=lambda state: _outlook(state, fan_in))[:_BEAM]
    if not finished:
        return None
    best = min(finished, key=lambda state: len(state.luts) + 2 * max(state.levels))
    return [
        *best.luts,
        *(_lut(best.signals, best.values.ravel() >> bit & 1) for bit in range(outputs)),
    ]


def _outlook(state: _State, fan_in: int) -> tuple[int, int]:
    """About how many LUTs it will end with, and its depth so far."""
    return len(state.luts) + 2 * max(fan_in, len(state.signals)), max(state.levels)


def _lut(signals: tuple[int, ...], column: NDArray[np.integer]) -> Lut:
    return Lut(signals[::-1], sum(int(bit) << index for index, bit in enumerate(column)))


def _bound_sets(count: int, fan_in: int) -> Iterator[tuple[int, ...]]:
    """All the choices of a few signals; where those are too many, the most compact."""
    for size in range(2, fan_in + 1):
        choices = sorted(combinations(range(count), size), key=lambda axes: axes[-1] - axes[0])
        yield from islice(choices, _CHOICES // fan_in if count > 9 else None)


def _steps(state: _State, fan_in: int) -> Iterator[_State]:
    for axes in _bound_sets(len(state.signals), fan_in):
        rows = np.moveaxis(state.values, axes, range(len(axes))).reshape(1 << len(axes), -1)
        names: dict[bytes, int] = {}
        classes = [names.setdefault(row.tobytes(), len(names)) for row in rows]
        # One of the inputs may stay, and so save a LUT.
        options = [_encode(classes, kept) for kept in [None, *range(len(axes))]]
        kept, bits, codes = min(options, key=lambda option: option[1])
        if bits + (kept is not None) >= len(axes):
            continue
        bound = tuple(state.signals[axis] for axis in axes)
        stays = () if kept is None else (bound[len(axes) - 1 - kept],)
        values = np.tile(rows[0], (1 << bits + len(stays), 1))
        places = codes
        if kept is not None:
            places = [code | (index >> kept & 1) << bits for index, code in enumerate(codes)]
        values[places] = rows
        new = tuple(range(len(state.levels), len(state.levels) + bits))
        rest = tuple(signal for signal in state.signals if signal not in bound)
        signals = (*rest, *stays, *new[::-1])
        luts = [_lut(bound, np.array(codes, np.uint8) >> bit & 1) for bit in range(bits)]
        level = 1 + max(state.levels[signal] for signal in bound)
        levels = (*state.levels, *[level] * bits)
        yield _State(values.T.reshape((2,) * len(signals)), signals, (*state.luts, *luts), levels)


def _encode(classes: list[int], kept: int | None) -> tuple[int | None, int, list[int]]:
    """Number the classes, separately for each value of the input that stays."""
    numbers: tuple[dict[int, int], dict[int, int]] = ({}, {})
    codes = []
    for index, name in enumerate(classes):
        side = numbers[0 if kept is None else index >> kept & 1]
        codes.append(side.setdefault(name, len(side)))
    return kept, max(codes).bit_length(), codes
