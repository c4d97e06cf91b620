"""What the commands do for a sequence."""

from dataclasses import asdict

from xorweave.sim.reference import SequenceReference

from ...codes.analysis.period import sequence_period
from ...codes.sequence import Lfsr
from ...common.errors import InputError
from ...design.options import flag_of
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
        facts.add("name", code.title, **asdict(code))
        facts.add("g(x)", code.polynomial, polynomial=str(code.polynomial), degree=code.degree)
        rule = f"y[n] = {code.recurrence}"
        facts.add("sequence", f"{rule}, sent inverted" if code.inverted else rule)
        facts.add("init", f"{code.init:#x}")
        _add_period(facts, code)
        bits = SequenceReference(code).sequence(_FIRST_BITS).tolist()
        facts.add("first bits", "".join(map(str, bits)), first_bits=bits)
        return facts


def _add_period(facts: Facts, lfsr: Lfsr) -> None:
    period = sequence_period(lfsr)
    maximal = period and period == (1 << lfsr.degree) - 1
    text = f"{period:,}" if period else "unknown: it needs the factors of too large a number"
    if maximal:
        text += f" (2^{lfsr.degree} - 1, the most there can be)"
    facts.add("period", text, period=period, maximal=maximal)
