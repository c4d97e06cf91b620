"""Shift-register sequences as a kind of code."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...codes.analysis.readings import reading_doubts
from ...codes.families.sequences import SEQUENCES, every_preset, preset_name
from ...codes.register_forms import DELAYS, FIBONACCI, GALOIS
from ...codes.sequence import Lfsr
from ...codes.wire import MsbFirst
from .base import CodeKind

_STARTS = {
    DELAYS: "At the start, y[-1-i] is bit i of {:#x}.",
    GALOIS: "A Galois register starts at {:#x}. Each step sends its top bit as y, and multiplies "
    "it by x modulo g.",
    FIBONACCI: "A Fibonacci register sends its seed first: y[i] is bit i of {:#x}.",
}


class SequenceKind(CodeKind[Lfsr]):
    name = "sequence"
    noun = "a sequence"
    type = Lfsr
    default_width = 8

    def usual_cores(self, code: Lfsr) -> list[str]:
        return ["sequence", "sequence_check", "scrambler", "descrambler"]

    def default_name(self, code: Lfsr, stem: str, *, is_family: bool) -> str:
        if stem.replace("_", "-") in SEQUENCES:
            return stem
        family = "prbs" if code.title.startswith("PRBS") else "lfsr"
        return f"{family}{code.degree}"

    def summary(self, code: Lfsr) -> str:
        return code.title

    def facts(self, code: Lfsr) -> list[str]:
        register = code.register
        start = _STARTS[register.form].format(register.init)
        carried = "the complement of y" if code.inverted else "y"
        definition = f"Code: g(x) = {register.polynomial}. {start} The line carries {carried}."
        return [definition, *self.fingerprint(code)]

    def echo(self, code: Lfsr) -> list[str]:
        form = "" if code.shown_as == DELAYS else f" in the {code.shown_as} form"
        rule = f"g(x) = {code.register.polynomial}{form}, so y[n] = x[n] + {code.recurrence}"
        return [rule, f"lfsr:{code}", *self.fingerprint(code), *_likeness(code)]

    def fingerprint(self, code: Lfsr) -> list[str]:
        return [] if code.is_stuck else [f"The sequence's first bytes: {code.beginning}."]

    def doubts(self, code: Lfsr, cores: Mapping[str, Mapping[str, Any]]) -> list[str]:
        additive = any(options.get("additive") for options in cores.values())
        return reading_doubts(code, seed_matters=additive or "sequence" in cores)

    def bit_order(self, code: Lfsr) -> MsbFirst:
        return code.msb_first

    def usual_options(self, code: Lfsr) -> dict[str, Any]:
        return super().usual_options(code) | {"additive": code.additive}

    def word_bits(self, code: Lfsr, width: int) -> int:
        return 4 * width

    def bare(self, code: Lfsr) -> Lfsr:
        if not code.inverted:
            return code
        return replace(code, inverted=False, title=f"{code.title} (bare)")


def _likeness(lfsr: Lfsr) -> list[str]:
    """Points to a preset that has this sequence, but uses it in another way."""
    if (name := preset_name(lfsr)) is None:
        return []
    preset = every_preset()[name]
    if (preset.additive, preset.msb_first) == (lfsr.additive, lfsr.msb_first):
        return []
    way = "additive" if preset.additive else "self-synchronising"
    order = "top" if preset.msb_first else "lowest"
    return [f"The preset {name} has this sequence; it is {way}, with bytes {order} bit first."]
