"""What a decoder promises: which errors it corrects. It flags all else that it can see."""

from dataclasses import dataclass
from typing import Literal, TypedDict, get_args

from ...common.errors import InputError, TooLargeError, require_range
from ..composite import InterleavedCode, most_unsent, unextended
from ..cyclic import CyclicCode
from ..linear import LinearCode
from ..roots import Roots
from .bursts import bursts_corrected_up_to
from .distance import minimum_distance
from .orthogonal_checks import majority_plan

Method = Literal["table", "nearest", "majority", "algebraic"]
METHODS: tuple[str, ...] = get_args(Method)


class DecodingOptions(TypedDict, total=False):
    """The keywords that `Reference` and every decoder take."""

    correct: int | None
    complete: bool
    incomplete: bool
    burst: int | None
    erasures: bool
    decoder: Method | None


@dataclass(frozen=True)
class Decoding:
    """The rule by which a decoder corrects.

    By default it corrects v errors and l erasures with v <= `correct` and 2v + l < `distance`.
    `burst` corrects one burst up to that length instead. `leaders` takes off every coset's
    leader ("complete"), or every leader that has no rival of its weight ("incomplete").
    The method changes the cost, never the result; None leaves it open.

    Up to `unsent` positions of each word are erasures before any that come with it.
    """

    correct: int = 0
    distance: int = 1
    burst: int | None = None
    leaders: Literal["complete", "incomplete"] | None = None
    erasures: bool = False
    method: Method | None = None
    unsent: int = 0

    @property
    def only_detects(self) -> bool:
        """Whether more positions are unsent than the distance allows as erasures."""
        return self.unsent >= self.distance

    @property
    def is_bounded(self) -> bool:
        """Whether it corrects up to a number of errors, and not bursts or by coset leaders."""
        return not (self.burst or self.leaders)

    def options(self) -> DecodingOptions:
        """Keywords that choose this very decoding, with no default left to apply."""
        return {
            "correct": self.correct if self.is_bounded else None,
            "complete": self.leaders == "complete",
            "incomplete": self.leaders == "incomplete",
            "burst": self.burst,
            "erasures": self.erasures,
            "decoder": self.method,
        }

    def __str__(self) -> str:
        if self.burst:
            return f"corrects one burst up to length {self.burst}"
        if self.leaders:
            ties = ", unless two are equally near" if self.leaders == "incomplete" else ""
            return f"corrects to the nearest codeword{ties}"
        distance = max(1, self.distance - self.unsent)
        detected = distance - 1 - self.correct
        text = f"corrects {_errors(self.correct)}" if self.correct else "corrects no errors"
        if detected > self.correct:
            text += f", detects {detected}"
        if self.erasures:
            text += f"; v errors with l erasures while 2v + l < {distance}"
        return text


def _errors(count: int) -> str:
    return "1 error" if count == 1 else f"{count} errors"


def choose_decoding(
    code: LinearCode,
    *,
    correct: int | None = None,
    complete: bool = False,
    incomplete: bool = False,
    burst: int | None = None,
    erasures: bool = False,
    decoder: Method | None = None,
) -> Decoding:
    """Check the options against the code, and fill in the defaults."""
    if decoder not in (None, *METHODS):
        raise InputError(f"decoder must be one of {', '.join(METHODS)}; not {decoder!r}")
    rules = {
        "--correct": correct is not None,
        "--complete": complete,
        "--incomplete": incomplete,
        "--burst": burst is not None,
    }
    asked = [flag for flag, given in rules.items() if given]
    if len(asked) > 1:
        raise InputError(f"{asked[0]} and {asked[1]} exclude each other")
    unsent, fill = bool(code.wire.unsent), code.wire.fill
    has_gaps = bool(fill) and fill[-1] >= len(fill)  # a burst on the wire may then span the fill
    if asked and correct is None:
        if unsent:
            raise InputError(
                f"unsent positions are decoded as erasures, which {asked[0]} cannot take; "
                "--puncture deletes them from the code"
            )
        if has_gaps or (fill and burst is None):
            takes = "no fill" if burst is None else "a fill only of the first positions"
            raise InputError(f"{asked[0]} takes {takes}; give --shorten in place of --fill")
        if erasures:
            raise InputError(f"erasures cannot be combined with {asked[0]}")
        methods = (None, "table") if burst is not None else (None, "table", "nearest")
        if decoder not in methods:
            raise InputError(f"--decoder {decoder} cannot be combined with {asked[0]}")
    if complete or incomplete:
        return Decoding(leaders="complete" if complete else "incomplete", method=decoder)
    if (
        isinstance(code, CyclicCode)
        and not (asked or erasures or unsent or has_gaps)
        and decoder in (None, "table")
    ):
        burst = code.burst
    if burst is not None:
        return _for_bursts(code, burst, decoder)
    return _up_to_distance(code, correct, erasures=erasures, decoder=decoder)


def _up_to_distance(
    code: LinearCode, correct: int | None, *, erasures: bool, decoder: Method | None
) -> Decoding:
    """The decoding that corrects `correct` errors, or if that is None as many as it can."""
    word = code.base if isinstance(code, InterleavedCode) else code.bare()
    distance = _usable_distance(word, correct, decoder)
    most, why = (distance - 1) // 2, f"the distance is known to be at least {distance}"
    if decoder == "majority" and majority_plan(word).correct < most:
        most, why = majority_plan(word).correct, "no more orthogonal checks were found"
        if not most and correct is None:
            raise InputError(
                "majority logic cannot correct this code: some position has no two orthogonal "
                "checks"
            )
    unsent = most_unsent(code)
    if unsent and (left := max(0, distance - 1 - unsent) // 2) < most:
        most, why = left, f"a distance of {distance} must also cover {unsent} unsent as erasures"
    if correct is not None:
        require_range("--correct", correct, 0, code.length)
        if correct > most:
            raise InputError(f"--correct {correct} is too many: the most is {most}, as {why}")
    return Decoding(
        correct=most if correct is None else correct,
        distance=distance,
        erasures=erasures,
        method=decoder,
        unsent=unsent,
    )


def _for_bursts(code: LinearCode, burst: int, method: Method | None) -> Decoding:
    require_range("--burst", burst, 1, code.length)
    try:
        longest = bursts_corrected_up_to(code.bare(), burst)
    except TooLargeError:  # a long Fire code still has the bound of its construction
        longest = (code.burst or 0) if isinstance(code, CyclicCode) else 0
        if longest < burst:
            raise
    if longest < burst:
        raise InputError(f"--burst {burst} is too long: the code corrects bursts up to {longest}")
    return Decoding(burst=burst, method=method)


def algebraic_roots(code: LinearCode) -> Roots | None:
    """The roots with which a BCH or Reed-Solomon decoder can work, an extension aside."""
    base = unextended(code)
    return base.roots if isinstance(base, CyclicCode) else None


def designed_distance(code: LinearCode) -> int:
    """The distance that the code's consecutive roots guarantee."""
    roots = algebraic_roots(code)
    distance = roots.count + 1 if roots else 1
    is_extended = code is not unextended(code)
    if is_extended and code.field.order == 2 and distance % 2:
        return distance + 1  # the parity bit makes every weight even
    return distance


def stated_distance(code: LinearCode) -> int | None:
    """The designed distance of a code that was named by its roots. Decoders go by it."""
    word = code.base if isinstance(code, InterleavedCode) else code
    base = unextended(word)
    return designed_distance(word) if isinstance(base, CyclicCode) and base.stated_roots else None


def _usable_distance(code: LinearCode, correct: int | None, method: Method | None) -> int:
    """The distance by which a decoder goes. It is searched for only if the roots do not do."""
    if method == "algebraic":
        if algebraic_roots(code) is None:
            raise InputError(
                "--decoder algebraic needs a BCH or Reed-Solomon code: a polynomial code with "
                "consecutive roots in a field up to 2^16, no longer than their period"
            )
        return designed_distance(code)
    stated = stated_distance(code)
    if stated and 2 * (correct or 0) < stated:
        return stated
    return minimum_distance(code).lower
