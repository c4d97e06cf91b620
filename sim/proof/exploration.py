"""Finds an inductive invariant of a stream core and its scoreboard, or a run that goes wrong.

States are told apart by their control registers. For each, the values of all the other registers
and of the scoreboard's sums are kept as one affine space, which grows until no move leads out of
it (Karr's analysis, over GF(2)). Every claim is checked on whole spaces.
"""

import random
from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from operator import xor
from typing import NamedTuple

from .compiled import CompiledCircuit, Values
from .scoreboard import Board, Judgement, Move, SymbolicScoreboard
from .search import RefutedError, TooHardError, UndecidedError
from .terms import Bits, Space, TermAlgebra, assuming
from .verdicts import counterexample

MAX_WORK = 600_000_000  # about one for each gate on each clock tried
_WORK_PER_CLOCK = 1500
_WORK_PER_BIT = 20
_WORK_PER_PRODUCT = 15
_WORK_PER_STRAIGHTENED_PRODUCT = 400
_MAX_DOUBTS = 32
_REPLAYS_PER_DOUBT = 6


class _Path(NamedTuple):
    """A clock that follows any of the runs `before`, with the bits the scoreboard asked for."""

    before: tuple["_Path", ...]
    move: Move
    decisions: list[int]


@dataclass(eq=False)
class _State:
    """One state of the control registers and the board, with all the data that it can hold.

    `shape` is the board with zeros for its terms. `paths` are the runs that grew `space`.
    `idles_to` are the states that follow a clock on which the core had work, and did none.
    """

    shape: Board
    space: Space
    paths: tuple[_Path, ...]
    queued: bool = False
    idles_to: list["_State"] = field(default_factory=list)


class _Case(NamedTuple):
    """One way that a clock can go, with the bits that the scoreboard branched on."""

    judgement: Judgement
    seen: Values
    registers: Bits
    decisions: list[int]


class _EitherWayError(Exception):
    """The scoreboard has to branch on a term that is not constant."""

    def __init__(self, term: int) -> None:
        self.term = term


class Exploration:
    """A search through all the states that a core and its scoreboard can reach.

    A strict scoreboard starts from the initial values, and may reset the core at any time. The
    other starts with a reset from any state at all, which covers every later reset.

    A doubt is a claim that fails somewhere in a space. A space may hold more than the core can
    reach, so a doubt is a fault only if the replay of a run shows it.
    """

    def __init__(self, core: CompiledCircuit, scoreboard: SymbolicScoreboard) -> None:
        self.core = core
        self.scoreboard = scoreboard
        self.resets = "rst" in scoreboard.inputs
        self.states: dict[Hashable, _State] = {}
        self._queue: deque[_State] = deque()
        self._doubts: list[str] = []
        self._work = 0
        self._chance = random.Random(0)

    def run(self) -> None:
        """Explores every state. It returns only if all is proved."""
        algebra = TermAlgebra()
        registers = self._first_registers(algebra)
        if self.resets:
            self._try((), algebra, registers, self.scoreboard.start, self.scoreboard.reset)
        else:
            self._reach(registers, self.scoreboard.start, ())
        most_doubts = _MAX_DOUBTS if self.scoreboard.strict else 1
        try:
            while self._queue and len(self._doubts) < most_doubts:
                self._expand(self._queue.popleft())
        except TooHardError:
            if not self._doubts:
                raise
        if self._doubts:
            raise UndecidedError(f"{self._doubts[0]} could not be shown to be right")
        self._require_progress()

    def _require_progress(self) -> None:
        """Requires that no run of idle clocks can go on for ever."""
        try:
            TopologicalSorter({state: state.idles_to for state in self.states.values()}).prepare()
        except CycleError:
            raise UndecidedError("it may stop for ever with a beat to take or to give") from None

    def _first_registers(self, algebra: TermAlgebra) -> Bits:
        anything = self.resets and not self.scoreboard.strict
        return self.core.start(algebra, any_state=anything)

    def _expand(self, state: _State) -> None:
        """Tries every move from a state."""
        state.queued = False
        state.idles_to = []
        space, paths, scoreboard = state.space, state.paths, self.scoreboard
        rest = iter(space.terms)
        registers = tuple(islice(rest, len(self.core.initial)))
        board = state.shape.with_bits(lambda bits: tuple(islice(rest, len(bits))))
        moves = [scoreboard.reset] if self.resets and scoreboard.strict else []
        for ready in scoreboard.readies:
            if self._refuses(TermAlgebra(space.dimension), registers, board, ready):
                moves.append(Move(valid=None, ready=ready))
            else:
                moves += scoreboard.moves(board, ready)
        for move in moves:
            state.idles_to += self._try(paths, TermAlgebra(space.dimension), registers, board, move)

    def _refuses(self, algebra: TermAlgebra, registers: Bits, board: Board, ready: int) -> bool:
        """Whether no beat can be taken now, so that one move stands for all."""
        if self.scoreboard.strict or board.role == "draining" or not board.due:
            return False
        given = self.scoreboard.drive(algebra, board, Move(valid=None, ready=ready))
        seen, _ = self._step(algebra, registers, given)
        return seen.get("s_axis_tready") == (0,)

    def _step(self, algebra: TermAlgebra, registers: Bits, given: Values) -> tuple[Values, Bits]:
        strict = self.scoreboard.strict
        result = self.core.step(algebra, registers, given, straighten=strict)
        per_product = _WORK_PER_STRAIGHTENED_PRODUCT if strict else _WORK_PER_PRODUCT
        self._spend(_WORK_PER_CLOCK + self.core.size + per_product * len(algebra.factors))
        return result

    def _spend(self, work: int) -> None:
        self._work += work
        if self._work > MAX_WORK:
            raise TooHardError(
                f"it has too many control states (the proof stopped at {len(self.states):,})"
            )

    def _try(
        self,
        before: tuple[_Path, ...],
        algebra: TermAlgebra,
        registers: Bits,
        board: Board,
        move: Move,
    ) -> list[_State]:
        """Checks one move, and notes where it leads. Gives the states that it reaches idly."""
        idle = []
        for judgement, seen, after, decisions in self._cases(algebra, registers, board, move):
            path = _Path(before, move, decisions)
            doubted = [claim for claim in judgement.claims if claim.expected != seen[claim.port]]
            if doubted:
                self._doubt(doubted[0].port, path)
            if judgement.board:
                reached = self._reach(after, judgement.board, (path,))
                if judgement.idle:
                    idle.append(reached)
        return idle

    def _doubt(self, port: str, path: _Path) -> None:
        """Notes a doubt, and looks for a run that shows it to be a fault."""
        self._doubts.append(port)
        if self.scoreboard.strict and len(self._doubts) <= _MAX_DOUBTS:
            for _ in range(_REPLAYS_PER_DOUBT):
                self._replay(path)

    def _cases(
        self, algebra: TermAlgebra, registers: Bits, board: Board, move: Move
    ) -> Iterator[_Case]:
        """Each way that one clock can go.

        Where a handshake could go either way, the space is cut in two until it cannot.
        """
        cases = [(registers, board, self.scoreboard.drive(algebra, board, move))]
        decisions: list[int] = []

        def decide(term: int) -> int:
            if term > 1:
                raise _EitherWayError(term)
            decisions.append(term)
            return term

        while cases:
            registers, board, given = cases.pop()
            seen, after = self._step(algebra, registers, given)
            decisions.clear()
            try:
                judgement = self.scoreboard.judge(board, move, given, seen, decide)
            except _EitherWayError as either:
                cause = algebra.linear_cause(either.term)
                # A variable that is newer than all of these was made for an undefined bit.
                defined = sum(given.values(), registers)
                if cause.bit_length() > max(map(int.bit_length, defined)):
                    raise UndecidedError("a handshake depends on an undefined value") from None
                for value in (0, 1):
                    rewrite = assuming(cause, value)
                    inputs = {port: rewrite(bits) for port, bits in given.items()}
                    cases.append((rewrite(registers), board.with_bits(rewrite), inputs))
            else:
                yield _Case(judgement, seen, after, list(decisions))

    def _reach(self, registers: Bits, board: Board, paths: tuple[_Path, ...]) -> _State:
        """Adds these values to their state's space, and queues the state if that grew."""
        values = list(registers)

        def collected(bits: Bits) -> Bits:
            values.extend(bits)
            return (0,) * len(bits)

        shape = board.with_bits(collected)
        self._spend(_WORK_PER_BIT * len(values))
        # A control register is 0, 1, or 2 for any term that is not constant.
        key = shape, bytes(min(registers[index], 2) for index in self.core.control)
        state = self.states.get(key)
        if state is None:
            state = self.states[key] = _State(shape, Space(values), paths)
        else:
            space = state.space.joined(tuple(values))
            if space.dimension == state.space.dimension:
                return state
            state.space = space
            state.paths += paths
        if not state.queued:
            state.queued = True
            self._queue.append(state)
        return state

    def _replay(self, path: _Path) -> None:
        """Takes one of the runs again, forgetting nothing, and raises if some data fails on it."""
        clocks = [path]
        while clocks[-1].before:
            clocks.append(self._chance.choice(clocks[-1].before))
        algebra, history = TermAlgebra(), []
        registers, board = self._first_registers(algebra), self.scoreboard.start
        decisions = (value for clock in reversed(clocks) for value in clock.decisions)
        on_path = 1  # a term that is 1 for just the data with which the run goes this way

        def decide(term: int) -> int:
            nonlocal on_path
            value = next(decisions)
            on_path = algebra.product(on_path, term ^ value ^ 1)
            return value

        for clock in reversed(clocks):
            given = self.scoreboard.drive(algebra, board, clock.move)
            seen, registers = self.core.step(algebra, registers, given)
            judgement = self.scoreboard.judge(board, clock.move, given, seen, decide)
            board = judgement.board or board
            history.append(given)
            self._spend(_WORK_PER_CLOCK + self.core.size + algebra.count)
        for port, expected, why in judgement.claims:
            wrong = [algebra.product(on_path, bit) for bit in map(xor, expected, seen[port])]
            if (point := algebra.witness(wrong)) is not None:
                message = counterexample(
                    algebra,
                    point,
                    history,
                    port=port,
                    why=why,
                    expected=expected,
                    actual=seen[port],
                )
                raise RefutedError(message)
