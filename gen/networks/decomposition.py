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


class TruthTable(NamedTuple):
    """One LUT of a decomposition: the signals that it reads, and its function.

    Bit i of `table` is the output when the inputs, first one lowest, have the value i.
    """

    inputs: tuple[int, ...]
    table: int


class _State(NamedTuple):
    """A decomposition in progress: the LUTs so far, and the function that is left.

    `values` is that function, with an axis for each of `signals`. The LUTs are numbered as signals
    after the inputs, and `levels` holds the depth of every signal.
    """

    values: NDArray[np.uint8]
    signals: tuple[int, ...]
    luts: tuple[TruthTable, ...]
    levels: tuple[int, ...]


class _Encoding(NamedTuple):
    """A code of `bits` bits for each value of a few signals, which names that value's class.

    If `kept` is not None, that bit of the value stays as a signal, and helps to name the class.
    """

    codes: list[int]
    bits: int
    kept: int | None

    @property
    def signal_count(self) -> int:
        return self.bits if self.kept is None else self.bits + 1


def decompose(values: NDArray[np.uint8], outputs: int, fan_in: int) -> list[TruthTable] | None:
    """A network of LUTs whose last `outputs` give the bits of `values[input]`, if one is found."""
    luts = _decompose(values.tobytes(), outputs, fan_in)
    return None if luts is None else list(luts)  # a copy, since the cache holds the list


@lru_cache(maxsize=16)
def _decompose(table: bytes, outputs: int, fan_in: int) -> list[TruthTable] | None:
    """A beam search, which goes on until the function that is left fits one LUT an output."""
    values = np.frombuffer(table, np.uint8)
    inputs = len(values).bit_length() - 1
    start = _State(
        values=values.reshape((2,) * inputs),
        signals=tuple(reversed(range(inputs))),
        luts=(),
        levels=(0,) * inputs,
    )
    states = [start]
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
    """A state's rank in the beam: about how many LUTs it will end with, then its depth so far."""
    return len(state.luts) + 2 * max(fan_in, len(state.signals)), max(state.levels)


def _lut(signals: tuple[int, ...], column: NDArray[np.integer]) -> TruthTable:
    """The LUT with this column of outputs, in whose index the first signal is the top bit."""
    return TruthTable(signals[::-1], sum(int(bit) << index for index, bit in enumerate(column)))


def _bound_sets(count: int, fan_in: int) -> Iterator[tuple[int, ...]]:
    """All the choices of a few signals; where those are too many, the most compact."""
    for size in range(2, fan_in + 1):
        choices = sorted(combinations(range(count), size), key=lambda axes: axes[-1] - axes[0])
        yield from islice(choices, _CHOICES // fan_in if count > 9 else None)


def _steps(state: _State, fan_in: int) -> Iterator[_State]:
    """Each state in which a few signals have given way to fewer."""
    for axes in _bound_sets(len(state.signals), fan_in):
        rows = np.moveaxis(state.values, axes, range(len(axes))).reshape(1 << len(axes), -1)
        names: dict[bytes, int] = {}
        classes = [names.setdefault(row.tobytes(), len(names)) for row in rows]
        # One of the inputs may stay, and so save a LUT.
        options = [_encode(classes, kept) for kept in [None, *range(len(axes))]]
        encoding = min(options, key=lambda option: option.bits)
        if encoding.signal_count < len(axes):
            bound = tuple(state.signals[axis] for axis in axes)
            yield _replaced(state, bound, rows, encoding)


def _replaced(
    state: _State, bound: tuple[int, ...], rows: NDArray[np.uint8], encoding: _Encoding
) -> _State:
    """The state in which new LUTs, which give the encoding, stand in for the `bound` signals.

    `rows` holds the function that is left for each value of those signals.
    """
    kept, bits, codes = encoding.kept, encoding.bits, encoding.codes
    others = [signal for signal in state.signals if signal not in bound]
    places = codes
    if kept is not None:
        others.append(bound[len(bound) - 1 - kept])
        places = [code | (index >> kept & 1) << bits for index, code in enumerate(codes)]
    values = np.tile(rows[0], (1 << encoding.signal_count, 1))
    values[places] = rows
    new = range(len(state.levels), len(state.levels) + bits)
    signals = (*others, *reversed(new))
    luts = [_lut(bound, np.array(codes, np.uint8) >> bit & 1) for bit in range(bits)]
    level = 1 + max(state.levels[signal] for signal in bound)
    return _State(
        values=values.T.reshape((2,) * len(signals)),
        signals=signals,
        luts=(*state.luts, *luts),
        levels=state.levels + (level,) * bits,
    )


def _encode(classes: list[int], kept: int | None) -> _Encoding:
    """Numbers the classes, separately for each value of the input that stays."""
    numbers: tuple[dict[int, int], dict[int, int]] = ({}, {})
    codes = []
    for index, name in enumerate(classes):
        side = numbers[0 if kept is None else index >> kept & 1]
        codes.append(side.setdefault(name, len(side)))
    return _Encoding(codes, bits=max(codes).bit_length(), kept=kept)
