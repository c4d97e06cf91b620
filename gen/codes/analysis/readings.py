"""The other sequences that a standard may mean by one polynomial and seed."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

from ...algebra.bits import reflect
from ..families.sequences import preset_name
from ..register_forms import FORMS, Register, reciprocal
from ..sequence import Lfsr


class OtherReading(NamedTuple):
    """A sequence that the same numbers may stand for.

    `change` has the keys that differ, such as "form=galois". `why` says the same in plain words,
    and `name` is the whole CODE.
    """

    lfsr: Lfsr
    change: str
    why: str
    name: str


def other_readings(lfsr: Lfsr) -> list[OtherReading]:
    """Each other sequence that comes of another form, the reciprocal, or the seed reversed.

    Those with the fewest changes are first. Some may start stuck, as a scrambler's may.
    """
    given = lfsr.register
    seeds = given.init, reflect(given.init, given.degree)
    choices = product((given.g, reciprocal(given.g)), seeds, FORMS)
    registers = [Register(form, g, init) for g, init, form in choices]
    registers.sort(key=lambda register: len(_changes(given, register)))
    readings: dict[Lfsr, OtherReading] = {}
    for register in registers:
        other = replace(
            Lfsr.of(register),
            inverted=lfsr.inverted,
            additive=lfsr.additive,
            msb_first=lfsr.msb_first,
        )
        if other != lfsr and other not in readings:
            changes = _changes(given, register)
            why = " and ".join(changes.values())
            readings[other] = OtherReading(other, ",".join(changes), why, f"lfsr:{other}")
    return list(readings.values())


def reading_doubts(lfsr: Lfsr, *, seed_matters: bool) -> list[str]:
    """A warning, if the name gave no form and another reading would send other bits.

    A name that gives a seed shows that the seed matters.
    """
    if "form" not in lfsr.unsaid or ("init" in lfsr.unsaid and not seed_matters):
        return []
    others = [each for each in other_readings(lfsr) if not each.lfsr.is_stuck]
    if not others or lfsr.is_stuck:
        return []
    lines = [
        "No form is given, so g and init are read as form=delays. Standards differ in this: "
        "compare the first bytes with yours, and give the form.",
        "  lowest bit first  top bit first     with",
        _row(lfsr, "form=delays, as now"),
        *(_row(each.lfsr, _with_form(each)) for each in others),
    ]
    return ["\n".join(lines)]


def _with_form(reading: OtherReading) -> str:
    """The keys to type for this reading, such that they draw no warning."""
    return reading.change if "form=" in reading.change else f"{reading.change},form=delays"


def _row(lfsr: Lfsr, keys: str) -> str:
    low, top = (lfsr.first_bytes(msb_first=order).hex() for order in (False, True))
    preset = preset_name(lfsr)
    return f"  {low}  {top}  {keys}" + (f", which is {preset}" if preset else "")


def _changes(given: Register, other: Register) -> dict[str, str]:
    """Each key of a CODE that differs, with its meaning."""
    changes = {}
    if other.g != given.g:
        changes[f"g={other.polynomial}".replace(" ", "")] = "the reciprocal polynomial"
    if other.init != given.init:
        changes[f"init={other.init:#x}"] = "the seed in the other bit order"
    if other.form != given.form:
        changes[f"form={other.form}"] = f"the {other.form} form"
    return changes
