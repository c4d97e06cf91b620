"""BCH and Reed-Solomon codes."""

from collections.abc import Iterator
from dataclasses import replace

from ...algebra.factoring import conjugacy_class
from ...algebra.field import GF2, Field
from ...common.errors import InputError, require_range
from ..cyclic import MAX_DEGREE, CyclicCode
from ..linear import MAX_LENGTH, LinearCode
from ..roots import Roots

MAX_CORRECTED = 256
_MOST_FIELD_BITS = 16


def bch(
    *,
    length: int | None = None,
    dimension: int | None = None,
    correct: int | None = None,
    degree: int | None = None,
    modulus: int | None = None,
    first_root: int = 1,
    root_step: int = 1,
) -> CyclicCode:
    """The binary code with the 2t roots alpha^(root_step * (first_root + i)) in GF(2^degree).

    Give two of `length`, `dimension` and `correct`, or `correct` and `degree` for the full
    length. `degree` defaults to that of `modulus`, or else to the least that suits.
    """
    if correct is None and (length is None or dimension is None):
        raise InputError("a BCH code needs t=, or else both n= and k=")
    if length is not None:
        require_range("n", length, 1, MAX_LENGTH)
    if dimension is not None:
        require_range("k", dimension, 1, MAX_LENGTH)
    if correct is not None:
        require_range("t", correct, 1, MAX_CORRECTED)
    degree = _field_degree(degree, modulus, length)
    if degree is None:
        if dimension is None or correct is None:
            raise InputError("a BCH code needs n=, k= or m= beside t=")
        degree = _least_degree(dimension, correct, first_root, root_step)
    require_range("m", degree or 0, 2, _MOST_FIELD_BITS)
    roots = _empty_run(_binary_field(degree, modulus), first_root, root_step)
    redundancies = dict(_redundancies(roots))
    if correct is None:
        correct = _correct_for(redundancies, length or 0, dimension or 0)
    if correct not in redundancies:
        raise InputError(f"t = {correct} leaves no room for a message in {roots.field}")
    redundancy = redundancies[correct]
    if length is None:
        length = roots.reach if dimension is None else dimension + redundancy
    if dimension not in (None, length - redundancy):
        raise InputError(
            f"t = {correct} takes {redundancy} check bits in {roots.field}, so n = {length} "
            f"gives k = {length - redundancy}, not {dimension}"
        )
    if length <= redundancy:
        raise InputError(f"t = {correct} takes {redundancy} check bits, so n must be above that")
    roots = replace(roots, count=2 * correct)
    return CyclicCode(length, roots.polynomial(GF2), roots=roots, title="BCH code")


def reed_solomon(
    length: int,
    dimension: int,
    *,
    field: Field | int | None = None,
    degree: int | None = None,
    modulus: int | None = None,
    first_root: int = 1,
    root_step: int = 1,
) -> CyclicCode:
    """The code with the n - k roots alpha^(root_step * (first_root + i)).

    It is over GF(2^degree), or over any `field`, whose smallest primitive element is then alpha.
    """
    require_range("n", length, 2, 4095 if field is None else MAX_LENGTH)
    require_range("k", dimension, max(1, length - 2 * MAX_CORRECTED), length - 1)
    if field is None:
        degree = _field_degree(degree, modulus, max(length, 7)) or 0
        require_range("m", degree, 3, _MOST_FIELD_BITS)
        field = _binary_field(degree, modulus)
    elif not isinstance(field, Field):
        field = Field(field, modulus)
    if degree not in (None, field.degree) or modulus not in (None, field.modulus):
        raise InputError(f"the field is {field!r}, which does not agree with m or poly")
    if length >= field.order:
        raise InputError(f"n = {length} is too long: over {field} the most is {field.order - 1}")
    roots = replace(_empty_run(field, first_root, root_step), count=length - dimension)
    return CyclicCode(length, roots.polynomial(field), roots=roots, title="Reed-Solomon code")


def reed_solomon_roots(code: LinearCode) -> Roots | None:
    """The roots of a Reed-Solomon code, however it was named. Any other code gives None."""
    if not isinstance(code, CyclicCode) or code.field == GF2:
        return None
    roots = code.roots
    is_whole_run = roots and roots.field == code.field and roots.count == code.redundancy
    return roots if is_whole_run else None


def _field_degree(degree: int | None, modulus: int | None, length: int | None) -> int | None:
    """The m of GF(2^m), from the first of these that is given."""
    if degree is not None:
        return degree
    if modulus is not None:
        return modulus.bit_length() - 1
    return None if length is None else max(2, length.bit_length())


def _least_degree(dimension: int, correct: int, first_root: int, root_step: int) -> int:
    """The least m for which GF(2^m) has room for the message and its checks, or else the most."""
    for degree in range(max(2, dimension.bit_length()), _MOST_FIELD_BITS + 1):
        roots = _empty_run(_binary_field(degree, modulus=None), first_root, root_step)
        redundancy = dict(_redundancies(roots)).get(correct)
        if redundancy is not None and dimension + redundancy <= roots.reach:
            return degree
    return _MOST_FIELD_BITS


def _binary_field(degree: int, modulus: int | None) -> Field:
    """GF(2^degree), in which x must be primitive."""
    field = Field(1 << degree, modulus)
    if field.alpha != 2:
        raise InputError(f"poly = {modulus:#x} is not primitive, so x does not generate {field}")
    return field


def _empty_run(field: Field, first_root: int, root_step: int) -> Roots:
    """A run of roots with its start and its step, whose `count` is yet to be set."""
    require_range("first_root", first_root, 0, field.order - 1)
    require_range("root_step", root_step, 1, field.order - 2)
    return Roots(field, first_root * root_step % (field.order - 1), root_step, count=0)


def _redundancies(roots: Roots) -> Iterator[tuple[int, int]]:
    """Each t that leaves room for a message, with its number of check bits."""
    exponents: set[int] = set()
    for index in range(2 * MAX_CORRECTED):
        exponents.update(
            conjugacy_class(roots.start + index * roots.step, roots.field.order - 1, 2)
        )
        if len(exponents) >= min(roots.reach, MAX_DEGREE + 1):
            return
        if index % 2:
            yield (index + 1) // 2, len(exponents)


def _correct_for(redundancies: dict[int, int], length: int, dimension: int) -> int:
    """The greatest t that gives this length and dimension."""
    by_dimension = {length - checks: t for t, checks in redundancies.items() if checks < length}
    if dimension not in by_dimension:
        nearest = sorted(sorted(by_dimension, key=lambda k: abs(k - dimension))[:2])
        choices = " and ".join(f"k = {k} (t = {by_dimension[k]})" for k in nearest)
        raise InputError(
            f"no BCH code of length {length} has k = {dimension}; the nearest: {choices or 'none'}"
        )
    return by_dimension[dimension]
