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
from .beats import affine_function
from .circuit import GateCircuit
from .compiled import CompiledCircuit, Values
from .expectations import crc_advance
from .search import RefutedError, UndecidedError
from .terms import Bits, Space, TermAlgebra, constant
from .verdicts import Finding, counterexample, listed


class _Move(NamedTuple):
    """The controls on one clock. None is either value."""

    rst: int
    clear: int | None
    en: int | None


_ANYTHING_BUT_RESET = _Move(rst=0, clear=None, en=None)


class _State(NamedTuple):
    """The module's registers and the reference's, and whether the frame is still empty."""

    registers: Bits
    reference: Bits
    empty: bool


def prove_register(design: Sources, spec: Spec, wiring: Wiring | None) -> Finding:
    """Proves a CRC register, from any state if it can, and else from its initial values."""
    if (spec.latency or 1) > 1:
        return Finding("out of scope", "the proof has no model of a pipelined CRC register")
    circuit = GateCircuit(design, wiring)
    wiring = wiring or circuit.own_wiring()
    circuit.require_one_clock(wiring)
    inputs, outputs = map(spec.present, register_ports(spec))
    proof = _Proof(spec, CompiledCircuit(circuit, wiring, inputs, outputs))
    if proof.first_moves and proof.doubt(any_state=True) is None:
        premise = f"after one clock of {proof.starter} from any state"
    elif (moves := proof.doubt(any_state=False)) is None:
        premise = "from its initial values"
        if proof.first_moves:
            premise += f" and a {proof.starter}"
    else:
        proof.replay(moves)
        raise UndecidedError("its outputs could not be shown to be right")
    controls = [port for port in inputs if port != "data"]
    claim = f"it equals the reference on {listed(list(outputs))}, for every frame of any length"
    if controls:
        claim += f", with any pattern of {listed(controls)}"
    left_out = []
    if "rst" in controls:
        left_out.append("the outputs while rst is high")
        if spec.foreign:
            left_out.append("data or a clear in a reset")
    if spec.foreign:
        left_out.append("the outputs before a frame's first beat")
    return Finding("proved", f"{claim}, {premise}", left_out, circuit.unread(wiring, outputs))


class _Proof:
    """The proof of one CRC register.

    `moves` are all that may happen on a clock. A run begins with one of the `first_moves`, which
    are a reset or a clear, as `starter` says, if the module has either.
    """

    def __init__(self, spec: Spec, core: CompiledCircuit) -> None:
        self.core = core
        self.skips_empty = spec.foreign
        crc = spec.crc
        reference = CrcReference(crc)
        unit = crc_unit(spec)
        self.units = [slice(at, at + unit) for at in range(0, spec.width, unit)]
        if spec.msb_first:
            self.units.reverse()
        self.advance = crc_advance(crc, unit)
        self.finish = affine_function(reference.finish, crc.width, crc.width)
        self.init = constant(crc.init, crc.width)
        mask = reflect(crc.xorout, crc.width) if crc.refout else crc.xorout
        self.residue = constant(reference.advance(mask, [0] * crc.width, 1), crc.width)

        clears = (0, 1) if "clear" in core.inputs else (0,)
        enables = (1, 0) if "en" in core.inputs else (1,)
        self.moves = [_Move(rst=0, clear=clear, en=en) for clear, en in product(clears, enables)]
        if "rst" in core.inputs:
            self.starter = "reset"
            others = 0 if spec.foreign else None
            self.first_moves = [_Move(rst=1, clear=others, en=others)]
            self.moves += self.first_moves
        else:
            self.starter = "clear"
            self.first_moves = [move for move in self.moves if move.clear]

    def doubt(self, *, any_state: bool) -> list[_Move] | None:
        """Moves after which an output may be wrong. None proves that there are none."""
        spaces: dict[bool, Space] = {}
        grown: dict[bool, list[_Move]] = {}  # the spaces to expand, and moves that last grew each

        def successors() -> Iterator[tuple[TermAlgebra, _State, list[_Move]]]:
            algebra = TermAlgebra()
            start = self._start(algebra, any_state=any_state)
            for move in self.first_moves or self.moves:
                following, _ = self._after(algebra, start, move)
                yield algebra, following, [move]
            while grown:
                empty, moves = grown.popitem()
                space = spaces[empty]
                size = len(start.registers)
                state = _State(space.terms[:size], space.terms[size:], empty)
                for move in self.moves:
                    algebra = TermAlgebra(space.dimension)
                    following, _ = self._after(algebra, state, move)
                    yield algebra, following, [*moves, move]

        for algebra, state, moves in successors():
            _, seen, expected = self._outputs(algebra, state)
            wrong = [bit for port in expected for bit in map(xor, seen[port], expected[port])]
            if algebra.witness(wrong) is not None:
                return moves
            values = (*algebra.straightened(state.registers), *state.reference)
            before = spaces.get(state.empty)
            space = before.joined(values) if before else Space(values)
            if not before or space.dimension > before.dimension:
                spaces[state.empty] = space
                grown[state.empty] = moves
        return None

    def replay(self, moves: list[_Move]) -> None:
        """Takes the moves again, forgetting nothing, and raises if some data fails on them."""
        algebra = TermAlgebra()
        state = self._start(algebra, any_state=False)
        history = []
        for move in moves:
            state, given = self._after(algebra, state, move)
            history.append(given)
        given, seen, expected = self._outputs(algebra, state)
        for port, bits in expected.items():
            if (point := algebra.witness(list(map(xor, seen[port], bits)))) is not None:
                message = counterexample(
                    algebra,
                    point,
                    [*history, given],
                    port=port,
                    why="it differs from the reference",
                    expected=bits,
                    actual=seen[port],
                )
                raise RefutedError(message)

    def _start(self, algebra: TermAlgebra, *, any_state: bool) -> _State:
        return _State(self.core.start(algebra, any_state=any_state), self.init, empty=True)

    def _drive(self, algebra: TermAlgebra, move: _Move) -> Values:
        """The inputs for a move, with any data."""
        values = move._asdict()
        return {
            port: algebra.bits(values.get(port), width) for port, width in self.core.inputs.items()
        }

    def _after(self, algebra: TermAlgebra, state: _State, move: _Move) -> tuple[_State, Values]:
        """The state after a move, and the inputs that led to it."""
        given = self._drive(algebra, move)
        _, registers = self.core.step(algebra, state.registers, given)
        restarts = bool(move.rst or move.clear)
        reference = self.init if restarts else state.reference
        if move.rst or not move.en:
            return _State(registers, reference, empty=restarts or state.empty), given
        for unit in self.units:
            reference = self.advance(given["data"][unit] + reference)
        return _State(registers, reference, empty=False), given

    def _outputs(self, algebra: TermAlgebra, state: _State) -> tuple[Values, Values, Values]:
        """Any inputs but a reset, the outputs on that clock, and those that are due."""
        given = self._drive(algebra, _ANYTHING_BUT_RESET)
        seen, _ = self.core.step(algebra, state.registers, given)
        match = 1
        for bit, wanted in zip(state.reference, self.residue, strict=True):
            match = algebra.product(match, bit ^ wanted ^ 1)
        due = {"crc": self.finish(state.reference), "match": (match,)}
        if state.empty and self.skips_empty:
            return given, seen, {}
        return given, seen, {port: due[port] for port in seen}
