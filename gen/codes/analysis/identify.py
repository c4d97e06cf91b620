"""Finding the shift register that sends some first bits."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...algebra.bits import reflect
from ...algebra.polynomial import Polynomial
from ...common.errors import InputError
from ..families.sequences import every_preset, preset_name
from ..register_forms import DELAYS, FORMS, Register, reciprocal
from ..sequence import MAX_DEGREE, Lfsr
from ..wire import MsbFirst

# Bits that only confirm a register, beyond those that define it. Each halves the odds of a fluke.
_LEAST_SPARE = 8
_SURE_SPARE = 16

_log = logging.getLogger(__name__)


class Sample(NamedTuple):
    """One way to read the first output: `length` bits, with the earliest lowest in `bits`."""

    bits: int
    length: int
    msb_first: MsbFirst = False
    inverted: bool = False

    @property
    def y(self) -> int:
        """The bits as the register gave them, before the line's inversion."""
        return self.bits ^ (1 << self.length) - 1 if self.inverted else self.bits


def identify(samples: Sequence[Sample], g: int | None, form: str | None) -> Lfsr:
    """The one sequence that begins as one of the samples, which are all of one length."""
    if samples[0].bits in (0, (1 << samples[0].length) - 1):
        raise InputError("the bits of starts= are all the same, so they tell nothing; give more")
    if g is None:
        found = _shortest(samples)
        return replace(found, shown_as=form or _likely_form(found, FORMS))
    return _with_polynomial(samples, g, form)


def may_run_backwards(found: Lfsr, count: int) -> bool:
    """Whether its first `count` bits are likely to be those of another sequence, in reverse.

    A word's bytes in the wrong order, each read from the wrong end, obey the reciprocal of g. So
    they fit as well as the right ones do, and only a familiar seed tells the two apart.
    """
    if _is_familiar(found):
        return False
    last = reflect(found.register.output(count), count) % (1 << found.degree)
    backwards = Lfsr.of(Register.beginning(DELAYS, reciprocal(found.g), last))
    # Little-endian words mostly hold their earliest bit lowest, and then fit top bit first.
    return bool(found.msb_first) or _is_familiar(replace(backwards, inverted=found.inverted))


def _is_familiar(lfsr: Lfsr) -> bool:
    return bool(preset_name(lfsr) or _forms_from_ones(lfsr, FORMS))


def _forms_from_ones(lfsr: Lfsr, forms: Sequence[str]) -> list[str]:
    return [form for form in forms if lfsr.register.in_form(form).init == (1 << lfsr.degree) - 1]


def _with_polynomial(samples: Sequence[Sample], g: int, form: str | None) -> Lfsr:
    degree, count = Lfsr(g=g, init=0).degree, samples[0].length
    if count < degree:
        raise InputError(f"starts= has {count} bits, but g needs at least {degree}")
    fits: dict[Lfsr, list[str]] = {}
    for sample in samples:
        for each in [form] if form else FORMS:
            register = Register.beginning(each, g, sample.y % (1 << degree))
            if register.output(count) == sample.y:
                fits.setdefault(_sent_as(register, sample), []).append(each)
    # A line is taken for inverted only if nothing else explains it.
    best = [lfsr for lfsr in fits if not lfsr.inverted] or list(fits)
    if not best:
        how = f"with form={form}" if form else "in any form"
        raise InputError(
            f"g = {Polynomial.from_number(g)} does not send what starts= gives, {how}. "
            "Give bytes in the order sent; or leave out g, to find the polynomial"
        )
    found = _only(best)
    if len(samples) > 1 or not form:
        _warn_if_unsure(count - degree)
    return replace(found, shown_as=_likely_form(found, fits[found]))


def _shortest(samples: Sequence[Sample]) -> Lfsr:
    """The shortest register that fits with bits to spare, or else a preset that does."""
    count = samples[0].length
    fits = [_sent_as(register, each) for each in samples if (register := least_register(each))]
    degree = min((lfsr.degree for lfsr in fits), default=count)
    spare = count - 2 * degree
    if spare < _SURE_SPARE and (preset := next(_presets_beginning(samples), None)):
        return preset
    if spare < _LEAST_SPARE:
        raise InputError(
            f"the {count} bits of starts= settle no register. One of L bits, up to {MAX_DEGREE}, "
            f"needs 2L + {_LEAST_SPARE} bits of the sequence itself; give more, or give g too"
        )
    found = _only([lfsr for lfsr in fits if lfsr.degree == degree])
    _warn_if_unsure(spare)
    return found


def least_register(sample: Sample) -> Register | None:
    """By Berlekamp and Massey's method. None if it is too long, or cannot be run backwards."""
    g = earlier = 1
    length = latest = 0
    y = sample.y
    for place in range(sample.length):
        latest = latest << 1 | y >> place & 1
        earlier <<= 1
        if (latest & g).bit_count() % 2:
            mended = g ^ earlier
            if 2 * length <= place:
                length, earlier = place + 1 - length, g
            g = mended
        if length > MAX_DEGREE:
            return None
    if g.bit_length() - 1 != length:
        return None
    return Register.beginning(DELAYS, g, y % (1 << length))


def _presets_beginning(samples: Sequence[Sample]) -> Iterator[Lfsr]:
    for preset in every_preset().values():
        for sample in samples:
            if (
                sample.length >= preset.degree + _SURE_SPARE
                and sample.inverted == preset.inverted
                and sample.y == preset.register.output(sample.length)
            ):
                yield _sent_as(preset.register, sample)


def _sent_as(register: Register, sample: Sample) -> Lfsr:
    return replace(Lfsr.of(register), inverted=sample.inverted, msb_first=sample.msb_first)


def _likely_form(lfsr: Lfsr, forms: Sequence[str]) -> str:
    """That of the preset with this sequence, or one whose seed is all ones, or the first."""
    of_presets = [each.shown_as for each in every_preset().values() if each == lfsr]
    from_ones = _forms_from_ones(lfsr, forms)
    return next(form for form in [*of_presets, *from_ones, *forms] if form in forms)


def _only(fits: Sequence[Lfsr]) -> Lfsr:
    """The first of these registers, of one length, if they all give the same bytes for ever."""
    first, *others = fits
    count = 2 * first.degree + 2  # the bytes of each obey a recurrence of at most L + 1 steps
    due = first.first_bytes(count, msb_first=bool(first.msb_first))
    for other in others:
        if other.first_bytes(count, msb_first=bool(other.msb_first)) != due:
            raise InputError(f"starts= fits both lfsr:{first} and lfsr:{other}; give more of it")
    if any(other.msb_first != first.msb_first for other in others):
        _log.warning("The bytes of starts= fit either bit order. They are taken lowest bit first.")
    return first


def _warn_if_unsure(spare: int) -> None:
    if spare < _SURE_SPARE:
        _log.warning(
            "starts= has only %d bits to spare, so it may fit by chance; give more.", spare
        )
