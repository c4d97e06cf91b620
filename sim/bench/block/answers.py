"""The ports of the block cores, and what the reference says should be on them."""

import numpy as np

from xorweave.algebra.bits import reflect
from xorweave.codes.composite import as_polynomial_code
from xorweave.codes.crc import Crc
from xorweave.common.errors import InputError
from xorweave.design.kinds import kind_of

from ...reference import CrcReference
from ...reference.encoding import divide
from ..common.spec import Spec

Columns = dict[str, list[int]]  # for each port, its value in each vector


def block_ports(spec: Spec) -> tuple[dict[str, int], dict[str, int]]:
    """The widths of the inputs and of the outputs."""
    code = spec.code
    bits = kind_of(code).field(code).bits
    if spec.kind == "step":
        state = code.width if isinstance(code, Crc) else spec.linear.redundancy * bits
        return {"state": state, "data": spec.width * bits}, {"next_state": state}
    code = spec.linear
    message, word, syndrome = (
        size * bits for size in (code.dimension, code.wire_length, code.syndrome_length)
    )
    if spec.kind == "encoder":
        return {"data": message}, {"codeword": word}
    if spec.kind == "syndrome":
        return {"received": word}, {"syndrome": syndrome}
    inputs = {"received": word} | (
        {"erased": code.wire_length} if spec.options.get("erasures") else {}
    )
    outputs = {"data": message} | ({"codeword": word} if spec.options.get("codeword_out") else {})
    return inputs, outputs | {"syndrome": syndrome, "corrected": 1, "uncorrectable": 1}


def split_ports(ports: dict[str, int], values: list[int]) -> Columns:
    """Each value holds all the ports, the first in its lowest bits."""
    columns, start = {}, 0
    for port, width in ports.items():
        columns[port] = [value >> start & (1 << width) - 1 for value in values]
        start += width
    return columns


def answers(spec: Spec, given: Columns) -> Columns:
    if spec.kind == "step":
        return {
            "next_state": _crc_steps(spec, spec.code, given)
            if isinstance(spec.code, Crc)
            else _steps(spec, given)
        }
    code, reference = spec.linear, spec.reference
    if spec.kind == "encoder":
        return {"codeword": spec.pack(reference.encode(spec.unpack(given["data"], code.dimension)))}
    words = spec.unpack(given["received"], code.wire_length)
    result = {"syndrome": spec.pack(reference.syndrome(words))}
    if spec.kind == "decoder":
        erased = spec.unpack(given["erased"], code.wire_length, 1) if "erased" in given else None
        decoded = reference.decode(words, erased)
        result = {
            "data": spec.pack(decoded.message),
            **(
                {"codeword": spec.pack(decoded.codeword)}
                if spec.options.get("codeword_out")
                else {}
            ),
            **result,
            "corrected": decoded.corrected.astype(int).tolist(),
            "uncorrectable": decoded.uncorrectable.astype(int).tolist(),
        }
    return result


def _steps(spec: Spec, given: Columns) -> list[int]:
    code = as_polynomial_code(spec.linear)
    if code is None:
        raise InputError("a step core needs a polynomial code or a CRC")
    state = np.pad(spec.unpack(given["state"], code.redundancy), ((0, 0), (0, spec.width)))
    data = np.pad(spec.unpack(given["data"], spec.width), ((0, 0), (0, code.redundancy)))
    return spec.pack(divide(code.field.add(state, data), code.polynomial)[1])


def crc_unit(spec: Spec) -> int:
    return 8 if spec.width % 8 == 0 else spec.width


def _crc_steps(spec: Spec, crc: Crc, given: Columns) -> list[int]:
    reference, unit = CrcReference(crc), crc_unit(spec)
    shifts = range(0, spec.width, unit)[:: -1 if spec.msb_first else 1]

    def mirrored(register: int) -> int:
        return reflect(register, crc.width) if crc.refin else register

    return [
        mirrored(
            reference.advance(
                mirrored(state), [data >> shift & (1 << unit) - 1 for shift in shifts], unit
            )
        )
        for state, data in zip(given["state"], given["data"], strict=True)
    ]
