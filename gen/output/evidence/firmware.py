"""An encoder and decoder in C, for the processor at the other end."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xorweave.hdl.block.table import as_numbers, error_patterns
from xorweave.hdl.core.describe import summary
from xorweave.sim.bench.common.spec import port_slots

from ...algebra.field import GF2, Symbols
from ...codes.composite import InterleavedCode
from ...codes.linear import LinearCode
from ...common.errors import InputError, TooLargeError
from ...design.cores import CORE_KINDS
from ...design.design import Design
from ...design.instance import Instance
from . import render

_MAX_LENGTH = 4096


def firmware_files(design: Design, remarks: Sequence[str]) -> dict[str, bytes]:
    """Arrays hold the value of the matching Verilog port, lowest byte first."""
    code, *others = design.codes
    if others:
        raise InputError("--firmware needs a design with one code")
    if not isinstance(code, LinearCode) or code.field != GF2 or isinstance(code, InterleavedCode):
        raise InputError("--firmware needs a binary block code that is not interleaved")
    if code.wire_length > _MAX_LENGTH or code.redundancy > 64:
        raise TooLargeError(f"--firmware is limited to n = {_MAX_LENGTH:,} and 64 check bits")
    decoder = Instance.of(CORE_KINDS["decoder"], code, design.shared_options())
    decoding = replace(decoder.decoding, erasures=False)
    try:
        patterns = error_patterns(code, decoding)
    except TooLargeError as error:
        raise TooLargeError(
            f"cannot write the decoder in C: {error}. Try a lower --correct"
        ) from None
    wire_bits = port_slots(code.wire_length, decoder.options["msb_first"])
    word_bits = wire_bits[[code.wire.place(at) for at in range(code.length)]]
    data_bits = port_slots(code.dimension, decoder.options["msb_first"])

    def rows(matrix: Symbols, columns: Symbols, width: int) -> list[list[int]]:
        spread = np.zeros((len(matrix), width), np.uint8)
        spread[:, columns] = matrix
        packed: list[list[int]] = np.packbits(spread, axis=1, bitorder="little").tolist()
        return packed

    positions = list(code.message_positions if code.systematic else [])
    computed = list(code.check_positions if code.systematic else range(code.length))
    most = max(1, int(patterns.sum(1).max()))
    syndromes = as_numbers(GF2, GF2.matmul(patterns, code.check_basis.T))
    flips = [[*word_bits[pattern > 0].tolist(), *[0xFFFF] * most][:most] for pattern in patterns]
    mask = np.array([code.wire.mask or [0] * code.wire_length])
    recovery = []
    if not code.systematic:
        message_bits = word_bits[list(code.message_positions)]
        recovery = rows(code.recovery.T[np.argsort(data_bits)], message_bits, code.wire_length)
    values = {
        "name": design.name,
        "macro": design.name.upper(),
        "remarks": [summary(code), *remarks],
        "promise": str(decoding),
        "data_bits": code.dimension,
        "word_bits": code.wire_length,
        "mask": rows(mask, wire_bits, code.wire_length)[0],
        "copied": word_bits[positions][np.argsort(data_bits)].tolist() if positions else [],
        "computed": word_bits[computed].tolist(),
        "sums": rows(code.generator[:, computed].T, data_bits, code.dimension),
        "checks": rows(code.check_basis, word_bits, code.wire_length),
        "recovery": recovery,
        "syndrome_type": f"uint{max(8, 1 << (code.redundancy - 1).bit_length())}_t",
        "table": sorted(zip(syndromes, flips, strict=True)),
        "most": most,
    }
    return {f"{design.name}.{end}": render(f"firmware.{end}", **values) for end in "hc"}
