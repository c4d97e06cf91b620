"""Other ways to get the same circuit, as Verilog whose top module is `top`."""

import os

from amaranth.back import verilog
from amaranth.lib.crc import Algorithm
from libcrcgen import CrcGen

from xorweave.algebra.bits import pack_rows, reflect
from xorweave.algebra.lfsr import step_matrix


def _module(ports, body):
    return f"module top({ports});\n{body}endmodule\n"


def _reductions(matrix, source, beside=lambda row: ""):
    """One masked reduction for each row."""
    width = matrix.shape[1]
    masks = enumerate(pack_rows(matrix))
    return "".join(
        f"assign o[{row}] = ^({source} & {width}'h{mask:x}){beside(row)};\n" for row, mask in masks
    )


def plain(matrix):
    rows, columns = matrix.shape
    return _module(f"input [{columns - 1}:0] i, output [{rows - 1}:0] o", _reductions(matrix, "i"))


def plain_step(crc, width):
    return plain(step_matrix(crc.polynomial, width, crc.width).T)


def folded(crc, width):
    """XOR the state into the data first, then one masked reduction for each output."""
    matrix, size = step_matrix(crc.polynomial, width, crc.width)[crc.width :].T, crc.width
    body = f"wire [{width - 1}:0] x = data ^ state[{min(width, size) - 1}:0];\n"
    body += _reductions(matrix, "x", lambda row: f" ^ state[{row + width}]" * (row + width < size))
    return _module(
        f"input [{size - 1}:0] state, input [{width - 1}:0] data, output [{size - 1}:0] o", body
    )


def crcgen(crc, width):
    poly = reflect(crc.poly, crc.width) if crc.refin else crc.poly
    generator = CrcGen(P=poly, nrCrcBits=crc.width, nrDataBits=width, shiftRight=crc.refin)
    return generator.genVerilog(genFunction=False, name="top")


def amaranth_crc(crc, width):
    """The whole registered processor."""
    os.environ["AMARANTH_USE_YOSYS"] = "builtin"
    algorithm = Algorithm(
        crc_width=crc.width,
        polynomial=crc.poly,
        initial_crc=crc.init,
        reflect_input=crc.refin,
        reflect_output=crc.refout,
        xor_output=crc.xorout,
    )
    unit = algorithm(width).create()
    ports = [unit.start, unit.data, unit.valid, unit.crc, unit.match_detected]
    return verilog.convert(unit, "top", ports=ports, emit_src=False)
