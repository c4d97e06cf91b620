"""The codes that a module which fails may really be for."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xorweave.algebra.bits import reflect
from xorweave.algebra.polynomial import Polynomial
from xorweave.codes.analysis.readings import other_readings
from xorweave.codes.any_code import Code
from xorweave.codes.composite import leading_fill
from xorweave.codes.crc import Crc
from xorweave.codes.cyclic import CyclicCode
from xorweave.codes.roots import Roots
from xorweave.codes.sequence import Lfsr
from xorweave.design.kinds import kind_of
from xorweave.formats.words import format_word

from ..bench.common.spec import Spec
from .convolutional import likely_variants
from .kinds import FOREIGN_KINDS
from .probing import Probe

Suspect = tuple[str, Code]  # with what finishes "The module passes if ..."

_FEW_ROOTS = 16


class Evidence(NamedTuple):
    """What a few runs of a module have shown, as far as its kind allows.

    `crc_error` is the first wrong CRC, XORed with the right one. `sequences` are the registers
    that its output suggests.
    """

    probe: Probe | None
    crc_error: int
    sequences: list[Lfsr] | None


def other_codes(spec: Spec, evidence: Evidence) -> Iterator[Suspect]:
    """The codes that the module may be for in place of the spec's."""
    return SUSPECTS[kind_of(spec.code).name](spec, evidence)


def _linear_suspects(spec: Spec, evidence: Evidence) -> Iterator[Suspect]:
    code = spec.linear
    if code.field.characteristic == 2:
        yield from _masked(spec, evidence.probe)
    if isinstance(code, CyclicCode):
        yield from _polynomials(code, evidence.probe)


def _crc_suspects(spec: Spec, evidence: Evidence) -> Iterator[Suspect]:
    if spec.instance.entry_in(FOREIGN_KINDS).finishes_crc:
        yield from _crc_outputs(spec.crc, evidence.crc_error)
    yield from _crc_registers(spec.crc)


def _sequence_suspects(spec: Spec, evidence: Evidence) -> Iterator[Suspect]:
    """The registers that the output suggests, or with no output the other readings of ours."""
    readings = {each.lfsr: each for each in other_readings(spec.lfsr)}
    found = readings if evidence.sequences is None else dict.fromkeys(evidence.sequences)
    kept = _flags_of_preset(spec)
    for lfsr in found:
        if reading := readings.get(lfsr):
            yield f"its sequence has {reading.why} (--code {reading.name}{kept})", lfsr
        elif lfsr != spec.lfsr:
            only_seed = (lfsr.g, lfsr.inverted) == (spec.lfsr.g, spec.lfsr.inverted)
            what = "it starts from another seed" if only_seed else "it has another sequence"
            shown = replace(lfsr, shown_as=spec.lfsr.shown_as)
            yield f"{what} (--code lfsr:{shown}{kept})", lfsr


def _flags_of_preset(spec: Spec) -> str:
    """The flags that a preset brought, which another CODE would need to be given."""
    flags = ""
    if spec.lfsr.additive and spec.options.get("additive"):
        flags += " --additive"
    if spec.lfsr.msb_first and spec.msb_first:
        flags += " --msb-first-bytes" if spec.msb_first == "bytes" else " --msb-first"
    return flags


SUSPECTS: dict[str, Callable[[Spec, Evidence], Iterator[Suspect]]] = {
    "linear": _linear_suspects,
    "crc": _crc_suspects,
    "sequence": _sequence_suspects,
    "convolutional": lambda spec, evidence: likely_variants(spec.convolutional),
    "chain": lambda spec, evidence: iter(()),  # `check` takes no chain
}


def _masked(spec: Spec, probe: Probe | None) -> Iterator[Suspect]:
    """The code with its checks inverted, and with the mask that the probe finds."""
    code = spec.linear
    own = np.array(code.wire.mask or [0] * code.wire_length)
    mask = own.copy()
    mask[code.wire.places(code.check_positions)] ^= code.field.order - 1
    yield "the check symbols are inverted", code.with_wire(mask=mask)
    if probe and (found := probe.mask()) is not None and found.any():
        text = format_word(found, code.field) if spec.msb_first else hex(spec.pack(found[None])[0])
        yield (
            f"a constant is XORed into each word (--invert {text})",
            code.with_wire(mask=own ^ found),
        )


def _polynomials(code: CyclicCode, probe: Probe | None) -> Iterator[Suspect]:
    """The code with another first root, a reflected polynomial, or the one the probe finds."""

    def generated_by(g: Polynomial, roots: Roots | None = None) -> CyclicCode:
        other = CyclicCode(code.length, g, systematic=code.systematic, roots=roots)
        return other.with_wire(**code.wire.as_data())

    wire = code.wire
    in_place = not wire.unsent and leading_fill(code) is not None and not code.checks_moved
    plain = in_place and not (wire.pad or wire.order or wire.basis)
    learnt = probe.polynomial() if probe and plain else None
    if roots := code.stated_roots:
        units = roots.field.order - 1
        starts = [first * roots.step % units for first in range(units)]
        own = starts.index(roots.start) if roots.start in starts else 0
        # Standards start at 0 or 1, or where the polynomial is its own reciprocal.
        likely = [0, 1, own - 1, own + 1, (units + 1 - roots.count) // 2]
        if units < _FEW_ROOTS:
            likely += range(units)
        if learnt is not None:
            values = Polynomial(learnt, roots.field).evaluate(roots.field.exp(starts))
            zeros = np.append(values, values) == 0
            likely = [first for first in range(units) if zeros[first : first + roots.count].all()]
        for first in dict.fromkeys(each % units for each in likely):
            moved = replace(roots, start=starts[first])
            g = moved.polynomial(code.field)
            if g != code.polynomial and g.degree == code.redundancy:
                yield f"its first root is {first} (first_root={first})", generated_by(g, moved)
    mirrored = code.polynomial.reciprocal().monic()
    yield f"the polynomial is reflected, to {mirrored}", generated_by(mirrored)
    if learnt is not None and learnt[-1]:
        g = Polynomial(learnt, code.field)
        if g != code.polynomial:
            yield f"the polynomial is {g}", generated_by(g)


def _crc_outputs(crc: Crc, error: int) -> Iterator[Suspect]:
    """The CRC with another refout or xorout."""
    for refout in (crc.refin, not crc.refin):
        if (raw := replace(crc, refout=refout, xorout=0)) != crc:
            yield f"it puts out the raw register (--code crc:{raw})", raw
    if 0 < error < 1 << crc.width:
        masked = replace(crc, xorout=crc.xorout ^ error)
        yield f"xorout is {masked.xorout:#x} (--code crc:{masked})", masked


def _crc_registers(crc: Crc) -> Iterator[Suspect]:
    """The CRC with another polynomial, init or direction."""
    ones = (1 << crc.width) - 1
    # Such a slip often leaves no constant term, which Crc refuses but the reference can run.
    swapped = copy.copy(crc)
    object.__setattr__(swapped, "poly", reflect(crc.poly, crc.width))
    yield f"the polynomial is reflected, to {swapped.poly:#x}", swapped
    reciprocal = crc.polynomial.reciprocal().number & ones
    yield f"the polynomial is the reciprocal, {reciprocal:#x}", replace(crc, poly=reciprocal)
    yield "init is inverted", replace(crc, init=crc.init ^ ones)
    flipped = replace(crc, refin=not crc.refin, refout=not crc.refout)
    yield f"it shifts the other way: refin and refout are {str(flipped.refin).lower()}", flipped
