"""Linear maps over any field. Each one over GF(2^m) is a single optimised XOR network."""

import logging
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from amaranth import Value

from xorweave.algebra.bits import set_bits
from xorweave.algebra.field import GF2, Field, Symbols
from xorweave.algebra.matrix import inverse, over_prime_field
from xorweave.common.errors import TooLargeError
from xorweave.networks.network import Network
from xorweave.networks.optimiser import least_depths

from .dataflow import ZERO, Bit, Bus, Dataflow, Shape, Word, flatten, require_room, split
from .modular import modular_map
from .xor_gates import GATES_PER_LEVEL, place_gates

MAX_MATRIX_BITS = 1 << 24
_MOST_ONES_UNBANDED = 4000
_BAND_ONES = 800
_LEAST_BAND_OUTPUTS = 10

_log = logging.getLogger(__name__)


def linear_map(
    flow: Dataflow,
    field: Field,
    matrix: Symbols,
    word: Word,
    name: str,
    *,
    flip: int = 0,
    basis: Symbols | None = None,
    plus: tuple[Bus, Symbols] | None = None,
    main: bool = False,
    open_ends: bool = False,
) -> Word:
    """The product of `word` and `matrix`.

    Over GF(2^m), the result's bits in `flip` are inverted, and `basis` is that of both the word
    and the result. `plus` is more input bits, with a row for each of the result's bits that it
    inverts. A `main` network is one to which --max-depth applies. With `open_ends`, synthesis may
    merge the last gates into a multiplexer behind them.
    """
    if field.characteristic > 2:
        _require_matrix(field, matrix)
        return modular_map(flow, field, matrix, word, name)
    bus, bits = flatten(word), on_bits(field, matrix, basis)
    if plus:
        bus, bits = bus + plus[0], np.vstack([bits, plus[1]])
    sums = xor_network(flow, bits, bus, name, flip=flip, main=main, open_ends=open_ends)
    return split(sums, field.bits)


def _require_matrix(field: Field, matrix: Symbols) -> None:
    if matrix.size * field.bits**2 > MAX_MATRIX_BITS:
        inputs, outputs = (size * field.bits for size in matrix.shape)
        raise TooLargeError(
            f"it needs a network of {inputs:,} x {outputs:,} bits, "
            f"and the limit is {MAX_MATRIX_BITS:,} in all"
        )


def on_bits(field: Field, matrix: Symbols, basis: Symbols | None = None) -> Symbols:
    """A matrix over GF(2^m) as one over GF(2), for symbols in this `basis`."""
    _require_matrix(field, matrix)
    bits = over_prime_field(field, matrix)
    if basis is None or field.bits == 1:
        return bits
    blocks = bits.reshape(len(matrix), field.bits, -1, field.bits).swapaxes(1, 2)
    rebased = (inverse(GF2, basis) @ blocks @ basis) % 2
    return np.asarray(rebased.swapaxes(1, 2).reshape(bits.shape))


def xor_network(
    flow: Dataflow,
    matrix: Symbols,
    bus: Bus,
    name: str,
    *,
    flip: int = 0,
    main: bool = False,
    open_ends: bool = False,
) -> Bus:
    """XOR sums, of which output j has the bits i with `matrix[i, j]` set.

    The keywords are as for `linear_map`.
    """
    sums: Bus = []
    for start, stop in pairwise(_band_edges(flow.shape, matrix)):
        band_flip = (flip >> start) & ((1 << (stop - start)) - 1)
        band = matrix[:, start:stop]
        sums += _band(
            flow, band, bus, name, first=start, flip=band_flip, main=main, open_ends=open_ends
        )
    return sums


def _band_edges(shape: Shape, matrix: Symbols) -> list[int]:
    """The outputs at which a network is divided into bands that share no terms.

    Only a large, dense network is divided, and only where speed is asked for. With terms shared
    throughout, four-input LUTs are a sixth fewer, but their wires congest an FPGA.
    """
    ones, outputs = int(np.count_nonzero(matrix)), matrix.shape[1]
    congests = ones > max(_MOST_ONES_UNBANDED, matrix.size // 8)
    bands = 1
    if shape.levels and shape.lut == 4 and congests and not shape.max_depth:
        bands = max(1, min(ones // _BAND_ONES, outputs // _LEAST_BAND_OUTPUTS))
    return [index * outputs // bands for index in range(bands + 1)]


def _band(
    flow: Dataflow,
    matrix: Symbols,
    bus: Bus,
    name: str,
    *,
    first: int,
    flip: int,
    main: bool,
    open_ends: bool,
) -> Bus:
    """The outputs of one band, of which the first is the whole network's output `first`."""
    flips = GF2.matmul(np.array([[bit.inverted for bit in bus]], np.uint8), matrix)[0]
    flips[list(set_bits(flip))] ^= 1
    # Constants drop out, and a bit that is listed twice gets one column.
    columns: dict[Bit, Symbols] = {}
    for bit, row in zip(bus, matrix, strict=True):
        if bit.node and row.any():
            plain = bit._replace(inverted=False)
            columns[plain] = columns.get(plain, 0) ^ row
    signals = list(columns)
    rows = np.array(list(columns.values()), np.uint8).reshape(len(signals), matrix.shape[1]).T
    require_room(int(rows.sum()) // 12)
    first_level = min((bit.level for bit in signals), default=0)
    arrival = [bit.level - first_level for bit in signals]
    network = _network(flow, rows, arrival, main=main)
    wanted = list(zip(network.outputs, flips.tolist(), strict=True))
    labels = _labels(network, name, first)
    if flow.shape.lut:
        bits = _place_luts(flow, network, signals, labels, wanted, open_ends=open_ends)
    else:
        bits = place_gates(flow, network, signals, labels, first_level)
    results = [ZERO if signal is None else bits[signal] for signal, _ in wanted]
    return [~bit if flipped else bit for bit, (_, flipped) in zip(results, wanted, strict=True)]


def _network(flow: Dataflow, rows: Symbols, arrival: list[int], *, main: bool) -> Network:
    """The optimiser's network for these sums, whose inputs come at the `arrival` levels."""
    shape = flow.shape
    max_depth = shape.max_depth if main else None
    search = partial(flow.optimiser, rows, effort=shape.effort, max_depth=max_depth)
    if shape.lut:
        return search(lut=shape.lut, arrival=arrival)
    deadlines = None
    if flow.pipelined and not main:
        # These levels may decide a core's latency, which sharing must then not lengthen.
        deadlines = [GATES_PER_LEVEL * each for each in least_depths(rows, arrival, shape.fan_in)]
    arrival = [GATES_PER_LEVEL * level for level in arrival]
    least = max(least_depths(rows, arrival, 2), default=0)
    if max_depth is not None and max_depth < least:  # no error: the first release accepted it
        _log.warning("--max-depth %d is out of reach: two-input gates need %d", max_depth, least)
        max_depth = least
    return search(lut=2, arrival=arrival, deadlines=deadlines, max_depth=max_depth)


def _labels(network: Network, name: str, first: int) -> list[str]:
    """A name for each gate: after the first output that it drives, or else as a term."""
    inputs = len(network.arrival)
    stem = f"{name}_{first}" if first else name
    labels = [f"{stem}_term{number}" for number in range(len(network.gates))]
    for index, signal in reversed(list(enumerate(network.outputs, first))):
        if signal is not None and signal >= inputs:
            labels[signal - inputs] = f"{name}_{index}"
    return labels


def _place_luts(
    flow: Dataflow,
    network: Network,
    inputs: Bus,
    labels: Sequence[str],
    wanted: Sequence[tuple[int | None, int]],
    *,
    open_ends: bool,
) -> dict[int, Bit]:
    """Add the network's gates as cells, and give the bit of each of its signals.

    `wanted` has each output's signal, and whether it is inverted.
    """
    inner = {signal for gate in network.gates for signal in gate}
    read_plain = inner | {signal for signal, flipped in wanted if not flipped}
    bits = dict(enumerate(inputs))
    for number, (gate, label) in enumerate(zip(network.gates, labels, strict=True), len(inputs)):
        inverted = number not in read_plain  # the complement costs nothing here
        cell = flow.xor_cell(len(gate), inverted=inverted)
        operands = [bits[each] for each in gate]
        if open_ends and number not in inner and len(gate) + 2 <= flow.shape.fan_in:
            (bit,) = flow.logic(label, 1, cell.function, operands)
        else:
            bit = flow.cell(label, cell, operands)
        bits[number] = ~bit if inverted else bit
    return bits


def subtract(flow: Dataflow, field: Field, first: Word, second: Word, name: str) -> Word:
    """`first` less `second`, symbol by symbol.

    Over GF(2^m) this is plain logic, so that synthesis can merge it with a gate beside it.
    """
    if field.characteristic == 2:
        return [
            a if set(b) == {ZERO} else flow.logic(f"{name}_{index}", len(a), Value.__xor__, a, b)
            for index, (a, b) in enumerate(zip(first, second, strict=True))
        ]
    identity = np.eye(len(first), dtype=field.dtype)
    matrix = np.vstack([identity, field.negate(identity)])
    return modular_map(flow, field, matrix, first + second, name)
