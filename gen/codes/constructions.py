"""New codes from old."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.field import Symbols
from ..algebra.matrix import other_positions
from ..algebra.polynomial import Polynomial
from ..algebra.quasi_cyclic import QuasiCyclic
from ..algebra.sparse_matrix import SparseMatrix
from ..common.errors import InputError, require_range
from .composite import ExtendedCode, InterleavedCode, by_word
from .cyclic import CyclicCode
from .linear import LinearCode, ZeroCodeError
from .sparse_code import SparseCode, code_from_checks, is_given_by_checks
from .wire import STEPS


def extend(code: LinearCode) -> LinearCode:
    """Append the symbol that makes every codeword sum to zero: [n + 1, k]."""
    _require_plain(code)
    code.require_whole("extending it")
    return ExtendedCode(code).with_wire(msb_first=code.wire.msb_first)


def puncture(code: LinearCode, positions: Sequence[int]) -> LinearCode:
    """Delete these positions from every codeword: [n - p, k], if p is below d."""
    return _derive(code, "punctured", generator=code.generator[:, _remaining(code, positions)])


def as_sent(code: LinearCode) -> LinearCode:
    """The code on the positions that are sent, with nothing else done to it on the wire."""
    if not code.wire.left_out:
        return code.bare()
    sent = other_positions(code.wire.left_out, code.length)
    rows = code.generator[unfilled_rows(code)]
    return LinearCode(generator=rows[:, sent], field=code.field, title=code.title)


def unfilled_rows(code: LinearCode) -> list[int]:
    """For each symbol of a user's message, its row of G."""
    return list(np.flatnonzero(~np.isin(code.message_positions, code.wire.fill)).tolist())


def shorten(code: LinearCode, positions: Sequence[int]) -> LinearCode:
    """Keep the codewords that are zero in these positions, and delete them: [n - s, k - s]."""
    kept = _remaining(code, positions)
    if isinstance(code, CyclicCode) and kept[0] == len(positions) < code.dimension:
        return _derive_cyclic(code, "shortened", len(kept), code.polynomial)
    if isinstance(code, SparseCode):
        return _derive(code, "shortened", parity_check=code.checks.transposed(kept).transposed())
    return _derive(code, "shortened", parity_check=code.parity_check[:, kept])


def fill(code: LinearCode, positions: Sequence[int]) -> LinearCode:
    """Hold these message positions at zero, and leave them out of messages and off the wire.

    Unlike `shorten` it keeps H, and all else that is done on the wire but a new order. A mask loses
    the symbols of those positions.
    """
    wire = code.wire
    wire.require_without(["order"], code.title)
    filled, named = set(wire.fill), set(positions)
    changed = code.with_wire(
        fill=[*wire.fill, *(at for at in positions if at not in filled)],
        unsent=[at for at in wire.unsent if at not in named],
        mask=None,
    )
    if wire.mask is None:
        return changed
    return changed.with_wire(mask=np.delete(wire.mask, wire.places(positions)))


def without_fill(code: LinearCode) -> LinearCode:
    """The code shortened by its fill: it has the same words on the wire, and the same syndromes."""
    wire = code.wire
    if not wire.fill:
        return code
    shorter = _shortened_inside(code.bare(), wire.fill).titled(code.title)
    kept = other_positions(wire.fill, code.length)
    checks = tuple(np.searchsorted(kept, code.check_positions).tolist())
    if checks != shorter.check_positions:
        shorter = shorter.with_checks(checks)
    moved = {"fill": (), "unsent": np.searchsorted(kept, wire.unsent)}
    return shorter.with_wire(**wire.as_data() | moved)


def _shortened_inside(code: LinearCode, zeros: Sequence[int]) -> LinearCode:
    """A bare code less these positions, still extended, interleaved or polynomial if it can be."""
    if isinstance(code, ExtendedCode) and zeros[-1] < code.base.length:
        return ExtendedCode(_shortened_inside(code.base, zeros))
    first, *others = by_word(code, zeros)
    if isinstance(code, InterleavedCode) and all(other == first for other in others):
        return InterleavedCode(_shortened_inside(code.base, first), code.depth)
    if isinstance(code, CyclicCode):
        return shorten(code.with_usual_checks(), zeros)
    columns = code.parity_check[:, other_positions(zeros, code.length)]
    return LinearCode(parity_check=columns, field=code.field)


def in_circulants(
    code: LinearCode,
    size: int,
    *,
    row_order: Sequence[int] | None = None,
    column_order: Sequence[int] | None = None,
) -> LinearCode:
    """The same code, whose cores and soft decoding take H as circulants of this size.

    Row i of the circulants is row `row_order[i]` of H, and column i is position `column_order[i]`.
    H may lack one of their ones, as DVB's staircase does. Words and syndromes stay as they are.
    """
    if code.field.order > 2 or not is_given_by_checks(code):
        raise InputError("circulants need a binary code that is given by its H alone")
    blocks = QuasiCyclic.in_order(code.checks, size, row_order, column_order)
    if blocks == code.circulants:
        return code
    code.require_whole("another form of H")
    stated: LinearCode = SparseCode(blocks, code.title)
    if code.chosen_checks:
        stated = stated.with_checks(code.chosen_checks)
    return stated.with_wire(**code.wire.as_data())


def without_first(code: LinearCode, count: int) -> LinearCode:
    """A polynomial code without about `count` first positions, and otherwise sent as before."""
    code = without_fill(code)
    if isinstance(code, ExtendedCode):
        shorter = extend(without_first(code.base, count))
    elif isinstance(code, InterleavedCode):
        shorter = interleave(without_first(code.base, count // code.depth), code.depth)
    else:
        assert isinstance(code, CyclicCode)
        shorter = shorten(code.bare(), range(min(count, code.dimension - 1)))
    wire = code.wire
    mask = wire.mask and wire.mask[code.length - shorter.length :]
    return shorter.with_wire(pad=wire.pad, basis=wire.basis, mask=mask, msb_first=wire.msb_first)


def expurgate(code: LinearCode, checks: ArrayLike | None = None) -> LinearCode:
    """The subcode that also passes `checks`; by default the even-like one, which sums to zero."""
    if checks is None and isinstance(code, CyclicCode) and code.polynomial.evaluate(1):
        g = code.polynomial * Polynomial.unity(1, code.field)
        return _derive_cyclic(code, "expurgated", code.length, g)
    rows = _words(code, checks, "the checks")
    smaller = _derive(code, "expurgated", parity_check=np.vstack([code.parity_check, rows]))
    if smaller.dimension == code.dimension:
        passes = "sums to zero" if checks is None else "passes those checks"
        raise InputError(f"there is nothing to expurgate: every codeword {passes} already")
    return smaller


def augment(code: LinearCode, words: ArrayLike | None = None) -> LinearCode:
    """Add `words` to the generator, by default the all-one word: [n, k + 1]."""
    rows = _words(code, words, "the words")
    larger = _derive(code, "augmented", generator=np.vstack([code.generator, rows]))
    if larger.dimension == code.dimension:
        added = "the all-one word" if words is None else "those words"
        raise InputError(f"there is nothing to add: the code holds {added} already")
    return larger


def lengthen(code: LinearCode, word: ArrayLike | None = None) -> LinearCode:
    """Augment by one word, and append its message symbol: [n + 1, k + 1]. Undoes a shortening."""
    rows = augment(code, word).generator
    if len(rows) != code.dimension + 1:
        raise InputError("lengthen takes one word")
    marker = np.arange(len(rows)) == code.dimension
    return _derive(code, "lengthened", generator=np.column_stack([rows, marker]))


def dual(code: LinearCode) -> LinearCode:
    """The words orthogonal to every codeword: [n, n - k]."""
    if isinstance(code, CyclicCode) and code.is_cyclic and code.redundancy:
        g = code.parity_polynomial.reciprocal().monic()
        return _derive_cyclic(code, "dual of the", code.length, g)
    return _derive(code, "dual of the", generator=code.check_basis, parity_check=code.generator)


def direct_sum(first: LinearCode, second: LinearCode) -> LinearCode:
    """A word of the first code, then one of the second."""
    right = np.zeros((first.dimension, second.length), first.field.dtype)
    return _stack(first, second, right, "direct sum")


def plotkin_sum(first: LinearCode, second: LinearCode) -> LinearCode:
    """The words (u, u + v), with u from the first code and v from the second."""
    if first.length != second.length:
        raise InputError(f"(u, u+v) needs equal lengths, not {first.length} and {second.length}")
    return _stack(first, second, first.generator, "(u, u+v) code")


def interleave(code: LinearCode, depth: int) -> LinearCode:
    """`depth` codewords, a symbol of each in turn. All but padding and order carry over."""
    if depth == 1:
        return code
    code.wire.require_without(["pad", "order"], code.title)
    code.require_whole("interleaving it")
    mask = None if code.wire.mask is None else np.repeat(code.wire.mask, depth)
    interleaved = InterleavedCode(code, depth)
    filled, unsent = (
        [at * depth + word for at in positions for word in range(depth)]
        for positions in (code.wire.fill, code.wire.unsent)
    )
    return interleaved.with_wire(
        fill=filled, unsent=unsent, mask=mask, basis=code.wire.basis, msb_first=code.wire.msb_first
    )


def permute(code: LinearCode, order: Sequence[int], scales: ArrayLike | None = None) -> LinearCode:
    """Apply a monomial map: new position i is `scales[i]` times old position `order[i]`."""
    if sorted(order) != list(range(code.length)):
        raise InputError(f"the order must name each position from 0 to {code.length - 1} once")
    factors = _words(code, scales, "the scales")
    if not factors.all() or len(factors) > 1:
        raise InputError(f"the scales must be {code.length} non-zero symbols")
    field, columns = code.field, list(order)
    return _derive(
        code,
        "permuted",
        generator=field.multiply(code.generator[:, columns], factors),
        parity_check=field.multiply(code.parity_check[:, columns], field.inverse(factors)),
    )


def _stack(first: LinearCode, second: LinearCode, right: Symbols, title: str) -> LinearCode:
    """The code with G = [[G1, right], [0, G2]]."""
    _require_plain(first)
    _require_plain(second)
    if first.field != second.field:
        raise InputError(f"the codes are over {first.field!r} and {second.field!r}")
    top = np.hstack([first.generator, right])
    bottom = np.pad(second.generator, ((0, 0), (first.length, 0)))
    return LinearCode(generator=np.vstack([top, bottom]), field=first.field, title=title)


def _derive(
    code: LinearCode,
    how: str,
    *,
    generator: Symbols | None = None,
    parity_check: Symbols | SparseMatrix | None = None,
) -> LinearCode:
    """The code with these matrices, in the field and bit order of `code`. `how` opens its title."""
    _require_rebuildable(code)
    try:
        if isinstance(parity_check, SparseMatrix):
            derived = code_from_checks(parity_check)
        else:
            derived = LinearCode(generator=generator, parity_check=parity_check, field=code.field)
    except ZeroCodeError:
        raise InputError(f"the {how} code would have no codeword but zero") from None
    return derived.titled(f"{how} {code.title}").with_wire(msb_first=code.wire.msb_first)


def _derive_cyclic(code: CyclicCode, how: str, length: int, g: Polynomial) -> CyclicCode:
    """As `_derive`, for a polynomial code. If g is the same, its roots and burst carry over."""
    _require_rebuildable(code)
    same = g == code.polynomial
    return CyclicCode(
        length,
        g,
        systematic=code.systematic,
        roots=code.stated_roots if same else None,
        burst=code.burst if same else None,
        title=f"{how} {code.title}",
    ).with_wire(msb_first=code.wire.msb_first)


def _require_plain(code: LinearCode) -> None:
    """Refuses a code whose words are changed on the wire."""
    code.wire.require_without(STEPS, code.title)


def _require_rebuildable(code: LinearCode) -> None:
    """Refuses a code with anything that a code made from its matrices would lose."""
    _require_plain(code)
    code.require_whole("a changed code")
    if code.checks_moved:
        raise InputError("the chosen checks would not fit a changed code; give --checks after this")


def _remaining(code: LinearCode, positions: Sequence[int]) -> list[int]:
    """The positions that are left when these are deleted."""
    for position in positions:
        require_range("a position", position, 0, code.length - 1)
    if len(set(positions)) < len(positions):
        raise InputError(f"a position is named twice in {list(positions)}")
    if len(positions) == code.length:
        raise InputError("no position would be left")
    return other_positions(positions, code.length)


def _words(code: LinearCode, words: ArrayLike | None, what: str) -> Symbols:
    """`words` as rows of the code's length; None is the all-one word."""
    rows = np.atleast_2d(code.field.array([1] * code.length if words is None else words, what))
    if rows.shape[1:] != (code.length,):
        raise InputError(f"{what} must have length {code.length}, not {rows.shape[-1]}")
    return rows
