"""What `xorweave info` says of a linear code."""

import sys
from collections import Counter
from contextlib import suppress

import numpy as np

from xorweave.sim.reference import Reference

from ... import codes
from ...algebra.field import Symbols
from ...algebra.quasi_cyclic import LONGEST_CYCLE, girth
from ...codes.analysis.decoding import DecodingOptions, stated_distance
from ...codes.analysis.distance import Distance, usual_effort
from ...codes.analysis.soft_decoding import is_low_density
from ...codes.composite import most_unsent
from ...codes.cyclic import PERIOD_LIMIT, CyclicCode
from ...codes.linear import LinearCode
from ...codes.sparse_code import SparseCode
from ...common.errors import TooLargeError
from ...design.kinds.linear import layout, spans
from ...formats.names import load_code
from ...formats.words import format_word
from ..terminal.facts import Facts, Questions
from .linear_words import direction

_LONGEST_WITNESS = 40


def add_linear_facts(
    facts: Facts, code: LinearCode, asked: Questions, decoding: DecodingOptions
) -> None:
    """Adds the code's parameters, and the answers to what was asked."""
    report = _LinearReport(facts, code, step=direction(code, asked.ascending))
    report.basics(asked.effort)
    reference = Reference(code, **decoding)
    if decoding:
        facts.add("decoder", reference.decoding)
    if code.wire.mask and code.field.order == 2:
        report.stuck_words(reference)
    report.analysis(asked)
    report.listings(asked, reference)


class _LinearReport:
    """Adds a linear code's facts, a subject at a time.

    With a `step` of -1, words, matrices and positions are written constant term first.
    """

    def __init__(self, facts: Facts, code: LinearCode, step: int) -> None:
        self.facts, self.code, self.step = facts, code, step

    def basics(self, effort: float) -> None:
        facts, code = self.facts, self.code
        distance = codes.minimum_distance(code, usual_effort(code) if effort == 1 else effort)
        sizes = f"{code.length}, {code.dimension} (rate {code.rate:.4g})"
        facts.add("n, k", sizes, n=code.length, k=code.dimension, rate=code.rate)
        if code.wire.left_out:
            self._left_out()
        facts.add("field", code.field, q=code.field.order)
        self._distance(distance)
        singleton, packing = codes.singleton_bound(code), codes.sphere_packing_bound(code)
        bounds = f"d <= {singleton} (Singleton); t <= {packing} (sphere packing)"
        facts.add("bounds", bounds, singleton_bound=singleton, sphere_packing_bound=packing)
        if code.is_subcode:
            text = f"{code.syndrome_length} rows of rank {code.checks.rank()}; a generator of its "
            facts.add("checks", text + "own picks the codewords from those that pass")
        elif code.syndrome_length > code.redundancy:
            facts.add("checks", f"{code.syndrome_length} rows of rank {code.redundancy}")
        if isinstance(code, CyclicCode):
            self._polynomial(code)
        if is_low_density(code):
            self._graph()
        if self.step == 1:
            with suppress(TooLargeError):
                facts.add("layout", layout(code), message_positions=code.message_positions)
        if code.wire.changes_words and not code.wire.left_out:
            self._on_the_wire()
        with suppress(TooLargeError):
            self._properties(distance, singleton)

    def _left_out(self) -> None:
        code, facts = self.code, self.facts
        whole = (
            "The rate leaves them out; the distance, bounds and analyses are those of the whole "
            "word"
        )
        if code.wire.fill:
            facts.add("fill", f"{spans(code.wire.fill, '--json')}. {whole}")
            length = code.message_length
            facts.add("message", f"{length} symbols", message_length=length)
        if code.wire.unsent:
            facts.add("unsent", f"{spans(code.wire.unsent, '--json')}. {whole}")
        self._on_the_wire()

    def _on_the_wire(self) -> None:
        sent, wire = self.code.wire_length, self.code.wire.as_data()
        self.facts.add("on the wire", f"{sent} symbols", wire_length=sent, wire=wire)

    def _properties(self, distance: Distance, singleton: int) -> None:
        facts, code = self.facts, self.code
        properties = {
            "perfect": bool(distance.exact) and codes.is_perfect(code),
            "self_orthogonal": codes.is_self_orthogonal(code),
            "self_dual": codes.is_self_dual(code),
            "mds": distance.lower == singleton,
        }
        held = ", ".join(name for name, holds in properties.items() if holds)
        held = held.replace("_", "-").replace("mds", "MDS")
        facts.add("properties", held or "none of: perfect, self-orthogonal, MDS", **properties)

    def _distance(self, distance: Distance) -> None:
        facts, code = self.facts, self.code
        text = str(distance)
        if not distance.exact and (not isinstance(code, SparseCode) or code.checks.fits_densely):
            text += " (a larger --effort may narrow this)"
        bounds = {"d_lower": distance.lower, "d_upper": distance.upper}
        facts.add("distance d", text, d=distance.exact, **bounds)
        if distance.witness:
            witness = distance.witness[:: self.step]
            if code.length <= _LONGEST_WITNESS:
                text = format_word(witness, code.field)
            else:
                text = spans(np.flatnonzero(witness).tolist(), "--json")
            facts.add("lightest word found", text, witness=witness)
        unsent = most_unsent(code)
        detected = max(0, distance.lower - 1 - unsent)
        most = detected // 2
        at_least = "" if distance.exact and not unsent else "at least "
        text = f"corrects {at_least}{most}, or detects {at_least}{detected}"
        if unsent and not detected:
            text = "hard decoding promises nothing, as the unsent positions are erasures"
        elif unsent:
            text += ", with the unsent positions as erasures"
        facts.add("errors", text, t=most)
        stated = stated_distance(code)
        if stated and (usual := max(0, stated - 1 - unsent) // 2) < most:
            text = f"corrects {usual}, by the designed distance; --correct {most} asks for all"
            facts.add("default decoder", text)

    def _graph(self) -> None:
        """Adds the facts of a low-density code's Tanner graph."""
        facts, checks, blocks = self.facts, self.code.checks, self.code.circulants
        if blocks.size > 1:
            text = f"{blocks.size}, in {len(blocks.layers)} x {blocks.columns} blocks"
            if blocks.row_order or blocks.column_order:
                text += ", with rows and columns in another order"
            if blocks.missing:
                text += "; H lacks one of their ones"
        else:
            text = "1: H is not quasi-cyclic as it stands"
        facts.add("lift size", text, lift=blocks.size)
        for side, lines in (("column", checks.columns), ("row", checks.rows)):
            degrees = dict(sorted(Counter(map(len, lines)).items()))
            text = ", ".join(f"{degree} in {count:,} {side}s" for degree, count in degrees.items())
            facts.add(f"{side} degrees", text, **{f"{side}_degrees": degrees})
        shortest = girth(checks, blocks)
        facts.add("girth", shortest or f"no cycle of up to {LONGEST_CYCLE}", girth=shortest)

    def _polynomial(self, code: CyclicCode) -> None:
        facts, period = self.facts, code.period
        facts.add("g(x)", code.polynomial, generator_polynomial=str(code.polynomial))
        if period and period < code.length:
            form = "longer than g's period"
            why = f" of {period:,}" + (", and cyclic" if code.is_cyclic else "")
        elif code.is_cyclic:
            form, why = "cyclic", ""
        else:
            form = "shortened"
            why = f" from {period:,}" if period else f" from over {PERIOD_LIMIT:,}"
        facts.add("form", form + why, form=form, period=period, cyclic=code.is_cyclic)
        if code.is_cyclic and code.dimension <= 256:
            facts.add("h(x)", code.parity_polynomial, parity_polynomial=str(code.parity_polynomial))
        if code.burst:
            facts.add("made for", f"bursts up to {code.burst}")
        if (roots := code.roots) and roots.count > 1:
            facts.add("roots", f"{roots.count} in a row in {roots.field}, so d > {roots.count}")

    def stuck_words(self, reference: Reference) -> None:
        """Adds how the decoder takes a word of all zeros, and one of all ones."""
        stuck = reference.decode([[0] * self.code.wire_length, [1] * self.code.wire_length]).status
        text = f"all zeros reads as {stuck[0]}, all ones as {stuck[1]}"
        self.facts.add("stuck words", text, stuck_words=stuck)

    def analysis(self, asked: Questions) -> None:
        facts, code = self.facts, self.code
        if asked.bursts:
            detected = codes.longest_burst_detected(code)
            text = f"up to {detected} (the bound is n - k = {code.redundancy})"
            facts.add("bursts detected", text, burst_detected=detected)
            corrected = codes.longest_burst_corrected(code)
            text = f"up to {corrected} (the bound is {code.redundancy // 2})"
            facts.add("bursts corrected", text, burst_corrected=corrected)
        if asked.cosets:
            counts = codes.coset_weights(code)
            facts.add("covering radius", len(counts) - 1, covering_radius=len(counts) - 1)
            lines = [f"{weight}: {count}" for weight, count in enumerate(counts)]
            facts.block("Cosets by weight", lines, coset_weights=counts)
        if asked.weights:
            sys.set_int_max_str_digits(0)
            counts = codes.weight_distribution(code)
            lines = [f"A_{weight} = {count}" for weight, count in enumerate(counts) if count]
            facts.block("Weights", lines, weights=counts)
        if asked.equivalent:
            self._equivalence(asked.equivalent)

    def _equivalence(self, name: str) -> None:
        code, other = self.code, load_code(name, field=self.code.field)
        found = codes.find_equivalence(code, other) if isinstance(other, LinearCode) else None
        if not found:
            self.facts.add("equivalent", "no", equivalence=None)
            return
        text = f"yes: its positions are {found.order} of this code"
        if code.field.order > 2:
            text += f", times {found.scales}"
        self.facts.add("equivalent", text, equivalence=found._asdict())

    def listings(self, asked: Questions, reference: Reference) -> None:
        facts, code, step = self.facts, self.code, self.step
        if asked.matrices:
            self._matrix("G", "generator", code.generator[::step])
            self._matrix("H", "parity_check", code.parity_check[::step])
            if isinstance(code, CyclicCode) and code.systematic:
                self._matrix("Band matrix of g", "generator_band", code.generator_band[::step])
            if isinstance(code, CyclicCode) and code.is_cyclic:
                self._matrix("Band matrix of h", "parity_band", code.parity_band[::step])
        if asked.standard_forms:
            self._standard_form("[I|A]", identity_last=False)
            self._standard_form("[P|I]", identity_last=True)
        if (position := asked.orthogonal) is not None:
            title = f"Checks orthogonal on position {position}"
            if step == -1 and 0 <= position < code.length:
                position = code.length - 1 - position
            self._matrix(title, "orthogonal_checks", codes.orthogonal_checks(code, position))
        if asked.table:
            syndromes, errors = (part[:, ::step].tolist() for part in reference.syndrome_table())
            pairs = list(zip(syndromes, errors, strict=True))
            lines = ["  ".join(format_word(word, code.field) for word in pair) for pair in pairs]
            table = [{"syndrome": syndrome, "error": error} for syndrome, error in pairs]
            facts.block("Syndromes and their error patterns", lines, table=table)
        if asked.standard_array:
            array = reference.standard_array()[:, :, ::step].tolist()
            lines = ["  ".join(format_word(word, code.field) for word in row) for row in array]
            facts.block("Standard array", lines, standard_array=array)

    def _standard_form(self, shape: str, *, identity_last: bool) -> None:
        form = codes.standard_form(self.code, identity_last=identity_last)
        key = "identity_last" if identity_last else "identity_first"
        lines = [
            *(format_word(row, self.code.field) for row in form.generator),
            "H:",
            *(format_word(row, self.code.field) for row in form.parity_check),
        ]
        data = {
            "generator": form.generator.tolist(),
            "parity_check": form.parity_check.tolist(),
            "order": form.order,
        }
        title = f"G = {shape}, on positions {','.join(map(str, form.order))}"
        self.facts.block(title, lines, **{key: data})

    def _matrix(self, title: str, key: str, matrix: Symbols) -> None:
        rows = matrix[:, :: self.step].tolist()
        self.facts.block(title, [format_word(row, self.code.field) for row in rows], **{key: rows})
