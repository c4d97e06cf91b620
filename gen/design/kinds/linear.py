"""Linear block codes as a kind of code, and the sentences that describe one."""

from collections.abc import Sequence
from itertools import groupby

from ...algebra.field import Field
from ...algebra.polynomial import Polynomial, field_polynomial
from ...codes.analysis.decoding import designed_distance
from ...codes.analysis.distance import minimum_distance, usual_effort
from ...codes.analysis.soft_decoding import is_low_density, is_only_streamed
from ...codes.composite import ExtendedCode, InterleavedCode, as_polynomial_code, innermost
from ...codes.cyclic import CyclicCode
from ...codes.families.large_ldpc import LARGE_TITLES
from ...codes.linear import LinearCode
from ...codes.wire import MsbFirst
from .base import CodeKind

_MOST_MATRIX_ROWS = 16
_MOST_MATRIX_COLUMNS = 90
_MOST_SPANS = 24
_LONGEST_ECHO = 2000


class LinearKind(CodeKind[LinearCode]):
    name = "linear"
    noun = "a linear code"
    type = LinearCode
    default_width = 1

    def usual_cores(self, code: LinearCode) -> list[str]:
        if is_only_streamed(code):
            return ["stream_encoder", "soft_decoder"]
        cores = ["encoder", "syndrome", "decoder"]
        cores += ["stream_encoder", "stream_syndrome", "stream_decoder"]
        return [*cores, "soft_decoder"] if is_low_density(code) else cores

    def default_name(self, code: LinearCode, stem: str, *, is_family: bool) -> str:
        if not is_family:
            return stem
        if code.title in LARGE_TITLES:  # their standards count what is sent
            return f"{stem}_{code.wire_length}_{code.message_length}"
        return f"{stem}_{code.length}_{code.dimension}"

    def summary(self, code: LinearCode) -> str:
        over = "" if code.field.order == 2 else f" over {code.field}"
        sent = f", sent as [{code.wire_length},{code.message_length}]" if code.wire.left_out else ""
        return f"{code.title}, [{code.length},{code.dimension}]{over}{sent}"

    def facts(self, code: LinearCode) -> list[str]:
        inner, field = innermost(code), code.field
        distance = f"d = {distance_text(code)}".replace("= at", "at")
        facts = [f"Code: n = {code.length}, k = {code.dimension}, {distance}."]
        rows = []
        if field.degree > 1:
            facts.append(f"Symbols are in {field}, modulo {field_polynomial(field)}.")
        if field.characteristic > 2:
            order = field.order
            facts.append(f"An input pattern of {order} or more is read as that value less {order}.")
        small = code.syndrome_length <= _MOST_MATRIX_ROWS and code.length <= _MOST_MATRIX_COLUMNS
        if isinstance(inner, CyclicCode):
            facts.append(f"g(x) = {polynomial_text(inner.polynomial)}.")
            facts.append("The highest degree is sent first.")
            if roots := inner.stated_roots:
                powers = f"a^{roots.start} to a^{roots.exponents[-1]} in steps of {roots.step}"
                facts.append(
                    f"Its roots include {powers}, where {_primitive_element(roots.field)}."
                )
        elif small and field.order <= 10:
            facts.append("H, with position 0 on the left and syndrome position 0 on top:")
            rows = ["  " + "".join(map(str, row)) for row in code.parity_check.tolist()]
        return [" ".join(facts), *rows, f"Layout: {layout(code)}"]

    def echo(self, code: LinearCode) -> list[str]:
        """A polynomial in the wrong form is the commonest mistake, and this shows it at once."""
        inner, lines = innermost(code), []
        roots = None
        if isinstance(inner, CyclicCode):
            text = f"g(x) = {inner.polynomial}"
            lines.append(text if len(text) < _LONGEST_ECHO else f"{text[:_LONGEST_ECHO]} ...")
            roots = inner.stated_roots
        field = roots.field if roots else inner.field
        if field.degree > 1:
            lines.append(f"{field} is modulo {field_polynomial(field)}")
        if roots and (field.degree == 1 or field.alpha != field.characteristic):
            lines.append(f"The roots are powers of {field.alpha}, the smallest primitive element")
        return lines

    def word_bits(self, code: LinearCode, width: int) -> int:
        return max(code.wire_length, width) * code.field.bits

    def sizes(self, code: LinearCode) -> tuple[int, int]:
        return code.message_length, code.wire_length

    def field(self, code: LinearCode) -> Field:
        return code.field

    def bit_order(self, code: LinearCode) -> MsbFirst:
        return code.wire.msb_first

    def divisor(self, code: LinearCode) -> Polynomial | None:
        polynomial_code = as_polynomial_code(code)
        return None if polynomial_code is None else polynomial_code.polynomial

    def bare(self, code: LinearCode) -> LinearCode:
        return code.bare() if code.wire.changes_words else code


def distance_text(code: LinearCode) -> str:
    inner = innermost(code)
    if isinstance(inner, CyclicCode) and inner.stated_roots and inner.length > 255:
        bound = designed_distance(code.base if isinstance(code, InterleavedCode) else code)
        return str(bound) if bound > inner.redundancy else f"at least {bound}"
    distance = minimum_distance(code, usual_effort(code))
    return str(distance.exact or f"at least {distance.lower}")


def _primitive_element(field: Field) -> str:
    if field.degree > 1 and field.alpha == field.characteristic:
        return f"a is a root of {field_polynomial(field)}"
    return f"a = {field.alpha} in {field}"


def polynomial_text(g: Polynomial) -> str:
    if g.field.order == 2 and sum(g.coefficients) > 24:
        return f"{g.number:#x} (top term included)"
    return str(g)


def layout(code: LinearCode) -> str:
    wire = code.wire
    message = wire.places(code.message_positions)
    checks = wire.places(code.check_positions)
    if code.systematic:
        text = f"the message is in {spans(message)}, and the checks in {spans(checks)}."
    elif isinstance(code, CyclicCode):
        text = "the codeword is m(x)g(x)."
    else:
        text = "the codeword is the message times G."
    if isinstance(code, ExtendedCode):
        text += " The last check makes the word sum to zero."
    if isinstance(code, InterleavedCode):
        text += f" Position p belongs to word p mod {code.depth}."
    if wire.fill and not wire.unsent and code.systematic:
        text += " These count on the wire."
    if wire.unsent:
        in_message = code.message_length - len(message)
        text += (
            f" These count on the wire, which lacks the codeword's {spans(wire.unsent, '--json')}"
        )
        text += f" ({in_message} of the message)." if in_message and code.systematic else "."
    if wire.fill:
        text += (
            f" The fill, in the codeword's {spans(wire.fill, '--json')}, is zero and on no port: "
            f"a message has length {code.message_length}, and a word {code.wire_length}."
        )
    if wire.pad:
        padding = wire.places(range(code.length, code.length + wire.pad))
        text += f" Padding, which a receiver ignores, is in {spans(padding)}."
    if wire.basis:
        images = ", ".join(map(hex, wire.basis))
        text += f" Symbols are sent in the basis where bits 0, 1, ... become {images}."
    if wire.mask:
        inverted = [at for at, symbol in enumerate(wire.mask) if symbol]
        text += f" A fixed mask inverts {spans(inverted)}."
    return text


def spans(positions: Sequence[int], listed_in: str = "manifest.json") -> str:
    """As in "positions 0-3, 7". A long list is left to `listed_in`."""
    runs = [
        [at for _, at in run] for _, run in groupby(enumerate(positions), lambda x: x[1] - x[0])
    ]
    if len(runs) > _MOST_SPANS:
        return f"{len(positions)} positions (see {listed_in})"
    listed = ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
    noun = "position" if len(positions) == 1 else "positions"
    return f"{noun} {listed or 'none'}"
