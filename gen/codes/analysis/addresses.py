"""Columns that fold an address into a word's checks, so that a word from the wrong place shows.

A sound word that is read at another address has the sum of some columns as its syndrome. So the
columns are taken from a space that holds no correctable error, and as wide a one as can be found.
Memories hold data written with them, so they must never change for any code.

Here a word is known by its *residue*: the bits to flip in its checks to make it a codeword.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...algebra.bits import pack_rows, unpack_rows
from ...algebra.field import GF2, Symbols
from ...algebra.matrix import null_space, over_prime_field, row_reduce
from ...common.errors import InputError, TooLargeError, require_range
from ..composite import ExtendedCode, InterleavedCode, unextended
from ..cyclic import CyclicCode
from ..linear import LinearCode, frozen
from .decoding import Decoding, algebraic_roots, choose_decoding
from .structure import sphere_size

MAX_ADDRESS_BITS = 64
_MOST_ERRORS = 1 << 17
_SEARCHED_BITS = 18  # a search has a flag for each residue of this many bits
_SEARCH_WORK = 1 << 21  # flags
_LEAST_STEP_WORK = 1 << 10
_SPREAD_BITS = 16


class AddressColumns(NamedTuple):
    """What each bit of an address adds to a word.

    `words` has a row for each bit, of symbols as they stand on the wire. The rows span `rank`
    dimensions. Two addresses that add the same differ in at least `distance` bits; that is None if
    no two do.
    """

    words: Symbols
    rank: int
    distance: int | None

    def offsets(self, addresses: list[int]) -> Symbols:
        """For each address, the symbols to XOR into the word that is stored there."""
        total = np.zeros((len(addresses), self.words.shape[1]), self.words.dtype)
        for chosen, word in zip(unpack_rows(addresses, len(self.words)).T, self.words, strict=True):
            total[chosen > 0] ^= word
        return total


@lru_cache(maxsize=8)
def address_columns(code: LinearCode, bits: int) -> AddressColumns:
    """The columns for an address of so many bits.

    They depend on nothing but the code, and more bits only add to them.
    """
    require_range("--address-bits", bits, 1, MAX_ADDRESS_BITS)
    if code.field.characteristic != 2:
        raise InputError(f"--address-bits needs a code over GF(2^m), not {code.field}")
    if code.wire.unsent:
        raise InputError("--address-bits needs every check to be stored, so it excludes --unsent")
    space = _light_basis(_unused_space(code.bare(), choose_decoding(code)))
    if not space:
        raise InputError(
            "--address-bits needs a syndrome that is no correctable error, and this code has "
            "none to spare; --extend adds a check"
        )
    more, distance = _spread(space[:_SPREAD_BITS], bits - len(space))
    words = _on_the_wire(code, [*space[:bits], *more])
    return AddressColumns(frozen(words), min(bits, len(space)), distance)


def require_usual_errors(code: LinearCode, rule: Decoding) -> None:
    """Refuses a rule that corrects more than the columns were chosen to avoid."""
    usual = choose_decoding(code)
    if rule.burst:
        flag, within = "--burst", rule.burst <= (usual.burst or usual.correct)
    elif rule.leaders:
        flag, within = f"--{rule.leaders}", False
    else:
        flag, within = "--correct", rule.correct <= (1 if usual.burst else usual.correct)
    if not within:
        raise InputError(
            f"the columns of --address-bits suit a decoder that {usual}. With this {flag}, a wrong "
            "address could be taken for an error to correct"
        )


def _unused_space(code: LinearCode, rule: Decoding) -> list[int]:
    """A basis of residues, no sum of which is that of an error that the rule corrects."""
    bits = code.redundancy * code.field.bits
    if isinstance(code, InterleavedCode):
        return _in_every_lane(code, _unused_space(code.base, rule))
    from_roots = _space_from_roots(code, rule)
    widest = min(MAX_ADDRESS_BITS, bits - _least_checks(code, rule))
    if len(from_roots) >= widest:
        return from_roots
    try:
        errors = _correctable(code, rule)
    except TooLargeError:
        if from_roots:
            return from_roots
        raise
    return max(from_roots, _avoiding(errors, bits, widest), key=len)


def _least_checks(code: LinearCode, rule: Decoding) -> int:
    """The check bits that it takes just to see every correctable error: Singleton and Hamming."""
    balls = sphere_size(code.length, rule.correct // 2, code.field.order)
    return max((rule.burst or rule.correct) * code.field.bits, (balls - 1).bit_length())


def _residues(code: LinearCode, words: Symbols) -> list[int]:
    """The residue of each word."""
    checks, _ = row_reduce(code.field, code.check_basis, code.check_positions)
    symbols = code.field.matmul(words, checks.T)
    return pack_rows(code.field.digits(symbols).reshape(len(words), -1))


def _as_words(code: LinearCode, residues: list[int]) -> Symbols:
    """The words that have these residues, and zeros for a message."""
    size = code.field.bits
    bits = unpack_rows(residues, code.redundancy * size).reshape(-1, code.redundancy, size)
    words = np.zeros((len(residues), code.length), code.field.dtype)
    words[:, code.check_positions] = bits @ (1 << np.arange(size))
    return words


def _in_every_lane(code: InterleavedCode, space: list[int]) -> list[int]:
    """A space of the base code, once for each of the interleaved words."""
    if not space:
        return []
    lanes = np.eye(code.depth, dtype=code.field.dtype)
    return _residues(code, np.kron(_as_words(code.base, space), lanes)[:MAX_ADDRESS_BITS])


def _space_from_roots(code: LinearCode, rule: Decoding) -> list[int]:
    """For t errors, the words of a code with only t of the roots: none of them is that light."""
    field, roots, needed = code.field, algebraic_roots(code), rule.correct
    is_extended = isinstance(code, ExtendedCode)
    if is_extended and field == GF2:
        needed -= needed % 2  # the parity bit sees any odd number of errors
    if not roots or not 0 < needed <= roots.count:
        return []
    starts = roots.exponents[: roots.count - needed + 1].tolist()
    factors = (replace(roots, start=start, count=needed).polynomial(field) for start in starts)
    wider: LinearCode = CyclicCode(unextended(code).length, min(factors, key=lambda g: g.degree))
    if is_extended:
        wider = ExtendedCode(wider)
    on_checks = over_prime_field(field, wider.parity_check.T[list(code.check_positions)])
    return pack_rows(null_space(GF2, on_checks.T))


def _correctable(code: LinearCode, rule: Decoding) -> set[int]:
    """The residues of the errors that the rule corrects, and zero."""
    size = code.field.bits
    if rule.burst:
        patterns = code.length << rule.burst * size
    else:
        patterns = sphere_size(code.length, rule.correct, code.field.order)
    if patterns > _MOST_ERRORS:
        raise TooLargeError(
            f"--address-bits needs a BCH or Reed-Solomon code, or one that corrects at most "
            f"{_MOST_ERRORS:,} patterns of errors"
        )
    checks, _ = row_reduce(code.field, code.check_basis, code.check_positions)
    units = pack_rows(over_prime_field(code.field, checks.T))
    window = (rule.burst or 1) * size
    single = {x for at in range(0, len(units), size) for x in _sums(units[at : at + window])}
    errors = {0}
    for _ in range(1 if rule.burst else rule.correct):
        errors = {earlier ^ one for earlier in errors for one in single}
    return errors


def _sums(basis: list[int]) -> list[int]:
    """Every sum of the basis. Entry i has the members that the bits of i choose."""
    sums = [0]
    for member in basis:
        sums += [each ^ member for each in sums]
    return sums


def _avoiding(taken: set[int], bits: int, widest: int) -> list[int]:
    """A basis of up to `widest` numbers of so many bits, with no sum in `taken` but zero.

    Each member is divided out in turn, which drops its top bit from all that is left.
    """
    if not widest:
        return []
    if bits <= _SEARCHED_BITS:
        flags = np.zeros(1 << bits, bool)
        flags[list(taken)] = True
        return _Search().basis(flags, 0, widest)
    member = next(number for number in count(1) if number not in taken)
    top = 1 << member.bit_length() - 1
    cleared = (each ^ member if each & top else each for each in taken)
    left = {each % top | each // (2 * top) * top for each in cleared}
    return [member, *(_with_gap(each, top) for each in _avoiding(left, bits - 1, widest - 1))]


def _with_gap(number: int, place: int) -> int:
    """The number with a zero put in at the bit whose value is `place`."""
    return 2 * number - number % place


class _Search:
    """A search, depth first, that is exhaustive unless its work runs out."""

    def __init__(self) -> None:
        self.work = _SEARCH_WORK

    def basis(self, taken: NDArray[np.bool_], beaten: int, widest: int) -> list[int]:
        """The widest basis found. One of up to `beaten` members is of no use."""
        self.work -= max(len(taken), _LEAST_STEP_WORK)
        free = np.flatnonzero(~taken)
        # First those that merge the most of what is taken, and so leave the most room.
        overlaps = _hadamard(_hadamard(taken.astype(np.int64)) ** 2)
        best: list[int] = []
        for tried, member in enumerate(free[np.argsort(-overlaps[free], kind="stable")].tolist()):
            beaten = max(beaten, len(best))
            has_room = len(free) - tried >= (2 << beaten) - 1
            if beaten >= widest or not has_room or (tried and self.work <= 0):
                break
            top = 1 << member.bit_length() - 1
            halves = np.arange(len(taken) // 2)
            others = 2 * halves - halves % top
            rest = self.basis(
                taken[others] | taken[others ^ member], max(0, beaten - 1), widest - 1
            )
            best = max(best, [member, *(_with_gap(each, top) for each in rest)], key=len)
            taken[member] = True  # every space that holds it has now been tried
        return best


def _hadamard(values: NDArray[np.int64]) -> NDArray[np.int64]:
    for _ in range(len(values).bit_length() - 1):
        values = np.concatenate([values[::2] + values[1::2], values[::2] - values[1::2]])
    return values


def _light_basis(space: list[int]) -> list[int]:
    """A basis of the same space with few ones, which are shared out among the checks."""
    if not space:
        return []
    reduced, _ = row_reduce(GF2, unpack_rows(space, max(space).bit_length()))
    rows = pack_rows(reduced)
    chained = [min(row ^ after, row, key=int.bit_count) for row, after in pairwise(rows)]
    return [*chained, rows[-1]]


def _spread(basis: list[int], wanted: int) -> tuple[list[int], int | None]:
    """More columns from the same space, and the fewest columns that then sum to zero.

    Each is a sum that takes as many of the earlier columns as any does.
    """
    if wanted <= 0:
        return [], None
    sums = _sums(basis)
    numbers = np.arange(len(sums))
    weights = np.array([each.bit_count() for each in sums])
    terms = np.array([number.bit_count() for number in range(len(sums))])
    columns = []
    for _ in range(wanted):
        farthest = np.flatnonzero(terms == terms.max())
        chosen = farthest[weights[farthest].argmin()]
        columns.append(sums[chosen])
        distance = int(terms[chosen]) + 1
        terms = np.minimum(terms, terms[numbers ^ chosen] + 1)
    return columns, distance


def _on_the_wire(code: LinearCode, residues: list[int]) -> Symbols:
    """The words of these residues in the wire's order and basis, with no mask."""
    words = np.pad(_as_words(code, residues), ((0, 0), (0, code.wire.pad)))
    words = words[:, code.wire.positions(code.length)]
    if not code.wire.basis:
        return words
    return np.array(_sums(list(code.wire.basis)), words.dtype).take(words)
