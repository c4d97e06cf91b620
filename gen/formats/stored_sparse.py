"""A sparse code as JSON data, and long lists of positions as runs."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..algebra.field import GF2
from ..algebra.quasi_cyclic import Circulant, QuasiCyclic, checked_order
from ..algebra.sparse_matrix import MAX_ONES, MAX_SPARSE_LENGTH
from ..codes.linear import LinearCode
from ..codes.sparse_code import SparseCode, code_from_checks
from ..common.errors import InputError
from .schema import NULL, Node, Types
from .words import format_word, parse_bits

SPARSE_KEYS: dict[str, Types] = {
    "length": (int,),
    "size": (int,),
    "layers": (list,),
    "row_order": (list, NULL),
    "column_order": (list, NULL),
    "missing": (list,),
    "first_parity_rows": (list, NULL),
}

_SHORTEST_RUN = 16
_CIRCULANT = re.compile(r"(\d{1,7})(?::(\d{1,7}))?", re.ASCII)


def store_sparse(code: LinearCode) -> dict[str, Any]:
    """H by its circulants. A layer lists each as column:shift, or as column if the shift is 0."""
    blocks = code.circulants
    rows = code.first_parity_rows if code.is_subcode else None
    return {
        "kind": "sparse",
        "length": code.length,
        "size": blocks.size,
        "layers": [
            " ".join(f"{column}:{shift}" if shift else str(column) for column, shift in layer)
            for layer in blocks.layers
        ],
        "row_order": blocks.row_order and store_positions(blocks.row_order),
        "column_order": blocks.column_order and store_positions(blocks.column_order),
        "missing": [list(place) for place in blocks.missing],
        "first_parity_rows": None if rows is None else [format_word(row, GF2) for row in rows],
    }


def restore_sparse(node: Node) -> LinearCode:
    """The bare code that `store_sparse` gave this data for."""
    blocks, rows = _blocks(node), None
    if node["first_parity_rows"].value is not None:
        texts = [row.of(str) for row in node["first_parity_rows"].items()]
        with node["first_parity_rows"].blamed():
            rows = [parse_bits(text) for text in texts]
    with node.blamed():
        if rows is None and blocks == QuasiCyclic.of(checks := blocks.expanded()):
            return code_from_checks(checks)
        return SparseCode(blocks, first_parity_rows=rows)


def _blocks(node: Node) -> QuasiCyclic:
    length = node["length"].whole(1, MAX_SPARSE_LENGTH)
    size = node["size"].whole(1, length)
    if length % size:
        raise node["size"].wrong(f"a divisor of the length, {length}")
    height = len(node["layers"].value) * size
    if not 0 < height <= MAX_SPARSE_LENGTH:
        raise node["layers"].wrong(f"the layers of 1 to {MAX_SPARSE_LENGTH:,} rows")
    lines = node["layers"].items()
    if sum(len(line.of(str).split()) for line in lines) * size > MAX_ONES + 1:
        raise node["layers"].wrong(f"a matrix of at most {MAX_ONES:,} ones")
    layers = tuple(_layer(line, length // size, size) for line in lines)
    return QuasiCyclic(
        size,
        length // size,
        layers,
        row_order=_order(node["row_order"], height, "row"),
        column_order=_order(node["column_order"], length, "column"),
        missing=_missing(node["missing"], layers, size),
    )


def _layer(node: Node, columns: int, size: int) -> tuple[Circulant, ...]:
    circulants = set()
    for word in node.value.split():
        match = _CIRCULANT.fullmatch(word)
        column, shift = (int(match[1]), int(match[2] or 0)) if match else (columns, size)
        if column >= columns or shift >= size or (column, shift) in circulants:
            raise node.wrong(f"a list of different column:shift, below {columns}:{size}")
        circulants.add((column, shift))
    return tuple(sorted(circulants))


def _order(node: Node, count: int, noun: str) -> tuple[int, ...] | None:
    if node.value is None:
        return None
    order = restore_positions(node)
    with node.blamed():
        checked_order(order, count, noun)
    return tuple(order)


def _missing(
    node: Node, layers: Sequence[Sequence[Circulant]], size: int
) -> tuple[tuple[int, int], ...]:
    places = [[each.whole(0, MAX_SPARSE_LENGTH) for each in pair.items()] for pair in node.items()]
    if not places:
        return ()
    if len(places) == 1 and len(places[0]) == 2:
        ((row, column),) = places
        if (
            row < len(layers) * size
            and (column // size, (column - row) % size) in layers[row // size]
        ):
            return ((row, column),)
    raise node.wrong("at most one [row, column], of a one of the circulants")


def store_positions(positions: Sequence[int]) -> list[int | list[int]]:
    """The positions, with each long run of even steps as [first, count, step]."""
    steps = np.diff(positions)
    # Each run of equal steps ends at one of these positions.
    ends = np.append(np.flatnonzero(np.diff(steps)) + 1, len(steps)).tolist()
    stored: list[int | list[int]] = []
    start = begin = 0
    for end in ends:
        first = max(start, begin)
        if end + 1 - first >= _SHORTEST_RUN:
            stored += [
                *positions[start:first],
                [positions[first], end + 1 - first, int(steps[first])],
            ]
            start = end + 1
        begin = end
    return [*stored, *positions[start:]]


def restore_positions(node: Node) -> list[int]:
    """The positions that `store_positions` gave this data for."""
    positions: list[int] = []
    for item in node.items():
        if not isinstance(item.value, list):
            positions.append(item.whole(0, 1 << 40))
            continue
        if len(item.value) != 3:
            raise item.wrong("a position, or a run of them as [first, count, step]")
        first, count, step = item.items()
        start = first.whole(0, MAX_SPARSE_LENGTH)
        stride = step.whole(-MAX_SPARSE_LENGTH, MAX_SPARSE_LENGTH)
        positions += (start + stride * index for index in range(count.whole(1, MAX_SPARSE_LENGTH)))
        if len(positions) > MAX_SPARSE_LENGTH:
            raise InputError(f"{node.path} lists more than {MAX_SPARSE_LENGTH:,} positions")
    return positions
