"""Which way of finding errors a stream decoder gets."""

from typing import Any, NamedTuple

from xorweave.codes.analysis.decoding import Decoding, designed_distance
from xorweave.codes.cyclic import CyclicCode
from xorweave.codes.roots import Roots
from xorweave.common.errors import TooLargeError
from xorweave.design.cores import UnsuitedError
from xorweave.design.sharing import named_in

from .. import links
from ..links import DecoderSpec
from .chien_search import ChienSearch, step_rates
from .compact_solver import CompactSolver, StaggeredSums
from .erasure_list import ErasureList
from .key_equation import KeyEquation, SolverBank
from .meggitt import MeggittSearch, meggitt_patterns
from .relay import BeatRelay, ErrorRelay
from .syndromes import PowerSums, Remainder
from .trapping import TrapSearch

_SMALL_TABLE = 300  # patterns; past this the algebraic decoder is the smaller


class Locator(NamedTuple):
    """The parts that find a word's errors, and the name of their `method`.

    `chain` has parts by name, from the beats to the errors. Each `o` goes to the next `i`.

    Errors come last beat first if `backward`. `erasures` feeds the part named "solver".
    Words must end at least `period` clocks apart.
    """

    method: str
    chain: dict[str, Any]
    backward: bool = False
    erasures: ErasureList | None = None
    period: int = 1


def choose_locator(spec: DecoderSpec) -> Locator:
    if spec.compact:
        _require_compactable(spec)
    if spec.format.several:
        return _algebraic(spec, _roots_of_each(spec))
    rule, roots = spec.decoding, _usable_roots(spec.format.base, spec.decoding)
    if spec.format.extended and (rule.erasures or rule.burst):
        raise UnsuitedError("erasures and bursts in an extended code need the block decoder")
    by_table = spec.format.field.order == 2 and not rule.erasures and rule.method != "algebraic"
    if by_table and (rule.burst or rule.correct < 2):
        return Locator("error trapping", {"syndromes": Remainder(spec), "search": TrapSearch(spec)})
    if by_table and (not roots or rule.method or meggitt_patterns(spec) <= _SMALL_TABLE):
        try:
            search = MeggittSearch(spec)
        except TooLargeError as error:
            raise TooLargeError(f"{error}. Try a lower --correct or --width") from None
        return Locator("Meggitt's method", {"syndromes": Remainder(spec), "search": search})
    if roots and rule.method in (None, "algebraic"):
        return _algebraic(spec, [roots])
    if not (rule.correct or rule.burst or rule.erasures):
        raise UnsuitedError(
            "it would correct nothing, as with --correct 0, and then needs a binary code; "
            "the stream_syndrome core detects errors"
        )
    if rule.burst:
        raise UnsuitedError("with --burst it needs a binary code")
    if roots:
        raise UnsuitedError(
            f"with --decoder {rule.method} it needs a binary code without erasures; "
            "leave that out, or give --decoder algebraic"
        )
    raise UnsuitedError(
        "it needs a binary code without erasures, or a BCH or Reed-Solomon code whose "
        "consecutive roots define it and reach the errors to be corrected"
    )


def _require_compactable(spec: DecoderSpec) -> None:
    words = spec.format
    if words.field.order == 2:
        raise UnsuitedError("--compact needs a Reed-Solomon code")
    others = {
        "--erasures": spec.decoding.erasures,
        "--levels": words.shape.levels,
        "a list of codes": words.several,
    }
    for other, is_given in others.items():
        if is_given:
            raise UnsuitedError(
                f"--compact leaves the solver no spare clock, so it cannot be combined with {other}"
            )


def _roots_of_each(spec: DecoderSpec) -> list[Roots]:
    """The roots of several codes, which only the key equation can serve together."""
    found = []
    for tid, (base, rule) in enumerate(zip(spec.format.bases, spec.decodings, strict=True)):
        if rule.burst or rule.method not in (None, "algebraic"):
            option = "--burst" if rule.burst else f"--decoder {rule.method}"
            raise UnsuitedError(
                f"{option} takes a circuit for one g(x); several codes share only the algebraic "
                "decoder"
            )
        if (roots := _usable_roots(base, rule)) is None:
            why = "its consecutive roots must define it, and reach the errors to be corrected"
            if not (rule.correct or rule.erasures):
                why = "it would correct nothing; the stream_syndrome core detects errors"
            raise UnsuitedError(f"{named_in(spec.format.codes, tid)}: {why}")
        found.append(roots)
    return found


def _usable_roots(base: CyclicCode, rule: Decoding) -> Roots | None:
    """The code's consecutive roots, if an algebraic decoder can keep the promise with them."""
    needed = rule.distance if rule.erasures else 2 * rule.correct + 1
    if not (rule.is_bounded and 1 < needed <= designed_distance(base) and base.roots):
        return None
    # Unless they define g, a word with these roots right could still fail its other checks.
    return base.roots if base.roots.polynomial(base.field) == base.polynomial else None


def _algebraic(spec: DecoderSpec, each_roots: list[Roots]) -> Locator:
    """Syndromes, the key equation, and a search, with a word in each."""
    equation = KeyEquation(spec, each_roots)
    # Only the search's steps are weighed: not its start, its depth, or the erasures' places.
    if not (spec.single_pass or spec.format.shape.levels or spec.decoding.erasures):
        reversed_roots = KeyEquation(spec, each_roots, reverse=True)
        equation = min(equation, reversed_roots, key=lambda each: step_rates(each)[1])
    method = "Berlekamp-Massey, Chien search and Forney's formula"
    if equation.binary:
        method = "Berlekamp-Massey and Chien search"
    search = ChienSearch(equation)
    if spec.compact:
        solver = CompactSolver(equation)
        rows = StaggeredSums(equation, solver.elements)
        parts: dict[str, Any] = {"syndromes": rows, "solver": solver, "search": search}
        if spec.ram_ranks:
            beats, errors = BeatRelay(links.beats(spec)), ErrorRelay(links.errors(spec))
            parts = {"beat_relay": beats, **parts, "error_relay": errors}
        return Locator(method, parts, search.backward)
    erasures = ErasureList(spec, equation.roots) if spec.decoding.erasures else None
    wait = 0 if erasures is None else erasures.latency
    sums = PowerSums(spec, equation.roots.field, equation.exponents, latency=wait)
    solvers = SolverBank(equation)
    chain = {"syndromes": sums, "solver": solvers, "search": search}
    return Locator(method, chain, search.backward, erasures, solvers.period)
