"""The other sequences that a standard may mean by one polynomial and seed."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

from ...algebra.bits import reflect
from ...algebra.polynomial import Polynomial
from ..register_forms import DELAYS, FORMS, Register, reciprocal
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
    given = Register(DELAYS, lfsr.g, lfsr.init)
    seeds = given.init, reflect(given.init, given.degree)
    choices = product((given.g, reciprocal(given.g)), seeds, FORMS)
    registers = [Register(form, g, init) for g, init, form in choices]
    registers.sort(key=lambda register: len(_changes(given, register)))
    readings: dict[Lfsr, OtherReading] = {}
    for register in registers:
        delays = register.in_form(DELAYS)
        other = replace(lfsr, g=delays.g, init=delays.init)
        if other != lfsr and other not in readings:
            changes = _changes(given, register)
            g = str(Polynomial.from_number(register.g)).replace(" ", "")
            name = f"lfsr:g={g},init={register.init:#x},form={register.form}"
            if lfsr.inverted:
                name += ",inverted=true"
            why = " and ".join(changes.values())
            readings[other] = OtherReading(other, ",".join(changes), why, name)
    return list(readings.values())


def _changes(given: Register, other: Register) -> dict[str, str]:
    """Each key of a CODE that differs, with its meaning."""
    changes = {}
    if other.g != given.g:
        g = str(Polynomial.from_number(other.g)).replace(" ", "")
        changes[f"g={g}"] = "the reciprocal polynomial"
    if other.init != given.init:
        changes[f"init={other.init:#x}"] = "the seed in the other bit order"
    if other.form != given.form:
        changes[f"form={other.form}"] = f"the {other.form} form"
    return changes
