"""Reed-Solomon codes over GF(2^m) in closed form: up to two errors, with or without erasures.

The power sum S[j] is the sum of Y·X^j over the errata, where X is a position's locator and Y is its
error times a constant. Erasures are first taken out of the sums. The last four sums then give the
errors' locator, which every other sum must obey, and which is tried at every position at once.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from amaranth import Cat, Value

from xorweave.algebra.factoring import conjugacy_class
from xorweave.algebra.field import Field, Symbols
from xorweave.algebra.matrix import inverse
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.families.bch_rs import reed_solomon_roots
from xorweave.codes.linear import LinearCode
from xorweave.codes.roots import Roots

from ..logic.cells import Cell, bits_of
from ..logic.dataflow import ONE, ZERO, Bit, Bus, Dataflow, Word, flatten, split
from ..logic.gates import all_of, any_of, count_exceeds, only_if, select
from ..logic.linear import linear_map, subtract, xor_network
from ..logic.products import multiples, multiply, square, sum_of_products
from ..logic.reciprocal import reciprocal
from .base import syndrome_of
from .comparison import all_equal
from .correction import Correction, replaced
from .errata import deal, slot_values, spread, without

_MOST_ERRORS = 2


def closed_form_roots(code: LinearCode, decoding: Decoding) -> Roots | None:
    """The code's roots, if the closed form can decode it so."""
    if code.field.characteristic > 2 or not decoding.is_bounded or decoding.correct > _MOST_ERRORS:
        return None
    return reed_solomon_roots(code)


def correct_reed_solomon(
    flow: Dataflow,
    code: LinearCode,
    roots: Roots,
    decoding: Decoding,
    word: Word,
    erased: Bus,
    needed: Sequence[int],
) -> Correction:
    flow.deep = True
    decoder = _ClosedForm(flow, code, roots, decoding.correct, word)
    return decoder.with_erasures(erased, needed) if erased else decoder.errors_only(needed)


class _Located(NamedTuple):
    """Where the errors are. That is `accepted` if errors there explain every power sum.

    With two errors, `above` over `below` is the sum of their locators. With fewer, `below` is zero.
    """

    wrong: Bus
    accepted: Bit
    above: Bus
    below: Bus


class _ClosedForm:
    """The logic for one word, which corrects up to `most` errors."""

    def __init__(
        self, flow: Dataflow, code: LinearCode, roots: Roots, most: int, word: Word
    ) -> None:
        self.flow, self.roots, self.most, self.word = flow, roots, most, word
        self.field = field = code.field
        degrees = np.arange(code.length)[::-1]
        self.locators = field.exp(roots.step * degrees)
        self.scales = field.exp(-roots.start * degrees)
        # The syndrome stands for a pattern on the checks, whose power sums are the word's.
        syndrome, checks = syndrome_of(flow, code, word), list(code.check_positions)
        to_pattern = inverse(field, code.parity_check[:, checks].T)
        to_sums = field.matmul(to_pattern, field.exp(np.outer(degrees[checks], roots.exponents)))
        self.sums = linear_map(flow, field, to_sums, syndrome, "power_sum")
        self.damaged = any_of(flow, flatten(syndrome), "damaged")

    def errors_only(self, needed: Sequence[int]) -> Correction:
        """The error at X is S0 + (S0·X + S1) / (X1 + X2), scaled. That is linear in two symbols."""
        flow, field = self.flow, self.field
        found = self._locate(self.sums, [ZERO] * len(self.word), [ZERO] * len(self.sums))
        scales, locators = self.scales[list(needed)], self.locators[list(needed)]
        terms = [(self.sums[0], scales)]
        if self.most == 2:
            rows = multiples(flow, field, reciprocal(flow, field, found.above, "over"), "overs")
            s0, s1 = (
                multiply(flow, field, self.sums[j], found.below, f"weighed{j}") for j in (0, 1)
            )
            terms = [
                (sum_of_products(flow, [(s1, rows)], "offset", self.sums[0]), scales),
                (sum_of_products(flow, [(s0, rows)], "slope"), field.multiply(scales, locators)),
            ]
        parts = [
            linear_map(flow, field, constants[None], [term], f"error_part{index}")
            for index, (term, constants) in enumerate(terms)
        ]
        changed = [
            all_of(flow, [bit, found.accepted], f"changed_{at}")
            for at, bit in enumerate(found.wrong)
        ]
        fixed = [
            flow.logic(f"fixed_{at}", field.bits, _add_if, self.word[at], [changed[at]], *error)
            for at, *error in zip(needed, *parts, strict=True)
        ]
        return Correction(
            replaced(self.word, needed, fixed),
            all_of(flow, [found.accepted, self.damaged], "corrected"),
            ~found.accepted,
            "the Reed-Solomon locator in closed form",
            changed,
        )

    def with_erasures(self, erased: Bus, needed: Sequence[int]) -> Correction:
        """Once the errors are located they are erasures too, and all are solved for together."""
        flow, field, count = self.flow, self.field, len(self.sums)
        slots = deal(flow, field, erased, self.locators, count, "erasure")
        spent = [any_of(flow, slot.locator, f"spent{j}") for j, slot in enumerate(slots)]
        sums = list(self.sums)
        for j, slot in enumerate(slots):  # an empty slot changes nothing
            sums[j + 1 :] = without(flow, sums[j:], slot, f"forney{j}")
        found = self._locate(sums, erased, spent)
        too_many = count_exceeds(flow, erased, count, "too_many")
        accepted = all_of(flow, [found.accepted, ~too_many], "within_reach")
        if self.most:
            errata = [
                any_of(flow, pair, f"suspect_{at}")
                for at, pair in enumerate(zip(erased, found.wrong, strict=True))
            ]
            slots = deal(flow, field, errata, self.locators, count, "erratum")
        values = [
            only_if(flow, accepted, value, f"taken{number}")
            for number, value in enumerate(slot_values(flow, field, self.sums, slots, self.scales))
        ]
        errors = [spread(flow, slots, values, at, "error") for at in needed]
        fixed = subtract(flow, field, [self.word[at] for at in needed], errors, "fixed")
        # A position that is erased may have been right.
        nonzero = [[any_of(flow, value, f"nonzero{j}")] for j, value in enumerate(values)]
        touched = any_of(flow, [self.damaged, spent[0]], "touched")
        return Correction(
            replaced(self.word, needed, fixed),
            all_of(flow, [accepted, touched], "corrected"),
            ~accepted,
            "the Reed-Solomon locator in closed form, and Forney's formula",
            flatten(spread(flow, slots, nonzero, at, "changed") for at in range(len(erased))),
        )

    def _locate(self, sums: Word, erased: Bus, spent: Bus) -> _Located:
        """Find the errors. Sum j is `spent` if there are over j erasures, and then says nothing."""
        flow, field, count = self.flow, self.field, len(sums)
        zero = [ZERO] * field.bits
        nonzero = [any_of(flow, each, f"sum{j}_nonzero") for j, each in enumerate(sums)]
        stray = [all_of(flow, [nonzero[j], ~spent[j]], f"sum{j}_stray") for j in range(count)]
        clean = ~any_of(flow, stray, "some_stray")
        if not self.most:
            return _Located([ZERO] * len(erased), clean, zero, zero)

        # The locator is L0·X^2 + L1·X + L2, and L0·S[j] + L1·S[j - 1] + L2·S[j - 2] must be zero.
        locator, two, above, below = [sums[-2], sums[-1]], ZERO, zero, zero
        residues: dict[int, Bus] = {}
        if self.most == 2:
            below, above, last = self._minors(*sums[-4:])
            two = all_of(flow, [any_of(flow, below, "regular"), ~spent[-4]], "two_errors")
            pairs = zip((below, above, last), (*locator, zero), strict=True)
            locator = [select(flow, two, *pair, f"locator{j}") for j, pair in enumerate(pairs)]
            # With one error, these minors are what is left of two of the equations.
            residues = {count - 2: last, 1: above} if count == 4 else {count - 2: last}
        one = all_of(flow, [nonzero[-2], ~spent[-2], ~two], "one_error")
        rows = [multiples(flow, field, each, f"sum{j}_multiples") for j, each in enumerate(sums)]
        faults = []
        for j in range(1, count - 1):  # the last equation holds by construction
            applies = all_of(flow, [one, ~spent[j - 1]], f"one_needs{j}")
            if j not in residues:
                terms = list(zip(locator, rows[j::-1], strict=False))
                residues[j] = sum_of_products(flow, terms, f"residue{j}")
                if j > 1:
                    of_two = all_of(flow, [two, ~spent[j - 2]], f"two_need{j}")
                    applies = any_of(flow, [applies, of_two], f"needed{j}")
            left = any_of(flow, residues[j], f"residue{j}_nonzero")
            faults.append(all_of(flow, [applies, left], f"fault{j}"))

        some = any_of(flow, [one, two], "some_error")
        tests = self._root_tests(locator)
        wrong = []
        for at, (test, flag) in enumerate(zip(tests, erased, strict=True)):
            conditions = [*test, some, ~flag]
            wrong.append(all_equal(flow, conditions, [ONE] * len(conditions), f"wrong_{at}"))
        checks = [any_of(flow, wrong, "any_root"), ~any_of(flow, faults, "any_fault")]
        if self.most == 2:  # there are two roots at most, so their parity counts them
            odd = xor_network(flow, np.ones((len(wrong), 1), np.uint8), wrong, "odd_roots")
            checks += flow.logic("all_roots_found", 1, Value.__ne__, odd, [two])
        accepted = any_of(flow, [clean, all_of(flow, checks, "explained")], "accepted")
        return _Located(wrong, accepted, above, below)

    def _minors(self, s0: Bus, s1: Bus, s2: Bus, s3: Bus) -> Word:
        """The locator of two errors, by Cramer's rule. All of it is zero for fewer errors."""
        flow, field = self.flow, self.field
        rows0, rows1 = multiples(flow, field, s0, "rows0"), multiples(flow, field, s1, "rows1")
        return [
            sum_of_products(flow, [(s2, rows0)], "minor0", square(flow, field, s1, "square1")),
            sum_of_products(flow, [(s3, rows0), (s2, rows1)], "minor1"),
            sum_of_products(flow, [(s3, rows1)], "minor2", square(flow, field, s2, "square2")),
        ]

    def _root_tests(self, locator: Word) -> list[Bus]:
        """For each position, bits that are all high if L0·X + L1 + L2/X is zero.

        A symbol is zero if its products with a basis all have a low bit of zero. Where the basis is
        the powers of the step between locators, neighbouring positions share all but one of those
        bits. So the XOR networks have about n outputs, and not m·n.
        """
        flow, field, step = self.flow, self.field, self.roots.step
        if len(set(conjugacy_class(step, field.order - 1, 2))) < field.bits:
            step = 1  # those powers stay in a subfield
        basis, logarithms = step * np.arange(field.bits), field.log(self.locators)[:, None]
        forms = [
            _low_bits(flow, field, term, field.exp(basis + power * logarithms), f"probe{1 - power}")
            for term, power in zip(locator, (1, 0, -1), strict=False)
        ]
        terms, rows = len(forms), flow.shape.fan_in // len(forms)
        tests = []
        for at, symbols in enumerate(zip(*forms, strict=True)):
            groups = split(flatten(map(list, zip(*symbols, strict=True))), terms * rows)
            tests.append(
                [
                    flow.cell(f"root_{at}_part{index}", _even_cell(terms, len(group)), group)
                    for index, group in enumerate(groups)
                ]
            )
        return tests


def _low_bits(flow: Dataflow, field: Field, symbol: Bus, constants: Symbols, name: str) -> Word:
    """The lowest bit of the symbol times each of a matrix of constants."""
    distinct, places = np.unique(constants, return_inverse=True)
    matrix = field.multiply((1 << np.arange(field.bits))[:, None], distinct) & 1
    bits = xor_network(flow, matrix.astype(np.uint8), symbol, name)
    return split([bits[place] for place in places.ravel()], constants.shape[1])


def _even_cell(terms: int, inputs: int) -> Cell:
    """A cell that is true if each run of so many `terms` sums to zero."""
    return Cell(f"even{terms}x{inputs // terms}", inputs, partial(_all_even, terms))


def _all_even(terms: int, inputs: Value) -> Value:
    bits = bits_of(inputs)
    return ~Cat(Cat(bits[at : at + terms]).xor() for at in range(0, len(bits), terms)).any()


def _add_if(symbol: Value, condition: Value, first: Value, second: Value | None = None) -> Value:
    error = first if second is None else first ^ second
    return symbol ^ (error & condition.replicate(len(symbol)))
