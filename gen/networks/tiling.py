"""How a matrix is cut up for the annealer, and its pieces put together again."""

from collections.abc import Sequence
from copy import deepcopy
from itertools import pairwise, product
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from ..algebra.bits import unpack_rows
from .annealer import MAX_LOAD, Problem, Sharing
from .network import Network, NetworkBuilder, without_pairs
from .request import Request

Bits = NDArray[np.uint8]

_TILE_ONES = 12_000
_TILE_CELLS = 1 << 20


def tilings(request: Request) -> list["Tiling"]:
    """The ways of cutting that are worth a trial."""
    bits = unpack_rows(request.rows, len(request.arrival))
    height, width = bits.shape
    ones = int(np.count_nonzero(bits))
    # A move's cost grows with a tile's size.
    cells = min(_TILE_CELLS, _TILE_ONES * bits.size // ones)
    tile_height = min(height, max(64, cells // width, isqrt(cells // 8)))
    tile_width = max(1, cells // tile_height)
    found = [Tiling(request, bits, most_rows=tile_height, most_columns=tile_width)]
    # In a thin band of a wide, dense matrix many columns are equal, and share at no cost.
    band_height = (width // request.fan_in).bit_length()
    # Many very thin bands lose more between them than they gain, and are not worth the trial.
    least = 5 if height <= 16 else 6
    if least <= band_height < height and ones > bits.size // 5:
        found.append(Tiling(request, bits, most_rows=band_height, most_columns=width))
    return found


class Tiling:
    """An even grid of tiles, each one a problem for the annealer."""

    def __init__(self, request: Request, bits: Bits, most_rows: int, most_columns: int) -> None:
        self.request = request
        self.problems: list[Problem] = []
        self._builder = NetworkBuilder(request.arrival, request.fan_in)
        self._tiles: list[tuple[range, list[list[int]]]] = []  # the rows and the sources

        # The annealer counts levels from here. Inputs that come far sooner count as coming then.
        self._floor = min(request.arrival)
        while request.fan_in ** (max(request.limits) - self._floor) > MAX_LOAD:
            self._floor += 1
        height, width = bits.shape
        self._row_loads = [self._load(row, first_column=0) for row in bits]
        for rows, columns in product(_cut(height, most_rows), _cut(width, most_columns)):
            tile = bits[rows.start : rows.stop, columns.start : columns.stop]
            if tile.any():
                self._add_tile(tile, rows, columns.start, whole=len(columns) == width)

    def network(self, sharings: Sequence[Sharing]) -> Network:
        """The whole matrix's network, put together from an answer to each problem."""
        builder = deepcopy(self._builder)
        sums: list[list[int]] = [[] for _ in self.request.rows]
        for (rows, sources), sharing in zip(self._tiles, sharings, strict=True):
            pins = dict(enumerate(sources))
            for term, members in sharing.terms.items():
                signal = builder.xor(
                    without_pairs(pin for member in members for pin in pins[member])
                )
                pins[term] = [] if signal is None else [signal]
            for row, members in zip(rows, sharing.reads, strict=True):
                sums[row] += [pin for member in members for pin in pins[member]]
        return builder.finish([builder.xor(without_pairs(signals)) for signals in sums])

    def _load(self, row: Bits, first_column: int) -> int:
        """How much of a depth budget the inputs in this row, or part of a row, take up."""
        inputs = (np.flatnonzero(row) + first_column).tolist()
        return sum(self.request.fan_in ** self.request.arrival[each] for each in inputs)

    def _add_tile(self, tile: Bits, rows: range, first_column: int, *, whole: bool) -> None:
        fan_in = self.request.fan_in
        sources, reads = group_sources(self._builder, tile, first_column)
        # Loads add, so each tile may fill its own share of a row's depth budget.
        limits = [
            fan_in ** self.request.limits[row]
            * self._load(part, first_column)
            // (self._row_loads[row] * fan_in**self._floor)
            for row, part in zip(rows, tile, strict=True)
        ]
        levels = [max(0, self._builder.levels[source[0]] - self._floor) for source in sources]
        pins = [len(source) for source in sources]
        self.problems.append(Problem(reads, pins, levels, limits, fan_in, whole))
        self._tiles.append((rows, sources))


def group_sources(
    builder: NetworkBuilder, tile: Bits, first_column: int
) -> tuple[list[list[int]], Bits]:
    """Groups the inputs whose columns are equal, such as an LFSR's state and its data.

    A group that fills a gate becomes one. Gives the groups, and the column of each.
    """
    alike: dict[bytes, list[int]] = {}
    for index, column in enumerate(np.ascontiguousarray(tile.T), first_column):
        if column.any():
            alike.setdefault(column.tobytes(), []).append(index)
    sources, columns = [], []
    for pattern, signals in alike.items():
        while signals:
            level = min(builder.levels[signal] for signal in signals)
            group = [signal for signal in signals if builder.levels[signal] == level]
            group = group[: builder.fan_in]
            signals = [signal for signal in signals if signal not in group]
            if len(group) == builder.fan_in:
                signals.append(builder.gate(group))
            else:
                sources.append(group)
                columns.append(pattern)
    return sources, np.frombuffer(b"".join(columns), np.uint8).reshape(len(sources), len(tile))


def _cut(total: int, most: int) -> list[range]:
    """Cuts `range(total)` into the fewest even pieces of at most `most`."""
    count = -(-total // most)
    return [range(*ends) for ends in pairwise(i * total // count for i in range(count + 1))]
