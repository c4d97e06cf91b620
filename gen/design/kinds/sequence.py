"""Shift-register sequences as a kind of code."""

from dataclasses import replace

from ...codes.sequence import Lfsr
from .base import CodeKind


class SequenceKind(CodeKind[Lfsr]):
    name = "sequence"
    noun = "a sequence"
    type = Lfsr
    default_width = 8

    def usual_cores(self, code: Lfsr) -> list[str]:
        return ["sequence", "sequence_check", "scrambler", "descrambler"]

    def default_name(self, code: Lfsr, stem: str, *, is_family: bool) -> str:
        family = "prbs" if code.title.startswith("PRBS") else "lfsr"
        return f"{family}{code.degree}"

    def summary(self, code: Lfsr) -> str:
        return code.title

    def facts(self, code: Lfsr) -> list[str]:
        start = f"At the start, y[-1-i] is bit i of {code.init:#x}."
        carried = "the complement of y" if code.inverted else "y"
        return [f"Code: g(x) = {code.polynomial}. {start} The line carries {carried}."]

    def echo(self, code: Lfsr) -> list[str]:
        return [f"g(x) = {code.polynomial}, so y[n] = x[n] + {code.recurrence}", f"lfsr:{code}"]

    def word_bits(self, code: Lfsr, width: int) -> int:
        return 4 * width

    def bare(self, code: Lfsr) -> Lfsr:
        if not code.inverted:
            return code
        return replace(code, inverted=False, title=f"{code.title} (bare)")
