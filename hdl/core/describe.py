"""The sentences that the cores' datasheets share."""

from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.any_code import Code
from xorweave.codes.composite import InterleavedCode
from xorweave.codes.linear import LinearCode
from xorweave.codes.wire import MsbFirst
from xorweave.design.kinds import kind_of

from ..logic.dataflow import Shape
from ..logic.pipeline import Pipeline


def summary(code: Code) -> str:
    return kind_of(code).summary(code)


def code_facts(code: Code) -> list[str]:
    return kind_of(code).facts(code)


def promise(code: Code, rule: Decoding, method: str, flags: str, *, in_place: bool = False) -> str:
    """The paragraph on what a decoder corrects.

    `flags` is the verb for how it reports a failure. With `in_place`, it changes a word before it
    knows the verdict.
    """
    subject, flagged = "It", "A word that it flags passes through unchanged."
    if isinstance(code, InterleavedCode) and rule.is_bounded:
        subject = f"In each of the {code.depth} interleaved words it"
        flagged = (
            "One word beyond repair flags the whole frame. "
            "That word passes through unchanged, and the others are still corrected."
        )
    if in_place:
        flagged = "What it flags may have been changed, and the last beat waits for the verdict."
    return (
        f"Decoding: by {method}. {subject} {rule}. It {flags} every other non-zero syndrome. "
        f"{flagged} Heavier errors can look like correctable ones, and are then miscorrected."
    )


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
