"""A linear map that applies only on a condition, in one LUT with its multiplexer."""

from itertools import count

import numpy as np
from amaranth import Mux, Value

from xorweave.algebra.bits import pack_rows
from xorweave.algebra.field import GF2, Symbols

from ..logic.cells import Cell, xor_cell
from ..logic.dataflow import Bit, Bus, Dataflow, Word
from ..logic.gates import select
from ..logic.linear import xor_network

_CHOICE_PINS = 2  # the condition, and the bit that passes without it


def mapped_if(
    flow: Dataflow, condition: Bit, matrix: Symbols, bus: Bus, otherwise: Bus, name: str, flip: int
) -> Bus:
    """`bus` times `matrix` with the bits in `flip` inverted, or else `otherwise`.

    `otherwise` holds the bits of `bus`, in any order and with none inverted.
    """
    if not flow.shape.lut:
        product = xor_network(flow, matrix, bus, f"{name}_product", flip=flip)
        return select(flow, condition, product, otherwise, name)
    inverted = np.array([[bit.inverted for bit in bus]], np.uint8)
    flip ^= pack_rows(GF2.matmul(inverted, matrix))[0]
    plain = [bit._replace(inverted=False) for bit in bus]
    # The bit that passes has a pin already, so the sum may read it for nothing.
    rows = matrix.T.copy()
    own = range(len(otherwise)), [plain.index(bit) for bit in otherwise]
    adds = rows[own].tolist()
    rows[own] = 0
    results = []
    for index, terms in enumerate(_last_terms(flow, rows, plain, name)):
        cell = _choice_cell(len(terms), adds=bool(adds[index]), inverted=bool(flip >> index & 1))
        results.append(flow.cell(f"{name}_{index}", cell, [condition, otherwise[index], *terms]))
    return results


def _last_terms(flow: Dataflow, rows: Symbols, bus: Bus, name: str) -> Word:
    """For each row, few enough bits to share a LUT with the choice, whose sum is the row's."""
    fan_in, weight = flow.shape.fan_in, int(rows.sum(1).max())
    level = next(each for each in count() if (fan_in - _CHOICE_PINS) * fan_in**each >= weight)
    # Each row gets stand-ins for the choice's pins. They come so late that its last gate has them.
    stand_ins = np.repeat(np.eye(len(rows), dtype=np.uint8), _CHOICE_PINS, axis=1)
    arrival = [0] * len(bus) + [level] * stand_ins.shape[1]
    network = flow.optimiser(
        np.hstack([rows, stand_ins]), lut=fan_in, effort=flow.shape.effort, arrival=arrival
    )
    bits, last = dict(enumerate(bus)), {}
    for signal, gate in enumerate(network.gates, len(arrival)):
        operands = [bits[each] for each in gate if each in bits]
        if len(operands) < len(gate):
            last[signal] = operands
        else:
            label = f"{name}_term{len(bits) - len(bus)}"
            bits[signal] = flow.cell(label, xor_cell(len(gate)), operands)
    return [last[signal] for signal in network.outputs if signal is not None]


def _choice_cell(terms: int, *, adds: bool, inverted: bool) -> Cell:
    """A cell that chooses between a bit and a sum.

    While input 0 is low it passes input 1. Otherwise it gives the XOR of the later inputs, and with
    `adds` of input 1 too.
    """

    def function(i: Value) -> Value:
        total = i[1 if adds else 2 :].xor()
        return Mux(i[0], ~total if inverted else total, i[1])

    name = f"{'add' if adds else 'take'}_{'xnor' if inverted else 'xor'}{terms}_if"
    return Cell(name, _CHOICE_PINS + terms, function)
