"""The ports of the block cores, and what the reference says should be on them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xorweave.algebra.bits import reflect
from xorweave.algebra.field import Symbols
from xorweave.codes.composite import as_polynomial_code
from xorweave.common.errors import InputError
from xorweave.design.kinds import kind_of

from ...reference import CrcReference
from ...reference.encoding import divide
from ..common.spec import Spec
from .addresses import address_port, addressed

Columns = dict[str, list[int]]  # for each port, its value in each vector
Ports = tuple[dict[str, int], dict[str, int]]  # the widths of the inputs and of the outputs

REPAIRED = ("data", "codeword", "errors")  # a promise says nothing of these on a word beyond repair


class Block(NamedTuple):
    """The ports of one kind of block core, and the function that it computes."""

    ports: Callable[[Spec], Ports]
    answers: Callable[[Spec, Columns], Columns]


def block_ports(spec: Spec) -> Ports:
    """The widths of the inputs and of the outputs, without those of a pipeline."""
    return BLOCKS[spec.kind].ports(spec)


def answers(spec: Spec, given: Columns) -> Columns:
    """The outputs that the reference gives for these inputs."""
    return BLOCKS[spec.kind].answers(spec, given)


def split_ports(ports: dict[str, int], values: list[int]) -> Columns:
    """Splits values that each hold all the ports, the first port in the lowest bits."""
    columns, start = {}, 0
    for port, width in ports.items():
        columns[port] = [value >> start & (1 << width) - 1 for value in values]
        start += width
    return columns


def joined_ports(ports: dict[str, int], columns: Columns) -> list[int]:
    """Undoes `split_ports`. A port that has no column is zero."""
    values, start = [0] * len(next(iter(columns.values()))), 0
    for port, width in ports.items():
        for row, value in enumerate(columns.get(port, [])):
            values[row] |= value << start
        start += width
    return values


def crc_unit(spec: Spec) -> int:
    """The bits that a CRC takes at a time: a byte, or a beat if that is not whole bytes."""
    return 8 if spec.width % 8 == 0 else spec.width


def _encoder_ports(spec: Spec) -> Ports:
    code, bits = spec.linear, spec.linear.field.bits
    inputs = {"data": code.message_length * bits, **address_port(spec)}
    return inputs, {"codeword": code.wire_length * bits}


def _encoder_answers(spec: Spec, given: Columns) -> Columns:
    messages = spec.unpack(given["data"], spec.linear.message_length)
    words = spec.pack(spec.reference.encode(messages))
    return {"codeword": addressed(spec, words, given.get("address"))}


def _syndrome_ports(spec: Spec) -> Ports:
    code, bits = spec.linear, spec.linear.field.bits
    inputs = {"received": code.wire_length * bits, **address_port(spec)}
    return inputs, {"syndrome": code.syndrome_length * bits}


def _received(spec: Spec, given: Columns) -> Symbols:
    """The words, with their addresses taken out."""
    words = addressed(spec, given["received"], given.get("address"))
    return spec.unpack(words, spec.linear.wire_length)


def _syndrome_answers(spec: Spec, given: Columns) -> Columns:
    return {"syndrome": spec.pack(spec.reference.syndrome(_received(spec, given)))}


def _decoder_ports(spec: Spec) -> Ports:
    code = spec.linear
    inputs, syndrome = _syndrome_ports(spec)
    if spec.options.get("erasures"):
        inputs["erased"] = code.wire_length
    outputs = {"data": code.message_length * code.field.bits}
    if spec.options.get("codeword_out"):
        outputs["codeword"] = inputs["received"]
    if spec.options.get("errors_out"):
        outputs["errors"] = code.wire_length
    return inputs, outputs | syndrome | {"corrected": 1, "uncorrectable": 1}


def _decoder_answers(spec: Spec, given: Columns) -> Columns:
    length = spec.linear.wire_length
    words = _received(spec, given)
    erased = spec.unpack(given["erased"], length, bits=1) if "erased" in given else None
    decoded = spec.reference.decode(words, erased)
    result = {"data": spec.pack(decoded.message)}
    if spec.options.get("codeword_out"):
        result["codeword"] = addressed(spec, spec.pack(decoded.codeword), given.get("address"))
    if spec.options.get("errors_out"):
        result["errors"] = spec.pack(decoded.changed, bits=1)
    result["syndrome"] = spec.pack(spec.reference.syndrome(words))
    result["corrected"] = decoded.corrected.astype(int).tolist()
    result["uncorrectable"] = decoded.uncorrectable.astype(int).tolist()
    return result


def _division_ports(spec: Spec) -> Ports:
    bits = spec.linear.field.bits
    state = spec.linear.redundancy * bits
    return {"state": state, "data": spec.width * bits}, {"next_state": state}


def _division_answers(spec: Spec, given: Columns) -> Columns:
    code = as_polynomial_code(spec.linear)
    if code is None:
        raise InputError("a step core needs a polynomial code or a CRC")
    state = np.pad(spec.unpack(given["state"], code.redundancy), ((0, 0), (0, spec.width)))
    data = np.pad(spec.unpack(given["data"], spec.width), ((0, 0), (0, code.redundancy)))
    _, remainders = divide(code.field.add(state, data), code.polynomial)
    return {"next_state": spec.pack(remainders)}


def _crc_step_ports(spec: Spec) -> Ports:
    return {"state": spec.crc.width, "data": spec.width}, {"next_state": spec.crc.width}


def _crc_step_answers(spec: Spec, given: Columns) -> Columns:
    crc, unit = spec.crc, crc_unit(spec)
    reference = CrcReference(crc)
    shifts = range(0, spec.width, unit)
    if spec.msb_first:
        shifts = shifts[::-1]

    def mirrored(register: int) -> int:
        return reflect(register, crc.width) if crc.refin else register

    states = []
    for state, data in zip(given["state"], given["data"], strict=True):
        units = [data >> shift & (1 << unit) - 1 for shift in shifts]
        states.append(mirrored(reference.advance(mirrored(state), units, unit)))
    return {"next_state": states}


def _step_ports(spec: Spec) -> Ports:
    return STEPS[kind_of(spec.code).name].ports(spec)


def _step_answers(spec: Spec, given: Columns) -> Columns:
    return STEPS[kind_of(spec.code).name].answers(spec, given)


# The step core, for each kind of code that has one.
STEPS = {
    "linear": Block(_division_ports, _division_answers),
    "crc": Block(_crc_step_ports, _crc_step_answers),
}
BLOCKS = {
    "encoder": Block(_encoder_ports, _encoder_answers),
    "syndrome": Block(_syndrome_ports, _syndrome_answers),
    "decoder": Block(_decoder_ports, _decoder_answers),
    "step": Block(_step_ports, _step_answers),
}
