"""The sentences that the cores' datasheets share."""

import re
from collections.abc import Sequence
from typing import TypeGuard

from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.any_code import Code
from xorweave.codes.composite import InterleavedCode
from xorweave.codes.linear import LinearCode
from xorweave.codes.wire import MsbFirst
from xorweave.design.code_table import as_text, code_rows
from xorweave.design.instance import Instance
from xorweave.design.kinds import kind_of
from xorweave.design.pace import Timing

from ..logic.dataflow import Shape
from ..logic.pipeline import Pipeline

_MOST_CODES_DEFINED = 8  # in a header


def summary(code: Code) -> str:
    return kind_of(code).summary(code)


def code_facts(code: Code) -> list[str]:
    return kind_of(code).facts(code)


def list_facts(instance: Instance, timings: Sequence[Timing]) -> list[str]:
    """The paragraphs on a core's list of codes: how one is chosen, and the figures of each."""
    codes, rows = instance.codes, code_rows(instance, timings)
    choice = (
        "Codes: s_axis_tid, which is read with a word's first beat, chooses one of these. It comes "
        "out on m_axis_tid with every beat of the answer. Any code may follow any other."
    )
    if len(codes).bit_count() > 1:
        choice += (
            f" A frame whose tid is {len(codes)} or more is dropped up to its s_axis_tlast, and "
            "framing_error pulses a clock after its first beat."
        )
    table = as_text(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  " + " ".join([*map(str.rjust, row[:-1], widths), "", row[-1]]) for row in table]
    facts = [choice, *lines, _table_key(rows[0].word is not None, rows[0].iteration is not None)]
    if len(codes) > _MOST_CODES_DEFINED:
        return [*facts, "Code: datasheet.html and manifest.json define each of them."]
    for tid, code in enumerate(codes):
        facts += [re.sub(r"^(\w+):", rf"\1 of tid {tid}:", each) for each in code_facts(code)]
    return facts


def _table_key(has_sizes: bool, iterates: bool) -> str:
    key = ["Table: each latency is for a stream of that code alone."]
    if iterates:
        key.append('Each iteration adds the clocks under "iteration".')
    if has_sizes:
        key.append('Sizes are in symbols, and "clocks" is the most from word to word at full rate.')
    key.append(
        'A change of code costs at most the clocks under "change", in the row of the code before '
        "it. Words come out in order, so one may also wait for a slower one ahead."
    )
    return " ".join(key)


def promise(
    code: Code, rule: Decoding | str, method: str, flags: str, *, in_place: bool = False
) -> str:
    """The paragraph on what a decoder corrects.

    `flags` is the verb for how it reports a failure. With `in_place`, it changes a word before it
    knows the verdict.
    """
    flagged = "A word that it flags passes through unchanged."
    if _is_word_by_word(code, rule):
        flagged = (
            "One word beyond repair flags the whole frame. "
            "That word passes through unchanged, and the others are still corrected."
        )
    if in_place:
        flagged = "What it flags may have been changed, and the last beat waits for the verdict."
    return (
        f"Decoding: by {method}. {subject_of(code, rule)} {rule}. It {flags} every other non-zero "
        f"syndrome. {flagged} Heavier errors can look like correctable ones, and are then "
        "miscorrected."
    )


def subject_of(code: Code, rule: Decoding | str) -> str:
    """The words that start a sentence on what the rule corrects."""
    return (
        f"In each of the {code.depth} interleaved words it"
        if _is_word_by_word(code, rule)
        else "It"
    )


def _is_word_by_word(code: Code, rule: Decoding | str) -> TypeGuard[InterleavedCode]:
    return isinstance(code, InterleavedCode) and isinstance(rule, Decoding) and rule.is_bounded


def bit_order(code: LinearCode, msb_first: MsbFirst) -> str:
    bits = code.field.bits
    if msb_first == "bytes":
        place = "the top bit of the lowest byte: bytes go upwards, and bits in a byte downwards"
    else:
        end = "highest" if msb_first else "lowest"
        place = f"the {end} bit" if bits == 1 else f"the {end} {bits} bits"
    return f"Bit order: position 0 is sent first. On every port it is in {place}."


def size(shape: Shape, luts: int, pipeline: Pipeline) -> list[str]:
    if shape.lut:
        return [f"Size: about {luts} LUT{shape.lut} in {count(pipeline.depth, 'level')}."]
    if not pipeline.xor_gates:
        return []
    gates = count(pipeline.xor_gates, "two-input gate")
    return [f"Size of its XOR networks: {gates}, at most {pipeline.xor_depth} deep."]


def count(number: int, noun: str) -> str:
    """A number with its noun, such as "1 clock" or "2 clocks"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"
