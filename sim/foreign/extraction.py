"""Recovers the code of a combinational encoder or syndrome circuit."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xorweave.algebra.bits import unpack_rows
from xorweave.algebra.field import GF2, Symbols
from xorweave.algebra.matrix import identity_columns, null_space, rank
from xorweave.codes.linear import LinearCode
from xorweave.common.errors import InputError
from xorweave.hdl.synthesis.yosys import Sources

from ..proof.circuit import GateCircuit
from ..proof.forms import Algebra, Form
from ..proof.search import UndecidedError, find_true, sums_of
from ..simulators.wiring import Wiring
from .crc_steps import CrcStep, crc_step_in
from .module_ports import module_ports
from .port_map import Ports, map_ports, require_driven
from .probing import solve
from .user_design import Files, Settings, read_design

_ENCODER = ("data", "codeword")
_CHECKER = ("received", "syndrome")


class Extraction(NamedTuple):
    """The code that a module was found to be for. `encodes` is false for a syndrome circuit."""

    code: LinearCode
    encodes: bool
    crc_step: CrcStep | None = None


def extract(
    files: Files,
    *,
    top: str,
    ports: Mapping[str, str] | None = None,
    parameters: Settings | None = None,
    ties: Settings | None = None,
    defines: Settings | None = None,
    includes: Files = (),
) -> LinearCode:
    """The code, with any inversion as its mask, whose encoder is proved equal to the module.

    Bit i of a port is position i. If the module gives only check bits, they follow the data.
    If `ports` names received or syndrome, it is the code's syndrome that is proved equal.
    """
    design = read_design(files, top, parameters or {}, includes, defines or {})
    return recover(design, ports or {}, ties or {}).code


def recover(design: Sources, asked: Mapping[str, str], ties: Settings) -> Extraction:
    """As `extract`, from a design that has been read, and with all that was found."""
    design = design.in_verilog()
    theirs = module_ports(design)
    source, result = _CHECKER if asked.keys() & _CHECKER else _ENCODER
    wiring = map_ports([source, result], asked, ties, theirs)
    # Two inputs that were not named may be a CRC's state and data.
    inputs = _free(theirs, wiring, "input")
    if guessed := source == "data" and source not in asked and len(inputs) == 2:
        wiring = replace(wiring, ports={**wiring.ports, source: inputs})
    wiring = _with_only_port(wiring, source, theirs, "input")
    wiring = _with_only_port(wiring, result, theirs, "output")
    require_driven([source], wiring, theirs)
    try:
        rows, offset = _affine_map(GateCircuit(design, wiring), wiring, source, result)
    except UndecidedError as undecided:
        raise InputError(f"cannot extract a matrix from {design.top}: {undecided}") from None
    title = f"code of {design.top}"
    if source == "received":
        return Extraction(_checked_code(rows, offset).titled(title), encodes=False)
    step = None if offset.any() else crc_step_in(rows)
    if guessed and not step:
        raise _unnamed(source, inputs, "input")
    size = len(rows)
    if rows.shape[1] <= size or rank(GF2, rows) < size:
        if "codeword" in asked and not step:
            raise InputError(
                "that codeword does not fix the data; list the data too, as in codeword=data,parity"
            )
        rows = np.hstack([np.eye(size, dtype=np.uint8), rows])
        offset = np.pad(offset, (size, 0))
    code = _as_code(rows).titled(title).with_wire(mask=offset if offset.any() else None)
    return Extraction(code, encodes=True, crc_step=step)


def _free(theirs: Ports, wiring: Wiring, direction: str) -> tuple[str, ...]:
    """The module's ports in this direction that are not tied."""
    return tuple(
        name
        for name, port in theirs.items()
        if port.direction == direction and name not in wiring.ties
    )


def _with_only_port(wiring: Wiring, port: str, theirs: Ports, direction: str) -> Wiring:
    """The wiring with `port` mapped, if it is not yet, to the module's one free port."""
    if port in wiring.ports:
        return wiring
    if len(names := _free(theirs, wiring, direction)) != 1:
        raise _unnamed(port, names, direction)
    return replace(wiring, ports={**wiring.ports, port: names})


def _unnamed(port: str, names: tuple[str, ...], direction: str) -> InputError:
    return InputError(
        f"the module's {direction}s are {', '.join(names) or 'none'}; name them in order with "
        f"--port {port}=A,B"
    )


def _affine_map(
    circuit: GateCircuit, wiring: Wiring, source: str, result: str
) -> tuple[Symbols, Symbols]:
    """The module as a matrix, with a row for each bit of `source`, and its `result` for zero."""
    if circuit.registers.keys() & circuit.feeding(circuit.port_nets(wiring, result)):
        raise UndecidedError("it has flip-flops, and extract needs combinational logic")
    size = wiring.width_of(source)
    algebra = Algebra()
    inputs = {source: algebra.variables(size)}
    state = algebra.variables(len(circuit.registers))
    seen, _ = circuit.step(algebra, wiring, inputs, state, {result: wiring.width_of(result)})
    # Point 0 is the zero word, and point i + 1 the unit vector i.
    points = [2 << index if index < size else 0 for index in range(algebra.variable_count)]
    ones = (2 << size) - 1
    table = algebra.evaluate(seen[result], sums_of(points), ones)
    guesses = []
    for values in table:
        at_zero = values & 1
        changes = values ^ ones if at_zero else values
        guesses.append(Form(at_zero, changes >> 1))
    for place, (output, guess) in enumerate(zip(seen[result], guesses, strict=True)):
        if (point := find_true(algebra, [output ^ guess])) is not None:
            raise InputError(
                f"output bit {place} is no XOR of the inputs, as the input "
                f"{size}'h{point % (1 << size):x} shows"
            )
    rows = unpack_rows([guess.linear for guess in guesses], size).T
    return rows, np.array([guess.constant for guess in guesses], np.uint8)


def _checked_code(rows: Symbols, offset: Symbols) -> LinearCode:
    """The code that has this syndrome map.

    A syndrome does not show which bits are inverted, so the mask is put on the checks.
    """
    code = LinearCode(parity_check=rows.T)
    checks = list(code.check_positions)
    if (inverted := solve(rows[checks].T, offset[:, None])) is None:
        raise InputError("no word has a syndrome of zero")
    mask = np.zeros(code.length, np.uint8)
    mask[checks] = inverted[:, 0]
    return code.with_wire(mask=mask if mask.any() else None)


def _as_code(rows: Symbols) -> LinearCode:
    """The code that has this encoder, defined by H if that gives the same one, and else by G."""
    if message := identity_columns(rows, last=False):
        with suppress(InputError):
            code = LinearCode(parity_check=null_space(GF2, rows, message))
            if np.array_equal(code.generator, rows):
                return code
    return LinearCode(generator=rows)
