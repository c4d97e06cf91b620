"""An encoder and decoder in C, for the processor at the other end."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xorweave.hdl.block.table import as_numbers, error_patterns
from xorweave.hdl.core.describe import summary
from xorweave.sim.bench.common.spec import port_slots

from ...algebra.field import GF2, Symbols
from ...codes.composite import InterleavedCode
from ...codes.constructions import unfilled_rows, without_fill
from ...codes.linear import LinearCode
from ...common.errors import InputError, TooLargeError
from ...design.cores import CORE_KINDS
from ...design.design import Design
from ...design.instance import Instance
from . import render

_MAX_LENGTH = 4096
_NO_BIT = 0xFFFF  # fills up a row of the table that flips fewer bits than the longest


def firmware_files(design: Design, remarks: Sequence[str]) -> dict[str, bytes]:
    """The C source and its header.

    Their arrays hold the value of the matching Verilog port, lowest byte first.
    """
    if not design.is_plain:
        raise InputError("--firmware needs a design whose cores share one code and their options")
    code, *others = design.first_codes
    if others:
        raise InputError("--firmware takes one code; make it for each code of the list by itself")
    if not isinstance(code, LinearCode) or code.field != GF2 or isinstance(code, InterleavedCode):
        raise InputError("--firmware needs a binary block code that is not interleaved")
    if code.wire_length > _MAX_LENGTH or code.redundancy > 64:
        raise TooLargeError(f"--firmware is limited to n = {_MAX_LENGTH:,} and 64 check bits")
    if code.wire.unsent:
        raise InputError("--firmware decodes whole words, so it excludes --unsent")
    decoder = Instance.of(CORE_KINDS["decoder"], code, design.shared_options())
    decoding = replace(decoder.decoding, erasures=False)
    shortened, rows = without_fill(code), unfilled_rows(code)
    if decoder.options["address_bits"]:
        raise InputError("--firmware takes no address, so it excludes --address-bits")
    try:
        patterns = error_patterns(shortened, decoding)
    except TooLargeError as error:
        raise TooLargeError(
            f"cannot write the decoder in C: {error}. Try a lower --correct"
        ) from None
    wire_bits = port_slots(code.wire_length, decoder.options["msb_first"])
    word_bits = wire_bits[code.wire.places(range(code.length))]
    data_bits = port_slots(code.message_length, decoder.options["msb_first"])

    def packed_rows(matrix: Symbols, columns: Symbols, width: int) -> list[list[int]]:
        """Each row as the bytes of `width` bits, with its entries in the bits `columns`."""
        spread = np.zeros((len(matrix), width), np.uint8)
        spread[:, columns] = matrix
        packed: list[list[int]] = np.packbits(spread, axis=1, bitorder="little").tolist()
        return packed

    most = max(1, int(patterns.sum(1).max()))
    syndromes = as_numbers(GF2, GF2.matmul(patterns, shortened.check_basis.T))
    flipped = [word_bits[pattern > 0].tolist() for pattern in patterns]
    flips = [bits + [_NO_BIT] * (most - len(bits)) for bits in flipped]
    mask = np.array([code.wire.mask or [0] * code.wire_length])
    message_bits = wire_bits[code.wire.places(code.message_positions)]
    if code.systematic:
        copied = message_bits[np.argsort(data_bits)].tolist()
        computed = list(code.check_positions)
        recovery = []
    else:
        copied = []
        computed = [at for at in range(code.length) if code.wire.sends(at)]
        recovery = packed_rows(
            code.recovery[rows][:, rows].T[np.argsort(data_bits)], message_bits, code.wire_length
        )
    values = {
        "name": design.name,
        "macro": design.name.upper(),
        "remarks": [summary(code), *remarks],
        "promise": str(decoding),
        "data_bits": code.message_length,
        "word_bits": code.wire_length,
        "mask": packed_rows(mask, wire_bits, code.wire_length)[0],
        "copied": copied,
        "computed": wire_bits[code.wire.places(computed)].tolist(),
        "sums": packed_rows(code.generator[rows][:, computed].T, data_bits, code.message_length),
        "checks": packed_rows(shortened.check_basis, word_bits, code.wire_length),
        "recovery": recovery,
        "syndrome_type": f"uint{max(8, 1 << (code.redundancy - 1).bit_length())}_t",
        "table": sorted(zip(syndromes, flips, strict=True)),
        "most": most,
    }
    return {f"{design.name}.{end}": render(f"firmware.{end}", **values) for end in ("h", "c")}
