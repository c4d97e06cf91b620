"""What the commands do for a sequence."""

from dataclasses import replace

from xorweave.sim.reference import SequenceReference

from ...codes.analysis.period import sequence_period
from ...codes.analysis.readings import reading_doubts
from ...codes.families.sequences import preset_name, presets_reseeded
from ...codes.register_forms import FORMS
from ...codes.sequence import Lfsr
from ...common.errors import InputError
from ...design.option import flag_of
from ..terminal import console
from ..terminal.facts import Facts, Questions
from ..terminal.loading import Loaded
from .base import Handler, Job
from .sequence_bits import SequenceIo

_FIRST_BITS = 64


class SequenceHandler(Handler[Lfsr]):
    def encode(self, code: Lfsr, job: Job) -> None:
        io = SequenceIo(code, job.given, job.loaded)
        io.print([io.reference.scramble(word) for word in io.read()], job.as_json)

    def syndrome(self, code: Lfsr, job: Job) -> None:
        SequenceIo(code, job.given, job.loaded)  # a fault in the flags is reported first
        raise InputError("a sequence has no syndrome; `decode` turns a sound one into zeros")

    def decode(self, code: Lfsr, job: Job) -> list[str]:
        io = SequenceIo(code, job.given, job.loaded)
        io.print([io.reference.descramble(word) for word in io.read()], job.as_json)
        return []

    def decode_soft(self, code: Lfsr, job: Job) -> list[str]:
        SequenceIo(code, job.given, job.loaded)
        return super().decode_soft(code, job)

    def describe(self, code: Lfsr, loaded: Loaded, asked: Questions) -> Facts:
        for name, value in (asked._asdict() | dict(loaded.decoding)).items():
            if name != "effort" and value is not None and value is not False:
                raise InputError(f"{flag_of(name)} does not apply to a sequence")
        facts = Facts()
        register = code.register
        facts.add("name", code.title, title=code.title, inverted=code.inverted)
        _add_preset(facts, code)
        facts.add("register", f"{code.degree} bits", degree=code.degree)
        facts.add("form", register.form, form=register.form)
        facts.add("g(x)", register.polynomial, g=register.g, polynomial=str(register.polynomial))
        facts.add("init", f"{register.init:#x}", init=register.init)
        rule = f"y[n] = {code.recurrence}"
        facts.add("sequence", f"{rule}, sent inverted" if code.inverted else rule)
        _add_period(facts, code)
        bits = SequenceReference(code).sequence(_FIRST_BITS).tolist()
        facts.add("first bits", "".join(map(str, bits)), first_bits=bits)
        _add_use(facts, code, loaded)
        names = {form: f"lfsr:{replace(code, shown_as=form)}" for form in FORMS}
        facts.block("The same sequence in each form", list(names.values()), forms=names)
        for doubt in reading_doubts(code, seed_matters=True):
            console.warn(doubt)
        return facts


def _add_preset(facts: Facts, lfsr: Lfsr) -> None:
    if name := preset_name(lfsr):
        facts.add("preset", name, preset=name)
    elif names := presets_reseeded(lfsr):
        facts.add("preset", f"none with this seed, but it is {' or '.join(names)}", preset=None)
    else:
        facts.add("preset", "none", preset=None)


def _add_use(facts: Facts, lfsr: Lfsr, loaded: Loaded) -> None:
    """What `encode` does with no flag."""
    additive = loaded.options.get("additive", lfsr.additive)
    msb_first = loaded.options.get("msb_first", lfsr.msb_first)
    first_bytes = lfsr.first_bytes(msb_first=bool(msb_first)).hex()
    facts.add("first bytes", lfsr.beginning, first_bytes=first_bytes)
    facts.add("scrambling", "additive" if additive else "self-synchronising", additive=additive)
    facts.add("bytes", "top bit first" if msb_first else "lowest bit first", msb_first=msb_first)


def _add_period(facts: Facts, lfsr: Lfsr) -> None:
    period = sequence_period(lfsr)
    maximal = period and period == (1 << lfsr.degree) - 1
    text = f"{period:,}" if period else "unknown: it needs the factors of too large a number"
    if maximal:
        text += f" (2^{lfsr.degree} - 1, the most there can be)"
    facts.add("period", text, period=period, maximal=maximal)
