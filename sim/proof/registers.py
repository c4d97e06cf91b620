"""Proves that a CRC register follows the reference through every frame.

The module's registers and the reference's are kept in one affine space, which grows until no clock
leads out of it. An empty frame has a space of its own, since a module may treat it apart.
"""

from collections.abc import Iterator
from itertools import product
from operator import xor
from typing import NamedTuple

from xorweave.algebra.bits import reflect
from xorweave.hdl.synthesis.yosys import Sources

from ..bench.block.answers import crc_unit
from ..bench.common.spec import Spec
from ..bench.crc.crc_register import register_ports
from ..reference import CrcReference
from ..simulators.wiring import Wiring
from .circuit import Circuit
from .expectations import affine_function, crc_advance
from .machine import Machine, Values
from .search import RefutedError, UndecidedError
from .terms import Bits, Space, Terms, constant
from .verdicts import Finding, counterexample, listed


class _Move(NamedTuple):
    """The controls on one clock. None is either value."""

    rst: int
    clear: int | None
    en: int | None


class _State(NamedTuple):
    """The module's registers, and the reference's."""

    registers: Bits
    reference: Bits
    empty: bool


def prove_register(design: Sources, spec: Spec, wiring: Wiring | None) -> Finding:
    if (spec.latency or 1) > 1:
        return Finding("out of scope", "the proof has no model of a pipelined CRC register")
    circuit = Circuit(design)
    wiring = wiring or circuit.own_wiring()
    circuit.require_one_clock(wiring)
    proof = _Proof(spec, Machine(circuit, wiring, *map(spec.present, register_ports(spec))))
    if proof.first_moves and proof.doubt(any_state=True) is None:
        premise = f"after one clock of {proof.starter} from any state"
    elif (moves := proof.doubt(any_state=False)) is None:
        premise = "from its initial values" + f" and a {proof.starter}" * bool(proof.first_moves)
    else:
        proof.replay(moves)
        raise UndecidedError("its outputs could not be shown to be right")
    outputs = list(proof.machine.outputs)
    controls = [port for port in proof.machine.inputs if port != "data"]
    claim = f"it equals the reference on {listed(outputs)}, for every frame of any length"
    claim += f", with any pattern of {listed(controls)}" * bool(controls)
    left_out = ["the outputs while rst is high"] * ("rst" in controls)
    left_out += ["data or a clear in a reset"] * ("rst" in controls and spec.foreign)
    left_out += ["the outputs before a frame's first beat"] * spec.foreign
    return Finding("proved", f"{claim}, {premise}", left_out, circuit.unread(wiring, outputs))


class _Proof:
    def __init__(self, spec: Spec, machine: Machine) -> None:
        self.machine = machine
        self.skips_empty = spec.foreign
        crc = spec.crc
        reference = CrcReference(crc)
        unit = crc_unit(spec)
        self.units = [slice(at, at + unit) for at in range(0, spec.width, unit)]
        self.units = self.units[:: -1 if spec.msb_first else 1]
        self.advance = crc_advance(crc, unit)
        self.finish = affine_function(reference.finish, crc.width, crc.width)
        self.init = constant(crc.init, crc.width)
        mask = reflect(crc.xorout, crc.width) if crc.refout else crc.xorout
        self.residue = constant(reference.advance(mask, [0] * crc.width, 1), crc.width)

        clears = (0, 1) if "clear" in machine.inputs else (0,)
        enables = (1, 0) if "en" in machine.inputs else (1,)
        self.moves = [_Move(0, clear, en) for clear, en in product(clears, enables)]
        self.starter = "reset" if "rst" in machine.inputs else "clear"
        self.first_moves = [move for move in self.moves if move.clear]
        if "rst" in machine.inputs:
            self.first_moves = [_Move(1, 0, 0) if spec.foreign else _Move(1, None, None)]
            self.moves += self.first_moves

    def doubt(self, *, any_state: bool) -> list[_Move] | None:
        """Moves after which an output may be wrong. None proves that there are none."""
        spaces: dict[bool, Space] = {}
        grown: dict[bool, list[_Move]] = {}  # the spaces to expand, and moves that last grew each

        def successors() -> Iterator[tuple[Terms, _State, list[_Move]]]:
            terms = Terms()
            start = self._start(terms, any_state=any_state)
            for move in self.first_moves or self.moves:
                yield terms, self._after(terms, start, move)[0], [move]
            while grown:
                empty, moves = grown.popitem()
                space = spaces[empty]
                size = len(start.registers)
                state = _State(space.terms[:size], space.terms[size:], empty)
                for move in self.moves:
                    terms = Terms(space.dimension)
                    yield terms, self._after(terms, state, move)[0], [*moves, move]

        for terms, state, moves in successors():
            _, seen, expected = self._outputs(terms, state)
            wrong = [x for port in expected for x in map(xor, seen[port], expected[port])]
            if terms.witness(wrong) is not None:
                return moves
            values = (*terms.straightened(state.registers), *state.reference)
            before = spaces.get(state.empty)
            space = before.joined(values) if before else Space(values)
            if not before or space.dimension > before.dimension:
                spaces[state.empty] = space
                grown[state.empty] = moves
        return None

    def replay(self, moves: list[_Move]) -> None:
        """Takes the moves again, forgetting nothing, and raises if some data fails on them."""
        terms = Terms()
        state = self._start(terms, any_state=False)
        history = []
        for move in moves:
            state, given = self._after(terms, state, move)
            history.append(given)
        given, seen, expected = self._outputs(terms, state)
        for port, bits in expected.items():
            if (point := terms.witness(list(map(xor, seen[port], bits)))) is not None:
                why = "it differs from the reference"
                raise RefutedError(
                    counterexample(terms, point, [*history, given], port, why, bits, seen[port])
                )

    def _start(self, terms: Terms, *, any_state: bool) -> _State:
        initial = self.machine.initial
        registers = tuple(terms.unknown() if any_state or x is None else x for x in initial)
        return _State(registers, self.init, True)

    def _drive(self, terms: Terms, move: _Move) -> Values:
        values = move._asdict()
        return {x: terms.bits(values.get(x), width) for x, width in self.machine.inputs.items()}

    def _after(self, terms: Terms, state: _State, move: _Move) -> tuple[_State, Values]:
        given = self._drive(terms, move)
        registers = self.machine.step(terms, state.registers, given)[1]
        restarts = bool(move.rst or move.clear)
        reference = self.init if restarts else state.reference
        if move.rst or not move.en:
            return _State(registers, reference, restarts or state.empty), given
        for unit in self.units:
            reference = self.advance(given["data"][unit] + reference)
        return _State(registers, reference, False), given

    def _outputs(self, terms: Terms, state: _State) -> tuple[Values, Values, Values]:
        """Any inputs but a reset, the outputs on that clock, and those that are due."""
        given = self._drive(terms, _Move(0, None, None))
        seen = self.machine.step(terms, state.registers, given)[0]
        match = 1
        for bit, wanted in zip(state.reference, self.residue, strict=True):
            match = terms.product(match, bit ^ wanted ^ 1)
        due = {"crc": self.finish(state.reference), "match": (match,)}
        judged = not (state.empty and self.skips_empty)
        return given, seen, {port: due[port] for port in seen if judged}
