"""Every move that a stream core's source and sink may make, and what the core must then do.

A `strict` source holds each beat until it is taken, and is idle in a reset. Otherwise the source
obeys no rule, which proves more with fewer states, but a fault that it finds may be its own.
"""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from .beats import DueBeat, Expectation, Offer, Progress
from .compiled import Values
from .terms import Bits, TermAlgebra, constant

Decide = Callable[[int], int]  # gives a term's value, for a bit on which the scoreboard branches

# A pipeline can hold every mix of short last beats, which are too many to try. So the scoreboard
# may follow one frame, which is any frame, and know those ahead of it only by their tlast.
#   all        checks every frame
#   choosing   is between frames, and may follow the next one or let it pass
#   passing    is inside a frame that it lets pass
#   following  is inside the frame that it follows
#   draining   has seen that frame go in, and waits for the rest of its output
Role = Literal["all", "choosing", "passing", "following", "draining"]
_PASSED_FRAME = DueBeat(data=(), last=-1)  # stands for a whole frame that is not followed


class Move(NamedTuple):
    """What the source and sink do on one clock. None is either value.

    A beat that `passes` belongs to a frame that the scoreboard does not follow.
    """

    valid: int | None
    ready: int | None
    offer: Offer | None = None
    passes: bool = False
    reset: bool = False


class Waiting(NamedTuple):
    """A strict source's beat that is not yet taken, and whether its tlast is out of place."""

    offer: Offer
    misframed: bool


class Board(NamedTuple):
    """All that the scoreboard remembers from one clock to the next.

    `due` are the beats that the core owes, and `pulse` whether it owes a framing_error.
    `waiting_bits` are the payload of the `waiting` input beat, and `stalled` that of an output beat
    that is not yet taken.
    """

    role: Role
    progress: Progress
    due: tuple[DueBeat, ...] = ()
    pulse: bool = False
    waiting: Waiting | None = None
    waiting_bits: Bits = ()
    stalled: Bits = ()

    def with_bits(self, change: Callable[[Bits], Bits]) -> "Board":
        """The same board, with `change` applied to each of its runs of terms."""
        return Board(
            self.role,
            Progress(self.progress.place, change(self.progress.sums)),
            tuple(DueBeat(change(beat.data), beat.last, beat.keep) for beat in self.due),
            self.pulse,
            self.waiting,
            change(self.waiting_bits),
            change(self.stalled),
        )


class Claim(NamedTuple):
    """What an output port must show on this clock, and the reason to report if it does not."""

    port: str
    expected: Bits
    why: str


class Judgement(NamedTuple):
    """The scoreboard's view of one clock: its next board, and its claims on the outputs.

    `board` is None once all is checked. `idle` means that the core had work, and did none.
    """

    board: Board | None
    claims: list[Claim]
    idle: bool = False


class SymbolicScoreboard:
    """A source, a sink and a scoreboard for a stream core, whose data are terms.

    It has no state of its own: that is a `Board`, so that a proof can take any move from any state.
    A core that takes no data gives beats unasked, unless it is `enabled` through s_axis_tvalid.
    """

    def __init__(
        self,
        expectation: Expectation,
        absent: frozenset[str],
        *,
        strict: bool,
        enabled: bool = False,
    ) -> None:
        self.expectation = expectation
        self.strict = strict
        inputs = {"rst": 1, "s_axis_tvalid": 1, "s_axis_tlast": 1, "m_axis_tready": 1}
        outputs = {"s_axis_tready": 1, "m_axis_tvalid": 1, "m_axis_tlast": 1}
        self._only_gives = not expectation.inputs and not enabled
        if self._only_gives:
            absent |= {"s_axis_tvalid"}
        if not expectation.inputs:
            absent |= {"s_axis_tready", "s_axis_tlast", "m_axis_tlast"}
        inputs |= expectation.inputs
        outputs |= expectation.outputs
        self.inputs = {port: width for port, width in inputs.items() if port not in absent}
        self.outputs = {port: width for port, width in outputs.items() if port not in absent}
        self._held = [
            port for port in self.outputs if port.startswith("m_axis") and port != "m_axis_tvalid"
        ]
        self.readies = (1, 0) if "m_axis_tready" in self.inputs else (1,)
        self.reset = Move(valid=0 if strict else None, ready=None, reset=True)
        many_endings = self.inputs.get("s_axis_tkeep", 0) > 1
        follows_one = many_endings and not strict and "m_axis_tlast" in self.outputs
        self.start = Board("choosing" if follows_one else "all", expectation.start)

    def moves(self, board: Board, ready: int) -> Iterator[Move]:
        """All that the source may do next, with the sink ready or not."""
        no_beat = Move(valid=0, ready=ready)

        def offering(offer: Offer, *, passes: bool = False) -> Move:
            return Move(valid=1, ready=ready, offer=offer, passes=passes)

        if board.role == "draining":
            yield Move(valid=None, ready=ready)
        elif self._only_gives:  # the next beat falls due as soon as none is
            yield no_beat if board.due else offering(Offer(last=1))
        elif board.waiting:
            yield offering(board.waiting.offer)
        else:
            takes_data = self.expectation.inputs
            offers = self.expectation.offers(board.progress) if takes_data else [Offer(last=1)]
            if board.role != "passing":
                yield from map(offering, offers)
            if board.role in ("choosing", "passing"):
                yield offering(offers[0], passes=True)
                yield offering(Offer(last=1), passes=True)
            if "s_axis_tvalid" in self.inputs:
                yield no_beat

    def drive(self, algebra: TermAlgebra, board: Board, move: Move) -> Values:
        """The core's inputs for a move. What the move leaves open is a new variable."""
        last, keep = move.offer or (None, None)
        values = {
            "rst": move.reset,
            "s_axis_tvalid": move.valid,
            "s_axis_tlast": last,
            "s_axis_tkeep": keep,
            "m_axis_tready": move.ready,
        }
        given = {port: algebra.bits(values.get(port), width) for port, width in self.inputs.items()}
        if board.waiting and not move.reset:
            given |= self._split(board.waiting_bits, list(self.expectation.inputs), self.inputs)
        return given

    def judge(
        self, board: Board, move: Move, given: Values, seen: Values, decide: Decide
    ) -> Judgement:
        """Judges one clock, on which the core was `given` these inputs and showed `seen`."""
        if move.reset:
            return Judgement(self.start, [])
        claims = [Claim("framing_error", (board.pulse,), "a pulse follows each tlast out of place")]
        (accepts,) = seen.get("s_axis_tready", (1,))
        taken = bool(move.offer and decide(accepts))
        board = self._after_input(board, move, given, taken)
        if board.stalled:
            held = {"m_axis_tvalid": (1,), **self._split(board.stalled, self._held, self.outputs)}
            for port, bits in held.items():
                claims.append(Claim(port, bits, "a beat must hold until it is taken"))
        if not board.due:
            claims.append(Claim("m_axis_tvalid", (0,), "no output is due"))
        shown = bool(board.due and decide(seen["m_axis_tvalid"][0]))
        # A frame ahead of the one that is followed answers for itself, when it is the one followed.
        owed = any(beat.last == 1 for beat in board.due)
        offering = move.valid != 0 and board.role != "draining"
        idle = (owed or offering) and not (taken or shown)
        if shown:
            claims += self._claims_of(board.due[0])
            board = self._after_output(board, move, seen, decide)
        finished = board.role == "draining" and not board.due
        claims = [claim for claim in claims if claim.port in seen]
        return Judgement(None if finished else board, claims, idle)

    def _after_input(self, board: Board, move: Move, given: Values, taken: bool) -> Board:
        if not move.offer or not (taken or self.strict):
            return board._replace(pulse=False)
        if board.waiting:
            misframed = board.waiting.misframed
        else:
            # A strict source's beat counts from its first clock, as a core may pass it straight on.
            misframed = self.expectation.misframed(board.progress, move.offer)
            board = self._with_beat(board, move.offer, move.passes, given.get("s_axis_tdata", ()))
        if taken:
            return board._replace(pulse=misframed, waiting=None, waiting_bits=())
        bits = tuple(bit for port in self.expectation.inputs for bit in given[port])
        waiting = Waiting(move.offer, misframed)
        return board._replace(pulse=False, waiting=waiting, waiting_bits=bits)

    def _with_beat(self, board: Board, offer: Offer, passes: bool, data: Bits) -> Board:
        """The board once an input beat counts, with the output beats that it makes due."""
        if passes:
            due = board.due
            if board.role == "choosing":
                due += (_PASSED_FRAME,)
            return board._replace(role="choosing" if offer.last else "passing", due=due)
        progress, beats = self.expectation.take(board.progress, offer, data)
        board = board._replace(progress=progress, due=(*board.due, *beats))
        if board.role == "all":
            return board
        return board._replace(role="draining" if offer.last else "following")

    def _claims_of(self, beat: DueBeat) -> list[Claim]:
        if beat == _PASSED_FRAME:
            return []
        values = {
            "m_axis_tdata": beat.data,
            "m_axis_tlast": (beat.last,),
            "m_axis_tkeep": constant(beat.keep, self.outputs.get("m_axis_tkeep", 0)),
        }
        why = "it differs from the reference"
        return [Claim(port, bits, why) for port, bits in values.items() if bits]

    def _after_output(self, board: Board, move: Move, seen: Values, decide: Decide) -> Board:
        if not move.ready:
            stalled = tuple(bit for port in self._held for bit in seen[port]) if self.strict else ()
            return board._replace(stalled=stalled)
        goes_on = board.due[0] == _PASSED_FRAME and not decide(seen["m_axis_tlast"][0])
        return board._replace(due=board.due if goes_on else board.due[1:], stalled=())

    @staticmethod
    def _split(bits: Bits, ports: list[str], widths: dict[str, int]) -> Values:
        """Cuts a run of bits into these ports' values."""
        values = {}
        for port in ports:
            values[port] = bits[: widths[port]]
            bits = bits[widths[port] :]
        return values
