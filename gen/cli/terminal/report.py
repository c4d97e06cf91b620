"""What `xorweave info` says, as text and as data."""

import sys
from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from xorweave.sim.reference import CrcReference, Reference, SequenceReference

from ... import codes
from ...algebra.bits import reflect
from ...algebra.field import Symbols
from ...algebra.quasi_cyclic import LONGEST_CYCLE, girth
from ...codes.analysis.decoding import stated_distance
from ...codes.analysis.distance import Distance
from ...codes.analysis.soft_decoding import is_low_density
from ...codes.crc import Crc
from ...codes.cyclic import PERIOD_LIMIT, CyclicCode
from ...codes.linear import LinearCode
from ...codes.sequence import Lfsr
from ...codes.sparse_code import SparseCode
from ...common.errors import InputError
from ...design.kinds.linear import layout, spans
from ...formats.names import load_code
from ...formats.words import format_word
from .loading import Loaded
from .word_io import direction

_LONGEST_WITNESS = 40
_FIRST_BITS = 64


class Questions(NamedTuple):
    weights: bool
    cosets: bool
    bursts: bool
    matrices: bool
    standard_forms: bool
    table: bool
    standard_array: bool
    orthogonal: int | None
    equivalent: str | None
    frame: int | None
    effort: float
    ascending: bool


@dataclass
class Facts:
    data: dict[str, Any] = field(default_factory=dict)
    rows: list[tuple[str, str]] = field(default_factory=list)
    blocks: list[str] = field(default_factory=list)

    def add(self, label: str, text: object, **data: Any) -> None:
        self.rows.append((label, str(text)))
        self.data |= data

    def block(self, title: str, lines: list[str], **data: Any) -> None:
        self.blocks += ["", f"{title}:", *(f"  {line}" for line in lines)]
        self.data |= data


def describe(loaded: Loaded, asked: Questions) -> Facts:
    facts, code = Facts(), loaded.code
    if isinstance(code, Lfsr):
        given = {name: value for name, value in asked._asdict().items() if name != "effort"}
        for name, value in (given | dict(loaded.decoding)).items():
            if value is not None and value is not False:
                raise InputError(f"--{name.replace('_', '-')} does not apply to a sequence")
        _sequence(facts, code)
        return facts
    if isinstance(code, Crc):
        _crc(facts, code)
        if asked.frame is None:
            if any(asked[: asked._fields.index("frame")]):
                raise InputError(
                    "to analyse a CRC as a code, give the length of its data with --frame BYTES"
                )
            return facts
        code = code.as_code(8 * asked.frame)
        facts.add("frame", f"{asked.frame:,} bytes of data and the CRC")
    elif asked.frame is not None:
        raise InputError("--frame applies only to a CRC")
    report = _LinearReport(facts, code, direction(code, asked.ascending))
    report.basics(asked.effort, named=not isinstance(loaded.code, Crc))
    reference = Reference(code, **loaded.decoding)
    if loaded.decoding:
        facts.add("decoder", reference.decoding)
    if code.wire.mask and code.field.order == 2:
        report.stuck_words(reference)
    report.analysis(asked)
    report.listings(asked, reference)
    return facts


def _sequence(facts: Facts, lfsr: Lfsr) -> None:
    period = codes.sequence_period(lfsr)
    maximal = period and period == (1 << lfsr.degree) - 1
    facts.add("name", lfsr.title, **asdict(lfsr))
    facts.add("g(x)", lfsr.polynomial, polynomial=str(lfsr.polynomial), degree=lfsr.degree)
    facts.add("sequence", f"y[n] = {lfsr.recurrence}" + ", sent inverted" * lfsr.inverted)
    facts.add("init", f"{lfsr.init:#x}")
    text = f"{period:,}" if period else "unknown: it needs the factors of too large a number"
    text += f" (2^{lfsr.degree} - 1, the most there can be)" if maximal else ""
    facts.add("period", text, period=period, maximal=maximal)
    bits = SequenceReference(lfsr).sequence(_FIRST_BITS).tolist()
    facts.add("first bits", "".join(map(str, bits)), first_bits=bits)


def _crc(facts: Facts, crc: Crc) -> None:
    reference, koopman = CrcReference(crc), (1 << crc.width | crc.poly) >> 1
    facts.add("name", crc.title, **asdict(crc))
    facts.add("width", crc.width)
    facts.add("polynomial", crc.polynomial)
    facts.add(
        "poly",
        f"0x{crc.hex(crc.poly)} (reflected 0x{crc.hex(reflect(crc.poly, crc.width))}, "
        f"Koopman 0x{crc.hex(koopman)})",
    )
    facts.add("init", f"0x{crc.hex(crc.init)}")
    facts.add("refin, refout", f"{crc.refin}, {crc.refout}".lower())
    facts.add("xorout", f"0x{crc.hex(crc.xorout)}")
    facts.add("check", f"0x{crc.hex(reference.check_value)}", check=reference.check_value)
    facts.add("residue", f"0x{crc.hex(reference.residue)}", residue=reference.residue)


class _LinearReport:
    """With a `step` of -1, words, matrices and positions are written constant term first."""

    def __init__(self, facts: Facts, code: LinearCode, step: int) -> None:
        self.facts, self.code, self.step = facts, code, step

    def basics(self, effort: float, *, named: bool) -> None:
        facts, code = self.facts, self.code
        distance = codes.minimum_distance(code, effort)
        if named:
            facts.add("code", code.title, title=code.title)
        sizes = f"{code.length}, {code.dimension} (rate {code.rate:.4g})"
        facts.add("n, k", sizes, n=code.length, k=code.dimension, rate=code.rate)
        facts.add("field", code.field, q=code.field.order)
        self._distance(distance)
        singleton, packing = codes.singleton_bound(code), codes.sphere_packing_bound(code)
        bounds = f"d <= {singleton} (Singleton); t <= {packing} (sphere packing)"
        facts.add("bounds", bounds, singleton_bound=singleton, sphere_packing_bound=packing)
        if code.syndrome_length > code.redundancy:
            facts.add("checks", f"{code.syndrome_length} rows of rank {code.redundancy}")
        if isinstance(code, CyclicCode):
            self._polynomial(code)
        if is_low_density(code):
            self._graph()
        if isinstance(code, SparseCode):
            return
        if self.step == 1:
            facts.add("layout", layout(code), message_positions=code.message_positions)
        if code.wire.changes_words:
            sent = code.wire_length
            facts.add("on the wire", f"{sent} symbols", wire_length=sent, wire=asdict(code.wire))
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
        if not distance.exact and not isinstance(code, SparseCode):
            text += " (a larger --effort may narrow this)"
        bounds = {"d_lower": distance.lower, "d_upper": distance.upper}
        facts.add("distance d", text, d=distance.exact, **bounds)
        if distance.witness:
            witness = distance.witness[:: self.step]
            if code.length <= _LONGEST_WITNESS:
                text = format_word(witness, code.field)
            else:
                text = spans(np.flatnonzero(witness).tolist())
            facts.add("lightest word found", text, witness=witness)
        most = (distance.lower - 1) // 2
        at_least = "" if distance.exact else "at least "
        text = f"corrects {at_least}{most}, or detects {at_least}{distance.lower - 1}"
        facts.add("errors", text, t=most)
        stated = stated_distance(code)
        if stated and (usual := (stated - 1) // 2) < most:
            text = f"corrects {usual}, by the designed distance; --correct {most} asks for all"
            facts.add("default decoder", text)

    def _graph(self) -> None:
        facts, checks, blocks = self.facts, self.code.checks, self.code.circulants
        text = f"{blocks.size}, in {len(blocks.layers)} x {blocks.columns} blocks"
        text = text if blocks.size > 1 else "1: H is not quasi-cyclic as it stands"
        facts.add("lift size", text, lift=blocks.size)
        for side, lines in (("column", checks.columns), ("row", checks.rows)):
            degrees = dict(sorted(Counter(map(len, lines)).items()))
            text = ", ".join(f"{degree} in {count:,} {side}s" for degree, count in degrees.items())
            facts.add(f"{side} degrees", text, **{f"{side}_degrees": degrees})
        shortest = girth(checks, blocks.size)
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
            other = load_code(asked.equivalent, field=code.field)
            found = codes.find_equivalence(code, other) if isinstance(other, LinearCode) else None
            how = found and f"yes: its positions are {found.order} of this code"
            scaled = f", times {found.scales}" if found and code.field.order > 2 else ""
            facts.add("equivalent", (how or "no") + scaled, equivalence=found and found._asdict())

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
            self._standard_form("[I|A]", "identity_first")
            self._standard_form("[P|I]", "identity_last")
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

    def _standard_form(self, shape: str, key: str) -> None:
        form = codes.standard_form(self.code, identity_last=key == "identity_last")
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
